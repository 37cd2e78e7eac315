"""The columns of an input's tables as keys, spelt alike in every table of every input."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from gini_cli.options import DataOptions
from gini_cli.prepare import labels
from gini_cli.read import many_parts
from gini_cli.read.table import ScannedTable
from gini_cli.values import spelling

#: For each column, the types in which the tables of all inputs store it.
StoredTypes = Mapping[str, set[pl.DataType]]


class KeySpelling:
    """Spells the keys of one input, whose tables have been scanned."""

    def __init__(
        self,
        tables: Sequence[ScannedTable],
        columns: Iterable[str],
        types: StoredTypes,
        options: DataOptions,
    ) -> None:
        self._tables = tables
        self._types = types
        self._decimal_mark = options.decimal
        #: For each column, the value behind each of its labels in a Stata or SPSS file.
        self._value_labels = {alias: labels.codes_by_label(tables, alias) for alias in columns}

    def kind(self, alias: str) -> spelling.Kind:
        return spelling.kind_of(self._types[alias])

    def of_column(self, alias: str, dtype: pl.DataType, table: ScannedTable) -> pl.Expr:
        """Returns a column of this table as keys."""
        decimal_mark = self._decimal_mark or table.usual_mark
        key = spelling.as_key(pl.col(alias), dtype, self.kind(alias), decimal_mark)
        value_labels = self._value_labels[alias]
        if value_labels and not dtype.is_numeric():
            # One part may have the label where another has its value.
            key = key.replace(value_labels)
        return key.alias(alias)

    def of_user_text(self, alias: str, text: str) -> str:
        """Returns the key that a value which the user typed has in this column."""
        value = labels.code_of_label(self._tables, alias, text)
        return spelling.key_of_user_text(value, self.kind(alias)) or ""

    def applied_to(
        self, frames: Sequence[pl.LazyFrame], aliases: Sequence[str]
    ) -> list[pl.LazyFrame]:
        """Returns each table's frame with these columns as keys."""

        def spell(frame: pl.LazyFrame, part: int) -> pl.LazyFrame:
            schema, table = frame.collect_schema(), self._tables[part]
            return frame.with_columns(
                self.of_column(alias, schema[alias], table) for alias in aliases
            )

        marks = [table.usual_mark for table in self._tables]
        return many_parts.changed(frames, self._tables, spell, marks)

    def stacked(self, frames: Sequence[pl.LazyFrame], aliases: Sequence[str]) -> pl.LazyFrame:
        """Returns just these columns of all the tables' frames, as keys."""
        keys = self.applied_to([frame.select(aliases) for frame in frames], aliases)
        return many_parts.stacked(keys, self._tables)
