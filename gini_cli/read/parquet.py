"""Parquet, in a file or on a server."""

import functools
import re
from pathlib import Path
from typing import Any

import polars as pl

from gini_cli.read import columnar
from gini_cli.read.content import Content
from gini_cli.read.remote import waiting
from gini_cli.read.remote.table import remote_table
from gini_cli.read.table import READ_ERRORS, Request, Table

# A CSV's first name may start with PAR1 too, so something that is not text must follow.
_MAGIC = rb"PAR1(?:[^\t\n\r -~]|$|.*\x00)"


def recognises(content: Content) -> bool:
    return re.match(_MAGIC, content.start, re.DOTALL) is not None


def read(content: Content, request: Request) -> list[Table]:
    source, workspace = content.source, request.workspace
    workspace.monitor.detected(f"{source.label}: Parquet")

    def open_as_file() -> Table:
        return columnar.open_table(content.as_file(), _scan, source, workspace)

    if content.has_ranges:
        try:
            frame = _scan(source.path, waiting.polars_options())
            return [remote_table(frame, source, workspace, download=open_as_file)]
        except READ_ERRORS:  # a signed link, for one, refuses Polars' request for the file's size
            workspace.monitor.detected(f"{source.label}: fetched whole")
    return [open_as_file()]


def _scan(path: Path | str, storage_options: dict[str, Any] | None = None) -> pl.LazyFrame:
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
