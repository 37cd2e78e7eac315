"""The type that holds a column of numbers exactly, where the parts store it differently."""

from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.errors import GiniError, quoted
from gini_cli.values.numbers import LARGEST_EXACT_INTEGER

_DECIMAL_DIGITS = 38


def cast_to_common_types(
    frames: Sequence[pl.LazyFrame], columns: Mapping[str, str]
) -> list[pl.LazyFrame]:
    """Returns the frames with one type for each of these columns, whose names are by alias."""
    schemas = [frame.collect_schema() for frame in frames]
    casts = {}
    for alias, name in columns.items():
        types = [schema[alias] for schema in schemas]
        if len(set(types)) > 1:
            casts[alias] = _common_type(frames, types, alias, name)
    if not casts:
        return list(frames)
    return [frame.cast(pl.Schema(casts)) for frame in frames]


def _common_type(
    frames: Sequence[pl.LazyFrame], types: Sequence[pl.DataType], alias: str, name: str
) -> pl.DataType:
    """`types` has the column's type in each frame."""
    if all(dtype.is_integer() for dtype in types):
        return pl.Int128()
    if any(dtype.is_float() for dtype in types):
        for frame, dtype in zip(frames, types, strict=True):
            if dtype.is_integer():
                _check_below(LARGEST_EXACT_INTEGER, frame, alias, name)
        return pl.Float64()
    scale = max(dtype.scale for dtype in types if isinstance(dtype, pl.Decimal))
    for frame in frames:
        _check_below(10.0 ** (_DECIMAL_DIGITS - scale), frame, alias, name)
    return pl.Decimal(_DECIMAL_DIGITS, scale)


def _check_below(limit: float, frame: pl.LazyFrame, alias: str, name: str) -> None:
    is_too_long = pl.col(alias).cast(pl.Float64).abs() >= limit
    if frame.select(is_too_long.any()).collect().item():
        raise GiniError(
            f"Column {quoted(name)} has fractions in some parts and, in others, numbers too "
            "long for a type that holds those.",
            "Write all parts with one type.",
        )
