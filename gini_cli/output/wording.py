"""Numbers and names as people read them."""

import math
import re
import unicodedata
from typing import Any, Self

UNDEFINED = "-"

# Unicode's controls, format characters, surrogates, and line and paragraph separators
_HIDDEN_CATEGORIES = ("Cc", "Cf", "Cs", "Zl", "Zp")
# An amount outside these is shown with an exponent.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e13
_SMALLEST_P_VALUE = 0.001


def printable(text: str) -> str:
    """Returns text with its control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    characters = []
    for character in text:
        if unicodedata.category(character) in _HIDDEN_CATEGORIES:
            character = ascii(character).strip("'")
        characters.append(character)
    return "".join(characters)


def xml_safe(text: str) -> str:
    """Returns printable text in which the other two characters that XML forbids are spelled out."""
    return printable(text).translate({0xFFFE: r"\ufffe", 0xFFFF: r"\uffff"})


def parts_of_name(word: str) -> list[str]:
    """Splits a long name where it may break: after each underscore or slash."""
    return re.split(r"(?<=[_/])(?=[^_/])", word)


class Cell(str):
    """Text for people that keeps its value, and Excel's number format for it, for a workbook."""

    value: Any
    number_format: str

    def __new__(cls, text: str, value: object, number_format: str = "General") -> Self:
        cell = super().__new__(cls, text)
        cell.value = value
        cell.number_format = number_format
        return cell


class Verbatim(str):
    """Text that is typed or compared letter by letter, such as a command or a checksum."""


def percent(value: float | None, decimals: int = 1, sign: str = "") -> str:
    """Returns a fraction as a percentage. With `sign="+"`, a positive one shows its sign too."""
    if value is None:
        return UNDEFINED
    number_format = _signed(f"0.{'0' * decimals}%", sign)
    return Cell(f"{value:{sign}.{decimals}%}", value, number_format)


def points(difference: float | None, decimals: int = 1, sign: str = "+") -> str:
    """Returns a difference between two scores in percentage points."""
    if difference is None:
        return UNDEFINED
    number_format = _signed(f"0.{'0' * decimals}", sign)
    return Cell(f"{100 * difference:{sign}.{decimals}f}", 100 * difference, number_format)


def _signed(number_format: str, sign: str) -> str:
    """Excel takes one format each for positive numbers, negative ones and zero."""
    return f"+{number_format};-{number_format};{number_format}" if sign else number_format


def decimal(value: float | None, decimals: int) -> str:
    if value is None:
        return UNDEFINED
    number_format = f"#,##0.{'0' * decimals}" if decimals else "#,##0"
    return Cell(f"{value:,.{decimals}f}", value, number_format)


def count(value: int) -> str:
    return Cell(f"{value:,}", value, "#,##0")


def span(low: str, high: str) -> str:
    """Returns an interval, given the cells of its two ends."""
    if low == UNDEFINED:
        return UNDEFINED
    return Cell(f"{low} to {high}", (low, high))


def ditto(text: str) -> str:
    """Returns a cell that repeats the one above it: blank for people, but filled in a workbook."""
    if isinstance(text, Cell):
        return Cell("", text.value, text.number_format)
    return Cell("", text)


def amount(value: float | None, digits: int = 4) -> str:
    """Returns a number of any size, with at least this many significant digits."""
    if value is None:
        return UNDEFINED
    if not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return Cell(f"{value:.{digits}g}", value)
    digits_before_point = math.floor(math.log10(abs(value))) + 1
    return decimal(value, max(0, digits - digits_before_point))


def weight(value: float | None, digits: int = 7) -> str:
    """Returns an amount without trailing zeros, since weights are often whole."""
    text = amount(value, digits)
    if "." in text and "e" not in text:
        short = text.rstrip("0").rstrip(".")
        _, _, decimals = short.partition(".")
        return decimal(value, len(decimals))
    return text


def p_value(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    tiny = f"<{_SMALLEST_P_VALUE}"
    if value == 0:  # Rounding has lost its digits, so a workbook has no number to store.
        return tiny
    text = tiny if value < _SMALLEST_P_VALUE else f"{value:.3f}"
    return Cell(text, value, f'[{tiny}]"{tiny}";0.000')


def level(value: float) -> str:
    """Returns a fraction that the user chose as a percentage, with only the digits that it has."""
    return f"{value * 100:.10g}%"


def interval_name(confidence_level: float | None) -> str:
    return f"{level(confidence_level or 0)} interval"
