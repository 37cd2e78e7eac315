"""Parquet."""

import functools
import re

import polars as pl

from gini_cli.readers import columnar
from gini_cli.readers.content import Content
from gini_cli.readers.tables import Request, Table


def recognises(head: bytes) -> bool:
    # A CSV's first name may start with PAR1 too.
    return re.match(rb"PAR1(?:[^\t\n\r -~]|$|.*\x00)", head, re.DOTALL) is not None


def read(content: Content, request: Request) -> list[Table]:
    source, path = content.source, content.as_file()
    request.workspace.monitor.detected(f"{source.label}: Parquet")
    scan = functools.partial(pl.scan_parquet, path, glob=False, hive_partitioning=False)
    return [columnar.open_table(path, scan, source, request.workspace)]
