"""A key column's distinct values, brought here so that they mean what they would in a file.

The database spells each value as a token. What is decided about a token goes back in a list.
"""

import unicodedata
from collections.abc import Iterable, Sequence

import polars as pl

from gini_cli.engines.common import spelling
from gini_cli.engines.sql import text
from gini_cli.engines.sql.databases import Type
from gini_cli.engines.sql.query import Query
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import ROW, TypedTable

TOKEN = "token"
_KINDS: dict[str, spelling.Kind] = {
    "boolean": "boolean",
    "date": "timestamp",
    "timestamp": "timestamp",
}


class _Unordered(TypedTable):
    def locate(self, row: int, column: str | None = None) -> str:
        return f"a row of {self.label}"


class Listing:
    def __init__(self, alias: str, kind: Type, label: str, *, as_days: bool = False) -> None:
        self.alias, self._type = alias, kind
        self._is_days = as_days and kind.kind in ("date", "timestamp")
        self.tables = [_Unordered(pl.LazyFrame({alias: []}), Source(label))]
        self.kind: spelling.Kind = "number" if kind.is_number else _KINDS.get(kind.kind, "text")
        value = alias
        if kind.kind == "timestamp":
            value = f"CAST({alias} AS {'DATE' if as_days else 'TIMESTAMP'})"
        #: For each row. It is never null.
        self.token = f"COALESCE(CAST({value} AS TEXT), '')"
        self.tokens: list[str] = []

    def fetch_all(self, rows: Query, most: int) -> bool:
        """False if there are more than this, and then none is sent."""
        tokens = self._distinct(rows)
        if tokens.one(n="COUNT(*)")["n"] > most:
            return False
        self.tokens = sorted(row[TOKEN] for row in tokens.fetch())
        return True

    def fetch_likeliest(self, rows: Query, sought: Iterable[str], most: int) -> bool:
        """Those that may spell a sought value come first. False if others were left behind."""
        likely = " OR ".join(test for value in sought for test in self._may_spell(value))
        order = f"CASE WHEN {likely or '1 = 0'} THEN 0 ELSE 1 END, LENGTH({TOKEN}), {TOKEN}"
        self.tokens = [row[TOKEN] for row in self._distinct(rows).head(most, order).fetch()]
        return len(self.tokens) < most

    def values(self) -> pl.LazyFrame:
        """As a file's column would have them."""
        column, kind = pl.col(self.alias), self._type.kind
        value: pl.Expr = pl.when(column != "").then(column)
        if self._is_days or kind == "date":
            value = value.str.to_date("%Y-%m-%d", strict=False)
        elif kind in ("float", "float32"):
            value = value.cast(pl.Float64 if kind == "float" else pl.Float32)
        elif kind == "timestamp":
            value = value.str.strip_suffix(" 00:00:00")
        frame = pl.LazyFrame({self.alias: self.tokens}, {self.alias: pl.String})
        return frame.select(value.alias(self.alias)).with_row_index(ROW)

    def keys(self) -> pl.LazyFrame:
        values = self.values()
        dtype = values.collect_schema()[self.alias]
        key = spelling.as_key(pl.col(self.alias), dtype, self.kind)
        return values.with_columns(key.alias(self.alias))

    def answers(self, frame: pl.LazyFrame) -> list[object]:
        """A frame's column, with an entry for each token."""
        return frame.select(self.alias).collect().to_series().to_list()

    def among(self, answers: Sequence[object], wanted: object) -> str:
        """A test for the rows whose token has this answer."""
        pairs = zip(self.tokens, answers, strict=True)
        return text.one_of(self.token, (token for token, answer in pairs if answer == wanted))

    def replaced(self, rows: Query, answers: Sequence[object]) -> Query:
        """The rows with each token's whole number in place of the column."""
        pairs = zip(self.tokens, answers, strict=True)
        known = ((token, int(answer)) for token, answer in pairs if isinstance(answer, int))
        return rows.with_columns(**{TOKEN: self.token}).mapped([TOKEN], self.alias, known)

    def _distinct(self, rows: Query) -> Query:
        # Grouping first spares spelling each row, but 0.0 and -0.0, or 1.0 and 1.00, are one group.
        has_one_spelling = self._type.kind in ("integer", "boolean", "date")
        values = rows.grouped([self.alias]) if has_one_spelling else rows
        return values.select(**{TOKEN: self.token}).grouped([TOKEN])

    def _may_spell(self, value: str) -> list[str]:
        key = spelling.key_of_user_text(value, self.kind) or ""
        if self._type.kind in ("float", "float32"):  # 1e10 has many spellings
            try:
                ends = sorted(float(key) * factor for factor in (1 - 1e-6, 1 + 1e-6))
            except ValueError:
                return [f"{TOKEN} = ''"]
            number = text.as_double(f"NULLIF({TOKEN}, '')")
            return [f"{number} BETWEEN {' AND '.join(map(text.double, ends))}"]
        forms = dict.fromkeys([key, unicodedata.normalize("NFD", key)])
        return [f"STRPOS(LOWER({TOKEN}), LOWER({text.string(form)})) > 0" for form in forms]
