"""Sort keys. Whatever an order depends on becomes one column: Polars sorts that far faster."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

_INT64_MIN = -(2**63)
_INT64_MIN_LITERAL = pl.lit(_INT64_MIN, pl.Int64)
_KEYS_KEPT = 256


class SortColumn(NamedTuple):
    """A column whose highest value comes first, or its lowest if `reversed`."""

    column: str
    reversed: bool = False


def sort_key(order: Sequence[SortColumn], schema: pl.Schema) -> pl.Expr:
    """Returns one expression that orders and ties the rows as these columns do, in turn."""
    dtypes = tuple(schema[by.column] for by in order)
    return _sort_key(tuple(order), dtypes)


def float_of(key: pl.Expr) -> pl.Expr:
    """Returns the Float64 column that this sort key was made from."""
    return _flip_negatives(key).reinterpret(dtype=pl.Float64)


@functools.lru_cache(_KEYS_KEPT)
def _sort_key(order: tuple[SortColumn, ...], dtypes: tuple[pl.DataType, ...]) -> pl.Expr:
    if len(order) == 1:
        if dtypes[0] == pl.Float64:
            # Integers are compared faster than floats.
            return _as_int64(order[0], dtypes[0])
        return _highest_first(order[0], dtypes[0])
    if len(order) == 2 and all(map(_fits_int64, dtypes)):
        # The first column fills the high 64 bits, and the second, made unsigned, the low ones.
        high = _as_int64(order[0], dtypes[0]).cast(pl.Int128)
        low = _as_int64(order[1], dtypes[1]).cast(pl.Int128)
        return high * pl.lit(2**64, pl.Int128) + (low - pl.lit(_INT64_MIN, pl.Int128))
    fields = []
    for index, (by, dtype) in enumerate(zip(order, dtypes, strict=True)):
        fields.append(_highest_first(by, dtype).alias(str(index)))
    return pl.struct(fields)


def _highest_first(by: SortColumn, dtype: pl.DataType) -> pl.Expr:
    """Returns values that are highest for the rows that come first."""
    column = pl.col(by.column)
    if not by.reversed:
        return column
    if dtype.is_integer():
        # Unlike negation, flipping the bits cannot overflow and suits unsigned integers.
        return ~column
    return -column


def _fits_int64(dtype: pl.DataType) -> bool:
    return dtype not in (pl.Decimal, pl.Int128, pl.UInt128, pl.UInt64)


def _as_int64(by: SortColumn, dtype: pl.DataType) -> pl.Expr:
    """Returns integers in the same order, with the same ties."""
    values = _highest_first(by, dtype)
    if dtype.is_integer():
        return values.cast(pl.Int64)
    return _flip_negatives(values.cast(pl.Float64).reinterpret(dtype=pl.Int64))


def _flip_negatives(bits: pl.Expr) -> pl.Expr:
    """Turns a float's bits into an integer that sorts as the float does, or turns it back.

    A float is a sign bit and a magnitude. Read as an Int64, a negative one is −2⁶³ + magnitude,
    so −2⁶³ − bits is −magnitude. That also makes -0.0 equal to 0.0.
    """
    return pl.when(bits < 0).then(_INT64_MIN_LITERAL - bits).otherwise(bits)
