"""The mean deviance, which sees the level of the predictions where the Gini score is blind to it.

The unit deviances stand here once, as the SQL text that every engine runs. A family is given by
its Tweedie power, or by None for Bernoulli.
"""

import math
from typing import NamedTuple

from gini_cli.analysis.summary import advice_for_labels
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.options import tweedie_power
from gini_cli.phrasing import flag, switch
from gini_cli.score.protocol import Engine, Grouping
from gini_cli.score.terms import OBS, count_where, number, prediction, square, weighted_sum

_INFINITY = number(math.inf)


class Domain(NamedTuple):
    """The values that a column may have."""

    wording: str
    condition: str  # SQL text, with {0} for the value

    def excludes(self, model: Model, factor: float | None = None) -> str:
        """Returns the condition that the model's value, times any factor, is outside the domain."""
        return f"NOT ({self.condition.format(_scaled(model, factor))})"


POSITIVE = Domain("positive and finite", "{0} > 0 AND {0} < " + _INFINITY)
_NOT_NEGATIVE = Domain("at least 0 and finite", "{0} >= 0 AND {0} < " + _INFINITY)
_FINITE = Domain("finite", "ABS({0}) < " + _INFINITY)
_PROBABILITY = Domain("from 0 to 1", "{0} >= 0 AND {0} <= 1")


def check_domains(engine: Engine, family: str, *, rebase: bool) -> None:
    """Raises GiniError, before any sort, if some value has no deviance in this family."""
    models = engine.loaded.models
    for model in models:
        if model.reversed or model.graded:
            kind = "a reversed score" if model.reversed else "a grade"
            raise GiniError(
                f"{flag('--deviance')} needs predicted means, but {quoted(model.name)} is {kind}.",
                f"Leave out that model or {flag('--deviance')}.",
            )

    of_response, of_predictions = _domains(tweedie_power(family))
    domains = {RESPONSE: of_response} | dict.fromkeys(models, of_predictions)
    factors = {model: rebasing_factor(engine, model) for model in models} if rebase else {}
    terms = {
        model.column: count_where(domain.excludes(model, factors.get(model)))
        for model, domain in domains.items()
    }
    [rows_outside] = engine.whole.sums(terms)
    for model, domain in domains.items():
        count = rows_outside[model.column]
        if count:
            name = engine.loaded.options.obs if model is RESPONSE else model.name
            remedy = advice_for_labels(engine) if model is RESPONSE else None
            rebased = ""
            if model in factors:
                rebased = f" after {switch('--rebase')} multiplies it by {factors[model]:.4g}"
                remedy = (
                    f"Choose another family, correct the data, or leave {switch('--rebase')} out."
                )
            raise GiniError(
                f"{flag('--deviance', family)} needs {quoted(name)} to be {domain.wording}, which "
                f"fails in {counted(count, 'row')}{rebased}.",
                remedy or "Choose another family, or correct the data.",
            )


def rebasing_factor(engine: Engine, model: Model) -> float:
    """Returns the factor that makes the model's total the observed one, on the whole portfolio."""
    totals = engine.whole.totals[0]
    [sums] = engine.whole.sums({"expected": weighted_sum(prediction(model))})
    mean_pred: float = sums["expected"] / totals.weight
    if not 0 < mean_pred < math.inf or not totals.is_positive:
        name = model.name if totals.is_positive else engine.loaded.options.obs
        raise GiniError(
            f"{switch('--rebase')} needs a positive and finite total, which {quoted(name)} does "
            "not have.",
            f"Correct the data, or leave {switch('--rebase')} out.",
        )
    return totals.mean_obs / mean_pred


def _scaled(model: Model, factor: float | None) -> str:
    return prediction(model) if factor is None else f"({prediction(model)} * {number(factor)})"


def mean_deviances(
    grouping: Grouping, model: Model, family: str, factor: float | None
) -> list[tuple[float, float]]:
    """Returns each group's mean deviance and mean prediction. `check_domains` must have passed.

    Both are of the predictions times the factor, if there is one. A prediction on the edge of its
    domain is certain of the response. It costs nothing if it came true. If it did not, the deviance
    is infinite, and this raises GiniError.
    """
    power = tweedie_power(family)
    y, p = OBS, _scaled(model, factor)
    terms = {"deviance": weighted_sum(_unit_deviance(y, p, power)), "expected": weighted_sum(p)}
    is_certain = _is_certain(p, power)
    if is_certain is not None:
        terms["impossible"] = count_where(f"{y} <> {p} AND ({is_certain})")
    found = grouping.sums(terms)

    impossible = sum(sums.values.get("impossible", 0) for sums in found)
    if impossible:
        raise GiniError(
            f"The {family} deviance of {quoted(model.name)} is infinite: in "
            f"{counted(impossible, 'row')} it gives no chance to what happened.",
            f"Keep its predictions off the edge of their range, or leave {flag('--deviance')} out.",
        )
    return [
        (sums["deviance"] / totals.weight, sums["expected"] / totals.weight)
        for sums, totals in zip(found, grouping.totals, strict=True)
    ]


def _domains(power: float | None) -> tuple[Domain, Domain]:
    """Returns the domains of the response and of a prediction."""
    if power is None:
        return _PROBABILITY, _PROBABILITY
    if power < 0:
        return _FINITE, POSITIVE
    if power == 0:
        return _FINITE, _FINITE
    if power < 2:
        return _NOT_NEGATIVE, _NOT_NEGATIVE
    return POSITIVE, POSITIVE


def _is_certain(p: str, power: float | None) -> str | None:
    """Returns the condition that p is on the edge of its domain, or None if it cannot be."""
    if power is None:
        return f"{p} = 0 OR {p} = 1"
    if 1 <= power < 2:
        return f"{p} = 0"
    return None


def _unit_deviance(y: str, p: str, power: float | None) -> str:
    """Returns the deviance of one row. It is 0 where it would be infinite, which is counted apart.

    Where y = p the formulas give 0 only within rounding, and at the edge they would divide by 0.
    """
    if power == 0:
        return square(f"{y} - {p}")
    is_zero = f"{y} = {p}"
    is_certain = _is_certain(p, power)
    if is_certain is not None:
        is_zero += f" OR {is_certain}"
    return f"CASE WHEN {is_zero} THEN 0 ELSE 2 * ({_half_deviance(y, p, power)}) END"


def _half_deviance(y: str, p: str, power: float | None) -> str:
    if power is None:  # Bernoulli
        return f"{_x_log_ratio(y, p)} + {_x_log_ratio(f'(1 - {y})', f'(1 - {p})')}"
    if power == 1:  # Poisson
        return f"{_x_log_ratio(y, p)} - {y} + {p}"
    if power == 2:  # gamma
        return f"LN({p} / {y}) + {y} / {p} - 1"
    # Tweedie, with a = 1 − power and b = 2 − power: max(y, 0)ᵇ/(a·b) − y·pᵃ/a + pᵇ/b
    a, b, ab = number(1 - power), number(2 - power), number((1 - power) * (2 - power))
    return (
        f"POWER(GREATEST({y}, 0), {b}) / {ab} - {y} * POWER({p}, {a}) / {a} + POWER({p}, {b}) / {b}"
    )


def _x_log_ratio(x: str, mean: str) -> str:
    """Returns x·ln(x/mean), whose limit at x = 0 is 0."""
    return f"CASE WHEN {x} > 0 THEN {x} * LN({x} / {mean}) ELSE 0 END"
