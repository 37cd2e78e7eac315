"""Tells totals from rates by the power b in: value ∝ weight^b.

b is the slope of ln(value) on ln(weight). It is near 0 for a rate, near 1 for a total, and near −1
for a rate that was declared as a total, and so was divided by the weight once more. Only positive
values count, and a response adds the slope of its chance to be positive.

A figure that the sample cannot give is NaN, which fails every comparison. That is why some tests
here read `not x > limit`.
"""

import math
from typing import NamedTuple

from gini_cli.columns.selection import RESPONSE
from gini_cli.score.protocol import ColumnStats, SampleStats

# A total has a slope above the first limit, and three standard errors above the second.
_TOTAL_SLOPE = 0.65
_TOTAL_SLOPE_BEYOND_NOISE = 0.45
# The same for a rate that was divided twice, from below.
_DIVIDED_SLOPE = -0.75
_DIVIDED_SLOPE_BEYOND_NOISE = -0.3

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
    def may_be_total(self) -> bool:
        return self.power - 3 * self.se > 0 and not self.is_clearly_no_total

    @property
    def is_like_divided(self) -> bool:
        return self.power < _DIVIDED_SLOPE and self.may_be_divided

    @property
    def may_be_divided(self) -> bool:
        return self.power + 3 * self.se < _DIVIDED_SLOPE_BEYOND_NOISE

    @property
    def is_like_rate(self) -> bool:
        """Whether a column that was given as a total is, once divided, about level."""
        return self.power > _DIVIDED_SLOPE_BEYOND_NOISE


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
