"""A curve from (0, 0) to (1, 1), as any engine returns it: thinning and averaging."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

# Corners closer than this are one corner, reached by sums in two different orders.
_SAME_CORNER = 1e-13


@dataclass(frozen=True)
class Polyline:
    """There can be millions of corners, so they are held in a frame and not in a list."""

    corners: pl.DataFrame  # x, y
    length: float  # an upper bound on Σ|Δx| + |Δy|

    def thinned(self, points: int) -> "Polyline":
        return Polyline(thin(self.corners.lazy(), points, self.length).collect(), self.length)

    def as_roc(self, share: float) -> "Polyline":
        """From a profile of a 0/1 response in which the ones have this share of the weight."""
        x = ((pl.col("x") - share * pl.col("y")) / (1 - share)).clip(0, 1).cum_max()
        return Polyline(self.corners.select(x / x.last(), "y"), 2)

    def as_events(self, low: float, mean: float) -> "Polyline":
        """From a profile of a two-valued response, that of its higher value."""
        y = ((pl.col("y") * mean - low * pl.col("x")) / (mean - low)).clip(0, 1).cum_max()
        return Polyline(self.corners.select("x", y=y / y.last()), 2)

    def mean_with(self, other: "Polyline") -> "Polyline":
        """The pointwise mean of two curves, on the union of their corners."""
        a, b = self.corners, other.corners
        x = pl.concat([a["x"], b["x"]]).unique().sort()
        mean = pl.DataFrame({"x": x, "y": (_height(a, x) + _height(b, x)) / 2})
        gap = pl.max_horizontal(pl.col("x", "y").diff(-1).abs())
        is_corner = (gap > _SAME_CORNER).fill_null(True) | (pl.col("x") == 0)
        return Polyline(mean.filter(is_corner), self.length)


def stacked(lines: Mapping[Any, Polyline]) -> pl.DataFrame:
    """The columns model, curve, x and y, from curves by their model and name."""
    return pl.concat(
        line.corners.select(
            pl.lit(model, pl.String).alias("model"), pl.lit(curve).alias("curve"), "x", "y"
        )
        for (model, curve), line in lines.items()
    )


def thin(
    corners: pl.LazyFrame, points: int, length: float, *, is_rising: bool = False
) -> pl.LazyFrame:
    """At most `points` of the corners, or all of them for 0.

    The curve is cut into stretches of equal length, measured as Σ|Δx| + |Δy|, and the first and
    last corner of each are kept. So it strays by less than a stretch, and a corner at either end
    of a long straight line always survives. `length` is an upper bound on that of the curve.
    """
    if not points:
        return corners
    x, y = pl.col("x"), pl.col("y")
    stretches = points // 2
    travelled = x + (y if is_rising else y.diff().abs().fill_null(0.0).cum_sum())
    stretch = (travelled * (stretches / length)).floor().clip(upper_bound=stretches - 1)
    corners, stretch = corners.with_columns(stretch=stretch), pl.col("stretch")
    is_end = stretch.ne_missing(stretch.shift(1)) | stretch.ne_missing(stretch.shift(-1))
    # Keeping the first few as well tells, in a single pass, whether all of them would fit.
    index = pl.col("index")
    kept = corners.with_row_index().with_columns(is_end=is_end)
    kept = kept.filter(pl.col("is_end") | (index < points))
    return kept.filter(pl.col("is_end") | (index.max() < points)).drop("index", "is_end", "stretch")


def _height(curve: pl.DataFrame, x: pl.Series) -> pl.Series:
    right = curve["x"].search_sorted(x, side="right").clip(1, curve.height - 1)
    start, end = curve[right - 1], curve[right]
    along = ((x - start["x"]) / (end["x"] - start["x"])).fill_nan(1.0)
    return start["y"] * (1 - along) + end["y"] * along
