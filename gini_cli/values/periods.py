"""Puts the periods in order of time, and says how sure that order is.

The ways to read the keys of one column as points in time.

A reading gives each key a tuple of numbers that sorts in order of time. It must fit all the keys.
Each function here returns every reading of its kind that does, so two mean that the keys are
ambiguous, as 01/02/2024 is.

The words that say when a period is: names of months, and of the stages of a model's life.
"""

import calendar
import contextlib
import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from enum import IntEnum
from typing import Any, NamedTuple

from gini_cli.columns.conditions import NUMBER

#: A sort key for each key.
Reading = list[tuple[Any, ...]]

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_DAY = r"(?P<day>0[1-9]|[12]\d|3[01])"
# A column of numbers has lost the 0 in front of 012025, so there it is optional.
_FIRST_MONTH = r"(?P<month>0?[1-9]|1[0-2])"
_FIRST_DAY = r"(?P<day>0?[1-9]|[12]\d|3[01])"
_YEAR_FIRST = re.compile(f"{_YEAR}{_MONTH}(?:{_DAY})?")
_YEAR_LAST_FORMS = (
    re.compile(rf"{_FIRST_MONTH}\.?{_YEAR}"),
    re.compile(f"{_FIRST_DAY}{_MONTH}{_YEAR}"),
    re.compile(f"{_FIRST_MONTH}{_DAY}{_YEAR}"),
)
_YEAR_DOT_MONTH = re.compile(rf"{_YEAR}\.(?P<month>[1-9]|1[0-2])")
# A year with a month or week that has no 0 in front, as in 202312 and 20241.
_YEAR_THEN_NUMBER = re.compile(rf"{_YEAR}(?P<month>[0-5]?\d)")
# In 1123 and 311223 the last two digits may be a year. Up to 12 they are more likely a month.
_SHORT_YEAR_LAST = re.compile(
    r"(?P<day>0?[1-9]|[12]\d|3[01])?(?P<month>0[1-9]|1[0-2]|^[1-9])(?P<year>1[3-9]|[23]\d)"
)
# 2024, FY2024, 2024/25, FY24, and 24. A bare 12 is more likely a month, and 30 a day.
_NAME_OF_YEAR = re.compile(
    rf"([a-z]?y\W?)?{_YEAR}([/-]\d\d(\d\d)?)?|[a-z]?y\W?\d\d|1[3-9]|2\d", re.IGNORECASE
)
_COUNTS_BACKWARDS = re.compile(r"^t ?- ?\d+$|^lag[\W_]?\d|\bago$", re.IGNORECASE)
_AMBIGUOUS_LAYOUTS = ("%d/%m/%Y", "%d/%m/%y", "%m/%y", "%b/%y", "%B/%y", "%y/%b", "%y/%B")
_YEARS = range(1900, 2100)
_FIRST_SHORT_YEAR = 69  # as for strptime, 69 is 1969 and 68 is 2068
_LEAP_YEAR = 2000
_QUARTERS_IN_YEAR = 4
_HIGHEST = {"year": 9999, "month": 12, "day": 31}
#: The words that stand before a part of a year, and how many such parts a year has.
_PARTS_OF_A_YEAR = {
    **dict.fromkeys(("h", "s"), 2),
    **dict.fromkeys(("q", "t", "quarter"), 4),
    **dict.fromkeys(("m", "p", "month"), 13),  # accounts may have a thirteenth period
    **dict.fromkeys(("w", "wk", "kw", "week"), 53),
}


def readings(keys: Sequence[str], date_format: str | None) -> list[Reading]:
    """Returns the readings of the first kind that fits these distinct keys, or none."""
    dates = _as_dates(keys, date_format)
    if dates:
        return [dates]
    of_digits = (_as_digits_of_dates, _as_short_dates, _as_numbers)
    for read in (*of_digits, _as_one_pattern, _as_numbered, _as_stages):
        found = read(keys)
        if found:
            return found
    return []


def may_mislead(keys: Sequence[str], date_format: str | None) -> bool:
    """Whether the keys may well mean another order than that of their reading."""
    if _as_dates(keys, date_format):
        return False
    if all(map(_is_month_of_fiscal_year, keys)) or {"99", "00"} <= set(keys):
        return True
    return all(map(_COUNTS_BACKWARDS.search, keys)) or bool(_as_short_dates(keys))


def _is_month_of_fiscal_year(key: str) -> bool:
    """Such a year need not start in January."""
    words = words_and_numbers(key)
    return "fy" in words and any(map(month_of, words))


def likely_date_format(keys: Sequence[str]) -> str:
    """Returns a format that reads these ambiguous keys, as an example for the user."""
    for layout in _AMBIGUOUS_LAYOUTS:
        for separator in ("/", ".", "-", " ", "_", ""):
            date_format = layout.replace("/", separator)
            if _as_dates(keys, date_format):
                return date_format
    return _AMBIGUOUS_LAYOUTS[0]


def names_a_year(key: str) -> bool:
    return _NAME_OF_YEAR.fullmatch(key) is not None


def is_year(text: str) -> bool:
    return len(text) == 4 and text.isascii() and text.isdigit() and int(text) in _YEARS


def _as_dates(keys: Sequence[str], date_format: str | None) -> Reading:
    if date_format is not None:
        with contextlib.suppress(ValueError, re.error):
            return [(datetime.strptime(key, date_format),) for key in keys]
    return []


def _as_digits_of_dates(keys: Sequence[str]) -> list[Reading]:
    """Reads 112024, 31012024 and 2024.10, which as numbers would be out of order."""
    if all(map(_YEAR_FIRST.fullmatch, keys)):
        return []
    found = []
    for form in (*_YEAR_LAST_FORMS, _YEAR_DOT_MONTH, _YEAR_THEN_NUMBER):
        reading: Reading = []
        for match in filter(None, map(form.fullmatch, keys)):
            parts = match.groupdict()
            reading.append((int(parts["year"]), int(parts["month"]), int(parts.get("day", 1))))
        if len(reading) == len(keys):
            found.append(reading)
    return found


def _as_short_dates(keys: Sequence[str]) -> list[Reading]:
    """Reads 1223 and 0124, or 311223 and 310124, if as numbers they would be in another order."""
    dates: Reading = []
    for key in keys:
        match = _SHORT_YEAR_LAST.fullmatch(key)
        if match is None or is_year(key):
            return []
        dates.append((int(match["year"]), int(match["month"]), int(match["day"] or 1)))
    by_number = [date for _, date in sorted(zip(map(int, keys), dates, strict=True))]
    years = _Field([date[0] for date in dates])
    return [dates] if _spans_few_years(years) and by_number != sorted(dates) else []


def _as_numbers(keys: Sequence[str]) -> list[Reading]:
    if not all(map(NUMBER.fullmatch, keys)):
        return []
    return [[(Decimal(key),) for key in keys]]


class _Field(NamedTuple):
    """One place in a pattern, such as the quarter in "Q1 2024", with its value in each key."""

    values: Sequence[int]
    is_year: bool = False  # it has four digits
    is_within_year: bool = False  # it is a month's name, or follows a letter such as Q
    is_month_name: bool = False
    is_quarter_or_half: bool = False
    has_two_digits: bool = False

    @property
    def varies(self) -> bool:
        return len(set(self.values)) > 1


def _as_one_pattern(keys: Sequence[str]) -> list[Reading]:
    """Reads keys that differ only in their numbers, their month's name or a single letter."""
    fields = _fields(keys)
    if not fields:
        return []
    if sum(field.varies for field in fields) == 1:
        orders = [fields]
    else:
        orders = _largest_unit_first(fields)
    found = []
    for order in orders:
        found.append(list(zip(*(field.values for field in order), strict=True)))
    return found


def _fields(keys: Sequence[str]) -> list[_Field]:
    """Returns the fields of the pattern that all keys follow, or none if they follow none."""
    split_keys = [words_and_numbers(key) for key in keys]
    # A time at midnight is written as its day alone.
    longest = max(map(len, split_keys))
    for key, parts in zip(keys, split_keys, strict=True):
        if re.match(r"\d{4}-\d\d-\d\d", key):
            parts += ["0"] * (longest - len(parts))
    if any(len(parts) != longest for parts in split_keys):
        return []

    fields = []
    parts_in_year = -1  # by the word before this field
    for texts in zip(*split_keys, strict=True):
        months = [month_of(text) or 0 for text in texts]
        if all(text.isdecimal() for text in texts):
            numbers = [int(text) for text in texts]
            field = _Field(
                numbers,
                is_year=all(map(is_year, texts)),
                is_within_year=max(numbers) <= parts_in_year,
                is_quarter_or_half=max(numbers) <= parts_in_year <= _QUARTERS_IN_YEAR,
                has_two_digits=all(len(text) == 2 for text in texts),
            )
            fields.append(field)
        elif all(months):
            fields.append(_Field(months, is_within_year=True, is_month_name=True))
        elif len(set(texts)) > 1:
            if not all(len(text) == 1 and text.isalpha() for text in texts):
                return []
            fields.append(_Field([ord(text) for text in texts]))
        parts_in_year = _PARTS_OF_A_YEAR.get(texts[0], -1)
    return fields


def _largest_unit_first(fields: list[_Field]) -> list[list[_Field]]:
    """Returns each order of the fields in which they could go from the year down to the day."""
    for place, year in enumerate(fields):
        if year.is_year:
            return _around_year(fields[:place], year, fields[place + 1 :])

    named = [field for field in fields if field.is_within_year]
    plain = [field for field in fields if not field.is_within_year]
    if len(named) == 1 and len(plain) == 1:
        return _with_year_or_day(named[0], plain[0])
    if len(named) == 1 and len(plain) == 2:  # as in 31-Jan-24
        return [[_with_century(plain[1]), named[0], plain[0]]]
    if not named and len(plain) in (2, 3):
        return _with_short_year(plain) or [fields]
    return [fields]


def _with_year_or_day(part: _Field, number: _Field) -> list[list[_Field]]:
    """Returns the orders of a part of a year and a number, which in Nov-24 is a year or a day."""
    as_year = [_with_century(number), part]
    as_day = [part, number]
    if part.is_quarter_or_half and number.has_two_digits:
        return [as_year]
    if not part.is_month_name:
        return [as_year] if _spans_few_years(number) else [as_day]
    if not _fits(number, "day"):
        return [as_year]
    if not number.has_two_digits or _are_ends_of_months(part, number):
        return [as_day]
    return [as_year] if _spans_few_years(number) else [as_year, as_day]


def _are_ends_of_months(months: _Field, days: _Field) -> bool:
    for month, day in zip(months.values, days.values, strict=True):
        _, last_day = calendar.monthrange(_LEAP_YEAR, month)
        if day != last_day and (month, day) != (2, 28):
            return False
    return True


def _with_century(years: _Field) -> _Field:
    """Puts 99 before 00."""
    if not years.has_two_digits:
        return years
    return _Field([(year - _FIRST_SHORT_YEAR) % 100 for year in years.values])


def _around_year(before: list[_Field], year: _Field, after: list[_Field]) -> list[list[_Field]]:
    if len(before) != 2:
        return [[year, *before, *after]]
    orders = []
    for month, day in (before, before[::-1]):
        if month.is_within_year or (_fits(month, "month") and not day.is_within_year):
            orders.append([year, month, day, *after])
    return orders


def _with_short_year(fields: list[_Field]) -> list[list[_Field]]:
    """Returns the orders that fit numbers such as 11/24 or 31/01/24."""
    layouts = ["year month", "month year"]
    if len(fields) == 3:
        layouts = ["year month day", "day month year", "month day year"]
    orders = []
    for layout in layouts:
        by_unit = dict(zip(layout.split(), fields, strict=True))
        fit = all(_fits(field, unit) for unit, field in by_unit.items())
        if fit and _spans_few_years(by_unit["year"]):
            orders.append([by_unit[unit] for unit in _HIGHEST if unit in by_unit])
    return orders


def _fits(field: _Field, unit: str) -> bool:
    lowest = 0 if unit == "year" else 1
    return lowest <= min(field.values) and max(field.values) <= _HIGHEST[unit]


def _spans_few_years(field: _Field) -> bool:
    """Whether the values could be the years of a trend, which leave no long gap."""
    values = set(field.values)
    return max(values) - min(values) < 2 * len(values)


def _as_numbered(keys: Sequence[str]) -> list[Reading]:
    """Reads keys that someone has numbered, as in "1 build" or "2023 old tariff"."""
    reading: Reading = []
    for key in keys:
        parts = words_and_numbers(key)
        numbers = [part for part in parts if part.isdecimal()]
        if not numbers or parts[0] != numbers[0]:
            return []
        if len(numbers) > 1 and not is_year(numbers[0]):  # a date that nothing here could read
            return []
        reading.append((int(numbers[0]),))
    return [reading] if len(set(reading)) == len(keys) else []


def _as_stages(keys: Sequence[str]) -> list[Reading]:
    """Reads train, test, oot and their like. Keys of one stage may go by time, as "oot Q1" does."""
    keys_by_stage: dict[int, list[str]] = {}
    for key in keys:
        stage = stage_of(key)
        if stage is None:
            return []
        keys_by_stage.setdefault(stage, []).append(key)

    sort_keys = {}
    for stage, same_stage in keys_by_stage.items():
        within = _as_one_pattern(same_stage)
        for index, key in enumerate(same_stage):
            sort_keys[key] = (stage, *within[0][index]) if len(within) == 1 else (stage,)
    return [[sort_keys[key] for key in keys]]


MONTHS_IN_YEAR = 12
# More months than this are taken for one calendar year with a gap.
_MOST_MONTHS_AROUND_NEW_YEAR = 9
_DAYS_IN_MONTH = 31


class Certainty(IntEnum):
    AMBIGUOUS = 0  # dates that can be read in two ways, which give different orders
    GUESSED = 1
    KNOWN = 2


class Order(NamedTuple):
    positions: list[int]  # of the keys as they were given, from the earliest to the latest
    certainty: Certainty


def order_of_periods(
    periods: Sequence[tuple[str, ...]],
    declared_orders: Sequence[Sequence[str]],
    date_format: str | None,
) -> Order:
    """A period has a key in each column. Those that give no order stay as they were given.

    `declared_orders` has, for each column, its bands or ordered categories, if it has any.
    """
    columns = list(zip(*periods, strict=True))
    ranks_by_column: list[list[int]] = []
    certainties = []
    for column, declared in zip(columns, declared_orders, strict=True):
        keys = list(dict.fromkeys(column))
        order = _order_of_keys(keys, declared, date_format, is_alone=len(columns) == 1)
        rank_of = {keys[position]: rank for rank, position in enumerate(order.positions)}
        ranks = [rank_of[key] for key in column]
        # The year counts most, even if the month was named before it.
        if all(map(names_a_year, keys)) and _are_within_year(columns[0], keys):
            ranks_by_column.insert(0, ranks)
        else:
            ranks_by_column.append(ranks)
        certainties.append(order.certainty)
    if _has_day_before_month(columns):
        certainties.append(Certainty.GUESSED)
    return Order(_sorted_positions(list(zip(*ranks_by_column, strict=True))), min(certainties))


def _has_day_before_month(columns: Sequence[Sequence[str]]) -> bool:
    """Whether a column that could be days was named before one that could be months."""
    has_seen_days = False
    for column in columns:
        keys = set(column)
        highest = max(map(int, keys)) if all(key.isdecimal() for key in keys) else None
        are_names = all(month_of("".join(words_and_numbers(key))) for key in keys)
        if has_seen_days and (are_names or (highest or _DAYS_IN_MONTH) <= MONTHS_IN_YEAR):
            return True
        # Beside just one other column, such numbers are short years.
        if len(columns) > 2 and highest is not None and MONTHS_IN_YEAR < highest <= _DAYS_IN_MONTH:
            has_seen_days = True
    return False


def _are_within_year(keys: Sequence[str], years: Sequence[str]) -> bool:
    """Whether these keys count less than the years, of which short ones may be something else."""
    if all(map(is_year, years)):
        return not any(map(is_year, keys))
    for key in keys:
        parts = words_and_numbers(key)
        numbers = [int(part) for part in parts if part.isdecimal()]
        is_small_number = len(numbers) == 1 and numbers[0] <= MONTHS_IN_YEAR
        if not is_small_number and not month_of("".join(parts)):
            return False
    return True


def _order_of_keys(
    keys: Sequence[str], declared: Sequence[str], date_format: str | None, *, is_alone: bool
) -> Order:
    as_given = list(range(len(keys)))
    if len(keys) == 1:
        return Order(as_given, Certainty.KNOWN)
    if set(keys) <= set(declared):
        rank_of = {key: rank for rank, key in enumerate(declared)}
        return Order(_sorted_positions([(rank_of[key],) for key in keys]), Certainty.KNOWN)
    if is_alone:
        around_new_year = _around_new_year(keys)
        if around_new_year is not None:
            return Order(around_new_year, Certainty.GUESSED)

    found = readings(keys, date_format)
    if not found:
        return Order(as_given, Certainty.GUESSED)
    positions = _sorted_positions(found[0])
    if any(_sorted_positions(other) != positions for other in found[1:]):
        return Order(positions, Certainty.AMBIGUOUS)
    has_ties = len(set(found[0])) < len(keys)
    if has_ties or may_mislead(keys, date_format):
        return Order(positions, Certainty.GUESSED)
    return Order(positions, Certainty.KNOWN)


def _around_new_year(keys: Sequence[str]) -> list[int] | None:
    """Returns the likely order of months with no year that run on from December to January."""
    are_numbers = all(key.isdecimal() and len(key) <= 2 for key in keys)
    if are_numbers:
        months = [int(key) for key in keys]
    else:
        months = [month_of("".join(words_and_numbers(key))) or 0 for key in keys]
    if not {1, MONTHS_IN_YEAR} <= set(months) <= set(range(1, MONTHS_IN_YEAR + 1)):
        return None
    # In an unbroken run, only the first month lacks the one before it.
    firsts = [month for month in months if month > 1 and month - 1 not in months]
    if len(firsts) != 1 or len(months) > _MOST_MONTHS_AROUND_NEW_YEAR:
        return None
    if not are_numbers:
        return _sorted_positions([((month - firsts[0]) % MONTHS_IN_YEAR,) for month in months])
    # Numbers need not be months, so they keep their own order. Two are no run at all.
    return _sorted_positions([(month,) for month in months]) if len(months) > 2 else None


def _sorted_positions(reading: Reading) -> list[int]:
    return sorted(range(len(reading)), key=reading.__getitem__)


# In English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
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

# From the earliest stage to the latest. Words of one stage have no order among themselves.
_STAGES = (
    "train training trn dev devel develop development build fit fitting learn learning reference "
    "ref baseline base benchmark before pre old past previous prev prior history historic "
    "historical initial original insample ins intime",
    "validation validate valid val tune tuning",
    "test testing tst holdout outofsample oos",
    "outoftime oot backtest",
    "current curr cur after post new recent latest live production prod monitoring present now",
)
_MOST_WORDS_IN_STAGE = 3  # as in "out of time"

_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|[0-9]{1,18}")


def words_and_numbers(key: str) -> list[str]:
    """Splits "Févr_2024" into "fevr" and "2024": lower case, with no accents and no separators."""
    letters = unicodedata.normalize("NFKD", key.casefold())
    without_accents = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _WORD_OR_NUMBER.findall(without_accents)


def month_of(word: str) -> int | None:
    """Returns the month from 1 to 12 that a name or its abbreviation stands for."""
    if len(word) < _SHORTEST_ABBREVIATION:
        return None
    months = []
    for month, names in enumerate(_MONTHS, start=1):
        if any(name.startswith(word) for name in names.split()):
            months.append(month)
    return months[0] if len(months) == 1 else None


def stage_of(key: str) -> int | None:
    """Returns the stage that a key such as "train" or "Out-of-time sample" names, counted from 0.

    A key with several such words has the latest of them: "OOT validation" is out of time.
    """
    words = words_and_numbers(key)
    phrases = set()
    for start in range(len(words)):
        for length in range(1, _MOST_WORDS_IN_STAGE + 1):
            phrases.add("".join(words[start : start + length]))
    for stage in reversed(range(len(_STAGES))):
        if phrases.intersection(_STAGES[stage].split()):
            return stage
    return None
