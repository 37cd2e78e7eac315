"""Dates in text. There are few distinct days, so each is parsed once, in Python.

Times of day in text. Each is brought to one form, in which it follows the day.

Months written like 2024.10, which a column of numbers stores as 2024.1.

Dates that are stored as a count of days or seconds, as Excel, SAS and Unix count them.
"""

import re
from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta, timezone
from typing import Literal, NamedTuple

import polars as pl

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
    octobers = restored_octobers(texts)
    if date_format is not None:
        day_format = format_of_day(date_format)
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


_ZONE = r"Z|UTC|GMT|[-+]\d\d(?::?\d\d)?"
#: A time in the usual form. The groups are the hour, minute, second, AM or PM, and zone.
_TIME = rf"(?i)[T :,]\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*({_ZONE})?$"
_ZONE_GROUP = 5
_OFFSET = r"^([-+])(\d\d):?(\d\d)?$"

_SHORTHANDS = {
    "%F": "%Y-%m-%d",
    "%D": "%m/%d/%y",
    "%T": "%H:%M:%S",
    "%X": "%H:%M:%S",
    "%R": "%H:%M",
    "%e": "%d",
    "%h": "%b",
    "%:z": "%z",
    "%.f": ".%f",
    "%-": "%",
}
_DAY_CODES = {
    **dict.fromkeys(("%Y", "%G"), r"\d{4}"),
    **dict.fromkeys(("%m", "%d", "%U", "%V", "%W"), r"\d\d?"),
    **dict.fromkeys(("%b", "%B", "%a", "%A"), r"\pL+"),
    **dict.fromkeys(("%u", "%w"), r"\d"),
    "%y": r"\d\d",
    "%j": r"\d{1,3}",
}
_TIME_CODES = {
    **dict.fromkeys(("%H", "%I"), r"(?P<hour>[01]?\d|2[0-3])"),
    "%M": r"(?P<minute>[0-5]\d)",
    "%S": r"(?P<second>[0-6]\d)",
    "%f": r"(?P<fraction>\d+)",
    "%p": r"(?P<half>[AP]M)",
    "%z": rf"(?P<zone>{_ZONE})",
    "%Z": r"(?:(?P<zone_name>UTC|GMT)|[\pL/_]+)",
}
_FORMAT_PARTS = re.compile(r"(.*?)([T :,_-]*%[HI](?:[^%]*%[MSfpzZ])*Z?)(.*)")


class Rewrite(NamedTuple):
    """A replacement that brings one form of timestamp to the usual one."""

    pattern: str
    replacement: str


_KNOWN_REWRITES = (
    # 20240223120000 and 20240223T120000Z
    Rewrite(
        rf"^(\d{{8}})[T ]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)((?:\.\d+)?(?:{_ZONE})?)$",
        "${1} ${2}:${3}:${4}${5}",
    ),
    # Oracle's 23-Feb-24 10.00.00.000000 AM, and Db2's 2024-02-23-10.00.00
    Rewrite(r"(\d)[ -](\d\d?)\.(\d\d)\.(\d\d)\b", "${1} ${2}:${3}:${4}"),
)


def rewrites(date_format: str | None) -> list[Rewrite]:
    """Returns the rewrites to try on a column, with that for the user's format first."""
    parts = _FORMAT_PARTS.fullmatch(_spelt_out(date_format or ""))
    if parts is None:
        return list(_KNOWN_REWRITES)
    before, time, after = parts.groups()
    codes = re.findall("%.", time)
    if len(set(codes)) < len(codes) or {"%H", "%I"} <= set(codes):
        return list(_KNOWN_REWRITES)
    if not before:  # the time comes first, and what parts it from the day goes with it
        time += after[: len(after) - len(after.lstrip(" ,"))]
        after = after.lstrip(" ,")
    pattern = f"(?i)^(?P<before>{_as_pattern(before)}){_as_pattern(time)}"
    pattern += f"(?P<after>{_as_pattern(after)})$"
    minute = "${minute}" if "%M" in codes else "00"
    second = "${second}" if "%S" in codes else "00"
    if "%f" in codes:
        second += ".${fraction}"
    zone = "Z" if time.endswith("Z") and not time.endswith("%Z") else "${zone}${zone_name}"
    replacement = "${before}${after} ${hour}:" + minute + ":" + second + " ${half}" + zone
    return [Rewrite(pattern, replacement), *_KNOWN_REWRITES]


def format_of_day(date_format: str) -> str:
    """Returns the format of what `day_part` leaves of a text in this format."""
    date_format = _spelt_out(date_format)
    parts = _FORMAT_PARTS.fullmatch(date_format)
    if parts is None:
        return date_format
    before, _, after = parts.groups()
    return (before + after).lstrip(" ,")


def _spelt_out(date_format: str) -> str:
    for shorthand, codes in _SHORTHANDS.items():
        date_format = date_format.replace(shorthand, codes)
    return date_format


def _as_pattern(date_format: str) -> str:
    pattern = ""
    for piece in re.findall("%.|.", date_format):
        if piece in _DAY_CODES:
            pattern += _DAY_CODES[piece]
        elif piece in _TIME_CODES:
            # A second use of a code must not repeat its group's name.
            is_repeat = _TIME_CODES[piece] in pattern
            pattern += r"\S+" if is_repeat else _TIME_CODES[piece]
        elif piece == " ":
            pattern += r"\s+"
        else:
            pattern += pl.escape_regex(piece)
    return pattern


def day_part(text: pl.Expr) -> pl.Expr:
    """Returns the text without its time."""
    return text.str.replace(_TIME, "")


def time_part(text: pl.Expr) -> pl.Expr:
    """Returns the text's time as a duration from midnight, which is 0 if it has none."""
    hour = text.str.extract(_TIME, 1).cast(pl.Int64)
    minute = text.str.extract(_TIME, 2).cast(pl.Int64)
    second = text.str.extract(_TIME, 3).str.replace(",", ".").cast(pl.Float64).fill_null(0.0)
    am_or_pm = text.str.extract(_TIME, 4)
    afternoon_hours = 12 * (am_or_pm.str.to_uppercase() == "PM").cast(pl.Int64)
    hour = pl.when(am_or_pm.is_null()).then(hour).otherwise(hour % 12 + afternoon_hours)
    seconds = (hour * 3600 + minute * 60 + second).fill_null(0.0)
    return pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))


def zone_offset(text: pl.Expr) -> pl.Expr:
    """Returns how far the text's zone is ahead of UTC, or null if it names no zone."""
    zone = text.str.extract(_TIME, _ZONE_GROUP)
    sign = pl.when(zone.str.starts_with("-")).then(-1).otherwise(1)
    hours = zone.str.extract(_OFFSET, 2).cast(pl.Int64).fill_null(0)
    minutes = zone.str.extract(_OFFSET, 3).cast(pl.Int64).fill_null(0)
    return pl.when(zone.is_not_null()).then(pl.duration(minutes=sign * (hours * 60 + minutes)))


def on_day(midnight: datetime, text: str) -> datetime | None:
    """Returns the text's time on this day, in the text's zone. None if there is no such zone."""
    time, offset = pl.select(time=time_part(pl.lit(text)), zone=zone_offset(pl.lit(text))).row(0)
    timestamp: datetime = midnight + time
    if offset is None:
        return timestamp
    if abs(offset) >= timedelta(days=1):
        return None
    return timestamp.replace(tzinfo=timezone(offset))


YEAR_MONTH = re.compile(r"((?:19|20)\d\d)\.(0?[1-9]|1[0-2])")
#: The number of texts in that form: 200 years, each with 12 months and 9 second spellings.
MOST_TEXTS = 200 * 21
_TWO_DIGIT_MONTHS = {f"{month:02}" for month in range(1, 13)}


def months_of(texts: Collection[str]) -> set[str]:
    """Returns what follows the point in the texts, or nothing unless all are a year and a month."""
    months = set()
    for text in texts:
        match = YEAR_MONTH.fullmatch(text)
        if match is None:
            return set()
        months.add(match[2])
    return months


def restored_octobers(texts: Collection[str]) -> dict[str, str]:
    """Returns 2024.10 for 2024.1, if other texts such as 2024.09 show that months have 2 digits."""
    months = months_of(texts) - {"1"}
    has_leading_zero = any(month.startswith("0") for month in months)
    if not has_leading_zero or not months <= _TWO_DIGIT_MONTHS:
        return {}
    return {text: f"{text}0" for text in texts if text.endswith(".1")}


def january_or_october(texts: Collection[str], *, are_numbers: bool) -> str | None:
    """Returns a text such as 2024.1 if it may stand for either month, or for both.

    That is so if the months reach October's neighbours, and none is written as October.
    `are_numbers` says that the column's type could not have kept the 0 of 2024.10.
    """
    months = months_of(texts)
    if "1" not in months or "10" in months or restored_octobers(texts):
        return None
    neighbours = {"9", "11", "12"} if are_numbers else {"11", "12"}
    if months.isdisjoint(neighbours):
        return None
    return min(text for text in texts if text.endswith(".1"))


SECONDS_IN_A_DAY = 86_400
#: Half a millisecond, in days. A float that is this close below midnight stands for midnight.
DAY_TOLERANCE = 0.0005 / SECONDS_IN_A_DAY
_NUMBER = r"^-?(?:\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|\d{4,},\d+)$"
_LAST_YEAR = 2199
_YEARS_FOR_NO_END = (2999, 3000, 4712, 9999)


class Unit(NamedTuple):
    """What a count of 1 stands for, and from when it counts."""

    epoch: date
    per_day: int
    first_day: date = date(1800, 1, 1)
    #: A count nearer to 0 is far more likely to be in a longer unit, unless it is a whole day.
    smallest: float = 0

    @property
    def is_utc(self) -> bool:
        """Whether it counts in UTC. The others count on a clock whose zone is not known."""
        return self.epoch == _UNIX_EPOCH


_SAS_EPOCH = date(1960, 1, 1)
_UNIX_EPOCH = date(1970, 1, 1)
_MOST_DAYS = 3e6  # the year 9999 is fewer days from each epoch
#: The units of each format, with the longest first.
UNITS = {
    # Excel counts a 29 February 1900 that never was, so this epoch holds only from March on.
    "excel": (Unit(date(1899, 12, 30), 1, first_day=date(1900, 3, 1)),),
    "sas": (Unit(_SAS_EPOCH, 1), Unit(_SAS_EPOCH, SECONDS_IN_A_DAY, smallest=_MOST_DAYS)),
    "unix": (
        Unit(_UNIX_EPOCH, SECONDS_IN_A_DAY, smallest=_MOST_DAYS),
        Unit(_UNIX_EPOCH, SECONDS_IN_A_DAY * 10**3, smallest=1e10),
        Unit(_UNIX_EPOCH, SECONDS_IN_A_DAY * 10**6, smallest=1e13),
    ),
}


def as_count(text: pl.Expr) -> pl.Expr:
    """Returns the text as a number, or null if it is none."""
    number = pl.when(text.str.contains(_NUMBER)).then(text)
    return number.str.replace(",", ".", literal=True).cast(pl.Float64)


def extremes(counts: pl.LazyFrame) -> list[float]:
    """Returns the counts that decide the unit of a frame's one column.

    They are the lowest, the highest, and the nearest to 0 of those that could not be midnight.
    """
    count = pl.first()
    within_day = pl.when(count % SECONDS_IN_A_DAY != 0).then(count)
    found = counts.select(
        lowest=count.min(),
        highest=count.max(),
        above_zero=pl.when(count > 0).then(within_day).min(),
        below_zero=pl.when(count < 0).then(within_day).max(),
    )
    return [value for value in found.collect().row(0) if value is not None]


def are_spelt_dates(counts: Sequence[float]) -> bool:
    """Whether the numbers are dates as they stand, such as 20240131, and so are no counts."""
    if not all(count.is_integer() for count in counts):
        return False
    # Only the first eight digits of 20240131120000 are its day.
    texts = [f"{count:.0f}" for count in counts]
    days = [text[:8] if len(text) == len("20240131120000") else text for text in texts]
    return all(readings(days, None)[0].values())


def unit_of(counts: Sequence[float], format_name: str) -> Unit | None:
    """Returns the format's unit in which all these counts are likely dates, if it has one."""
    for unit in UNITS[format_name]:
        if all(day_of(count, unit) for count in counts):
            return unit
    return None


def day_of(count: float, unit: Unit) -> date | None:
    """Returns the day that a count stands for, or None if that is no likely date."""
    if abs(count) < unit.smallest and count % unit.per_day != 0:
        return None
    try:
        day = unit.epoch + timedelta(days=count // unit.per_day)
    except (OverflowError, ValueError):
        return None
    if day < unit.first_day or (day.year > _LAST_YEAR and day.year not in _YEARS_FOR_NO_END):
        return None
    return day


def as_timestamp(count: pl.Expr, unit: Unit) -> pl.Expr:
    """Returns the counts as a Datetime. A fraction of a day is rounded to a second of that day."""
    if unit.per_day == 1:
        day = (count + DAY_TOLERANCE).floor()
        second = ((count - day) * SECONDS_IN_A_DAY + 0.5).floor().clip(0, SECONDS_IN_A_DAY - 1)
        microseconds = (day * SECONDS_IN_A_DAY + second).cast(pl.Int64) * 10**6
    else:
        factor = SECONDS_IN_A_DAY * 10**6 // unit.per_day
        whole = count.floor()
        fraction = ((count - whole) * factor).round()
        microseconds = whole.cast(pl.Int64) * factor + fraction.cast(pl.Int64)
    epoch = datetime.combine(unit.epoch, datetime.min.time())
    return pl.lit(epoch, pl.Datetime("us")) + pl.duration(microseconds=microseconds)
