"""Rows that are fetched from a database: an SQLite file, or any connection that a user holds."""

from typing import Any

from gini_cli.readers.content import Content
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import Request, Table

_SQLITE_MAGIC = b"SQLite format 3\x00"


def recognises(content: Content) -> bool:
    return content.start.startswith(_SQLITE_MAGIC)


def read(content: Content, request: Request) -> list[Table]:
    # Imported here, so that reading any other format does not load SQLite.
    from gini_cli.readers.queries.sqlite import read_file

    return [read_file(content, request)]


def read_connection(connection: Any, request: Request) -> Table:
    """Returns the rows of the query, or of the table if the connection is Python's own sqlite3."""
    from gini_cli.readers.queries import fetching, sqlite

    source = Source("the database")
    if sqlite.is_sqlite(connection):
        return sqlite.read_rows(connection, source, request)
    query = request.options.query
    if query is None:
        raise fetching.query_needed()
    return fetching.fetch_table(connection, query, source, "the query", request.workspace)
