"""The order and the labels of the segments that the --by columns define."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gini_cli.columns.selection import Selection
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.phrasing import flag
from gini_cli.prepare.labels import natural_order
from gini_cli.values import dates
from gini_cli.values.number_forms import MISSING

MOST_SEGMENTS = 100_000

#: For each segment, the label that it has in each column, by the column's name.
Labels = tuple[dict[str, str | None], ...]


def too_many(option: str, names: Iterable[str]) -> GiniError:
    """The error for columns with more than MOST_SEGMENTS keys. `option` is the one naming them."""
    return GiniError(
        f"{option} {listed(names)} gives more than {MOST_SEGMENTS:,} segments, too many to read "
        "or to score reliably.",
        f"Choose a coarser column, or group this one, as in {flag('--by', 'date:month')} or "
        f"{flag('--by', 'age:25,40,60')}.",
    )


def check_fold_keys(folds: Labels) -> None:
    """Raises GiniError if a fold is a marker such as NA. Reading refuses only an empty cell."""
    for fold in folds:
        for column, key in fold.items():
            if key is None or key.lower() in MISSING:
                raise GiniError(
                    f"Some rows have no fold: column {quoted(column)} holds {quoted(key)}.",
                    "Give each row its fold, or leave those rows out with "
                    + flag_with_text("--where", f"{column}!={key}")
                    + ".",
                )


def in_order(
    keys: Iterable[tuple[Any, ...]], by: Mapping[str, str], selection: Selection
) -> tuple[list[tuple[Any, ...]], Labels]:
    """Returns the segments' keys in natural order, and their labels in the same order.

    `by` has the user's name for each column's alias. A key has one value for each of them.
    """
    keys = list(keys)
    months = [_months_in_full(column) for column in zip(*keys, strict=True)]
    ordered_keys = sorted(keys, key=lambda key: _sort_key(key, months))
    labels = []
    for key in ordered_keys:
        segment = {}
        for (alias, name), value, in_full in zip(by.items(), key, months, strict=True):
            segment[name] = selection.segmentings[alias].label(in_full.get(value, value))
        labels.append(segment)
    return ordered_keys, tuple(labels)


def _months_in_full(values: Iterable[Any]) -> dict[str, str]:
    """If the values are months such as 2024.9, returns each with any 0 that October has lost."""
    texts = {value for value in values if isinstance(value, str)}
    if not dates.months_of(texts):
        return {}
    return {text: text for text in texts} | dates.restored_octobers(texts)


def _sort_key(key: tuple[Any, ...], months: Sequence[dict[str, str]]) -> list[tuple[object, ...]]:
    parts = []
    for value, in_full in zip(key, months, strict=True):
        text = None if value is None else str(value)
        if value in in_full:
            text = in_full[value].replace(".", "-")  # as a number, 2024.10 is below 2024.9
        parts.append(natural_order(text))
    return parts
