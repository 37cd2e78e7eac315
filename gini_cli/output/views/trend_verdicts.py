"""The sentences that say whether a model has held from the reference to a later period."""

from gini_cli.output.views.change import change_in_words, drop_verdict, p_value_in_words
from gini_cli.output.views.common import period_label
from gini_cli.output.views.gate_words import decimals_to_differ, gate_sentence
from gini_cli.output.wording import decimal, percent
from gini_cli.results import Gate
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult

PSI_DECIMALS = 3


def reference_names(result: TrendResult) -> tuple[str, ...]:
    # A result that release 0.2.0 pickled has only `reference`.
    return result.reference_periods or (result.reference,)


def reference_label(result: TrendResult) -> str:
    names = reference_names(result)
    labels = [period_label(result, name) for name in names]
    if result.reference_extended and len(labels) > 2:  # an unbroken run
        return f"{labels[0]} to {labels[-1]} pooled"
    return f"{', '.join(labels)} pooled" if len(labels) > 1 else labels[0]


def gate_line(result: TrendResult, gate: Gate) -> str:
    # A gate that release 0.2.0 pickled names no period, and judged the latest.
    judged = result.periods[_index_of(result, gate.period)]
    model = _model_in(judged, gate.model)
    if gate.gate == "fail-on-drop":
        finding = _drop_finding(result, judged, model, passed=gate.passed)
    else:
        finding = _psi_finding(result, judged, model, gate)
    return gate_sentence(gate.gate, gate.passed, finding)


def how_it_held(result: TrendResult, name: str) -> str:
    """Says in one sentence what --fail-on-drop finds of this model, or why it could not tell."""
    up_to_current = result.periods[: _index_of(result, result.current) + 1]
    with_outcomes = [period for period in up_to_current if period.mean_obs is not None]
    unknown = f"Whether {name} has held cannot be told"
    current = up_to_current[-1].period
    if current in reference_names(result):
        return f"{unknown}, since {period_label(result, current)} is itself the reference."
    if any(model.share_unscored == 1 for model in up_to_current[-1].models):
        return f"{unknown}, since {period_label(result, current)} lacks predictions."
    if not with_outcomes or with_outcomes[-1].period in reference_names(result):
        return f"{unknown}, since {period_label(result, current)} has no outcomes yet."
    judged = with_outcomes[-1]
    model = _model_in(judged, name)
    if model.p_value is None or model.change_tested is None:
        return (
            f"{unknown}, since {period_label(result, judged.period)} or {reference_label(result)} "
            "has too few events for a score and its error."
        )
    return _drop_finding(result, judged, model, passed=not model.has_dropped(result.level)) + "."


def _index_of(result: TrendResult, name: str | None) -> int:
    """Returns the place of the period with this name, or without a name that of the latest."""
    names = [period.period for period in result.periods]
    return len(names) - 1 if name is None else names.index(name)


def _model_in(period: Period, name: str) -> ModelTrend:
    [model] = [model for model in period.models if model.name == name]
    return model


def _drop_finding(result: TrendResult, period: Period, model: ModelTrend, *, passed: bool) -> str:
    when = period_label(result, period.period)
    if result.current not in (None, period.period):
        when += " (the latest period with outcomes)"
    change = change_in_words(model, f"its score in {_reference_and_why(result)}")
    tests = sum(each.p_holm is not None for each in period.models)
    return (
        f"{model.name} scores {percent(model.gini)} in {when}, {change}, {drop_verdict(passed)} "
        f"({p_value_in_words(model, result.level, tests=tests)})"
    )


def _psi_finding(result: TrendResult, period: Period, model: ModelTrend, gate: Gate) -> str:
    maximum = f"the maximum of {gate.limit:.12g}"
    if not gate.passed:
        verdict = f"is above {maximum}"
    elif gate.value > gate.limit:
        verdict = f"is above {maximum} but within noise"
    else:
        verdict = f"is within {maximum}"
    psi = decimal(gate.value, decimals_to_differ(gate.value, gate.limit, PSI_DECIMALS))
    return (
        f"{model.name} has a PSI of {psi} in {period_label(result, period.period)} against "
        f"{_reference_and_why(result)}, which {verdict}{_unscored_share(model)}"
    )


def _reference_and_why(result: TrendResult) -> str:
    if not result.reference_extended:
        return reference_label(result)
    first = period_label(result, result.reference_periods[0])
    return f"{reference_label(result)} (since {first} alone has too few events)"


def _unscored_share(model: ModelTrend) -> str:
    """Returns the end of the line, if some rows have no prediction or a placeholder."""
    if not model.share_unscored:
        return ""
    return f"; {percent(model.share_unscored)} of the weight there is unscored"
