"""The corners of a curve, from the running sums of a ranking."""

import polars as pl

from gini_cli.engines.local.portfolio import Portfolio, W
from gini_cli.engines.local.ranking import Ranking, closes_tie, pairs, ranking_by
from gini_cli.engines.polyline import Polyline, thin
from gini_cli.engines.protocol import Concordance, Trace
from gini_cli.errors import GiniError
from gini_cli.runtime.memory import MB

_BYTES_PER_CORNER = 250  # as numbers and as the exported text


def trace(ranking: Ranking, points: int) -> Trace:
    """The curve that crosses each tie in a straight line, and its concordance, from one sort."""
    portfolio = ranking.portfolio
    totals = portfolio.totals[0]
    rows = ranking.ordered(response=pl.col(W) * portfolio.scaled_obs).select(
        x=pl.col(W).cum_sum() / totals.weight,
        y=pl.col("response").cum_sum() / totals.response,
        pairs=pairs(),
        closes=closes_tie,
    )
    rows = rows.cache()
    origin = pl.LazyFrame({"x": [0.0], "y": [0.0]})
    corners = pl.concat([origin, rows.filter("closes").select("x", "y")])
    length = 1 + totals.magnitude / totals.response
    thinned, sums = pl.collect_all(
        [thin(corners, points, length), rows.select(pl.col("pairs", "closes").sum())]
    )
    # The running sums end within rounding of the totals; this ends them on exactly 1.
    curve = Polyline(thinned.select(pl.all() / pl.all().last()), length)
    return Trace(curve, Concordance(*sums.row(0)))


def check_room(portfolio: Portfolio, points: int) -> None:
    """The corners are the result, so they cannot be spilled."""
    workspace, intake = portfolio.dataset.workspace, portfolio.dataset.intake
    room = workspace.room // _BYTES_PER_CORNER
    most = min(points or intake.rows, intake.rows)
    if most * (1 + 4 * len(intake.models)) <= room:
        return
    rankings = [ranking_by(portfolio, model, "best") for model in (None, *intake.models)]
    lorenz, *models = (min(most, ranking.distinct_estimate) for ranking in rankings)
    if (corners := lorenz + 4 * sum(models)) > room:
        raise GiniError(
            f"--points {points} could give {corners:,} corners, too many for "
            f"{workspace.cap // MB:,} MB of memory. Give a smaller number of --points, or raise "
            "--max-memory."
        )
