"""What the data says about a group's true ratio of actual to expected.

With a as the actual amount and e as the expected one, the observed ratio is R = a/e. F(x) is the
chance that the true ratio is below x. docs/calibration.md has the formulas and their coverage.
"""

import math
from typing import NamedTuple, Protocol

from scipy import special


class TrueRatio(Protocol):
    def below(self, ratio: float) -> float:
        """Returns F(ratio)."""

    def above(self, ratio: float) -> float:
        """Returns 1 − F(ratio), with all its digits even where it is tiny."""

    def ends(self, tail: float) -> tuple[float, float]:
        """Returns the ratios that have this chance below the first and above the second."""


class BetaRatio(NamedTuple):
    """For D events among N rows: F(x) is Beta(D + ½, N − D + ½) at x·e/N. It is Jeffreys' test.

    The exact binomial test has Beta(D, N − D + 1) for "too low", and Beta(D + 1, N − D) for "too
    high". If every row is an event, as in the grade of loans in default, no prediction is too high.
    """

    rows: float
    events: float
    expected: float
    is_exact: bool

    def below(self, ratio: float) -> float:
        if self.is_exact and self.events == 0:
            return 1.0
        return float(special.betainc(*self._shapes(-1), self._rate(ratio)))

    def above(self, ratio: float) -> float:
        if self._has_only_events:
            return 1.0
        return float(special.betaincc(*self._shapes(+1), self._rate(ratio)))

    def ends(self, tail: float) -> tuple[float, float]:
        low, high = 0.0, 1.0
        if self.events > 0:
            low = float(special.betaincinv(*self._shapes(-1), tail))
        if not self._has_only_events:
            high = float(special.betainccinv(*self._shapes(+1), tail))
        return low * self.rows / self.expected, high * self.rows / self.expected

    def _shapes(self, side: int) -> tuple[float, float]:
        """`side` is −1 for the lower tail, and +1 for the upper one."""
        shift = side / 2 if self.is_exact else 0.0
        return self.events + 0.5 + shift, self.rows - self.events + 0.5 - shift

    @property
    def _has_only_events(self) -> bool:
        return math.isclose(self.events, self.rows, rel_tol=1e-12)

    def _rate(self, ratio: float) -> float:
        return max(0.0, min(1.0, ratio * self.expected / self.rows))


class GammaRatio(NamedTuple):
    """For events of the size φ: F(x) is Gamma(a/φ + ½) at x·e/φ. Each tail has its own φ.

    For Poisson counts φ is near 1, and this is Jeffreys' interval. The exact test of "too low" has
    Gamma(a/φ).
    """

    actual: float
    expected: float
    size_below: float
    size_above: float
    is_exact: bool

    def below(self, ratio: float) -> float:
        if self.is_exact and self.actual == 0:
            return 1.0
        return float(special.gammainc(self._shape_below, self._amount(ratio) / self.size_below))

    def above(self, ratio: float) -> float:
        return float(special.gammaincc(self._shape_above, self._amount(ratio) / self.size_above))

    def ends(self, tail: float) -> tuple[float, float]:
        low = float(special.gammaincinv(self._shape_below, tail)) if self.actual > 0 else 0.0
        high = float(special.gammainccinv(self._shape_above, tail))
        return low * self.size_below / self.expected, high * self.size_above / self.expected

    @property
    def _shape_below(self) -> float:
        return self.actual / self.size_below + (0.0 if self.is_exact else 0.5)

    @property
    def _shape_above(self) -> float:
        return self.actual / self.size_above + 0.5

    def _amount(self, ratio: float) -> float:
        return max(0.0, ratio * self.expected)
