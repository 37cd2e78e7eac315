"""Lists and arrays as a frame."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from gini_cli.errors import GiniError, first_line


def frame_of(arrays: Mapping[str, Iterable[Any]]) -> pl.DataFrame:
    columns = [_series(name, values) for name, values in arrays.items()]
    if len({column.len() for column in columns}) > 1:
        lengths = ", ".join(f"{column.name} has {column.len():,}" for column in columns)
        raise GiniError(f"The arrays differ in length: {lengths}. Pass one value for each row.")
    return pl.DataFrame(columns)


def _series(name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values.alias(name)
    if hasattr(values, "__array__"):
        # A pandas index is ignored, as in scikit-learn. A masked array keeps its mask this way.
        array = values if hasattr(values, "filled") else values.__array__()
        if array.ndim == 2 and array.shape[1] == 1:
            array = array[:, 0]
        if array.ndim != 1:
            raise GiniError(
                f"{name} has the shape {array.shape}. Pass one value for each row, "
                "such as predict_proba(X)[:, 1]."
            )
        is_plain = array.dtype.kind in "biuf" and not hasattr(array, "filled")
        values = array if is_plain else array.tolist()
    else:
        values = list(values)
    try:
        return pl.Series(name, values)
    except (TypeError, OverflowError):  # mixed types, such as [1, 2.5]
        try:
            return pl.Series(name, [None if value is None else float(value) for value in values])
        except (TypeError, ValueError) as error:
            raise GiniError(f"{name} must hold only numbers ({first_line(error)}).") from None
