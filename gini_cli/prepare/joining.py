"""Matching rows by key or by position: rows never multiply, and nothing is chosen in silence."""

from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import MODEL, OBS, WEIGHT, Selection
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import STOP, STRICT, Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare.checks import no_row_passes, with_advice
from gini_cli.prepare.choosing import has_dates
from gini_cli.prepare.scanning import ScannedInput, has_column
from gini_cli.prepare.timestamps import AmbiguousDatesError, TimestampColumn
from gini_cli.read.inputs import Input
from gini_cli.read.many_parts import PART, first_row, row_id
from gini_cli.read.table import ROW, ScannedTable
from gini_cli.results import Join
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import numbers, spelling
from gini_cli.values.private import values_to_show

_EXAMPLES = 3  # of a joined file's keys, in a message
_MOST_EXAMPLE_ROWS = 100_000  # among which unused keys are looked for
_LEAST_SHARE_PAID = 0.75  # of the lines in a table of claims, since some close with no payment
ADD_A_KEY = worded(
    "give --on again with the column that tells them apart",
    python="add the column that tells them apart to `on`",
)


class FileJoin:
    """A left join, which adds the columns of one joined file to the rows that have the same key."""

    summary: Join
    _partner = "a partner"  # what a message calls a row of the file

    def __init__(
        self,
        earlier: Sequence[ScannedInput],
        file: ScannedInput,
        selection: Selection,
        options: DataOptions,
        workspace: Workspace,
    ) -> None:
        """`earlier` has DATA, and the files that have been joined to it."""
        self._data = earlier[0]
        self._file = file
        self._label = file.source.label
        self._selection = selection
        self._options = options
        self._workspace = workspace
        #: The columns for the file's ROW and PART, which are null in a row without a partner.
        self.partner_row, self._partner_part = f"{ROW}{len(earlier)}", f"{PART}{len(earlier)}"
        #: For each key that the file has, the column to join on: its own, or one that is respelt.
        self._keys = {a: a for a in selection.on if a in file.columns or a == selection.position}
        self._key_names = {a: file.columns.get(a, selection.on[a]) for a in self._keys}
        #: The file's other columns that an earlier input has too, each with the first such input.
        self._shared: dict[str, Input] = {}
        for alias in file.columns:
            owners = [each.source for each in earlier if alias in each.columns]
            if owners and alias not in self._keys:
                self._shared[alias] = owners[0]
        self.own_columns = file.columns.keys() - self._shared - self._keys.keys()

    @property
    def has_response(self) -> bool:
        columns = self._selection.response_columns
        return bool(columns) and self.own_columns.issuperset(columns)

    @property
    def advice_for_claims(self) -> str:
        """A table of claims repeats some policies and lacks others, and either stops a join."""
        if not self.has_response or self._options.positive or self._selection.position:
            return ""
        return (
            f"If it lists only the policies with claims, give it as {flag('--claims')} in place of "
            f"{flag('--join')}."
        )

    def run(self, left: pl.LazyFrame, right: pl.LazyFrame) -> pl.LazyFrame:
        """Returns the rows of `left` with the file's columns, and sets `summary`."""
        self._all_file_rows = right
        right = right.drop_nulls(self._on)
        frame, rows_used = self._join_in_slices(left, right)
        # Keys that all match as they stand are spared the cost of a closer look.
        if frame.select(pl.col(self.partner_row).has_nulls()).collect().item():
            sides = [(left, self._data.tables), (right, self._file.tables)]
            for alias, name in self._key_names.items():
                if keys := common_spelling(sides, alias, name, self._options.date_format):
                    self._keys[alias] = f"{alias} respelt"
                    left = left.with_columns(keys[0].alias(self._keys[alias]))
                    right = right.with_columns(keys[1].alias(self._keys[alias]))
            if self._on != list(self._keys):
                frame, rows_used = self._join_in_slices(left, right)
        self._joined_rows, self._file_rows = frame, right
        if rows_used == 0:
            raise self._no_partner_error(frame)
        frame = frame.drop(key for key in self._on if key not in self._keys)
        for alias, condition in self._selection.conditions.items():
            if alias in self.own_columns:
                frame = frame.filter(pl.col(alias).fill_null(True))
                frame = frame if condition.is_comparison else frame.drop(alias)
        for alias in self._shared:
            frame = self._with_one_copy(frame, alias)
        self._summarise(frame, rows_used)
        return frame

    def _summarise(self, joined: pl.LazyFrame, rows_used: int) -> None:
        label, rows = self._label, self._file.rows
        self._workspace.monitor.detected(f"{label}: {rows_used:,} of {rows:,} rows have a partner")
        key_names = tuple(self._key_names.values())
        self.summary = Join(input=label, on=key_names, rows=rows, rows_unused=rows - rows_used)

    def locate(self, rows: pl.LazyFrame, alias: str | None) -> str:
        """Says where the file has the first partner of these rows, or else where DATA has them."""
        partners = rows.select(**{PART: self._partner_part, ROW: self.partner_row}).drop_nulls()
        first = partners.bottom_k(1, by=row_id()).collect()
        return self._file.locate(first.lazy(), alias) if first.height else self._data.locate(rows)

    def describe_mismatch(self, rows: pl.LazyFrame) -> str:
        """Returns a clause with the key of the first of these rows, and some keys of the file."""
        place, file_rows = first_row(rows), self._file_rows
        row = first_row(self._joined_rows.filter(**{PART: place[PART], ROW: place[ROW]}))
        key_names = {alias: quoted(self._selection.keys[alias]) for alias in self._keys}
        for alias in self._keys:
            if row[alias] is None:
                return f"{key_names[alias]} is empty"
        agrees = {alias: pl.col(key) == pl.lit(row[key]) for alias, key in self._keys.items()}
        # The key that differs is the first whose value the file lacks, or else the last.
        in_file = file_rows.select(**agrees).select(pl.all().any()).collect().row(0, named=True)
        differing = next((alias for alias in agrees if not in_file[alias]), list(agrees)[-1])
        del agrees[differing]

        def shown(alias: str) -> str:
            [value] = values_to_show([str(row[alias])], file_rows, alias)
            return quoted(value) if value == str(row[alias]) else f"like {quoted(value)}"

        others = "".join(f" with {key_names[alias]} {shown(alias)}" for alias in agrees)
        clause = f"{key_names[differing]} is {shown(differing)}{others}"
        # The rows of the file that are no row's partner are the likeliest to be meant.
        start = file_rows.head(_MOST_EXAMPLE_ROWS).collect().lazy()
        used = self._joined_rows.select(self._on).join(start, on=self._on, how="semi").unique()
        unused = start.join(used, on=self._on, how="anti").collect().lazy()
        for candidates in (unused.filter(True, *agrees.values()), unused, file_rows):
            first_rows = candidates.bottom_k(_EXAMPLES, by=[PART, ROW]).sort(PART, ROW).collect()
            if examples := list(dict.fromkeys(map(str, first_rows[differing]))):
                examples = values_to_show(examples, file_rows, differing)
                return f"{clause}, while {self._label} has keys such as {listed(examples)}"
        return f"{clause}, while no row of {self._label} has a whole key"

    def on_unscored_events(self, joined: pl.LazyFrame, response: pl.Expr) -> list[Notice]:
        """Notes the file's events that are no row's partner. `response` computes OBS."""
        if not self.summary.rows_unused:
            return []
        outcomes = self._all_file_rows.select(response.alias(OBS)).drop_nans()
        lowest = outcomes.select(pl.min(OBS)).collect().item()
        if lowest is None:
            return []
        is_event = pl.col(OBS).fill_nan(None) > lowest
        events = outcomes.select(is_event.sum()).collect().item()
        unscored = events - self._count_partners(joined.filter(is_event))
        if unscored <= 0:
            return []
        text = (
            f"{unscored:,} of the {events:,} events in {self._label} have no prediction, so they "
            "are not scored. Check that the model was meant to skip those cases."
        )
        return [Notice(Code.UNSCORED_EVENTS, text)]

    def on_claim_free_rows(self, joined: pl.LazyFrame) -> list[Notice]:
        """Doubts --missing drop if most rows have no partner, and nearly all others have a claim.

        `joined` has OBS and WEIGHT. A score of severity passes, since its weight is the number of
        claims, which a claim-free policy lacks.
        """
        if self._options.missing != "drop" or not self.advice_for_claims:
            return []
        has_partner = pl.col(self.partner_row).is_not_null()
        counts = joined.filter(pl.col(WEIGHT) > 0).select(
            alone=(~has_partner).sum(), matched=has_partner.sum(), paid=(pl.col(OBS) > 0).sum()
        )
        alone, matched, paid = counts.collect().row(0)
        if alone <= matched or paid <= _LEAST_SHARE_PAID * matched:
            return []
        text = (
            f"{flag('--missing', 'drop')} would leave out the {alone:,} of {alone + matched:,} "
            f"rows that {self._label} does not list. If those had no claim, give it as "
            f"{flag('--claims')} in place of {flag('--join')}, which scores them as 0."
        )
        # A response that is no total may well be known for only a few cases, as a price is.
        return [Notice(Code.CLAIM_FREE, text, STOP if self._options.obs_total else STRICT)]

    @property
    def _on(self) -> list[str]:
        return list(self._keys.values())

    def _join_in_slices(self, left: pl.LazyFrame, right: pl.LazyFrame) -> tuple[pl.LazyFrame, int]:
        """Returns the joined rows, and how many of the file's rows have a partner.

        Each slice has a share of the keys, small enough for its hash table to fit in memory.
        """
        workspace, on = self._workspace, self._on
        whole_key = pl.struct(on) if len(on) > 1 else pl.col(on[0])
        new_names = {ROW: self.partner_row, PART: self._partner_part}
        new_names |= {alias: f"{alias} joined" for alias in self._shared}
        slice_tests = workspace.slices(right, self._file.rows, on)
        slices = []
        for is_in_slice in slice_tests:
            file_rows = workspace.cache(
                right.filter(is_in_slice), self._file.rows // len(slice_tests)
            )
            if file_rows.select(whole_key.n_unique() < pl.len()).collect().item():
                # The file's first repeat may be in any slice.
                is_repeat = ~whole_key.is_first_distinct()
                repeats = [right.filter(t).filter(is_repeat).head(1).collect() for t in slice_tests]
                raise self._repeat_error(pl.concat(repeats).lazy(), right)
            file_rows = file_rows.drop(self._keys.keys() - set(on)).rename(new_names)
            joined = left.filter(is_in_slice).join(file_rows, on, "left", build_side="force_right")
            slices.append(workspace.keep(joined, self._data.rows))
        return pl.concat(slices), sum(map(self._count_partners, slices))

    def _count_partners(self, joined: pl.LazyFrame) -> int:
        partner = pl.col(self.partner_row)
        if len(self._file.tables) > 1:
            partner = row_id(self._partner_part, self.partner_row)
        return int(joined.select(partner.drop_nulls().n_unique()).collect().item())

    def _repeat_error(self, repeats: pl.LazyFrame, file_rows: pl.LazyFrame) -> GiniError:
        first = first_row(repeats)
        shown = [values_to_show([str(first[alias])], file_rows, alias)[0] for alias in self._keys]
        return GiniError(
            f"The key {quoted(', '.join(shown))} is in {self._label} twice, again at "
            f"{self._file.locate(repeats)}, so rows would multiply.",
            with_advice(self.advice_for_claims, f"Remove the repeats, or {ADD_A_KEY}."),
        )

    def _no_partner_error(self, joined: pl.LazyFrame) -> GiniError:
        if joined.head(1).collect().is_empty():
            return no_row_passes()
        remedy = f"Check {flag('--on')}, and write the keys alike."
        if self._selection.conditions:
            cause = (
                f"No row that {flag('--where')} has chosen has {self._partner} in {self._label}."
            )
            remedy = f"Choose more rows, or check the keys of {flag('--on')}."
        else:
            cause = f"No row has {self._partner} in {self._label}."
        if not self._file_rows.head(1).collect().is_empty() or not self._selection.conditions:
            cause += f" At {self._data.locate(joined)}, {self.describe_mismatch(joined)}."
        if any(has_dates(joined, key) != has_dates(self._file_rows, key) for key in self._keys):
            remedy = (
                f"{remedy} If one side has dates in an unusual form, give "
                f"{flag('--date-format')}: its codes, or 'excel', 'sas' or 'unix'."
            )
        return GiniError(cause, remedy)

    def _with_one_copy(self, frame: pl.LazyFrame, alias: str) -> pl.LazyFrame:
        """Drops the file's copy of a column that both sides have, if the two agree."""
        copy = f"{alias} joined"
        if parts := self._data.parts_without(alias):
            filled = pl.when(pl.col(PART).is_in(parts)).then(copy).otherwise(alias)
            frame = frame.with_columns(filled.alias(alias))
        schema = frame.collect_schema()
        types = {schema[copy], schema.get(alias, schema[copy])}
        # The column of a --where is dropped once its rows have passed.
        sides = [pl.col(alias) if alias in schema else pl.lit(True), pl.col(copy)]
        if all(dtype.is_numeric() for dtype in types) and any(dtype.is_float() for dtype in types):
            coarsest = pl.Float32 if pl.Float32 in types else pl.Float64
            sides = [side.cast(coarsest).fill_nan(None) for side in sides]
        elif pl.String in types:
            sides = [side.cast(pl.String) for side in sides]
        differs = pl.col(self.partner_row).is_not_null() & sides[0].ne_missing(sides[1])
        if count := frame.select(differs.sum()).collect().item():
            name, earlier, file = self._file.columns[alias], self._shared[alias], self._file.source
            raise GiniError(
                f"Column {quoted(name)} is in both {earlier.label} and {file.label}, and differs "
                f"in {counted(count, 'row')}, first at {self._data.locate(frame.filter(differs))}.",
                f"Choose with '{earlier.names[-1]}:{name}' or '{file.names[-1]}:{name}'.",
            )
        return frame.drop(copy)


def columns_by_input(
    inputs: Sequence[Input], selection: Selection, options: DataOptions
) -> list[dict[str, str]]:
    """Returns, for DATA and each joined file, the names of the columns to read by their aliases.

    A column that several inputs have is read from all of them, so that they can be compared.
    """
    columns: list[dict[str, str]] = [{} for _ in inputs]
    keys = {alias: selection.keys[alias] for alias in selection.on if alias != selection.position}
    for alias, name in selection.columns.items():
        is_key = alias in keys or bool(names.matching(name, list(keys.values())))
        sought = dict(enumerate(inputs))
        if options.claims is not None and alias not in selection.conditions:
            claims = dict([sought.popitem()])  # they have the response, and only that
            if alias in selection.response_columns:
                sought, is_key = claims, False
            elif not any(has_column(each.header, name) for each in sought.values()):
                _refuse_column_of_claims(name, inputs[-1])
        for number, own_name in ({0: name} if is_key else _inputs_with(name, sought)).items():
            columns[number][alias] = own_name
        if alias == MODEL and alias not in columns[0]:
            raise GiniError(
                worded(
                    f"--model-from {quoted(name)} is in a joined file.",
                    python=f"The column {quoted(name)} of `model_from` is in a joined table.",
                ),
                worded(
                    "Give the long table as DATA, and the labels with --join.",
                    python="Pass the long table as the data, and the labels in `join`.",
                ),
            )
    files = list(zip(inputs[1:], columns[1:], strict=True))
    for alias, name_in_data in keys.items():
        for file, own_columns in files:
            for name in (selection.on[alias], name_in_data):
                if has_column(file.header, name):
                    own_columns.setdefault(alias, name)
        # A long table may have a key only to tell its own cases apart.
        if options.model_from is None and not any(alias in each for each in columns[1:]):
            raise names.unknown_column(selection.on[alias], inputs[1].header, inputs[1].label)
    for file, own_columns in files:
        if selection.position is None and own_columns.keys().isdisjoint(keys):
            renaming = flag_with_text("--on", f"{next(iter(keys.values()))}=NAME")
            raise GiniError(
                f"{file.label} has none of the keys of {flag('--on')}.",
                f"If its key has another name, give {renaming}.",
            )
    return columns


def _refuse_column_of_claims(name: str, claims: Input) -> None:
    if has_column(claims.header, name):
        raise GiniError(
            f"Only {claims.label} has the column {quoted(name)}, and the policies are scored.",
            f"Name one of their columns, or choose among the claims with {flag('--where')}.",
        )


def _inputs_with(name: str, inputs: Mapping[int, Input]) -> dict[int, str]:
    """Returns a column's name in each input that has it. labels.csv:y is y in that file."""
    found = {number: name for number, each in inputs.items() if has_column(each.header, name)}
    if not found:
        for number, source in inputs.items():
            for file_name in source.names:
                if name.startswith(f"{file_name}:"):
                    found[number] = name.removeprefix(f"{file_name}:")
    if not found:
        header = [column for source in inputs.values() for column in source.header]
        label = " with ".join(each.label for each in inputs.values())
        raise names.unknown_column(name, header, label)
    return found


# Keys that are the same number or date, but that two programs have spelt differently. R writes
# 100000 as 1e+05, pandas may write it as 100000.0, and SAS writes a day as 31JAN2025.

#: The rows of one input, with PART, and the tables that PART counts.
_Side = tuple[pl.LazyFrame, Sequence[ScannedTable]]

_NUMBER = r"^-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?$"
# Any longer whole number may have been rounded on its way through a float.
_WHOLE_FLOAT = r"^(-?(?:0|[1-9]\d{0,14}|[1-8]\d{15}))[.,]0+$"
_FRACTION_WITH_COMMA = r"^(-?\d+),(\d*[1-9])$"
_MAY_BE_THOUSANDS = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
# As R, Python or Java write it. Excel's 1.23457E+11 has lost digits, and 12E3 is a code.
_EXPONENT = r"^-?[1-9](?:(?:[.,]\d+)?e[-+]\d\d+|\.\d+E-?\d+)$"
_LARGEST_IN_FULL = 1e15  # R writes 15 digits, and rounds away the others
_FIRST_KEYS = 1000  # which mostly show that a column has other text than numbers


def common_spelling(
    sides: Sequence[_Side], alias: str, name: str, date_format: str | None
) -> list[pl.Expr]:
    """Returns each side's key in a spelling that all share, or none to match the keys as they are.

    The keys are respelt only if all are numbers or all are dates, and no two keys of one table
    would become one.
    """
    frames, text = [frame for frame, _ in sides], pl.col(alias)
    if any(frame.collect_schema()[alias] != pl.String for frame in frames):
        return []
    are_numbers = (text.str.contains(_NUMBER) | numbers.is_missing(text)).all()
    starts = [frame.head(_FIRST_KEYS) for frame in frames]
    if all(frame.select(are_numbers).collect().item() for frame in (*starts, *frames)):
        keys = [_number_key(text)] * len(sides)
    else:
        keys = _date_keys(sides, alias, name, date_format)
    is_changed = False
    for frame, key in zip(frames, keys, strict=False):
        if frame.select((key != text).any()).collect().item():
            is_changed = True
            before, after = (pl.struct(PART, each).n_unique() for each in (alias, "respelt"))
            if frame.select(PART, alias, respelt=key).select(after < before).collect().item():
                return []
    return [key.alias(alias) for key in keys] if is_changed else []


def _number_key(text: pl.Expr) -> pl.Expr:
    """Respells only what a program writes for a number. So 007 and 1.10 stay as they are."""
    with_exponent = pl.when(text.str.contains(_EXPONENT)).then(text.str.replace(",", "."))
    number = with_exponent.cast(pl.Float64)
    number = pl.when(number.abs() < _LARGEST_IN_FULL).then(number)
    plain = text.str.replace(_WHOLE_FLOAT, "${1}").str.replace(_FRACTION_WITH_COMMA, "${1}.${2}")
    plain = pl.when(text.str.contains(_MAY_BE_THOUSANDS)).then(text).otherwise(plain)
    return pl.coalesce(spelling.as_key(number, pl.Float64(), "number"), plain)


def _date_keys(
    sides: Sequence[_Side], alias: str, name: str, date_format: str | None
) -> list[pl.Expr]:
    """Returns the keys as timestamps in text. Each side may have its own order of day and month."""
    columns, ambiguity = [], None
    try:
        for frame, tables in sides:  # one key spares reading a million identifiers as dates
            first = frame.filter(~numbers.is_missing(pl.col(alias))).head(1).collect().lazy()
            TimestampColumn(
                [first], tables[:1], alias=alias, name="", date_format=date_format, period="year"
            )
        for frame, tables in sides:
            parts = [frame.filter(pl.col(PART) == part) for part in range(len(tables))]
            try:
                columns.append(
                    TimestampColumn(parts, tables, alias=alias, name=name, date_format=date_format)
                )
            except AmbiguousDatesError as error:
                ambiguity = error
    except GiniError:
        return []
    if ambiguity is not None:
        left, *right = (frame.select(alias).unique() for frame, _ in sides)
        if right and left.join(right[0], on=alias, how="semi").head(1).collect().is_empty():
            raise ambiguity
        return []  # they are written alike, and so match as text
    if len({column.precisions for column in columns}) > 1 or len(columns[0].precisions) > 1:
        return []  # a month is not its first day
    keys = []
    for (frame, _), column in zip(sides, columns, strict=True):
        local_time = column.local_time(frame)
        in_utc = (local_time - column.zone_offset(frame)).cast(pl.String) + "Z"
        keys.append(pl.coalesce(in_utc, local_time.cast(pl.String), pl.col(alias)))
    return keys


# The checks of --on row

_SAMPLED_ROWS = 500_000
_INPUT = "input"


def check_equal_lengths(inputs: Sequence[ScannedInput]) -> None:
    """Raises an error unless all inputs and all models whose rows are numbered are equally long."""
    lengths = []
    for each in inputs:
        for model, rows in each.row_counts.items():
            lengths.append(
                (each.source.label if model is None else f"the model {quoted(model)}", rows)
            )
    for owner, rows in lengths[1:]:
        first_owner, first_rows = lengths[0]
        if rows != first_rows:
            raise GiniError(
                f"{flag('--on', 'row')} matches rows by position, but {first_owner} has "
                f"{counted(first_rows, 'row')} and {owner} has {rows:,}.",
                f"Write both with the same rows in the same order, or give {flag('--on')} a "
                "column that names each case.",
            )


def on_row_order(inputs: Sequence[ScannedInput], position: str) -> list[Notice]:
    """Returns a doubt if an identifier differs between rows that are matched by `position`."""
    for name in inputs[0].identifiers:
        rows = _sampled_identifier(inputs, name, position)
        cases, values = rows[position].n_unique(), rows["value"].n_unique()
        names_cases = 2 * values >= cases and values > rows.height / max(cases, 1)
        # A long table may just number its lines, through all the models.
        numbers_lines = MODEL in inputs[0].columns and values == rows.height
        if not names_cases or (numbers_lines and rows[_INPUT].n_unique() == 1):
            continue
        differing = rows.filter(pl.col("value") != pl.col("value").first().over(position))
        if differing.height:
            number = min(differing[_INPUT].unique())
            place = inputs[number].locate(differing.lazy().filter(pl.col(_INPUT) == number))
            text = (
                f"{flag('--on', 'row')} matches rows by position, but they differ in "
                f"{quoted(name)}, as at {place}. To match by that column, give "
                f"{flag_with_text('--on', name)} in its place."
            )
            return [Notice(Code.ROW_ORDER, text)]
    return []


def _sampled_identifier(inputs: Sequence[ScannedInput], name: str, position: str) -> pl.DataFrame:
    """Returns the identifier at evenly spaced positions, in every input that has it."""
    step = 1 + inputs[0].rows // _SAMPLED_ROWS
    frames = []
    for number, each in enumerate(inputs):
        if name in each.identifiers:
            rows = each.identifier_rows([name], beside=[position])
            rows = rows.filter(pl.col(position) % step == 0).cast({ROW: pl.Int64})
            # A spreadsheet drops leading zeros.
            value = pl.col(each.identifiers[name]).cast(pl.String).str.strip_chars_start("0")
            frames.append(
                rows.select(pl.lit(number).alias(_INPUT), PART, ROW, position, value=value)
            )
    return pl.concat(frames).drop_nulls().collect()
