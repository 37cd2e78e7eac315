"""Intervals and tests in closed form, from each row's influence on the score.

docs/uncertainty.md has the formulas and the simulation behind them. The names here are its own:
u is a unit's influence, h its share of the denominator, and v = u/(1 − h) what leaving it out
would change.
"""

import math
from typing import NamedTuple

from gini_cli.analysis.rounding import rounded
from gini_cli.engines.protocol import InfluenceSums, Leverage

# A lone default has h = 1, which a sum of floats can miss.
_WHOLE_LEVERAGE = 1 - 1e-9
_LARGEST_EXPONENT = 600


class Interval(NamedTuple):
    low: float
    high: float


class Comparison(NamedTuple):
    interval: Interval
    p_value: float


def standard_error(spread: InfluenceSums) -> float:
    return math.sqrt(spread.u2)


def is_judgeable(leverage: Leverage) -> bool:
    """False if one unit takes part in every pair that counts: without it there is no score."""
    return leverage.largest < _WHOLE_LEVERAGE


def delong_error(spread: InfluenceSums, leverage: Leverage) -> float | None:
    return math.sqrt(spread.uv) if is_judgeable(leverage) else None


def degrees_of_freedom(spread: InfluenceSums, leverage: Leverage) -> float:
    """ν: three times the number of equally influential units that would carry the variance."""
    return min(3 * spread.v2**2 / spread.v4 if spread.v4 else math.inf, leverage.units - 1)


def score_interval(
    gini: float, spread: InfluenceSums, leverage: Leverage, level: float
) -> Interval:
    """tanh(atanh G ± t·s/(1 − G²)), widened if need be to hold G/(1 + z²H/2)."""
    if not is_judgeable(leverage):
        return Interval(-1, 1)
    z = critical_value(level)
    ends = [gini, gini / (1 + z * z * leverage.sum_of_squares / 2)]
    if abs(rounded(gini)) < 1:
        reach = _student_margin(spread, leverage, z) / (1 - gini * gini)
        ends += [math.tanh(math.atanh(gini) + step) for step in (-reach, reach)]
    return Interval(min(ends), max(ends))


def floor_error(leverage: Leverage, disagreement: tuple[float, float]) -> float:
    """f: what one more claim would do to a difference, on a row where the models disagree."""
    m2, m4 = disagreement
    return (
        math.sqrt(min(leverage.sum_of_squares * m2, leverage.sum_of_squares**2 * m4 / m2))
        if m2
        else 0.0
    )


def compare(
    difference: float, spread: InfluenceSums, leverage: Leverage, floor: float, level: float
) -> Comparison:
    """Δ ± max(t·s, z·f), and the p-value that is below 1 − level just when that excludes 0."""
    if not is_judgeable(leverage):
        return Comparison(Interval(-2, 2), 1.0)
    z, nu = critical_value(level), degrees_of_freedom(spread, leverage)
    margin = max(_student_margin(spread, leverage, z), z * floor)
    deviates = [abs(difference) / floor if floor else math.inf if difference else 0.0]
    if spread.v2:
        deviates.append(math.sqrt(nu * math.log1p(difference**2 / spread.v2 / nu)) / _wallace(nu))
    interval = Interval(difference - margin, difference + margin)
    return Comparison(interval, 2 * lower_tail(-min(deviates), 1))


def critical_value(level: float) -> float:
    """The z for a two-sided normal interval."""
    return -normal_quantile((1 - level) / 2)


def normal_quantile(chance: float) -> float:
    from statistics import NormalDist  # slow to import, and only --ci needs it

    return NormalDist().inv_cdf(chance)


def lower_tail(value: float, se: float) -> float:
    """The chance that a normal error with this standard error is at most the value."""
    if se == 0:
        return float(value >= 0)
    return math.erfc(-value / se / math.sqrt(2)) / 2


def _student_margin(spread: InfluenceSums, leverage: Leverage, z: float) -> float:
    """t·s, with Wallace's (1959) approximation of Student's quantile."""
    nu = degrees_of_freedom(spread, leverage)
    exponent = min((z * _wallace(nu)) ** 2 / nu, _LARGEST_EXPONENT)
    return math.sqrt(nu * math.expm1(exponent) * spread.v2)


def _wallace(nu: float) -> float:
    return (8 * nu + 3) / (8 * nu + 1)
