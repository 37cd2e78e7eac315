"""The unit deviances, as Polars expressions."""

import polars as pl

from gini_cli.columns.selection import OBS, Model
from gini_cli.engines.local.dataset import as_float
from gini_cli.engines.local.summing.portfolio import Portfolio, W
from gini_cli.engines.protocol import Calibration


def calibration(portfolio: Portfolio, model: Model, power: float | None) -> list[Calibration]:
    y, p, w = pl.col(OBS), as_float(model), pl.col(W)
    impossible = pl.lit(False)
    if power is None or power >= 1:
        impossible = (y != p) & ((p == 0) | ((p == 1) & (power is None)))
    deviance = pl.when(y == p).then(0.0).otherwise(w * _unit_deviance(y, p, power))
    sums = portfolio.sums(portfolio.rows, deviance=deviance, expected=w * p, impossible=impossible)
    return [
        Calibration(
            group["deviance"] / totals.weight,
            group["expected"] / totals.weight,
            int(group["impossible"]),
        )
        for group, totals in zip(sums, portfolio.totals, strict=True)
    ]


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
