"""The ordered Lorenz curve: a base tariff's customers in the order of a challenger's discount."""

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.engines.local.dataset import RATIO, Dataset, as_float
from gini_cli.engines.local.summing import tracing
from gini_cli.engines.local.summing.portfolio import Portfolio, W, Y
from gini_cli.engines.local.summing.ranking import Ranking
from gini_cli.engines.local.summing.sort_keys import Key
from gini_cli.engines.polyline import Polyline
from gini_cli.engines.protocol import OrderedLorenzIndex, Ratio

_COPIES = "copies"


def ordered_lorenz_index(dataset: Dataset, ratio: Ratio) -> OrderedLorenzIndex:
    portfolio = _by_premium(dataset, ratio)
    [totals] = portfolio.totals
    carry = [_COPIES] if dataset.loaded.options.counts else []
    rows = Ranking(portfolio, Key(RATIO)).with_row_concordance(portfolio.rows, "pull", None, carry)
    premium = pl.col(W) / totals.weight
    loss = pl.col(W) * (pl.col(Y) + totals.centre) / totals.response
    rows = rows.with_columns(n=premium * pl.col("pull") / totals.response, s=loss + premium)
    n, s, copies = pl.col("n"), pl.col("s"), pl.col(_COPIES) if carry else pl.lit(1.0)
    [sums] = portfolio.sums(rows, n=n, nn=n * n / copies, ns=n * s / copies, ss=s * s / copies)
    return OrderedLorenzIndex.from_sums(**sums)


def curve(dataset: Dataset, ratio: Ratio, points: int) -> Polyline:
    ranking = Ranking(_by_premium(dataset, ratio), Key(RATIO, reversed=True))
    return tracing.trace(ranking, points).curve


def _by_premium(dataset: Dataset, ratio: Ratio) -> Portfolio:
    """The base's premium is the weight, and the loss ratio the response."""
    base, weight, ranked = as_float(ratio.bottom), pl.col(WEIGHT), dataset.with_ratio(ratio)
    frame = ranked.frame.with_columns(weight.alias(_COPIES), weight * base, pl.col(OBS) / base)
    return Portfolio(ranked.with_frame(frame))
