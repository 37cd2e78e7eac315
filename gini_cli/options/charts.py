"""The options of `gini curve` and `gini lift`."""

from dataclasses import dataclass
from typing import Literal

from gini_cli.errors import GiniError, flag_with_text
from gini_cli.options.declaration import option
from gini_cli.options.panels import ANALYSIS
from gini_cli.phrasing import flag, switch

DEFAULT_POINTS = 500
DEFAULT_BINS = 10
MOST_BINS = 10_000
_FEWEST_POINTS = 4


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    points: int = option(
        f"The most corners that a curve may have, or 0 for all. Default: {DEFAULT_POINTS}.",
        default=DEFAULT_POINTS,
        panel=ANALYSIS,
        metavar="N",
    )
    kind: Literal["paper", "cap", "roc"] = option(
        "The kind of curve: paper, cap or roc. The default, paper, shows what ties leave open, cap "
        "crosses them in straight lines, and roc needs a response of two values.",
        default="paper",
        panel=ANALYSIS,
        metavar="KIND",
    )

    def __post_init__(self) -> None:
        if self.kind not in ("paper", "cap", "roc"):
            raise GiniError(
                f"{flag_with_text('--kind', self.kind)} is not known.",
                "Give 'paper', 'cap' or 'roc'.",
            )
        if self.points != 0 and self.points < _FEWEST_POINTS:
            raise GiniError(
                f"{flag('--points', self.points)} cannot outline a curve.",
                f"Give {_FEWEST_POINTS} or more, or 0 for every corner.",
            )


@dataclass(frozen=True, kw_only=True)
class LiftOptions:
    bins: int = option(
        "The number of bins of equal weight. 0 gives a bin for each value. "
        f"Default: {DEFAULT_BINS}.",
        default=DEFAULT_BINS,
        panel=ANALYSIS,
        metavar="N",
    )
    double: bool = option(
        "Bin two models by the ratio of their predictions.", default=False, panel=ANALYSIS
    )
    rebase: bool = option("Scale each model to the observed total.", default=False, panel=ANALYSIS)

    def __post_init__(self) -> None:
        if not 0 <= self.bins <= MOST_BINS:
            raise GiniError(
                f"{flag('--bins', self.bins)} is out of range.", f"Give 0 to {MOST_BINS:,}."
            )
        if self.double and self.bins == 0:
            raise GiniError(
                f"{switch('--double')} bins a ratio, which has no grades.",
                f"Give a number of {flag('--bins')}.",
            )
