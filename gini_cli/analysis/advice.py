"""Warnings about the scores, and about what they are compared with."""

import itertools
import re
from collections.abc import Collection, Iterator, Sequence

from gini_cli.columns.conditions import PERIODS
from gini_cli.errors import counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag, worded
from gini_cli.results import Gate, ModelScore, Segment, are_tiny
from gini_cli.score.protocol import LoadSummary

_MOST_PAIRS_NAMED = 3
_PERIOD_SUFFIX = re.compile(f":({'|'.join(PERIODS)})$")


def on_scores(
    models: Sequence[ModelScore],
    misread: Collection[str],
    suspect: str | None,
    *,
    reversed_below: float,
    of_suspect: Effect = Effect.STRICT,
) -> Iterator[Notice]:
    """Warns of models that are constant or rank the wrong way, and of ties that hide the winner.

    `misread` names the models whose sign means nothing, because a column may have been misread.
    A fault of the model named `suspect` has the effect `of_suspect`, and any other is a note.
    A model that scores under `reversed_below` ranks the wrong way.
    """
    for model in models:
        effect = of_suspect if model.name == suspect else Effect.NOTE
        if model.distinct == 1:
            cause = f"{quoted(model.name)} is constant, so it ranks nothing and scores 0."
            yield Notice(Code.CONSTANT, f"{cause} Check the column.", effect)
        elif model.gini is not None and model.gini < reversed_below and model.name not in misread:
            yield Notice(Code.REVERSED, _reversed_text(model), effect)
    yield from _on_ties(models)


def _reversed_text(model: ModelScore) -> str:
    cause = f"{quoted(model.name)} ranks risk the wrong way round (Gini {model.gini:.3f})."
    if model.reversed:
        undo = worded("leave out its --reverse", python="take it out of `reverse`")
        return f"{cause} If a high value means high risk, {undo}."
    reverse = flag_with_text("--reverse", model.name)
    return f"{cause} If a high value means low risk, give {reverse}."


def _on_ties(models: Sequence[ModelScore]) -> Iterator[Notice]:
    pairs = []
    for first, second in itertools.combinations(models, 2):
        if _ties_could_swap(first, second):
            pairs.append(f"{quoted(first.name)} and {quoted(second.name)}")
    if not pairs:
        return
    named = ", ".join(pairs[:_MOST_PAIRS_NAMED])
    if len(pairs) > _MOST_PAIRS_NAMED:
        named += f" (and of {counted(len(pairs) - _MOST_PAIRS_NAMED, 'more pair')})"
    yield Notice(
        Code.TIES,
        f"Ties could reverse the ranking of {named}: their ranges from worst to best case "
        "overlap. Decide on the Gini score, which is fair to ties.",
    )


def _ties_could_swap(first: ModelScore, second: ModelScore) -> bool:
    """Returns whether two models' ranges from worst to best case overlap, and not just touch."""
    if first.gini_worst is None or first.gini_best is None:
        return False
    if second.gini_worst is None or second.gini_best is None:
        return False
    return first.gini_worst < second.gini_best and second.gini_worst < first.gini_best


def on_target(models: Sequence[ModelScore], gates: Sequence[Gate]) -> Iterator[Notice]:
    """Stops if a model passes --target although it may be no better than chance."""
    passed = {gate.model for gate in gates if gate.gate == "target" and gate.passed}
    names = []
    for model in models:
        if model.name not in passed or model.ci_low is None or model.ci_high is None:
            continue
        if model.ci_low <= 0 <= model.ci_high:
            names.append(model.name)
    if names:
        yield Notice(
            Code.INCONCLUSIVE,
            f"For {listed(names)}, {flag('--target')} passes, but the interval of the score also "
            "holds 0: there is too little data to tell the target from a random ranking. Score "
            f"more data, or judge the score itself with {flag('--min-gini')} in its place.",
            Effect.STOP,
        )


def on_baseline(loaded: LoadSummary, options: ScoreOptions) -> Iterator[Notice]:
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


def on_segments(segments: Sequence[Segment]) -> Iterator[Notice]:
    """Warns if most segments have one row, and names the column with the most values."""
    if not are_tiny(segments):
        return

    def count_values(by: str) -> int:
        return len({segment.by[by] for segment in segments})

    finest = max(segments[0].by, key=count_values)
    column = _PERIOD_SUFFIX.sub("", finest)
    by_month, by_band = f"{column}:month", f"{column}:25,40,60"
    yield Notice(
        Code.TINY_SEGMENTS,
        f"Most of the {len(segments):,} segments have one row, and so no score. Group dates as in "
        + flag("--by", by_month, typed=f"'{by_month}'")
        + ", or numbers as in "
        + flag("--by", by_band, typed=f"'{by_band}'")
        + ".",
    )
