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

from gini_cli.columns.selection import CLUSTER, RESPONSE, WEIGHT, Model
from gini_cli.database.buckets import with_buckets
from gini_cli.database.portfolio import M, Portfolio, Y
from gini_cli.database.query import Query
from gini_cli.database.ranking import Ranking
from gini_cli.database.text import ONE, ZERO, flush_to_zero, nan_for_null
from gini_cli.score.protocol import InfluenceSums, Leverage, ModelGinis, PairedInfluenceSums
from gini_cli.score.terms import W

# Anything smaller counts as 0, so that its fourth power does not underflow.
_SMALLEST_INFLUENCE = 1e-60
_SMALLEST_DISAGREEMENT = 1e-25  # whose fourth power is also multiplied by a weight

# The columns of a unit's h, and of its u on each of the two scores.
_UNIT_AMOUNTS = ("leverage", "own", "baseline")
# The columns that are summed over the rows, whatever the units are.
_ROW_TERMS = ("delta2", "delta4", "own_balance", "baseline_balance")


def influence_sums(
    rankings: Mapping[Model, Ranking],
    own: ModelGinis,
    baseline: ModelGinis,
    perfect: Sequence[float],
) -> list[PairedInfluenceSums]:
    """Returns each group's sums for a model and the baseline, from one statement."""
    portfolio = rankings[RESPONSE].portfolio
    rows = _with_row_concordances(portfolio, rankings)
    rows = _with_influences(portfolio, rows, own, baseline, perfect)
    found = _sum_over_units(portfolio, _units(portfolio, rows))
    return [
        PairedInfluenceSums(
            own=_influence_sums_of(sums, "own"),
            baseline=_influence_sums_of(sums, "baseline"),
            difference=_influence_sums_of(sums, "difference"),
            leverage=Leverage(sums["units"], sums["h2"], sums["largest_h"]),
            disagreement=(sums["delta2"] / totals.weight, sums["delta4"] / totals.weight),
            imbalance=abs(sums["own_balance"]) + abs(sums["baseline_balance"]),
        )
        for sums, totals in zip(found, portfolio.totals, strict=True)
    ]


def _with_row_concordances(portfolio: Portfolio, rankings: Mapping[Model, Ranking]) -> Query:
    """Returns the rows with their concordance and their net(w) in each order."""
    cuts = {ranking.key.column: ranking.cuts for ranking in rankings.values()}
    needed = {*portfolio.groups, *cuts, CLUSTER, WEIGHT, W, M, Y}
    columns = [column for column in portfolio.rows.columns if column in needed]
    source = portfolio.rows.select(*columns).shared("rows")
    rows = with_buckets(source, cuts)

    # A heavy tie stays divided among the tasks as its rows happen to lie. So an order without one
    # goes first, and spreads the rows evenly. The response is the likeliest to have large ties.
    def turn(model: Model) -> tuple[bool, bool]:
        return bool(rankings[model].cuts.heavy), model is RESPONSE

    for model in sorted(rankings, key=turn):
        rows = rankings[model].with_row_concordance(
            rows, source, _row_concordance(model), _net_weight(model)
        )
    return rows


def _with_influences(
    portfolio: Portfolio,
    rows: Query,
    own: ModelGinis,
    baseline: ModelGinis,
    perfect: Sequence[float],
) -> Query:
    """Adds each row's h and u, and w·δ² as delta2 and w·δ⁴ as delta4.

    A balance is a copy of u that is NaN if the row has none.
    """
    # D is 0 in a group without a score, whose sums are not used.
    inverse = portfolio.lookup([1 / value if value else 0.0 for value in perfect])
    share = f"{W} * {inverse}"
    lorenz_concordance = _row_concordance(RESPONSE)

    def influence(score: ModelGinis) -> str:
        gini = portfolio.lookup(score.ginis)
        return f"{share} * ({_row_concordance(score.model)} - {gini} * {lorenz_concordance})"

    total_weight = portfolio.lookup([group.weight for group in portfolio.totals])
    delta = f"({_net_weight(own.model)} - {_net_weight(baseline.model)}) / {total_weight}"
    rows = rows.with_columns(
        delta=flush_to_zero(delta, _SMALLEST_DISAGREEMENT),
        leverage=f"{share} * {lorenz_concordance}",
        own=influence(own),
        baseline=influence(baseline),
    ).materialized()
    delta2 = f"{W} * delta * delta"
    return rows.with_columns(
        delta2=delta2,
        delta4=f"{delta2} * delta * delta",
        own_balance=nan_for_null("own"),
        baseline_balance=nan_for_null("baseline"),
    )


def _units(portfolio: Portfolio, rows: Query) -> Query:
    """Returns the units with their u and h. A row of the result stands for `copies` of them."""
    if CLUSTER in rows.columns:
        sums = {name: f"SUM({name})" for name in (*_UNIT_AMOUNTS, *_ROW_TERMS)}
        return rows.grouped([*portfolio.groups, CLUSTER], copies=ONE, **sums)
    if portfolio.dataset.loaded.options.counts:
        per_copy = {name: f"{name} / {WEIGHT}" for name in _UNIT_AMOUNTS}
        return rows.with_columns(copies=WEIGHT, **per_copy)
    return rows.with_columns(copies=ONE)


def _sum_over_units(portfolio: Portfolio, units: Query) -> list[dict[str, float]]:
    """Returns each group's sums, with names such as own_u2 for an influence's."""
    units = units.with_columns(
        jackknife_factor=f"CASE WHEN leverage < 1 THEN 1 / (1 - leverage) ELSE {ZERO} END",
        leverage=flush_to_zero("leverage", _SMALLEST_INFLUENCE),
        own=flush_to_zero("own", _SMALLEST_INFLUENCE),
        baseline=flush_to_zero("baseline", _SMALLEST_INFLUENCE),
        difference=flush_to_zero("own - baseline", _SMALLEST_INFLUENCE),
    ).materialized()
    sums = {
        "units": "SUM(copies)",
        "h2": "SUM(leverage * leverage * copies)",
        "largest_h": "MAX(leverage)",
    }
    for name in _ROW_TERMS:
        sums[name] = f"SUM({name})"
    for name in ("own", "baseline", "difference"):
        u2 = f"{name} * {name}"
        uv = f"{u2} * jackknife_factor"
        v2 = f"({uv} * jackknife_factor)"
        sums[f"{name}_u2"] = f"SUM({u2} * copies)"
        sums[f"{name}_uv"] = f"SUM({uv} * copies)"
        sums[f"{name}_v2"] = f"SUM({v2} * copies)"
        sums[f"{name}_v4"] = f"SUM({v2} * {v2} * copies)"
    found = portfolio.aggregate(units, **sums)
    for group in found:
        for name in sums:
            if group[name] is None:  # no row of the group has an influence
                group[name] = math.nan
    return found


def _influence_sums_of(sums: Mapping[str, float], name: str) -> InfluenceSums:
    return InfluenceSums(
        u2=sums[f"{name}_u2"], uv=sums[f"{name}_uv"], v2=sums[f"{name}_v2"], v4=sums[f"{name}_v4"]
    )


def _row_concordance(model: Model) -> str:
    return f"row_concordance_{model.column}"


def _net_weight(model: Model) -> str:
    return f"net_weight_{model.column}"
