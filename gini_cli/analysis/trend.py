"""Does a model's ranking hold from period to period, and do its predictions stay alike?"""

import math
import re
from collections.abc import Iterator, Sequence

from gini_cli.analysis import advice, input_checks, reliability
from gini_cli.analysis.intervals import lower_tail
from gini_cli.analysis.measures import Group, measure
from gini_cli.analysis.rounding import rounded
from gini_cli.analysis.score import segment_of
from gini_cli.analysis.summary import summarise
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Engine
from gini_cli.engines.terms import EdgeBins, QuantileBins, W, maximum, sum_of
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DEFAULT_BINS, ScoreOptions, TrendOptions
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate, ModelScore
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult

_MOST_OWN_BINS = 20
_EMPTY_SHARE = 0.0001
_YEAR_LAST = re.compile(
    r"(?:\d\d?[-./ ]|[QHqh]\d[-./ ]?|\d*[-. ]?[^\W\d]{3,9}[-./ ]*).*\d\d(?:\d\d)?"
)


def trend(engine: Engine, options: TrendOptions) -> TrendResult:
    loaded = engine.loaded
    keys, models = loaded.periods, loaded.models
    reference = _reference(keys, options)
    scoring = ScoreOptions(level=options.level, cluster=options.cluster)
    groups = measure(engine, models[0], scoring, engine.by_period, " by period")
    segments = [segment_of({}, group, models, models[0], scoring) for group in groups]
    if all(segment.note for segment in segments):
        raise GiniError(
            f"No period has a score: in each, {quoted(loaded.options.obs)} is constant.",
            "Choose longer periods, as in " + flag("--period", "date:month") + ".",
        )
    stability = [_stability(engine, model, groups, reference) for model in models]
    periods = tuple(
        Period(
            period=key,
            rows=segment.rows,
            total_weight=segment.total_weight,
            mean_obs=segment.mean_obs,
            note=segment.note,
            models=tuple(
                _compared(now, then, psis[index], is_reference=index == reference)
                for now, then, (psis, _) in zip(
                    segment.models, segments[reference].models, stability, strict=True
                )
            ),
        )
        for index, (key, segment) in enumerate(zip(keys, segments, strict=True))
    )
    doubts, then = input_checks.doubts(engine, []), groups[reference].totals
    draws = then.total_weight if loaded.options.counts else then.rows
    scored = segments[reference].models if segments[reference].note is None else ()
    notices = [
        *doubts.notices,
        *advice.on_scores(scored, draws, {model.name for model in doubts.misread}, None),
        *reliability.on_groups(groups, "period", scoring, paired=False),
        *_on_empty_bins(models, [empty for _, empty in stability]),
    ]
    return TrendResult(
        **vars(summarise(engine, notices)),
        period=str(options.period),
        reference=keys[reference],
        level=options.level,
        cluster=options.cluster,
        periods=periods,
        gates=tuple(_gates(periods, reference, options)),
    )


def _reference(keys: Sequence[str], options: TrendOptions) -> int:
    period = flag_with_text("--period", options.period)
    if len(keys) < 2:
        raise GiniError(period + " has one value, so there is no trend.", "Choose shorter periods.")
    stems = {re.sub(r"\d+$", "", key) for key in keys}  # "week 9" and "week 10" sort rightly
    if len(stems) > 1 and all(map(_YEAR_LAST.fullmatch, keys)):
        by_month = f"{options.period}:month"
        raise GiniError(
            period + f" has keys such as {quoted(keys[0])}, which do not sort in order of time.",
            "For dates, give "
            + flag("--period", by_month, typed=f"'{by_month}'")
            + "; else put the year first.",
        )
    if options.reference is None:
        return 0
    wanted = str(options.reference).strip()
    if wanted not in keys:
        raise GiniError(
            flag_with_text("--reference", wanted) + " is no period.",
            f"The periods are {listed(keys)}.",
        )
    return keys.index(wanted)


def _stability(
    engine: Engine, model: Model, groups: Sequence[Group], reference: int
) -> tuple[list[float], int]:
    """Each period's PSI, Σ(a − b)·ln(a/b), and the number of periods with an empty bin."""
    engine.monitor.stage(f"Binning {model.name} by period")
    has_few = groups[reference].models[model].concordance.distinct <= _MOST_OWN_BINS
    found = _shares_by_period(engine, model, reference, 0 if has_few else DEFAULT_BINS)
    shares = [[share or _EMPTY_SHARE for share in period] for period in found]
    psis = [
        rounded(
            sum((a - b) * math.log(a / b) for a, b in zip(period, shares[reference], strict=True))
        )
        for period in shares
    ]
    return psis, sum(not all(period) for period in found)


def _shares_by_period(
    engine: Engine, model: Model, reference: int, bin_count: int
) -> list[list[float]]:
    """Returns each period's shares of weight in the reference period's quantile bins."""
    reference_bins = engine.in_periods([reference]).sums(
        {"highest": maximum(model.column)}, QuantileBins(model, bin_count)
    )
    # The last bin has no upper edge.
    edges = sorted(sums["highest"] for sums in reference_bins)[:-1]
    periods = engine.by_period
    shares = [[0.0] * len(reference_bins) for _ in periods.totals]
    for sums in periods.sums({"weight": sum_of(W)}, EdgeBins(model, edges)):
        shares[sums.group][sums.bin] = sums["weight"] / periods.totals[sums.group].weight
    return shares


def _compared(now: ModelScore, then: ModelScore, psi: float, *, is_reference: bool) -> ModelTrend:
    change = p_value = None
    if now.gini is not None and then.gini is not None:
        change = rounded(now.gini - then.gini)
        is_judgeable = all((each.ci_low, each.ci_high) != (-1, 1) for each in (now, then))
        if is_judgeable and not is_reference:
            p_value = rounded(lower_tail(change, rounded(math.hypot(now.se or 0, then.se or 0))))
    return ModelTrend(now.name, now.gini, now.se, now.ci_low, now.ci_high, change, p_value, psi)


def _on_empty_bins(models: Sequence[Model], counts: Sequence[int]) -> Iterator[Notice]:
    if names := [model.name for model, count in zip(models, counts, strict=True) if count]:
        yield Notice(
            Code.EMPTY_BIN,
            f"In up to {counted(max(counts), 'period')}, some bin of {listed(names)} is empty and "
            f"counts as {_EMPTY_SHARE}, so the PSI there is rough. Choose longer periods.",
        )


def _gates(periods: Sequence[Period], reference: int, options: TrendOptions) -> Iterator[Gate]:
    latest = periods[-1]
    if (options.fail_on_drop or options.max_psi is not None) and latest is periods[reference]:
        raise GiniError(
            f"The gates judge the latest period, {quoted(latest.period)}, and that is the "
            "reference itself.",
            "Give an earlier " + flag("--reference") + ".",
        )
    for model in latest.models if options.fail_on_drop else ():
        if model.p_value is None or model.change is None:
            raise GiniError(
                switch("--fail-on-drop") + f" cannot be judged: {quoted(latest.period)} or "
                f"{quoted(periods[reference].period)} has too few claims for a score and its "
                "error.",
                "Choose longer periods, or leave the open one out with " + flag("--where") + ".",
            )
        limit = rounded(1 - options.level)
        passed = model.change >= 0 or model.p_value >= limit
        yield Gate("fail-on-drop", model.name, limit, model.p_value, passed)
    if (most := options.max_psi) is not None:
        yield from (Gate("max-psi", m.name, most, m.psi, m.psi <= most) for m in latest.models)
