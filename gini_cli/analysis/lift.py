"""`gini lift`: the response in bins of equal weight, or in bands of the change in price."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from gini_cli.analysis.doubts import level_doubts
from gini_cli.analysis.means import require_ratio
from gini_cli.analysis.rounding import significant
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
    RatioBins,
    Sums,
    Term,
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
# A ratio within this share of a cut is on it. Two prices that were divided by the weight have
# QUOTIENT_DIGITS digits each, so 110 over 100 can come out just below 1.1.
_ON_A_CUT = 2e-11


def lift(
    engine: Engine, options: LiftOptions, chosen: Sequence[Model] = (), by_value: Sequence[str] = ()
) -> LiftResult:
    """Returns a table for each chosen model, or for every model if none is chosen.

    The models named in `by_value` get a bin for each value, whatever the options say.
    """
    models = chosen or engine.loaded.models
    if options.double:
        _require_pair(engine, models)
    totals = engine.whole.totals[0]
    factors = _rebasing_factors(engine, models) if options.rebase else dict.fromkeys(models, 1.0)

    tables: dict[Model, list[LiftBin]] = {}
    notices: list[Notice] = []
    if options.double:
        tables, notices = _double_lift(engine, options, factors)
    else:
        for position, model in enumerate(models, 1):
            engine.monitor.stage(f"Binning {quoted(model.name)} ({position} of {len(models)})")
            if not options.bins:
                _require_few_values(engine, model)
            count = 0 if model.name in by_value else options.bins
            sums = engine.whole.sums(_terms([model]), QuantileBins(model, count))
            tables[model] = _table(totals, model, sums, factors[model])
            if count:
                notices += _on_uneven_bins(sums, quoted(model.name), count)

    mere_scores = [
        model.name
        for model, table in tables.items()
        if model.reversed or not _is_on_response_scale(table, totals)
    ]
    return LiftResult(
        **vars(summarise(engine, [*level_doubts(engine, has_intervals=False), *notices])),
        double=options.double,
        rebase=options.rebase,
        mere_scores=tuple(mere_scores),
        bins=tuple(itertools.chain(*tables.values())),
        cuts=tuple(options.cuts) if options.cuts else None,
    )


def _double_lift(
    engine: Engine, options: LiftOptions, factors: Mapping[Model, float]
) -> tuple[dict[Model, list[LiftBin]], list[Notice]]:
    """Returns the tables of two models over the same bins, which follow their ratio."""
    first, second = factors
    # A change in price is the new over the old.
    ratio = Ratio(second, first) if options.cuts else Ratio(first, second)
    name = " / ".join(quoted(model.name) for model in ratio)
    engine.monitor.stage(f"Binning {name}")
    scale = factors[ratio.top] / factors[ratio.bottom]
    terms = _terms(ratio) | {"low": minimum(ratio.formula), "high": maximum(ratio.formula)}
    notices: list[Notice] = []
    if options.cuts:
        cuts = [cut * (1 - _ON_A_CUT) / scale for cut in options.cuts]
        sums = engine.whole.sums(terms, RatioBins(ratio, cuts))
    else:
        sums = engine.whole.sums(terms, QuantileBins(ratio, options.bins))
        notices += _on_uneven_bins(sums, name, options.bins)

    def with_ratios(lift_bin: LiftBin, each: Sums) -> LiftBin:
        low, high = each["low"] * scale, each["high"] * scale
        if options.cuts:
            cut_below = (0, *options.cuts)[each.bin]
            low, high = max(low, cut_below), max(high, cut_below)
            lift_bin = replace(lift_bin, bin=each.bin + 1)
        return replace(lift_bin, ratio_low=significant(low), ratio_high=significant(high))

    tables = {}
    for model, factor in factors.items():
        table = _table(engine.whole.totals[0], model, sums, factor)
        tables[model] = list(map(with_ratios, table, sums))
    return tables, notices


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


def _terms(models: Sequence[Model]) -> dict[str, Term]:
    terms = {
        "rows": count_where(f"{LINES} = 1"),
        "weight": sum_of(W),
        "actual": weighted_sum(SCALED_OBS),
    }
    for model in models:
        terms[f"expected {model.column}"] = weighted_sum(prediction(model))
        terms[f"lowest {model.column}"] = minimum(model.column)
        terms[f"highest {model.column}"] = maximum(model.column)
    return terms


def _table(totals: Totals, model: Model, bins: Sequence[Sums], factor: float) -> list[LiftBin]:
    weights = [each["weight"] / totals.weight_scale for each in bins]
    observed = [each["actual"] / each["weight"] / totals.obs_scale for each in bins]
    predicted = [each[f"expected {model.column}"] / each["weight"] for each in bins]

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
        expected = shown(predicted[index])
        ratio = None
        if expected is not None and expected > 0 and not model.reversed:
            ratio = observed[index] / expected
        lift_bin = LiftBin(
            model=model.name,
            bin=index + 1,
            rows=each["rows"],
            weight=weights[index],
            mean_pred=expected,
            mean_obs=observed[index],
            lift=observed[index] / mean_obs if totals.is_positive else None,
            cum_share=running_amounts[index] / total_amount if totals.is_positive else None,
            pred_low=shown(lowest),
            pred_high=shown(highest),
            grade=_grade_range(model.grades, lowest, highest) if model.graded else None,
            weight_share=significant(each["weight"] / totals.weight),
            actual_to_expected=significant(ratio),
        )
        table.append(lift_bin)
    return table


def _grade_range(grades: Sequence[str], lowest: int, highest: int) -> str:
    """Returns 'A' or 'A to C'. A graded model's values are positions, counted from 1."""
    first, last = grades[lowest - 1], grades[highest - 1]
    return first if first == last else f"{first} to {last}"


def _rebasing_factors(engine: Engine, models: Sequence[Model]) -> dict[Model, float]:
    """Returns the factor that makes each model's total the observed one."""
    totals = engine.whole.totals[0]
    [sums] = engine.whole.sums({model.column: weighted_sum(prediction(model)) for model in models})
    factors = {}
    for model in models:
        mean = sums[model.column] / totals.weight
        if model.graded or model.reversed or not 0 < mean < math.inf or not totals.is_positive:
            raise GiniError(
                f"{switch('--rebase')} needs predicted means with a positive total, which "
                f"{quoted(model.name)} or the response does not have.",
                f"Leave out that model or {switch('--rebase')}.",
            )
        factors[model] = totals.mean_obs / mean
    return factors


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
