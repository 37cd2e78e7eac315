"""The order and the labels of the segments that the --by columns define."""

from collections.abc import Iterable, Mapping
from typing import Any

from gini_cli.columns.selection import Selection
from gini_cli.engines.common.labels import natural_order
from gini_cli.errors import GiniError, listed

MOST_SEGMENTS = 100_000

Labels = tuple[dict[str, str | None], ...]


def too_many(flag: str, names: Iterable[str]) -> GiniError:
    return GiniError(
        f"{flag} {listed(names)} gives more than {MOST_SEGMENTS:,} segments, too many to "
        "read or to score reliably. Choose a coarser column, or group this one, as in --by "
        "date:month or --by age:25,40,60."
    )


def in_order(
    keys: Iterable[tuple[Any, ...]], by: Mapping[str, str], selection: Selection
) -> tuple[list[tuple[Any, ...]], Labels]:
    """The segments' keys in natural order, and their labels."""
    ordered = sorted(
        keys, key=lambda key: [natural_order(None if part is None else str(part)) for part in key]
    )
    labels = (
        {by[a]: selection.segmentings[a].label(part) for a, part in zip(by, key, strict=True)}
        for key in ordered
    )
    return ordered, tuple(labels)
