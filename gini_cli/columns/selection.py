"""Which columns a run needs, and which of them are models.

`wanted` has the texts that name columns, by which a reader finds a header or a sheet. Once the
header is known, `select_columns` works out what they refer to.

Inside an engine each column goes by an alias, such as `obs`, `pred0` or `by1`, so that no name in
the user's data can clash with one of ours.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gini_cli.columns import conditions, names
from gini_cli.columns.conditions import Condition, Segmenting
from gini_cli.columns.names import Formula
from gini_cli.errors import GiniError, flag_with_text, listed, quoted, repeat_advice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded

# The aliases of the columns that a run has at most one of.
OBS = "obs"
WEIGHT = "weight"
CLUSTER = "cluster"
MODEL = "model"  # names the model in a long table
CAPPED_TOTAL = "capped_total"  # the sum of a policy's claims, once --cap has limited each

#: As the response of --claims, the number of each policy's lines.
COUNT = "count"


@dataclass(frozen=True)
class Model:
    """A prediction. Its column keeps its own numeric type, so that no tie is made or lost."""

    name: str  # as the user knows it
    column: str  # its alias
    reversed: bool = False  # a high value means low risk
    pred_total: bool = False  # the column holds weight × prediction
    grades: tuple[str, ...] = ()  # their names, from the lowest risk up
    is_formula: bool = False  # it is computed from columns, as freq*sev is

    @property
    def graded(self) -> bool:
        """Whether the column holds positions among `grades`, counted from 1."""
        return bool(self.grades)


#: The response as a model of itself. It ranks the rows perfectly, which gives the Lorenz curve.
RESPONSE = Model("the response", OBS)


class Keys(NamedTuple):
    """The columns by which a question groups the rows."""

    by: Sequence[str] = ()
    cluster: str | None = None
    periods: Sequence[str] = ()  # together they name a period
    by_is_fold: bool = False  # `by` has the columns of --fold, in which no value may be missing
    factors: Sequence[str] = ()  # each divides the rows by itself
    factor_flag: str = "--by"  # the flag that named them
    has_intervals: bool = False  # they take rows for independent, so no case may repeat
    takes_cluster: bool = True  # whether the command has that option


@dataclass(frozen=True)
class Selection:
    """What the user asked to read. Every dictionary here is keyed by alias."""

    values: dict[str, str]  # the columns of the predictions, the response and the weight
    formulas: dict[str, Formula]  # how OBS and WEIGHT are computed from those columns
    model_formulas: dict[str, Formula]  # the same for each prediction that is no one column
    checked: dict[str, str]  # the columns in which no value may be missing
    by: dict[str, str]  # each --by as typed
    periods: dict[str, str]  # each --period as typed
    factors: dict[str, str]  # each factor as typed
    segmentings: dict[str, Segmenting]  # all three of those, parsed
    conditions: dict[str, Condition]
    keys: dict[str, str]  # CLUSTER, MODEL, and the columns of --on in the main data
    on: dict[str, str]  # the columns of --on in a joined file
    models: tuple[Model, ...]
    by_flag: str  # the option that named the columns of `by`
    factor_flag: str  # and the one that named the factors
    position: str | None = None  # the alias of --on row, which no input has a column for

    @property
    def columns(self) -> dict[str, str]:
        """The user's name for every column that must be read."""
        columns = self.values | self.keys
        if self.position is not None:
            del columns[self.position]
        for alias, segmenting in self.segmentings.items():
            columns[alias] = segmenting.column
        for alias, condition in self.conditions.items():
            columns[alias] = condition.column
        return columns

    @property
    def response_columns(self) -> list[str]:
        """The aliases of the columns that OBS is computed from."""
        return names.operands(self.formulas.get(OBS, ()))

    @property
    def band_counts(self) -> dict[str, int]:
        """The number of bands for each column such as age:q5, whose cuts depend on the rows."""
        counts = {}
        for alias, segmenting in self.segmentings.items():
            if segmenting.band_count:
                counts[alias] = segmenting.band_count
        return counts

    def with_cuts(self, alias: str, cuts: tuple[str, ...]) -> "Selection":
        """Returns the selection as if these cuts had been typed for such a column."""
        banded = Segmenting(self.segmentings[alias].column, cuts=cuts)
        return replace(self, segmentings=self.segmentings | {alias: banded})

    @property
    def equalities(self) -> dict[str, str]:
        """The columns that a condition holds to one value, each with that value."""
        equalities = {}
        for condition in self.conditions.values():
            if condition.operator == "=" and len(condition.values) == 1:
                equalities[condition.column] = condition.values[0]
        return equalities


def select_columns(
    header: Iterable[str],
    label: str,
    options: DataOptions,
    keys: Keys,
    files: Sequence[str] = (),
    claims_header: Sequence[str] = (),
) -> Selection:
    """Works out which columns the options refer to, and gives each an alias.

    `header` has the column names of all inputs, and `label` names those inputs in an error.
    `files` has the file names that may stand before a column, as in labels.csv:y. The table of
    --claims has a header of its own, since it holds no model.
    """
    of_cases = list(dict.fromkeys(name.strip() for name in header))
    available = list(dict.fromkeys([*of_cases, *(name.strip() for name in claims_header)]))
    _refuse_lists(available, label, options, keys)

    formula_texts = {}
    if options.obs is not None:
        formula_texts[OBS] = options.obs
    if options.weight is not None:
        formula_texts[WEIGHT] = options.weight
    aliased_formulas, operands = _parse_formulas(formula_texts, available)
    if _counts_claims(options) and not names.matching(COUNT, claims_header):
        del aliased_formulas[OBS], operands[OBS]  # no column is read for it
    if options.positive is not None and OBS not in operands:
        cause = f"{flag('--positive')} needs one column of labels, and {label}"
        raise GiniError(
            f"{cause} has none called {quoted(options.obs)}.",
            f"Correct the name, or leave {flag('--positive')} out.",
        )

    by = {f"by{index}": text for index, text in enumerate(dict.fromkeys(keys.by))}
    periods = {f"period{index}": text for index, text in enumerate(dict.fromkeys(keys.periods))}
    factors = {f"factor{index}": text for index, text in enumerate(dict.fromkeys(keys.factors))}
    segmentings = {}
    for alias, text in (by | periods | factors).items():
        segmentings[alias] = conditions.segmenting(text, available)
    where = _parse_conditions(options, available)
    key_columns, joined_key_columns = _key_columns(options, keys, available)

    position = _position_alias(joined_key_columns, key_columns, available)
    if position is not None and options.claims is not None:
        raise GiniError(
            f"{flag('--on', 'row')} matches rows by position, but a policy may have any number "
            "of claims.",
            f"Give {flag('--on')} the column that names a policy.",
        )

    other_columns = [*operands.values(), *key_columns.values(), *joined_key_columns.values()]
    other_columns += [segmenting.column for segmenting in segmentings.values()]
    other_columns += [condition.column for condition in where.values()]
    is_formula = _model_names(of_cases, other_columns, label, options, files)
    models = as_models(list(is_formula), options, is_final=options.model_from is None)
    models = tuple(replace(model, is_formula=is_formula[model.name]) for model in models)
    predictions = {model.column: model.name for model in models}
    computed = {model.column: model.name for model in models if model.is_formula}
    model_formulas, model_operands = _parse_formulas(computed, of_cases)
    stored = {alias: name for alias, name in predictions.items() if alias not in computed}

    checked = formula_texts | predictions
    if keys.cluster is not None:
        checked[CLUSTER] = keys.cluster
    checked |= periods
    if keys.by_is_fold:
        checked |= by
    for alias, condition in where.items():
        if condition.is_comparison:
            checked[alias] = condition.column

    return Selection(
        values=operands | stored | model_operands,
        formulas=aliased_formulas,
        model_formulas=model_formulas,
        checked=checked,
        by=by,
        periods=periods,
        factors=factors,
        segmentings=segmentings,
        conditions=where,
        keys=key_columns,
        on=joined_key_columns,
        models=models,
        by_flag=flag("--fold" if keys.by_is_fold else "--by"),
        factor_flag=flag(keys.factor_flag),
        position=position,
    )


def _counts_claims(options: DataOptions) -> bool:
    """Whether the response is the number of claims, unless their table has such a column."""
    return options.claims is not None and names.folded(options.obs or "") == COUNT


def _refuse_lists(available: Sequence[str], label: str, options: DataOptions, keys: Keys) -> None:
    """Raises GiniError for a text such as a,b that is no column, though each of its parts is."""
    texts_by_flag = (
        ("--pred", options.preds),
        ("--pred-total", options.pred_total),
        ("--fold" if keys.by_is_fold else "--by", keys.by),
        (keys.factor_flag, keys.factors),
        ("--period", keys.periods),
        ("--on", options.on),
    )
    for flag_name, texts in texts_by_flag:
        for text in texts:
            parts = names.parts_of_list(text)
            if not parts or _names_a_column(text, available):
                continue
            if all(_names_a_column(part, [*available, FILE, SHEET]) for part in parts):
                cause = f"{label} has no column {quoted(text)}."
                raise GiniError(cause, repeat_advice(flag_name, parts))


def _names_a_column(text: str, available: Sequence[str]) -> bool:
    """Whether the text is a column, pattern, formula, nested value, pair of keys or period."""
    if names.matching(text, available) or names.matching_pattern(text, available):
        return True
    if names.split(text, available) or _is_formula(text, available):
        return True
    in_data, in_joined = conditions.key_pair(text, available)
    if names.matching(in_data, available) and names.matching(in_joined, available):
        return True
    # As in labels.csv:y.
    _, _, after_file = text.partition(":")
    if after_file and names.matching(after_file, available):
        return True
    try:
        column = conditions.segmenting(text, available).column
    except GiniError:  # it is reported when the text is parsed for its flag
        return False
    return bool(names.matching(column, available))


def _is_formula(text: str, available: Sequence[str]) -> bool:
    columns = names.columns_of(text, available)
    return len(columns) > 1 and all(_positions(column, available) for column in columns)


def _position_alias(
    in_joined: dict[str, str], in_data: dict[str, str], available: Sequence[str]
) -> str | None:
    for alias, name in in_joined.items():
        if name == in_data[alias] == conditions.POSITION and not names.matching(name, available):
            return alias
    return None


def _parse_formulas(
    texts: dict[str, str], available: Sequence[str]
) -> tuple[dict[str, Formula], dict[str, str]]:
    """Returns each formula written in aliases, and the column that each of those stands for.

    A formula that is just one column gives it its own alias. Other operands are numbered.
    """
    aliased_formulas: dict[str, Formula] = {}
    operands: dict[str, str] = {}
    for alias, text in texts.items():
        formula = names.parse(text, available)
        is_one_column = len(formula) == 1 and len(formula[0]) == 1
        terms = []
        for term in formula:
            factors = []
            for column in term:
                operand_alias = alias if is_one_column else f"{alias}_{len(operands)}"
                operands[operand_alias] = column
                factors.append(operand_alias)
            terms.append(tuple(factors))
        aliased_formulas[alias] = tuple(terms)
    return aliased_formulas, operands


def _parse_conditions(options: DataOptions, available: Sequence[str]) -> dict[str, Condition]:
    parsed = [conditions.condition(text, available) for text in options.filters]
    merged = conditions.merged(parsed, available)
    return {f"where{index}": condition for index, condition in enumerate(merged)}


def _key_columns(
    options: DataOptions, keys: Keys, available: Sequence[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Returns the key columns of the main data, and those of a joined file."""
    in_data: dict[str, str] = {}
    in_joined: dict[str, str] = {}
    if keys.cluster is not None:
        in_data[CLUSTER] = keys.cluster
    if options.model_from is not None:
        in_data[MODEL] = options.model_from
    for index, text in enumerate(dict.fromkeys(options.on)):
        alias = f"on{index}"
        in_data[alias], in_joined[alias] = conditions.key_pair(text, available)
    return in_data, in_joined


def _model_names(
    available: Sequence[str],
    other_columns: Sequence[str],
    label: str,
    options: DataOptions,
    files: Sequence[str],
) -> dict[str, bool]:
    """Returns the name of each prediction, and whether it is a formula.

    A column wins over a pattern, and that over a formula. A pattern skips the columns that have
    another use.
    """
    taken: set[int] = set()
    for name in other_columns:
        taken.update(names.matching(name, available))
    file_prefixes = tuple(f"{file}:" for file in files)

    chosen: dict[object, str] = {}  # keyed by position, so that two spellings give one model
    formulas = set()
    for name in (*options.preds, *options.pred_total):
        positions = names.matching(name, available)
        if positions:
            chosen.setdefault(tuple(positions), name)
            continue
        positions = sorted(set(names.matching_pattern(name, available)) - taken)
        if positions:
            for position in positions:
                chosen.setdefault((position,), available[position])
        elif _is_formula(name, available):
            chosen[name] = name
            formulas.add(name)
        elif names.split(name, available) or name.startswith(file_prefixes):
            chosen[name] = name
        else:
            raise names.unknown_column(_unknown_part(name, available), available, label)
    return {name: name in formulas for name in chosen.values()}


def _unknown_part(text: str, available: Sequence[str]) -> str:
    """Returns the name that a formula has misspelt, or all of a text that may be a pattern."""
    columns = names.columns_of(text, available)
    unknown = [column for column in columns if not _positions(column, available)]
    return unknown[0] if 0 < len(unknown) < len(columns) else text


def as_models(
    model_names: Sequence[str], options: DataOptions, *, is_final: bool
) -> tuple[Model, ...]:
    """Returns a Model for each name, marked as --reverse and --pred-total say.

    `is_final` is False for a long table's one column of predictions, whose models are not known
    until the rows are read. Nothing is marked then.
    """
    reversed_names: set[str] = set()
    total_names: set[str] = set()
    if is_final:
        reversed_names = _named_by("--reverse", options.reverse, model_names, options)
        total_names = _named_by("--pred-total", options.pred_total, model_names, options)
    return tuple(
        Model(name, f"pred{index}", reversed=name in reversed_names, pred_total=name in total_names)
        for index, name in enumerate(model_names)
    )


def _named_by(
    flag_name: str, texts: Sequence[str], model_names: Sequence[str], options: DataOptions
) -> set[str]:
    """Returns the models that any of a flag's texts refers to."""
    named: set[str] = set()
    for text in texts:
        is_prediction_column = text in options.preds or text in options.pred_total
        if options.model_from is not None and is_prediction_column:
            named.update(model_names)  # in a long table, that one column holds every model
        else:
            named.update(find_models(text, model_names, flag_name))
    return named


def find_models(name: str, model_names: Sequence[str], flag_name: str) -> list[str]:
    """Returns the models that a name or a pattern refers to. The user gave it with `flag_name`."""
    positions = names.matching(name, model_names) or names.matching_pattern(name, model_names)
    if not positions:
        cause = (
            f"{flag_with_text(flag_name, name)} is not among the models ({listed(model_names)})."
        )
        advice = names.advice_for_list(flag_name, name, model_names)
        if advice and flag_name != "--baseline":  # there is only one baseline
            raise GiniError(cause, advice)
        # A model that is a file is named without its folder and suffixes.
        file_stem = os.path.basename(name).partition(".")[0]
        if file_stem in model_names:
            raise GiniError(cause, f"Did you mean {quoted(file_stem)}?")
        add_model = worded("Give it with --pred as well", python="Add it to `preds`")
        raise GiniError(cause, f"{add_model}, or correct the name.")
    return [model_names[position] for position in positions]


# The keys that say which part of the data a row is from, where no real column has that name.
FILE = "file"
SHEET = "sheet"


class ColumnText(NamedTuple):
    """The text of one option, which names one column or several."""

    text: str
    #: Takes the text and a header, and returns the names of the columns.
    parse: Callable[[str, Sequence[str]], Sequence[str]]

    def positions(self, header: Sequence[str]) -> list[list[int]]:
        """Returns, for each column that the text names, where the header has it."""
        try:
            columns = self.parse(self.text, header)
        except GiniError:  # it is reported later, once the header is known
            columns = [self.text]
        return [_positions(column, header) for column in columns]

    def is_found_in(self, header: Sequence[str]) -> bool:
        return all(self.positions(header))

    def is_for(self, column: str) -> bool:
        """Whether the text names this column and no other."""
        try:
            columns = self.parse(self.text, [column])
        except GiniError:
            return False
        return len(columns) == 1 and bool(names.matching(columns[0], [column]))


@dataclass(frozen=True)
class Wanted:
    """All the texts that name columns, to be tried against what may be a header."""

    requests: tuple[ColumnText, ...]
    #: The columns that are read if a header has them, but that do not help to find it.
    optional: tuple[ColumnText, ...] = ()
    #: FILE and SHEET, if a key names them.
    part_columns: tuple[str, ...] = ()
    #: What is sought in the table of --claims alone.
    in_claims: tuple[ColumnText, ...] = ()

    def is_join_key(self, column: str) -> bool:
        """Whether --on names this column."""
        requests = self.requests + self.optional
        return any(request.parse is _key_column and request.is_for(column) for request in requests)

    def __len__(self) -> int:
        return len(self.requests)

    def found_in(self, header: Sequence[str]) -> int:
        """Returns the number of requests whose columns are all in the header."""
        return sum(request.is_found_in(header) for request in self.requests)

    def positions(self, header: Sequence[str]) -> list[int]:
        """Returns the positions in the header of all wanted columns."""
        found = []
        for request in self.requests + self.optional:
            for positions in request.positions(header):
                found += positions
        return found

    def missing_from(self, header: Sequence[str]) -> "Wanted":
        """Returns what a joined file must have: the keys, and what the main data's header lacks."""
        missing = []
        for request in self.requests:
            if request.parse is _key_column or not request.is_found_in(header):
                missing.append(request)
        return Wanted((*missing, *self.in_claims), self.optional)


def wanted(options: DataOptions, by: Sequence[str], cluster: str | None) -> Wanted:
    """Collects every text in the options that names a column, once each."""
    predictions = (*options.preds, *options.pred_total)
    keys = [text for text in options.on if text != conditions.POSITION]
    optional = []
    if conditions.POSITION in options.on:
        optional.append(ColumnText(conditions.POSITION, _key_column))
    obs = options.obs if options.claims is None else None
    in_claims = []
    if _counts_claims(options):
        optional.append(ColumnText(COUNT, _plain_column))
    elif options.claims is not None and options.obs is not None:
        in_claims.append(ColumnText(options.obs, names.columns_of))
    requests = []
    part_columns = []
    for texts, parse, is_key in (
        ((obs, options.weight), names.columns_of, False),
        (by, _segment_column, True),
        (options.filters, _condition_column, True),
        (keys, _key_column, True),
        (predictions, _prediction_columns, False),
        ((cluster, options.model_from), _plain_column, True),
    ):
        for text in texts:
            if text is None:
                continue
            request = ColumnText(text, parse)
            named = [column for column in (FILE, SHEET) if is_key and request.is_for(column)]
            if named:
                optional.append(request)
                part_columns += named
            else:
                requests.append(request)
    return Wanted(
        tuple(dict.fromkeys(requests)),
        tuple(optional),
        tuple(dict.fromkeys(part_columns)),
        tuple(in_claims),
    )


def _segment_column(text: str, header: Sequence[str]) -> list[str]:
    return [conditions.segmenting(text, header).column]


def _condition_column(text: str, header: Sequence[str]) -> list[str]:
    return [conditions.condition(text, header).column]


def _key_column(text: str, header: Sequence[str]) -> list[str]:
    in_data, in_joined = conditions.key_pair(text, header)
    if names.matching(in_data, header):
        return [in_data]
    return [in_joined]


def _prediction_columns(text: str, header: Sequence[str]) -> list[str]:
    """A formula's columns may be in several files, so one header need not have them all."""
    if names.matching_pattern(text, header) and len(header) > 1:
        return [text]
    if _positions(text, header) and not _is_formula(text, header):
        return [text]
    return names.columns_of(text, header)


def _plain_column(text: str, _header: Sequence[str]) -> list[str]:
    return [text]


def _positions(name: str, header: Sequence[str]) -> list[int]:
    """Looks for the name itself, then as a pattern, a nested column, or a file's column."""
    positions = names.matching(name, header)
    # A pattern would match a whole line that the wrong separator has left in one piece.
    if not positions and len(header) > 1:
        positions = names.matching_pattern(name, header)
    if positions:
        return positions

    nested = names.split(name, header)
    if nested:
        column, _ = nested
    else:
        _, _, column = name.partition(":")  # as in labels.csv:y
    if not column:
        return []
    return names.matching(column, header)
