"""Dates in text. There are few distinct days, so each is parsed once, in Python."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from typing import Literal, NamedTuple

import polars as pl

#: What follows the day: a time, with or without a zone. A timestamp counts in its own zone.
#: The groups are the hour, the minute, the second, and AM or PM.
TIME = (
    r"(?i)[T :,]\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?"
    r"\s*(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$"
)
# In English, German and French. A longer name is looked up by its first three letters.
_MONTHS = {
    **dict.fromkeys(("jan", "janv"), 1),
    **dict.fromkeys(("feb", "fév", "févr"), 2),
    **dict.fromkeys(("mar", "mär", "mrz", "mars"), 3),
    **dict.fromkeys(("apr", "avr"), 4),
    **dict.fromkeys(("may", "mai"), 5),
    **dict.fromkeys(("jun", "juin"), 6),
    **dict.fromkeys(("jul", "juil"), 7),
    **dict.fromkeys(("aug", "août"), 8),
    **dict.fromkeys(("sep", "sept"), 9),
    **dict.fromkeys(("oct", "okt"), 10),
    "nov": 11,
    **dict.fromkeys(("dec", "dez", "déc"), 12),
}
_YEAR = r"(?P<year>\d{4}|\d\d)"
_PATTERNS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?",  # 2024-01-31 or 2024-01
    r"(?P<year>(?:1[89]|2[01])\d\d)(?:(?P<month>\d\d)(?P<day>\d\d)?)?",  # 20240131, 202401, 2024
    r"(?P<year>9999)(?P<month>12)(?P<day>31)",  # the usual stand-in for "no end"
    rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",  # 31.01.2024
    rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",  # 31/01/2024 or 01/31/2024
    rf"(?P<day>\d\d?)[-. ]*(?P<month_name>[^\W\d]{{3,9}})[-. ]*{_YEAR}",  # 31JAN2024
)
_FORMS = [re.compile(pattern, re.IGNORECASE) for pattern in _PATTERNS]
_LAST_SHORT_YEAR = 68  # as in strptime, 68 is 2068 and 69 is 1969


class Day(NamedTuple):
    """A parsed date. A text that names only a month or a year stands for its first day."""

    date: date
    precision: Literal["day", "month", "year"]


def day_part(text: pl.Expr) -> pl.Expr:
    """Returns the text without its time."""
    return text.str.replace(TIME, "")


def time_part(text: pl.Expr) -> pl.Expr:
    """Returns the text's time as a duration from midnight, which is 0 if it has none."""
    hour = text.str.extract(TIME, 1).cast(pl.Int64)
    minute = text.str.extract(TIME, 2).cast(pl.Int64)
    second = text.str.extract(TIME, 3).str.replace(",", ".").cast(pl.Float64).fill_null(0.0)
    am_or_pm = text.str.extract(TIME, 4)
    afternoon_hours = 12 * (am_or_pm.str.to_uppercase() == "PM").cast(pl.Int64)
    hour = pl.when(am_or_pm.is_null()).then(hour).otherwise(hour % 12 + afternoon_hours)
    seconds = (hour * 3600 + minute * 60 + second).fill_null(0.0)
    return pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))


def readings(texts: Iterable[str], date_format: str | None) -> list[dict[str, Day | None]]:
    """Returns the ways to read the texts. Each has every text's day, or None if it is no date.

    With a format there is one reading. Without one there are two, which differ in dates such as
    01/02/2024: the first has the day first, and the second the month.
    """
    if date_format is not None:
        return [{text: _parse_in_format(text, date_format) for text in texts}]
    day_first: dict[str, Day | None] = {}
    month_first: dict[str, Day | None] = {}
    for text in texts:
        parts = _split_date(text)
        if parts is None:
            day_first[text] = month_first[text] = None
        elif "first" in parts:
            day_first[text] = _as_day(parts["year"], month=parts["second"], day=parts["first"])
            month_first[text] = _as_day(parts["year"], month=parts["first"], day=parts["second"])
        else:
            day = _as_day(parts["year"], month=_month_number(parts), day=parts["day"])
            day_first[text] = month_first[text] = day
    return [day_first, month_first]


def _split_date(text: str) -> dict[str, str] | None:
    """Returns the parts of a date by their names in _PATTERNS, with "" for one that it lacks."""
    for form in _FORMS:
        match = form.fullmatch(text)
        if match:
            return match.groupdict(default="")
    return None


def _month_number(parts: dict[str, str]) -> str:
    """Returns the month in digits. An unknown name gives 0, which no date has."""
    if "month_name" not in parts:
        return parts["month"]
    name = parts["month_name"].lower()
    if name in _MONTHS:
        return str(_MONTHS[name])
    return str(_MONTHS.get(name[:3], 0))


def _as_day(year: str, *, month: str, day: str) -> Day | None:
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if full_year <= _LAST_SHORT_YEAR else 1900
    try:
        first_day = date(full_year, int(month or 1), int(day or 1))
    except ValueError:
        return None
    if day:
        return Day(first_day, "day")
    if month:
        return Day(first_day, "month")
    return Day(first_day, "year")


def _parse_in_format(text: str, date_format: str) -> Day | None:
    # The text has lost its time, so the format must lose it too.
    day_format = re.split(r"[T :,]*%[HIT]", date_format)[0]
    try:
        parsed = datetime.strptime(text, day_format.replace("%F", "%Y-%m-%d")).date()
    except (ValueError, re.error):
        return None
    if re.search("%[djF]", day_format):
        return Day(parsed, "day")
    return Day(parsed, "month")
