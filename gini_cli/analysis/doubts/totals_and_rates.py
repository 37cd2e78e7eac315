"""Doubts that a total was given as a rate, or a rate as a total.

The sign is the power b in: value ∝ weight^b, which is the slope of ln(value) on ln(weight). It is
near 0 for a rate, near 1 for a total, and near −1 for a rate that was declared as a total, and so
was divided by the weight once more. But a true rate can vary with the weight too, so the run stops
only if one of these confirms it:

- Actual and expected totals agree under the other reading alone.
- The response counts whole events under the other reading alone.
- The rows are policies with their exposures in years, where no true rate is in proportion to those.

A figure that the sample cannot give is NaN, which fails every comparison and so raises no doubt.
That is why some tests here read `not x > limit`.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gini_cli.analysis.doubts.response import LARGEST_SHARE
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.errors import flag_with_text, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import switch
from gini_cli.score.protocol import ColumnStats, Engine, SampleStats
from gini_cli.score.terms import OBS, UNCAPPED_OBS, W, count_where, number

# A total has a slope above the first limit, and three standard errors above the second. Both are
# under 1, since short policies have more claims than their length suggests.
_TOTAL_SLOPE = 0.65
_TOTAL_SLOPE_BEYOND_NOISE = 0.45
# The same for a rate that was divided twice, from below. The first is nearer to its ideal of −1,
# since for the same reason a true rate often falls with the exposure.
_DIVIDED_SLOPE = -0.75
_DIVIDED_SLOPE_BEYOND_NOISE = -0.3
# The chance of a claim grows with the weight if its own slope is above the first of these. From
# the second on, it is taken as proportional to the weight.
_GROWING_CHANCE_SLOPE = 0.4
_PROPORTIONAL_CHANCE_SLOPE = 0.65
_FEW_CLAIMS = 5  # whole weights that are typically this small may be numbers of claims
_FEWEST_VALUES = 12  # with fewer, the slope's own standard error is too rough to go by
_LEAST_LOG_WEIGHT_VARIANCE = 1e-12  # below this the weights are all equal

# Two totals agree within the first factor, which leaves room for a premium's margin. They disagree
# beyond noise and beyond the second, by which a fair model's level may be off.
_AGREEING_FACTOR = 2
_DISAGREEING_FACTOR = 1.2
_SHARED_SLOPE = 0.5  # a column that leans this far the same way cannot vouch for another

_MOST_CLAIMS_PER_ROW = 100  # whole numbers with a higher mean are amounts, and no claim counts
_NEARLY_WHOLE = 0.01  # a frequency times its exposure misses the count by their rounding
# One value in 50 is that near a whole number by chance, so it takes several, and nearly all.
_FEWEST_WHOLE_EVENTS = 8
_LEAST_SHARE_OF_WHOLE_EVENTS = 0.9

_MOST_EXPECTED_SHARE = 0.9  # no book expects to lose more of its amounts
_LEAST_SPREAD = 0.1  # of ln w. With less, the slope is that of whatever else goes with the weight.
# Exposures in years are seldom above 1, as survey weights are, or as tiny as shares of a sum.
_MOST_ABOVE_A_YEAR = 0.05
_LEAST_MEAN_YEARS = 0.2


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


class _Column(NamedTuple):
    """The response or a prediction, as the options read it and under the other reading."""

    stats: ColumnStats
    slope: WeightSlope
    is_given_as_total: bool

    @property
    def total(self) -> float:
        return self.stats.as_rate

    @property
    def other_total(self) -> float:
        return self.stats.as_rate_of_rate if self.is_given_as_total else self.stats.as_total

    @property
    def looks_misread(self) -> bool:
        return self.slope.is_like_divided if self.is_given_as_total else self.slope.is_like_total

    @property
    def may_be_misread(self) -> bool:
        """A lower bar for the slope, which is enough beside other evidence."""
        return self.slope.may_be_divided if self.is_given_as_total else self.slope.may_be_total


def on_obs_rate(engine: Engine) -> Iterator[Notice]:
    """Doubts a response that was given as a rate, and looks like a total."""
    sample, options = engine.sample_stats, engine.loaded.options
    obs, predictions = _response(engine), _predictions(engine)
    if obs.stats.is_whole_as_total and _are_counts(obs.total, obs.stats) and not obs.stats.is_whole:
        return  # a frequency, which times the exposure gives the claim counts back
    if _is_share_of_amount(engine):
        return
    response, weight = quoted(options.obs), quoted(options.weight)
    cause = f"{response} grows with {weight}"
    is_like_counts = (
        obs.stats.is_whole
        and not sample.is_two_valued
        and _is_mostly_zero(engine)
        and _are_counts(obs.other_total, obs.stats)
    )
    adds_up = _adds_up(engine, obs, predictions)
    if obs.may_be_misread and _adds_up_otherwise(engine, obs, predictions):
        cause, is_sure = f"{cause}, and agrees with the predictions only as a total", True
    elif is_like_counts and obs.may_be_misread and not adds_up:
        cause, is_sure = f"{cause} and has small whole numbers", True
    elif obs.looks_misread and not sample.is_two_valued:
        is_sure = _are_policies(engine) and not adds_up
    elif is_like_counts and _are_years(engine) and not obs.slope.is_clearly_no_total:
        cause, is_sure = f"{response} has only whole numbers while {weight} has fractions", False
    else:
        return
    yield Notice(
        Code.OBS_IS_TOTAL,
        f"{cause}. If it holds totals, such as claim counts or losses, and not rates per unit of "
        f"weight, give {switch('--obs-total')}.",
        _effect(engine, is_sure=is_sure),
    )


def on_obs_total(engine: Engine) -> Iterator[Notice]:
    """Doubts a response that was given with --obs-total, and looks like a rate."""
    options = engine.loaded.options
    obs, predictions = _response(engine), _predictions(engine)
    if obs.stats.is_whole_as_total and _are_counts(obs.total, obs.stats):
        return  # claim counts
    response, weight = quoted(options.obs), quoted(options.weight)
    cause = f"{response} does not grow with {weight}, as a total would"
    if _has_whole_events_as_rate(engine, obs):
        cause, is_sure = f"{response} times {weight} gives whole numbers, as a frequency does", True
    elif obs.may_be_misread and _adds_up_otherwise(engine, obs, predictions):
        cause, is_sure = f"{cause}, and agrees with the predictions only as a rate", True
    elif obs.looks_misread and not _is_cleared(engine, obs, predictions):
        # Policies do not confirm this one: a contract that ends with its claim looks the same.
        is_sure = False
    else:
        return
    yield Notice(
        Code.OBS_IS_RATE,
        f"{cause}. If it is a rate already, per unit of weight, leave {switch('--obs-total')} out.",
        _effect(engine, is_sure=is_sure),
    )


def on_prediction(engine: Engine, model: Model) -> Iterator[Notice]:
    """Doubts a --pred that looks like a total, or a --pred-total that looks like a rate."""
    sample, options = engine.sample_stats, engine.loaded.options
    if not _may_be_mean(engine, model):
        return
    column, obs = _prediction(engine, model), _response(engine)
    if model.pred_total and _is_cleared(engine, column, [obs]):
        return
    # Larger loans may truly default more often. Then the probabilities add up to the defaults.
    if sample.is_two_valued and _adds_up(engine, column, [obs]):
        return
    adds_up_otherwise = (
        column.may_be_misread
        and _adds_up_otherwise(engine, column, [obs])
        and not _may_be_size_of_loan(engine, column)
    )
    if not (adds_up_otherwise or column.looks_misread):
        return

    name, weight = quoted(model.name), quoted(options.weight)
    # A long table has one column for all its models.
    given = (*options.preds, *options.pred_total)[0] if options.model_from else model.name
    if model.pred_total:
        code, reading = Code.PRED_IS_RATE, "rate"
        cause = f"{name} does not grow with {weight}, as a total would"
        remedy = f"If it is a rate already, give it as {flag_with_text('--pred', given)}"
    else:
        code, reading = Code.PRED_IS_TOTAL, "total"
        cause = f"The prediction {name} grows with {weight}"
        as_total = flag_with_text("--pred-total", given)
        remedy = f"If it holds totals, such as expected counts or premiums, give it as {as_total}"
    if adds_up_otherwise:
        cause += f", and agrees with the response only as a {reading}"
    # Where claims do not grow with the exposure, an honest model's totals do not either.
    follows_claims = model.pred_total and obs.may_be_misread and _adds_up(engine, column, [obs])
    is_sure = adds_up_otherwise or (_are_policies(engine) and not follows_claims)
    yield Notice(code, f"{cause}. {remedy}.", _effect(engine, is_sure=is_sure))


def adds_up_only_as_total(engine: Engine) -> bool:
    """Tells whether a response that was given as a rate agrees with a model only as a total."""
    obs = _response(engine)
    return any(
        only_first_agrees(obs.other_total, obs.total, each.total, _noise(engine))
        for each in _predictions(engine)
    )


def only_first_agrees(first: float, second: float, other_side: float, noise: float) -> bool:
    """Tells whether just the first of two readings of a total is near `other_side`.

    The distance is |ln(total / other_side)|, and `noise` is its standard error. The second reading
    must be twice as far as the first. A total that is not positive decides nothing.
    """
    if not (first > 0 and second > 0 and other_side > 0):
        return False
    near = abs(math.log(first) - math.log(other_side))
    far = abs(math.log(second) - math.log(other_side))
    disagrees = far > 3 * noise and far > max(2 * near, math.log(_DISAGREEING_FACTOR))
    return disagrees and near < math.log(_AGREEING_FACTOR)


def _adds_up(engine: Engine, column: _Column, others: Sequence[_Column]) -> bool:
    """Tells whether the column agrees with one of the others only as the options read it."""
    return any(
        only_first_agrees(column.total, column.other_total, other.total, _noise(engine))
        for other in others
    )


def _is_cleared(engine: Engine, column: _Column, others: Sequence[_Column]) -> bool:
    """Tells whether the totals leave no doubt that a rate truly falls with the weight.

    Beside exposures in years they cannot, since a premium's margin is as wide as the gap between
    the two readings.
    """
    return _adds_up(engine, column, others) and not _are_years(engine)


def _adds_up_otherwise(engine: Engine, column: _Column, others: Sequence[_Column]) -> bool:
    """Tells whether the column agrees with the others only under its other reading.

    Where both sides grow with the weight, as a claim flag and its probability do, a model whose
    level is off could agree by chance. So such a side is not asked.
    """
    direction = -1 if column.is_given_as_total else 1
    return not _adds_up(engine, column, others) and any(
        only_first_agrees(column.other_total, column.total, other.total, _noise(engine))
        for other in others
        if not direction * other.slope.power > _SHARED_SLOPE
    )


def _noise(engine: Engine) -> float:
    """Returns the standard error of ln Σw·y, as if the k positive amounts were lognormal.

    With σ² the variance of their logarithms, and n rows, its square is exp(σ²)/k − 1/n.
    """
    sample = engine.sample_stats
    obs = sample.columns[RESPONSE]
    variance = obs.log_value_variance + 2 * obs.covariance + obs.log_weight_variance
    if not variance < math.log(sample.rows):
        return math.inf
    return math.sqrt(max(0.0, math.exp(variance) / obs.positives - 1 / sample.rows))


def _has_whole_events_as_rate(engine: Engine, obs: _Column) -> bool:
    """Tells whether a response under --obs-total has fractions, and times the weight has none.

    Only a column that could be a frequency costs a pass over the rows.
    """
    if obs.slope.is_like_rate or obs.stats.positives < _FEWEST_WHOLE_EVENTS:
        return False
    if not _are_counts(obs.other_total, obs.stats):
        return False
    weight = f"({W} / {number(engine.whole.totals[0].weight_scale)})"
    given = f"({OBS if engine.loaded.options.cap is None else UNCAPPED_OBS} * {weight})"
    events = f"({given} * {weight})"

    def is_whole(value: str) -> str:
        return f"ABS({value} - FLOOR({value} + {number(0.5)})) < {number(_NEARLY_WHOLE)}"

    has_fraction = f"{given} > 0 AND ({given} < {number(0.5)} OR NOT {is_whole(given)})"
    has_events = f"{has_fraction} AND {events} > {number(0.5)} AND {is_whole(events)}"
    terms = {"fractions": count_where(has_fraction), "whole": count_where(has_events)}
    [sums] = engine.whole.sums(terms)
    fewest = max(_FEWEST_WHOLE_EVENTS, _LEAST_SHARE_OF_WHOLE_EVENTS * sums["fractions"])
    return bool(sums["whole"] >= fewest)


def _are_counts(total: float, stats: ColumnStats) -> bool:
    """Tells whether a total, shared among the positive rows, is of the size of claim counts."""
    return stats.positives / 2 < total <= _MOST_CLAIMS_PER_ROW * stats.positives


def _is_mostly_zero(engine: Engine) -> bool:
    sample = engine.sample_stats
    obs = sample.columns[RESPONSE]
    return obs.lowest == 0 and 2 * obs.positives <= sample.rows


def _is_share_of_amount(engine: Engine) -> bool:
    """Tells whether the response is like a default flag or a loss given default, by amount."""
    sample = engine.sample_stats
    return sample.columns[RESPONSE].highest <= LARGEST_SHARE < math.exp(sample.log_weight)


def _may_be_size_of_loan(engine: Engine, column: _Column) -> bool:
    """Tells whether a score could be a loan's term or amount, whose sum means nothing.

    An expected loss has cents, and is less than the amount.
    """
    if column.is_given_as_total or not _is_share_of_amount(engine):
        return False
    mean_score = column.other_total / engine.sample_stats.rows
    return column.stats.is_whole or mean_score > _MOST_EXPECTED_SHARE * _mean_weight(engine)


def _are_years(engine: Engine) -> bool:
    is_seldom_above = engine.sample_stats.heavy_share <= _MOST_ABOVE_A_YEAR
    return is_seldom_above and _mean_weight(engine) >= _LEAST_MEAN_YEARS


def _are_policies(engine: Engine) -> bool:
    """A claim flag does not count, since its probability rightly grows with the exposure."""
    return _are_years(engine) and _is_mostly_zero(engine) and not engine.sample_stats.is_two_valued


def _mean_weight(engine: Engine) -> float:
    totals = engine.whole.totals[0]
    return totals.total_weight / totals.rows


def _effect(engine: Engine, *, is_sure: bool) -> Effect:
    weights_vary = engine.sample_stats.log_weight_variance >= _LEAST_SPREAD**2
    return Effect.STOP if is_sure and weights_vary else Effect.STRICT


def _may_be_mean(engine: Engine, model: Model) -> bool:
    return not model.graded and engine.sample_stats.columns[model].lowest >= 0


def _response(engine: Engine) -> _Column:
    sample = engine.sample_stats
    return _Column(
        sample.columns[RESPONSE], response_slope(sample), engine.loaded.options.obs_total
    )


def _prediction(engine: Engine, model: Model) -> _Column:
    stats = engine.sample_stats.columns[model]
    return _Column(stats, slope_of(stats), model.pred_total)


def _predictions(engine: Engine) -> list[_Column]:
    models = [model for model in engine.loaded.models if _may_be_mean(engine, model)]
    return [_prediction(engine, model) for model in models]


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
