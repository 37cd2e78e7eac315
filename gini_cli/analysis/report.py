"""The whole validation: each question that applies, put to one reading of the data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gini_cli.analysis import report_periods
from gini_cli.analysis.curves import curves
from gini_cli.analysis.lift import lift
from gini_cli.analysis.measures import measure
from gini_cli.analysis.model_scores import model_scores
from gini_cli.analysis.score import find_baseline, score
from gini_cli.analysis.summary import why_no_ratio
from gini_cli.analysis.trend import trend
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Engine
from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.options import CurveOptions, LiftOptions, PeriodOptions, ScoreOptions, TrendOptions
from gini_cli.options.shared import DEFAULT_LEVEL
from gini_cli.phrasing import for_command
from gini_cli.results import ModelScore, Result, ScoreResult
from gini_cli.results.charts import CurveResult, LiftResult
from gini_cli.results.report import ReportResult

_CURVE_POINTS = 200
# The last digits of a parallel sum vary, and the same input must give the same bytes. Twelve digits
# are too many for that: of thousands of figures, one would fall on a boundary of rounding.
_REPRODUCIBLE_DIGITS = 8
# With these codes, the trend's warning says the same as the score's, only of other rows.
_SAID_ONCE = {Code.REVERSED, Code.CONSTANT, Code.LEAK, Code.PLACEHOLDER, Code.AMOUNTS_AS_COUNTS}


def report(
    engine: Engine,
    score_options: ScoreOptions,
    period_options: PeriodOptions,
    command: str,
    *,
    total_first: bool,
) -> ReportResult:
    """Returns the scores with intervals, the curves, the lift charts and, with periods, the trend.

    With a current period, all but the trend are about that period alone. A part that the data does
    not allow is None, and `left_out` has the reason. `command` is the command line or the call to
    record in the report, and `total_first` is as for `score`.
    """
    score_options = replace(score_options, ci=True)
    all_periods = engine
    scope = None
    if period_options.period:
        scope = report_periods.scope_of(all_periods, period_options)
        engine = scope.engine
    engine.keep_orders(find_baseline(engine.loaded.models, score_options.baseline))
    scores = score(engine, score_options, total_first=total_first)
    ranked = _best_first(engine.loaded.models, scores)
    left_out = {}

    curve = None
    try:
        curve = _rounded_curve(curves(engine, CurveOptions(points=_CURVE_POINTS)))
    except GiniError as error:
        cause, _remedy = error.phrases
        left_out["curve"] = for_command(cause)

    single_lift = _rounded_lift(lift(engine, LiftOptions()))

    double_lift = None
    best_two = ranked[:2]
    reason = _why_no_double_lift(engine, best_two)
    if reason is None:
        double_lift = _rounded_lift(lift(engine, LiftOptions(double=True), best_two))
    else:
        left_out["double_lift"] = reason

    over_time = None
    on_pooling = []
    if scope is not None:
        trend_options = TrendOptions(
            **vars(period_options),
            level=score_options.interval_level or DEFAULT_LEVEL,
            cluster=score_options.cluster,
            gate_model=score_options.gate_model,
        )
        over_time = trend(all_periods, trend_options)
        on_pooling = report_periods.on_pooling(scope, scores, score_options)
        scores = scope.stamped(scores)
        single_lift = scope.stamped(single_lift)
        curve = curve and scope.stamped(curve)
        double_lift = double_lift and scope.stamped(double_lift)
    notices = _merged_notices(scores, [curve, single_lift, double_lift, over_time])

    return ReportResult(
        command=command,
        score=scores,
        against_best=_against_best(engine, scores, ranked[0], score_options),
        curve=curve,
        lift=single_lift,
        double_lift=double_lift,
        trend=over_time,
        left_out=left_out,
    ).with_notices([*on_pooling, *notices])


def _best_first(models: Sequence[Model], scores: ScoreResult) -> list[Model]:
    """Returns the models by rank. Those of equal rank stay in the order that they were given."""
    ranks = {entry.name: entry.rank or 0 for entry in scores.models}
    return sorted(models, key=lambda model: ranks[model.name])


def _why_no_double_lift(engine: Engine, models: Sequence[Model]) -> str | None:
    if len(models) < 2:
        return "It compares two models, and there is one."
    reason = why_no_ratio(engine, models)
    if reason is None:
        return None
    return f"It needs {reason}."


def _merged_notices(scores: ScoreResult, other_parts: Sequence[Result | None]) -> list[Notice]:
    """Returns the warnings of all parts, each of them once."""
    already_said = {notice.code for notice in scores.notices} & _SAID_ONCE
    notices = list(scores.notices)
    for part in other_parts:
        if part is not None:
            notices += [notice for notice in part.notices if notice.code not in already_said]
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


def _rounded_curve(result: CurveResult) -> CurveResult:
    corners = result.corners
    rounded_corners = corners.with_columns(
        corners["x"].round(_REPRODUCIBLE_DIGITS), corners["y"].round(_REPRODUCIBLE_DIGITS)
    )
    return replace(result, corners=rounded_corners)


def _rounded_lift(result: LiftResult) -> LiftResult:
    bins = []
    for lift_bin in result.bins:
        figures: dict[str, Any] = {}
        for name, value in vars(lift_bin).items():
            if isinstance(value, float):
                figures[name] = float(f"{value:.{_REPRODUCIBLE_DIGITS}g}")
        bins.append(replace(lift_bin, **figures))
    return replace(result, bins=tuple(bins))
