"""The rows that --table or --query names in DuckDB. Only the columns in use are fetched."""

import functools
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.read.content import Content
from gini_cli.read.queries import naming
from gini_cli.read.queries.duck import column_types
from gini_cli.read.queries.duck.client import Client, on_connection, on_file
from gini_cli.read.sources import DUCKDB_LOGS, Source
from gini_cli.read.table import ColumnRequest, Request, Scan, Table, count_rows, scan_typed

_DIALECT = "duckdb"


def read_file(content: Content, request: Request) -> Table:
    source, workspace = content.source, request.workspace
    workspace.monitor.detected(f"{source.label}: DuckDB")
    connect = functools.partial(on_file, content.as_database(DUCKDB_LOGS), source.label, workspace)
    return _open(connect, source, request)


def read_connection(connection: Any, source: Source, request: Request) -> Table:
    connect = functools.partial(on_connection, connection, request.workspace)
    return _open(connect, source, request)


def _open(
    connect: Callable[[], AbstractContextManager[Client]], source: Source, request: Request
) -> Table:
    """Connects once to learn the columns. A scan connects again to run the query."""
    options = request.options
    with connect() as client:
        if options.query is not None:
            label = f"the query on {source.label}"
            sql = naming.as_subquery(options.query, _DIALECT)
            names, types = client.describe(sql)
        elif options.table is not None:
            label = f"table {quoted(options.table)} of {source.label}"
            sql, names, types = _find_table(client, options.table, source, request)
        else:
            raise naming.no_table_named(source.label, client.first_column("SHOW TABLES"))
    # A query's author knows of its totals, so their labels count only under --drop-totals.
    label_columns = {}
    for position, native_type in enumerate(types):
        if options.drop_totals and column_types.is_text(native_type):
            label_columns[f"label {position}"] = position

    def read(columns: ColumnRequest) -> Scan:
        with connect() as client:
            [zone] = client.first_column("SELECT current_setting('TimeZone')")
            wanted = {}
            for alias, position in {**label_columns, **columns.positions}.items():
                own_zone = zone if alias in columns.instants else None
                wanted[alias] = column_types.fetched(
                    f"c{position}", types[position], own_zone, is_compared=alias in columns.limits
                )
            # A column that serves under two aliases crosses over once.
            fetched = {column: f"v{number}" for number, column in enumerate(wanted.values())}
            schema = pl.Schema({name: column.dtype for column, name in fetched.items()})
            frame = client.stream(_select(fetched, sql, len(names)), schema)
        rows = count_rows(frame)
        if not rows:
            raise GiniError(f"There are no rows in {label}.", "Check the table or the query.")
        request.workspace.monitor.detected(f"{label}: fetched {counted(rows, 'row')}")
        in_frame = {alias: list(fetched).index(wanted[alias]) for alias in columns.positions}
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
        has_folder_columns=False,
    )


def _select(fetched: Mapping[column_types.Fetched, str], sql: str, width: int) -> str:
    """Columns are taken by position, so that no name of one is ever part of a statement."""
    terms = ", ".join(f"{column.sql} AS {name}" for column, name in fetched.items())
    positional_names = ", ".join(f"c{position}" for position in range(width))
    return f"SELECT {terms} FROM ({sql}) AS t({positional_names})"


def _find_table(
    client: Client, name: str, source: Source, request: Request
) -> tuple[str, list[str], list[Any]]:
    """Returns a query for the table's rows, and the names and the types of its columns."""
    for parts in naming.possible_names(name, _DIALECT):
        sql = f"SELECT * FROM {'.'.join(map(column_types.identifier, parts))}"
        try:
            return sql, *client.describe(sql)
        except naming.UnknownTableError:
            continue
    tables = client.first_column("SHOW TABLES")
    raise naming.no_such_table(name, source.label, tables, is_joined=request.is_joined)
