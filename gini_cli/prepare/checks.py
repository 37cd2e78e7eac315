"""Which rows are errors, which are left out, and what the user is told.

The faults are counted in SQL, on every engine. A frame first gets a quicker check, which mostly
proves that there are none.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, switch, worded
from gini_cli.prepare.dataset import SAMPLE_ROWS
from gini_cli.prepare.groups import HAS_WEIGHT, is_in_open_period
from gini_cli.prepare.rows import ROW_COUNT, R, RowSource
from gini_cli.prepare.sql import INFINITY, LARGEST

_CORRECT = "Correct the data."
_CORRECT_OR_DROP = worded(
    f"Correct the data, or give {flag('--missing', 'drop')} to leave such rows out.",
    metric="Correct the data, or leave such rows out.",
)


class RowVerdict(NamedTuple):
    """What becomes of the rows. Its tests are SQL."""

    rows: int  # those that are kept, not counting any that are dropped only from the score
    rows_dropped: int
    rows_unscored: dict[str, int]  # as in LoadSummary
    notices: list[Notice]
    is_kept: str
    #: If some rows are kept only for their period and the PSI, the test for those that are dropped.
    is_dropped: str | None


class Fault(NamedTuple):
    """One thing that may be wrong with a row."""

    column: str
    test: str
    problem: str
    remedy: str = _CORRECT_OR_DROP
    advice: str = ""  # for a likelier cause, which comes before the remedy

    @property
    def is_droppable(self) -> bool:
        """Whether --missing drop leaves out the rows that have it."""
        return self.remedy == _CORRECT_OR_DROP


class FaultCounts(NamedTuple):
    """How many rows there are, and how many of them have something wrong."""

    rows: int
    incomplete: int  # the rows with a fault that can be dropped
    weightless: int  # the other rows of weight 0
    faults: Sequence[int]  # the rows with each of the possible faults

    @property
    def dropped(self) -> int:
        return self.incomplete + self.weightless


def check_rows(source: RowSource[R]) -> RowVerdict:
    """Says which rows to keep, or raises an error for the first fault that may not be dropped.

    Where there are periods, a row that cannot be scored is kept for the PSI. A missing outcome is
    no fault if its whole period lacks one.
    """
    selection = source.selection
    required = dict(selection.checked)
    if OBS not in required:  # there is only the PSI, which has a bin for rows with no prediction
        for model in selection.models:
            del required[model.column]
    if source.flawless_rows:
        return RowVerdict(
            source.flawless_rows, 0, {}, [], "TRUE", None if OBS in required else "FALSE"
        )

    is_open = is_in_open_period(source.rows, selection.periods)
    faults = _possible_faults(source, required, needs_no_outcome=is_open)
    is_incomplete = _is_incomplete(faults)
    fault_tests = {f"fault_{number}": fault.test for number, fault in enumerate(faults)}
    tests = fault_tests | {
        "incomplete": is_incomplete,
        "weightless": f"{WEIGHT} = 0 AND NOT {is_incomplete}",
        "without_outcome": f"{OBS} IS NULL",
    }
    for model in selection.models:
        is_unscored = f"{model.column} IS NULL AND {WEIGHT} > 0 AND {OBS} IS NOT NULL"
        tests[f"unscored_{model.column}"] = is_unscored
    found = source.count(tests)
    with_each_fault = [found[name] for name in fault_tests]
    counts = FaultCounts(
        found[ROW_COUNT], found["incomplete"], found["weightless"], with_each_fault
    )
    notices = _raise_or_warn(source, faults, counts)

    is_left_out, is_dropped = is_incomplete, None
    if selection.periods and (found["without_outcome"] or counts.incomplete):
        # Only a row that is not known to belong to a period is left out altogether.
        placing = [*selection.periods, *(each for each in selection.conditions if each in required)]
        is_left_out = " OR ".join(f"{alias} IS NULL" for alias in placing)
        is_dropped = is_incomplete
    return RowVerdict(
        rows=counts.rows - counts.dropped,
        rows_dropped=counts.dropped,
        rows_unscored={model.name: found[f"unscored_{model.column}"] for model in selection.models},
        notices=notices,
        is_kept=f"{HAS_WEIGHT} AND NOT ({is_left_out})",
        is_dropped=is_dropped,
    )


def rows_for_cuts(source: RowSource[R]) -> list[R]:
    """Returns the rows that will be scored if the checks pass, and then those that the PSI counts.

    The cuts of age:q5 are needed before the checks, which look at each period's rows together.
    """
    selection = source.selection
    exemptions = ["FALSE"] if OBS in selection.checked else []
    if selection.periods or not exemptions:
        exemptions.append(f"({OBS} IS NULL)")
    candidates = []
    for exemption in exemptions:
        faults = _possible_faults(source, selection.checked, needs_no_outcome=exemption)
        is_sound = f"{WEIGHT} > 0 AND {WEIGHT} < {INFINITY} AND NOT {_is_incomplete(faults)}"
        candidates.append(source.rows.filter(is_sound))
    return candidates


def _possible_faults(
    source: RowSource[R], required: Mapping[str, str], *, needs_no_outcome: str
) -> list[Fault]:
    """Returns the faults to look for, in the order in which they are reported.

    `required` has the user's name for each column that must have a value. A row that passes the
    test `needs_no_outcome` needs no partner either, as in a file of outcomes.
    """
    if source.options.obs_total:
        has_claims = f"{OBS} <> 0"
        # obs / weight overflows if |obs| > weight · LARGEST. The quotient would stop PostgreSQL.
        has_infinite_rate = (
            f"ABS({OBS}) > CASE WHEN {WEIGHT} < 1 AND {WEIGHT} > 0 THEN {WEIGHT} * {LARGEST} "
            f"WHEN {WEIGHT} >= 1 THEN {LARGEST} END"
        )
    else:
        has_claims = f"ABS({OBS}) = {INFINITY}"  # the rate of claims on zero weight
        has_infinite_rate = f"{has_claims} AND {HAS_WEIGHT}"

    weight_name = quoted(required.get(WEIGHT))
    response, weight = f"Column {quoted(required.get(OBS))}", f"Column {weight_name}"
    faults = [
        Fault(WEIGHT, f"{WEIGHT} < 0", f"{weight} has a negative weight", _CORRECT),
        Fault(WEIGHT, f"ABS({WEIGHT}) = {INFINITY}", f"{weight} has an infinite weight", _CORRECT),
        Fault(OBS, has_infinite_rate, f"{response} is infinite", _CORRECT),
    ]
    if source.options.is_rating_table:
        problem = f"{response} is outside 0 to {weight_name}"
        remedy = (
            f"With {switch('--counts')} and {switch('--obs-total')} it is the number of bad rows "
            "among those counted."
        )
        faults.append(Fault(OBS, f"{OBS} < 0 OR {OBS} > {WEIGHT}", problem, remedy))
    problem = f"{response} has claims on zero weight"
    faults.append(Fault(OBS, f"{WEIGHT} = 0 AND {has_claims}", problem))

    would_count = HAS_WEIGHT  # a value may be missing in a row that is left out anyway
    for alias, file in source.partners.items():
        is_alone = f"{alias} IS NULL AND NOT {needs_no_outcome}"
        problem = f"The join finds no partner in {file.name}"
        faults.append(Fault(alias, f"{is_alone} AND {HAS_WEIGHT}", problem, advice=file.advice))
        would_count += f" AND NOT ({is_alone})"
    for alias, name in required.items():
        is_missing = f"{alias} IS NULL AND {would_count}"
        if alias == OBS:
            is_missing += f" AND NOT {needs_no_outcome}"
        faults.append(Fault(alias, is_missing, f"Column {quoted(name)} has a missing value"))
    return faults


def _is_incomplete(faults: Sequence[Fault]) -> str:
    tests = [f"COALESCE({fault.test}, FALSE)" for fault in faults if fault.is_droppable]
    # Pairs are joined in turn, since a chain of a thousand models would nest too deeply to parse.
    while len(tests) > 1:
        tests = [f"({' OR '.join(tests[start : start + 2])})" for start in range(0, len(tests), 2)]
    return tests[0]


def _raise_or_warn(
    source: RowSource[R], faults: Sequence[Fault], counts: FaultCounts
) -> list[Notice]:
    """Raises the first fault that may not be dropped, or returns the warning about dropped rows."""
    dropped_faults = []
    for fault, count in zip(faults, counts.faults, strict=True):
        if not count:
            continue
        if not fault.is_droppable or source.options.missing != "drop":
            place = source.locate(fault.test, fault.column)
            where = f", first at {place}" if place else ""
            cause = f"{fault.problem} in {counted(count, 'row')}{where}."
            raise GiniError(cause, with_advice(fault.advice, fault.remedy))
        dropped_faults.append(f"{fault.problem[0].lower()}{fault.problem[1:]} in {count:,}")

    check_rows_are_left(counts)
    if not counts.incomplete:
        return []
    causes = "; ".join(dropped_faults)
    text = f"Left out {counted(counts.incomplete, 'row')} for all models: {causes}."
    return [Notice(Code.ROWS_DROPPED, text)]


def with_advice(advice: str, remedy: str) -> str:
    """Puts any advice that begins with "If" before the remedy for all other cases."""
    return f"{advice} If not: {remedy}" if advice else remedy


def no_row_passes() -> GiniError:
    cause = worded(
        "No row passes every --where.",
        python="No row passes every condition in `where` and `filters`.",
    )
    return GiniError(cause, "Check the conditions.")


def check_rows_are_left(counts: FaultCounts) -> None:
    """Raises an error that says why, if no row is left to score."""
    if not counts.rows:
        raise no_row_passes()
    if counts.dropped == counts.rows:
        raise GiniError(
            f"No rows are left to score: {counts.incomplete:,} have a missing value and "
            f"{counts.weightless:,} have zero weight.",
            worded("Check the columns that you named.", metric="Check sample_weight."),
        )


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
