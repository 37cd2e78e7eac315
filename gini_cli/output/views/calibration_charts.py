"""The charts of a calibration: observed against predicted, by risk and by each factor."""

import math
from collections.abc import Sequence

from gini_cli.output.document import Chart, Line, round_ticks
from gini_cli.output.views.calibration_tables import group_name, if_rebased, is_repeated
from gini_cli.output.views.common import response_name
from gini_cli.output.wording import interval_name
from gini_cli.results.calibration import CalibrationGroup, CalibrationResult

_MOST_LEVELS = 100  # a factor with more has only its table
# Where there are too many levels to label each, the labels have so many letters, each and in all.
_LONGEST_LABEL, _LETTERS_ALONG_AXIS = 12, 36
# A sparse group's interval can be so long that all else would be flat. It ends at this many times
# the highest rate in the chart.
_HIGHEST_END = 1.5


def by_risk(result: CalibrationResult) -> list[Chart]:
    """Returns the chart of all models' bins, unless each model would be one dot."""
    return [_bins_chart(result)] if any(len(model.bins) > 1 for model in result.models) else []


def by_factors(result: CalibrationResult) -> list[Chart]:
    """Returns a chart for each factor that repeats neither another one nor the whole."""
    return [
        _factor_chart(result, index)
        for index, factor in enumerate(result.models[0].factors)
        if len(factor.groups) <= _MOST_LEVELS and not is_repeated(factor.groups)
    ]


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
        title=if_rebased(result, "By predicted risk"),
        x_label=if_rebased(result, f"Predicted {response_name(result)}"),
        y_label=f"Observed {response_name(result)}",
        lines=lines,
        y_in_percent=False,
        has_markers=True,
        band_label=interval_name(result.level),
        x_ticks=[(tick / axis_end, f"{tick:.4g}") for tick in ticks],
        x_end=axis_end,
    )


def _factor_chart(result: CalibrationResult, index: int) -> Chart:
    """The levels go in the order of the first model's table, which also gives the intervals."""
    first = result.models[0].factors[index]
    places = [(number + 0.5) / len(first.groups) for number in range(len(first.groups))]
    names = list(map(group_name, first.groups))
    letters = min(_LONGEST_LABEL, max(map(len, names))) + 1
    tick_step = math.ceil(len(names) * letters / _LETTERS_ALONG_AXIS)
    model_lines = []
    all_groups: list[CalibrationGroup] = []
    for model in result.models:
        groups = model.factors[index].groups
        predicted = {group.key: group.mean_pred or 0 for group in groups}
        heights = [predicted[group.key] for group in first.groups]
        model_lines.append(Line(model.name, (places, heights), model=model.name))
        all_groups += groups
    error_bars = _intervals(first.groups, _ceiling(all_groups))
    observed = Line("Observed", (places, _observed(first.groups)), "bound", error_bars=error_bars)
    return Chart(
        title=if_rebased(result, f"By {first.column}"),
        x_label=first.column,
        y_label=f"Mean {response_name(result)}",
        lines=[observed, *model_lines],
        y_in_percent=False,
        has_markers=True,
        band_label=interval_name(result.level),
        x_ticks=list(zip(places, names, strict=True))[::tick_step],
        categories=names,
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
