"""The tables of one input as one frame of numbers and keys, each row knowing where it is from."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import CLUSTER, MODEL, OBS, Selection
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare import common_types, part_numbers, positions, scanning, totals
from gini_cli.prepare.grades import GradeFinder, GradeScale
from gini_cli.prepare.keys import KeySpelling, StoredTypes
from gini_cli.prepare.origins import PART
from gini_cli.read import many_parts
from gini_cli.read.table import ROW, ColumnRequest, ScannedTable, Table, reading
from gini_cli.runtime.workspace import Workspace
from gini_cli.values.numbers import NumberColumn, NumberFormat

_FIT_INT64 = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
_OBS_REMEDY = f"Correct it, or give {flag('--positive', typed='LABEL')} if the response is a label."
_LIST_THE_GRADES = worded(
    "list the grades with --order",
    python="list the grades with `order`",
    metric="pass an ordered categorical",
)
_PREDICTION_REMEDY = f"Correct it, or {_LIST_THE_GRADES} if the prediction is a grade."


class Parts:
    """The tables of DATA, or of one joined file.

    They are scanned at once. They are combined only when the types of all inputs are known,
    because those decide how a key is spelt.
    """

    def __init__(
        self,
        tables: Sequence[Table],
        columns: Mapping[str, str],
        selection: Selection,
        options: DataOptions,
        workspace: Workspace,
        may_lack: Sequence[Sequence[str]] = (),
        identifiers: Sequence[str] = (),
    ) -> None:
        """`columns` has the user's name for the alias of each column to read.

        `may_lack` has the groups of aliases that are empty, and no error, in a table without them.
        `identifiers` are read in the same pass if every table has them, for `identifier_rows`.
        """
        #: For each table, the aliases of the columns that only other tables have.
        self.lacking = scanning.lacking_columns(tables, columns, may_lack)
        self.columns = columns
        self.notices: list[Notice] = []
        #: The scale of each column that holds grades.
        self.grades: dict[str, GradeScale] = {}
        #: With --on row, how many rows were numbered.
        self.row_counts: positions.RowCounts = {}
        self._selection = selection
        self._options = options
        self._workspace = workspace
        self._label = tables[0].label if len(tables) == 1 else "An input"
        #: The columns that end up as numbers, or as grades.
        self._value_columns = [alias for alias in selection.values if alias in columns]
        if options.positive is not None and OBS in columns:
            self._value_columns.remove(OBS)  # it holds labels
        self._compared_columns = _compared_columns(selection)
        models = [model for model in selection.models if model.column in columns]
        self._predictions = [model.column for model in models]
        self._grade_finder = GradeFinder(models, options)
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
        #: For each table, the warnings of its scan and of the parsing of its numbers.
        self.notices_by_table = [table.notices for table in self.tables]
        #: The number of rows that --drop-totals has left out.
        self.totals_dropped = sum(table.totals_dropped for table in self.tables)
        self.schemas = [frame.collect_schema() for frame in self._frames]

    @property
    def rows(self) -> int:
        """The number of rows before any --where, and so an upper bound."""
        return sum(table.rows for table in self.tables)

    def combine(self, types: StoredTypes, *, is_joined: bool) -> pl.LazyFrame:
        """Returns PART, ROW, the keys and the values. Labels and grades are still text.

        A comparison's column says whether the row passed, and is null where that is not known.
        A joined file is filtered only after the join. So it keeps such a column for every
        condition, and the values of the rows that fail are set to null.
        """
        self._types = types
        self._key_spelling = KeySpelling(self.tables, self.columns, types, self._options)
        self._normalise_columns()
        if self._selection.position is not None:
            with reading(self._label):
                for frame, table in zip(self._frames, self.tables, strict=True):
                    positions.check_no_blank_rows(frame, table)
                self._frames, self.row_counts = positions.with_positions(
                    self._frames, self._selection.position
                )
        self._with_identifiers = self._frames
        if self.identifiers:
            self._frames = [frame.drop(self.identifiers.values()) for frame in self._frames]
        unfiltered = self._frames
        with reading(self._label):
            self._apply_conditions(is_joined)
        if self._options.skip_footer != 0:
            self._drop_totals(unfiltered)
        with reading(self._label):
            self._derive_periods_and_bands()
            self._find_grades()
        frames = self._parse_numbers()
        if len(frames) == 1:
            return frames[0]
        value_names = {alias: self.columns[alias] for alias in self._value_columns}
        frames = common_types.cast_to_common_types(frames, value_names)
        return many_parts.stacked(frames, self.tables)

    def identifier_rows(self, columns: Sequence[str], beside: Sequence[str] = ()) -> pl.LazyFrame:
        """Returns PART, ROW, the aliases `beside` and these identifiers, before any --where."""
        aliases = [self.identifiers[name] for name in columns]
        # Text would take longer.
        are_integers = all(each[alias] in _FIT_INT64 for each in self.schemas for alias in aliases)
        frames = []
        for part, (frame, schema) in enumerate(
            zip(self._with_identifiers, self.schemas, strict=True)
        ):
            values = [pl.col(aliases).cast(pl.Int64)]
            if not are_integers:
                values = [scanning.as_identifier(alias, schema[alias]) for alias in aliases]
            frames.append(frame.select(pl.lit(part, pl.UInt32).alias(PART), ROW, *beside, *values))
        return many_parts.stacked(frames, self.tables)

    def raise_for_bad_file(self) -> None:
        """After a failed read of all parts, raises the error that names the one at fault."""
        for frame, table in zip(self._frames, self.tables, strict=True):
            with reading(table.label):
                frame.select(pl.all().hash().max()).collect()

    def _scan(self, tables: Sequence[Table]) -> list[ScannedTable]:
        numeric = set(self._value_columns)
        if self._options.order:
            numeric -= set(self._predictions)  # only their text tells grades from numbers
        limits = _limit_columns(self._selection)
        instants = [CLUSTER, *self._selection.on, *limits]
        roles = ColumnRequest({}, numeric, instants, limits)
        # A wrong name should fail before any of the slow reads.
        places = []
        for table, lacking in zip(tables, self.lacking, strict=True):
            own = {alias: name for alias, name in self.columns.items() if alias not in lacking}
            places.append(scanning.find_columns(table, own))
        parts = []
        for table, places_in_table in zip(tables, places, strict=True):
            self._workspace.monitor.stage(f"Reading {table.label}")
            part = scanning.scan_columns(table, places_in_table, self.identifiers, roles)
            frame = self._grade_finder.read_categories(part.frame, part, places_in_table)
            parts.append(replace(part, frame=frame))
        if any(self.lacking):
            parts = self._with_empty_columns(parts)
        return many_parts.hold_small_parts(parts, self._workspace)

    def _with_empty_columns(self, tables: Sequence[ScannedTable]) -> list[ScannedTable]:
        """Adds the columns that a table lacks, in the type that another table has for them."""
        types: dict[str, pl.DataType] = {}
        for table in tables:
            types |= table.frame.collect_schema()
        in_order = [ROW, *self.columns, *self.identifiers.values()]
        filled = []
        for table, lacking in zip(tables, self.lacking, strict=True):
            empty_columns = [pl.lit(None, types[alias]).alias(alias) for alias in lacking]
            frame = table.frame.with_columns(empty_columns).select(in_order)
            filled.append(replace(table, frame=frame))
        return filled

    def _normalise_columns(self) -> None:
        def normalise(frame: pl.LazyFrame, part: int) -> pl.LazyFrame:
            schema, table = self.schemas[part], self.tables[part]
            columns = [self._normal_form(alias, schema[alias], table) for alias in self.columns]
            return frame.with_columns(columns)

        marks = [table.usual_mark for table in self.tables]
        self._frames = many_parts.changed(self._frames, self.tables, normalise, marks)
        for frame, table in zip(self._frames, self.tables, strict=True):
            if table.sheet:
                self._check_dates_in_keys(frame, table)

    def _check_dates_in_keys(self, frame: pl.LazyFrame, table: ScannedTable) -> None:
        """The columns that are compared are checked when they are read as dates."""
        from gini_cli.values import timestamps

        schema = frame.collect_schema()
        for alias, name in self.columns.items():
            is_key = alias not in self._value_columns and alias not in self._compared_columns
            if is_key and schema[alias] == pl.String:
                timestamps.check(frame, alias, name, table)

    def _normal_form(self, alias: str, dtype: pl.DataType, table: ScannedTable) -> pl.Expr:
        """Returns a key in its one spelling, and any other column in a type that sorts."""
        if alias in self._compared_columns and dtype in (pl.Date, pl.Datetime):
            return pl.col(alias)
        if alias in self._value_columns or alias in self._compared_columns:
            value = scanning.as_value(alias, dtype)
            if value is None:
                raise self._wrong_type(alias, dtype, table, "numbers")
            return value.alias(alias)
        is_only_for_grouping = alias not in (OBS, MODEL, *self._selection.conditions)
        stored_types = self._types[alias]
        if is_only_for_grouping and all(stored in _FIT_INT64 for stored in stored_types):
            # An integer has one spelling, and text would take longer.
            return pl.col(alias).cast(pl.Int64) if len(stored_types) > 1 else pl.col(alias)
        if not scanning.can_be_key(dtype):
            raise self._wrong_type(alias, dtype, table, "keys")
        return self._key_spelling.of_column(alias, dtype, table)

    def _wrong_type(
        self, alias: str, dtype: pl.DataType, table: ScannedTable, needed: str
    ) -> GiniError:
        return GiniError(
            f"Column {quoted(self.columns[alias])} of {table.label} holds {dtype}, not {needed}.",
            "Choose another column, or convert it.",
        )

    def _apply_conditions(self, is_joined: bool) -> None:
        for alias, condition in self._selection.conditions.items():
            if alias not in self.columns:
                continue
            from gini_cli.prepare import choosing  # a plain score need not load dates

            if condition.is_comparison:
                frames = choosing.apply_comparison(
                    self._frames, self.tables, alias, condition, self._options
                )
            else:
                frames, notices = choosing.apply_equality(
                    self._frames, self.tables, alias, condition, self._key_spelling.kind(alias)
                )
                self.notices += notices
            passes = pl.col(alias).fill_null(True)
            if is_joined:
                values = [pl.when(passes).then(name).alias(name) for name in self._value_columns]
                self._frames = [frame.with_columns(values) for frame in frames]
            elif condition.is_comparison:
                self._frames = [frame.filter(passes) for frame in frames]
            else:
                self._frames = [frame.filter(passes).drop(alias) for frame in frames]

    def _drop_totals(self, unfiltered: Sequence[pl.LazyFrame]) -> None:
        is_filtered = unfiltered is not self._frames
        with reading(self._label):
            figures = totals.with_figures(
                unfiltered, self.tables, self._value_columns, self._options
            )
        frames = []
        for all_rows, frame, table, lacking in zip(
            figures, self._frames, self.tables, self.lacking, strict=True
        ):
            columns = [alias for alias in self._value_columns if alias not in lacking]
            chosen_rows = frame if is_filtered else all_rows
            total_rows = totals.rows_to_drop(all_rows, chosen_rows, table, columns, self._options)
            if total_rows:
                self.totals_dropped += len(total_rows)
                frame = frame.filter(~pl.col(ROW).is_in(total_rows))
            frames.append(frame)
        self._frames = frames

    def _derive_periods_and_bands(self) -> None:
        for alias, segmenting in self._selection.segmentings.items():
            if alias in self.columns and alias in self._compared_columns:
                from gini_cli.prepare import choosing

                self._frames = choosing.segment_keys(
                    self._frames, self.tables, alias, segmenting, self._options
                )

    def _find_grades(self) -> None:
        """Sets `grades`, and spells the columns that hold grades as keys."""
        self.grades = self._grade_finder.find_scales(self._frames, self._key_spelling)
        if self.grades:
            self._frames = self._key_spelling.applied_to(self._frames, list(self.grades))

    def _parse_numbers(self) -> list[pl.LazyFrame]:
        """Returns each table's frame with its text as numbers, and with PART."""
        text_columns = list(map(self._text_columns, self._frames, self.tables))
        texts = part_numbers.survey(self._frames, self.tables, text_columns)
        # Where a table leaves its decimal mark in doubt, the others of its kind may settle it.
        marks_by_kind = defaultdict[str | None, set[str]](set)
        for text, table in zip(texts, self.tables, strict=True):
            marks_by_kind[table.usual_mark] |= text.marks
        formats = []
        for text, table in zip(texts, self.tables, strict=True):
            with reading(table.label):
                formats.append(text.formats(self._options.decimal, marks_by_kind[table.usual_mark]))
        frames = []
        for part, frame in enumerate(part_numbers.parsed(texts, self.tables, formats)):
            self.notices_by_table[part] += tuple(texts[part].notices)
            if formats[part]:
                frame = self._keep_parsed(frame, self.tables[part], formats[part])
            frames.append(frame.with_columns(pl.lit(part, pl.UInt32).alias(PART)))
        return frames

    def _text_columns(self, frame: pl.LazyFrame, table: ScannedTable) -> dict[str, NumberColumn]:
        schema = frame.collect_schema()
        columns = {}
        for alias in self._value_columns:
            if schema[alias] == pl.String and alias not in self.grades:
                remedy = table.likely_misreading or self._remedy_for_text(alias)
                columns[alias] = NumberColumn(self.columns[alias], remedy)
        return columns

    def _remedy_for_text(self, alias: str) -> str:
        if alias == OBS:
            return _OBS_REMEDY
        if alias in self._predictions:
            return _PREDICTION_REMEDY
        return "Correct it."

    def _keep_parsed(
        self, frame: pl.LazyFrame, table: ScannedTable, formats: Sequence[NumberFormat]
    ) -> pl.LazyFrame:
        """Says which marks were found, and sees to it that the text is parsed only once."""
        marks = {self.columns[each.alias]: each.mark for each in formats}
        found = ", ".join(f"{mark!r} in {name}" for name, mark in marks.items())
        self._workspace.monitor.detected(f"{table.label}: decimal mark {found}")
        if table.is_held:
            return frame
        with reading(table.label):
            return self._workspace.keep(frame, table.rows)


def _limit_columns(selection: Selection) -> list[str]:
    """Returns the columns that --where compares with a limit."""
    return [alias for alias, test in selection.conditions.items() if test.is_comparison]


def _compared_columns(selection: Selection) -> set[str]:
    """Returns the columns of numbers or dates that choose rows, periods or bands."""
    aliases = set(_limit_columns(selection))
    for alias, segmenting in selection.segmentings.items():
        if segmenting.period or segmenting.cuts or segmenting.band_count:
            aliases.add(alias)
    return aliases
