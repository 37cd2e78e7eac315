"""DuckDB: a file, which is opened for reading only, or the user's own connection."""

import contextlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import duckdb

from gini_cli.engines.sql.databases import Column, ColumnType, Database, TypeKind
from gini_cli.errors import GiniError, first_line
from gini_cli.phrasing import Phrase
from gini_cli.runtime import machine
from gini_cli.runtime.workspace import Workspace

_KINDS: dict[str, TypeKind] = {
    "double": "float",
    "float": "float32",
    "decimal": "decimal",
    "boolean": "boolean",
    "date": "date",
    "varchar": "text",
    "enum": "text",
}
_SECONDS_BETWEEN_INTERRUPTS = 0.05


class DuckDB(Database):
    name = "DuckDB"
    dialect = "duckdb"
    driver_errors = (duckdb.Error,)
    connection: duckdb.DuckDBPyConnection

    def array(self, items: Sequence[str], type_name: str | None) -> str:
        return f"CAST('[{','.join(items)}]' AS {type_name or 'DOUBLE'}[])"

    def normalized(self, expression: str) -> str:
        return f"NFC_NORMALIZE({expression})"

    def exact_text(self, expression: str, type_name: str = "") -> str:
        return f'(CAST({expression} AS TEXT) COLLATE "binary")'

    def tables(self) -> list[str]:
        return [name for (name,) in self.fetch("SHOW TABLES")]

    def describe(self, sql: str) -> list[Column]:
        # In a subquery, DuckDB changes the second of two equal names. DESCRIBE keeps both.
        columns = super().describe(sql)
        names = [row[0] for row in self.fetch(f"DESCRIBE {sql}")]
        return [Column(name, column.type) for name, column in zip(names, columns, strict=True)]

    def is_in_transaction(self) -> bool:
        """Outside a transaction each statement has one of its own, with a new number."""
        first = self.fetch("SELECT txid_current()")
        second = self.fetch("SELECT txid_current()")
        return first == second

    def _rows(self, sql: str) -> Sequence[Sequence[Any]]:
        # In the main thread, DuckDB answers Ctrl-C by waiting for its running tasks.
        with ThreadPoolExecutor(1) as worker:
            answer = worker.submit(lambda: self.connection.execute(sql).fetchall())
            try:
                return answer.result()
            except KeyboardInterrupt:
                while not wait([answer], _SECONDS_BETWEEN_INTERRUPTS).done:
                    self.connection.interrupt()
                raise

    def _columns(self, sql: str) -> list[Column]:
        relation = self.connection.sql(sql)
        columns = []
        for name, native_type in zip(relation.columns, relation.types, strict=True):
            columns.append(Column(name, _column_type(native_type)))
        return columns

    def _translate_error(self, error: Any) -> BaseException:
        if isinstance(error, duckdb.OutOfMemoryException):
            return GiniError(
                f"DuckDB ran short ({self.error_summary(error)}).",
                Phrase(
                    "Raise --max-memory.", python="Pass a connection with a higher memory_limit."
                ),
            )
        is_unknown = isinstance(error, duckdb.CatalogException) or "does not exist" in str(error)
        return self.query_refused(error, is_unknown_table=is_unknown)


@contextlib.contextmanager
def connect(target: Any, label: str, workspace: Workspace) -> Iterator[Database]:
    """Yields the database at a path or behind a connection, with rows that cannot change."""
    database = DuckDB(label, workspace.monitor)
    if isinstance(target, str):
        with _open_file(target, label, workspace) as connection:
            database.connection = connection
            yield database  # no other process can write to the file while it is open
        return
    if not isinstance(target, duckdb.DuckDBPyConnection):
        raise GiniError(
            f"DuckDB's {type(target).__name__} cannot be scored.",
            "Pass DuckDB's connection, with table= or query=.",
        )
    database.connection = target
    if database.is_in_transaction():
        yield database
        return
    target.begin()
    try:
        yield database
    finally:
        target.rollback()


def _open_file(path: str, label: str, workspace: Workspace) -> duckdb.DuckDBPyConnection:
    settings: dict[str, Any] = {
        "memory_limit": f"{workspace.room}B",
        "temp_directory": str(workspace.new_file()),
        "threads": machine.processors(),
    }
    try:
        connection = duckdb.connect(path, read_only=True, config=settings)
    except duckdb.Error as error:
        raise GiniError(
            f"Cannot open {label} ({first_line(error)}).",
            "If a program has it open, close it there; from Python, pass that connection.",
        ) from None
    connection.execute("SET enable_progress_bar = false")
    return connection


def _column_type(native_type: Any) -> ColumnType:
    name = str(native_type)
    if native_type.id in ("list", "array"):
        _, item_type = native_type.children[0]
        return ColumnType("list", name, item=_column_type(item_type))
    if native_type.id == "struct":
        fields = {field: _column_type(field_type) for field, field_type in native_type.children}
        return ColumnType("struct", name, fields=fields)
    if native_type.id.endswith(("int", "integer")) or name == '"NULL"':
        return ColumnType("integer", name)
    if native_type.id.startswith("timestamp"):
        return ColumnType("timestamp", name, has_zone="zone" in native_type.id)
    return ColumnType(_KINDS.get(native_type.id, "other"), name)
