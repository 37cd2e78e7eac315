"""The corners of a curve, thinned before they leave the database."""

import polars as pl

from gini_cli.database import text
from gini_cli.database.query import Query
from gini_cli.database.ranking import TIES, Ranking, above
from gini_cli.errors import GiniError
from gini_cli.phrasing import flag
from gini_cli.score.protocol import FINE_POINTS, Polyline, Trace
from gini_cli.score.terms import SCALED_OBS, W


def require_few_corners(ranking: Ranking, points: int) -> None:
    """Raises GiniError if the curve has too many corners to fetch."""
    [concordance] = ranking.concordance
    corners = min(points or concordance.distinct, concordance.distinct)
    if corners > FINE_POINTS:
        raise GiniError(
            f"{flag('--points', points)} would bring a curve of {corners:,} corners out of the "
            f"database, and the limit is {FINE_POINTS:,}.",
            f"Give {flag('--points', FINE_POINTS)} or fewer.",
        )


def trace(ranking: Ranking, points: int) -> Trace:
    """Returns the curve, which crosses each tie in a straight line, and its concordance."""
    require_few_corners(ranking, points)
    [totals], [concordance] = ranking.portfolio.totals, ranking.concordance
    is_rising = totals.lowest >= 0

    # Corner k is where the first k ties end.
    corners = {0: (0.0, 0.0), concordance.distinct: (1.0, 1.0)}
    for tie in _ties_to_keep(ranking, points, is_rising=is_rising).fetch():
        ties_above = int(tie["ties_above"])
        corners.setdefault(ties_above, (tie["start_x"], tie["start_y"]))
        corners.setdefault(ties_above + 1, (tie["end_x"], tie["end_y"]))
    in_order = [corners[number] for number in sorted(corners)]
    frame = pl.DataFrame(in_order, ["x", "y"], orient="row")

    # Two buckets' sums meet only within rounding, which must not make the curve step back.
    never_falling = pl.col("x", "y") if is_rising else pl.col("x")
    curve = Polyline(frame.with_columns(never_falling.clip(0, 1).cum_max()), totals.curve_length)
    return Trace(curve.thinned(points), concordance)


def _ties_to_keep(ranking: Ranking, points: int, *, is_rising: bool) -> Query:
    """Returns both ends of each tie that `polyline.thin` could keep a corner of.

    Those are the ties that start in one of its stretches and end in another.
    """
    [totals], [concordance] = ranking.portfolio.totals, ranking.concordance
    aggregates = {"amount": text.total(f"{W} * {SCALED_OBS}")}
    # The column that says how far the curve moves up or down across a tie.
    vertical = "amount"
    if not is_rising:
        vertical = "absolute_amount"
        aggregates[vertical] = f"ABS({aggregates['amount']})"
    ties = ranking.ordered([W, TIES, *aggregates], aggregates)

    start_x, end_x = _shares_before_and_after(W, totals.weight)
    start_y, end_y = _shares_before_and_after("amount", totals.response)
    if 0 < points <= concordance.distinct:
        stretches = points // 2
        per_length = text.double(stretches / totals.curve_length)
        start_vertical, end_vertical = _shares_before_and_after(vertical, totals.response)

        def stretch_at(distance: str) -> str:
            return f"LEAST(FLOOR(({distance}) * {per_length}), {stretches - 1})"

        first = stretch_at(f"{start_x} + {start_vertical}")
        last = stretch_at(f"{end_x} + {end_vertical}")
        ties = ties.filter(f"{first} <> {last}")
    return ties.select(
        ties_above=above(TIES), start_x=start_x, start_y=start_y, end_x=end_x, end_y=end_y
    )


def _shares_before_and_after(column: str, total: float) -> tuple[str, str]:
    """Returns a column's running sum at the start and at the end of a tie, over this total."""
    whole = text.double(total)
    return f"{above(column)} / {whole}", f"({above(column)} + {column}) / {whole}"
