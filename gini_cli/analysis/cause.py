"""Why has a score dropped? Even a true model scores less once its predictions are more alike.

So both periods' outcomes are put on one mix of predictions, the later period's. The bins are the
reference's. With c as a bin's share of that mix, m as its mean response and V as that mean's
variance, each period has a separation S with the variance σ²:

    rₖ = 2(c₁ + … + cₖ) − cₖ − 1      μ = Σcm      S = Σcmr/μ      σ² = Σ(c(r − S)/μ)²·V

S is twice the area between the diagonal and the curve of the bins. If it has fallen too, the mix
does not explain the drop. docs/reference/simulations.md says how often each cause is named.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gini_cli.analysis.intervals import lower_tail, p_limit
from gini_cli.analysis.rounding import rounded
from gini_cli.columns.selection import Model
from gini_cli.results.monitoring import Cause
from gini_cli.score.protocol import Engine, Totals
from gini_cli.score.terms import (
    SCALED_OBS,
    EdgeBins,
    QuantileBins,
    Sums,
    Term,
    W,
    maximum,
    minimum,
    sum_of,
    sum_of_squares,
    weighted_sum,
)

_FEWEST_BINS, _MOST_BINS = 5, 50
_ROWS_PER_BIN = 20
# The mix also narrows within each bin, which takes up to this share off a sound model's S.
_TOLERANCE = 0.02
# Two mixes with less of their weight in common cannot stand in for each other.
_LEAST_OVERLAP = 0.5


class Bin(NamedTuple):
    """One bin in one period. The defaults are those of an empty one."""

    share: float = 0.0  # of the period's weight
    mean: float = 0.0  # of the response, in any unit that the period's bins share
    variance: float = 0.0  # of that mean
    has_several_predictions: bool = False  # known only in the reference


class Separation(NamedTuple):
    """S in the reference and in the later period, and the p-value for a fall."""

    old: float
    new: float
    p_value: float


class CauseFinder:
    """Explains drops from one reference. It reads no row until it is asked about one."""

    def __init__(self, engine: Engine, reference: Sequence[int], level: float) -> None:
        self._engine = engine
        self._reference = reference
        self._level = level
        # One pass bins all periods, so a model that stays down for years costs no more.
        self._binned: dict[tuple[Model, int], tuple[list[Bin], list[list[Bin]]]] = {}

    def cause(self, model: Model, period: int) -> Cause | None:
        """Takes a period whose score has dropped significantly. Returns None if it cannot tell."""
        old, new = self.bins(model, period)
        found = separation(old, new)
        if found is None:
            return None
        if found.p_value < p_limit(self._level):
            return "model"
        return "predictions" if _spread(new) < _spread(old) else None

    def bins(self, model: Model, period: int) -> tuple[list[Bin], list[Bin]]:
        """Returns the bins of the reference and of the period, from the lowest risk up."""
        loaded = self._engine.loaded
        rows = {
            each: totals.total_weight if loaded.options.counts else totals.rows
            for each, totals in zip(
                loaded.scored_periods, self._engine.by_period.totals, strict=True
            )
        }
        fewest = min(rows[period], sum(rows.get(each, 0) for each in self._reference))
        count = min(_MOST_BINS, max(_FEWEST_BINS, int(fewest // _ROWS_PER_BIN)))
        if (model, count) not in self._binned:
            self._binned[model, count] = self._bin_all_periods(model, count)
        old, by_period = self._binned[model, count]
        return old, by_period[loaded.scored_periods.index(period)]

    def _bin_all_periods(self, model: Model, count: int) -> tuple[list[Bin], list[list[Bin]]]:
        engine, counts = self._engine, self._engine.loaded.options.counts
        engine.monitor.stage(f"Finding why {model.name} has dropped")
        scored = [each for each in self._reference if each in engine.loaded.scored_periods]
        reference, terms = engine.in_periods(scored).whole, _terms(counts=counts)
        ends = {"lowest": minimum(model.column), "highest": maximum(model.column)}
        quantiles = reference.sums(terms | ends, QuantileBins(model, count))
        old = [
            _bin(sums, reference.totals[0], counts=counts)._replace(
                has_several_predictions=sums["lowest"] != sums["highest"]
            )
            for sums in quantiles
        ]

        rising = quantiles[::-1] if model.reversed else quantiles
        edges = [_halfway(a["highest"], b["lowest"]) for a, b in itertools.pairwise(rising)]
        totals = engine.by_period.totals
        by_period = [[Bin()] * len(old) for _ in totals]
        for sums in engine.by_period.sums(terms, EdgeBins(model, edges)):
            place = len(edges) - sums.bin if model.reversed else sums.bin
            by_period[sums.group][place] = _bin(sums, totals[sums.group], counts=counts)
        return old, by_period


def _halfway(low: Any, high: Any) -> Any:
    """No double lies between two very close values, so there the lower is the edge."""
    middle = float(low) / 2 + float(high) / 2
    return middle if float(low) < middle < float(high) else low


def _terms(*, counts: bool) -> dict[str, Term]:
    """Asks for Σw and Σwy, and for the parts of Σw²(y − m)², since m is not yet known.

    Counted rows each have the weight 1, so there a line has w in place of w².
    """
    terms = {"w": sum_of(W), "wy": weighted_sum(SCALED_OBS)}
    if counts:
        squares = weighted_sum(f"{SCALED_OBS} * {SCALED_OBS}")
        return terms | {"w2": terms["w"], "w2y": terms["wy"], "w2y2": squares}
    return terms | {
        "w2": sum_of_squares(W),
        "w2y": weighted_sum(f"{W} * {SCALED_OBS}"),
        "w2y2": sum_of_squares(f"{W} * {SCALED_OBS}"),
    }


def _bin(sums: Sums, totals: Totals, *, counts: bool) -> Bin:
    weight = sums["w"]
    if not weight:  # its rows are so light that the scaling has left nothing of them
        return Bin()
    mean = sums["wy"] / weight
    squares = max(0.0, sums["w2y2"] - 2 * mean * sums["w2y"] + mean**2 * sums["w2"])
    if counts:
        squares *= totals.weight_scale
    return Bin(weight / totals.weight, mean, squares / weight / weight)


def separation(old: Sequence[Bin], new: Sequence[Bin]) -> Separation | None:
    """Compares both periods' outcomes on the later mix. Returns None if that cannot be done."""
    overlap = sum(min(a.share, b.share) for a, b in zip(old, new, strict=True))
    mix = [each.share for each in new]
    # An outer bin is wide. If it has drained, the rows left in it are milder than the reference's.
    for end in (0, -1):
        if old[end].has_several_predictions and rounded(mix[end] - old[end].share / 2) < 0:
            mix[end] = 0.0
    if rounded(overlap) < _LEAST_OVERLAP or sum(share > 0 for share in mix) < 2:
        return None
    total = sum(mix)
    mix = [share / total for share in mix]
    before, after = _on_mix(old, mix), _on_mix(new, mix)
    if before is None or after is None:
        return None
    (s_old, variance_old), (s_new, variance_new) = before, after
    change = s_new - s_old + _TOLERANCE * abs(s_old)
    return Separation(s_old, s_new, lower_tail(change, math.sqrt(variance_old + variance_new)))


def _on_mix(bins: Sequence[Bin], mix: Sequence[float]) -> tuple[float, float] | None:
    """Returns S and σ², or None if the mean response is not positive."""
    ranks = [2 * total - c - 1 for total, c in zip(itertools.accumulate(mix), mix, strict=True)]
    parts = list(zip(mix, ranks, bins, strict=True))
    mean = sum(c * each.mean for c, _, each in parts)
    if mean <= 0:
        return None
    s = sum(c * each.mean * r for c, r, each in parts) / mean
    return s, sum((c * (r - s) / mean) ** 2 * each.variance for c, r, each in parts)


def _spread(bins: Sequence[Bin]) -> float:
    """Returns the weighted standard deviation of the bins' numbers, as a share of their count."""
    mean = sum(number * each.share for number, each in enumerate(bins))
    variance = sum((number - mean) ** 2 * each.share for number, each in enumerate(bins))
    return rounded(math.sqrt(variance) / len(bins))
