"""The options that only `gini report` has. It also takes those of a score and of a trend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from gini_cli.options.calibration import (
    MOST_VALUES_WITH_OWN_BINS,
    CalibrationOptions,
    max_bias_option,
)
from gini_cli.options.charts import DEFAULT_BINS, CurveOptions
from gini_cli.options.declaration import option
from gini_cli.options.panels import ANALYSIS, OUTPUT


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    title: str | None = option(
        "The title of the report.", default=None, panel=OUTPUT, metavar="TEXT"
    )
    factor: Sequence[str] = option(
        "Add actual against expected by this factor. It may be in bands, as in age:25,40,60 or "
        "age:q5.",
        default=(),
        panel=ANALYSIS,
        metavar="NAME",
    )
    minimax: bool = option(
        "Add the section on which tariff a rival could least pick off.",
        default=False,
        panel=ANALYSIS,
    )
    bins: int | None = option(
        "The number of bins of equal weight in the lift and calibration charts, or 0 for a bin for "
        f"each value. Default: {DEFAULT_BINS}, or one for each value of a model with at most "
        f"{MOST_VALUES_WITH_OWN_BINS}.",
        default=None,
        panel=ANALYSIS,
        metavar="N",
    )
    kind: Literal["paper", "cap", "roc"] | None = option(
        "The kind of curves: paper, cap or roc. Default: cap for a response of two values, and "
        "otherwise paper.",
        default=None,
        panel=ANALYSIS,
        metavar="KIND",
    )
    rebase: bool = option(
        "Scale each model to the observed total in the lift and calibration charts, to judge only "
        "its shape.",
        default=False,
        panel=ANALYSIS,
    )
    max_bias: float | None = max_bias_option()

    def __post_init__(self) -> None:
        # These refuse a value that their own command would.
        CalibrationOptions(bins=self.bins, max_bias=self.max_bias)
        if self.kind is not None:
            CurveOptions(kind=self.kind)

    @property
    def asks_for_calibration(self) -> bool:
        """Whether the report would be wrong without that section."""
        return bool(self.factor) or self.rebase or self.max_bias is not None
