"""Dates that are stored as a count of days or seconds, as Excel, SAS and Unix count them."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

import polars as pl

from gini_cli.readers.text import dates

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
    return all(dates.readings(days, None)[0].values())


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
