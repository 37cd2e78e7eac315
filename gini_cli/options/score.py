"""The options of `gini score`, which `gini report` takes too."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gini_cli.errors import GiniError, flag_with_text
from gini_cli.options.declaration import option
from gini_cli.options.fractions import fraction_option, out_of_range
from gini_cli.options.shared import (
    ANALYSIS,
    DEFAULT_LEVEL,
    GATES,
    check_level,
    cluster_option,
    gate_model_option,
)
from gini_cli.phrasing import Phrase, flag, switch

_TWEEDIE_POWERS = {"gaussian": 0.0, "poisson": 1.0, "gamma": 2.0}
_IMPLIES_CI = " Implies " + switch("--ci") + "."


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """What to report beside the score, and which gates to judge."""

    baseline: str | None = option(
        "The model that differences are taken from. "
        + Phrase(
            "Default: the first --pred, even if a --pred-total is typed before it; with no --pred, "
            "the first --pred-total.",
            python="Default: the first of `preds`, or else the first of `pred_total`.",
        ),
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
        f"The confidence level. Default: {DEFAULT_LEVEL}." + _IMPLIES_CI,
        default=None,
        panel=ANALYSIS,
        metavar="P",
    )
    by: Sequence[str] = option(
        "Also score each segment of this column, of its periods as in date:month, or of its bands "
        "as in age:25,40,60.",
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
        "Every model must score at least this on the whole portfolio.",
        panel=GATES,
    )
    max_drop: float | None = fraction_option(
        "No model may be more than this below the baseline.",
        panel=GATES,
    )
    beat_baseline: bool = option(
        "Every other model's paired interval must lie above 0." + _IMPLIES_CI,
        default=False,
        panel=GATES,
    )
    target: float | None = fraction_option(
        "No model may be significantly below this signed-off score, one-sided at "
        + flag("--level")
        + "."
        + _IMPLIES_CI,
        panel=GATES,
    )
    gate_model: Sequence[str] = gate_model_option()

    def __post_init__(self) -> None:
        if self.level is not None:
            check_level(self.level)
        for name, score in (("min_gini", self.min_gini), ("target", self.target)):
            if score is not None and not -1 < score <= 1:
                raise out_of_range(name, score, "above -1 and at most 1")
        if self.max_drop is not None and not 0 <= self.max_drop < 2:
            raise out_of_range("max_drop", self.max_drop, "at least 0 and below 2")
        if self.deviance is not None:
            tweedie_power(self.deviance)  # refuses an unknown family

    @property
    def has_gates(self) -> bool:
        limits = (self.min_gini, self.max_drop, self.target)
        return self.beat_baseline or any(limit is not None for limit in limits)

    @property
    def interval_level(self) -> float | None:
        """The confidence level, or None when no interval is wanted."""
        if self.level is not None:
            return self.level
        if self.ci or self.beat_baseline or self.cluster is not None or self.target is not None:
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
            flag_with_text("--deviance", family) + " is not a family.",
            "Use poisson, gamma, gaussian, bernoulli or tweedie:POWER, as in tweedie:1.5.",
        )
    if 0 < power < 1:
        raise GiniError(
            f"No Tweedie distribution has the power {power:g}.", "Use at most 0, or at least 1."
        )
    return power
