"""The protocol's questions, put to Polars."""

import functools
from collections.abc import Sequence
from functools import cached_property

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Model
from gini_cli.engines.local import binning, deviance, influence, tracing
from gini_cli.engines.local.dataset import Dataset, as_float
from gini_cli.engines.local.portfolio import Portfolio
from gini_cli.engines.local.ranking import Ranking, ranking_by
from gini_cli.engines.protocol import (
    Bin,
    Bounds,
    Calibration,
    Concordance,
    Ratio,
    Scored,
    Spreads,
    Ties,
    Trace,
    Trait,
)

_TRAITS = {
    Trait.WHOLE_OBS: pl.col(OBS) == pl.col(OBS).floor(),
    Trait.ZERO_OR_ONE_OBS: pl.col(OBS).is_in([0.0, 1.0]),
    Trait.WHOLE_WEIGHT: pl.col(WEIGHT) == pl.col(WEIGHT).floor(),
    Trait.UNIT_WEIGHT: pl.col(WEIGHT) == 1,
}
# A ranking holds its table of ties. The response, the baseline and one more are in use at a time.
_RANKINGS_KEPT = 4


class LocalGrouping:
    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.totals = portfolio.totals
        self._ranking = functools.lru_cache(_RANKINGS_KEPT)(
            functools.partial(ranking_by, portfolio)
        )

    def concordance(self, model: Model | None, ties: Ties = "level") -> list[Concordance]:
        return self._ranking(model, ties).concordance()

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

    def always(self, trait: Trait) -> bool:
        # The first rows usually settle it, which spares a pass over the rest.
        frames = (self._dataset.frame.head(10_000), self._dataset.frame)
        return all(frame.select(_TRAITS[trait].all()).collect().item() for frame in frames)

    def count_outside(self, model: Model | None, bounds: Bounds) -> int:
        values = pl.col(OBS) if model is None else as_float(model)
        outside = ~values.is_between(*bounds)
        return int(self._dataset.frame.select(outside.sum()).collect().item())

    def check_corners(self, points: int) -> None:
        tracing.check_room(self.whole.portfolio, points)

    def trace(self, model: Model | None, ties: Ties, points: int) -> Trace:
        return tracing.trace(ranking_by(self.whole.portfolio, model, ties), points)

    def bins(self, order: Model | Ratio, models: Sequence[Model], count: int) -> list[Bin]:
        return binning.bins(self.whole.portfolio, order, models, count)
