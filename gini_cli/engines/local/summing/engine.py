"""The protocol's questions, put to Polars."""

import functools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import polars as pl

from gini_cli.columns.selection import OBS, RESPONSE, WEIGHT, Model
from gini_cli.engines.local.dataset import PERIOD, Dataset, as_float
from gini_cli.engines.local.summing import (
    binning,
    deviance,
    influence,
    lorenz,
    ordered_lorenz,
    profiling,
    tracing,
)
from gini_cli.engines.local.summing.portfolio import Portfolio
from gini_cli.engines.local.summing.ranking import Ranking, ranking_by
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

# A ranking holds its table of ties. The response, the baseline and one more are in use at a time.
_RANKINGS_KEPT = 4


class LocalGrouping:
    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.totals = portfolio.totals
        self._ranking = functools.lru_cache(_RANKINGS_KEPT)(
            functools.partial(ranking_by, portfolio)
        )

    @cached_property
    def _perfect(self) -> list[Concordance]:
        return lorenz.concordance(self.portfolio)

    def concordance(self, model: Model, ties: Ties = "level") -> list[Concordance]:
        return self._perfect if model is RESPONSE else self._ranking(model, ties).concordance()

    def largest_gap(self, model: Model) -> list[float]:
        return self._ranking(model, "level").largest_gap()

    def calibration(self, model: Model, power: float | None) -> list[Calibration]:
        return deviance.calibration(self.portfolio, model, power)

    def influence_sums(
        self, own: ModelGinis, baseline: ModelGinis, perfect: Sequence[float]
    ) -> list[PairedInfluenceSums]:
        rankings: dict[Model, Ranking] = {
            model: self._ranking(model, "level") for model in (RESPONSE, baseline.model, own.model)
        }
        return influence.influence_sums(rankings, own, baseline, perfect)


class LocalEngine:
    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self.loaded = dataset.loaded
        self.monitor = dataset.workspace.monitor

    @cached_property
    def whole(self) -> LocalGrouping:
        return LocalGrouping(Portfolio(self._dataset))

    @cached_property
    def by_segment(self) -> LocalGrouping:
        return LocalGrouping(Portfolio(self._dataset, by_segment=True))

    @cached_property
    def by_period(self) -> LocalGrouping:
        return LocalGrouping(Portfolio(self._dataset.by_period(), by_segment=True))

    @cached_property
    def sample_stats(self) -> SampleStats:
        return profiling.sample_stats(self._dataset)

    def grouped_data_stats(self, model: Model) -> GroupedDataStats:
        return profiling.grouped_data_stats(self._dataset, model)

    def events(self) -> float | None:
        if not self.sample_stats.is_two_valued:
            return None
        obs, totals = pl.col(OBS), self.whole.totals[0]
        is_event = obs == totals.highest
        events = pl.col(WEIGHT).filter(is_event) if self.loaded.options.counts else is_event
        between = (obs > totals.lowest) & (obs < totals.highest)
        count, has_more = (
            self._dataset.frame.select(n=events.sum(), more=between.any()).collect().row(0)
        )
        return None if has_more or totals.lowest == totals.highest else float(count)

    def count_outside(self, model: Model, bounds: Bounds) -> int:
        values = pl.col(OBS) if model is RESPONSE else as_float(model)
        outside = ~values.is_between(*bounds)
        return int(self._dataset.frame.select(outside.sum()).collect().item())

    def check_corners(self, points: int) -> None:
        tracing.check_room(self.whole.portfolio, points)

    def trace(self, model: Model, ties: Ties, points: int) -> Trace:
        return tracing.trace(ranking_by(self.whole.portfolio, model, ties), points)

    def bins(
        self, order: Model | Ratio, models: Sequence[Model], count: int, period: int | None = None
    ) -> list[Bin]:
        portfolio, dataset = self.whole.portfolio, self._dataset
        if period is not None:
            portfolio = Portfolio(
                dataset.with_frame(dataset.frame.filter(pl.col(PERIOD) == period))
            )
        return binning.bins(portfolio, order, models, count)

    def shares(self, model: Model, cuts: Sequence[Any]) -> list[list[float]]:
        return binning.shares(self.by_period.portfolio, model, cuts)

    def ordered_lorenz_index(self, ratio: Ratio) -> OrderedLorenzIndex:
        return ordered_lorenz.ordered_lorenz_index(self._dataset, ratio)

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline:
        return ordered_lorenz.curve(self._dataset, ratio, points)
