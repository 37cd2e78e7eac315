"""The order and the labels of the segments that the --by columns define."""

from collections.abc import Iterable, Mapping
from typing import Any

from gini_cli.columns.selection import Selection
from gini_cli.engines.common.labels import natural_order
from gini_cli.errors import GiniError, listed
from gini_cli.phrasing import Phrase, flag

MOST_SEGMENTS = 100_000

#: For each segment, the label that it has in each column, by the column's name.
Labels = tuple[dict[str, str | None], ...]


def too_many(option: Phrase, names: Iterable[str]) -> GiniError:
    """The error for columns with more than MOST_SEGMENTS keys. `option` is the one naming them."""
    return GiniError(
        option + f" {listed(names)} gives more than {MOST_SEGMENTS:,} segments, too many to "
        "read or to score reliably.",
        "Choose a coarser column, or group this one, as in "
        + flag("--by", "date:month")
        + " or "
        + flag("--by", "age:25,40,60")
        + ".",
    )


def in_order(
    keys: Iterable[tuple[Any, ...]], by: Mapping[str, str], selection: Selection
) -> tuple[list[tuple[Any, ...]], Labels]:
    """Returns the segments' keys in natural order, and their labels in the same order.

    `by` has the user's name for each column's alias. A key has one value for each of them.
    """
    ordered_keys = sorted(keys, key=_sort_key)
    labels = []
    for key in ordered_keys:
        segment = {}
        for (alias, name), value in zip(by.items(), key, strict=True):
            segment[name] = selection.segmentings[alias].label(value)
        labels.append(segment)
    return ordered_keys, tuple(labels)


def _sort_key(key: tuple[Any, ...]) -> list[tuple[object, ...]]:
    parts = []
    for value in key:
        text = None if value is None else str(value)
        parts.append(natural_order(text))
    return parts
