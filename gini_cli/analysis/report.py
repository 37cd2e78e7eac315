"""The whole validation: each question that applies, put to one reading of the data."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from gini_cli.analysis.curves import curves
from gini_cli.analysis.lift import lift
from gini_cli.analysis.measures import measure
from gini_cli.analysis.score import model_scores, score
from gini_cli.analysis.trend import trend
from gini_cli.engines.protocol import Engine
from gini_cli.errors import GiniError
from gini_cli.options import CurveOptions, LiftOptions, PeriodOptions, ScoreOptions, TrendOptions
from gini_cli.results import ModelScore, ScoreResult
from gini_cli.results.charts import LiftBin, LiftResult
from gini_cli.results.report import ReportResult

_Part = TypeVar("_Part")
_POINTS = 200
# Of thousands of figures, one would fall on a boundary of rounding in the twelfth digit.
_STEADY_DIGITS = 8


def report(
    engine: Engine, scoring: ScoreOptions, timing: PeriodOptions, command: str, *, total_first: bool
) -> ReportResult:
    scoring = replace(scoring, ci=True)
    scores = score(engine, scoring, total_first=total_first)
    left_out = {}

    def part(name: str, make: Callable[[], _Part]) -> _Part | None:
        try:
            return make()
        except GiniError as error:
            left_out[name] = str(error).partition(". ")[0].removeprefix("--double needs ") + "."
            return None

    curve = part("curve", lambda: curves(engine, CurveOptions(points=_POINTS)))
    lifts, double = lift(engine, LiftOptions()), None
    ranked = sorted(
        zip(scores.models, engine.loaded.models, strict=True), key=lambda each: each[0].rank or 0
    )
    if ranked[1:]:
        pair = [model for _, model in ranked[:2]]
        double = part("double_lift", lambda: lift(engine, LiftOptions(double=True), pair))
        if double is None:
            left_out["double_lift"] = f"It needs {left_out['double_lift']}"
    else:
        left_out["double_lift"] = "It compares two models, and there is one."
    trends = None
    if timing.period is not None:
        level = scoring.interval_level or 0
        trends = trend(engine, TrendOptions(**vars(timing), level=level, cluster=scoring.cluster))
    parts = (scores, curve, lifts, double, trends)
    notices = dict.fromkeys(notice for each in parts if each for notice in each.notices)
    # The score's own warning about a model says the same as the trend's, of more rows.
    codes = {notice.code for notice in scores.notices} & {"reversed", "constant"}
    return ReportResult(
        command=command,
        score=scores,
        against_best=_against_best(engine, scores, scoring),
        # The last digits of a parallel sum vary, and the same input must give the same bytes.
        curve=curve
        and replace(
            curve,
            corners=curve.corners.with_columns(
                curve.corners[c].round(_STEADY_DIGITS) for c in "xy"
            ),
        ),
        lift=_steady(lifts),
        double_lift=double and _steady(double),
        trend=trends,
        left_out=left_out,
    ).with_notices(n for n in notices if n in scores.notices or n.code not in codes)


def _against_best(
    engine: Engine, scores: ScoreResult, options: ScoreOptions
) -> tuple[ModelScore, ...]:
    """Each model's paired difference from the best, which need not be the baseline."""
    models = engine.loaded.models
    best = next(model for model, each in zip(models, scores.models, strict=True) if each.rank == 1)
    if best.name == scores.baseline:
        return scores.models
    if len(models) == 2:  # the same difference, seen from the other side
        own = next(each for each in scores.models if each.name == best.name)
        diff, low, high = (-(each or 0) for each in (own.diff, own.diff_ci_high, own.diff_ci_low))
        mirrored = replace(
            scores.models[0 if own is scores.models[1] else 1],
            diff=diff,
            diff_ci_low=low,
            diff_ci_high=high,
            p_value=own.p_value,
        )
        return replace(own, diff=0, diff_ci_low=0, diff_ci_high=0, p_value=1), mirrored
    paired = ScoreOptions(level=options.interval_level, cluster=options.cluster)
    [whole] = measure(engine, best, paired, engine.whole)
    return model_scores(whole, models, best, paired)


def _steady(result: LiftResult) -> LiftResult:
    def figures(each: LiftBin) -> dict[str, Any]:
        return {
            key: float(f"{v:.{_STEADY_DIGITS}g}")
            for key, v in vars(each).items()
            if isinstance(v, float)
        }

    return replace(result, bins=tuple(replace(each, **figures(each)) for each in result.bins))
