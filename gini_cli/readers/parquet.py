"""Parquet, in a file or on a server."""

import re
from pathlib import Path
from typing import Any

import polars as pl

from gini_cli.readers import columnar
from gini_cli.readers.content import Content
from gini_cli.readers.remote import waiting
from gini_cli.readers.remote.table import RemoteTable
from gini_cli.readers.tables import READ_ERRORS, Request, Table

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
            return [RemoteTable(frame, source, workspace, download=open_as_file)]
        except READ_ERRORS:  # a signed link, for one, refuses Polars' request for the file's size
            workspace.monitor.detected(f"{source.label}: fetched whole")
    return [open_as_file()]


def _scan(path: Path | str, storage_options: dict[str, Any] | None = None) -> pl.LazyFrame:
    return pl.scan_parquet(
        path, glob=False, hive_partitioning=False, storage_options=storage_options
    )
