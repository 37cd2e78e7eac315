"""Rows that are fetched from a database: an SQLite or DuckDB file, or a user's connection.

Each driver is imported where it is needed, so that reading any other format loads none.
"""

from typing import Any

from gini_cli import extras
from gini_cli.read.content import Content
from gini_cli.read.queries.connections import is_duckdb
from gini_cli.read.sources import Source
from gini_cli.read.table import Request, Table

_SQLITE_MAGIC = b"SQLite format 3\x00"


def recognises(content: Content) -> bool:
    return content.start.startswith(_SQLITE_MAGIC) or is_duckdb_file(content.start)


def is_duckdb_file(start: bytes) -> bool:
    """After a checksum come the magic word and a version number, whose zeros no text file has."""
    magic_word, version = start[8:12], start[12:16]
    return magic_word == b"DUCK" and b"\0" in version


def read(content: Content, request: Request) -> list[Table]:
    if is_duckdb_file(content.start):
        extras.DUCKDB.require(f"Reading {content.source.label}")
        from gini_cli.read.queries.duck import table

        return [table.read_file(content, request)]
    from gini_cli.read.queries import sqlite

    return [sqlite.read_file(content, request)]


def read_connection(connection: Any, request: Request) -> Table:
    """Returns the rows of the query, or of the table if the connection is DuckDB's or sqlite3's."""
    source = Source("the database")
    if is_duckdb(connection):
        extras.DUCKDB.require("Reading this database")
        from gini_cli.read.queries.duck import table

        return table.read_connection(connection, source, request)
    from gini_cli.read.queries import fetching, sqlite

    if sqlite.is_sqlite(connection):
        return sqlite.read_rows(connection, source, request)
    query = request.options.query
    if query is None:
        raise fetching.query_needed()
    return fetching.fetch_table(connection, query, source, "the query", request.workspace)
