"""Tells totals from rates by the power b in: value ∝ weight^b.

b is the slope of ln(value) on ln(weight). It is near 0 for a rate, near 1 for a total, and near −1
for a rate that was declared as a total, and so was divided by the weight once more.

A figure that the sample cannot give is NaN, which fails every comparison. That is why some tests
here read `not x > limit`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.columns.selection import RESPONSE
from gini_cli.engines.protocol import ColumnStats, SampleStats

# A total has a slope above the first limit, and three standard errors above the second.
_TOTAL_SLOPE = 0.65
_TOTAL_SLOPE_BEYOND_NOISE = 0.45
# The same for a rate that was divided twice, from below.
_DIVIDED_SLOPE = -0.75
_DIVIDED_SLOPE_BEYOND_NOISE = -0.3

# Actual and expected agree within the first factor, and disagree beyond the second.
_AGREEING_FACTOR = 2
_DISAGREEING_FACTOR = 5

# The chance of a claim grows with the weight if its own slope is above the first of these. From
# the second on, it is taken as proportional to the weight.
_GROWING_CHANCE_SLOPE = 0.4
_PROPORTIONAL_CHANCE_SLOPE = 0.65

_FEW_CLAIMS = 5  # whole weights that are typically this small may be numbers of claims
_FEWEST_VALUES = 12
_LEAST_LOG_WEIGHT_VARIANCE = 1e-12  # below this the weights are all equal


class WeightSlope(NamedTuple):
    """An estimate of the power b, with its standard error."""

    power: float
    se: float

    @property
    def is_like_total(self) -> bool:
        return self.power > _TOTAL_SLOPE and self.power - 3 * self.se > _TOTAL_SLOPE_BEYOND_NOISE

    @property
    def is_clearly_no_total(self) -> bool:
        return self.power + 2 * self.se < _TOTAL_SLOPE

    @property
    def is_clearly_rising(self) -> bool:
        return self.power - 3 * self.se > 0

    @property
    def is_clearly_falling(self) -> bool:
        return self.power + 3 * self.se < _DIVIDED_SLOPE_BEYOND_NOISE


def is_divided_twice(slope: WeightSlope, stats: ColumnStats, other_sides: Sequence[float]) -> bool:
    """Returns whether a column that was declared as a total seems to have been a rate already.

    A rate can truly fall with the weight, so the slope does not decide alone. The column's total
    is also compared with `other_sides`: the expected totals if it is the response, and the actual
    total if it is a prediction.
    """
    if not slope.is_clearly_falling:
        return False
    as_declared, as_suspected = stats.as_rate, stats.as_rate_of_rate
    for other_side in other_sides:
        if only_first_agrees(as_declared, as_suspected, other_side=other_side):
            return False
    for other_side in other_sides:
        if only_first_agrees(as_suspected, as_declared, other_side=other_side):
            return True
    return slope.power < _DIVIDED_SLOPE


def only_first_agrees(first: float, second: float, *, other_side: float) -> bool:
    """Returns whether just the first of two readings of a total is near `other_side`.

    The distance is |ln(total / other_side)|. A total that is not positive decides nothing.
    """
    if not (first > 0 and second > 0 and other_side > 0):
        return False
    first_distance = abs(math.log(first) - math.log(other_side))
    second_distance = abs(math.log(second) - math.log(other_side))
    first_agrees = first_distance < math.log(_AGREEING_FACTOR)
    return first_agrees and second_distance > math.log(_DISAGREEING_FACTOR)


def slope_of(stats: ColumnStats) -> WeightSlope:
    """Returns the least-squares slope of ln v on ln w, over the n rows whose value v is positive.

    b = cov(ln v, ln w) / var(ln w)
    se² = (var(ln v) / var(ln w) − b²) / (n − 2)
    """
    weights_vary = stats.log_weight_variance > _LEAST_LOG_WEIGHT_VARIANCE
    if stats.positives < _FEWEST_VALUES or not weights_vary:
        return WeightSlope(math.nan, math.nan)
    slope = stats.covariance / stats.log_weight_variance
    unexplained = max(0.0, stats.log_value_variance / stats.log_weight_variance - slope * slope)
    return WeightSlope(slope, math.sqrt(unexplained / (stats.positives - 2)))


def response_slope(sample: SampleStats) -> WeightSlope:
    """Returns the slope of the response: that of a claim's size plus that of a claim's chance.

    The chance's slope c shows in how far the k rows with a claim, of n, lean to high weights. If
    the chance were proportional to w, their mean of ln w would be above that of all rows by

        L = Σw·ln w / Σw − mean(ln w).

    So c = (mean(ln w | claim) − mean(ln w)) / L, with se = √(var(ln w)·(1/k − 1/n)) / L.
    """
    obs = sample.columns[RESPONSE]
    size = slope_of(obs)
    proportional_shift = sample.log_weight_by_weight - sample.log_weight  # L
    if math.isnan(size.power) or not proportional_shift > 0:
        return size
    if obs.positives == sample.rows:
        return _without_effect_of_averaging(size, sample)

    chance_slope = (obs.log_weight - sample.log_weight) / proportional_shift
    shift_variance = sample.log_weight_variance * (1 / obs.positives - 1 / sample.rows)
    chance_se = math.sqrt(shift_variance) / proportional_shift
    if chance_slope > max(_GROWING_CHANCE_SLOPE, 3 * chance_se):
        # A chance stops at 1, and short policies have more claims than their length suggests. So
        # a true total shows a c well below 1, which is scaled up here.
        scaled_slope = min(1, chance_slope / _PROPORTIONAL_CHANCE_SLOPE)
        return WeightSlope(size.power + scaled_slope, size.se)
    return WeightSlope(size.power + chance_slope, math.hypot(size.se, chance_se))


def _without_effect_of_averaging(size: WeightSlope, sample: SampleStats) -> WeightSlope:
    """Lowers the slope of what may be a severity: the mean of w claims, where w is small.

    The log of a mean of a few skewed claims rises with their number, though the mean is a rate.
    That adds about σ²/4 to the slope, where σ² = var(ln v) − b·cov(ln v, ln w) is the variance
    around the fitted line.
    """
    if not sample.whole_weights or sample.log_weight > math.log(_FEW_CLAIMS):
        return size
    obs = sample.columns[RESPONSE]
    residual_variance = obs.log_value_variance - size.power * obs.covariance
    return WeightSlope(size.power - min(1, residual_variance / 4), size.se)
