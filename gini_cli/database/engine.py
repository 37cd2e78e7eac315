"""The protocol's questions, put to a database. A curve is thinned before it leaves there."""

import functools
from collections.abc import Mapping, Sequence
from functools import cached_property

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, RESPONSE, Model
from gini_cli.database import profiling
from gini_cli.database.dataset import Dataset
from gini_cli.database.query import Query
from gini_cli.database.ranking import Ranking, SqlPortfolio, above, with_row_concordances
from gini_cli.errors import GiniError
from gini_cli.phrasing import flag
from gini_cli.prepare import sql
from gini_cli.prepare.dataset import PERIOD, RATIO, SEGMENT
from gini_cli.prepare.groups import predicts_all
from gini_cli.runtime import Monitor
from gini_cli.score import influence
from gini_cli.score.gini import M, Y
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
from gini_cli.score.sums import TIES, OrderBy, order_of
from gini_cli.score.terms import SCALED_OBS, Bins, QuantileBins, Ratio, Sums, Term, W

# The smallest scaled weights are raised to a floor. Below this concordance of the response, that
# could show in a score.
_LEAST_CONCORDANCE = 1e-60


class SqlGrouping:
    """Implements the protocol's Grouping."""

    def __init__(self, portfolio: SqlPortfolio) -> None:
        self.portfolio = portfolio
        self.totals = portfolio.totals
        self.ranking = functools.cache(
            lambda model, ties: Ranking(portfolio, *order_of(model, ties, OBS))
        )
        self._known_sums: dict[tuple[tuple[str, Term], ...], list[Sums]] = {}

    def sums(self, terms: Mapping[str, Term], bins: Bins | None = None) -> list[Sums]:
        if isinstance(bins, QuantileBins):
            return self._lowest_risk_first(bins.order).sums_by_quantile(terms, bins.count)
        if bins is not None:
            return self.portfolio.sums_by_fixed_bins(terms, bins)
        # Each part of a report asks for the events again, and each statement reads all the rows.
        question = tuple(terms.items())
        if question not in self._known_sums:
            self._known_sums[question] = self.portfolio.sums_by_fixed_bins(terms, None)
        return self._known_sums[question]

    def _lowest_risk_first(self, order: Model | Ratio) -> Ranking:
        if isinstance(order, Model):
            return Ranking(self.portfolio, OrderBy(order.column, reversed=not order.reversed))
        with_ratio = SqlPortfolio(self.portfolio.dataset.with_ratio(order), *self.portfolio.groups)
        return Ranking(with_ratio, OrderBy(RATIO, reversed=True))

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
        rows = with_row_concordances(rankings)
        return influence.influence_sums(self.portfolio, rows, own, baseline, perfect)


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
        return SqlGrouping(SqlPortfolio(self._dataset))

    @cached_property
    def by_segment(self) -> SqlGrouping:
        return SqlGrouping(SqlPortfolio(self._dataset, SEGMENT))

    @cached_property
    def by_period(self) -> SqlGrouping:
        return SqlGrouping(SqlPortfolio(self._dataset.by_period(), PERIOD))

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
        return profiling.sample_stats(uncapped, SqlPortfolio(uncapped).totals[0])

    @cached_property
    def tail(self) -> Tail:
        return profiling.tail(self.whole.portfolio)

    def grouped_data_stats(self, model: Model) -> GroupedDataStats:
        return profiling.grouped_data_stats(self._dataset.before_cap(), model, self.sample_stats)

    def check_corners(self, points: int) -> None:
        self.whole.concordance(RESPONSE)  # it refuses weights that a database cannot score
        for model in (RESPONSE, *self.loaded.models):
            _require_few_corners(self.whole.ranking(model, "level"), points)

    def trace(self, model: Model, ties: Ties, points: int) -> Trace:
        return _trace(self.whole.ranking(model, ties), points)

    def ordered_lorenz_index(self, ratio: Ratio) -> OrderedLorenzIndex:
        ranking = self._by_ratio(ratio, is_rising=False)
        portfolio = ranking.portfolio
        clusters = [CLUSTER] if portfolio.is_clustered else []
        columns = [RATIO, W, M, Y, SCALED_OBS, influence.COPIES, *clusters]
        source = portfolio.rows.select(*columns).shared("rows")
        rows = ranking.with_row_concordance(source, source, "row_concordance", "net_weight")
        return influence.ordered_lorenz_index(portfolio, rows, ranking.concordance[0].value)

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline:
        return _trace(self._by_ratio(ratio, is_rising=True), points).curve

    def _by_ratio(self, ratio: Ratio, *, is_rising: bool) -> Ranking:
        """Returns the order by a ratio, of the portfolio that is weighted by the base's premium."""
        dataset = self._dataset.with_ratio(ratio)
        rows = dataset.rows.with_columns(**influence.weighted_by_premium(ratio))
        return Ranking(SqlPortfolio(dataset.with_rows(rows)), OrderBy(RATIO, reversed=is_rising))


def _require_few_corners(ranking: Ranking, points: int) -> None:
    """Raises GiniError if the curve has too many corners to fetch."""
    [concordance] = ranking.concordance
    corners = min(points or concordance.distinct, concordance.distinct)
    if corners > FINE_POINTS:
        raise GiniError(
            f"{flag('--points', points)} would bring a curve of {corners:,} corners out of the "
            f"database, and the limit is {FINE_POINTS:,}.",
            f"Give {flag('--points', FINE_POINTS)} or fewer.",
        )


def _trace(ranking: Ranking, points: int) -> Trace:
    """Returns the curve, which crosses each tie in a straight line, and its concordance."""
    _require_few_corners(ranking, points)
    [totals], [concordance] = ranking.portfolio.totals, ranking.concordance
    is_rising = totals.lowest >= 0

    # Corner k is where the first k ties end.
    corners = {0: (0.0, 0.0), concordance.distinct: (1.0, 1.0)}
    for tie in _ties_to_keep(ranking, points, is_rising=is_rising).fetch():
        ties_above = int(tie["ties_above"])
        corners.setdefault(ties_above, (tie["start_x"], tie["start_y"]))
        corners.setdefault(ties_above + 1, (tie["end_x"], tie["end_y"]))
    in_order = [corners[number] for number in sorted(corners)]
    frame = pl.DataFrame(in_order, ["x", "y"], orient="row")

    # Two buckets' sums meet only within rounding, which must not make the curve step back.
    never_falling = pl.col("x", "y") if is_rising else pl.col("x")
    curve = Polyline(frame.with_columns(never_falling.clip(0, 1).cum_max()), totals.curve_length)
    return Trace(curve.thinned(points), concordance)


def _ties_to_keep(ranking: Ranking, points: int, *, is_rising: bool) -> Query:
    """Returns both ends of each tie that `protocol.thin` could keep a corner of.

    Those are the ties that start in one of its stretches and end in another.
    """
    [totals], [concordance] = ranking.portfolio.totals, ranking.concordance
    aggregates = {"amount": sql.total(f"{W} * {SCALED_OBS}")}
    # The column that says how far the curve moves up or down across a tie.
    vertical = "amount"
    if not is_rising:
        vertical = "absolute_amount"
        aggregates[vertical] = f"ABS({aggregates['amount']})"
    ties = ranking.ordered([W, TIES, *aggregates], aggregates)

    start_x, end_x = _shares_before_and_after(W, totals.weight)
    start_y, end_y = _shares_before_and_after("amount", totals.response)
    if 0 < points <= concordance.distinct:
        stretches = points // 2
        per_length = sql.double(stretches / totals.curve_length)
        start_vertical, end_vertical = _shares_before_and_after(vertical, totals.response)

        def stretch_at(distance: str) -> str:
            return f"LEAST(FLOOR(({distance}) * {per_length}), {stretches - 1})"

        first = stretch_at(f"{start_x} + {start_vertical}")
        last = stretch_at(f"{end_x} + {end_vertical}")
        ties = ties.filter(f"{first} <> {last}")
    return ties.select(
        ties_above=above(TIES), start_x=start_x, start_y=start_y, end_x=end_x, end_y=end_y
    )


def _shares_before_and_after(column: str, total: float) -> tuple[str, str]:
    """Returns a column's running sum at the start and at the end of a tie, over this total."""
    whole = sql.double(total)
    return f"{above(column)} / {whole}", f"({above(column)} + {column}) / {whole}"
