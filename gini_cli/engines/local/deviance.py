"""Calibration, to which the Gini score is blind: mean deviance, and actual over expected."""

from typing import NamedTuple

import polars as pl

from gini_cli.engines.local.dataset import OBS, Model
from gini_cli.engines.local.portfolio import Portfolio, W
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.options import tweedie_power


class Calibration(NamedTuple):
    deviance: float
    actual_to_expected: float | None


class _Domain(NamedTuple):
    holds: pl.Expr
    wording: str


def check_models(models: tuple[Model, ...]) -> None:
    for model in models:
        if model.reversed or model.graded:
            kind = "a reversed score" if model.reversed else "a grade"
            raise GiniError(
                f"--deviance needs predicted means, but {quoted(model.name)} is {kind}. "
                "Leave out that model or --deviance."
            )


def calibration(portfolio: Portfolio, model: Model, family: str) -> list[Calibration]:
    """Σw·d(y, p) / Σw, with the family's unit deviance d, and Σw·y / Σw·p, for each group."""
    power = tweedie_power(family)
    y, p, w = pl.col(OBS), pl.col(model.column).cast(pl.Float64), pl.col(W)
    response, prediction = _domains(y, p, power)
    terms = {
        "deviance": w * _unit_deviance(y, p, power),
        "expected": w * p,
        "bad_response": ~response.holds,
        "bad_prediction": ~prediction.holds,
    }
    sums = portfolio.sums(portfolio.rows, **terms)
    for key, name, domain in (
        ("bad_response", portfolio.dataset.options.obs, response),
        ("bad_prediction", model.name, prediction),
    ):
        if count := int(sum(group[key] for group in sums)):
            raise GiniError(
                f"--deviance {family} needs {quoted(name)} to be {domain.wording}, which fails "
                f"in {counted(count, 'row')}. Choose another family, or correct the data."
            )
    return [
        Calibration(
            group["deviance"] / totals.weight,
            totals.mean_obs * totals.weight / group["expected"] if group["expected"] else None,
        )
        for group, totals in zip(sums, portfolio.totals, strict=True)
    ]


def _domains(y: pl.Expr, p: pl.Expr, power: float | None) -> tuple[_Domain, _Domain]:
    if power is None:
        return (
            _Domain(y.is_between(0, 1), "from 0 to 1"),
            _Domain(p.is_between(0, 1, closed="none"), "strictly between 0 and 1"),
        )
    response = _Domain(y.is_finite(), "finite")
    if power >= 1:
        response = _Domain(y > 0, "positive") if power >= 2 else _Domain(y >= 0, "at least 0")
    if power == 0:
        return response, _Domain(p.is_finite(), "finite")
    return response, _Domain((p > 0) & p.is_finite(), "positive and finite")


def _unit_deviance(y: pl.Expr, p: pl.Expr, power: float | None) -> pl.Expr:
    if power is None:
        return 2 * (_x_log_ratio(y, p) + _x_log_ratio(1 - y, 1 - p))
    if power == 0:
        return (y - p) ** 2
    if power == 1:
        return 2 * (_x_log_ratio(y, p) - y + p)
    if power == 2:
        return 2 * ((p / y).log() + y / p - 1)
    one, two = 1 - power, 2 - power
    return 2 * (y.clip(lower_bound=0) ** two / (one * two) - y * p**one / one + p**two / two)


def _x_log_ratio(x: pl.Expr, mean: pl.Expr) -> pl.Expr:
    return pl.when(x > 0).then(x * (x / mean).log()).otherwise(0.0)
