"""Pass or fail, for scripts. Gates judge rounded scores: the portfolio's, or the folds' mean.

A gate judges exactly what the user named, so where it could not fail, the run stops.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from gini_cli.analysis.intervals import (
    critical_value,
    holm,
    is_no_clear_drop,
    normal_quantile,
    p_limit,
)
from gini_cli.analysis.rounding import bounded, rounded
from gini_cli.analysis.summary import segment_name
from gini_cli.columns.selection import find_models
from gini_cli.errors import GiniError, counted, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import DEFAULT_LEVEL, ScoreOptions
from gini_cli.phrasing import flag, switch, worded
from gini_cli.results import Gate, ModelScore, Segment
from gini_cli.score.protocol import Engine, LoadSummary

# A model that skips a few rows has gaps in its inputs. One that skips more than this share could
# gain by leaving out the rows that it finds hard.
_MOST_UNSCORED = 0.05
_MOST_NAMED = 5


def judge_scores(
    scores: Sequence[ModelScore], segments: Sequence[Segment], baseline: str, options: ScoreOptions
) -> tuple[Gate, ...]:
    """Returns a verdict for each gate in the options and each model that it applies to."""
    gated = gated_models(options.gate_model, [model.name for model in scores])
    models = [model for model in scores if model.name in gated]
    challengers = [model for model in models if model.name != baseline]
    level = options.interval_level or DEFAULT_LEVEL
    gates: list[Gate] = []
    if options.min_gini is not None:
        gates += _min_gini(models, options.min_gini)
    if options.max_drop is not None:
        gates += _max_drop(challengers, options.max_drop)
    if options.lead_needed is not None:
        gates += _beat_baseline(challengers, options.lead_needed)
    if options.target is not None:
        gates += _target(models, options.target, level)
    if options.target_gauc is not None:
        gates += _target_gauc(models, options.target_gauc, level)
    if options.guard_segments:
        gates += _guard_segments(segments, [model.name for model in challengers], level)
    return tuple(gates)


def gated_models(gate_model: Sequence[str], model_names: Sequence[str]) -> list[str]:
    """Returns the models that these names or patterns refer to, or all if there are none.

    They keep the order of `model_names`. A text that refers to no model raises GiniError.
    """
    if not gate_model:
        return list(model_names)
    named: set[str] = set()
    for text in gate_model:
        named.update(find_models(text, model_names, "--gate-model"))
    return [name for name in model_names if name in named]


def _min_gini(models: Sequence[ModelScore], limit: float) -> Iterator[Gate]:
    """A model passes if G ≥ limit."""
    for model in models:
        if model.gini is not None:
            yield Gate("min-gini", model.name, limit, model.gini, passed=model.gini >= limit)


def _max_drop(challengers: Sequence[ModelScore], limit: float) -> Iterator[Gate]:
    """A challenger passes if G(baseline) − G ≤ limit."""
    for model in challengers:
        if model.diff is not None:
            drop = rounded(-model.diff)
            yield Gate("max-drop", model.name, limit, drop, passed=drop <= limit)


def _beat_baseline(challengers: Sequence[ModelScore], margin: float) -> Iterator[Gate]:
    """A challenger passes if the interval of G − G(baseline) lies strictly above the margin.

    A copy of the baseline has the interval from 0 to 0, and fails unless the margin is negative.
    """
    for model in challengers:
        low = model.diff_ci_low
        if low is not None:
            yield Gate("beat-baseline", model.name, margin, low, passed=low > margin)


def _target(models: Sequence[ModelScore], target: float, level: float) -> Iterator[Gate]:
    """A model passes if G + z·se ≥ target, with DeLong's se and the one-sided z of the level.

    The gate's value is the left side: the highest target that the model would pass.
    """
    z = normal_quantile(level)
    for model in models:
        if model.gini is None or model.se_delong is None:
            score = "the score" if model.fold_sd is None else "a fold's score"
            raise GiniError(
                f"{flag('--target')} cannot be judged: one row or cluster holds all that {score} "
                "rests on, as a single default does.",
                f"Score more data, or use {flag('--min-gini')}.",
            )
        upper_bound = bounded(model.gini + z * model.se_delong)
        yield Gate("target", model.name, target, upper_bound, passed=upper_bound >= target)


def _target_gauc(models: Sequence[ModelScore], target: float, level: float) -> Iterator[Gate]:
    """The same test for the generalised AUC, with its own standard error."""
    z = normal_quantile(level)
    for model in models:
        if model.gauc is None or model.gauc_se is None:
            where = "" if model.fold_sd is None else " in some fold"
            raise GiniError(
                f"{flag('--target-gauc')} cannot be judged: all estimates of {quoted(model.name)} "
                f"are in one class{where}, so it has no generalised AUC.",
                "Check that they are shares, such as 0.45 for 45%, or judge it with "
                f"{flag('--min-gini')}.",
            )
        upper_bound = bounded(model.gauc + z * model.gauc_se)
        yield Gate("target-gauc", model.name, target, upper_bound, passed=upper_bound >= target)


def _guard_segments(
    segments: Sequence[Segment], challengers: Collection[str], level: float
) -> Iterator[Gate]:
    """A challenger passes in a segment unless it is significantly worse than the baseline there.

    The gate's value is the one-sided p-value of the paired difference, after Holm's correction for
    all these tests.
    """
    tests, p_values = [], []
    for segment in filter(_can_be_guarded, segments):
        for model in segment.models:
            if model.name in challengers and model.diff is not None and model.p_value is not None:
                tests.append((segment.by, model.name, model.diff))
                p_values.append(model.p_value / 2 if model.diff < 0 else 1 - model.p_value / 2)
    for (by, name, diff), p_holm in zip(tests, holm(p_values), strict=True):
        passed = is_no_clear_drop(diff, p_holm, level)
        yield Gate("guard-segments", name, p_limit(level), p_holm, passed, segment=by)


def _can_be_guarded(segment: Segment) -> bool:
    """There is no jackknife without a score, or if one unit holds all that the score rests on."""
    return segment.models[0].se_jackknife is not None


def require_guarded_segment(segments: Sequence[Segment]) -> None:
    if not any(map(_can_be_guarded, segments)):
        raise GiniError(
            f"{switch('--guard-segments')} cannot be judged: no segment has enough claims for a "
            "score and its error.",
            f"Give {flag('--by')} a coarser column, or score more data.",
        )


def on_unguarded(segments: Sequence[Segment]) -> Iterator[Notice]:
    """Warns of the segments that --guard-segments says nothing about."""
    names = [segment_name(segment) for segment in segments if not _can_be_guarded(segment)]
    if names:
        yield Notice(
            Code.UNGUARDED_SEGMENTS,
            f"{switch('--guard-segments')} could not judge {len(names):,} of "
            f"{counted(len(segments), 'segment')}, with too few claims for a score and its error: "
            f"{listed(names, _MOST_NAMED)}. Merge small segments, or score more data.",
        )


def require_challenger(options: ScoreOptions, model_names: Sequence[str], baseline: str) -> None:
    """Raises GiniError if a gate compares models and has none to judge, since it could not fail."""
    gate = options.comparing_gate
    if gate is None or gated_models(options.gate_model, model_names) != [baseline]:
        return
    cause = f"{gate} compares models with the baseline, but "
    if len(model_names) > 1:
        raise GiniError(
            f"{cause}{flag('--gate-model')} names only {quoted(baseline)}, the baseline itself.",
            f"Name the challenger there, or make another model the {flag('--baseline')}.",
        )
    add_model = worded("Add another --pred", python="Add another model to `preds`")
    raise GiniError(
        f"{cause}there is only one model.", f"{add_model}, or use {flag('--min-gini')}."
    )


def on_unscored(engine: Engine, gates: Sequence[Gate]) -> Iterator[Notice]:
    """Stops a gate whose model skips many rows: it would be judged on the rows that suit it."""
    loaded = engine.loaded
    models = dict.fromkeys(gate.model for gate in gates)
    return on_skipped_rows(models, loaded.rows_unscored, loaded.rows + loaded.rows_dropped)


def on_skipped_rows(
    models: Iterable[str], rows_unscored: Mapping[str, int], rows: int
) -> Iterator[Notice]:
    """The same for these models, given the counts. `rows` includes those that were left out."""
    for model in models:
        unscored = rows_unscored.get(model, 0)
        if unscored > _MOST_UNSCORED * rows:
            yield Notice(
                Code.ROWS_DROPPED,
                f"{quoted(model)} has no prediction in {unscored:,} of {rows:,} rows, so its gate "
                "would judge only the rows that it chose to score. Fill those predictions in, or "
                f"select the rows that it is meant for with {flag('--where')}.",
                Effect.STOP,
            )


def on_weak_target(models: Sequence[ModelScore], gates: Sequence[Gate]) -> Iterator[Notice]:
    """Stops if a model passes --target although it may be no better than chance."""
    passed = {gate.model for gate in gates if gate.gate == "target" and gate.passed}
    holding_zero = [each.name for each in models if (each.ci_low or 0) <= 0 <= (each.ci_high or 0)]
    names = [name for name in holding_zero if name in passed]
    if names:
        yield Notice(
            Code.INCONCLUSIVE,
            f"For {listed(names)}, {flag('--target')} passes, but the interval of the score also "
            "holds 0: there is too little data to tell the target from a random ranking. Score "
            f"more data, or judge the score itself with {flag('--min-gini')} in its place.",
            Effect.STOP,
        )


def on_weak_target_gauc(
    models: Sequence[ModelScore], gates: Sequence[Gate], level: float
) -> Iterator[Notice]:
    """The same for --target-gauc, where a random ranking has 0.5."""
    passed = {gate.model for gate in gates if gate.gate == "target-gauc" and gate.passed}
    names = [
        model.name
        for model in models
        if model.name in passed
        and abs((model.gauc or 0) - 0.5) <= critical_value(level) * (model.gauc_se or 0)
    ]
    if names:
        yield Notice(
            Code.INCONCLUSIVE,
            f"For {listed(names)}, {flag('--target-gauc')} passes, but the generalised AUC is also "
            "within noise of 0.5: there is too little data to tell the target from a random "
            "ranking. Score more data.",
            Effect.STOP,
        )


def on_unchosen_baseline(loaded: LoadSummary, options: ScoreOptions) -> Iterator[Notice]:
    """Stops a comparison whose baseline the alphabet chose: "challenger" precedes "champion"."""
    if options.comparing_gate is None or options.baseline is not None or options.gate_model:
        return
    if loaded.has_unchosen_order:
        names = [model.name for model in loaded.models]
        yield Notice(
            Code.BASELINE_ORDER,
            f"{options.comparing_gate} compares with the first model, and {quoted(names[0])} is "
            f"first only by the alphabet ({listed(names)}). Name the model to beat with "
            f"{flag('--baseline', typed='NAME')}.",
        )
