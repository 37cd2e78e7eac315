"""Sums and products of columns, and how far a printed rate may lie from the true one."""

import functools
import operator

import polars as pl

from gini_cli.columns.formulas import Formula
from gini_cli.engines.local.precision import printing_error

_FLOAT_NOISE = 1e-12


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
