"""The protocol's questions, put to Polars."""

import functools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Model
from gini_cli.engines.local import binning, deviance, influence, lorenz, profiling, rivalry, tracing
from gini_cli.engines.local.dataset import PERIOD, Dataset, as_float
from gini_cli.engines.local.portfolio import Portfolio
from gini_cli.engines.local.ranking import Ranking, ranking_by
from gini_cli.engines.polyline import Polyline
from gini_cli.engines.protocol import (
    Bin,
    Bounds,
    Calibration,
    Concordance,
    Lines,
    Profile,
    Ratio,
    Rivalry,
    Scored,
    Spreads,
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

    def concordance(self, model: Model | None, ties: Ties = "level") -> list[Concordance]:
        return self._perfect if model is None else self._ranking(model, ties).concordance()

    def largest_gap(self, model: Model) -> list[float]:
        return self._ranking(model, "level").largest_gap()

    def calibration(self, model: Model, power: float | None) -> list[Calibration]:
        return deviance.calibration(self.portfolio, model, power)

    def spreads(self, own: Scored, baseline: Scored, perfect: Sequence[float]) -> list[Spreads]:
        rankings: dict[Model | None, Ranking] = {
            model: self._ranking(model, "level") for model in (None, baseline.model, own.model)
        }
        return influence.spreads(rankings, own, baseline, perfect)


class LocalEngine:
    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self.intake = dataset.intake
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
    def profile(self) -> Profile:
        return profiling.profile(self._dataset)

    def lines(self, model: Model | None) -> Lines:
        return profiling.lines(self._dataset, model)

    def events(self) -> float | None:
        if not self.profile.is_two_valued:
            return None
        obs, totals = pl.col(OBS), self.whole.totals[0]
        is_event = obs == totals.highest
        events = pl.col(WEIGHT).filter(is_event) if self.intake.options.counts else is_event
        between = (obs > totals.lowest) & (obs < totals.highest)
        count, has_more = (
            self._dataset.frame.select(n=events.sum(), more=between.any()).collect().row(0)
        )
        return None if has_more or totals.lowest == totals.highest else float(count)

    def count_outside(self, model: Model | None, bounds: Bounds) -> int:
        values = pl.col(OBS) if model is None else as_float(model)
        outside = ~values.is_between(*bounds)
        return int(self._dataset.frame.select(outside.sum()).collect().item())

    def check_corners(self, points: int) -> None:
        tracing.check_room(self.whole.portfolio, points)

    def trace(self, model: Model | None, ties: Ties, points: int) -> Trace:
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

    def rivalry(self, ratio: Ratio) -> Rivalry:
        return rivalry.rivalry(self._dataset, ratio)

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline:
        return rivalry.curve(self._dataset, ratio, points)
