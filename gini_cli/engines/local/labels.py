"""Columns that are read as text: keys for --where and --by, response labels and grades."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.readers.text import number_forms

_MOST_LISTED = 1000
_ZERO_FRACTION = r"\.0+$"


def as_text(column: str, dtype: pl.DataType) -> pl.Expr:
    """A column as trimmed text, with null for empty."""
    text = pl.col(column).cast(pl.String)
    # A value must be spelt alike whatever type a part stores it in: 7.0 as 7, midnight as a date.
    if dtype.is_numeric():
        return text if dtype.is_integer() else text.str.replace(_ZERO_FRACTION, "")
    if dtype == pl.Datetime:
        return text.str.replace(r"(?:\.0+|(\.\d*[1-9])0+)\b", "$1").str.strip_suffix(" 00:00:00")
    text = text.str.strip_chars()
    return pl.when(text != "").then(text)


def identity(column: str) -> pl.Expr:
    """A text key that is never shown, as an integer: those sort far faster.

    A marker such as NA is missing here: it would make one cluster of all unknown keys.
    """
    key = pl.col(column)
    # Among 2 million keys, two share a hash once in 10 million runs. That merges two independent
    # clusters, which leaves the standard error valid.
    return pl.when(~number_forms.is_missing(key)).then(key.hash()).alias(column)


def equals(column: str, value: object) -> pl.Expr:
    """Whether a text column has this value. Only true and false match in any letter case."""
    text = str(value).strip()
    if text.lower() in ("true", "false"):
        return pl.col(column).str.to_lowercase().eq_missing(text.lower())
    return pl.col(column).eq_missing(pl.lit(text or None, pl.String))


def is_twin(column: str, value: object) -> pl.Expr:
    """Whether a text column has 7.0 for the value 7, or the other way round."""
    text = str(value).strip()
    bare = pl.col(column).str.replace(_ZERO_FRACTION, "")
    return (bare == re.sub(_ZERO_FRACTION, "", text)) & (pl.col(column) != text)


def twin_notice(name: str, keys: Iterable[str | None]) -> list[Notice]:
    """pandas writes 7 as 7.0 in just those files where the column has a null."""
    spellings: dict[str, str] = {}
    for key in filter(None, keys):
        if (other := spellings.setdefault(re.sub(_ZERO_FRACTION, "", key), key)) != key:
            return [
                Notice(
                    Code.KEY_SPELLING,
                    f"Column {quoted(name)} has both {quoted(other)} and {quoted(key)}, which "
                    "count as different keys. If they are one, write them alike.",
                )
            ]
    return []


def natural_order(text: str | None) -> tuple[object, ...]:
    """A sort key that puts numbers by value, R2 before R10, and the empty key last."""
    if text is None:
        return (2,)
    if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?", text):
        return (0, float(text), text)
    parts = re.split("([0-9]{1,100})", text.casefold())
    return (1, [int(part) if index % 2 else part for index, part in enumerate(parts)], text)


def values_of(frame: pl.LazyFrame, column: str) -> list[str | None]:
    """A column's distinct values, as many as a message can use."""
    values = frame.select(column).unique().bottom_k(_MOST_LISTED, by=column).collect()
    return sorted(values.to_series(), key=natural_order)


def positive_indicator(
    frame: pl.LazyFrame, column: str, name: str, label: str
) -> tuple[pl.Expr, list[Notice]]:
    """1 for the positive label and 0 for any other, with a warning if there are several others."""
    is_positive = equals(column, label)
    present = is_positive | ~number_forms.is_missing(pl.col(column))
    others = values_of(frame.filter(present & ~is_positive), column)
    if not frame.select(is_positive.any()).collect().item():
        raise GiniError(
            f"--positive {quoted(label)} never occurs in column {quoted(name)}. "
            f"Its labels are {listed(others) or 'all missing'}."
        )
    notices = []
    if len(others) > 1:
        notices.append(
            Notice(
                Code.EXTRA_LABELS,
                f"Column {quoted(name)} has more than two labels: {listed(others)} all count as "
                f"not {quoted(label)}. If one is a misspelling or means unknown, correct the data.",
            )
        )
    return pl.when(present).then(is_positive.cast(pl.Float64)).alias(column), notices


def find_graded(frame: pl.LazyFrame, columns: Iterable[str], order: Sequence[str]) -> set[str]:
    """Which of these text columns hold grades. The others hold numbers."""
    tests = []
    for column in columns:
        text = pl.col(column)
        is_grade = text.is_in(list(order)).fill_null(False)
        is_other = ~is_grade & ~number_forms.is_missing(text)
        is_number = number_forms.is_any_number(text)
        no_other_number = ~(is_other & is_number).any()
        has_text_grade = (is_grade & ~is_number).any()
        tests.append((no_other_number | has_text_grade).alias(column))
    found = frame.select(tests).collect().row(0, named=True) if tests else {}
    if not any(found.values()):
        raise GiniError(
            "--order applies to no prediction: each has numbers that it does not list. "
            "List every grade, or leave --order out."
        )
    return {column for column, is_graded in found.items() if is_graded}


def grade_position(column: str, order: Sequence[str]) -> pl.Expr:
    positions = range(1, len(order) + 1)
    return pl.col(column).replace_strict(
        list(order), positions, default=None, return_dtype=pl.Int32
    )


def is_unlisted_grade(column: str, order: Sequence[str]) -> pl.Expr:
    return ~number_forms.is_missing(pl.col(column)) & ~pl.col(column).is_in(list(order))
