"""What --where and --by say beyond a column's name. A column of that very name always wins."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from gini_cli.columns import names
from gini_cli.errors import GiniError, quoted

PERIODS = ("year", "quarter", "month", "week", "day")
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")
_OPERATOR = re.compile("!=|<=|>=|[=<>]")


@dataclass(frozen=True)
class Condition:
    column: str
    operator: str
    values: tuple[str, ...]  # a row may equal any of several

    @property
    def is_comparison(self) -> bool:
        return self.operator not in ("=", "!=")


@dataclass(frozen=True)
class Segmenting:
    column: str
    period: str | None = None
    cuts: tuple[str, ...] = ()  # between bands, as typed

    def label(self, key: object) -> str | None:
        """For a period, `key` is its digits as a number, and for a band its position."""
        if not isinstance(key, int) or not (self.period or self.cuts):
            return None if key is None else str(key)
        if self.cuts:
            inner = (f"[{low},{high})" for low, high in itertools.pairwise(self.cuts))
            return [f"<{self.cuts[0]}", *inner, f">={self.cuts[-1]}"][key]
        year, month, day = key // 10_000, key // 100 % 100, key % 100
        part = {"quarter": f"-Q{month}", "month": f"-{month:02}", "week": f"-W{month:02}"}
        return f"{year:04}" + (part | {"year": ""}).get(str(self.period), f"-{month:02}-{day:02}")


def condition(text: str, available: Sequence[str]) -> Condition:
    """`band=<25` and `age>40=yes` are equalities where a column stands before the first =."""
    name, equals, value = text.partition("=")
    readings = [
        Condition(text[: found.start()].strip(), found[0], (text[found.end() :],))
        for found in _OPERATOR.finditer(text)
        if found.start()
    ]
    if not readings or text.startswith("==", len(readings[0].column)):
        raise GiniError(
            f"--where {quoted(text)} is not COLUMN=VALUE. Write it like split=test, or with "
            "!=, <, <=, > or >=."
        )
    first = [Condition(name, "=", (value,))] if name and equals else []
    known = (each for each in (*first, *readings) if names.matching(each.column, available))
    return next(known, readings[0])


def merged(conditions: Sequence[Condition], available: Sequence[str]) -> list[Condition]:
    """Equalities on one column as one condition, and before the comparisons."""
    groups: dict[object, Condition] = {}
    for index, each in enumerate(conditions):
        column = tuple(names.matching(each.column, available)) or each.column
        key = column if each.operator == "=" else index
        values = (*groups[key].values, *each.values) if key in groups else each.values
        groups[key] = Condition(each.column, each.operator, tuple(dict.fromkeys(values)))
    return sorted(groups.values(), key=lambda each: each.is_comparison)


def segmenting(text: str, available: Sequence[str]) -> Segmenting:
    column, _, form = text.rpartition(":")
    if not column or names.matching(text, available):
        return Segmenting(text)
    if form.lower() in PERIODS:
        return Segmenting(column, period=form.lower())
    cuts = tuple(cut.strip() for cut in form.split(","))
    are_numbers = all(map(NUMBER.fullmatch, cuts))
    if are_numbers and all(Decimal(a) < Decimal(b) for a, b in itertools.pairwise(cuts)):
        return Segmenting(column, cuts=cuts)
    if are_numbers or names.matching(column, available):
        raise GiniError(
            f"--by {quoted(text)} needs a period after the colon ({', '.join(PERIODS)}), or "
            "rising numbers, as in age:25,40,60."
        )
    return Segmenting(text)


def key_pair(text: str, available: Sequence[str]) -> tuple[str, str]:
    """The names that --on gives for a key in DATA and in a joined file."""
    own, _, other = text.partition("=")
    return (text, text) if not own or not other or names.matching(text, available) else (own, other)
