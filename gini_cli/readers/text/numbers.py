"""Turning a table's text columns into numbers: settle the decimal mark, then parse strictly."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.readers.tables import ROW, Table
from gini_cli.readers.text import number_forms as forms

_MARK_NAMES = {".": "point", ",": "comma"}
_GIVE_DECIMAL = "Give --decimal '.' or --decimal ','."
MOST_SAMPLED_COLUMNS = 200
LARGEST_EXACT_INTEGER = 2.0**53  # in a float


@dataclass(frozen=True)
class NumberColumn:
    name: str  # as the user knows it
    remedy: str  # what to do if it holds text


@dataclass(frozen=True)
class _Census:
    """How many values of a column there are of each kind."""

    point: int  # can be read only with a decimal point
    comma: int  # can be read only with a decimal comma
    either_point: int  # like 1.234
    either_comma: int  # like 1,234
    unreadable: int
    integer: int
    not_integer: int
    long: int  # more digits than a float holds

    @property
    def marks(self) -> set[str]:
        return {mark for mark, count in ((".", self.point), (",", self.comma)) if count}


class TextNumbers:
    """The columns of one table that hold numbers as trimmed text."""

    def __init__(
        self, frame: pl.LazyFrame, columns: Mapping[str, NumberColumn], table: Table
    ) -> None:
        self._frame, self._columns, self._table = frame, columns, table
        self._censuses = _take_census(frame, columns) if columns else {}
        if odd := [alias for alias, census in self._censuses.items() if census.unreadable]:
            self._frame = frame.with_columns(forms.unwrapped(pl.col(alias)) for alias in odd)
            self._censuses |= _take_census(self._frame, odd)
        #: The decimal marks that these columns leave no doubt about.
        self.marks = {mark for census in self._censuses.values() for mark in census.marks}

    def parsed(
        self, decimal: str | None, marks_elsewhere: set[str]
    ) -> tuple[pl.LazyFrame, dict[str, str]]:
        """The frame with these columns as numbers, and the mark used for each by its name."""
        marks, frame = {}, self._frame
        for alias, column in self._columns.items():
            census, text = self._censuses[alias], pl.col(alias)
            mark = decimal or self._settle_mark(census, column, marks_elsewhere)
            if census.unreadable or (mark is not None and census.marks - {mark}):
                raise _unreadable(self._frame, text, column, self._table, mark or ".")
            if mark is None:
                value, place, _ = _first(self._frame, text, text.str.contains("[.,]"), self._table)
                raise GiniError(
                    f"Column {quoted(column.name)} has {quoted(value)} ({place}), and nothing "
                    f"shows whether that mark is a decimal or a thousands mark. {_GIVE_DECIMAL}"
                )
            marks[column.name] = mark
            if census.long and not census.not_integer:
                frame = frame.with_columns(text.cast(pl.Int128, strict=False))  # the rest: missing
            else:
                frame = forms.as_floats(frame, alias, mark)
        return frame, marks

    def _settle_mark(
        self, census: _Census, column: NumberColumn, elsewhere: set[str]
    ) -> str | None:
        """The column decides, else the others in use, else other parts, else unused columns."""
        table = self._table
        if census.marks:
            return "." if census.point >= census.comma else ","
        if not census.either_point and not census.either_comma:
            return "."
        in_use = self.marks or elsewhere
        marks = in_use or sampled_marks(table.text_sample())
        if not marks:
            return "." if table.usual_mark == "." and not census.either_comma else None
        mark, *others = marks
        if others:
            return None
        if not in_use and mark != table.usual_mark:
            # An unused column may hold codes, such as 47.11. And 900 beside 1.500 speaks for 1500.
            if census.integer and (census.either_point if mark == "." else census.either_comma):
                return None
            table.notices.append(
                Notice(
                    Code.DECIMAL_GUESSED,
                    f"Only an unused column of {table.label} suggests the decimal "
                    f"{_MARK_NAMES[mark]} that {quoted(column.name)} was read with. "
                    f"{_GIVE_DECIMAL}",
                )
            )
        return mark


def sampled_marks(sample: pl.DataFrame) -> set[str]:
    """The decimal marks that the sample's columns of numbers leave no doubt about."""
    names = [str(index) for index in range(min(sample.width, MOST_SAMPLED_COLUMNS))]
    if not names:
        return set()
    trimmed = sample.lazy().select(pl.nth(int(n)).str.strip_chars().alias(n) for n in names)
    stacked = trimmed.unpivot(variable_name="column", value_name="text")
    grouped = _with_readings(stacked, ["text"]).group_by("column")
    censuses = grouped.agg(**_counts("text")).drop("column").collect()
    columns = [_Census(**counts) for counts in censuses.iter_rows(named=True)]
    return {mark for census in columns if not census.unreadable for mark in census.marks}


def _take_census(frame: pl.LazyFrame, aliases: Collection[str]) -> dict[str, _Census]:
    frame = _with_readings(frame, aliases)
    counts = {
        f"{alias} {kind}": count for alias in aliases for kind, count in _counts(alias).items()
    }
    found: dict[str, dict[str, int]] = {}
    for key, count in frame.select(**counts).collect().row(0, named=True).items():
        alias, kind = key.split()
        found.setdefault(alias, {})[kind] = count
    return {alias: _Census(**kinds) for alias, kinds in found.items()}


def _with_readings(frame: pl.LazyFrame, aliases: Collection[str]) -> pl.LazyFrame:
    """Adds what `_counts` needs. As columns, the costly tests run once and not for each count."""
    frame = frame.with_columns(
        forms.is_number(pl.col(alias), mark).alias(f"{alias} {name}")
        for alias in aliases
        for mark, name in _MARK_NAMES.items()
    )
    for alias in aliases:
        point, comma = pl.col(f"{alias} point"), pl.col(f"{alias} comma")
        frame = frame.with_columns(
            pl.when(point & comma).then(alias).alias(f"{alias} either"),
            pl.when(~point & ~comma).then(alias).alias(f"{alias} other"),
        )
    return frame


def _counts(alias: str) -> dict[str, pl.Expr]:
    point, comma, either, other = (
        pl.col(f"{alias} {kind}") for kind in ("point", "comma", "either", "other")
    )
    present = ~forms.is_missing(other)
    integer = either.str.contains("^[-+]?[0-9]{1,38}$").fill_null(False)
    kinds = {
        "point": point & ~comma,
        "comma": comma & ~point,
        "either_point": either.str.contains(".", literal=True),
        "either_comma": either.str.contains(",", literal=True),
        "unreadable": present & ~forms.is_word(other),
        "integer": integer,
        "not_integer": (point | comma | present) & ~integer,
        "long": integer & (either.str.len_bytes() > 15),
    }
    return {kind: test.sum() for kind, test in kinds.items()}


def _unreadable(
    frame: pl.LazyFrame, text: pl.Expr, column: NumberColumn, table: Table, mark: str
) -> GiniError:
    readable = forms.is_number(text, mark) | forms.is_word(text) | forms.is_missing(text)
    value, place, count = _first(frame, text, ~readable, table)
    problem, remedy = "is not a number", column.remedy
    if pl.select(forms.is_any_number(pl.lit(value))).item():
        problem = f"is not a number with a decimal {_MARK_NAMES[mark]}"
        remedy = "Write the column with one decimal mark, and name it with --decimal if need be."
    return GiniError(
        f"Column {quoted(column.name)} has text that {problem} in {counted(count, 'row')}, "
        f"first {quoted(value)} at {place}. {remedy}"
    )


def _first(frame: pl.LazyFrame, text: pl.Expr, test: pl.Expr, table: Table) -> tuple[str, str, int]:
    found = frame.filter(test).select(text.first(), pl.col(ROW).first(), pl.len()).collect()
    value, row, count = found.row(0)
    return value, table.locate(row, text.meta.output_name()), count
