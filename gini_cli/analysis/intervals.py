"""Standard errors in closed form, from each row's influence on the score.

With nᵢ = wᵢ Σⱼ wⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ), dᵢ the same for p = y, and D = Σdᵢ, row i has the
influence uᵢ = 2(nᵢ − Gini·dᵢ)/D. The variance is Σuᵢ², and that of a paired difference is
Σ(uᵢᵃ − uᵢᵇ)². Rows are taken as independent draws. A row that stands for wᵢ identical ones
(--counts) adds uᵢ²/wᵢ.
"""

import math

from gini_cli.engines.protocol import Spread


def standard_error(spread: Spread) -> float:
    return math.sqrt(spread.squares)


def carrying_rows(spread: Spread) -> float:
    """(Σu²)² / Σu⁴: the number of equally influential rows that would carry the variance."""
    return spread.squares**2 / spread.fourth_powers if spread.fourth_powers else 0.0


def critical_value(level: float) -> float:
    """The z for a two-sided normal interval."""
    from statistics import NormalDist  # slow to import, and only --ci needs it

    return -NormalDist().inv_cdf((1 - level) / 2)


def lower_tail(value: float, se: float) -> float:
    """The chance that a normal error with this standard error is at most the value."""
    if se == 0:
        return float(value >= 0)
    return math.erfc(-value / se / math.sqrt(2)) / 2
