"""The result of `gini score`: the scores of the portfolio and its segments, gates and warnings."""

from collections.abc import Sequence
from dataclasses import replace

from gini_cli.analysis import advice, deviance, gates, input_checks, pooled_rows, reliability
from gini_cli.analysis.chance import reversed_limit
from gini_cli.analysis.measures import Group, measure
from gini_cli.analysis.model_scores import curve_area, model_scores
from gini_cli.analysis.response_values import on_labels
from gini_cli.analysis.rounding import bounded, significant
from gini_cli.analysis.summary import require_two_values, require_varying_response, summarise
from gini_cli.analysis.suspect_predictions import on_leaks
from gini_cli.columns.selection import Model, find_models
from gini_cli.engines.protocol import Engine
from gini_cli.errors import GiniError, flag_with_text, listed
from gini_cli.notices import Code, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate, ModelScore, ScoreResult, Segment


def score(engine: Engine, options: ScoreOptions, *, total_first: bool = False) -> ScoreResult:
    """Scores every model on the whole portfolio and on each segment, and judges the gates.

    `total_first` says that the user named a --pred-total before any --pred.
    """
    loaded = engine.loaded
    baseline = _find_baseline(loaded.models, options.baseline)
    gates.check_judgeable(options, [model.name for model in loaded.models], baseline.name)
    if options.deviance:
        deviance.check_domains(engine, options.deviance)

    whole = _measure_whole(engine, baseline, options)
    scores = model_scores(whole, loaded.models, baseline, options)
    verdicts = gates.judge(scores, baseline.name, options)

    groups = []
    if loaded.segments:
        groups = measure(engine, baseline, options, engine.by_segment, " by segment")
    segments = []
    for keys, group in zip(loaded.segments, groups, strict=True):
        segment = segment_of(keys, group, loaded.models, baseline, options)
        segments.append(replace(segment, by_labels=loaded.labels_of(keys)))

    notices = _on_input_and_scores(engine, whole, scores, baseline, verdicts)
    if options.deviance:
        notices += on_labels(engine)
    if total_first and options.baseline is None:
        notices += advice.on_baseline(loaded.models)
    notices += advice.on_segments(segments)
    notices += reliability.on_intervals(whole, groups, options)
    notices += advice.on_target(scores, verdicts)

    return ScoreResult(
        **vars(summarise(engine, notices)),
        baseline=baseline.name,
        lorenz_area=curve_area(whole, whole.lorenz.value),
        ties=options.ties,
        deviance_family=options.deviance,
        level=options.interval_level,
        models=scores,
        segments=tuple(segments),
        gates=verdicts,
        cluster=options.cluster,
        clusters=_count_clusters(whole, options),
        target=options.target,
    )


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
        lorenz_area=curve_area(group, group.lorenz.value),
        models=model_scores(group, models, baseline, options),
        note=note,
        clusters=_count_clusters(group, options),
    )


def _find_baseline(models: Sequence[Model], name: str | None) -> Model:
    """Returns the model that a name or a pattern refers to, or without one the first model."""
    if name is None:
        return models[0]
    by_name = {model.name: model for model in models}
    matches = find_models(name, list(by_name), "--baseline")
    if len(matches) > 1:
        raise GiniError(
            flag_with_text("--baseline", name) + f" matches {listed(matches)}.",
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
            "Check " + flag("--weight") + ".",
        )
    if _count_clusters(whole, options) == 1:
        raise GiniError(
            flag_with_text("--cluster", options.cluster)
            + " has one value, and one cluster shows no variation.",
            "Name a column such as the policy or the obligor, or leave "
            + flag("--cluster")
            + " out.",
        )
    return whole


def _on_input_and_scores(
    engine: Engine,
    whole: Group,
    scores: Sequence[ModelScore],
    baseline: Model,
    verdicts: Sequence[Gate],
) -> list[Notice]:
    doubts = input_checks.doubts(engine, [entry.distinct for entry in scores])
    misread = {model.name for model in doubts.misread}
    # Anything beats a constant or reversed baseline, so that is a doubt about the input. But a lone
    # model that fails its gate is just a bad model, which must exit with 1 even under --strict.
    is_lone_failure = len(scores) == 1 and not all(gate.passed for gate in verdicts)
    suspect = None if is_lone_failure else baseline.name
    notices = list(doubts.notices)
    # A rating table is pooled too, but `grouped` has the better remedy: to split its lines.
    if all(notice.code != Code.GROUPED for notice in notices):
        notices += pooled_rows.on_pooling(engine, whole, scores)
    notices += on_leaks(engine, whole, scores, notices)
    limit = reversed_limit(engine, whole)
    notices += advice.on_scores(scores, misread, suspect, reversed_below=limit)
    return notices


def _count_clusters(group: Group, options: ScoreOptions) -> int | None:
    if options.cluster is None or group.leverage is None:
        return None
    return int(group.leverage.units)
