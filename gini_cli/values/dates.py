"""The parser of dates: a column's distinct texts become the days or months that they name.

A text such as 01/02/24 can be read in several ways. A reading of a column is one way that fits all
its texts, so two readings mean that the column is ambiguous. Grouping, comparing and joining need
the dates themselves, and take `readings`. Periods need only an order, and take `likely_readings`.

A column has few distinct days, so this is plain Python. It imports no Polars.
"""

import calendar
import contextlib
import functools
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple


class Day(NamedTuple):
    """A parsed date. A text that names only a month or a year stands for its first day."""

    date: date
    precision: Literal["day", "month", "year"]


Reading = dict[str, Day]

# In English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_SHORTEST_ABBREVIATION = 3
_LAST_SHORT_YEAR = 68  # as in strptime, 68 is 2068 and 69 is 1969
_LEAP_YEAR = "2000"  # for a day without a year

# The parts of a date. Each group is named by its code in strptime.
_LONG_YEAR = r"(?P<Y>\d{4})"
_NEAR_YEAR = r"(?P<Y>(?:19|20)\d\d)"  # where any four digits could be part of a plain number
_SHORT_YEAR = r"(?P<y>\d\d)"
_YEAR = f"(?:{_LONG_YEAR}|{_SHORT_YEAR})"
_MONTH, _DAY = r"(?P<m>\d\d?)", r"(?P<d>\d\d?)"
_MM, _DD = r"(?P<m>\d\d)", r"(?P<d>\d\d)"
_MARK = r"(?:[-/._ ]+|, )"
_BESIDE_NAME = r"(?:[-/.,'_ ]|\bde\b)*"  # as in 31 de julio de 2024
_LETTERS = r"[^\W\d_]+"
_NAME = rf"{_BESIDE_NAME}(?P<b>{_LETTERS}\.?){_BESIDE_NAME}"


def _forms(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.IGNORECASE) for pattern in patterns]


# The usual forms, which one column may mix.
_PLAIN_FORMS = _forms(
    f"{_LONG_YEAR}{_MARK}{_MONTH}(?:{_MARK}{_DAY})?",  # 2024-01-31 or 2024-01
    rf"(?P<Y>(?:1[89]|2[01])\d\d)(?:{_MM}{_DD}?)?",  # 20240131, 202401 or 2024
    "(?P<Y>9999)(?P<m>12)(?P<d>31)",  # the usual stand-in for "no end"
    rf"{_DAY}\.{_MONTH}\.{_YEAR}",  # 31.01.2024
    f"{_MONTH}{_MARK}{_NEAR_YEAR}",  # 11/2024
    f"{_LONG_YEAR}{_MARK}?M{_MONTH}",  # 2024M11
    f"M{_MONTH}{_MARK}{_LONG_YEAR}",  # M11 2024
    f"{_DAY}{_NAME}{_YEAR}",  # 31JAN2024
    f"{_NAME}{_DAY}{_MARK}{_YEAR}",  # Jan 31, 2024
    f"{_NAME}{_LONG_YEAR}",  # Nov-2024
    f"{_LONG_YEAR}{_NAME}{_DAY}?",  # 2024-Nov or 2024-Nov-30
)
_DAY_OR_MONTH_FIRST = _forms(
    f"{_DAY}{_MARK}{_MONTH}{_MARK}{_YEAR}",  # 31/01/2024
    f"{_MONTH}{_MARK}{_DAY}{_MARK}{_YEAR}",  # 01/31/2024
)

# The other forms must each fit the whole column. A column of numbers has lost any 0 in front.
_RARE_FORMS = _forms(
    rf"{_MONTH}\.{_DAY}\.{_YEAR}",  # 01.31.2024
    f"{_DAY}{_MM}{_NEAR_YEAR}",  # 31012024
    f"{_MONTH}{_DD}{_NEAR_YEAR}",  # 01312024
    f"{_MONTH}{_NEAR_YEAR}",  # 112024
)
# In Nov-24 and 11/24, the year might be a day. With a point, 11.24 is a number.
_NAME_AND_SHORT_YEAR = _forms(f"{_NAME}{_SHORT_YEAR}", f"{_SHORT_YEAR}{_NAME}")
_SHORT_MONTHS = [
    *_NAME_AND_SHORT_YEAR,
    *_forms(f"{_MONTH}[-/_ ]{_SHORT_YEAR}", f"{_SHORT_YEAR}[-/_ ]{_MONTH}"),
]
# These can suggest an order or a --date-format, but are too doubtful to give dates.
_SHORT_YEAR_FIRST = _forms(f"{_SHORT_YEAR}{_MARK}{_MONTH}{_MARK}{_DAY}")  # 24-01-31
_WITHOUT_YEAR = _forms(f"{_NAME}{_DAY}", f"{_DAY}{_NAME}")  # Nov 15
SHORT_DIGITS = _forms(f"{_MONTH}{_SHORT_YEAR}", f"{_DAY}{_MM}{_SHORT_YEAR}")  # 1223 and 311223
_OTHER_SHORT_DIGITS = _forms(f"{_MONTH}{_DD}{_SHORT_YEAR}", rf"(?P<y>\d\d?){_MM}{_DD}")

ZONE = r"Z|UTC|GMT|[-+]\d\d(?::?\d\d)?"
#: A time after a day. The groups are the hour, minute, second, AM or PM, and zone.
TIME = rf"(?i)[T :,]\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*({ZONE})?$"
#: Other forms of a time, each with the replacement that brings it to that one.
TIME_REWRITES = {
    # 20240223120000 and 20240223T120000Z
    rf"^(\d{{8}})[T ]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)((?:\.\d+)?(?:{ZONE})?)$": "$1 $2:$3:$4$5",
    # Oracle's 23-Feb-24 10.00.00.000000 AM, and Db2's 2024-02-23-10.00.00
    r"(\d)[ -](\d\d?)\.(\d\d)\.(\d\d)\b": "$1 $2:$3:$4",
}


def readings(texts: Collection[str], date_format: str | None = None) -> list[Reading]:
    """Returns the readings of distinct texts that have no time: none, one, or several that differ.

    Of several, the day first comes before the month first, and that before the year first.
    """
    found = [each for each in usual_readings(texts, date_format) if len(each) == len(texts)]
    if date_format is not None:
        return found
    if found:
        return found + _with_year_first(texts, found[0])
    # Another form counts only if the column leaves no doubt about it.
    found = fitting(texts, [*_RARE_FORMS, *_SHORT_MONTHS])
    if len(found) != 1:
        return []
    if fitting(texts, _SHORT_MONTHS):
        return found if _runs_over_new_year(found[0]) else []
    # Five digits such as 42024 may well be a count of days.
    return found if any(len(text) > len("42024") for text in texts) else []


def likely_readings(texts: Collection[str]) -> list[Reading]:
    """Returns the likeliest readings of a trend's distinct periods, which cover few years."""
    found = [each for each in usual_readings(texts) if len(each) == len(texts)]
    found += fitting(texts, _RARE_FORMS)
    with_short_year = fitting(texts, [*_SHORT_YEAR_FIRST, *_SHORT_MONTHS])
    likely = [each for each in (*with_short_year, *found) if has_likely_years(each)]
    if likely or found:
        return likely or found
    # Dec-20 and Jun-24 may be months or days. Dec-85 can only be a month, and Dec 1 only a day.
    found = fitting(texts, [*_NAME_AND_SHORT_YEAR, *_WITHOUT_YEAR])
    return [each for each in found if not _are_month_ends(each)]


def usual_readings(texts: Collection[str], date_format: str | None = None) -> list[Reading]:
    """Reads what it can in the format, or else with the day first and with the month first."""
    octobers = restored_octobers(texts)
    day_first: Reading = {}
    month_first: Reading = {}
    for text in texts:
        in_full = octobers.get(text, text)
        if date_format is not None:
            days = [_day_in_format(in_full, date_format)] * 2
        elif match := next(filter(None, (form.fullmatch(in_full) for form in _PLAIN_FORMS)), None):
            days = [_day(match)] * 2
        else:
            days = [_day(form.fullmatch(text)) for form in _DAY_OR_MONTH_FIRST]
        for reading, day in zip((day_first, month_first), days, strict=True):
            if day is not None:
                reading[text] = day
    return [day_first] if day_first == month_first else [day_first, month_first]


def fitting(texts: Collection[str], forms: Iterable[re.Pattern[str]]) -> list[Reading]:
    """Returns the different readings that come from taking all the texts in one of these forms."""
    found = []
    for form in forms:
        reading = {}
        for text in texts:
            day = _day(form.fullmatch(text))
            if day is None:
                break
            reading[text] = day
        if len(reading) == len(texts) and reading not in found:
            found.append(reading)
    return found


def _day(match: re.Match[str] | None) -> Day | None:
    """Returns the date that a form has matched, or None if there is no such date."""
    if match is None:
        return None
    parts = match.groupdict()
    year = full_year(parts.get("Y") or parts.get("y") or _LEAP_YEAR)
    month = month_of(parts["b"]) if "b" in parts else int(parts["m"] or 1)
    try:
        first_day = date(year, month, int(parts.get("d") or 1))
    except ValueError:
        return None
    if parts.get("d"):
        return Day(first_day, "day")
    return Day(first_day, "month" if parts.get("m") or parts.get("b") else "year")


def full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) != 2:
        return year
    return year + (2000 if year <= _LAST_SHORT_YEAR else 1900)


@functools.lru_cache(maxsize=1024)
def month_of(word: str) -> int:
    """Returns the month from 1 to 12 that a name or its abbreviation stands for, and else 0."""
    start = "".join(words_and_numbers(word))
    months = []
    for month, names in enumerate(_MONTH_NAMES, start=1):
        if any(name.startswith(start) for name in names.split()):
            months.append(month)
    return months[0] if len(months) == 1 and len(start) >= _SHORTEST_ABBREVIATION else 0


def words_and_numbers(text: str) -> list[str]:
    """Splits "Févr_2024" into "fevr" and "2024": lower case, with no accents and no separators."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    without_accents = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(f"{_LETTERS}|[0-9]{{1,18}}", without_accents)


def split_time(text: str) -> tuple[str, float]:
    """Returns a text without its time, and that time in seconds from midnight on its own clock."""
    for pattern, replacement in TIME_REWRITES.items():
        text = re.sub(pattern, replacement.replace("$", "\\"), text)
    match = re.search(TIME, text)
    if match is None:
        return text, 0
    hour, minute, second, am_or_pm, _ = match.groups(default="")
    hours = int(hour) % 12 + 12 * (am_or_pm.upper() == "PM") if am_or_pm else int(hour)
    seconds = hours * 3600 + int(minute) * 60 + float(second.replace(",", ".") or 0)
    return text[: match.start()], seconds


# Whether two digits are a year


def has_likely_years(reading: Reading) -> bool:
    """Whether what was taken for the years looks like a trend's years, and not like days."""
    return are_few_years(years_of(reading)) and not _are_month_ends(reading)


def are_few_years(numbers: Iterable[int]) -> bool:
    """Whether the numbers could be the years of a trend, which leave no long gap."""
    years = set(numbers)
    return max(years) - min(years) < 2 * len(years)


def _are_month_ends(reading: Reading) -> bool:
    """Whether each month's "year" is its last day, as in Jan-31 and Feb-28."""
    for day, precision in reading.values():
        last_days = (28, 29) if day.month == 2 else (calendar.monthrange(day.year, day.month)[1],)
        if precision != "month" or day.year - 2000 not in last_days:
            return False
    return True


def _with_year_first(texts: Collection[str], usual: Reading) -> list[Reading]:
    """Returns that reading of texts such as 24-11-30, if it covers fewer years than the usual one.

    It does for yearly dates such as 31/12/23 and 31/12/24 too, but those are on a month's first
    or last day.
    """
    return [
        reading
        for reading in fitting(texts, _SHORT_YEAR_FIRST)
        if "." not in min(texts, default=".")  # with points, the day comes first
        and len(years_of(reading)) < len(years_of(usual))
        and years_of(reading) - {2001, 2030, 2031}
    ]


def years_of(reading: Reading) -> set[int]:
    return {day.date.year for day in reading.values()}


def _runs_over_new_year(reading: Reading) -> bool:
    """Whether months go on into the next year, as Nov-24, Dec-24 and Jan-25 do. Days would not."""
    months = sorted(day.date.year * 12 + day.date.month - 1 for day in reading.values())
    years, months_of_year = {month // 12 for month in months}, {month % 12 for month in months}
    is_unbroken = all(later - earlier <= 3 for earlier, later in itertools.pairwise(months))
    return is_unbroken and 1 < len(years) < len(months_of_year) and has_likely_years(reading)


# The formats of --date-format


def parse_in_format(text: str, date_format: str) -> datetime | None:
    """Reads a text as strptime does, but with months' names in every language, or returns None."""
    if re.fullmatch("(?:%[Yymd])+", date_format) and text.isdigit():
        # As a number, 01022024 has lost its first 0, and strptime would read 10 February.
        width = len(date_format) + 2 * date_format.count("%Y")
        if len(text) not in (width, width - 1):
            return None
        text = text.zfill(width)
    with contextlib.suppress(ValueError, re.error):
        return datetime.strptime(text, date_format)
    date_format = date_format.replace("%B", "%b")
    name = _LETTERS if "%b." in date_format else rf"{_LETTERS}\.?"
    with contextlib.suppress(ValueError, re.error):
        return datetime.strptime(re.sub(name, _for_strptime, text), date_format)
    return None


def _for_strptime(word: re.Match[str]) -> str:
    month = month_of(word[0])
    return calendar.month_abbr[month] if month else word[0]


def _day_in_format(text: str, date_format: str) -> Day | None:
    parsed = parse_in_format(text, date_format)
    if parsed is None:
        return None
    if re.search("%[djuw]", date_format):
        return Day(parsed.date(), "day")
    return Day(parsed.date(), "month" if re.search("%[mbB]", date_format) else "year")


def formats_that_fit(texts: Collection[str], example: str) -> dict[str, Day]:
    """Returns the formats that read all these ambiguous texts, with what each makes of one."""
    forms = [*_DAY_OR_MONTH_FIRST, *_RARE_FORMS, *_SHORT_MONTHS, *_SHORT_YEAR_FIRST]
    found = {}
    for form in (*forms, *SHORT_DIGITS, *_OTHER_SHORT_DIGITS):
        if match := form.fullmatch(example):
            date_format = _format_of(match)
            day = _day_in_format(example, date_format)
            if day and all(parse_in_format(text, date_format) for text in texts):
                found[date_format] = day
    return found


def day_and_month_first(text: str) -> list[str]:
    """Returns the two formats of a text such as 01/02/2024, with its own marks."""
    return [_format_of(match) for form in _DAY_OR_MONTH_FIRST if (match := form.fullmatch(text))]


def _format_of(match: re.Match[str]) -> str:
    """Returns the matched text with a code of strptime in place of each part of its date."""
    text = match.string
    codes = [code for code, part in match.groupdict().items() if part]
    for code in sorted(codes, key=match.start, reverse=True):
        text = f"{text[: match.start(code)]}%{code}{text[match.end(code) :]}"
    return text


# Months such as 2024.10, which a column of numbers stores as 2024.1

YEAR_MONTH = re.compile(r"((?:19|20)\d\d)\.(0?[1-9]|1[0-2])")
#: The number of texts in that form: 200 years, each with 12 months and 9 second spellings.
MOST_TEXTS = 200 * 21


def months_of(texts: Collection[str]) -> set[str]:
    """Returns what follows the point in the texts, or nothing unless all are a year and a month."""
    if not all(map(YEAR_MONTH.fullmatch, texts)):
        return set()
    return {text.partition(".")[2] for text in texts}


def restored_octobers(texts: Collection[str]) -> dict[str, str]:
    """Returns 2024.10 for 2024.1, if other texts such as 2024.09 show that months have 2 digits."""
    months = months_of(texts) - {"1"}
    has_leading_zero = any(month.startswith("0") for month in months)
    if not has_leading_zero or any(len(month) == 1 for month in months):
        return {}
    return {text: f"{text}0" for text in texts if text.endswith(".1")}


def january_or_october(texts: Collection[str], *, are_numbers: bool) -> str | None:
    """Returns a text such as 2024.1 if it may stand for either month, or for both.

    That is so if the months reach October's neighbours, and none is written as October.
    `are_numbers` says that the column's type could not have kept the 0 of 2024.10.
    """
    months = months_of(texts)
    neighbours = {"9", "11", "12"} if are_numbers else {"11", "12"}
    if "10" in months or months.isdisjoint(neighbours) or restored_octobers(texts):
        return None
    return min((text for text in texts if text.endswith(".1")), default=None)


# Dates as counts of days or seconds

SECONDS_IN_A_DAY = 86_400
#: Half a millisecond, in days. A float that is this close below midnight stands for midnight.
DAY_TOLERANCE = 0.0005 / SECONDS_IN_A_DAY
_SAS_EPOCH = date(1960, 1, 1)
_UNIX_EPOCH = date(1970, 1, 1)
_MOST_DAYS = 3e6  # the year 9999 is fewer days from each epoch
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


def are_spelt_dates(counts: Sequence[float]) -> bool:
    """Whether the numbers are dates as they stand, such as 20240131, and so are no counts."""
    texts = {split_time(f"{count:.0f}")[0] for count in counts}
    are_whole = all(count.is_integer() for count in counts)
    return are_whole and len(usual_readings(texts)[0]) == len(texts)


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
