"""Parses the texts of --where, --by and --on, which can say more than a column's name.

A column whose name is the whole text always wins over any other way to read it.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from gini_cli.columns import names
from gini_cli.errors import GiniError, flag_with_text, quoted, repeat_advice

PERIODS = ("year", "quarter", "month", "week", "day")
POSITION = "row"  # what --on calls the position of a row
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")
_BAND_COUNT = re.compile("[qQ]([0-9]+)")
_MOST_BANDS = 100
_OPERATOR = re.compile("!=|<=|>=|[=<>]")


class Condition(NamedTuple):
    """A test that a row must pass, such as split=test or age<25."""

    column: str
    operator: str
    values: tuple[str, ...]  # with "=", a row may equal any of them

    @property
    def is_comparison(self) -> bool:
        """Whether the test depends on the order of the values, as < does and = does not."""
        return self.operator not in ("=", "!=")


class Segmenting(NamedTuple):
    """How a column divides the rows: by its values, by periods of its dates, or by bands."""

    column: str
    period: str | None = None  # one of PERIODS
    cuts: tuple[str, ...] = ()  # the numbers between the bands, as typed
    band_count: int | None = None  # the 5 of age:q5, whose cuts an engine finds in the rows

    def label(self, key: object) -> str | None:
        """Returns the name of the segment that has this key in an engine.

        A band's key is its position from 0. A period's key is the number YYYYMMDD, in which a
        quarter or a week takes the place of the month.
        """
        if key is None:
            return None
        if isinstance(key, int) and self.cuts:
            return self._band_label(key)
        if isinstance(key, int) and self.period:
            return self._period_label(key)
        return str(key)

    def _band_label(self, position: int) -> str:
        if position == 0:
            return f"<{self.cuts[0]}"
        if position == len(self.cuts):
            return f">={self.cuts[-1]}"
        return f"[{self.cuts[position - 1]},{self.cuts[position]})"

    def _period_label(self, key: int) -> str:
        year, rest = divmod(key, 10_000)
        part_of_year, day = divmod(rest, 100)
        if self.period == "year":
            return f"{year:04}"
        if self.period == "quarter":
            return f"{year:04}-Q{part_of_year}"
        if self.period == "month":
            return f"{year:04}-{part_of_year:02}"
        if self.period == "week":
            return f"{year:04}-W{part_of_year:02}"
        return f"{year:04}-{part_of_year:02}-{day:02}"


def condition(text: str, available: Sequence[str]) -> Condition:
    """Parses one --where.

    A name or a value may itself hold an operator, so the text is split where the left side is an
    available column, and at the first = by preference. That makes `band=<25` and `age>40=yes`
    equalities if `band` and `age>40` are columns. Failing that, it is split at its first operator.
    """
    candidates = []
    for operator in _OPERATOR.finditer(text):
        if operator.start() > 0:
            column = text[: operator.start()].strip()
            candidates.append(Condition(column, operator.group(), (text[operator.end() :],)))
    if not candidates or text.startswith("==", len(candidates[0].column)):
        raise GiniError(
            f"{flag_with_text('--where', text)} is not COLUMN=VALUE.",
            "Write it like split=test, or with !=, <, <=, > or >=.",
        )

    column, equals_sign, value = text.partition("=")
    if column and equals_sign and names.matching(column, available):
        return Condition(column, "=", (value,))
    for candidate in candidates:
        if names.matching(candidate.column, available):
            return candidate
    return candidates[0]


def advice_for_list(condition: Condition, value: str) -> str | None:
    """Returns the advice to repeat --where, if this value may be a list: a=1,2 or a=1,b=2."""
    first, *others = [part.strip() for part in re.split("(?i),| and ", value)]
    if not others or not all([first, *others]):
        return None
    start = condition.column + condition.operator
    tests = [start + first]
    for other in others:
        if _OPERATOR.search(other):
            tests.append(other)
        elif condition.is_comparison:  # a decimal comma is likelier
            return None
        else:
            tests.append(start + other)
    return repeat_advice("--where", tests)


def merged(conditions: Sequence[Condition], available: Sequence[str]) -> list[Condition]:
    """Returns the conditions with a column's = as one and its != as one, and comparisons last."""
    groups: dict[object, Condition] = {}
    for index, current in enumerate(conditions):
        key: object = index
        if not current.is_comparison:
            # A column is known by its position, so that two spellings of its name are merged.
            column = tuple(names.matching(current.column, available)) or current.column
            key = (column, current.operator)
        values = current.values
        if key in groups:
            values = groups[key].values + values
        groups[key] = Condition(current.column, current.operator, tuple(dict.fromkeys(values)))
    return sorted(groups.values(), key=lambda group: group.is_comparison)


def segmenting(text: str, available: Sequence[str]) -> Segmenting:
    """Parses one --by or --period: `region`, `date:month`, `age:25,40,60` or `age:q5`."""
    column, _, suffix = text.rpartition(":")
    if not column or names.matching(text, available):
        return Segmenting(text)
    if suffix.lower() in PERIODS:
        return Segmenting(column, period=suffix.lower())
    band_count = _BAND_COUNT.fullmatch(suffix.strip())
    # In answers.csv:q5, what follows the colon is a column of that file.
    if band_count and (names.matching(column, available) or not names.matching(suffix, available)):
        if not 2 <= Decimal(band_count[1]) <= _MOST_BANDS:
            raise GiniError(
                f"The number of bands in {quoted(text)} must be from 2 to {_MOST_BANDS}.",
                f"Write it like {column}:q5, for five bands of about equal weight.",
            )
        return Segmenting(column, band_count=int(Decimal(band_count[1])))

    cuts = tuple(cut.strip() for cut in suffix.split(","))
    are_numbers = all(map(NUMBER.fullmatch, cuts))
    if are_numbers and _are_rising(cuts):
        return Segmenting(column, cuts=cuts)
    if are_numbers or names.matching(column, available):
        raise GiniError(
            f"{flag_with_text('--by', text)} needs a period after the colon "
            f"({', '.join(PERIODS)}), rising numbers, or q and a number of bands.",
            "Write it like date:month, age:25,40,60 or age:q5.",
        )
    return Segmenting(text)


def found_cuts(name: str, labels: Iterable[str | None]) -> tuple[str, ...]:
    """Returns the cuts that the labels of bands such as age:q5 show, and for other labels none."""
    if not _BAND_COUNT.fullmatch(name.rpartition(":")[2].strip()):
        return ()
    cuts: set[str] = set()
    for label in filter(None, labels):
        if not label.startswith(("<", "[", ">=")):
            return ()
        cuts.update(NUMBER.findall(label))
    return tuple(sorted(cuts, key=Decimal))


def _are_rising(numbers: Sequence[str]) -> bool:
    return all(Decimal(low) < Decimal(high) for low, high in itertools.pairwise(numbers))


def key_pair(text: str, available: Sequence[str]) -> tuple[str, str]:
    """Parses one --on, and returns the key's name in the main data and in a joined file."""
    in_data, _, in_joined = text.partition("=")
    if not in_data or not in_joined or names.matching(text, available):
        return text, text
    return in_data, in_joined
