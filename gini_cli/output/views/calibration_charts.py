"""The charts of `gini calibration`."""

import math
from collections.abc import Sequence

from gini_cli.output.chart import Chart, Line, round_ticks
from gini_cli.output.views.calibration_finding import group_name
from gini_cli.output.views.common import response_name
from gini_cli.output.wording import level
from gini_cli.results.calibration import CalibrationGroup, CalibrationResult

_MOST_LEVELS = 100  # a factor with more has only its table
_LONGEST_LABEL = 12
# A sparse group's interval can be so long that all else would be flat. It ends at this many times
# the highest rate in the chart.
_HIGHEST_END = 1.5


def calibration_charts(result: CalibrationResult, letters_along_axis: int) -> list[Chart]:
    """Returns the chart of all models' bins, and one for each factor."""
    charts = [_bins_chart(result)]
    for index, factor in enumerate(result.models[0].factors):
        if len(factor.groups) <= _MOST_LEVELS:
            charts.append(_factor_chart(result, index, letters_along_axis))
    return charts


def _bins_chart(result: CalibrationResult) -> Chart:
    """Observed against predicted. A model whose level is right follows the diagonal."""
    all_bins = [group for model in result.models for group in model.bins]
    ticks = round_ticks(0, max(group.mean_pred or 0 for group in all_bins))
    axis_end = ticks[-1]
    ceiling = _ceiling(all_bins)
    lines = []
    for model in result.models:
        xs = [(group.mean_pred or 0) / axis_end for group in model.bins]
        points = (xs, _observed(model.bins))
        error_bars = _intervals(model.bins, ceiling)
        lines.append(Line(model.name, points, error_bars=error_bars, model=model.name))
    lines.append(Line("Observed = predicted", ([0.0, 1.0], [0.0, axis_end]), role="guide"))
    return Chart(
        title="By predicted risk",
        x_label=f"Predicted {response_name(result)}",
        y_label=f"Observed {response_name(result)}",
        lines=lines,
        y_in_percent=False,
        has_markers=True,
        band_label=f"{level(result.level)} interval",
        x_ticks=[(tick / axis_end, f"{tick:.4g}") for tick in ticks],
        x_end=axis_end,
    )


def _factor_chart(result: CalibrationResult, index: int, letters_along_axis: int) -> Chart:
    """The levels go in the order of the first model's table, which also gives the intervals."""
    first = result.models[0].factors[index]
    places = [(number + 0.5) / len(first.groups) for number in range(len(first.groups))]
    model_lines = []
    all_groups: list[CalibrationGroup] = []
    for model in result.models:
        groups = model.factors[index].groups
        predicted = {group.key: group.mean_pred or 0 for group in groups}
        heights = [predicted[group.key] for group in first.groups]
        model_lines.append(Line(model.name, (places, heights), model=model.name))
        all_groups += groups
    observed = Line(
        "Observed",
        (places, _observed(first.groups)),
        role="bound",
        error_bars=_intervals(first.groups, _ceiling(all_groups)),
    )
    return Chart(
        title=f"By {first.column}",
        x_label=first.column,
        y_label=f"Mean {response_name(result)}",
        lines=[observed, *model_lines],
        y_in_percent=False,
        has_markers=True,
        band_label=f"{level(result.level)} interval",
        x_ticks=_ticks_that_fit(places, list(map(group_name, first.groups)), letters_along_axis),
        shares_y_axis=False,  # the bins' range would flatten its lines
        categories=list(map(group_name, first.groups)),
        weight_bars=(places, [group.weight or 0 for group in first.groups]),
        weight_label=f"Share of {result.weight or 'rows'}",
    )


def _observed(groups: Sequence[CalibrationGroup]) -> list[float]:
    return [group.mean_obs or 0 for group in groups]


def _ceiling(groups: Sequence[CalibrationGroup]) -> float:
    return _HIGHEST_END * max(max(group.mean_obs or 0, group.mean_pred or 0) for group in groups)


def _intervals(
    groups: Sequence[CalibrationGroup], ceiling: float
) -> tuple[list[float], list[float]]:
    """Returns the ends of each observed rate's interval: the ratio's, times the predicted rate."""
    lows, highs = [], []
    for group in groups:
        low = high = group.mean_obs or 0
        if group.ci_low is not None and group.ci_high is not None and group.mean_pred:
            low = min(low, group.ci_low * group.mean_pred)
            high = max(high, min(ceiling, group.ci_high * group.mean_pred))
        lows.append(low)
        highs.append(high)
    return lows, highs


def _ticks_that_fit(
    places: Sequence[float], names: Sequence[str], room: int
) -> list[tuple[float, str]]:
    letters = min(_LONGEST_LABEL, max(map(len, names))) + 1
    step = math.ceil(len(names) * letters / room)
    return list(zip(places, names, strict=True))[::step]
