"""Matching the names that the user types to the names that a file has."""

import re
import unicodedata
from collections.abc import Sequence
from fnmatch import fnmatchcase

from gini_cli.errors import GiniError, listed, quoted

_BYTE_ORDER_MARK = "\ufeff"
_ZERO_WIDTH_SPACE = "\u200b"
_WILDCARDS = "*?["
_UNNAMED = re.compile(r"unnamed(?:: ?(\d{1,6}))?")


def folded(name: str) -> str:
    """Returns a name without differences of case, spacing, Unicode form or invisible characters."""
    visible = name.replace(_BYTE_ORDER_MARK, "").replace(_ZERO_WIDTH_SPACE, "")
    lower_case = unicodedata.normalize("NFKC", visible).casefold()
    return " ".join(lower_case.split())


def _without_marks(name: str) -> str:
    """Also drops the # that NumPy puts before a header, and the quotes that Windows takes off."""
    return folded(name).lstrip("# ").strip("'") or name


def matching(name: str, names: Sequence[str]) -> list[int]:
    """Returns the positions of a name: as typed if it is there, else in any case or form."""
    for normalize in (str.strip, folded, _without_marks):
        wanted = normalize(name)
        positions = [index for index, other in enumerate(names) if normalize(other) == wanted]
        if positions:
            return positions
    return _without_name(name, names)


def _without_name(name: str, names: Sequence[str]) -> list[int]:
    """Returns the columns that have no name, if this is `unnamed` or pandas' `Unnamed: 0`."""
    match = _UNNAMED.fullmatch(folded(name))
    if match is None:
        return []
    positions = [index for index, other in enumerate(names) if not other.strip()]
    if match[1] is None:
        return positions
    return [index for index in positions if index == int(match[1])]


def matching_pattern(pattern: str, names: Sequence[str]) -> list[int]:
    """Returns the positions of the names that fit a shell pattern such as glm*."""
    if set(pattern).isdisjoint(_WILDCARDS):
        return []
    for normalize in (str.strip, folded):
        wanted = normalize(pattern)
        positions = []
        for index, name in enumerate(names):
            if name and fnmatchcase(normalize(name), wanted):
                positions.append(index)
        if positions:
            return positions
    return []


def unknown_column(name: str, names: Sequence[str], label: str) -> GiniError:
    """Returns the error for a name that the table called `label` lacks, with any similar names."""
    import difflib  # only a failing run pays for the import

    spellings = {}
    for index, other in enumerate(names):
        if other:
            spellings[folded(other)] = other
        elif index == 0:  # as pandas and R write an index
            spellings["unnamed"] = "unnamed"
    similar = [spellings[match] for match in difflib.get_close_matches(folded(name), spellings)]
    if similar:
        remedy = f"Did you mean {listed(similar)}?"
    else:
        remedy = f"Its columns: {listed(spellings.values())}."
    return GiniError(label + f" has no column {quoted(name)}.", remedy)
