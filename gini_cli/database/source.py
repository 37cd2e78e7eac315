"""The rows that --table or --query names, and the columns of them that a job needs."""

from collections.abc import Mapping
from typing import NamedTuple

from gini_cli.columns import names
from gini_cli.columns.selection import FILE, SHEET
from gini_cli.database.connection import Column, ColumnType, Database
from gini_cli.database.keys import StoredColumn
from gini_cli.database.query import Query
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.read.queries import naming


class _Table(NamedTuple):
    statement: str  # a SELECT of all its rows
    columns: list[Column]
    is_whole: bool  # whether the user may read every column


class SourceRelation:
    """The table, the query or the Spark DataFrame that is scored."""

    def __init__(self, database: Database, options: DataOptions) -> None:
        self._database = database
        if database.frame_sql:
            if options.table is not None or options.query is not None:
                raise GiniError(
                    "A frame is scored as it is.",
                    f"Leave {flag('--table')} and {flag('--query')} out.",
                )
            self.label = "the data"
            self._sql = database.frame_sql
            self._columns = database.describe(self._sql)
        elif options.table is not None:
            self.label = f"the table {quoted(options.table)}"
            self._sql, self._columns, is_whole = _find_table(database, options.table)
            if not is_whole:
                self.label = f"the readable part of {self.label}"
        elif options.query is not None:
            self.label = "the query"
            self._sql = naming.as_subquery(options.query, database.dialect)
            self._columns = database.describe(self._sql)
        else:
            raise naming.no_table_named(database.label, database.tables())
        #: The label for the start of a sentence.
        self.capitalised_label = self.label[0].upper() + self.label[1:]
        self.header = [column.name for column in self._columns]

    @property
    def comparable_columns(self) -> list[str]:
        """The names of the columns by which every database can group rows."""
        return [
            name
            for name, column_type in self._columns
            if column_type.is_number or column_type.kind == "text" or column_type.name == "uuid"
        ]

    def select(self, columns: Mapping[str, str]) -> tuple[Query, dict[str, StoredColumn]]:
        """Returns a query for these columns under their aliases, and how each is stored.

        Columns are taken by position, so that no name of one is ever part of a statement. Text
        loses its collation, so that north and North differ as they do in a file.
        """
        terms, stored = [], {}
        for alias, name in columns.items():
            term, column_type = self._find_column(name)
            if column_type.kind == "text":
                term = self._database.exact_text(term, column_type.name)
            terms.append(f"{term} AS {alias}")
            stored[alias] = StoredColumn(alias, name, column_type, self.label)
        positional_names = ", ".join(f"c{position}" for position in range(len(self.header)))
        statement = f"SELECT {', '.join(terms)} FROM ({self._sql}) AS t({positional_names})"
        return Query(self._database, statement, tuple(columns)), stored

    def _find_column(self, name: str) -> tuple[str, ColumnType]:
        """Returns the SQL and the type of a column, or of a value in a nested one."""
        column, steps = names.split(name, self.header) or (name, ())
        positions = names.matching(column, self.header)
        if not positions and names.matching(name, [FILE, SHEET]):
            raise GiniError(
                f"{self.capitalised_label} has no column {quoted(name)}: only rows that are read "
                "from files and workbooks have that one without storing it.",
                f"Name one of its columns ({listed(self.header)}), or add one in "
                f"{flag('--query')}.",
            )
        if not positions:
            raise names.unknown_column(name, self.header, self.capitalised_label)
        if len(positions) > 1:
            raise GiniError(
                f"There are {len(positions)} columns called {quoted(column)} in {self.label}.",
                f"Rename all but one, in {flag('--query')}.",
            )
        term = f"c{positions[0]}"
        column_type = self._columns[positions[0]].type
        for step in steps:
            term, column_type = self._step_into(term, column_type, step, name)
        if column_type.item or column_type.fields:
            raise names.several_values(name, self.label, list(column_type.fields))
        return term, column_type

    def _step_into(
        self, term: str, column_type: ColumnType, step: str | int, name: str
    ) -> tuple[str, ColumnType]:
        """Returns the SQL and the type of a list's item or of a struct's field."""
        if isinstance(step, int) and column_type.item:
            return self._database.item(term, column_type.kind, step), column_type.item
        fields = list(column_type.fields)
        positions = names.matching(step, fields) if isinstance(step, str) else []
        if not positions:
            remedy = f"The fields there are {listed(fields)}." if fields else "Correct the name."
            raise GiniError(f"There is no column {quoted(name)} in {self.label}.", remedy)
        field = fields[positions[0]]
        return f"{term}.{self._database.identifier(field)}", column_type.fields[field]


def _find_table(database: Database, name: str) -> _Table:
    """Returns the table with the columns that the user may read."""
    for parts in naming.possible_names(name, database.dialect):
        table = ".".join(map(database.identifier, parts))
        try:
            readable = database.readable_columns(table)
            selected = ", ".join(map(database.identifier, readable)) or "*"
            statement = f"SELECT {selected} FROM {table}"
            return _Table(statement, database.describe(statement), is_whole=not readable)
        except naming.UnknownTableError:
            continue
    raise naming.no_such_table(name, database.label, database.tables())
