"""Sort keys. Whatever an order depends on becomes one column: Polars sorts that far faster."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import Model

_INT64_MIN = -(2**63)
_LOWEST = pl.lit(_INT64_MIN, pl.Int64)


class Key(NamedTuple):
    """A column whose highest value comes first, or its lowest if `reversed`."""

    column: str
    reversed: bool = False


def model_key(model: Model) -> Key:
    return Key(model.column, model.reversed)


def sort_key(keys: Sequence[Key], schema: pl.Schema) -> pl.Expr:
    """One expression that orders and ties rows as the keys do, the first before the second."""
    return _sort_key(tuple(keys), tuple(schema[key.column] for key in keys))


@functools.lru_cache(256)
def _sort_key(keys: tuple[Key, ...], dtypes: tuple[pl.DataType, ...]) -> pl.Expr:
    schema = pl.Schema(zip((key.column for key in keys), dtypes, strict=True))
    if len(keys) == 1:
        # Integers are compared faster than floats.
        return (_as_int64 if schema[keys[0].column] == pl.Float64 else _oriented)(keys[0], schema)
    if len(keys) == 2 and all(_fits_64_bits(schema[key.column]) for key in keys):
        high, low = (_as_int64(key, schema).cast(pl.Int128) for key in keys)
        return high * pl.lit(2**64, pl.Int128) + (low - pl.lit(_INT64_MIN, pl.Int128))
    return pl.struct(_oriented(key, schema).alias(str(index)) for index, key in enumerate(keys))


def float_of(key: pl.Expr) -> pl.Expr:
    """The Float64 column back from its sort key."""
    return _flip_negatives(key).reinterpret(dtype=pl.Float64)


def _oriented(key: Key, schema: pl.Schema) -> pl.Expr:
    column = pl.col(key.column)
    if not key.reversed:
        return column
    # Unlike negation, flipping the bits cannot overflow and suits unsigned integers.
    return ~column if schema[key.column].is_integer() else -column


def _fits_64_bits(dtype: pl.DataType) -> bool:
    return dtype not in (pl.Decimal, pl.Int128, pl.UInt128, pl.UInt64)


def _as_int64(key: Key, schema: pl.Schema) -> pl.Expr:
    """Integers in the same order, with the same ties."""
    value = _oriented(key, schema)
    if schema[key.column].is_integer():
        return value.cast(pl.Int64)
    return _flip_negatives(value.cast(pl.Float64).reinterpret(dtype=pl.Int64))


def _flip_negatives(bits: pl.Expr) -> pl.Expr:
    """Between a float's sign and magnitude and an integer of the same two, so -0.0 equals 0.0."""
    return pl.when(bits < 0).then(_LOWEST - bits).otherwise(bits)
