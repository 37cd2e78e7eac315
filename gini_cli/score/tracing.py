"""The corners of a curve, from the running sums of a ranking."""

import polars as pl

from gini_cli.columns.selection import RESPONSE
from gini_cli.errors import GiniError
from gini_cli.phrasing import command_flag, flag
from gini_cli.runtime.memory import MB
from gini_cli.score.portfolio import Portfolio, Y
from gini_cli.score.protocol import Concordance, Polyline, Trace, thin
from gini_cli.score.ranking import (
    Aggregate,
    Ranking,
    closes_tie,
    concordance_term,
    opens_tie,
    ranking_by,
)
from gini_cli.score.terms import W

_BYTES_PER_CORNER = 250  # as numbers and as the exported text
# With ties in their best and worst order, a model has two curves, and their mean has the corners
# of both.
_CORNERS_PER_TIE = 4


def trace(ranking: Ranking, points: int) -> Trace:
    """Returns the curve and its concordance, from at most one sort."""
    if ranking.is_kept():
        return Trace(curve(ranking, points), ranking.concordance[0])
    corners = _corners(
        ranking, points, concordance=concordance_term().cum_sum(), ties=opens_tie.cum_sum()
    )
    # The last corner is always kept, so its running sums are the totals.
    concordance = Concordance(*corners.select("concordance", "ties").row(-1))
    return Trace(_polyline(ranking, corners), concordance)


def curve(ranking: Ranking, points: int) -> Polyline:
    """Returns the curve, which crosses each tie in a straight line."""
    return _polyline(ranking, _corners(ranking, points))


def _corners(ranking: Ranking, points: int, **other_sums: pl.Expr) -> pl.DataFrame:
    """Returns x, y and any other running sums at the corners that thinning keeps."""
    [totals] = ranking.portfolio.totals
    running_sums = _ordered_with_amounts(ranking).select(
        x=pl.col(W).cum_sum() / totals.weight,
        y=pl.col("amount").cum_sum() / totals.response,
        is_corner=closes_tie,
        **other_sums,
    )
    corners = running_sums.filter("is_corner").drop("is_corner")
    schema = corners.collect_schema()
    origin = pl.LazyFrame([[0] * len(schema)], schema, orient="row")
    corners = pl.concat([origin, corners])
    return thin(corners, points, totals.curve_length, is_rising=totals.lowest >= 0).collect()


def _polyline(ranking: Ranking, corners: pl.DataFrame) -> Polyline:
    # The last x and y are 1 only within rounding. Dividing by them ends the curve on exactly 1.
    shares = corners.select(pl.col("x", "y") / pl.col("x", "y").last())
    return Polyline(shares, ranking.portfolio.totals[0].curve_length)


def _ordered_with_amounts(ranking: Ranking) -> pl.LazyFrame:
    """Returns the rows in order with their amount w·y, where y is not centred."""
    portfolio = ranking.portfolio
    if ranking.has_few_values:
        rows = portfolio.rows.with_columns(amount=pl.col(W) * portfolio.scaled_obs)
        return ranking.ordered_ties(rows, {"amount": Aggregate("sum", "amount")})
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
            f"{flag('--points', points)} could give {corners:,} corners, too many for "
            f"{workspace.cap // MB:,} MB of memory.",
            f"Give a smaller number of {flag('--points')}, or raise "
            f"{command_flag('--max-memory')}.",
        )
