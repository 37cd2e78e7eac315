"""Numbering the segments that the --by columns define."""

from collections.abc import Hashable, Mapping, Sequence

import polars as pl

from gini_cli.columns.selection import Selection
from gini_cli.engines.common.segments import MOST_SEGMENTS, Labels, in_order, too_many
from gini_cli.engines.local.dataset import SEGMENT, estimate_distinct
from gini_cli.phrasing import Phrase


def number_segments(
    frame: pl.LazyFrame,
    by: Mapping[str, str],
    selection: Selection,
    option: Phrase,
    target: str = SEGMENT,
) -> tuple[pl.LazyFrame, Labels]:
    """The frame with the target in place of its keys, and each segment's keys in natural order."""
    aliases = list(by)
    # The estimate spares listing the values of an identifier.
    is_listable = estimate_distinct(frame, aliases) < 2 * MOST_SEGMENTS
    keys = frame.select(aliases).unique().collect().rows() if is_listable else None
    if keys is None or len(keys) > MOST_SEGMENTS:
        raise too_many(option, by.values())
    keys, labels = in_order(keys, by, selection)
    numbered = frame.with_columns(_position(aliases, keys).cast(pl.UInt32).alias(target))
    return numbered.drop(aliases), labels


def _position(columns: Sequence[str], keys: Sequence[tuple[Hashable, ...]]) -> pl.Expr:
    """Each row's place in the list of keys. A join would copy every other column as well."""
    place, places = _numbered(pl.col(columns[0]), [key[0] for key in keys])
    for index, column in enumerate(columns[1:], 1):
        digit, digits = _numbered(pl.col(column), [key[index] for key in keys])
        pairs = [high * MOST_SEGMENTS + low for high, low in zip(places, digits, strict=True)]
        place, places = _numbered(place * MOST_SEGMENTS + digit, pairs)
    return place


def _numbered(expression: pl.Expr, values: Sequence[Hashable]) -> tuple[pl.Expr, list[int]]:
    """The expression and its possible values, with each numbered by its first appearance."""
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    replaced = expression.replace_strict(numbers, return_dtype=pl.Int64)
    return replaced, [numbers[value] for value in values]
