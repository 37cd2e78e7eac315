"""The periods of the rows, and the rows in them that count only in the PSI."""

from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Model
from gini_cli.prepare.dataset import PERIOD
from gini_cli.prepare.periods import HAS_OUTCOME, IS_DROPPED, row_tests

LACKS_OUTCOME = pl.col(OBS).is_nan().fill_null(True)


def is_in_open_period(frame: pl.LazyFrame, aliases: Sequence[str]) -> pl.Expr:
    """Returns a test for the rows of the periods in which no row has an outcome."""
    counts_as_outcome = ~LACKS_OUTCOME & pl.col(WEIGHT).ne_missing(0)
    periods = frame.group_by(aliases).agg(counts_as_outcome.any().alias(HAS_OUTCOME))
    open_keys = periods.filter(~pl.col(HAS_OUTCOME)).select(pl.struct(aliases)).collect()
    if open_keys.is_empty():
        return pl.lit(False)
    return pl.struct(aliases).is_in(open_keys.to_series().implode()).fill_null(False)


def marked(frame: pl.LazyFrame, is_dropped: pl.Expr, models: Sequence[Model]) -> pl.LazyFrame:
    """Adds HAS_OUTCOME and IS_DROPPED. A missing outcome becomes 0, and any other NaN null."""
    numbers = pl.selectors.by_name(WEIGHT, *(model.column for model in models))
    return frame.with_columns(
        (~LACKS_OUTCOME).alias(HAS_OUTCOME),
        is_dropped.alias(IS_DROPPED),
        pl.col(OBS).fill_nan(None).fill_null(0.0),
        (numbers & pl.selectors.float()).fill_nan(None),
    )


def count_rows(frame: pl.LazyFrame, models: Sequence[Model]) -> list[dict[str, int]]:
    """Returns each period's counts, as `summaries` takes them."""
    counts = {"all_rows": pl.len()}
    if HAS_OUTCOME in frame.collect_schema():
        tests = row_tests(models)
        counts |= {name: pl.sql_expr(test).sum() for name, test in tests.items()}
    return frame.group_by(PERIOD).agg(**counts).collect().sort(PERIOD).to_dicts()
