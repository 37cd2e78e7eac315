"""Subtotals that only their figures give away, as in a pivot table whose subtotal says North.

The rows are read in order, and a row that sums the rows just before it replaces them. So subtotals
of subtotals are found too. Reading backwards finds the subtotals that stand above their rows.

Small counts often add up by chance. So each group is given its evidence: roughly, the number of
digits that agree. The table has subtotals only if such groups hold half of its rows, and together
have enough evidence.
"""

import bisect
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

#: A row's number in each column, or None.
Figures = Sequence[float | None]

_TOLERANCE = 1e-3  # as a share of the figure: a CSV file has the figures as the sheet shows them
_MEAN_TOLERANCE = 1e-2  # a mean is mostly shown with fewer digits
_EXACT_TOLERANCE = 1e-9

# Evidence, in digits
_MOST_FOR_EXACT_SUM = 5.0
_MOST_FOR_ROUNDED_SUM = 2.5
_MOST_FOR_EXACT_MEAN = 3.0
_MOST_FOR_ROUNDED_MEAN = 1.0
_EXPECTED_BY_CHANCE = 1.5  # what is taken off each group's evidence
_NEEDED_IN_ALL = 5.0

# An amount in more rows than this is a usual one, such as 365 days. Groups of one repeat fewer.
_MOST_ROWS_WITH_RARE_AMOUNT = 4


class _Rules(NamedTuple):
    """One way to read the rows. A chance match inside a group hides the group, so all are tried."""

    fewest_digits: float  # of evidence for a group
    has_groups_of_one: bool  # whether a row that repeats the one before is its subtotal


_RULES = (_Rules(0.0, True), _Rules(0.0, False), _Rules(3.0, True), _Rules(3.0, False))


class _Item(NamedTuple):
    """An ordinary row, or a subtotal that stands for its rows."""

    position: int
    figures: Figures
    rows: int = 1  # itself included
    grouped_rows: int = 0  # those that are in a group of two or more


class _Reading(NamedTuple):
    """What one way to read the rows finds. The best is the greatest, compared in this order."""

    grouped_rows: int
    evidence: float
    subtotals: list[int]


def may_have_subtotals(first_rows: Sequence[Figures], lead: int) -> bool:
    """A quick look at the start of a long table: is a quarter of it in groups?"""
    for rows in (first_rows, first_rows[::-1]):
        if not _has_a_group(rows, lead):
            continue
        for rules in _RULES[1::2]:
            reading = _read(rows, lead, rules)
            if 4 * reading.grouped_rows >= len(rows) and reading.evidence > 0:
                return True
    return False


def _has_a_group(rows: Sequence[Figures], lead: int) -> bool:
    """Whether some row may be the subtotal of two or more ordinary rows just before it.

    Every reading starts with such a row. This test is many times as fast as a reading.
    """
    sums_before = [0.0]
    last = second_last = math.inf  # of the positive amounts, both of which a group must hold
    for position, figures in enumerate(rows):
        amount = figures[lead]
        if amount is None or amount <= 0:
            sums_before.append(sums_before[-1])
            continue
        if last + second_last <= amount * (1 + 2 * _TOLERANCE):
            start = _start_of_group(sums_before, amount)
            if start is not None and _evidence(figures, rows[start:position], lead) is not None:
                return True
        sums_before.append(sums_before[-1] + amount)
        last, second_last = amount, last
    return False


def find_subtotals(rows: Sequence[Figures], lead: int, total: float | None = None) -> list[int]:
    """Returns the positions of the subtotals. `lead` is a column in which they are sums.

    `total` is the grand total of that column. If the other rows add up to it, that is evidence
    enough, however small the figures are.
    """
    readings = []
    for rules in _RULES:
        readings.append(_read(rows, lead, rules))
        backwards = _read(rows[::-1], lead, rules)
        positions = [len(rows) - 1 - position for position in backwards.subtotals]
        readings.append(backwards._replace(subtotals=positions))
    readings = [reading for reading in readings if 2 * reading.grouped_rows >= len(rows)]
    convincing = []
    if total is not None:
        excess = sum(figures[lead] or 0.0 for figures in rows) - total
        for reading in readings:
            in_subtotals = sum(rows[position][lead] or 0.0 for position in reading.subtotals)
            if math.isclose(in_subtotals, excess, rel_tol=_TOLERANCE):
                convincing.append(reading)
    if not convincing:
        convincing = [reading for reading in readings if reading.evidence >= _NEEDED_IN_ALL]
    if not convincing:
        return []
    best = max(convincing, key=lambda each: (each.grouped_rows, each.evidence, len(each.subtotals)))
    return sorted(best.subtotals)


def _read(rows: Sequence[Figures], lead: int, rules: _Rules) -> _Reading:
    """Finds the subtotals that follow their rows."""
    items: list[_Item] = []
    sums_before = [0.0]  # of the lead, before each item and after the last
    subtotals = []
    evidence = 0.0
    rows_with_amount = Counter(figures[lead] for figures in rows)
    for position, figures in enumerate(rows):
        item = _Item(position, figures)
        amount = max(figures[lead] or 0.0, 0.0)
        start = _start_of_group(sums_before, amount)
        if start is not None:
            group = items[start:]
            is_repeat = len(group) == 1 and _repeats(figures, group[0].figures)
            # Two parts of a year add up to the 365 days of the next policy, so a usual amount
            # proves no more than it is rare.
            most_lead_digits = math.inf
            if rows_with_amount[amount] > _MOST_ROWS_WITH_RARE_AMOUNT:
                most_lead_digits = math.log10(len(rows) / rows_with_amount[amount])
            digits = _evidence(figures, _figures_of(group), lead, most_lead_digits)
            if is_repeat and rules.has_groups_of_one:
                item = _Item(position, figures, group[0].rows + 1, group[0].grouped_rows)
            elif digits is not None and digits >= rules.fewest_digits:
                size = 1 + sum(member.rows for member in group)
                item = _Item(position, figures, size, grouped_rows=size)
                evidence += digits - _EXPECTED_BY_CHANCE
        if item.rows > 1 and start is not None:
            subtotals.append(position)
            del items[start:], sums_before[start + 1 :]
        items.append(item)
        sums_before.append(sums_before[-1] + amount)

    # Excel puts subtotals above their rows, but the grand total at the other end.
    if subtotals and items[0].rows == 1:
        first, *others = items
        is_repeat = len(others) == 1 and _repeats(first.figures, others[0].figures)
        if is_repeat or _evidence(first.figures, _figures_of(others), lead) is not None:
            subtotals.append(first.position)
    return _Reading(sum(item.grouped_rows for item in items), evidence, subtotals)


def _start_of_group(sums_before: list[float], amount: float) -> int | None:
    """Returns the first of the last items whose lead adds up to this amount, if any do."""
    if not amount:
        return None
    target = sums_before[-1] - amount
    after = bisect.bisect_left(sums_before, target)
    nearest = sums_before[after]
    if after and target - sums_before[after - 1] < nearest - target:
        nearest = sums_before[after - 1]
    if abs(nearest - target) > _TOLERANCE * amount:
        return None
    return bisect.bisect_left(sums_before, nearest)


def _figures_of(items: Sequence[_Item]) -> list[Figures]:
    return [item.figures for item in items]


def _repeats(figures: Figures, others: Figures) -> bool:
    pairs = zip(figures, others, strict=True)
    return all(figure is None or figure == other for figure, other in pairs)


def _evidence(
    figures: Figures, group: Sequence[Figures], lead: int, most_lead_digits: float = math.inf
) -> float | None:
    """Returns the evidence that a row is the subtotal of a group, or None if it cannot be."""
    weights = [member[lead] or 0.0 for member in group]
    if sum(weight > 0 for weight in weights) < 2:
        return None
    lead_digits = _digits_as_sum(figures[lead] or 0.0, weights)
    if lead_digits is None:
        return None
    # The more rows there are, the likelier it is that some of them add up to a given amount.
    digits = max(0.0, min(lead_digits, most_lead_digits) - math.log10(len(group)))
    for column, figure in enumerate(figures):
        if column == lead or figure is None:
            continue
        values = [member[column] or 0.0 for member in group]
        agreeing = _digits_as_sum(figure, values)
        if agreeing is None:
            agreeing = _digits_as_mean(figure, values, weights)
        if agreeing is None:
            return None
        digits += agreeing
    return digits


def _digits_as_sum(figure: float, values: Sequence[float]) -> float | None:
    total = sum(values)
    if not math.isclose(figure, total, rel_tol=_TOLERANCE):
        return None
    if figure in values:  # the others are 0, so this only repeats a value
        return 0.0
    if math.isclose(figure, total, rel_tol=_EXACT_TOLERANCE):
        return min(_digits_of(figure), _MOST_FOR_EXACT_SUM)
    return min(_digits_of(figure), _MOST_FOR_ROUNDED_SUM)


def _digits_as_mean(
    figure: float, values: Sequence[float], weights: Sequence[float]
) -> float | None:
    """A figure among the values is no evidence, but may be a mean by some other weight."""
    if not min(values) <= figure <= max(values):
        return None
    if figure in values:
        return 0.0
    weighted_sum = sum(value * weight for value, weight in zip(values, weights, strict=True))
    means = (sum(values) / len(values), weighted_sum / sum(weights))
    distance = min(abs(figure - mean) for mean in means)
    if distance <= _EXACT_TOLERANCE * abs(figure):
        return min(_digits_of(figure), _MOST_FOR_EXACT_MEAN)
    # Where the values hardly differ, any figure among them is near their mean.
    if distance <= _MEAN_TOLERANCE * min(abs(figure), max(values) - min(values)):
        return min(_digits_of(figure), _MOST_FOR_ROUNDED_MEAN)
    return 0.0


def _digits_of(figure: float) -> float:
    """Returns log10 of the significant digits: 0 for 1 or 100, 0.7 for 0.5 and 3.5 for 3379."""
    significand = f"{abs(figure):.8e}".partition("e")[0].replace(".", "").rstrip("0")
    return math.log10(int(significand or 1))
