"""A Delta Lake table, in its current version or the one that the user names.

Polars reads the files of most tables. For one that uses more of the format, deltalake does.
"""

import contextlib
import re
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING

import polars as pl

from gini_cli.errors import GiniError, first_line
from gini_cli.extras import DELTA
from gini_cli.read.content import Content
from gini_cli.read.remote import waiting
from gini_cli.read.remote.table import RemoteTable
from gini_cli.read.sources import Source, is_url
from gini_cli.read.table import READ_ERRORS, Request, Table, TypedTable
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
    table: Table
    with _reading(source, version):
        log = _open_log(source, version)
        if not _suits_polars(log):
            table = _QueriedTable(log, source, version, request.workspace)
        elif is_url(source.path):
            frame = pl.scan_delta(log, storage_options=waiting.polars_options())
            table = RemoteTable(frame, source, request.workspace)
        else:
            table = TypedTable(pl.scan_delta(log), source)
    table.version = log.version()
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


class _QueriedTable(Table):
    """A table that deltalake's own engine reads. The needed columns are copied, once."""

    def __init__(
        self, log: "DeltaTable", source: Source, asked_version: int | None, workspace: Workspace
    ) -> None:
        from deltalake import QueryBuilder

        self._engine = QueryBuilder(_IN_ORDER).register("delta", log)
        self._asked_version = asked_version
        self._workspace = workspace
        self._fields = log.schema().fields
        self._copy: TypedTable | None = None
        super().__init__(source, [field.name for field in self._fields])
        self.rows = self._select("count(*)").collect().item()

    @property
    def is_empty(self) -> bool:
        return self.rows == 0

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        positions = self._positions_to_copy(columns)
        selected = []
        for position in positions:
            name = self.names[position].replace('"', '""')
            selected.append(f'"{name}" AS column_{position}')
        with _reading(self.source, self._asked_version):
            copy = self._workspace.keep(self._select(", ".join(selected)), self.rows)
        self._copy = TypedTable(copy, self.source)
        in_copy = {alias: positions.index(position) for alias, position in columns.items()}
        return self._copy.scan(in_copy, numeric)

    def text_sample(self) -> pl.DataFrame:
        if self._copy is None:
            return pl.DataFrame()
        return self._copy.text_sample()

    def total_labels(self) -> dict[int, str]:
        if self._copy is None:
            return {}
        return self._copy.total_labels()

    def _positions_to_copy(self, columns: Mapping[str, int]) -> list[int]:
        positions = set(columns.values())
        if self.may_have_total:  # a total's label may stand in any column of text
            for position, field in enumerate(self._fields):
                if field.type.type == "string":
                    positions.add(position)
        return sorted(positions)

    def _select(self, columns: str) -> pl.LazyFrame:
        """Returns a frame that can be read only once."""
        return pl.scan_arrow_c_stream(self._engine.execute(f"SELECT {columns} FROM delta"))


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
