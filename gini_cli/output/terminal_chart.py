"""A chart for the terminal: its labels, its plot, a closer look at close curves, and its legend."""

import bisect
import itertools
from collections.abc import Sequence

from rich.cells import cell_len, chop_cells

from gini_cli.output.chart import Chart, Line, Points
from gini_cli.output.screen import Screen
from gini_cli.output.terminal_plot import (
    BAND_SYMBOL,
    BAR_SYMBOL,
    MODEL_SYMBOLS,
    ROLE_SYMBOLS,
    coloured,
    plot_rows,
)

_ASCII_FRAME = str.maketrans("─│┌┐└┘├┤┬┴┼", "-|+++++++++")
_LEAST_WIDTH, _MOST_WIDTH = 30, 110
_LEAST_HEIGHT, _MOST_HEIGHT = 12, 32
# The two axis labels and the shell's next prompt take a line each.
_OTHER_LINES = 3
# A plot ends with its x axis and the labels of that axis's ticks.
_X_AXIS_LINES = 2
_DIFFERENCES_HEIGHT = 7
# Two curves that are never further apart than this, about one line of a small chart, look alike.
_LEAST_VISIBLE_DISTANCE = 0.07
_SAMPLE_STEPS = 100
_LEGEND_GAP = "   "


def chart_lines(chart: Chart, screen: Screen, lines_above: int) -> list[str]:
    """Returns the chart as lines of text that fit the screen, below `lines_above` other lines."""
    symbols = _symbols(chart.lines)
    width = max(_LEAST_WIDTH, min(screen.width, _MOST_WIDTH))
    legend = _legend(chart, symbols, width, screen)
    free_lines = screen.height - lines_above - len(legend) - _OTHER_LINES
    height = max(_LEAST_HEIGHT, min(free_lines, _MOST_HEIGHT))

    differences = _differences_chart(chart)
    if differences is None:
        rows = plot_rows(chart, symbols, width, height, screen)
    else:
        # The two plots share one x axis, under the lower one.
        upper_height = max(height - _DIFFERENCES_HEIGHT, _LEAST_HEIGHT - _X_AXIS_LINES)
        upper = plot_rows(chart, symbols, width, upper_height, screen)
        model_symbols = _symbols(differences.lines)
        margin = upper[0].index("┌")
        _top_border, *lower = plot_rows(
            differences, model_symbols, width, _DIFFERENCES_HEIGHT + 1, screen, inset_margin=margin
        )
        caption = chop_cells(screen.safe(differences.title), width)[0]
        rows = [*upper[:-_X_AXIS_LINES], caption, *lower]
    if not screen.is_unicode:
        rows = [row.translate(_ASCII_FRAME) for row in rows]

    y_label = chop_cells(screen.safe(chart.y_label), width)
    x_label = [part.center(width) for part in chop_cells(screen.safe(chart.x_label), width)]
    return [*y_label, *rows, *x_label, *legend]


def _symbols(lines: Sequence[Line]) -> list[str]:
    """Returns a symbol for each line, so that the chart needs no colour."""
    model_symbols = itertools.cycle(MODEL_SYMBOLS)
    symbols = []
    for line in lines:
        if line.role == "model":
            symbols.append(next(model_symbols))
        else:
            symbols.append(ROLE_SYMBOLS[line.role])
    return symbols


def _differences_chart(chart: Chart) -> Chart | None:
    """Returns each model's curve less the first one's, if any two are too close to tell apart."""
    if chart.has_markers:
        return None
    xs = [step / _SAMPLE_STEPS for step in range(_SAMPLE_STEPS + 1)]
    model_lines = [line for line in chart.lines if line.role == "model"]
    curves = []
    for line in model_lines:
        curves.append([_interpolated(line.points, x) for x in xs])
    if not any(_are_close(one, other) for one, other in itertools.combinations(curves, 2)):
        return None
    lines = [Line("", (xs, _differences(curve, curves[0]))) for curve in curves]
    title = f"Enlarged: how far each curve lies above that of {model_lines[0].model}"
    return Chart(
        title=title, x_label="", y_label="", lines=lines, y_in_percent=True, has_markers=False
    )


def _are_close(one: list[float], other: list[float]) -> bool:
    return max(map(abs, _differences(one, other))) <= _LEAST_VISIBLE_DISTANCE


def _differences(one: list[float], other: list[float]) -> list[float]:
    return [y - other_y for y, other_y in zip(one, other, strict=True)]


def _interpolated(points: Points, x: float) -> float:
    """Returns the line's height at x, between the two nearest points."""
    xs, ys = points
    right = min(max(bisect.bisect_right(xs, x), 1), len(xs) - 1)
    left = right - 1
    share = 1.0  # of the way from left to right; a vertical step counts as climbed
    if xs[right] > xs[left]:
        share = (x - xs[left]) / (xs[right] - xs[left])
    return ys[left] + share * (ys[right] - ys[left])


def _legend(chart: Chart, symbols: list[str], width: int, screen: Screen) -> list[str]:
    """Returns the lines of the legend, which goes under the plot so that it covers no curve."""
    entries = [(symbol, line.label) for symbol, line in zip(symbols, chart.lines, strict=True)]
    if chart.has_bands or chart.has_error_bars:
        entries.append((BAND_SYMBOL, chart.band_label))
    if chart.weight_bars is not None:
        entries.append((BAR_SYMBOL, chart.weight_label))
    indent = "  "  # as wide as a symbol and the space after it
    lines = [""]
    used_width = 0
    for symbol, raw_label in entries:
        label = screen.safe(raw_label)
        entry_width = len(indent) + cell_len(label)
        if used_width and used_width + entry_width > width:
            lines.append("")
            used_width = 0
        first_part, *other_parts = chop_cells(label, width - len(indent))
        lines[-1] += f"{coloured(symbol, symbol, screen)} {first_part}{_LEGEND_GAP}"
        for part in other_parts:
            lines.append(f"{indent}{part}{_LEGEND_GAP}")
        used_width += entry_width + len(_LEGEND_GAP)
    return lines
