"""Several tables as one frame of numbers and keys, in which each row knows where it is from."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import OBS, WEIGHT, Selection
from gini_cli.engines.local import labels
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.readers.tables import ROW, Table, reading
from gini_cli.readers.text.numbers import LARGEST_EXACT_INTEGER, NumberColumn, TextNumbers
from gini_cli.runtime.workspace import Workspace

PART = "part"  # an index into the list of tables
_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum, pl.Binary)
_SHORT_INTEGERS = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
_REMEDIES = {
    OBS: "Correct it, or give --positive LABEL if the response is a label.",
    WEIGHT: "Correct it.",
}
_PREDICTION_REMEDY = "Correct it, or list the grades with --order if the prediction is a grade."


class Parts:
    """The tables of one run, read in step."""

    def __init__(
        self, tables: Sequence[Table], selection: Selection, options: DataOptions, space: Workspace
    ) -> None:
        self.tables = tables
        self.notices: list[Notice] = []
        self._selection, self._options, self._workspace = selection, options, space
        self._keys = [*selection.by, *selection.cluster, *selection.where]
        if options.positive is not None:
            self._keys.append(OBS)
        # Grades can be told from numbers only by their text.
        maybe_graded = [model.column for model in selection.models] if options.order else []
        numeric = selection.values.keys() - self._keys - set(maybe_graded)
        positions = [self._positions(table) for table in tables]  # fail before the slow reads
        self._frames = [
            self._scan(table, found, numeric)
            for table, found in zip(tables, positions, strict=True)
        ]
        self._apply_where()
        self.graded: set[str] = set()
        if options.order:
            self.graded = self._find_graded(maybe_graded, options.order)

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
        return pl.concat(self._with_common_types(frames), how="vertical_relaxed")

    def blame(self) -> None:
        """After a failed read of all parts, raises the error that names the one at fault."""
        for frame, table in zip(self._frames, self.tables, strict=True):
            with reading(table.label):
                frame.select(pl.all().hash().max()).collect()

    def _positions(self, table: Table) -> dict[str, int]:
        available = table.all_names
        return {
            alias: names.find_column(name, available, table.label)
            for alias, name in self._selection.columns.items()
        }

    def _scan(
        self, table: Table, positions: Mapping[str, int], numeric: Collection[str]
    ) -> pl.LazyFrame:
        self._workspace.monitor.stage(f"Reading {table.label}")
        own = {alias: index for alias, index in positions.items() if index < len(table.names)}
        if not own:
            raise GiniError(f"{table.label} has none of the columns. Check the names and the path.")
        available = table.all_names
        from_folders = {
            alias: pl.lit(table.source.partitions[available[index]], pl.String)
            for alias, index in positions.items()
            if alias not in own
        }
        with reading(table.label):
            frame = table.scan(own, numeric).with_columns(**from_folders).select(ROW, *positions)
        schema = frame.collect_schema()
        return frame.with_columns(self._normalised(a, schema[a], table) for a in positions)

    def _normalised(self, alias: str, dtype: pl.DataType, table: Table) -> pl.Expr:
        """A column as trimmed text or as a type that sorts and adds."""
        is_key = alias in self._keys
        if alias in self._selection.by | self._selection.cluster and dtype in _SHORT_INTEGERS:
            return pl.col(alias)  # each has one spelling, and text would take longer
        if dtype in _TEXT_TYPES or (is_key and not dtype.is_nested() and dtype != pl.Duration):
            return labels.as_text(alias, dtype).alias(alias)
        if dtype in (pl.Boolean, pl.Null):
            return pl.col(alias).cast(pl.Int8)
        if dtype == pl.Float16:
            return pl.col(alias).cast(pl.Float32)
        if dtype.is_numeric():
            return pl.col(alias)
        raise GiniError(
            f"Column {quoted(self._selection.columns[alias])} of {table.label} holds {dtype}, "
            f"not {'keys' if is_key else 'numbers'}. Choose another column, or convert it."
        )

    def _apply_where(self) -> None:
        for alias, name in self._selection.where.items():
            value = self._options.where[name]
            keys = pl.concat(frame.select(alias) for frame in self._frames)
            test = labels.equals(alias, value)
            with reading(self.tables[0].label if len(self.tables) == 1 else "An input"):
                matches = keys.filter(test).head(1).collect()
                twins = keys.filter(labels.is_twin(alias, value)).head(1).collect()
            if matches.is_empty():
                raise GiniError(
                    f"--where {name}={value} matches no row. "
                    f"The values of {quoted(name)} are {listed(labels.values_of(keys, alias))}."
                )
            if not twins.is_empty():
                self.notices += labels.twin_notice(name, [str(value).strip(), twins.item()])
            self._frames = [frame.filter(test).drop(alias) for frame in self._frames]

    def _find_graded(self, columns: list[str], order: Sequence[str]) -> set[str]:
        texts = pl.concat(_as_texts(frame, columns).select(columns) for frame in self._frames)
        graded = labels.find_graded(texts, columns, order)
        self._frames = [_as_texts(frame, graded) for frame in self._frames]
        return graded

    def _text_numbers(self, frame: pl.LazyFrame, table: Table) -> TextNumbers:
        schema = frame.collect_schema()
        columns = {
            alias: NumberColumn(name, _REMEDIES.get(alias, _PREDICTION_REMEDY))
            for alias, name in self._selection.values.items()
            if schema[alias] == pl.String and alias not in (*self._keys, *self.graded)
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

    def _with_common_types(self, frames: list[pl.LazyFrame]) -> list[pl.LazyFrame]:
        """Casts each column that differs between parts to a type that holds all of them."""
        schemas = [frame.collect_schema() for frame in frames]
        casts: dict[str, pl.DataType] = {}
        for alias, name in self._selection.values.items():
            types = {schema[alias] for schema in schemas}
            if len(types) > 1 and all(dtype.is_integer() for dtype in types):
                casts[alias] = pl.Int128()
            elif len(types) > 1 and any(dtype.is_float() for dtype in types):
                casts[alias] = pl.Float64()
                whole = [f for f, s in zip(frames, schemas, strict=True) if s[alias].is_integer()]
                too_long = (pl.col(alias).cast(pl.Float64).abs() >= LARGEST_EXACT_INTEGER).any()
                if any(frame.select(too_long).collect().item() for frame in whole):
                    raise GiniError(
                        f"Column {quoted(name)} has floats in some parts and, in others, integers "
                        "too long for a float. Write all parts with one type."
                    )
        return [frame.cast(dict(casts.items())) for frame in frames]


def _as_texts(frame: pl.LazyFrame, columns: Collection[str]) -> pl.LazyFrame:
    schema = frame.collect_schema()
    return frame.with_columns(labels.as_text(name, schema[name]).alias(name) for name in columns)
