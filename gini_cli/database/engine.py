"""The protocol's questions, put to a database."""

import functools
from collections.abc import Mapping, Sequence
from functools import cached_property

from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.database import influence, ordered_lorenz, profiling, sums, tail, tracing
from gini_cli.database.dataset import PERIOD, SEGMENT, Dataset
from gini_cli.database.portfolio import Portfolio
from gini_cli.database.ranking import ranking_by
from gini_cli.errors import GiniError
from gini_cli.phrasing import flag
from gini_cli.prepare.periods import predicts_all
from gini_cli.runtime.monitor import Monitor
from gini_cli.score.protocol import (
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
from gini_cli.score.terms import Bins, Ratio, Sums, Term

# Portfolio raises the smallest scaled weights to a floor. Below this concordance of the response,
# that could show in a score.
_LEAST_CONCORDANCE = 1e-60


class SqlGrouping:
    """Implements the protocol's Grouping."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.totals = portfolio.totals
        self.ranking = functools.cache(functools.partial(ranking_by, portfolio))
        self._known_sums: dict[tuple[tuple[str, Term], ...], list[Sums]] = {}

    def sums(self, terms: Mapping[str, Term], bins: Bins | None = None) -> list[Sums]:
        if bins is not None:
            return sums.sums(self.portfolio, terms, bins)
        # Each part of a report asks for the events again, and each statement reads all the rows.
        question = tuple(terms.items())
        if question not in self._known_sums:
            self._known_sums[question] = sums.sums(self.portfolio, terms, None)
        return self._known_sums[question]

    def concordance(self, model: Model, ties: Ties = "level") -> list[Concordance]:
        found = self.ranking(model, ties).concordance
        if model is RESPONSE and any(0 < group.value < _LEAST_CONCORDANCE for group in found):
            raise GiniError(
                "The weights span too many orders of magnitude to score in a database.",
                f"Check {flag('--weight')}.",
            )
        return found

    def largest_gap(self, model: Model) -> list[float]:
        return self.ranking(model, "level").largest_gap()

    def influence_sums(
        self, own: ModelGinis, baseline: ModelGinis, perfect: Sequence[float]
    ) -> list[PairedInfluenceSums]:
        models = (RESPONSE, baseline.model, own.model)
        rankings = {model: self.ranking(model, "level") for model in models}
        return influence.influence_sums(rankings, own, baseline, perfect)


class SqlEngine:
    """Implements the protocol's Engine."""

    def __init__(
        self, dataset: Dataset, monitor: Monitor, all_periods: "SqlEngine | None" = None
    ) -> None:
        self._dataset = dataset
        self._all_periods = all_periods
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
        return SqlGrouping(Portfolio(self._dataset.by_period(), PERIOD))

    def keep_orders(self, baseline: Model) -> None:
        """Does nothing, because the engine stores no rows in the user's database."""

    def in_periods(self, periods: Sequence[int]) -> "SqlEngine":
        return SqlEngine(self._dataset.in_periods(periods), self.monitor, self.all_periods)

    @property
    def all_periods(self) -> "SqlEngine":
        return self._all_periods or self

    @cached_property
    def population(self) -> "SqlEngine":
        if self._dataset.population is None:
            return self
        return SqlEngine(self._dataset.as_population(), self.monitor)

    def population_of(self, model: Model) -> "SqlEngine":
        if predicts_all(self.loaded):
            return self.population
        return SqlEngine(self._dataset.as_population(model), self.monitor)

    @cached_property
    def sample_stats(self) -> SampleStats:
        self.monitor.stage("Checking what the columns hold")
        if self.loaded.options.cap is None:
            return profiling.sample_stats(self._dataset, self.whole.totals[0])
        uncapped = self._dataset.before_cap()
        return profiling.sample_stats(uncapped, Portfolio(uncapped).totals[0])

    @cached_property
    def tail(self) -> Tail:
        return tail.tail(self.whole.portfolio)

    def grouped_data_stats(self, model: Model) -> GroupedDataStats:
        return profiling.grouped_data_stats(self._dataset.before_cap(), model, self.sample_stats)

    def check_corners(self, points: int) -> None:
        self.whole.concordance(RESPONSE)  # it refuses weights that a database cannot score
        for model in (RESPONSE, *self.loaded.models):
            tracing.require_few_corners(self.whole.ranking(model, "level"), points)

    def trace(self, model: Model, ties: Ties, points: int) -> Trace:
        return tracing.trace(self.whole.ranking(model, ties), points)

    def ordered_lorenz_index(self, ratio: Ratio) -> OrderedLorenzIndex:
        return ordered_lorenz.ordered_lorenz_index(self._dataset, ratio)

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline:
        return ordered_lorenz.curve(self._dataset, ratio, points)
