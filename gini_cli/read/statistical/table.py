"""A SAS, Stata or SPSS file as a table, with its dates and its value labels."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from gini_cli.read.encoding import check_width
from gini_cli.read.sources import Source
from gini_cli.read.statistical import dates
from gini_cli.read.statistical.decoding import StatisticalFile
from gini_cli.read.table import ROW, TEXT_SAMPLE_ROWS, Table, TypedTable
from gini_cli.runtime import memory
from gini_cli.runtime.workspace import Workspace

# A larger batch saves little time, and Ctrl-C has to wait for its end.
_LARGEST_BATCH = 500 * memory.MB


class StatisticalTable(Table):
    def __init__(
        self,
        file: StatisticalFile,
        parse_format: dates.FormatParser,
        source: Source,
        workspace: Workspace,
    ) -> None:
        check_width(len(file.variables), source.label)
        super().__init__(source, [variable.name for variable in file.variables])
        self._file = file
        self._workspace = workspace
        self._text_positions = []
        self._date_formats = {}
        name_counts = Counter(self.names)
        for position, variable in enumerate(file.variables):
            if name_counts[variable.name] > 1:  # the library cannot pick such a column
                continue
            if variable.dtype == pl.String:
                self._text_positions.append(position)
                continue
            date_format = parse_format(variable.display_format)
            if date_format is not None:
                self._date_formats[position] = date_format

    @property
    def is_empty(self) -> bool:
        return not self.names or self._file.rows([0], start=0, most=1).is_empty()

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        # With no column to read, the first one still counts the rows.
        frame = self._read(sorted(set(columns.values())) or [0])
        self.rows = frame.select(pl.len()).collect().item()
        self.guessed_letters = frozenset(self._file.guessed_letters)
        chosen = [self._column(frame, position).alias(name) for name, position in columns.items()]
        return frame.with_row_index(ROW, offset=1).select(ROW, *chosen)

    def text_sample(self) -> pl.DataFrame:
        if not self._text_positions:
            return pl.DataFrame()
        sample = self._file.rows(self._text_positions, start=0, most=TEXT_SAMPLE_ROWS)
        return sample.rename(lambda position: self.names[int(position)])

    def total_labels(self) -> dict[int, str]:
        if not self.may_have_total or not self._text_positions:
            return {}
        return TypedTable(self._read(self._text_positions), self.source).total_labels()

    def value_labels(self, column: str) -> dict[str, str]:
        position = self.scanned.get(column)
        if position is None or position in self._date_formats:
            return {}
        return self._file.variables[position].value_labels

    def _read(self, positions: Sequence[int]) -> pl.LazyFrame:
        """Returns these columns. They are kept, as decoding is too slow to repeat for each pass."""
        most_bytes = min(_LARGEST_BATCH, self._workspace.room // 2)
        kept = []
        for batch in self._file.batches(positions, most_bytes):
            kept.append(self._workspace.keep(batch.lazy(), batch.height))
        return pl.concat(kept)

    def _column(self, frame: pl.LazyFrame, position: int) -> pl.Expr:
        column = pl.col(str(position))
        if position not in self._date_formats:
            return column
        column = column.cast(pl.Float64).fill_nan(None)
        lowest, highest = frame.select(lowest=column.min(), highest=column.max()).collect().row(0)
        if lowest is None:  # every value is missing, and 1 is valid in every format
            lowest = highest = 1
        return dates.converted(column, self._date_formats[position], lowest, highest)
