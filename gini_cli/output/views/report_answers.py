"""A report's first sentences: which model ranks best, is its level right, and has it held?"""

from gini_cli.output.document import Finding
from gini_cli.output.views import calibration_finding
from gini_cli.output.views.common import best_first, over_periods
from gini_cli.output.views.finding import finding
from gini_cli.output.views.score_decimals import decimals_in_tables
from gini_cli.output.views.trend_verdicts import how_it_held
from gini_cli.results.calibration import CalibrationResult, ModelCalibration
from gini_cli.results.report import ReportResult


def answers(result: ReportResult) -> list[Finding]:
    """The second and the third are about the model that the first names."""
    score = result.score
    best = best_first(result.against_best)[0].name
    question = "Which model ranks risk best?" if len(score.models) > 1 else "Does it rank risk?"
    ranking = finding(result.against_best, score.level or 0, decimals_in_tables(score))
    found = [Finding(ranking, question), Finding(_level(result, best), "Is its level right?")]
    if result.trend is not None:
        found.append(Finding(how_it_held(result.trend, best), "Has it held?"))
    return found


def _level(result: ReportResult, name: str) -> str:
    not_judged = f"The level of {name} was not judged"
    if result.calibration is None:
        # A report that release 0.2.0 pickled has no reason.
        reason = result.left_out.get("calibration", "The report has no such test.")
        return f"{not_judged}: {reason[0].lower()}{reason[1:]}"
    model = _model_named(name, result.calibration)
    if model is None:
        return f"{not_judged}, since it {result.calibration.passed_over[name]}."

    finding = calibration_finding.finding(model, result.calibration)
    latest = result.latest_calibration
    in_latest = None if latest is None else _model_named(name, latest)
    if latest is None or in_latest is None:
        return finding
    words = calibration_finding.verdict_words(in_latest.whole)
    if words is None:
        return finding
    alone = (
        f"{name} {words} {over_periods(latest)}: {calibration_finding.figures(in_latest.whole)}."
    )
    if model.whole.may_be or any(group.verdict for group in model.groups):
        return f"{alone} Over all periods, {finding}"
    ratio = calibration_finding.ratio_cell(model.whole.ratio)
    return f"{alone} Over all periods, actual is {ratio} times expected."


def _model_named(name: str, calibration: CalibrationResult) -> ModelCalibration | None:
    return next((model for model in calibration.models if model.name == name), None)
