"""A response or a weight that is a sum of products of columns, such as goods + bads."""

import functools
import operator
from collections.abc import Sequence

import polars as pl

from gini_cli.columns.names import Formula
from gini_cli.prepare.precision import printing_error

_FLOAT_NOISE = 1e-12  # relative


def evaluate(frame: pl.LazyFrame, formula: Formula, *, is_count: bool) -> pl.Expr:
    """Returns the formula's value in each row.

    A count is rounded to a whole number if the printed digits of its factors can explain the
    difference: a default rate of 0.0333 times 30 obligors is 1 default.
    """
    value = functools.reduce(operator.add, map(_product, formula))
    products = [factors for factors in formula if len(factors) > 1]
    if not is_count or not products:
        return value
    # error(a·b) ≈ error(a)·|b| + error(b)·|a|
    tolerance = value.abs() * _FLOAT_NOISE
    for factors in products:
        for index, factor in enumerate(factors):
            other_factors = factors[:index] + factors[index + 1 :]
            tolerance += printing_error(frame, factor) * _product(other_factors).abs()
    is_nearly_whole = (value - value.round()).abs() <= tolerance
    return pl.when(is_nearly_whole).then(value.round()).otherwise(value)


def _product(factors: Sequence[str]) -> pl.Expr:
    columns = [pl.col(factor).cast(pl.Float64) for factor in factors]
    return functools.reduce(operator.mul, columns)
