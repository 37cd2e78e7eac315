"""Sums and products of columns, and how far a printed rate may lie from the true one."""

import functools
import operator

import polars as pl

from gini_cli.columns.formulas import Formula

_FLOAT_NOISE = 1e-12
_MOST_DIGITS = 15


def evaluated(frame: pl.LazyFrame, formula: Formula, *, is_count: bool) -> pl.Expr:
    """As a count, a product is rounded to a whole number where its factors' digits allow."""

    def product(factors: tuple[str, ...]) -> pl.Expr:
        values = [pl.col(name).cast(pl.Float64) for name in factors]
        return functools.reduce(operator.mul, values)

    value = functools.reduce(operator.add, map(product, formula))
    if not is_count or all(len(term) == 1 for term in formula):
        return value
    slack = value.abs() * _FLOAT_NOISE
    for term in (term for term in formula if term[1:]):
        for index, name in enumerate(term):
            slack += printing_error(frame, name) * product(term[:index] + term[index + 1 :]).abs()
    return pl.when((value - value.round()).abs() <= slack).then(value.round()).otherwise(value)


def printing_error(frame: pl.LazyFrame, column: str) -> pl.Expr:
    """Half a unit of each value's last digit; 0 in a column of whole numbers.

    Zeros at the end are lost on reading, so the longest value says how many digits were printed.
    That is a number of decimals or of significant digits, and the looser of the two holds.
    """
    value = pl.col(column).cast(pl.Float64).abs()
    leading = value.log10().floor()
    # The shortest text that gives the value back, which for a Float32 has 7 digits and not 17.
    mantissa = pl.col(column).cast(pl.String).str.replace("[eE].*", "")
    digits = mantissa.str.replace_all("[^0-9]", "").str.strip_chars("0").str.len_bytes()
    counted = frame.filter(value.is_finite() & (value > 0))
    found = counted.select(digits=digits.max(), decimals=(digits - 1 - leading).max()).collect()
    most_digits, most_decimals = found.row(0)
    if not most_digits or most_decimals <= 0:
        return pl.lit(0.0)
    decimals = pl.min_horizontal(most_decimals, min(most_digits, _MOST_DIGITS) - 1 - leading)
    return 0.5 * pl.lit(10.0) ** -decimals
