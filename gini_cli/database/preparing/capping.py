"""Limits each row's weight × response to --cap."""

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.database import text
from gini_cli.database.query import Query
from gini_cli.options import DataOptions
from gini_cli.score.protocol import CAP_TOLERANCE
from gini_cli.score.terms import UNCAPPED_OBS

# PostgreSQL stops at a quotient that overflows or underflows, so cap / weight stays within these.
_SMALLEST_RATE, _LARGEST_RATE = 1e-300, 1e300


def with_cap(rows: Query, options: DataOptions) -> Query:
    """Lowers the rate in OBS to what the cap allows, and keeps the original as UNCAPPED_OBS."""
    if options.cap is None:
        return rows
    # Under --counts, each of a line's identical rows has the weight 1.
    weight = text.ONE if options.counts else WEIGHT
    lightest = text.double(options.cap / _LARGEST_RATE)
    heaviest = text.double(options.cap / _SMALLEST_RATE)
    highest_rate = f"{text.double(options.cap)} / LEAST(GREATEST({weight}, {lightest}), {heaviest})"
    rows = rows.with_columns(highest_rate=highest_rate).materialized()
    is_over = f"{OBS} > highest_rate * {text.double(1 + CAP_TOLERANCE)}"
    capped_rate = f"CASE WHEN {is_over} THEN highest_rate ELSE {OBS} END"
    return rows.with_columns(**{OBS: capped_rate, UNCAPPED_OBS: OBS}).without("highest_rate")
