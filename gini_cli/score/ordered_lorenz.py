"""The ordered Lorenz curve: a base tariff's customers in the order of a challenger's discount.

It is the ordinary curve of another portfolio, whose weight is the base's premium w·p, whose
response is the loss ratio y/p, and whose prediction is the challenger over the base.
`OrderedLorenzIndex` defines the terms n, l, b, u and v.
"""

from functools import cached_property

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, WEIGHT
from gini_cli.prepare.dataset import RATIO, Dataset, as_float, quotient, rounded_quotient
from gini_cli.score import tracing
from gini_cli.score.portfolio import Portfolio, Y
from gini_cli.score.protocol import OrderedLorenzIndex, Polyline
from gini_cli.score.ranking import Ranking
from gini_cli.score.sort_keys import SortColumn
from gini_cli.score.terms import Ratio, W

_COPIES = "copies"  # the user's weight, which under --counts is a number of identical rows
_QUOTIENT = "quotient"  # the ratio before it is rounded
_INVERSE = "inverse ratio"
#: A pair keeps the weight, the response, its two models and their two ratios.
KEPT_COLUMNS = 6


class ModelPair:
    """Answers for A/B and for B/A, from one sort if there is room to keep its rows."""

    def __init__(self, dataset: Dataset, ratio: Ratio, *, has_room: bool) -> None:
        self._dataset = dataset
        self._has_room = has_room
        self._ratio = ratio
        self._portfolios: dict[Ratio, Portfolio] = {}

    def answers_for(self, ratio: Ratio) -> bool:
        return set(ratio) == set(self._ratio)

    def index(self, ratio: Ratio) -> OrderedLorenzIndex:
        # Either direction gives the index, and in this one the sorted rows need no reversing.
        is_rising = ratio == self._ratio
        return _index(self._ranking(ratio, is_rising=is_rising), is_rising=is_rising)

    def curve(self, ratio: Ratio, points: int) -> Polyline:
        return tracing.curve(self._ranking(ratio, is_rising=True), points)

    def _ranking(self, ratio: Ratio, *, is_rising: bool) -> Ranking:
        portfolio = self._portfolio(ratio)
        ranking = Ranking(portfolio, SortColumn(RATIO, reversed=is_rising))
        if self._has_room and not ranking.has_few_values:
            rows = self._sorted_rows(ratio, is_rising=is_rising)
            if rows is not None:
                ranking.use_sorted(portfolio.scaled(_weighted_by_premium(rows, ratio)))
        return ranking

    def _portfolio(self, ratio: Ratio) -> Portfolio:
        if ratio not in self._portfolios:
            dataset = self._dataset.with_ratio(ratio)
            frame = _weighted_by_premium(dataset.frame, ratio)
            self._portfolios[ratio] = Portfolio(dataset.with_frame(frame))
        return self._portfolios[ratio]

    def _sorted_rows(self, ratio: Ratio, *, is_rising: bool) -> pl.LazyFrame | None:
        """Returns the rows with RATIO in order, or None if the one sort does not give that order.

        Each ratio is rounded by itself, so each has its own ties. Rarely, two rows have the same
        A/B to the last bit while their B/A round apart, and the sort leaves those in any order.
        """
        is_inverse = ratio != self._ratio
        column = _INVERSE if is_inverse else RATIO
        if not self._by_rising_quotient[column].is_sorted(descending=is_inverse):
            return None
        rows = self._by_rising_quotient.lazy().with_columns(pl.col(column).alias(RATIO))
        if is_rising == is_inverse:
            return rows.reverse()
        return rows

    @cached_property
    def _by_rising_quotient(self) -> pl.DataFrame:
        """The rows are sorted before rounding, since a tie of A/B need not be one of B/A."""
        top, bottom = self._ratio
        # A positive float sorts as its bits do, and integers are compared faster.
        bits = quotient(self._ratio).reinterpret(dtype=pl.Int64).alias(_QUOTIENT)
        clusters = [CLUSTER] if self._dataset.is_clustered else []
        rows = self._dataset.frame.select(bits, WEIGHT, OBS, top.column, bottom.column, *clusters)
        rows = rows.sort(_QUOTIENT).drop(_QUOTIENT)
        return rows.with_columns(
            rounded_quotient(self._ratio).alias(RATIO),
            rounded_quotient(Ratio(bottom, top)).alias(_INVERSE),
        ).collect()


def _weighted_by_premium(rows: pl.LazyFrame, ratio: Ratio) -> pl.LazyFrame:
    """Returns the rows with the base's premium as weight and the loss ratio as response."""
    base = as_float(ratio.bottom)
    return rows.with_columns(
        pl.col(WEIGHT).alias(_COPIES),
        (pl.col(WEIGHT) * base).alias(WEIGHT),
        (pl.col(OBS) / base).alias(OBS),
    )


def _index(ranking: Ranking, *, is_rising: bool) -> OrderedLorenzIndex:
    """Returns the index from a ranking by the ratio. Rising, its concordances change sign."""
    portfolio = ranking.portfolio
    [totals] = portfolio.totals
    signed_loss = -totals.response if is_rising else totals.response
    index = ranking.concordance[0].value / totals.weight / signed_loss

    carry = []
    if portfolio.dataset.is_clustered:
        carry = [CLUSTER]
    elif portfolio.dataset.loaded.options.counts:
        carry = [_COPIES]
    rows = ranking.with_row_concordance(portfolio.rows, "row_concordance", carry)
    premium_share = pl.col(W) / totals.weight
    units = rows.select(
        *carry,
        n=premium_share * pl.col("row_concordance") / signed_loss,
        loss=pl.col(W) * (pl.col(Y) + totals.centre) / totals.response,
        premium=premium_share,
    )
    amounts = pl.col("n", "loss", "premium")
    if CLUSTER in carry:
        units = units.group_by(CLUSTER).agg(amounts.sum())
    if _COPIES in carry:
        units = units.with_columns(amounts / pl.col(_COPIES))
    else:
        units = units.with_columns(pl.lit(1.0).alias(_COPIES))

    loss, premium, copies = pl.col("loss"), pl.col("premium"), pl.col(_COPIES)
    units = units.with_columns(u=pl.col("n") - index * (loss + premium))
    v = (pl.col("u") + index * loss * premium) / ((1 - loss) * (1 - premium))
    [sums] = portfolio.aggregate(
        units.with_columns(v2=v**2),
        u2=(copies * pl.col("u") ** 2).sum(),
        v2=(copies * pl.col("v2")).sum(),
        v4=(copies * pl.col("v2") ** 2).sum(),
        units=copies.sum(),
        largest_share=pl.max_horizontal(loss, premium).max(),
    )
    return OrderedLorenzIndex(index, **sums)
