"""`gini drift`: has a model's ranking worsened between two saved results on independent samples?"""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from gini_cli.analysis.change import disputed_notice, granularity_notice, judge_drops
from gini_cli.analysis.doubts.scores import limit_of_chance
from gini_cli.analysis.gates import gated_models, on_skipped_rows
from gini_cli.analysis.summary import located, segment_name
from gini_cli.columns.conditions import condition, found_cuts
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice, screened
from gini_cli.options import DriftOptions
from gini_cli.phrasing import flag, switch, worded
from gini_cli.results.monitoring import (
    DriftResult,
    Estimate,
    ModelDrift,
    SavedScore,
    SavedSegment,
    SegmentDrift,
    SegmentModelDrift,
)

_MOST_NAMED = 5
_SCORE_AGAIN = worded("Score it again with --ci --json", python="Score it again with ci=True")

_Keys = Mapping[str, str | None]


class _Test(NamedTuple):
    """One model on the whole portfolio, or in one segment."""

    name: str
    old: Estimate
    new: Estimate
    segment: SavedSegment | None = None  # as the new result has it


def drift(old: SavedScore, new: SavedScore, options: DriftOptions) -> DriftResult:
    """Tests each model that both results have for a drop in its score."""
    names = _chosen_models(old, new, options.gate_model)
    with_errors = [new] if options.fixed_reference else [old, new]
    for saved in with_errors:
        _require_errors(saved, names)

    tests = [_Test(name, old.models[name].estimate, new.models[name].estimate) for name in names]
    models, disputed = _judged(tests, options)
    segments: list[SegmentDrift] = []
    if options.segments:
        segments, disputed_in_segments = _judged_segments(old, new, names, options)
        disputed += disputed_in_segments

    only_old = tuple(name for name in old.models if name not in new.models)
    only_new = tuple(name for name in new.models if name not in old.models)
    notices = list(_saved_notices(old, new))
    if not options.gate_model:  # otherwise the user has chosen what goes unjudged
        notices += [*_on_unmatched(old, only_old, names), *_on_unmatched(new, only_new, names)]
    notices += [
        *_on_settings(old, new, names),
        *_on_same_result(old, new, names),
        *_on_unscored(old, names),
        *_on_unscored(new, names),
        *_on_ranking(old, names),
        *_on_ranking(new, [model.name for model in models if model.passed]),
        *_on_granularity(old, new, models, segments, disputed),
        *_on_old_results(with_errors, names),
        *_on_untested_segments(old, new, segments),
    ]
    if options.segments:
        for cause, remedy in _other_cuts(old, new):
            notices.append(Notice(Code.SCORED_DIFFERENTLY, f"{cause} {remedy}"))
        notices += _on_recoded_labels(old, new)
    return DriftResult(
        inputs=(old.path, new.path),
        level=options.level,
        fixed_reference=options.fixed_reference,
        models=tuple(models),
        only_old=only_old,
        only_new=only_new,
        filters_old=old.filters,
        filters_new=new.filters,
        segments=tuple(segments),
    ).with_notices(screened(notices, strict=options.strict, allow=options.allow))


def _chosen_models(old: SavedScore, new: SavedScore, gate_model: Sequence[str]) -> list[str]:
    """Returns the models that --gate-model refers to, or without it all that both results have."""
    shared = [name for name in new.models if name in old.models]
    if not shared:
        raise GiniError(
            f"The results have no model in common: {old.path} has {listed(old.models)} and "
            f"{new.path} has {listed(new.models)}.",
            "Score both under the same column names.",
        )
    names = gated_models(gate_model, list(new.models | old.models)) if gate_model else shared
    for saved in (old, new):
        if missing := [name for name in names if name not in saved.models]:
            raise GiniError(
                f"{flag('--gate-model')} refers to {listed(missing)}, which {saved.path} lacks.",
                "Name only models that both results have.",
            )
    return names


def _events(saved: SavedScore) -> str:
    return "defaults" if saved.settings["counts"] else "events"


def _require_errors(saved: SavedScore, names: Sequence[str]) -> None:
    fixed_reference = switch("--fixed-reference")
    for name in names:
        estimate = saved.models[name].estimate
        if estimate.se is None:
            raise GiniError(
                f"{saved.path} has no standard errors.",
                f"{_SCORE_AGAIN}. Only an old result under {fixed_reference} needs none.",
            )
        if not estimate.can_be_judged:
            raise GiniError(
                f"A drop of {quoted(name)} cannot be judged: {saved.path} has too few "
                f"{_events(saved)} for a score and its error, so its interval is the whole range.",
                "Score more data, such as a longer period.",
            )


def _judged(tests: Sequence[_Test], options: DriftOptions) -> tuple[list[ModelDrift], list[str]]:
    """Judges these tests together. Also returns the words for each whose verdict is disputed."""
    pairs = [(test.old, test.new) for test in tests]
    verdicts = judge_drops(pairs, options.level, old_is_fixed=options.fixed_reference)
    models, disputed = [], []
    for (name, old, new, segment), verdict in zip(tests, verdicts, strict=True):
        model = ModelDrift(
            name=name,
            gini_old=old.gini,
            gini_new=new.gini,
            passed=verdict.passed,
            p_holm=verdict.p_holm,
            **verdict.change._asdict(),
        )
        models.append(model)
        if verdict.is_disputed:
            where = "" if segment is None else f" in {quoted(segment_name(segment))}"
            disputed.append(f"{quoted(name)}{where}")
    return models, disputed


def _judged_segments(
    old: SavedScore, new: SavedScore, names: Sequence[str], options: DriftOptions
) -> tuple[list[SegmentDrift], list[str]]:
    """The same for these models in each segment that both results have, and that has errors."""
    tests = []
    for before, after in _matched_segments(old, new):
        for name in names:
            if name not in before.models or name not in after.models:
                continue
            test = _Test(name, before.models[name].estimate, after.models[name].estimate, after)
            if test.new.can_be_judged and (options.fixed_reference or test.old.can_be_judged):
                tests.append(test)
    if not tests:
        for cause, remedy in _other_cuts(old, new):
            raise GiniError(cause, remedy)
        raise GiniError(
            f"{switch('--segments')} finds no segment that can be tested in both results: "
            f"{old.path} has {_listed_segments(old)} and {new.path} has {_listed_segments(new)}.",
            "Score both by the same column, with keys that recur and enough rows in each.",
        )

    models, disputed = _judged(tests, options)
    segments = []
    judged = zip(tests, models, strict=True)
    for saved, found in itertools.groupby(judged, key=lambda pair: pair[0].segment):
        if saved is not None:
            in_segment = tuple(SegmentModelDrift(**vars(model)) for _, model in found)
            segments.append(SegmentDrift(saved.by, in_segment, saved.by_labels))
    return segments, disputed


def _matched_segments(old: SavedScore, new: SavedScore) -> list[tuple[SavedSegment, SavedSegment]]:
    """Returns the segments that both results have, the old one first.

    One writer's True is another's true. But if a result has both, they are two segments.
    """
    key_of = _loose_key
    for saved in (old, new):
        if len({_loose_key(segment.by) for segment in saved.segments}) < len(saved.segments):
            key_of = _exact_key
    earlier = {key_of(segment.by): segment for segment in old.segments}
    pairs = []
    for segment in new.segments:
        if key_of(segment.by) in earlier:
            pairs.append((earlier[key_of(segment.by)], segment))
    return pairs


def _exact_key(by: _Keys) -> frozenset[tuple[str, str | None]]:
    """Ignores the order of the --by flags, and the case in which their names were typed."""
    return frozenset((name.casefold(), key) for name, key in by.items())


def _loose_key(by: _Keys) -> frozenset[tuple[str, str | None]]:
    """Also ignores the case of true and false."""
    keys = dict(by)
    for name, key in by.items():
        if key is not None and key.lower() in ("true", "false"):
            keys[name] = key.lower()
    return _exact_key(keys)


def _listed_segments(saved: SavedScore) -> str:
    keys = [f"{column}={key}" for segment in saved.segments for column, key in segment.by.items()]
    return listed(keys, most=3) or "none"


def _saved_notices(old: SavedScore, new: SavedScore) -> Iterator[Notice]:
    for notice in dict.fromkeys((*old.notices, *new.notices)):
        paths = dict.fromkeys(saved.path for saved in (old, new) if notice in saved.notices)
        text = f"Saved in {' and '.join(paths)}: {notice.text}"
        if notice.stops():
            text += " Then score it again."
        yield replace(notice, text=text)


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


def _on_settings(old: SavedScore, new: SavedScore, names: Sequence[str]) -> Iterator[Notice]:
    """Warns of any difference in how the rows, or the models of these names, were read."""
    settings = [(key, old.settings[key], new.settings[key]) for key in old.settings]
    if _choose_rows_differently(old.filters, new.filters):
        settings.append(("where", old.filters, new.filters))
    for name in names:
        before, after = old.models[name].settings, new.models[name].settings
        settings += [(f"{key} of {quoted(name)}", before[key], after[key]) for key in before]
    shown = json.JSONEncoder(ensure_ascii=False).encode
    differences = [
        f"{key} was {shown(was)} and is now {shown(now)}"
        for key, was, now in settings
        if was != now
    ]
    if differences:
        yield Notice(
            Code.SCORED_DIFFERENTLY,
            f"The two results were scored differently ({'; '.join(differences)}), so a change "
            f"need not be drift. Score both with the same {worded('flags', python='keywords')}.",
        )


def _choose_rows_differently(old_filters: Sequence[str], new_filters: Sequence[str]) -> bool:
    """Two values of one column, such as two years, are what drift is for."""
    before, after = _tests_by_column(old_filters), _tests_by_column(new_filters)
    if before.keys() != after.keys():
        return True
    return sum(before[column] != after[column] for column in before) > 1


def _tests_by_column(filters: Sequence[str]) -> dict[str, set[tuple[str, ...]]]:
    columns: dict[str, set[tuple[str, ...]]] = {}
    for text in filters:
        parsed = condition(text, ())
        columns.setdefault(parsed.column.casefold(), set()).add((parsed.operator, *parsed.values))
    return columns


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


def _on_unscored(saved: SavedScore, names: Sequence[str]) -> list[Notice]:
    if Code.ROWS_DROPPED in saved.allowed:
        return []
    return located(saved.path, on_skipped_rows(names, saved.rows_unscored, saved.rows))


def _on_ranking(saved: SavedScore, names: Sequence[str]) -> Iterator[Notice]:
    """Stops at a model that is constant or ranks the wrong way, unless that was waived."""
    for name in names:
        model = saved.models[name]
        estimate = model.estimate
        if model.is_constant:
            code, problem = Code.CONSTANT, "is constant, so it has no score to lose"
            remedy = "Check the column."
        elif estimate.gini < limit_of_chance(model.chance_deviation):
            code = Code.REVERSED
            problem = f"ranks risk the wrong way round (Gini {estimate.gini:.3f})"
            word = "without" if model.settings["reversed"] else "with"
            remedy = f"Score both again {word} {flag_with_text('--reverse', name)}."
        else:
            continue
        if code not in saved.allowed:
            text = f"In {saved.path}, {quoted(name)} {problem}. {remedy}"
            yield Notice(code, text, Effect.STOP)


def _on_granularity(
    old: SavedScore,
    new: SavedScore,
    models: Sequence[ModelDrift],
    segments: Sequence[SegmentDrift],
    disputed: Sequence[str],
) -> Iterator[Notice]:
    if disputed:
        where = f"{', '.join(disputed[:_MOST_NAMED])} from {old.path} to {new.path}"
        yield disputed_notice(where, Effect.STOP)
    rows = f"rows of {old.path} and those of {new.path}"
    in_segments = [model for segment in segments for model in segment.models]
    if any(model.tested == "area" for model in models):
        yield granularity_notice(f"The {rows}")
    elif any(model.tested == "area" for model in in_segments):
        yield granularity_notice(f"In some segments, the {rows}")


def _on_old_results(results: Sequence[SavedScore], names: Sequence[str]) -> Iterator[Notice]:
    """Warns of results that lack the figures from which the test rebuilds their intervals."""
    for path in dict.fromkeys(
        saved.path
        for saved in results
        if any(saved.models[name].estimate.jackknife is None for name in names)
    ):
        yield Notice(
            Code.OLD_RESULT,
            f"{path} was saved by an earlier release, with only a standard error. With few or "
            f"large claims, the test then raises too many false alarms. {_SCORE_AGAIN}.",
        )


def _on_untested_segments(
    old: SavedScore, new: SavedScore, tested: Sequence[SegmentDrift]
) -> Iterator[Notice]:
    if not old.segments and not new.segments:
        return
    if not tested:
        give = "Give"
        if not old.segments or not new.segments:
            give = f"Score both with {flag('--by')}, and give"
        remedy = f"{give} {switch('--segments')} to test them too."
        yield Notice(Code.SEGMENTS_SKIPPED, f"The saved segments were not compared. {remedy}")
        return

    exact_keys = {_exact_key(segment.by) for segment in tested}
    for before, after in _matched_segments(old, new):
        if _exact_key(after.by) in exact_keys:
            exact_keys.add(_exact_key(before.by))
    untested = {
        _loose_key(segment.by): segment_name(segment)
        for segment in (*old.segments, *new.segments)
        if _exact_key(segment.by) not in exact_keys
    }
    if untested:
        yield Notice(
            Code.UNMATCHED,
            f"{counted(len(untested), 'segment')} could not be tested: "
            f"{listed(untested.values(), _MOST_NAMED)}. Each is in one result only, or has too few "
            f"{_events(new)} there for a standard error.",
            Effect.STRICT,
        )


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


def _other_cuts(old: SavedScore, new: SavedScore) -> Iterator[tuple[str, str]]:
    """Yields a cause and a remedy wherever bands such as age:q5 were cut differently."""
    new_cuts = {name.casefold(): cuts for name, cuts in _cuts_by_name(new).items()}
    for name, before in _cuts_by_name(old).items():
        after = new_cuts.get(name.casefold())
        if before and after and before != after:
            fixed_cuts = flag_with_text("--by", f"{name.rpartition(':')[0]}:{before}")
            cause = (
                f"The bands of {quoted(name)} differ, since each result found its own cuts: "
                f"{old.path} has {before} and {new.path} has {after}."
            )
            yield cause, f"Score both with fixed cuts, as in {fixed_cuts}."


def _cuts_by_name(saved: SavedScore) -> dict[str, str]:
    """Returns the cuts that were found for each --by, as a user would type them."""
    labels: dict[str, set[str | None]] = {}
    for segment in saved.segments:
        for name, label in segment.by.items():
            labels.setdefault(name, set()).add(label)
    return {name: ",".join(found_cuts(name, labels[name])) for name in labels}
