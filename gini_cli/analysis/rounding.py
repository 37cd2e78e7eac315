"""Rounding that keeps the noise of parallel summation out of differences, ranks and gates."""

import math

DIGITS = 12


def rounded(score: float) -> float:
    """Returns a score, or another figure near 1 in size, rounded to DIGITS decimals."""
    return round(score, DIGITS) + 0.0  # adding zero turns -0.0 into 0.0


def bounded(score: float, limit: float = 1.0) -> float:
    """Returns a score that is clamped to the range from −limit to limit, and rounded."""
    clamped = max(-limit, min(limit, float(score)))
    return rounded(clamped)


def significant(amount: float | None) -> float | None:
    """Returns an amount to DIGITS significant digits, or None if it is not finite.

    This is for amounts in the user's units, which can have any size. A whole number stays exact.
    """
    if amount is None or not math.isfinite(amount):
        return None
    if amount.is_integer():
        return amount
    return float(f"{amount:.{DIGITS}g}")
