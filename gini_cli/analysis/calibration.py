"""Calibration, to which the Gini score is blind: mean deviance, and actual over expected."""

from typing import NamedTuple

from gini_cli.engines.protocol import Bounds, Engine
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.options import tweedie_power


class _Domain(NamedTuple):
    bounds: Bounds
    wording: str


def check_domains(engine: Engine, family: str) -> None:
    """Fails, before any sort, if some value has no deviance in this family."""
    models = engine.intake.models
    for model in models:
        if model.reversed or model.graded:
            kind = "a reversed score" if model.reversed else "a grade"
            raise GiniError(
                f"--deviance needs predicted means, but {quoted(model.name)} is {kind}. "
                "Leave out that model or --deviance."
            )
    response, prediction = _domains(tweedie_power(family))
    for column in (None, *models):
        domain = response if column is None else prediction
        if count := engine.count_outside(column, domain.bounds):
            name = engine.intake.options.obs if column is None else column.name
            raise GiniError(
                f"--deviance {family} needs {quoted(name)} to be {domain.wording}, which fails "
                f"in {counted(count, 'row')}. Choose another family, or correct the data."
            )


def _domains(power: float | None) -> tuple[_Domain, _Domain]:
    """Those of the response and of a prediction."""
    if power is None:
        return (
            _Domain(Bounds(0, 1, "both"), "from 0 to 1"),
            _Domain(Bounds(0, 1), "strictly between 0 and 1"),
        )
    response = finite = _Domain(Bounds(), "finite")
    if power >= 2:
        response = _Domain(Bounds(0), "positive")
    elif power >= 1:
        response = _Domain(Bounds(0, closed="left"), "at least 0")
    return response, finite if power == 0 else _Domain(Bounds(0), "positive and finite")
