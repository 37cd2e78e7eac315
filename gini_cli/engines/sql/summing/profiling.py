"""Sums from which the advice tells what the columns hold."""

import math
from typing import Any

from gini_cli.columns.selection import OBS, RESPONSE, WEIGHT, Model
from gini_cli.engines.protocol import ColumnStats, GroupedDataStats, SampleStats, Totals
from gini_cli.engines.sql import buckets, text
from gini_cli.engines.sql.dataset import Dataset, as_float
from gini_cli.engines.sql.precision import printing_error
from gini_cli.engines.sql.text import count_if, double

_MOST_LINES = 70_000


def sample_stats(dataset: Dataset, totals: Totals) -> tuple[SampleStats, float]:
    """From one pass over all rows, which also counts the events."""
    models = (RESPONSE, *dataset.loaded.models)
    values = [OBS if model is RESPONSE else as_float(model) for model in models]
    clamped = {f"v{index}": text.clamped(value) for index, value in enumerate(values)}
    rows = dataset.rows.with_columns(w=text.clamped(WEIGHT), **clamped).materialized()
    logs = {
        f"log{index}": f"CASE WHEN {value} > 0 AND {value} < {text.INFINITY} THEN LN(v{index}) END"
        for index, value in enumerate(values)
    }
    rows = rows.with_columns(log_w="LN(w)", **logs).materialized()
    is_event = f"{OBS} = {double(totals.highest)}"
    sums = {
        "rows": "COUNT(*)",
        "is_two_valued": _always(f"{is_event} OR {OBS} = {double(totals.lowest)}"),
        "whole_weights": _always(_is_whole("w")),
        "unit_weights": _always("w = 1"),
        "log_weight": "AVG(log_w)",
        "log_weight_by_weight": "SUM(w * log_w) / SUM(w)",
        "log_weight_variance": "VAR_SAMP(log_w)",
    }
    events = count_if(is_event)
    if dataset.loaded.options.counts:
        events = text.total(f"CASE WHEN {is_event} THEN {WEIGHT} END")
    parts = [sums, *(_shape(value, index) for index, value in enumerate(values))]
    named = {f"s{i}_{name}": term for i, part in enumerate(parts) for name, term in part.items()}
    found = _nan_for_null(rows.one(events=events, **named))
    own, *shapes = ({name: found[f"s{i}_{name}"] for name in part} for i, part in enumerate(parts))
    by_model = {model: ColumnStats(**shape) for model, shape in zip(models, shapes, strict=True)}
    return SampleStats(columns=by_model, **own), float(found["events"])


def _shape(value: str, index: int) -> dict[str, str]:
    v, y = f"v{index}", f"log{index}"
    x = f"CASE WHEN {y} IS NOT NULL THEN log_w END"
    return {
        "lowest": f"MIN({value})",
        "highest": f"MAX({value})",
        "is_whole": _always(_is_whole(v)),
        "is_whole_as_total": _always(_is_whole(f"({v} * w)")),
        "as_total": f"SUM({v})",
        "as_rate": f"SUM({v} * w)",
        "as_rate_of_rate": f"SUM({v} * w * w)",
        "positives": f"COUNT({y})",
        "log_weight": f"AVG({x})",
        "log_weight_variance": f"VAR_SAMP({x})",
        "log_value_variance": f"VAR_SAMP({y})",
        "covariance": f"COVAR_SAMP({x}, {y})",
    }


def grouped_data_stats(dataset: Dataset, model: Model, whole: SampleStats) -> GroupedDataStats:
    """Of a sample. The response is the events where it is above 1, and otherwise their rate."""
    sample = buckets.sampled(dataset.rows, whole.rows, _MOST_LINES)
    key, w = model.column, text.clamped(WEIGHT)
    rate = text.clamped(OBS) + (f" / {w}" if whole.columns[RESPONSE].highest > 1 else "")
    rows = sample.select(k=key, w=w, rate=rate, error=printing_error(sample, OBS)).materialized()
    rows = rows.with_columns(
        rate=text.flushed(f"LEAST(rate, {double(1e30)})", 1e-30)
    ).materialized()
    # The sine shuffles equal lines, whose rates would otherwise be in order and so look smooth.
    window = f"OVER ({buckets.one_partition('k')} ORDER BY k, w, SIN(rate * 1000003))"
    rows = rows.with_columns(
        events="rate * w", last_rate=f"LAG(rate) {window}", last_w=f"LAG(w) {window}"
    )
    step, mean = "(rate - last_rate) * (rate - last_rate)", "((rate + last_rate) / 2)"
    binomial = f"NULLIF({mean} * (1 - {mean}) * (1 / w + 1 / last_w), 0)"
    is_near = f"ABS(events - {text.nearest_whole('events')}) <= w * error + {double(1e-9)} * events"
    found = rows.one(
        events_fit=_always(f"rate BETWEEN 0 AND 1 AND {is_near}"),
        several=f"AVG({text.as_double(f'CAST(events >= {double(1.5)} AS INT)')})",
        dispersion=f"MEDIAN({step} / {binomial})",
        roughness=f"AVG({step}) / 2 / NULLIF(VAR_SAMP(rate), 0)",
    )
    pairs = dataset.rows.select(k=key, v=OBS).grouped(["k", "v"]).grouped(["k"], n="COUNT(*)")
    counts = pairs.one(predictions="COUNT(*)", combinations="SUM(n)")
    return GroupedDataStats(
        **_nan_for_null(found | {name: int(count) for name, count in counts.items()})
    )


def _always(test: str) -> str:
    return f"{count_if(test)} = COUNT(*)"


def _is_whole(value: str) -> str:
    return f"ABS({value} - {text.nearest_whole(value)}) <= {double(1e-12)} * ABS({value})"


def _nan_for_null(sums: dict[str, Any]) -> dict[str, Any]:
    return {name: math.nan if value is None else value for name, value in sums.items()}
