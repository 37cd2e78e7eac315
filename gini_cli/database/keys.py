"""The keys of --where, --by, --period and --cluster, which mean what they would in a file.

Numbers and dates are compared in the database. Of any other column the distinct values are brought
here, each spelt as text, which is called its token. The code for files decides about each token,
such as whether it passes a test or which segment it is in. Those answers go back to the database
as a list in the SQL.
"""

import re
import struct
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from gini_cli.columns.conditions import NUMBER, Condition, Segmenting
from gini_cli.database.connection import ColumnType, Database
from gini_cli.database.query import NULL_KEY, Query
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare import choosing, labels, sql, timestamps
from gini_cli.prepare.groups import MOST_SEGMENTS, too_many
from gini_cli.read.sources import Source
from gini_cli.read.table import ROW, ColumnRequest, ScannedTable, scan, typed_table
from gini_cli.values import dates, spelling
from gini_cli.values.dates import DAY_TOLERANCE, SECONDS_IN_A_DAY, Unit
from gini_cli.values.numbers import MISSING
from gini_cli.values.private import ROWS_WITH_VALUE

#: The number of a key that came after its column's keys were fetched.
UNLISTED_KEY = -2
_MOST_CANDIDATES = 1000  # the values that are fetched for the messages about an = or a !=
_FLOAT32_OVERFLOW = 2.0**128 - 2.0**103  # from here on, a number rounds to infinity
_NO_BREAK_SPACE = "\u00a0"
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


class StoredColumn(NamedTuple):
    """A column as the database stores it."""

    alias: str
    name: str  # as the user knows it
    type: ColumnType
    label: str  # of its table, for messages


def filtered(
    rows: Query, column: StoredColumn, condition: Condition, options: DataOptions
) -> tuple[Query, list[Notice]]:
    """Returns the rows that do not fail a condition of --where, and any warnings about it.

    A comparison's column stays: it is null where it is not known whether the row passes.
    """
    alias = column.alias
    if condition.is_comparison:
        return _compared(rows, column, condition, options).filter(f"COALESCE({alias}, 1) = 1"), []
    values = DistinctValues(column)
    values.fetch_likeliest(rows, condition.values, _MOST_CANDIDATES)
    [passes], notices = choosing.apply_equality(
        [values.as_keys()], values.tables, alias, condition, values.kind
    )
    answers = values.answers(passes)
    if condition.operator == "=":
        test = values.has_answer(answers, True)
    else:  # only the values to leave out are sure to be among those that were fetched
        test = f"NOT ({values.has_answer(answers, False)})"
    return rows.filter(test).without(alias), notices


def numbered_keys(
    rows: Query,
    column: StoredColumn,
    by: Segmenting,
    option: str,
    options: DataOptions,
    *,
    may_be_empty: bool,
) -> tuple[Query, list[object]]:
    """Returns the rows with a whole number for each key, null if it is empty, and those keys.

    `option` is the flag that named the column. If its keys `may_be_empty`, NaN is the empty key.
    """
    alias = column.alias
    if by.period:
        # A count of seconds may have too many values to fetch, so only its days are.
        unit = _find_unit(rows, column, options.date_format)
        if unit is not None:
            rows = rows.with_columns(**{alias: _day_number(alias, unit)})
            column = column._replace(type=ColumnType("float", "double"))
        values = DistinctValues(column, as_days=True)
        values.fetch_dates(rows)
        days = values.as_values()
        if unit is not None:
            day = pl.lit(unit.epoch) + pl.duration(days=pl.col(alias).cast(pl.Int64))
            days = days.with_columns(day.alias(alias))
        [key_frame] = choosing.segment_keys([days], values.tables, alias, by, options)
    else:
        values = DistinctValues(column)
        if not values.fetch_all(rows, MOST_SEGMENTS):
            raise too_many(option, [column.name])
        key_frame = values.as_keys()
        if may_be_empty:
            key_frame = key_frame.with_columns(labels.nan_as_empty(pl.col(alias)))
    key_of_token = values.answers(key_frame)  # several tokens may have one key
    keys = [key for key in dict.fromkeys(key_of_token) if key is not None]
    numbers = {key: number for number, key in enumerate(keys)}
    rows = values.replace_with_answers(rows, [numbers.get(key, NULL_KEY) for key in key_of_token])
    number = f"NULLIF(COALESCE({alias}, {UNLISTED_KEY}), {NULL_KEY})"
    return rows.with_columns(**{alias: number}), keys


def cluster_key(column: StoredColumn) -> str:
    """A marker such as NA is null here: it would make one cluster of all unknown keys."""
    if column.type.kind == "integer":
        return column.alias
    key = f"TRIM(REPLACE(CAST({column.alias} AS TEXT), {sql.string(_NO_BREAK_SPACE)}, ' '))"
    is_marker = sql.one_of(f"LOWER({key})", [marker for marker in MISSING if marker.isascii()])
    return f"CASE WHEN NOT {is_marker} THEN {key} END"


def _compared(
    rows: Query, column: StoredColumn, condition: Condition, options: DataOptions
) -> Query:
    """Returns the rows with 1, 0 or null in place of the column."""
    alias, operator, limit = column.alias, condition.operator, condition.values[0].strip()
    if dates.YEAR_MONTH.fullmatch(limit):
        months = DistinctValues(column)
        if months.fetch_all(rows, dates.MOST_TEXTS):
            texts = timestamps.distinct_texts([months.as_values()], alias)
            timestamps.check_comparison(condition, texts, are_numbers=column.type.is_float)
    is_limit_a_number = NUMBER.fullmatch(limit) is not None
    if column.type.is_number and choosing.COMPACT_DAY.fullmatch(limit):
        lowest = rows.one(lowest=f"MIN({sql.as_double(alias)})")["lowest"]
        is_limit_a_number = not choosing.is_day_among_numbers(lowest, options)
    if column.type.is_number and is_limit_a_number:
        return rows.with_columns(**{alias: compare_number(alias, column.type, operator, limit)})

    values = DistinctValues(column, as_days=True)
    unit = _find_unit(rows, column, options.date_format)
    if unit is not None or column.type.kind in ("date", "timestamp"):
        time, _ = choosing.date_limit(
            [values.as_values()], values.tables, alias, condition, options
        )
        has_zone = column.type.has_zone if unit is None else unit.is_utc
        if isinstance(time, datetime) and not has_zone:
            if time.utcoffset():
                raise timestamps.no_zone(column.name)
            time = time.replace(tzinfo=None)
        left, right = _as_times(alias, time) if unit is None else _as_counts(alias, unit, time)
        return rows.with_columns(**{alias: f"CAST({left} {operator} {right} AS INT)"})

    values.fetch_dates(rows)
    if is_limit_a_number and not choosing.has_dates(values.as_values(), alias):
        require_numbers(column)
    [answers] = choosing.apply_comparison(
        [values.as_values()], values.tables, alias, condition, options
    )
    return values.replace_with_answers(rows, values.answers(answers))


def compare_number(alias: str, column_type: ColumnType, operator: str, limit: str) -> str:
    """Returns SQL that is 1 if the row passes, 0 if it fails, and null if its value is missing.

    It compares in the column's own type, so that a REAL 0.1 is not above 0.1.
    """
    if column_type.kind == "integer":
        integer_limit = choosing.integer_limit(operator, limit)
        if integer_limit is not None:
            return f"CAST({alias} {operator} {sql.exact(integer_limit)} AS INT)"
    if column_type.kind == "decimal":
        decimal_limit = _decimal_limit(column_type, operator, limit)
        if decimal_limit is not None:
            return f"CAST({sql.exact_without_nan(alias)} {operator} {decimal_limit} AS INT)"
    float_limit = float(limit)
    if column_type.kind == "float32" and abs(float_limit) < _FLOAT32_OVERFLOW:
        [float_limit] = struct.unpack("f", struct.pack("f", float_limit))
    value = sql.without_nan(sql.as_double(alias))
    return f"CAST({value} {operator} {sql.double(float_limit)} AS INT)"


def _decimal_limit(column_type: ColumnType, operator: str, limit: str) -> str | None:
    """Returns the limit with the column's own decimals, or None if it is too large for that.

    Spark would round any further decimals to the nearest, which may be on the wrong side.
    """
    declared_scale = re.search(r",\s*(\d+)\)", column_type.name)  # as in DECIMAL(10, 2)
    if declared_scale is None:  # PostgreSQL, which compares any two decimals exactly
        return sql.exact(Decimal(limit))
    scale = int(declared_scale[1])
    unscaled = choosing.integer_limit(operator, limit, scale)
    if unscaled is None:
        return None
    return sql.exact(Decimal(f"{unscaled}e-{scale}"))


def require_numbers(column: StoredColumn) -> None:
    if not column.type.is_number:
        by_month = flag("--by", f"{column.name}:month", typed=f"'{column.name}:month'")
        raise GiniError(
            f"Column {quoted(column.name)} of {column.label} holds {column.type.name}, not "
            "numbers.",
            f"Cast it in {flag('--query')}; for periods, give {by_month}.",
        )


def _as_times(alias: str, limit: date) -> tuple[str, str]:
    """Returns SQL for a column of dates or timestamps and for a limit, in one type."""
    if not isinstance(limit, datetime):  # a day without a time takes in all its hours
        return f"CAST({alias} AS DATE)", f"CAST({sql.string(str(limit))} AS DATE)"
    if limit.tzinfo is None:
        return f"CAST({alias} AS TIMESTAMP)", f"CAST({sql.string(str(limit))} AS TIMESTAMP)"
    return alias, f"CAST({sql.string(str(limit))} AS TIMESTAMPTZ)"


def _as_counts(alias: str, unit: Unit, limit: date) -> tuple[str, str]:
    """Returns SQL for a column that counts in this unit and for a limit, in days or in seconds."""
    day = _day_number(alias, unit)
    if not isinstance(limit, datetime):
        return day, sql.double((limit - unit.epoch).days)
    if limit.tzinfo is not None:
        limit = limit.astimezone(UTC).replace(tzinfo=None)
    limit_seconds = (limit - datetime.combine(unit.epoch, datetime.min.time())).total_seconds()
    if unit.per_day == 1:  # rounded as in a file
        second = f"FLOOR(({_count(alias)} - {day}) * {SECONDS_IN_A_DAY} + {sql.double(0.5)})"
        seconds = f"{day} * {SECONDS_IN_A_DAY} + LEAST({second}, {SECONDS_IN_A_DAY - 1})"
    else:
        seconds = f"{_count(alias)} / {sql.double(unit.per_day / SECONDS_IN_A_DAY)}"
    return seconds, sql.double(limit_seconds)


def _find_unit(rows: Query, column: StoredColumn, date_format: str | None) -> Unit | None:
    """Returns the unit in which a column counts, or None if --date-format makes it no count."""
    if not column.type.is_number or date_format not in dates.UNITS:
        return None
    count = _count(column.alias)
    day = sql.double(SECONDS_IN_A_DAY)
    is_within_day = f"FLOOR({count} / {day}) * {day} <> {count}"
    found = rows.one(
        lowest=f"MIN({count})",
        highest=f"MAX({count})",
        above_zero=f"MIN(CASE WHEN {count} > 0 AND {is_within_day} THEN {count} END)",
        below_zero=f"MAX(CASE WHEN {count} < 0 AND {is_within_day} THEN {count} END)",
    )
    extremes = [float(value) for value in found.values() if value is not None]
    if dates.are_spelt_dates(extremes):
        return None
    unit = dates.unit_of(extremes, date_format)
    if unit is None:
        raise timestamps.not_a_count(column.name, column.label, extremes, date_format)
    return unit


def _day_number(alias: str, unit: Unit) -> str:
    """Returns SQL for the whole days since the unit's epoch."""
    if unit.per_day == 1:
        return f"FLOOR({_count(alias)} + {sql.double(DAY_TOLERANCE)})"
    return f"FLOOR({_count(alias)} / {sql.double(unit.per_day)})"


def _count(alias: str) -> str:
    return sql.without_nan(sql.as_double(alias))


class _UnorderedTable(ScannedTable):
    """Stands for a database's table in messages. Its rows have no numbers."""

    def __init__(self, alias: str, label: str) -> None:
        table = typed_table(pl.DataFrame({alias: []}), Source(label))
        super().__init__(**vars(scan(table, ColumnRequest({alias: 0}))))

    def locate(self, row: int, column: str | None = None) -> str:
        return f"a row of {self.label}"


class DistinctValues:
    """One column's tokens. There are none until one of the `fetch` methods is called."""

    def __init__(self, column: StoredColumn, *, as_days: bool = False) -> None:
        """With `as_days`, all the timestamps of a day are one value."""
        alias, self._name, column_type, label = column
        self.alias, self._type = alias, column_type
        self._as_days = as_days
        self.tables = [_UnorderedTable(alias, label)]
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

    def fetch_dates(self, rows: Query) -> None:
        """Fetches every token, so that they can be read as dates here."""
        if not self.fetch_all(rows, MOST_SEGMENTS):
            raise GiniError(
                f"Column {quoted(self._name)} has more than {MOST_SEGMENTS:,} values, too many to "
                "read as dates here.",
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
                # Its letters must change their case by the same rules as a token's.
                exact_key = sql.verbatim(rows.database.exact_text(sql.literal(key)))
                resemblances.append(f"STRPOS(LOWER({_TOKEN}), LOWER({exact_key})) > 0")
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
        return sql.one_of(self._token_of_row, tokens)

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
            return sql.one_of(_TOKEN, _NOT_FINITE)
        at_least = compare_number(self.alias, self._type, ">=", key)
        at_most = compare_number(self.alias, self._type, "<=", key)
        return f"({at_least} = 1 AND {at_most} = 1)"


def _may_spell(database: Database, key: str, *, is_timestamp: bool) -> str:
    """Returns a test for the tokens that are this key, but for spaces, case and accents' forms."""
    forms = {key, unicodedata.normalize("NFD", key)}
    if is_timestamp:
        forms.add(f"{key} 00:00:00")
    spaces = sql.literal("".join(filter(database.can_store, spelling.SPACES)))

    # Both sides are treated alike, since a database with no encoding takes out single bytes.
    def simplified(expression: str) -> str:
        return sql.verbatim(f"LOWER(TRANSLATE({database.normalized(expression)}, {spaces}, ''))")

    tests = ["1 = 0"]
    for form in sorted(filter(database.can_store, forms)):
        tests.append(f"{simplified(_TOKEN)} = {simplified(database.exact_text(sql.literal(form)))}")
    return f"({' OR '.join(tests)})"
