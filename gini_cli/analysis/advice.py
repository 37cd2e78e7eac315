"""Warnings about the scores, and about what they are compared with."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence

from gini_cli.columns.conditions import PERIODS
from gini_cli.columns.selection import Model
from gini_cli.errors import counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.results import ModelScore, Segment, are_tiny


def on_scores(
    models: Sequence[ModelScore], draws: float, misread: Collection[str], suspect: str | None
) -> Iterator[Notice]:
    """`draws` is the size of the sample. A fault of the `suspect` is a doubt about the input."""
    # In a small sample, chance alone takes a useless model well below zero.
    clearly_negative = -min(0.5, max(0.05, 2 / math.sqrt(draws)))
    for model in models:
        name, is_doubt = quoted(model.name), model.name == suspect
        if model.distinct == 1:
            text = f"{name} is constant, so it ranks nothing and scores 0. Check the column."
            yield Notice(Code.CONSTANT, text, is_doubt)
        elif (model.gini or 0) < clearly_negative and model.name not in misread:
            remedy = (
                "If a high value means high risk, leave out its --reverse."
                if model.reversed
                else f"If a high value means low risk, give --reverse {name}."
            )
            text = f"{name} ranks risk the wrong way round (Gini {model.gini:.3f}). {remedy}"
            yield Notice(Code.REVERSED, text, is_doubt)

    pairs = [
        f"{quoted(a.name)} and {quoted(b.name)}"
        for a, b in itertools.combinations(models, 2)
        if _ties_could_swap(a, b)
    ]
    if pairs:
        more = f" (and of {counted(len(pairs) - 3, 'more pair')})" if len(pairs) > 3 else ""
        yield Notice(
            Code.TIES,
            f"Ties could reverse the ranking of {', '.join(pairs[:3])}{more}: their ranges from "
            "worst to best case overlap. Decide on the Gini score, which is fair to ties.",
        )


def _ties_could_swap(a: ModelScore, b: ModelScore) -> bool:
    if a.gini_worst is None or a.gini_best is None or b.gini_worst is None or b.gini_best is None:
        return False
    return a.gini_worst < b.gini_best and b.gini_worst < a.gini_best


def on_baseline(models: Sequence[Model]) -> Iterator[Notice]:
    """For a user who typed a --pred-total first, and chose no baseline."""
    if not models[0].pred_total:
        first = next(model.name for model in models if model.pred_total)
        yield Notice(
            Code.BASELINE_ORDER,
            f"The baseline is {quoted(models[0].name)}, the first --pred, though {quoted(first)} "
            f"was typed before it. Give --baseline {quoted(first)} to compare with that, or "
            f"--baseline {quoted(models[0].name)} to keep it so.",
        )


def on_segments(segments: Sequence[Segment]) -> Iterator[Notice]:
    if are_tiny(segments):
        name = max(segments[0].by, key=lambda name: len({each.by[name] for each in segments}))
        column = re.sub(f":({'|'.join(PERIODS)})$", "", name)
        yield Notice(
            Code.TINY_SEGMENTS,
            f"Most of the {len(segments):,} segments have one row, and so no score. Group dates "
            f"as in --by '{column}:month', or numbers as in --by '{column}:25,40,60'.",
        )
