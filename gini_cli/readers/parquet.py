"""Parquet."""

import functools
import re
from pathlib import Path

import polars as pl

from gini_cli.readers import columnar
from gini_cli.readers.content import Content
from gini_cli.readers.remote.table import RemoteTable
from gini_cli.readers.tables import READ_ERRORS, Request, Table


def recognises(content: Content) -> bool:
    # A CSV's first name may start with PAR1 too.
    return re.match(rb"PAR1(?:[^\t\n\r -~]|$|.*\x00)", content.start, re.DOTALL) is not None


def read(content: Content, request: Request) -> list[Table]:
    source, workspace = content.source, request.workspace
    workspace.monitor.detected(f"{source.label}: Parquet")

    def as_file() -> Table:
        path = content.as_file()
        return columnar.open_table(path, functools.partial(_scan, path), source, workspace)

    if content.has_ranges:
        try:
            return [RemoteTable(_scan(source.path), source, workspace, as_file)]
        except READ_ERRORS:  # a signed link, for one, refuses Polars' question for the size
            workspace.monitor.detected(f"{source.label}: fetched whole")
    return [as_file()]


def _scan(path: Path | str) -> pl.LazyFrame:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)
