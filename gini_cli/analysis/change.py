"""Has a score dropped from one sample to another? The one test of `drift` and `trend`.

The samples are independent. A score's interval reaches below(z) under it and above(z) over it, at
the normal quantile z. For a drop d, the test finds the z at which the two intervals together just
span it, as Zou and Donner's (2008) MOVER does:

    d = √(below_old(z)² + above_new(z)²)        and then p = 1 − Φ(z)

A rise swaps below and above, and has p = Φ(z). Tests that one gate makes together get Holm's
correction. docs/simulations.md has its false alarms.
"""

import math
from collections.abc import Callable, Sequence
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
from gini_cli.results import ModelScore, Segment
from gini_cli.results.monitoring import ModelDrift, Tested
from gini_cli.results.saved import Estimate, Granularity

_WHOLE_RANGE = (-1, 1)
# One side's rows are coarser if they weigh more than this many times the other's, on average.
_COARSER_ABOVE = 1.25


class Change(NamedTuple):
    change: float  # G_new − G_old
    tested: Tested
    change_tested: float  # the same, but with G_new rescaled if the area was tested
    se: float  # √(se_old² + se_new²)
    p_value: float


class DropTests(NamedTuple):
    """The tests of one model's change."""

    of_score: Change
    of_area: Change | None  # only if the rows differ in granularity


class DropVerdict(NamedTuple):
    change: Change  # the test that decides
    p_holm: float
    passed: bool
    is_disputed: bool  # the area has dropped significantly, but the score has not


class _Reach(NamedTuple):
    below: float
    above: float


def estimate_of(score: ModelScore, rows: Segment, *, counts: bool) -> Estimate | None:
    """Returns what the test needs of a score on these rows, or None if there is no score."""
    if score.gini is None:
        return None
    return Estimate(
        gini=score.gini,
        se=score.se,
        interval=(score.ci_low, score.ci_high),
        se_jackknife=score.se_jackknife,
        degrees_of_freedom=score.degrees_of_freedom,
        leverage=score.leverage,
        granularity=Granularity.of(
            rows.rows,
            rows.total_weight,
            rows.lorenz_area,
            is_two_valued=score.auc is not None,
            counts=counts,
        ),
    )


def can_be_judged(estimate: Estimate) -> bool:
    """Returns False if the score rests on so little that its interval is the whole range."""
    return estimate.se is not None and estimate.interval != _WHOLE_RANGE


def compare(old: Estimate, new: Estimate, *, old_is_fixed: bool = False) -> DropTests:
    """Tests one-sidedly whether the score has dropped. A fixed old score has no error."""
    old_se = 0.0 if old_is_fixed else old.se
    se = rounded(math.hypot(old_se or 0.0, new.se or 0.0))

    def test(tested: Tested, scale: float) -> Change:
        change_tested = rounded(scale * new.gini - old.gini)

        def span(z: float) -> float:
            old_reach = _Reach(0.0, 0.0) if old_is_fixed else _reach(old, z)
            new_reach = _reach(new, z)
            if change_tested < 0:
                return math.hypot(old_reach.below, scale * new_reach.above)
            return math.hypot(old_reach.above, scale * new_reach.below)

        p_value = _p_value(change_tested, span)
        return Change(rounded(new.gini - old.gini), tested, change_tested, se, p_value)

    # G = A/B, so G_new·B_new/B_old is the new area on the old score's scale.
    factor = _factor_if_regrouped(old, new, se)
    return DropTests(test("gini", 1.0), None if factor is None else test("area", factor))


def judge(comparisons: Sequence[DropTests], level: float) -> list[DropVerdict]:
    """Judges several changes together, with Holm's correction.

    The area may excuse a drop of the score, but never makes one: larger amounts at a higher level
    look like coarser rows too. Where only the area fails, the score decides.
    """
    usual = [each.of_area or each.of_score for each in comparisons]
    milder = [
        max(test, each.of_score, key=lambda change: change.p_value)
        for test, each in zip(usual, comparisons, strict=True)
    ]
    deciding = []
    for first, second in zip(_with_holm(usual, level), _with_holm(milder, level), strict=True):
        deciding.append(second.change if second.passed and not first.passed else first.change)
    return [
        verdict._replace(is_disputed=verdict.change != test)
        for verdict, test in zip(_with_holm(deciding, level), usual, strict=True)
    ]


def as_drift(name: str, old: Estimate, new: Estimate, verdict: DropVerdict) -> ModelDrift:
    """Returns a verdict as the result of drift has it."""
    return ModelDrift(
        name=name,
        gini_old=old.gini,
        gini_new=new.gini,
        passed=verdict.passed,
        p_holm=verdict.p_holm,
        **verdict.change._asdict(),
    )


def granularity_notice(what_differs: str) -> Notice:
    """The note for scores whose area was tested. `what_differs` names the rows of both sides."""
    return Notice(
        Code.GRANULARITY,
        f"{what_differs} differ in granularity, as a quarter's exposures do from a year's, or "
        "policies from tariff cells. Their Gini scores do not compare, so the test is of the area "
        "under the curve, which does not depend on it. To compare the scores, bring both to the "
        "same granularity.",
    )


def disputed_notice(subject: str, effect: Effect) -> Notice:
    """The doubt for a disputed verdict. `subject` names the models and the rows."""
    return Notice(
        Code.GRANULARITY,
        f"For {subject}, the score has not dropped significantly, but the area under the curve "
        "has. The score is right if only the amounts have grown, and hides a drop if the rows are "
        "now coarser, as tariff cells are than policies. In that case, bring both sides to the "
        "same granularity.",
        effect,
    )


def _with_holm(changes: Sequence[Change], level: float) -> list[DropVerdict]:
    verdicts = []
    for change, p_holm in zip(changes, holm([each.p_value for each in changes]), strict=True):
        passed = is_no_clear_drop(change.change_tested, p_holm, level)
        verdicts.append(DropVerdict(change, p_holm, passed, is_disputed=False))
    return verdicts


def _p_value(change: float, span: Callable[[float], float]) -> float:
    z = 0.0
    if change != 0:
        z = solve(span, abs(change), highest=LARGEST_Z)
    return rounded(lower_tail(math.copysign(z, change), 1))


def _reach(estimate: Estimate, z: float) -> _Reach:
    se, nu, leverage = estimate.se_jackknife, estimate.degrees_of_freedom, estimate.leverage
    if se is None or nu is None or leverage is None:  # it was saved by 0.2.0 or earlier
        margin = z * (estimate.se or 0.0)
        return _Reach(margin, margin)
    low, high = score_interval_at(estimate.gini, Jackknife(se, nu, leverage), z)
    return _Reach(estimate.gini - low, high - estimate.gini)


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
