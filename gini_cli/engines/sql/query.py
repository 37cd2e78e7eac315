"""A SELECT, built step by step. Nothing is sent until its rows are fetched."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gini_cli.engines.sql.databases import Database
from gini_cli.engines.sql.text import table_of, translated, verbatim


@dataclass(frozen=True)
class Query:
    database: Database
    text: str  # in the database's own dialect
    columns: tuple[str, ...]

    def select(self, *kept: str, **terms: str) -> "Query":
        return self._step(kept, terms)

    def with_columns(self, **terms: str) -> "Query":
        return self._step([name for name in self.columns if name not in terms], terms)

    def without(self, *names: str) -> "Query":
        return self._step([name for name in self.columns if name not in names], {})

    def filter(self, test: str) -> "Query":
        return self._step(self.columns, {}, f"WHERE {test}")

    def grouped(self, keys: Sequence[str], /, **sums: str) -> "Query":
        return self._step(keys, sums, f"GROUP BY {', '.join(keys)}" if keys else "")

    def head(self, count: int, order: str = "") -> "Query":
        return self._step(self.columns, {}, f"{order and 'ORDER BY'} {order} LIMIT {count}")

    def doubled(self, name: str) -> "Query":
        """Each row twice, with 0 and with 1 in a new column."""
        both = f"CROSS JOIN (SELECT 0 AS {name} UNION ALL SELECT 1 AS {name}) AS r"
        return self._step([*self.columns, name], {}, both)._hinted("BROADCAST(r)")

    def joined(self, other: "Query", on: Sequence[str], *, is_small: bool) -> "Query":
        """All of its own rows, with the other's further columns."""
        added = {name: f"r.{name}" for name in other.columns if name not in on}
        match = " AND ".join(f"t.{name} = r.{name}" for name in on)
        rest = f"LEFT JOIN {verbatim(f'({other.text})')} AS r ON {match}"
        query = self._step([], {name: f"t.{name}" for name in self.columns} | added, rest)
        return query._hinted("BROADCAST(r)") if is_small else query

    def mapped(self, on: Sequence[str], name: str, rows: Iterable[Sequence[str | int]]) -> "Query":
        """A whole number in place of these columns, from a list of their values with it."""
        columns = (*on, "mapped")
        if not (listed := list(rows)):
            return self.without(*on).with_columns(**{name: "CAST(NULL AS INT)"})
        text = f"SELECT * FROM ({table_of(listed)}) AS v({', '.join(columns)})"
        both = self.joined(Query(self.database, text, columns), on, is_small=True)
        return both.select(*(c for c in self.columns if c not in (*on, name)), **{name: "mapped"})

    def repartitioned(self, keys: Sequence[str], tasks: int) -> "Query":
        """On a cluster, shared out by these columns among this many tasks."""
        if not self.database.is_cluster:
            return self
        return self.select(*self.columns)._hinted(f"REPARTITION({tasks}, {', '.join(keys)})")

    def materialized(self) -> "Query":
        """Its columns are computed once, however often later steps name them."""
        return replace(self, text=self.text + self.database.fence)

    def fetch(self) -> list[dict[str, Any]]:
        rows = self.database.fetch(self.text)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]

    def one(self, **sums: str) -> dict[str, Any]:
        [row] = self.select(**sums).fetch()
        return row

    def _hinted(self, hint: str) -> "Query":
        if not self.database.is_cluster:
            return self
        return replace(self, text=self.text.replace("SELECT", f"SELECT /*+ {hint} */", 1))

    def _step(self, kept: Sequence[str], terms: dict[str, str], rest: str = "") -> "Query":
        chosen = ", ".join([*kept, *(f"{term} AS {name}" for name, term in terms.items())])
        sql = f"SELECT {chosen} FROM {verbatim(f'({self.text})')} AS t {rest}"
        return Query(self.database, translated(sql, self.database.dialect), (*kept, *terms))
