"""How far a number that was printed with few digits may lie from the true one."""

from gini_cli.engines.sql import text
from gini_cli.engines.sql.query import Query

_MOST_DIGITS = 15


def printing_error(rows: Query, column: str, *, is_short: bool = False) -> str:
    """Half a unit of each value's last digit; 0 in a column of whole numbers.

    The longest value says how many digits were printed. That is a number of decimals or of
    significant digits, and the looser of the two holds. `is_short` is for a 32-bit float.
    """
    is_ordinary = f"ABS({column}) BETWEEN {text.double(1e-90)} AND {text.double(1e90)}"
    place, ten = text.leading_place(column), text.double(10)
    values = rows.filter(is_ordinary).grouped([column]).select(v=f"ABS({column})", place=place)
    values = values.select("place", v=f"v / POWER({ten}, place)").materialized()
    noise = text.double(2**-24 if is_short else 2**-50)
    scaled = [f"(v * {text.double(10**n)})" for n in range(_MOST_DIGITS)]
    cases = (
        f"WHEN ABS({v} - {text.nearest_whole(v)}) <= {v} * {noise} THEN {n}"
        for n, v in enumerate(scaled, 1)
    )
    lengths = values.select("place", digits=f"CASE {' '.join(cases)} ELSE {_MOST_DIGITS + 2} END")
    most = lengths.one(digits="MAX(digits)", decimals="MAX(digits - 1 - place)")
    if not most["digits"] or most["decimals"] <= 0:
        return text.ZERO
    figures = min(most["digits"], _MOST_DIGITS)
    decimals = f"LEAST({text.double(most['decimals'])}, {figures - 1} - {place})"
    return (
        f"CASE WHEN {is_ordinary} THEN POWER({ten}, -{decimals}) / 2 "
        f"ELSE {text.double(0.5 * 10 ** -most['decimals'])} END"
    )
