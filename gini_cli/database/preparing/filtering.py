"""The rows that pass every --where."""

from collections.abc import Mapping
from datetime import date, datetime

from gini_cli.columns.conditions import NUMBER, Condition
from gini_cli.database import text
from gini_cli.database.connection import ColumnType
from gini_cli.database.preparing import comparing, date_counts
from gini_cli.database.preparing.distinct_values import DistinctValues
from gini_cli.database.query import Query
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.prepare import choosing
from gini_cli.values import dates, timestamps

_MOST_CANDIDATES = 1000  # the values that are fetched for the messages about an = or a !=


class RowFilter:
    """Applies conditions to a query, and collects the warnings about them."""

    def __init__(self, types: Mapping[str, ColumnType], label: str, options: DataOptions) -> None:
        self._types = types
        self._label = label
        self._options = options
        self.notices: list[Notice] = []

    def apply(self, rows: Query, conditions: Mapping[str, Condition]) -> Query:
        """Returns the rows that fail no condition.

        A comparison's column stays: it is null where it is not known whether the row passes.
        """
        for alias, condition in conditions.items():
            if condition.is_comparison:
                rows = self._with_comparison(rows, alias, condition)
                rows = rows.filter(f"COALESCE({alias}, 1) = 1")
            else:
                rows = rows.filter(self._equality_test(rows, alias, condition)).without(alias)
        return rows

    def _equality_test(self, rows: Query, alias: str, condition: Condition) -> str:
        values = DistinctValues(alias, self._types[alias], self._label)
        values.fetch_likeliest(rows, condition.values, _MOST_CANDIDATES)
        [passes], notices = choosing.apply_equality(
            [values.as_keys()], values.tables, alias, condition, values.kind
        )
        self.notices += notices
        answers = values.answers(passes)
        if condition.operator == "=":
            return values.has_answer(answers, True)
        # Only the values to leave out are sure to be among those that were fetched.
        return f"NOT ({values.has_answer(answers, False)})"

    def _with_comparison(self, rows: Query, alias: str, condition: Condition) -> Query:
        """Returns the rows with 1, 0 or null in place of the column."""
        column_type = self._types[alias]
        limit = condition.values[0].strip()
        is_limit_a_number = NUMBER.fullmatch(limit) is not None
        if dates.YEAR_MONTH.fullmatch(limit):
            self._check_months(rows, alias, condition)
        if column_type.is_number and choosing.COMPACT_DAY.fullmatch(limit):
            lowest = rows.one(lowest=f"MIN({text.as_double(alias)})")["lowest"]
            is_limit_a_number = not choosing.is_day_among_numbers(lowest, self._options)
        if column_type.is_number and is_limit_a_number:
            passes = comparing.compare_number(alias, column_type, condition.operator, limit)
            return rows.with_columns(**{alias: passes})
        values = DistinctValues(alias, column_type, self._label, as_days=True)
        if column_type.kind in ("date", "timestamp"):
            return rows.with_columns(**{alias: self._compare_date(values, condition)})
        if column_type.is_number:
            passes_as_count = self._compare_count(rows, values, condition)
            if passes_as_count is not None:
                return rows.with_columns(**{alias: passes_as_count})
        values.fetch_dates(rows, condition.column)
        if is_limit_a_number and not choosing.has_dates(values.as_values(), alias):
            comparing.require_numbers(column_type, condition.column, self._label)
        [answers] = choosing.apply_comparison(
            [values.as_values()], values.tables, alias, condition, self._options
        )
        return values.replace_with_answers(rows, values.answers(answers))

    def _check_months(self, rows: Query, alias: str, condition: Condition) -> None:
        values = DistinctValues(alias, self._types[alias], self._label)
        if values.fetch_all(rows, dates.MOST_TEXTS):
            texts = timestamps.distinct_texts([values.as_values()], alias)
            are_floats = self._types[alias].is_float
            timestamps.check_comparison(condition, texts, are_numbers=are_floats)

    def _compare_count(
        self, rows: Query, values: DistinctValues, condition: Condition
    ) -> str | None:
        """Returns the SQL test if the column counts days or seconds, and else None."""
        unit = date_counts.find_unit(
            rows, values.alias, condition.column, self._label, self._options.date_format
        )
        if unit is None:
            return None
        limit = self._date_limit(values, condition, has_zone=unit.is_utc)
        return date_counts.compare(values.alias, unit, condition.operator, limit)

    def _compare_date(self, values: DistinctValues, condition: Condition) -> str:
        limit = self._date_limit(values, condition, has_zone=self._types[values.alias].has_zone)
        value = values.alias
        if not isinstance(limit, datetime):
            value = f"CAST({value} AS DATE)"  # a day without a time takes in all its hours
        elif limit.tzinfo is None:
            value = f"CAST({value} AS TIMESTAMP)"
        return f"CAST({value} {condition.operator} {text.date_or_timestamp(limit)} AS INT)"

    def _date_limit(self, values: DistinctValues, condition: Condition, *, has_zone: bool) -> date:
        """Returns the limit. It keeps its zone only if the column has one."""
        limit, _ = choosing.date_limit(
            [values.as_values()], values.tables, values.alias, condition, self._options
        )
        if has_zone or not isinstance(limit, datetime):
            return limit
        if limit.utcoffset():
            raise timestamps.no_zone(condition.column)
        return limit.replace(tzinfo=None)
