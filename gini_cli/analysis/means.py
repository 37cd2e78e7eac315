"""Which predictions are means of the response: only those have a level, or a ratio to another."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gini_cli.analysis.deviance import POSITIVE
from gini_cli.analysis.summary import advice_for_labels
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.score.protocol import Engine, Totals, unit_scale
from gini_cli.score.terms import count_where, maximum, minimum, number, prediction, weighted_sum

# A prediction whose total is off by more than this factor is on another scale.
_OTHER_SCALE_FACTOR = 10
# A linear model predicts a few means below 0. Log-odds and standardised scores have far more there.
_MOST_NEGATIVE_SHARE = 0.1


class PredictionRange(NamedTuple):
    lowest: float
    highest: float
    negative_share: float = 0.0  # of Σw·|p|, the part that the predictions below 0 have

    @property
    def largest(self) -> float:
        return max(-self.lowest, self.highest)


def ranges_of(engine: Engine) -> dict[Model, PredictionRange]:
    """Returns each model's lowest and highest prediction, from one pass over the rows."""
    terms = {}
    for model in engine.loaded.models:
        terms[f"lowest {model.column}"] = minimum(prediction(model))
        terms[f"highest {model.column}"] = maximum(prediction(model))
    [sums] = engine.whole.sums(terms)
    ranges = {}
    for model in engine.loaded.models:
        values = PredictionRange(sums[f"lowest {model.column}"], sums[f"highest {model.column}"])
        if values.lowest < 0:
            values = values._replace(negative_share=_negative_share(engine, model, values))
        ranges[model] = values
    return ranges


def _negative_share(engine: Engine, model: Model, values: PredictionRange) -> float:
    """Takes another pass, which few models need."""
    if values.highest <= 0 or values.largest == math.inf:
        return 1.0
    scaled = f"{prediction(model)} * {number(unit_scale(values.largest))}"
    [sums] = engine.whole.sums({"net": weighted_sum(scaled), "all": weighted_sum(f"ABS({scaled})")})
    return float(1 - sums["net"] / sums["all"]) / 2


def why_no_mean(model: Model, values: PredictionRange) -> str | None:
    """Says what a prediction is if it is no mean, in words that follow its name."""
    if model.graded:
        return "is a grade"
    if model.reversed:
        return "is a reversed score"
    if values.largest == math.inf:
        return "has infinite values"
    if values.negative_share > _MOST_NEGATIVE_SHARE:
        return "has negative values"
    if values.highest == 0:
        return "is 0 throughout"
    return None


def _is_on_scale(observed: float, predicted: float, *, is_a_share: bool) -> bool:
    """Tells a mean from numbered grades, scorecard points, or a frequency against amounts.

    The two figures are overall rates, and `is_a_share` says that no response is above 1.
    """
    if is_a_share and predicted > 1:
        return False
    return predicted / _OTHER_SCALE_FACTOR <= observed <= predicted * _OTHER_SCALE_FACTOR


def why_no_means_on_scale(engine: Engine) -> dict[str, str]:
    """Says of each model that is no mean of the response what it is, in words after its name."""
    ranges = ranges_of(engine)
    reasons = {model: why_no_mean(model, values) for model, values in ranges.items()}
    candidates = [model for model, reason in reasons.items() if reason is None]
    if candidates:
        totals = engine.whole.totals[0]
        terms = {model.column: weighted_sum(prediction(model)) for model in candidates}
        [sums] = engine.whole.sums(terms)
        for model in candidates:
            predicted = sums[model.column] / totals.weight
            if not _is_on_scale(totals.mean_obs, predicted, is_a_share=totals.highest <= 1):
                reasons[model] = (
                    f"is on another scale than the response, with a mean of {predicted:,.4g} "
                    f"against {totals.mean_obs:,.4g}"
                )
    return {model.name: reason for model, reason in reasons.items() if reason is not None}


def why_no_ratio(engine: Engine, models: Sequence[Model]) -> str | None:
    """Says why one of these models cannot be divided by another, or returns None if each can.

    The reason is worded to follow "needs", and has no full stop.
    """
    terms = {model.column: count_where(POSITIVE.excludes(model)) for model in models}
    [not_positive] = engine.whole.sums(terms)
    for model in models:
        count = not_positive[model.column]
        if count:
            problem = f"is zero, negative or infinite in {counted(count, 'row')}"
        elif model.reversed or model.graded:
            problem = "is a reversed score or a grade"
        else:
            continue
        return f"positive predictions to take their ratio, but {quoted(model.name)} {problem}"
    return None


def require_ratio(engine: Engine, models: Sequence[Model], needed_by: str, way_out: str) -> None:
    """Raises GiniError unless each model can be divided by the others, as `needed_by` needs."""
    reason = why_no_ratio(engine, models)
    if reason is not None:
        raise GiniError(f"{needed_by} needs {reason}.", f"Use predicted means, or {way_out}.")


class PeriodRates(NamedTuple):
    """The weighted means of the response and of one model in one period."""

    totals: Totals
    predicted: float
    has_outcomes: bool


def rates_by_period(engine: Engine) -> dict[Model, dict[int, PeriodRates]]:
    """Returns the rates of each model that is a mean, by the period's index.

    A period's predictions are those of its rows with an outcome, or if there are none, all it has.
    """
    has_outcomes = bool(engine.loaded.scored_periods)
    if has_outcomes and advice_for_labels(engine) is not None:
        return {}  # classes such as 1 and 2 have no rate
    ranges = ranges_of(engine.population)
    models = [model for model in ranges if why_no_mean(model, ranges[model]) is None]
    scored = _rates(engine, models, has_outcomes=True) if models and has_outcomes else {}
    found = {}
    for model in models:
        rates = scored.get(model, {})
        observed, predicted = pooled_rates(rates, list(rates))
        if observed is not None and predicted is not None:
            is_a_share = all(each.totals.highest <= 1 for each in rates.values())
            if not _is_on_scale(observed, predicted, is_a_share=is_a_share):
                continue
        if len(rates) < len(engine.loaded.periods):
            rates = _rates(engine.population_of(model), [model], has_outcomes=False)[model] | rates
        found[model] = rates
    return found


def _rates(
    engine: Engine, models: Sequence[Model], *, has_outcomes: bool
) -> dict[Model, dict[int, PeriodRates]]:
    terms = {model.column: weighted_sum(prediction(model)) for model in models}
    rates: dict[Model, dict[int, PeriodRates]] = {model: {} for model in models}
    periods = engine.loaded.scored_periods
    for period, sums in zip(periods, engine.by_period.sums(terms), strict=True):
        totals = engine.by_period.totals[sums.group]
        for model in models:
            predicted = sums[model.column] / totals.weight
            rates[model][period] = PeriodRates(totals, predicted, has_outcomes)
    return rates


def pooled_rates(
    rates: Mapping[int, PeriodRates], periods: Sequence[int]
) -> tuple[float | None, float | None]:
    """Returns the observed and the predicted rate of these periods together, as far as known.

    If some of them have outcomes, only those count.
    """
    known = [rates[period] for period in periods if period in rates]
    scored = [each for each in known if each.has_outcomes]
    if not known:
        return None, None
    common_scale = min(each.totals.weight_scale for each in scored or known)
    total_weight = actual = expected = 0.0
    for totals, predicted, _ in scored or known:
        weight = totals.weight * (common_scale / totals.weight_scale)
        total_weight += weight
        actual += weight * totals.mean_obs
        expected += weight * predicted
    return actual / total_weight if scored else None, expected / total_weight
