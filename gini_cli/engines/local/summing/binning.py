"""Sums over bins of a prediction."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from gini_cli.columns.selection import Model
from gini_cli.engines.local.dataset import RATIO, SEGMENT, as_float
from gini_cli.engines.local.summing.portfolio import Portfolio, W
from gini_cli.engines.local.summing.ranking import Ranking, above, opens_tie, through
from gini_cli.engines.local.summing.sort_keys import Key
from gini_cli.engines.protocol import BOUNDARY_DECIMALS, Bin, Ratio


def bins(
    portfolio: Portfolio, order: Model | Ratio, models: Sequence[Model], count: int
) -> list[Bin]:
    if isinstance(order, Model):
        ranking = Ranking(portfolio, Key(order.column, not order.reversed))
    else:
        ranking = Ranking(Portfolio(portfolio.dataset.with_ratio(order)), Key(RATIO, reversed=True))
    w, totals = pl.col(W), ranking.portfolio.totals[0]
    columns = [model.column for model in models]
    predictions = {f"total {model.column}": w * as_float(model) for model in models}
    amounts = {
        "rows": portfolio.dataset.row_count,
        "response": w * ranking.portfolio.scaled_obs,
        **predictions,
    }
    middle = (above(W) + through(W)) / (2 * totals.weight)
    slot = (middle.round(BOUNDARY_DECIMALS) * count + 1e-10).floor().clip(0, count - 1)
    slot = slot if count else opens_tie.cum_sum()
    binned = ranking.ordered(columns, **amounts).with_columns(
        slot=slot.cast(pl.Int32), ties=opens_tie
    )
    sums = binned.group_by("slot").agg(
        pl.col(W, "ties", *amounts).sum(),
        pl.col([f"low {column}" for column in columns]).min(),
        pl.col([f"high {column}" for column in columns]).max(),
    )
    return [
        Bin(
            rows=each["rows"],
            distinct=each["ties"],
            weight=each[W] / totals.weight_scale,
            mean_obs=each["response"] / each[W] / totals.obs_scale,
            mean_preds=tuple(each[name] / each[W] for name in predictions),
            ranges=tuple((each[f"low {column}"], each[f"high {column}"]) for column in columns),
        )
        for each in sums.collect().sort("slot").iter_rows(named=True)
    ]


def shares(portfolio: Portfolio, model: Model, cuts: Sequence[Any]) -> list[list[float]]:
    dtype = portfolio.rows.collect_schema()[model.column]
    passed = (pl.col(model.column) > pl.lit(cut, dtype) for cut in cuts)
    slot = pl.sum_horizontal(pl.lit(0), *(test.cast(pl.Int32) for test in passed))
    sums = portfolio.rows.with_columns(slot=slot).group_by(SEGMENT, "slot").agg(pl.col(W).sum())
    found = [[0.0] * (len(cuts) + 1) for _ in portfolio.totals]
    for group, place, weight in sums.collect().iter_rows():
        found[group][place] = weight / portfolio.totals[group].weight
    return found
