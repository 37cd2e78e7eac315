"""Which predictions are means of the response, and so have a level that can be judged."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.columns.selection import Model
from gini_cli.score.protocol import Engine, unit_scale
from gini_cli.score.terms import maximum, minimum, number, prediction, weighted_sum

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


def is_on_scale(observed: float, predicted: float, *, is_a_share: bool) -> bool:
    """Tells a mean from numbered grades, scorecard points, or a frequency against amounts.

    The two figures are overall rates, and `is_a_share` says that no response is above 1.
    """
    if is_a_share and predicted > 1:
        return False
    return predicted / _OTHER_SCALE_FACTOR <= observed <= predicted * _OTHER_SCALE_FACTOR


def means_among(ranges: dict[Model, PredictionRange]) -> Sequence[Model]:
    return [model for model, values in ranges.items() if why_no_mean(model, values) is None]
