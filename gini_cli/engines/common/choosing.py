"""The tests of --where, and the periods and bands of --by, on the parts of one source."""

import math
import operator
import shlex
from collections.abc import Callable, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import Any

import polars as pl

from gini_cli.columns.conditions import NUMBER, Condition, Segmenting
from gini_cli.engines.common import labels, spelling, timestamps
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.readers.tables import Table
from gini_cli.readers.text import number_forms
from gini_cli.readers.text.numbers import NumberColumn, TextNumbers

_OPERATORS: dict[str, Callable[[Any, Any], pl.Expr]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_LOOKS_LIKE_DATE = r"^\d+[-/.]\d+[-/.]\d|^\d{4}-\d\d$|^\d+[-. ]?\pL{3}"

Frames = list[pl.LazyFrame]


def apply_equality(
    frames: Frames, tables: Sequence[Table], alias: str, condition: Condition, kind: spelling.Kind
) -> tuple[Frames, list[Notice]]:
    """The column of keys replaced by whether each row passes, and warnings."""
    keys, name = pl.concat(frame.select(alias) for frame in frames), condition.column
    wanted = [
        spelling.key_of_user_text(labels.code_of_label(tables, alias, v), kind)
        for v in condition.values
    ]
    test = pl.any_horizontal(labels.equals(alias, key) for key in wanted)
    notices = []
    for value, key in zip(condition.values, wanted, strict=True):
        matches = keys.filter(labels.equals(alias, key)).head(1)
        is_absent = matches.collect().is_empty()
        if is_absent and condition.operator == "=":
            raise GiniError(
                f"{_typed(condition, value)} matches no row. {_values(keys, alias, name, tables)}"
            )
        others = keys.filter(spelling.is_lookalike(alias, key or "") & ~test).head(1).collect()
        if others.height:
            notices.append(_on_lookalike(condition, value, others.item(), is_absent))
        elif is_absent:
            text = (
                f"{_typed(condition, value)} leaves out no row. "
                f"{_values(keys, alias, name, tables)}"
            )
            notices.append(Notice(Code.IDLE_FILTER, text))
    passes = test if condition.operator == "=" else ~test
    return [frame.with_columns(passes.alias(alias)) for frame in frames], notices


def _typed(condition: Condition, value: str) -> str:
    return "--where " + shlex.quote(f"{condition.column}{condition.operator}{value}")


def _values(keys: pl.LazyFrame, alias: str, name: str, tables: Sequence[Table]) -> str:
    values = labels.distinct_values(keys, alias)
    hints = (f" {notice.text}" for notice in labels.encoding_notices(tables, values))
    return f"The values of {quoted(name)} are {listed(values)}.{''.join(hints)}"


def _on_lookalike(condition: Condition, value: str, other: str, is_absent: bool) -> Notice:
    name, sign = condition.column, condition.operator
    found = quoted(other) if is_absent else f"both {quoted(value)} and {quoted(other)}"
    remedy = f"If that is meant too, add --where {quoted(name + sign + other)}."
    if spelling.ISO_DAY.fullmatch(value):
        remedy = (
            f"To take in the whole day, compare it, as in '{name}>={value}' and '{name}<={value}'."
        )
    return Notice(
        Code.KEY_SPELLING,
        f"Column {quoted(name)} has {found}, and {sign} goes by the exact key. {remedy}",
    )


def apply_comparison(
    frames: Frames, tables: Sequence[Table], alias: str, condition: Condition, options: DataOptions
) -> Frames:
    """The column replaced by whether each row passes; null where its value is missing."""
    text, compare = condition.values[0].strip(), _OPERATORS[condition.operator]
    if NUMBER.fullmatch(text) and not any(has_dates(frame, alias) for frame in frames):
        frames = _as_numbers(frames, tables, alias, condition.column, options)
        tests = (_compared(frame, alias, condition.operator, text) for frame in frames)
        return [f.with_columns(test.alias(alias)) for f, test in zip(frames, tests, strict=True)]
    limit, frames = date_limit(frames, tables, alias, condition, options)
    # A day without a time takes in all its hours.
    column = pl.col(alias) if isinstance(limit, datetime) else pl.col(alias).dt.date()
    return [frame.with_columns(compare(column, limit)) for frame in frames]


def date_limit(
    frames: Frames, tables: Sequence[Table], alias: str, condition: Condition, options: DataOptions
) -> tuple[date, Frames]:
    """What a comparison's text means beside this column, and the column as points in time."""
    text, limit = condition.values[0].strip(), None
    if text[:1].isdigit():
        times = timestamps.Moments(frames, tables, (alias, condition.column), options.date_format)
        limit, frames = times.typed(text), times.frames
    if not isinstance(limit, date) or len(text) < 8:
        raise GiniError(
            f"{_typed(condition, text)} compares with {quoted(text)}, which is not a number or a "
            "whole date with one reading. Write it like 0.5 or 2024-01-31; for text, use = or !=."
        )
    return limit, frames


def integer_limit(sign: str, text: str, scale: int = 0) -> int | None:
    """The integer that splits integers as this number does, if it is of a size that they have.

    A decimal is an integer times 10^-scale.
    """
    rounded = math.ceil if sign in ("<", ">=") else math.floor
    limit = Fraction(text) * 10**scale
    return int(rounded(limit)) if abs(limit) < 2**126 else None


def segment_keys(
    frames: Frames, tables: Sequence[Table], alias: str, by: Segmenting, options: DataOptions
) -> Frames:
    """The column replaced by the number of each row's period or band."""
    if by.period:
        times = timestamps.Moments(
            frames, tables, (alias, by.column), options.date_format, by.period
        )
        key = timestamps.period_key(pl.col(alias), by.period).alias(alias)
        return [frame.with_columns(key) for frame in times.frames]

    def band(frame: pl.LazyFrame) -> pl.Expr:
        passed = (_compared(frame, alias, ">=", cut).cast(pl.Int64) for cut in by.cuts)
        return pl.sum_horizontal(passed, ignore_nulls=False).alias(alias)

    return [f.with_columns(band(f)) for f in _as_numbers(frames, tables, alias, by.column, options)]


def has_dates(frame: pl.LazyFrame, alias: str) -> bool:
    dtype = frame.collect_schema()[alias]
    if dtype != pl.String:
        return dtype in (pl.Date, pl.Datetime)
    text = pl.col(alias)
    is_date = text.str.contains(_LOOKS_LIKE_DATE) & ~number_forms.is_any_number(text)
    return bool(frame.select(alias).drop_nulls().head(1000).select(is_date.any()).collect().item())


def _as_numbers(
    frames: Frames, tables: Sequence[Table], alias: str, name: str, options: DataOptions
) -> Frames:
    parsed = []
    column = {alias: NumberColumn(name, "Only numbers and dates can be compared or banded.")}
    for frame, table in zip(frames, tables, strict=True):
        dtype = frame.collect_schema()[alias]
        if dtype == pl.String:
            frame = TextNumbers(frame, column, table).parsed(options.decimal, set())[0]
        elif not dtype.is_numeric():
            raise GiniError(
                f"Column {quoted(name)} of {table.label} holds {dtype}, and bands need numbers. "
                f"For periods, give --by '{name}:year' or '{name}:month'."
            )
        parsed.append(frame)
    return parsed


def _compared(frame: pl.LazyFrame, alias: str, sign: str, text: str) -> pl.Expr:
    """In the column's own type, so that a Float32 0.1 is not above 0.1."""
    column, dtype, compare = pl.col(alias), frame.collect_schema()[alias], _OPERATORS[sign]
    scale = dtype.scale if isinstance(dtype, pl.Decimal) else 0
    if not dtype.is_float() and (whole := integer_limit(sign, text, scale)) is not None:
        return compare(column.to_physical().cast(pl.Int128), pl.lit(whole, pl.Int128))
    own = dtype if dtype.is_float() else pl.Float64()
    return compare(column.cast(own).fill_nan(None), pl.lit(float(text)).cast(own))
