"""Limits each row's weight × response to --cap."""

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.options import DataOptions
from gini_cli.score.protocol import CAP_TOLERANCE
from gini_cli.score.terms import UNCAPPED_OBS


def with_cap(frame: pl.LazyFrame, options: DataOptions) -> pl.LazyFrame:
    """Lowers the rate in OBS to what the cap allows, and keeps the original as UNCAPPED_OBS."""
    if options.cap is None:
        return frame
    highest_rate = pl.lit(options.cap, pl.Float64)
    if not options.counts:  # with it, each of a line's identical rows has the weight 1
        highest_rate = highest_rate / pl.col(WEIGHT)
    rate = pl.col(OBS)
    is_over = rate > highest_rate * (1 + CAP_TOLERANCE)
    capped_rate = pl.when(is_over).then(highest_rate).otherwise(rate)
    return frame.with_columns(capped_rate.alias(OBS), rate.alias(UNCAPPED_OBS))
