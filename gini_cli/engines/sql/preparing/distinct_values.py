"""A key column's distinct values, brought here so that they mean what they would in a file.

The database spells each value as text, which is called its token. The code that both engines
share decides about each token, such as whether it passes a test or which segment it is in. Those
answers go back to the database as a list in the SQL.
"""

import unicodedata
from collections.abc import Iterable, Sequence

import polars as pl

from gini_cli.engines.common import spelling
from gini_cli.engines.sql import text
from gini_cli.engines.sql.databases import ColumnType
from gini_cli.engines.sql.query import Query
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import ROW, TypedTable

_TOKEN = "token"
_KEY_KINDS: dict[str, spelling.Kind] = {
    "boolean": "boolean",
    "date": "timestamp",
    "timestamp": "timestamp",
}
_FLOAT32_TOLERANCE = 1e-6  # relative


class _UnorderedTable(TypedTable):
    """Stands for a database's table in messages. Its rows have no numbers."""

    def locate(self, row: int, column: str | None = None) -> str:
        return f"a row of {self.label}"


class DistinctValues:
    """One column's tokens. There are none until one of the `fetch` methods is called."""

    def __init__(
        self, alias: str, column_type: ColumnType, label: str, *, as_days: bool = False
    ) -> None:
        """With `as_days`, all the timestamps of a day are one value."""
        self.alias = alias
        self._type = column_type
        self._as_days = as_days
        self.tables = [_UnorderedTable(pl.LazyFrame({alias: []}), Source(label))]
        self.kind: spelling.Kind = _KEY_KINDS.get(column_type.kind, "text")
        if column_type.is_number:
            self.kind = "number"
        value = alias
        if column_type.kind == "timestamp":
            value = f"CAST({alias} AS DATE)" if as_days else f"CAST({alias} AS TIMESTAMP)"
        self._token_of_row = f"COALESCE(CAST({value} AS TEXT), '')"
        self.tokens: list[str] = []

    def fetch_all(self, rows: Query, most: int) -> bool:
        """Fetches every token. Returns False, and fetches none, if there are more than `most`."""
        tokens = self._distinct_tokens(rows)
        if tokens.one(token_count="COUNT(*)")["token_count"] > most:
            return False
        self.tokens = sorted(row[_TOKEN] for row in tokens.fetch())
        return True

    def fetch_likeliest(self, rows: Query, sought: Iterable[str], most: int) -> bool:
        """Fetches up to `most` tokens, first those that may spell a sought value.

        Returns False if others may have been left behind.
        """
        tests = []
        for value in sought:
            tests += self._tests_for_spellings(value)
        is_likely = " OR ".join(tests) or "1 = 0"
        order = f"CASE WHEN {is_likely} THEN 0 ELSE 1 END, LENGTH({_TOKEN}), {_TOKEN}"
        likeliest = self._distinct_tokens(rows).head(most, order)
        self.tokens = [row[_TOKEN] for row in likeliest.fetch()]
        return len(self.tokens) < most

    def as_values(self) -> pl.LazyFrame:
        """Returns a row for each token, with the value that a file's column would have."""
        token = pl.col(self.alias)
        value: pl.Expr = pl.when(token != "").then(token)
        kind = self._type.kind
        if kind == "date" or (kind == "timestamp" and self._as_days):
            value = value.str.to_date("%Y-%m-%d", strict=False)
        elif kind == "timestamp":
            value = value.str.strip_suffix(" 00:00:00")
        elif kind == "float":
            value = value.cast(pl.Float64)
        elif kind == "float32":
            value = value.cast(pl.Float32)
        frame = pl.LazyFrame({self.alias: self.tokens}, {self.alias: pl.String})
        return frame.select(value.alias(self.alias)).with_row_index(ROW)

    def as_keys(self) -> pl.LazyFrame:
        """Returns a row for each token, with its value spelt as a key."""
        values = self.as_values()
        dtype = values.collect_schema()[self.alias]
        key = spelling.as_key(pl.col(self.alias), dtype, self.kind)
        return values.with_columns(key.alias(self.alias))

    def answers(self, frame: pl.LazyFrame) -> list[object]:
        """Returns this column of a frame that has a row for each token."""
        return frame.select(self.alias).collect().to_series().to_list()

    def has_answer(self, answers: Sequence[object], wanted: object) -> str:
        """Returns an SQL test for the rows whose token has the wanted answer."""
        tokens = []
        for token, answer in zip(self.tokens, answers, strict=True):
            if answer == wanted:
                tokens.append(token)
        return text.one_of(self._token_of_row, tokens)

    def replace_with_answers(self, rows: Query, answers: Sequence[object]) -> Query:
        """Returns the rows with each token's answer, a whole number or null, as the column."""
        pairs = []
        for token, answer in zip(self.tokens, answers, strict=True):
            if isinstance(answer, int):
                pairs.append((token, int(answer)))  # True becomes 1
        with_tokens = rows.with_columns(**{_TOKEN: self._token_of_row})
        return with_tokens.mapped([_TOKEN], self.alias, pairs)

    def _distinct_tokens(self, rows: Query) -> Query:
        # Grouping first spares spelling each row, but 0.0 and -0.0, or 1.0 and 1.00, are one group.
        has_one_spelling = self._type.kind in ("integer", "boolean", "date")
        values = rows.grouped([self.alias]) if has_one_spelling else rows
        return values.select(**{_TOKEN: self._token_of_row}).grouped([_TOKEN])

    def _tests_for_spellings(self, value: str) -> list[str]:
        """Returns SQL tests, of which every token that spells this value passes at least one."""
        key = spelling.key_of_user_text(value, self.kind) or ""
        if self._type.is_float:  # 1e10 has many spellings
            try:
                number = float(key)
            except ValueError:
                return [f"{_TOKEN} = ''"]
            ends = [number * (1 - _FLOAT32_TOLERANCE), number * (1 + _FLOAT32_TOLERANCE)]
            low, high = sorted(ends)
            token_as_number = text.as_double(f"NULLIF({_TOKEN}, '')")
            return [f"{token_as_number} BETWEEN {text.double(low)} AND {text.double(high)}"]
        tests = []
        for form in dict.fromkeys([key, unicodedata.normalize("NFD", key)]):
            # The words are sought one by one, since a no-break space may stand between them.
            words = map(text.string, form.split(" "))
            found = [f"STRPOS(LOWER({_TOKEN}), LOWER({word})) > 0" for word in words]
            tests.append(f"({' AND '.join(found)})")
        return tests
