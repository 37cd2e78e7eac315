"""How far a number that was printed with few digits may lie from the true one."""

from gini_cli.database import text
from gini_cli.database.query import Query

_MOST_DIGITS = 15  # that a 64-bit float always keeps
_DIGITS_OF_ANY_DOUBLE = 17
# How far a float may lie from the decimal number that it stands for, relative to its size.
_FLOAT32_NOISE = 2**-24
_FLOAT64_NOISE = 2**-50
# Beyond these a power of ten may overflow or underflow, which stops PostgreSQL.
_SMALLEST_ORDINARY = 1e-90
_LARGEST_ORDINARY = 1e90


def printing_error(rows: Query, column: str, *, is_float32: bool = False) -> str:
    """Returns SQL for half a unit of each value's last printed digit, or 0 for whole numbers.

    The longest value says how many digits were printed. That may be a fixed number of decimals
    or of significant digits. The larger error is taken.
    """
    smallest, largest = text.double(_SMALLEST_ORDINARY), text.double(_LARGEST_ORDINARY)
    is_ordinary = f"ABS({column}) BETWEEN {smallest} AND {largest}"
    exponent, ten = text.leading_place(column), text.double(10)
    values = rows.filter(is_ordinary).grouped([column])
    values = values.select(magnitude=f"ABS({column})", exponent=exponent)
    values = values.select("exponent", mantissa=f"magnitude / POWER({ten}, exponent)")
    noise = _FLOAT32_NOISE if is_float32 else _FLOAT64_NOISE
    lengths = values.materialized().select("exponent", digits=_digit_count("mantissa", noise))
    longest = lengths.one(digits="MAX(digits)", decimals="MAX(digits - 1 - exponent)")
    most_digits, most_decimals = longest["digits"], longest["decimals"]
    if not most_digits or most_decimals <= 0:
        return text.ZERO
    decimals_at_most_digits = f"{min(most_digits, _MOST_DIGITS) - 1} - {exponent}"
    printed_decimals = f"LEAST({text.double(most_decimals)}, {decimals_at_most_digits})"
    return (
        f"CASE WHEN {is_ordinary} THEN POWER({ten}, -{printed_decimals}) / 2 "
        f"ELSE {text.double(0.5 * 10**-most_decimals)} END"
    )


def _digit_count(mantissa: str, noise: float) -> str:
    """Returns SQL for the least n for which mantissa · 10^(n − 1) is whole, but for noise."""
    cases = []
    for digits in range(1, _MOST_DIGITS + 1):
        shifted = f"({mantissa} * {text.double(10 ** (digits - 1))})"
        distance = f"ABS({shifted} - {text.nearest_whole(shifted)})"
        cases.append(f"WHEN {distance} <= {shifted} * {text.double(noise)} THEN {digits}")
    return f"CASE {' '.join(cases)} ELSE {_DIGITS_OF_ANY_DOUBLE} END"
