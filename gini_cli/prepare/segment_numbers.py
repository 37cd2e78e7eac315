"""Numbering the segments that the --by columns define."""

from collections.abc import Hashable, Mapping, Sequence

import polars as pl

from gini_cli.columns.selection import Selection
from gini_cli.prepare.dataset import SEGMENT, estimate_distinct
from gini_cli.prepare.segments import MOST_SEGMENTS, Labels, in_order, too_many


def number_segments(
    frame: pl.LazyFrame,
    by: Mapping[str, str],
    selection: Selection,
    option: str,
    target: str = SEGMENT,
) -> tuple[pl.LazyFrame, Labels]:
    """Returns the frame with segment numbers in place of the keys, and each segment's labels.

    `by` has the user's name for each key column, `option` is the flag that named them, and
    `target` is the new column. The segments are numbered in natural order.
    """
    aliases = list(by)
    # The estimate spares listing the values of an identifier.
    if estimate_distinct(frame, aliases) >= 2 * MOST_SEGMENTS:
        raise too_many(option, by.values())
    keys = frame.select(aliases).unique().collect().rows()
    if len(keys) > MOST_SEGMENTS:
        raise too_many(option, by.values())
    keys, labels = in_order(keys, by, selection)
    segment_number = _position_in_keys(aliases, keys).cast(pl.UInt32)
    return frame.with_columns(segment_number.alias(target)).drop(aliases), labels


def _position_in_keys(columns: Sequence[str], keys: Sequence[tuple[Hashable, ...]]) -> pl.Expr:
    """Returns each row's position in the list of keys. A join would copy all other columns too.

    The columns are taken in one at a time. The number so far and the next column's number make
    one integer, a·MOST_SEGMENTS + b, which is numbered anew so that it stays small. Each step is
    done twice: as an expression for the rows, and on a list for the keys.
    """
    row_number, key_numbers = _number_values(pl.col(columns[0]), [key[0] for key in keys])
    for index, column in enumerate(columns[1:], 1):
        row_digit, key_digits = _number_values(pl.col(column), [key[index] for key in keys])
        key_pairs = []
        for number, digit in zip(key_numbers, key_digits, strict=True):
            key_pairs.append(number * MOST_SEGMENTS + digit)
        row_number, key_numbers = _number_values(row_number * MOST_SEGMENTS + row_digit, key_pairs)
    return row_number


def _number_values(expression: pl.Expr, values: Sequence[Hashable]) -> tuple[pl.Expr, list[int]]:
    """Numbers the values by first appearance. Returns the expression and the list as numbers."""
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    numbered = expression.replace_strict(numbers, return_dtype=pl.Int64)
    return numbered, [numbers[value] for value in values]
