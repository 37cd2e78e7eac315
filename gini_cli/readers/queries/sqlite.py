"""SQLite: opening a file for reading only, and finding the table that the user named."""

import contextlib
import os
import sqlite3
from pathlib import Path

from gini_cli.columns.names import matching
from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.readers.content import Content
from gini_cli.readers.queries import naming
from gini_cli.readers.queries.fetching import fetch_table, plain_cursor
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import Request, Table

_TABLE_NAMES = r"""
    SELECT name FROM (SELECT * FROM sqlite_master UNION ALL SELECT * FROM sqlite_temp_master)
    WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'
    GROUP BY name ORDER BY name
"""
_STEPS_BETWEEN_SIGNALS = 100_000  # of SQLite's virtual machine


def is_sqlite(connection: object) -> bool:
    return isinstance(connection, sqlite3.Connection)


def read_file(content: Content, request: Request) -> Table:
    source = content.source
    request.workspace.monitor.detected(f"{source.label}: SQLite")
    try:
        connection = sqlite3.connect(_read_only_uri(content.as_file()), uri=True)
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


def _read_only_uri(path: Path) -> str:
    path = path.resolve()
    uri = f"{path.as_uri()}?mode=ro"
    # To read a database in WAL mode, SQLite makes files beside it unless it is called immutable.
    has_log = os.path.exists(f"{path}-wal") or os.path.exists(f"{path}-journal")
    if not has_log and not os.access(path.parent, os.W_OK):
        return f"{uri}&immutable=1"
    return uri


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
    return GiniError(
        f"SQLite cannot read {source.label} ({first_line(error).rstrip('.')}).",
        "Check that it is whole, that nothing has locked it, and that any connection is open.",
    )
