"""The protocol's questions, put to a database."""

import functools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from gini_cli.columns.selection import OBS, RESPONSE, Model
from gini_cli.engines.polyline import Polyline
from gini_cli.engines.protocol import (
    Bin,
    Bounds,
    Calibration,
    Concordance,
    GroupedDataStats,
    ModelGinis,
    OrderedLorenzIndex,
    PairedInfluenceSums,
    Ratio,
    SampleStats,
    Ties,
    Trace,
)
from gini_cli.engines.sql import text
from gini_cli.engines.sql.dataset import PERIOD, SEGMENT, Dataset, as_float
from gini_cli.engines.sql.summing import (
    binning,
    deviance,
    influence,
    ordered_lorenz,
    profiling,
    tracing,
)
from gini_cli.engines.sql.summing.portfolio import Portfolio
from gini_cli.engines.sql.summing.ranking import Ranking, ranking_by
from gini_cli.errors import GiniError
from gini_cli.runtime.monitor import Monitor

# Below this, the floor under the scaled weights could show in a score.
_LEAST_CONCORDANCE = 1e-60


class SqlGrouping:
    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.totals = portfolio.totals
        self.ranking = functools.cache(functools.partial(ranking_by, portfolio))

    def concordance(self, model: Model, ties: Ties = "level") -> list[Concordance]:
        found = self.ranking(model, ties).concordance
        if model is RESPONSE and any(0 < each.value < _LEAST_CONCORDANCE for each in found):
            raise GiniError(
                "The weights span too many orders of magnitude to score in a database. "
                "Check --weight."
            )
        return found

    def largest_gap(self, model: Model) -> list[float]:
        return self.ranking(model, "level").largest_gap()

    def calibration(self, model: Model, power: float | None) -> list[Calibration]:
        return deviance.calibration(self.portfolio, model, power)

    def influence_sums(
        self, own: ModelGinis, baseline: ModelGinis, perfect: Sequence[float]
    ) -> list[PairedInfluenceSums]:
        rankings: dict[Model, Ranking] = {
            model: self.ranking(model, "level") for model in (RESPONSE, baseline.model, own.model)
        }
        return influence.influence_sums(rankings, own, baseline, perfect)


class SqlEngine:
    def __init__(self, dataset: Dataset, monitor: Monitor) -> None:
        self._dataset = dataset
        self.loaded = dataset.loaded
        self.monitor = monitor

    @cached_property
    def whole(self) -> SqlGrouping:
        return SqlGrouping(Portfolio(self._dataset))

    @cached_property
    def by_segment(self) -> SqlGrouping:
        return SqlGrouping(Portfolio(self._dataset, SEGMENT))

    @cached_property
    def by_period(self) -> SqlGrouping:
        return SqlGrouping(Portfolio(self._dataset, PERIOD))

    @cached_property
    def _survey(self) -> tuple[SampleStats, float]:
        self.monitor.stage("Checking what the columns hold")
        return profiling.sample_stats(self._dataset, self.whole.totals[0])

    @property
    def sample_stats(self) -> SampleStats:
        return self._survey[0]

    def grouped_data_stats(self, model: Model) -> GroupedDataStats:
        return profiling.grouped_data_stats(self._dataset, model, self.sample_stats)

    def events(self) -> float | None:
        [totals], (profile, events) = self.whole.totals, self._survey
        return events if profile.is_two_valued and totals.lowest < totals.highest else None

    def count_outside(self, model: Model, bounds: Bounds) -> int:
        value = OBS if model is RESPONSE else as_float(model)
        below = "<" if bounds.closed in ("left", "both") else "<="
        beyond = ">" if bounds.closed in ("right", "both") else ">="
        low = f"{value} {below} {text.double(bounds.low)}"
        high = f"{value} {beyond} {text.double(bounds.high)}"
        return int(self._dataset.rows.one(n=text.count_if(f"{low} OR {high}"))["n"])

    def check_corners(self, points: int) -> None:
        self.whole.concordance(RESPONSE)
        for model in (RESPONSE, *self.loaded.models):
            tracing.require_few_corners(self.whole.ranking(model, "level"), points)

    def trace(self, model: Model, ties: Ties, points: int) -> Trace:
        return tracing.trace(self.whole.ranking(model, ties), points)

    def bins(
        self, order: Model | Ratio, models: Sequence[Model], count: int, period: int | None = None
    ) -> list[Bin]:
        portfolio, dataset = self.whole.portfolio, self._dataset
        if period is not None:
            portfolio = Portfolio(dataset.with_rows(dataset.rows.filter(f"{PERIOD} = {period}")))
        return binning.bins(portfolio, order, models, count)

    def shares(self, model: Model, cuts: Sequence[Any]) -> list[list[float]]:
        return binning.shares(self.by_period.portfolio, model, cuts)

    def ordered_lorenz_index(self, ratio: Ratio) -> OrderedLorenzIndex:
        return ordered_lorenz.ordered_lorenz_index(self._dataset, ratio)

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline:
        return ordered_lorenz.curve(self._dataset, ratio, points)
