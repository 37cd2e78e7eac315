"""A response or a weight that is a sum or a product of columns, such as goods+bads or dr*n."""

import re
from collections.abc import Sequence

from gini_cli.columns import names

#: Terms to add, each a list of columns to multiply. A plain column is one term of one.
Formula = tuple[tuple[str, ...], ...]


def parse(text: str, available: Sequence[str]) -> Formula:
    """A column's name wins over an operator in it. A piece that names no column stays as typed."""
    pieces = re.split(r"([+*])", text)  # names and operators in turn
    if not pieces[1:]:
        return ((text,),)
    terms: list[list[str]] = [[]]
    start = 0
    while start < len(pieces):
        ends = range(len(pieces), start, -2)
        known = (end for end in ends if names.matching("".join(pieces[start:end]), available))
        end = next(known, start + 1)
        terms[-1].append("".join(pieces[start:end]).strip())
        if pieces[end : end + 1] == ["+"]:
            terms.append([])
        start = end + 1
    return tuple(map(tuple, terms)) if all(map(all, terms)) else ((text,),)


def columns_of(text: str, available: Sequence[str]) -> list[str]:
    return [name for term in parse(text, available) for name in term]


def product(first: str, second: str) -> str:
    """How a user would type the product of two of these."""
    return "+".join(f"{a}*{b}" for a in first.split("+") for b in second.split("+"))
