"""Sums over bins of a prediction."""

from collections.abc import Sequence
from typing import Any

from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import BOUNDARY_DECIMALS, Bin, Ratio
from gini_cli.engines.sql import text
from gini_cli.engines.sql.dataset import LINES, RATIO, as_float
from gini_cli.engines.sql.summing.portfolio import SCALED, Portfolio, W
from gini_cli.engines.sql.summing.ranking import TIES, Key, Ranking, above


def bins(
    portfolio: Portfolio, order: Model | Ratio, models: Sequence[Model], count: int
) -> list[Bin]:
    if isinstance(order, Model):
        ranking = Ranking(portfolio, Key(order.column, not order.reversed))
    else:
        ranking = Ranking(Portfolio(portfolio.dataset.with_ratio(order)), Key(RATIO, reversed=True))
    totals, places = ranking.portfolio.totals[0], range(len(models))
    by_tie = {LINES: f"SUM({LINES})", "response": text.total(f"{W} * {SCALED}")}
    by_bin = {name: f"SUM({name})" for name in (W, TIES, *by_tie)}
    for i, model in enumerate(models):
        by_tie[f"total{i}"] = text.total(f"{W} * {text.flushed(as_float(model), 1e-200)}")
        by_tie |= {f"low{i}": f"MIN({model.column})", f"high{i}": f"MAX({model.column})"}
        by_bin |= {f"total{i}": f"SUM(total{i})", f"low{i}": f"MIN(low{i})"}
        by_bin[f"high{i}"] = f"MAX(high{i})"
    steps = text.double(10**BOUNDARY_DECIMALS)
    middle = text.nearest_whole(f"({above(W)} + {W} / 2) / {text.double(totals.weight)} * {steps}")
    slot = f"LEAST(FLOOR({middle} / {steps} * {count} + {text.double(1e-10)}), {count - 1})"
    binned = ranking.ordered([W, TIES], **by_tie).with_columns(slot=slot if count else above(TIES))
    return [
        Bin(
            rows=int(each[LINES]),
            distinct=int(each[TIES]),
            weight=each[W] / totals.weight_scale,
            mean_obs=each["response"] / each[W] / totals.obs_scale,
            mean_preds=tuple(each[f"total{i}"] / each[W] for i in places),
            ranges=tuple((each[f"low{i}"], each[f"high{i}"]) for i in places),
        )
        for each in sorted(binned.grouped(["slot"], **by_bin).fetch(), key=lambda b: b["slot"])
    ]


def shares(portfolio: Portfolio, model: Model, cuts: Sequence[Any]) -> list[list[float]]:
    passed = (f"CAST({model.column} > {text.exact(cut)} AS INT)" for cut in cuts)
    [group] = portfolio.groups
    slotted = portfolio.rows.with_columns(slot=" + ".join(["0", *passed]))
    found = [[0.0] * (len(cuts) + 1) for _ in portfolio.totals]
    for each in slotted.grouped([group, "slot"], w=text.total(W)).fetch():
        found[each[group]][each["slot"]] = each["w"] / portfolio.totals[each[group]].weight
    return found
