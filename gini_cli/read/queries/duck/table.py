"""The rows that --table or --query names in DuckDB. Only the columns in use are fetched."""

import functools
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from typing import Any

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.read.content import Content
from gini_cli.read.queries import naming
from gini_cli.read.queries.duck import column_types
from gini_cli.read.queries.duck.client import Client, on_connection, on_file
from gini_cli.read.sources import DUCKDB_LOGS, Source
from gini_cli.read.table import ROW, Request, Table, TypedTable

_DIALECT = "duckdb"


def read_file(content: Content, request: Request) -> Table:
    source, workspace = content.source, request.workspace
    workspace.monitor.detected(f"{source.label}: DuckDB")
    connect = functools.partial(on_file, content.as_database(DUCKDB_LOGS), source.label, workspace)
    return _DuckDBTable(connect, source, request)


def read_connection(connection: Any, source: Source, request: Request) -> Table:
    connect = functools.partial(on_connection, connection, request.workspace)
    return _DuckDBTable(connect, source, request)


class _DuckDBTable(Table):
    """It connects once to learn the columns, and again in scan() to run the query."""

    engine = "duckdb"
    is_from_database = True
    is_read_once = True

    def __init__(
        self,
        connect: Callable[[], AbstractContextManager[Client]],
        source: Source,
        request: Request,
    ) -> None:
        super().__init__(source, [])
        self._connect = connect
        self._request = request
        options = request.options
        with connect() as client:
            if options.query is not None:
                self.label = f"the query on {source.label}"
                self._describe(client, naming.as_subquery(options.query, _DIALECT))
            elif options.table is not None:
                self.label = f"table {quoted(options.table)} of {source.label}"
                self._find_table(client, options.table)
            else:
                raise naming.no_table_named(source.label, client.first_column("SHOW TABLES"))

    @property
    def constant_columns(self) -> dict[str, str | None]:
        """A `key=value` folder adds no column to a table, nor to the result of a query."""
        return {**self.part_columns}

    @property
    def is_empty(self) -> bool:
        return False  # only the query can tell

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        with self._connect() as client:
            [zone] = client.first_column("SELECT current_setting('TimeZone')")
            wanted = {}
            for alias, position in (self._label_columns() | dict(columns)).items():
                own_zone = zone if alias in self.instant_columns else None
                wanted[alias] = column_types.fetched(
                    f"c{position}",
                    self._types[position],
                    own_zone,
                    is_compared=alias in self.limit_columns,
                )
            # A column that serves under two aliases crosses over once.
            names = {column: f"v{number}" for number, column in enumerate(wanted.values())}
            schema = pl.Schema({name: column.dtype for column, name in names.items()})
            frame = client.stream(self._select(names), schema)
        self._fetched = TypedTable(frame, self.source)
        self.rows = self._fetched.rows
        if not self.rows:
            raise GiniError(f"There are no rows in {self.label}.", "Check the table or the query.")
        self._request.workspace.monitor.detected(
            f"{self.label}: fetched {counted(self.rows, 'row')}"
        )
        frame = frame.select(pl.col(names[wanted[alias]]).alias(alias) for alias in columns)
        return frame.with_row_index(ROW, offset=1)

    def text_sample(self) -> pl.DataFrame:
        return self._fetched.text_sample()

    def total_labels(self) -> dict[int, str]:
        """A query's author knows of its totals, so labels count only under --drop-totals."""
        if not self._request.options.drop_totals:
            return {}
        return self._fetched.total_labels()

    def _label_columns(self) -> dict[str, int]:
        """Returns the columns that are fetched only because a total's label may stand in them."""
        columns = {}
        if self._request.options.drop_totals:
            for position, native_type in enumerate(self._types):
                if column_types.is_text(native_type):
                    columns[f"label {position}"] = position
        return columns

    def _select(self, names: Mapping[column_types.Fetched, str]) -> str:
        """Columns are taken by position, so that no name of one is ever part of a statement."""
        terms = ", ".join(f"{column.sql} AS {name}" for column, name in names.items())
        positional_names = ", ".join(f"c{position}" for position in range(len(self.names)))
        return f"SELECT {terms} FROM ({self._sql}) AS t({positional_names})"

    def _describe(self, client: Client, sql: str) -> None:
        self.names, self._types = client.describe(sql)
        self._sql = sql

    def _find_table(self, client: Client, name: str) -> None:
        for parts in naming.possible_names(name, _DIALECT):
            table = ".".join(map(column_types.identifier, parts))
            try:
                self._describe(client, f"SELECT * FROM {table}")
            except naming.UnknownTableError:
                continue
            return
        tables = client.first_column("SHOW TABLES")
        raise naming.no_such_table(
            name, self.source.label, tables, is_joined=self._request.is_joined
        )
