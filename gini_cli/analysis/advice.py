"""Warnings about results that are computed correctly but may not be what the user meant."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

from gini_cli.analysis.measures import Group
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Engine, Trait
from gini_cli.errors import counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.results import ModelScore

_SHORT_TABLE = 100


def on_data(engine: Engine, distinct: Sequence[int] = ()) -> Iterator[Notice]:
    """Signs that totals are read as rates, or grouped rows as single ones."""
    intake, totals = engine.intake, engine.whole.totals[0]
    options = intake.options
    if options.weight is None:
        return
    always = functools.cache(engine.always)
    response, weights = quoted(options.obs), quoted(options.weight)
    is_rate = not options.obs_total
    if (
        is_rate
        and totals.highest > 1
        and always(Trait.WHOLE_OBS)
        and not always(Trait.WHOLE_WEIGHT)
    ):
        yield Notice(
            Code.OBS_IS_TOTAL,
            f"{response} has only whole numbers while {weights} has fractions. If it holds "
            "totals, such as claim counts, and not rates per unit of weight, give --obs-total.",
        )
    if options.counts and not always(Trait.WHOLE_WEIGHT):
        yield Notice(
            Code.NOT_COUNTS,
            f"--counts takes {weights} as numbers of identical rows, but it has fractions. "
            "If it is an exposure, leave --counts out.",
        )
    rows_each = 1 if options.counts else 2
    is_grouped = intake.rows <= min(_SHORT_TABLE, rows_each * max(distinct, default=0))
    if is_grouped and not options.is_rating_table and always(Trait.WHOLE_WEIGHT):
        if not options.counts and not always(Trait.UNIT_WEIGHT):
            yield Notice(
                Code.GROUPED,
                f"The data looks grouped: {counted(intake.rows, 'row')} with whole-number "
                f"weights. If {weights} counts identical rows, give --counts; add --obs-total if "
                f"{response} is the number of bad ones among them.",
            )
        elif options.counts and not always(Trait.ZERO_OR_ONE_OBS):
            yield Notice(
                Code.GROUPED,
                "There is one row for each prediction, so nothing varies within a group and the "
                f"score is flattered. If {response} is the number of bad rows, give --obs-total.",
            )


def on_scores(models: Sequence[ModelScore], whole: Group) -> Iterator[Notice]:
    # In a small sample, chance alone takes a useless model well below zero.
    clearly_negative = -min(0.5, max(0.05, 2 / math.sqrt(whole.totals.rows)))
    for model in models:
        name = quoted(model.name)
        if model.distinct == 1:
            yield Notice(
                Code.CONSTANT,
                f"{name} is constant, so it ranks nothing and scores 0. Check the column.",
            )
        elif model.gini is not None and model.gini < clearly_negative:
            remedy = (
                "If a high value means high risk, leave out its --reverse."
                if model.reversed
                else f"If a high value means low risk, give --reverse {name}."
            )
            yield Notice(
                Code.REVERSED,
                f"{name} ranks risk the wrong way round (Gini {model.gini:.3f}). {remedy}",
            )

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
