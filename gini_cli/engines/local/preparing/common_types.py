"""The type that holds a column of numbers exactly, where the parts store it differently."""

from collections.abc import Mapping

import polars as pl

from gini_cli.errors import GiniError, quoted
from gini_cli.readers.text.numbers import LARGEST_EXACT_INTEGER

_DECIMAL_DIGITS = 38


def unified(frames: list[pl.LazyFrame], columns: Mapping[str, str]) -> list[pl.LazyFrame]:
    """`columns` has the user's name for each."""
    schemas = [frame.collect_schema() for frame in frames]
    casts: dict[str, pl.DataType] = {}
    for alias, name in columns.items():
        types = {schema[alias] for schema in schemas}
        if len(types) == 1:
            continue
        # The parts whose values the common type could fail to hold, and from what size on.
        narrow, largest = frames, float("inf")
        if all(dtype.is_integer() for dtype in types):
            casts[alias], narrow = pl.Int128(), []
        elif any(dtype.is_float() for dtype in types):
            casts[alias], largest = pl.Float64(), LARGEST_EXACT_INTEGER
            narrow = [f for f, s in zip(frames, schemas, strict=True) if s[alias].is_integer()]
        else:
            scale = max(dtype.scale for dtype in types if isinstance(dtype, pl.Decimal))
            casts[alias] = pl.Decimal(_DECIMAL_DIGITS, scale)
            largest = 10.0 ** (_DECIMAL_DIGITS - scale)
        too_long = (pl.col(alias).cast(pl.Float64).abs() >= largest).any()
        if any(frame.select(too_long).collect().item() for frame in narrow):
            raise GiniError(
                f"Column {quoted(name)} has fractions in some parts and, in others, numbers too "
                "long for a type that holds those. Write all parts with one type."
            )
    return [frame.cast(dict(casts.items())) for frame in frames]
