"""What Parquet and Arrow share: Polars reads them, and PyArrow reads what Polars cannot."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from gini_cli.errors import GiniError, first_line, listed
from gini_cli.extras import ARROW
from gini_cli.read.sources import Source
from gini_cli.read.table import READ_ERRORS, ColumnRequest, Scan, Table, reading, typed_table
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace

# Polars' words for a type that it lacks. Parquet's variant is an unknown LogicalType to it.
_UNKNOWN_TYPE = r"LogicalType|time zone|Int256|not (yet )?(supported|implemented)"


def open_table(
    path: Path, scan: Callable[[Path], pl.LazyFrame], source: Source, workspace: Workspace
) -> Table:
    """Opens the file with Polars' `scan`, or with PyArrow if one of its columns stops Polars."""
    with reading(source.label):
        try:
            return _polars_table(scan(path), path, source, workspace)
        except READ_ERRORS as error:
            if failures.is_shortage(error) or not _is_about_a_column(error):
                raise
            reason = (
                f"Polars cannot read {source.label}, in which a column has an unusual type or a "
                f"repeated name ({first_line(error)})."
            )
            return _open_with_pyarrow(path, source, workspace, reason)


def _is_about_a_column(error: BaseException) -> bool:
    """Tells a column that Polars cannot handle from damage to the file.

    A damaged file is not offered to PyArrow, which checks less of an Arrow file than Polars does.
    """
    if isinstance(error, pl.exceptions.PanicException | pl.exceptions.DuplicateError):
        return True
    return re.search(_UNKNOWN_TYPE, str(error), re.IGNORECASE) is not None


def _polars_table(frame: pl.LazyFrame, path: Path, source: Source, workspace: Workspace) -> Table:
    """Returns a file that Polars has opened, though it may yet fail to decode a column."""
    table = typed_table(frame, source)

    def categories(position: int) -> Sequence[object]:
        dtype = frame.collect_schema().dtypes()[position]
        if isinstance(dtype, pl.Enum):
            return dtype.categories.to_list()
        # Polars forgets the order of a categorical that pandas or R wrote.
        if dtype != pl.Categorical or not ARROW.is_installed:
            return []
        from gini_cli.read.pyarrow_table import PyArrowFile

        return PyArrowFile(path, source, workspace).categories(position)

    def read(request: ColumnRequest) -> Scan:
        return replace(table.read(request), stored_categories=categories)

    def reopen(positions: Collection[int]) -> Table | None:
        failing = [table.names[each] for each in sorted(positions) if not _can_decode(frame, each)]
        if not failing:
            return None
        reason = f"Polars cannot read column {listed(failing)} of {table.label}."
        return _open_with_pyarrow(path, source, workspace, reason)

    return replace(table, read=read, reopen=reopen)


def _can_decode(frame: pl.LazyFrame, position: int) -> bool:
    try:
        # The greatest hash needs every value, and keeps none of them in memory.
        frame.select(pl.nth(position).hash().max()).collect()
    except READ_ERRORS:
        return False
    return True


def _open_with_pyarrow(path: Path, source: Source, workspace: Workspace, reason: str) -> Table:
    """`reason` is a sentence that says what Polars cannot read."""
    if not ARROW.is_installed:
        raise GiniError(reason + " " + ARROW.lacking_for("That"), ARROW.how_to_install)
    from gini_cli.read.pyarrow_table import PyArrowFile

    workspace.monitor.detected(f"{source.label}: read with PyArrow. {reason}")
    return PyArrowFile(path, source, workspace).as_table()
