"""Parquet and Arrow IPC. Polars reads them, and PyArrow reads what Polars cannot."""

import functools
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from gini_cli.errors import GiniError, first_line, listed
from gini_cli.extras import ARROW
from gini_cli.phrasing import worded
from gini_cli.read.content import Content
from gini_cli.read.sources import Source
from gini_cli.read.table import READ_ERRORS, Request, Table, reading, typed_table
from gini_cli.runtime import machine
from gini_cli.runtime.workspace import Workspace

# A CSV's first name may start with PAR1 too, so something that is not text must follow.
_PARQUET_MAGIC = rb"(?s)PAR1(?:[^\t\n\r -~]|$|.*\x00)"
_PARQUET_FIRST_PAGE = b"PAR1\x15"  # the last byte opens a page, and no text has it
_ARROW_FILE_MAGIC = b"ARROW1\x00"  # which is also Feather 2
_ARROW_STREAM_MAGIC = b"\xff\xff\xff\xff"
# Polars' words for a type that it lacks. Parquet's variant is an unknown LogicalType to it.
_UNKNOWN_TYPE = r"(?i)LogicalType|time zone|Int256|not (yet )?(supported|implemented)"


def recognises(content: Content) -> bool:
    is_arrow = content.start.startswith((_ARROW_FILE_MAGIC, _ARROW_STREAM_MAGIC))
    return is_arrow or re.match(_PARQUET_MAGIC, content.start) is not None


def read(content: Content, request: Request) -> list[Table]:
    source, workspace, path = content.source, request.workspace, content.as_file()
    scan: Callable[[Path], pl.LazyFrame]
    if content.start.startswith(_ARROW_FILE_MAGIC):
        kind, scan = "Arrow IPC", _scan_arrow_file
    elif content.start.startswith(_ARROW_STREAM_MAGIC):
        kind, scan = "Arrow stream", lambda path: pl.read_ipc_stream(path).lazy()
        if path.stat().st_size > workspace.room:
            raise GiniError(
                f"{source.label} is an Arrow stream, which must be read whole, and is too large "
                "for memory.",
                "Write it as Parquet or as an Arrow "
                f"file{worded(', or raise --max-memory', python='')}.",
            )
    else:
        kind, scan = "Parquet", _scan_parquet
    workspace.monitor.detected(f"{source.label}: {kind}")
    return [_open_file(path, scan, source, workspace)]


def read_parquet_on_server(source: Source, workspace: Workspace) -> Table | None:
    """Returns None unless this is Parquet, and its server can send just the columns in use."""
    from gini_cli.read import remote

    if remote.first_bytes(source.path, len(_PARQUET_FIRST_PAGE)) != _PARQUET_FIRST_PAGE:
        return None
    try:
        frame = _scan_parquet(source.path, remote.polars_options(source.path))
        table = remote.fetched_once(frame, source, workspace)
    except READ_ERRORS:  # a signed link, for one, refuses Polars' request for the file's size
        workspace.monitor.detected(f"{source.label}: fetched whole")
        return None

    def download(positions: Collection[int]) -> Table:
        path = remote.download(source.path, workspace.new_file())
        return _open_file(path, _scan_parquet, source, workspace)

    workspace.monitor.detected(f"{source.label}: Parquet")
    return replace(table, reopen=download)


def _scan_parquet(path: Path | str, storage_options: dict[str, Any] | None = None) -> pl.LazyFrame:
    """Scans the file, with INT96 timestamps in microseconds.

    Spark, Hive and Impala write that type. In nanoseconds it would end in 2262, and not in 9999.
    """
    scan = functools.partial(
        pl.scan_parquet, path, glob=False, hive_partitioning=False, storage_options=storage_options
    )
    frame = scan()
    schema = dict(frame.collect_schema())
    positions = []
    for position, (name, dtype) in enumerate(schema.items()):
        if isinstance(dtype, pl.Datetime) and dtype.time_unit == "ns":
            schema[name] = pl.Datetime("us", dtype.time_zone)
            positions.append(position)
    if not positions:
        return frame
    in_microseconds = scan(schema=schema)
    try:
        # Polars does not tell how a column is stored, but only INT96 lets it choose the unit.
        in_microseconds.select(pl.nth(positions)).head(1).collect()
    except READ_ERRORS:
        return frame
    return in_microseconds


def _scan_arrow_file(path: Path) -> pl.LazyFrame:
    """Makes Polars panic now, rather than in mid-run, if two columns have the same name.

    Its schema shows such columns as one. It notices the difference only when it decodes a value,
    from whichever column.
    """
    frame = pl.scan_ipc(path, glob=False, hive_partitioning=False)
    # A column of an unusual type could panic for reasons of its own, though no one asked for it.
    position = 0
    for index, dtype in enumerate(frame.collect_schema().dtypes()):
        if dtype.is_float() or dtype.is_integer() or dtype == pl.Boolean:
            position = index
            break
    try:
        frame.select(pl.nth(position)).head(1).collect()
    except (pl.exceptions.PolarsError, OSError) as error:
        # Damage to this column matters only if it is used, and then it is reported.
        if machine.is_shortage(error):
            raise
    return frame


def _open_file(
    path: Path, scan: Callable[[Path], pl.LazyFrame], source: Source, workspace: Workspace
) -> Table:
    """Opens the file with Polars' `scan`, and with PyArrow once one of its columns stops Polars."""

    def with_pyarrow(reason: str) -> Table:
        if not ARROW.is_installed:
            raise GiniError(f"{reason} {ARROW.lacking_for('That')}", ARROW.how_to_install)
        from gini_cli.read.pyarrow_table import PyArrowFile

        workspace.monitor.detected(f"{source.label}: read with PyArrow. {reason}")
        return PyArrowFile(path, source, workspace).as_table()

    with reading(source.label):
        try:
            frame = scan(path)
            table = typed_table(frame, source)
        except READ_ERRORS as error:
            if machine.is_shortage(error) or not _is_about_a_column(error):
                raise
            return with_pyarrow(
                f"Polars cannot read {source.label}, in which a column has an unusual type or a "
                f"repeated name ({first_line(error)})."
            )

    def categories(position: int) -> Sequence[object]:
        dtype = frame.collect_schema().dtypes()[position]
        if isinstance(dtype, pl.Enum):
            return dtype.categories.to_list()
        # Polars forgets the order of a categorical that pandas or R wrote.
        if dtype != pl.Categorical or not ARROW.is_installed:
            return []
        from gini_cli.read.pyarrow_table import PyArrowFile

        return PyArrowFile(path, source, workspace).categories(position)

    def reopen(positions: Collection[int]) -> Table | None:
        failing = [table.names[each] for each in sorted(positions) if not _can_decode(frame, each)]
        if not failing:
            return None
        return with_pyarrow(f"Polars cannot read column {listed(failing)} of {table.label}.")

    return replace(table.with_scan_fields(stored_categories=categories), reopen=reopen)


def _is_about_a_column(error: BaseException) -> bool:
    """Tells a column that Polars cannot handle from damage to the file.

    A damaged file is not offered to PyArrow, which checks less of an Arrow file than Polars does.
    """
    if isinstance(error, pl.exceptions.PanicException | pl.exceptions.DuplicateError):
        return True
    return re.search(_UNKNOWN_TYPE, str(error)) is not None


def _can_decode(frame: pl.LazyFrame, position: int) -> bool:
    try:
        # The greatest hash needs every value, and keeps none of them in memory.
        frame.select(pl.nth(position).hash().max()).collect()
    except READ_ERRORS:
        return False
    return True
