"""Tests whether one model's predictions are too low or too high in any group of rows.

With a as a group's actual amount and e as the expected one, the observed ratio is R = a/e. F(x) is
the chance that the true ratio is below x. Each of its two distributions has `below` for F, `above`
for 1 − F with all its digits, and `ends` for the ratios that leave a given chance in either tail.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from scipy import special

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


class Amounts(NamedTuple):
    """One model in one group, in the user's units."""

    rows: int
    weight: float
    actual: float  # Σw·y
    expected: float  # Σw·p
    claims: float  # the number of rows with y > 0, or of the clusters that have one
    squares: float  # Σ(w·y)², in the engine's units: it only tells groups apart
    event_size: float  # the variance of the actual amount over that amount, if it is positive
    t_statistic: float | None  # √N·mean(y − p)/sd(y − p), if the t-test is made
    lowest_pred: Any  # in the column's own type
    highest_pred: Any
    key: str | None  # as in a CalibrationGroup
    label: str | None = None


class BiasTest(NamedTuple):
    """How one model's groups are tested."""

    whole: Amounts
    is_binomial: bool  # each row is one trial, with the prediction as its chance
    is_rebased: bool
    level: float
    tolerance: float
    direction: Literal["too-low", "too-high"] | None  # the only fault that gets a verdict

    def run(
        self, tables: Sequence[Sequence[Amounts]]
    ) -> tuple[CalibrationGroup, list[tuple[CalibrationGroup, ...]], float]:
        """Returns the judged whole and tables, and the least tolerance that they would all pass.

        The whole is tested by itself, and the distinct groups of all tables as one family. Each of
        the two gets half of 1 − level, so that no number of small groups can hide a bias of the
        whole. A rebased whole is no test, and leaves its half to the groups.
        """
        if self.is_rebased:
            whole = replace(_described(self.whole), note="the model was rebased to it")
            whole_bias, share = 0.0, 1.0
        else:
            share = 0.5
            [whole], whole_bias = self._family([self.whole], share, is_exact=False)

        [of_whole] = _by_identity([self.whole])
        identified = [_by_identity(table) for table in tables]
        distinct = {rows: each for table in identified for rows, each in table.items()}
        distinct.pop(of_whole, None)
        groups, bias = self._family(list(distinct.values()), share, is_exact=True)

        judged = dict(zip(distinct, groups, strict=True)) | {of_whole: whole}
        seen = {of_whole}
        judged_tables = []
        for table in identified:
            groups = [
                replace(judged[rows], key=each.key, label=each.label, repeated=rows in seen)
                for rows, each in table.items()
            ]
            judged_tables.append(tuple(groups))
            seen.update(table)
        return whole, judged_tables, rounded(max(whole_bias, bias))

    def _family(
        self, family: Sequence[Amounts], share: float, *, is_exact: bool
    ) -> tuple[list[CalibrationGroup], float]:
        """Judges groups with Holm's correction, at this share of 1 − level. Returns the bias too.

        Among hundreds of small groups the tiniest p-values decide, and there Jeffreys' are too
        small. So the verdicts on bins and levels take the exact tails.
        """
        groups = [replace(_described(each), p_t_test=_p_of_t_test(each)) for each in family]
        tested = {
            index: self._true_ratio(amounts, is_exact=is_exact)
            for index, amounts in enumerate(family)
            if amounts.actual > 0 or (amounts.actual == 0 and amounts.expected > 0)
        }
        judges_low, judges_high = self.direction != "too-high", self.direction != "too-low"
        sides = judges_low + judges_high
        # The one-sided p-values of "too low" and "too high" by more than the tolerance
        tails = [
            (
                ratio.below(1 + self.tolerance) if judges_low else math.inf,
                ratio.above(1 - self.tolerance) if judges_high else math.inf,
            )
            for ratio in tested.values()
        ]
        holm_p_values = holm([min(1.0, sides * min(pair) / share) for pair in tails])
        bias = 0.0
        for index, (too_low, too_high), p_holm in zip(tested, tails, holm_p_values, strict=True):
            amounts = family[index]
            group = replace(self._with_interval(groups[index], amounts), p_holm=p_holm)
            is_off = p_holm < p_limit(self.level)
            if is_off and too_high <= too_low:
                group = replace(group, verdict="too high")
            elif is_off and amounts.actual > 0:  # without a claim, nothing says that it is too low
                group = replace(group, verdict="too low")
            elif judges_low and group.ci_low is not None and group.ci_low > 1 + self.tolerance:
                group = replace(group, may_be="too low")
            elif judges_high and group.ci_high is not None and group.ci_high < 1 - self.tolerance:
                group = replace(group, may_be="too high")
            groups[index] = group
            if amounts.expected > 0:  # Holm's first step divides by all the tests
                low, high = tested[index].ends((1 - self.level) * share / len(tested) / sides)
                bias = max(bias, low - 1 if judges_low else 0, 1 - high if judges_high else 0)
        return groups, bias

    def _true_ratio(self, amounts: Amounts, *, is_exact: bool) -> "_BetaRatio | _GammaRatio":
        if self.is_binomial:
            return _BetaRatio(amounts.weight, amounts.actual, amounts.expected, is_exact)
        own_size = max(amounts.event_size, _LEAST_EVENT_SHARE * self.whole.actual)
        # A group may by chance lack large claims, so it has at least the whole's size.
        size_below = size_above = max(own_size, self.whole.event_size)
        # But those claims could only raise its ratio, so they are no excuse for one that is high.
        if amounts.claims >= _CLAIMS_FOR_OWN_SIZE:
            size_below = min(_OWN_SIZE_FACTOR * own_size, size_above)
        return _GammaRatio(amounts.actual, amounts.expected, size_below, size_above, is_exact)

    def _with_interval(self, group: CalibrationGroup, amounts: Amounts) -> CalibrationGroup:
        true_ratio = self._true_ratio(amounts, is_exact=False)
        too_low, too_high = true_ratio.below(1), true_ratio.above(1)
        p_value = min(1.0, 2 * min(too_low, too_high))
        group = replace(group, p_value=significant(p_value), p_too_low=significant(too_low))
        if amounts.expected <= 0:
            return group
        low, high = true_ratio.ends((1 - self.level) / 2)
        return replace(group, ci_low=_rounded_ratio(low), ci_high=_rounded_ratio(high))


class _BetaRatio(NamedTuple):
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


class _GammaRatio(NamedTuple):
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


def _p_of_t_test(amounts: Amounts) -> float | None:
    """Returns the upper tail of Student's t with N − 1 degrees of freedom."""
    if amounts.t_statistic is None:
        return None
    return significant(float(special.stdtr(amounts.weight - 1, -amounts.t_statistic)))


def _described(amounts: Amounts) -> CalibrationGroup:
    ratio, note = None, None
    if amounts.expected <= 0:
        note = "nothing is expected"
    else:
        ratio = _rounded_ratio(amounts.actual / amounts.expected)
        if amounts.actual < 0:
            note = "the actual amount is negative"
    return CalibrationGroup(
        key=amounts.key,
        label=amounts.label,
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


def _by_identity(table: Sequence[Amounts]) -> dict[Hashable, Amounts]:
    """Gives each group a key that a group of the same rows in another table has too.

    The sums stand for the rows. Groups of one table never share rows, so equal ones are numbered.
    """
    counts: Counter[Hashable] = Counter()
    groups: dict[Hashable, Amounts] = {}
    for each in table:
        sums = (each.weight, each.actual, each.expected, each.claims, each.squares)
        figures = (each.rows, *map(_leading_bits, (*sums, each.lowest_pred, each.highest_pred)))
        counts[figures] += 1
        groups[figures, counts[figures]] = each
    return groups


def _leading_bits(value: float) -> float:
    """Rounds in binary, since amounts that were typed in decimals often end in a decimal half."""
    if not math.isfinite(value):
        return value
    fraction, exponent = math.frexp(value)
    return math.ldexp(round(fraction * 2**_AGREEING_BITS), exponent - _AGREEING_BITS)


def _rounded_ratio(ratio: float) -> float | None:
    """A ratio has a score's 12 decimals, and more if other units have made it tiny."""
    return rounded(ratio) if 1 <= ratio < math.inf else significant(ratio)
