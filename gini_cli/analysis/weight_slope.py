"""The power of the weight that a value follows: 0 for a rate and 1 for a total."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.columns.selection import RESPONSE
from gini_cli.engines.protocol import ColumnStats, SampleStats

_TOTAL_GROWTH = 0.65
_RATE_GROWTH = -0.75  # a total flag divides a rate by the weight once more
# What growth must pass by three standard errors.
_ABOVE_NOISE, _BELOW_NOISE = 0.45, -0.3
_GROWING_CHANCE = 0.4
_PROPORTIONAL_CHANCE = 0.65
_FEW_CLAIMS = 5
_FEWEST_VALUES = 12


class Growth(NamedTuple):
    power: float
    error: float

    @property
    def is_like_total(self) -> bool:
        return self.power > _TOTAL_GROWTH and self.power - 3 * self.error > _ABOVE_NOISE

    @property
    def is_clearly_no_total(self) -> bool:
        return self.power + 2 * self.error < _TOTAL_GROWTH

    def is_divided_twice(self, shape: ColumnStats, other_sides: Sequence[float]) -> bool:
        """A rate can truly fall with the weight, so the level of actual and expected has a say."""
        totals = (shape.as_rate, shape.as_rate_of_rate)
        if not self.power + 3 * self.error < _BELOW_NOISE:
            return False
        if any(settles(other, *totals) for other in other_sides):
            return False
        return self.power < _RATE_GROWTH or any(settles(o, *totals[::-1]) for o in other_sides)


def settles(other_side: float, as_flagged: float, as_suspected: float) -> bool:
    """Whether actual and expected agree as the flags read them, and would not otherwise."""

    def apart(total: float) -> float:
        is_positive = total > 0 and other_side > 0
        return abs(math.log(total) - math.log(other_side)) if is_positive else math.nan

    return apart(as_flagged) < math.log(2) and apart(as_suspected) > math.log(5)


def slope_of(shape: ColumnStats) -> Growth:
    """Of log value on log weight, over the positive values."""
    if shape.positives < _FEWEST_VALUES or not shape.log_weight_variance > 1e-12:
        return Growth(math.nan, math.nan)
    slope = shape.covariance / shape.log_weight_variance
    unexplained = max(0.0, shape.log_value_variance / shape.log_weight_variance - slope * slope)
    return Growth(slope, math.sqrt(unexplained / (shape.positives - 2)))


def response_growth(profile: SampleStats) -> Growth:
    """That of a claim's size, plus that of the chance of a claim."""
    obs = profile.columns[RESPONSE]
    size = slope_of(obs)
    # How far rows with a claim would lean to high weights, if the chance were proportional.
    lean = profile.log_weight_by_weight - profile.log_weight
    if math.isnan(size.power) or not lean > 0:
        return size
    if obs.positives == profile.rows:
        if not profile.whole_weights or profile.log_weight > math.log(_FEW_CLAIMS):
            return size
        # The log of an average of a few skewed claims rises with their number, by about this much.
        scatter = obs.log_value_variance - size.power * obs.covariance
        return size._replace(power=size.power - min(1, scatter / 4))
    chance = (obs.log_weight - profile.log_weight) / lean
    error = math.sqrt(profile.log_weight_variance * (1 / obs.positives - 1 / profile.rows)) / lean
    if chance > max(_GROWING_CHANCE, 3 * error):
        # A chance stops at 1 and short policies have more claims, so it shows only part of this.
        return size._replace(power=size.power + min(1, chance / _PROPORTIONAL_CHANCE))
    return Growth(size.power + chance, math.hypot(size.error, error))
