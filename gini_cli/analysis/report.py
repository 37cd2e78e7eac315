"""The whole validation: each question that applies, put to one reading of the data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from gini_cli.analysis import report_periods
from gini_cli.analysis.measures import measure
from gini_cli.analysis.minimax import minimax
from gini_cli.analysis.model_scores import model_scores
from gini_cli.analysis.report_calibration import calibrations
from gini_cli.analysis.report_charts import report_curves, report_lifts
from gini_cli.analysis.report_periods import ReportScope
from gini_cli.analysis.reproducible import rounded_calibration, rounded_corners, rounded_lift
from gini_cli.analysis.score import find_baseline, score
from gini_cli.analysis.trend import trend
from gini_cli.columns.selection import Model
from gini_cli.notices import Code, Notice
from gini_cli.options import DEFAULT_LEVEL, PeriodOptions, ReportOptions, ScoreOptions, TrendOptions
from gini_cli.results import DataSummary, ModelScore, ScoreResult
from gini_cli.results.report import ReportResult
from gini_cli.score.protocol import Engine

_Part = TypeVar("_Part", bound=DataSummary)

# With these codes, the trend's warning says the same as the score's, only of other rows.
_SAID_ONCE = {Code.REVERSED, Code.CONSTANT, Code.LEAK, Code.PLACEHOLDER, Code.AMOUNTS_AS_COUNTS}


def report(
    engine: Engine,
    score_options: ScoreOptions,
    period_options: PeriodOptions,
    options: ReportOptions,
    command: str,
) -> ReportResult:
    """Returns the scores with intervals, the charts, the test of the level and any trend.

    With a current period, all but the trend are about that period alone. A part that the data does
    not allow is None, and `left_out` has the reason. `command` is the command line or the call to
    record in the report.
    """
    score_options = replace(score_options, ci=True)
    all_periods = engine
    scope = None
    if period_options.period:
        scope = report_periods.scope_of(all_periods, period_options)
        engine = scope.engine
    engine.keep_orders(find_baseline(engine.loaded, score_options))
    scores = score(engine, score_options)
    ranked = _best_first(engine.loaded.models, scores)
    against_best = _against_best(engine, scores, ranked[0], score_options)
    curves = report_curves(engine, scores, options)
    levels = calibrations(engine, scope, score_options, options)
    lifts = report_lifts(engine, scores, ranked[:2], options)
    worst_cases = minimax(engine) if options.minimax else None

    over_time = None
    if scope is not None:
        trend_options = TrendOptions(
            **vars(period_options),
            level=score_options.interval_level or DEFAULT_LEVEL,
            cluster=score_options.cluster,
            gate_model=score_options.gate_model,
        )
        over_time = trend(all_periods, trend_options, in_report=True)

    reasons = {
        "curve": curves.why_none,
        "double_lift": lifts.why_no_double,
        "calibration": levels.why_none,
    }
    parts = (
        scores,
        curves.curve,
        lifts.single,
        lifts.double,
        levels.scored,
        worst_cases,
        over_time,
    )
    result = ReportResult(
        command=command,
        title=options.title,
        score=_stamped(scores, scope),
        against_best=against_best,
        curve=_finished(curves.curve, rounded_corners, scope),
        plain_curve=_finished(curves.plain, rounded_corners, scope),
        lift=_stamped(rounded_lift(lifts.single), scope),
        lift_by_grade=_finished(lifts.by_grade, rounded_lift, scope),
        double_lift=_finished(lifts.double, rounded_lift, scope),
        calibration=_finished(levels.scored, rounded_calibration, scope),
        latest_calibration=levels.latest and rounded_calibration(levels.latest),
        minimax=_finished(worst_cases, rounded_corners, scope),
        trend=over_time,
        allowed=tuple(code for part in parts if part is not None for code in part.allowed),
        left_out={part: reason for part, reason in reasons.items() if reason is not None},
    )
    on_pooling = report_periods.on_pooling(scope, result, score_options) if scope else []
    return result.with_notices([*on_pooling, *_merged_notices(result)])


def _stamped(part: _Part, scope: ReportScope | None) -> _Part:
    return part if scope is None else scope.stamped(part)


def _finished(
    part: _Part | None, rounded: Callable[[_Part], _Part], scope: ReportScope | None
) -> _Part | None:
    return None if part is None else _stamped(rounded(part), scope)


def _best_first(models: Sequence[Model], scores: ScoreResult) -> list[Model]:
    """Returns the models by rank. Those of equal rank stay in the order that they were given."""
    ranks = {entry.name: entry.rank or 0 for entry in scores.models}
    return sorted(models, key=lambda model: ranks[model.name])


def _merged_notices(result: ReportResult) -> list[Notice]:
    """Returns the warnings of all parts, each of them once."""
    notices = list(result.score.notices)
    codes_of_score = {notice.code for notice in notices}
    already_said = codes_of_score & _SAID_ONCE
    for part in (result.curve, result.lift, result.double_lift, result.trend):
        if part is not None:
            notices += [notice for notice in part.notices if notice.code not in already_said]
    # These two warn of the score's own large claims and few clusters, in their own words.
    already_said |= codes_of_score & {Code.FEW_ROWS, Code.FEW_CLUSTERS}
    for other_part in (result.calibration, result.minimax):
        if other_part is not None:
            notices += [notice for notice in other_part.notices if notice.code not in already_said]
    return list(dict.fromkeys(notices))


def _against_best(
    engine: Engine, scores: ScoreResult, best: Model, options: ScoreOptions
) -> tuple[ModelScore, ...]:
    """Returns each model's paired difference from the best, which need not be the baseline."""
    if best.name == scores.baseline:
        return scores.models
    if len(scores.models) == 2:  # no new pass over the rows is needed
        by_name = {entry.name: entry for entry in scores.models}
        return _with_roles_swapped(by_name[best.name], by_name[scores.baseline])
    paired_options = ScoreOptions(level=options.interval_level, cluster=options.cluster)
    [whole] = measure(engine, best, paired_options, engine.whole)
    return model_scores(whole, engine.loaded.models, best, paired_options)


def _with_roles_swapped(challenger: ModelScore, baseline: ModelScore) -> tuple[ModelScore, ...]:
    """Makes the challenger the baseline: Δ in [low, high] becomes −Δ in [−high, −low]."""
    new_baseline = replace(challenger, diff=0, diff_ci_low=0, diff_ci_high=0, p_value=1)
    new_challenger = replace(
        baseline,
        diff=-(challenger.diff or 0),
        diff_ci_low=-(challenger.diff_ci_high or 0),
        diff_ci_high=-(challenger.diff_ci_low or 0),
        p_value=challenger.p_value,
    )
    return new_baseline, new_challenger
