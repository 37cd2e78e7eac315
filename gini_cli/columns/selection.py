"""Which columns a run needs, and which of them are models."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gini_cli.columns import formulas, names
from gini_cli.columns.formulas import Formula
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.options import DataOptions

# The names that these columns have inside an engine.
OBS = "obs"
WEIGHT = "weight"
CLUSTER = "cluster"


@dataclass(frozen=True)
class Model:
    """A prediction. Its column keeps its own numeric type, so that no tie is made or lost."""

    name: str
    column: str
    reversed: bool = False
    pred_total: bool = False
    graded: bool = False  # the column holds positions in --order


@dataclass(frozen=True)
class Keys:
    """The columns by which a question groups the rows."""

    by: Sequence[str] = ()
    cluster: str | None = None


@dataclass(frozen=True)
class Selection:
    """The user's column names, by the names that they have inside the frame."""

    values: dict[str, str]  # the columns of the response and the weight, and the predictions
    formulas: dict[str, Formula]  # how OBS and WEIGHT come from those
    checked: dict[str, str]  # OBS, WEIGHT, the predictions and CLUSTER: none may be missing
    by: dict[str, str]
    cluster: dict[str, str]
    where: dict[str, str]
    models: tuple[Model, ...]

    @property
    def columns(self) -> dict[str, str]:
        return self.values | self.by | self.cluster | self.where


def wanted_names(options: DataOptions, keys: Keys) -> list[str]:
    """Every name and pattern that the user gave for a column."""
    return list(dict.fromkeys([*_other_names(options, keys), *options.preds, *options.pred_total]))


def select_columns(
    header: Iterable[str], label: str, options: DataOptions, keys: Keys
) -> Selection:
    """`header` has the names of the columns of all parts, and `label` names them in an error."""
    available = list(dict.fromkeys(name.strip() for name in header))
    measures = {OBS: options.obs} | ({} if options.weight is None else {WEIGHT: options.weight})
    operands: dict[str, str] = {}
    parsed = {
        alias: _aliased(formulas.parse(text, available), alias, operands)
        for alias, text in measures.items()
    }
    if options.positive is not None and OBS not in operands:
        raise GiniError(
            f"--positive needs one column of labels, and {label} has none called "
            f"{quoted(options.obs)}. Correct the name, or leave --positive out."
        )
    others = (*operands.values(), *_other_names(options, keys))
    taken = {i for name in others for i in names.matching(name, available)}

    chosen: dict[tuple[int, ...], str] = {}  # by position, so that two spellings give one model
    for name in (*options.preds, *options.pred_total):
        if found := names.matching(name, available):
            chosen.setdefault(tuple(found), name)
        elif found := [i for i in names.matching_pattern(name, available) if i not in taken]:
            for index in found:
                chosen.setdefault((index,), available[index])
        else:
            raise names.unknown_column(name, available, label)

    model_names = list(chosen.values())
    reverse = {n for name in options.reverse for n in find_models(name, model_names, "--reverse")}
    totals = {
        n for name in options.pred_total for n in find_models(name, model_names, "--pred-total")
    }
    models = tuple(
        Model(name, f"pred{index}", reversed=name in reverse, pred_total=name in totals)
        for index, name in enumerate(model_names)
    )
    predictions = {model.column: model.name for model in models}
    cluster = {} if keys.cluster is None else {CLUSTER: keys.cluster}
    return Selection(
        values=operands | predictions,
        formulas=parsed,
        checked=measures | predictions | cluster,
        by={f"by{index}": name for index, name in enumerate(dict.fromkeys(keys.by))},
        cluster=cluster,
        where={f"where{index}": name for index, name in enumerate(options.where)},
        models=models,
    )


def find_models(name: str, model_names: Sequence[str], flag: str) -> list[str]:
    """The models that a flag's name or pattern refers to."""
    found = names.matching(name, model_names) or names.matching_pattern(name, model_names)
    if not found:
        raise GiniError(
            f"{flag} {quoted(name)} is not among the models ({listed(model_names)}). "
            "Give it with --pred as well, or correct the name."
        )
    return [model_names[index] for index in found]


def _aliased(formula: Formula, alias: str, operands: dict[str, str]) -> Formula:
    """The formula in the engine's names, which this adds to `operands`."""
    is_plain = len(formula) == len(formula[0]) == 1

    def enter(name: str) -> str:
        own = alias if is_plain else f"{alias}{len(operands)}"
        operands[own] = name
        return own

    return tuple(tuple(map(enter, term)) for term in formula)


def _other_names(options: DataOptions, keys: Keys) -> list[str]:
    named = (options.obs, options.weight, *keys.by, keys.cluster, *options.where)
    return [name for name in named if name is not None]
