"""Tables that a Python user holds: frames, Arrow streams and dictionaries of arrays."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from gini_cli.errors import GiniError, first_line
from gini_cli.readers.arrays import require_one_length, series_of
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import ROW, Table, TypedTable, no_rows

#: The columns at these positions, in this order.
Taker = Callable[[Sequence[int]], Sequence[pl.Series]]


class _TakenTable(Table):
    """Only the columns in use are converted or computed, and only once."""

    def __init__(self, names: Sequence[object], take: Taker, label: str) -> None:
        super().__init__(Source(label), list(map(str, names)))
        self._take = take

    @property
    def is_empty(self) -> bool:
        return not self.names

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        used = sorted(set(columns.values()))
        taken = dict(zip(used, self._take(used), strict=True))
        require_one_length({self.names[index]: each.len() for index, each in taken.items()})
        frame = pl.DataFrame({alias: taken[index] for alias, index in columns.items()})
        if frame.is_empty():
            raise no_rows(self.label)
        self._taken, self.rows = TypedTable(frame, self.source), frame.height
        return frame.lazy().with_row_index(ROW, offset=1)

    def text_sample(self) -> pl.DataFrame:
        return self._taken.text_sample()

    def total_labels(self) -> dict[int, str]:
        return self._taken.total_labels()


def as_table(data: Any, label: str) -> Table | None:
    """None if it is no table in memory."""
    if isinstance(data, pl.DataFrame):
        return TypedTable(data, Source(label))
    if isinstance(data, pl.LazyFrame):
        return _queried(data, label, "The LazyFrame's own query")
    if isinstance(data, Mapping):
        return _by_column(list(data), list(data.values()).__getitem__, label)
    if hasattr(data, "iloc") and hasattr(data, "columns"):  # pandas
        return _by_column(list(data.columns), lambda index: data.iloc[:, index], label)
    if hasattr(data, "column_names") and hasattr(data, "column"):  # PyArrow
        return _by_column(data.column_names, data.column, label)
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "dtype"):  # no lone column
        with _theirs("The Arrow stream"):
            return _queried(pl.scan_arrow_c_stream(data), label, "The Arrow stream")
    return None


def _by_column(names: Sequence[object], column: Callable[[int], Any], label: str) -> Table:
    def take(used: Sequence[int]) -> list[pl.Series]:
        return [series_of(str(names[index]), column(index), is_flat=False) for index in used]

    return _TakenTable(names, take, label)


def _queried(frame: pl.LazyFrame, label: str, subject: str) -> Table:
    """A second run could give other rows, as after sample(), or none, as from a stream."""

    def take(used: Sequence[int]) -> list[pl.Series]:
        with _theirs(subject):
            return frame.select(pl.nth(used)).collect().get_columns()

    with _theirs(subject):
        return _TakenTable(frame.collect_schema().names(), take, label)


@contextlib.contextmanager
def _theirs(subject: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise GiniError(
            f"{subject} failed before anything was scored ({first_line(error)}). Collect it by "
            "itself to see why."
        ) from error
