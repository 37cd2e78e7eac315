"""The tables of one source as one frame of numbers and keys, each row knowing where it is from."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.columns.selection import MODEL, OBS, WEIGHT, Selection
from gini_cli.engines.common import choosing, labels, spelling, total_rows
from gini_cli.engines.local.preparing import common_types, scanning
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.readers.tables import ROW, Table, reading
from gini_cli.readers.text.numbers import NumberColumn, TextNumbers
from gini_cli.runtime.workspace import Workspace

PART = "part"  # an index into the list of tables
_SHORT_INTEGERS = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
_OBS_REMEDY = "Correct it, or give --positive LABEL if the response is a label."
_PREDICTION_REMEDY = "Correct it, or list the grades with --order if the prediction is a grade."

#: The types in which the parts of all sources store each column.
Types = Mapping[str, set[pl.DataType]]


class Parts:
    """DATA or a joined file. It is scanned at once, and combined when all types are known."""

    def __init__(
        self,
        tables: Sequence[Table],
        columns: Mapping[str, str],
        selection: Selection,
        options: DataOptions,
        workspace: Workspace,
    ) -> None:
        self.tables, self.columns = tables, columns
        self.notices: list[Notice] = []
        #: For each column that holds grades, their keys from the lowest risk up.
        self.grades: dict[str, list[str]] = {}
        #: The number of rows that --drop-totals has left out.
        self.totals_dropped = sum(table.totals_dropped for table in tables)
        self._selection, self._options, self._workspace = selection, options, workspace
        self._label = tables[0].label if len(tables) == 1 else "An input"
        is_labelled = options.positive is not None
        self._values = [
            a for a in selection.values if a in columns and not (a == OBS and is_labelled)
        ]
        #: Numbers or dates that choose rows or segments.
        self._ordered = [a for a, c in selection.conditions.items() if c.is_comparison]
        self._ordered += [a for a, s in selection.segmentings.items() if s.period or s.cuts]
        # Grades can be told from numbers only by their text.
        models = (model.column for model in selection.models)
        self._maybe_graded = [alias for alias in models if options.order and alias in columns]
        numeric = set(self._values) - set(self._maybe_graded)
        places = [scanning.find(table, columns) for table in tables]  # fail before the slow reads
        self._frames = []
        for table, found in zip(tables, places, strict=True):
            workspace.monitor.stage(f"Reading {table.label}")
            self._frames.append(scanning.scan(table, found, numeric))
        self._codes = {
            a: {k: v for t in tables for k, v in t.value_labels(a).items()} for a in columns
        }
        self.schemas = [frame.collect_schema() for frame in self._frames]

    @property
    def rows(self) -> int:
        """An upper bound, since --where is not counted."""
        return sum(table.rows for table in self.tables)

    def combined(self, types: Types, *, filters: bool) -> pl.LazyFrame:
        """PART, ROW, the keys and the values: labels and grades as text, the rest numbers.

        A comparison's column says whether the row passed, and is null where that is not known.
        A source that does not filter keeps such a column for every condition, and blanks the
        values of the rows that fail.
        """
        self._types = types
        self._frames = [
            frame.with_columns(self._normalised(a, schema[a], table) for a in self.columns)
            for frame, schema, table in zip(self._frames, self.schemas, self.tables, strict=True)
        ]
        unfiltered = self._frames
        with reading(self._label):
            self._apply_conditions(filters)
        if self._options.skip_footer != 0:
            self._frames = list(map(self._without_totals, unfiltered, self._frames, self.tables))
        with reading(self._label):
            self._derive_keys()
        texts = list(map(self._text_numbers, self._frames, self.tables))
        marks = defaultdict[str | None, set[str]](set)  # parts of one kind speak for each other
        for text, table in zip(texts, self.tables, strict=True):
            marks[table.usual_mark] |= text.marks
        frames = [
            self._parsed(text, table, marks[table.usual_mark]).with_columns(
                pl.lit(index, pl.UInt32).alias(PART)
            )
            for index, (text, table) in enumerate(zip(texts, self.tables, strict=True))
        ]
        if len(frames) == 1:
            return frames[0]
        frames = common_types.unified(frames, {a: self.columns[a] for a in self._values})
        return pl.concat(frames, how="vertical_relaxed")

    def raise_for_bad_file(self) -> None:
        """After a failed read of all parts, raises the error that names the one at fault."""
        for frame, table in zip(self._frames, self.tables, strict=True):
            with reading(table.label):
                frame.select(pl.all().hash().max()).collect()

    def _normalised(self, alias: str, dtype: pl.DataType, table: Table) -> pl.Expr:
        is_key = alias not in self._values and alias not in self._ordered
        only_groups = is_key and alias not in (OBS, MODEL, *self._selection.conditions)
        if only_groups and all(each in _SHORT_INTEGERS for each in self._types[alias]):
            # Each has one spelling, and text would take longer.
            return pl.col(alias).cast(pl.Int64) if len(self._types[alias]) > 1 else pl.col(alias)
        if is_key and scanning.can_be_key(dtype):
            return self._key(alias, dtype, table)
        if alias in self._ordered and dtype in (pl.Date, pl.Datetime):
            return pl.col(alias)
        if not is_key and (value := scanning.as_value(alias, dtype)) is not None:
            return value.alias(alias)
        raise GiniError(
            f"Column {quoted(self.columns[alias])} of {table.label} holds {dtype}, "
            f"not {'keys' if is_key else 'numbers'}. Choose another column, or convert it."
        )

    def _kind(self, alias: str) -> spelling.Kind:
        return spelling.kind_of(self._types[alias])

    def _key(self, alias: str, dtype: pl.DataType, table: Table) -> pl.Expr:
        mark = self._options.decimal or table.usual_mark
        key = spelling.as_key(pl.col(alias), dtype, self._kind(alias), mark)
        if not dtype.is_numeric() and (codes := self._codes.get(alias)):
            key = key.replace(codes)  # one part may have the label where another has its value
        return key.alias(alias)

    def _apply_conditions(self, filters: bool) -> None:
        for alias, condition in self._selection.conditions.items():
            if alias not in self.columns:
                continue
            given = (self._frames, self.tables, alias, condition)
            if condition.is_comparison:
                frames = choosing.apply_comparison(*given, self._options)
            else:
                frames, notices = choosing.apply_equality(*given, self._kind(alias))
                self.notices += notices
            passes = pl.col(alias).fill_null(True)
            if not filters:
                blanked = [pl.when(passes).then(name).alias(name) for name in self._values]
                self._frames = [frame.with_columns(blanked) for frame in frames]
                continue
            spent = [] if condition.is_comparison else [alias]
            self._frames = [frame.filter(passes).drop(spent) for frame in frames]

    def _without_totals(
        self, whole: pl.LazyFrame, frame: pl.LazyFrame, table: Table
    ) -> pl.LazyFrame:
        """A total that --where lets through is mostly the sum of rows that it does not."""
        with reading(table.label):
            found: dict[int, str] = {}
            for rows in [whole] if frame is whole else [whole, frame]:
                found |= total_rows.find_labelled(
                    rows, table, self._values, WEIGHT, self._options.decimal
                )
            kept = frame.select(ROW).filter(pl.col(ROW).is_in(list(found)))
            totals = {row: found[row] for row in kept.collect()[ROW].sort()} if found else {}
        if totals and not self._options.drop_totals:
            (row, label), *others = totals.items()
            more = f", like {counted(len(others), 'more row')}" if others else ""
            keep = "change the label" if self._options.skip_footer else "--skip-footer 0"
            raise GiniError(
                f"The row labelled {quoted(label)} at {table.locate(row)} is the total of other "
                f"rows{more}. Give --drop-totals to leave such rows out, or {keep} to keep them."
            )
        self.totals_dropped += len(totals)
        return frame.filter(~pl.col(ROW).is_in(list(totals))) if totals else frame

    def _derive_keys(self) -> None:
        """Periods, bands and grades."""
        for alias, by in self._selection.segmentings.items():
            if alias in self.columns and alias in self._ordered:
                self._frames = choosing.segment_keys(
                    self._frames, self.tables, alias, by, self._options
                )
        if not self._maybe_graded:
            return

        def as_keys(aliases: Sequence[str]) -> list[pl.LazyFrame]:
            return [
                frame.with_columns(self._key(a, frame.collect_schema()[a], table) for a in aliases)
                for frame, table in zip(self._frames, self.tables, strict=True)
            ]

        orders = {
            alias: [
                spelling.key_of_user_text(
                    labels.code_of_label(self.tables, alias, grade), self._kind(alias)
                )
                or ""
                for grade in self._options.order or ()
            ]
            for alias in self._maybe_graded
        }
        texts = pl.concat(frame.select(list(orders)) for frame in as_keys(list(orders)))
        self.grades = labels.find_graded(texts, orders)
        self._frames = as_keys(list(self.grades))

    def _text_numbers(self, frame: pl.LazyFrame, table: Table) -> TextNumbers:
        schema = frame.collect_schema()
        remedies = {OBS: _OBS_REMEDY} | {
            m.column: _PREDICTION_REMEDY for m in self._selection.models
        }
        columns = {
            alias: NumberColumn(
                self.columns[alias], table.likely_misreading or remedies.get(alias, "Correct it.")
            )
            for alias in self._values
            if schema[alias] == pl.String and alias not in self.grades
        }
        with reading(table.label):
            return TextNumbers(frame, columns, table)

    def _parsed(self, text: TextNumbers, table: Table, marks_elsewhere: set[str]) -> pl.LazyFrame:
        with reading(table.label):
            frame, marks = text.parsed(self._options.decimal, marks_elsewhere)
            if not marks:
                return frame
            found = ", ".join(f"{mark!r} in {name}" for name, mark in marks.items())
            self._workspace.monitor.detected(f"{table.label}: decimal mark {found}")
            return self._workspace.keep(frame, table.rows)
