"""Lists, arrays and other libraries' columns as Polars series."""

import contextlib
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from numbers import Number
from typing import Any

import polars as pl

from gini_cli.errors import GiniError

_DECIMAL_DIGITS = 38


def frame_of(arrays: Mapping[str, Iterable[Any]]) -> pl.DataFrame:
    columns = [series_of(name, values) for name, values in arrays.items()]
    require_one_length({column.name: column.len() for column in columns})
    return pl.DataFrame(columns)


def require_one_length(lengths: Mapping[str, int]) -> None:
    if len(set(lengths.values())) > 1:
        each = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise GiniError(f"The arrays differ in length: {each}. Pass one value for each row.")


def ranks_of(values: Any) -> Any:
    """An ordered categorical as the positions of its categories. Anything else stays as it is."""
    if isinstance(values, pl.Series):
        return values.to_physical() if values.dtype == pl.Enum else values
    if getattr(getattr(values, "dtype", None), "ordered", False):  # pandas
        codes = series_of("", getattr(values, "cat", values).codes)
        return codes.replace(-1, None)
    if getattr(getattr(values, "type", None), "ordered", False):  # Arrow
        return (values.combine_chunks() if hasattr(values, "chunks") else values).indices
    return values


def series_of(name: str, values: Any, *, is_flat: bool = True) -> pl.Series:
    """Unless it must be flat, a row may hold several values, for a name such as proba[1]."""
    if isinstance(values, pl.DataFrame) and values.width == 1:
        values = values.to_series()
    if isinstance(values, pl.Series):
        return values.alias(name)
    is_array = isinstance(values, Iterable) or hasattr(values, "__array__")
    if not is_array or isinstance(values, Mapping | Set | str | bytes):
        raise GiniError(
            f"{name} is of the type {type(values).__name__}, which has no rows in order. Pass a "
            "list or an array with one value for each row."
        )
    if type(values).__module__.startswith("pyarrow") and hasattr(values, "type"):
        return pl.Series(name, values)
    if hasattr(values, "isna") and getattr(values, "ndim", 0) == 1:
        return _from_pandas(name, values, is_flat)
    if not hasattr(values, "__array__"):
        return _from_list(name, list(values), is_flat)
    # A masked array keeps its mask this way.
    array = values if hasattr(values, "filled") else values.__array__()
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 and (is_flat or array.ndim != 2):
        raise _too_wide(name, array.shape)
    if array.dtype.kind in "biufM" and not hasattr(array, "filled"):
        is_coarse_time = array.dtype.kind == "M" and not array.dtype.name.endswith(("[D]", "[ns]"))
        return pl.Series(name, array.astype("datetime64[us]") if is_coarse_time else array)
    return _from_list(name, array.tolist(), is_flat)


def _from_pandas(name: str, values: Any, is_flat: bool) -> pl.Series:
    """Its index is ignored, as in scikit-learn. Polars' own conversion would need PyArrow."""
    dtype = values.dtype
    if getattr(dtype, "tz", None) is not None:
        values = getattr(values, "dt", values).tz_localize(None)
    if type(values.dtype).__module__.startswith("numpy") and dtype.kind in "biufM":
        column = series_of(name, values.to_numpy())
        return column.fill_nan(None) if dtype.kind == "f" and not is_flat else column
    if dtype.name == "category":
        parts = getattr(values, "cat", values)
        codes = series_of(name, parts.codes).cast(pl.Int64).replace(-1, None)
        return _from_pandas(name, parts.categories, is_flat).gather(codes)
    as_text = dtype.name.startswith(("period", "interval"))
    items = (values.astype(str) if as_text else values).tolist()
    pairs = zip(items, values.isna().tolist(), strict=True)
    return _from_list(name, [None if is_missing else item for item, is_missing in pairs], is_flat)


def _from_list(name: str, items: list[Any], is_flat: bool) -> pl.Series:
    if is_flat and items and hasattr(items[0], "__len__") and not isinstance(items[0], str | bytes):
        try:
            items = [only for [only] in items]
        except (TypeError, ValueError):
            raise _too_wide(name, (len(items), len(items[0]))) from None
    kinds = set(map(type, items)) - {type(None)}
    if len(kinds) > 1:  # Polars would go by the first, which may be the narrowest
        items = [item.item() if getattr(item, "ndim", 1) == 0 else item for item in items]
    if Decimal not in kinds or (len(kinds) == 1 and _fit_one_scale(items)):
        with contextlib.suppress(TypeError, OverflowError, ValueError):  # as for [1, 2.5]
            if (column := pl.Series(name, items)).dtype != pl.Object:
                return column
    if all(isinstance(item, Number | None) for item in items):
        return pl.Series(name, [None if item is None else float(item) for item in items])
    return pl.Series(name, [None if item is None else str(item) for item in items])


def _fit_one_scale(items: list[Decimal | None]) -> bool:
    """Polars makes null of a decimal that is too long beside the others."""
    values = [item for item in items if item is not None]
    if not all(value.is_finite() for value in values):
        return False
    places = max(0, *(-int(value.as_tuple().exponent) for value in values))
    return places + max(0, *(value.adjusted() + 1 for value in values)) <= _DECIMAL_DIGITS


def _too_wide(name: str, shape: tuple[int, ...]) -> GiniError:
    return GiniError(
        f"{name} has the shape {shape}. Pass one value for each row, such as "
        "predict_proba(X)[:, 1]."
    )
