"""A Delta Lake table, in its current version or the one that the user names.

Polars reads the files of most tables. For one that uses more of the format, deltalake does.
"""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from gini_cli.errors import GiniError, first_line
from gini_cli.extras import DELTA
from gini_cli.read.content import Content
from gini_cli.read.remote import waiting
from gini_cli.read.remote.table import remote_table
from gini_cli.read.sources import Source, is_url
from gini_cli.read.table import (
    READ_ERRORS,
    ColumnRequest,
    Request,
    Scan,
    Table,
    positions_to_copy,
    scan_copy,
    typed_table,
)
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace

if TYPE_CHECKING:
    from deltalake import DeltaTable

# Polars is not left to say what it reads: release 2.0 accepts a table with column mapping, and
# then looks for each column under the wrong name.
_POLARS_FEATURES = {"deletionVectors", "timestampNtz", "variantType", "variantType-preview"}
_COLUMN_MAPPING_VERSION = 2  # of the reader's protocol; from 3 on, features are listed by name
# With one partition the rows come in the same order in every run.
_IN_ORDER = {"datafusion.execution.target_partitions": "1"}


def recognises(content: Content) -> bool:
    return content.source.is_delta


def read(content: Content, request: Request) -> list[Table]:
    source, version = content.source, request.options.delta_version
    DELTA.require(f"The Delta Lake table {source.label}")
    with _reading(source, version):
        log = _open_log(source, version)
        if not _suits_polars(log):
            table = _queried_table(log, source, version, request.workspace)
        elif is_url(source.path):
            frame = pl.scan_delta(log, storage_options=waiting.polars_options())
            table = remote_table(frame, source, request.workspace)
        else:
            table = typed_table(pl.scan_delta(log), source)
    table = replace(table, version=log.version())
    request.workspace.monitor.detected(f"{source.label}: Delta Lake, version {table.version}")
    return [table]


def _open_log(source: Source, version: int | None) -> "DeltaTable":
    """Returns the table's log as of this version, or as of the latest."""
    from deltalake import DeltaTable

    storage_options = None
    if is_url(source.path):
        from gini_cli.read.remote.fetching import http_option

        storage_options = http_option() | waiting.deltalake_options()
    log = DeltaTable(source.path, storage_options=storage_options)
    if version is not None:
        if version > log.version():
            raise GiniError(
                f"{source.label} has no version {version}.", f"Its latest is {log.version()}."
            )
        log.load_as_version(version)
    return log


def _suits_polars(log: "DeltaTable") -> bool:
    protocol = log.protocol()
    if protocol.min_reader_version == _COLUMN_MAPPING_VERSION:
        return False
    return _POLARS_FEATURES.issuperset(protocol.reader_features or ())


def _queried_table(
    log: "DeltaTable", source: Source, asked_version: int | None, workspace: Workspace
) -> Table:
    """Returns a table that deltalake's own engine reads. The needed columns are copied, once."""
    from deltalake import QueryBuilder

    engine = QueryBuilder(_IN_ORDER).register("delta", log)

    def select(columns: str) -> pl.LazyFrame:
        """Returns a frame that can be read only once."""
        return pl.scan_arrow_c_stream(engine.execute(f"SELECT {columns} FROM delta"))

    fields = log.schema().fields
    names = tuple(field.name for field in fields)
    rows = select("count(*)").collect().item()

    def read_columns(request: ColumnRequest) -> Scan:
        texts = [position for position, field in enumerate(fields) if field.type.type == "string"]
        copied = positions_to_copy(request, rows, texts)
        selected = []
        for position in copied:
            name = names[position].replace('"', '""')
            selected.append(f'"{name}" AS column_{position}')
        with _reading(source, asked_version):
            copy = workspace.keep(select(", ".join(selected)), rows)
        return scan_copy(copy, rows, copied, request)

    return Table(
        source=source,
        label=source.label,
        names=names,
        known_rows=rows,
        is_empty=not rows,
        read=read_columns,
    )


@contextlib.contextmanager
def _reading(source: Source, asked_version: int | None) -> Iterator[None]:
    """Turns the complaints of deltalake and of Polars into a GiniError."""
    from deltalake.exceptions import DeltaError

    try:
        yield
    except (DeltaError, *READ_ERRORS) as error:
        if failures.is_shortage(error):
            raise
        if "unsupported" in str(error).lower():
            remedy = "Upgrade deltalake, or export the table as plain Parquet."
        elif re.search("Generic (S3|GCS|MicrosoftAzure) error", str(error)):
            remedy = "Check the network and the keys, or try again later."
        elif asked_version is not None:
            remedy = "That version may have been vacuumed."
        else:
            remedy = "Check its log, and that none of its files is gone."
        raise GiniError(
            f"Cannot read the Delta Lake table {source.label} ({first_line(error)}).", remedy
        ) from None
