"""Sums of the rows' influences on a score."""

from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.columns.selection import CLUSTER, RESPONSE, Model
from gini_cli.engines.local.summing.portfolio import Portfolio, W
from gini_cli.engines.local.summing.ranking import Ranking
from gini_cli.engines.protocol import InfluenceSums, Leverage, ModelGinis, PairedInfluenceSums

_H = "h"
_COPIES = "copies"
_NO_SPREAD = InfluenceSums(0.0, 0.0, 0.0, 0.0)


def influence_sums(
    rankings: Mapping[Model, Ranking],
    scored: ModelGinis,
    baseline: ModelGinis,
    perfect: Sequence[float],
) -> list[PairedInfluenceSums]:
    """One pass for a model and the baseline."""
    portfolio = rankings[RESPONSE].portfolio
    pair = {"baseline": baseline} if scored is baseline else {"baseline": baseline, "own": scored}
    rows = _with_pulls(portfolio, rankings, pair)

    w = pl.col(W)
    share = w * portfolio.lookup([1 / value if value else 0.0 for value in perfect])
    influences = {
        name: share * (pl.col(name) - portfolio.lookup(each.ginis) * pl.col("d"))
        for name, each in pair.items()
    }
    by_row = {}
    if "own" in pair:
        weights = portfolio.lookup([group.weight for group in portfolio.totals])
        rows = rows.with_columns(gap=((pl.col("own net") - pl.col("baseline net")) / weights) ** 2)
        by_row = {"m2": w * pl.col("gap"), "m4": w * pl.col("gap") ** 2}
    amounts = {_H: share * pl.col("d"), **influences, **by_row}
    units = _units(portfolio, rows.with_columns(**amounts), list(amounts), [_H, *pair])

    sums = _sums(portfolio, units, list(pair), list(by_row))
    return [
        PairedInfluenceSums(
            own=_spread(group, "own" if by_row else "baseline"),
            baseline=_spread(group, "baseline"),
            difference=_spread(group, "difference") if by_row else _NO_SPREAD,
            leverage=Leverage(group["n"], group["H"], group["largest"]),
            disagreement=(group.get("m2", 0) / totals.weight, group.get("m4", 0) / totals.weight),
        )
        for group, totals in zip(sums, portfolio.totals, strict=True)
    ]


def _with_pulls(
    portfolio: Portfolio, rankings: Mapping[Model, Ranking], pair: Mapping[str, ModelGinis]
) -> pl.LazyFrame:
    """Passing the rows from one order to the next keeps their influences side by side."""
    passes: dict[str, Model] = {"d": RESPONSE} | {name: s.model for name, s in pair.items()}
    rows, carry = portfolio.rows, [each.model.column for each in pair.values()]
    carry += [CLUSTER] if portfolio.dataset.is_clustered else []
    # Sorts come before joins, which cut the rows into batches too small to spill.
    for name, model in sorted(passes.items(), key=lambda each: rankings[each[1]].has_few_values):
        carry = [column for column in carry if model is RESPONSE or column != model.column]
        net = f"{name} net" if model is not RESPONSE and len(pair) > 1 else None
        rows = rankings[model].with_row_concordance(rows, name, net, carry)
        carry += [name, net] if net else [name]
    return rows


def _units(
    portfolio: Portfolio, rows: pl.LazyFrame, amounts: Sequence[str], shared: Sequence[str]
) -> pl.LazyFrame:
    """The independent draws: clusters, the identical rows that a line counts, or else the rows."""
    dataset = portfolio.dataset
    if dataset.is_clustered:
        return rows.group_by(*portfolio.group_columns, CLUSTER).agg(pl.col(amounts).sum())
    if not dataset.loaded.options.counts:
        return rows
    copies = pl.col(W) / portfolio.lookup([group.weight_scale for group in portfolio.totals])
    return rows.with_columns(pl.col(shared) / copies, copies.alias(_COPIES))


def _sums(
    portfolio: Portfolio, units: pl.LazyFrame, names: Sequence[str], by_row: Sequence[str]
) -> list[dict[str, float]]:
    h, stretch = pl.col(_H), pl.col("stretch")
    units = units.with_columns(stretch=1 / (1 - h))
    if "own" in names:
        units = units.with_columns(difference=pl.col("own") - pl.col("baseline"))
        names = [*names, "difference"]
    # Each power is the one before it times a column, so that no product is taken twice.
    units = units.with_columns((pl.col(name) ** 2).alias(f"{name} 0") for name in names)
    for step in (1, 2):
        units = units.with_columns(
            (pl.col(f"{name} {step - 1}") * stretch).alias(f"{name} {step}") for name in names
        )
    units = units.with_columns((pl.col(f"{name} 2") ** 2).alias(f"{name} 3") for name in names)
    terms = [
        "H",
        *(f"{name} {step}" for name in names for step in range(len(InfluenceSums._fields))),
    ]
    units, count = units.with_columns(H=h * h), pl.len()
    if _COPIES in units.collect_schema():
        units, count = units.with_columns(pl.col(terms) * pl.col(_COPIES)), pl.col(_COPIES).sum()
    sums = {name: pl.col(name).sum() for name in (*terms, *by_row)}
    return portfolio.aggregate(units, n=count, largest=h.max(), **sums)


def _spread(sums: Mapping[str, float], name: str) -> InfluenceSums:
    return InfluenceSums(*(sums[f"{name} {step}"] for step in range(len(InfluenceSums._fields))))
