"""The words that mark a row as a total, in English, German, French and a few more."""

import functools
import re
from collections.abc import Iterable

import polars as pl

from gini_cli.columns.names import folded

#: More rows than this with such words are a category, such as a total loss.
MOST_ROWS = 10_000
_COARSE_SIEVE = "(?i-u)tota|sum|somme|gesamt|ergebnis|all|ensemble"
_SIEVE = (
    r"(?i-u)\b(?:grand|sub|sous|zwischen|teil|ins)?"
    r"(?:tota[lau]|sum(?:men?|a)?\b|somme\b|gesamt|ergebnis\b|alle?\b|overall\b|ensemble\b)"
)

_WORD = (
    r"(?:(?:grand|sub|sous|zwischen|teil)[ -]?)?"
    r"(?:total(?:s|e|es)?|totaal|totaux|sum|summen?|somme|suma|insgesamt"
    r"|gesamt(?:summe|ergebnis|bestand|portfolio)?)"
)
_OF_EVERYTHING = r"all\b.*|alle[rs]?\b.*|g[eé]n[eé]rale?|gesamt|portfolio|portefeuille|bestand|\d+"
_PLAIN = re.compile(
    rf"\W*{_WORD}(?:\s*[:(/].*|\s+(?:{_OF_EVERYTHING})|\W*)"
    r"|(?:portfolio|overall) total|alle?|overall|ergebnis|ensemble"
)
_NAMED = re.compile(rf"\W*{_WORD}\W.*|.*\W(?:{_WORD}|ergebnis)\W*")


def may_have_label(text: pl.Expr) -> pl.Expr:
    """A quick test that every label passes. Word boundaries are slow, so they come second."""
    return pl.when(text.str.contains(_COARSE_SIEVE)).then(text).str.contains(_SIEVE)


def is_plain(text: str) -> bool:
    """Whether it says total and names nothing that could be a customer."""
    return _PLAIN.fullmatch(folded(text)) is not None


@functools.lru_cache(1000)
def is_label(text: str) -> bool:
    """Plain, or like North Total, which only the figures can tell from Total Energies."""
    return is_plain(text) or _NAMED.fullmatch(folded(text)) is not None


def by_row(rows: Iterable[tuple[int, Iterable[str | None]]]) -> dict[int, str]:
    """Each row's label, for those that have one among their cells."""
    found = {}
    for row, cells in rows:
        labels = [cell.strip() for cell in cells if cell and len(cell) < 200 and is_label(cell)]
        if labels:
            found[row] = min(labels, key=lambda label: not is_plain(label))
    return found if len(found) <= MOST_ROWS else {}
