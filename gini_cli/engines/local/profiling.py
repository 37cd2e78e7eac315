"""Sums over a sample of the rows, from which the advice tells what the columns hold."""

import math
from typing import Any

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Model
from gini_cli.engines.local.dataset import Dataset, as_float
from gini_cli.engines.local.formulas import printing_error
from gini_cli.engines.protocol import Lines, Profile, Shape

_Y, _W = pl.col(OBS), pl.col(WEIGHT)


def profile(dataset: Dataset) -> Profile:
    sample, models = dataset.sample, dataset.intake.models
    log_weight = pl.col("log weight")
    columns = {model: as_float(model) if model else _Y for model in (None, *models)}
    rows = sample.lazy().with_columns(_W.log().alias("log weight"))
    weights = rows.select(
        is_two_valued=((_Y.min() == _Y) | (_Y.max() == _Y)).all(),
        whole_weights=_is_whole(_W).all(),
        unit_weights=(_W == 1).all(),
        log_weight=log_weight.mean(),
        log_weight_by_weight=(_W * log_weight).sum() / _W.sum(),
        log_weight_variance=log_weight.var(),
    )
    shapes = [_shape(rows, values) for values in columns.values()]
    first, *others = (frame.row(0, named=True) for frame in pl.collect_all([weights, *shapes]))
    found = (Shape(**_nan_for_null(each)) for each in others)
    return Profile(sample.height, dict(zip(columns, found, strict=True)), **_nan_for_null(first))


def _shape(rows: pl.LazyFrame, values: pl.Expr) -> pl.LazyFrame:
    v, x, y = pl.col("v"), pl.col("x"), pl.col("y")
    is_positive = (v > 0) & v.is_finite()
    rows = rows.select(WEIGHT, "log weight", v=values)
    rows = rows.with_columns(x=pl.when(is_positive).then("log weight"))
    return rows.with_columns(y=pl.when(is_positive).then(v.log())).select(
        lowest=v.min(),
        highest=v.max(),
        is_whole=_is_whole(v).all(),
        is_whole_as_total=_is_whole(v * _W).all(),
        as_total=v.sum(),
        as_rate=(v * _W).sum(),
        as_rate_of_rate=(v * _W * _W).sum(),
        positives=x.count(),
        log_weight=x.mean(),
        log_weight_variance=x.var(),
        log_value_variance=y.var(),
        covariance=pl.cov(x, y),
    )


def lines(dataset: Dataset, model: Model | None) -> Lines:
    """The response is the events themselves where it is above 1, and otherwise their rate."""
    sample = dataset.sample
    is_rate = sample.select(_Y.max() <= 1).item()
    rate = _Y if is_rate else _Y / _W
    events = rate * _W
    slack = _W * printing_error(sample.lazy(), OBS) + 1e-9 * events
    step, mean = rate.diff() ** 2, (rate + rate.shift()) / 2
    binomial = mean * (1 - mean) * (1 / _W + 1 / _W.shift())
    order = [OBS] if model is None else [model.column, OBS]
    found = sample.sort(*order[:1], WEIGHT, pl.col(OBS).hash()).select(
        events_fit=(rate.is_between(0, 1) & ((events - events.round()).abs() <= slack)).all(),
        several=(events.round() >= 2).mean(),
        dispersion=(step / binomial).fill_nan(None).median(),
        roughness=step.mean() / 2 / rate.var(),
        predictions=pl.col(order[0]).n_unique(),
        combinations=pl.struct(order).n_unique(),
    )
    return Lines(**_nan_for_null(found.row(0, named=True)))


def _is_whole(values: pl.Expr) -> pl.Expr:
    return (values - values.round()).abs() <= 1e-12 * values.abs()


def _nan_for_null(sums: dict[str, Any]) -> dict[str, Any]:
    return {name: math.nan if value is None else value for name, value in sums.items()}
