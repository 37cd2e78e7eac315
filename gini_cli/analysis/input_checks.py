"""Warnings that a column holds something other than the options say.

docs/warnings.md has the method, and the hits and false alarms that these limits give. A figure
that the sample cannot give is NaN, which fails every comparison and so raises no warning.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gini_cli.analysis.amounts_as_counts import on_amounts
from gini_cli.analysis.grouped_data import on_grouping
from gini_cli.analysis.large_claims import on_large_claims
from gini_cli.analysis.suspect_predictions import on_placeholders
from gini_cli.analysis.weight_slope import (
    is_divided_twice,
    only_first_agrees,
    response_slope,
    slope_of,
)
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.engines.protocol import Engine, SampleStats
from gini_cli.errors import flag_with_text, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import Phrase, switch

_LARGEST_SHARE = 1.5  # a loss given default can pass 1 with costs
_MOST_CLAIMS_PER_ROW = 100  # whole numbers with a higher mean are amounts, and no claim counts
# Survey weights are scaled to a mean of 1, so many are above 1. Few exposures in years are.
_SURVEY_MEAN_TOLERANCE = 0.1
_SURVEY_HEAVY_SHARE = 0.2


class Doubts(NamedTuple):
    """The warnings about the input, and the models whose scores mean nothing if those are right."""

    notices: list[Notice]
    misread: set[Model]


def doubts(engine: Engine, distinct_counts: Sequence[int], *, has_intervals: bool) -> Doubts:
    """Checks the response, the weight and each prediction against what the options say of them.

    `distinct_counts` has the number of each model's values, or is empty if those are not known.
    `has_intervals` says that the run gives an interval, a test or a verdict that rests on one.
    """
    notices, misread = weight_doubts(engine)
    if all(notice.code != Code.GROUPED for notice in notices):
        notices += on_amounts(engine)
    notices += _on_hard_labels(engine, distinct_counts)
    notices += on_placeholders(engine)
    notices += on_large_claims(engine, has_intervals=has_intervals)
    return Doubts(notices, misread)


def weight_doubts(engine: Engine) -> Doubts:
    """Checks how the response and each prediction relate to the weight, from the sample alone."""
    sample, options, models = engine.sample_stats, engine.loaded.options, engine.loaded.models
    notices: list[Notice] = []
    misread: set[Model] = set()
    if options.weight is None or sample.unit_weights:
        return Doubts(notices, misread)

    if options.counts and not sample.whole_weights:
        notices.append(_not_counts(options))
    on_response = list(on_grouping(engine))
    # Under --counts no slope is taken: in a table, risk and the size of a grade go together.
    if not options.counts:
        if not on_response:
            on_response = list(_on_response(engine))
            if on_response:
                misread.update(models)
        for model in models:
            notice = _on_prediction(model, sample, options, trusts_obs=not on_response)
            if notice is not None:
                notices.append(notice)
                misread.add(model)
    return Doubts(on_response + notices, misread)


def _on_hard_labels(engine: Engine, distinct_counts: Sequence[int]) -> Iterator[Notice]:
    """Warns of each prediction whose only values are 0 and 1."""
    sample, options = engine.sample_stats, engine.loaded.options
    obs = sample.columns[RESPONSE]
    obs_is_like_probability = obs.lowest >= 0 and obs.highest <= 1 and not sample.is_two_valued
    for model, distinct in zip(engine.loaded.models, distinct_counts, strict=False):
        stats = sample.columns[model]
        if not (distinct == 2 and stats.is_whole and stats.lowest >= 0 and stats.highest <= 1):
            continue
        remedy = "If it is a predicted class, give the probability in its place."
        if obs_is_like_probability:
            as_obs = flag_with_text("--obs", model.name)
            as_pred = flag_with_text("--pred", options.obs)
            swapped = as_obs + Phrase(" ", python=", ") + as_pred
            remedy = "If it is the outcome, swap the columns: " + swapped + "."
        cause = f"The prediction {quoted(model.name)} is only 0 and 1."
        yield Notice(Code.HARD_LABELS, cause + " " + remedy)


def _not_counts(options: DataOptions) -> Notice:
    columns = quoted(options.weight)
    if options.obs_total:
        columns += f" or {quoted(options.obs)}"
    counts = switch("--counts")
    cause = counts + f" takes numbers of identical rows, but {columns} has fractions."
    return Notice(
        Code.NOT_COUNTS, cause + " If the weight is an exposure, leave " + counts + " out."
    )


def _on_response(engine: Engine) -> Iterator[Notice]:
    if engine.loaded.options.obs_total:
        return _on_response_given_as_total(engine)
    return _on_response_given_as_rate(engine)


def _on_response_given_as_total(engine: Engine) -> Iterator[Notice]:
    """Warns if a response under --obs-total looks like a rate."""
    sample, options = engine.sample_stats, engine.loaded.options
    obs = sample.columns[RESPONSE]
    is_claim_count = obs.is_whole_as_total and obs.as_rate <= _MOST_CLAIMS_PER_ROW * obs.positives
    if is_claim_count:
        return
    expected_totals = [sample.columns[model].as_rate for model in engine.loaded.models]
    if is_divided_twice(response_slope(sample), obs, expected_totals):
        yield Notice(
            Code.OBS_IS_RATE,
            f"{quoted(options.obs)} does not grow with {quoted(options.weight)}, as a total would. "
            "If it is a rate already, per unit of weight, leave " + switch("--obs-total") + " out.",
        )


def _on_response_given_as_rate(engine: Engine) -> Iterator[Notice]:
    """Warns if a response without --obs-total looks like a total."""
    sample, options = engine.sample_stats, engine.loaded.options
    obs = sample.columns[RESPONSE]
    typical_weight = math.exp(sample.log_weight)  # the geometric mean
    is_share_of_amount = obs.highest <= _LARGEST_SHARE < typical_weight
    if sample.is_two_valued or is_share_of_amount:
        return

    slope = response_slope(sample)
    response, weight = quoted(options.obs), quoted(options.weight)
    is_like_counts = obs.is_whole and obs.highest > 1 and not sample.whole_weights
    if is_like_counts and _has_survey_weights(engine):
        # Beside those, whole numbers are what a rate looks like too.
        is_like_counts = slope.is_clearly_rising
    if is_like_counts and not slope.is_clearly_no_total:
        cause = f"{response} has only whole numbers while {weight} has fractions."
    elif slope.is_like_total:
        cause = f"{response} grows with {weight}."
    else:
        return
    yield Notice(
        Code.OBS_IS_TOTAL,
        f"{cause} If it holds totals, such as claim counts or losses, and not rates per unit of "
        "weight, give " + switch("--obs-total") + ".",
    )


def _has_survey_weights(engine: Engine) -> bool:
    """Returns whether the weights lie on both sides of 1, and have a mean of about 1."""
    if not engine.sample_stats.heavy_share >= _SURVEY_HEAVY_SHARE:
        return False
    totals = engine.whole.totals[0]
    return abs(totals.total_weight / totals.rows - 1) <= _SURVEY_MEAN_TOLERANCE


def _on_prediction(
    model: Model, sample: SampleStats, options: DataOptions, *, trusts_obs: bool
) -> Notice | None:
    """Returns a warning if a --pred looks like a total, or a --pred-total like a rate."""
    stats = sample.columns[model]
    if model.graded or stats.lowest < 0:  # a score on another scale is no total
        return None
    slope = slope_of(stats)
    actual_total = sample.columns[RESPONSE].as_rate if trusts_obs else math.nan
    name, weight = quoted(model.name), quoted(options.weight)
    column = model.name
    if options.model_from:  # a long table has one column for all its models
        column = (*options.preds, *options.pred_total)[0]

    if model.pred_total:
        if not is_divided_twice(slope, stats, [actual_total]):
            return None
        return Notice(
            Code.PRED_IS_RATE,
            f"{name} does not grow with {weight}, as a total would. If it is a rate already, "
            "give it as " + flag_with_text("--pred", column) + ".",
        )

    # Larger loans may truly default far more often. Then the probabilities add up to the defaults.
    is_probability = sample.is_two_valued and only_first_agrees(
        stats.as_rate, stats.as_total, other_side=actual_total
    )
    if is_probability or not slope.is_like_total:
        return None
    return Notice(
        Code.PRED_IS_TOTAL,
        f"The prediction {name} grows with {weight}. If it holds totals, such as expected counts "
        "or premiums, give it as " + flag_with_text("--pred-total", column) + ".",
    )
