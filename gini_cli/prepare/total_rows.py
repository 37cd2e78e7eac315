"""The one test behind every search for totals: is this figure the sum of that block of rows?"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

# How far a figure may be from a sum or a mean, as a share of it.
EXACT = 1e-9  # only the arithmetic of floats differs
CLOSE = 1e-4  # for one figure that is the only evidence
AS_SHOWN = 1e-3  # a CSV file has the figures as the sheet shows them
ROUNDED = 1e-2  # for a mean, which is mostly shown with fewer digits, or beside a label

# How many values other than 0 must be behind a close sum, for it not to be chance.
FEWEST_TERMS = 2  # if a plain label or a second figure supports it
FEWEST_TERMS_WITH_NAME = 3  # if the label could be a name, as North Total could
_FEWEST_TERMS_ALONE = 10  # if nothing supports it

_FEWEST_ROWS_WITH_TOTAL = 5  # among fewer rows, a sum without a label is often chance


class ColumnSums(NamedTuple):
    """One column of a block of rows."""

    rows: float
    total: float
    terms: float  # how many values are not 0
    weight: float  # of all the rows
    weighted_total: float


#: The sums of each column. A single row is a block too, whose totals are its figures.
Block = Sequence[ColumnSums]


def compare(figure: float, column: ColumnSums) -> tuple[float, float]:
    """Returns the figure's gap to the column's sum, and to the nearer of its two means."""
    to_mean = gap(figure, column.total / column.rows)
    if column.weight:
        to_mean = min(to_mean, gap(figure, column.weighted_total / column.weight))
    return gap(figure, column.total), to_mean


def gap(figure: float, expected: float) -> float:
    """Returns the difference as a share of the larger of the two."""
    return abs(figure - expected) / (max(abs(figure), abs(expected)) or 1)


def count_matches(row: Block, block: Block, tolerance: float) -> tuple[int, int, float]:
    """Counts the figures of a row that are the block's sum or mean, and those that are not.

    The third number is the most terms behind any sum that the row has closely.
    """
    matches = []
    terms = 0.0
    for own, column in zip(row, block, strict=True):
        if own.total:  # a blank or 0 says nothing
            to_sum, to_mean = compare(own.total, column)
            # A whole number is not taken for a mean: in a column of ones, every row has the mean.
            is_mean = to_mean <= tolerance and not own.total.is_integer()
            matches.append(to_sum <= tolerance or is_mean)
            if to_sum <= CLOSE:
                terms = max(terms, column.terms)
    return matches.count(True), matches.count(False), terms


def is_half(largest: float | None, total: float | None) -> bool:
    """Whether a column's largest value is half of its sum, as it is if one row sums the others."""
    return bool(largest and total and math.isclose(2 * largest, total, rel_tol=CLOSE))


def is_sum_of_others(
    row: Sequence[float], whole: Sequence[float], weight: int | None, constant: Sequence[int] = ()
) -> bool:
    """Whether a row without a label is the sum of all other rows, and not by chance.

    `row` has the aggregates of that row and `whole` those of all rows, as `as_block` takes them.
    `constant` has the positions of the columns with one value, in which every row has the mean.
    """
    own, all_rows = as_block(row, weight), as_block(whole, weight)
    if all_rows[0].rows < _FEWEST_ROWS_WITH_TOTAL:
        return False
    others = combined(all_rows, operator.sub, own)
    varying = [index for index in range(len(own)) if index not in constant]
    matching, _, terms = count_matches(
        [own[index] for index in varying], [others[index] for index in varying], AS_SHOWN
    )
    return terms >= (FEWEST_TERMS if matching > 1 else _FEWEST_TERMS_ALONE)


def as_block(aggregates: Sequence[float], weight: int | None) -> Block:
    """Takes the number of rows, then each column's sum, each one's weighted sum, and its terms.

    `weight` is the position of the weight among the columns.
    """
    rows, *by_column = aggregates
    width = len(by_column) // 3
    totals, weighted, terms = by_column[:width], by_column[width:-width], by_column[-width:]
    total_weight = 0.0 if weight is None else totals[weight]
    return [ColumnSums(rows, totals[i], terms[i], total_weight, weighted[i]) for i in range(width)]


def combined(block: Block, operation: Callable[[float, float], float], other: Block) -> Block:
    """Adds the rows of another block, or subtracts them."""
    return [ColumnSums(*map(operation, *pair)) for pair in zip(block, other, strict=True)]
