"""A response or a weight that is a sum or a product of columns, such as goods+bads or dr*n."""

import itertools
import re
from collections.abc import Sequence

from gini_cli.columns import names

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
        if names.matching("".join(pieces[start:end]), available):
            return end
    return start + 1


def columns_of(text: str, available: Sequence[str]) -> list[str]:
    """Returns the names of all columns in a formula."""
    return list(itertools.chain.from_iterable(parse(text, available)))


def product(first: str, second: str) -> str:
    """Returns the product of two formulas as a user would type it: a+b times c is a*c+b*c."""
    pairs = itertools.product(first.split("+"), second.split("+"))
    return "+".join(f"{left}*{right}" for left, right in pairs)
