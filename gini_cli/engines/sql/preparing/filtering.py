"""The rows that pass every --where."""

from collections.abc import Mapping
from datetime import datetime

from gini_cli.columns.conditions import NUMBER, Condition
from gini_cli.engines.common import choosing
from gini_cli.engines.sql import text
from gini_cli.engines.sql.databases import ColumnType
from gini_cli.engines.sql.preparing import comparing
from gini_cli.engines.sql.preparing.distinct_values import DistinctValues
from gini_cli.engines.sql.query import Query
from gini_cli.notices import Notice
from gini_cli.options import DataOptions

_MOST_CANDIDATES = 1000  # the values that are fetched to decide an = or a !=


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
        if column_type.is_number and is_limit_a_number:
            passes = comparing.compare_number(alias, column_type, condition.operator, limit)
            return rows.with_columns(**{alias: passes})
        values = DistinctValues(alias, column_type, self._label, as_days=True)
        if column_type.kind in ("date", "timestamp"):
            return rows.with_columns(**{alias: self._compare_date(values, condition)})
        comparing.fetch_dates(values, rows, condition.column)
        if is_limit_a_number and not choosing.has_dates(values.as_values(), alias):
            comparing.require_numbers(column_type, condition.column, self._label)
        [answers] = choosing.apply_comparison(
            [values.as_values()], values.tables, alias, condition, self._options
        )
        return values.replace_with_answers(rows, values.answers(answers))

    def _compare_date(self, values: DistinctValues, condition: Condition) -> str:
        limit, _ = choosing.date_limit(
            [values.as_values()], values.tables, values.alias, condition, self._options
        )
        # A day without a time takes in all its hours.
        sql_type = "TIMESTAMP" if isinstance(limit, datetime) else "DATE"
        value = f"CAST({values.alias} AS {sql_type})"
        return f"CAST({value} {condition.operator} {text.date_or_timestamp(limit)} AS INT)"
