"""What to tell a user whose dates cannot be read. Each format that is named reads the column."""

import re
from collections.abc import Sequence

from gini_cli.errors import GiniError, flag_with_text, quoted
from gini_cli.phrasing import flag
from gini_cli.readers.text import date_counts, dates

# These are not detected, because a text in one of them could as well be in another.
_DOUBTFUL_FORMATS = (
    *("%d%m%Y", "%m%d%Y", "%m%Y", "%y%m%d", "%d%m%y", "%m%d%y", "%m.%d.%Y", "%m.%d.%y"),
    *("%b-%y", "%b %y", "%b%y", "%B %y", "%B-%y", "%y-%b", "%m/%y", "%m-%y", "%y/%m/%d"),
)
_LIKELY_YEARS = range(1900, 2200)
_SLASHED_DATE = re.compile(r"\d\d?([-/])\d\d?([-/])(\d+)")


def day_or_month_first(example: str) -> str:
    """Returns the remedy for dates such as 01/02/2024, with the example's own marks."""
    match = _SLASHED_DATE.fullmatch(example)
    assert match is not None  # no other form has two readings
    first_mark, second_mark, year = match.groups()
    ending = second_mark + ("%y" if len(year) == 2 else "%Y")
    return (
        "Give "
        + flag_with_text("--date-format", f"%d{first_mark}%m{ending}")
        + " if the day comes first, or "
        + flag_with_text("--date-format", f"%m{first_mark}%d{ending}")
        + " if the month does."
    )


def formats_that_fit(day_texts: Sequence[str], example: str, counts: Sequence[float]) -> str:
    """Returns the remedy for a column that is not read, with what each format makes of `example`.

    `counts` has the column's extremes, if it holds numbers.
    """
    choices = []
    if counts and not date_counts.are_spelt_dates(counts):
        for name in date_counts.UNITS:
            unit = date_counts.unit_of(counts, name)
            day = unit and _day_of_count(example, unit)
            if day:
                choices.append(f"{flag('--date-format', name)} if that is {day}")
    for date_format in _DOUBTFUL_FORMATS:
        parsed = dates.parse_in_format(example, date_format)
        if parsed is None or parsed.date.year not in _LIKELY_YEARS:
            continue
        if all(dates.parse_in_format(text, date_format) for text in day_texts):
            shown = f"{parsed.date:%Y-%m}" if parsed.precision == "month" else str(parsed.date)
            choices.append(f"{flag_with_text('--date-format', date_format)} if that is {shown}")
    if choices:
        return f"Give {', or '.join(choices)}."
    return (
        f"Correct it, or give its form with {flag('--date-format')}, in the codes of strptime: %Y "
        "is the year, %m the month and %d the day."
    )


def _day_of_count(text: str, unit: date_counts.Unit) -> str | None:
    try:
        day = date_counts.day_of(float(text.replace(",", ".")), unit)
    except ValueError:
        return None
    return str(day) if day else None


def not_a_count(name: str, label: str, counts: Sequence[float], format_name: str) -> GiniError:
    """Returns the error for a column whose extremes fit no unit of this format."""
    remedy: str = "Correct the values that are no dates, and keep the column in one unit."
    choices = []
    for other_name in date_counts.UNITS:
        unit = date_counts.unit_of(counts, other_name)
        if unit is not None:
            first_day = date_counts.day_of(min(counts), unit)
            choices.append(f"{flag('--date-format', other_name)} if they start on {first_day}")
    if choices:
        remedy += f" Or give {', or '.join(choices)}."
    return GiniError(
        f"Column {quoted(name)} of {label} has numbers from {min(counts):.16g} to "
        f"{max(counts):.16g}, which are not all likely dates under "
        f"{flag('--date-format', format_name)}.",
        remedy,
    )


def no_zone(name: str) -> GiniError:
    """Returns the error for a limit with a zone, on a column that has values without one."""
    return GiniError(
        f"The limit for {quoted(name)} has a time zone, but the column has values without one.",
        "Leave the zone out, and give the time as the column's own clock shows it.",
    )
