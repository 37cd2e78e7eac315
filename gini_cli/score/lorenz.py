"""The response's own concordance, D = Σ wᵢ·wⱼ·(yᵢ − yⱼ) over the pairs with yᵢ > yⱼ.

D is the score's denominator. Sorting every row by y gives it, but two common cases need less:

- A response of two values needs no sort: D = W_low·W_high·(y_high − y_low), where each W is the
  weight of the rows with that value.
- Where most rows have no claim, the rows at the lowest value are merged into one before the sort.
  They are one tie, so D is the same.

The sample only suggests which case holds. The result does not depend on it.
"""

from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import OBS, RESPONSE
from gini_cli.prepare.dataset import SEGMENT
from gini_cli.score.portfolio import Portfolio, Y
from gini_cli.score.protocol import Concordance, Totals
from gini_cli.score.ranking import ranking_by
from gini_cli.score.terms import W


def concordance(portfolio: Portfolio) -> list[Concordance]:
    """Returns D for each group."""
    sample, groups = portfolio.dataset.sample[OBS], portfolio.totals
    # An empty sample has None for its ends.
    at_lowest = int((sample == (sample.min() or 0)).sum())
    at_highest = int((sample == (sample.max() or 0)).sum())
    looks_two_valued = at_lowest + at_highest == sample.len()
    is_worth_merging = 2 * at_lowest >= sample.len() and not portfolio.dataset.is_small
    if not looks_two_valued and not is_worth_merging:
        return ranking_by(portfolio, RESPONSE).concordance

    obs = pl.col(OBS)
    lowest = portfolio.lookup([group.lowest for group in groups])
    terms = {"low_weight": pl.col(W) * (obs == lowest)}
    if looks_two_valued:
        highest = portfolio.lookup([group.highest for group in groups])
        terms["high_weight"] = pl.col(W) * (obs > lowest)
        terms["rows_between"] = (obs > lowest) & (obs < highest)
    found = portfolio.sums(portfolio.rows, **terms)
    if looks_two_valued and not any(sums["rows_between"] for sums in found):
        return [
            _of_two_values(group, sums["low_weight"], sums["high_weight"])
            for group, sums in zip(groups, found, strict=True)
        ]

    low_weights = [sums["low_weight"] for sums in found]
    merged = _with_lowest_merged(portfolio, portfolio.rows.filter(obs > lowest), low_weights)
    return ranking_by(merged, RESPONSE).concordance


def _of_two_values(group: Totals, low_weight: float, high_weight: float) -> Concordance:
    step = group.highest * group.obs_scale - group.lowest * group.obs_scale
    return Concordance(low_weight * high_weight * step, distinct=2 if step else 1)


def _with_lowest_merged(
    portfolio: Portfolio, higher_rows: pl.LazyFrame, low_weights: Sequence[float]
) -> Portfolio:
    """Returns the higher rows, and one row for each group that stands for all its lowest."""
    groups = portfolio.totals
    lowest_rows = pl.LazyFrame(
        {
            SEGMENT: pl.int_range(len(groups), dtype=pl.UInt32, eager=True),
            W: low_weights,
            Y: [group.lowest * group.obs_scale - group.centre for group in groups],
        }
    )
    columns = [*portfolio.group_columns, W, Y]
    rows = pl.concat([higher_rows.select(columns), lowest_rows.select(columns)])
    return portfolio.with_rows(rows)
