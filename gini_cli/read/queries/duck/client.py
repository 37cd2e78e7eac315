"""A connection to DuckDB: a file, which is opened for reading only, or the user's own."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import polars as pl

from gini_cli.addresses import sql_without_secrets
from gini_cli.errors import GiniError, first_line
from gini_cli.phrasing import flag, worded
from gini_cli.read.queries.fetching import error_summary
from gini_cli.read.queries.naming import UnknownTableError
from gini_cli.runtime import failures, machine
from gini_cli.runtime.workspace import Workspace

_SECONDS_BETWEEN_INTERRUPTS = 0.05
_STREAM_ERROR = "got external error: "  # how Polars begins an error that DuckDB's stream gave it
_UNKNOWN_TABLE_WORDS = ("Catalog Error", "does not exist", "not suitable for replacement scans")

Answer = TypeVar("Answer")


class Client:
    """Sends statements, which Ctrl-C can stop, and translates DuckDB's errors."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, workspace: Workspace) -> None:
        self._connection = connection
        self._workspace = workspace

    def first_column(self, sql: str) -> list[Any]:
        rows = self._run(sql, lambda: self._connection.execute(sql).fetchall())
        return [row[0] for row in rows]

    def describe(self, sql: str) -> tuple[list[str], list[Any]]:
        """Returns the names and the types of a SELECT's columns, without running it."""
        # In brackets, a statement that writes is an error. By itself it would be run.
        subquery = f"SELECT * FROM ({sql}) AS t LIMIT 0"
        # A syntax error would abort the user's transaction, and a cursor has one of its own.
        with self._connection.cursor() as cursor:
            self._run(subquery, lambda: cursor.extract_statements(subquery))
        types = self._run(subquery, lambda: self._connection.sql(subquery).types)
        # In a subquery, DuckDB changes the second of two equal names. DESCRIBE keeps both.
        return self.first_column(f"DESCRIBE {sql}"), types

    def stream(self, sql: str, schema: pl.Schema) -> pl.LazyFrame:
        """Runs a SELECT once, and returns its rows in these types, kept in the workspace."""

        def keep_rows() -> pl.LazyFrame:
            try:
                rows = pl.scan_arrow_c_stream(self._connection.sql(sql))
            except ValueError as error:
                raise GiniError(
                    f"Polars cannot read what this connection exports ({first_line(error)}).",
                    "Run RESET arrow_output_list_view on it, or select plain columns in "
                    f"{flag('--query')}.",
                ) from None
            batches = rows.cast(schema).collect_batches()
            try:
                return self._workspace.keep_batches(batches, schema)
            except BaseException:
                self._stop_reading(batches)
                raise

        self._workspace.monitor.detected(sql_without_secrets(sql).replace("\n", " ") + ";")
        return self._run(sql, keep_rows)

    def _stop_reading(self, batches: Iterator[pl.DataFrame]) -> None:
        """Polars reads ahead in a thread, and DuckDB refuses to close while that goes on."""
        self._connection.interrupt()
        with contextlib.suppress(pl.exceptions.PolarsError):  # the stream ends in that interrupt
            for _ in batches:
                self._connection.interrupt()

    def _run(self, sql: str, work: Callable[[], Answer]) -> Answer:
        # In the main thread, DuckDB answers Ctrl-C by waiting for its running tasks.
        with ThreadPoolExecutor(1) as worker:
            answer = worker.submit(work)
            try:
                return answer.result()
            except KeyboardInterrupt:
                self._connection.interrupt()
                while not wait([answer], _SECONDS_BETWEEN_INTERRUPTS).done:
                    self._connection.interrupt()
                raise
            except (duckdb.Error, pl.exceptions.PolarsError) as error:
                if failures.is_shortage(error):
                    raise
                raise _translated(error, sql) from None


@contextlib.contextmanager
def on_file(path: Path, label: str, workspace: Workspace) -> Iterator[Client]:
    """Closing the file frees DuckDB's memory, so the sorts that follow have the whole cap."""
    settings: dict[str, Any] = {
        "memory_limit": f"{workspace.room_beside_kept_rows}B",
        "temp_directory": str(workspace.new_file()),
        "threads": min(machine.processors(), pl.thread_pool_size()),
    }
    try:
        connection = duckdb.connect(str(path), read_only=True, config=settings)
    except duckdb.Error as error:
        raise GiniError(
            f"Cannot open {label} ({first_line(error)}).",
            "If a program has it open, close it there; from Python, pass that connection.",
        ) from None
    with connection:
        connection.execute("SET enable_progress_bar = false")
        yield Client(connection, workspace)


@contextlib.contextmanager
def on_connection(connection: duckdb.DuckDBPyConnection, workspace: Workspace) -> Iterator[Client]:
    """Works within the user's transaction, or else in a read-only one that is rolled back."""
    client = Client(connection, workspace)
    # Outside a transaction each statement has one of its own, with a new number.
    first_number = client.first_column("SELECT txid_current()")
    if client.first_column("SELECT txid_current()") == first_number:
        yield client
        return
    connection.execute("BEGIN TRANSACTION READ ONLY")
    try:
        yield client
    finally:
        connection.rollback()


def _translated(error: Exception, sql: str) -> GiniError:
    message = str(error).removeprefix(_STREAM_ERROR)
    summary = error_summary(message, sql)
    if message.startswith("Out of Memory Error"):
        return GiniError(
            f"DuckDB ran short ({summary}).",
            worded("Raise --max-memory.", python="Pass a connection with a higher memory_limit."),
        )
    is_unknown_table = any(words in message for words in _UNKNOWN_TABLE_WORDS)
    error_class = UnknownTableError if is_unknown_table else GiniError
    return error_class(f"DuckDB refused the query: {summary}.", "Check the table or the query.")
