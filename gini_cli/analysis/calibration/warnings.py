"""What can make a verdict on the level wrong: another column, other units, a cap, or few data."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from gini_cli.analysis import large_claims, reliability
from gini_cli.analysis.capping import cap_effect
from gini_cli.errors import listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag, switch
from gini_cli.results.calibration import CalibrationGroup, ModelCalibration
from gini_cli.score.protocol import Engine

# A model may be in other units if it is off by the first factor, and surely by the second.
_OTHER_UNITS_FACTOR = 5
_SURELY_FACTOR = 2
# A probability is the other class's if 1 − p has at most this share of its squared error.
_OTHER_CLASS_ERROR = 0.25
_FEWEST_LOSSES = 200


def on_passed_over(reasons: Mapping[str, str], gated: Collection[str]) -> Iterator[Notice]:
    for name, reason in reasons.items():
        text = (
            f"{quoted(name)} {reason}, so it has no level to judge and is passed over. Give "
            "predicted means in its place, such as each grade's probability of default"
        )
        if name in gated:
            remedy = f", or name the models to judge with {flag('--gate-model')}."
            yield Notice(Code.NOT_A_MEAN, text + remedy, Effect.STOP)
        else:
            yield Notice(Code.NOT_A_MEAN, f"{text}.")


def on_meaning(
    engine: Engine, models: Sequence[ModelCalibration], gated: Collection[str]
) -> Iterator[Notice]:
    """Warns of each model that seems to predict something else than the response."""
    totals = engine.whole.totals[0]
    is_a_share = totals.lowest >= 0 and totals.highest <= 1
    for model in models:
        if is_a_share and _is_other_class(model):
            yield Notice(
                Code.REVERSED,
                f"{quoted(model.name)} looks like the probability of the other class: it has a "
                f"mean of {model.whole.mean_pred:.3g} against {model.whole.mean_obs:.3g}, and 1 "
                "minus it fits far better. Give the probability of the event, or name the class "
                f"that it is for with {flag('--positive')}.",
                Effect.STOP if model.name in gated else None,
            )
        elif _is_in_other_units(model.whole):
            yield Notice(
                Code.UNITS,
                f"The actual total is {model.whole.ratio:.3g} times what {quoted(model.name)} "
                "expects, so they may be in different units, as a claim frequency and losses are, "
                "or a percentage and a share. Correct that. If it is proportional to the mean, as "
                f"points on a scorecard are not, {switch('--rebase')} judges its shape alone.",
            )


def _is_other_class(model: ModelCalibration) -> bool:
    """Tells whether a probability is clearly off, falls as the risk rises, and fits as 1 − p."""
    whole = model.whole
    if model.rebased_by is not None or (whole.pred_high or 0) > 1:
        return False
    error = error_of_complement = covariance = 0.0
    for group in model.bins:
        weight, observed, predicted = group.weight or 0, group.mean_obs or 0, group.mean_pred or 0
        error += weight * (observed - predicted) ** 2
        error_of_complement += weight * (observed - (1 - predicted)) ** 2
        covariance += (
            weight * (observed - (whole.mean_obs or 0)) * (predicted - (whole.mean_pred or 0))
        )
    is_off = any(group.verdict for group in model.groups)
    return is_off and covariance <= 0 and error_of_complement < _OTHER_CLASS_ERROR * error


def _is_in_other_units(whole: CalibrationGroup) -> bool:
    # A total of 0 is the same in any unit.
    if not whole.ratio or whole.ci_low is None or whole.ci_high is None:
        return False
    is_far_above = whole.ratio > _OTHER_UNITS_FACTOR and whole.ci_low > _SURELY_FACTOR
    is_far_below = whole.ratio < 1 / _OTHER_UNITS_FACTOR and whole.ci_high < 1 / _SURELY_FACTOR
    return is_far_above or is_far_below


def on_cap(
    engine: Engine, models: Sequence[ModelCalibration], gated: Collection[str]
) -> Iterator[Notice]:
    """Warns if a model is called too high against losses that --cap has lowered."""
    too_high = []
    for model in models:
        if model.rebased_by is None and any(group.verdict == "too high" for group in model.groups):
            too_high.append(model.name)
    if too_high and cap_effect(engine).rows:
        yield Notice(
            Code.CAPPED_LEVEL,
            f"{flag('--cap')} lowers the actual amounts and not the predictions, so "
            f"{listed(too_high)} may be too high only for that reason. For a model of uncapped "
            f"losses, give {switch('--rebase')} to judge its shape alone.",
            Effect.STOP if any(name in gated for name in too_high) else None,
        )


def on_few_losses(engine: Engine) -> Iterator[Notice]:
    """So few losses say too little about their own variance, with a cap or without."""
    losses = large_claims.count_losses(engine)
    if losses is not None and losses < _FEWEST_LOSSES:
        yield Notice(
            Code.FEW_ROWS,
            f"Only {losses:,.0f} rows have a loss, and under {_FEWEST_LOSSES} the intervals of "
            "actual over expected are often too narrow. Treat them as rough, or score more data.",
        )


def on_clusters(cluster: str | None, clusters: int | None) -> Iterator[Notice]:
    if cluster is not None and clusters is not None and clusters < reliability.FEWEST_CLUSTERS:
        yield Notice(
            Code.FEW_CLUSTERS,
            f"Column {quoted(cluster)} has only {clusters} clusters, and under "
            f"{reliability.FEWEST_CLUSTERS} the intervals are rough. Check that "
            f"{flag('--cluster')} names the policy or the obligor; for a table of its values, use "
            f"{flag('--by')}.",
        )
