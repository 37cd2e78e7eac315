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

    If every row is an event, as in the grade of loans in default, no prediction is too high.
    """

    rows: float
    events: float
    expected: float

    @property
    def _shapes(self) -> tuple[float, float]:
        return self.events + 0.5, self.rows - self.events + 0.5

    @property
    def _has_only_events(self) -> bool:
        return math.isclose(self.events, self.rows, rel_tol=1e-12)

    def below(self, ratio: float) -> float:
        return float(special.betainc(*self._shapes, self._rate(ratio)))

    def above(self, ratio: float) -> float:
        if self._has_only_events:
            return 1.0
        return float(special.betaincc(*self._shapes, self._rate(ratio)))

    def ends(self, tail: float) -> tuple[float, float]:
        low = float(special.betaincinv(*self._shapes, tail))
        high = 1.0 if self._has_only_events else float(special.betainccinv(*self._shapes, tail))
        return low * self.rows / self.expected, high * self.rows / self.expected

    def _rate(self, ratio: float) -> float:
        return max(0.0, min(1.0, ratio * self.expected / self.rows))


class GammaRatio(NamedTuple):
    """For events of the size φ: F(x) is Gamma(a/φ + ½) at x·e/φ.

    For Poisson counts φ is near 1, and this is Jeffreys' interval.
    """

    actual: float
    expected: float
    event_size: float

    @property
    def _shape(self) -> float:
        return self.actual / self.event_size + 0.5

    def below(self, ratio: float) -> float:
        return float(special.gammainc(self._shape, self._events(ratio)))

    def above(self, ratio: float) -> float:
        return float(special.gammaincc(self._shape, self._events(ratio)))

    def ends(self, tail: float) -> tuple[float, float]:
        low = float(special.gammaincinv(self._shape, tail))
        high = float(special.gammainccinv(self._shape, tail))
        return low * self.event_size / self.expected, high * self.event_size / self.expected

    def _events(self, ratio: float) -> float:
        return max(0.0, ratio * self.expected / self.event_size)
