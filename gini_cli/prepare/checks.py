"""A quick proof that the rows of a frame have no fault."""

from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.options import DataOptions
from gini_cli.prepare.dataset import SAMPLE_ROWS

_MOST_SHRINKAGE = 4  # a sample that is so many times smaller than planned is taken again


class QuickCheck(NamedTuple):
    """What one pass over the rows of a frame shows."""

    rows: int
    is_flawless: bool
    not_finite: list[str]  # the columns that may hold NaN
    maxima_and_sums: dict[str, float | None]
    sample: pl.DataFrame  # evenly spaced rows; all of a small table's


def quick_check(
    frame: pl.LazyFrame, columns: Collection[str], most_rows: int, options: DataOptions
) -> QuickCheck:
    """Takes a sample, and a few sums of the columns in which no value may be missing.

    Most data has no fault. These sums prove that in a fifth of the time that counting takes.
    """
    obs, weight, schema = pl.col(OBS), pl.col(WEIGHT), frame.collect_schema()
    proofs = [weight.min() > 0, *(pl.col(alias).null_count() == 0 for alias in columns)]
    if options.is_rating_table:
        proofs.append(obs.is_between(0, weight).all())
    if options.obs_total:  # no rate overflows
        proofs += [(total / weight.min()).is_finite() for total in (obs.min(), obs.max())]
    # One NaN or infinity is enough to make a sum not finite.
    floats = [alias for alias in columns if schema[alias].is_float()]
    is_finite = [pl.col(alias).sum().is_finite() for alias in floats]
    sums_query = frame.select(
        *maxima_and_sums(), *is_finite, rows=pl.len(), is_proved=pl.all_horizontal(proofs)
    )
    # As an expression among the sums, the sample would hold its whole columns in memory.
    sampled_columns = list(dict.fromkeys([*columns, OBS, WEIGHT]))
    sample_query = frame.select(sampled_columns).gather_every(1 + most_rows // SAMPLE_ROWS)
    sums, sample = pl.collect_all([sums_query, sample_query])
    figures = sums.row(0, named=True)
    rows, not_finite = figures.pop("rows"), [alias for alias in floats if not figures.pop(alias)]
    # --where may have kept few rows, and the sample fewer still.
    if rows and most_rows > max(SAMPLE_ROWS, _MOST_SHRINKAGE * rows):
        return quick_check(frame, columns, rows, options)
    is_flawless = bool(figures.pop("is_proved")) and not not_finite
    return QuickCheck(rows, is_flawless, not_finite, figures, sample.rechunk())


def maxima_and_sums() -> list[pl.Expr]:
    """Returns the columns "obs max", "weight max", "obs sum" and "weight sum"."""
    columns = pl.col(OBS, WEIGHT)
    return [columns.max().name.suffix(" max"), columns.sum().name.suffix(" sum")]
