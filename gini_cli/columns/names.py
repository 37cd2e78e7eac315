"""Matching the names that the user types to the names that a file has.

A name may also reach into a nested column, as out.p1 and proba[1] do. A response, a weight or a
prediction may be a sum or a product of columns, such as goods+bads or freq*sev.
"""

import itertools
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


#: The way into a nested column. Each step is a field's name, or a position from 0.
Steps = tuple[str | int, ...]

_STEP = re.compile(r"\.(?P<field>[^.\[]+)|\[(?P<position>\d{1,9})\]")


def split(text: str, available: Sequence[str]) -> tuple[str, Steps] | None:
    """Returns the column and the steps into it: `out.proba[1]` gives "out" and ("proba", 1).

    The longest column name wins. The result is None if the whole text is a column, or if the text
    does not start with one.
    """
    starts = [step.start() for step in _STEP.finditer(text)]
    if not starts or matching(text, available):
        return None
    for start in reversed(starts):
        column, rest = text[:start], text[start:]
        is_all_steps = _STEP.sub("", rest) == ""
        if column and is_all_steps and matching(column, available):
            return column, _parse_steps(rest)
    return None


def _parse_steps(text: str) -> Steps:
    steps: list[str | int] = []
    for step in _STEP.finditer(text):
        if step["field"]:
            steps.append(step["field"])
        else:
            steps.append(int(step["position"]))
    return tuple(steps)


def several_values(name: str, label: str, fields: Sequence[str]) -> GiniError:
    """Returns the error for a list, or a struct with these fields, that was named as a whole."""
    if fields:
        choices = listed(f"{name}.{field}" for field in fields)
        remedy = f"Give one of {choices}."
    else:
        remedy = f"Give '{name}[1]' for its second item, counting from 0."
    return GiniError(f"Column {quoted(name)} of {label} holds several values in a row.", remedy)


#: Terms to add, each a list of columns to multiply. a*b+c is (("a", "b"), ("c",)).
Formula = tuple[tuple[str, ...], ...]


def parse(text: str, available: Sequence[str]) -> Formula:
    """Splits a text at + and *, except where these are part of an available column's name.

    A piece that names no column stays as typed. A text with an empty piece, such as `a+`, is
    taken as one name.
    """
    one_column = ((text,),)
    pieces = re.split(r"([+*])", text)  # names and operators in turn
    if len(pieces) == 1:
        return one_column

    terms: list[list[str]] = [[]]
    start = 0
    while start < len(pieces):
        end = _end_of_longest_name(pieces, start, available)
        name = "".join(pieces[start:end]).strip()
        if not name:
            return one_column
        terms[-1].append(name)
        if end < len(pieces) and pieces[end] == "+":
            terms.append([])
        start = end + 1
    return tuple(tuple(term) for term in terms)


def _end_of_longest_name(pieces: Sequence[str], start: int, available: Sequence[str]) -> int:
    """Returns the largest `end` for which pieces[start:end] spell a column, or else start + 1."""
    for end in range(len(pieces), start, -2):
        if matching("".join(pieces[start:end]), available):
            return end
    return start + 1


def columns_of(text: str, available: Sequence[str]) -> list[str]:
    """Returns the names of all columns in a formula."""
    return operands(parse(text, available))


def operands(formula: Formula) -> list[str]:
    return list(itertools.chain.from_iterable(formula))


def product(first: str, second: str) -> str:
    """Returns the product of two formulas as a user would type it: a+b times c is a*c+b*c."""
    pairs = itertools.product(first.split("+"), second.split("+"))
    return "+".join(f"{left}*{right}" for left, right in pairs)
