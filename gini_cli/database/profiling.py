"""What the warnings about the input are based on, in SQL: the columns, and the largest claims."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from gini_cli.columns.selection import OBS, RESPONSE, WEIGHT, Model
from gini_cli.database import buckets
from gini_cli.database.dataset import Dataset
from gini_cli.database.query import Query
from gini_cli.database.ranking import SqlPortfolio
from gini_cli.prepare import sql
from gini_cli.prepare.pipeline import printing_error
from gini_cli.prepare.sql import count_if, double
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
    Totals,
)
from gini_cli.score.terms import SCALED_OBS, W, prediction

_MOST_SAMPLED_ROWS = 70_000
# Between these two, a rate's square and its binomial variance neither underflow nor overflow.
_SMALLEST_RATE, _LARGEST_RATE = 1e-30, 1e30
_SHUFFLING_FACTOR = 1_000_003
_HIGHEST_BIT = 30
_MODELS_PER_STATEMENT = 100  # each takes 14 columns, of the 1,664 that PostgreSQL allows


def sample_stats(dataset: Dataset, totals: Totals) -> SampleStats:
    """Describes the weights, the response and the predictions, from all the rows."""
    models = (RESPONSE, *dataset.loaded.models)
    overall = {
        "rows": "COUNT(*)",
        "is_two_valued": _is_two_valued(totals),
        "whole_weights": _always(_is_whole("w")),
        "unit_weights": _always("w = 1"),
        "heavy_share": count_if(f"w > {double(ABOUT_ONE)}") + f" / {sql.as_double('COUNT(*)')}",
        "log_weight": "AVG(log_w)",
        "log_weight_by_weight": "SUM(w * log_w) / SUM(w)",
        "log_weight_variance": "VAR_SAMP(log_w)",
    }
    found: dict[str, Any] = {}
    aggregates = _with_prefix("overall", overall)
    aggregates["value_bits"] = _bits_of_values(_clamped_column(RESPONSE))
    for start in range(0, len(models), _MODELS_PER_STATEMENT):
        batch = models[start : start + _MODELS_PER_STATEMENT]
        for model in batch:
            aggregates |= _with_prefix(model.column, _column_aggregates(model))
        found |= _nan_for_null(_with_logarithms(dataset.rows, batch).one(**aggregates))
        aggregates = {}

    columns = {}
    for model in models:
        columns[model] = ColumnStats(**_without_prefix(model.column, ColumnStats._fields, found))
    return SampleStats(
        columns=columns,
        has_many_values=int(found["value_bits"]).bit_count() > FEW_VALUES,
        **_without_prefix("overall", overall, found),
    )


def _bits_of_values(column: str) -> str:
    """Returns an aggregate in which each value sets one bit, chosen by a sine as if at random.

    The column has at least as many values as bits are set. COUNT(DISTINCT) would need a sort.
    """
    position = f"FLOOR({_HIGHEST_BIT} * ABS(SIN({column} * {_SHUFFLING_FACTOR})))"
    return f"BIT_OR(CAST(POWER(2, {position}) AS BIGINT))"


def _is_two_valued(totals: Totals) -> str:
    """Returns an aggregate that tells whether the response has at most one value in each half.

    It does not look for the two ends in `totals`, whose last bits may differ in this statement.
    """
    middle = totals.lowest / 2 + totals.highest / 2
    if middle >= totals.highest:  # no double lies between the two
        middle = totals.lowest
    top_of_lower_half = f"MAX(CASE WHEN {OBS} <= {double(middle)} THEN {OBS} END)"
    bottom_of_upper_half = f"MIN(CASE WHEN {OBS} > {double(middle)} THEN {OBS} END)"
    return (
        f"COALESCE({top_of_lower_half} = MIN({OBS}), TRUE) "
        f"AND COALESCE({bottom_of_upper_half} = MAX({OBS}), TRUE)"
    )


def _with_logarithms(rows: Query, models: Iterable[Model]) -> Query:
    """Adds the weight as w and each model's values, all clamped, and their logarithms.

    A value that is not positive and finite has a null for its logarithm.
    """
    clamped = {"w": sql.clamped(WEIGHT)}
    logarithms = {"log_w": "LN(w)"}
    for model in models:
        value = prediction(model)
        clamped[_clamped_column(model)] = sql.clamped(value)
        is_positive = f"{value} > 0 AND {value} < {sql.INFINITY}"
        logarithm = f"CASE WHEN {is_positive} THEN LN({_clamped_column(model)}) END"
        logarithms[_log_column(model)] = logarithm
    return rows.with_columns(**clamped).materialized().with_columns(**logarithms).materialized()


def _column_aggregates(model: Model) -> dict[str, str]:
    """Returns the aggregate for each field of ColumnStats."""
    value, log_value = _clamped_column(model), _log_column(model)
    log_weight = f"CASE WHEN {log_value} IS NOT NULL THEN log_w END"
    return {
        "lowest": f"MIN({prediction(model)})",
        "highest": f"MAX({prediction(model)})",
        "is_whole": _always(_is_whole(value)),
        "is_whole_as_total": _always(_is_whole(f"({value} * w)")),
        "lowest_total": f"MIN({value} * w)",
        "highest_total": f"MAX({value} * w)",
        "as_total": f"SUM({value})",
        "as_rate": f"SUM({value} * w)",
        "as_rate_of_rate": f"SUM({value} * w * w)",
        "positives": f"COUNT({log_value})",
        "log_weight": f"AVG({log_weight})",
        "log_weight_variance": f"VAR_SAMP({log_weight})",
        "log_value_variance": f"VAR_SAMP({log_value})",
        "covariance": f"COVAR_SAMP({log_weight}, {log_value})",
    }


def grouped_data_stats(dataset: Dataset, model: Model, whole: SampleStats) -> GroupedDataStats:
    """Describes a sample in the model's order, as if each row were a group of w trials."""
    rows = _sampled_rates(dataset, model, whole)
    # The sine shuffles equal lines, whose rates would otherwise be in order and so look smooth.
    order = f"prediction, w, SIN(rate * {_SHUFFLING_FACTOR})"
    window = f"OVER ({buckets.one_partition('prediction')} ORDER BY {order})"
    rows = rows.with_columns(
        events="rate * w", last_rate=f"LAG(rate) {window}", last_w=f"LAG(w) {window}"
    )
    tolerance = f"w * printing_error + {double(EVENTS_TOLERANCE)} * events"
    events_are_whole = f"ABS(events - {sql.nearest_whole('events')}) <= {tolerance}"
    rounds_to_several = f"CAST(events >= {double(1.5)} AS INT)"
    squared_step = "(rate - last_rate) * (rate - last_rate)"
    mean_rate = "((rate + last_rate) / 2)"
    binomial_variance = f"{mean_rate} * (1 - {mean_rate}) * (1 / w + 1 / last_w)"
    found = rows.one(
        events_fit=_always(f"rate BETWEEN 0 AND 1 AND {events_are_whole}"),
        several=f"AVG({sql.as_double(rounds_to_several)})",
        dispersion=f"MEDIAN({squared_step} / NULLIF({binomial_variance}, 0))",
        roughness=f"AVG({squared_step}) / 2 / NULLIF(VAR_SAMP(rate), 0)",
    )

    # These two are compared with `whole.rows`, so they are counted on all the rows too.
    pairs = dataset.rows.select(prediction=model.column, response=OBS)
    distinct_pairs = pairs.grouped(["prediction", "response"])
    by_prediction = distinct_pairs.grouped(["prediction"], responses="COUNT(*)")
    counts = by_prediction.one(predictions="COUNT(*)", combinations="SUM(responses)")
    return GroupedDataStats(
        predictions=int(counts["predictions"]),
        combinations=int(counts["combinations"]),
        **_nan_for_null(found),
    )


def _sampled_rates(dataset: Dataset, model: Model, whole: SampleStats) -> Query:
    """Returns a sample with the columns prediction, w, rate and printing_error."""
    sample = buckets.random_sample(dataset.rows, whole.rows, _MOST_SAMPLED_ROWS)
    weight, rate = sql.clamped(WEIGHT), sql.clamped(OBS)
    if whole.columns[RESPONSE].highest > 1:
        rate = f"{rate} / {weight}"
    rows = sample.select(
        prediction=model.column, w=weight, rate=rate, printing_error=printing_error(sample, OBS)
    ).materialized()
    safe_rate = sql.flush_to_zero(f"LEAST(rate, {double(_LARGEST_RATE)})", _SMALLEST_RATE)
    return rows.with_columns(rate=safe_rate).materialized()


def tail(portfolio: SqlPortfolio) -> Tail:
    """Returns the rows with the largest amounts, ranked in units in which no product overflows."""
    [totals] = portfolio.totals
    claims = portfolio.rows.filter(f"{OBS} > 0")
    if portfolio.dataset.loaded.options.counts:
        claims = claims.select(OBS, amount=SCALED_OBS, copies=WEIGHT)
        weight_scale = 1.0
    else:
        claims = claims.select(OBS, amount=f"{W} * {SCALED_OBS}", copies=sql.ONE)
        weight_scale = totals.weight_scale
    largest = [
        LargeRow(row["amount"] / weight_scale / totals.obs_scale, row[OBS], row["copies"])
        for row in claims.head(TAIL_ROWS, f"amount DESC, {OBS} DESC").fetch()
    ]
    if len(largest) < TAIL_ROWS:  # that is all of them, which saves a statement
        return Tail(sum(row.copies for row in largest), largest)
    return Tail(claims.one(claims="SUM(copies)")["claims"], largest)


def _clamped_column(model: Model) -> str:
    return f"clamped_{model.column}"


def _log_column(model: Model) -> str:
    return f"log_{model.column}"


def _with_prefix(prefix: str, aggregates: Mapping[str, str]) -> dict[str, str]:
    return {f"{prefix}_{name}": aggregate for name, aggregate in aggregates.items()}


def _without_prefix(prefix: str, names: Iterable[str], found: Mapping[str, Any]) -> dict[str, Any]:
    return {name: found[f"{prefix}_{name}"] for name in names}


def _always(condition: str) -> str:
    return f"{count_if(condition)} = COUNT(*)"


def _is_whole(value: str) -> str:
    return f"ABS({value} - {sql.nearest_whole(value)}) <= {double(WHOLE_TOLERANCE)} * ABS({value})"


def _nan_for_null(found: Mapping[str, Any]) -> dict[str, Any]:
    return {name: math.nan if value is None else value for name, value in found.items()}
