"""The gate --guard-segments: no model may be significantly worse than the baseline in a segment."""

from collections.abc import Iterator, Sequence

from gini_cli.analysis.gated_models import gated_models
from gini_cli.analysis.intervals import holm, is_no_clear_drop, p_limit
from gini_cli.errors import GiniError, counted, listed
from gini_cli.notices import Code, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate, ModelScore, Segment

_MOST_NAMED = 5


def judge(segments: Sequence[Segment], baseline: str, options: ScoreOptions) -> list[Gate]:
    """Returns a verdict for each gated challenger in each segment that can be judged.

    Its value is the one-sided p-value of the paired difference, after Holm's correction for all
    these tests.
    """
    if not options.guard_segments or options.interval_level is None:
        return []
    gated = gated_models(options.gate_model, [model.name for model in segments[0].models])
    tests = []
    for segment in filter(_can_be_judged, segments):
        for model in segment.models:
            if model.name in gated and model.name != baseline:
                tests.append((segment, model))

    level = options.interval_level
    p_values = holm([_p_value_of_worse(model) for _, model in tests])
    gates = []
    for (segment, model), p_value in zip(tests, p_values, strict=True):
        passed = is_no_clear_drop(model.diff or 0, p_value, level)
        limit = p_limit(level)
        gates.append(Gate("guard-segments", model.name, limit, p_value, passed, segment=segment.by))
    return gates


def check_judgeable(segments: Sequence[Segment]) -> None:
    """Raises GiniError if no segment can be judged, since the gate could not fail."""
    if not any(map(_can_be_judged, segments)):
        raise GiniError(
            f"{switch('--guard-segments')} cannot be judged: no segment has enough claims for a "
            "score and its error.",
            f"Give {flag('--by')} a coarser column, or score more data.",
        )


def on_unjudged(segments: Sequence[Segment]) -> Iterator[Notice]:
    """Warns of the segments that the gate says nothing about."""
    names = []
    for segment in segments:
        if not _can_be_judged(segment):
            keys = {**segment.by, **(segment.by_labels or {})}.values()
            names.append(", ".join(key or "(empty)" for key in keys))
    if names:
        yield Notice(
            Code.UNGUARDED_SEGMENTS,
            f"{switch('--guard-segments')} could not judge {len(names):,} of "
            f"{counted(len(segments), 'segment')}, with too few claims for a score and its error: "
            f"{listed(names, _MOST_NAMED)}. Merge small segments, or score more data.",
        )


def _can_be_judged(segment: Segment) -> bool:
    """There is no jackknife without a score, or if one unit holds all that the score rests on."""
    return segment.models[0].se_jackknife is not None


def _p_value_of_worse(model: ModelScore) -> float:
    """Turns the two-sided p-value of a difference into that of "worse than the baseline"."""
    if model.diff is None or model.p_value is None:
        return 1.0
    if model.diff < 0:
        return model.p_value / 2
    return 1 - model.p_value / 2
