"""The one rule for which of a column's values a message may show.

A message ends up in logs and in saved results. If few rows share a value, it may name a person or
an account, so only its form is shown: DE89 3704 is XX## ####.
"""

import re
from collections.abc import Iterable
from typing import TypeVar, cast

import polars as pl

#: In a frame of distinct values, the column with the number of rows that have each.
ROWS_WITH_VALUE = "rows_with_value"

_MOST_CATEGORIES = 100
_FEWEST_IDENTIFIERS = 5
_Value = TypeVar("_Value", bound=str | None)


def values_to_show(values: Iterable[_Value], frame: pl.LazyFrame, column: str) -> list[_Value]:
    """Returns these values of the frame's column, or their forms if it is nearly unique."""
    row_count = pl.len()
    if ROWS_WITH_VALUE in frame.collect_schema():
        row_count = pl.col(ROWS_WITH_VALUE).sum()
    present = frame.drop_nulls(column)
    distinct, rows = present.select(pl.col(column).n_unique(), row_count).collect().row(0)
    is_nearly_unique = distinct >= _FEWEST_IDENTIFIERS and 2 * distinct > rows
    # A customer with a row for each month is still a customer.
    if is_nearly_unique or distinct > _MOST_CATEGORIES:
        return list(dict.fromkeys(cast(_Value, value and _form_of(str(value))) for value in values))
    return list(values)


def _form_of(value: str) -> str:
    """Returns a text with # for each digit, X for each capital and x for any other letter."""
    letters = re.sub(r"[^\W\d_]", lambda letter: "X" if letter[0].isupper() else "x", value)
    return re.sub(r"\d", "#", letters)
