"""Numbers and names as people read them."""

import math
import unicodedata

UNDEFINED = "-"


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def percent(value: float | None, decimals: int = 1, sign: str = "") -> str:
    return UNDEFINED if value is None else f"{value:{sign}.{decimals}%}"


def amount(value: float | None, digits: int = 4) -> str:
    """A number of any size, with at least this many significant digits."""
    if value is None:
        return UNDEFINED
    if value == 0 or not 1e-4 <= abs(value) < 1e13:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def weight(value: float | None, digits: int = 7) -> str:
    """An amount without trailing zeros, since weights are often whole."""
    text = amount(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def p_value(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def level(value: float) -> str:
    return f"{value * 100:.10g}%"
