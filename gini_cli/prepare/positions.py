"""The key of --on row: each row's position in its input, or among the rows of its model."""

from collections import Counter
from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.columns.selection import MODEL
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.phrasing import flag
from gini_cli.read.table import ROW, ScannedTable

#: The number of rows of each model. A table that is not long has them all under None.
RowCounts = Mapping[str | None, int]


def with_positions(
    frames: Sequence[pl.LazyFrame], alias: str
) -> tuple[list[pl.LazyFrame], RowCounts]:
    """Numbers the rows of an input's parts from 1, going on from one part to the next."""
    counts: Counter[str | None] = Counter()
    numbered = []
    for frame in frames:
        if MODEL in frame.collect_schema():
            rows_before = pl.col(MODEL).replace_strict(
                dict(counts), default=0, return_dtype=pl.Int64
            )
            in_part = pl.int_range(1, pl.len() + 1).over(MODEL)
            numbered.append(frame.with_columns((rows_before + in_part).alias(alias)))
            with_model = frame.drop_nulls(MODEL)
            counts.update(dict(with_model.group_by(MODEL).len().sort(MODEL).collect().rows()))
        else:
            indexed = frame.with_row_index(alias, offset=counts[None] + 1)
            numbered.append(indexed.cast({alias: pl.Int64}))
            counts[None] += frame.select(pl.len()).collect().item()
    return numbered, counts


def check_no_blank_rows(frame: pl.LazyFrame, table: ScannedTable) -> None:
    """Raises an error if a table of one column has a blank row, which may be a missing value.

    The reader passes over it, so each later row would be matched with the wrong one.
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


def check_equal_lengths(counts_by_input: Sequence[tuple[str, RowCounts]]) -> None:
    """Raises an error unless all inputs, given by their labels, and all models are equally long."""
    lengths = []
    for label, counts in counts_by_input:
        for model, rows in counts.items():
            lengths.append((label if model is None else f"the model {quoted(model)}", rows))
    for owner, rows in lengths[1:]:
        first_owner, first_rows = lengths[0]
        if rows != first_rows:
            raise GiniError(
                f"{flag('--on', 'row')} matches rows by position, but {first_owner} has "
                f"{counted(first_rows, 'row')} and {owner} has {rows:,}.",
                f"Write both with the same rows in the same order, or give {flag('--on')} a "
                "column that names each case.",
            )
