"""The rows that --table or --query names in DuckDB, from a file or from the user's connection.

The query runs once, and only the columns in use are fetched. They come as an Arrow stream, which is
far quicker than the Python objects that other drivers give.
"""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import duckdb
import polars as pl

from gini_cli.addresses import sql_without_secrets
from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.phrasing import flag, worded
from gini_cli.read import queries
from gini_cli.read.content import Content
from gini_cli.read.queries import CONNECTION, check_fetched, error_summary, identifier
from gini_cli.read.sources import DUCKDB_LOGS, Source
from gini_cli.read.table import (
    ColumnRequest,
    Request,
    Scan,
    Table,
    count_rows,
    scan_typed,
    translating,
)
from gini_cli.runtime import machine
from gini_cli.runtime.workspace import Workspace

_DIALECT = "duckdb"
_SECONDS_BETWEEN_INTERRUPTS = 0.05
_STREAM_ERROR = "got external error: "  # how Polars begins an error that DuckDB's stream gave it
_UNKNOWN_TABLE_WORDS = ("Catalog Error", "does not exist", "not suitable for replacement scans")
# Each table's name, with its schema and its database only where it would not be found without.
_TABLES = """
    SELECT DISTINCT CASE
        WHEN in_search_path(table_catalog, table_schema) THEN [table_name]
        WHEN table_catalog = current_database() THEN [table_schema, table_name]
        ELSE [table_catalog, table_schema, table_name]
    END AS parts
    FROM information_schema.tables ORDER BY len(parts), parts
"""

_Answer = TypeVar("_Answer")


def read_file(content: Content, request: Request) -> Table:
    source, workspace = content.source, request.workspace
    workspace.monitor.detected(f"{source.label}: DuckDB")
    path = content.as_database(DUCKDB_LOGS)
    return _open(lambda: _on_file(path, source.label, workspace), source, request)


def read_connection(connection: Any, request: Request) -> Table:
    return _open(lambda: _on_connection(connection, request.workspace), CONNECTION, request)


def _open(
    connect: Callable[[], AbstractContextManager["_Client"]], source: Source, request: Request
) -> Table:
    """Connects once to learn the columns. A scan connects again to run the query."""
    options = request.options
    with connect() as client:
        if options.query is not None:
            label = f"the query on {source.label}"
            sql = queries.as_subquery(options.query, _DIALECT)
            names, types = client.describe(sql)
        elif options.table is not None:
            label = f"table {quoted(options.table)} of {source.label}"
            sql, names, types = _find_table(client, options.table, source, request)
        else:
            raise queries.no_table_named(source.label, client.table_names())
    # A query's author knows of its totals, so their labels count only under --drop-totals.
    label_columns = {}
    for position, native_type in enumerate(types):
        if options.drop_totals and native_type.id in ("varchar", "enum"):
            label_columns[f"label {position}"] = position

    def read(columns: ColumnRequest) -> Scan:
        with connect() as client:
            [zone] = client.first_column("SELECT current_setting('TimeZone')")
            wanted = {}
            for alias, position in {**label_columns, **columns.positions}.items():
                own_zone = zone if alias in columns.instants else None
                wanted[alias] = _fetched(
                    f"c{position}", types[position], own_zone, is_compared=alias in columns.limits
                )
            # A column that serves under two aliases crosses over once.
            distinct = list(dict.fromkeys(wanted.values()))
            terms = ", ".join(f"{column.sql} AS v{at}" for at, column in enumerate(distinct))
            schema = pl.Schema({f"v{at}": column.dtype for at, column in enumerate(distinct)})
            # Columns are taken by position, so that no name of one is ever part of a statement.
            by_position = ", ".join(f"c{position}" for position in range(len(names)))
            frame = client.stream(f"SELECT {terms} FROM ({sql}) AS t({by_position})", schema)
        rows = count_rows(frame)
        check_fetched(rows, label, request.workspace)
        in_frame = {alias: distinct.index(wanted[alias]) for alias in columns.positions}
        found = scan_typed(frame, rows, in_frame)
        return found if options.drop_totals else replace(found, total_labels=dict)

    return Table(
        source=source,
        label=label,
        names=tuple(names),
        read=read,
        engine="duckdb",
        is_from_database=True,
        is_read_once=True,
    )


def _find_table(
    client: "_Client", name: str, source: Source, request: Request
) -> tuple[str, list[str], list[Any]]:
    """Returns a query for the table's rows, and the names and the types of its columns."""
    for parts in queries.possible_names(name, _DIALECT):
        sql = f"SELECT * FROM {'.'.join(map(identifier, parts))}"
        try:
            return sql, *client.describe(sql)
        except queries.UnknownTableError:
            continue
    tables = client.table_names()
    raise queries.no_such_table(name, source.label, tables, is_joined=request.is_joined)


class _Client:
    """Sends statements, which Ctrl-C can stop, and translates DuckDB's errors."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, workspace: Workspace) -> None:
        self._connection = connection
        self._workspace = workspace

    def first_column(self, sql: str) -> list[Any]:
        rows = self._run(sql, lambda: self._connection.execute(sql).fetchall())
        return [row[0] for row in rows]

    def table_names(self) -> list[str]:
        """Returns the tables and views of every schema, each by a name that --table takes."""
        rows = self._run(_TABLES, lambda: self._connection.execute(_TABLES).fetchall())
        names = []
        for [parts] in rows:
            if len(parts) > 1 and any("." in part for part in parts):
                parts = map(identifier, parts)
            names.append(".".join(parts))
        return names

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

    def _run(self, sql: str, work: Callable[[], _Answer]) -> _Answer:
        """Works in a thread. In the main one, DuckDB answers Ctrl-C by waiting for its tasks."""
        errors = (duckdb.Error, pl.exceptions.PolarsError)
        with (
            translating(errors, lambda error: _translated(error, sql)),
            ThreadPoolExecutor(1) as worker,
        ):
            answer = worker.submit(work)
            try:
                while not answer.done():  # on Windows, Ctrl-C is heard only between two waits
                    wait([answer], _SECONDS_BETWEEN_INTERRUPTS)
                return answer.result()
            except KeyboardInterrupt:
                self._connection.interrupt()
                while not wait([answer], _SECONDS_BETWEEN_INTERRUPTS).done:
                    self._connection.interrupt()
                raise


@contextlib.contextmanager
def _on_file(path: Path, label: str, workspace: Workspace) -> Iterator[_Client]:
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
        yield _Client(connection, workspace)


@contextlib.contextmanager
def _on_connection(
    connection: duckdb.DuckDBPyConnection, workspace: Workspace
) -> Iterator[_Client]:
    """Works within the user's transaction, or else in a read-only one that is rolled back."""
    client = _Client(connection, workspace)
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


def _translated(error: BaseException, sql: str) -> GiniError:
    message = str(error).removeprefix(_STREAM_ERROR)
    summary = error_summary(message, sql)
    if message.startswith("Out of Memory Error"):
        return GiniError(
            f"DuckDB ran short ({summary}).",
            worded("Raise --max-memory.", python="Pass a connection with a higher memory_limit."),
        )
    is_unknown_table = any(words in message for words in _UNKNOWN_TABLE_WORDS)
    error_class = queries.UnknownTableError if is_unknown_table else GiniError
    return error_class(f"DuckDB refused the query: {summary}.", "Check the table or the query.")


# Only plain numbers, dates and text cross over. Arrow has no 128-bit integer, and a connection's
# own settings decide how DuckDB exports a boolean, a decimal or a UUID.

_PLAIN_TYPES = {
    "tinyint": pl.Int8,
    "smallint": pl.Int16,
    "integer": pl.Int32,
    "bigint": pl.Int64,
    "utinyint": pl.UInt8,
    "usmallint": pl.UInt16,
    "uinteger": pl.UInt32,
    "ubigint": pl.UInt64,
    "float": pl.Float32,
    "double": pl.Float64,
}
#: The type that crosses over, and the type that Polars makes of it.
_RECAST_TYPES = {
    "null": ("INTEGER", pl.Int32),
    "boolean": ("TINYINT", pl.Boolean),
    "hugeint": ("VARCHAR", pl.Int128),
    "uhugeint": ("VARCHAR", pl.UInt128),
}
_MOST_DIGITS = 38  # of a decimal
# These stand for -infinity and infinity. They lie beyond any date that can be typed as a limit.
_EARLIEST, _LATEST = "0002-01-01 (BC)", "10001-01-01"


class _Fetched(NamedTuple):
    sql: str
    dtype: pl.DataType


def _fetched(term: str, native_type: Any, zone: str | None, *, is_compared: bool) -> _Fetched:
    """Says how to fetch the SQL term, which has this type.

    Without a `zone`, a timestamp becomes what the session's clock shows. With the session's zone,
    it stays a point in time. One that `is_compared` with a limit has microseconds, as limits do.
    """
    kind = native_type.id
    if kind in _PLAIN_TYPES:
        return _Fetched(term, _PLAIN_TYPES[kind]())
    if kind in _RECAST_TYPES:
        crossing_type, dtype = _RECAST_TYPES[kind]
        return _Fetched(f"CAST({term} AS {crossing_type})", dtype())
    if kind == "decimal":
        scale = dict(native_type.children)["scale"]
        sql = f"CAST({term} AS DECIMAL({_MOST_DIGITS}, {scale}))"
        return _Fetched(sql, pl.Decimal(_MOST_DIGITS, scale))
    if kind == "date":
        if zone is None:
            return _Fetched(f"CASE WHEN ISFINITE({term}) THEN {term} END", pl.Date())
        return _Fetched(_finite(term, "DATE"), pl.Date())
    if kind.startswith("timestamp"):
        return _timestamp(term, kind, zone, is_compared=is_compared)
    if kind in ("list", "array"):
        _, item_type = native_type.children[0]
        item = _fetched("item", item_type, zone, is_compared=is_compared)
        return _Fetched(f"LIST_TRANSFORM({term}, LAMBDA item: {item.sql})", pl.List(item.dtype))
    if kind == "struct" and native_type.children:
        return _struct(term, native_type, zone, is_compared=is_compared)
    # This is also for an enum, a UUID, a time of day and all the rest.
    return _Fetched(f"CAST({term} AS VARCHAR)", pl.String())


def _timestamp(term: str, kind: str, zone: str | None, *, is_compared: bool) -> _Fetched:
    has_nanoseconds = kind.endswith("_ns")
    if has_nanoseconds and is_compared:
        term = _without_nanoseconds(term, kind.removesuffix("_ns").upper())
    is_instant = zone is not None and ("zone" in kind or "tz" in kind)
    if is_instant and not _is_known_to_polars(zone):
        return _Fetched(f"CAST({term} AS VARCHAR)", pl.String())  # each value states its offset
    if has_nanoseconds and not is_compared:  # keys that differ only in them must stay apart
        if is_instant:
            return _Fetched(f"EPOCH_NS({term})", pl.Datetime("ns", zone))
        clock_time = f"CAST({term} AS TIMESTAMP_NS)"
        if zone is None:  # infinity would pass for a day in 2262
            clock_time = f"CASE WHEN ISFINITE({clock_time}) THEN {clock_time} END"
        return _Fetched(clock_time, pl.Datetime("ns"))
    if is_instant:
        instant = _finite(f"CAST({term} AS TIMESTAMPTZ)", "TIMESTAMPTZ")
        return _Fetched(f"EPOCH_US({instant})", pl.Datetime("us", zone))
    clock_time = f"CAST({term} AS TIMESTAMP)"
    if zone is not None:
        clock_time = _finite(clock_time, "TIMESTAMP")
    return _Fetched(clock_time, pl.Datetime("us"))


def _without_nanoseconds(term: str, type_name: str) -> str:
    """A cast would round a month's last moment into the next month. Infinity has no EPOCH_NS."""
    nanoseconds = f"EPOCH_NS({term})"
    # DuckDB divides towards 0, which would round a time before 1970 up.
    excess = f"({nanoseconds} % 1000 + 1000) % 1000"
    microseconds = f"({nanoseconds} - {excess}) // 1000"
    return f"COALESCE(MAKE_{type_name}({microseconds}), CAST({term} AS {type_name}))"


def _finite(term: str, type_name: str) -> str:
    """Polars has no infinite date."""
    return (
        f"CASE {term} WHEN {type_name} 'infinity' THEN {type_name} '{_LATEST}' "
        f"WHEN {type_name} '-infinity' THEN {type_name} '{_EARLIEST}' ELSE {term} END"
    )


def _is_known_to_polars(zone: str | None) -> bool:
    """DuckDB also takes names such as PST and GMT+2."""
    try:
        pl.Series([0], dtype=pl.Datetime("us")).dt.replace_time_zone(zone)
    except pl.exceptions.PolarsError:
        return False
    return True


def _struct(term: str, native_type: Any, zone: str | None, *, is_compared: bool) -> _Fetched:
    terms, dtypes = [], {}
    for name, field_type in native_type.children:
        field = _fetched(f"({term}).{identifier(name)}", field_type, zone, is_compared=is_compared)
        terms.append(f"{identifier(name)} := {field.sql}")
        dtypes[name] = field.dtype
    return _Fetched(f"STRUCT_PACK({', '.join(terms)})", pl.Struct(dtypes))
