"""Keys of --on that are the same number or date, but that two programs have spelt differently.

R writes 100000 as 1e+05, pandas may write it as 100000.0, and SAS writes a day as 31JAN2025.
"""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.prepare.origins import PART
from gini_cli.read.table import ScannedTable
from gini_cli.values import number_forms, spelling
from gini_cli.values.timestamps import AmbiguousDatesError, TimestampColumn

_NUMBER = r"^-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?$"
# Any longer whole number may have been rounded on its way through a float.
_WHOLE_FLOAT = r"^(-?(?:0|[1-9]\d{0,14}|[1-8]\d{15}))[.,]0+$"
_FRACTION_WITH_COMMA = r"^(-?\d+),(\d*[1-9])$"
# As R, Python or Java write it. Excel's 1.23457E+11 has lost digits, and 12E3 is a code.
_EXPONENT = r"^-?[1-9](?:(?:[.,]\d+)?e[-+]\d\d+|\.\d+E-?\d+)$"
_LARGEST_IN_FULL = 1e15  # R writes 15 digits, and rounds away the others
_ROWS_SAMPLED = 1000


class KeySide(NamedTuple):
    """The rows of one input, with PART, and the tables that PART counts."""

    frame: pl.LazyFrame
    tables: Sequence[ScannedTable]


def common_spelling(
    sides: Sequence[KeySide], alias: str, name: str, date_format: str | None
) -> list[pl.Expr] | None:
    """Returns each side's key in a spelling that all share, or None to match the keys as they are.

    The keys are respelt only if all are numbers or all are dates, and no two keys of one table
    would become one.
    """
    if any(side.frame.collect_schema()[alias] != pl.String for side in sides):
        return None
    keys: list[pl.Expr] | None
    if all(_holds_numbers(side.frame, alias) for side in sides):
        keys = [_number_key(pl.col(alias))] * len(sides)
    else:
        keys = _date_keys(sides, alias, name, date_format)
    if keys is None:
        return None
    changed = []
    for side, key in zip(sides, keys, strict=True):
        if side.frame.select((key != pl.col(alias)).any()).collect().item():
            changed.append((side.frame, key))
    if not changed or any(_merges_keys(frame, alias, key) for frame, key in changed):
        return None
    return [key.alias(alias) for key in keys]


def _holds_numbers(frame: pl.LazyFrame, alias: str) -> bool:
    key = pl.col(alias)
    all_are_numbers = (key.str.contains(_NUMBER) | number_forms.is_missing(key)).all()
    # The first rows mostly settle it for a column of other text.
    if not frame.head(_ROWS_SAMPLED).select(all_are_numbers).collect().item():
        return False
    return bool(frame.select(all_are_numbers).collect().item())


def _number_key(text: pl.Expr) -> pl.Expr:
    """Respells only what a program writes for a number. So 007 and 1.10 stay as they are."""
    with_exponent = pl.when(text.str.contains(_EXPONENT)).then(text.str.replace(",", "."))
    number = with_exponent.cast(pl.Float64)
    number = pl.when(number.abs() < _LARGEST_IN_FULL).then(number)
    plain = text.str.replace(_WHOLE_FLOAT, "${1}")
    may_be_thousands = text.str.contains(r"^-?[1-9]\d{0,2}[.,]\d{3}$")
    plain = plain.str.replace(_FRACTION_WITH_COMMA, "${1}.${2}")
    plain = pl.when(may_be_thousands).then(text).otherwise(plain)
    return pl.coalesce(spelling.as_key(number, pl.Float64(), "number"), plain)


def _merges_keys(frame: pl.LazyFrame, alias: str, key: pl.Expr) -> bool:
    pairs = frame.select(PART, alias, respelt=key)
    before, after = pl.struct(PART, alias).n_unique(), pl.struct(PART, "respelt").n_unique()
    return bool(pairs.select(after < before).collect().item())


def _date_keys(
    sides: Sequence[KeySide], alias: str, name: str, date_format: str | None
) -> list[pl.Expr] | None:
    """Returns the keys as timestamps in text. Each side may have its own order of day and month."""
    if not all(_starts_with_a_date(side, alias, date_format) for side in sides):
        return None
    columns = []
    ambiguity = None
    for side in sides:
        parts = [side.frame.filter(pl.col(PART) == part) for part in range(len(side.tables))]
        try:
            columns.append(
                TimestampColumn(parts, side.tables, alias=alias, name=name, date_format=date_format)
            )
        except AmbiguousDatesError as error:
            ambiguity = error
        except GiniError:
            return None
    if ambiguity is not None:
        if len(sides) == 1 or _share_a_key(sides, alias):
            return None  # they are written alike, and so match as text
        raise ambiguity
    if len({column.precisions for column in columns}) > 1 or len(columns[0].precisions) > 1:
        return None  # a month is not its first day
    keys = []
    for side, column in zip(sides, columns, strict=True):
        offset = column.zone_offset(side.frame)
        in_utc = (column.local_time(side.frame) - offset).cast(pl.String) + "Z"
        local_time = column.local_time(side.frame).cast(pl.String)
        keys.append(pl.coalesce(in_utc, local_time, pl.col(alias)))
    return keys


def _starts_with_a_date(side: KeySide, alias: str, date_format: str | None) -> bool:
    """A look at one key, which spares reading a million identifiers as dates."""
    first = side.frame.filter(~number_forms.is_missing(pl.col(alias))).head(1).collect().lazy()
    try:
        TimestampColumn(
            [first], side.tables[:1], alias=alias, name="", date_format=date_format, period="year"
        )
    except GiniError:
        return False
    return True


def _share_a_key(sides: Sequence[KeySide], alias: str) -> bool:
    left, right = (side.frame.select(alias).unique() for side in sides)
    return not left.join(right, on=alias, how="semi").head(1).collect().is_empty()
