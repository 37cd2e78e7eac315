"""Matching the names that the user types to the names that a file has."""

import re
import unicodedata
from collections.abc import Sequence
from fnmatch import fnmatchcase

from gini_cli.addresses import name_without_secrets, sql_without_secrets
from gini_cli.errors import GiniError, listed, quoted, repeat_advice

_BYTE_ORDER_MARK = "\ufeff"
_ZERO_WIDTH_SPACE = "\u200b"
_WILDCARDS = "*?["
# A list of a wide table's columns has the first and the last ones, where predictions often are.
_FIRST_LISTED = 20
_LAST_LISTED = 10
_LONGEST_LISTED_NAME = 40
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


def parts_of_list(text: str) -> list[str]:
    """Returns the items of a text such as `a,b` or `a b`, or none if it has only one."""
    separator = "[,;]" if re.search("[,;]", text) else r"\s+"
    parts = [part.strip() for part in re.split(separator, text) if part.strip()]
    if len(parts) < 2:
        return []
    return parts


def advice_for_list(flag_name: str, text: str, names: Sequence[str]) -> str | None:
    """Returns the advice to repeat a flag, if its text is a list of these names or of patterns."""
    parts = parts_of_list(text)
    if parts and all(matching(part, names) or matching_pattern(part, names) for part in parts):
        return repeat_advice(flag_name, parts)
    return None


def listed_columns(names: Sequence[str]) -> str:
    """Returns the names in quotes. Of very many, it leaves out those in the middle."""
    named = [name for name in names if name.strip()]
    if len(named) <= _FIRST_LISTED + _LAST_LISTED:
        return _quoted_columns(named)
    first, last = named[:_FIRST_LISTED], named[-_LAST_LISTED:]
    left_out = len(named) - len(first) - len(last)
    return f"{_quoted_columns(first)}, ({left_out:,} more), {_quoted_columns(last)}"


def _quoted_columns(names: Sequence[str]) -> str:
    shown = []
    for name in names:
        # A query's column may be named after its expression, and a file may have no header.
        without_secrets = sql_without_secrets(name_without_secrets(name))
        shown.append(quoted(without_secrets, _LONGEST_LISTED_NAME))
    return ", ".join(shown)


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
        remedy = f"Its columns: {listed_columns(list(spellings.values()))}."
    return GiniError(f"{label} has no column {quoted(name)}.", remedy)
