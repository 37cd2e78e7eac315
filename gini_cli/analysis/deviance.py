"""Calibration, to which the Gini score is blind: mean deviance, and actual over expected."""

from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.engines.protocol import Bounds, Calibration, Engine
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.options import tweedie_power


class _Domain(NamedTuple):
    bounds: Bounds
    wording: str


def check_domains(engine: Engine, family: str) -> None:
    """Fails, before any sort, if some value has no deviance in this family."""
    models = engine.loaded.models
    for model in models:
        if model.reversed or model.graded:
            kind = "a reversed score" if model.reversed else "a grade"
            raise GiniError(
                f"--deviance needs predicted means, but {quoted(model.name)} is {kind}. "
                "Leave out that model or --deviance."
            )
    response, prediction = _domains(tweedie_power(family))
    for column in (RESPONSE, *models):
        domain = response if column is RESPONSE else prediction
        if count := engine.count_outside(column, domain.bounds):
            name = engine.loaded.options.obs if column is RESPONSE else column.name
            raise GiniError(
                f"--deviance {family} needs {quoted(name)} to be {domain.wording}, which fails "
                f"in {counted(count, 'row')}. Choose another family, or correct the data."
            )


def check_possible(fits: Sequence[Calibration], model: Model, family: str) -> None:
    """A prediction on the edge of its domain is fine, as long as it came true."""
    if count := sum(fit.impossible for fit in fits):
        raise GiniError(
            f"The {family} deviance of {quoted(model.name)} is infinite: in "
            f"{counted(count, 'row')} it gives no chance to what happened. Keep its predictions "
            "off the edge of their range, or leave --deviance out."
        )


def _domains(power: float | None) -> tuple[_Domain, _Domain]:
    """Those of the response and of a prediction."""
    finite, positive = _Domain(Bounds(), "finite"), _Domain(Bounds(0), "positive and finite")
    if power is None:
        return (_Domain(Bounds(0, 1, "both"), "from 0 to 1"),) * 2
    if 1 <= power < 2:
        return (_Domain(Bounds(0, closed="left"), "at least 0 and finite"),) * 2
    return positive if power >= 2 else finite, finite if power == 0 else positive
