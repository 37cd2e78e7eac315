"""What a Python user holds: frames, Arrow streams, dictionaries of arrays, and single arrays.

NumPy, pandas and PyArrow are optional, so their objects are recognised by their attributes.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from decimal import Decimal
from numbers import Number
from typing import Any

import polars as pl

from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.read.sources import Source, distinct_names
from gini_cli.read.table import (
    READ_ERRORS,
    ColumnRequest,
    Scan,
    Table,
    no_rows,
    scan_typed,
    typed_table,
)


def as_table(data: Any, label: str) -> Table | None:
    """Returns the data as a Table, or None if it is not a table in memory."""
    if isinstance(data, pl.DataFrame):
        return typed_table(data, Source(label)).with_scan_fields(
            ordered_categories=lambda position: _ordered_categories_of(data.to_series(position))
        )
    if isinstance(data, pl.LazyFrame):
        return _from_query(data, label, "The LazyFrame's own query")
    if isinstance(data, Mapping):
        arrays = list(data.values())
        return _from_columns(list(data), lambda position: arrays[position], label)
    if hasattr(data, "iloc") and hasattr(data, "columns"):  # pandas
        return _from_columns(list(data.columns), lambda position: data.iloc[:, position], label)
    if hasattr(data, "column_names") and hasattr(data, "column"):  # PyArrow
        return _from_columns(data.column_names, data.column, label)
    # A single column can be an Arrow stream too, but it has a dtype.
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "dtype"):
        with _running_users_query("The Arrow stream"):
            return _from_query(pl.scan_arrow_c_stream(data), label, "The Arrow stream")
    return None


def as_named_tables(data: Any) -> list[Table] | None:
    """Returns a table for each frame in a dictionary of frames, or None for any other data."""
    if not isinstance(data, Mapping) or not all(map(_is_frame, data.values())):
        return None
    tables = []
    names = distinct_names([str(key) for key in data])
    for argument, (name, frame) in enumerate(zip(names, data.values(), strict=True)):
        label = f"the frame {quoted(name)}"
        table = as_table(frame, label)
        if table is None:
            return None
        source = Source(label, is_in_memory=True, argument=argument)
        tables.append(replace(table, source=source, file_name=name))
    # A frame of one column, such as df[["y"]], stands for an array.
    if all(len(table.names) == 1 for table in tables):
        return None
    return tables


def _is_frame(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(map(_is_sequence, value.values()))
    if isinstance(value, pl.DataFrame | pl.LazyFrame) or hasattr(value, "column_names"):
        return True
    if hasattr(value, "iloc"):
        return hasattr(value, "columns")
    # A single column can be an Arrow stream too, but it has a type.
    is_column = hasattr(value, "dtype") or hasattr(value, "type")
    return hasattr(value, "__arrow_c_stream__") and not is_column


def _on_demand(
    header: Sequence[object],
    load_columns: Callable[[Sequence[int]], Sequence[pl.Series]],
    column_at: Callable[[int], Any],
    label: str,
) -> Table:
    """Returns a table of which only the columns in use are converted or computed, and only once.

    `column_at` returns a column as the user holds it, or an empty one like it.
    """
    source = Source(label)
    names = tuple(map(str, header))

    def read(request: ColumnRequest) -> Scan:
        positions = sorted(set(request.positions.values()))
        loaded = dict(zip(positions, load_columns(positions), strict=True))
        _require_one_length({names[position]: len(loaded[position]) for position in positions})
        frame = pl.DataFrame({alias: loaded[each] for alias, each in request.positions.items()})
        if frame.is_empty():
            raise no_rows(source.label)
        in_frame = {alias: position for position, alias in enumerate(frame.columns)}
        return replace(
            scan_typed(frame.lazy(), frame.height, in_frame),
            ordered_categories=lambda position: _ordered_categories_of(column_at(position)),
        )

    return Table(source=source, label=source.label, names=names, is_empty=not names, read=read)


def _from_columns(names: Sequence[object], column_at: Callable[[int], Any], label: str) -> Table:
    def load_columns(positions: Sequence[int]) -> list[pl.Series]:
        arrays = [(str(names[position]), column_at(position)) for position in positions]
        require_one_order(dict(arrays))
        return [series_of(name, values, is_flat=False) for name, values in arrays]

    return _on_demand(names, load_columns, column_at, label)


def _from_query(frame: pl.LazyFrame, label: str, subject: str) -> Table:
    """Returns a table that runs the query once.

    A second run could give other rows, as after sample(), or none, as from a stream.
    """

    def load_columns(positions: Sequence[int]) -> list[pl.Series]:
        with _running_users_query(subject):
            return frame.select(pl.nth(positions)).collect().get_columns()

    with _running_users_query(subject):
        schema = frame.collect_schema()
    table = _on_demand(
        schema.names(), load_columns, lambda at: pl.Series(dtype=schema.dtypes()[at]), label
    )
    return replace(table, is_read_once=True)


@contextlib.contextmanager
def _running_users_query(subject: str) -> Iterator[None]:
    """Reports a failure as one of the user's own query or stream, which `subject` names."""
    try:
        yield
    except READ_ERRORS as error:
        raise GiniError(
            f"{subject} failed before anything was scored ({first_line(error)}).",
            "Collect it by itself to see why.",
        ) from error


_MOST_DECIMAL_DIGITS = 38  # of Polars' decimal type
# NumPy's letters for the types that Polars takes as they are: bool, int, uint, float, datetime.
_NATIVE_KINDS = "biufM"
_PANDAS_MISSING_CODE = -1  # in a categorical


def frame_of(arrays: Mapping[str, Iterable[Any]]) -> pl.DataFrame:
    """Returns a frame with one column for each array."""
    columns = [series_of(name, values) for name, values in arrays.items()]
    _require_one_length({column.name: column.len() for column in columns})
    return pl.DataFrame(columns)


def _require_one_length(lengths: Mapping[str, int]) -> None:
    if len(set(lengths.values())) > 1:
        details = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise GiniError(f"The arrays differ in length: {details}.", "Pass one value for each row.")


def require_one_order(arrays: Mapping[str, Any]) -> None:
    """Refuses pandas Series with the same index in two orders, since rows pair by position."""
    indexes = {name: values.index for name, values in arrays.items() if hasattr(values, "iloc")}
    for (name, index), (other_name, other) in itertools.combinations(indexes.items(), 2):
        if len(index) != len(other) or index.nlevels != other.nlevels or index.equals(other):
            continue
        if index.isin(other).all() and other.isin(index).all():
            raise GiniError(
                f"{name} and {other_name} have the same index in different orders.",
                f"To pair their rows by index, pass {other_name}.loc[{name}.index]; by position, "
                "pass each with .to_numpy().",
            )


def ranks_of(values: Any) -> Any:
    """Returns an ordered categorical as its categories' positions, and anything else as it is."""
    if isinstance(values, pl.Series):
        return values.to_physical() if values.dtype == pl.Enum else values
    pandas_type = getattr(values, "dtype", None)
    if getattr(pandas_type, "ordered", False):
        codes = series_of("", _pandas_categorical(values).codes)
        return codes.replace(_PANDAS_MISSING_CODE, None)
    arrow_type = getattr(values, "type", None)
    if getattr(arrow_type, "ordered", False):
        if hasattr(values, "chunks"):
            values = values.combine_chunks()
        return values.indices
    return values


def _ordered_categories_of(values: Any) -> pl.Series | None:
    """Returns the categories of an ordered categorical in their order, and otherwise None."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, pl.Enum):
        return dtype.categories
    if getattr(dtype, "ordered", False):
        return series_of("", _pandas_categorical(values).categories, is_flat=False)
    arrow_type = getattr(values, "type", None)
    if getattr(arrow_type, "ordered", False):
        if hasattr(values, "chunks"):
            values = values.combine_chunks()  # each chunk may have a dictionary of its own
        return series_of("", values.dictionary).drop_nulls()
    return None


def series_of(name: str, values: Any, *, is_flat: bool = True) -> pl.Series:
    """Returns any kind of column as a Polars series.

    With `is_flat=False` a row may hold several values, for a name such as proba[1] to pick from.
    """
    if isinstance(values, pl.DataFrame) and values.width == 1:
        values = values.to_series()
    if isinstance(values, pl.Series):
        return values.alias(name)
    is_array = isinstance(values, Iterable) or hasattr(values, "__array__")
    if not is_array or isinstance(values, Mapping | Set | str | bytes):
        raise GiniError(
            f"{name} is of the type {type(values).__name__}, which has no rows in order.",
            "Pass a list or an array with one value for each row.",
        )
    if type(values).__module__.startswith("pyarrow") and hasattr(values, "type"):
        return pl.Series(name, values)
    if hasattr(values, "isna") and getattr(values, "ndim", 0) == 1:
        return _from_pandas(name, values, is_flat)
    if hasattr(values, "__array__"):
        return _from_numpy(name, values, is_flat)
    return _from_list(name, list(values), is_flat)


def _from_numpy(name: str, values: Any, is_flat: bool) -> pl.Series:
    is_masked = hasattr(values, "filled")
    array = values if is_masked else values.__array__()  # which would lose the mask
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    allowed_dimensions = (1,) if is_flat else (1, 2)
    if array.ndim not in allowed_dimensions:
        raise _wrong_shape(name, array.shape)
    if hasattr(array, "filled") or array.dtype.kind not in _NATIVE_KINDS:
        return _from_list(name, array.tolist(), is_flat)
    if array.dtype.kind == "M" and not array.dtype.name.endswith(("[D]", "[ns]")):
        array = array.astype("datetime64[us]")  # Polars lacks units such as seconds and months
    return pl.Series(name, array)


def _from_pandas(name: str, values: Any, is_flat: bool) -> pl.Series:
    """Ignores the index, as scikit-learn does. Polars' own conversion would need PyArrow."""
    dtype = values.dtype
    if getattr(dtype, "tz", None) is not None:
        times = getattr(values, "dt", values)  # a Series has this accessor, and an Index has not
        values = times.tz_localize(None)
    is_numpy = type(values.dtype).__module__.startswith("numpy")
    if is_numpy and dtype.kind in _NATIVE_KINDS:
        column = series_of(name, values.to_numpy())
        if dtype.kind == "f" and not is_flat:
            return column.fill_nan(None)  # in a pandas frame, NaN marks a missing value
        return column
    if dtype.name == "category":
        categorical = _pandas_categorical(values)
        codes = series_of(name, categorical.codes).cast(pl.Int64)
        categories = _from_pandas(name, categorical.categories, is_flat)
        return categories.gather(codes.replace(_PANDAS_MISSING_CODE, None))
    missing = values.isna().tolist()
    if dtype.name.startswith(("period", "interval")):
        values = values.astype(str)
    pairs = zip(values.tolist(), missing, strict=True)
    items = [None if is_missing else item for item, is_missing in pairs]
    return _from_list(name, items, is_flat)


def _pandas_categorical(values: Any) -> Any:
    """Returns what has `codes` and `categories`: a Series' accessor, or else the object itself."""
    return getattr(values, "cat", values)


def _from_list(name: str, items: list[Any], is_flat: bool) -> pl.Series:
    if is_flat and items and _is_sequence(items[0]):
        try:
            items = [only_value for [only_value] in items]
        except (TypeError, ValueError):
            raise _wrong_shape(name, (len(items), len(items[0]))) from None
    types = set(map(type, items)) - {type(None)}
    if len(types) > 1:
        # Polars would give all of them the type of the first NumPy scalar, which may be too narrow.
        items = [item.item() if getattr(item, "ndim", 1) == 0 else item for item in items]
    if Decimal not in types or (types == {Decimal} and _fit_one_decimal_type(items)):
        # Polars refuses some mixtures, such as [1, 2.5]. Those are converted below.
        with contextlib.suppress(TypeError, OverflowError, ValueError):
            column = pl.Series(name, items)
            if column.dtype != pl.Object:
                return column
    are_numbers = all(isinstance(item, Number | None) for item in items)
    convert = float if are_numbers else str
    return pl.Series(name, [None if item is None else convert(item) for item in items])


def _is_sequence(item: object) -> bool:
    return hasattr(item, "__len__") and not isinstance(item, str | bytes)


def _fit_one_decimal_type(items: list[Decimal | None]) -> bool:
    """Tells whether one scale holds them all. Polars makes null of a decimal that does not fit."""
    digits_before_point = digits_after_point = 0
    for item in items:
        if item is None:
            continue
        if not item.is_finite():
            return False
        digits_before_point = max(digits_before_point, item.adjusted() + 1)
        digits_after_point = max(digits_after_point, -int(item.as_tuple().exponent))
    return digits_before_point + digits_after_point <= _MOST_DECIMAL_DIGITS


def _wrong_shape(name: str, shape: tuple[int, ...]) -> GiniError:
    return GiniError(
        f"{name} has the shape {shape}.",
        "Pass one value for each row, such as predict_proba(X)[:, 1].",
    )
