"""Where each row came from, so that an error can name its file and its line."""

from collections.abc import Collection, Sequence
from typing import Any

import polars as pl

from gini_cli.read.table import ROW, ScannedTable

PART = "part"  # the column with an index into the list of an input's tables
MOST_ROWS_IN_A_PART = 2**40


def partner_row(input_number: int) -> str:
    """Returns the name of the column that holds a joined file's ROW. DATA is input 0."""
    return f"{ROW}{input_number}"


def partner_part(input_number: int) -> str:
    """Returns the name of the column that holds a joined file's PART."""
    return f"{PART}{input_number}"


def row_id(part: str, row: str) -> pl.Expr:
    """Returns one number for the columns of a part and a row, which rises through an input."""
    return pl.col(part).cast(pl.UInt64) * MOST_ROWS_IN_A_PART + pl.col(row).cast(pl.UInt64)


def first_row(frame: pl.LazyFrame, input_number: int = 0) -> dict[str, Any]:
    """Returns the row that stands first in this input. A join keeps no order of its own."""
    order = [row_id(PART, ROW)]
    if input_number > 0:
        in_file = row_id(partner_part(input_number), partner_row(input_number))
        order.insert(0, in_file.fill_null(pl.UInt64.max()))
    return frame.bottom_k(1, by=order).collect().row(0, named=True)


class Origins:
    """Finds the input that a column is read from, and a row's place in that input."""

    def __init__(
        self, tables: Sequence[Sequence[ScannedTable]], columns: Sequence[Collection[str]]
    ) -> None:
        """Both lists have an entry for each input, with DATA first."""
        self._tables = tables
        self._columns = columns

    def first_input_with(self, alias: str | None) -> int:
        """Returns the number of the first input that has this column, or 0 if none has it."""
        for input_number, columns in enumerate(self._columns):
            if alias in columns:
                return input_number
        return 0

    def locate(self, frame: pl.LazyFrame, test: pl.Expr, alias: str | None = None) -> str:
        """Says where the first row that passes a test is, in the file that has this column."""
        input_number = self.first_input_with(alias)
        row = first_row(frame.filter(test), input_number)
        if input_number > 0 and row[partner_row(input_number)] is not None:
            table = self._tables[input_number][int(row[partner_part(input_number)])]
            return table.locate(row[partner_row(input_number)], alias)
        return self._tables[0][int(row[PART])].locate(row[ROW], alias)
