"""The result of `gini score`: the scores of the portfolio and its segments, gates and warnings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gini_cli.analysis import (
    advice,
    deviance,
    folds,
    gates,
    input_checks,
    pooled_rows,
    reliability,
    segment_guard,
)
from gini_cli.analysis.chance import reversed_limit
from gini_cli.analysis.gated_models import gated_models
from gini_cli.analysis.measures import Group, measure
from gini_cli.analysis.model_scores import curve_area, model_scores
from gini_cli.analysis.response_values import on_labels
from gini_cli.analysis.rounding import bounded, significant
from gini_cli.analysis.summary import (
    one_or_several,
    only_one_cluster,
    require_two_values,
    require_varying_response,
    summarise,
)
from gini_cli.analysis.suspect_predictions import on_leaks
from gini_cli.columns.selection import Model, find_models
from gini_cli.errors import GiniError, flag_with_text, listed
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate, ModelScore, ScoreResult, Segment
from gini_cli.score.protocol import Engine, LoadSummary


class _Scored(NamedTuple):
    """The scores that head the result, pooled or as the folds' mean, and what they came from."""

    whole: Group
    scores: tuple[ModelScore, ...]
    lorenz_area: float | None
    notices: list[Notice]
    segments: tuple[Segment, ...] = ()
    folds: tuple[Segment, ...] = ()


def score(engine: Engine, options: ScoreOptions) -> ScoreResult:
    """Scores every model on the portfolio and on each segment or fold, and judges the gates."""
    loaded = engine.loaded
    baseline = find_baseline(loaded, options)
    gates.check_judgeable(options, [model.name for model in loaded.models], baseline.name)
    if options.deviance:
        deviance.check_domains(engine, options.deviance)

    if options.fold:
        found = _score_folds(engine, baseline, options)
    else:
        found = _score_pooled(engine, baseline, options)
    scores = found.scores
    verdicts = gates.judge(scores, baseline.name, options)
    if options.guard_segments:
        segment_guard.check_judgeable(found.segments)
        verdicts += tuple(segment_guard.judge(found.segments, baseline.name, options))

    notices = _on_input_and_scores(engine, found, baseline, verdicts, options)
    notices += gates.on_unscored(engine, verdicts)
    if options.deviance:
        notices += on_labels(engine)
    notices += advice.on_baseline(loaded, options)
    notices += found.notices
    notices += advice.on_target(scores, verdicts)
    if options.guard_segments:
        notices += segment_guard.on_unjudged(found.segments)

    return ScoreResult(
        **vars(summarise(engine, notices)),
        baseline=baseline.name,
        lorenz_area=found.lorenz_area,
        ties=options.ties,
        deviance_family=options.deviance,
        level=options.interval_level,
        models=scores,
        segments=found.segments,
        gates=verdicts,
        cluster=options.cluster,
        clusters=_count_clusters(found.whole, options),
        target=options.target,
        fold=one_or_several(options.fold),
        folds=found.folds,
    )


def _score_pooled(engine: Engine, baseline: Model, options: ScoreOptions) -> _Scored:
    """Scores all rows together, and each segment."""
    whole = _measure_whole(engine, baseline, options)
    groups = []
    if engine.loaded.segments:
        groups = measure(engine, baseline, options, engine.by_segment, " by segment")
    segments = segments_of(engine, groups, baseline, options)
    return _Scored(
        whole=whole,
        scores=model_scores(whole, engine.loaded.models, baseline, options),
        lorenz_area=curve_area(whole, whole.lorenz.value),
        notices=[*advice.on_segments(segments), *reliability.on_intervals(whole, groups, options)],
        segments=segments,
    )


def _score_folds(engine: Engine, baseline: Model, options: ScoreOptions) -> _Scored:
    """Scores each fold, which the engine knows as a segment, and takes the mean."""
    folds.check_count(engine, options.fold)
    # The pooled rows serve only the checks of the input, and to count values and clusters.
    whole = _measure_whole(engine, baseline, ScoreOptions(ks=options.ks, cluster=options.cluster))
    groups = measure(engine, baseline, options, engine.by_segment, " by fold")
    scored_folds = segments_of(engine, groups, baseline, options)
    folds.check_scored(scored_folds, options.fold)
    means = folds.FoldMeans(whole, groups, scored_folds, options)
    return _Scored(
        whole=whole,
        scores=means.scores(engine.loaded.models, baseline),
        lorenz_area=folds.mean_lorenz_area(scored_folds),
        notices=[*means.notices(), *reliability.on_folds(whole, groups, options)],
        folds=scored_folds,
    )


def segments_of(
    engine: Engine, groups: Sequence[Group], baseline: Model, options: ScoreOptions
) -> tuple[Segment, ...]:
    """Returns the scores of each of the engine's segments, given their sums."""
    loaded = engine.loaded
    segments = []
    for keys, group in zip(loaded.segments, groups, strict=True):
        segment = segment_of(keys, group, loaded.models, baseline, options)
        segments.append(replace(segment, by_labels=loaded.labels_of(keys)))
    return tuple(segments)


def bare_score(engine: Engine) -> float:
    """Returns the Gini score of the engine's only model, and nothing else."""
    [model] = engine.loaded.models
    whole = _measure_whole(engine, model, ScoreOptions())
    return bounded(whole.gini(model))


def segment_of(
    keys: dict[str, str | None],
    group: Group,
    models: tuple[Model, ...],
    baseline: Model,
    options: ScoreOptions,
) -> Segment:
    """Returns the scores of one segment or period, or a note that says why it has none."""
    totals = group.totals
    if group.is_defined:
        note = None
    elif totals.rows == 1:
        note = "no score: one row"
    else:
        note = f"no score: the response is {totals.lowest:g} throughout"
    return Segment(
        by=keys,
        rows=totals.rows,
        total_weight=significant(totals.total_weight),
        mean_obs=significant(totals.mean_obs),
        total_obs=significant(totals.mean_obs * totals.total_weight),
        lorenz_area=curve_area(group, group.lorenz.value),
        models=model_scores(group, models, baseline, options),
        note=note,
        clusters=_count_clusters(group, options),
    )


def find_baseline(loaded: LoadSummary, options: ScoreOptions) -> Model:
    """Returns the model that --baseline names, or without it the first model.

    If nobody chose the models' order, that is the first which --gate-model does not name.
    """
    models, name = loaded.models, options.baseline
    if name is None and loaded.has_unchosen_order:
        gated = gated_models(options.gate_model, [model.name for model in models])
        return min(models, key=lambda model: model.name in gated)
    if name is None:
        return models[0]
    by_name = {model.name: model for model in models}
    matches = find_models(name, list(by_name), "--baseline")
    if len(matches) > 1:
        raise GiniError(
            f"{flag_with_text('--baseline', name)} matches {listed(matches)}.",
            "Name one of them.",
        )
    return by_name[matches[0]]


def _measure_whole(engine: Engine, baseline: Model, options: ScoreOptions) -> Group:
    """Returns the sums of the whole portfolio, or raises GiniError if they give no score."""
    require_varying_response(engine)
    if options.ks:
        require_two_values(engine, switch("--ks"))
    [whole] = measure(engine, baseline, options, engine.whole)
    if not whole.is_defined:
        raise GiniError(
            "The weights span too many orders of magnitude to score.",
            f"Check {flag('--weight')}.",
        )
    if _count_clusters(whole, options) == 1:
        raise only_one_cluster(options.cluster)
    return whole


def _on_input_and_scores(
    engine: Engine,
    found: _Scored,
    baseline: Model,
    verdicts: Sequence[Gate],
    options: ScoreOptions,
) -> list[Notice]:
    whole, scores = found.whole, found.scores
    has_intervals = options.interval_level is not None
    doubts = input_checks.doubts(engine, has_intervals=has_intervals)
    misread = {model.name for model in doubts.misread}
    # Anything beats a constant or reversed baseline, so that is a doubt about the input. But a lone
    # model that fails its gate is just a bad model, which must exit with 1 even under --strict.
    is_lone_failure = len(scores) == 1 and not all(gate.passed for gate in verdicts)
    suspect = None if is_lone_failure else baseline.name
    effect = Effect.STRICT
    if options.comparing_gate is not None:
        effect = Effect.STOP
        misread.discard(baseline.name)  # the other doubt may be only a note, or be waived
    notices = list(doubts.notices)
    # A rating table is pooled too, but `grouped` has the better remedy: to split its lines.
    if all(notice.code != Code.GROUPED for notice in notices):
        notices += pooled_rows.on_pooling(engine, whole, scores)
    notices += on_leaks(engine, whole, scores, notices)
    limit = reversed_limit(engine, whole, scores)
    if found.folds:
        scores = folds.with_most_distinct(scores, found.folds)
    notices += advice.on_scores(scores, misread, suspect, reversed_below=limit, of_suspect=effect)
    return notices


def _count_clusters(group: Group, options: ScoreOptions) -> int | None:
    if options.cluster is None or group.leverage is None:
        return None
    return int(group.leverage.units)
