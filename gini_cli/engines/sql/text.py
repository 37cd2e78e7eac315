"""SQL text. We write DuckDB's dialect, and SQLGlot translates it.

Values and names never pass through SQLGlot. They travel as verbatim pieces, which keeps each
translation small and reusable however many segments or cuts there are.
"""

import functools
import re
import sys
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

import sqlglot

_MARK = "\0"
# A dialect or a setting may read any of these within quotes. Spark also expands ${...} there.
_SPECIAL = re.compile(r"(['\\${}\x00-\x1f])")
# Adding and subtracting this leaves a multiple of 2^-20.
_COARSE = 1.5 * 2**32


def verbatim(text: str) -> str:
    return f"{_MARK}{text}{_MARK}"


def translated(sql: str, dialect: str) -> str:
    parts = sql.split(_MARK)
    pieces = parts[1::2]
    parts[1::2] = (f"_v{index}_" for index in range(len(pieces)))
    template = _translated("".join(parts), dialect)
    return re.sub(r"(?i)\b_v(\d+)_\b", lambda found: pieces[int(found[1])], template)


@functools.lru_cache(4096)
def _translated(sql: str, dialect: str) -> str:
    [text] = sqlglot.transpile(sql, "duckdb", dialect, unsupported_level=sqlglot.ErrorLevel.RAISE)
    return text


def digits(value: float | Decimal) -> str:
    """A number as every database reads it from text."""
    text = format(value, "f") if isinstance(value, Decimal) else repr(value)
    return text.replace("inf", "Infinity").replace("nan", "NaN")


def double(value: float) -> str:
    """A bare 0.1 would be a DECIMAL."""
    return f"CAST({verbatim(repr(digits(float(value))))} AS DOUBLE)"


def exact(value: float | Decimal) -> str:
    """For comparing with a column of the value's own type."""
    if isinstance(value, float) or not Decimal(value).is_finite():
        return double(float(value))
    return verbatim(f"({digits(value)})")


def moment(value: date) -> str:
    kind = "TIMESTAMP" if isinstance(value, datetime) else "DATE"
    return f"CAST({verbatim(repr(str(value)))} AS {kind})"


def string(text: str) -> str:
    return verbatim(_spelt(text))


def one_of(expression: str, values: Iterable[str | int]) -> str:
    listed = ", ".join(map(_spelt, values))
    return f"{expression} IN ({verbatim(listed)})" if listed else "1 = 0"


def table_of(rows: Iterable[Iterable[str | int]]) -> str:
    """VALUES, which is the same in each dialect."""
    return "VALUES " + ", ".join(f"({', '.join(map(_spelt, row))})" for row in rows)


def _spelt(value: str | int) -> str:
    if isinstance(value, int):
        return str(value)
    parts = _SPECIAL.split(value)  # plain text and special characters in turn
    pieces = [f"CHR({ord(p)})" if i % 2 else f"'{p}'" for i, p in enumerate(parts) if p or not i]
    return f"({' || '.join(pieces)})" if pieces[1:] else pieces[0]


INFINITY, LARGEST = double(float("inf")), double(sys.float_info.max)
ZERO, ONE = double(0), double(1)


def as_double(expression: str) -> str:
    return f"CAST({expression} AS DOUBLE)"


def without_nan(expression: str) -> str:
    """NaN equals itself in these databases, and sorts above infinity."""
    return f"NULLIF({expression}, {double(float('nan'))})"


def exact_without_nan(column: str) -> str:
    """For a decimal, which in PostgreSQL can be NaN too."""
    return f"CASE WHEN {without_nan(as_double(column))} IS NOT NULL THEN {column} END"


def count_if(test: str) -> str:
    return f"COUNT(CASE WHEN {test} THEN 1 END)"


def total(term: str) -> str:
    """A sum that does not drift over billions of rows, for terms of about 1 or less.

    The coarse parts add up exactly, and the rest is too small for its rounding to matter.
    """
    coarse = f"(({term}) + {double(_COARSE)} - {double(_COARSE)})"
    return f"(SUM({coarse}) + SUM(({term}) - {coarse}))"


def flush_to_zero(expression: str, least: float) -> str:
    """0 in place of what is too small to count. PostgreSQL stops at a product that underflows."""
    return f"CASE WHEN ABS({expression}) < {double(least)} THEN {ZERO} ELSE {expression} END"


def clamped(expression: str) -> str:
    """Within the range in which a product of three neither overflows nor underflows."""
    size = f"LEAST(GREATEST(ABS({expression}), {double(1e-90)}), {double(1e90)})"
    return f"(SIGN({expression}) * {size})"


def nearest_whole(expression: str) -> str:
    """PostgreSQL and Spark round differently, and Spark's FLOOR stops at 64 bits."""
    shift = double(1.5 * 2**52)
    rounded = f"({expression}) + {shift} - {shift}"
    return f"CASE WHEN ABS({expression}) < {double(2**51)} THEN {rounded} ELSE {expression} END"


def leading_place(expression: str) -> str:
    """The power of ten of a number's first digit."""
    return as_double(f"FLOOR(LN(ABS({expression})) / LN({double(10)}) + {double(1e-15)})")


def significant(expression: str, figures: int) -> str:
    scale = f"POWER({double(10)}, {figures - 1} - {leading_place(expression)})"
    shift = double(1.5 * 2**52)
    is_ordinary = f"ABS({expression}) BETWEEN {double(1e-290)} AND {double(1e290)}"
    rounded = f"({expression} * {scale} + {shift} - {shift}) / {scale}"
    return f"CASE WHEN {is_ordinary} THEN {rounded} ELSE {expression} END"
