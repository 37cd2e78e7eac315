"""Tables that a Python user holds: frames, Arrow streams and dictionaries of arrays."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.read.arrays import (
    ordered_categories_of,
    require_one_length,
    require_one_order,
    series_of,
)
from gini_cli.read.part_names import distinct_names
from gini_cli.read.sources import Source
from gini_cli.read.table import ColumnRequest, Scan, Table, no_rows, scan_typed, typed_table

#: A function that returns the columns at the given positions, in that order.
_ColumnLoader = Callable[[Sequence[int]], Sequence[pl.Series]]
#: A function that returns the column at a position as the user holds it, or an empty one like it.
_ColumnGetter = Callable[[int], Any]


def as_table(data: Any, label: str) -> Table | None:
    """Returns the data as a Table, or None if it is not a table in memory."""
    if isinstance(data, pl.DataFrame):
        return _from_polars(data, label)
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
        return all(_is_array(column) for column in value.values())
    if isinstance(value, pl.DataFrame | pl.LazyFrame) or hasattr(value, "column_names"):
        return True
    if hasattr(value, "iloc"):
        return hasattr(value, "columns")
    # A single column can be an Arrow stream too, but it has a type.
    is_column = hasattr(value, "dtype") or hasattr(value, "type")
    return hasattr(value, "__arrow_c_stream__") and not is_column


def _is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _from_polars(frame: pl.DataFrame, label: str) -> Table:
    """In a Polars DataFrame, an Enum is an ordered categorical."""
    table = typed_table(frame, Source(label))

    def categories(position: int) -> pl.Series | None:
        dtype = frame.dtypes[position]
        return dtype.categories if isinstance(dtype, pl.Enum) else None

    def read(request: ColumnRequest) -> Scan:
        return replace(table.read(request), ordered_categories=categories)

    return replace(table, read=read)


def _on_demand(
    header: Sequence[object], load_columns: _ColumnLoader, column_at: _ColumnGetter, label: str
) -> Table:
    """Returns a table of which only the columns in use are converted or computed, and only once."""
    source = Source(label)
    names = tuple(map(str, header))

    def read(request: ColumnRequest) -> Scan:
        positions = sorted(set(request.positions.values()))
        loaded = dict(zip(positions, load_columns(positions), strict=True))
        require_one_length({names[position]: len(loaded[position]) for position in positions})
        frame = pl.DataFrame({alias: loaded[each] for alias, each in request.positions.items()})
        if frame.is_empty():
            raise no_rows(source.label)
        in_frame = {alias: position for position, alias in enumerate(frame.columns)}
        return replace(
            scan_typed(frame.lazy(), frame.height, in_frame),
            ordered_categories=lambda position: ordered_categories_of(column_at(position)),
        )

    return Table(source=source, label=source.label, names=names, is_empty=not names, read=read)


def _from_columns(names: Sequence[object], column_at: _ColumnGetter, label: str) -> Table:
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

    def empty_column_at(position: int) -> pl.Series:
        return pl.Series(dtype=schema.dtypes()[position])

    table = _on_demand(schema.names(), load_columns, empty_column_at, label)
    return replace(table, is_read_once=True)


@contextlib.contextmanager
def _running_users_query(subject: str) -> Iterator[None]:
    """Reports a failure as one of the user's own query or stream, which `subject` names."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise GiniError(
            f"{subject} failed before anything was scored ({first_line(error)}).",
            "Collect it by itself to see why.",
        ) from error
