"""The test for a drop in each segment of two saved results, with Holm's correction."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from gini_cli.analysis import change
from gini_cli.columns.conditions import found_cuts
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import DriftOptions
from gini_cli.phrasing import flag, switch
from gini_cli.results.monitoring import SegmentDrift, SegmentModelDrift
from gini_cli.results.saved import Estimate, SavedScore, SavedSegment

_MOST_NAMED_IN_WARNING = 5
_MOST_NAMED_IN_ERROR = 3

_Keys = Mapping[str, str | None]


class _OtherCuts(NamedTuple):
    """Says that bands such as age:q5 were cut differently in the two results."""

    cause: str
    remedy: str


def changes_in_segments(
    old: SavedScore, new: SavedScore, names: Sequence[str], options: DriftOptions
) -> tuple[tuple[SegmentDrift, ...], list[str]]:
    """Tests these models in each segment that both results have, and where both can be judged.

    Also returns the words for each model and segment whose verdict is disputed.
    """
    tested = []
    for before, after in _pairs(old, new):
        estimates = _judgeable(before, after, names, options)
        if estimates:
            tested.append((after, estimates))
    if not tested:
        for other_cuts in _other_cuts(old, new):
            raise GiniError(other_cuts.cause, other_cuts.remedy)
        raise GiniError(
            f"{switch('--segments')} finds no segment that can be tested in both results: "
            f"{old.path} has {_listed_segments(old)} and {new.path} has {_listed_segments(new)}.",
            "Score both by the same column, with keys that recur and enough rows in each.",
        )

    comparisons = [
        change.compare(*pair, old_is_fixed=options.fixed_reference)
        for _, estimates in tested
        for pair in estimates.values()
    ]
    verdicts = iter(change.judge(comparisons, options.level))
    segments, disputed = [], []
    for saved, estimates in tested:
        models = []
        for name, pair in estimates.items():
            verdict = next(verdicts)
            models.append(SegmentModelDrift(**vars(change.as_drift(name, *pair, verdict))))
            if verdict.is_disputed:
                disputed.append(f"{quoted(name)} in {quoted(_label(saved))}")
        segments.append(SegmentDrift(saved.by, tuple(models), saved.by_labels))
    return tuple(segments), disputed


def on_untested(
    old: SavedScore, new: SavedScore, tested: Sequence[SegmentDrift]
) -> Iterator[Notice]:
    """Warns of the saved segments that were not compared."""
    if not old.segments and not new.segments:
        return
    if not tested:
        remedy = "Give "
        if not old.segments or not new.segments:
            remedy = f"Score both with {flag('--by')}, and give "
        remedy += f"{switch('--segments')} to test them too."
        yield Notice(Code.SEGMENTS_SKIPPED, f"The saved segments were not compared. {remedy}")
        return

    exact_keys = {_exact_key(segment.by) for segment in tested}
    for before, after in _pairs(old, new):
        if _exact_key(after.by) in exact_keys:
            exact_keys.add(_exact_key(before.by))
    untested = {}
    for segment in (*old.segments, *new.segments):
        if _exact_key(segment.by) not in exact_keys:
            untested[_loose_key(segment.by)] = _label(segment)
    if untested:
        yield Notice(
            Code.UNMATCHED,
            f"{counted(len(untested), 'segment')} could not be tested: "
            f"{listed(untested.values(), _MOST_NAMED_IN_WARNING)}. "
            "Each is in one result only, or has too few claims there for a standard error.",
            Effect.STRICT,
        )


def on_recoded_labels(old: SavedScore, new: SavedScore) -> Iterator[Notice]:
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


def on_other_cuts(old: SavedScore, new: SavedScore) -> Iterator[Notice]:
    """Warns if bands such as age:q5 were cut differently, so that only some can be compared."""
    for other_cuts in _other_cuts(old, new):
        yield Notice(Code.SCORED_DIFFERENTLY, f"{other_cuts.cause} {other_cuts.remedy}")


def _other_cuts(old: SavedScore, new: SavedScore) -> Iterator[_OtherCuts]:
    new_cuts = {name.casefold(): cuts for name, cuts in _cuts_by_name(new).items()}
    for name, before in _cuts_by_name(old).items():
        after = new_cuts.get(name.casefold())
        if before and after and before != after:
            column, _, _ = name.rpartition(":")
            yield _OtherCuts(
                f"The bands of {quoted(name)} differ, since each result found its own cuts: "
                f"{old.path} has {before} and {new.path} has {after}.",
                "Score both with fixed cuts, as in "
                + flag_with_text("--by", f"{column}:{before}")
                + ".",
            )


def _cuts_by_name(saved: SavedScore) -> dict[str, str]:
    """Returns the cuts that were found for each --by, as a user would type them."""
    labels: dict[str, set[str | None]] = {}
    for segment in saved.segments:
        for name, label in segment.by.items():
            labels.setdefault(name, set()).add(label)
    return {name: ",".join(found_cuts(name, labels[name])) for name in labels}


def _pairs(old: SavedScore, new: SavedScore) -> list[tuple[SavedSegment, SavedSegment]]:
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


def _judgeable(
    before: SavedSegment, after: SavedSegment, names: Sequence[str], options: DriftOptions
) -> dict[str, tuple[Estimate, Estimate]]:
    """Returns the old and the new estimate of each model that can be tested here."""
    estimates = {}
    for name in names:
        if name not in before.models or name not in after.models:
            continue
        old, new = before.models[name].estimate, after.models[name].estimate
        if change.can_be_judged(new) and (options.fixed_reference or change.can_be_judged(old)):
            estimates[name] = (old, new)
    return estimates


def _label(segment: SavedSegment) -> str:
    keys = {**segment.by, **(segment.by_labels or {})}.values()
    return ", ".join(key or "(empty)" for key in keys)


def _listed_segments(saved: SavedScore) -> str:
    """Returns the first few keys of a result's segments, for an error."""
    if not saved.segments:
        return "none"
    keys = []
    for segment in saved.segments:
        keys += [f"{column}={key}" for column, key in segment.by.items()]
    return listed(keys, _MOST_NAMED_IN_ERROR)
