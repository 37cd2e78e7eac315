"""The corners of a curve, from the running sums of a ranking."""

import polars as pl

from gini_cli.columns.selection import RESPONSE
from gini_cli.engines.local.summing.portfolio import Portfolio, W, Y
from gini_cli.engines.local.summing.ranking import Ranking, closes_tie, opens_tie, pairs, ranking_by
from gini_cli.engines.polyline import Polyline, thin
from gini_cli.engines.protocol import Concordance, Trace
from gini_cli.errors import GiniError
from gini_cli.runtime.memory import MB

_BYTES_PER_CORNER = 250  # as numbers and as the exported text


def trace(ranking: Ranking, points: int) -> Trace:
    """The curve that crosses each tie in a straight line, and its concordance, from one sort."""
    portfolio = ranking.portfolio
    totals = portfolio.totals[0]
    if ranking.has_few_values:
        rows = ranking.ordered(response=pl.col(W) * portfolio.scaled_obs)
    else:  # which spares the sort a column
        rows = ranking.ordered().with_columns(response=pl.col(W) * (pl.col(Y) + totals.centre))
    rows = rows.select(
        x=pl.col(W).cum_sum() / totals.weight,
        y=pl.col("response").cum_sum() / totals.response,
        pairs=pairs().cum_sum(),
        ties=opens_tie.cum_sum(),
        closes=closes_tie,
    )
    corners = rows.filter("closes").drop("closes")
    corners = pl.concat([pl.LazyFrame([[0] * 4], corners.collect_schema(), orient="row"), corners])
    length = 1 + totals.magnitude / totals.response
    # The last corner is always kept, so its running sums are the totals.
    found = thin(corners, points, length, is_rising=totals.lowest >= 0).collect()
    # They end within rounding of the totals; this ends the curve on exactly 1.
    curve = Polyline(found.select(pl.col("x", "y") / pl.col("x", "y").last()), length)
    return Trace(curve, Concordance(*found.select("pairs", "ties").row(-1)))


def check_room(portfolio: Portfolio, points: int) -> None:
    """The corners are the result, so they cannot be spilled."""
    workspace, loaded = portfolio.dataset.workspace, portfolio.dataset.loaded
    room = workspace.room // _BYTES_PER_CORNER
    most = min(points or loaded.rows, loaded.rows)
    if most * (1 + 4 * len(loaded.models)) <= room:
        return
    rankings = [ranking_by(portfolio, model, "best") for model in (RESPONSE, *loaded.models)]
    lorenz, *models = (min(most, ranking.distinct_estimate) for ranking in rankings)
    if (corners := lorenz + 4 * sum(models)) > room:
        raise GiniError(
            f"--points {points} could give {corners:,} corners, too many for "
            f"{workspace.cap // MB:,} MB of memory. Give a smaller number of --points, or raise "
            "--max-memory."
        )
