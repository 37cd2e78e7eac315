"""Tests whether one model's predictions are too low or too high in any of its groups."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gini_cli.analysis.calibration.amounts import Amounts
from gini_cli.analysis.calibration.true_ratio import BetaRatio, GammaRatio, TrueRatio
from gini_cli.analysis.intervals import holm, p_limit
from gini_cli.analysis.rounding import rounded, significant
from gini_cli.results.calibration import CalibrationGroup

# Predictions that fit exactly have no noise. Rounding must not pass for a bias there.
_LEAST_EVENT_SHARE = 1e-18
# From this many claims on, a group's own event size is trusted to within that factor.
_CLAIMS_FOR_OWN_SIZE = 20
_OWN_SIZE_FACTOR = 3
# Sums of the same rows in another order agree in at least this many bits.
_AGREEING_BITS = 34


class Subject(NamedTuple):
    """A group that is yet to be judged."""

    key: str | None
    amounts: Amounts
    label: str | None = None


class Judgement(NamedTuple):
    whole: CalibrationGroup
    tables: list[tuple[CalibrationGroup, ...]]  # in the order of the subjects
    bias: float  # the least tolerance at which no group with a ratio would be off


class Judge(NamedTuple):
    """How one model's groups are tested."""

    whole: Subject
    is_binomial: bool  # each row is one trial, with the prediction as its chance
    is_rebased: bool
    level: float
    tolerance: float

    def judge(self, tables: Sequence[Sequence[Subject]]) -> Judgement:
        """Tests the whole by itself, and the distinct groups of all tables as one family.

        Each of the two gets half of 1 − level, so that no number of small groups can hide a bias
        of the whole. A rebased whole is no test, and leaves its half to the groups.
        """
        if self.is_rebased:
            whole, whole_bias = (
                replace(_untested(self.whole), note="the model was rebased to it"),
                0.0,
            )
        else:
            [whole], whole_bias = self._family([self.whole], share=0.5, is_exact=False)

        distinct: dict[Hashable, Subject] = {}
        identities = [_identities(table) for table in tables]
        [of_whole] = _identities([self.whole])
        for table, of_table in zip(tables, identities, strict=True):
            distinct |= dict(zip(of_table, table, strict=True))
        distinct.pop(of_whole, None)
        share = 1.0 if self.is_rebased else 0.5
        groups, bias = self._family(list(distinct.values()), share=share, is_exact=True)

        judged = dict(zip(distinct, groups, strict=True)) | {of_whole: whole}
        seen = {of_whole}
        judged_tables = []
        for table, of_table in zip(tables, identities, strict=True):
            judged_tables.append(
                tuple(
                    replace(
                        judged[each], key=subject.key, label=subject.label, repeated=each in seen
                    )
                    for subject, each in zip(table, of_table, strict=True)
                )
            )
            seen.update(of_table)
        return Judgement(whole, judged_tables, rounded(max(whole_bias, bias)))

    def _family(
        self, subjects: Sequence[Subject], *, share: float, is_exact: bool
    ) -> tuple[list[CalibrationGroup], float]:
        """Judges groups with Holm's correction, at this share of 1 − level. Returns the bias too.

        Among hundreds of small groups the tiniest p-values decide, and there Jeffreys' are too
        small. So the verdicts on bins and levels take the exact tails.
        """
        groups = [_untested(subject) for subject in subjects]
        tested = {}
        for index, subject in enumerate(subjects):
            if _why_no_test(subject.amounts) is None:
                tested[index] = self._true_ratio(subject.amounts, is_exact=is_exact)

        tails = [self._tails(true_ratio) for true_ratio in tested.values()]
        holm_p_values = holm([min(1.0, 2 * min(pair) / share) for pair in tails])
        bias = 0.0
        for index, (too_low, too_high), p_holm in zip(tested, tails, holm_p_values, strict=True):
            amounts = subjects[index].amounts
            group = replace(self._with_interval(groups[index], amounts), p_holm=p_holm)
            is_off = p_holm < p_limit(self.level)
            if is_off and too_high <= too_low:
                group = replace(group, verdict="too high")
            elif is_off and amounts.actual > 0:  # without a claim, nothing says that it is too low
                group = replace(group, verdict="too low")
            elif group.ci_low is not None and group.ci_low > 1 + self.tolerance:
                group = replace(group, may_be="too low")
            elif group.ci_high is not None and group.ci_high < 1 - self.tolerance:
                group = replace(group, may_be="too high")
            groups[index] = group
            if amounts.expected > 0:  # Holm's first step divides by all the tests
                low, high = tested[index].ends((1 - self.level) * share / len(tested) / 2)
                bias = max(bias, low - 1, 1 - high)
        return groups, bias

    def _true_ratio(self, amounts: Amounts, *, is_exact: bool) -> TrueRatio:
        if self.is_binomial:
            return BetaRatio(amounts.weight, amounts.actual, amounts.expected, is_exact)
        whole = self.whole.amounts
        own_size = max(amounts.event_size, _LEAST_EVENT_SHARE * whole.actual)
        # A group may by chance lack large claims, so it has at least the whole's size.
        size_below = size_above = max(own_size, whole.event_size)
        # But those claims could only raise its ratio, so they are no excuse for one that is high.
        if amounts.claims >= _CLAIMS_FOR_OWN_SIZE:
            size_below = min(_OWN_SIZE_FACTOR * own_size, size_above)
        return GammaRatio(amounts.actual, amounts.expected, size_below, size_above, is_exact)

    def _tails(self, true_ratio: TrueRatio) -> tuple[float, float]:
        """Returns the one-sided p-values of "too low" and "too high" by more than the tolerance."""
        return true_ratio.below(1 + self.tolerance), true_ratio.above(1 - self.tolerance)

    def _with_interval(self, group: CalibrationGroup, amounts: Amounts) -> CalibrationGroup:
        true_ratio = self._true_ratio(amounts, is_exact=False)
        too_low, too_high = true_ratio.below(1), true_ratio.above(1)
        group = replace(
            group,
            p_value=significant(min(1.0, 2 * min(too_low, too_high))),
            p_too_low=significant(too_low),
        )
        if amounts.expected <= 0:
            return group
        low, high = true_ratio.ends((1 - self.level) / 2)
        return replace(group, ci_low=_rounded_ratio(low), ci_high=_rounded_ratio(high))


def _untested(subject: Subject) -> CalibrationGroup:
    amounts = subject.amounts
    ratio = None
    note = _why_no_test(amounts)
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


def _identities(table: Sequence[Subject]) -> list[Hashable]:
    """Returns for each group a key that a group of the same rows in another table has too.

    The sums stand for the rows. Groups of one table never share rows, so equal ones are numbered.
    """
    counts: Counter[Hashable] = Counter()
    identities: list[Hashable] = []
    for subject in table:
        amounts = subject.amounts
        sums = (amounts.weight, amounts.actual, amounts.expected, amounts.claims, amounts.squares)
        figures = (
            amounts.rows,
            *map(_leading_bits, (*sums, amounts.lowest_pred, amounts.highest_pred)),
        )
        counts[figures] += 1
        identities.append((figures, counts[figures]))
    return identities


def _leading_bits(value: float) -> float:
    """Rounds in binary, since amounts that were typed in decimals often end in a decimal half."""
    if not math.isfinite(value):
        return value
    fraction, exponent = math.frexp(value)
    return math.ldexp(round(fraction * 2**_AGREEING_BITS), exponent - _AGREEING_BITS)


def _rounded_ratio(ratio: float) -> float | None:
    """A ratio has a score's 12 decimals, and more if other units have made it tiny."""
    return rounded(ratio) if 1 <= ratio < math.inf else significant(ratio)


def _why_no_test(amounts: Amounts) -> str | None:
    if amounts.actual < 0:
        return "the actual amount is negative"
    if amounts.actual == 0 and amounts.expected <= 0:
        return "nothing is expected"
    return None
