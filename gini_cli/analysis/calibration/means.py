"""Which predictions are means of the response, and so have a level that can be judged."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Engine
from gini_cli.engines.terms import maximum, minimum, prediction

# A prediction whose total is off by more than this factor is on another scale.
_OTHER_SCALE_FACTOR = 10


class PredictionRange(NamedTuple):
    lowest: float
    highest: float


def ranges_of(engine: Engine) -> dict[Model, PredictionRange]:
    """Returns each model's lowest and highest prediction, from one pass over the rows."""
    terms = {}
    for model in engine.loaded.models:
        terms[f"lowest {model.column}"] = minimum(prediction(model))
        terms[f"highest {model.column}"] = maximum(prediction(model))
    [sums] = engine.whole.sums(terms)
    ranges = {}
    for model in engine.loaded.models:
        ranges[model] = PredictionRange(
            sums[f"lowest {model.column}"], sums[f"highest {model.column}"]
        )
    return ranges


def why_no_mean(model: Model, values: PredictionRange) -> str | None:
    """Says what a prediction is if it is no mean, in words that follow its name."""
    if model.graded:
        return "is a grade"
    if model.reversed:
        return "is a reversed score"
    if values.lowest < 0:
        return "has negative values"
    if values.highest == math.inf:
        return "has infinite values"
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
