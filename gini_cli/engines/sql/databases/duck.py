"""DuckDB: a file, which is opened for reading only, or the user's own connection."""

import contextlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import duckdb

from gini_cli.engines.sql.databases import Column, Database, Kind, Type, UnknownTableError
from gini_cli.errors import GiniError, first_line
from gini_cli.runtime import machine
from gini_cli.runtime.workspace import Workspace

_KINDS: dict[str, Kind] = {
    "double": "float",
    "float": "float32",
    "decimal": "decimal",
    "boolean": "boolean",
    "date": "date",
    "varchar": "text",
    "enum": "text",
}


class DuckDB(Database):
    name, dialect = "DuckDB", "duckdb"
    errors = (duckdb.Error,)
    connection: duckdb.DuckDBPyConnection

    def array(self, items: Sequence[str], type_name: str | None) -> str:
        return f"CAST('[{','.join(items)}]' AS {type_name or 'DOUBLE'}[])"

    def tables(self) -> list[str]:
        return [name for (name,) in self.fetch("SHOW TABLES")]

    def describe(self, sql: str) -> list[Column]:
        # As a subquery, it has had the second of two equal names changed.
        columns, names = super().describe(sql), self.fetch(f"DESCRIBE {sql}")
        return [Column(row[0], each.type) for row, each in zip(names, columns, strict=True)]

    def _rows(self, sql: str) -> Sequence[Sequence[Any]]:
        # In the main thread, DuckDB answers Ctrl-C by waiting for its running tasks.
        with ThreadPoolExecutor(1) as worker:
            answer = worker.submit(lambda: self.connection.execute(sql).fetchall())
            try:
                return answer.result()
            except KeyboardInterrupt:
                while not wait([answer], 0.05).done:
                    self.connection.interrupt()
                raise

    def _columns(self, sql: str) -> list[Column]:
        relation = self.connection.sql(sql)
        return list(map(Column, relation.columns, map(_type, relation.types)))

    def _explained(self, error: Any) -> BaseException:
        if isinstance(error, duckdb.OutOfMemoryException):
            return GiniError(f"DuckDB ran short ({self.gist(error)}). Raise --max-memory.")
        refusal = self.refusal(error)
        is_unknown = isinstance(error, duckdb.CatalogException) or "does not exist" in str(error)
        return UnknownTableError(*refusal.phrases) if is_unknown else refusal


@contextlib.contextmanager
def connect(target: Any, label: str, workspace: Workspace) -> Iterator[Database]:
    database = DuckDB(label, workspace.monitor)
    if isinstance(target, str):
        with _opened(target, label, workspace) as database.connection:
            yield database  # no other process can write to the file while it is open
        return
    if not isinstance(target, duckdb.DuckDBPyConnection):
        raise GiniError("Pass DuckDB's connection, with table= or query=.")
    database.connection = target
    # Each statement has a transaction of its own, unless the user has one open.
    if len({database.fetch("SELECT txid_current()")[0][0] for _ in range(2)}) == 1:
        yield database
        return
    target.begin()
    try:
        yield database
    finally:
        target.rollback()


def _opened(path: str, label: str, workspace: Workspace) -> duckdb.DuckDBPyConnection:
    settings: dict[str, Any] = {
        "memory_limit": f"{workspace.room}B",
        "temp_directory": str(workspace.new_file()),
        "threads": machine.processors(),
    }
    try:
        connection = duckdb.connect(path, read_only=True, config=settings)
    except duckdb.Error as error:
        raise GiniError(
            f"Cannot open {label} ({first_line(error)}). If a program has it open, close it "
            "there; from Python, pass that connection."
        ) from None
    connection.execute("SET enable_progress_bar = false")
    return connection


def _type(native: Any) -> Type:
    name = str(native)
    if native.id in ("list", "array"):
        return Type("list", name, item=_type(native.children[0][1]))
    if native.id == "struct":
        return Type("struct", name, fields={field: _type(t) for field, t in native.children})
    if native.id.endswith(("int", "integer")) or name == '"NULL"':
        return Type("integer", name)
    is_moment = native.id.startswith("timestamp")
    return Type("timestamp" if is_moment else _KINDS.get(native.id, "other"), name)
