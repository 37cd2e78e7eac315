"""The protocol's questions, put to Polars."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.prepare.dataset import Dataset
from gini_cli.prepare.periods import predicts_all
from gini_cli.score import influence, lorenz, profiling, sums, tail, tracing
from gini_cli.score.ordered_lorenz import KEPT_COLUMNS, ModelPair
from gini_cli.score.portfolio import Portfolio
from gini_cli.score.protocol import (
    FINE_POINTS,
    Concordance,
    GroupedDataStats,
    ModelGinis,
    OrderedLorenzIndex,
    PairedInfluenceSums,
    Polyline,
    SampleStats,
    Tail,
    Ties,
    Trace,
)
from gini_cli.score.rankings import Rankings
from gini_cli.score.ratio_bins import ranking_for_bins
from gini_cli.score.terms import Bins, QuantileBins, Ratio, Sums, Term


class LocalGrouping:
    """Implements the protocol's Grouping."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.totals = portfolio.totals
        self.rankings = Rankings(portfolio)

    @cached_property
    def _lorenz_concordance(self) -> list[Concordance]:
        return lorenz.concordance(self.portfolio)

    def sums(self, terms: Mapping[str, Term], bins: Bins | None = None) -> list[Sums]:
        if not isinstance(bins, QuantileBins):
            return sums.by_fixed_bins(self.portfolio, terms, bins)
        if isinstance(bins.order, Model):
            return sums.by_quantile(self.rankings.by_model(bins.order), terms, bins.count)
        ranking = ranking_for_bins(self.portfolio, bins.order, bins.count)
        return sums.by_quantile(ranking, terms, bins.count)

    def concordance(self, model: Model, ties: Ties = "level") -> list[Concordance]:
        if model is RESPONSE:
            return self._lorenz_concordance
        return self.rankings.by_model(model, ties).concordance

    def largest_gap(self, model: Model) -> list[float]:
        return self.rankings.by_model(model).largest_gap()

    def influence_sums(
        self, own: ModelGinis, baseline: ModelGinis, perfect: Sequence[float]
    ) -> list[PairedInfluenceSums]:
        models = (RESPONSE, baseline.model, own.model)
        rankings = {model: self.rankings.by_model(model) for model in models}
        return influence.influence_sums(rankings, own, baseline, perfect)


class LocalEngine:
    """Implements the protocol's Engine."""

    def __init__(self, dataset: Dataset, all_periods: "LocalEngine | None" = None) -> None:
        self._dataset = dataset
        self._all_periods = all_periods
        self.loaded = dataset.loaded
        self.monitor = dataset.workspace.monitor
        self._last_pair: ModelPair | None = None
        self._traces: dict[tuple[Model, Ties, int], Trace] = {}

    @cached_property
    def whole(self) -> LocalGrouping:
        return LocalGrouping(Portfolio(self._dataset))

    @cached_property
    def by_segment(self) -> LocalGrouping:
        return LocalGrouping(Portfolio(self._dataset, by_segment=True))

    @cached_property
    def by_period(self) -> LocalGrouping:
        return LocalGrouping(Portfolio(self._dataset.by_period(), by_segment=True))

    def keep_orders(self, baseline: Model) -> None:
        self.whole.rankings.keep_orders(baseline)

    def in_periods(self, periods: Sequence[int]) -> "LocalEngine":
        return LocalEngine(self._dataset.in_periods(periods), self.all_periods)

    @property
    def all_periods(self) -> "LocalEngine":
        return self._all_periods or self

    @cached_property
    def population(self) -> "LocalEngine":
        if self._dataset.population is None:
            return self
        return LocalEngine(self._dataset.as_population())

    def population_of(self, model: Model) -> "LocalEngine":
        if predicts_all(self.loaded):
            return self.population
        return LocalEngine(self._dataset.as_population(model))

    @cached_property
    def sample_stats(self) -> SampleStats:
        return profiling.sample_stats(self._dataset)

    @cached_property
    def tail(self) -> Tail:
        return tail.tail(self._dataset)

    def grouped_data_stats(self, model: Model) -> GroupedDataStats:
        return profiling.grouped_data_stats(self._dataset, model)

    def check_corners(self, points: int) -> None:
        tracing.require_room_for_corners(self.whole.portfolio, points)

    def trace(self, model: Model, ties: Ties, points: int) -> Trace:
        # A report can draw a curve in two pictures. A short one is cheap to remember.
        question = (model, ties, points)
        if question in self._traces:
            return self._traces[question]
        trace = tracing.trace(self.whole.rankings.by_model(model, ties), points)
        if 0 < points <= FINE_POINTS:
            self._traces[question] = trace
        return trace

    def ordered_lorenz_index(self, ratio: Ratio) -> OrderedLorenzIndex:
        return self._pair_of(ratio).index(ratio)

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline:
        return self._pair_of(ratio).curve(ratio, points)

    def _pair_of(self, ratio: Ratio) -> ModelPair:
        """Returns the ratio's pair. Only the last is remembered, since it may hold all the rows."""
        if self._last_pair is None or not self._last_pair.answers_for(ratio):
            has_room = self.whole.rankings.has_room_for(KEPT_COLUMNS)
            self._last_pair = ModelPair(self._dataset, ratio, has_room=has_room)
        return self._last_pair
