"""Numbers that are written as text: finding a column's decimal mark, then parsing it strictly.

The ways to write a number are Polars expressions over trimmed text. `mark` is always the decimal
mark: "." or ",".
"""

import dataclasses
import re
import string
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from gini_cli.columns.conditions import NUMBER
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import worded
from gini_cli.values.private import values_to_show

MARK_NAMES = {".": "point", ",": "comma"}
MOST_SAMPLED_COLUMNS = 200
LARGEST_EXACT_INTEGER = 2.0**53  # in a float

_LONGEST_EXACT_INTEGER = 15  # in characters: a float holds any integer that is no longer
_INT128 = "^[-+]?[0-9]{1,38}$"
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?P<mark>[.,])?(?(mark)[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PLAIN_WITH_EITHER_MARK = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GIVE_DECIMAL = worded(
    "Give --decimal '.' or --decimal ','.",
    python="Give decimal='.' or decimal=','.",
    metric="Pass numbers.",
)
_USE_ONE_MARK = worded(
    "Write the column with one decimal mark, and name it with --decimal if need be.",
    python="Write the column with one decimal mark, and name it with `decimal` if need be.",
    metric="Write the column with one decimal mark.",
)


@dataclass(frozen=True)
class NumberColumn:
    name: str  # as the user knows it
    remedy: str  # what to do if it holds text


@dataclass(frozen=True)
class SpellingCounts:
    """How many values of a text column are written in each way."""

    needs_point: int  # can be read only with a decimal point
    needs_comma: int  # can be read only with a decimal comma
    ambiguous_point: int  # like 1.234
    ambiguous_comma: int  # like 1,234
    unreadable: int
    integer: int
    not_integer: int
    long_integer: int  # has more digits than a float holds

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some value needs."""
        marks = set()
        if self.needs_point:
            marks.add(".")
        if self.needs_comma:
            marks.add(",")
        return marks


class NumberFormat(NamedTuple):
    """How one column of text is to be parsed."""

    alias: str
    mark: str
    is_long_integer: bool


class TextOrigin(NamedTuple):
    """Where the text is from: what else may show its decimal mark, and how to point at a value."""

    label: str
    usual_mark: str | None  # of this kind of file
    sample: Callable[[], pl.DataFrame]  # returns some rows of all its text, used or not
    row_column: str  # the frame's column that numbers the rows
    locate: Callable[[int, str], str]  # returns the words for a row's number and an alias


class _FirstMatch(NamedTuple):
    """The first of the values that pass a test."""

    value: str
    place: str
    rows: int  # how many pass the test


class TextNumbers:
    """The columns of one table that hold numbers as trimmed text. `columns` has them by alias."""

    def __init__(
        self,
        frame: pl.LazyFrame,
        columns: Mapping[str, NumberColumn],
        origin: TextOrigin,
        counts: Mapping[str, SpellingCounts] | None = None,
    ) -> None:
        """`counts` has each column's, if they were taken together with those of other tables."""
        #: The frame to parse.
        self.frame = frame
        self._columns = columns
        self._origin = origin
        #: The warnings of `formats`.
        self.notices: list[Notice] = []
        self._counts = dict(counts or _count_spellings(frame, columns))
        # Numbers such as tensor(0.1) are rare, so only columns with unreadable text pay for them.
        with_text = [alias for alias, spellings in self._counts.items() if spellings.unreadable]
        if with_text:
            unwrapped = [without_python_wrapper(pl.col(alias)) for alias in with_text]
            self.frame = frame.with_columns(unwrapped)
            self._counts.update(_count_spellings(self.frame, with_text))
        #: The decimal marks that these columns leave no doubt about.
        self.marks: set[str] = set()
        for spellings in self._counts.values():
            self.marks |= spellings.marks

    def formats(self, decimal: str | None, marks_elsewhere: set[str]) -> tuple[NumberFormat, ...]:
        """Returns how to parse each column, or raises an error if one cannot be parsed.

        `decimal` is the mark that the user gave, and `marks_elsewhere` those of the other parts.
        """
        formats = []
        for alias in self._columns:
            counts = self._counts[alias]
            mark = decimal or self._choose_mark(alias, marks_elsewhere)
            if counts.unreadable:
                raise self._unreadable_error(alias, mark or ".")
            if mark is None:
                raise self._ambiguous_error(alias)
            if counts.marks - {mark}:
                raise self._unreadable_error(alias, mark)
            is_long_integer = counts.long_integer > 0 and not counts.not_integer
            formats.append(NumberFormat(alias, mark, is_long_integer))
        return tuple(formats)

    def _choose_mark(self, alias: str, marks_elsewhere: set[str]) -> str | None:
        """Returns a column's decimal mark, or None if nothing shows it.

        The first of these that shows a mark decides: the column itself, the other columns in use,
        the other parts, and the table's unused columns.
        """
        counts = self._counts[alias]
        if counts.marks:
            return "." if counts.needs_point >= counts.needs_comma else ","
        if not counts.ambiguous_point and not counts.ambiguous_comma:
            return "."  # no value has a mark, so either will do
        for marks in (self.marks, marks_elsewhere):
            if marks:
                return only_mark(marks)
        return self._guess_mark(alias)

    def _guess_mark(self, alias: str) -> str | None:
        """Returns the mark that the unused columns or the kind of table suggest, if it is safe."""
        counts = self._counts[alias]
        origin = self._origin
        marks = sampled_marks(origin.sample())
        if not marks:
            if origin.usual_mark == "." and not counts.ambiguous_comma:
                return "."
            return None
        mark = only_mark(marks)
        if mark is None or mark == origin.usual_mark:
            return mark

        # The mark is unusual for this kind of table, and the unused column may hold codes such as
        # 47.11. Whole numbers speak against the guess: beside 900, the value 1.500 is likely 1500.
        has_this_mark = counts.ambiguous_point if mark == "." else counts.ambiguous_comma
        if counts.integer and has_this_mark:
            return None
        cause = (
            f"Only an unused column of {origin.label} suggests the decimal {MARK_NAMES[mark]} "
            f"that {quoted(self._columns[alias].name)} was read with. "
        )
        self.notices.append(Notice(Code.DECIMAL_GUESSED, cause + _GIVE_DECIMAL))
        return mark

    def _ambiguous_error(self, alias: str) -> GiniError:
        first = self._first_match(alias, pl.col(alias).str.contains("[.,]"))
        return GiniError(
            f"Column {quoted(self._columns[alias].name)} has {quoted(first.value)} "
            f"({first.place}), and nothing shows whether that mark is a decimal or a thousands "
            "mark.",
            _GIVE_DECIMAL,
        )

    def _unreadable_error(self, alias: str, mark: str) -> GiniError:
        column = self._columns[alias]
        text = pl.col(alias)
        is_readable = is_number(text, mark) | is_word(text) | is_missing(text)
        first = self._first_match(alias, ~is_readable)
        problem = "is not a number"
        remedy = column.remedy
        if pl.select(is_any_number(pl.lit(first.value))).item():
            problem = f"is not a number with a decimal {MARK_NAMES[mark]}"
            remedy = _USE_ONE_MARK
        [shown] = values_to_show([first.value], self.frame.filter(~is_readable), alias)
        return GiniError(
            f"Column {quoted(column.name)} has text that {problem} in "
            f"{counted(first.rows, 'row')}, first {quoted(shown)} at {first.place}.",
            remedy,
        )

    def _first_match(self, alias: str, test: pl.Expr) -> _FirstMatch:
        matches = self.frame.filter(test)
        found = matches.select(pl.first(alias, self._origin.row_column), pl.len()).collect()
        value, row, count = found.row(0)
        return _FirstMatch(value, self._origin.locate(row, alias), count)


def parsed(frame: pl.LazyFrame, formats: Iterable[NumberFormat]) -> pl.LazyFrame:
    """Returns the frame with these columns as numbers."""
    for alias, mark, is_long_integer in formats:
        if is_long_integer:
            # The only values that the cast cannot read are markers of a missing value.
            frame = frame.with_columns(pl.col(alias).cast(pl.Int128, strict=False))
        else:
            frame = as_floats(frame, alias, mark)
    return frame


def only_mark(marks: set[str]) -> str | None:
    """Returns the set's one mark, or None if it has both or neither."""
    if len(marks) != 1:
        return None
    [mark] = marks
    return mark


def sampled_marks(sample: pl.DataFrame) -> set[str]:
    """Returns the decimal marks that the sample's columns of numbers leave no doubt about."""
    marks: set[str] = set()
    other_columns = []
    for column in sample.get_columns()[:MOST_SAMPLED_COLUMNS]:
        plain_marks = _plain_marks(column.drop_nulls().to_list())
        if plain_marks is None:
            other_columns.append(column.str.strip_chars().to_frame("text").lazy())
        else:
            marks |= plain_marks
    if other_columns:
        for counts in count_spellings_together(other_columns, ["text"]):
            if not counts["text"].unreadable:
                marks |= counts["text"].marks
    return marks


def _plain_marks(texts: Sequence[str]) -> set[str] | None:
    """Returns the marks that a column needs, or None if it has more than plain numbers.

    That settles most columns in far less time than Polars needs to start on the full patterns.
    """
    all_text = "".join(texts)
    if "." not in all_text and "," not in all_text:
        return set()
    marks = set()
    for text in texts:
        number = _PLAIN_NUMBER.fullmatch(text)
        if number is None:
            if text.lower() not in MISSING:
                return None
        elif number["mark"] and not _PLAIN_WITH_EITHER_MARK.fullmatch(text):
            marks.add(number["mark"])
    return marks


def count_spellings_together(
    frames: Sequence[pl.LazyFrame], aliases: Collection[str]
) -> list[dict[str, SpellingCounts]]:
    """Returns the counts of each of these frames, which are in memory.

    In one query, the patterns are compiled once and not for each frame.
    """
    numbered = []
    for number, frame in enumerate(frames):
        numbered.append(frame.select(*aliases, frame=pl.lit(number, pl.UInt32)))
    texts = pl.concat(numbered).collect(engine="in-memory").rechunk().lazy()
    by_frame = _with_readings(texts, aliases).group_by("frame").agg(_count_columns(aliases))
    found = {row["frame"]: row for row in by_frame.collect().iter_rows(named=True)}
    # A frame without rows has no group.
    return [_as_counts(found.get(number, {}), aliases) for number in range(len(frames))]


def _count_spellings(frame: pl.LazyFrame, aliases: Collection[str]) -> dict[str, SpellingCounts]:
    """Counts the spellings of all these columns in one pass."""
    if not aliases:
        return {}
    found = _with_readings(frame, aliases).select(_count_columns(aliases)).collect()
    return _as_counts(found.row(0, named=True), aliases)


def _count_columns(aliases: Collection[str]) -> list[pl.Expr]:
    aggregates = []
    for alias in aliases:
        for spelling, count in _spelling_aggregates(alias).items():
            aggregates.append(count.alias(f"{alias} {spelling}"))
    return aggregates


def _as_counts(found: Mapping[str, int], aliases: Collection[str]) -> dict[str, SpellingCounts]:
    """`found` has the values of `_count_columns`."""
    spellings = [field.name for field in dataclasses.fields(SpellingCounts)]
    counts = {}
    for alias in aliases:
        own = {spelling: found.get(f"{alias} {spelling}", 0) for spelling in spellings}
        counts[alias] = SpellingCounts(**own)
    return counts


def _with_readings(frame: pl.LazyFrame, aliases: Collection[str]) -> pl.LazyFrame:
    """Adds the four columns that `_spelling_aggregates` reads, for each of these columns.

    Two say whether the value can be read with a decimal point and with a decimal comma. The other
    two have the value if it can be read with both, and if with neither. As columns, the costly
    tests run once and not for each count.
    """
    tests = []
    for alias in aliases:
        tests.append(is_number(pl.col(alias), ".").alias(f"{alias} fits point"))
        tests.append(is_number(pl.col(alias), ",").alias(f"{alias} fits comma"))
    frame = frame.with_columns(tests)
    for alias in aliases:
        fits_point = pl.col(f"{alias} fits point")
        fits_comma = pl.col(f"{alias} fits comma")
        frame = frame.with_columns(
            pl.when(fits_point & fits_comma).then(alias).alias(f"{alias} if both fit"),
            pl.when(~fits_point & ~fits_comma).then(alias).alias(f"{alias} if neither fits"),
        )
    return frame


def _spelling_aggregates(alias: str) -> dict[str, pl.Expr]:
    """Returns an aggregate for each field of SpellingCounts."""
    fits_point = pl.col(f"{alias} fits point")
    fits_comma = pl.col(f"{alias} fits comma")
    text_if_both_fit = pl.col(f"{alias} if both fit")
    text_if_neither_fits = pl.col(f"{alias} if neither fits")
    is_other_text = ~is_missing(text_if_neither_fits)
    is_integer = text_if_both_fit.str.contains(_INT128).fill_null(False)
    tests = {
        "needs_point": fits_point & ~fits_comma,
        "needs_comma": fits_comma & ~fits_point,
        "ambiguous_point": text_if_both_fit.str.contains(".", literal=True),
        "ambiguous_comma": text_if_both_fit.str.contains(",", literal=True),
        "unreadable": is_other_text & ~is_word(text_if_neither_fits),
        "integer": is_integer,
        "not_integer": (fits_point | fits_comma | is_other_text) & ~is_integer,
        "long_integer": is_integer & (text_if_both_fit.str.len_bytes() > _LONGEST_EXACT_INTEGER),
    }
    return {spelling: test.sum() for spelling, test in tests.items()}


# In English, German and French
_EXCEL_ERRORS = (
    *("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "#spill!", "#calc!"),
    *("#nv", "#wert!", "#zahl!", "#bezug!", "#überlauf!", "#kalk!"),
    *("#valeur!", "#nombre!", "#nom?", "#nul!", "#propagation!"),
)
_SAS_MISSING = tuple(f".{letter}" for letter in "_" + string.ascii_lowercase)
_COMMON_MISSING = ("", ".", "\\n", "na", "n/a", "<na>", "nan", "-nan", "null", "none")
#: The texts that stand for a missing value, in lower case.
MISSING = _COMMON_MISSING + _EXCEL_ERRORS + _SAS_MISSING

_WORDS = {
    **dict.fromkeys(("true", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "falsch", "faux"), 0.0),
    **dict.fromkeys(("inf", "+inf", "infinity", "+infinity", "∞"), float("inf")),
    **dict.fromkeys(("-inf", "−inf", "-infinity", "-∞", "−∞"), float("-inf")),
}
_CURRENCY = r"(?:[A-Z]{0,2}\p{Sc}|EUR|USD|GBP|CHF)"
_SIGN = "[-+−–]"
# Excel's accounting format shows 0 as a dash. A dash with no currency could as well mean missing.
_ACCOUNTING_ZERO = rf"^(?:{_CURRENCY}\s*[-–]|[-–]\s*{_CURRENCY})$"


def _number_pattern(mark: str) -> str:
    """Returns a pattern for every accepted spelling of a number. The examples have a point."""
    point = re.escape(mark)
    other_mark = "," if mark == "." else r"\."
    grouped_integers = []
    for thousands_mark in (other_mark, "[ \u00a0\u202f\u2009]", "['’]"):
        grouped_integers.append(rf"[1-9][0-9]{{0,2}}(?:{thousands_mark}[0-9]{{3}})+")
    if mark == ".":
        grouped_integers.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # 12,34,567, as in India
    plain = rf"(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)"  # 1234.5 or .5
    digits = rf"(?:{plain}|(?:{'|'.join(grouped_integers)})(?:{point}[0-9]*)?)"  # or 1,234.5
    amount = rf"(?:(?:{_CURRENCY}\s*)?{digits}|{digits}\s*(?:{_CURRENCY}|%))"  # or $5, 5 € or 5%
    forms = [
        rf"{_SIGN}?{plain}[eE][-+−]?[0-9]+",  # -1.5e3
        rf"(?:{_SIGN}\s*)?{amount}",  # -$5
        rf"{_CURRENCY}\s*{_SIGN}\s*{digits}",  # $-5
        rf"\(\s*{amount}\s*\)",  # ($5)
        rf"{_CURRENCY}\s*\(\s*{digits}\s*\)",  # $(5)
        rf"\(\s*{digits}\s*\)\s*(?:{_CURRENCY}|%)",  # (5) €
        rf"{digits}-",  # 5-
    ]
    return f"^(?:{'|'.join(forms)})$"


def without_python_wrapper(text: pl.Expr) -> pl.Expr:
    """Removes what Python prints around a lone number: [0.1], tensor(0.1) or np.float64(0.1)."""
    number = r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|nan|-?inf)"
    in_list = rf"\[+\s*{number}\s*\]+"
    in_call = rf"(?:tensor|array|np\.\w+)\(\[*{number}\]*(?:, \w+=[^,]+)*\)"
    return text.str.replace(f"^(?:{in_list}|{in_call})$", "${1}${2}")


def is_missing(text: pl.Expr) -> pl.Expr:
    return text.is_null() | text.str.to_lowercase().is_in(MISSING)


def is_word(text: pl.Expr) -> pl.Expr:
    """Tests for a number that is written without digits: TRUE, Inf and the like."""
    return _word_value(text).is_not_null()


def _word_value(text: pl.Expr) -> pl.Expr:
    word = text.str.to_lowercase().replace_strict(_WORDS, default=None, return_dtype=pl.Float64)
    return pl.when(text.str.contains(_ACCOUNTING_ZERO)).then(0.0).otherwise(word)


def is_number(text: pl.Expr, mark: str) -> pl.Expr:
    """Tests for a number that is written in digits, with this decimal mark or with none."""
    return text.str.contains(_number_pattern(mark)).fill_null(False)


def is_any_number(text: pl.Expr) -> pl.Expr:
    """Tests for a number with either decimal mark, or without digits."""
    return is_number(text, ".") | is_number(text, ",") | is_word(text)


def as_floats(frame: pl.LazyFrame, column: str, mark: str) -> pl.LazyFrame:
    """Parses a column whose values are known to be numbers with this mark, words or missing."""
    text = pl.col(column)
    castable = text
    if mark == ",":
        # A point is a thousands mark here, and the cast would take it for a decimal one.
        without_thousands = pl.when(~text.str.contains(".", literal=True)).then(text)
        castable = without_thousands.str.replace(",", ".", literal=True)
    frame = frame.with_columns(plain_value=castable.cast(pl.Float64, strict=False))
    plain_value = pl.col("plain_value")

    # Polars' string functions skip nulls, so the slow steps see only what the cast could not read.
    unread = pl.when(plain_value.is_null()).then(text)
    value = pl.coalesce(plain_value, _word_value(unread), _formatted_value(unread, mark))
    return frame.with_columns(value.alias(column)).drop("plain_value")


def _formatted_value(text: pl.Expr, mark: str) -> pl.Expr:
    """Parses a number that has thousands marks, a currency, a percent sign or an unusual sign."""
    number = pl.when(is_number(text, mark)).then(text)
    digits = (
        number.str.extract(f"([0-9{mark}](?:.*[0-9])?)")
        .str.replace("−", "-", literal=True)  # in an exponent
        .str.replace_all(f"[^-+0-9eE{mark}]", "")
        .str.replace(mark, ".", literal=True)
    )
    # Shifting the exponent, unlike dividing by 100, makes 12.3% the very same float as 0.123.
    is_percentage = number.str.contains("%", literal=True)
    exponent = pl.when(is_percentage).then(pl.lit("e-2")).otherwise(pl.lit(""))
    magnitude = (digits + exponent).cast(pl.Float64)
    is_negative = number.str.contains("^[^0-9]*[-−–(]|-$")
    return pl.when(is_negative).then(-magnitude).otherwise(magnitude)


#: How many rows `first_unit` needs: the one in question, and those that it is compared with.
ROWS_COMPARED = 20
_NUMBER_WITH_EITHER_MARK = re.compile(r"[-+]?\d[\d.,]*")


def first_unit(rows: Sequence[Sequence[str | None]]) -> str | None:
    """Returns a unit, such as EUR, if the first row is a row of units, and None if it may be data.

    Such a row has no number at all, and has text above numbers. Above other text, such as the
    policies' names, it has nothing, or something in brackets.
    """
    units = []
    for first, *below in zip(*rows, strict=False):
        cell = (first or "").strip()
        if not cell:
            continue
        if _is_number(cell):
            return None
        values = [value.strip() for value in below if value]
        if 2 * sum(map(_is_number, values)) > len(values):
            units.append(cell)
        elif values and not cell.startswith(("(", "[")):
            return None
    if not units:
        return None
    texts = pl.DataFrame({"unit": units})
    if texts.select(is_any_number(pl.col("unit")).any()).item():
        return None
    return next(iter(texts.filter(~is_missing(pl.col("unit")))["unit"]), None)


def _is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) or _NUMBER_WITH_EITHER_MARK.fullmatch(text))
