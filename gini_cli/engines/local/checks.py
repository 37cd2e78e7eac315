"""Which rows are errors, which are left out, and which are scored."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions

#: Says where the first row that passes a test is.
Locator = Callable[[pl.Expr], str]

_FEWEST_WITH_TOTAL = 5  # among fewer rows, such a sum is often chance
_PRINTED_ROUNDING = 1e-4


@dataclass(frozen=True)
class _Fault:
    test: pl.Expr
    problem: str
    remedy: str
    droppable: bool = False


@dataclass(frozen=True)
class Verdict:
    keep: pl.Expr
    rows: int
    rows_dropped: int
    notices: list[Notice]


def check_rows(
    frame: pl.LazyFrame, names: Mapping[str, str], options: DataOptions, locate: Locator
) -> Verdict:
    """Judges every row. `names` has the user's name for each value column."""
    if total := _rows_if_flawless(frame, names, options):
        return Verdict(pl.lit(True), total, 0, [])
    faults = _faults(frame.collect_schema(), names, options)
    incomplete = pl.any_horizontal(fault.test for fault in faults if fault.droppable)
    weightless = (pl.col(WEIGHT) == 0).fill_null(False) & ~incomplete
    tests = [incomplete, weightless, *(fault.test for fault in faults)]
    counts = frame.select(pl.len(), *(test.sum().alias(str(i)) for i, test in enumerate(tests)))
    total, incompletes, zero_weights, *found = counts.collect().row(0)

    for fault, count in zip(faults, found, strict=True):
        if count and not (fault.droppable and options.missing == "drop"):
            raise GiniError(
                f"{fault.problem} in {counted(count, 'row')}, first at {locate(fault.test)}. "
                f"{fault.remedy}"
            )
    dropped = incompletes + zero_weights
    if dropped == total:
        raise GiniError(
            f"No rows are left to score: {incompletes:,} have a missing value and "
            f"{zero_weights:,} have zero weight. Check the columns that you named."
        )
    notices = []
    if incompletes:
        causes = "; ".join(
            f"{fault.problem[0].lower()}{fault.problem[1:]} in {count:,}"
            for fault, count in zip(faults, found, strict=True)
            if count
        )
        text = f"Left out {counted(incompletes, 'row')} for all models: {causes}."
        notices.append(Notice(Code.ROWS_DROPPED, text))
    return Verdict(~incomplete & ~weightless, total - dropped, dropped, notices)


def total_row_notice(frame: pl.LazyFrame, rows: int, name: str) -> list[Notice]:
    """A total gives itself away by its weight, whatever its label and wherever it stands."""
    weight = pl.col(WEIGHT)
    largest, total = frame.select(weight.max(), total=weight.sum()).collect().row(0)
    if rows < _FEWEST_WITH_TOTAL or not math.isclose(2 * largest, total, rel_tol=_PRINTED_ROUNDING):
        return []
    return [
        Notice(
            Code.TOTAL_ROW,
            f"One row's {quoted(name)} ({largest:,.10g}) is the sum of all the others. If that row "
            "is a total, remove it or give --skip-footer; if it is not, give --skip-footer 0.",
        )
    ]


def _rows_if_flawless(frame: pl.LazyFrame, names: Mapping[str, str], options: DataOptions) -> int:
    """Most data has no fault, which a few sums prove in a fifth of the time. Else 0."""
    if options.obs_total:  # its faults lie in how response and weight relate
        return 0
    schema = frame.collect_schema()
    # One NaN or infinity is enough to make a sum not finite.
    finite = [pl.col(alias).sum().is_finite() for alias in names if schema[alias].is_float()]
    complete = [pl.col(alias).null_count() == 0 for alias in names]
    flawless = pl.all_horizontal(pl.col(WEIGHT).min() > 0, *finite, *complete)
    total, is_flawless = frame.select(pl.len(), flawless.alias("flawless")).collect().row(0)
    return int(total) if is_flawless else 0


def _faults(schema: pl.Schema, names: Mapping[str, str], options: DataOptions) -> list[_Fault]:
    def holds(test: pl.Expr) -> pl.Expr:
        return test.fill_null(False)

    def absent(alias: str) -> pl.Expr:
        column = pl.col(alias)
        return column.is_nan().fill_null(True) if schema[alias].is_float() else column.is_null()

    obs, weight = pl.col(OBS), pl.col(WEIGHT)
    response, weights = f"Column {quoted(names[OBS])}", f"Column {quoted(names.get(WEIGHT))}"
    weightless = holds(weight == 0)
    rate = obs / weight if options.obs_total else obs
    has_claims = holds((obs != 0) & obs.is_not_nan() if options.obs_total else obs.is_infinite())
    correct = "Correct the data."
    drop = "Correct the data, or give --missing drop to leave such rows out."

    faults = [
        _Fault(holds(weight < 0), f"{weights} has a negative weight", correct),
        _Fault(holds(weight.is_infinite()), f"{weights} has an infinite weight", correct),
        _Fault(holds(rate.is_infinite()) & ~weightless, f"{response} is infinite", correct),
    ]
    if options.is_rating_table:
        faults.append(
            _Fault(
                holds(((obs < 0) | (obs > weight)) & obs.is_not_nan()),
                f"{response} is outside 0 to {quoted(names[WEIGHT])}",
                "With --counts and --obs-total it is the number of bad rows among those counted.",
            )
        )
    faults.append(
        _Fault(weightless & has_claims, f"{response} has claims on zero weight", drop, True)
    )
    faults += [
        _Fault(
            absent(alias) & ~weightless, f"Column {quoted(name)} has a missing value", drop, True
        )
        for alias, name in names.items()
    ]
    return faults
