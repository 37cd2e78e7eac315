"""The protocol's questions, put to Polars."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial

from gini_cli.columns.selection import CLUSTER, OBS, RESPONSE, Model
from gini_cli.prepare.dataset import IS_LINE, Dataset
from gini_cli.prepare.groups import predicts_all
from gini_cli.score import curves, influence, profiling
from gini_cli.score.portfolio import LocalPortfolio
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
from gini_cli.score.ranking import (
    Ranking,
    concordance_of_two_values,
    ranking_by,
    ranking_for_bins,
    with_row_concordances,
)
from gini_cli.score.terms import Bins, QuantileBins, Ratio, Sums, Term, W

# A ranking holds its table of ties. The response, the baseline and one more are in use at a time.
_RECENT_RANKINGS = 4
_RUNNING_SUMS = 2  # the columns that a ranking adds to those that it keeps
_SHARED_COLUMNS = 4  # those of a sort that the segments share


class LocalEngine:
    """Implements the protocol's Engine."""

    def __init__(self, dataset: Dataset, all_periods: "LocalEngine | None" = None) -> None:
        self._dataset = dataset
        self._all_periods = all_periods
        self.loaded = dataset.loaded
        self.monitor = dataset.workspace.monitor
        self._last_pair: curves.ModelPair | None = None

    @cached_property
    def whole(self) -> "LocalGrouping":
        # A part of the periods is mostly scored only as a whole.
        has_segments = self.loaded.segments and self._all_periods is None
        segments = (lambda: self.by_segment) if has_segments else None
        return LocalGrouping(LocalPortfolio(self._dataset), segments)

    @cached_property
    def by_segment(self) -> "LocalGrouping":
        return LocalGrouping(LocalPortfolio(self._dataset, by_segment=True))

    @cached_property
    def by_period(self) -> "LocalGrouping":
        return LocalGrouping(LocalPortfolio(self._dataset.by_period(), by_segment=True))

    def keep_orders(self, baseline: Model) -> None:
        self.whole.baseline_of_kept_orders = baseline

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
        return profiling.tail(self._dataset)

    def grouped_data_stats(self, model: Model) -> GroupedDataStats:
        return profiling.grouped_data_stats(self._dataset, model)

    def check_corners(self, points: int) -> None:
        curves.require_room_for_corners(self.whole.portfolio, points)

    def trace(self, model: Model, ties: Ties, points: int) -> Trace:
        return curves.trace(self.whole.ranking(model, ties), points)

    def ordered_lorenz_index(self, ratio: Ratio) -> OrderedLorenzIndex:
        return self._pair_of(ratio).index(ratio)

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline:
        return self._pair_of(ratio).curve(ratio, points)

    def _pair_of(self, ratio: Ratio) -> curves.ModelPair:
        """Returns the ratio's pair. Only the last is remembered, since it may hold all the rows."""
        if self._last_pair is None or set(self._last_pair.ratio) != set(ratio):
            has_room = self.whole.has_room_for(curves.ModelPair.KEPT_COLUMNS)
            self._last_pair = curves.ModelPair(self._dataset, ratio, has_room=has_room)
        return self._last_pair


class LocalGrouping:
    """Implements the protocol's Grouping, and decides which rankings keep their sorted rows."""

    def __init__(
        self, portfolio: LocalPortfolio, segments: "Callable[[], LocalGrouping] | None" = None
    ) -> None:
        """`segments` gives the same rows by segment, if each model will be scored on those too."""
        self.portfolio = portfolio
        self._segments = segments
        self._concordances: dict[Model, list[Concordance]] = {}  # from a sort that was shared
        self.totals = portfolio.totals
        #: If this is set, each model that is sorted keeps its rows, until they fill their memory.
        #: That gains 39% of a report.
        self.baseline_of_kept_orders: Model | None = None
        self._recent = lru_cache(_RECENT_RANKINGS)(partial(ranking_by, portfolio))
        self._kept: dict[Model, Ranking] = {}
        self._kept_columns = 0

    def sums(self, terms: Mapping[str, Term], bins: Bins | None = None) -> list[Sums]:
        if not isinstance(bins, QuantileBins):
            return self.portfolio.sums_by_fixed_bins(terms, bins)
        if isinstance(bins.order, Model):
            ranking = self.ranking(bins.order)
        else:
            ranking = ranking_for_bins(self.portfolio, bins.order, bins.count)
        return ranking.sums_by_quantile(terms, bins.count)

    def concordance(self, model: Model, ties: Ties = "level") -> list[Concordance]:
        if model is RESPONSE:
            return self._lorenz_concordance
        return (
            self._concordance(model) if ties == "level" else self.ranking(model, ties).concordance
        )

    @cached_property
    def _lorenz_concordance(self) -> list[Concordance]:
        return concordance_of_two_values(self.portfolio) or self.ranking(RESPONSE).concordance

    def _concordance(self, model: Model) -> list[Concordance]:
        """If the whole portfolio must be sorted, its segments are scored from the same sort."""
        if model not in self._concordances:
            ranking = self.ranking(model)
            needs_sort = not (ranking.is_kept() or ranking.has_few_values)
            if self._segments is None or not needs_sort or not self.has_room_for(_SHARED_COLUMNS):
                return ranking.concordance
            segments = self._segments()
            both = ranking.concordances_with(segments.ranking(model))
            self._concordances[model], segments._concordances[model] = both
        return self._concordances[model]

    def largest_gap(self, model: Model) -> list[float]:
        return self.ranking(model).largest_gap()

    def influence_sums(
        self, own: ModelGinis, baseline: ModelGinis, perfect: Sequence[float]
    ) -> list[PairedInfluenceSums]:
        models = [baseline.model, own.model]
        rankings = {model: self.ranking(model) for model in (RESPONSE, *models)}
        rows = with_row_concordances(rankings, models if own.model != baseline.model else [])
        return influence.influence_sums(self.portfolio, rows, own, baseline, perfect)

    def ranking(self, model: Model, ties: Ties = "level") -> Ranking:
        """Returns the order of a model, or for RESPONSE that of the response."""
        if ties != "level":
            return ranking_by(self.portfolio, model, ties)
        if model in self._kept:
            return self._kept[model]
        ranking, baseline = self._recent(model), self.baseline_of_kept_orders
        if baseline is not None and model is not RESPONSE and not ranking.has_few_values:
            columns = self._columns_to_keep(model, baseline)
            width = len(columns) + _RUNNING_SUMS
            if self.has_room_for(width):
                ranking.keep(columns)
                self._kept[model] = ranking
                self._kept_columns += width
        return ranking

    def has_room_for(self, columns: int) -> bool:
        """Tells whether this many more columns of sorted rows fit beside those that are kept."""
        return self.portfolio.dataset.can_keep_sorted(self._kept_columns + columns)

    def _columns_to_keep(self, model: Model, baseline: Model) -> list[str]:
        """Returns the columns behind a model's score, interval, curve and bins.

        The interval of a difference needs both models in the order of one. That is the
        challenger's, unless it has so few values that it is never sorted.
        """
        models = [model]
        if model != baseline:
            models.append(baseline)
        else:
            for other in self.portfolio.loaded.models:
                if other != baseline and ranking_by(self.portfolio, other).has_few_values:
                    models.append(other)
        schema = self.portfolio.rows.collect_schema()
        columns = [column for column in (W, OBS, CLUSTER, IS_LINE) if column in schema]
        return columns + [each.column for each in models]
