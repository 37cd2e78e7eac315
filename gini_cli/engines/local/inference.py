"""Standard errors in closed form, from each row's influence on the score.

With nᵢ = wᵢ Σⱼ wⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ), dᵢ the same for p = y, and D = Σdᵢ, row i has the
influence uᵢ = 2(nᵢ − Gini·dᵢ)/D. The variance is Σuᵢ², and that of a paired difference is
Σ(uᵢᵃ − uᵢᵇ)². Rows are taken as independent draws. A row that stands for wᵢ identical ones
(--counts) adds uᵢ²/wᵢ.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from gini_cli.engines.local.dataset import Model
from gini_cli.engines.local.portfolio import W
from gini_cli.engines.local.ranking import Ranking


class Scored(NamedTuple):
    model: Model
    ranking: Ranking
    ginis: list[float]  # for each group, unrounded; 0 where undefined


@dataclass(frozen=True)
class Spread:
    se: float
    #: (Σu²)² / Σu⁴: the number of equally influential rows that would carry the variance.
    carrying_rows: float


class Spreads(NamedTuple):
    """For each group."""

    own: list[Spread]
    baseline: list[Spread]
    difference: list[Spread]


def spreads(scored: Scored, baseline: Scored, lorenz: Ranking, perfect: list[float]) -> Spreads:
    """One pass for a model and the baseline. `perfect` is the Lorenz concordance, D/2."""
    portfolio = lorenz.portfolio
    pair = {"baseline": baseline} if scored is baseline else {"baseline": baseline, "own": scored}
    # Passing the rows from one order to the next keeps their influences side by side. Sorts come
    # before joins, which cut the rows into batches too small to spill.
    passes = [("d", lorenz, []), *((n, s.ranking, [s.model.column]) for n, s in pair.items())]
    rows, carry = portfolio.rows, [each.model.column for each in pair.values()]
    for name, ranking, spent in sorted(passes, key=lambda each: each[1].has_few_values):
        carry = [column for column in carry if column not in spent]
        rows = ranking.with_pull(rows, name, carry)
        carry.append(name)

    share = pl.col(W) * portfolio.lookup([1 / value if value else 0.0 for value in perfect])
    rows = rows.with_columns(
        (share * (pl.col(name) - portfolio.lookup(each.ginis) * pl.col("d"))).alias(name)
        for name, each in pair.items()
    )
    own, base = pl.col("own" if "own" in pair else "baseline"), pl.col("baseline")
    copies = pl.lit(1.0)
    if portfolio.dataset.options.counts:
        copies = pl.col(W) / portfolio.lookup([group.weight_scale for group in portfolio.totals])
    squares = {
        name: influence * influence / copies
        for name, influence in zip(Spreads._fields, (own, base, own - base), strict=True)
    }
    terms = squares | {f"{name}4": square * square / copies for name, square in squares.items()}
    sums = portfolio.sums(rows, **terms)
    return Spreads(*([_spread(g[name], g[f"{name}4"]) for g in sums] for name in Spreads._fields))


def _spread(squares: float, fourth_powers: float) -> Spread:
    return Spread(math.sqrt(squares), squares**2 / fourth_powers if fourth_powers else 0.0)


def critical_value(level: float) -> float:
    """The z for a two-sided normal interval."""
    from statistics import NormalDist  # slow to import, and only --ci needs it

    return -NormalDist().inv_cdf((1 - level) / 2)


def lower_tail(value: float, se: float) -> float:
    """The chance that a normal error with this standard error is at most the value."""
    if se == 0:
        return float(value >= 0)
    return math.erfc(-value / se / math.sqrt(2)) / 2
