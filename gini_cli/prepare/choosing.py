"""The tests of --where, and the periods and bands of --by, on the parts of one source.

The functions take one frame and one table for each part, and `alias` is the column in the frames.
"""

import math
import operator
import re
import shlex
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from fractions import Fraction
from typing import Any

import polars as pl

from gini_cli.columns.conditions import NUMBER, Condition, Segmenting, advice_for_list
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare import labels, timestamps
from gini_cli.prepare.timestamps import TimestampColumn, period_key
from gini_cli.read import many_parts
from gini_cli.read.table import ScannedTable
from gini_cli.values import dates, spelling
from gini_cli.values import numbers as number_forms
from gini_cli.values.numbers import NumberColumn
from gini_cli.values.private import ROWS_WITH_VALUE, values_to_show

_OPERATORS: dict[str, Callable[[Any, Any], pl.Expr]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_LOOKS_LIKE_DATE = r"^\d+[-/.]\d+[-/.]\d|^\d{4}-\d\d$|^\d+[-. ]?\pL{3}"
COMPACT_DAY = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")
_FIRST_COMPACT_TIMESTAMP = 1900_01_01_000000
_LAST_COMPACT_TIMESTAMP = 2100_01_01_000000
_ROWS_SEARCHED_FOR_DATES = 1000
_MOST_SPELLINGS = 5
_SHORTEST_WHOLE_DATE = len("20240131")
_LARGEST_INTEGER_LIMIT = 2**126  # safely within an Int128

Frames = list[pl.LazyFrame]


def apply_equality(
    frames: Frames,
    tables: Sequence[ScannedTable],
    alias: str,
    condition: Condition,
    kind: spelling.Kind,
) -> tuple[Frames, list[Notice]]:
    """Replaces a column of keys by whether each row passes = or !=, and returns any notices."""
    columns = pl.selectors.by_name(alias, ROWS_WITH_VALUE, require_all=False)
    keys = many_parts.stacked([frame.select(columns) for frame in frames], tables)
    wanted_keys = []
    for value in condition.values:
        code = labels.code_of_label(tables, alias, value)
        wanted_keys.append(spelling.key_of_user_text(code, kind))
    is_wanted = pl.any_horizontal(labels.equals(alias, key) for key in wanted_keys)

    notices = []
    for value, key in zip(condition.values, wanted_keys, strict=True):
        is_absent = keys.filter(labels.equals(alias, key)).head(1).collect().is_empty()
        is_lookalike = spelling.is_lookalike(alias, key or "") & ~is_wanted
        lookalikes = keys.filter(is_lookalike).select(alias).unique()
        spellings = sorted(lookalikes.bottom_k(_MOST_SPELLINGS + 1, by=alias).collect()[alias])
        if is_absent and condition.operator == "=":
            raise GiniError(
                f"{_as_typed(condition, value)} matches no row.",
                _describe_values(keys, tables, alias, condition, value, spellings),
            )
        if spellings:
            notices.append(_lookalike_notice(condition, value, spellings, is_absent))
        elif is_absent:
            values = _describe_values(keys, tables, alias, condition, value, spellings)
            text = f"{_as_typed(condition, value)} leaves out no row. {values}"
            notices.append(Notice(Code.IDLE_FILTER, text))

    if any(dates.YEAR_MONTH.fullmatch(key or "") for key in wanted_keys):
        notices += _month_notices(keys, alias, condition.column, wanted_keys, kind)

    passes = is_wanted if condition.operator == "=" else ~is_wanted
    return [frame.with_columns(passes.alias(alias)) for frame in frames], notices


def _month_notices(
    keys: pl.LazyFrame, alias: str, name: str, wanted: Sequence[str | None], kind: spelling.Kind
) -> list[Notice]:
    """Warns if a wanted key such as 2024.1 may stand for both January and October."""
    if not any(str(key).endswith(".1") for key in wanted):
        return []
    texts = timestamps.distinct_texts([keys], alias)
    return timestamps.notices(name, texts, are_numbers=kind == "number")


def _as_typed(condition: Condition, value: str) -> str:
    """Returns the option as the user gave it, for one of the condition's values."""
    text = f"{condition.column}{condition.operator}{value}"
    return flag("--where", [text], typed=shlex.quote(text))


def _describe_values(
    keys: pl.LazyFrame,
    tables: Sequence[ScannedTable],
    alias: str,
    condition: Condition,
    value: str,
    spellings: Sequence[str],
) -> str:
    """Lists a column's values, and says so if a guess at the encoding may have garbled them.

    `spellings` are those that look like the user's own value, and so give nothing away.
    """
    values = labels.distinct_values(keys, alias)
    shown = values_to_show(values, keys, alias)
    verb = "are" if shown == values else "are too many to list, and look like"
    sentences = [f"The values of {quoted(condition.column)} {verb} {listed(shown)}."]
    if spellings and shown != values:
        sentences.append(f"Did you mean {quoted(spellings[0])}?")
    advice = advice_for_list(condition, value)
    if advice:
        sentences.append(advice)
    for notice in labels.encoding_notices(tables, shown):
        sentences.append(notice.text)
    return " ".join(sentences)


def _lookalike_notice(
    condition: Condition, value: str, spellings: Sequence[str], is_absent: bool
) -> Notice:
    """The filter would choose other rows if these spellings were the same key."""
    name = condition.column
    sign = condition.operator
    found = listed(spellings, _MOST_SPELLINGS)
    if not is_absent:
        found = f"{quoted(value)} and also {found}"
    cause = f"Column {quoted(name)} has {found}, and {sign} goes by the exact key."
    if spelling.ISO_DAY.fullmatch(value) and sign == "=":
        remedy = (
            f"To take in the whole day, give '{name}>={value}' and '{name}<={value}' in its place."
        )
    elif len(spellings) > _MOST_SPELLINGS:
        remedy = "If they are one key, write them alike in the data."
    else:
        additions = [name + sign + each for each in spellings]
        remedy = worded(
            f"If they are one key, add --where {' --where '.join(map(quoted, additions))}.",
            python=f"If they are one key, add {additions!r} to `filters`.",
        )
    return Notice(Code.KEY_SPELLING, f"{cause} {remedy}")


def apply_comparison(
    frames: Frames,
    tables: Sequence[ScannedTable],
    alias: str,
    condition: Condition,
    options: DataOptions,
) -> Frames:
    """Replaces the column by whether each row passes <, <=, > or >=, and null if it is missing."""
    text = condition.values[0].strip()
    if dates.YEAR_MONTH.fullmatch(text):
        columns = many_parts.stacked_by_schema([frame.select(alias) for frame in frames], tables)
        texts = timestamps.distinct_texts(columns, alias)
        are_floats = any(frame.collect_schema()[alias].is_float() for frame in frames)
        timestamps.check_comparison(condition, texts, are_numbers=are_floats)
    if _compares_numbers(frames, tables, alias, text, options):

        def test(frame: pl.LazyFrame, _: int) -> pl.LazyFrame:
            passes = _compare_with_number(frame, alias, condition.operator, text)
            return frame.with_columns(passes.alias(alias))

        numbers = _as_numbers(frames, tables, alias, condition.column, options)
        return many_parts.changed(numbers, tables, test)

    limit, times = date_limit(frames, tables, alias, condition, options)
    if isinstance(limit, datetime) and limit.tzinfo is not None:
        # Times without a zone are taken to be in UTC only if the limit is, too.
        frames = times.frames_in_utc(needs_zones=bool(limit.utcoffset()))
        limit = limit.astimezone(UTC).replace(tzinfo=None)
    else:
        frames = times.frames
    column = pl.col(alias)
    if not isinstance(limit, datetime):
        column = column.dt.date()  # so that a day without a time takes in all its hours
    compare = _OPERATORS[condition.operator]
    return [frame.with_columns(compare(column, limit)) for frame in frames]


def _compares_numbers(
    frames: Frames, tables: Sequence[ScannedTable], alias: str, limit: str, options: DataOptions
) -> bool:
    if not NUMBER.fullmatch(limit):
        return False
    starts = [_first_values(frame, alias) for frame in frames]
    if any(_holds_dates(start, alias) for start in many_parts.stacked_by_schema(starts, tables)):
        return False
    if not COMPACT_DAY.fullmatch(limit):
        return True
    first_values = frames[0].select(pl.col(alias).cast(pl.Float64, strict=False)).drop_nulls()
    lowest = first_values.head(_ROWS_SEARCHED_FOR_DATES).min().collect().item()
    return not is_day_among_numbers(lowest, options)


def is_day_among_numbers(lowest: float | None, options: DataOptions) -> bool:
    """Whether a limit such as 20240201 must be read as a day, in a column with this lowest number.

    It must if the column has dates in another form, such as 20240131120000 or a count of days.
    """
    if options.date_format in dates.UNITS:
        return True
    return lowest is not None and _FIRST_COMPACT_TIMESTAMP <= lowest < _LAST_COMPACT_TIMESTAMP


def date_limit(
    frames: Frames,
    tables: Sequence[ScannedTable],
    alias: str,
    condition: Condition,
    options: DataOptions,
) -> tuple[date, TimestampColumn]:
    """Returns the date or time that a comparison names, and the column as points in time.

    The column decides whether the limit has the day or the month first.
    """
    text = condition.values[0].strip()
    list_advice = advice_for_list(condition, text)
    if text[:1].isdigit() and not list_advice:
        column = TimestampColumn(
            frames, tables, alias=alias, name=condition.column, date_format=options.date_format
        )
        limit = column.parse_user_text(text)
        if limit is not None and len(text) >= _SHORTEST_WHOLE_DATE:
            return limit, column
    raise GiniError(
        f"{_as_typed(condition, text)} compares with {quoted(text)}, which is not a number or a "
        "whole date with one reading.",
        list_advice or "Write it like 0.5 or 2024-01-31; for text, use = or !=.",
    )


def integer_limit(sign: str, text: str, scale: int = 0) -> int | None:
    """Returns the integer that gives the same comparison with integers as the number in `text`.

    For an integer n, n < 2.5 is n < 3, and n <= 2.5 is n <= 2. A decimal is stored as the integer
    value · 10^scale, so the limit is scaled likewise. It is None if it is too large for an integer.
    """
    limit: Fraction = Fraction(text) * 10**scale
    if abs(limit) >= _LARGEST_INTEGER_LIMIT:
        return None
    if sign in ("<", ">="):
        return math.ceil(limit)
    return math.floor(limit)


def segment_keys(
    frames: Frames, tables: Sequence[ScannedTable], alias: str, by: Segmenting, options: DataOptions
) -> Frames:
    """Replaces the column by the number of each row's period or band.

    Where the cuts are not known yet, as for age:q5, it leaves numbers, with a null for NaN.
    """
    if by.period:
        column = TimestampColumn(
            frames,
            tables,
            alias=alias,
            name=by.column,
            date_format=options.date_format,
            period=by.period,
        )
        key = period_key(pl.col(alias), by.period).alias(alias)
        return many_parts.changed(column.frames, tables, lambda frame, _: frame.with_columns(key))

    def band(frame: pl.LazyFrame, _: int) -> pl.LazyFrame:
        key = pl.col(alias)
        if by.cuts:
            key = band_number(frame, alias, by.cuts)
        elif frame.collect_schema()[alias].is_float():
            key = key.fill_nan(None)
        return frame.with_columns(key)

    return many_parts.changed(_as_numbers(frames, tables, alias, by.column, options), tables, band)


def band_number(frame: pl.LazyFrame, alias: str, cuts: Sequence[str]) -> pl.Expr:
    """Returns each row's band, which is the number of cuts that its value reaches."""
    reached = [_compare_with_number(frame, alias, ">=", cut).cast(pl.Int64) for cut in cuts]
    return pl.sum_horizontal(reached, ignore_nulls=False).alias(alias)


def has_dates(frame: pl.LazyFrame, alias: str) -> bool:
    """Whether the column has a date type, or has text like a date among its first values."""
    return _holds_dates(_first_values(frame, alias), alias)


def _first_values(frame: pl.LazyFrame, alias: str) -> pl.LazyFrame:
    return frame.select(alias).drop_nulls().head(_ROWS_SEARCHED_FOR_DATES)


def _holds_dates(values: pl.LazyFrame, alias: str) -> bool:
    dtype = values.collect_schema()[alias]
    if dtype != pl.String:
        return dtype in (pl.Date, pl.Datetime)
    text = pl.col(alias)
    is_date = text.str.contains(_LOOKS_LIKE_DATE) & ~number_forms.is_any_number(text)
    return bool(values.select(is_date.any()).collect().item())


def _as_numbers(
    frames: Frames, tables: Sequence[ScannedTable], alias: str, name: str, options: DataOptions
) -> Frames:
    column = NumberColumn(name, "Only numbers and dates can be compared or banded.")
    dtypes = [frame.collect_schema()[alias] for frame in frames]
    text_columns = [{alias: column} if dtype == pl.String else {} for dtype in dtypes]
    texts = many_parts.survey_numbers(frames, tables, text_columns)
    formats = []
    for text, dtype, table in zip(texts, dtypes, tables, strict=True):
        if dtype != pl.String and not dtype.is_numeric():
            by_year = flag("--by", f"{name}:year", typed=f"'{name}:year'")
            raise GiniError(
                f"Column {quoted(name)} of {table.label} holds {dtype}, and bands need numbers.",
                f"For periods, give {by_year} or '{name}:month'.",
            )
        formats.append(text.formats(options.decimal, set()))
    return many_parts.with_numbers_parsed(texts, tables, formats)


def _compare_with_number(frame: pl.LazyFrame, alias: str, sign: str, text: str) -> pl.Expr:
    """Compares in the column's own type, so that a Float32 0.1 is not above 0.1."""
    column = pl.col(alias)
    dtype = frame.collect_schema()[alias]
    compare = _OPERATORS[sign]
    if not dtype.is_float():
        scale = dtype.scale if isinstance(dtype, pl.Decimal) else 0
        limit = integer_limit(sign, text, scale)
        if limit is not None:
            if dtype == pl.UInt128:  # its upper half does not fit an Int128
                column = column.clip(upper_bound=pl.lit(_LARGEST_INTEGER_LIMIT + 1, pl.UInt128))
            return compare(column.to_physical().cast(pl.Int128), pl.lit(limit, pl.Int128))
        dtype = pl.Float64()
    return compare(column.cast(dtype).fill_nan(None), pl.lit(float(text)).cast(dtype))
