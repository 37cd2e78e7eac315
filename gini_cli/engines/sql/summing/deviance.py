"""The unit deviances, as SQL."""

from gini_cli.columns.selection import OBS, Model
from gini_cli.engines.protocol import Calibration
from gini_cli.engines.sql.dataset import as_float
from gini_cli.engines.sql.summing.portfolio import Portfolio, W
from gini_cli.engines.sql.text import ZERO, count_if, double, flushed, total


def calibration(portfolio: Portfolio, model: Model, power: float | None) -> list[Calibration]:
    y, p = OBS, as_float(model)
    edge = "1 = 0"
    if power is None or power >= 1:
        edge = f"{p} = 0 OR {p} = 1" if power is None else f"{p} = 0"
    deviance = f"CASE WHEN {y} = {p} OR {edge} THEN {ZERO} ELSE {_unit_deviance(y, p, power)} END"
    sums = portfolio.aggregate(
        portfolio.rows.with_columns(deviance=deviance).materialized(),
        deviance=total(f"{W} * {flushed('deviance', 1e-200)}"),
        expected=total(f"{W} * {flushed(p, 1e-200)}"),
        impossible=count_if(f"{y} <> {p} AND ({edge})"),
    )
    return [
        Calibration(
            group["deviance"] / totals.weight,
            group["expected"] / totals.weight,
            group["impossible"],
        )
        for group, totals in zip(sums, portfolio.totals, strict=True)
    ]


def _unit_deviance(y: str, p: str, power: float | None) -> str:
    if power is None:
        return f"2 * ({_x_log_ratio(y, p)} + {_x_log_ratio(f'(1 - {y})', f'(1 - {p})')})"
    if power == 0:
        return f"POWER({flushed(f'{y} - {p}', 1e-150)}, 2)"
    if power == 1:
        return f"2 * ({_x_log_ratio(y, p)} - {y} + {p})"
    if power == 2:
        return f"2 * (LN({p} / {y}) + {y} / {p} - 1)"
    one, two = double(1 - power), double(2 - power)
    own = f"POWER(GREATEST({y}, 0), {two}) / ({one} * {two})"
    return f"2 * ({own} - {y} * POWER({p}, {one}) / {one} + POWER({p}, {two}) / {two})"


def _x_log_ratio(x: str, mean: str) -> str:
    return f"CASE WHEN {x} > 0 THEN {x} * LN({x} / {mean}) ELSE {ZERO} END"
