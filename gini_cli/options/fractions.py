"""Limits and shares, which may be typed as 0.55 or as 55%."""

from typing import Any

from gini_cli.errors import GiniError, flag_with_text
from gini_cli.options.declaration import option
from gini_cli.phrasing import flag, flag_of, worded


def fraction_option(
    help: str, *, panel: str, default: float | None = None, metavar: str = "X"
) -> Any:
    """A field that holds a fraction, and whose flag and keyword also take a percentage."""
    return option(
        help,
        default=default,
        panel=panel,
        metavar=metavar,
        flag_type=str,
        python_type=float | str,
        is_fraction=True,
    )


def is_percentage(text: str) -> bool:
    return text.rstrip().endswith("%")


def parse_fraction(keyword: str, text: str) -> float:
    """Returns the number in a text such as "0.55" or "55%", which was given for this option."""
    number = text
    if is_percentage(text):
        # An exponent moves the point before rounding to a float: 1.1 / 100 is not 0.011.
        number = text.rstrip().removesuffix("%").rstrip() + "e-2"
    try:
        return float(number)
    except ValueError:
        raise GiniError(
            f"{flag_with_text(flag_of(keyword), text)} is not a number.",
            f"Give a fraction such as 0.55, or a percentage such as {_percentage('55')}.",
        ) from None


def out_of_range(keyword: str, value: float, allowed: str, *, is_signed: bool = False) -> GiniError:
    """The error for a share or a score. One above 1 was probably meant as a percentage.

    If the option `is_signed`, that goes for one below -1 too, and for -1 and 1 themselves.
    """
    remedy: str = f"Give a number {allowed}."
    if 1 < value <= 100 or (is_signed and 1 <= abs(value) <= 100):
        share = f"{value / 100:.2f}"
        if value != int(value):
            share = f"{value / 100:.6f}".rstrip("0")
        remedy += f" For {value:g}%, write {share} or " + _percentage(f"{value:g}") + "."
    return GiniError(
        flag(flag_of(keyword), value, typed=f"{value:g}") + " is out of range.", remedy
    )


def _percentage(number: str) -> str:
    return worded(f"{number}%", python=f"'{number}%'")
