"""A Delta Lake table, in its current version or the one that the user names."""

from typing import TYPE_CHECKING

import polars as pl

from gini_cli.errors import GiniError, first_line
from gini_cli.extras import DELTA
from gini_cli.readers.content import Content
from gini_cli.readers.remote.table import RemoteTable
from gini_cli.readers.sources import Source, is_url
from gini_cli.readers.tables import READ_ERRORS, Request, Table, TypedTable

if TYPE_CHECKING:
    from deltalake import DeltaTable


def recognises(content: Content) -> bool:
    return content.source.is_delta


def read(content: Content, request: Request) -> list[Table]:
    source, version = content.source, request.options.delta_version
    DELTA.require(f"The Delta Lake table {source.label}")
    from deltalake.exceptions import DeltaError

    table: Table
    try:
        log = _open_log(source, version)
        frame = pl.scan_delta(log)
        if is_url(source.path):
            table = RemoteTable(frame, source, request.workspace)
        else:
            table = TypedTable(frame, source)
    except (DeltaError, *READ_ERRORS) as error:
        remedy = "Check its log." if version is None else "That version may have been vacuumed."
        raise GiniError(
            f"Cannot read the Delta Lake table {source.label} ({first_line(error)}).", remedy
        ) from None
    table.version = log.version()
    request.workspace.monitor.detected(f"{source.label}: Delta Lake, version {table.version}")
    return [table]


def _open_log(source: Source, version: int | None) -> "DeltaTable":
    """Returns the table's log as of this version, or as of the latest."""
    from deltalake import DeltaTable

    storage_options = {"allow_http": "true"} if is_url(source.path) else None
    log = DeltaTable(source.path, storage_options=storage_options)
    if version is not None:
        if version > log.version():
            raise GiniError(
                f"{source.label} has no version {version}.", f"Its latest is {log.version()}."
            )
        log.load_as_version(version)
    return log
