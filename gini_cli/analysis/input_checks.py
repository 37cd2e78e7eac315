"""Doubts that a column holds something other than the options say.

A doubt stops the run on strong evidence, and is otherwise a note at which --strict stops.
docs/simulations.md has the hits and the false stops.
"""

from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.analysis import totals_and_rates
from gini_cli.analysis.amounts_as_counts import on_amounts
from gini_cli.analysis.grouped_data import on_grouping
from gini_cli.analysis.large_claims import on_large_claims
from gini_cli.analysis.placeholders import on_placeholders
from gini_cli.analysis.stray_codes import on_stray_codes
from gini_cli.analysis.suspect_predictions import on_copies, on_hard_labels
from gini_cli.columns.selection import Model
from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import switch
from gini_cli.score.protocol import Engine


class Doubts(NamedTuple):
    """The notices about the input, and the models whose scores mean nothing if those are right."""

    notices: list[Notice]
    misread: set[Model]


def doubts(engine: Engine, *, has_intervals: bool) -> Doubts:
    """Checks the response, the weight and each prediction against what the options say of them.

    `has_intervals` says that the run gives an interval, a test or a verdict that rests on one.
    """
    # These come first, since they would mislead the checks that follow.
    notices = [*on_copies(engine), *on_hard_labels(engine), *on_stray_codes(engine)]
    on_weights = weight_doubts(engine, has_intervals=has_intervals)
    notices += on_weights.notices
    notices += on_amounts(engine, has_intervals=has_intervals)
    notices += on_placeholders(engine)
    notices += on_large_claims(engine, has_intervals=has_intervals)
    return Doubts(notices, on_weights.misread)


def weight_doubts(engine: Engine, *, has_intervals: bool = False) -> Doubts:
    """Checks how the response and each prediction relate to the weight, mostly from the sample."""
    sample, options, models = engine.sample_stats, engine.loaded.options, engine.loaded.models
    misread: set[Model] = set()
    if options.weight is None or sample.unit_weights:
        return Doubts([], misread)

    def stops(notices: Sequence[Notice]) -> bool:
        return any(each.stops() and each.code not in options.allow for each in notices)

    notices = list(on_grouping(engine, has_intervals=has_intervals))
    # Under --counts no slope is taken: in a table, risk and the size of a grade go together.
    if options.counts:
        if not sample.whole_weights:
            notices.append(_not_counts(options))
        return Doubts(notices, misread)

    if not stops(notices):
        on_response = list(totals_and_rates.on_response(engine))
        notices += on_response
        if stops(on_response):
            misread.update(models)
    for model in models:
        on_model = list(totals_and_rates.on_prediction(engine, model))
        notices += on_model
        if stops(on_model):
            misread.add(model)
    return Doubts(notices, misread)


def _not_counts(options: DataOptions) -> Notice:
    columns = quoted(options.weight)
    if options.obs_total:
        columns += f" or {quoted(options.obs)}"
    counts = switch("--counts")
    cause = f"{counts} takes numbers of identical rows, but {columns} has fractions."
    return Notice(Code.NOT_COUNTS, f"{cause} If the weight is an exposure, leave {counts} out.")
