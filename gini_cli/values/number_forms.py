"""The ways in which a number is written, as Polars expressions over trimmed text.

`mark` is always the decimal mark: "." or ",".
"""

import re
import string
from collections.abc import Sequence

import polars as pl

from gini_cli.columns.conditions import NUMBER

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
