"""Tests whether one model's predictions are too low or too high in any of its groups."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gini_cli.analysis.calibration.amounts import Amounts
from gini_cli.analysis.calibration.true_ratio import BetaRatio, GammaRatio, TrueRatio
from gini_cli.analysis.intervals import holm
from gini_cli.analysis.rounding import rounded, significant
from gini_cli.results.calibration import CalibrationGroup

# Predictions that fit exactly have no noise. Rounding must not pass for a bias there.
_LEAST_EVENT_SHARE = 1e-18


class Subject(NamedTuple):
    """A group that is yet to be judged."""

    key: str | None
    amounts: Amounts
    label: str | None = None
    why_untested: str | None = None


class Judgement(NamedTuple):
    groups: list[CalibrationGroup]  # in the order of the subjects
    bias: float  # the least tolerance at which no group with a ratio would be off


class Judge(NamedTuple):
    """How one model's groups are tested."""

    whole: Amounts
    is_binomial: bool  # each row is one trial, with the prediction as its chance
    level: float
    tolerance: float

    def judge(self, subjects: Sequence[Subject]) -> Judgement:
        """Tests all the groups as one family, with Holm's correction."""
        groups = [self._untested(subject) for subject in subjects]
        tested = {}
        for index, subject in enumerate(subjects):
            if _why_no_test(subject) is None:
                tested[index] = self._true_ratio(subject.amounts)

        tails = [self._tails(true_ratio) for true_ratio in tested.values()]
        holm_p_values = holm([min(1.0, 2 * min(pair)) for pair in tails])
        bias = 0.0
        for index, (too_low, too_high), p_holm in zip(tested, tails, holm_p_values, strict=True):
            amounts, true_ratio = subjects[index].amounts, tested[index]
            group = replace(self._with_interval(groups[index], amounts, true_ratio), p_holm=p_holm)
            is_off = p_holm < rounded(1 - self.level)
            if is_off and too_high <= too_low:
                group = replace(group, verdict="too high")
            elif is_off and amounts.actual > 0:  # without a claim, nothing says that it is too low
                group = replace(group, verdict="too low")
            groups[index] = group
            bias = max(bias, self._bias(amounts, true_ratio, len(tested)))
        return Judgement(groups, rounded(bias))

    def _untested(self, subject: Subject) -> CalibrationGroup:
        amounts = subject.amounts
        ratio = None
        note = _why_no_test(subject)
        if amounts.expected > 0:
            ratio = _rounded_ratio(amounts.actual / amounts.expected)
        else:
            note = "nothing is expected"
        return CalibrationGroup(
            key=subject.key,
            label=subject.label,
            rows=amounts.rows,
            weight=significant(amounts.weight),
            actual=significant(amounts.actual),
            expected=significant(amounts.expected),
            mean_obs=significant(amounts.actual / amounts.weight),
            mean_pred=significant(amounts.expected / amounts.weight),
            pred_low=significant(float(amounts.lowest_pred)),
            pred_high=significant(float(amounts.highest_pred)),
            ratio=ratio,
            note=note,
        )

    def _true_ratio(self, amounts: Amounts) -> TrueRatio:
        if self.is_binomial:
            return BetaRatio(amounts.weight, amounts.actual, amounts.expected)
        # A small group may by chance lack large claims, so it has at least the whole's size.
        event_size = max(
            amounts.event_size, self.whole.event_size, _LEAST_EVENT_SHARE * self.whole.actual
        )
        return GammaRatio(amounts.actual, amounts.expected, event_size)

    def _tails(self, true_ratio: TrueRatio) -> tuple[float, float]:
        """Returns the one-sided p-values of "too low" and "too high" by more than the tolerance."""
        return true_ratio.below(1 + self.tolerance), true_ratio.above(1 - self.tolerance)

    def _with_interval(
        self, group: CalibrationGroup, amounts: Amounts, true_ratio: TrueRatio
    ) -> CalibrationGroup:
        too_low, too_high = true_ratio.below(1), true_ratio.above(1)
        group = replace(
            group,
            p_value=significant(min(1.0, 2 * min(too_low, too_high))),
            p_too_low=significant(too_low),
        )
        if amounts.expected == 0:
            return group
        low, high = true_ratio.ends((1 - self.level) / 2)
        if amounts.actual == 0:
            low = 0.0
        return replace(group, ci_low=_rounded_ratio(low), ci_high=_rounded_ratio(high))

    def _bias(self, amounts: Amounts, true_ratio: TrueRatio, tests: int) -> float:
        """Returns how far from 1 the ratio surely is. Holm's first step divides by all tests."""
        if amounts.expected == 0:
            return 0.0
        low, high = true_ratio.ends((1 - self.level) / tests / 2)
        if amounts.actual == 0:
            low = 0.0
        return max(0.0, low - 1, 1 - high)


def _rounded_ratio(ratio: float) -> float | None:
    """A ratio has a score's 12 decimals, and more if other units have made it tiny."""
    return rounded(ratio) if 1 <= ratio < math.inf else significant(ratio)


def _why_no_test(subject: Subject) -> str | None:
    if subject.amounts.actual < 0:
        return "the actual amount is negative"
    if subject.amounts.actual == 0 and subject.amounts.expected == 0:
        return "nothing is expected"
    return subject.why_untested
