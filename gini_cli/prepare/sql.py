"""SQL text. We write DuckDB's dialect, which Polars reads and SQLGlot translates for a database.

The user's values and names never pass through SQLGlot. They travel as verbatim pieces, which keeps
each translation small and reusable however many segments or cuts there are.
"""

import re
import sys
from collections.abc import Iterable
from decimal import Decimal

_VERBATIM_MARK = "\0"  # stands before and after a verbatim piece
# A dialect or a setting may read any of these within quotes. Spark also expands ${...} there.
_SPECIAL_CHARACTER = re.compile(r"(['\\${}\x00-\x1f])")

# A double has 52 bits after its first. So adding 1.5·2ᵏ to a smaller number, and subtracting it
# again, rounds that number to a multiple of 2ᵏ⁻⁵², in the same way in every database.
_ROUNDS_TO_WHOLE = 1.5 * 2**52
_LARGEST_TO_ROUND = 2**51  # from here on, adding that would lose whole units
_ROUNDS_TO_COARSE = 1.5 * 2**32  # a multiple of 2⁻²⁰


def verbatim(text: str) -> str:
    """Marks text that must reach the database as it is."""
    return f"{_VERBATIM_MARK}{text}{_VERBATIM_MARK}"


def split_at_marks(sql: str) -> list[str]:
    """Returns the text in pieces, of which every second one is verbatim."""
    return sql.split(_VERBATIM_MARK)


def digits(value: float | Decimal) -> str:
    """Returns a number as every database reads it from text."""
    text = format(value, "f") if isinstance(value, Decimal) else repr(value)
    return text.replace("inf", "Infinity").replace("nan", "NaN")


def double(value: float) -> str:
    """Returns a literal of exactly this double. A bare 0.1 would be a DECIMAL."""
    in_quotes = f"'{digits(float(value))}'"
    return f"CAST({verbatim(in_quotes)} AS DOUBLE)"


def exact(value: float | Decimal) -> str:
    """Returns a literal that loses no digit, to compare with a column of the value's own type."""
    if isinstance(value, float) or not Decimal(value).is_finite():
        return double(float(value))
    return verbatim(f"({digits(value)})")


def string(text: str) -> str:
    """Returns a literal of any text."""
    return verbatim(literal(text))


def one_of(expression: str, values: Iterable[str | int]) -> str:
    """Returns the condition that the expression is among the values, which may be none."""
    literals = ", ".join(map(literal, values))
    if not literals:
        return "1 = 0"
    return f"{expression} IN ({verbatim(literals)})"


def literal(value: str | int) -> str:
    """Returns a value as every dialect reads it. They escape differently, so it uses CHR(code)."""
    if isinstance(value, int):
        return str(value)
    first, *rest = _SPECIAL_CHARACTER.split(value)
    if not rest:
        return f"'{first}'"
    pieces = [f"'{first}'"]
    for part in rest:
        if _SPECIAL_CHARACTER.fullmatch(part):
            pieces.append(f"CHR({ord(part)})")
        elif part:
            pieces.append(f"'{part}'")
    return f"({' || '.join(pieces)})"


ZERO = double(0)
ONE = double(1)
LARGEST = double(sys.float_info.max)
INFINITY = double(float("inf"))
NAN = double(float("nan"))
_TEN = double(10)
# A product of three numbers between these two neither underflows nor overflows.
_SMALLEST_FACTOR, _LARGEST_FACTOR = double(1e-90), double(1e90)
# Between these two, the power of ten that scales a number for rounding is itself a double.
_SMALLEST_TO_SCALE, _LARGEST_TO_SCALE = double(1e-290), double(1e290)
# LN(1000) / LN(10) is just under 3.
_LOGARITHM_NUDGE = double(1e-15)


def as_double(expression: str) -> str:
    return f"CAST({expression} AS DOUBLE)"


def without_nan(expression: str) -> str:
    """Returns a null for NaN, which in these databases equals itself and sorts above infinity."""
    return f"NULLIF({expression}, {NAN})"


def nan_for_null(expression: str) -> str:
    """Returns NaN for a null. A sum skips a null, but keeps a NaN."""
    return f"COALESCE({expression}, {NAN})"


def exact_without_nan(column: str) -> str:
    """Returns a null for NaN and keeps the column's type. PostgreSQL's decimals can be NaN too."""
    return f"CASE WHEN {without_nan(as_double(column))} IS NOT NULL THEN {column} END"


def count_if(condition: str) -> str:
    return f"COUNT(CASE WHEN {condition} THEN 1 END)"


def total(term: str) -> str:
    """Returns a sum that does not drift over billions of rows, for terms of about 1 or less.

    Each term is split into a multiple of 2⁻²⁰ and a remainder. The multiples add up exactly, in
    any order, and the remainders are too small for their rounding to matter.
    """
    coarse = f"({_rounded_by_adding(f'({term})', _ROUNDS_TO_COARSE)})"
    return f"(SUM({coarse}) + SUM(({term}) - {coarse}))"


def flush_to_zero(expression: str, least: float) -> str:
    """Returns 0 for a size below `least`. PostgreSQL stops at a product that underflows."""
    return f"CASE WHEN ABS({expression}) < {double(least)} THEN {ZERO} ELSE {expression} END"


def clamped(expression: str) -> str:
    """Returns the nearest value that is safe in a product of three. Zero stays zero."""
    size = f"LEAST(GREATEST(ABS({expression}), {_SMALLEST_FACTOR}), {_LARGEST_FACTOR})"
    return f"(SIGN({expression}) * {size})"


def nearest_whole(expression: str) -> str:
    """Rounds to a whole number, and a half to the even one.

    ROUND differs between PostgreSQL and Spark, and Spark's FLOOR stops at 64 bits.
    """
    rounded = _rounded_by_adding(f"({expression})", _ROUNDS_TO_WHOLE)
    can_round = f"ABS({expression}) < {double(_LARGEST_TO_ROUND)}"
    return f"CASE WHEN {can_round} THEN {rounded} ELSE {expression} END"


def leading_place(expression: str) -> str:
    """Returns the power of ten of a number's first digit, such as 2 for 345."""
    return as_double(f"FLOOR(LN(ABS({expression})) / LN({_TEN}) + {_LOGARITHM_NUDGE})")


def significant(expression: str, figures: int) -> str:
    """Rounds to this many significant figures. Zero and extreme values stay as they are."""
    scale = f"POWER({_TEN}, {figures - 1} - {leading_place(expression)})"
    rounded = f"({_rounded_by_adding(f'{expression} * {scale}', _ROUNDS_TO_WHOLE)}) / {scale}"
    can_scale = f"ABS({expression}) BETWEEN {_SMALLEST_TO_SCALE} AND {_LARGEST_TO_SCALE}"
    return f"CASE WHEN {can_scale} THEN {rounded} ELSE {expression} END"


def _rounded_by_adding(expression: str, large: float) -> str:
    return f"{expression} + {double(large)} - {double(large)}"
