"""Quantile tables: bins of equal weight in rising order of predicted risk."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gini_cli.analysis import input_checks
from gini_cli.analysis.response_values import on_labels
from gini_cli.analysis.summary import require_ratio, summarise
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import MOST_BINS, LiftOptions
from gini_cli.phrasing import flag, switch, worded
from gini_cli.results.charts import LiftBin, LiftResult
from gini_cli.score.protocol import Engine, Totals
from gini_cli.score.terms import (
    LINES,
    SCALED_OBS,
    QuantileBins,
    Ratio,
    Sums,
    W,
    count_where,
    maximum,
    minimum,
    prediction,
    sum_of,
    weighted_sum,
)

# Bins are uneven if one's weight is off its due by more than this share.
_MOST_UNEVENNESS = 0.1
# Predictions within this factor of the response can share its axis.
_SAME_SCALE_FACTOR = 10


class _Binning(NamedTuple):
    """One order to cut into bins, and the models that get a table on those bins."""

    subject: str  # for messages
    order: Model | Ratio
    models: Sequence[Model]


class _ModelBin(NamedTuple):
    """One model in one bin, in the user's units. The means are weighted."""

    rows: int
    weight: float
    mean_obs: float
    mean_pred: float
    lowest_pred: Any  # in the column's own type
    highest_pred: Any


def lift(
    engine: Engine, options: LiftOptions, chosen: Sequence[Model] = (), by_value: Sequence[str] = ()
) -> LiftResult:
    """Returns a table for each chosen model, or for every model if none is chosen.

    The models named in `by_value` get a bin for each value, whatever the options say.
    """
    binnings = _binnings(engine, chosen or engine.loaded.models, is_double=options.double)
    bins: list[LiftBin] = []
    mere_scores, notices = [], []
    for number, binning in enumerate(binnings, 1):
        engine.monitor.stage(f"Binning {binning.subject} ({number} of {len(binnings)})")
        if not options.bins:
            _require_few_values(engine, binning.models[0])
        count = 0 if binning.models[0].name in by_value else options.bins
        sums = _sums_by_bin(engine, binning, count)
        for model in binning.models:
            table = _table(engine, model, sums, rebase=options.rebase)
            bins += table
            if model.reversed or not _is_on_response_scale(table, engine.whole.totals[0]):
                mere_scores.append(model.name)
        if count:
            notices += _unevenness_notices(sums, binning.subject, count)

    doubts = input_checks.doubts(engine, has_intervals=False)
    return LiftResult(
        **vars(summarise(engine, [*doubts.notices, *on_labels(engine), *notices])),
        double=options.double,
        rebase=options.rebase,
        mere_scores=tuple(mere_scores),
        bins=tuple(bins),
    )


def _binnings(engine: Engine, models: Sequence[Model], *, is_double: bool) -> list[_Binning]:
    """Returns each model's own order, or for a double lift the ratio of the two."""
    if not is_double:
        return [_Binning(quoted(model.name), model, [model]) for model in models]
    if len(models) != 2:
        raise GiniError(
            f"{switch('--double')} compares exactly two models, not {len(models)}.",
            worded("Give --pred twice.", python="Give two names in `preds`."),
        )
    require_ratio(engine, models, switch("--double"), f"leave {switch('--double')} out")
    top, bottom = models
    return [_Binning(f"{quoted(top.name)} / {quoted(bottom.name)}", Ratio(top, bottom), models)]


def _require_few_values(engine: Engine, model: Model) -> None:
    [concordance] = engine.whole.concordance(model)
    if concordance.distinct > MOST_BINS:
        raise GiniError(
            f"{flag('--bins', 0)} would give {quoted(model.name)} {concordance.distinct:,} bins, "
            f"and the limit is {MOST_BINS:,}.",
            "Give a number of bins.",
        )


def _sums_by_bin(engine: Engine, binning: _Binning, count: int) -> list[Sums]:
    terms = {
        "rows": count_where(f"{LINES} = 1"),
        "weight": sum_of(W),
        "actual": weighted_sum(SCALED_OBS),
    }
    for model in binning.models:
        terms[f"expected {model.column}"] = weighted_sum(prediction(model))
        terms[f"lowest {model.column}"] = minimum(model.column)
        terms[f"highest {model.column}"] = maximum(model.column)
    return engine.whole.sums(terms, QuantileBins(binning.order, count))


def _model_bin(sums: Sums, model: Model, totals: Totals) -> _ModelBin:
    return _ModelBin(
        rows=sums["rows"],
        weight=sums["weight"] / totals.weight_scale,
        mean_obs=sums["actual"] / sums["weight"] / totals.obs_scale,
        mean_pred=sums[f"expected {model.column}"] / sums["weight"],
        lowest_pred=sums[f"lowest {model.column}"],
        highest_pred=sums[f"highest {model.column}"],
    )


def _table(engine: Engine, model: Model, sums: Sequence[Sums], *, rebase: bool) -> list[LiftBin]:
    totals = engine.whole.totals[0]
    bins = [_model_bin(each, model, totals) for each in sums]
    factor = _rebasing_factor(bins, model, totals) if rebase else 1.0

    def shown(predicted: float) -> float | None:
        if model.graded or not math.isfinite(predicted):
            return None
        return float(predicted) * factor

    # Weights relative to the heaviest bin's keep these products from overflowing.
    heaviest = max(each.weight for each in bins)
    amounts = [each.weight / heaviest * each.mean_obs for each in bins]
    running_amounts = list(itertools.accumulate(amounts))
    total_amount = running_amounts[-1]
    mean_obs = total_amount / sum(each.weight / heaviest for each in bins)

    table = []
    for index, each in enumerate(bins):
        relative_risk = cumulative_share = grade = None
        if totals.is_positive:
            relative_risk = each.mean_obs / mean_obs
            cumulative_share = running_amounts[index] / total_amount
        if model.graded:
            grade = _grade_range(each, model.grades)
        table.append(
            LiftBin(
                model=model.name,
                bin=index + 1,
                rows=each.rows,
                weight=each.weight,
                mean_pred=shown(each.mean_pred),
                mean_obs=each.mean_obs,
                lift=relative_risk,
                cum_share=cumulative_share,
                pred_low=shown(each.lowest_pred),
                pred_high=shown(each.highest_pred),
                grade=grade,
            )
        )
    return table


def _grade_range(model_bin: _ModelBin, grades: Sequence[str]) -> str:
    """Returns 'A' or 'A to C'. A graded model's values are positions, counted from 1."""
    first: str = grades[model_bin.lowest_pred - 1]
    last: str = grades[model_bin.highest_pred - 1]
    return first if first == last else f"{first} to {last}"


def _rebasing_factor(bins: Sequence[_ModelBin], model: Model, totals: Totals) -> float:
    """Returns the factor that makes the model's total the observed one."""
    mean_pred = sum(each.weight / totals.total_weight * each.mean_pred for each in bins)
    if model.graded or model.reversed or not 0 < mean_pred < math.inf or not totals.is_positive:
        raise GiniError(
            f"{switch('--rebase')} needs predicted means with a positive total, which "
            f"{quoted(model.name)} or the response does not have.",
            f"Leave out that model or {switch('--rebase')}.",
        )
    return totals.mean_obs / mean_pred


def _is_on_response_scale(table: Sequence[LiftBin], totals: Totals) -> bool:
    """Tells whether predictions and response can share an axis. A scorecard's points cannot."""
    largest_pred = largest_obs = mean_pred = 0.0
    for each in table:
        if each.mean_pred is None:
            return False
        largest_pred = max(largest_pred, abs(each.mean_pred))
        largest_obs = max(largest_obs, abs(each.mean_obs))
        mean_pred += each.weight / totals.total_weight * each.mean_pred
    if totals.highest <= 1 < mean_pred:  # numbered grades are no chances
        return False
    return largest_obs / _SAME_SCALE_FACTOR <= largest_pred <= largest_obs * _SAME_SCALE_FACTOR


def _unevenness_notices(bins: Sequence[Sums], subject: str, wanted: int) -> list[Notice]:
    total_weight = sum(each["weight"] for each in bins)
    shares = [each["weight"] / total_weight for each in bins]
    if len(shares) < wanted:
        finding = f"{subject} has fewer bins: {len(shares):,}, not {wanted:,}"
    elif max(abs(share * wanted - 1) for share in shares) > _MOST_UNEVENNESS:
        finding = (
            f"the bins of {subject} are uneven: they hold {min(shares):.1%} to "
            f"{max(shares):.1%} of the weight"
        )
    else:
        return []
    return [Notice(Code.UNEVEN_BINS, f"A tie or a row is never split, so {finding}.")]
