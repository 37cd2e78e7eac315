"""The response, the weight and the predictions as numbers, not yet checked. NaN becomes null."""

from collections.abc import Mapping, Sequence

from gini_cli.columns.selection import OBS, WEIGHT, Selection
from gini_cli.database import text
from gini_cli.database.connection import ColumnType
from gini_cli.database.preparing import formulas
from gini_cli.database.preparing.distinct_values import DistinctValues
from gini_cli.database.query import Query
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare import labels
from gini_cli.prepare.segments import MOST_SEGMENTS
from gini_cli.values import spelling
from gini_cli.values.private import values_to_show

_MOST_LABELS = 200  # of a response; also the most grades that are fetched beyond those of --order


class Values:
    """`rows` has OBS and WEIGHT as doubles. A prediction keeps a type that ranks it exactly."""

    def __init__(
        self,
        rows: Query,
        selection: Selection,
        types: Mapping[str, ColumnType],
        label: str,
        options: DataOptions,
    ) -> None:
        self._selection = selection
        self._types = types
        self._label = label
        self._options = options
        self._predictions = {model.column for model in selection.models}
        self.notices: list[Notice] = []
        #: For each column that holds grades, their names from the lowest risk up.
        self.grades: dict[str, Sequence[str]] = {}
        #: The type of each prediction that is not a double.
        self.exact_types: dict[str, str] = {}
        numbers = {alias: self._as_number(rows, alias) for alias in selection.values}
        rows = rows.with_columns(**numbers).materialized()
        operands = selection.values.keys() - selection.checked.keys()  # a and b in --weight a+b
        self.rows = rows.with_columns(**self._response_and_weight(rows)).without(*operands)

    def _response_and_weight(self, rows: Query) -> dict[str, str]:
        terms = {WEIGHT: text.ONE, OBS: text.as_double("NULL")}
        for alias, formula in self._selection.formulas.items():
            if alias in self._selection.values:  # it is a column as it stands
                terms[alias] = alias
            else:
                is_count = self._options.is_rating_table if alias == OBS else self._options.counts
                terms[alias] = formulas.evaluate(rows, formula, self._types, is_count=is_count)
        return terms

    def _as_number(self, rows: Query, alias: str) -> str:
        column_type = self._types[alias]
        is_prediction = alias in self._predictions
        if alias == OBS and self._options.positive is not None:
            return self._positive_indicator(rows)
        if is_prediction and self._options.order:
            position = self._grade_position(rows, alias)
            if position is not None:
                self.grades[alias] = self._options.order
                self.exact_types[alias] = "INT"
                return position
        if column_type.kind == "boolean":
            return text.as_double(f"CAST({alias} AS INT)")
        if not column_type.is_number:
            raise self._not_numbers(alias)
        if is_prediction and not column_type.is_float:
            self.exact_types[alias] = column_type.name
            return alias if column_type.kind == "integer" else text.exact_without_nan(alias)
        if column_type.kind == "integer":
            return text.as_double(alias)
        return text.without_nan(text.as_double(alias))

    def _not_numbers(self, alias: str) -> GiniError:
        remedy = f"Cast it in {flag('--query')}"
        if alias == OBS:
            remedy += f", or give {flag('--positive', typed='LABEL')} if the response is a label"
        elif alias in self._predictions:
            remedy += f", or list the grades with {flag('--order')} if the prediction is a grade"
        return GiniError(
            f"Column {quoted(self._selection.values[alias])} of {self._label} holds "
            f"{self._types[alias].name}, not numbers.",
            f"{remedy}.",
        )

    def _positive_indicator(self, rows: Query) -> str:
        """Returns SQL that is 1 for a label of --positive, 0 for another, and null for none."""
        values = DistinctValues(OBS, self._types[OBS], self._label)
        if not values.fetch_all(rows, _MOST_LABELS):
            raise GiniError(
                f"Column {quoted(self._options.obs)} has more than {_MOST_LABELS} values, so they "
                "are no labels.",
                f"Leave {flag('--positive')} out, or derive the response in {flag('--query')}.",
            )
        if not values.tokens:  # there are no rows, which the checks report
            return text.ZERO
        keys = values.as_keys()
        indicator, self.notices = labels.positive_indicator(
            keys, OBS, values.kind, self._options, values.tables
        )
        answers = values.answers(keys.select(indicator))
        is_positive, is_missing = values.has_answer(answers, 1), values.has_answer(answers, None)
        # The other labels are not named, so it does no harm if a query computes them anew.
        return (
            f"CASE WHEN {is_positive} THEN {text.ONE} WHEN NOT ({is_missing}) THEN {text.ZERO} END"
        )

    def _grade_position(self, rows: Query, alias: str) -> str | None:
        """Returns SQL for each row's position in --order, or None if the column holds numbers."""
        grades = self._options.order or ()
        values = DistinctValues(alias, self._types[alias], self._label)
        has_all_values = values.fetch_likeliest(rows, grades, _MOST_LABELS + len(grades))
        order = [spelling.key_of_user_text(grade, values.kind) or "" for grade in grades]
        is_unlisted = labels.is_unlisted_grade(alias, order)
        keys = values.as_keys()
        if not has_all_values and not labels.distinct_values(keys.filter(is_unlisted), alias):
            # The grades' own spellings have filled the list, which says nothing of the rest.
            has_all_values = values.fetch_all(rows, MOST_SEGMENTS)
            keys = values.as_keys()
        if not labels.find_graded(keys, {alias: order}):
            return None
        unlisted = labels.distinct_values(keys.filter(is_unlisted), alias)
        if unlisted or not has_all_values:
            shown = values_to_show(unlisted, keys.filter(is_unlisted), alias)
            raise labels.unlisted_grades(self._selection.values[alias], shown, order)
        answers = values.answers(keys.select(labels.grade_position(alias, order)))
        cases = []
        for position in range(1, len(order) + 1):
            cases.append(f"WHEN {values.has_answer(answers, position)} THEN {position}")
        return f"CASE {' '.join(cases)} END"
