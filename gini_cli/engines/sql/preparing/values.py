"""The response, the weight and the predictions as numbers, not yet checked. NaN becomes null."""

from collections.abc import Mapping

import polars as pl

from gini_cli.columns.formulas import Formula
from gini_cli.columns.selection import OBS, WEIGHT, Selection
from gini_cli.engines.common import labels, spelling
from gini_cli.engines.sql import text
from gini_cli.engines.sql.databases import Type
from gini_cli.engines.sql.precision import printing_error
from gini_cli.engines.sql.preparing.listing import Listing
from gini_cli.engines.sql.query import Query
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions

_SPARE_LABELS = 200
_FLOAT_NOISE = 1e-12


class Values:
    """`rows` has OBS and WEIGHT as doubles. A prediction keeps a type that ranks it exactly."""

    def __init__(
        self,
        rows: Query,
        selection: Selection,
        types: Mapping[str, Type],
        label: str,
        options: DataOptions,
    ) -> None:
        self._selection, self._types, self._label, self._options = selection, types, label, options
        self.notices: list[Notice] = []
        self.graded: list[str] = []
        #: The type of each prediction that is not a double.
        self.exact_types: dict[str, str] = {}
        rows = rows.with_columns(**{alias: self._value(rows, alias) for alias in selection.values})
        rows = rows.materialized()
        measures = {WEIGHT: text.ONE} | {
            alias: self._evaluated(rows, alias, formula)
            for alias, formula in selection.formulas.items()
        }
        spent = selection.values.keys() - selection.checked.keys()
        self.rows = rows.with_columns(**measures).without(*spent)

    def _value(self, rows: Query, alias: str) -> str:
        kind, options = self._types[alias], self._options
        is_model = any(model.column == alias for model in self._selection.models)
        if alias == OBS and options.positive is not None:
            return self._indicator(rows)
        if is_model and options.order and (position := self._grade(rows, alias)):
            self.graded.append(alias)
            self.exact_types[alias] = "INT"
            return position
        if kind.kind == "boolean":
            return text.as_double(f"CAST({alias} AS INT)")
        if not kind.is_number:
            remedy = "give --positive LABEL if the response is a label" * (alias == OBS)
            remedy += "list the grades with --order if the prediction is a grade" * is_model
            raise GiniError(
                f"Column {quoted(self._selection.values[alias])} of {self._label} holds "
                f"{kind.name}, not numbers. Cast it in --query{remedy and ', or '}{remedy}."
            )
        number = text.as_double(alias)
        if not is_model or kind.kind in ("float", "float32"):
            return number if kind.kind == "integer" else text.without_nan(number)
        self.exact_types[alias] = kind.name
        return alias if kind.kind == "integer" else text.exact_without_nan(alias)

    def _indicator(self, rows: Query) -> str:
        listing = Listing(OBS, self._types[OBS], self._label)
        if not listing.fetch_all(rows, _SPARE_LABELS):
            raise GiniError(
                f"Column {quoted(self._options.obs)} has more than {_SPARE_LABELS} values, so they "
                "are no labels. Leave --positive out, or derive the response in --query."
            )
        keys = listing.keys()
        if not listing.tokens:  # there are no rows, which the checks report
            return text.ZERO
        indicator, self.notices = labels.positive_indicator(
            keys, OBS, listing.kind, self._options, listing.tables
        )
        answers = listing.answers(keys.select(indicator))
        cases = (f"WHEN {listing.among(answers, n)} THEN {text.double(n)}" for n in (1, 0))
        return f"CASE {' '.join(cases)} END"

    def _grade(self, rows: Query, alias: str) -> str | None:
        """Each row's position in --order, or None if the column holds numbers and not grades."""
        listing = Listing(alias, self._types[alias], self._label)
        typed = self._options.order or ()
        is_whole = listing.fetch_likeliest(rows, (), _SPARE_LABELS + len(typed))
        order = [spelling.key_of_user_text(grade, listing.kind) or "" for grade in typed]
        keys: pl.LazyFrame = listing.keys()
        if not labels.find_graded(keys, {alias: order}):
            return None
        unlisted = labels.distinct_values(
            keys.filter(labels.is_unlisted_grade(alias, order)), alias
        )
        if unlisted or not is_whole:
            raise labels.unlisted_grades(self._selection.values[alias], unlisted)
        answers = listing.answers(keys.select(labels.grade_position(alias, order)))
        cases = (f"WHEN {listing.among(answers, n)} THEN {n}" for n in range(1, len(order) + 1))
        return f"CASE {' '.join(cases)} END"

    def _evaluated(self, rows: Query, alias: str, formula: Formula) -> str:
        """As a count, a product is rounded to a whole number where its factors' digits allow."""
        if formula == ((alias,),):
            return alias
        value = f"({' + '.join(' * '.join(term) for term in formula)})"
        is_count = self._options.is_rating_table if alias == OBS else self._options.counts
        products = [term for term in formula if term[1:]]
        if not is_count or not products:
            return text.without_nan(value)
        slack = [f"ABS({value}) * {text.double(_FLOAT_NOISE)}"]
        for term in products:
            for name in term:
                error = printing_error(rows, name, is_short=self._types[name].kind == "float32")
                slack.append(f"{error} * ABS({' * '.join(n for n in term if n != name)})")
        whole = text.nearest_whole(value)
        near = f"ABS({value} - {whole}) <= {' + '.join(slack)}"
        return text.without_nan(f"CASE WHEN {near} THEN {whole} ELSE {value} END")
