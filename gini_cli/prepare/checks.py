"""Counting the faults of the rows."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Model, Selection
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.prepare import period_rows
from gini_cli.prepare.dataset import SAMPLE_ROWS
from gini_cli.prepare.faults import (
    Fault,
    FaultCounts,
    RowTests,
    placing_columns,
    possible_faults,
    raise_or_warn,
    required_columns,
)

#: Says where the first row that passes a test is, in the file that has this column.
Locator = Callable[[pl.Expr, str | None], str]

_MOST_SHRINKAGE = 4  # a sample that is so many times smaller than planned is taken again


class QuickCheck(NamedTuple):
    """What one pass over the rows shows."""

    rows: int
    is_flawless: bool  # no value is missing or infinite, and every weight is positive
    maxima_and_sums: dict[str, float | None]
    sample: pl.DataFrame  # evenly spaced rows; all of a small table's


class CheckedRows(NamedTuple):
    is_kept: pl.Expr
    rows: int  # those that are kept, not counting any that are dropped only from the score
    rows_dropped: int
    rows_unscored: dict[str, int]  # as in LoadSummary
    notices: list[Notice]
    #: If some rows are kept only for their period and the PSI, the test for those that are dropped.
    is_dropped: pl.Expr | None = None


def quick_check(frame: pl.LazyFrame, columns: Collection[str], most_rows: int) -> QuickCheck:
    """Takes a sample, and a few sums of the columns in which no value may be missing.

    Most data has no fault. These sums prove that in a fifth of the time that counting takes.
    """
    schema = frame.collect_schema()
    proofs = [pl.col(WEIGHT).min() > 0]
    for alias in columns:
        proofs.append(pl.col(alias).null_count() == 0)
        if schema[alias].is_float():
            # One NaN or infinity is enough to make a sum not finite.
            proofs.append(pl.col(alias).sum().is_finite())
    sums_query = frame.select(*maxima_and_sums(), rows=pl.len(), flawless=pl.all_horizontal(proofs))
    # As an expression among the sums, the sample would hold its whole columns in memory.
    sampled_columns = list(dict.fromkeys([*columns, OBS, WEIGHT]))
    sample_query = frame.select(sampled_columns).gather_every(1 + most_rows // SAMPLE_ROWS)
    sums, sample = pl.collect_all([sums_query, sample_query])
    figures = sums.row(0, named=True)
    rows, is_flawless = figures.pop("rows"), bool(figures.pop("flawless"))
    # --where may have kept few rows, and the sample fewer still.
    if rows and most_rows > max(SAMPLE_ROWS, _MOST_SHRINKAGE * rows):
        return quick_check(frame, columns, rows)
    return QuickCheck(rows, is_flawless, figures, sample.rechunk())


def maxima_and_sums() -> list[pl.Expr]:
    """Returns the columns "obs max", "weight max", "obs sum" and "weight sum"."""
    columns = pl.col(OBS, WEIGHT)
    return [columns.max().name.suffix(" max"), columns.sum().name.suffix(" sum")]


def check_rows(
    frame: pl.LazyFrame,
    quick: QuickCheck,
    selection: Selection,
    partners: Mapping[str, str],
    options: DataOptions,
    locate: Locator,
) -> CheckedRows:
    """Says which rows to keep, or raises an error for the first fault that may not be dropped.

    `partners` has the name of each joined file. Where there are periods, a row that cannot be
    scored is kept for the PSI. A missing outcome is no fault if its whole period lacks one.
    """
    names = required_columns(selection, options)
    # The faults of a total lie in how it relates to the weight, which no sum shows.
    if quick.rows and quick.is_flawless and not options.obs_total:
        is_dropped = None if OBS in names else pl.lit(False)
        return CheckedRows(pl.lit(True), quick.rows, 0, {}, [], is_dropped)
    schema = frame.collect_schema()
    keeps_unscored = bool(selection.periods) and not (quick.is_flawless and OBS in names)
    is_open = pl.lit(False)
    if keeps_unscored:
        is_open = period_rows.is_in_open_period(frame, list(selection.periods))
    tests = _row_tests(schema, partners, options, needs_no_outcome=is_open)
    faults = possible_faults(tests, names, partners, options)
    is_incomplete = _is_incomplete(faults)
    is_weightless = _is_true(pl.col(WEIGHT) == 0) & ~is_incomplete
    counts = {
        "rows": pl.len(),
        "incomplete": is_incomplete.sum(),
        "weightless": is_weightless.sum(),
    }
    for number, fault in enumerate(faults):
        counts[f"fault {number}"] = fault.test.sum()
    for model in selection.models:
        counts[model.column] = _is_unscored(model, schema).sum()
    found = frame.select(**counts).collect().row(0, named=True)
    fault_counts = [found[f"fault {number}"] for number in range(len(faults))]
    tally = FaultCounts(found["rows"], found["incomplete"], found["weightless"], fault_counts)
    unscored = {model.name: found[model.column] for model in selection.models}
    notices = raise_or_warn(faults, tally, options, locate)
    is_left_out = is_incomplete
    if keeps_unscored:
        is_left_out = pl.any_horizontal(
            _is_missing(each, schema) for each in placing_columns(selection)
        )
    return CheckedRows(
        is_kept=~is_left_out & ~_is_true(pl.col(WEIGHT) == 0),
        rows=tally.rows - tally.dropped,
        rows_dropped=tally.dropped,
        rows_unscored=unscored,
        notices=notices,
        is_dropped=is_incomplete if keeps_unscored else None,
    )


def _is_unscored(model: Model, schema: pl.Schema) -> pl.Expr:
    """Returns a test for the rows with an outcome and a weight that the model left out."""
    has_weight = (pl.col(WEIGHT) != 0) & ~_is_missing(WEIGHT, schema)
    return _is_missing(model.column, schema) & has_weight & ~period_rows.LACKS_OUTCOME


def rows_for_cuts(
    frame: pl.LazyFrame, selection: Selection, partners: Mapping[str, str], options: DataOptions
) -> list[pl.LazyFrame]:
    """Returns the rows that will be scored if the checks pass, and then those that the PSI counts.

    The cuts of age:q5 are needed before the checks, which look at each period's rows together.
    """
    exemptions = []
    if OBS in selection.checked:
        exemptions.append(pl.lit(False))
    if selection.periods or not exemptions:
        exemptions.append(period_rows.LACKS_OUTCOME)
    has_weight = (pl.col(WEIGHT) > 0) & pl.col(WEIGHT).is_finite()
    candidates = []
    for exemption in exemptions:
        tests = _row_tests(frame.collect_schema(), partners, options, needs_no_outcome=exemption)
        is_incomplete = _is_incomplete(possible_faults(tests, selection.checked, partners, options))
        candidates.append(frame.filter(has_weight & ~is_incomplete))
    return candidates


def _is_incomplete(faults: Sequence[Fault[pl.Expr]]) -> pl.Expr:
    return pl.any_horizontal(fault.test for fault in faults if fault.is_droppable)


def _row_tests(
    schema: pl.Schema, partners: Collection[str], options: DataOptions, *, needs_no_outcome: pl.Expr
) -> RowTests[pl.Expr]:
    """A row that needs no outcome needs no partner either, as in a file of outcomes."""
    obs, weight = pl.col(OBS), pl.col(WEIGHT)
    is_weightless = _is_true(weight == 0)
    if options.obs_total:
        rate = obs / weight
        has_claims = (obs != 0) & obs.is_not_nan()
    else:
        rate = obs
        has_claims = obs.is_infinite()  # the rate of claims on zero weight
    lacks_a_partner = [_is_missing(alias, schema) & ~needs_no_outcome for alias in partners]
    is_left_out = pl.any_horizontal(is_weightless, *lacks_a_partner)

    def is_missing_where_needed(alias: str) -> pl.Expr:
        if alias in partners:
            return _is_missing(alias, schema) & ~is_weightless & ~needs_no_outcome
        if alias == OBS:
            return _is_missing(alias, schema) & ~is_left_out & ~needs_no_outcome
        return _is_missing(alias, schema) & ~is_left_out

    return RowTests(
        negative_weight=_is_true(weight < 0),
        infinite_weight=_is_true(weight.is_infinite()),
        infinite_rate=_is_true(rate.is_infinite()) & ~is_weightless,
        outside_weight=_is_true(((obs < 0) | (obs > weight)) & obs.is_not_nan()),
        weightless_claims=is_weightless & _is_true(has_claims),
        absent=is_missing_where_needed,
    )


def _is_true(test: pl.Expr) -> pl.Expr:
    return test.fill_null(False)


def _is_missing(alias: str, schema: pl.Schema) -> pl.Expr:
    if schema[alias].is_float():
        return pl.col(alias).is_nan().fill_null(True)
    return pl.col(alias).is_null()
