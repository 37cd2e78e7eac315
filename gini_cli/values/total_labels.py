"""The words that mark a row as a total, in English, German, French and a few more.

A label is plain if it can only mean a total, as Total and Grand total do. Other labels have a name
beside that word, and only the figures can tell North Total from Total Energies.
"""

import functools
import re
from collections.abc import Iterable

import polars as pl

from gini_cli.columns.names import folded

#: More rows than this with such words are a category, such as a total loss.
MOST_ROWS = 10_000
#: A text of this many characters or more is no label.
TOO_LONG = 200

# These two are for Polars, and run on every row.
_PART_OF_WORD = "(?i-u)tota|sum|somme|gesamt|ergebnis|all|ensemble"
_START_OF_WORD = (
    r"(?i-u)\b(?:grand|sub|sous|zwischen|teil|ins)?"
    r"(?:tota[lau]|sum(?:men?|a)?\b|somme\b|gesamt|ergebnis\b|alle?\b|overall\b|ensemble\b)"
)

# These are for Python, and run on the few texts that are left, in lower case.
_TOTAL = (
    r"(?:(?:grand|sub|sous|zwischen|teil)[ -]?)?"
    r"(?:total(?:s|e|es)?|totaal|totaux|sum|summen?|somme|suma|insgesamt"
    r"|gesamt(?:summe|ergebnis|bestand|portfolio)?)"
)
_OF_EVERYTHING = r"all\b.*|alle[rs]?\b.*|g[eé]n[eé]rale?|gesamt|portfolio|portefeuille|bestand|\d+"
_PLAIN_LABEL = (
    rf"\W*{_TOTAL}(?:\s*[:(/].*|\s+(?:{_OF_EVERYTHING})|\W*)"
    r"|(?:portfolio|overall) total|alle?|overall|ergebnis|ensemble"
)
_OF_A_PART = r"sub|sous|zwischen|teil|\d"
_LABEL_WITH_NAME = rf"\W*{_TOTAL}\W.*|.*\W(?:{_TOTAL}|ergebnis)\W*"


def may_have_label(text: pl.Expr) -> pl.Expr:
    """Returns a quick test that every label passes, and few other texts."""
    # Word boundaries are slow to match, so that pattern sees only what passed the first.
    candidate = pl.when(text.str.contains(_PART_OF_WORD)).then(text)
    return candidate.str.contains(_START_OF_WORD)


def is_plain(text: str) -> bool:
    """Whether the text says total and names nothing that could be a customer."""
    return re.fullmatch(_PLAIN_LABEL, folded(text)) is not None


def is_grand_total(text: str) -> bool:
    """Whether the text is a plain label that does not speak of a part, as Subtotal does."""
    return is_plain(text) and re.search(_OF_A_PART, folded(text)) is None


@functools.lru_cache(1000)
def is_label(text: str) -> bool:
    """Whether the text is a plain label, or one with a name such as North Total."""
    return is_plain(text) or re.fullmatch(_LABEL_WITH_NAME, folded(text)) is not None


def by_row(rows: Iterable[tuple[int, Iterable[str | None]]]) -> dict[int, str]:
    """Returns the label of each row that has one. `rows` has each row's number and its cells."""
    labels_by_row = {}
    for row, cells in rows:
        labels = [
            cell.strip() for cell in cells if cell and len(cell) < TOO_LONG and is_label(cell)
        ]
        if labels:
            labels_by_row[row] = labels
    if not labels_by_row or len(labels_by_row) > MOST_ROWS:
        return {}
    in_every_row = set.intersection(*map(set, labels_by_row.values()))
    return {row: _best_label(labels, in_every_row) for row, labels in labels_by_row.items()}


def _best_label(labels: list[str], in_every_row: set[str]) -> str:
    """Returns a row's first plain label, or else its first. One that all rows have comes last."""
    telling = [label for label in labels if label not in in_every_row] or labels
    return next(filter(is_plain, telling), telling[0])
