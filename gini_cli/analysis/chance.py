"""How far below 0 chance alone takes the score of a useless model.

Such a score has a standard deviation of about √(H/3), where H = Σh² is the sum of the squared
leverages, and 1/3 is the variance of a random rank on a scale from −1 to 1.
"""

import math
from collections.abc import Sequence

from gini_cli.analysis.measures import Group
from gini_cli.results import ModelScore
from gini_cli.score.protocol import Engine
from gini_cli.score.terms import SCALED_OBS, W, number, square, sum_of, weighted_sum

# However large the sample, a model is not called reversed unless it scores below this.
_NEVER_REVERSED_ABOVE = -0.05
# In a worked example of so few rows, chance could explain any score. It gets a fixed limit.
_MOST_ROWS_IN_EXAMPLE = 16
_REVERSED_IN_EXAMPLE = -0.5


def reversed_limit(engine: Engine, group: Group, scores: Sequence[ModelScore]) -> float:
    """Returns the score below which a model ranks the wrong way: −max(0.05, 2√(H/3)).

    The group is the whole portfolio, or any other that was measured with intervals. `scores`
    are those that the limit is for.
    """
    # Nearly every run ends here, and so takes no pass over the rows.
    if all((score.gini or 0) >= _NEVER_REVERSED_ABOVE for score in scores):
        return _NEVER_REVERSED_ABOVE
    rows = group.totals.total_weight if engine.loaded.options.counts else group.totals.rows
    if rows <= _MOST_ROWS_IN_EXAMPLE:
        return _REVERSED_IN_EXAMPLE
    return limit_of_chance(math.sqrt(squared_leverage(engine, group) / 3))


def limit_of_chance(deviation: float) -> float:
    """Returns the same limit, given the standard deviation of a useless model's score."""
    return min(_NEVER_REVERSED_ABOVE, -2 * deviation)


def squared_leverage(engine: Engine, group: Group) -> float:
    """Returns H for the whole portfolio, or for any other group that has intervals."""
    if group.leverage is None:
        return _estimate_squared_leverage(engine, group)
    return group.leverage.sum_of_squares


def _estimate_squared_leverage(engine: Engine, whole: Group) -> float:
    """Estimates H without a sort, from hᵢ ≈ wᵢ·|yᵢ − ȳ|·Σw / D. D is the response's concordance.

    That is exact for a response of two values, and close where most rows have no claim. It sums
    all the rows, since a sample of them would miss the large claims that H depends on.
    """
    totals = whole.totals
    deviation = f"({SCALED_OBS} - {number(totals.response / totals.weight)})"
    if engine.loaded.options.counts:  # a line is w rows, each with the weight 1
        term, factor = weighted_sum(square(deviation)), totals.weight_scale
    else:
        term, factor = sum_of(square(f"({W} * {deviation})")), 1.0
    [sums] = engine.whole.sums({"squares": term})
    root = math.sqrt(sums["squares"] * factor) * totals.weight / whole.lorenz.value
    return root * root
