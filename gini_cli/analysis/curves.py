"""`gini curve`: the Lorenz curve, and each model's cumulative accuracy profile (CAP) or ROC."""

from gini_cli.analysis.doubts import input_doubts
from gini_cli.analysis.doubts.response import on_labels
from gini_cli.analysis.rounding import bounded, rounded
from gini_cli.analysis.summary import (
    require_positive_total,
    require_two_values,
    require_varying_response,
    summarise,
)
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.errors import GiniError
from gini_cli.options import CurveOptions
from gini_cli.phrasing import flag
from gini_cli.results.charts import CurveResult
from gini_cli.score.protocol import FINE_POINTS, Concordance, Engine, Polyline, Totals, stacked


def curves(engine: Engine, options: CurveOptions) -> CurveResult:
    """Returns the corners of every model's curves, with its Gini score."""
    _check_drawable(engine, options)
    models = engine.loaded.models

    engine.monitor.stage("Tracing the Lorenz curve")
    lorenz, perfect = engine.trace(RESPONSE, "level", options.points)
    lines: dict[tuple[str | None, str], Polyline] = {}  # by model and name of the curve
    if options.kind != "roc":
        lines[None, "lorenz"] = lorenz

    ginis = {}
    for position, model in enumerate(models, 1):
        engine.monitor.stage(f"Tracing {model.name} ({position} of {len(models)})")
        model_curves, concordance = _trace_model(engine, model, options)
        for name, curve in model_curves.items():
            lines[model.name, name] = curve.thinned(options.points)
        ginis[model.name] = bounded(concordance.value / perfect.value)

    notices = input_doubts(engine, has_intervals=False).notices
    if options.kind != "roc":  # which takes the higher value for the event
        notices += on_labels(engine)
    lorenz_area = engine.whole.totals[0].area(perfect.value)
    return CurveResult(
        **vars(summarise(engine, notices)),
        lorenz_area=rounded(lorenz_area or 0.0),
        kind=options.kind,
        ginis=ginis,
        corners=stacked(lines),
    )


def _check_drawable(engine: Engine, options: CurveOptions) -> None:
    totals = engine.whole.totals[0]
    roc = flag("--kind", "roc")
    if options.kind == "roc" and totals.lowest < 0 and not totals.is_positive:
        positive = flag("--positive", f"{totals.highest:g}")
        raise GiniError(
            f"{roc} needs to know the event where the response is negative.",
            f"If it has two values, give {positive}.",
        )
    require_positive_total(engine)
    require_varying_response(engine)
    if options.kind == "roc":
        require_two_values(engine, roc)
    engine.check_corners(options.points)


def _trace_model(
    engine: Engine, model: Model, options: CurveOptions
) -> tuple[dict[str, Polyline], Concordance]:
    """Returns one model's curves by name, not yet thinned, and its concordance."""
    fine_points = _fine_points(options.points)
    if options.kind == "roc":
        profile, concordance = engine.trace(model, "level", fine_points)
        return {"roc": _as_roc(profile, engine.whole.totals[0])}, concordance

    profile, concordance = engine.trace(model, "level", options.points)
    if options.kind == "cap":
        return {"cap": profile}, concordance

    worst = mid = best = profile
    if engine.loaded.may_have_ties(concordance.distinct):
        worst = engine.trace(model, "worst", fine_points).curve
        best = engine.trace(model, "best", fine_points).curve
        mid = worst.mean_with(best)
    return {"worst": worst, "mid": mid, "best": best}, concordance


def _fine_points(points: int) -> int:
    """Returns the number of corners to trace for a curve that a mid or ROC curve is derived from.

    Thinning keeps two corners in each of points // 2 equal stretches. The fine curve gets a whole
    multiple of those stretches, so that thinning it again meets the same boundaries.
    """
    if points == 0:  # every corner
        return 0
    even_points = points - points % 2
    return max(points, FINE_POINTS - FINE_POINTS % even_points)


def _as_roc(profile: Polyline, totals: Totals) -> Polyline:
    """Turns the CAP of a response with two values into the ROC curve of the higher value."""
    event_rate = (totals.mean_obs - totals.lowest) / (totals.highest - totals.lowest)
    return profile.as_events(totals.lowest, totals.mean_obs).as_roc(event_rate)
