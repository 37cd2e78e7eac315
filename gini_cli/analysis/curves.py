"""The mirrored Lorenz curve, and each model's worst, mid and best cumulative accuracy profile."""

from gini_cli.analysis import input_checks
from gini_cli.analysis.rounding import bounded, rounded
from gini_cli.analysis.summary import (
    require_positive_total,
    require_two_values,
    require_varying_response,
    summarise,
)
from gini_cli.columns.selection import RESPONSE
from gini_cli.engines.polyline import Polyline, stacked
from gini_cli.engines.protocol import FINE_POINTS, Engine, Totals
from gini_cli.errors import GiniError
from gini_cli.options import CurveOptions
from gini_cli.results.charts import CurveResult


def curves(engine: Engine, options: CurveOptions) -> CurveResult:
    loaded, totals, points = engine.loaded, engine.whole.totals[0], options.points
    if options.kind == "roc" and totals.lowest < 0 and not totals.is_positive:
        raise GiniError(
            "--kind roc needs to know the event where the response is negative. If it has two "
            f"values, give --positive {totals.highest:g}."
        )
    require_positive_total(engine)
    require_varying_response(engine)
    if options.kind == "roc":
        require_two_values(engine, "--kind roc")
    engine.check_corners(points)
    # The mid and ROC curves are derived from finer ones, whose stretches divide theirs evenly.
    fine = points and max(points, FINE_POINTS - FINE_POINTS % (points - points % 2))

    engine.monitor.stage("Tracing the Lorenz curve")
    lorenz, perfect = engine.trace(RESPONSE, "level", points)
    lines: dict[tuple[str | None, str], Polyline] = {(None, "lorenz"): lorenz}
    ginis, distinct = {}, []
    for number, model in enumerate(loaded.models, 1):
        engine.monitor.stage(f"Tracing {model.name} ({number} of {len(loaded.models)})")
        straight, concordance = engine.trace(
            model, "level", fine if options.kind == "roc" else points
        )
        ginis[model.name] = bounded(concordance.value / perfect.value)
        distinct.append(concordance.distinct)
        cases = {"cap": straight}
        if options.kind == "roc":
            cases = {"roc": _as_roc(straight, totals)}
        elif options.kind == "paper":
            worst = mid = best = straight
            if loaded.may_have_ties(concordance.distinct):
                worst = engine.trace(model, "worst", fine).curve
                best = engine.trace(model, "best", fine).curve
                mid = worst.mean_with(best)
            cases = {"worst": worst, "mid": mid, "best": best}
        lines |= {(model.name, name): curve.thinned(points) for name, curve in cases.items()}
    if options.kind == "roc":
        del lines[None, "lorenz"]
    return CurveResult(
        **vars(summarise(engine, input_checks.doubts(engine, distinct).notices)),
        lorenz_area=rounded(totals.area(perfect.value) or 0.0),
        kind=options.kind,
        ginis=ginis,
        corners=stacked(lines),
    )


def _as_roc(profile: Polyline, totals: Totals) -> Polyline:
    share = (totals.mean_obs - totals.lowest) / (totals.highest - totals.lowest)
    return profile.as_events(totals.lowest, totals.mean_obs).as_roc(share)
