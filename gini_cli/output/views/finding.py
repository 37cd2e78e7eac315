"""The first sentences of a report: which model ranks best, and whether that is beyond noise."""

from collections.abc import Sequence

from gini_cli.output.views.common import best_first
from gini_cli.output.wording import level, percent, span
from gini_cli.results import ModelScore

_MOST_NAMED = 3


def finding(against_best: Sequence[ModelScore], confidence_level: float) -> str:
    """Returns the finding. The models' differences must be those from the best model."""
    best, *others = best_first(against_best)
    interval_name = f"{level(confidence_level)} interval"
    interval = span(percent(best.ci_low), percent(best.ci_high))
    score = f"a Gini score of {percent(best.gini)} ({interval_name} {interval})"
    if not others:
        return f"{best.name} has {score}, {_against_chance(best)}."

    close_names = [model.name for model in others if model.verdict != "worse"]
    if close_names:
        return (
            f"No model is clearly best. {best.name} has {score} and none scores higher, but "
            f"its difference from {_first_few(close_names)} is within noise."
        )

    # The best model's lead is minus the runner-up's difference, so the interval's ends swap.
    runner_up = others[0]
    lead = _as_lead(runner_up.diff)
    low = _as_lead(runner_up.diff_ci_high)
    high = _as_lead(runner_up.diff_ci_low)
    opening = (
        f"{best.name} ranks risk best, with {score}. Its lead of {lead} points over "
        f"{runner_up.name} ({interval_name} {low} to {high})"
    )
    if len(others) == 1:
        return f"{opening} is beyond noise."
    return f"{opening}, and that over every other model, are beyond noise."


def _against_chance(model: ModelScore) -> str:
    if (model.ci_low or 0) <= 0 <= (model.ci_high or 0):
        return "which cannot be told from a random ranking"
    if (model.gini or 0) > 0:
        return "so it ranks risk better than chance"
    return "so it ranks risk worse than chance"


def _first_few(names: Sequence[str]) -> str:
    text = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        text += f" and {len(names) - _MOST_NAMED} more"
    return text


def _as_lead(difference: float | None) -> str:
    """Returns the best model's lead in percentage points, given another's difference from it."""
    return f"{-100 * (difference or 0):.1f}"
