"""Matching the names that the user types to the names that a file has."""

import unicodedata
from collections.abc import Sequence
from fnmatch import fnmatchcase

from gini_cli.errors import GiniError, listed, quoted


def folded(name: str) -> str:
    """A name without the differences that people do not see or mean."""
    visible = name.replace("\ufeff", "").replace("\u200b", "")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def _bare(name: str) -> str:
    """Without the # that NumPy puts before a header, and the quotes that Windows takes off."""
    return folded(name).lstrip("# ").strip("'") or name


def matching(name: str, names: Sequence[str]) -> list[int]:
    """Positions of a name: as typed if it is there, else in any case or Unicode form."""
    for form in (str.strip, folded, _bare):
        wanted = form(name)
        if found := [index for index, other in enumerate(names) if form(other) == wanted]:
            return found
    return []


def matching_pattern(pattern: str, names: Sequence[str]) -> list[int]:
    """Positions of the names that fit a shell pattern such as glm*."""
    if not any(wildcard in pattern for wildcard in "*?["):
        return []
    for form in (str.strip, folded):
        wanted = form(pattern)
        found = [i for i, name in enumerate(names) if name and fnmatchcase(form(name), wanted)]
        if found:
            return found
    return []


def unknown_column(name: str, names: Sequence[str], label: str) -> GiniError:
    import difflib  # only a failing run pays for it

    by_form = {folded(other): other for other in names if other}
    near = [by_form[form] for form in difflib.get_close_matches(folded(name), by_form)]
    hint = f"Did you mean {listed(near)}?" if near else f"Its columns: {listed(by_form.values())}."
    return GiniError(f"{label} has no column {quoted(name)}. {hint}")
