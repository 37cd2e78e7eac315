"""The tables of one input as one frame of numbers and keys, each row knowing where it is from."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import CLUSTER, MODEL, OBS, Selection
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare import grades, labels, totals
from gini_cli.read import many_parts
from gini_cli.read.inputs import Input
from gini_cli.read.many_parts import PART, first_row
from gini_cli.read.table import ROW, ColumnRequest, ScannedTable, Table, reading, scan
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import spelling
from gini_cli.values.numbers import LARGEST_EXACT_INTEGER, NumberColumn

#: For each column, the types in which the tables of all inputs store it.
StoredTypes = Mapping[str, set[pl.DataType]]

_FIT_INT64 = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
_DECIMAL_DIGITS = 38
_OBS_REMEDY = f"Correct it, or give {flag('--positive', typed='LABEL')} if the response is a label."
_LIST_THE_GRADES = worded(
    "list the grades with --order",
    python="list the grades with `order`",
    metric="pass an ordered categorical",
)
_PREDICTION_REMEDY = f"Correct it, or {_LIST_THE_GRADES} if the prediction is a grade."


class _ColumnPlace(NamedTuple):
    """Where a table has the column that the user named."""

    name: str
    positions: list[int]  # a header may have a name twice
    steps: names.Steps  # the way into a nested column


class ScannedInput:
    """The tables of DATA, or of one joined file.

    They are scanned at once. They are stacked only when the types of all inputs are known, because
    those decide how a key is spelt.
    """

    def __init__(
        self,
        source: Input,
        columns: Mapping[str, str],
        selection: Selection,
        options: DataOptions,
        workspace: Workspace,
        may_lack: Sequence[Sequence[str]],
        identifiers: Sequence[str],
    ) -> None:
        """`columns` has the user's name for the alias of each column to read.

        `may_lack` has the groups of aliases that are empty, and no error, in a table without them.
        `identifiers` are read in the same pass if every table has them, for `identifier_rows`.
        """
        tables = source.tables
        self.source = source
        self.columns = columns
        #: For each table, the aliases of the columns that only other tables have.
        self.lacking = _lacking_columns(tables, columns, may_lack)
        self.notices: list[Notice] = []
        #: The scale of each column that holds grades.
        self.grades: dict[str, grades.GradeScale] = {}
        #: With --on row, the number of rows of each model. A table that is not long has only None.
        self.row_counts = Counter[str | None]()
        self._selection = selection
        self._options = options
        self._workspace = workspace
        self._models = {
            model.column: model for model in selection.models if model.column in columns
        }
        #: The categories of each prediction that is an ordered categorical, which only a table in
        #: memory has. They are in the same form as the column's values.
        self._categories: dict[str, pl.Series] = {}
        #: The columns that end up as numbers, or as grades.
        self._value_columns = [alias for alias in selection.values if alias in columns]
        if options.positive is not None and OBS in columns:
            self._value_columns.remove(OBS)  # it holds labels
        self._limits = [alias for alias, test in selection.conditions.items() if test.is_comparison]
        #: The columns of numbers or dates that choose rows, periods or bands.
        self._compared_columns = set(self._limits)
        for alias, segmenting in selection.segmentings.items():
            if segmenting.period or segmenting.cuts or segmenting.band_count:
                self._compared_columns.add(alias)
        #: The alias of each identifier that was read, by its name.
        self.identifiers: dict[str, str] = {}
        for name in dict.fromkeys(identifiers):
            if all(len(names.matching(name, table.names)) == 1 for table in tables):
                self.identifiers[name] = f"identifier{len(self.identifiers)}"
        try:
            self.tables = self._scan(tables)
        except GiniError:
            if not self.identifiers or any(table.is_read_once for table in tables):
                raise
            self.identifiers = {}  # a column that the user did not name must not stop the run
            self.tables = self._scan(tables)
        self._frames = [table.frame for table in self.tables]
        self.schemas = [frame.collect_schema() for frame in self._frames]
        #: The number of rows before any --where, and so an upper bound.
        self.rows = sum(table.rows for table in self.tables)
        #: For each table, the warnings of its scan and of the parsing of its numbers.
        self.notices_by_table = [table.notices for table in self.tables]
        #: The number of rows that --drop-totals has left out.
        self.totals_dropped = sum(table.totals_dropped for table in self.tables)

    def stack(self, types: StoredTypes, *, is_joined: bool) -> pl.LazyFrame:
        """Returns PART, ROW, the keys and the values. Labels and grades are still text.

        A comparison's column says whether the row passed, and is null where that is not known.
        A joined file is filtered only after the join. So it keeps such a column for every
        condition, and the values of the rows that fail are set to null. The same goes for a
        condition that some part has no column for, until the other parts' cases are known.
        """
        self._types = types
        # The value behind each label in a Stata or SPSS file.
        self._codes = {alias: labels.codes_by_label(self.tables, alias) for alias in self.columns}
        self._frames = self._in_normal_form(self._frames, list(self.columns))
        self._check_dates_in_keys()
        with reading(self.tables[0].label if len(self.tables) == 1 else "An input"):
            if self._selection.position is not None:
                self._number_rows(self._selection.position)
            self._with_identifiers = self._frames
            if self.identifiers:
                self._frames = [frame.drop(self.identifiers.values()) for frame in self._frames]
            unfiltered = self._frames
            self._apply_conditions(is_joined)
            if self._options.skip_footer != 0:
                self._drop_totals(unfiltered)
            self._derive_periods_and_bands()
            self._find_grades()
        frames = self._parse_numbers()
        if len(frames) > 1:
            frames = _in_common_types(frames, {a: self.columns[a] for a in self._value_columns})
        return many_parts.stacked(frames, self.tables)

    def locate(self, rows: pl.LazyFrame, alias: str | None = None) -> str:
        """Says where the first of these rows is, or its cell in this column."""
        first = first_row(rows)
        return self.tables[int(first[PART])].locate(first[ROW], alias)

    def parts_without(self, alias: str) -> list[int]:
        """Returns the parts that leave this column to the others."""
        return [part for part, aliases in enumerate(self.lacking) if alias in aliases]

    def identifier_rows(self, columns: Sequence[str], beside: Sequence[str] = ()) -> pl.LazyFrame:
        """Returns PART, ROW, the aliases `beside` and these identifiers, before any --where."""
        aliases = [self.identifiers[name] for name in columns]
        # Text would take longer.
        are_integers = all(each[alias] in _FIT_INT64 for each in self.schemas for alias in aliases)
        frames = []
        for part, frame in enumerate(self._with_identifiers):
            values = [pl.col(aliases).cast(pl.Int64)]
            if not are_integers:
                values = [_as_identifier(alias, self.schemas[part][alias]) for alias in aliases]
            frames.append(frame.select(pl.lit(part, pl.UInt32).alias(PART), ROW, *beside, *values))
        return many_parts.stacked(frames, self.tables)

    def raise_for_bad_file(self) -> None:
        """After a failed read of all parts, raises the error that names the one at fault."""
        for frame, table in zip(self._frames, self.tables, strict=True):
            with reading(table.label):
                frame.select(pl.all().hash().max()).collect()

    def _scan(self, tables: Sequence[Table]) -> list[ScannedTable]:
        # A wrong name should fail before any of the slow reads.
        places = []
        for table, lacking in zip(tables, self.lacking, strict=True):
            own = {alias: name for alias, name in self.columns.items() if alias not in lacking}
            places.append(_find_columns(table, own))
        scanned = list(map(self._scan_table, tables, places))
        if any(self.lacking):  # such a column is empty, in the type that another table has for it
            types = {
                a: dtype for each in scanned for a, dtype in each.frame.collect_schema().items()
            }
            for part, table in enumerate(scanned):
                empty = {alias: pl.lit(None, types[alias]) for alias in self.lacking[part]}
                frame = table.frame.with_columns(**empty)
                frame = frame.select(ROW, *self.columns, *self.identifiers.values())
                scanned[part] = replace(table, frame=frame)
        return many_parts.hold_small_parts(scanned, self._workspace)

    def _scan_table(self, table: Table, places: Mapping[str, _ColumnPlace]) -> ScannedTable:
        """Scans ROW and the columns as the table stores them, with one value in each cell."""
        self._workspace.monitor.stage(f"Reading {table.label}")
        in_file, numeric = {}, []
        constants = {}  # such as the year in year=2024/part.parquet
        for alias, place in places.items():
            # Only their text tells grades from numbers.
            may_be_grade = self._options.order and alias in self._models
            for column, position in zip(_copies(alias, place), place.positions, strict=True):
                if position >= len(table.names):
                    value = table.constant_columns[table.all_names[position]]
                    constants[column] = pl.lit(value, pl.String)
                    continue
                in_file[column] = position
                if alias in self._value_columns and not may_be_grade and not place.steps:
                    numeric.append(column)
        if not in_file:
            raise GiniError(
                f"{table.label} has none of the columns.", "Check the names and the path."
            )
        for name, alias in self.identifiers.items():
            [in_file[alias]] = names.matching(name, table.names)
        instants = [CLUSTER, *self._selection.on, *self._limits]
        request = ColumnRequest(
            in_file, numeric, instants, self._limits, [*self.identifiers.values()]
        )
        with reading(table.label):
            scanned = scan(table, request)
            frame = _with_single_values(scanned.frame.with_columns(**constants), places, table)

        for alias in self._models:
            place = places[alias]
            categories = None if place.steps else scanned.ordered_categories(place.positions[0])
            if categories is not None and _can_be_key(categories.dtype):
                as_value = _as_value(alias, categories.dtype)
                if as_value is None:  # they are dates
                    as_value = pl.col(alias).cast(pl.String)
                    frame = frame.with_columns(as_value)
                self._categories[alias] = categories.to_frame(alias).select(as_value).to_series()
        return replace(scanned, frame=frame.select(ROW, *places, *self.identifiers.values()))

    def _in_normal_form(
        self, frames: Sequence[pl.LazyFrame], aliases: Sequence[str], *, as_keys: bool = False
    ) -> list[pl.LazyFrame]:
        """Returns each table's frame with keys in their one spelling, and the rest sortable."""
        form = self._as_key if as_keys else self._normal_form

        def change(frame: pl.LazyFrame, part: int) -> pl.LazyFrame:
            schema, table = frame.collect_schema(), self.tables[part]
            return frame.with_columns(**{a: form(a, schema[a], table) for a in aliases})

        marks = [table.usual_mark for table in self.tables]
        return many_parts.changed(frames, self.tables, change, marks)

    def _normal_form(self, alias: str, dtype: pl.DataType, table: ScannedTable) -> pl.Expr:
        if alias in self._compared_columns and dtype in (pl.Date, pl.Datetime):
            return pl.col(alias)
        is_only_for_grouping = alias not in (OBS, MODEL, *self._selection.conditions)
        if alias in self._value_columns or alias in self._compared_columns:
            needed, column = "numbers", _as_value(alias, dtype)
        elif is_only_for_grouping and all(each in _FIT_INT64 for each in self._types[alias]):
            # An integer has one spelling, and text would take longer.
            return pl.col(alias).cast(pl.Int64) if len(self._types[alias]) > 1 else pl.col(alias)
        else:
            needed, column = (
                "keys",
                self._as_key(alias, dtype, table) if _can_be_key(dtype) else None,
            )
        if column is None:
            raise GiniError(
                f"Column {quoted(self.columns[alias])} of {table.label} holds {dtype}, not "
                f"{needed}.",
                "Choose another column, or convert it.",
            )
        may_be_empty = alias in self._selection.segmentings and alias not in self._selection.checked
        return labels.nan_as_empty(column) if needed == "keys" and may_be_empty else column

    def _as_key(self, alias: str, dtype: pl.DataType, table: ScannedTable) -> pl.Expr:
        """Spells a column alike in every table of every input."""
        decimal_mark = self._options.decimal or table.usual_mark
        key = spelling.as_key(pl.col(alias), dtype, self._kind(alias), decimal_mark)
        if self._codes[alias] and not dtype.is_numeric():
            # One part may have the label where another has its value.
            return key.replace(self._codes[alias])
        return key

    def _kind(self, alias: str) -> spelling.Kind:
        return spelling.kind_of(self._types[alias])

    def _check_dates_in_keys(self) -> None:
        """A sheet may have damaged them. Compared columns are checked when read as dates."""
        for frame, table in zip(self._frames, self.tables, strict=True):
            if table.sheet:
                from gini_cli.prepare import timestamps

                schema = frame.collect_schema()
                for alias, name in self.columns.items():
                    is_key = alias not in (*self._value_columns, *self._compared_columns)
                    if is_key and schema[alias] == pl.String:
                        timestamps.check(frame, alias, name, table)

    def _number_rows(self, alias: str) -> None:
        """Adds the key of --on row: a row's position in the input, or among its model's rows."""
        counts, frames = self.row_counts, []
        for frame, table in zip(self._frames, self.tables, strict=True):
            _check_no_blank_rows(frame, table)
            if MODEL in self.columns:
                before = pl.col(MODEL).replace_strict(
                    dict(counts), default=0, return_dtype=pl.Int64
                )
                in_part = pl.int_range(1, pl.len() + 1).over(MODEL)
                frames.append(frame.with_columns((before + in_part).alias(alias)))
                by_model = frame.drop_nulls(MODEL).group_by(MODEL).len().sort(MODEL)
                counts.update(dict(by_model.collect().rows()))
            else:
                frames.append(frame.with_row_index(alias, counts[None] + 1).cast({alias: pl.Int64}))
                counts[None] += frame.select(pl.len()).collect().item()
        self._frames = frames

    def _apply_conditions(self, is_joined: bool) -> None:
        for alias, condition in self._selection.conditions.items():
            if alias not in self.columns:
                continue
            from gini_cli.prepare import choosing  # a plain score need not load dates

            lacking = self.parts_without(alias)
            frames = [each for part, each in enumerate(self._frames) if part not in lacking]
            tables = [each for part, each in enumerate(self.tables) if part not in lacking]
            if condition.is_comparison:
                frames = choosing.apply_comparison(frames, tables, alias, condition, self._options)
            else:
                frames, notices = choosing.apply_equality(
                    frames, tables, alias, condition, self._kind(alias)
                )
                self.notices += notices
            unknown = pl.lit(None, pl.Boolean).alias(alias)
            for part in lacking:
                frames.insert(part, self._frames[part].with_columns(unknown))
            passes = pl.col(alias).fill_null(True)
            if is_joined or lacking:
                values = [pl.when(passes).then(name).alias(name) for name in self._value_columns]
                self._frames = [frame.with_columns(values) for frame in frames]
            elif condition.is_comparison:
                self._frames = [frame.filter(passes) for frame in frames]
            else:
                self._frames = [frame.filter(passes).drop(alias) for frame in frames]

    def _drop_totals(self, unfiltered: Sequence[pl.LazyFrame]) -> None:
        options, frames = self._options, list(self._frames)
        figures = totals.with_figures(unfiltered, self.tables, self._value_columns, options.decimal)
        for part, table in enumerate(self.tables):
            columns = [alias for alias in self._value_columns if alias not in self.lacking[part]]
            chosen_rows = figures[part] if unfiltered is self._frames else frames[part]
            search = totals.TotalSearch(figures[part], table, columns, options)
            with reading(table.label):
                total_rows = search.rows_to_drop(chosen_rows)
            if total_rows:
                self.totals_dropped += len(total_rows)
                frames[part] = frames[part].filter(~pl.col(ROW).is_in(total_rows))
        self._frames = frames

    def _derive_periods_and_bands(self) -> None:
        for alias, segmenting in self._selection.segmentings.items():
            if alias in self.columns and alias in self._compared_columns:
                from gini_cli.prepare import choosing

                self._frames = choosing.segment_keys(
                    self._frames, self.tables, alias, segmenting, self._options
                )

    def _find_grades(self) -> None:
        """Sets `grades`, and spells those columns as keys. --order wins over categories."""
        options, predictions = self._options, list(self._models)
        category_keys = {}
        for alias, categories in self._categories.items():
            key = self._as_key(alias, categories.dtype, self.tables[0])
            category_keys[alias] = categories.to_frame().select(key).to_series()
        characteristics = self._find_characteristics() if options.obs is None else {}
        predictions = [alias for alias in predictions if alias not in characteristics]
        if options.order and predictions:
            orders = {}
            for alias in predictions:
                codes = [labels.code_of_label(self.tables, alias, each) for each in options.order]
                orders[alias] = [
                    spelling.key_of_user_text(c, self._kind(alias)) or "" for c in codes
                ]
            frames = [frame.select(predictions) for frame in self._frames]
            frames = self._in_normal_form(frames, predictions, as_keys=True)
            keys = many_parts.stacked(frames, self.tables)
            self.grades = grades.scales_from_order(keys, orders, category_keys, options.order)
        self.grades |= characteristics
        for alias, categories in self._categories.items():
            model, frame = self._models[alias], self._frames[0]
            if not (
                alias in self.grades or grades.stays_numbers(categories, model, frame, options)
            ):
                self.grades[alias] = grades.scale_of_categories(category_keys[alias], model)
        if self.grades:
            self._frames = self._in_normal_form(self._frames, list(self.grades), as_keys=True)

    def _find_characteristics(self) -> dict[str, grades.GradeScale]:
        """Returns the scale of each column of text that has no order, and needs none for a PSI."""
        scales = {}
        for alias, model in self._models.items():
            frames = [frame.select(alias) for frame in self._frames]
            has_text = any(frame.collect_schema()[alias] == pl.String for frame in frames)
            if has_text and alias not in self._categories:
                frames = self._in_normal_form(frames, [alias], as_keys=True)
                keys = many_parts.stacked(frames, self.tables)
                if found := grades.categories_of(keys, alias, model.name, self._options):
                    scales[alias] = grades.GradeScale(found, found, is_from_order=False)
        return scales

    def _parse_numbers(self) -> list[pl.LazyFrame]:
        """Returns each table's frame with its text as numbers, and with PART."""
        text_columns = list(map(self._text_columns, self._frames, self.tables))
        texts = many_parts.survey_numbers(self._frames, self.tables, text_columns)
        # Where a table leaves its decimal mark in doubt, the others of its kind may settle it.
        marks_by_kind = defaultdict[str | None, set[str]](set)
        for text, table in zip(texts, self.tables, strict=True):
            marks_by_kind[table.usual_mark] |= text.marks
        formats = []
        for text, table in zip(texts, self.tables, strict=True):
            with reading(table.label):
                formats.append(text.formats(self._options.decimal, marks_by_kind[table.usual_mark]))
        frames = []
        for part, frame in enumerate(many_parts.with_numbers_parsed(texts, self.tables, formats)):
            table = self.tables[part]
            self.notices_by_table[part] += tuple(texts[part].notices)
            if marks := {self.columns[each.alias]: each.mark for each in formats[part]}:
                found = ", ".join(f"{mark!r} in {name}" for name, mark in marks.items())
                self._workspace.monitor.detected(f"{table.label}: decimal mark {found}")
            if marks and not table.is_held:  # so that the text is parsed only once
                with reading(table.label):
                    frame = self._workspace.keep(frame, table.rows)
            frames.append(frame.with_columns(pl.lit(part, pl.UInt32).alias(PART)))
        return frames

    def _text_columns(self, frame: pl.LazyFrame, table: ScannedTable) -> dict[str, NumberColumn]:
        remedies = dict.fromkeys(self._models, _PREDICTION_REMEDY)
        if self._options.claims is None:
            remedies[OBS] = _OBS_REMEDY
        schema = frame.collect_schema()
        columns = {}
        for alias in self._value_columns:
            if schema[alias] == pl.String and alias not in self.grades:
                remedy = table.likely_misreading or remedies.get(alias, "Correct it.")
                columns[alias] = NumberColumn(self.columns[alias], remedy)
        return columns


def has_column(header: Sequence[str], name: str) -> bool:
    return bool(names.matching(name, header) or names.split(name, header))


def _find_columns(table: Table, columns: Mapping[str, str]) -> dict[str, _ColumnPlace]:
    """Returns each column's place by its alias. It is an error if the table lacks one."""
    header = table.all_names
    places = {}
    for alias, name in columns.items():
        column, steps = names.split(name, header) or (name, ())
        places[alias] = _ColumnPlace(name, names.matching(column, header), steps)
        if not places[alias].positions:
            raise names.unknown_column(name, header, table.label)
    return places


def _lacking_columns(
    tables: Sequence[Table], columns: Mapping[str, str], groups: Sequence[Sequence[str]]
) -> list[set[str]]:
    """Returns, for each table, the aliases of the groups that it lacks and another table has."""
    lacking: list[set[str]] = [set() for _ in tables]
    for group in groups:
        aliases = [alias for alias in group if alias in columns]
        present = [[has_column(each.all_names, columns[a]) for a in aliases] for each in tables]
        if any(map(all, present)):
            for lacking_in_table, in_table in zip(lacking, present, strict=True):
                if not any(in_table):
                    lacking_in_table.update(aliases)
    return lacking


def _check_no_blank_rows(frame: pl.LazyFrame, table: ScannedTable) -> None:
    """Raises an error if a table of one column has a blank row, which may be a missing value.

    The reader passes over it, so --on row would match each later row with the wrong one.
    """
    if table.header_row is None or len(table.names) > 1:
        return
    expected = pl.int_range(pl.len()) + table.header_row + 1
    first_blank = frame.select(expected.filter(pl.col(ROW) != expected).min()).collect().item()
    if first_blank is not None:
        raise GiniError(
            f"{flag('--on', 'row')} matches rows by position, but there is no value at "
            f"{table.locate(first_blank)}, so the position of the rows below is not certain.",
            "Write NA there if a value is missing, or else delete it.",
        )


# Types


def _as_value(alias: str, dtype: pl.DataType) -> pl.Expr | None:
    """Returns trimmed text, or a type that sorts and adds. None if it can hold no numbers."""
    if dtype in (pl.String, pl.Categorical, pl.Enum, pl.Binary):
        return spelling.trimmed_text(pl.col(alias)).alias(alias)
    if dtype in (pl.Boolean, pl.Null):
        return pl.col(alias).cast(pl.Int8)
    if dtype == pl.Float16:
        return pl.col(alias).cast(pl.Float32)
    return pl.col(alias) if dtype.is_numeric() else None


def _can_be_key(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Duration, pl.Extension, pl.Object)


def _as_identifier(alias: str, dtype: pl.DataType) -> pl.Expr:
    """Returns text in which 7 and 7.0 are the same. It is null for a type that names no case."""
    if not (dtype.is_numeric() or dtype in (pl.String, pl.Categorical, pl.Enum, pl.Date)):
        return pl.lit(None, pl.String).alias(alias)
    text = pl.col(alias).cast(pl.String).str.strip_chars().str.strip_suffix(".0")
    return pl.when(text != "").then(text).alias(alias)


def _in_common_types(frames: list[pl.LazyFrame], columns: Mapping[str, str]) -> list[pl.LazyFrame]:
    """Gives each of these columns of numbers a type that holds the values of all parts exactly."""
    schemas = [frame.collect_schema() for frame in frames]
    common = pl.Schema()
    for alias, name in columns.items():
        types = [schema[alias] for schema in schemas]
        if len(set(types)) == 1:
            continue
        if all(dtype.is_integer() for dtype in types):
            common[alias] = pl.Int128()
            continue
        if any(dtype.is_float() for dtype in types):
            common[alias], limit = pl.Float64(), LARGEST_EXACT_INTEGER
            at_risk = [frames[part] for part, dtype in enumerate(types) if dtype.is_integer()]
        else:
            scale = max(dtype.scale for dtype in types if isinstance(dtype, pl.Decimal))
            common[alias] = pl.Decimal(_DECIMAL_DIGITS, scale)
            limit, at_risk = 10.0 ** (_DECIMAL_DIGITS - scale), frames
        is_too_long = pl.col(alias).cast(pl.Float64).abs() >= limit
        if any(frame.select(is_too_long.any()).collect().item() for frame in at_risk):
            raise GiniError(
                f"Column {quoted(name)} has fractions in some parts and, in others, numbers too "
                "long for a type that holds those.",
                "Write all parts with one type.",
            )
    return [frame.cast(common) for frame in frames] if common else frames


# One value out of a repeated name, a struct, a list or a vector of Spark ML. Here `name` is the
# column as the user typed it, and `label` names its table.

_SPARK_VECTOR_FIELDS = {"type", "size", "indices", "values"}
_SPARSE_TYPE = 0
# A list as it is written to CSV, such as [0.2, 0.8].
_IN_BRACKETS = r"^\s*\[([^\[\]]*)\]\s*$"
_LIST_ITEM = r"[^,\s]+"


def _with_single_values(
    frame: pl.LazyFrame, places: Mapping[str, _ColumnPlace], table: Table
) -> pl.LazyFrame:
    for alias, place in places.items():
        if len(place.positions) > 1:
            _check_copies_agree(frame, alias, place, table)
        for step in place.steps:
            value = _inside(
                pl.col(alias), frame.collect_schema()[alias], step, place.name, table.label
            )
            frame = frame.with_columns(value.alias(alias))
    for alias, dtype in frame.select(list(places)).collect_schema().items():
        if dtype.is_nested():
            frame = _with_only_item(frame, alias, places[alias].name, table.label)
        elif isinstance(dtype, pl.Extension):
            stored = spelling.from_extension(pl.col(alias), dtype)
            if stored is not None:
                frame = frame.with_columns(stored.alias(alias))
    return frame


def _copies(alias: str, place: _ColumnPlace) -> list[str]:
    """Returns a name for each of the columns that the header calls alike."""
    return [alias, *(f"{alias} copy {copy}" for copy in range(1, len(place.positions)))]


def _check_copies_agree(frame: pl.LazyFrame, alias: str, place: _ColumnPlace, table: Table) -> None:
    differs = (
        pl.col(_copies(alias, place)).cast(pl.String).ne_missing(pl.col(alias).cast(pl.String))
    )
    if frame.select(pl.any_horizontal(differs).any()).collect().item():
        spellings = listed(table.all_names[position] for position in place.positions)
        raise GiniError(
            f"{table.label} has {len(place.positions)} columns called {quoted(place.name)} "
            f"({spellings}), and they differ.",
            "Rename all but one.",
        )


def _inside(column: pl.Expr, dtype: pl.DataType, step: str | int, name: str, label: str) -> pl.Expr:
    """Returns a struct's field, or a list's item, which is null in a row that has fewer items."""
    fields = _field_names(dtype)
    if isinstance(step, str):
        positions = names.matching(step, fields)
        if not positions:
            remedy = f"The fields there are {listed(fields)}." if fields else "Correct the name."
            raise GiniError(f"{label} has no column {quoted(name)}.", remedy)
        # Polars would take a field's own name, such as *, for a pattern.
        plain_names = [f"field {position}" for position in range(len(fields))]
        return column.struct.rename_fields(plain_names).struct[positions[0]]
    if set(fields) == _SPARK_VECTOR_FIELDS:
        return _spark_vector_item(column, step)
    if dtype == pl.Array:
        return column.arr.get(step, null_on_oob=True)
    if dtype == pl.String:
        column = column.str.extract(_IN_BRACKETS).str.extract_all(_LIST_ITEM)
    elif dtype != pl.List:
        raise GiniError(
            f"{label} has no column {quoted(name)}: it would need a list, not {dtype}.",
            "Correct the name.",
        )
    return column.list.get(step, null_on_oob=True)


def _spark_vector_item(vector: pl.Expr, index: int) -> pl.Expr:
    """A dense vector has all its `values`. A sparse one has those at its sorted `indices`."""
    indices, values = vector.struct.field("indices"), vector.struct.field("values")
    dense_item = values.list.get(index, null_on_oob=True)
    position = indices.list.eval(pl.element() < index).list.sum()
    is_stored = indices.list.get(position, null_on_oob=True).eq_missing(index)
    stored_item = values.list.get(position, null_on_oob=True)
    sparse_item = pl.when(is_stored).then(stored_item).otherwise(0.0)
    is_dense = vector.struct.field("type") != _SPARSE_TYPE
    is_in_range = vector.struct.field("size") > index
    return pl.when(is_dense).then(dense_item).when(is_in_range).then(sparse_item)


def _with_only_item(frame: pl.LazyFrame, alias: str, name: str, label: str) -> pl.LazyFrame:
    """Unpacks lists of one item, as a network with one output writes. Other nesting is an error."""
    while (dtype := frame.collect_schema()[alias]).is_nested():
        items = pl.col(alias).arr.to_list() if dtype == pl.Array else pl.col(alias)
        is_list = dtype in (pl.List, pl.Array)
        if not is_list or frame.select((items.list.len() > 1).any()).collect().item():
            fields = _field_names(dtype)
            # A vector's items are of use, and not its fields.
            raise names.several_values(
                name, label, [] if set(fields) == _SPARK_VECTOR_FIELDS else fields
            )
        frame = frame.with_columns(items.list.first())
    return frame


def _field_names(dtype: pl.DataType) -> list[str]:
    return [field.name for field in dtype.fields] if isinstance(dtype, pl.Struct) else []
