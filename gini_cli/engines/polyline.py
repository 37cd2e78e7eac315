"""A curve from (0, 0) to (1, 1), as any engine returns it: thinning and averaging."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

# Corners closer than this are one corner, reached by sums in two different orders.
_SAME_CORNER = 1e-13
# A curve that never falls travels 1 to the right and 1 up.
_RISING_LENGTH = 2


@dataclass(frozen=True)
class Polyline:
    """There can be millions of corners, so they are held in a frame and not in a list."""

    corners: pl.DataFrame  # x, y
    length: float  # an upper bound on Σ|Δx| + |Δy|

    def thinned(self, points: int) -> "Polyline":
        """Returns the curve with at most `points` corners, or with all of them for 0."""
        return Polyline(thin(self.corners.lazy(), points, self.length).collect(), self.length)

    def as_roc(self, share: float) -> "Polyline":
        """Turns the curve of a 0/1 response, whose ones have this share of the weight, into a ROC.

        x = share·y + (1 − share)·f, where f is the share of the zeros. The ROC has f for its x.
        """
        share_of_zeros = (pl.col("x") - share * pl.col("y")) / (1 - share)
        return Polyline(self.corners.select(_rising_to_one(share_of_zeros), "y"), _RISING_LENGTH)

    def as_events(self, low: float, mean: float) -> "Polyline":
        """Turns the curve of a two-valued response into that of the rows with its higher value.

        y·mean = low·x + (mean − low)·e, where e is the share of those rows. The result has e for y.
        """
        share_of_events = (pl.col("y") * mean - low * pl.col("x")) / (mean - low)
        return Polyline(self.corners.select("x", y=_rising_to_one(share_of_events)), _RISING_LENGTH)

    def mean_with(self, other: "Polyline") -> "Polyline":
        """Returns the pointwise mean of two curves, on the union of their corners."""
        x = pl.concat([self.corners["x"], other.corners["x"]]).unique().sort()
        y = (_height_at(self.corners, x) + _height_at(other.corners, x)) / 2
        gap_to_next = pl.max_horizontal(pl.col("x", "y").diff(-1).abs())
        is_corner = (gap_to_next > _SAME_CORNER).fill_null(True) | (pl.col("x") == 0)
        return Polyline(pl.DataFrame({"x": x, "y": y}).filter(is_corner), self.length)


def stacked(lines: Mapping[Any, Polyline]) -> pl.DataFrame:
    """Returns the columns model, curve, x and y, from curves that are keyed by (model, curve)."""
    frames = []
    for (model, curve), line in lines.items():
        labels = {"model": pl.lit(model, pl.String), "curve": pl.lit(curve)}
        frames.append(line.corners.select(**labels, x="x", y="y"))
    return pl.concat(frames)


def thin(
    corners: pl.LazyFrame, points: int, length: float, *, is_rising: bool = False
) -> pl.LazyFrame:
    """Returns at most `points` of the corners, or all of them for 0.

    The curve is cut into stretches of equal length, measured as Σ|Δx| + |Δy|, and the first and
    last corner of each are kept. So it strays by less than a stretch, and a corner at either end
    of a long straight line always survives. `length` is an upper bound on that of the curve.
    """
    if not points:
        return corners
    vertical_distance = pl.col("y")
    if not is_rising:
        vertical_distance = pl.col("y").diff().abs().fill_null(0.0).cum_sum()
    distance = pl.col("x") + vertical_distance
    stretches = points // 2
    corners = corners.with_columns(
        stretch=(distance * (stretches / length)).floor().clip(upper_bound=stretches - 1)
    )

    stretch, index = pl.col("stretch"), pl.col("index")
    is_end = stretch.ne_missing(stretch.shift(1)) | stretch.ne_missing(stretch.shift(-1))
    corners = corners.with_row_index().with_columns(is_end=is_end)
    # A curve that fits keeps all its corners. To learn that in a single pass, the first `points`
    # are kept for now. The last corner is an end, so the highest index left tells the full count.
    candidates = corners.filter(pl.col("is_end") | (index < points))
    all_fit = index.max() < points
    return candidates.filter(pl.col("is_end") | all_fit).drop("index", "is_end", "stretch")


def _rising_to_one(share: pl.Expr) -> pl.Expr:
    """Removes the rounding from a cumulative share: it never falls, and ends on exactly 1."""
    rising = share.clip(0, 1).cum_max()
    return rising / rising.last()


def _height_at(corners: pl.DataFrame, x: pl.Series) -> pl.Series:
    """Returns the curve's y at each x, by linear interpolation."""
    next_corner = corners["x"].search_sorted(x, side="right").clip(1, corners.height - 1)
    start, end = corners[next_corner - 1], corners[next_corner]
    fraction = ((x - start["x"]) / (end["x"] - start["x"])).fill_nan(1.0)
    return start["y"] * (1 - fraction) + end["y"] * fraction
