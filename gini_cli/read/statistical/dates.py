"""SAS, Stata and SPSS store a date as a number. Only its display format tells what it counts."""

import re
from collections.abc import Callable
from datetime import date
from typing import Literal, NamedTuple

import polars as pl

Unit = Literal[
    "year",
    "half-year",
    "quarter",
    "month",
    "week",
    "day",
    "day in seconds",
    "second",
    "millisecond",
    "millisecond with leap seconds",
    "time in seconds",
    "time in milliseconds",
    "duration in seconds",
]


class DateFormat(NamedTuple):
    unit: Unit
    epoch: date = date(1960, 1, 1)  # that of SAS and Stata


_SPSS_EPOCH = date(1582, 10, 14)
_UNIX_EPOCH = date(1970, 1, 1)
_DAY_SECONDS = 86_400
_MICROSECONDS = 1_000_000  # in a second
_PERIODS_IN_YEAR = {"year": 1, "half-year": 2, "quarter": 4, "month": 12, "week": 52}

# The first pattern that matches the whole name counts. EURDF and the like start the names of a
# language's formats, and a closing B, C, D, N, P or S chooses the separator.
_LANGUAGE = "(?:EUR|AFR|CAT|CRO|CSY|DAN|DES|DEU|ENG|ESP|FIN|FRA|FRS|HUN|ITA|MAC|NLD|NOR|POL|PTG"
_LANGUAGE += "|RUS|SLO|SVE)DF"
_SAS_FORMATS: dict[str, Unit] = {
    "DATETIME|DATEAMPM|MDYAMPM|TOD|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)": "second",
    f"NLDATM[A-Z]*|[BE]8601(?:D[NTXZ]|LX)|IS8601D[NTZ]|{_LANGUAGE}DT": "second",
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON": "day",
    "(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYQZ": "day",
    "WEEKDAT[EX]|WEEKDAY|(?:YY)?WEEK[UVW]|WORDDAT[EX]|HDATE|HEBDATE|MINGUO|NENGO": "day",
    f"NLDATE[A-Z]*|(?:B|E|IS)8601DA|{_LANGUAGE}(?:DD|DE|DN|DWN|MN|MY|WDX|WKX)": "day",
    "TIME|TIMEAMPM|HHMM|(?:B|E|IS)8601TM": "time in seconds",
}
_SPSS_FORMATS: dict[str, Unit] = {
    "[AEJS]?DATE|MOYR|QYR|WKYR": "day in seconds",
    "DATETIME|YMDHMS": "second",
    "TIME": "time in seconds",
    "DTIME": "duration in seconds",
}
_STATA_UNITS: dict[str, Unit] = {
    "y": "year",
    "h": "half-year",
    "q": "quarter",
    "m": "month",
    "w": "week",
    "d": "day",
    "c": "millisecond",
    "C": "millisecond with leap seconds",
}
# A minus sign aligns to the left, and %d is the old form of %td.
_STATA_FORMAT = re.compile(r"%-?(?:t|(?=d))(?P<unit>[yhqmwdcC])(?P<display>.*)")

# A leap second came just before 1 January, or 1 July, of these years.
_LEAP_JANUARIES = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_LEAP_JULIES = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)

#: Returns what a display format says of a number, or None if it is no date or time.
FormatParser = Callable[[str], DateFormat | None]


def sas_format(text: str) -> DateFormat | None:
    unit = _unit_by_name(text, _SAS_FORMATS)
    return DateFormat(unit) if unit else None


def spss_format(text: str) -> DateFormat | None:
    unit = _unit_by_name(text, _SPSS_FORMATS)
    return DateFormat(unit, _SPSS_EPOCH) if unit else None


def stata_format(text: str) -> DateFormat | None:
    match = _STATA_FORMAT.fullmatch(text)
    if match is None:
        return None
    if match["unit"] == "c" and match["display"].upper().startswith("HH"):
        return DateFormat("time in milliseconds")
    return DateFormat(_STATA_UNITS[match["unit"]])


def _unit_by_name(text: str, units: dict[str, Unit]) -> Unit | None:
    name = text.upper().rstrip("0123456789.")  # without the width and the decimals
    for pattern, unit in units.items():
        if re.fullmatch(pattern, name):
            return unit
    return None


def converted(column: pl.Expr, date_format: DateFormat, lowest: float, highest: float) -> pl.Expr:
    """Returns a column, whose numbers span this range, as dates or times.

    A week, a month or a longer period becomes its first day. The numbers stay as they are if the
    format cannot be meant, because it would put one of them outside the years 1 to 9999.
    """
    unit, epoch = date_format
    number = column.cast(pl.Float64)
    if unit in _PERIODS_IN_YEAR:
        periods_in_year = _PERIODS_IN_YEAR[unit]
        first_year = 0 if unit == "year" else epoch.year
        years = (first_year + lowest // periods_in_year, first_year + highest // periods_in_year)
        if not date.min.year <= years[0] <= years[1] <= date.max.year:
            return column
        return _first_day(number.floor().cast(pl.Int32), unit, first_year)

    units_in_day = _DAY_SECONDS
    if unit == "day":
        units_in_day = 1
    elif "millisecond" in unit:
        units_in_day = 1000 * _DAY_SECONDS
    first_day, last_day = lowest // units_in_day, highest // units_in_day
    if not (date.min - epoch).days <= first_day <= last_day <= (date.max - epoch).days:
        return column

    epoch_days = (epoch - _UNIX_EPOCH).days
    if unit in ("day", "day in seconds"):
        return ((number // units_in_day).cast(pl.Int32) + epoch_days).cast(pl.Date)
    microseconds = _microseconds(number, _DAY_SECONDS * _MICROSECONDS // units_in_day)
    if unit == "duration in seconds":
        return microseconds.cast(pl.Duration("us"))
    if unit.startswith("time") and first_day == last_day == 0:
        return (microseconds * 1000).cast(pl.Time)
    if unit == "time in seconds":  # a length of time, such as 36 hours
        return column
    if unit == "millisecond with leap seconds":
        microseconds = _without_leap_seconds(microseconds, epoch)
    timestamp = (microseconds + epoch_days * _DAY_SECONDS * _MICROSECONDS).cast(pl.Datetime("us"))
    if epoch == _SPSS_EPOCH:
        # So many seconds leave a double too few digits for microseconds.
        return timestamp.dt.round("1ms")
    return timestamp


def _first_day(count: pl.Expr, unit: Unit, first_year: int) -> pl.Expr:
    """Returns the first day of each period, given how many came before it since a year's start."""
    periods_in_year = _PERIODS_IN_YEAR[unit]
    year = first_year + count // periods_in_year
    earlier_in_year = count % periods_in_year
    if unit == "week":
        # Stata's first week starts on 1 January, and its 52nd has 8 or 9 days.
        return (pl.date(year, 1, 1).cast(pl.Int32) + 7 * earlier_in_year).cast(pl.Date)
    return pl.date(year, 1 + earlier_in_year * (12 // periods_in_year), 1)


def _microseconds(number: pl.Expr, in_one_unit: int) -> pl.Expr:
    """Converts the whole part and the fraction separately, since a double would round the sum."""
    whole = number.floor()
    fraction = ((number - whole) * in_one_unit).round()
    return whole.cast(pl.Int64) * in_one_unit + fraction.cast(pl.Int64)


def _without_leap_seconds(microseconds: pl.Expr, epoch: date) -> pl.Expr:
    """Takes off the leap seconds that have begun, so that 23:59:60 reads as 23:59:59."""
    days_after = [date(year, 1, 1) for year in _LEAP_JANUARIES]
    days_after += [date(year, 7, 1) for year in _LEAP_JULIES]
    has_begun = []
    for earlier_leaps, day in enumerate(sorted(days_after)):
        start = (day - epoch).days * _DAY_SECONDS + earlier_leaps
        has_begun.append((microseconds >= start * _MICROSECONDS).cast(pl.Int64))
    return microseconds - pl.sum_horizontal(has_begun) * _MICROSECONDS
