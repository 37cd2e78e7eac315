"""Dates in text. There are few distinct days, so each is parsed once, in Python."""

import re
from collections.abc import Collection
from datetime import date, datetime
from typing import Literal, NamedTuple

from gini_cli.readers.text import times, year_months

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
_MONTH_NAME = r"(?P<month_name>[^\W\d]{3,9})"
_PATTERNS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?",  # 2024-01-31 or 2024-01
    r"(?P<year>(?:1[89]|2[01])\d\d)(?:(?P<month>\d\d)(?P<day>\d\d)?)?",  # 20240131, 202401, 2024
    r"(?P<year>9999)(?P<month>12)(?P<day>31)",  # the usual stand-in for "no end"
    rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",  # 31.01.2024
    rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",  # 31/01/2024 or 01/31/2024
    rf"(?P<day>\d\d?)[-./ ]*{_MONTH_NAME}[-./, ]*{_YEAR}",  # 31JAN2024
    rf"{_MONTH_NAME}\.? (?P<day>\d\d?),? (?P<year>\d{{4}})",  # Jan 31, 2024
    rf"{_MONTH_NAME}[-./ ]*(?P<year>\d{{4}})",  # Nov-2024
    rf"(?P<year>\d{{4}})[-./ ]*{_MONTH_NAME}",  # 2024-Nov
    r"(?P<month>\d\d?)[-/.](?P<year>(?:19|20)\d\d)",  # 11/2024
    r"(?P<year>\d{4})M(?P<month>\d\d?)",  # 2024M11
)
_FORMS = [re.compile(pattern, re.IGNORECASE) for pattern in _PATTERNS]
_LAST_SHORT_YEAR = 68  # as in strptime, 68 is 2068 and 69 is 1969


class Day(NamedTuple):
    """A parsed date. A text that names only a month or a year stands for its first day."""

    date: date
    precision: Literal["day", "month", "year"]


def readings(texts: Collection[str], date_format: str | None) -> list[dict[str, Day | None]]:
    """Returns the ways to read the texts. Each has every text's day, or None if it is no date.

    With a format there is one reading. Without one there are two, which differ in dates such as
    01/02/2024: the first has the day first, and the second the month.
    """
    octobers = year_months.octobers(texts)
    if date_format is not None:
        day_format = times.format_of_day(date_format)
        return [{text: parse_in_format(octobers.get(text, text), day_format) for text in texts}]
    day_first: dict[str, Day | None] = {}
    month_first: dict[str, Day | None] = {}
    for text in texts:
        parts = _split_date(octobers.get(text, text))
        if parts is None:
            day_first[text] = month_first[text] = None
        elif "first" in parts:
            day_first[text] = _as_day(parts["year"], month=parts["second"], day=parts["first"])
            month_first[text] = _as_day(parts["year"], month=parts["first"], day=parts["second"])
        else:
            day = _as_day(parts["year"], month=_month_number(parts), day=parts.get("day", ""))
            day_first[text] = month_first[text] = day
    return [day_first, month_first]


def format_for(texts: Collection[str], date_format: str | None) -> str | None:
    """Returns the user's format, or None if it must be meant for another column or file.

    That is so if it reads none of the texts, and none needs to be told whether the day is first.
    """
    if date_format is None or any(readings(texts, date_format)[0].values()):
        return date_format
    day_first, month_first = readings(texts, None)
    if day_first == month_first and all(day_first.values()):
        return None
    return date_format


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


def parse_in_format(text: str, day_format: str) -> Day | None:
    """Reads a text that has no time, in a format that has none."""
    if re.fullmatch("(?:%[Yymd])+", day_format) and text.isdigit():
        # As a number, 01022024 has lost its first 0, and strptime would read 10 February.
        width = len(day_format) + 2 * day_format.count("%Y")
        if len(text) not in (width, width - 1):
            return None
        text = text.zfill(width)
    try:
        parsed = datetime.strptime(text, day_format).date()
    except (ValueError, re.error):
        return None
    if re.search("%[djuw]", day_format):
        return Day(parsed, "day")
    if re.search("%[mbB]", day_format):
        return Day(parsed, "month")
    return Day(parsed, "year")
