"""The rows that --table or --query names, and the columns of them that a job needs."""

from collections.abc import Iterator, Mapping

import sqlglot
from sqlglot import TokenType

from gini_cli.columns import names, paths
from gini_cli.engines.sql.databases import Column, Database, Type, UnknownTableError
from gini_cli.engines.sql.query import Query
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.options import DataOptions


class Source:
    def __init__(self, database: Database, options: DataOptions) -> None:
        self._database = database
        is_named = options.table is not None or options.query is not None
        if database.own_rows:
            if is_named:
                raise GiniError("A frame is scored as it is. Leave --table and --query out.")
            self.label, self._sql = "the data", database.own_rows
            self._columns = database.describe(self._sql)
        elif options.table is not None:
            self.label = f"the table {quoted(options.table)}"
            self._sql, self._columns = _table(database, options.table)
        elif options.query is not None:
            self.label, self._sql = "the query", _statement(options.query, database.dialect)
            self._columns = database.describe(self._sql)
        else:
            raise GiniError(
                f"Say what to score in {database.label}, with --table NAME or --query SQL."
                + _on_tables(database, "")
            )
        self.subject = self.label[0].upper() + self.label[1:]
        self.header = [column.name for column in self._columns]

    def chosen(self, wanted: Mapping[str, str]) -> tuple[Query, dict[str, Type]]:
        """Columns are taken by position, so that no name of one is ever part of a statement."""
        found = {alias: self._column(name) for alias, name in wanted.items()}
        picks = ", ".join(f"{term} AS {alias}" for alias, (term, _) in found.items())
        places = ", ".join(f"c{index}" for index in range(len(self.header)))
        text = f"SELECT {picks} FROM ({self._sql}) AS t({places})"
        return Query(self._database, text, tuple(found)), {a: t for a, (_, t) in found.items()}

    def _column(self, name: str) -> tuple[str, Type]:
        column, steps = paths.split(name, self.header) or (name, ())
        positions = names.matching(column, self.header)
        if not positions:
            raise names.unknown_column(name, self.header, self.subject)
        if positions[1:]:
            raise GiniError(
                f"There are {len(positions)} columns called {quoted(column)} in {self.label}. "
                "Rename all but one, in --query."
            )
        term, kind = f"c{positions[0]}", self._columns[positions[0]].type
        for step in steps:
            fields = list(kind.fields)
            if isinstance(step, int) and kind.item:
                term, kind = self._database.item(term, kind.kind, step), kind.item
            elif isinstance(step, str) and (found := names.matching(step, fields)):
                term += f".{self._database.quoted(fields[found[0]])}"
                kind = kind.fields[fields[found[0]]]
            else:
                hint = f"The fields there are {listed(fields)}." if fields else "Correct the name."
                raise GiniError(f"There is no column {quoted(name)} in {self.label}. {hint}")
        if kind.item or kind.fields:
            raise paths.several_values(name, self.label, list(kind.fields))
        return term, kind


def _table(database: Database, name: str) -> tuple[str, list[Column]]:
    for parts in dict.fromkeys(_readings(name, database.dialect)):
        sql = f"SELECT * FROM {'.'.join(map(database.quoted, parts))}"
        try:
            return sql, database.describe(sql)
        except UnknownTableError:
            continue
    raise GiniError(
        f"There is no table {quoted(name)} in {database.label}."
        + _on_tables(database, " Check its name and schema.")
    )


def _on_tables(database: Database, otherwise: str) -> str:
    tables = database.tables()
    return f" Its tables: {listed(tables)}." if tables else otherwise


def _readings(name: str, dialect: str) -> Iterator[tuple[str, ...]]:
    """As schema.table, as one name, in lower case as PostgreSQL folds it, and as quoted SQL."""
    if "\0" in name or (dialect == "spark" and "${" in name):  # Spark would expand it
        return
    for text in (name, name.lower()):
        parts = tuple(text.split("."))
        yield from (each for each in (parts, (text,)) if all(each) and len(each) <= 3)
    try:
        tokens = sqlglot.tokenize(name, dialect)
    except sqlglot.errors.TokenError:
        return
    if len(tokens) in (1, 3, 5) and all(t.token_type == TokenType.DOT for t in tokens[1::2]):
        is_quoted = [token.token_type == TokenType.IDENTIFIER for token in tokens[::2]]
        if any(is_quoted) and all(token.text for token in tokens):
            yield tuple(token.text for token in tokens[::2])


def _statement(query: str, dialect: str) -> str:
    """Ready to stand in brackets: without a closing semicolon, and with any comment ended."""
    try:
        tokens = sqlglot.tokenize(query, dialect)
    except sqlglot.errors.TokenError:
        tokens = []
    while tokens and tokens[-1].token_type == TokenType.SEMICOLON:
        query = query[: tokens.pop().start]
    if not tokens or "\0" in query or any(t.token_type == TokenType.SEMICOLON for t in tokens):
        raise GiniError("--query takes one whole SELECT. Check its quotes and semicolons.")
    return f"{query}\n"
