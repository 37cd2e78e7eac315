"""A key column's distinct values, brought here so that they mean what they would in a file.

The database spells each value as text, which is called its token. The code that both engines
share decides about each token, such as whether it passes a test or which segment it is in. Those
answers go back to the database as a list in the SQL.
"""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from gini_cli.columns.conditions import NUMBER
from gini_cli.database import text
from gini_cli.database.connection import ColumnType, Database
from gini_cli.database.preparing.comparing import compare_number
from gini_cli.database.query import Query
from gini_cli.errors import GiniError, quoted
from gini_cli.phrasing import flag
from gini_cli.prepare.segments import MOST_SEGMENTS
from gini_cli.read.sources import Source
from gini_cli.read.table import ROW, TypedTable
from gini_cli.values import spelling
from gini_cli.values.private import ROWS_WITH_VALUE

_TOKEN = "token"
_KEY_KINDS: dict[str, spelling.Kind] = {
    "boolean": "boolean",
    "date": "timestamp",
    "timestamp": "timestamp",
}
# The tokens of a missing or infinite number, as the databases spell them.
_NOT_FINITE = ("", "NaN", "nan", "-nan", "Infinity", "inf", "-Infinity", "-inf")
# How like a sought value a token is, in the order in which tokens are fetched.
_MATCH, _RESEMBLANCE, _OTHER = range(3)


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
        self._row_counts: list[int] = []

    def fetch_all(self, rows: Query, most: int) -> bool:
        """Fetches every token. Returns False, and fetches none, if there are more than `most`."""
        tokens = self._distinct_tokens(rows)
        if tokens.one(token_count="COUNT(*)")["token_count"] > most:
            return False
        self._keep(sorted(tokens.fetch(), key=lambda row: row[_TOKEN]))
        return True

    def fetch_dates(self, rows: Query, name: str) -> None:
        """Fetches every token, so that they can be read as dates here."""
        if not self.fetch_all(rows, MOST_SEGMENTS):
            raise GiniError(
                f"Column {quoted(name)} has more than {MOST_SEGMENTS:,} values, too many to read "
                "as dates here.",
                f"Cast it to a date or a number in {flag('--query')}.",
            )

    def fetch_likeliest(self, rows: Query, sought: Iterable[str], most: int) -> bool:
        """Fetches every token that spells a sought value, and others to make up `most`.

        The others serve only messages, and those that resemble a sought value come first. Returns
        False if some may have been left behind.
        """
        matches, resemblances = ["1 = 0"], ["1 = 0"]
        for value in sought:
            key = spelling.key_of_user_text(value, self.kind) or ""
            matches.append(self._may_have_key(rows.database, key))
            if not self._type.is_number and rows.database.can_store(key):
                lower_key = f"LOWER({_exact(rows.database, key)})"
                resemblances.append(f"STRPOS(LOWER({_TOKEN}), {lower_key}) > 0")
        likeness = (
            f"CASE WHEN {' OR '.join(matches)} THEN {_MATCH} "
            f"WHEN {' OR '.join(resemblances)} THEN {_RESEMBLANCE} ELSE {_OTHER} END"
        )
        if self._type.is_number:
            tokens = rows.select(self.alias, **{_TOKEN: self._token_of_row})
            tokens = tokens.grouped([self.alias, _TOKEN], **{ROWS_WITH_VALUE: "COUNT(*)"})
        else:
            tokens = self._distinct_tokens(rows)
        tokens = tokens.select(_TOKEN, ROWS_WITH_VALUE, likeness=likeness)
        found = tokens.head(most, f"likeness, LENGTH({_TOKEN}), {_TOKEN}").fetch()
        has_all = len(found) < most
        if not has_all and all(row["likeness"] == _MATCH for row in found):
            found = tokens.filter(f"likeness = {_MATCH}").fetch()
        self._keep(found)
        return has_all

    def _keep(self, found: Sequence[Mapping[str, Any]]) -> None:
        self.tokens = [row[_TOKEN] for row in found]
        self._row_counts = [int(row[ROWS_WITH_VALUE]) for row in found]

    def as_values(self) -> pl.LazyFrame:
        """Returns a row for each token, with the value that a file's column would have."""
        token = pl.col(self.alias)
        value: pl.Expr = pl.when(token != "").then(token)
        kind = self._type.kind
        if kind == "date" or (kind == "timestamp" and self._as_days):
            value = value.str.to_date("%Y-%m-%d", strict=False)
        elif kind == "timestamp":
            value = value.str.strip_suffix(" 00:00:00")
        elif kind == "decimal":
            value = value.str.replace(r"^(-?)\.", "${1}0.")  # DuckDB may write 0.5 as .5
        elif kind == "float":
            value = value.cast(pl.Float64)
        elif kind == "float32":
            value = value.cast(pl.Float32)
        frame = pl.LazyFrame({self.alias: self.tokens}, {self.alias: pl.String})
        return frame.select(value.alias(self.alias)).with_row_index(ROW)

    def as_keys(self) -> pl.LazyFrame:
        """Returns a row for each token, with its value spelt as a key, and its rows counted."""
        values = self.as_values()
        dtype = values.collect_schema()[self.alias]
        key = spelling.as_key(pl.col(self.alias), dtype, self.kind)
        row_counts = pl.Series(ROWS_WITH_VALUE, self._row_counts, pl.Int64)
        return values.with_columns(key.alias(self.alias), row_counts)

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
        token, count = {_TOKEN: self._token_of_row}, {ROWS_WITH_VALUE: "COUNT(*)"}
        if has_one_spelling:
            return rows.grouped([self.alias], **count).select(ROWS_WITH_VALUE, **token)
        return rows.select(**token).grouped([_TOKEN], **count)

    def _may_have_key(self, database: Database, key: str) -> str:
        """Returns an SQL test that every token with this key passes, and few others do."""
        if not self._type.is_number:
            return _may_spell(database, key, is_timestamp=self.kind == "timestamp")
        if not NUMBER.fullmatch(key):
            return text.one_of(_TOKEN, _NOT_FINITE)
        at_least = compare_number(self.alias, self._type, ">=", key)
        at_most = compare_number(self.alias, self._type, "<=", key)
        return f"({at_least} = 1 AND {at_most} = 1)"


def _may_spell(database: Database, key: str, *, is_timestamp: bool) -> str:
    """Returns a test for the tokens that are this key, but for spaces, case and accents' forms."""
    forms = {key, unicodedata.normalize("NFD", key)}
    if is_timestamp:
        forms.add(f"{key} 00:00:00")
    spaces = text.literal("".join(filter(database.can_store, spelling.SPACES)))

    # Both sides are treated alike, since a database with no encoding takes out single bytes.
    def simplified(expression: str) -> str:
        return text.verbatim(f"LOWER(TRANSLATE({database.normalized(expression)}, {spaces}, ''))")

    tests = ["1 = 0"]
    for form in sorted(filter(database.can_store, forms)):
        tests.append(
            f"{simplified(_TOKEN)} = {simplified(database.exact_text(text.literal(form)))}"
        )
    return f"({' OR '.join(tests)})"


def _exact(database: Database, key: str) -> str:
    """Returns a literal whose letters change their case by the same rules as a token's."""
    return text.verbatim(database.exact_text(text.literal(key)))
