"""The segments that some columns define: their numbers, their order and their labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Effect, Notice
from gini_cli.phrasing import flag
from gini_cli.prepare.labels import natural_order
from gini_cli.prepare.rows import Combination, R, RowSource
from gini_cli.values import spelling
from gini_cli.values.number_forms import MISSING

MOST_SEGMENTS = 100_000

#: For each segment, the label that it has in each column, by the column's name.
Labels = tuple[dict[str, str | None], ...]


def number_segments(
    source: RowSource[R], rows: R, by: Mapping[str, str], option: str, target: str
) -> tuple[R, Labels]:
    """Returns the rows with segment numbers in place of the keys, and each segment's labels.

    `by` has the user's name for each key column, `option` is the flag that named them, and
    `target` is the new column. The segments are numbered in natural order.
    """
    if not by:
        return rows, ()
    found = rows.distinct(list(by), MOST_SEGMENTS)
    if found is None:
        raise too_many(option, by.values())
    values_by_key = {tuple(map(source.key_of, by, values)): values for values in found}
    months = [_months_in_full(column) for column in zip(*values_by_key, strict=True)]
    keys = sorted(values_by_key, key=lambda key: _sort_key(key, months))
    labels = []
    for key in keys:
        segment = {}
        for (alias, name), value, in_full in zip(by.items(), key, months, strict=True):
            segment[name] = source.selection.segmentings[alias].label(in_full.get(value, value))
        labels.append(segment)
    return rows.numbered(list(by), target, [values_by_key[key] for key in keys]), tuple(labels)


def _months_in_full(values: Iterable[Any]) -> dict[str, str]:
    """If the values are months such as 2024.9, returns each with any 0 that October has lost."""
    from gini_cli.values import dates  # a plain score need not load it

    texts = {value for value in values if isinstance(value, str)}
    if not dates.months_of(texts):
        return {}
    return {text: text for text in texts} | dates.restored_octobers(texts)


def _sort_key(key: Combination, months: Sequence[dict[str, str]]) -> list[tuple[object, ...]]:
    parts = []
    for value, in_full in zip(key, months, strict=True):
        text = None if value is None else str(value)
        if value in in_full:
            text = in_full[value].replace(".", "-")  # as a number, 2024.10 is below 2024.9
        parts.append(natural_order(text))
    return parts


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
                where = flag_with_text("--where", f"{column}!={key}")
                raise GiniError(
                    f"Some rows have no fold: column {quoted(column)} holds {quoted(key)}.",
                    f"Give each row its fold, or leave those rows out with {where}.",
                )


def lookalike_notices(by: Mapping[str, str], labels: Labels, option: str) -> list[Notice]:
    """Warns of keys that are nearly the same, in any of the columns of segments or of periods."""
    if not by:
        return []
    from gini_cli.values import timestamps  # a plain score need not load dates

    # Each segment's figure is right as shown, but a period or a fold would lack some of its rows.
    effect = Effect.STRICT if option in (flag("--by"), flag("--factor")) else Effect.STOP
    notices = []
    for name in by.values():
        column = [keys[name] for keys in labels]
        notices += spelling.lookalike_notice(name, column)
        # A text file too may have been written from numbers.
        notices += timestamps.notices(name, set(filter(None, column)), are_numbers=True)
    return [replace(notice, effect=effect) for notice in notices]
