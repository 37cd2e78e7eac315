"""Tables that a Python user holds: frames, Arrow streams and dictionaries of arrays."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.read.arrays import (
    is_sequence,
    ordered_categories_of,
    require_one_length,
    require_one_order,
    series_of,
)
from gini_cli.read.part_names import distinct_names
from gini_cli.read.sources import Source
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
            ordered_categories=lambda position: ordered_categories_of(data.to_series(position))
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
        return all(map(is_sequence, value.values()))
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
