"""Puts the periods in order of time, and says how sure that order is."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from gini_cli.analysis.periods.readings import Reading, is_year, may_mislead, names_a_year, readings
from gini_cli.analysis.periods.words import month_of, words_and_numbers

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
