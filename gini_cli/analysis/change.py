"""Has a score dropped from one sample to another? The one test of `drift` and `trend`.

The samples are independent. A score's interval reaches below(z) under it and above(z) over it, at
the normal quantile z. For a drop d, the test finds the z at which the two intervals together just
span it, as Zou and Donner's (2008) MOVER does:

    d = √(below_old(z)² + above_new(z)²)        and then p = 1 − Φ(z)

A rise swaps below and above, and has p = Φ(z). Tests that one gate makes together get Holm's
correction. docs/reference/simulations.md has its false alarms.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.analysis.intervals import (
    LARGEST_Z,
    Jackknife,
    holm,
    is_no_clear_drop,
    lower_tail,
    score_interval_at,
    solve,
)
from gini_cli.analysis.rounding import rounded
from gini_cli.notices import Code, Effect, Notice
from gini_cli.results.monitoring import Estimate, Tested

# One side's rows are coarser if they weigh more than this many times the other's, on average.
_COARSER_ABOVE = 1.25


class Change(NamedTuple):
    change: float  # G_new − G_old
    tested: Tested
    change_tested: float  # the same, but with G_new rescaled if the area was tested
    se: float  # √(se_old² + se_new²)
    p_value: float


class DropVerdict(NamedTuple):
    change: Change  # the test that decides
    p_holm: float
    passed: bool
    is_disputed: bool  # the area has dropped significantly, but the score has not


def judge_drops(
    pairs: Sequence[tuple[Estimate, Estimate]], level: float, *, old_is_fixed: bool = False
) -> list[DropVerdict]:
    """Tests each old and new score one-sidedly for a drop, with Holm's correction for them all.

    A fixed old score has no error. Where the rows differ in granularity, the area is tested. It may
    excuse a drop of the score, but never makes one: larger amounts at a higher level look like
    coarser rows too. So where only the area fails, the score decides.
    """
    usual, milder = [], []
    for old, new in pairs:
        test = of_score = _change(old, new, "gini", 1.0, old_is_fixed=old_is_fixed)
        # G = A/B, so G_new·B_new/B_old is the new area on the old score's scale.
        factor = _factor_if_regrouped(old, new, of_score.se)
        if factor is not None:
            test = _change(old, new, "area", factor, old_is_fixed=old_is_fixed)
        usual.append(test)
        milder.append(max(test, of_score, key=lambda change: change.p_value))

    deciding = []
    for first, second in zip(_with_holm(usual, level), _with_holm(milder, level), strict=True):
        deciding.append(second.change if second.passed and not first.passed else first.change)
    return [
        verdict._replace(is_disputed=verdict.change != test)
        for verdict, test in zip(_with_holm(deciding, level), usual, strict=True)
    ]


def _change(
    old: Estimate, new: Estimate, tested: Tested, scale: float, *, old_is_fixed: bool
) -> Change:
    difference = rounded(scale * new.gini - old.gini)
    is_drop = difference < 0

    def span(z: float) -> float:
        of_old = 0.0 if old_is_fixed else _reach(old, z, downwards=is_drop)
        return math.hypot(of_old, scale * _reach(new, z, downwards=not is_drop))

    z = solve(span, abs(difference), highest=LARGEST_Z) if difference else 0.0
    return Change(
        change=rounded(new.gini - old.gini),
        tested=tested,
        change_tested=difference,
        se=rounded(math.hypot(0.0 if old_is_fixed else old.se or 0.0, new.se or 0.0)),
        p_value=rounded(lower_tail(math.copysign(z, difference), 1)),
    )


def _reach(estimate: Estimate, z: float, *, downwards: bool) -> float:
    """Returns how far the interval reaches from the score. With no jackknife, it is G ± z·se."""
    if estimate.jackknife is None:
        return z * (estimate.se or 0.0)
    low, high = score_interval_at(estimate.gini, Jackknife(*estimate.jackknife), z)
    return estimate.gini - low if downwards else high - estimate.gini


def _with_holm(changes: Sequence[Change], level: float) -> list[DropVerdict]:
    verdicts = []
    for change, p_holm in zip(changes, holm([each.p_value for each in changes]), strict=True):
        passed = is_no_clear_drop(change.change_tested, p_holm, level)
        verdicts.append(DropVerdict(change, p_holm, passed, is_disputed=False))
    return verdicts


def _factor_if_regrouped(old: Estimate, new: Estimate, se: float) -> float | None:
    """Returns B_new/B_old if one side's rows are so much coarser that it would sway the test.

    Pooling rows with equal predictions leaves the area A as it is, but shrinks the Lorenz area B.
    """
    before, after = old.granularity, new.granularity
    if before is None or after is None or (before.is_two_valued and after.is_two_valued):
        return None
    finer, coarser = sorted((before, after), key=lambda side: side.mean_weight)
    if coarser.mean_weight <= _COARSER_ABOVE * finer.mean_weight:
        return None
    if coarser.lorenz_area >= finer.lorenz_area:
        return None
    # An unchanged area would move the score by this much.
    shift = old.gini * (before.lorenz_area / after.lorenz_area - 1)
    if abs(shift) <= se / 2:
        return None
    return after.lorenz_area / before.lorenz_area


def granularity_notice(what_differs: str) -> Notice:
    """The note for scores whose area was tested. `what_differs` names the rows of both sides."""
    return Notice(
        Code.GRANULARITY,
        f"{what_differs} differ in granularity, as a quarter's exposures do from a year's, or "
        "policies from tariff cells. Their Gini scores do not compare, so the test is of the area "
        "under the curve, which does not depend on it. To compare the scores, bring both to the "
        "same granularity.",
    )


def disputed_notice(where: str, effect: Effect) -> Notice:
    """The doubt for a disputed verdict. `where` names the models and the rows."""
    return Notice(
        Code.GRANULARITY,
        f"For {where}, the score has not dropped significantly, but the area under the curve "
        "has. The score is right if only the amounts have grown, and hides a drop if the rows are "
        "now coarser, as tariff cells are than policies. In that case, bring both sides to the "
        "same granularity.",
        effect,
    )
