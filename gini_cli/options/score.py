"""The options of `gini score`, which `gini report` takes too."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gini_cli.errors import GiniError, flag_with_text
from gini_cli.options.declaration import option
from gini_cli.options.fractions import fraction_option, out_of_range
from gini_cli.options.panels import ANALYSIS, GATES
from gini_cli.options.shared import (
    DEFAULT_LEVEL,
    check_level,
    cluster_option,
    gate_model_option,
)
from gini_cli.phrasing import flag, switch

_TWEEDIE_POWERS = {"gaussian": 0.0, "poisson": 1.0, "gamma": 2.0}
_IMPLIES_CI = f" Implies {switch('--ci')}."


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """What to report beside the score, and which gates to judge."""

    baseline: str | None = option(
        "The model that differences are taken from. Default: the first that is named.",
        default=None,
        panel=ANALYSIS,
        metavar="NAME",
    )
    ties: bool = option(
        "Add the scores with ties in their worst and best order.", default=False, panel=ANALYSIS
    )
    ci: bool = option(
        "Add standard errors, intervals and paired tests.", default=False, panel=ANALYSIS
    )
    level: float | None = fraction_option(
        f"The confidence level. Default: {DEFAULT_LEVEL}.{_IMPLIES_CI}",
        default=None,
        panel=ANALYSIS,
        metavar="P",
    )
    by: Sequence[str] = option(
        "Also score each segment of this column. For periods write date:month, for bands "
        "age:25,40,60, and for five bands of about equal weight age:q5.",
        default=(),
        panel=ANALYSIS,
        metavar="NAME",
    )
    fold: Sequence[str] = option(
        "Score each cross-validation fold of this column by itself. Scores, differences and gates "
        "are then the mean over the folds. Several, such as repeat and fold, name a fold together. "
        "Not in a report.",
        default=(),
        panel=ANALYSIS,
        metavar="NAME",
    )
    cluster: str | None = cluster_option()
    ks: bool = option(
        "Add the Kolmogorov-Smirnov statistic, for a response of two values.",
        default=False,
        panel=ANALYSIS,
    )
    deviance: str | None = option(
        "Add deviance and actual over expected: poisson, gamma, gaussian, bernoulli or "
        "tweedie:POWER.",
        default=None,
        panel=ANALYSIS,
        metavar="FAMILY",
    )
    min_gini: float | None = fraction_option(
        "Every model must score at least this, such as 30%. It is judged on the whole portfolio.",
        panel=GATES,
    )
    max_drop: float | None = fraction_option(
        "No model may be more than this below the baseline.",
        panel=GATES,
    )
    beat_baseline: bool = option(
        "Every other model must beat the baseline. Its paired interval must lie above "
        f"0.{_IMPLIES_CI}",
        default=False,
        panel=GATES,
    )
    margin: float | None = fraction_option(
        "That interval must lie above this in place of 0. A negative one allows a loss of up to "
        f"that much. Implies {switch('--beat-baseline')}.",
        panel=GATES,
    )
    guard_segments: bool = option(
        f"No model may be significantly worse than the baseline in any segment of {flag('--by')}, "
        f"one-sided with Holm's correction.{_IMPLIES_CI}",
        default=False,
        panel=GATES,
    )
    target: float | None = fraction_option(
        "No model may be significantly below this signed-off score, one-sided at "
        f"{flag('--level')}.{_IMPLIES_CI}",
        panel=GATES,
    )
    gate_model: Sequence[str] = gate_model_option()

    def __post_init__(self) -> None:
        if self.level is not None:
            check_level(self.level)
        for name, score in (("min_gini", self.min_gini), ("target", self.target)):
            if score is not None and not -1 < score <= 1:
                raise out_of_range(name, score, "above -1 and at most 1")
        if self.max_drop is not None and not 0 <= self.max_drop < 1:
            allowed = "at least 0 and below 1"
            raise out_of_range("max_drop", self.max_drop, allowed, is_signed=self.max_drop > 0)
        if self.deviance is not None:
            tweedie_power(self.deviance)  # refuses an unknown family
        if self.margin is not None and not -1 < self.margin < 1:
            raise out_of_range("margin", self.margin, "between -1 and 1", is_signed=True)
        self._check_groupings()

    def _check_groupings(self) -> None:
        if self.fold and (self.by or self.guard_segments):
            on_segments = flag("--by") if self.by else switch("--guard-segments")
            raise GiniError(
                f"{flag('--fold')} cannot be combined with {on_segments}.",
                "Leave one of them out. To score the folds of one segment, select it with "
                f"{flag('--where')}.",
            )
        if self.guard_segments and not self.by:
            raise GiniError(
                f"{switch('--guard-segments')} needs segments.",
                f"Name their column with {flag('--by')}.",
            )

    @property
    def lead_needed(self) -> float | None:
        """What the interval of a lead over the baseline must lie above, or None for no gate."""
        if self.margin is not None:
            return self.margin + 0.0  # -0 becomes 0
        return 0.0 if self.beat_baseline else None

    @property
    def comparing_gate(self) -> str | None:
        """The flag of a gate that compares models with the baseline, if there is one."""
        if self.beat_baseline:
            return switch("--beat-baseline")
        if self.margin is not None:
            return flag("--margin")
        if self.guard_segments:
            return switch("--guard-segments")
        if self.max_drop is not None:
            return flag("--max-drop")
        return None

    @property
    def has_gates(self) -> bool:
        return any(gate is not None for gate in (self.min_gini, self.target, self.comparing_gate))

    @property
    def interval_level(self) -> float | None:
        """The confidence level, or None when no interval is wanted."""
        if self.level is not None:
            return self.level
        has_test = self.guard_segments or self.lead_needed is not None or self.target is not None
        if self.ci or has_test or self.cluster is not None:
            return DEFAULT_LEVEL
        return None


def tweedie_power(family: str) -> float | None:
    """The power of a deviance family's variance function; None for Bernoulli, which has none."""
    if family == "bernoulli":
        return None
    if family in _TWEEDIE_POWERS:
        return _TWEEDIE_POWERS[family]
    name, _, power_text = family.partition(":")
    try:
        power = float(power_text)
    except ValueError:
        power = math.nan
    if name != "tweedie" or not math.isfinite(power):
        raise GiniError(
            f"{flag_with_text('--deviance', family)} is not a family.",
            "Use poisson, gamma, gaussian, bernoulli or tweedie:POWER, as in tweedie:1.5.",
        )
    if 0 < power < 1:
        raise GiniError(
            f"No Tweedie distribution has the power {power:g}.", "Use at most 0, or at least 1."
        )
    return power
