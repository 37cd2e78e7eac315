"""The population stability index: have a model's predictions shifted since the reference?

With a and b as a bin's share of the weight in a period and in the reference,

    PSI = Σ (a − b)·ln(a/b)

It needs no outcomes. docs/trend.md describes the bins and the noise.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gini_cli.analysis.intervals import solve
from gini_cli.analysis.rounding import rounded
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import RECOMPUTATION_NOISE, Grouping
from gini_cli.engines.terms import (
    EdgeBins,
    QuantileBins,
    W,
    maximum,
    minimum,
    square,
    sum_of,
)
from gini_cli.options import DEFAULT_BINS

#: What an empty bin's share counts as, since the logarithm of 0 is infinite.
EMPTY_SHARE = 0.0001
_MOST_VALUES_WITH_OWN_BINS = 20
# A value on an edge goes below it, even if the edge was rounded down in its last digits.
_EDGE_NUDGE = 1e-14
_LARGEST_CHI_SQUARE = 1000.0


class Stability(NamedTuple):
    """One model in one period."""

    psi: float
    noise: float | None  # chance alone gives a PSI of up to this
    has_empty_bin: bool  # one that is empty on just one side


class _Histogram(NamedTuple):
    shares: dict[int, float]  # of the weight, in each bin that is not empty
    sample_size: float


def stability(
    model: Model, reference: Grouping, periods: Grouping, level: float, *, counts: bool
) -> list[Stability]:
    """Compares each group of `periods` with the one group of `reference`.

    `counts` says that a weight is a number of identical rows.
    """
    bins = EdgeBins(model, _edges(model, reference))
    [expected] = _histograms(reference, bins, counts=counts)
    chi_square = chi_square_quantile(level, degrees_of_freedom=len(expected.shares) - 1)
    found = []
    for actual in _histograms(periods, bins, counts=counts):
        psi = 0.0
        for each_bin in sorted(actual.shares.keys() | expected.shares.keys()):
            a = actual.shares.get(each_bin, EMPTY_SHARE)
            b = expected.shares.get(each_bin, EMPTY_SHARE)
            psi += (a - b) * math.log(a / b)
        noise = chi_square * (1 / expected.sample_size + 1 / actual.sample_size)
        has_empty_bin = actual.shares.keys() != expected.shares.keys()
        found.append(Stability(rounded(psi), rounded(noise), has_empty_bin))
    return found


def chi_square_quantile(probability: float, degrees_of_freedom: int) -> float:
    """SciPy has this too, but importing it would take longer than most trends do."""
    if degrees_of_freedom == 0:
        return 0.0
    return solve(
        lambda x: 1 - _chi_square_tail(x, degrees_of_freedom), probability, _LARGEST_CHI_SQUARE
    )


def _chi_square_tail(x: float, degrees_of_freedom: int) -> float:
    """Returns P(χ² > x). Going from k to k + 2 degrees adds (x/2)^(k/2)·exp(−x/2) / Γ(k/2 + 1)."""
    is_odd = degrees_of_freedom % 2
    tail = math.erfc(math.sqrt(x / 2)) if is_odd else 0.0
    for k in range(is_odd, degrees_of_freedom, 2):
        tail += (x / 2) ** (k / 2) * math.exp(-x / 2) / math.gamma(k / 2 + 1)
    return tail


def _histograms(grouping: Grouping, bins: EdgeBins, *, counts: bool) -> list[_Histogram]:
    """The sample size is (Σw)²/Σw², which uneven weights lower, or for counts Σw."""
    shares: list[dict[int, float]] = [{} for _ in grouping.totals]
    sums_of_squares = [0.0] * len(grouping.totals)
    for sums in grouping.sums({"weight": sum_of(W), "squares": sum_of(square(W))}, bins):
        share = sums["weight"] / grouping.totals[sums.group].weight
        if share > 0:
            shares[sums.group][sums.bin] = share
        sums_of_squares[sums.group] += sums["squares"]

    histograms = []
    for group, totals in enumerate(grouping.totals):
        sample_size = totals.total_weight if counts else totals.weight**2 / sums_of_squares[group]
        histograms.append(_Histogram(shares[group], sample_size))
    return histograms


def _edges(model: Model, reference: Grouping) -> list[Any]:
    """Returns the reference's deciles, or for a model of few values the edges between those."""
    highest = {"highest": maximum(model.column)}
    ends = {"lowest": minimum(model.column), **highest}
    deciles = reference.sums(ends, QuantileBins(model, DEFAULT_BINS))
    if sum(decile.ties for decile in deciles) > _MOST_VALUES_WITH_OWN_BINS:
        neighbours = itertools.pairwise(sorted(deciles, key=lambda decile: decile["highest"]))
        return [_just_above(lower["highest"], upper["lowest"]) for lower, upper in neighbours]
    if model.graded:  # the column holds each grade's position, from 1
        return list(range(1, len(model.grades)))
    values = sorted(tie["highest"] for tie in reference.sums(highest, QuantileBins(model, 0)))
    return _edges_around(list(filter(math.isfinite, values)))


def _just_above(value: Any, next_value: Any) -> Any:
    """Returns an edge that keeps a value below it, even if a database computes the value anew."""
    if not isinstance(value, float):
        return value
    edge = value + RECOMPUTATION_NOISE * abs(value)
    return edge if edge < next_value else value


def _edges_around(values: Sequence[Any]) -> list[Any]:
    """Returns edges that send a number to the nearest of these values, or beyond them all."""
    if not values:
        return [0.0]
    if len(values) == 1:
        lowest, highest = -_just_above(-values[0], math.inf), _just_above(values[0], math.inf)
        return [math.nextafter(lowest, -math.inf), highest]
    is_geometric = values[0] > 0
    inner_edges = []
    for low, high in itertools.pairwise(values):
        middle = _step(float(low), float(high), 0.5, is_geometric=is_geometric)
        # No double lies between two very close values, so there the lower is the edge.
        inner_edges.append(middle if float(low) < middle < float(high) else low)
    first = _step(float(values[0]), float(values[1]), -0.5, is_geometric=is_geometric)
    last = _step(float(values[-1]), float(values[-2]), -0.5, is_geometric=is_geometric)
    below_all = math.nextafter(values[0], -math.inf)
    return [min(first, below_all), *inner_edges, max(last, float(values[-1]))]


def _step(start: float, towards: float, share: float, *, is_geometric: bool) -> float:
    """Returns the edge this share of the way from one value towards another."""
    if is_geometric:
        edge = start * (math.pow(towards, share) / math.pow(start, share))
        return edge * (1 + _EDGE_NUDGE)
    edge = start * (1 - share) + towards * share
    return edge + _EDGE_NUDGE * max(abs(start), abs(towards))
