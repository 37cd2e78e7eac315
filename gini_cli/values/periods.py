"""Puts the keys of periods in order of time, and says how sure that order is.

Keys may be dates, numbers, texts that follow one pattern, or the stages of a model's life. Each
function `_as_…` returns every way of its kind to sort all the keys. If two ways give different
orders, the keys are ambiguous.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from enum import IntEnum
from typing import Any, NamedTuple

from gini_cli.columns.conditions import NUMBER
from gini_cli.values import dates
from gini_cli.values.dates import month_of, words_and_numbers

#: For each key, a value that sorts in order of time.
SortKeys = list[Any]

MONTHS_IN_YEAR = 12
_QUARTERS_IN_YEAR = 4
_DAYS_IN_MONTH = 31
# More months than this are taken for one calendar year with a gap.
_MOST_MONTHS_AROUND_NEW_YEAR = 9
_YEAR = re.compile("(?:19|20)[0-9][0-9]")
# 2024, FY2024, 2024/25, FY24, and 24. A bare 12 is more likely a month, and 30 a day.
_NAME_OF_YEAR = re.compile(
    rf"([a-z]?y\W?)?{_YEAR.pattern}([/-]\d\d(\d\d)?)?|[a-z]?y\W?\d\d|1[3-9]|2\d", re.IGNORECASE
)
_YEAR_THEN_NUMBER = re.compile(rf"{_YEAR.pattern}[0-5]?\d")
_COUNTS_BACKWARDS = re.compile(r"^t ?- ?\d+$|^lag[\W_]?\d|\bago$", re.IGNORECASE)
#: The words that stand before a part of a year, and how many such parts a year has.
_PARTS_OF_A_YEAR = {
    **dict.fromkeys(("h", "s"), 2),
    **dict.fromkeys(("q", "t", "quarter"), 4),
    **dict.fromkeys(("m", "p", "month"), 13),  # accounts may have a thirteenth period
    **dict.fromkeys(("w", "wk", "kw", "week"), 53),
}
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
    certainty = Certainty.GUESSED if _has_day_before_month(columns) else Certainty.KNOWN
    for column, declared in zip(columns, declared_orders, strict=True):
        keys = list(dict.fromkeys(column))
        order = _order_of_keys(keys, declared, date_format, is_alone=len(columns) == 1)
        certainty = min(certainty, order.certainty)
        rank_of = {keys[position]: rank for rank, position in enumerate(order.positions)}
        ranks = [rank_of[key] for key in column]
        # The year counts most, even if the month was named before it.
        if _are_years_of(columns[0], keys):
            ranks_by_column.insert(0, ranks)
        else:
            ranks_by_column.append(ranks)
    return Order(_sorted_positions(list(zip(*ranks_by_column, strict=True))), certainty)


def _has_day_before_month(columns: Sequence[Sequence[str]]) -> bool:
    """Whether a column that could be days was named before one that could be months."""
    has_seen_days = False
    for column in columns:
        highest = max(map(int, column)) if all(key.isdecimal() for key in column) else 0
        if has_seen_days and (0 < highest <= MONTHS_IN_YEAR or all(map(month_of, column))):
            return True
        # Beside just one other column, such numbers are short years.
        has_seen_days |= len(columns) > 2 and MONTHS_IN_YEAR < highest <= _DAYS_IN_MONTH
    return False


def _are_years_of(others: Sequence[str], keys: Sequence[str]) -> bool:
    """Whether the keys are years, and the others are parts of them."""
    if all(map(_YEAR.fullmatch, keys)):
        return not any(map(_YEAR.fullmatch, others))
    if not all(map(_NAME_OF_YEAR.fullmatch, keys)):
        return False
    # A short year may be something else, so the others must look like months or quarters.
    for other in others:
        numbers = [int(word) for word in words_and_numbers(other) if word.isdecimal()]
        is_small_number = len(numbers) == 1 and numbers[0] <= MONTHS_IN_YEAR
        if not is_small_number and not month_of(other):
            return False
    return True


def _order_of_keys(
    keys: Sequence[str], declared: Sequence[str], date_format: str | None, *, is_alone: bool
) -> Order:
    if len(keys) == 1:
        return Order([0], Certainty.KNOWN)
    if set(keys) <= set(declared):
        rank_of = {key: rank for rank, key in enumerate(declared)}
        return Order(_sorted_positions([rank_of[key] for key in keys]), Certainty.KNOWN)
    if is_alone and (months := _months_around_new_year(keys)):
        return Order(_sorted_positions(months), Certainty.GUESSED)

    in_format = _as_in_format(keys, date_format)
    kinds = (_as_dates, _as_short_digits, _as_numbers, _as_one_pattern, _as_numbered, _as_stages)
    found = in_format or next(filter(None, (read(keys) for read in kinds)), [])
    if not found:
        return Order(list(range(len(keys))), Certainty.GUESSED)
    positions = _sorted_positions(found[0])
    if any(_sorted_positions(other) != positions for other in found[1:]):
        return Order(positions, Certainty.AMBIGUOUS)
    has_ties = len(set(found[0])) < len(keys)
    if has_ties or (not in_format and _may_mislead(keys)):
        return Order(positions, Certainty.GUESSED)
    return Order(positions, Certainty.KNOWN)


def _sorted_positions(sort_keys: SortKeys) -> list[int]:
    return sorted(range(len(sort_keys)), key=sort_keys.__getitem__)


def _months_around_new_year(keys: Sequence[str]) -> SortKeys:
    """Sorts months with no year that run on from December to January, and no other keys."""
    are_numbers = all(key.isdecimal() and len(key) <= 2 for key in keys)
    months = [int(key) if are_numbers else month_of(key) for key in keys]
    if not {1, MONTHS_IN_YEAR} <= set(months) <= set(range(1, MONTHS_IN_YEAR + 1)):
        return []
    # In an unbroken run, only the first month lacks the one before it.
    firsts = [month for month in months if month > 1 and month - 1 not in months]
    if len(firsts) != 1 or len(months) > _MOST_MONTHS_AROUND_NEW_YEAR:
        return []
    if not are_numbers:
        return [(month - firsts[0]) % MONTHS_IN_YEAR for month in months]
    # Numbers need not be months, so they keep their own order. Two are no run at all.
    return months if len(months) > 2 else []


def _may_mislead(keys: Sequence[str]) -> bool:
    """Whether the keys may well mean another order than the one that was found."""
    # A fiscal year need not start in January.
    are_fiscal_months = all(
        "fy" in words and any(map(month_of, words)) for words in map(words_and_numbers, keys)
    )
    return (
        are_fiscal_months
        or {"99", "00"} <= set(keys)
        or all(map(_COUNTS_BACKWARDS.search, keys))
        or bool(_as_short_digits(keys))
    )


def _as_in_format(keys: Sequence[str], date_format: str | None) -> list[SortKeys]:
    if date_format is None:
        return []
    times = [dates.parse_in_format(key, date_format) for key in keys]
    return [times] if all(times) else []


def _as_dates(keys: Sequence[str]) -> list[SortKeys]:
    """Reads dates, with or without a time."""
    days_and_times = [dates.split_time(key) for key in keys]
    are_numbers = all(map(NUMBER.fullmatch, keys))
    found = []
    for reading in dates.likely_readings({day for day, _ in days_and_times}):
        # As numbers, 1000.5 and 1000.12 are no months.
        if not are_numbers or all(_YEAR.fullmatch(str(day.date.year)) for day in reading.values()):
            found.append([(reading[day].date, time) for day, time in days_and_times])
    return found


def _as_short_digits(keys: Sequence[str]) -> list[SortKeys]:
    """Reads 1223 and 0124, or 311223 and 310124, if as numbers they would be in another order."""
    for reading in dates.fitting(keys, dates.SHORT_DIGITS):
        days = [reading[key].date for key in keys]
        # Up to 12, the last two digits are more likely a month.
        are_years = all(2013 <= day.year < 2040 for day in days) and dates.has_likely_years(reading)
        if are_years and _sorted_positions(days) != _sorted_positions(list(map(int, keys))):
            return [days]
    return []


def _as_numbers(keys: Sequence[str]) -> list[SortKeys]:
    if all(map(_YEAR_THEN_NUMBER.fullmatch, keys)):  # a month or a week, as in 202312 and 20241
        return [[(key[:4], int(key[4:])) for key in keys]]
    return [[Decimal(key) for key in keys]] if all(map(NUMBER.fullmatch, keys)) else []


class _Field(NamedTuple):
    """One place in a pattern, such as the quarter in "Q1 2024", with what each key has there."""

    texts: Sequence[str]
    values: Sequence[int]
    #: How many such parts a year has, if it is a month's name or follows a letter such as Q.
    parts_in_year: int = 0


def _as_one_pattern(keys: Sequence[str]) -> list[SortKeys]:
    """Reads keys that differ only in their numbers, their month's name or a single letter."""
    fields = _fields(keys)
    if not fields:
        return []
    if sum(len(set(field.values)) > 1 for field in fields) == 1:
        return [_sort_keys(fields)]

    are_years = [all(map(_YEAR.fullmatch, field.texts)) for field in fields]
    if not any(are_years):
        return _with_short_year(fields) or [_sort_keys(fields)]
    place = are_years.index(True)
    before, year, after = fields[:place], fields[place], fields[place + 1 :]
    if len(before) != 2:
        return [_sort_keys([year, *before, *after])]
    # Two fields before the year are likely the day and the month, in either order.
    days = _dates_in([*before, year]) or [
        _sort_keys([year, *order]) for order in (before, before[::-1])
    ]
    return [list(zip(each, *(field.values for field in after), strict=True)) for each in days]


def _fields(keys: Sequence[str]) -> list[_Field]:
    """Returns the fields of the pattern that all keys follow, or none if they follow none."""
    split_keys = [words_and_numbers(key) for key in keys]
    if len(set(map(len, split_keys))) > 1:
        return []
    fields = []
    parts_in_year = 0  # by the word before this field
    for texts in zip(*split_keys, strict=True):
        if all(text.isdecimal() for text in texts):
            numbers = [int(text) for text in texts]
            fields.append(_Field(texts, numbers, parts_in_year * (max(numbers) <= parts_in_year)))
        elif all(map(month_of, texts)):
            fields.append(_Field(texts, [month_of(text) for text in texts], MONTHS_IN_YEAR))
        elif len(set(texts)) > 1:
            if not all(len(text) == 1 and text.isalpha() for text in texts):
                return []
            fields.append(_Field(texts, [ord(text) for text in texts]))
        parts_in_year = _PARTS_OF_A_YEAR.get(texts[0], 0)
    return fields


def _with_short_year(fields: Sequence[_Field]) -> list[SortKeys]:
    """Reads fields of which one may be a year of two digits, as in "claims 11_24" or "Q4-24"."""
    parts = [field for field in fields if field.parts_in_year]
    numbers = [field for field in fields if not field.parts_in_year]
    if not parts:
        # These need not be dates, as v1.2.0 is not, so their years must be likely ones.
        padded = [field._replace(texts=[text.zfill(2) for text in field.texts]) for field in fields]
        return _dates_in(padded, needs_likely_years=True)
    if len(parts) > 1 or len(numbers) not in (1, 2):
        return []
    [part], [*others, last] = parts, numbers
    if part.parts_in_year == MONTHS_IN_YEAR and (days := _dates_in(fields)):
        return days
    has_two_digits = all(len(text) == 2 and text.isdecimal() for text in last.texts)
    year = last._replace(values=list(map(dates.full_year, last.texts))) if has_two_digits else last
    is_beside_quarter = has_two_digits and part.parts_in_year <= _QUARTERS_IN_YEAR
    if others or is_beside_quarter or dates.are_few_years(year.values):
        return [_sort_keys([year, part, *others])]
    return [_sort_keys([part, last])]


def _dates_in(fields: Sequence[_Field], *, needs_likely_years: bool = False) -> list[SortKeys]:
    """Reads the fields as a date, without the words around them."""
    texts = ["/".join(parts) for parts in zip(*(field.texts for field in fields), strict=True)]
    return [
        [reading[text].date for text in texts]
        for reading in dates.likely_readings(set(texts))
        if not needs_likely_years or dates.has_likely_years(reading)
    ]


def _sort_keys(fields: Sequence[_Field]) -> SortKeys:
    return list(zip(*(field.values for field in fields), strict=True))


def _as_numbered(keys: Sequence[str]) -> list[SortKeys]:
    """Reads keys that someone has numbered, as in "1 build" or "2023 old tariff"."""
    firsts = []
    for words in map(words_and_numbers, keys):
        numbers = [word for word in words if word.isdecimal()]
        if not numbers or words[0] != numbers[0]:
            return []
        if len(numbers) > 1 and not _YEAR.fullmatch(numbers[0]):  # a date that could not be read
            return []
        firsts.append(int(numbers[0]))
    return [firsts] if len(set(firsts)) == len(keys) else []


def _as_stages(keys: Sequence[str]) -> list[SortKeys]:
    """Reads train, test, oot and their like. Keys of one stage may go by time, as "oot Q1" does."""
    stages = {key: _stage_of(key) for key in keys}
    if None in stages.values():
        return []
    sort_keys = {}
    for stage in set(stages.values()):
        same_stage = [key for key in keys if stages[key] == stage]
        within = _as_one_pattern(same_stage)
        for index, key in enumerate(same_stage):
            sort_keys[key] = (stage, within[0][index] if len(within) == 1 else 0)
    return [[sort_keys[key] for key in keys]]


def _stage_of(key: str) -> int | None:
    """Returns the stage that a key such as "train" or "Out-of-time sample" names, counted from 0.

    A key with several such words has the latest of them: "OOT validation" is out of time.
    """
    words = words_and_numbers(key)
    phrases = {
        "".join(words[start : start + length])
        for start in range(len(words))
        for length in range(1, _MOST_WORDS_IN_STAGE + 1)
    }
    stages = [stage for stage, names in enumerate(_STAGES) if phrases.intersection(names.split())]
    return max(stages, default=None)
