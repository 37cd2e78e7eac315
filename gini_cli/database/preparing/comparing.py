"""Comparing a column with a limit, for the tests of --where and the bands and periods of --by."""

import re
import struct
from decimal import Decimal

from gini_cli.database import text
from gini_cli.database.connection import ColumnType
from gini_cli.errors import GiniError, quoted
from gini_cli.phrasing import flag
from gini_cli.prepare import choosing

_FLOAT32_OVERFLOW = 2.0**128 - 2.0**103  # from here on, a number rounds to infinity


def compare_number(alias: str, column_type: ColumnType, operator: str, limit: str) -> str:
    """Returns SQL that is 1 if the row passes, 0 if it fails, and null if its value is missing.

    It compares in the column's own type, so that a REAL 0.1 is not above 0.1.
    """
    if column_type.kind == "integer":
        integer_limit = choosing.integer_limit(operator, limit)
        if integer_limit is not None:
            return f"CAST({alias} {operator} {text.exact(integer_limit)} AS INT)"
    if column_type.kind == "decimal":
        decimal_limit = _decimal_limit(column_type, operator, limit)
        if decimal_limit is not None:
            return f"CAST({text.exact_without_nan(alias)} {operator} {decimal_limit} AS INT)"
    float_limit = float(limit)
    if column_type.kind == "float32" and abs(float_limit) < _FLOAT32_OVERFLOW:
        [float_limit] = struct.unpack("f", struct.pack("f", float_limit))
    value = text.without_nan(text.as_double(alias))
    return f"CAST({value} {operator} {text.double(float_limit)} AS INT)"


def require_numbers(column_type: ColumnType, name: str, label: str) -> None:
    if not column_type.is_number:
        by_month = flag("--by", f"{name}:month", typed=f"'{name}:month'")
        raise GiniError(
            f"Column {quoted(name)} of {label} holds {column_type.name}, not numbers.",
            f"Cast it in {flag('--query')}; for periods, give {by_month}.",
        )


def _decimal_limit(column_type: ColumnType, operator: str, limit: str) -> str | None:
    """Returns the limit with the column's own decimals, or None if it is too large for that.

    Spark would round any further decimals to the nearest, which may be on the wrong side.
    """
    declared_scale = re.search(r",\s*(\d+)\)", column_type.name)  # as in DECIMAL(10, 2)
    if declared_scale is None:  # PostgreSQL, which compares any two decimals exactly
        return text.exact(Decimal(limit))
    scale = int(declared_scale[1])
    unscaled = choosing.integer_limit(operator, limit, scale)
    if unscaled is None:
        return None
    return text.exact(Decimal(f"{unscaled}e-{scale}"))
