"""`gini lift`: the response in bins of equal weight, in rising order of predicted risk."""

import itertools
import math
from collections.abc import Iterator, Sequence

from gini_cli.analysis.doubts import level_doubts
from gini_cli.analysis.means import require_ratio
from gini_cli.analysis.summary import summarise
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


def lift(
    engine: Engine, options: LiftOptions, chosen: Sequence[Model] = (), by_value: Sequence[str] = ()
) -> LiftResult:
    """Returns a table for each chosen model, or for every model if none is chosen.

    The models named in `by_value` get a bin for each value, whatever the options say.
    """
    models = chosen or engine.loaded.models
    # The models that share one set of bins. A double lift bins by the ratio of its two.
    binnings: list[Sequence[Model]] = [[model] for model in models]
    if options.double:
        _require_pair(engine, models)
        binnings = [models]

    bins: list[LiftBin] = []
    mere_scores = []
    notices: list[Notice] = []
    for position, binned in enumerate(binnings, 1):
        name = " / ".join(quoted(model.name) for model in binned)
        engine.monitor.stage(f"Binning {name} ({position} of {len(binnings)})")
        if not options.bins:
            _require_few_values(engine, binned[0])
        count = 0 if binned[0].name in by_value else options.bins
        sums = _sums_by_bin(engine, binned, count)
        for model in binned:
            table = _table(engine.whole.totals[0], model, sums, rebase=options.rebase)
            bins += table
            if model.reversed or not _is_on_response_scale(table, engine.whole.totals[0]):
                mere_scores.append(model.name)
        if count:
            notices += _on_uneven_bins(sums, name, count)

    return LiftResult(
        **vars(summarise(engine, [*level_doubts(engine, has_intervals=False), *notices])),
        double=options.double,
        rebase=options.rebase,
        mere_scores=tuple(mere_scores),
        bins=tuple(bins),
    )


def _require_pair(engine: Engine, models: Sequence[Model]) -> None:
    if len(models) != 2:
        raise GiniError(
            f"{switch('--double')} compares exactly two models, not {len(models)}.",
            worded("Give --pred twice.", python="Give two names in `preds`."),
        )
    require_ratio(engine, models, switch("--double"), f"leave {switch('--double')} out")


def _require_few_values(engine: Engine, model: Model) -> None:
    [concordance] = engine.whole.concordance(model)
    if concordance.distinct > MOST_BINS:
        raise GiniError(
            f"{flag('--bins', 0)} would give {quoted(model.name)} {concordance.distinct:,} bins, "
            f"and the limit is {MOST_BINS:,}.",
            "Give a number of bins.",
        )


def _sums_by_bin(engine: Engine, models: Sequence[Model], count: int) -> list[Sums]:
    terms = {
        "rows": count_where(f"{LINES} = 1"),
        "weight": sum_of(W),
        "actual": weighted_sum(SCALED_OBS),
    }
    for model in models:
        terms[f"expected {model.column}"] = weighted_sum(prediction(model))
        terms[f"lowest {model.column}"] = minimum(model.column)
        terms[f"highest {model.column}"] = maximum(model.column)
    order = Ratio(*models) if len(models) == 2 else models[0]
    return engine.whole.sums(terms, QuantileBins(order, count))


def _table(totals: Totals, model: Model, bins: Sequence[Sums], *, rebase: bool) -> list[LiftBin]:
    weights = [each["weight"] / totals.weight_scale for each in bins]
    observed = [each["actual"] / each["weight"] / totals.obs_scale for each in bins]
    predicted = [each[f"expected {model.column}"] / each["weight"] for each in bins]
    factor = 1.0
    if rebase:
        parts = zip(weights, predicted, strict=True)
        mean_pred = sum(weight / totals.total_weight * rate for weight, rate in parts)
        factor = _rebasing_factor(totals, model, mean_pred)

    def shown(value: float) -> float | None:
        return None if model.graded or not math.isfinite(value) else float(value) * factor

    # Weights relative to the heaviest bin's keep these products from overflowing.
    heaviest = max(weights)
    amounts = [weight / heaviest * rate for weight, rate in zip(weights, observed, strict=True)]
    running_amounts = list(itertools.accumulate(amounts))
    total_amount = running_amounts[-1]
    mean_obs = total_amount / sum(weight / heaviest for weight in weights)

    table = []
    for index, each in enumerate(bins):
        lowest, highest = each[f"lowest {model.column}"], each[f"highest {model.column}"]
        lift_bin = LiftBin(
            model=model.name,
            bin=index + 1,
            rows=each["rows"],
            weight=weights[index],
            mean_pred=shown(predicted[index]),
            mean_obs=observed[index],
            lift=observed[index] / mean_obs if totals.is_positive else None,
            cum_share=running_amounts[index] / total_amount if totals.is_positive else None,
            pred_low=shown(lowest),
            pred_high=shown(highest),
            grade=_grade_range(model.grades, lowest, highest) if model.graded else None,
        )
        table.append(lift_bin)
    return table


def _grade_range(grades: Sequence[str], lowest: int, highest: int) -> str:
    """Returns 'A' or 'A to C'. A graded model's values are positions, counted from 1."""
    first, last = grades[lowest - 1], grades[highest - 1]
    return first if first == last else f"{first} to {last}"


def _rebasing_factor(totals: Totals, model: Model, mean_pred: float) -> float:
    """Returns the factor that makes the model's total the observed one."""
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


def _on_uneven_bins(bins: Sequence[Sums], name: str, wanted: int) -> Iterator[Notice]:
    total_weight = sum(each["weight"] for each in bins)
    shares = [each["weight"] / total_weight for each in bins]
    if len(shares) < wanted:
        finding = f"{name} has fewer bins: {len(shares):,}, not {wanted:,}"
    elif max(abs(share * wanted - 1) for share in shares) > _MOST_UNEVENNESS:
        finding = (
            f"the bins of {name} are uneven: they hold {min(shares):.1%} to {max(shares):.1%} of "
            "the weight"
        )
    else:
        return
    yield Notice(Code.UNEVEN_BINS, f"A tie or a row is never split, so {finding}.")
