"""Rows that are worked on in SQL text, whether they are in a Polars frame or in a database.

The pipeline is written once against `Rows`. `FrameRows` implements it here, and `Query` in a
database. `RowSource` has the few steps that each engine must take in its own way.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import polars as pl

from gini_cli.columns.selection import Keys, Selection
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.prepare.sql import split_at_marks

ROW_COUNT = "row_count"
#: One value for each of some columns.
Combination = tuple[Any, ...]


class Rows(Protocol):
    """A keyword names the column that its SQL makes. Nothing runs until values are returned."""

    @property
    def columns(self) -> Sequence[str]: ...

    def select(self, *kept: str, **terms: str) -> Self:
        """Returns only the kept columns and the new ones."""

    def with_columns(self, **terms: str) -> Self:
        """Adds these columns, or replaces those of the same names."""

    def with_rounded(self, figures: int, /, **terms: str) -> Self:
        """Does the same, and rounds the values to so many significant figures."""

    def without(self, *names: str) -> Self:
        """Drops those of these columns that the rows have."""

    def filter(self, condition: str) -> Self: ...

    def head(self, count: int) -> Self: ...

    def grouped(self, keys: Sequence[str], /, **aggregates: str) -> Self:
        """Returns a row for each combination of the keys."""

    def doubled(self, name: str) -> Self:
        """Returns each row twice, with 0 and with 1 in a new column."""

    def numbered(self, keys: Sequence[str], name: str, listed: Sequence[Combination]) -> Self:
        """Replaces the keys by their position in the list, from 0. It is null if they have none."""

    def materialized(self) -> Self:
        """Has its columns computed once, however often later steps name them."""

    def fetch(self) -> list[dict[str, Any]]:
        """Returns the rows, in any order."""

    def one(self, **aggregates: str) -> dict[str, Any]:
        """Returns these aggregates of all the rows."""

    def by_number(self, column: str, /, **aggregates: str) -> list[dict[str, Any]]:
        """Returns a row for each value of a column that `numbered` has made, in rising order."""

    def distinct(self, keys: Sequence[str], most: int) -> list[Combination] | None:
        """Returns the combinations that occur, or None if there are more than `most`."""


R = TypeVar("R", bound=Rows)


class JoinedFile(NamedTuple):
    name: str
    advice: str  # for rows with no partner in it, if it may be a table of claims


@dataclass(eq=False)
class RowSource(ABC, Generic[R]):
    """The user's columns as numbers and keys, not yet checked."""

    #: OBS and WEIGHT as doubles, the predictions and the keys. A missing value is null, never NaN.
    rows: R
    selection: Selection
    options: DataOptions
    keys: Keys
    #: For each column that holds grades, their names from the lowest risk up.
    grades: Mapping[str, Sequence[str]]
    #: Each joined file, by the column that is null in a row with no partner in it.
    partners: Mapping[str, JoinedFile]
    #: The number of rows if they are known to have no fault, and else 0.
    flawless_rows: int = 0

    @abstractmethod
    def count(self, tests: Mapping[str, str]) -> Mapping[str, int]:
        """Returns ROW_COUNT, and the number of rows that pass each test."""

    def locate(self, test: str, column: str | None) -> str | None:
        """Says where the first row that passes a test is, if the rows have an order."""
        return None

    def key_of(self, alias: str, value: Any) -> Any:
        """Returns the key that a value in a column of segments or of periods stands for."""
        return value

    @abstractmethod
    def find_cuts(self, candidates: Sequence[R], alias: str, count: int) -> tuple[str, ...]:
        """Returns the cuts for `count` bands, from the first candidate that has any value."""

    @abstractmethod
    def cut_into_bands(self, alias: str, cuts: Sequence[str]) -> None:
        """Replaces a column of `rows` by the number of cuts that its value reaches."""

    @abstractmethod
    def on_repeated_cases(self, kept: R) -> list[Notice]:
        """Returns the doubt that cases are scored more than once, or nothing."""


@dataclass(frozen=True)
class FrameRows:
    """Implements Rows on a lazy frame."""

    frame: pl.LazyFrame

    @property
    def columns(self) -> list[str]:
        return self.frame.collect_schema().names()

    def select(self, *kept: str, **terms: str) -> "FrameRows":
        return FrameRows(self.frame.select(*kept, **expressions(terms)))

    def with_columns(self, **terms: str) -> "FrameRows":
        return FrameRows(self.frame.with_columns(**expressions(terms)))

    def with_rounded(self, figures: int, /, **terms: str) -> "FrameRows":
        rounded = {name: expression(sql).round_sig_figs(figures) for name, sql in terms.items()}
        return FrameRows(self.frame.with_columns(**rounded))

    def without(self, *names: str) -> "FrameRows":
        return FrameRows(self.frame.drop(names, strict=False))

    def filter(self, condition: str) -> "FrameRows":
        return FrameRows(self.frame.filter(expression(condition)))

    def head(self, count: int) -> "FrameRows":
        return FrameRows(self.frame.head(count))

    def grouped(self, keys: Sequence[str], /, **aggregates: str) -> "FrameRows":
        return FrameRows(self.frame.group_by(keys).agg(**expressions(aggregates)))

    def doubled(self, name: str) -> "FrameRows":
        return FrameRows(pl.concat(self.with_columns(**{name: copy}).frame for copy in "10"))

    def numbered(
        self, keys: Sequence[str], name: str, listed: Sequence[Combination]
    ) -> "FrameRows":
        """A join would copy all other columns too, so the keys are taken in one at a time.

        The number so far and the next key's number make one integer, which is numbered anew so
        that it stays small. Each step is done twice: for the rows, and for the list.
        """
        base = len(listed)
        in_rows, in_list = _number_values(pl.col(keys[0]), [each[0] for each in listed])
        for index, key in enumerate(keys[1:], 1):
            digit, digits = _number_values(pl.col(key), [each[index] for each in listed])
            pairs = [number * base + last for number, last in zip(in_list, digits, strict=True)]
            in_rows, in_list = _number_values(in_rows * base + digit, pairs)
        with_numbers = self.frame.with_columns(in_rows.cast(pl.UInt32).alias(name))
        return FrameRows(with_numbers.drop(set(keys) - {name}))

    def materialized(self) -> "FrameRows":
        return self  # Polars never merges the formulas of two steps

    def fetch(self) -> list[dict[str, Any]]:
        return self.frame.collect().to_dicts()

    def one(self, **aggregates: str) -> dict[str, Any]:
        return self.select(**aggregates).fetch()[0]

    def by_number(self, column: str, /, **aggregates: str) -> list[dict[str, Any]]:
        return self.grouped([column], **aggregates).frame.collect().sort(column).to_dicts()

    def distinct(self, keys: Sequence[str], most: int) -> list[Combination] | None:
        # The estimate spares listing the values of an identifier.
        if estimate_distinct(self.frame, keys) >= 2 * most:
            return None
        found = self.frame.select(keys).unique().collect().rows()
        return found if len(found) <= most else None


def expression(sql: str) -> pl.Expr:
    # Without the brackets, Polars takes a first word such as `cluster` for the start of a clause.
    return pl.sql_expr(f"({''.join(split_at_marks(sql))})")


def expressions(terms: Mapping[str, str]) -> dict[str, pl.Expr]:
    return {name: expression(sql) for name, sql in terms.items()}


def estimate_distinct(frame: pl.LazyFrame, columns: Sequence[str]) -> int:
    """Returns roughly how many combinations of values there are, in one pass and no memory."""
    values = pl.struct(columns).hash() if len(columns) > 1 else pl.col(columns).to_physical()
    return int(frame.select(values.approx_n_unique()).collect().item())


def _number_values(column: pl.Expr, values: Sequence[Hashable]) -> tuple[pl.Expr, list[int]]:
    """Numbers the values by first appearance. Returns the column and the list as numbers."""
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    numbered = column.replace_strict(numbers, default=None, return_dtype=pl.Int64)
    return numbered, [numbers[value] for value in values]
