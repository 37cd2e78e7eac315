"""Numbers and names as people read them."""

import math
import unicodedata
from typing import Any, Self

UNDEFINED = "-"


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


class Cell(str):
    """Text for people that keeps its value, and its number format, for a workbook."""

    value: Any
    form: str

    def __new__(cls, text: str, value: object, form: str = "General") -> Self:
        cell = super().__new__(cls, text)
        cell.value, cell.form = value, form
        return cell


def percent(value: float | None, decimals: int = 1, sign: str = "") -> str:
    if value is None:
        return UNDEFINED
    form = f"0.{'0' * decimals}%"
    return Cell(f"{value:{sign}.{decimals}%}", value, f"+{form};-{form};{form}" if sign else form)


def decimal(value: float | None, decimals: int) -> str:
    if value is None:
        return UNDEFINED
    return Cell(f"{value:,.{decimals}f}", value, f"#,##0.{'0' * decimals}".rstrip("."))


def count(value: int) -> str:
    return Cell(f"{value:,}", value, "#,##0")


def span(low: str, high: str) -> str:
    return UNDEFINED if low == UNDEFINED else Cell(f"{low} to {high}", (low, high))


def ditto(text: str) -> str:
    """Blank for people, who see it in the row above."""
    return Cell("", text.value, text.form) if isinstance(text, Cell) else Cell("", text)


def amount(value: float | None, digits: int = 4) -> str:
    """A number of any size, with at least this many significant digits."""
    if value is None:
        return UNDEFINED
    if value == 0 or not 1e-4 <= abs(value) < 1e13:
        return Cell(f"{value:.{digits}g}", value)
    return decimal(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))


def weight(value: float | None, digits: int = 7) -> str:
    """An amount without trailing zeros, since weights are often whole."""
    text = amount(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def p_value(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    return Cell("<0.001" if value < 0.001 else f"{value:.3f}", value, "0.000")


def level(value: float) -> str:
    return f"{value * 100:.10g}%"
