"""Doubts: signs that a result would answer another question than the user meant.

This file runs the checks of the input. One stops the run on strong evidence, and is otherwise a
note at which --strict stops. Run `make warning-study` after changing a threshold.
"""

from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.analysis.doubts.grouping import (
    on_amounts_as_counts,
    on_fractional_counts,
    on_grouping,
)
from gini_cli.analysis.doubts.predictions import on_copies, on_hard_labels, on_placeholders
from gini_cli.analysis.doubts.response import on_labels, on_large_claims, on_stray_codes
from gini_cli.analysis.doubts.totals_and_rates import on_obs_rate, on_obs_total, on_prediction
from gini_cli.notices import Notice
from gini_cli.score.protocol import Engine


class Doubts(NamedTuple):
    notices: list[Notice]
    misread: set[str]  # the models whose scores mean nothing if those notices are right


def input_doubts(engine: Engine, *, has_intervals: bool) -> Doubts:
    """Checks the response, the weight and each prediction against what the options say of them.

    `has_intervals` says that the run gives an interval, a test or a verdict that rests on one.
    """
    # These come first, since they would mislead the checks that follow.
    notices = [*on_copies(engine), *on_hard_labels(engine), *on_stray_codes(engine)]
    on_weights = weight_doubts(engine, has_intervals=has_intervals)
    notices += on_weights.notices
    notices += on_amounts_as_counts(engine, has_intervals=has_intervals)
    notices += on_placeholders(engine)
    notices += on_large_claims(engine, has_intervals=has_intervals)
    return Doubts(notices, on_weights.misread)


def level_doubts(engine: Engine, *, has_intervals: bool) -> list[Notice]:
    """The same for a result that depends on the level of the response, and not just its order."""
    return [*input_doubts(engine, has_intervals=has_intervals).notices, *on_labels(engine)]


def weight_doubts(engine: Engine, *, has_intervals: bool = False) -> Doubts:
    """Checks how the response and each prediction relate to the weight, mostly from the sample."""
    options, models = engine.loaded.options, engine.loaded.models
    misread: set[str] = set()
    if options.weight is None or engine.sample_stats.unit_weights:
        return Doubts([], misread)

    def stops(notices: Sequence[Notice]) -> bool:
        return any(each.stops() and each.code not in options.allow for each in notices)

    notices = list(on_grouping(engine, has_intervals=has_intervals))
    # Under --counts no slope is taken: in a table, risk and the size of a grade go together.
    if options.counts:
        return Doubts([*notices, *on_fractional_counts(engine)], misread)

    if not stops(notices) and options.claims is None:  # a sum of claims is known to be a total
        notices += on_obs_total(engine) if options.obs_total else on_obs_rate(engine)
        if stops(notices):
            misread.update(model.name for model in models)
    for model in models:
        on_model = list(on_prediction(engine, model))
        notices += on_model
        if stops(on_model):
            misread.add(model.name)
    return Doubts(notices, misread)
