"""Where each row came from, so that an error can name its file and its line."""

from typing import Any

import polars as pl

from gini_cli.read.table import ROW

PART = "part"  # the column with an index into the list of an input's tables
MOST_ROWS_IN_A_PART = 2**40


def row_id(part: str = PART, row: str = ROW) -> pl.Expr:
    """Returns one number for the columns of a part and a row, which rises through an input."""
    return pl.col(part).cast(pl.UInt64) * MOST_ROWS_IN_A_PART + pl.col(row).cast(pl.UInt64)


def first_row(frame: pl.LazyFrame) -> dict[str, Any]:
    """Returns the row that stands first in its input. A join keeps no order of its own."""
    return frame.bottom_k(1, by=row_id()).collect().row(0, named=True)
