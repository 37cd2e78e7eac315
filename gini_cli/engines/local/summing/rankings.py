"""Which rankings of a portfolio are remembered, and which of them keep their sorted rows."""

import functools

from gini_cli.columns.selection import CLUSTER, OBS, RESPONSE, Model
from gini_cli.engines.local.dataset import IS_LINE, RATIO
from gini_cli.engines.local.summing.portfolio import Portfolio
from gini_cli.engines.local.summing.ranking import Ranking, ranking_by
from gini_cli.engines.local.summing.sort_keys import SortColumn
from gini_cli.engines.protocol import Ties
from gini_cli.engines.terms import Ratio, W

# A ranking holds its table of ties. The response, the baseline and one more are in use at a time.
_RECENT_RANKINGS = 4
_RUNNING_SUMS = 2  # the columns that a ranking adds to those that it keeps


class Rankings:
    """Hands out a portfolio's rankings."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._recent = functools.lru_cache(_RECENT_RANKINGS)(
            functools.partial(ranking_by, portfolio)
        )
        self._baseline: Model | None = None  # None unless orders are to be kept
        self._kept: dict[Model, Ranking] = {}
        self._kept_columns = 0

    def keep_orders(self, baseline: Model) -> None:
        """From now on, each model that is sorted keeps its rows, until they fill their memory."""
        self._baseline = baseline

    def by_model(self, model: Model, ties: Ties = "level") -> Ranking:
        """Returns the order of a model, or for RESPONSE that of the response."""
        if ties == "level" and model in self._kept:
            return self._kept[model]
        ranking = self._recent(model, ties)
        if self._baseline is not None and ties == "level" and model is not RESPONSE:
            self._keep_if_useful(ranking, model, self._baseline)
        return ranking

    def by_ratio(self, ratio: Ratio) -> Ranking:
        with_ratio = self._portfolio.dataset.with_ratio(ratio)
        portfolio = Portfolio(with_ratio, by_segment=self._portfolio.by_segment)
        return Ranking(portfolio, SortColumn(RATIO))

    def _keep_if_useful(self, ranking: Ranking, model: Model, baseline: Model) -> None:
        columns = self._columns_to_keep(model, baseline)
        kept_columns = self._kept_columns + len(columns) + _RUNNING_SUMS
        if ranking.has_few_values or not self._portfolio.dataset.can_keep_sorted(kept_columns):
            return
        ranking.keep(columns)
        self._kept[model] = ranking
        self._kept_columns = kept_columns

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
                if other != baseline and self._recent(other, "level").has_few_values:
                    models.append(other)
        schema = self._portfolio.rows.collect_schema()
        columns = [column for column in (W, OBS, CLUSTER, IS_LINE) if column in schema]
        return columns + [each.column for each in models]
