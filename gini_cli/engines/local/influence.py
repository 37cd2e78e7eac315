"""Sums of the rows' influences on a score."""

from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.columns.selection import Model
from gini_cli.engines.local.portfolio import W
from gini_cli.engines.local.ranking import Ranking
from gini_cli.engines.protocol import Scored, Spread, Spreads


def spreads(
    rankings: Mapping[Model | None, Ranking],
    scored: Scored,
    baseline: Scored,
    perfect: Sequence[float],
) -> list[Spreads]:
    """One pass for a model and the baseline."""
    portfolio = rankings[None].portfolio
    pair = {"baseline": baseline} if scored is baseline else {"baseline": baseline, "own": scored}
    # Passing the rows from one order to the next keeps their influences side by side. Sorts come
    # before joins, which cut the rows into batches too small to spill.
    passes = [("d", rankings[None], list[str]())]
    passes += [(name, rankings[each.model], [each.model.column]) for name, each in pair.items()]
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
    if portfolio.dataset.intake.options.counts:
        copies = pl.col(W) / portfolio.lookup([group.weight_scale for group in portfolio.totals])
    squares = {
        name: influence * influence / copies
        for name, influence in zip(Spreads._fields, (own, base, own - base), strict=True)
    }
    terms = squares | {f"{name}4": square * square / copies for name, square in squares.items()}
    return [
        Spreads(*(Spread(group[name], group[f"{name}4"]) for name in Spreads._fields))
        for group in portfolio.sums(rows, **terms)
    ]
