"""Counting the faults of the rows, and noticing if the rows change afterwards."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gini_cli.columns.selection import OBS, WEIGHT, Selection
from gini_cli.engines.common import total_rows
from gini_cli.engines.common.faults import FaultCounts, RowTests, possible_faults, raise_or_warn
from gini_cli.engines.sql import text
from gini_cli.engines.sql.query import Query
from gini_cli.engines.sql.text import INFINITY, count_if
from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.readers.tables import no_rows

_SUMMATION_NOISE = 1e-11


class Fingerprint(NamedTuple):
    """Spark has no snapshot, and a query with random() or LIMIT can differ even within one."""

    rows: Query
    sums: Mapping[str, str]
    found: Mapping[str, Any]

    def confirm(self) -> None:
        for name, value in self.rows.one(**self.sums).items():
            noise = _SUMMATION_NOISE if isinstance(value, float) else 0
            if not math.isclose(value or 0, self.found[name] or 0, rel_tol=noise):
                raise moved()


def moved() -> GiniError:
    return GiniError(
        "The totals moved while the rows were being scored, so there is no result. Score a fixed "
        "version of the table, such as VERSION AS OF in --query, and take any random sample into "
        "a table first."
    )


class Verdict(NamedTuple):
    kept: Query
    tally: FaultCounts
    notices: list[Notice]
    fingerprint: Fingerprint


def check_rows(rows: Query, selection: Selection, options: DataOptions, label: str) -> Verdict:
    """One pass."""
    sought = possible_faults(_tests(options), selection.checked, {}, options)
    incomplete = " OR ".join(f"COALESCE({f.test}, FALSE)" for f in sought if f.is_droppable)
    tests = [incomplete, f"{WEIGHT} = 0 AND NOT ({incomplete})", *(f.test for f in sought)]
    counts = {f"n{index}": count_if(test) for index, test in enumerate(tests)}
    numbers = [OBS, WEIGHT, *(model.column for model in selection.models)]
    keys = [alias for alias in selection.segmentings if alias in rows.columns]
    sums = _fingerprint([*numbers, *keys])
    leads = {
        f"{part}_{lead}": f"{part}({text.clamped(lead)})"
        for lead in (WEIGHT, OBS)
        for part in ("max", "sum")
    }
    found = rows.one(**counts, **sums, **leads)
    if not found["n"] and not selection.conditions:
        raise no_rows(label)
    incompletes, weightless, *each = (found[name] for name in counts)
    tally = FaultCounts(found["n"], incompletes, weightless, each)
    notices = raise_or_warn(sought, tally, options)
    kept = rows.filter(f"{WEIGHT} > 0 AND NOT ({incomplete})") if tally.dropped else rows
    measured = [name for name in numbers if name != WEIGHT or options.weight is not None]
    for lead in (name for name in (WEIGHT, OBS) if name in measured):
        if total_rows.is_half(found[f"max_{lead}"], found[f"sum_{lead}"]):
            notices += _on_total(rows, measured, lead, found[f"max_{lead}"])
            break
    return Verdict(kept, tally, notices, Fingerprint(rows, sums, found))


def _tests(options: DataOptions) -> RowTests[str]:
    counts = f"COALESCE({WEIGHT}, 1) <> 0"
    infinite = f"ABS({OBS}) = {INFINITY}"
    # The quotient itself would stop PostgreSQL.
    overflows = (
        f"ABS({OBS}) > CASE WHEN {WEIGHT} < 1 AND {WEIGHT} > 0 THEN {WEIGHT} * {text.LARGEST} "
        f"WHEN {WEIGHT} >= 1 THEN {text.LARGEST} END"
    )
    return RowTests(
        negative_weight=f"{WEIGHT} < 0",
        infinite_weight=f"ABS({WEIGHT}) = {INFINITY}",
        infinite_rate=overflows if options.obs_total else f"{infinite} AND {counts}",
        outside_weight=f"{OBS} < 0 OR {OBS} > {WEIGHT}",
        weightless_claims=f"{WEIGHT} = 0 AND {f'{OBS} <> 0' if options.obs_total else infinite}",
        absent=lambda alias: f"{alias} IS NULL AND {counts}",
    )


def _fingerprint(columns: Sequence[str]) -> dict[str, str]:
    """Each column's size in all rows and in those with a claim, and its number of values."""
    sums = {"n": "COUNT(*)"}
    for column in columns:
        # Within -1 and 1, so that neither an infinity nor one large value hides the others.
        squeezed = f"ATAN({text.as_double(column)})"
        sums[f"all_{column}"] = text.total(f"ABS({squeezed})")
        sums[f"claims_{column}"] = text.total(f"CASE WHEN {OBS} > 0 THEN 2 + {squeezed} END")
    return sums


def _on_total(rows: Query, columns: Sequence[str], lead: str, largest: float) -> list[Notice]:
    """For the row that holds half of a column's sum, as ROLLUP adds one."""
    values = [f"COALESCE({text.clamped(text.as_double(name))}, 0)" for name in columns]
    weight = columns.index(WEIGHT) if WEIGHT in columns else None
    w = "1" if weight is None else values[weight]
    terms = ["COUNT(*)", *(f"SUM({v})" for v in values), *(f"SUM({w} * {v})" for v in values)]
    terms += [count_if(f"{v} <> 0") for v in values]
    sums = {f"s{index}": term for index, term in enumerate(terms)}
    top = rows.filter(f"{lead} = {text.double(largest)}").one(**sums)
    row, whole = ([float(v or 0) for v in each.values()] for each in (top, rows.one(**sums)))
    if row[0] != 1 or not total_rows.is_sum_of_others(row, whole, weight):
        return []
    advice = (
        "One row is the sum of all the others. If it is a total, leave it out with --where or "
        "--query; if it is not, give --allow total-row."
    )
    return [Notice(Code.TOTAL_ROW, advice)]
