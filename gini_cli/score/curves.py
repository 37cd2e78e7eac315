"""Curves from the running sums of a ranking in Polars: profiles and ordered Lorenz curves."""

from functools import cached_property
from typing import Any

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, RESPONSE, WEIGHT, Model
from gini_cli.errors import GiniError
from gini_cli.phrasing import command_flag, flag
from gini_cli.prepare.dataset import IS_LINE, RATIO, Dataset, quotient, rounded_quotient
from gini_cli.runtime.memory import MB
from gini_cli.score import influence
from gini_cli.score.gini import CONCORDANCE, OPENS_TIE, Y
from gini_cli.score.portfolio import LocalPortfolio, parsed
from gini_cli.score.protocol import Concordance, OrderedLorenzIndex, Polyline, Ties, Trace, thin
from gini_cli.score.ranking import CLOSES_TIE, Ranking, ranking_by
from gini_cli.score.sums import OrderBy
from gini_cli.score.terms import SCALED_OBS, Ratio, W, sum_of

_BYTES_PER_CORNER = 250  # as numbers and as the exported text
# With ties in their best and worst order, a model has two curves, and their mean has the corners
# of both.
_CORNERS_PER_TIE = 4
_INVERSE = "inverse ratio"


def trace(ranking: Ranking, points: int) -> Trace:
    """Returns the curve and its concordance, from at most one sort."""
    if ranking.is_kept():
        return Trace(_curve(ranking, points)[0], ranking.concordance[0])
    curve, sums = _curve(ranking, points, CONCORDANCE.cum_sum(), pl.col(OPENS_TIE).cum_sum())
    return Trace(curve, Concordance(*sums))


def _curve(ranking: Ranking, points: int, *other_sums: pl.Expr) -> tuple[Polyline, list[Any]]:
    """Returns the curve, which crosses each tie in a straight line, and the other sums' ends."""
    [totals] = ranking.portfolio.totals
    if ranking.has_few_values:
        rows = ranking.ordered_ties(amount=sum_of(f"{W} * {SCALED_OBS}"))
    else:
        # Adding the centre back after the sort saves sorting one more column.
        rows = ranking.ordered().with_columns(amount=pl.col(W) * (pl.col(Y) + totals.centre))
    running_sums = rows.select(
        *other_sums,
        x=pl.col(W).cum_sum() / totals.weight,
        y=pl.col("amount").cum_sum() / totals.response,
        is_corner=CLOSES_TIE,
    )
    at_corners = running_sums.filter("is_corner").drop("is_corner")
    schema = at_corners.collect_schema()
    at_corners = pl.concat([pl.LazyFrame([[0] * len(schema)], schema, orient="row"), at_corners])
    corners = thin(at_corners, points, totals.curve_length, is_rising=totals.lowest >= 0).collect()

    # The last corner is always kept. Its x and y are 1 only within rounding, and dividing by them
    # ends the curve on exactly 1.
    *ends, _, _ = corners.row(-1)
    shares = corners.select(pl.col("x", "y") / pl.col("x", "y").last())
    return Polyline(shares, totals.curve_length), ends


def require_room_for_corners(portfolio: LocalPortfolio, points: int) -> None:
    """Raises GiniError if the corners may not fit in memory. As the result, they cannot spill."""
    dataset, loaded = portfolio.dataset, portfolio.loaded
    room = dataset.workspace.room // _BYTES_PER_CORNER
    most_per_curve = min(points or loaded.rows, loaded.rows)
    if most_per_curve * (1 + _CORNERS_PER_TIE * len(loaded.models)) <= room:
        return

    # Ties may still make the curves short enough.
    def corners_of(model: Model, ties: Ties) -> int:
        columns = ranking_by(portfolio, model, ties).dataset_columns
        return min(most_per_curve, dataset.distinct_estimate(*columns))

    corners = corners_of(RESPONSE, "level")
    corners += _CORNERS_PER_TIE * sum(corners_of(model, "best") for model in loaded.models)
    if corners > room:
        raise GiniError(
            f"{flag('--points', points)} could give {corners:,} corners, too many for "
            f"{dataset.workspace.cap // MB:,} MB of memory.",
            f"Give a smaller number of {flag('--points')}, or raise "
            f"{command_flag('--max-memory')}.",
        )


class ModelPair:
    """The ordered Lorenz curves and indices of A/B and of B/A.

    If there is room to keep its rows, one sort serves them all. That gains 53% of a minimax.
    """

    #: It keeps the weight, the response, its two models and their two ratios.
    KEPT_COLUMNS = 6

    def __init__(self, dataset: Dataset, ratio: Ratio, *, has_room: bool) -> None:
        self._dataset = dataset
        self._has_room = has_room
        self.ratio = ratio
        self._portfolios: dict[Ratio, LocalPortfolio] = {}

    def curve(self, ratio: Ratio, points: int) -> Polyline:
        return _curve(self._ranking(ratio, is_rising=True), points)[0]

    def index(self, ratio: Ratio) -> OrderedLorenzIndex:
        # In this direction the kept rows need no reversing. Rising, a concordance changes its sign.
        is_rising = ratio == self.ratio
        ranking, sign = self._ranking(ratio, is_rising=is_rising), -1 if is_rising else 1
        portfolio = ranking.portfolio
        carry = [CLUSTER] if portfolio.is_clustered else []
        if portfolio.loaded.options.counts:
            carry.append(influence.COPIES)
        rows = ranking.with_row_concordance(portfolio.rows, "row_concordance", carry, "net_weight")
        scaled_obs = (pl.col(Y) + portfolio.totals[0].centre).alias(SCALED_OBS)
        rows = rows.with_columns(pl.col("row_concordance") * sign, scaled_obs)
        return influence.ordered_lorenz_index(portfolio, rows, sign * ranking.concordance[0].value)

    def _ranking(self, ratio: Ratio, *, is_rising: bool) -> Ranking:
        weighted = {name: parsed(sql) for name, sql in influence.weighted_by_premium(ratio).items()}
        if ratio not in self._portfolios:
            dataset = self._dataset.with_ratio(ratio)
            dataset = dataset.with_frame(dataset.frame.with_columns(**weighted))
            self._portfolios[ratio] = LocalPortfolio(dataset)
        portfolio = self._portfolios[ratio]
        ranking = Ranking(portfolio, OrderBy(RATIO, reversed=is_rising))
        if self._has_room and not ranking.has_few_values:
            rows = self._sorted_rows(ratio, is_rising=is_rising)
            if rows is not None:
                rows = portfolio.scaled(rows.with_columns(**weighted), portfolio.centred_obs)
                ranking.use_sorted(rows)
        return ranking

    def _sorted_rows(self, ratio: Ratio, *, is_rising: bool) -> pl.LazyFrame | None:
        """Returns the rows with RATIO in order, or None if the one sort does not give that order.

        Each ratio is rounded by itself, so each has its own ties. Rarely, two rows have the same
        A/B to the last bit while their B/A round apart, and the sort leaves those in any order.
        """
        is_inverse = ratio != self.ratio
        column = _INVERSE if is_inverse else RATIO
        if not self._by_rising_quotient[column].is_sorted(descending=is_inverse):
            return None
        rows = self._by_rising_quotient.lazy().with_columns(pl.col(column).alias(RATIO))
        return rows.reverse() if is_rising == is_inverse else rows

    @cached_property
    def _by_rising_quotient(self) -> pl.DataFrame:
        """The rows are sorted before rounding, since a tie of A/B need not be one of B/A."""
        top, bottom = self.ratio
        # A positive float sorts as its bits do, and integers are compared faster.
        bits = quotient(self.ratio).reinterpret(dtype=pl.Int64)
        marks = pl.selectors.by_name(CLUSTER, IS_LINE, require_all=False)
        rows = self._dataset.frame.select(WEIGHT, OBS, top.column, bottom.column, marks, bits=bits)
        rows = rows.sort("bits").drop("bits")
        return rows.with_columns(
            rounded_quotient(self.ratio).alias(RATIO),
            rounded_quotient(Ratio(bottom, top)).alias(_INVERSE),
        ).collect()
