"""A table that is costly to read: its needed columns are fetched once, and no others."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from gini_cli.read.sources import Source
from gini_cli.read.table import (
    READ_ERRORS,
    ROW,
    ColumnRequest,
    Scan,
    Table,
    UndecodableError,
    scan_typed,
    typed_table,
)
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace


def remote_table(
    frame: pl.LazyFrame,
    source: Source,
    workspace: Workspace,
    download: Callable[[], Table | None] = lambda: None,
) -> Table:
    """`download` fetches the whole file and opens the copy, in case reading in place fails."""
    table = typed_table(frame, source)

    def read(request: ColumnRequest) -> Scan:
        try:
            fetched = workspace.keep(table.read(request).frame, table.known_rows)
        except READ_ERRORS as error:
            if failures.is_shortage(error):
                raise
            raise UndecodableError(
                f"{table.label} could not be read to its end.",
                "Check the network and the keys, and that none of its files is gone.",
            ) from None
        return replace(scan_typed(fetched.drop(ROW), table.known_rows, {}), frame=fetched)

    return replace(table, read=read, reopen=lambda positions: download())
