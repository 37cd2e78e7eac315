"""Curves as frames of corners x, y that run from (0, 0) to (1, 1): thinning and averaging."""

import polars as pl

# Corners closer than this are one corner, reached by sums in two different orders.
_SAME_CORNER = 1e-13


def thin(corners: pl.LazyFrame, points: int, length: float) -> pl.LazyFrame:
    """At most `points` of the corners, or all of them for 0.

    The curve is cut into stretches of equal length, measured as Σ|Δx| + |Δy|, and the first and
    last corner of each are kept. So it strays by less than a stretch, and a corner at either end
    of a long straight line always survives. `length` is an upper bound on that of the curve.
    """
    if not points:
        return corners
    x, y = pl.col("x"), pl.col("y")
    stretches = points // 2
    travelled = x + y.diff().abs().fill_null(0.0).cum_sum()
    stretch = (travelled * (stretches / length)).floor().clip(upper_bound=stretches - 1)
    is_end = stretch.ne_missing(stretch.shift(1)) | stretch.ne_missing(stretch.shift(-1))
    # Keeping the first few as well tells, in a single pass, whether all of them would fit.
    index = pl.col("index")
    kept = corners.with_row_index().with_columns(is_end=is_end)
    kept = kept.filter(pl.col("is_end") | (index < points))
    return kept.filter(pl.col("is_end") | (index.max() < points)).select("x", "y")


def mean_of(a: pl.DataFrame, b: pl.DataFrame) -> pl.DataFrame:
    """The pointwise mean of two curves, on the union of their corners."""
    x = pl.concat([a["x"], b["x"]]).unique().sort()
    mean = pl.DataFrame({"x": x, "y": (_height(a, x) + _height(b, x)) / 2})
    gap = pl.max_horizontal(pl.col("x", "y").diff(-1).abs())
    return mean.filter((gap > _SAME_CORNER).fill_null(True) | (pl.col("x") == 0))


def _height(curve: pl.DataFrame, x: pl.Series) -> pl.Series:
    right = curve["x"].search_sorted(x, side="right").clip(1, curve.height - 1)
    start, end = curve[right - 1], curve[right]
    along = ((x - start["x"]) / (end["x"] - start["x"])).fill_nan(1.0)
    return start["y"] * (1 - along) + end["y"] * along
