"""Did the user mean this? Signs that a column holds something other than the flags say.

docs/warnings.md has the method, and the hits and false alarms that these limits give. A figure
that the sample cannot give is NaN, which fails every comparison and so raises no warning.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gini_cli.analysis.grouped_data import on_grouping
from gini_cli.analysis.weight_slope import response_growth, settles, slope_of
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.engines.protocol import Engine, SampleStats
from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions

_LARGEST_SHARE = 1.5  # a loss given default can pass 1 with costs
_MOST_CLAIMS = 100


class Doubts(NamedTuple):
    notices: list[Notice]
    misread: set[Model]  # whose scores mean nothing until the doubt is settled


def doubts(engine: Engine, distinct: Sequence[int]) -> Doubts:
    """`distinct` has the number of each model's values, where that is known."""
    loaded, profile = engine.loaded, engine.sample_stats
    options = loaded.options
    found = Doubts([], set())
    for model, count in zip(loaded.models, distinct, strict=False):
        shape = profile.columns[model]
        if count == 2 and shape.is_whole and shape.lowest >= 0 and shape.highest <= 1:
            found.notices.append(_hard_labels(model, profile, options))
    if options.weight is None or profile.unit_weights:
        return found
    if options.counts and not profile.whole_weights:
        found.notices.append(_not_counts(options))
    on_response = list(on_grouping(engine))
    if not options.counts:  # in a table, risk and the size of a grade go together
        on_response = on_response or list(_on_response(engine))
        for model in loaded.models:
            if notice := _on_prediction(model, profile, options, trusts_obs=not on_response):
                found.notices.append(notice)
                found.misread.add(model)
    if any(notice.code != Code.GROUPED for notice in on_response):
        found.misread.update(loaded.models)
    return Doubts([*on_response, *found.notices], found.misread)


def _hard_labels(model: Model, profile: SampleStats, options: DataOptions) -> Notice:
    obs = profile.columns[RESPONSE]
    remedy = "If it is a predicted class, give the probability in its place."
    if obs.lowest >= 0 and obs.highest <= 1 and not profile.is_two_valued:
        remedy = (
            f"If it is the outcome, swap the columns: --obs {quoted(model.name)} "
            f"--pred {quoted(options.obs)}."
        )
    return Notice(
        Code.HARD_LABELS, f"The prediction {quoted(model.name)} is only 0 and 1. {remedy}"
    )


def _not_counts(options: DataOptions) -> Notice:
    names = quoted(options.weight) + (f" or {quoted(options.obs)}" if options.obs_total else "")
    return Notice(
        Code.NOT_COUNTS,
        f"--counts takes numbers of identical rows, but {names} has fractions. "
        "If the weight is an exposure, leave --counts out.",
    )


def _on_response(engine: Engine) -> Iterator[Notice]:
    profile, options = engine.sample_stats, engine.loaded.options
    obs, growth = profile.columns[RESPONSE], response_growth(profile)
    response, weights = quoted(options.obs), quoted(options.weight)
    predicted = [profile.columns[model].as_rate for model in engine.loaded.models]
    if options.obs_total:
        is_count = obs.is_whole_as_total and obs.as_rate <= _MOST_CLAIMS * obs.positives
        if not is_count and growth.is_divided_twice(obs, predicted):
            yield Notice(
                Code.OBS_IS_RATE,
                f"{response} does not grow with {weights}, as a total would. If it is a rate "
                "already, per unit of weight, leave --obs-total out.",
            )
        return
    mean_weight = math.exp(profile.log_weight)
    if profile.is_two_valued or obs.highest <= _LARGEST_SHARE < mean_weight:
        return
    remedy = (
        "If it holds totals, such as claim counts or losses, and not rates per unit of weight, "
        "give --obs-total."
    )
    if (
        obs.is_whole
        and obs.highest > 1
        and not profile.whole_weights
        and not growth.is_clearly_no_total
    ):
        finding = f"{response} has only whole numbers while {weights} has fractions."
        yield Notice(Code.OBS_IS_TOTAL, f"{finding} {remedy}")
    elif growth.is_like_total:
        yield Notice(Code.OBS_IS_TOTAL, f"{response} grows with {weights}. {remedy}")


def _on_prediction(
    model: Model, profile: SampleStats, options: DataOptions, *, trusts_obs: bool
) -> Notice | None:
    shape, name, weights = profile.columns[model], quoted(model.name), quoted(options.weight)
    observed = profile.columns[RESPONSE].as_rate if trusts_obs else math.nan
    growth = slope_of(shape)
    column = quoted((*options.preds, *options.pred_total)[0]) if options.model_from else name
    if model.graded or shape.lowest < 0:  # a score on another scale is no total
        return None
    # Larger loans may truly default far more often.
    is_probability = profile.is_two_valued and settles(observed, shape.as_rate, shape.as_total)
    if model.pred_total:
        if growth.is_divided_twice(shape, [observed]):
            return Notice(
                Code.PRED_IS_RATE,
                f"{name} does not grow with {weights}, as a total would. If it is a rate "
                f"already, give it as --pred {column}.",
            )
    elif growth.is_like_total and not is_probability:
        return Notice(
            Code.PRED_IS_TOTAL,
            f"The prediction {name} grows with {weights}. If it holds totals, such as expected "
            f"counts or premiums, give it as --pred-total {column}.",
        )
    return None
