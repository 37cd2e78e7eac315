"""Intervals and tests in closed form, from each row's influence on the score.

docs/uncertainty.md has the simulation behind these formulas, and uses the same symbols. A unit is
a row, or a cluster of rows.

    G   the score
    u   a unit's influence on G
    h   its leverage: its share of the denominator of G, with H = Σh²
    v   u / (1 − h), which is G minus G without that unit, with s² = Σv²
    z   the two-sided normal quantile of the level
    t   Student's quantile of the level, with ν degrees of freedom
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gini_cli.analysis.rounding import rounded
from gini_cli.score.protocol import InfluenceSums, Leverage, OrderedLorenzIndex

# A lone default has h = 1, which a sum of floats can miss.
_WHOLE_LEVERAGE = 1 - 1e-9
# Keeps exp() from overflowing. An interval is the whole range long before this.
_LARGEST_EXPONENT = 600
_BISECTIONS = 64  # enough to reach the last bit of a double
LARGEST_Z = 8.0  # its p-value rounds to 0


class Interval(NamedTuple):
    low: float
    high: float


class Comparison(NamedTuple):
    """The interval of a paired difference, and the two-sided p-value against no difference."""

    interval: Interval
    p_value: float


class Jackknife(NamedTuple):
    """All that a score's interval depends on, beside the score and the level."""

    se: float  # s
    degrees_of_freedom: float  # ν
    leverage: float  # H


class PairedDifference(NamedTuple):
    """A difference Δ between two scores on the same rows, with all that its interval depends on."""

    value: float
    errors: Jackknife | None  # None if some h is 1
    floor: float  # f
    se: float

    def interval_at(self, z: float) -> Interval:
        """Returns Δ ± max(t·s, z·f), or the whole range if some h is 1."""
        if self.errors is None:
            return Interval(-2, 2)
        margin = max(_student_margin(self.errors, z), z * self.floor)
        return Interval(self.value - margin, self.value + margin)


def jackknife(influence: InfluenceSums, leverage: Leverage) -> Jackknife | None:
    """Returns None if some h is 1."""
    if not is_judgeable(leverage):
        return None
    nu = degrees_of_freedom(influence, leverage)
    return Jackknife(math.sqrt(influence.v2), nu, leverage.sum_of_squares)


def standard_error(influence: InfluenceSums) -> float:
    """Returns √Σu²."""
    return math.sqrt(influence.u2)


def is_judgeable(leverage: Leverage) -> bool:
    """Returns False if one unit is in every pair that counts: without it there is no score."""
    return leverage.largest < _WHOLE_LEVERAGE


def delong_error(influence: InfluenceSums, leverage: Leverage) -> float | None:
    """Returns DeLong's standard error √Σ(u² / (1 − h)), or None if some h is 1."""
    if not is_judgeable(leverage):
        return None
    return math.sqrt(influence.uv)


def degrees_of_freedom(influence: InfluenceSums, leverage: Leverage) -> float:
    """Returns ν = min(3s⁴ / Σv⁴, n − 1), for n units.

    s⁴ / Σv⁴ is the number of equally influential units that would carry the variance.
    """
    return _degrees_of_freedom(influence.v2, influence.v4, leverage.units)


def index_interval(index: OrderedLorenzIndex, level: float, limit: float) -> Interval:
    """Returns I ± t·s for an ordered-Lorenz index I, which cannot be further from 0 than `limit`.

    It is that whole range if one unit has all the losses, or all the premium.
    """
    if index.largest_share >= _WHOLE_LEVERAGE or index.units < 2:
        return Interval(-limit, limit)
    nu = _degrees_of_freedom(index.v2, index.v4, index.units)
    margin = _student_quantile(nu, critical_value(level)) * math.sqrt(index.v2)
    return Interval(max(-limit, index.value - margin), min(limit, index.value + margin))


def score_interval(
    gini: float, influence: InfluenceSums, leverage: Leverage, level: float
) -> Interval:
    """Returns the interval of a score. It is the whole range if some h is 1."""
    errors = jackknife(influence, leverage)
    if errors is None:
        return Interval(-1, 1)
    return score_interval_at(gini, errors, critical_value(level))


def score_interval_at(gini: float, errors: Jackknife, z: float) -> Interval:
    """Returns tanh(atanh G ± t·s / (1 − G²)), widened if need be to hold G / (1 + z²H/2).

    A perfect ranking has s = 0 however few its rows, so there only the widening gives a width.
    """
    shrunk_gini = gini / (1 + z * z * errors.leverage / 2)
    ends = [gini, shrunk_gini]
    if abs(rounded(gini)) < 1:
        centre = math.atanh(gini)
        margin = _student_margin(errors, z) / (1 - gini * gini)
        ends += [math.tanh(centre - margin), math.tanh(centre + margin)]
    return Interval(min(ends), max(ends))


def floor_error(leverage: Leverage, disagreement: tuple[float, float]) -> float:
    """Returns the floor f under the error of a difference: f² = min(H·m₂, H²·m₄ / m₂).

    It is what one more claim would do to the difference, on a row where the models disagree.
    `disagreement` is m₂ and m₄: the weighted means of δ² and δ⁴, where δ is how far apart the two
    models rank a row.
    """
    m2, m4 = disagreement
    if m2 == 0:
        return 0.0
    return math.sqrt(min(leverage.sum_of_squares * m2, leverage.sum_of_squares**2 * m4 / m2))


def compare(
    difference: float, influence: InfluenceSums, leverage: Leverage, floor: float, level: float
) -> Comparison:
    """Returns the interval Δ ± max(t·s, z·f) of a paired difference Δ, and its p-value.

    The p-value is 2Φ(−x), where x is the z at which the interval would just reach 0. So it is below
    1 − level exactly when the interval excludes 0.
    """
    errors = jackknife(influence, leverage)
    paired = PairedDifference(difference, errors, floor, standard_error(influence))
    interval = paired.interval_at(critical_value(level))
    if errors is None:
        return Comparison(interval, 1.0)
    z_at_zero = _z_at_which_margin_is(abs(difference), errors, floor)
    return Comparison(interval, 2 * lower_tail(-z_at_zero, 1))


def critical_value(level: float) -> float:
    """Returns the z of a two-sided normal interval: 1.96 for 0.95."""
    return -normal_quantile((1 - level) / 2)


def normal_quantile(probability: float) -> float:
    """Returns Φ⁻¹(probability)."""
    from statistics import NormalDist  # slow to import, and only --ci needs it

    return NormalDist().inv_cdf(probability)


def lower_tail(value: float, se: float) -> float:
    """Returns Φ(value / se): the chance that a normal error with this se is at most the value."""
    if se == 0:
        return float(value >= 0)
    return math.erfc(-value / se / math.sqrt(2)) / 2


def p_limit(level: float) -> float:
    """Returns the p-value below which a one-sided test is significant."""
    return rounded(1 - level)


def is_no_clear_drop(change: float, p_value: float, level: float) -> bool:
    """A score that has not fallen passes at any level."""
    return change >= 0 or p_value >= p_limit(level)


def holm(p_values: Sequence[float]) -> list[float]:
    """Returns Holm's adjustment of m p-values, in the order given.

    The k-th smallest becomes (m − k + 1)·p, but no less than the one before it and at most 1.
    """
    adjusted = list(p_values)
    highest = 0.0
    smallest_first = sorted(range(len(p_values)), key=p_values.__getitem__)
    for smaller_count, index in enumerate(smallest_first):
        highest = max(highest, (len(p_values) - smaller_count) * p_values[index])
        adjusted[index] = rounded(min(1.0, highest))
    return adjusted


def solve(rising: Callable[[float], float], target: float, highest: float) -> float:
    """Returns the least x at which a rising function reaches the target, but at most `highest`."""
    low, high = 0.0, highest
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if rising(middle) < target:
            low = middle
        else:
            high = middle
    return high


def _degrees_of_freedom(v2: float, v4: float, units: float) -> float:
    return min(3 * v2**2 / v4, units - 1) if v4 else units - 1


def _student_margin(errors: Jackknife, z: float) -> float:
    """Returns t·s."""
    return _student_quantile(errors.degrees_of_freedom, z) * errors.se


def _student_quantile(nu: float, z: float) -> float:
    """Returns t, with Wallace's (1959) approximation t² = ν·(exp((z·k)² / ν) − 1)."""
    exponent = min((z * _wallace_factor(nu)) ** 2 / nu, _LARGEST_EXPONENT)
    return math.sqrt(nu * math.expm1(exponent))


def _z_at_which_margin_is(margin: float, errors: Jackknife, floor: float) -> float:
    """Solves max(t·s, z·f) = margin for z.

    That is the smaller of margin / f and √(ν·ln(1 + margin² / (s²ν))) / k.
    """
    if margin == 0:
        return 0.0
    z = math.inf
    if floor > 0:
        z = margin / floor
    if errors.se > 0:
        nu = errors.degrees_of_freedom
        t_squared = margin**2 / errors.se**2
        z = min(z, math.sqrt(nu * math.log1p(t_squared / nu)) / _wallace_factor(nu))
    return z


def _wallace_factor(nu: float) -> float:
    """Returns k = (8ν + 3) / (8ν + 1)."""
    return (8 * nu + 3) / (8 * nu + 1)
