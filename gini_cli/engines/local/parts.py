"""Several tables as one frame of numbers and keys, in which each row knows where it is from."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Selection
from gini_cli.engines.local import common_types, labels, scanning, spelling, total_rows
from gini_cli.errors import GiniError, counted, listed, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.readers.tables import ROW, Table, reading
from gini_cli.readers.text.numbers import NumberColumn, TextNumbers
from gini_cli.runtime.workspace import Workspace

PART = "part"  # an index into the list of tables
_SHORT_INTEGERS = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
_OBS_REMEDY = "Correct it, or give --positive LABEL if the response is a label."
_PREDICTION_REMEDY = "Correct it, or list the grades with --order if the prediction is a grade."


class Parts:
    """The tables of one run, read in step."""

    def __init__(
        self, tables: Sequence[Table], selection: Selection, options: DataOptions, space: Workspace
    ) -> None:
        self.tables = tables
        self.notices: list[Notice] = []
        #: For each column that holds grades, their keys from the lowest risk up.
        self.grades: dict[str, list[str]] = {}
        self._selection, self._options, self._workspace = selection, options, space
        self._keys = [*selection.by, *selection.cluster, *selection.where]
        if options.positive is not None:
            self._keys.append(OBS)
        # Grades can be told from numbers only by their text.
        maybe_graded = [model.column for model in selection.models] if options.order else []
        numeric = selection.values.keys() - self._keys - set(maybe_graded)
        positions = [scanning.find(table, selection.columns) for table in tables]  # fail early
        self._frames = []
        for table, found in zip(tables, positions, strict=True):
            space.monitor.stage(f"Reading {table.label}")
            self._frames.append(scanning.scan(table, found, numeric))
        schemas = [frame.collect_schema() for frame in self._frames]
        self.kinds = {a: spelling.kind_of({s[a] for s in schemas}) for a in selection.columns}
        self._frames = [
            frame.with_columns(self._normalised(a, schema[a], table) for a in selection.columns)
            for frame, schema, table in zip(self._frames, schemas, tables, strict=True)
        ]
        self._apply_where()
        #: The number of rows that --drop-totals has left out.
        self.totals_dropped = sum(table.totals_dropped for table in tables)
        if options.skip_footer != 0:
            self._frames = list(map(self._without_totals, self._frames, tables))
        if options.order:
            self._find_grades(maybe_graded, options.order)

    @property
    def rows(self) -> int:
        """An upper bound, since --where is not yet counted."""
        return sum(table.rows for table in self.tables)

    def combined(self) -> pl.LazyFrame:
        """PART, ROW, the keys and the values: labels and grades as text, the rest numbers."""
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
        frames = common_types.unified(frames, self._selection.values)
        return pl.concat(frames, how="vertical_relaxed")

    def blame(self) -> None:
        """After a failed read of all parts, raises the error that names the one at fault."""
        for frame, table in zip(self._frames, self.tables, strict=True):
            with reading(table.label):
                frame.select(pl.all().hash().max()).collect()

    def _normalised(self, alias: str, dtype: pl.DataType, table: Table) -> pl.Expr:
        is_key, selection = alias in self._keys, self._selection
        is_grouping = alias in selection.by or alias in selection.cluster
        if is_grouping and dtype in _SHORT_INTEGERS and self.kinds[alias] == "number":
            return pl.col(alias)  # each has one spelling, and text would take longer
        if is_key and scanning.can_be_key(dtype):
            return self._key(alias, dtype, table)
        if not is_key and (value := scanning.as_value(alias, dtype)) is not None:
            return value.alias(alias)
        raise GiniError(
            f"Column {quoted(selection.columns[alias])} of {table.label} holds {dtype}, "
            f"not {'keys' if is_key else 'numbers'}. Choose another column, or convert it."
        )

    def _key(self, alias: str, dtype: pl.DataType, table: Table) -> pl.Expr:
        mark = self._options.decimal or table.usual_mark
        return spelling.as_key(pl.col(alias), dtype, self.kinds[alias], mark).alias(alias)

    def _apply_where(self) -> None:
        for alias, name in self._selection.where.items():
            value = self._options.where[name]
            key = spelling.typed_key(value, self.kinds[alias])
            keys = pl.concat(frame.select(alias) for frame in self._frames)
            test = labels.equals(alias, key)
            with reading(self.tables[0].label if len(self.tables) == 1 else "An input"):
                matches = keys.filter(test).head(1).collect()
                lookalikes = keys.filter(spelling.is_lookalike(alias, key or "") & ~test)
                others = lookalikes.head(1).collect().to_series()
            if matches.is_empty():
                values = labels.values_of(keys, alias)
                hints = (f" {notice.text}" for notice in labels.on_encoding(self.tables, values))
                raise GiniError(
                    f"--where {name}={value} matches no row. "
                    f"The values of {quoted(name)} are {listed(values)}.{''.join(hints)}"
                )
            self.notices += spelling.lookalike_notice(name, [key, *others])
            self._frames = [frame.filter(test).drop(alias) for frame in self._frames]

    def _without_totals(self, frame: pl.LazyFrame, table: Table) -> pl.LazyFrame:
        columns = [alias for alias in self._selection.values if alias not in self._keys]
        with reading(table.label):
            totals = total_rows.labelled(frame, table, columns, WEIGHT, self._options.decimal)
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

    def _find_grades(self, columns: list[str], order: Sequence[str]) -> None:
        def as_keys(aliases: Sequence[str]) -> list[pl.LazyFrame]:
            return [
                frame.with_columns(self._key(a, frame.collect_schema()[a], table) for a in aliases)
                for frame, table in zip(self._frames, self.tables, strict=True)
            ]

        orders = {
            alias: [spelling.typed_key(grade, self.kinds[alias]) or "" for grade in order]
            for alias in columns
        }
        texts = pl.concat(frame.select(columns) for frame in as_keys(columns))
        self.grades = labels.find_graded(texts, orders)
        self._frames = as_keys(list(self.grades))

    def _text_numbers(self, frame: pl.LazyFrame, table: Table) -> TextNumbers:
        schema = frame.collect_schema()
        remedies = {OBS: _OBS_REMEDY} | {
            m.column: _PREDICTION_REMEDY for m in self._selection.models
        }
        columns = {
            alias: NumberColumn(name, table.likely_misreading or remedies.get(alias, "Correct it."))
            for alias, name in self._selection.values.items()
            if schema[alias] == pl.String and alias not in (*self._keys, *self.grades)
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
