"""The charts of `gini lift`."""

import math
from collections.abc import Sequence

from gini_cli.output.chart import Chart, Line, Points
from gini_cli.output.document import Figure
from gini_cli.output.views.common import headline, response_name
from gini_cli.results.charts import LiftBin, LiftResult


def lift_figure(result: LiftResult) -> Figure:
    """Returns a panel for each model, or one for both models of a double lift."""
    if result.double:
        panels = [_double_lift_chart(result)]
    else:
        panels = [_model_chart(result, name, bins) for name, bins in result.by_model().items()]
    overview = _all_models_chart(result) if len(panels) > 1 else panels[0]
    return Figure(overview, panels, caption=headline(result))


def _model_chart(result: LiftResult, name: str, bins: Sequence[LiftBin]) -> Chart:
    """Returns one model's predictions against the response."""
    lines = [Line("Observed", _observed(result, bins), role="bound")]
    title = name
    if name in result.mere_scores:
        title += " (predictions on another scale)"
    else:
        lines.append(Line("Predicted", _predicted(result, bins), model=name))
    return _chart(result, title, lines, ordered_by="predicted risk")


def _all_models_chart(result: LiftResult) -> Chart:
    """Returns the response in each model's bins, without the predictions."""
    lines = []
    for name, bins in result.by_model().items():
        lines.append(Line(f"Observed by {name}", _observed(result, bins), model=name))
    return _chart(result, "Lift", lines, ordered_by="predicted risk")


def _double_lift_chart(result: LiftResult) -> Chart:
    bins_by_model = result.by_model()
    # Both models have the same rows in each bin, so either one gives the response.
    shared_bins = bins_by_model[result.bins[0].model]
    lines = [Line("Observed", _observed(result, shared_bins), role="bound")]
    for name, bins in bins_by_model.items():
        lines.append(Line(name, _predicted(result, bins), model=name))
    return _chart(result, "Double lift", lines, ordered_by=" / ".join(bins_by_model))


def _chart(result: LiftResult, title: str, lines: list[Line], ordered_by: str) -> Chart:
    is_relative = _positive_mean(result) is not None
    if is_relative:
        y_label = f"{response_name(result)}, % of its mean"
        lines = [*lines, Line("Portfolio mean", ([0.0, 1.0], [1.0, 1.0]), role="guide")]
    else:
        y_label = f"Mean {response_name(result)}"
    return Chart(
        title=title,
        x_label=f"Share of {result.weight or 'rows'}, lowest {ordered_by} first",
        y_label=y_label,
        lines=lines,
        y_in_percent=is_relative,
        has_markers=True,
    )


def _observed(result: LiftResult, bins: Sequence[LiftBin]) -> Points:
    return _middles(bins), [_height(result, lift_bin.mean_obs) for lift_bin in bins]


def _predicted(result: LiftResult, bins: Sequence[LiftBin]) -> Points:
    return _middles(bins), [_height(result, lift_bin.mean_pred) for lift_bin in bins]


def _middles(bins: Sequence[LiftBin]) -> list[float]:
    """Returns the middle of each bin, as a share of the total weight."""
    middles = []
    weight_so_far = 0.0
    for lift_bin in bins:
        start = weight_so_far
        weight_so_far += lift_bin.weight
        middles.append((start + weight_so_far) / 2)
    return [middle / weight_so_far for middle in middles]


def _height(result: LiftResult, value: float | None) -> float:
    """Returns a bin's mean as it is drawn: over the portfolio's mean, if that is positive."""
    if value is None:
        return math.nan
    mean = _positive_mean(result)
    if mean is None:
        return value
    return value / mean


def _positive_mean(result: LiftResult) -> float | None:
    """Returns the mean response, or None if it is not positive. The bins then have no lift."""
    if result.bins[0].lift is None or not result.mean_obs:
        return None
    return result.mean_obs
