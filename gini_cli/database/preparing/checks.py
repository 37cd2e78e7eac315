"""Counting the faults of the rows."""

from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.columns.selection import OBS, WEIGHT, Model, Selection
from gini_cli.database import text
from gini_cli.database.preparing import periods, totals
from gini_cli.database.preparing.fingerprint import ROW_COUNT, Fingerprint, fingerprint_sums
from gini_cli.database.query import Query
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.prepare.faults import (
    Fault,
    FaultCounts,
    RowTests,
    placing_columns,
    possible_faults,
    raise_or_warn,
    required_columns,
)
from gini_cli.read.table import no_rows


class CheckedRows(NamedTuple):
    kept: Query
    rows: int  # those that are kept, not counting any that are dropped only from the score
    rows_dropped: int
    rows_unscored: dict[str, int]  # as in LoadSummary
    notices: list[Notice]
    fingerprint: Fingerprint
    #: If some rows are kept only for their period and the PSI, the test for those that are dropped.
    is_dropped: str | None


def check_rows(rows: Query, selection: Selection, options: DataOptions, label: str) -> CheckedRows:
    """Returns the rows to keep, or raises an error for the first fault that may not be dropped.

    One statement counts the faults, takes the fingerprint and looks for a row of totals. Where
    there are periods, a row that cannot be scored is kept for the PSI. A missing outcome is no
    fault if its whole period lacks one.
    """
    is_open = "FALSE"
    if selection.periods:
        is_open = periods.is_in_open_period(rows, list(selection.periods))
    names = required_columns(selection, options)
    faults = possible_faults(_row_tests(options, is_open), names, {}, options)
    is_incomplete = _is_incomplete(faults)
    fault_counts = {}
    for number, fault in enumerate(faults):
        fault_counts[f"fault_{number}"] = text.count_if(fault.test)
    unscored = {}
    for model in selection.models:
        unscored[f"unscored_{model.column}"] = text.count_if(_is_unscored(model))
    numbers = [OBS, WEIGHT] + [model.column for model in selection.models]
    keys = [alias for alias in selection.segmentings if alias in rows.columns]
    fingerprint = fingerprint_sums(numbers + keys)
    figures = rows.one(
        incomplete=text.count_if(is_incomplete),
        weightless=text.count_if(f"{WEIGHT} = 0 AND NOT ({is_incomplete})"),
        without_outcome=text.count_if(f"{OBS} IS NULL"),
        **fault_counts,
        **unscored,
        **fingerprint,
        **totals.maxima_and_sums(),
    )
    if figures[ROW_COUNT] == 0 and not selection.conditions:
        raise no_rows(label)

    rows_with_each_fault = [figures[name] for name in fault_counts]
    counts = FaultCounts(
        figures[ROW_COUNT], figures["incomplete"], figures["weightless"], rows_with_each_fault
    )
    notices = raise_or_warn(faults, counts, options)
    if options.weight is None:
        numbers.remove(WEIGHT)
    notices += totals.total_row_notices(rows, numbers, figures)
    keeps_unscored = bool(selection.periods and (figures["without_outcome"] or counts.incomplete))
    is_left_out = is_incomplete
    if keeps_unscored:
        is_left_out = " OR ".join(f"{alias} IS NULL" for alias in placing_columns(selection))
    kept = rows
    if counts.dropped:
        kept = rows.filter(f"COALESCE({WEIGHT}, 1) > 0 AND NOT ({is_left_out})")
    return CheckedRows(
        kept=kept,
        rows=counts.rows - counts.dropped,
        rows_dropped=counts.dropped,
        rows_unscored={
            model.name: int(figures[f"unscored_{model.column}"]) for model in selection.models
        },
        notices=notices,
        fingerprint=Fingerprint(rows, fingerprint, figures),
        is_dropped=f"({is_incomplete})" if keeps_unscored else None,
    )


def _is_unscored(model: Model) -> str:
    """Returns a test for the rows with an outcome and a weight that the model left out."""
    return f"{model.column} IS NULL AND {WEIGHT} > 0 AND {OBS} IS NOT NULL"


def rows_for_cuts(rows: Query, selection: Selection, options: DataOptions) -> list[Query]:
    """Returns the rows that will be scored if the checks pass, and then those that the PSI counts.

    The cuts of age:q5 are needed before the checks, which look at each period's rows together.
    """
    exemptions = ["FALSE", "TRUE"] if selection.periods else ["FALSE"]
    has_weight = f"{WEIGHT} > 0 AND {WEIGHT} < {text.INFINITY}"
    candidates = []
    for exemption in exemptions:
        tests = _row_tests(options, needs_no_outcome=exemption)
        is_incomplete = _is_incomplete(possible_faults(tests, selection.checked, {}, options))
        candidates.append(rows.filter(f"{has_weight} AND NOT ({is_incomplete})"))
    return candidates


def _is_incomplete(faults: Sequence[Fault[str]]) -> str:
    return " OR ".join(f"COALESCE({fault.test}, FALSE)" for fault in faults if fault.is_droppable)


def _row_tests(options: DataOptions, needs_no_outcome: str) -> RowTests[str]:
    has_weight = f"COALESCE({WEIGHT}, 1) <> 0"
    if options.obs_total:
        # obs / weight overflows if |obs| > weight · LARGEST. The quotient would stop PostgreSQL.
        largest_total = (
            f"CASE WHEN {WEIGHT} < 1 AND {WEIGHT} > 0 THEN {WEIGHT} * {text.LARGEST} "
            f"WHEN {WEIGHT} >= 1 THEN {text.LARGEST} END"
        )
        has_infinite_rate = f"ABS({OBS}) > {largest_total}"
        has_claims = f"{OBS} <> 0"
    else:
        has_claims = f"ABS({OBS}) = {text.INFINITY}"  # the rate of claims on zero weight
        has_infinite_rate = f"{has_claims} AND {has_weight}"

    def is_missing_where_needed(alias: str) -> str:
        is_missing = f"{alias} IS NULL AND {has_weight}"
        if alias == OBS:
            return f"{is_missing} AND NOT {needs_no_outcome}"
        return is_missing

    return RowTests(
        negative_weight=f"{WEIGHT} < 0",
        infinite_weight=f"ABS({WEIGHT}) = {text.INFINITY}",
        infinite_rate=has_infinite_rate,
        outside_weight=f"{OBS} < 0 OR {OBS} > {WEIGHT}",
        weightless_claims=f"{WEIGHT} = 0 AND {has_claims}",
        absent=is_missing_where_needed,
    )
