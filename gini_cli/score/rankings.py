"""Which rankings of a portfolio are remembered, and which of them keep their sorted rows."""

from functools import lru_cache, partial

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, RESPONSE, Model
from gini_cli.prepare.dataset import IS_LINE
from gini_cli.score.portfolio import Portfolio
from gini_cli.score.protocol import Ties
from gini_cli.score.ranking import Ranking, ranking_by
from gini_cli.score.terms import W

# A ranking holds its table of ties. The response, the baseline and one more are in use at a time.
_RECENT_RANKINGS = 4
_RUNNING_SUMS = 2  # the columns that a ranking adds to those that it keeps


class Rankings:
    """Hands out a portfolio's rankings."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._recent = lru_cache(_RECENT_RANKINGS)(partial(ranking_by, portfolio))
        self._merged = lru_cache(1)(partial(_with_equal_rows_merged, portfolio))
        self._baseline: Model | None = None  # None unless orders are to be kept
        self._kept: dict[Model, Ranking] = {}
        self._kept_columns = 0

    def keep_orders(self, baseline: Model) -> None:
        """From now on, each model that is sorted keeps its rows, until they fill their memory."""
        self._baseline = baseline

    def by_model(self, model: Model, ties: Ties = "level") -> Ranking:
        """Returns the order of a model, or for RESPONSE that of the response."""
        if ties != "level":
            return self._with_ties_ordered(model, ties)
        if model in self._kept:
            return self._kept[model]
        ranking = self._recent(model)
        if self._baseline is not None and model is not RESPONSE:
            self._keep_if_useful(ranking, model, self._baseline)
        return ranking

    def has_room_for(self, columns: int) -> bool:
        """Tells whether this many more columns of sorted rows fit beside those that are kept."""
        return self._portfolio.dataset.can_keep_sorted(self._kept_columns + columns)

    def _with_ties_ordered(self, model: Model, ties: Ties) -> Ranking:
        """Returns the best or the worst order. Where equal rows are merged, the two share that."""
        ranking = ranking_by(self._portfolio, model, ties)
        if not ranking.has_few_values:
            return ranking
        return ranking_by(self._merged(model), model, ties)

    def _keep_if_useful(self, ranking: Ranking, model: Model, baseline: Model) -> None:
        if ranking.has_few_values:  # its rows are grouped, and never sorted
            return
        columns = self._columns_to_keep(model, baseline)
        width = len(columns) + _RUNNING_SUMS
        if self.has_room_for(width):
            ranking.keep(columns)
            self._kept[model] = ranking
            self._kept_columns += width

    def _columns_to_keep(self, model: Model, baseline: Model) -> list[str]:
        """Returns the columns behind a model's score, interval, curve and bins.

        The interval of a difference needs both models in the order of one. That is the
        challenger's, unless it has so few values that it is never sorted.
        """
        models = [model]
        if model != baseline:
            models.append(baseline)
        else:
            for other in self._portfolio.dataset.loaded.models:
                if other != baseline and ranking_by(self._portfolio, other).has_few_values:
                    models.append(other)
        schema = self._portfolio.rows.collect_schema()
        columns = [column for column in (W, OBS, CLUSTER, IS_LINE) if column in schema]
        return columns + [each.column for each in models]


def _with_equal_rows_merged(portfolio: Portfolio, model: Model) -> Portfolio:
    """Returns the portfolio with one row for each group, prediction and response."""
    equal_rows = portfolio.rows.group_by(*portfolio.group_columns, model.column, OBS)
    merged = portfolio.dataset.collect(equal_rows.agg(pl.col(W).sum()))
    return portfolio.with_rows(merged.lazy().with_columns(portfolio.centred_obs))
