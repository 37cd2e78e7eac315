"""The result of `gini score`: measures turned into rounded, ranked and compared scores."""

from dataclasses import replace

from gini_cli.analysis import advice, deviance, gates, input_checks, intervals, reliability
from gini_cli.analysis.measures import Group, Measures, measure
from gini_cli.analysis.rounding import bounded, rounded, significant
from gini_cli.analysis.summary import require_two_values, require_varying_response, summarise
from gini_cli.columns.selection import Model, find_models
from gini_cli.engines.protocol import Engine, Totals
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.options import ScoreOptions
from gini_cli.results import ModelScore, ScoreResult, Segment

# Scores closer than this differ only by the order of summation, and must round alike.
_SUMMATION_NOISE = 1e-13


def score(engine: Engine, options: ScoreOptions, *, total_first: bool = False) -> ScoreResult:
    """`total_first` says that the user named a --pred-total before any --pred."""
    loaded = engine.loaded
    baseline = _baseline(loaded.models, options.baseline)
    gates.check_judgeable(options, len(loaded.models))
    if options.deviance:
        deviance.check_domains(engine, options.deviance)
    whole = _measured(engine, baseline, options)
    if _clusters(whole, options) == 1:
        raise GiniError(
            f"--cluster {quoted(options.cluster)} has one value, and one cluster shows no "
            "variation. Name a column such as the policy or the obligor, or leave --cluster out."
        )
    models = model_scores(whole, loaded.models, baseline, options)
    verdicts = gates.judge(models, baseline.name, options)
    groups = []
    if loaded.segments:
        groups = measure(engine, baseline, options, engine.by_segment, " by segment")
    segments = tuple(
        segment_of(keys, group, loaded.models, baseline, options)
        for keys, group in zip(loaded.segments, groups, strict=True)
    )
    doubts = input_checks.doubts(engine, [model.distinct for model in models])
    draws = whole.totals.total_weight if loaded.options.counts else whole.totals.rows
    # Anything beats a useless baseline. But a lone model that fails its gate is just a bad one.
    is_beaten = len(models) > 1 or all(gate.passed for gate in verdicts)
    misread = {model.name for model in doubts.misread}
    notices = [
        *doubts.notices,
        *advice.on_scores(models, draws, misread, baseline.name if is_beaten else None),
        *(advice.on_baseline(loaded.models) if total_first and options.baseline is None else ()),
        *advice.on_segments(segments),
        *reliability.on_intervals(whole, groups, options),
    ]
    return ScoreResult(
        **vars(summarise(engine, notices)),
        baseline=baseline.name,
        lorenz_area=_area(whole, whole.lorenz.value),
        ties=options.ties,
        deviance_family=options.deviance,
        level=options.interval_level,
        models=models,
        segments=segments,
        gates=verdicts,
        cluster=options.cluster,
        clusters=_clusters(whole, options),
        target=options.target,
    )


def bare_score(engine: Engine) -> float:
    [model] = engine.loaded.models
    return bounded(_measured(engine, model, ScoreOptions()).gini(model))


def _measured(engine: Engine, baseline: Model, options: ScoreOptions) -> Group:
    require_varying_response(engine)
    if options.ks:
        require_two_values(engine, "--ks")
    [whole] = measure(engine, baseline, options, engine.whole)
    if not whole.is_defined:
        raise GiniError("The weights span too many orders of magnitude to score. Check --weight.")
    return whole


def _baseline(models: tuple[Model, ...], name: str | None) -> Model:
    if name is None:
        return models[0]
    by_name = {model.name: model for model in models}
    found = find_models(name, list(by_name), "--baseline")
    if len(found) > 1:
        raise GiniError(f"--baseline {quoted(name)} matches {listed(found)}. Name one of them.")
    return by_name[found[0]]


def segment_of(
    keys: dict[str, str | None],
    group: Group,
    models: tuple[Model, ...],
    baseline: Model,
    options: ScoreOptions,
) -> Segment:
    totals, note = group.totals, None
    if not group.is_defined:
        reason = "one row" if totals.rows == 1 else f"the response is {totals.lowest:g} throughout"
        note = f"no score: {reason}"
    return Segment(
        by=keys,
        rows=totals.rows,
        total_weight=significant(totals.total_weight),
        mean_obs=significant(totals.mean_obs),
        lorenz_area=_area(group, group.lorenz.value),
        models=model_scores(group, models, baseline, options),
        note=note,
        clusters=_clusters(group, options),
    )


def model_scores(
    group: Group, models: tuple[Model, ...], baseline: Model, options: ScoreOptions
) -> tuple[ModelScore, ...]:
    scores = [_described(model, group.models[model], group.totals) for model in models]
    if not group.is_defined:
        return tuple(scores)
    exact = [group.gini(model) for model in models]
    ginis = [bounded(next(a for a in exact if abs(a - b) < _SUMMATION_NOISE)) for b in exact]
    for index, (model, gini) in enumerate(zip(models, ginis, strict=True)):
        measures = group.models[model]
        entry = replace(
            scores[index],
            rank=1 + sum(other > gini for other in ginis),
            gini=gini,
            area=_area(group, measures.concordance.value),
            auc=bounded((exact[index] + 1) / 2) if group.lorenz.distinct == 2 else None,
            diff=rounded(gini - ginis[models.index(baseline)]),
        )
        if measures.largest_gap is not None:
            entry = replace(entry, ks=bounded(measures.largest_gap / group.lorenz.value))
        if measures.best_case is not None:
            gain = (measures.best_case - measures.concordance.value) / group.lorenz.value
            centre, gain = (exact[index], gain) if gain > _SUMMATION_NOISE else (gini, 0.0)
            entry = replace(
                entry, gini_worst=bounded(centre - gain), gini_best=bounded(centre + gain)
            )
        scores[index] = _with_intervals(entry, group, model, baseline, options)
    return tuple(scores)


def _described(model: Model, measures: Measures, totals: Totals) -> ModelScore:
    """All that is defined even where the score is not."""
    fit = measures.calibration
    return ModelScore(
        name=model.name,
        reversed=model.reversed,
        pred_total=model.pred_total,
        distinct=measures.concordance.distinct,
        deviance=significant(fit.deviance) if fit else None,
        actual_to_expected=significant(totals.mean_obs / fit.prediction)
        if fit and fit.prediction
        else None,
    )


def _with_intervals(
    entry: ModelScore, group: Group, model: Model, baseline: Model, options: ScoreOptions
) -> ModelScore:
    measures, leverage, level = group.models[model], group.leverage, options.interval_level
    if level is None or leverage is None or measures.influence is None:
        return entry
    gini = group.gini(model)
    low, high = intervals.score_interval(gini, measures.influence, leverage, level)
    diff_se, paired = 0.0, intervals.Comparison(intervals.Interval(0, 0), 1)
    if measures.diff_influence is not None:
        diff = gini - group.gini(baseline) if entry.diff else 0.0
        diff_se = intervals.standard_error(measures.diff_influence)
        paired = intervals.compare(diff, measures.diff_influence, leverage, measures.floor, level)
    entry = replace(
        entry,
        se=rounded(intervals.standard_error(measures.influence)),
        ci_low=bounded(low),
        ci_high=bounded(high),
        diff_se=rounded(diff_se),
        diff_ci_low=bounded(paired.interval.low, 2),
        diff_ci_high=bounded(paired.interval.high, 2),
        p_value=bounded(paired.p_value),
    )
    se = intervals.delong_error(measures.influence, leverage)
    if options.target is None or se is None:
        return entry
    if rounded(se) == 0:
        gini, se = rounded(gini), 0.0
    return replace(
        entry,
        se_delong=rounded(se),
        target_z=rounded((options.target - gini) / se) if se else None,
        target_p=rounded(intervals.lower_tail(gini - options.target, se)),
    )


def _clusters(group: Group, options: ScoreOptions) -> int | None:
    return int(group.leverage.units) if options.cluster is not None and group.leverage else None


def _area(group: Group, concordance: float) -> float | None:
    area = group.totals.area(concordance)
    return None if area is None else rounded(area)
