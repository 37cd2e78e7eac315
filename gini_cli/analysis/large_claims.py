"""Whether a few large rows carry the response, so that no interval can be trusted.

A sample of heavy-tailed claims may lack the largest ones, and no formula sees a claim that is
absent. The sign of that is in the leverages h: H²/Σh⁴, with H = Σh², is the number of equally large
units that would carry H. docs/uncertainty.md has the measurements behind the limit.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gini_cli.analysis.rounding import rounded
from gini_cli.engines.protocol import Concordance, Engine, Grouping, Leverage
from gini_cli.engines.terms import SCALED_OBS, W, maximum, minimum
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag

FEWEST_LARGE_UNITS = 10


class LargestRow(NamedTuple):
    """The row of a group whose w·y is furthest from 0."""

    amount: float  # w·y, in the user's units
    share: float  # |w·y| over the group's Σ|w·y|


def on_large_claims(engine: Engine, *, has_intervals: bool) -> Iterator[Notice]:
    """Notes a row that carries over a tenth of a long table's total."""
    totals = engine.whole.totals[0]
    if has_intervals or totals.rows < 1000 or not engine.sample_stats.has_many_values:
        return
    [largest] = largest_rows(engine.whole, counts=engine.loaded.options.counts)
    if largest.share > 0.1:
        yield on_whole(largest, "row", "the scores")


def rests_on_large_rows(lorenz: Concordance, leverage: Leverage | None) -> bool:
    """Tells whether H²/Σh⁴ is under the limit. A response of two values has no tail to miss."""
    if leverage is None or lorenz.distinct <= 2 or leverage.sum_of_fourth_powers == 0:
        return False
    return rounded(leverage.sum_of_squares**2 / leverage.sum_of_fourth_powers) < FEWEST_LARGE_UNITS


def largest_rows(grouping: Grouping, *, counts: bool) -> list[LargestRow]:
    """Returns each group's largest row, from one pass. Under `counts` a row has the weight 1."""
    amount = SCALED_OBS if counts else f"{W} * {SCALED_OBS}"
    found = grouping.sums({"highest": maximum(amount), "lowest": minimum(amount)})
    rows = []
    for sums, totals in zip(found, grouping.totals, strict=True):
        scaled_amount = max(sums["highest"], sums["lowest"], key=abs)
        if counts:
            scaled_amount *= totals.weight_scale
        share = abs(scaled_amount) / totals.magnitude if totals.magnitude else 0.0
        rows.append(LargestRow(scaled_amount / totals.weight_scale / totals.obs_scale, share))
    return rows


def on_whole(largest: LargestRow, unit: str, figures: str) -> Notice:
    """Warns of the whole portfolio. `figures` names what is unreliable, as in "intervals"."""
    return Notice(
        Code.FEW_ROWS,
        f"A few large {unit}s dominate the response, so {figures} may understate the noise. "
        f"The largest row, {_amount(largest)}, is {largest.share:.0%} of the total. "
        + _remedy(largest),
    )


def on_groups(largest: Sequence[LargestRow], groups: str, unit: str) -> Notice:
    """Warns of some segments or periods. `groups` counts them all, as in "22 segments"."""
    worst = max(largest, key=lambda row: row.share)
    return Notice(
        Code.FEW_ROWS,
        f"In {len(largest):,} of {groups}, a few large {unit}s dominate the response, so intervals "
        f"there may understate the noise. At worst one row, {_amount(worst)}, is "
        f"{worst.share:.0%} of the total there. " + _remedy(worst),
    )


def _amount(row: LargestRow) -> str:
    if 1000 <= abs(row.amount) < 1e15:
        return f"{row.amount:,.0f}"
    return f"{row.amount:.4g}"


def _remedy(row: LargestRow) -> str:
    if row.amount < 0:  # a cap leaves it as it is
        return "Check that row, or score more data."
    return "Limit large claims with a " + flag("--cap") + " well below that, or score more data."
