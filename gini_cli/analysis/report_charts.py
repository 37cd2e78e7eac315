"""A report's curves and lift tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gini_cli.analysis.curves import curves
from gini_cli.analysis.lift import lift
from gini_cli.analysis.summary import why_no_ratio
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError
from gini_cli.options import (
    DEFAULT_BINS,
    MOST_VALUES_WITH_OWN_BINS,
    CurveOptions,
    LiftOptions,
    ReportOptions,
)
from gini_cli.phrasing import for_command
from gini_cli.results import ScoreResult
from gini_cli.results.charts import CurveResult, LiftResult
from gini_cli.score.protocol import Engine

_CURVE_POINTS = 200


class Curves(NamedTuple):
    curve: CurveResult | None = None
    plain: CurveResult | None = None  # what people see in its place, if that differs
    why_none: str | None = None


class Lifts(NamedTuple):
    single: LiftResult
    by_grade: LiftResult | None  # what people see in its place, if that differs
    double: LiftResult | None
    why_no_double: str | None


def report_curves(engine: Engine, scores: ScoreResult, options: ReportOptions) -> Curves:
    """The paper's curves draw a rating of defaults as a staircase, so that also gets a CAP."""
    curve_options = CurveOptions(points=_CURVE_POINTS)
    if options.kind is not None:
        return Curves(curves(engine, replace(curve_options, kind=options.kind)))
    try:
        curve = curves(engine, curve_options)
    except GiniError as error:
        if error.code is not None:
            raise
        cause, _remedy = error.phrases
        return Curves(why_none=for_command(cause))
    # Without ties the two kinds are the same lines.
    has_ties = any(engine.loaded.may_have_ties(model.distinct) for model in scores.models)
    if scores.events is None or not has_ties:
        return Curves(curve)
    return Curves(curve, plain=curves(engine, replace(curve_options, kind="cap")))


def report_lifts(
    engine: Engine, scores: ScoreResult, best_two: Sequence[Model], options: ReportOptions
) -> Lifts:
    """Returns each model's lift table, and the double lift of the two best models."""
    bins = DEFAULT_BINS if options.bins is None else options.bins
    lift_options = LiftOptions(bins=bins, rebase=options.rebase)
    single = lift(engine, lift_options)

    by_grade = None
    ratings = [model.name for model in scores.models if model.distinct <= MOST_VALUES_WITH_OWN_BINS]
    if ratings and options.bins is None:
        by_grade = lift(engine, lift_options, by_value=ratings)

    double = None
    why_no_double = _why_no_double_lift(engine, best_two)
    if why_no_double is None:
        # A ratio has no grades, so --bins 0 cannot apply to it.
        double_options = replace(lift_options, bins=bins or DEFAULT_BINS, double=True)
        double = lift(engine, double_options, best_two)
    return Lifts(single, by_grade, double, why_no_double)


def _why_no_double_lift(engine: Engine, models: Sequence[Model]) -> str | None:
    if len(models) < 2:
        return "It compares two models, and there is one."
    reason = why_no_ratio(engine, models)
    if reason is None:
        return None
    return f"It needs {reason}."
