"""A row of units, such as EUR and years, between a header and the data."""

import re
from collections.abc import Sequence

import polars as pl

from gini_cli.columns.conditions import NUMBER
from gini_cli.readers.text import number_forms

#: How many rows `first_unit` needs: the one in question, and those that it is compared with.
ROWS_COMPARED = 20
_NUMBER_WITH_EITHER_MARK = re.compile(r"[-+]?\d[\d.,]*")


def first_unit(rows: Sequence[Sequence[str | None]]) -> str | None:
    """Returns a unit if the first row is a row of units, and None if it may be data.

    Such a row has no number at all, and has text above numbers. Above other text, such as the
    policies' names, it has nothing, or something in brackets.
    """
    units = []
    for first, *below in zip(*rows, strict=False):
        cell = (first or "").strip()
        if not cell:
            continue
        if _is_number(cell):
            return None
        values = [value.strip() for value in below if value]
        if 2 * sum(map(_is_number, values)) > len(values):
            units.append(cell)
        elif values and not cell.startswith(("(", "[")):
            return None
    if not units:
        return None
    texts = pl.DataFrame({"unit": units})
    if texts.select(number_forms.is_any_number(pl.col("unit")).any()).item():
        return None
    return next(iter(texts.filter(~number_forms.is_missing(pl.col("unit")))["unit"]), None)


def _is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) or _NUMBER_WITH_EITHER_MARK.fullmatch(text))
