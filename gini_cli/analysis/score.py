"""`gini score`: each model's score on the portfolio and on each segment or fold, and the gates."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gini_cli.analysis.deviance import check_domains
from gini_cli.analysis.doubts import input_doubts
from gini_cli.analysis.doubts.grouping import on_pooled_rows
from gini_cli.analysis.doubts.response import on_labels
from gini_cli.analysis.doubts.scores import (
    on_leaks,
    on_ranking,
    on_rough_intervals,
    on_ties,
    reversed_limit,
)
from gini_cli.analysis.folds import (
    mean_if_known,
    mean_scores,
    on_shared_clusters,
    require_scored_folds,
    require_several_folds,
)
from gini_cli.analysis.gates import (
    gated_models,
    judge_scores,
    on_unchosen_baseline,
    on_unguarded,
    on_unscored,
    on_weak_target,
    on_weak_target_gauc,
    require_challenger,
    require_guarded_segment,
)
from gini_cli.analysis.generalised_auc import check_gauc, on_units
from gini_cli.analysis.measuring import Group, measure, model_scores, score_segments
from gini_cli.analysis.rounding import bounded, rounded
from gini_cli.analysis.summary import (
    one_or_several,
    require_several_clusters,
    require_two_values,
    require_varying_response,
    summarise,
)
from gini_cli.columns.conditions import PERIODS
from gini_cli.columns.selection import Model, find_models
from gini_cli.errors import GiniError, flag_with_text, listed
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import DEFAULT_LEVEL, ScoreOptions
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate, ModelScore, ScoreResult, Segment, are_tiny
from gini_cli.score.protocol import Engine, LoadSummary

_PERIOD_SUFFIX = re.compile(f":({'|'.join(PERIODS)})$")


def score(engine: Engine, options: ScoreOptions) -> ScoreResult:
    """Scores every model on the portfolio and on each segment or fold, and judges the gates."""
    loaded, models = engine.loaded, engine.loaded.models
    baseline = find_baseline(loaded, options)
    require_challenger(options, [model.name for model in models], baseline.name)
    if options.deviance:
        check_domains(engine, options.deviance, rebase=options.rebase)
    if options.wants_gauc:
        check_gauc(loaded, options)

    segments: tuple[Segment, ...] = ()
    folds: tuple[Segment, ...] = ()
    if options.fold:
        require_several_folds(engine, options.fold)
        # The pooled rows serve only the checks of the input, and to count values and clusters.
        counting = ScoreOptions(ks=options.ks, cluster=options.cluster)
        whole = _measure_whole(engine, baseline, counting)
        groups = measure(engine, baseline, options, engine.by_segment, " by fold")
        folds = score_segments(engine, groups, baseline, options)
        require_scored_folds(folds, options.fold)
        scores = mean_scores(whole, groups, folds, models, baseline, options)
        lorenz_area = mean_if_known([fold.lorenz_area for fold in folds], rounded)
        on_groups = [*on_shared_clusters(whole, groups, options.cluster)]
    else:
        whole = _measure_whole(engine, baseline, options)
        groups = []
        if loaded.segments:
            groups = measure(engine, baseline, options, engine.by_segment, " by segment")
        segments = score_segments(engine, groups, baseline, options)
        scores = model_scores(whole, models, baseline, options)
        lorenz_area = whole.area(whole.lorenz)
        on_groups = [*_on_tiny_segments(segments)]

    gates = judge_scores(scores, segments, baseline.name, options)
    if options.guard_segments:
        require_guarded_segment(segments)
    level = options.interval_level or DEFAULT_LEVEL
    distinct = {model: each.concordance.distinct for model, each in whole.models.items()}
    notices = [
        *(on_units(engine, distinct) if options.wants_gauc else ()),
        *_on_models(engine, whole, scores, folds, baseline, gates, options),
        *on_unscored(engine, gates),
        *(on_labels(engine) if options.deviance else ()),
        *on_unchosen_baseline(loaded, options),
        *on_groups,
        *on_rough_intervals(whole, groups, options),
        *on_weak_target(scores, gates),
        *on_weak_target_gauc(scores, gates, level),
        *(on_unguarded(segments) if options.guard_segments else ()),
    ]
    return ScoreResult(
        **vars(summarise(engine, notices)),
        baseline=baseline.name,
        lorenz_area=lorenz_area,
        ties=options.ties,
        deviance_family=options.deviance,
        level=options.interval_level,
        models=scores,
        segments=segments,
        gates=gates,
        cluster=options.cluster,
        clusters=whole.clusters,
        target=options.target,
        fold=one_or_several(options.fold),
        folds=folds,
        rebase=options.rebase,
        gauc=options.wants_gauc,
        target_gauc=options.target_gauc,
        target_gauc_level=None if options.target_gauc is None else level,
    )


def bare_score(engine: Engine) -> float:
    """Returns the Gini score of the engine's only model, and nothing else."""
    [model] = engine.loaded.models
    whole = _measure_whole(engine, model, ScoreOptions())
    return bounded(whole.gini(model))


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
    require_several_clusters(options.cluster, whole.clusters)
    return whole


def _on_models(
    engine: Engine,
    whole: Group,
    scores: Sequence[ModelScore],
    folds: Sequence[Segment],
    baseline: Model,
    gates: Sequence[Gate],
    options: ScoreOptions,
) -> list[Notice]:
    """Returns the doubts about the input, and then what the scores say of each model."""
    notices, misread = input_doubts(engine, has_intervals=options.interval_level is not None)
    # A rating table is pooled too, but `grouped` has the better remedy: to split its lines.
    if all(notice.code != Code.GROUPED for notice in notices):
        notices += on_pooled_rows(engine, whole, scores)
    notices += on_leaks(engine, whole, scores, notices)

    # Anything beats a constant or reversed baseline, so that is a doubt about the input. But a lone
    # model that fails its gate is just a bad model, which must exit with 1 even under --strict.
    if len(scores) == 1 and not all(gate.passed for gate in gates):
        of_baseline = Effect.NOTE
    elif options.comparing_gate is None:
        of_baseline = Effect.STRICT
    else:
        of_baseline = Effect.STOP
        misread.discard(baseline.name)  # the other doubt may be only a note, or be waived
    limit = reversed_limit(engine, whole, scores)
    for index, entry in enumerate(scores):
        if folds:  # a model that is another constant in each fold ranks nothing
            entry = replace(entry, distinct=max(fold.models[index].distinct for fold in folds))
        effect = of_baseline if entry.name == baseline.name else Effect.NOTE
        # The sign of a score means nothing if its column was misread.
        notices += on_ranking(entry, -math.inf if entry.name in misread else limit, effect)
    return [*notices, *on_ties(scores)]


def _on_tiny_segments(segments: Sequence[Segment]) -> Iterator[Notice]:
    """Warns if most segments have one row, and names the column with the most values."""
    if not are_tiny(segments):
        return
    finest = max(segments[0].by, key=lambda by: len({segment.by[by] for segment in segments}))
    column = _PERIOD_SUFFIX.sub("", finest)
    by_month, by_band = (
        flag("--by", text, typed=f"'{text}'") for text in (f"{column}:month", f"{column}:25,40,60")
    )
    yield Notice(
        Code.TINY_SEGMENTS,
        f"Most of the {len(segments):,} segments have one row, and so no score. Group dates as in "
        f"{by_month}, or numbers as in {by_band}.",
    )
