"""Sums over a sample of the rows, from which the advice tells what the columns hold."""

import math
from typing import Any

import polars as pl

from gini_cli.columns.selection import OBS, RESPONSE, WEIGHT, Model
from gini_cli.engines.local.dataset import Dataset
from gini_cli.engines.local.precision import printing_error
from gini_cli.engines.protocol import ColumnStats, GroupedDataStats, SampleStats

_WHOLE = 1e-12
_Y, _W = pl.col(OBS), pl.col(WEIGHT)


def sample_stats(dataset: Dataset) -> SampleStats:
    """On series, each step of which costs a fiftieth of a query. A metric runs this every round."""
    sample, models = dataset.sample, dataset.loaded.models
    values = {m: sample[m.column].cast(pl.Float64) for m in (RESPONSE, *models)}
    weight, obs = sample[WEIGHT], values[RESPONSE]
    log_weight = _log(weight)
    return SampleStats(
        rows=sample.height,
        columns={model: _shape(each, weight, log_weight) for model, each in values.items()},
        is_two_valued=((obs == obs.min()) | (obs == obs.max())).all(),
        whole_weights=_is_whole(weight),
        unit_weights=weight.min() == weight.max() == 1,
        log_weight=_number(log_weight.mean()),
        log_weight_by_weight=_number(weight.dot(log_weight)) / (_number(weight.sum()) or math.nan),
        log_weight_variance=_number(log_weight.var()),
    )


def _shape(values: pl.Series, weight: pl.Series, log_weight: pl.Series) -> ColumnStats:
    is_positive = (values > 0.0) & (values < math.inf)
    x, y = log_weight.filter(is_positive), _log(values.filter(is_positive))
    mean, totals = _number(x.mean()), values * weight
    return ColumnStats(
        lowest=_number(values.min()),
        highest=_number(values.max()),
        is_whole=_is_whole(values),
        is_whole_as_total=_is_whole(totals),
        as_total=_number(values.sum()),
        as_rate=_number(totals.sum()),
        as_rate_of_rate=_number(totals.dot(weight)),
        positives=x.len(),
        log_weight=mean,
        log_weight_variance=_number(x.var()),
        log_value_variance=_number(y.var()),
        covariance=_number((x - mean).dot(y)) / (x.len() - 1) if x.len() > 1 else math.nan,
    )


def grouped_data_stats(dataset: Dataset, model: Model) -> GroupedDataStats:
    """The response is the events themselves where it is above 1, and otherwise their rate."""
    sample = dataset.sample
    is_rate = sample.select(_Y.max() <= 1).item()
    rate = _Y if is_rate else _Y / _W
    events = rate * _W
    slack = _W * printing_error(sample.lazy(), OBS) + 1e-9 * events
    step, mean = rate.diff() ** 2, (rate + rate.shift()) / 2
    binomial = mean * (1 - mean) * (1 / _W + 1 / _W.shift())
    order = [OBS] if model is RESPONSE else [model.column, OBS]
    found = sample.sort(*order[:1], WEIGHT, pl.col(OBS).hash()).select(
        events_fit=(rate.is_between(0, 1) & ((events - events.round()).abs() <= slack)).all(),
        several=(events.round() >= 2).mean(),
        dispersion=(step / binomial).fill_nan(None).median(),
        roughness=step.mean() / 2 / rate.var(),
        predictions=pl.col(order[0]).n_unique(),
        combinations=pl.struct(order).n_unique(),
    )
    return GroupedDataStats(**_nan_for_null(found.row(0, named=True)))


def _log(values: pl.Series) -> pl.Series:
    """Class labels and unit weights are one number, whose logarithm is taken once."""
    if values.len() and values.min() == values.max():
        return pl.Series([math.log(values[0])]).new_from_index(0, values.len())
    return values.log()


def _is_whole(values: pl.Series) -> bool:
    ends = (_number(values.min()), _number(values.max()))  # which mostly settle it
    if not all(math.isfinite(v) and abs(v - round(v)) <= _WHOLE * abs(v) for v in ends):
        return False
    if (values == values.cast(pl.Int64, strict=False)).sum() == values.len():
        return True
    error, slack = values - values.round(), values * _WHOLE
    return (error * error <= slack * slack).all()


def _number(value: Any) -> float:
    return math.nan if value is None else float(value)


def _nan_for_null(sums: dict[str, Any]) -> dict[str, Any]:
    return {name: math.nan if value is None else value for name, value in sums.items()}
