"""Dates in text. There are few distinct days, so each is parsed once, in Python."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

import polars as pl

#: What follows the day: a time, with or without a zone. A timestamp counts in its own zone.
TIME = (
    r"(?i)[T :,]\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?"
    r"\s*(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$"
)
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan janv", "feb fév févr", "mar mär mrz mars", "apr avr", "may mai", "jun juin"),
            *("jul juil", "aug août", "sep sept", "oct okt", "nov", "dec dez déc"),
        ),
        1,
    )
    for name in names.split()
}
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?",
        r"(?P<year>(?:1[89]|2[01])\d\d)(?:(?P<month>\d\d)(?P<day>\d\d)?)?",
        r"(?P<year>9999)(?P<month>12)(?P<day>31)",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",
        rf"(?P<day>\d\d?)[-. ]*(?P<name>[^\W\d]{{3,9}})[-. ]*{_YEAR}",
    )
]
_LAST_SHORT_YEAR = 68  # as strptime has it


class Day(NamedTuple):
    date: date
    is_given_to: str  # "day", or only "month" or "year"


def day_part(text: pl.Expr) -> pl.Expr:
    return text.str.replace(TIME, "")


def time_part(text: pl.Expr) -> pl.Expr:
    """As a duration from midnight."""
    hour, minute, second, half = (text.str.extract(TIME, group) for group in range(1, 5))
    hours = hour.cast(pl.Int64)
    afternoon = 12 * (half.str.to_uppercase() == "PM").cast(pl.Int64)
    hours = pl.when(half.is_null()).then(hours).otherwise(hours % 12 + afternoon)
    seconds = second.str.replace(",", ".").cast(pl.Float64).fill_null(0.0)
    whole = (hours * 3600 + minute.cast(pl.Int64) * 60 + seconds).fill_null(0.0)
    return pl.duration(microseconds=(whole * 1e6).round().cast(pl.Int64))


def readings(texts: Iterable[str], form: str | None) -> list[dict[str, Day | None]]:
    """The days with the day first, and with the month first; one reading under a given format."""
    if form is not None:
        return [{text: _in_format(text, form) for text in texts}]
    parts = {text: next(filter(None, (f.fullmatch(text) for f in _FORMS)), None) for text in texts}
    return [
        {
            text: _day(found.groupdict(), day_first) if found else None
            for text, found in parts.items()
        }
        for day_first in (True, False)
    ]


def _day(parts: dict[str, str | None], day_first: bool) -> Day | None:
    day, month = parts.get("day"), parts.get("month")
    if parts.get("first"):
        day, month = (parts["first"], parts["second"])[:: 1 if day_first else -1]
    if name := (parts.get("name") or "").lower():
        month = str(_MONTHS.get(name) or _MONTHS.get(name[:3], 0))
    year = int(parts["year"] or 0)
    if len(parts["year"] or "") == 2:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    try:
        found = date(year, int(month or 1), int(day or 1))
    except ValueError:
        return None
    return Day(found, "day" if day else "month" if month else "year")


def _in_format(text: str, form: str) -> Day | None:
    day_form = re.split(r"[T :,]*%[HIT]", form)[0]
    try:
        found = datetime.strptime(text, day_form.replace("%F", "%Y-%m-%d")).date()
    except (ValueError, re.error):
        return None
    return Day(found, "day" if re.search("%[djF]", day_form) else "month")
