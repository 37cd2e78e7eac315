"""A column of numbers that --date-format makes dates. It may have too many values to fetch."""

from datetime import UTC, date, datetime

from gini_cli.database import text
from gini_cli.database.query import Query
from gini_cli.values import dates, timestamps
from gini_cli.values.dates import DAY_TOLERANCE, SECONDS_IN_A_DAY, Unit


def find_unit(
    rows: Query, alias: str, name: str, label: str, date_format: str | None
) -> Unit | None:
    """Returns the unit in which a column of numbers counts, or None if it holds no counts."""
    if date_format not in dates.UNITS:
        return None
    count = _count(alias)
    day = text.double(SECONDS_IN_A_DAY)
    is_within_day = f"FLOOR({count} / {day}) * {day} <> {count}"
    found = rows.one(
        lowest=f"MIN({count})",
        highest=f"MAX({count})",
        above_zero=f"MIN(CASE WHEN {count} > 0 AND {is_within_day} THEN {count} END)",
        below_zero=f"MAX(CASE WHEN {count} < 0 AND {is_within_day} THEN {count} END)",
    )
    extremes = [float(value) for value in found.values() if value is not None]
    if dates.are_spelt_dates(extremes):
        return None
    unit = dates.unit_of(extremes, date_format)
    if unit is None:
        raise timestamps.not_a_count(name, label, extremes, date_format)
    return unit


def day_number(alias: str, unit: Unit) -> str:
    """Returns SQL for the whole days since the unit's epoch."""
    if unit.per_day == 1:
        return f"FLOOR({_count(alias)} + {text.double(DAY_TOLERANCE)})"
    return f"FLOOR({_count(alias)} / {text.double(unit.per_day)})"


def compare(alias: str, unit: Unit, operator: str, limit: date) -> str:
    """Returns SQL that is 1 if the row passes, 0 if it fails, and null if its value is missing."""
    day = day_number(alias, unit)
    if not isinstance(limit, datetime):
        return f"CAST({day} {operator} {text.double((limit - unit.epoch).days)} AS INT)"
    if limit.tzinfo is not None:
        limit = limit.astimezone(UTC).replace(tzinfo=None)
    limit_seconds = (limit - datetime.combine(unit.epoch, datetime.min.time())).total_seconds()
    if unit.per_day == 1:  # rounded as in date_counts.as_timestamp()
        second = f"FLOOR(({_count(alias)} - {day}) * {SECONDS_IN_A_DAY} + {text.double(0.5)})"
        seconds = f"{day} * {SECONDS_IN_A_DAY} + LEAST({second}, {SECONDS_IN_A_DAY - 1})"
    else:
        seconds = f"{_count(alias)} / {text.double(unit.per_day / SECONDS_IN_A_DAY)}"
    return f"CAST({seconds} {operator} {text.double(limit_seconds)} AS INT)"


def _count(alias: str) -> str:
    return text.without_nan(text.as_double(alias))
