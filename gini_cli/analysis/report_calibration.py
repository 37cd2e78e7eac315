"""A report's test of the level: on the rows that it scores, and on the latest period alone."""

from typing import NamedTuple

from gini_cli.analysis.calibration.means import is_on_scale, ranges_of, why_no_mean
from gini_cli.analysis.calibration.tables import calibration, on_input
from gini_cli.analysis.report_periods import ReportScope
from gini_cli.analysis.response_values import advice_for_labels
from gini_cli.errors import GiniError
from gini_cli.options import DEFAULT_LEVEL, CalibrationOptions, ReportOptions, ScoreOptions
from gini_cli.phrasing import for_command
from gini_cli.results.calibration import CalibrationResult
from gini_cli.score.protocol import Engine
from gini_cli.score.terms import prediction, weighted_sum

_MOST_REASONS = 3  # the report's first screen has them in one sentence


class Calibrations(NamedTuple):
    scored: CalibrationResult | None = None
    latest: CalibrationResult | None = None  # only if several periods are pooled
    why_none: str | None = None


def calibrations(
    engine: Engine, scope: ReportScope | None, score_options: ScoreOptions, options: ReportOptions
) -> Calibrations:
    """Tests the models whose predictions are means.

    If a flag asks for the test, it goes as in `gini calibration`, errors included. Otherwise
    nobody has said that the predictions are means, so those on another scale are passed over,
    and a doubt about the level leaves the test out, with the doubt as the reason.
    """
    calibration_options = CalibrationOptions(
        by=options.factor,
        bins=options.bins,
        rebase=options.rebase,
        level=score_options.interval_level or DEFAULT_LEVEL,
        cluster=score_options.cluster,
        max_bias=options.max_bias,
        gate_model=score_options.gate_model if options.max_bias is not None else (),
    )
    if options.asks_for_calibration:
        scored = calibration(engine, calibration_options)
    else:
        if advice_for_labels(engine) is not None:
            return Calibrations(why_none="The response holds labels, and no amounts.")
        # The score has come through these, so any that is left is a doubt about the level alone.
        for notice in on_input(engine):
            if notice.stops() and notice.code not in engine.loaded.options.allow:
                return Calibrations(why_none=for_command(notice.text))
        passed_over = _why_no_means(engine)
        if len(passed_over) == len(engine.loaded.models):
            return Calibrations(why_none=_why_no_model_is_tested(passed_over))
        try:
            scored = calibration(engine, calibration_options, passed_over, is_asked_for=False)
        except GiniError as error:
            if error.code is not None:
                raise
            cause, _remedy = error.phrases
            return Calibrations(why_none=for_command(cause))
    if scope is None:
        return Calibrations(scored)
    return Calibrations(scored, _in_latest(scope, scored, calibration_options))


def _why_no_means(engine: Engine) -> dict[str, str]:
    """Says of each model that is no mean of the response what it is, in words after its name."""
    ranges = ranges_of(engine)
    reasons = {model: why_no_mean(model, values) for model, values in ranges.items()}
    candidates = [model for model, reason in reasons.items() if reason is None]
    if candidates:
        totals = engine.whole.totals[0]
        terms = {model.column: weighted_sum(prediction(model)) for model in candidates}
        [sums] = engine.whole.sums(terms)
        for model in candidates:
            predicted = sums[model.column] / totals.weight
            if not is_on_scale(totals.mean_obs, predicted, is_a_share=totals.highest <= 1):
                reasons[model] = (
                    f"is on another scale than the response, with a mean of {predicted:,.4g} "
                    f"against {totals.mean_obs:,.4g}"
                )
    return {model.name: reason for model, reason in reasons.items() if reason is not None}


def _why_no_model_is_tested(passed_over: dict[str, str]) -> str:
    clauses = [f"{name} {reason}" for name, reason in passed_over.items()]
    if len(clauses) > _MOST_REASONS:
        clauses = [clauses[0], "no other model is a mean either"]
    return f"The test needs predicted means, but {', and '.join(clauses)}."


def _in_latest(
    scope: ReportScope, pooled: CalibrationResult, options: CalibrationOptions
) -> CalibrationResult | None:
    """Good years can hide a bad one, so the latest of several is also tested by itself."""
    latest = scope.latest_alone
    if latest is None:
        return None
    try:
        result = calibration(latest.engine, options, pooled.passed_over, is_asked_for=False)
    except GiniError as error:
        if error.code is not None:
            raise
        return None  # it has too few claims for a test
    return latest.stamped(result)
