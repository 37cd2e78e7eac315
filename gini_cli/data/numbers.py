"""Turning a table's text columns into numbers: settle the decimal mark, then parse strictly."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from gini_cli.data import number_forms as forms
from gini_cli.data.tables import ROW, Table
from gini_cli.errors import GiniError, counted, quoted

_MARK_NAMES = {".": "point", ",": "comma"}
MOST_SAMPLED_COLUMNS = 200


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
    not_integer: int
    long: int  # more digits than a float holds

    @property
    def marks(self) -> set[str]:
        return {mark for mark, count in ((".", self.point), (",", self.comma)) if count}


def parse_numbers(
    frame: pl.LazyFrame, columns: Mapping[str, NumberColumn], table: Table, decimal: str | None
) -> tuple[pl.LazyFrame, dict[str, str]]:
    """The frame with these columns of trimmed text as numbers, and the mark used for each."""
    censuses = _take_census(frame, columns)
    marks, parsed = {}, frame
    for alias, column in columns.items():
        census, text = censuses[alias], pl.col(alias)
        mark = decimal or _settle_mark(census, censuses.values(), table)
        if census.unreadable or (mark is not None and census.marks - {mark}):
            raise _unreadable(frame, text, column, table, mark or ".")
        if mark is None:
            value, place, _ = _first(frame, text, text.str.contains("[.,]"), table)
            raise GiniError(
                f"Column {quoted(column.name)} has {quoted(value)} ({place}), and nothing shows "
                "whether that mark is a decimal or a thousands mark. "
                "Give --decimal '.' or --decimal ','."
            )
        marks[alias] = mark
        if census.long and not census.not_integer:
            parsed = parsed.with_columns(text.cast(pl.Int128, strict=False))  # the rest are missing
        else:
            parsed = forms.as_floats(parsed, alias, mark)
    return parsed, marks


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
        "not_integer": (point | comma | present) & ~integer,
        "long": integer & (either.str.len_bytes() > 15),
    }
    return {kind: test.sum() for kind, test in kinds.items()}


def _settle_mark(census: _Census, others: Iterable[_Census], table: Table) -> str | None:
    """The column decides, else the other columns in use, else the top of the whole table."""
    if census.marks:
        return "." if census.point >= census.comma else ","
    if not census.either_point and not census.either_comma:
        return "."
    marks = {mark for other in others for mark in other.marks}
    marks = marks or sampled_marks(table.text_sample())
    if len(marks) == 1:
        return marks.pop()
    return "." if table.assumes_decimal_point and not marks and not census.either_comma else None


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
    return value, table.locate(row), count
