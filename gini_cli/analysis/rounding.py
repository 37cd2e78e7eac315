"""Rounding that keeps the noise of parallel summation out of diffs, ranks and gates."""

import math

DIGITS = 12


def rounded(score: float) -> float:
    return round(score, DIGITS) + 0.0  # adding zero turns -0.0 into 0.0


def bounded(score: float, limit: float = 1.0) -> float:
    return rounded(max(-limit, min(limit, float(score))))


def significant(amount: float | None) -> float | None:
    """An amount in the user's units, which can have any size. None if it is not finite."""
    if amount is None or not math.isfinite(amount):
        return None
    return amount if amount.is_integer() else float(f"{amount:.{DIGITS}g}")
