"""Warning of a row that is the sum of all the others, as ROLLUP adds one."""

from collections.abc import Mapping, Sequence
from typing import Any

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.database import text
from gini_cli.database.query import Query
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.prepare import total_rows
from gini_cli.score.protocol import RECOMPUTATION_NOISE


def maxima_and_sums() -> dict[str, str]:
    """Returns SQL for the figures that `total_row_notices` starts from."""
    terms = {}
    for alias in (WEIGHT, OBS):
        terms[f"max_{alias}"] = f"MAX({text.clamped(alias)})"
        terms[f"sum_{alias}"] = f"SUM({text.clamped(alias)})"
    return terms


def total_row_notices(
    rows: Query, columns: Sequence[str], figures: Mapping[str, Any]
) -> list[Notice]:
    """Returns a warning if one row is the total of the others in these columns.

    A total holds half of its column's sum, so most data needs no query beyond `figures`.
    """
    for alias in (WEIGHT, OBS):
        largest = figures[f"max_{alias}"]
        if alias in columns and total_rows.is_half(largest, figures[f"sum_{alias}"]):
            least = largest - abs(largest) * RECOMPUTATION_NOISE
            candidate = rows.filter(f"{alias} >= {text.double(least)}")
            return [_notice()] if _is_total(candidate, rows, columns) else []
    return []


def _is_total(candidate: Query, rows: Query, columns: Sequence[str]) -> bool:
    weight_index = columns.index(WEIGHT) if WEIGHT in columns else None
    values = [f"COALESCE({text.clamped(text.as_double(alias))}, 0)" for alias in columns]
    weight = "1" if weight_index is None else values[weight_index]
    terms = ["COUNT(*)"]
    terms += [f"SUM({value})" for value in values]
    terms += [f"SUM({weight} * {value})" for value in values]
    terms += [text.count_if(f"{value} <> 0") for value in values]
    candidate_sums = _fetch_numbers(candidate, terms)
    is_one_row = candidate_sums[0] == 1
    return is_one_row and total_rows.is_sum_of_others(
        candidate_sums, _fetch_numbers(rows, terms), weight_index
    )


def _fetch_numbers(rows: Query, terms: Sequence[str]) -> list[float]:
    named_terms = {f"sum_{number}": term for number, term in enumerate(terms)}
    return [float(value or 0) for value in rows.one(**named_terms).values()]


def _notice() -> Notice:
    advice = (
        "One row is the sum of all the others. If it is a total, leave it out with "
        f"{flag('--where')} or {flag('--query')}."
    )
    return Notice(Code.TOTAL_ROW, advice)
