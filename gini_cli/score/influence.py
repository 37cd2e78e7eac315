"""Sums of the rows' influences on a score, from which its standard error is made.

The score is G = C/D, where C is the model's concordance and D that of the response. Let cᵢ and dᵢ
be row i's own concordances in those two orders (see `Ranking.with_row_concordance`). Then

    uᵢ = wᵢ·(cᵢ − G·dᵢ)/D    is the row's influence
    hᵢ = wᵢ·dᵢ/D             is its leverage
    δᵢ = (net(w)ᵢ in the model's order − net(w)ᵢ in the baseline's)/Σw    is their disagreement

A unit is an independent draw: a row, a cluster (with the sums of its rows' u and h) or one of the
identical rows that a line counts. Leaving a unit out moves the score by −v, where v = u/(1 − h).
The answer has Σu², Σu·v, Σv² and Σv⁴ over the units, for each model and for their difference.
"""

import math
from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.columns.selection import CLUSTER, RESPONSE, Model
from gini_cli.score.portfolio import Portfolio
from gini_cli.score.protocol import InfluenceSums, Leverage, ModelGinis, PairedInfluenceSums
from gini_cli.score.ranking import Ranking
from gini_cli.score.terms import W

# The columns of the influence u on each score, and on the first less the second.
_OWN, _BASELINE, _DIFFERENCE = "own", "baseline", "difference"
_LEVERAGE = "leverage"
_COPIES = "copies"  # the number of units that a row stands for
_LORENZ = "lorenz"  # the response's own order
_NO_INFLUENCE = InfluenceSums(0.0, 0.0, 0.0, 0.0)


def influence_sums(
    rankings: Mapping[Model, Ranking],
    own: ModelGinis,
    baseline: ModelGinis,
    perfect: Sequence[float],
) -> list[PairedInfluenceSums]:
    """Returns each group's sums for a model and the baseline, from one pass."""
    portfolio = rankings[RESPONSE].portfolio
    is_paired = own.model != baseline.model
    scores = {_BASELINE: baseline}
    if is_paired:
        scores[_OWN] = own
    rows = _with_row_concordances(portfolio, rankings, scores)

    # D is 0 in a group without a score, whose sums are not used.
    share = pl.col(W) * portfolio.lookup([1 / value if value else 0.0 for value in perfect])
    lorenz_concordance = pl.col(_row_concordance(_LORENZ))
    amounts = {_LEVERAGE: share * lorenz_concordance}
    for name, score in scores.items():
        gini = portfolio.lookup(score.ginis)
        order = _LORENZ if score.model is RESPONSE else name
        amounts[name] = share * (pl.col(_row_concordance(order)) - gini * lorenz_concordance)
    rows = rows.with_columns(**amounts)
    # A sum skips a null, but keeps a NaN.
    balances = {_balance(name): pl.col(name).fill_null(math.nan) for name in scores}
    rows = rows.with_columns(**balances)
    row_terms = list(balances)  # these are summed over the rows, whatever the units are
    if is_paired:
        rows = _with_disagreement(portfolio, rows)
        row_terms += ["delta2", "delta4"]

    units = _units(portfolio, rows, list(amounts), row_terms)
    influences = list(scores)
    if is_paired:
        units = units.with_columns((pl.col(_OWN) - pl.col(_BASELINE)).alias(_DIFFERENCE))
        influences.append(_DIFFERENCE)
    found = _sum_over_units(portfolio, units, influences, row_terms)
    return [
        _answer(sums, totals.weight, is_paired=is_paired)
        for sums, totals in zip(found, portfolio.totals, strict=True)
    ]


def _with_row_concordances(
    portfolio: Portfolio, rankings: Mapping[Model, Ranking], scores: Mapping[str, ModelGinis]
) -> pl.LazyFrame:
    """Returns the rows with their concordance in each order, and for two models their net(w).

    The rows pass from one order to the next, which keeps a row's results side by side.
    """
    orders = {_LORENZ: RESPONSE}
    carry = []
    for name, score in scores.items():
        if score.model is not RESPONSE:
            orders[name] = score.model
            carry.append(score.model.column)
    if portfolio.dataset.is_clustered:
        carry.append(CLUSTER)

    rows = portfolio.rows
    for name in sorted(orders, key=lambda name: _turn(rankings[orders[name]], carry)):
        model = orders[name]
        net_weight = None
        if model is not RESPONSE:
            carry.remove(model.column)  # no later order needs it
            if len(scores) > 1:
                net_weight = _net_weight(name)
        rows = rankings[model].with_row_concordance(rows, _row_concordance(name), carry, net_weight)
        carry.append(_row_concordance(name))
        if net_weight is not None:
            carry.append(net_weight)
    return rows


def _turn(ranking: Ranking, carry: Sequence[str]) -> tuple[bool, bool]:
    """Returns a key that is lower for an order that the rows should pass through earlier.

    An order with few values is joined on, and any other is sorted. The sorts come first, because a
    join cuts the rows into batches too small to spill. Only the very first can use rows that were
    kept in order.
    """
    return ranking.has_few_values, not ranking.is_kept(carry)


def _with_disagreement(portfolio: Portfolio, rows: pl.LazyFrame) -> pl.LazyFrame:
    """Adds w·δ² as delta2 and w·δ⁴ as delta4."""
    total_weight = portfolio.lookup([group.weight for group in portfolio.totals])
    delta = (pl.col(_net_weight(_OWN)) - pl.col(_net_weight(_BASELINE))) / total_weight
    rows = rows.with_columns(delta_squared=delta**2)
    squared = pl.col("delta_squared")
    return rows.with_columns(delta2=pl.col(W) * squared, delta4=pl.col(W) * squared**2)


def _units(
    portfolio: Portfolio, rows: pl.LazyFrame, amounts: Sequence[str], row_terms: Sequence[str]
) -> pl.LazyFrame:
    """Returns the units with their u and h. Under --counts a row stands for _COPIES of them."""
    dataset = portfolio.dataset
    if dataset.is_clustered:
        clusters = rows.group_by(*portfolio.group_columns, CLUSTER)
        return clusters.agg(pl.col(*amounts, *row_terms).sum())
    if dataset.loaded.options.counts:
        copies = pl.col(W) / portfolio.lookup([group.weight_scale for group in portfolio.totals])
        return rows.with_columns(pl.col(amounts) / copies, copies.alias(_COPIES))
    return rows


def _sum_over_units(
    portfolio: Portfolio,
    units: pl.LazyFrame,
    influences: Sequence[str],
    row_terms: Sequence[str],
) -> list[dict[str, float]]:
    """Returns each group's sums, with names such as "own u2" for an influence's."""
    leverage = pl.col(_LEVERAGE)
    units = units.with_columns(jackknife_factor=1 / (1 - leverage), h2=leverage * leverage)
    terms = ["h2"]
    # Each term is made from the column of the one before it, so that no product is taken twice.
    factor = pl.col("jackknife_factor")
    squares, times_factor, times_factor_again, fourth_powers = {}, {}, {}, {}
    for name in influences:
        squares[f"{name} u2"] = pl.col(name) ** 2
        times_factor[f"{name} uv"] = pl.col(f"{name} u2") * factor
        times_factor_again[f"{name} v2"] = pl.col(f"{name} uv") * factor
        fourth_powers[f"{name} v4"] = pl.col(f"{name} v2") ** 2
    for step in (squares, times_factor, times_factor_again, fourth_powers):
        units = units.with_columns(**step)
        terms.extend(step)

    unit_count = pl.len()
    if _COPIES in units.collect_schema():
        units = units.with_columns(pl.col(terms) * pl.col(_COPIES))
        unit_count = pl.col(_COPIES).sum()
    sums = {name: pl.col(name).sum() for name in (*terms, *row_terms)}
    return portfolio.aggregate(units, units=unit_count, largest_h=leverage.max(), **sums)


def _answer(sums: Mapping[str, float], weight: float, *, is_paired: bool) -> PairedInfluenceSums:
    baseline = _influence_sums_of(sums, _BASELINE)
    leverage = Leverage(sums["units"], sums["h2"], sums["largest_h"])
    imbalance = abs(sums[_balance(_BASELINE)])
    if not is_paired:
        return PairedInfluenceSums(
            baseline, baseline, _NO_INFLUENCE, leverage, (0.0, 0.0), imbalance
        )
    return PairedInfluenceSums(
        own=_influence_sums_of(sums, _OWN),
        baseline=baseline,
        difference=_influence_sums_of(sums, _DIFFERENCE),
        leverage=leverage,
        disagreement=(sums["delta2"] / weight, sums["delta4"] / weight),
        imbalance=imbalance + abs(sums[_balance(_OWN)]),
    )


def _influence_sums_of(sums: Mapping[str, float], name: str) -> InfluenceSums:
    return InfluenceSums(
        u2=sums[f"{name} u2"], uv=sums[f"{name} uv"], v2=sums[f"{name} v2"], v4=sums[f"{name} v4"]
    )


def _balance(score: str) -> str:
    return f"{score} balance"


def _row_concordance(order: str) -> str:
    return f"{order} row concordance"


def _net_weight(order: str) -> str:
    return f"{order} net weight"
