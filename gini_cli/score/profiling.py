"""What the warnings about the input are based on, in Polars: a sample, and the largest claims."""

import math
from typing import Any

import polars as pl

from gini_cli.columns.selection import OBS, RESPONSE, WEIGHT, Model
from gini_cli.prepare.dataset import Dataset
from gini_cli.prepare.pipeline import printing_error
from gini_cli.prepare.rows import FrameRows, expression
from gini_cli.score.protocol import (
    ABOUT_ONE,
    EVENTS_TOLERANCE,
    FEW_VALUES,
    TAIL_ROWS,
    WHOLE_TOLERANCE,
    ColumnStats,
    GroupedDataStats,
    LargeRow,
    SampleStats,
    Tail,
)

_FIRST_ROWS = 1000  # most responses with many values show them in so few rows


def sample_stats(dataset: Dataset) -> SampleStats:
    """Describes the sample's weights, response and predictions.

    A training metric runs this in every round, so it works on series: a step on a series costs a
    fiftieth of a query.
    """
    sample = dataset.sample
    obs, weight = sample[OBS], sample[WEIGHT]
    log_weight = _log(weight)
    columns = {}
    for model in (RESPONSE, *dataset.loaded.models):
        columns[model] = _column_stats(sample[model.column].cast(pl.Float64), weight, log_weight)
    total_weight = _float_or_nan(weight.sum()) or math.nan  # an empty sample has no mean
    is_two_valued = ((obs == obs.min()) | (obs == obs.max())).all()
    return SampleStats(
        rows=sample.height,
        columns=columns,
        is_two_valued=is_two_valued,
        has_many_values=not is_two_valued and _has_many_values(obs),
        whole_weights=_is_whole(weight),
        unit_weights=weight.min() == weight.max() == 1,
        heavy_share=_float_or_nan((weight > ABOUT_ONE).mean()),
        log_weight=_float_or_nan(log_weight.mean()),
        log_weight_by_weight=_float_or_nan(weight.dot(log_weight)) / total_weight,
        log_weight_variance=_float_or_nan(log_weight.var()),
    )


def _has_many_values(obs: pl.Series) -> bool:
    return obs.head(_FIRST_ROWS).n_unique() > FEW_VALUES or obs.n_unique() > FEW_VALUES


def _column_stats(values: pl.Series, weight: pl.Series, log_weight: pl.Series) -> ColumnStats:
    amounts = values * weight
    is_positive = (values > 0.0) & (values < math.inf)
    log_weights = log_weight.filter(is_positive)
    log_values = _log(values.filter(is_positive))
    positives = log_values.len()
    mean_log_weight = _float_or_nan(log_weights.mean())
    covariance = math.nan
    if positives > 1:
        products = (log_weights - mean_log_weight).dot(log_values)
        covariance = _float_or_nan(products) / (positives - 1)
    return ColumnStats(
        lowest=_float_or_nan(values.min()),
        highest=_float_or_nan(values.max()),
        is_whole=_is_whole(values),
        is_whole_as_total=_is_whole(amounts),
        lowest_total=_float_or_nan(amounts.min()),
        highest_total=_float_or_nan(amounts.max()),
        as_total=_float_or_nan(values.sum()),
        as_rate=_float_or_nan(amounts.sum()),
        as_rate_of_rate=_float_or_nan(amounts.dot(weight)),
        positives=positives,
        log_weight=mean_log_weight,
        log_weight_variance=_float_or_nan(log_weights.var()),
        log_value_variance=_float_or_nan(log_values.var()),
        covariance=covariance,
    )


def grouped_data_stats(dataset: Dataset, model: Model) -> GroupedDataStats:
    """Describes the sample in the model's order, as if each row were a group of w trials."""
    sample = dataset.sample
    obs, weight = pl.col(OBS), pl.col(WEIGHT)
    is_rate = sample.select(obs.max() <= 1).item()
    rate = obs if is_rate else obs / weight
    events = rate * weight
    error = expression(printing_error(FrameRows(sample.lazy()), OBS))
    tolerance = weight * error + EVENTS_TOLERANCE * events
    events_are_whole = (events - events.round()).abs() <= tolerance

    squared_step = rate.diff() ** 2
    mean_rate = (rate + rate.shift()) / 2
    binomial_variance = mean_rate * (1 - mean_rate) * (1 / weight + 1 / weight.shift())
    # The hash shuffles equal lines, whose rates could otherwise be in order and so look smooth.
    in_order = sample.sort(model.column, WEIGHT, obs.hash())
    found = in_order.select(
        events_fit=(rate.is_between(0, 1) & events_are_whole).all(),
        several=(events.round() >= 2).mean(),
        dispersion=(squared_step / binomial_variance).fill_nan(None).median(),
        roughness=squared_step.mean() / 2 / rate.var(),
        predictions=pl.col(model.column).n_unique(),
        combinations=pl.struct(prediction=model.column, response=OBS).n_unique(),
    ).row(0, named=True)
    for name in ("several", "dispersion", "roughness"):
        found[name] = _float_or_nan(found[name])
    return GroupedDataStats(**found)


def tail(dataset: Dataset) -> Tail:
    """Returns the rows with the largest amounts, of all the rows."""
    obs, weight = pl.col(OBS), pl.col(WEIGHT)
    claims = dataset.frame.filter(obs > 0)
    if dataset.loaded.options.counts:
        claims = claims.select(amount=obs, obs=obs, copies=weight)
    else:
        claims = claims.select(amount=weight * obs, obs=obs, copies=pl.lit(1.0))
    count, largest = pl.collect_all(
        [claims.select(pl.col("copies").sum()), claims.top_k(TAIL_ROWS, by=["amount", "obs"])]
    )
    return Tail(count.item(), sorted(map(LargeRow._make, largest.rows()), reverse=True))


def _log(values: pl.Series) -> pl.Series:
    """Returns the logarithms. Class labels and unit weights are all equal, and need just one."""
    if values.len() and values.min() == values.max():
        return pl.Series([math.log(values[0])]).new_from_index(0, values.len())
    return values.log()


def _is_whole(values: pl.Series) -> bool:
    """Tells whether every value is a whole number, within rounding. Cheap tests come first."""
    for end in (_float_or_nan(values.min()), _float_or_nan(values.max())):
        if not math.isfinite(end) or abs(end - round(end)) > WHOLE_TOLERANCE * abs(end):
            return False
    if (values == values.cast(pl.Int64, strict=False)).sum() == values.len():
        return True
    error, tolerance = values - values.round(), values * WHOLE_TOLERANCE
    return (error * error <= tolerance * tolerance).all()


def _float_or_nan(value: Any) -> float:
    return math.nan if value is None else float(value)
