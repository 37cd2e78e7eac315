"""The sentences that a report opens with."""

from collections.abc import Iterator, Sequence

from gini_cli.output.document import Finding
from gini_cli.output.views.calibration import finding_with_latest
from gini_cli.output.views.common import best_first
from gini_cli.output.views.score import decimals_in_tables
from gini_cli.output.views.trend import TrendView
from gini_cli.output.wording import interval_name, percent, points, span
from gini_cli.results import ModelScore
from gini_cli.results.report import ReportResult

_MOST_NAMED = 3
# Of two equal models, the higher one's interval still holds its score as often as it claims to.
_FEWEST_TO_FLATTER = 3


def answers(result: ReportResult) -> Iterator[Finding]:
    """The second and the third are about the best model that they can be about."""
    is_alone = len(result.score.models) == 1
    question = "Does it rank risk?" if is_alone else "Which model ranks risk best?"
    if reason := result.left_out.get("score"):
        yield Finding(f"There is no Gini score: {reason}", question)
    else:
        yield Finding(_on_ranking(result), question)
    name, best = subject_of_level(result), best_first(result.against_best)[0].name
    question = "Is its level right?" if name == best else f"Is the level of {name} right?"
    yield Finding(_is_its_level_right(result, name), question)
    if result.trend is not None:
        yield Finding(TrendView(result.trend).how_it_held(best), "Has it held?")


def _on_ranking(result: ReportResult) -> str:
    """Says who beats the baseline, and then whether a winner stands out."""
    best, *others = models = best_first(result.against_best)
    decimals, interval = decimals_in_tables(result.score), interval_name(result.score.level)
    ends = span(percent(best.ci_low, decimals), percent(best.ci_high, decimals))
    if len(models) >= _FEWEST_TO_FLATTER:
        ends += f"; picked from {len(models):,} models, so perhaps too high"
    score = f"a Gini score of {percent(best.gini, decimals)} ({interval} {ends})"
    if not others:
        return f"{best.name} has {score}, {_against_chance(best)}."
    if all((model.ci_low or 0) <= 0 for model in models):
        even = f"even {best.name} has {score}, {_against_chance(best)}"
        return f"No model is clearly better than chance: {even}."

    opening = _who_beats_the_baseline(result)
    if close := [model.name for model in others if model.verdict != "worse"]:
        is_beaten = any(model.verdict == "better" for model in result.score.models)
        verdict = "No winner stands out" if is_beaten else "No model is clearly best"
        return (
            f"{opening} {verdict}: {best.name} has {score} and none scores higher, but its "
            f"difference from {_some_of(close)} is within noise."
        )
    # The lead is minus the runner-up's difference, so the interval's ends swap.
    second = others[0]
    differences = (second.diff, second.diff_ci_high, second.diff_ci_low)
    size, low, high = (points(-(each or 0), decimals, sign="") for each in differences)
    ends = f"({interval} {low} to {high})"
    if len(others) == 1 and second.name == result.score.baseline:
        beats = f"{best.name} beats the baseline, {second.name}, by {size} points {ends}"
        return f"{beats}, and ranks risk best with {score}."
    lead = f"{size} points over {second.name} {ends}"
    winner = f"{opening} {best.name} ranks risk best, with {score}, and"
    if len(others) == 1:
        return f"{winner} its lead of {lead} is beyond noise."
    return f"{winner} each lead is beyond noise, even that of {lead}."


def _who_beats_the_baseline(result: ReportResult) -> str:
    models, baseline = best_first(result.score.models), f"the baseline, {result.score.baseline}"
    challengers = [model for model in models if model.name != result.score.baseline]
    winners = [model.name for model in challengers if model.verdict == "better"]
    if not winners:
        return f"No challenger beats {baseline}."
    beat = f"{_some_of(winners)} {'beats' if len(winners) == 1 else 'beat'} {baseline}"
    if rest := [model.name for model in challengers if model.name not in winners]:
        return f"{beat}, and {_some_of(rest)} {'does' if len(rest) == 1 else 'do'} not."
    return f"{beat}."


def _some_of(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def _against_chance(model: ModelScore) -> str:
    if (model.ci_low or 0) <= 0 <= (model.ci_high or 0):
        return "which cannot be told from a random ranking"
    return f"so it ranks risk {'better' if (model.gini or 0) > 0 else 'worse'} than chance"


def subject_of_level(result: ReportResult) -> str:
    """Returns the best model that is a mean, or else the best that was tested, or else the best."""
    tested = [model.name for model in result.calibration.models] if result.calibration else []
    names = [model.name for model in best_first(result.against_best)]
    if not tested:
        return names[0]
    return min(names, key=lambda name: (name not in tested, name in result.not_means))


def _is_its_level_right(result: ReportResult, name: str) -> str:
    if result.calibration is None:
        reason = result.left_out["calibration"]
        return f"The level of {name} was not judged: {reason[0].lower()}{reason[1:]}"
    if name in result.not_means and not result.calibration.rebase:
        return f"The level of {name} says nothing of the model, since it {result.not_means[name]}."
    return finding_with_latest(name, result.calibration, result.latest_calibration)
