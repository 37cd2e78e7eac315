"""The corners of a curve, from the running sums of a ranking."""

import polars as pl

from gini_cli.columns.selection import RESPONSE
from gini_cli.engines.local.summing.portfolio import Portfolio, Y
from gini_cli.engines.local.summing.ranking import (
    Aggregate,
    Ranking,
    closes_tie,
    concordance_term,
    opens_tie,
    ranking_by,
)
from gini_cli.engines.polyline import Polyline, thin
from gini_cli.engines.protocol import Concordance, Trace
from gini_cli.engines.terms import W
from gini_cli.errors import GiniError
from gini_cli.phrasing import command_flag, flag
from gini_cli.runtime.memory import MB

_BYTES_PER_CORNER = 250  # as numbers and as the exported text
# With ties in their best and worst order, a model has two curves, and their mean has the corners
# of both.
_CORNERS_PER_TIE = 4


def trace(ranking: Ranking, points: int) -> Trace:
    """Returns the curve, which crosses each tie in a straight line, and its concordance.

    Both come from one sort.
    """
    [totals] = ranking.portfolio.totals
    running_sums = _ordered_with_amounts(ranking).select(
        x=pl.col(W).cum_sum() / totals.weight,
        y=pl.col("amount").cum_sum() / totals.response,
        concordance=concordance_term().cum_sum(),
        ties=opens_tie.cum_sum(),
        is_corner=closes_tie,
    )
    corners = running_sums.filter("is_corner").drop("is_corner")
    schema = corners.collect_schema()
    origin = pl.LazyFrame([[0] * len(schema)], schema, orient="row")
    corners = pl.concat([origin, corners])

    length = totals.curve_length
    kept = thin(corners, points, length, is_rising=totals.lowest >= 0).collect()
    # The last corner is always kept, so its running sums are the totals.
    concordance = Concordance(*kept.select("concordance", "ties").row(-1))
    # Its x and y are 1 only within rounding. Dividing by them ends the curve on exactly 1.
    curve = Polyline(kept.select(pl.col("x", "y") / pl.col("x", "y").last()), length)
    return Trace(curve, concordance)


def _ordered_with_amounts(ranking: Ranking) -> pl.LazyFrame:
    """Returns the rows in order with their amount w·y, where y is not centred."""
    portfolio = ranking.portfolio
    if ranking.has_few_values:
        rows = portfolio.rows.with_columns(amount=pl.col(W) * portfolio.scaled_obs)
        return ranking.ordered_with(rows, {"amount": Aggregate("sum", "amount")})
    # Adding the centre back after the sort saves sorting one more column.
    scaled_obs = pl.col(Y) + portfolio.totals[0].centre
    return ranking.ordered().with_columns(amount=pl.col(W) * scaled_obs)


def require_room_for_corners(portfolio: Portfolio, points: int) -> None:
    """Raises GiniError if the corners may not fit in memory. As the result, they cannot spill."""
    workspace, loaded = portfolio.dataset.workspace, portfolio.dataset.loaded
    room = workspace.room // _BYTES_PER_CORNER
    most_per_curve = min(points or loaded.rows, loaded.rows)
    if most_per_curve * (1 + _CORNERS_PER_TIE * len(loaded.models)) <= room:
        return
    # Ties may still make the curves short enough.
    corners = min(most_per_curve, ranking_by(portfolio, RESPONSE).distinct_estimate)
    for model in loaded.models:
        ties = ranking_by(portfolio, model, "best").distinct_estimate
        corners += _CORNERS_PER_TIE * min(most_per_curve, ties)
    if corners > room:
        raise GiniError(
            flag("--points", points) + f" could give {corners:,} corners, too many for "
            f"{workspace.cap // MB:,} MB of memory.",
            "Give a smaller number of "
            + flag("--points")
            + ", or raise "
            + command_flag("--max-memory")
            + ".",
        )
