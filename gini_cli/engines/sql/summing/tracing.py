"""The corners of a curve, thinned before they leave the database."""

import polars as pl

from gini_cli.engines.polyline import Polyline
from gini_cli.engines.protocol import FINE_POINTS, Trace
from gini_cli.engines.sql import text
from gini_cli.engines.sql.summing.portfolio import SCALED, W
from gini_cli.engines.sql.summing.ranking import TIES, Ranking, above
from gini_cli.errors import GiniError


def require_few_corners(ranking: Ranking, points: int) -> None:
    [(_, distinct)] = ranking.concordance
    if min(points or distinct, distinct) > FINE_POINTS:
        raise GiniError(
            f"--points {points} would bring a curve of {min(points or distinct, distinct):,} "
            f"corners out of the database, and the limit is {FINE_POINTS:,}. Give --points "
            f"{FINE_POINTS} or fewer."
        )


def trace(ranking: Ranking, points: int) -> Trace:
    """Both corners of each tie that passes from one of Polyline's stretches into another."""
    require_few_corners(ranking, points)
    [totals], [concordance] = ranking.portfolio.totals, ranking.concordance
    length = 1 + totals.magnitude / totals.response
    is_rising = totals.lowest >= 0
    response = text.total(f"{W} * {SCALED}")
    running = {"r": response} | ({} if is_rising else {"size": f"ABS({response})"})
    ties = ranking.ordered([W, TIES, *running], **running)
    weight, mass = text.double(totals.weight), text.double(totals.response)

    def ends(column: str, whole: str) -> list[str]:
        return [f"{above(column)} / {whole}", f"({above(column)} + {column}) / {whole}"]

    (x0, x1), (y0, y1) = ends(W, weight), ends("r", mass)
    if 0 < points <= concordance.distinct:
        stretches = points // 2
        start, end = (
            f"LEAST(FLOOR(({x} + {rise}) * {text.double(stretches / length)}), {stretches - 1})"
            for x, rise in zip((x0, x1), ends("r" if is_rising else "size", mass), strict=True)
        )
        ties = ties.filter(f"{start} <> {end}")
    corners = {0: (0.0, 0.0), concordance.distinct: (1.0, 1.0)}
    for tie in ties.select(place=above(TIES), x0=x0, y0=y0, x1=x1, y1=y1).fetch():
        corners.setdefault(int(tie["place"]), (tie["x0"], tie["y0"]))
        corners.setdefault(int(tie["place"]) + 1, (tie["x1"], tie["y1"]))
    frame = pl.DataFrame([corners[place] for place in sorted(corners)], ["x", "y"], orient="row")
    # Two buckets' sums meet only within rounding.
    steady = pl.col("x", "y") if is_rising else pl.col("x")
    curve = Polyline(frame.with_columns(steady.clip(0, 1).cum_max()), length)
    return Trace(curve.thinned(points), concordance)
