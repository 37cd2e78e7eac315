"""Signs that a prediction is the outcome, or knows it."""

from collections.abc import Iterator, Sequence

from gini_cli.analysis.chance import squared_leverage
from gini_cli.analysis.measures import Group
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.errors import flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag, together
from gini_cli.results import ModelScore
from gini_cli.score.protocol import QUOTIENT_DIGITS, Engine
from gini_cli.score.terms import OBS, UNCAPPED_OBS, count_where, number, prediction, square, sum_of

_SUSPECT_SCORE = 0.98
_FEWEST_ROWS_FOR_LEAK = 300  # an honest classifier can get fewer rows all right
_FEWEST_EVENTS_FOR_LEAK = 10  # an honest model can put fewer at the top by luck
_SAME_VALUE = 10.0 ** (2 - QUOTIENT_DIGITS)  # a share that division by the weight cannot exceed
_MOST_REFUTED = 0.01  # the share of rows in which a probability of 0 or 1 may be wrong


def on_copies(engine: Engine) -> Iterator[Notice]:
    """Doubts each prediction that is the response's own column, or a copy of it."""
    obs = engine.loaded.options.obs
    for model in engine.loaded.models:
        if model.name == obs or _equals_response(engine, model):
            yield Notice(
                Code.OBS_IS_PRED,
                f"The prediction {quoted(model.name)} is the response {quoted(obs)} in every row, "
                f"so it forecasts nothing. Give the model's column to {flag('--pred')}.",
            )


def _equals_response(engine: Engine, model: Model) -> bool:
    """Only a column with the response's sum in the sample costs a pass over the rows."""
    columns = engine.sample_stats.columns
    actual, expected = columns[RESPONSE].as_total, columns[model].as_total
    if engine.loaded.rows < _FEWEST_ROWS_FOR_LEAK:
        return False
    if not abs(actual - expected) <= _SAME_VALUE * abs(actual):
        return False
    obs = OBS if engine.loaded.options.cap is None else UNCAPPED_OBS
    differs = f"ABS({prediction(model)} - {obs}) > {number(_SAME_VALUE)} * ABS({obs})"
    [sums] = engine.whole.sums({"different": count_where(differs)})
    return not sums["different"]


def on_hard_labels(engine: Engine) -> Iterator[Notice]:
    """Notes each prediction whose only values are 0 and 1, and doubts one that is the outcome."""
    sample, options = engine.sample_stats, engine.loaded.options
    obs = sample.columns[RESPONSE]
    obs_is_like_probability = obs.lowest >= 0 and obs.highest <= 1 and not sample.is_two_valued
    for model in engine.loaded.models:
        stats = sample.columns[model]
        if not (stats.is_whole and stats.lowest == 0 and stats.highest == 1):
            continue
        cause = f"The prediction {quoted(model.name)} is only 0 and 1"
        remedy = "If it is a predicted class, give the probability in its place."
        effect = Effect.STRICT
        if obs_is_like_probability:
            as_obs = flag_with_text("--obs", model.name)
            as_pred = flag_with_text("--pred", options.obs)
            swapped = together(as_obs, as_pred)
            remedy = f"If it is the outcome, swap the columns: {swapped}."
            if _is_forecast_by_response(engine, model):
                cause += f", and {quoted(options.obs)} looks like its probability"
                effect = Effect.STOP
        yield Notice(Code.HARD_LABELS, f"{cause}. {remedy}", effect)


def _is_forecast_by_response(engine: Engine, model: Model) -> bool:
    """Tells whether the response, as a probability of the 0/1 column, beats that column's mean.

    That is by the Brier score. A loss given default beside a flag for collateral fails this, or
    else it is often exactly 0 or 1 against the flag, which a probability cannot be.
    """
    label = prediction(model)
    terms = {
        "ones": count_where(f"{label} = 1"),
        "brier": sum_of(square(f"({label} - {OBS})")),
        "refuted": count_where(f"ABS({label} - {OBS}) = 1"),
    }
    [sums] = engine.whole.sums(terms)
    rows = engine.whole.totals[0].rows
    brier_of_mean = sums["ones"] * (1 - sums["ones"] / rows)
    return bool(sums["brier"] < brier_of_mean and sums["refuted"] <= _MOST_REFUTED * rows)


def on_leaks(
    engine: Engine, group: Group, scores: Sequence[ModelScore], earlier: Sequence[Notice]
) -> Iterator[Notice]:
    """Warns of models that rank single rows almost perfectly.

    Pooled rows can do that honestly, and the `earlier` warnings tell whether these look pooled.
    Under --counts nothing is pooled, since a line's rows are identical.
    """
    names = [model.name for model in scores if (model.gini or 0) >= _SUSPECT_SCORE]
    looks_grouped = any(notice.code in (Code.GROUPED, Code.POOLED_ROWS) for notice in earlier)
    if not names or looks_grouped or group.totals.rows < _FEWEST_ROWS_FOR_LEAK:
        return
    # With E events among many rows, the squared leverages add up to about 1/E.
    if squared_leverage(engine, group) > 1 / _FEWEST_EVENTS_FOR_LEAK:
        return
    yield Notice(
        Code.LEAK,
        f"For {listed(names)}, the score is {_SUSPECT_SCORE:.0%} or more, which a real forecast "
        "seldom reaches, so the outcome may have leaked into the prediction. Check that the model "
        "was not fitted on these rows, and uses nothing that was known only after the outcome.",
    )
