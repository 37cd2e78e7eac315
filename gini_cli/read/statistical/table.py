"""A SAS, Stata or SPSS file as a table, with its dates and its value labels."""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from gini_cli.read.encoding import check_width
from gini_cli.read.sources import Source
from gini_cli.read.statistical import dates
from gini_cli.read.statistical.decoding import StatisticalFile
from gini_cli.read.table import (
    ROW,
    TEXT_SAMPLE_ROWS,
    ColumnRequest,
    Scan,
    Table,
    count_rows,
    is_searched_for_totals,
    search_labels,
)
from gini_cli.runtime import memory
from gini_cli.runtime.workspace import Workspace

# A larger batch saves little time, and Ctrl-C has to wait for its end.
_LARGEST_BATCH = 500 * memory.MB


def statistical_table(
    file: StatisticalFile, parse_format: dates.FormatParser, source: Source, workspace: Workspace
) -> Table:
    check_width(len(file.variables), source.label)
    names = tuple(variable.name for variable in file.variables)
    text_positions = []
    date_formats = {}
    name_counts = Counter(names)
    for position, variable in enumerate(file.variables):
        if name_counts[variable.name] > 1:  # the library cannot pick such a column
            continue
        if variable.dtype == pl.String:
            text_positions.append(position)
        elif (date_format := parse_format(variable.display_format)) is not None:
            date_formats[position] = date_format

    def text_sample() -> pl.DataFrame:
        if not text_positions:
            return pl.DataFrame()
        sample = file.rows(text_positions, start=0, most=TEXT_SAMPLE_ROWS)
        return sample.rename(lambda position: names[int(position)])

    def total_labels(rows: int) -> dict[int, str]:
        if not is_searched_for_totals(rows) or not text_positions:
            return {}
        return search_labels(_decoded(file, text_positions, workspace), rows)

    def read(request: ColumnRequest) -> Scan:
        # With no column to read, the first one still counts the rows.
        frame = _decoded(file, sorted(set(request.positions.values())) or [0], workspace)
        rows = count_rows(frame)
        chosen = []
        code_labels = {}
        for alias, position in request.positions.items():
            column = pl.col(str(position))
            if position in date_formats:
                column = _as_dates(frame, column, date_formats[position])
            else:
                code_labels[alias] = file.variables[position].value_labels
            chosen.append(column.alias(alias))
        return Scan(
            frame=frame.with_row_index(ROW, offset=1).select(ROW, *chosen),
            rows=rows,
            text_sample=text_sample,
            total_labels=lambda: total_labels(rows),
            guessed_letters=frozenset(file.guessed_letters),
            code_labels=code_labels,
        )

    is_empty = not names or file.rows([0], start=0, most=1).is_empty()
    return Table(source=source, label=source.label, names=names, is_empty=is_empty, read=read)


def _decoded(file: StatisticalFile, positions: Sequence[int], workspace: Workspace) -> pl.LazyFrame:
    """Returns these columns. They are kept, as decoding is too slow to repeat for each pass."""
    batches = file.batches(positions, min(_LARGEST_BATCH, workspace.room // 2))
    return pl.concat([workspace.keep(batch.lazy(), batch.height) for batch in batches])


def _as_dates(frame: pl.LazyFrame, column: pl.Expr, date_format: dates.DateFormat) -> pl.Expr:
    column = column.cast(pl.Float64).fill_nan(None)
    lowest, highest = frame.select(lowest=column.min(), highest=column.max()).collect().row(0)
    if lowest is None:  # every value is missing, and 1 is valid in every format
        lowest = highest = 1
    return dates.converted(column, date_format, lowest, highest)
