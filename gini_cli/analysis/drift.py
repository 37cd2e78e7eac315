"""Has a model's ranking worsened between two saved results on independent samples?"""

from collections.abc import Iterator, Sequence

from gini_cli.analysis import change, drift_segments, drift_settings
from gini_cli.analysis.gated_models import gated_models
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice, screened
from gini_cli.options import DriftOptions
from gini_cli.phrasing import Phrase, flag, switch
from gini_cli.results.monitoring import DriftResult, ModelDrift, SegmentDrift
from gini_cli.results.saved import SavedScore

_SCORE_AGAIN = Phrase("Score it again with --ci --json", python="Score it again with ci=True")


def drift(old: SavedScore, new: SavedScore, options: DriftOptions) -> DriftResult:
    """Tests each model that both results have for a drop in its score."""
    shared = [name for name in new.models if name in old.models]
    if not shared:
        raise GiniError(
            f"The results have no model in common: {old.path} has {listed(old.models)} and "
            f"{new.path} has {listed(new.models)}.",
            "Score both under the same column names.",
        )
    # A model that only one result has is worth a warning, unless the user chose the models.
    only_old = tuple(name for name in old.models if name not in shared)
    only_new = tuple(name for name in new.models if name not in shared)
    on_unmatched = [*_on_unmatched(old, only_old), *_on_unmatched(new, only_new)]
    if options.gate_model:
        shared = _chosen_models(old, new, options.gate_model)
        on_unmatched = []
    with_errors = [new] if options.fixed_reference else [old, new]
    for saved in with_errors:
        _require_errors(saved, shared)

    models = []
    for name in shared:
        before, after = old.models[name].estimate, new.models[name].estimate
        found = change.change_between(before, after, old_is_fixed=options.fixed_reference)
        models.append(change.as_drift(name, before, after, found, options.level))
    segments: tuple[SegmentDrift, ...] = ()
    if options.segments:
        segments = drift_segments.changes_in_segments(old, new, shared, options)

    notices = [
        *on_unmatched,
        *drift_settings.on_settings(old, new, shared),
        *_on_granularity(old, new, models, segments),
        *_on_plain_errors(with_errors, shared),
        *drift_segments.on_untested(old, new, segments),
    ]
    if options.segments:
        notices += drift_segments.on_other_cuts(old, new)
        notices += drift_segments.on_recoded_labels(old, new)
    notices += _saved_notices(old, new)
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
                flag("--gate-model") + f" refers to {listed(missing)}, which {saved.path} lacks.",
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
                _SCORE_AGAIN + ". Only an old result under " + fixed_reference + " needs none.",
            )
        if not change.can_be_judged(estimate):
            raise GiniError(
                f"A drop of {quoted(name)} cannot be judged: {saved.path} has too few claims for "
                "a score and its error, so its interval is the whole range.",
                "Score more data, such as a longer period.",
            )


def _on_unmatched(saved: SavedScore, names: Sequence[str]) -> Iterator[Notice]:
    if names:
        yield Notice(
            Code.UNMATCHED,
            f"Only {saved.path} has {listed(names)}, so there is nothing to compare with.",
        )


def _on_granularity(
    old: SavedScore, new: SavedScore, models: Sequence[ModelDrift], segments: Sequence[SegmentDrift]
) -> Iterator[Notice]:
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
            "large claims, the test then raises too many false alarms. " + _SCORE_AGAIN + ".",
        )


def _saved_notices(old: SavedScore, new: SavedScore) -> Iterator[Notice]:
    for notice in dict.fromkeys((*old.notices, *new.notices)):
        paths = dict.fromkeys(saved.path for saved in (old, new) if notice in saved.notices)
        yield Notice(notice.code, f"Saved in {' and '.join(paths)}: " + notice.text)
