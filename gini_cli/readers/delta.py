"""A Delta Lake table, in its current version or the one that the user names."""

import polars as pl

from gini_cli.errors import GiniError, first_line
from gini_cli.extras import DELTA
from gini_cli.readers.content import Content
from gini_cli.readers.remote.table import RemoteTable
from gini_cli.readers.sources import is_url
from gini_cli.readers.tables import READ_ERRORS, Request, Table, TypedTable


def recognises(content: Content) -> bool:
    return content.source.is_delta


def read(content: Content, request: Request) -> list[Table]:
    source, version = content.source, request.options.delta_version
    DELTA.require(f"The Delta Lake table {source.label}")
    from deltalake import DeltaTable
    from deltalake.exceptions import DeltaError

    is_remote = is_url(source.path)
    storage = {"allow_http": "true"} if is_remote else None
    try:
        log = DeltaTable(source.path, storage_options=storage)
        if version is not None and version > log.version():
            raise GiniError(
                f"{source.label} has no version {version}. Its latest is {log.version()}."
            )
        if version is not None:
            log.load_as_version(version)
        frame = pl.scan_delta(log)
        table = (
            RemoteTable(frame, source, request.workspace)
            if is_remote
            else TypedTable(frame, source)
        )
    except (DeltaError, *READ_ERRORS) as error:
        remedy = "Check its log" if version is None else "That version may have been vacuumed"
        raise GiniError(
            f"Cannot read the Delta Lake table {source.label} ({first_line(error)}). {remedy}."
        ) from None
    table.version = log.version()
    request.workspace.monitor.detected(f"{source.label}: Delta Lake, version {table.version}")
    return [table]
