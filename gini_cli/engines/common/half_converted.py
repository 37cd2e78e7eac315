"""Dates of which a spreadsheet has converted only some, with day and month swapped.

A spreadsheet that expects the month first makes 2 June of 06/02/2024, and leaves 23/02/2024 as
text. So no converted cell has a day above 12, and every cell that is still text has one.
"""

import polars as pl

from gini_cli.errors import GiniError, quoted
from gini_cli.readers.tables import ROW, Table

_CONVERTED = r"^\d{4}-(\d\d)-(\d\d)\b"
_STILL_TEXT = r"^(\d\d?)[-/](\d\d?)[-/](?:\d{4}|\d\d)\b"
_MONTHS = 12
# Outside a workbook nothing shows that a cell was converted, so chance must be ruled out.
_FEWEST_DAYS_IN_TEXT_FILE = 5


def check(frame: pl.LazyFrame, alias: str, name: str, table: Table) -> None:
    """Raises an error if this column of text has such dates."""
    text = pl.col(alias)
    month, day = _two_numbers(text, _CONVERTED)
    larger_in_text = pl.max_horizontal(_two_numbers(text, _STILL_TEXT))
    is_changed_by_swap = month != day
    fewest_days = 1 if table.sheet else _FEWEST_DAYS_IN_TEXT_FILE
    changed_days = pl.when(is_changed_by_swap).then(month * 100 + day).drop_nulls().n_unique()
    is_half_converted = (
        (day.max() <= _MONTHS) & (larger_in_text.min() > _MONTHS) & (changed_days >= fewest_days)
    )
    if not frame.select(is_half_converted).collect().item():
        return
    converted, row = frame.filter(is_changed_by_swap).select(alias, ROW).head(1).collect().row(0)
    still_text = frame.filter(larger_in_text.is_not_null()).select(alias).head(1).collect().item()
    raise GiniError(
        f"Column {quoted(name)} has dates such as {quoted(converted)} at "
        f"{table.locate(row, alias)}, none with a day above 12, and text such as "
        f"{quoted(still_text)}. A spreadsheet has probably swapped day and month in the cells "
        "that it could convert.",
        "Score the file that the spreadsheet opened, or import that again with the column as text.",
    )


def _two_numbers(text: pl.Expr, pattern: str) -> list[pl.Expr]:
    return [text.str.extract(pattern, group).cast(pl.Int32, strict=False) for group in (1, 2)]
