"""Sums over bins of equal weight."""

import dataclasses
from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import Model
from gini_cli.engines.local.dataset import as_float
from gini_cli.engines.local.keys import Key
from gini_cli.engines.local.portfolio import Portfolio, W
from gini_cli.engines.local.ranking import Ranking, above, opens_tie, through
from gini_cli.engines.protocol import BOUNDARY_DECIMALS, QUOTIENT_DIGITS, Bin, Ratio

_RATIO = "ratio"


def bins(
    portfolio: Portfolio, order: Model | Ratio, models: Sequence[Model], count: int
) -> list[Bin]:
    ranking = _rising(portfolio, order)
    w, totals = pl.col(W), ranking.portfolio.totals[0]
    predictions = {f"total {model.column}": w * as_float(model) for model in models}
    amounts = {
        "rows": portfolio.dataset.row_count,
        "response": w * ranking.portfolio.scaled_obs,
        **predictions,
    }
    middle = (above(W) + through(W)) / (2 * totals.weight)
    slot = (middle.round(BOUNDARY_DECIMALS) * count + 1e-10).floor().clip(0, count - 1)
    binned = ranking.ordered(**amounts).with_columns(slot=slot.cast(pl.Int32), ties=opens_tie)
    sums = binned.group_by("slot").agg(pl.col(W, "ties", *amounts).sum()).collect().sort("slot")
    return [
        Bin(
            rows=each["rows"],
            distinct=each["ties"],
            weight=each[W] / totals.weight_scale,
            mean_obs=each["response"] / each[W] / totals.obs_scale,
            mean_preds=tuple(each[name] / each[W] for name in predictions),
        )
        for each in sums.iter_rows(named=True)
    ]


def _rising(portfolio: Portfolio, order: Model | Ratio) -> Ranking:
    if isinstance(order, Model):
        return Ranking(portfolio, Key(order.column, not order.reversed))
    ratio = (as_float(order.top) / as_float(order.bottom)).round_sig_figs(QUOTIENT_DIGITS)
    dataset = portfolio.dataset
    dataset = dataclasses.replace(dataset, frame=dataset.frame.with_columns(ratio.alias(_RATIO)))
    return Ranking(Portfolio(dataset), Key(_RATIO, reversed=True))
