"""Counting the faults of the rows."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.engines.common.faults import FaultCounts, RowTests, possible_faults, raise_or_warn
from gini_cli.notices import Notice
from gini_cli.options import DataOptions

#: Says where the first row that passes a test is, in the file that has this column.
Locator = Callable[[pl.Expr, str | None], str]

_SAMPLE_ROWS = 70_000


@dataclass(frozen=True)
class QuickCheck:
    rows: int
    is_flawless: bool
    extremes: dict[str, float | None]
    sample: pl.DataFrame  # evenly spaced rows; all of a small table's


@dataclass(frozen=True)
class Verdict:
    keep: pl.Expr
    rows: int
    rows_dropped: int
    notices: list[Notice]


def check_rows(
    frame: pl.LazyFrame,
    seen: QuickCheck,
    names: Mapping[str, str],
    partners: Mapping[str, str],
    options: DataOptions,
    locate: Locator,
) -> Verdict:
    """Judges every row."""
    # The faults of a total lie in how it relates to the weight, which no sum shows.
    if seen.rows and seen.is_flawless and not options.obs_total:
        return Verdict(pl.lit(True), seen.rows, 0, [])
    sought = possible_faults(
        _tests(frame.collect_schema(), partners, options), names, partners, options
    )
    incomplete = pl.any_horizontal(fault.test for fault in sought if fault.is_droppable)
    weightless = (pl.col(WEIGHT) == 0).fill_null(False) & ~incomplete
    tests = [incomplete, weightless, *(fault.test for fault in sought)]
    counts = frame.select(pl.len(), *(test.sum().alias(str(i)) for i, test in enumerate(tests)))
    total, incompletes, zero_weights, *found = counts.collect().row(0)
    tally = FaultCounts(total, incompletes, zero_weights, found)
    notices = raise_or_warn(sought, tally, options, locate)
    return Verdict(~incomplete & ~weightless, total - tally.dropped, tally.dropped, notices)


def glance(frame: pl.LazyFrame, columns: Collection[str], most_rows: int) -> QuickCheck:
    """One pass. Most data has no fault, which a few sums prove in a fifth of the time."""
    schema = frame.collect_schema()
    # One NaN or infinity is enough to make a sum not finite.
    finite = [pl.col(alias).sum().is_finite() for alias in columns if schema[alias].is_float()]
    complete = [pl.col(alias).null_count() == 0 for alias in columns]
    flawless = pl.all_horizontal(pl.col(WEIGHT).min() > 0, *finite, *complete).alias("flawless")
    # As an expression among the sums, the sample would hold its whole columns in memory.
    step = 1 + most_rows // _SAMPLE_ROWS
    sampled = frame.select(list(dict.fromkeys([*columns, WEIGHT]))).gather_every(step)
    found, sample = pl.collect_all([frame.select(pl.len(), flawless, *extremes()), sampled])
    rows = found["len"].item()
    # --where may have kept few, and the sample fewer still.
    if rows and most_rows > max(_SAMPLE_ROWS, 4 * rows):
        return glance(frame, columns, rows)
    return QuickCheck(
        rows, bool(found["flawless"].item()), found.row(0, named=True), sample.rechunk()
    )


def extremes() -> list[pl.Expr]:
    """The highest value and the sum of the response and of the weight."""
    columns = pl.col(OBS, WEIGHT)
    return [columns.max().name.suffix(" max"), columns.sum().name.suffix(" sum")]


def _tests(schema: pl.Schema, partners: Collection[str], options: DataOptions) -> RowTests[pl.Expr]:
    def holds(test: pl.Expr) -> pl.Expr:
        return test.fill_null(False)

    def absent(alias: str) -> pl.Expr:
        column = pl.col(alias)
        return column.is_nan().fill_null(True) if schema[alias].is_float() else column.is_null()

    obs, weight = pl.col(OBS), pl.col(WEIGHT)
    weightless = holds(weight == 0)
    rate = obs / weight if options.obs_total else obs
    has_claims = holds((obs != 0) & obs.is_not_nan() if options.obs_total else obs.is_infinite())
    is_out = pl.any_horizontal(weightless, *map(absent, partners))
    return RowTests(
        negative_weight=holds(weight < 0),
        infinite_weight=holds(weight.is_infinite()),
        infinite_rate=holds(rate.is_infinite()) & ~weightless,
        outside_weight=holds(((obs < 0) | (obs > weight)) & obs.is_not_nan()),
        weightless_claims=weightless & has_claims,
        absent=lambda alias: absent(alias) & ~(weightless if alias in partners else is_out),
    )
