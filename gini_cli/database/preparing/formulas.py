"""A response or a weight that is a sum of products of columns, such as goods + bads."""

from collections.abc import Mapping

from gini_cli.columns.names import Formula
from gini_cli.database import text
from gini_cli.database.connection import ColumnType
from gini_cli.database.precision import printing_error
from gini_cli.database.query import Query

_FLOAT_NOISE = 1e-12  # relative


def evaluate(
    rows: Query, formula: Formula, types: Mapping[str, ColumnType], *, is_count: bool
) -> str:
    """Returns SQL for the formula's value, with null for NaN.

    A count is rounded to a whole number if the printed digits of its factors can explain the
    difference: a default rate of 0.0333 times 30 obligors is 1 default.
    """
    terms = [" * ".join(factors) for factors in formula]
    value = f"({' + '.join(terms)})"
    products = [factors for factors in formula if len(factors) > 1]
    if not is_count or not products:
        return text.without_nan(value)
    # error(a·b) ≈ error(a)·|b| + error(b)·|a|
    tolerance = f"ABS({value}) * {text.double(_FLOAT_NOISE)}"
    for factors in products:
        for factor in factors:
            error = printing_error(rows, factor, is_float32=types[factor].kind == "float32")
            other_factors = " * ".join(other for other in factors if other != factor)
            tolerance += f" + {error} * ABS({other_factors})"
    whole = text.nearest_whole(value)
    is_nearly_whole = f"ABS({value} - {whole}) <= {tolerance}"
    return text.without_nan(f"CASE WHEN {is_nearly_whole} THEN {whole} ELSE {value} END")
