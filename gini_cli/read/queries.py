"""The rows of a query, from an SQLite file or from any driver's connection.

In this order: running the query and keeping its rows, SQLite, keeping the query from writing, what
a connection tells about itself, the types of the fetched columns, and the names of tables.
"""

import contextlib
import datetime
import inspect
import os
import re
import sqlite3
import uuid
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Integral, Real
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Literal, cast
from urllib.parse import quote

import polars as pl

from gini_cli.addresses import (
    name_without_secrets,
    sql_without_secrets,
    without_secrets,
    without_secrets_of_sql,
)
from gini_cli.columns.names import matching
from gini_cli.errors import GiniError, counted, first_line, listed, quoted
from gini_cli.phrasing import flag
from gini_cli.read.content import Content
from gini_cli.read.sources import SQLITE_LOGS, Source, unchanged
from gini_cli.read.table import ColumnRequest, Request, Scan, Table, translating, typed_table
from gini_cli.runtime.workspace import Workspace
from gini_cli.values.numbers import LARGEST_EXACT_INTEGER

if TYPE_CHECKING:
    from sqlglot import Token

#: Where the rows of a user's connection are said to come from.
CONNECTION = Source("the database")
#: The number of values, in all columns together, that are Python objects at one time.
BATCH_VALUES = 500_000
_LONGEST_SUMMARY = 240  # characters
_MAY_HAVE_THOUSANDS_POINT = r"^(-?\d{1,3}\.\d{3})$"


def read_connection(connection: Any, request: Request) -> Table:
    """Returns the rows of the query, or of the table if the connection is sqlite3's."""
    if isinstance(connection, sqlite3.Connection):
        return _read_sqlite(connection, CONNECTION, request)
    if request.options.query is None:
        raise GiniError(
            f"This connection needs {flag('--query')}, since gini does not know its SQL.",
            f"Give {flag('--query', 'select * from scores')} with your table's name, and leave out "
            f"{flag('--table')}.",
        )
    return _fetch(connection, request.options.query, CONNECTION, "the query", request.workspace)


def _fetch(connection: Any, query: str, source: Source, label: str, workspace: Workspace) -> Table:
    """Runs the query once, and returns its rows as a table in temporary files.

    Each batch is stored in the types that it needs. They are made one only after the last.
    """
    refuse_writing(query)
    workspace.monitor.stage(f"Fetching {label}")
    workspace.monitor.detected(sql_without_secrets(query).replace("\n", " "))
    columns: list[FetchedColumn] = []
    files = []
    row_count = 0
    with contextlib.closing(_batches(connection, query, label)) as batches:
        for names, rows in batches:
            columns = columns or [FetchedColumn(name) for name in names]
            stored = {}  # by position, since the user's names may repeat
            for position, column in enumerate(columns):
                stored[str(position)] = column.add([row[position] for row in rows])
            batch = pl.DataFrame(stored)
            path = workspace.new_file()
            batch.write_parquet(path, compression="lz4", statistics=False)
            files.append((path, batch.schema))
            row_count += batch.height
    check_fetched(row_count, label, workspace)
    parts = []
    for path, schema in files:
        pairs = zip(columns, schema.items(), strict=True)
        casts = [column.in_final_type(pl.col(name), dtype) for column, (name, dtype) in pairs]
        parts.append(pl.scan_parquet(path, glob=False, hive_partitioning=False).select(casts))
    table = typed_table(pl.concat(parts), source)

    def read(request: ColumnRequest) -> Scan:
        found = table.read(request)
        # Beside the text 2,5 the number 1.234 would be read as 1234. 1.2340 cannot be.
        unmistakable = [
            pl.col(alias).str.replace(_MAY_HAVE_THOUSANDS_POINT, "${1}0")
            for alias in request.numeric
            if columns[request.positions[alias]].has_fractions_as_text
        ]
        return replace(found, frame=found.frame.with_columns(unmistakable))

    header = tuple(column.name for column in columns)
    return replace(table, label=label, names=header, is_from_database=True, read=read)


def check_fetched(rows: int, label: str, workspace: Workspace) -> None:
    if not rows:
        raise GiniError(f"There are no rows in {label}.", "Check the table or the query.")
    workspace.monitor.detected(f"{label}: fetched {counted(rows, 'row')}")


def _batches(
    connection: Any, query: str, label: str
) -> Generator[tuple[list[str], Sequence[Sequence[Any]]], None, None]:
    """Yields the columns' names with each batch of rows, and translates the driver's errors."""

    def translate(error: BaseException) -> BaseException:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_INTERRUPT:
            return KeyboardInterrupt()  # sqlite3 has put its error in the place of Ctrl-C
        return GiniError(
            f"Cannot fetch {label}: {_driver_error_summary(error, connection, query)}.",
            "Check the connection, and that the query is one SELECT that only reads.",
        )

    # Each driver has error classes of its own.
    with translating((Exception,), translate), _running(connection, query) as (names, cursor):
        if not names:
            raise GiniError("The query is not one that returns rows.", "Give one SELECT.")
        # A short batch need not be the last.
        while rows := cursor.fetchmany(max(1, BATCH_VALUES // len(names))):
            yield names, _as_sequences(rows, names)


@contextlib.contextmanager
def _running(connection: Any, query: str) -> Iterator[tuple[list[str], Any]]:
    """Yields the columns' names, and something with fetchmany(). No % or :name is a parameter."""
    with contextlib.ExitStack() as stack:
        if _is_sqlalchemy(connection) and not hasattr(connection, "exec_driver_sql"):
            connection = stack.enter_context(connection.connect())  # it was an engine
        stack.enter_context(_only_reading(connection, query))
        if _is_sqlalchemy(connection):
            result = connection.exec_driver_sql(query, execution_options={"no_parameters": True})
            stack.callback(result.close)
            yield list(result.keys()) if result.returns_rows else [], result
        else:
            cursor = stack.enter_context(_cursor(connection))
            cursor.execute(query)
            yield [str(column[0]) for column in cursor.description or ()], cursor


def _as_sequences(rows: Sequence[Any], names: list[str]) -> Sequence[Sequence[Any]]:
    """Returns each row's values in the order of the names, also if the rows are dictionaries."""
    first_row = rows[0]
    if not isinstance(first_row, Mapping):
        return rows
    if len(first_row) != len(names):
        raise GiniError(
            "The query has two columns with one name, and this connection gives rows as "
            "dictionaries, which keep only one of them.",
            f"Rename all but one, in {flag('--query')}.",
        )
    keys = names if set(names) == set(first_row) else list(first_row)
    return [[row[key] for key in keys] for row in rows]


def _driver_error_summary(error: BaseException, connection: Any, query: str) -> str:
    original = getattr(error, "orig", None) or error  # SQLAlchemy wraps the driver's error
    message = str(original)
    if original.args and isinstance(original.args[0], Mapping):  # PostgreSQL's fields, in pg8000
        message = str(original.args[0].get("M", message))
    if _is_sqlalchemy(connection) and connection.engine.url.password:
        message = message.replace(str(connection.engine.url.password), "***")
    return error_summary(message, query) or type(original).__name__


def error_summary(message: str, query: str) -> str:
    """Returns the gist of a database's message, on one line and without secrets."""
    # Later lines may quote the statement. Only a line that ends in a colon needs the next.
    summary = re.sub(r":\s*\n", ": ", message.strip(), count=1).partition("\n")[0]
    summary = without_secrets(without_secrets_of_sql(summary, query))
    return " ".join(summary.split())[:_LONGEST_SUMMARY].rstrip(".!")


# SQLite

_TABLE_NAMES = r"""
    SELECT name FROM (SELECT * FROM sqlite_master UNION ALL SELECT * FROM sqlite_temp_master)
    WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'
    GROUP BY name ORDER BY name
"""
_STEPS_BETWEEN_SIGNALS = 100_000  # of SQLite's virtual machine
_JOURNAL_MODE_BYTE = 18  # of the file's header
_WAL_MODE = b"\x02"


def read_sqlite_file(content: Content, request: Request) -> Table:
    """Opens the file for reading only, together with its write-ahead log or its journal."""
    source = content.source
    request.workspace.monitor.detected(f"{source.label}: SQLite")
    is_in_wal_mode = content.start[_JOURNAL_MODE_BYTE:].startswith(_WAL_MODE)
    path = content.as_database(SQLITE_LOGS)
    if not content.is_in_place:  # SQLite must write to our copy to undo an unfinished transaction
        return _read_uri(_file_uri(path), source, request)
    if not is_in_wal_mode or os.path.exists(f"{path}-wal") or os.access(path.parent, os.W_OK):
        return _read_uri(f"{_file_uri(path)}?mode=ro", source, request)
    # In WAL mode SQLite must make files beside the database, unless that is called immutable.
    # It then takes no lock, and would not notice a writer.
    with unchanged(lambda: [str(path)]):
        return _read_uri(f"{_file_uri(path)}?mode=ro&immutable=1", source, request)


def _file_uri(path: PurePath) -> str:
    """Returns file:////server/share for a network share. SQLite refuses Python's file://server."""
    place = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{place}" if place.startswith("/") else f"file:///{place}"


def _read_uri(uri: str, source: Source, request: Request) -> Table:
    try:
        connection = sqlite3.connect(uri, uri=True)
    except sqlite3.Error as error:
        raise _unreadable(source, error) from None
    with contextlib.closing(connection):
        # SQLite does not check its text, and a column that is not used must not stop the run.
        connection.text_factory = lambda text: text.decode(errors="backslashreplace")
        # Python handles Ctrl-C only while its own code runs.
        connection.set_progress_handler(lambda: None, _STEPS_BETWEEN_SIGNALS)
        return _read_sqlite(connection, source, request)


def _read_sqlite(connection: sqlite3.Connection, source: Source, request: Request) -> Table:
    """Returns the rows that --table or --query names."""
    query, name = request.options.query, request.options.table
    try:
        with _cursor(connection) as cursor:
            tables = [os.fsdecode(table) for [table] in cursor.execute(_TABLE_NAMES)]
    except sqlite3.Error as error:
        raise _unreadable(source, error) from None
    if query is not None:
        return _fetch(connection, query, source, f"the query on {source.label}", request.workspace)
    if not tables:
        raise GiniError(f"There are no tables in {source.label}.", "Check the step that wrote it.")
    if name is None:
        raise no_table_named(source.label, tables)
    found = [tables[position] for position in matching(name, tables)]
    if len(found) != 1:
        raise no_such_table(name, source.label, tables, is_joined=request.is_joined)
    query = f"SELECT * FROM {identifier(found[0])}"
    label = f"table {quoted(found[0])} of {source.label}"
    return _fetch(connection, query, source, label, request.workspace)


def identifier(name: str) -> str:
    """Returns the name of a table or a field in quotes."""
    return '"' + name.replace('"', '""') + '"'


def _unreadable(source: Source, error: sqlite3.Error) -> GiniError:
    if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_READONLY_ROLLBACK:
        return GiniError(
            f"{source.label} holds an unfinished transaction, and gini only reads.",
            "Run any query on it in SQLite, which rolls that back.",
        )
    return GiniError(
        f"SQLite cannot read {source.label} ({first_line(error).rstrip('.')}).",
        "Check that it is whole, that nothing has locked it, and that any connection is open.",
    )


# Keeping a query from writing. Its words catch a slip in any database. SQLite, PostgreSQL and
# DuckDB are also asked whether it is one SELECT, and PostgreSQL runs it in a read-only transaction.

_STRING_OR_COMMENT = re.compile(
    r"""(?s)(?P<string>'[^']*'|"[^"]*"|`[^`]*`|\[[^]'"]*]|(?P<tag>\$\w*\$).*?(?P=tag))"""
    r"|--[^\n]*|/\*.*?\*/"
)
# With no dialect it is not known what returns rows: EXEC and CALL may. These never only read.
_WRITING = re.compile(
    r"(?i)(?:^|;)\s*(insert|update|delete|merge|replace|truncate|create|alter|drop|grant|revoke"
    r"|attach|vacuum|begin|commit|end|rollback|abort|savepoint|release)\b"
    r"|[()]\s*(insert\s+into|merge\s+into|delete\s+from|update(?=\s+\S+\s+set\b))\b"
)


def refuse_writing(query: str) -> None:
    """Raises GiniError if the words of the query show that it writes, or ends a transaction."""
    statement = _WRITING.search(_only_code(query))
    if statement:
        verb = (statement[1] or statement[2]).split()[0].upper()
        raise GiniError(f"{flag('--query')} has {verb}, and gini only reads.", "Give one SELECT.")


@contextlib.contextmanager
def _only_reading(connection: Any, query: str) -> Iterator[None]:
    """The query that runs in this block changes nothing, as far as its database can see to that."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_ending_own_transaction(connection))
        system = _system_of(connection)
        if _is_sqlalchemy(connection):
            connection = connection.connection.driver_connection
            stack.enter_context(_ending_own_transaction(connection))
        if system == "postgresql":
            stack.enter_context(_read_only_transaction(connection))
        if system in ("sqlite", "postgresql", "duckdb"):
            # Nothing but one SELECT can stand in brackets, and a SELECT in SQLite cannot write.
            # Its `PRAGMA query_only` would let END through, and break the caller's open cursors.
            ending = re.search(r";[;\s]*\Z", _only_code(query))
            select = query[: ending.start()] if ending else query
            _execute(connection, [f"SELECT * FROM ({select}\n) AS t LIMIT 0"])
        yield


@contextlib.contextmanager
def _read_only_transaction(connection: Any) -> Iterator[None]:
    """In PostgreSQL a SELECT can call a function that writes."""
    is_idle = _is_in_transaction(connection) is False
    if is_idle and _has_autocommit(connection):
        before, after = ["BEGIN READ ONLY"], ["ROLLBACK"]
    else:
        # Going back to it ends READ ONLY, and saves the caller's transaction if the query fails.
        before = ["SAVEPOINT gini", "SET TRANSACTION READ ONLY"]
        after = ["ROLLBACK TO SAVEPOINT gini", "RELEASE SAVEPOINT gini"]
    _execute(connection, before)
    try:
        yield
    finally:
        # On a broken connection this fails too, which must not hide the first error.
        with contextlib.suppress(Exception):
            _execute(connection, after)


def _execute(connection: Any, statements: Sequence[str]) -> None:
    with _cursor(connection) as cursor:
        for statement in statements:
            cursor.execute(statement)


def _only_code(query: str) -> str:
    """Returns the query at its own length, with spaces for comments and quotes for strings."""
    return _STRING_OR_COMMENT.sub(
        lambda match: ("'" if match["string"] else " ") * len(match[0]), query
    )


@contextlib.contextmanager
def _ending_own_transaction(connection: Any) -> Iterator[None]:
    """Rolls back a transaction that the query began. One that may be the user's stays open."""
    was_idle = _is_in_transaction(connection) is False
    try:
        yield
    finally:
        # On a broken connection this fails too, which must not hide the first error.
        with contextlib.suppress(Exception):
            if was_idle and _is_in_transaction(connection):
                connection.rollback()


# What a connection tells about itself, without an import of its driver

_NO_TRANSACTION = 0  # libpq's PQTRANS_IDLE
_SYSTEM_OF_PACKAGE = {"sqlite3": "sqlite", "psycopg2": "postgresql", "pg8000": "postgresql"}


def is_connection(data: object) -> bool:
    """Tells whether this is a DB-API or ADBC connection, or SQLAlchemy's connection or engine."""
    return _is_sqlalchemy(data) or callable(getattr(data, "cursor", None))


def is_duckdb(connection: object) -> bool:
    return any(base.__name__ == "DuckDBPyConnection" for base in type(connection).__mro__)


def _is_sqlalchemy(data: object) -> bool:
    for base_class in type(data).__mro__:
        is_its_own = base_class.__module__.startswith("sqlalchemy.")
        if is_its_own and base_class.__name__ in ("Engine", "Connection"):
            return True
    return False


def _system_of(connection: Any) -> str | None:
    """Returns the database's name in lower case, such as "postgresql", if the driver tells."""
    if _is_sqlalchemy(connection):
        return str(connection.dialect.name)
    if hasattr(connection, "adbc_get_info"):
        with contextlib.suppress(connection.Error):
            return str(connection.adbc_get_info().get("vendor_name")).lower()
    for base_class in type(connection).__mro__:
        package = base_class.__module__.partition(".")[0]
        if package in _SYSTEM_OF_PACKAGE:
            return _SYSTEM_OF_PACKAGE[package]
    return None


def _cursor(connection: Any) -> "contextlib.closing[Any]":
    """Returns a new cursor. That of sqlite3 gives tuples, whatever its connection's rows are."""
    cursor = connection.cursor()
    if inspect.isawaitable(cursor):
        getattr(cursor, "close", lambda: None)()  # or Python warns that it was never awaited
        raise GiniError("This connection is asynchronous.", "Pass an ordinary one.")
    if isinstance(cursor, sqlite3.Cursor):
        cursor.row_factory = None
    return contextlib.closing(cursor)


def _has_autocommit(connection: Any) -> bool:
    if hasattr(connection, "adbc_connection"):
        return bool(connection.adbc_connection.get_option("adbc.connection.autocommit") == "true")
    return getattr(connection, "autocommit", None) is True


def _is_in_transaction(connection: Any) -> bool | None:
    """Returns None if the driver does not tell. DB-API has no way to ask, so each has its own."""
    if _is_sqlalchemy(connection):
        return bool(connection.in_transaction())
    status = getattr(getattr(connection, "info", None), "transaction_status", None)
    if status is not None:  # psycopg 2 and 3
        return bool(status != _NO_TRANSACTION)
    if hasattr(connection, "adbc_connection"):
        with contextlib.suppress(connection.Error):  # only PostgreSQL's driver tells
            status = connection.adbc_connection.get_option("adbc.postgresql.transaction_status")
            return bool(status != "idle")
    for name in ("in_transaction", "_in_transaction"):  # sqlite3, and pg8000
        state = getattr(connection, name, None)
        if isinstance(state, bool):
            return state
    return None


# The type of a fetched column follows from all its values, and never from the first ones. A column
# that no one type holds exactly becomes text, and is then read as a CSV's column is.

_Kind = Literal["boolean", "integer", "decimal", "float", "timestamp", "date", "text", "other"]

# A bool is an integer too, and a datetime is a date, so the order matters.
_KIND_OF_CLASS: dict[type, _Kind] = {
    bool: "boolean",
    Integral: "integer",
    Decimal: "decimal",
    Real: "float",
    datetime.datetime: "timestamp",
    datetime.date: "date",
    str: "text",
}
_MOST_DIGITS = 38  # of Polars' decimals, and of its widest integers
_UUID_BYTES = 16
_INT64_DIGITS = 18  # any integer that is no longer fits


class FetchedColumn:
    """Converts a column batch by batch, and notes what the type of the whole must hold."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._kinds: set[_Kind] = set()
        self._largest_integer = 0  # without its sign
        self._digits_before_point = 0  # of its decimals
        self._digits_after_point = 0

    def add(self, values: list[Any]) -> pl.Series:
        """Returns one batch in a type that loses nothing. Decimals are text until all are known."""
        kinds = _kinds_of(values)
        if "decimal" in kinds:
            values = [_finite_or_float(value) for value in values]
            kinds = _kinds_of(values)
            self._measure_decimals(values)
        if "integer" in kinds:
            self._measure_integers(values, kinds)
        self._kinds |= kinds
        dtype = self._type_for(kinds)
        if dtype == pl.Datetime:
            return pl.Series([_as_clock_time(value) for value in values], dtype=dtype)
        if dtype in (pl.String, pl.Decimal) and kinds != {"text"}:
            return _as_texts(values)
        return pl.Series(values, dtype=dtype)

    def in_final_type(self, batch: pl.Expr, stored_type: pl.DataType) -> pl.Expr:
        """Returns a batch that `add` gave, in the type of the whole column."""
        dtype = self._type_for(self._kinds)
        if dtype == pl.String and stored_type == pl.Float64:
            return _float_as_text(batch)
        return batch.cast(dtype)

    @property
    def has_fractions_as_text(self) -> bool:
        """Whether floats or decimals have become text, in which a point is the decimal mark."""
        has_fractions = not self._kinds.isdisjoint({"float", "decimal"})
        return has_fractions and self._type_for(self._kinds) == pl.String

    def _type_for(self, kinds: set[_Kind]) -> pl.DataType:
        integer_digits = Decimal(self._largest_integer).adjusted() + 1
        if not kinds:
            return pl.Null()
        if kinds == {"boolean"}:
            return pl.Boolean()
        if kinds == {"date"}:
            return pl.Date()
        if kinds <= {"date", "timestamp"}:
            return pl.Datetime("us")
        if kinds == {"integer"} and integer_digits <= _INT64_DIGITS:
            return pl.Int64()
        if kinds == {"integer"} and integer_digits <= _MOST_DIGITS:
            return pl.Int128()
        if kinds <= {"integer", "decimal"}:
            digits = max(integer_digits, self._digits_before_point) + self._digits_after_point
            if digits <= _MOST_DIGITS:
                return pl.Decimal(_MOST_DIGITS, self._digits_after_point)
        if kinds <= {"integer", "float"} and self._largest_integer <= LARGEST_EXACT_INTEGER:
            return pl.Float64()
        return pl.String()

    def _measure_integers(self, values: list[Any], kinds: set[_Kind]) -> None:
        if kinds == {"integer"}:
            integers = list(filter(None, values))
        else:
            classes = set(map(type, values))
            integer_classes = {each for each in classes if issubclass(each, Integral)}
            integers = [value for value in values if type(value) in integer_classes]
        lowest, highest = int(min(integers, default=0)), int(max(integers, default=0))
        self._largest_integer = max(self._largest_integer, -lowest, highest)

    def _measure_decimals(self, values: list[Any]) -> None:
        for value in values:
            if isinstance(value, Decimal):
                exponent = cast(int, value.as_tuple().exponent)
                self._digits_before_point = max(self._digits_before_point, value.adjusted() + 1)
                self._digits_after_point = max(self._digits_after_point, -exponent)


def _kinds_of(values: list[Any]) -> set[_Kind]:
    classes = set(map(type, values)) - {type(None)}
    return set(map(_kind_of, classes))


def _kind_of(value_class: type) -> _Kind:
    for base_class, kind in _KIND_OF_CLASS.items():
        if issubclass(value_class, base_class):
            return kind
    return "other"


def _finite_or_float(value: Any) -> Any:
    """Polars' decimals have neither NaN, which is a missing value, nor infinity."""
    if not isinstance(value, Decimal) or value.is_finite():
        return value
    return None if value.is_nan() else float(value)


def _as_clock_time(value: datetime.date | None) -> datetime.datetime | None:
    """A timestamp keeps the time that the driver shows, which is in the session's zone."""
    if value is None:
        return None
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None)
    return datetime.datetime.combine(value, datetime.time())


def _as_texts(values: list[Any]) -> pl.Series:
    """Spells each value as it is spelt when a whole batch of its type is cast to text."""
    floats: list[float | None] = []
    texts: list[str | None] = []
    for value in values:
        if isinstance(value, float):
            floats.append(value)
            texts.append(None)
        else:
            floats.append(None)
            texts.append(_as_text(value))
    frame = pl.DataFrame([floats, texts], {"float": pl.Float64, "text": pl.String}, orient="col")
    return frame.select(pl.coalesce("text", _float_as_text(pl.col("float")))).to_series()


def _as_text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ", "microseconds")
    if isinstance(value, bytes | bytearray | memoryview):
        return _bytes_as_text(bytes(value))
    return str(value)


def _bytes_as_text(value: bytes) -> str:
    """Spells bytes as a Parquet file's are spelt in a key, so that the two can be joined."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        if len(value) == _UUID_BYTES:
            return str(uuid.UUID(bytes=value))
        return value.hex()


def _float_as_text(column: pl.Expr) -> pl.Expr:
    """Spells 7.0 as 7, since it may have been an integer in a batch with floats."""
    return column.cast(pl.String).str.strip_suffix(".0")


# The texts of --table and --query, in a dialect that SQLGlot knows

_MOST_NAME_PARTS = 3  # catalog.schema.table
_QUOTES = frozenset('"`')


class UnknownTableError(GiniError):
    """The database has no table of this name, so another reading of the name may be tried."""


def no_table_named(label: str, tables: list[str]) -> GiniError:
    options = f"{flag('--table', typed='NAME')} or {flag('--query', typed='SQL')}"
    remedy = f"Say what to score, with {options}."
    if tables:
        remedy += f" Its tables: {listed(tables)}."
    return GiniError(f"No table in {label} was named.", remedy)


def no_such_table(
    name: str, label: str, tables: list[str], *, is_joined: bool = False
) -> GiniError:
    remedy = f"Its tables: {listed(tables)}." if tables else "Check its name and schema."
    if is_joined:
        remedy += f" One {flag('--table')} serves every database among the inputs."
    shown = quoted(name_without_secrets(name))
    return GiniError(f"There is no table {shown} in {label}.", remedy)


def possible_names(name: str, dialect: str) -> list[tuple[str, ...]]:
    """Returns the ways to read a table's name, each as its parts, in the order to try them.

    It may be schema.table or one name with a dot, as typed or in lower case as PostgreSQL folds
    it. Last, it may be written as in SQL, with quotes.
    """
    if "\0" in name or (dialect == "spark" and "${" in name):  # Spark would expand it
        return []
    candidates = []
    for spelling in (name, name.lower()):
        candidates += [tuple(spelling.split(".")), (spelling,)]
    if not _QUOTES.isdisjoint(name):
        candidates.append(_parts_of_quoted_name(name, dialect))
    possible = []
    for parts in dict.fromkeys(candidates):
        if 1 <= len(parts) <= _MOST_NAME_PARTS and "" not in parts:
            possible.append(parts)
    return possible


def as_subquery(query: str, dialect: str) -> str:
    """Returns the query ready to stand in brackets, which is without a closing semicolon."""
    from sqlglot import TokenType

    tokens = _tokens(query, dialect)
    while tokens and tokens[-1].token_type == TokenType.SEMICOLON:
        semicolon = tokens.pop()
        query = query[: semicolon.start]
    has_several_statements = any(token.token_type == TokenType.SEMICOLON for token in tokens)
    if not tokens or has_several_statements or "\0" in query:
        raise GiniError(
            f"{flag('--query')} takes one whole SELECT.", "Check its quotes and semicolons."
        )
    return f"{query}\n"  # the line break ends a comment, which would hide the closing bracket


def _parts_of_quoted_name(name: str, dialect: str) -> tuple[str, ...]:
    """Returns the parts of a name such as sales."Q1.2024", or none if it is not of that form."""
    from sqlglot import TokenType

    tokens = _tokens(name, dialect)
    parts, separators = tokens[::2], tokens[1::2]
    has_only_dots = all(token.token_type == TokenType.DOT for token in separators)
    has_quotes = any(token.token_type == TokenType.IDENTIFIER for token in parts)
    if has_only_dots and has_quotes and len(parts) == len(separators) + 1:
        return tuple(token.text for token in parts)
    return ()


def _tokens(sql: str, dialect: str) -> "list[Token]":
    """Returns no tokens for text that is not SQL, such as with a quote left open."""
    import sqlglot  # it takes a sixth of a second, and a plain name does without it

    try:
        return sqlglot.tokenize(sql, dialect)
    except sqlglot.errors.TokenError:
        return []
