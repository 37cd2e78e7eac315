"""Says which model ranks best, and whether that is beyond noise."""

from collections.abc import Sequence

from gini_cli.output.views.common import best_first
from gini_cli.output.wording import level, percent, points, span
from gini_cli.results import ModelScore

_MOST_NAMED = 3
# Of two equal models, the higher one's interval still holds its score as often as it claims to.
_FEWEST_TO_FLATTER = 3


def finding(against_best: Sequence[ModelScore], confidence_level: float, decimals: int) -> str:
    """Returns one sentence. The models' differences must be those from the best model."""
    words = _Words(against_best, confidence_level, decimals)
    caveat = f"; {words.picked}, so perhaps too high" if words.picked else ""
    score = words.score(caveat)
    if not words.others:
        return words.on_its_own()
    if all((model.ci_low or 0) <= 0 for model in against_best):
        return (
            f"No model is clearly better than chance: even {words.best.name} has {score}, "
            f"{_against_chance(words.best)}."
        )
    if words.close_names:
        return f"No model is clearly best: {words.on_close_race(score)}"
    opening = f"{words.best.name} ranks risk best, with {score}, and"
    if len(words.others) == 1:
        return f"{opening} its lead of {words.lead()} is beyond noise."
    return f"{opening} each lead is beyond noise, even that of {words.lead()}."


def finding_for_json(against_best: Sequence[ModelScore], confidence_level: float) -> str:
    """Returns the same in the sentences of the JSON's `finding`, which scripts may rely on."""
    words = _Words(against_best, confidence_level, decimals=1)
    if not words.others:
        return words.on_its_own()
    if words.close_names:
        text = f"No model is clearly best. {words.on_close_race(words.score())}"
    else:
        ending = ", and that over every other model, are" if len(words.others) > 1 else " is"
        text = (
            f"{words.best.name} ranks risk best, with {words.score()}. Its lead of "
            f"{words.lead()}{ending} beyond noise."
        )
    if words.picked:
        text += f" {words.best.name} was {words.picked}, so its score and interval may be too high."
    return text


class _Words:
    """The parts that a finding is made of."""

    def __init__(self, against_best: Sequence[ModelScore], confidence: float, decimals: int):
        self.best, *self.others = best_first(against_best)
        self.close_names = [model.name for model in self.others if model.verdict != "worse"]
        self.picked = ""
        if len(against_best) >= _FEWEST_TO_FLATTER:
            self.picked = f"picked from {len(against_best):,} models"
        self._interval_name = f"{level(confidence)} interval"
        self._decimals = decimals

    def score(self, caveat: str = "") -> str:
        best, decimals = self.best, self._decimals
        interval = span(percent(best.ci_low, decimals), percent(best.ci_high, decimals))
        gini = percent(best.gini, decimals)
        return f"a Gini score of {gini} ({self._interval_name} {interval}{caveat})"

    def on_its_own(self) -> str:
        return f"{self.best.name} has {self.score()}, {_against_chance(self.best)}."

    def on_close_race(self, score: str) -> str:
        return (
            f"{self.best.name} has {score} and none scores higher, but its difference from "
            f"{_first_few(self.close_names)} is within noise."
        )

    def lead(self) -> str:
        """The lead is minus the runner-up's difference, so the interval's ends swap."""
        runner_up = self.others[0]
        lead = _as_lead(runner_up.diff, self._decimals)
        low = _as_lead(runner_up.diff_ci_high, self._decimals)
        high = _as_lead(runner_up.diff_ci_low, self._decimals)
        return f"{lead} points over {runner_up.name} ({self._interval_name} {low} to {high})"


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


def _as_lead(difference: float | None, decimals: int) -> str:
    """Returns the best model's lead in points, given another's difference from it."""
    return points(-(difference or 0), decimals, sign="")
