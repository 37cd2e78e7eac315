"""Intervals and tests in closed form, from each row's influence on the score.

docs/reference/method.md has these formulas, with the same symbols. A unit is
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


class Jackknife(NamedTuple):
    """All that a score's interval depends on, beside the score and the level."""

    se: float  # s
    degrees_of_freedom: float  # ν
    leverage: float  # H


class Statistic(NamedTuple):
    """A score, or the difference Δ between two scores on the same rows, with its errors.

    If some h is 1, there is no score without that unit. Then only `se` is known, and the interval
    is the whole range.
    """

    value: float
    se: float  # √Σu²
    se_delong: float | None  # √Σ(u² / (1 − h))
    jackknife: Jackknife | None
    floor: float | None  # f, which only a difference has

    @classmethod
    def of(
        cls, value: float, influence: InfluenceSums, leverage: Leverage, floor: float | None = None
    ) -> "Statistic":
        se = math.sqrt(influence.u2)
        if not is_judgeable(leverage):
            return cls(value, se, None, None, floor)
        nu = _degrees_of_freedom(influence.v2, influence.v4, leverage.units)
        jackknife = Jackknife(math.sqrt(influence.v2), nu, leverage.sum_of_squares)
        return cls(value, se, math.sqrt(influence.uv), jackknife, floor)

    @property
    def effective_rows(self) -> float:
        """ν/3: the number of equally influential units that would carry the variance."""
        return 0.0 if self.jackknife is None else self.jackknife.degrees_of_freedom / 3

    def interval_at(self, z: float) -> Interval:
        """Returns the interval of the score, or for a difference Δ ± max(t·s, z·f)."""
        if self.jackknife is None:
            return Interval(-1, 1) if self.floor is None else Interval(-2, 2)
        if self.floor is None:
            return score_interval_at(self.value, self.jackknife, z)
        s, nu, _ = self.jackknife
        margin = max(_student_quantile(nu, z) * s, z * self.floor)
        return Interval(self.value - margin, self.value + margin)

    def z_at_zero(self) -> float:
        """Returns the z at which the interval of a difference would just reach 0.

        That is the smaller of |Δ| / f and √(ν·ln(1 + Δ² / (s²ν))) / k.
        """
        if self.jackknife is None:
            return 0.0
        s, nu, _ = self.jackknife
        z = abs(self.value) / self.floor if self.floor else math.inf
        if s > 0:
            t_squared = self.value**2 / s**2
            z = min(z, math.sqrt(nu * math.log1p(t_squared / nu)) / _wallace_factor(nu))
        return z


class MeanOfFolds(NamedTuple):
    """The mean of a statistic over K folds. It answers the same questions as one of them."""

    folds: Sequence[Statistic]
    are_independent: bool

    @property
    def value(self) -> float:
        return mean([fold.value for fold in self.folds])

    @property
    def se(self) -> float:
        return self._error_of_mean([fold.se for fold in self.folds])

    @property
    def se_delong(self) -> float | None:
        errors = [fold.se_delong for fold in self.folds if fold.se_delong is not None]
        return self._error_of_mean(errors) if len(errors) == len(self.folds) else None

    def interval_at(self, z: float) -> Interval:
        """Combines how far the folds' own intervals reach below and above their values."""
        below, above = [], []
        for fold in self.folds:
            low, high = fold.interval_at(z)
            below.append(fold.value - low)
            above.append(high - fold.value)
        centre = self.value
        return Interval(centre - self._error_of_mean(below), centre + self._error_of_mean(above))

    def z_at_zero(self) -> float:
        centre = self.value

        def reach_towards_zero(z: float) -> float:
            low, high = self.interval_at(z)
            return centre - low if centre > 0 else high - centre

        return solve(reach_towards_zero, abs(centre), LARGEST_Z)

    def _error_of_mean(self, errors: Sequence[float]) -> float:
        """Returns √(Σe²)/K for independent folds, and else Σe/K, which no correlation exceeds."""
        return math.hypot(*errors) / len(errors) if self.are_independent else mean(errors)


def score_interval_at(gini: float, errors: Jackknife, z: float) -> Interval:
    """Returns tanh(atanh G ± t·s / (1 − G²)), widened if need be to hold G / (1 + z²H/2).

    A perfect ranking has s = 0 however few its rows, so there only the widening gives a width.
    """
    shrunk_gini = gini / (1 + z * z * errors.leverage / 2)
    ends = [gini, shrunk_gini]
    if abs(rounded(gini)) < 1:
        centre = math.atanh(gini)
        margin = _student_quantile(errors.degrees_of_freedom, z) * errors.se / (1 - gini * gini)
        ends += [math.tanh(centre - margin), math.tanh(centre + margin)]
    return Interval(min(ends), max(ends))


def index_interval(index: OrderedLorenzIndex, level: float, limit: float) -> Interval:
    """Returns I ± t·s for an ordered-Lorenz index I, which cannot be further from 0 than `limit`.

    It is that whole range if one unit has all the losses, or all the premium.
    """
    if index.largest_share >= _WHOLE_LEVERAGE or index.units < 2:
        return Interval(-limit, limit)
    nu = _degrees_of_freedom(index.v2, index.v4, index.units)
    margin = _student_quantile(nu, critical_value(level)) * math.sqrt(index.v2)
    return Interval(max(-limit, index.value - margin), min(limit, index.value + margin))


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


def is_judgeable(leverage: Leverage) -> bool:
    """Returns False if one unit is in every pair that counts: without it there is no score."""
    return leverage.largest < _WHOLE_LEVERAGE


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


def mean(values: Sequence[float]) -> float:
    return math.fsum(value / len(values) for value in values)


def _degrees_of_freedom(v2: float, v4: float, units: float) -> float:
    """Returns ν = min(3s⁴ / Σv⁴, n − 1), for n units."""
    return min(3 * v2**2 / v4, units - 1) if v4 else units - 1


def _student_quantile(nu: float, z: float) -> float:
    """Returns t, with Wallace's (1959) approximation t² = ν·(exp((z·k)² / ν) − 1)."""
    exponent = min((z * _wallace_factor(nu)) ** 2 / nu, _LARGEST_EXPONENT)
    return math.sqrt(nu * math.expm1(exponent))


def _wallace_factor(nu: float) -> float:
    """Returns k = (8ν + 3) / (8ν + 1)."""
    return (8 * nu + 3) / (8 * nu + 1)
