"""SQLite: opening a file for reading only, and finding the table that the user named."""

import contextlib
import os
import sqlite3

from gini_cli.columns.names import matching
from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.read import checksums
from gini_cli.read.content import Content
from gini_cli.read.queries import naming
from gini_cli.read.queries.connections import plain_cursor
from gini_cli.read.queries.fetching import fetch_table
from gini_cli.read.sources import SQLITE_LOGS, Source
from gini_cli.read.table import Request, Table

_TABLE_NAMES = r"""
    SELECT name FROM (SELECT * FROM sqlite_master UNION ALL SELECT * FROM sqlite_temp_master)
    WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'
    GROUP BY name ORDER BY name
"""
_STEPS_BETWEEN_SIGNALS = 100_000  # of SQLite's virtual machine
_JOURNAL_MODE_BYTE = 18  # of the file's header
_WAL_MODE = b"\x02"


def is_sqlite(connection: object) -> bool:
    return isinstance(connection, sqlite3.Connection)


def read_file(content: Content, request: Request) -> Table:
    source = content.source
    request.workspace.monitor.detected(f"{source.label}: SQLite")
    is_in_wal_mode = content.start[_JOURNAL_MODE_BYTE:].startswith(_WAL_MODE)
    path = content.as_database(SQLITE_LOGS)
    if not content.is_in_place:  # SQLite must write to our copy to undo an unfinished transaction
        return _read_uri(path.as_uri(), source, request)
    if not is_in_wal_mode or os.path.exists(f"{path}-wal") or os.access(path.parent, os.W_OK):
        return _read_uri(f"{path.as_uri()}?mode=ro", source, request)
    # In WAL mode SQLite must make files beside the database, unless that is called immutable.
    # It then takes no lock, and would not notice a writer.
    with checksums.unchanged(lambda: [str(path)]):
        return _read_uri(f"{path.as_uri()}?mode=ro&immutable=1", source, request)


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
        return read_rows(connection, source, request)


def read_rows(connection: sqlite3.Connection, source: Source, request: Request) -> Table:
    """Returns the rows that --table or --query names."""
    options = request.options
    tables = _table_names(connection, source)
    if options.query is not None:
        query, label = options.query, f"the query on {source.label}"
    else:
        name = _chosen_table(tables, source, request)
        escaped_name = name.replace('"', '""')
        query, label = f'SELECT * FROM "{escaped_name}"', f"table {quoted(name)} of {source.label}"
    return fetch_table(connection, query, source, label, request.workspace)


def _table_names(connection: sqlite3.Connection, source: Source) -> list[str]:
    try:
        with contextlib.closing(plain_cursor(connection)) as cursor:
            return [os.fsdecode(name) for [name] in cursor.execute(_TABLE_NAMES)]
    except sqlite3.Error as error:
        raise _unreadable(source, error) from None


def _chosen_table(tables: list[str], source: Source, request: Request) -> str:
    name = request.options.table
    if not tables:
        raise GiniError(f"There are no tables in {source.label}.", "Check the step that wrote it.")
    if name is None:
        raise naming.no_table_named(source.label, tables)
    positions = matching(name, tables)
    if len(positions) != 1:
        raise naming.no_such_table(name, source.label, tables, is_joined=request.is_joined)
    return tables[positions[0]]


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
