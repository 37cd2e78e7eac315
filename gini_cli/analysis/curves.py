"""The mirrored Lorenz curve, and each model's worst, mid and best cumulative accuracy profile."""

from typing import NamedTuple

import polars as pl

from gini_cli.analysis import advice
from gini_cli.analysis.rounding import bounded, rounded
from gini_cli.analysis.summary import require_varying_response, summarise
from gini_cli.engines import polyline
from gini_cli.engines.local.dataset import Dataset, Model
from gini_cli.engines.local.keys import Key, model_key
from gini_cli.engines.local.portfolio import Portfolio, W, Y
from gini_cli.engines.local.ranking import Ranking, closes_tie, pairs
from gini_cli.errors import GiniError, quoted
from gini_cli.options import CurveOptions
from gini_cli.results import CurveResult
from gini_cli.runtime.memory import MB

# Curves are first thinned to this many corners, which is what the mid curve is the mean of.
_FINE_POINTS = 200_000
_BYTES_PER_CORNER = 250  # as numbers and as the exported text


class _Trace(NamedTuple):
    corners: pl.DataFrame
    concordance: float
    distinct: int


def curves(dataset: Dataset, options: CurveOptions) -> CurveResult:
    monitor = dataset.workspace.monitor
    portfolio = Portfolio(dataset)
    totals = portfolio.totals[0]
    if not totals.is_positive:
        raise GiniError(
            f"The total of {quoted(dataset.options.obs)} is not positive, so it has no shares to "
            "draw. gini score still works, since the score does not depend on the total."
        )
    require_varying_response(portfolio)
    _check_room(portfolio, options.points)
    tracer = _Tracer(portfolio, options.points)

    monitor.stage("Tracing the Lorenz curve")
    lorenz = tracer.trace(Key(Y))
    frames = [tracer.labelled(lorenz.corners, None, "lorenz")]
    ginis, distinct = {}, []
    for number, model in enumerate(dataset.models, 1):
        monitor.stage(f"Tracing {model.name} ({number} of {len(dataset.models)})")
        straight = tracer.trace(model_key(model))
        ginis[model.name] = bounded(straight.concordance / lorenz.concordance)
        distinct.append(straight.distinct)
        for name, corners in tracer.cases(model, straight).items():
            frames.append(tracer.labelled(corners, model.name, name))
    return CurveResult(
        **vars(summarise(portfolio, advice.on_data(portfolio, distinct))),
        lorenz_area=rounded(totals.area(lorenz.concordance) or 0.0),
        ginis=ginis,
        corners=pl.concat(frames),
    )


class _Tracer:
    def __init__(self, portfolio: Portfolio, points: int) -> None:
        self._portfolio, self._points = portfolio, points
        self._totals = portfolio.totals[0]
        self._length = 1 + self._totals.magnitude / self._totals.response

    def trace(self, *keys: Key) -> _Trace:
        """The curve that crosses each tie in a straight line, and its score, from one sort."""
        ranking, totals = Ranking(self._portfolio, *keys), self._totals
        rows = ranking.ordered(response=pl.col(W) * self._portfolio.scaled_obs).select(
            x=pl.col(W).cum_sum() / totals.weight,
            y=pl.col("response").cum_sum() / totals.response,
            pairs=pairs(),
            closes=closes_tie,
        )
        rows = rows.cache()
        origin = pl.LazyFrame({"x": [0.0], "y": [0.0]})
        corners = pl.concat([origin, rows.filter("closes").select("x", "y")])
        fine = self._points and max(self._points, _FINE_POINTS)
        thinned, sums = pl.collect_all(
            [
                polyline.thin(corners, fine, self._length),
                rows.select(pl.col("pairs", "closes").sum()),
            ]
        )
        # The running sums end within rounding of the totals; this ends them on exactly 1.
        return _Trace(thinned.select(pl.all() / pl.all().last()), *sums.row(0))

    def cases(self, model: Model, straight: _Trace) -> dict[str, pl.DataFrame]:
        if not self._portfolio.dataset.may_have_ties(straight.distinct):
            return dict.fromkeys(("worst", "mid", "best"), straight.corners)
        worst, best = (self.trace(model_key(model), Key(Y, up)).corners for up in (True, False))
        return {"worst": worst, "mid": polyline.mean_of(worst, best), "best": best}

    def labelled(self, corners: pl.DataFrame, model: str | None, curve: str) -> pl.DataFrame:
        thinned = polyline.thin(corners.lazy(), self._points, self._length).collect()
        return thinned.select(
            pl.lit(model, pl.String).alias("model"), pl.lit(curve).alias("curve"), "x", "y"
        )


def _check_room(portfolio: Portfolio, points: int) -> None:
    """The corners are the result, so they cannot be spilled."""
    dataset = portfolio.dataset
    cap, room = dataset.workspace.cap, dataset.workspace.room // _BYTES_PER_CORNER
    most = min(points or dataset.rows, dataset.rows)
    if most * (1 + 4 * len(dataset.models)) <= room:
        return
    orders = [[Key(Y)], *([model_key(model), Key(Y)] for model in dataset.models)]
    lorenz, *models = (min(most, Ranking(portfolio, *keys).distinct_estimate) for keys in orders)
    if (corners := lorenz + 4 * sum(models)) > room:
        raise GiniError(
            f"--points {points} could give {corners:,} corners, too many for {cap // MB:,} MB of "
            "memory. Give a smaller number of --points, or raise --max-memory."
        )
