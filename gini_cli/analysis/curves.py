"""The mirrored Lorenz curve, and each model's worst, mid and best cumulative accuracy profile."""

from gini_cli.analysis import meaning
from gini_cli.analysis.rounding import bounded, rounded
from gini_cli.analysis.summary import require_varying_response, summarise
from gini_cli.engines.polyline import Polyline, stacked
from gini_cli.engines.protocol import Engine
from gini_cli.errors import GiniError, quoted
from gini_cli.options import CurveOptions
from gini_cli.results import CurveResult

# Curves are first thinned to this many corners, which is what the mid curve is the mean of.
_FINE_POINTS = 200_000


def curves(engine: Engine, options: CurveOptions) -> CurveResult:
    intake, totals, points = engine.intake, engine.whole.totals[0], options.points
    if not totals.is_positive:
        raise GiniError(
            f"The total of {quoted(intake.options.obs)} is not positive, so it has no shares to "
            "draw. gini score still works, since the score does not depend on the total."
        )
    require_varying_response(engine)
    engine.check_corners(points)
    fine = points and max(points, _FINE_POINTS)

    engine.monitor.stage("Tracing the Lorenz curve")
    lorenz, perfect = engine.trace(None, "level", fine)
    lines: dict[tuple[str | None, str], Polyline] = {(None, "lorenz"): lorenz.thinned(points)}
    ginis, distinct = {}, []
    for number, model in enumerate(intake.models, 1):
        engine.monitor.stage(f"Tracing {model.name} ({number} of {len(intake.models)})")
        straight, concordance = engine.trace(model, "level", fine)
        ginis[model.name] = bounded(concordance.value / perfect.value)
        distinct.append(concordance.distinct)
        worst = mid = best = straight
        if intake.may_have_ties(concordance.distinct):
            worst = engine.trace(model, "worst", fine).curve
            best = engine.trace(model, "best", fine).curve
            mid = worst.mean_with(best)
        for name, curve in {"worst": worst, "mid": mid, "best": best}.items():
            lines[model.name, name] = curve.thinned(points)
    return CurveResult(
        **vars(summarise(engine, meaning.doubts(engine, distinct).notices)),
        lorenz_area=rounded(totals.area(perfect.value) or 0.0),
        ginis=ginis,
        corners=stacked(lines),
    )
