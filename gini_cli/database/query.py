"""A SELECT, built step by step. Nothing is sent until its rows are fetched.

Each step wraps the query so far as the subquery `t`. A joined table is `r`.
"""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sqlglot

from gini_cli.database.connection import Database, rows_changed
from gini_cli.prepare.rows import Combination
from gini_cli.prepare.sql import literal, significant, split_at_marks, verbatim

#: Stands for null among whole numbers, since a join would not match a null.
NULL_KEY = -1
_PLACEHOLDER = re.compile(r"\b_v(\d+)_\b", re.IGNORECASE)
_TRANSLATIONS_KEPT = 4096
_MOST_COLUMNS = 1600  # in a SELECT; PostgreSQL allows 1,664


@dataclass(frozen=True)
class Query:
    """Implements Rows. Its methods take SQL in DuckDB's dialect."""

    database: Database
    text: str  # in the database's own dialect
    columns: tuple[str, ...]
    #: The entries of the WITH clause that the text needs. See `shared`.
    definitions: tuple[str, ...] = ()

    def select(self, *kept: str, **terms: str) -> "Query":
        """Returns only the kept columns and the new ones."""
        return self._step(kept, terms)

    def with_columns(self, **terms: str) -> "Query":
        """Adds these columns, or replaces those of the same names."""
        return self._step(self._columns_except(*terms), terms)

    def with_rounded(self, figures: int, /, **terms: str) -> "Query":
        rounded = {name: significant(name, figures) for name in terms}
        return self.with_columns(**terms).materialized().with_columns(**rounded).materialized()

    def without(self, *names: str) -> "Query":
        return self._step(self._columns_except(*names), {})

    def filter(self, condition: str) -> "Query":
        return self._step(self.columns, {}, f"WHERE {condition}")

    def grouped(self, keys: Sequence[str], /, **aggregates: str) -> "Query":
        """Returns a row for each combination of the keys, or without keys a single row."""
        if not keys:
            return self._step([], aggregates)
        return self._step(keys, aggregates, f"GROUP BY {', '.join(keys)}")

    def head(self, count: int, order: str = "") -> "Query":
        """Returns the first rows in this order, or any rows if there is none."""
        clauses = f"LIMIT {count}"
        if order:
            clauses = f"ORDER BY {order} {clauses}"
        return self._step(self.columns, {}, clauses)

    def doubled(self, name: str) -> "Query":
        """Returns each row twice, with 0 and with 1 in a new column."""
        join = f"CROSS JOIN (SELECT 0 AS {name} UNION ALL SELECT 1 AS {name}) AS r"
        return self._step([*self.columns, name], {}, join)._with_hint("BROADCAST(r)")

    def joined(self, other: "Query", on: Sequence[str], *, is_small: bool) -> "Query":
        """Returns all of its own rows, with the other's further columns.

        On a cluster, a small `other` is sent to every task, so that these rows need not move.
        """
        columns = {name: f"t.{name}" for name in self.columns}
        for name in other._columns_except(*on):
            columns[name] = f"r.{name}"
        keys_match = " AND ".join(f"t.{name} = r.{name}" for name in on)
        query = self._step([], columns, f"LEFT JOIN {other._as_subquery()} AS r ON {keys_match}")
        definitions = dict.fromkeys([*self.definitions, *other.definitions])
        query = replace(query, definitions=tuple(definitions))
        if is_small:
            return query._with_hint("BROADCAST(r)")
        return query

    def mapped(self, on: Sequence[str], name: str, rows: Iterable[Sequence[str | int]]) -> "Query":
        """Replaces the columns `on` by a column of whole numbers, which `rows` give for them.

        Each of `rows` has a value for each of those columns and then its number. Any other
        combination gets a null.
        """
        mapping = list(rows)
        if not mapping:
            return self.without(*on).with_columns(**{name: "CAST(NULL AS INT)"})
        columns = (*on, "mapped")
        values = ", ".join(f"({', '.join(map(literal, row))})" for row in mapping)
        text = f"SELECT * FROM (VALUES {values}) AS v({', '.join(columns)})"
        both = self.joined(Query(self.database, text, columns), on, is_small=True)
        return both.select(*self._columns_except(*on, name), **{name: "mapped"})

    def numbered(self, keys: Sequence[str], name: str, listed: Sequence[Combination]) -> "Query":
        """Replaces columns of whole numbers by their position in the list."""
        mapping = []
        for position, values in enumerate(listed):
            mapping.append([*(NULL_KEY if value is None else value for value in values), position])
        matchable = self.with_columns(**{key: f"COALESCE({key}, {NULL_KEY})" for key in keys})
        return matchable.mapped(keys, name, mapping)

    def repartitioned(self, keys: Sequence[str], tasks: int) -> "Query":
        """On a cluster, shares the rows out among this many tasks by these columns."""
        if not self.database.is_cluster:
            return self
        return self.select(*self.columns)._with_hint(f"REPARTITION({tasks}, {', '.join(keys)})")

    def materialized(self) -> "Query":
        """Has its columns computed once, however often later steps name them."""
        return replace(self, text=self.text + self.database.fence)

    def shared(self, name: str) -> "Query":
        """Has its rows computed once in a statement that reads them twice, if the database can.

        Two evaluations may differ, as an average of floats does in its last bit. They must then
        not be joined to each other.
        """
        if not self.database.can_share:
            return self
        table = f"gini_{name}"
        definitions = (*self.definitions, f"{table} AS MATERIALIZED ({self.text})")
        return replace(self, text=f"SELECT * FROM {table}", definitions=definitions)

    def fetch(self) -> list[dict[str, Any]]:
        """Runs the query and returns its rows."""
        statement = self.text
        if self.definitions:
            statement = f"WITH {', '.join(self.definitions)} {statement}"
        rows = self.database.fetch(statement)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]

    def one(self, **aggregates: str) -> dict[str, Any]:
        """Runs these aggregates over all the rows and returns their values."""
        names = list(aggregates)
        values: dict[str, Any] = {}
        for start in range(0, len(names), _MOST_COLUMNS):
            batch = {name: aggregates[name] for name in names[start : start + _MOST_COLUMNS]}
            [row] = self.select(**batch).fetch()
            values |= row
        return values

    def by_number(self, column: str, /, **aggregates: str) -> list[dict[str, Any]]:
        groups = self.grouped([column], **aggregates).fetch()
        if any(group[column] is None for group in groups):  # a key came after the keys were listed
            raise rows_changed()
        return sorted(groups, key=lambda group: group[column])

    def distinct(self, keys: Sequence[str], most: int) -> list[Combination] | None:
        found = self.grouped(keys).head(most + 1).fetch()
        return [tuple(row.values()) for row in found] if len(found) <= most else None

    def _columns_except(self, *names: str) -> list[str]:
        return [name for name in self.columns if name not in names]

    def _as_subquery(self) -> str:
        """It is verbatim, since it is translated already."""
        return verbatim(f"({self.text})")

    def _with_hint(self, hint: str) -> "Query":
        """Gives Spark's planner a hint about the outermost SELECT."""
        if not self.database.is_cluster:
            return self
        return replace(self, text=self.text.replace("SELECT", f"SELECT /*+ {hint} */", 1))

    def _step(self, kept: Sequence[str], terms: Mapping[str, str], clauses: str = "") -> "Query":
        new_columns = [f"{term} AS {name}" for name, term in terms.items()]
        selected = ", ".join([*kept, *new_columns])
        sql = f"SELECT {selected} FROM {self._as_subquery()} AS t {clauses}"
        return replace(self, text=_translated(sql, self.database.dialect), columns=(*kept, *terms))


def _translated(sql: str, dialect: str) -> str:
    """Returns the statement in this dialect. SQLGlot sees a placeholder for each verbatim piece."""
    template = ""
    pieces: list[str] = []
    for index, part in enumerate(split_at_marks(sql)):
        is_verbatim = index % 2 == 1
        if is_verbatim:
            template += f"_v{len(pieces)}_"
            pieces.append(part)
        else:
            template += part
    return _PLACEHOLDER.sub(lambda found: pieces[int(found[1])], _transpiled(template, dialect))


@functools.lru_cache(_TRANSLATIONS_KEPT)
def _transpiled(sql: str, dialect: str) -> str:
    [text] = sqlglot.transpile(sql, "duckdb", dialect, unsupported_level=sqlglot.ErrorLevel.RAISE)
    return text
