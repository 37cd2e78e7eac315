"""Has a model's ranking worsened between two saved results on independent samples?"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gini_cli.analysis import change, drift_segments, drift_settings
from gini_cli.analysis.chance import limit_of_chance
from gini_cli.analysis.gated_models import gated_models
from gini_cli.analysis.gates import on_skipped_rows
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice, screened
from gini_cli.options import DriftOptions
from gini_cli.phrasing import flag, switch, worded
from gini_cli.results.monitoring import DriftResult, ModelDrift, SegmentDrift
from gini_cli.results.saved import Estimate, SavedScore

_MOST_NAMED = 5
_SCORE_AGAIN = worded("Score it again with --ci --json", python="Score it again with ci=True")


def drift(old: SavedScore, new: SavedScore, options: DriftOptions) -> DriftResult:
    """Tests each model that both results have for a drop in its score."""
    shared = [name for name in new.models if name in old.models]
    if not shared:
        raise GiniError(
            f"The results have no model in common: {old.path} has {listed(old.models)} and "
            f"{new.path} has {listed(new.models)}.",
            "Score both under the same column names.",
        )
    # A model that only one result has would go unjudged, unless the user chose the models.
    only_old = tuple(name for name in old.models if name not in shared)
    only_new = tuple(name for name in new.models if name not in shared)
    on_unmatched = [*_on_unmatched(old, only_old, shared), *_on_unmatched(new, only_new, shared)]
    if options.gate_model:
        shared = _chosen_models(old, new, options.gate_model)
        on_unmatched = []
    with_errors = [new] if options.fixed_reference else [old, new]
    for saved in with_errors:
        _require_errors(saved, shared)

    pairs = [(old.models[name].estimate, new.models[name].estimate) for name in shared]
    comparisons = [change.compare(*pair, old_is_fixed=options.fixed_reference) for pair in pairs]
    models, disputed = [], []
    verdicts = change.judge(comparisons, options.level)
    for name, pair, verdict in zip(shared, pairs, verdicts, strict=True):
        models.append(change.as_drift(name, *pair, verdict))
        if verdict.is_disputed:
            disputed.append(quoted(name))
    segments: tuple[SegmentDrift, ...] = ()
    if options.segments:
        segments, in_segments = drift_segments.changes_in_segments(old, new, shared, options)
        disputed += in_segments

    notices = [
        *_saved_notices(old, new),
        *on_unmatched,
        *drift_settings.on_settings(old, new, shared),
        *_on_same_result(old, new, shared),
        *_on_unscored(old, shared),
        *_on_unscored(new, shared),
        *_on_ranking(old, shared),
        *_on_ranking(new, [model.name for model in models if model.passed]),
        *_on_granularity(old, new, models, segments, disputed),
        *_on_plain_errors(with_errors, shared),
        *drift_segments.on_untested(old, new, segments),
    ]
    if options.segments:
        notices += drift_segments.on_other_cuts(old, new)
        notices += drift_segments.on_recoded_labels(old, new)
    return DriftResult(
        inputs=(old.path, new.path),
        level=options.level,
        fixed_reference=options.fixed_reference,
        models=tuple(models),
        only_old=only_old,
        only_new=only_new,
        filters_old=old.filters,
        filters_new=new.filters,
        segments=segments,
    ).with_notices(screened(notices, strict=options.strict, allow=options.allow))


def _chosen_models(old: SavedScore, new: SavedScore, gate_model: Sequence[str]) -> list[str]:
    """Returns the models that --gate-model refers to. Both results must have each of them."""
    names = gated_models(gate_model, list(new.models | old.models))
    for saved in (old, new):
        missing = [name for name in names if name not in saved.models]
        if missing:
            raise GiniError(
                f"{flag('--gate-model')} refers to {listed(missing)}, which {saved.path} lacks.",
                "Name only models that both results have.",
            )
    return names


def _require_errors(saved: SavedScore, names: Sequence[str]) -> None:
    fixed_reference = switch("--fixed-reference")
    for name in names:
        estimate = saved.models[name].estimate
        if estimate.se is None:
            raise GiniError(
                f"{saved.path} has no standard errors.",
                f"{_SCORE_AGAIN}. Only an old result under {fixed_reference} needs none.",
            )
        if not change.can_be_judged(estimate):
            raise GiniError(
                f"A drop of {quoted(name)} cannot be judged: {saved.path} has too few claims for "
                "a score and its error, so its interval is the whole range.",
                "Score more data, such as a longer period.",
            )


def _on_unmatched(
    saved: SavedScore, names: Sequence[str], shared: Sequence[str]
) -> Iterator[Notice]:
    if names:
        yield Notice(
            Code.UNMATCHED,
            f"Only {saved.path} has {listed(names)}, which would go unjudged. Score both under "
            "the same column names, or name the models to judge, as in "
            f"{flag_with_text('--gate-model', shared[0])}.",
            Effect.STOP,
        )


def _on_same_result(old: SavedScore, new: SavedScore, names: Sequence[str]) -> Iterator[Notice]:
    """Two samples never agree to 12 decimals, whatever their files are called."""

    def figures(saved: SavedScore) -> list[object]:
        estimates = [saved.models[name].estimate for name in names]
        return [(estimate.gini, estimate.granularity) for estimate in estimates]

    if figures(old) == figures(new):
        yield Notice(
            Code.SAME_RESULT,
            f"{old.path} and {new.path} have the very same scores, so they come from the same rows "
            "and cannot show a drop. Give an earlier result and a later one.",
        )


def _on_unscored(saved: SavedScore, names: Sequence[str]) -> Iterator[Notice]:
    if Code.ROWS_DROPPED not in saved.allowed:
        for notice in on_skipped_rows(names, saved.rows_unscored, saved.rows):
            yield replace(notice, text=f"In {saved.path}: " + notice.text)


def _on_ranking(saved: SavedScore, names: Sequence[str]) -> Iterator[Notice]:
    """Stops at a model that is constant or ranks the wrong way, unless that was waived."""
    for name in names:
        model = saved.models[name]
        estimate = model.estimate
        if model.is_constant:
            code, problem = Code.CONSTANT, "is constant, so it has no score to lose"
            remedy: str = "Check the column."
        elif estimate.gini < _reversed_below(estimate):
            code = Code.REVERSED
            problem = f"ranks risk the wrong way round (Gini {estimate.gini:.3f})"
            word = "without " if model.settings["reversed"] else "with "
            remedy = f"Score both again {word}{flag_with_text('--reverse', name)}."
        else:
            continue
        if code not in saved.allowed:
            text = f"In {saved.path}, {quoted(name)} {problem}. {remedy}"
            yield Notice(code, text, Effect.STOP)


def _reversed_below(estimate: Estimate) -> float:
    """Returns the limit of chance.py. A result of release 0.2.0 has only its error to go by."""
    if estimate.leverage is None:
        return limit_of_chance(estimate.se or 0.0)
    return limit_of_chance(math.sqrt(estimate.leverage / 3))


def _on_granularity(
    old: SavedScore,
    new: SavedScore,
    models: Sequence[ModelDrift],
    segments: Sequence[SegmentDrift],
    disputed: Sequence[str],
) -> Iterator[Notice]:
    if disputed:
        subject = f"{', '.join(disputed[:_MOST_NAMED])} from {old.path} to {new.path}"
        yield change.disputed_notice(subject, Effect.STOP)
    rows = f"rows of {old.path} and those of {new.path}"
    in_segments = [model for segment in segments for model in segment.models]
    if any(model.tested == "area" for model in models):
        yield change.granularity_notice(f"The {rows}")
    elif any(model.tested == "area" for model in in_segments):
        yield change.granularity_notice(f"In some segments, the {rows}")


def _on_plain_errors(results: Sequence[SavedScore], names: Sequence[str]) -> Iterator[Notice]:
    """Warns of results that lack the figures from which the test rebuilds their intervals."""
    paths = []
    for saved in results:
        if any(saved.models[name].estimate.se_jackknife is None for name in names):
            paths.append(saved.path)
    for path in dict.fromkeys(paths):
        yield Notice(
            Code.OLD_RESULT,
            f"{path} was saved by an earlier release, with only a standard error. With few or "
            f"large claims, the test then raises too many false alarms. {_SCORE_AGAIN}.",
        )


def _saved_notices(old: SavedScore, new: SavedScore) -> Iterator[Notice]:
    for notice in dict.fromkeys((*old.notices, *new.notices)):
        paths = dict.fromkeys(saved.path for saved in (old, new) if notice in saved.notices)
        text = f"Saved in {' and '.join(paths)}: {notice.text}"
        if notice.stops():
            text += " Then score it again."
        yield replace(notice, text=text)
