"""The periods of the rows, and the rows whose outcome is not known yet."""

from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.engines.common.periods import HAS_OUTCOME
from gini_cli.engines.local.dataset import PERIOD

LACKS_OUTCOME = pl.col(OBS).is_nan().fill_null(True)


def is_in_open_period(frame: pl.LazyFrame, aliases: Sequence[str]) -> pl.Expr:
    """Returns a test for the rows of the periods in which no row has an outcome."""
    counts_as_outcome = ~LACKS_OUTCOME & pl.col(WEIGHT).ne_missing(0)
    periods = frame.group_by(aliases).agg(counts_as_outcome.any().alias(HAS_OUTCOME))
    open_keys = periods.filter(~pl.col(HAS_OUTCOME)).select(pl.struct(aliases)).collect()
    if open_keys.is_empty():
        return pl.lit(False)
    return pl.struct(aliases).is_in(open_keys.to_series().implode()).fill_null(False)


def with_outcomes_marked(frame: pl.LazyFrame) -> pl.LazyFrame:
    """Adds HAS_OUTCOME, and puts 0 in the place of an outcome that is missing."""
    return frame.with_columns(
        (~LACKS_OUTCOME).alias(HAS_OUTCOME), pl.col(OBS).fill_nan(None).fill_null(0.0)
    )


def count_rows(frame: pl.LazyFrame) -> list[tuple[int, int]]:
    """Returns each period's number of rows, and how many of those have an outcome."""
    with_outcome = pl.len()
    if HAS_OUTCOME in frame.collect_schema():
        with_outcome = pl.col(HAS_OUTCOME).sum()
    counts = frame.group_by(PERIOD).agg(rows=pl.len(), with_outcome=with_outcome).collect()
    return counts.sort(PERIOD).drop(PERIOD).rows()
