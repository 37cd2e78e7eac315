"""The lines of a Chart as the series that Excel can draw, in the units of the axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from gini_cli.output.chart import Chart, Line, LineRole, Points, model_colour

_MOST_SERIES = 255  # Excel's limit for one chart
# A curve with more corners is thinned. It then strays by at most this share of the axes.
_MOST_CORNERS = 2000
_LARGEST_DEVIATION = 0.001
_COLOURS = {"bound": "#000000", "guide": "#999999", "weight": "#8C8C8C"}


@dataclass(frozen=True)
class Series:
    name: str
    xs: Sequence[float] | Sequence[str]  # numbers, or the names of categories
    ys: Sequence[float]  # NaN leaves a gap
    role: LineRole | Literal["edge", "weight"]  # an edge is that of a band
    colour: str
    model_number: int = 0
    error_bars: tuple[Sequence[float], Sequence[float]] | None = None  # the lower and upper ends
    is_in_legend: bool = True


def series_of(chart: Chart) -> list[Series]:
    """Returns the lines, the edges of their bands as far as there is room, and the bars."""
    lines = []
    edges: list[Series] = []
    for line in chart.lines:
        if not line.points[0]:
            continue
        series = _line_series(chart, line)
        lines.append(series)
        if line.band and not chart.categories:
            for edge in line.band:
                xs, ys = _on_axes(chart, edge)
                edges.append(
                    Series(chart.band_label, xs, ys, "edge", series.colour, is_in_legend=not edges)
                )
    if len(lines) + len(edges) > _MOST_SERIES:
        edges = []
    bars = []
    if chart.weight_bars is not None:
        _, weights = chart.weight_bars
        shares = [weight / sum(weights) for weight in weights]
        colour = _COLOURS["weight"]
        bars.append(Series(chart.weight_label, chart.categories, shares, "weight", colour))
    return [*lines[: len(lines) - lines_left_out(chart)], *edges, *bars]


def lines_left_out(chart: Chart) -> int:
    """Returns how many of the last lines Excel has no room for."""
    wanted = sum(bool(line.points[0]) for line in chart.lines) + (chart.weight_bars is not None)
    return max(0, wanted - _MOST_SERIES)


def _line_series(chart: Chart, line: Line) -> Series:
    xs, ys = _on_axes(chart, line.points)
    if line.role == "model":
        number = chart.model_number(line)
        series = Series(line.label, xs, ys, line.role, model_colour(number), number)
    else:
        series = Series(line.label, xs, ys, line.role, _COLOURS[line.role])

    places = line.points[0]
    if line.band and chart.categories:  # Excel cannot shade it, so each point gets a bar
        (_, lows), (_, highs) = line.band
    elif line.error_bars:
        lows, highs = line.error_bars
    else:
        return series
    _, lower_ends = _on_axes(chart, (places, lows))
    _, upper_ends = _on_axes(chart, (places, highs))
    return replace(series, error_bars=(lower_ends, upper_ends))


def _on_axes(chart: Chart, points: Points) -> tuple[Sequence[float] | Sequence[str], list[float]]:
    """Returns the points with categories or values in place of their places from 0 to 1."""
    places, ys = points
    if chart.categories:
        heights = [math.nan] * len(chart.categories)
        for place, y in zip(places, ys, strict=True):
            heights[int(place * len(heights))] = y
        return chart.categories, heights
    if chart.x_end is not None:
        return [place * chart.x_end for place in places], ys
    if not chart.has_markers and len(places) > _MOST_CORNERS:
        return _thinned(points)
    return points


def _thinned(curve: Points) -> Points:
    """Leaves out each corner whose successor is still close to the last one that was kept."""
    xs, ys = curve
    kept = [0]
    for index in range(1, len(xs) - 1):
        distance = abs(xs[index + 1] - xs[kept[-1]]) + abs(ys[index + 1] - ys[kept[-1]])
        if distance > _LARGEST_DEVIATION:
            kept.append(index)
    kept.append(len(xs) - 1)
    return [xs[index] for index in kept], [ys[index] for index in kept]
