"""Has a model's ranking worsened between two saved results on independent samples?"""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from gini_cli.analysis.intervals import lower_tail
from gini_cli.analysis.rounding import rounded
from gini_cli.columns.conditions import condition
from gini_cli.errors import GiniError, counted, listed, quoted
from gini_cli.notices import Code, Notice, screened
from gini_cli.options import DriftOptions
from gini_cli.phrasing import Phrase, flag, switch
from gini_cli.results.monitoring import (
    DriftResult,
    ModelDrift,
    SavedModel,
    SavedScore,
    SavedSegment,
    SegmentDrift,
    SegmentModelDrift,
)

_MOST_NAMED_IN_WARNING = 5
_MOST_NAMED_IN_ERROR = 3


def drift(old: SavedScore, new: SavedScore, options: DriftOptions) -> DriftResult:
    """Tests each model that both results have for a drop in its score.

    The test is one-sided: p = Φ((G_new − G_old) / se), with se = √(se_old² + se_new²).
    """
    shared = [name for name in new.models if name in old.models]
    if not shared:
        raise GiniError(
            f"The results have no model in common: {old.path} has {listed(old.models)} and "
            f"{new.path} has {listed(new.models)}.",
            "Score both under the same column names.",
        )
    for saved in (new,) if options.fixed_reference else (old, new):
        if any(saved.models[name].se is None for name in shared):
            raise GiniError(
                f"{saved.path} has no standard errors.",
                Phrase("Score it again with --ci --json.", python="Score it again with ci=True.")
                + " Only an old result under "
                + switch("--fixed-reference")
                + " needs none.",
            )
    only_old = tuple(name for name in old.models if name not in shared)
    only_new = tuple(name for name in new.models if name not in shared)
    notices = [
        Notice(
            Code.UNMATCHED,
            f"Only {saved.path} has {listed(names)}, so there is nothing to compare with.",
        )
        for saved, names in ((old, only_old), (new, only_new))
        if names
    ]
    notices += _on_settings(old, new, shared)
    segments = _test_segments(old, new, shared, options) if options.segments else ()
    segments = _with_labels(segments, new)
    notices += _on_segments(old, new, segments)
    if options.segments:
        notices += _on_recoded_labels(old, new)
    notices += _saved_notices(old, new)
    return DriftResult(
        inputs=(old.path, new.path),
        level=options.level,
        fixed_reference=options.fixed_reference,
        models=tuple(_z_test(name, old.models[name], new.models[name], options) for name in shared),
        only_old=only_old,
        only_new=only_new,
        filters_old=old.filters,
        filters_new=new.filters,
        segments=segments,
    ).with_notices(screened(notices, strict=options.strict, allow=options.allow))


def _z_test(name: str, old: SavedModel, new: SavedModel, options: DriftOptions) -> ModelDrift:
    se = rounded(math.hypot(0.0 if options.fixed_reference else old.se or 0.0, new.se or 0.0))
    change = rounded(new.gini - old.gini)
    p_value = rounded(lower_tail(change, se))
    return ModelDrift(
        name=name,
        gini_old=old.gini,
        gini_new=new.gini,
        change=change,
        se=se,
        p_value=p_value,
        passed=_passes(change, p_value, options),
    )


def _passes(change: float, p_value: float, options: DriftOptions) -> bool:
    return change >= 0 or p_value >= 1 - options.level


def _test_segments(
    old: SavedScore, new: SavedScore, names: Sequence[str], options: DriftOptions
) -> tuple[SegmentDrift, ...]:
    def can_be_tested(before: SavedModel | None, after: SavedModel | None) -> bool:
        if before is None or after is None:
            return False
        return after.is_judgeable and (before.is_judgeable or options.fixed_reference)

    earlier = {_segment_key(segment): segment.models for segment in old.segments}
    tests = [
        (segment.by, _z_test(name, before[name], segment.models[name], options))
        for segment in new.segments
        if (before := earlier.get(_segment_key(segment)))
        for name in names
        if can_be_tested(before.get(name), segment.models.get(name))
    ]
    if not tests:
        raise GiniError(
            switch("--segments") + " finds no segment that can be tested in both results: "
            f"{old.path} has {_listed_segments(old)} and {new.path} has {_listed_segments(new)}.",
            "Score both by the same column, with keys that recur and enough rows in each.",
        )
    holm_p_values = _holm([test.p_value for _, test in tests])
    judged = []
    for (by, test), p_holm in zip(tests, holm_p_values, strict=True):
        adjusted = replace(test, passed=_passes(test.change, p_holm, options))
        judged.append((by, SegmentModelDrift(**vars(adjusted), p_holm=p_holm)))
    return tuple(
        SegmentDrift(by, tuple(model for _, model in members))
        for by, members in itertools.groupby(judged, key=lambda pair: pair[0])
    )


def _with_labels(segments: Sequence[SegmentDrift], new: SavedScore) -> tuple[SegmentDrift, ...]:
    """Returns the segments with the value labels that they have in the new result."""
    labels = {_segment_key(segment): segment.by_labels for segment in new.segments}
    return tuple(replace(segment, by_labels=labels[_segment_key(segment)]) for segment in segments)


def _on_recoded_labels(old: SavedScore, new: SavedScore) -> Iterator[Notice]:
    """Warns if a value label has another code now, since the segments are matched by code."""
    old_codes = {}
    for segment in old.segments:
        for name, label in (segment.by_labels or {}).items():
            old_codes[name.casefold(), label] = segment.by[name]
    for segment in new.segments:
        for name, label in (segment.by_labels or {}).items():
            code = segment.by[name]
            old_code = old_codes.get((name.casefold(), label), code)
            if old_code != code:
                yield Notice(
                    Code.SCORED_DIFFERENTLY,
                    f"In column {quoted(name)}, {quoted(label)} has the code {old_code} in "
                    f"{old.path} and {code} in {new.path}, and segments are matched by their "
                    "codes. Give both files the same codes, or store the labels as text.",
                )
                return


def _listed_segments(saved: SavedScore) -> str:
    """Returns the first few keys of a result's segments, for an error."""
    if not saved.segments:
        return "none"
    keys = []
    for segment in saved.segments:
        keys += [f"{column}={key}" for column, key in segment.by.items()]
    return listed(keys, _MOST_NAMED_IN_ERROR)


def _holm(p_values: Sequence[float]) -> list[float]:
    """Returns Holm's adjustment of m p-values, in the order given.

    The k-th smallest becomes (m − k + 1)·p, but no less than the one before it and at most 1.
    """
    adjusted = list(p_values)
    highest = 0.0
    smallest_first = sorted(range(len(p_values)), key=p_values.__getitem__)
    for smaller_count, index in enumerate(smallest_first):
        highest = max(highest, (len(p_values) - smaller_count) * p_values[index])
        adjusted[index] = rounded(min(1.0, highest))
    return adjusted


def _segment_key(segment: SavedSegment | SegmentDrift) -> frozenset[tuple[str, str | None]]:
    """Returns a key that ignores the order of the --by flags, and how their case was typed."""
    return frozenset(
        (name.casefold(), key.lower() if key and key.lower() in ("true", "false") else key)
        for name, key in segment.by.items()
    )


def _on_segments(
    old: SavedScore, new: SavedScore, tested: Sequence[SegmentDrift]
) -> Iterator[Notice]:
    saved = {}
    for untested in (*old.segments, *new.segments):
        saved[_segment_key(untested)] = {**untested.by, **(untested.by_labels or {})}
    for segment in tested:
        del saved[_segment_key(segment)]
    if saved and not tested:
        remedy = "Give "
        if not old.segments or not new.segments:
            remedy = "Score both with " + flag("--by") + ", and give "
        yield Notice(
            Code.SEGMENTS_SKIPPED,
            "The saved segments were not compared. "
            + remedy
            + switch("--segments")
            + " to test them too.",
        )
    elif saved:
        names = (", ".join(key or "(empty)" for key in by.values()) for by in saved.values())
        yield Notice(
            Code.UNMATCHED,
            f"{counted(len(saved), 'segment')} could not be tested: "
            f"{listed(names, _MOST_NAMED_IN_WARNING)}. "
            "Each is in one result only, or has too few claims there for a standard error.",
        )


def _on_settings(old: SavedScore, new: SavedScore, names: Sequence[str]) -> Iterator[Notice]:
    differences = list(_differences(old.settings, new.settings, ""))
    before, after = map(_by_column, (old.filters, new.filters))
    # Two values of one column, such as two years, are what drift is for.
    if before.keys() != after.keys() or sum(before[key] != after[key] for key in before) > 1:
        differences += _differences({"where": old.filters}, {"where": new.filters}, "")
    for name in names:
        subject = f" of {quoted(name)}"
        differences += _differences(old.models[name].settings, new.models[name].settings, subject)
    if differences:
        yield Notice(
            Code.SCORED_DIFFERENTLY,
            f"The two results were scored differently ({'; '.join(differences)}), so a change "
            "need not be drift. Score both with the same "
            + Phrase("flags", python="keywords")
            + ".",
        )


def _by_column(filters: Sequence[str]) -> dict[str, set[tuple[str, ...]]]:
    columns: dict[str, set[tuple[str, ...]]] = {}
    for text in filters:
        parsed = condition(text, ())
        columns.setdefault(parsed.column.casefold(), set()).add((parsed.operator, *parsed.values))
    return columns


def _differences(
    old: Mapping[str, object], new: Mapping[str, object], subject: str
) -> Iterator[str]:
    for key in old:
        if old[key] != new[key]:
            before, after = (json.dumps(each[key], ensure_ascii=False) for each in (old, new))
            yield f"{key}{subject} was {before} and is now {after}"


def _saved_notices(old: SavedScore, new: SavedScore) -> Iterator[Notice]:
    for notice in dict.fromkeys((*old.notices, *new.notices)):
        paths = dict.fromkeys(saved.path for saved in (old, new) if notice in saved.notices)
        yield Notice(notice.code, f"Saved in {' and '.join(paths)}: " + notice.text)
