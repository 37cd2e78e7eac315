"""Which columns a run needs, and which of them are models."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gini_cli.columns import conditions, formulas, names, paths
from gini_cli.columns.conditions import Condition, Segmenting
from gini_cli.columns.formulas import Formula
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.options import DataOptions

# The names that these columns have inside an engine.
OBS = "obs"
WEIGHT = "weight"
CLUSTER = "cluster"
PERIOD = "period"
MODEL = "model"  # of a long table


@dataclass(frozen=True)
class Model:
    """A prediction. Its column keeps its own numeric type, so that no tie is made or lost."""

    name: str
    column: str
    reversed: bool = False
    pred_total: bool = False
    graded: bool = False  # the column holds positions in --order


#: The response as a model of itself. It ranks the rows perfectly, which gives the Lorenz curve.
RESPONSE = Model("the response", OBS)


@dataclass(frozen=True)
class Keys:
    """The columns by which a question groups the rows."""

    by: Sequence[str] = ()
    cluster: str | None = None
    period: str | None = None


@dataclass(frozen=True)
class Selection:
    """What the user typed, by the names that the columns have inside an engine."""

    values: dict[str, str]  # the columns of the response and the weight, and the predictions
    formulas: dict[str, Formula]  # how OBS and WEIGHT come from those
    checked: dict[str, str]  # those in which no value may be missing
    by: dict[str, str]
    segmentings: dict[str, Segmenting]
    conditions: dict[str, Condition]
    keys: dict[str, str]  # CLUSTER, MODEL and DATA's columns of --on
    on: dict[str, str]  # the names of those in a joined file
    models: tuple[Model, ...]

    @property
    def columns(self) -> dict[str, str]:
        by = {alias: each.column for alias, each in self.segmentings.items()}
        where = {alias: each.column for alias, each in self.conditions.items()}
        return self.values | self.keys | by | where

    @property
    def equalities(self) -> dict[str, str]:
        """The conditions that hold a column to one value."""
        equal = (each for each in self.conditions.values() if each.operator == "=")
        return {each.column: each.values[0] for each in equal if not each.values[1:]}


def select_columns(
    header: Iterable[str], label: str, options: DataOptions, keys: Keys, files: Sequence[str] = ()
) -> Selection:
    """`header` has the names of the columns of all parts, and `label` names them in an error.

    `files` has the names that may stand before a column, as in labels.csv:y.
    """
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
    by = {f"by{index}": text for index, text in enumerate(dict.fromkeys(keys.by))}
    period = {} if keys.period is None else {PERIOD: keys.period}
    segmentings = {
        alias: conditions.segmenting(text, available) for alias, text in (by | period).items()
    }
    typed = [Condition(name, "=", (str(value),)) for name, value in options.where.items()]
    typed += [conditions.condition(text, available) for text in options.filters]
    where = {f"where{i}": each for i, each in enumerate(conditions.merged(typed, available))}
    pairs = {f"on{i}": conditions.key_pair(text, available) for i, text in enumerate(options.on)}
    named = {CLUSTER: keys.cluster, MODEL: options.model_from}
    key_columns = {alias: name for alias, name in named.items() if name is not None}
    key_columns |= {alias: own for alias, (own, _) in pairs.items()}

    others = [*operands.values(), *key_columns.values(), *(other for _, other in pairs.values())]
    others += [each.column for each in segmentings.values()]
    others += [each.column for each in where.values()]
    found = _model_names(available, others, label, options, files)
    models = as_models(found, options, is_final=options.model_from is None)
    predictions = {model.column: model.name for model in models}
    compared = {alias: each.column for alias, each in where.items() if each.is_comparison}
    cluster = {} if keys.cluster is None else {CLUSTER: keys.cluster}
    return Selection(
        values=operands | predictions,
        formulas=parsed,
        checked=measures | predictions | cluster | period | compared,
        by=by,
        segmentings=segmentings,
        conditions=where,
        keys=key_columns,
        on={alias: other for alias, (_, other) in pairs.items()},
        models=models,
    )


def as_models(found: Sequence[str], options: DataOptions, *, is_final: bool) -> tuple[Model, ...]:
    """A long table's column of predictions is not final: its models are not yet known."""

    def chosen(texts: Sequence[str], flag: str) -> set[str]:
        if options.model_from is None:
            return {name for text in texts for name in find_models(text, found, flag)}
        of_all = (*options.preds, *options.pred_total)
        groups = (found if t in of_all else find_models(t, found, flag) for t in texts if is_final)
        return {name for group in groups for name in group}

    reverse, totals = (
        chosen(options.reverse, "--reverse"),
        chosen(options.pred_total, "--pred-total"),
    )
    return tuple(
        Model(name, f"pred{index}", reversed=name in reverse, pred_total=name in totals)
        for index, name in enumerate(found)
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


def _model_names(
    available: list[str], others: list[str], label: str, options: DataOptions, files: Sequence[str]
) -> list[str]:
    taken = {index for name in others for index in names.matching(name, available)}
    chosen: dict[object, str] = {}  # by position, so that two spellings give one model
    for name in (*options.preds, *options.pred_total):
        if found := names.matching(name, available):
            chosen.setdefault(tuple(found), name)
        elif found := [i for i in names.matching_pattern(name, available) if i not in taken]:
            for index in found:
                chosen.setdefault((index,), available[index])
        elif paths.split(name, available) or any(name.startswith(f"{file}:") for file in files):
            chosen[name] = name
        else:
            raise names.unknown_column(name, available, label)
    return list(chosen.values())


def _aliased(formula: Formula, alias: str, operands: dict[str, str]) -> Formula:
    """The formula in the engine's names, which this adds to `operands`."""
    is_plain = len(formula) == len(formula[0]) == 1

    def enter(name: str) -> str:
        own = alias if is_plain else f"{alias}{len(operands)}"
        operands[own] = name
        return own

    return tuple(tuple(map(enter, term)) for term in formula)
