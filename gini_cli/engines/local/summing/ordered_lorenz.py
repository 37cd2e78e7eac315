"""The ordered Lorenz curve: a base tariff's customers in the order of a challenger's discount.

It is the ordinary curve of another portfolio, whose weight is the base's premium w·p, whose
response is the loss ratio y/p, and whose prediction is the challenger over the base.
`OrderedLorenzIndex.from_sums` defines the terms n and s.
"""

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.engines.local.dataset import RATIO, Dataset, as_float
from gini_cli.engines.local.summing import tracing
from gini_cli.engines.local.summing.portfolio import Portfolio, Y
from gini_cli.engines.local.summing.ranking import Ranking
from gini_cli.engines.local.summing.sort_keys import SortColumn
from gini_cli.engines.polyline import Polyline
from gini_cli.engines.protocol import OrderedLorenzIndex
from gini_cli.engines.terms import Ratio, W

_COPIES = "copies"  # the user's weight, which under --counts is a number of identical rows


def ordered_lorenz_index(dataset: Dataset, ratio: Ratio) -> OrderedLorenzIndex:
    portfolio = _weighted_by_premium(dataset, ratio)
    [totals] = portfolio.totals
    if dataset.loaded.options.counts:
        carry, copies = [_COPIES], pl.col(_COPIES)
    else:
        carry, copies = [], pl.lit(1.0)
    ranking = Ranking(portfolio, SortColumn(RATIO))
    rows = ranking.with_row_concordance(portfolio.rows, "row_concordance", carry)

    premium_share = pl.col(W) / totals.weight
    loss_share = pl.col(W) * (pl.col(Y) + totals.centre) / totals.response
    rows = rows.with_columns(
        n=premium_share * pl.col("row_concordance") / totals.response, s=loss_share + premium_share
    )
    n, s = pl.col("n"), pl.col("s")
    [sums] = portfolio.sums(rows, n=n, nn=n * n / copies, ns=n * s / copies, ss=s * s / copies)
    return OrderedLorenzIndex.from_sums(**sums)


def curve(dataset: Dataset, ratio: Ratio, points: int) -> Polyline:
    ranking = Ranking(_weighted_by_premium(dataset, ratio), SortColumn(RATIO, reversed=True))
    return tracing.trace(ranking, points).curve


def _weighted_by_premium(dataset: Dataset, ratio: Ratio) -> Portfolio:
    """Returns the portfolio with the base's premium as weight and the loss ratio as response."""
    base = as_float(ratio.bottom)
    with_ratio = dataset.with_ratio(ratio)
    frame = with_ratio.frame.with_columns(
        pl.col(WEIGHT).alias(_COPIES),
        (pl.col(WEIGHT) * base).alias(WEIGHT),
        (pl.col(OBS) / base).alias(OBS),
    )
    return Portfolio(with_ratio.with_frame(frame))
