"""A chart in characters. Each line has a symbol of its own, so that none depends on colour."""

import itertools
import math
import re

import plotext
from rich.cells import cell_len, chop_cells

from gini_cli.output.chart import BAND_LABEL, Chart, Line, Points
from gini_cli.output.screen import Screen

_SYMBOLS = "*o+x@%=&" + "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_ROLE_SYMBOLS = {"bound": "#", "guide": "."}
_BAND_SYMBOL = ":"
_COLOURS = (34, 33, 32, 35, 36, 31)  # ANSI codes, so that the user's theme picks the shades
_CANVAS = re.compile("(?<=[│┤]).*(?=│)")
_ASCII_FRAME = str.maketrans("─│┌┐└┘├┤┬┴┼", "-|+++++++++")
_WIDEST, _TALLEST, _SHORTEST = 110, 32, 12


def chart_lines(chart: Chart, screen: Screen, lines_above: int) -> list[str]:
    model_symbols = itertools.cycle(_SYMBOLS)
    symbols = [_ROLE_SYMBOLS.get(line.role) or next(model_symbols) for line in chart.lines]
    entries = [(symbol, line.label) for symbol, line in zip(symbols, chart.lines, strict=True)]
    if any(line.band for line in chart.lines):
        entries.append((_BAND_SYMBOL, BAND_LABEL))
    width = max(30, min(screen.width, _WIDEST))
    legend = _legend([(symbol, screen.safe(label)) for symbol, label in entries], width, screen)
    # Two axis labels and the shell's next prompt take a line each.
    height = min(max(screen.height - lines_above - len(legend) - 3, _SHORTEST), _TALLEST)

    plot = _plot(chart, symbols, width, height)
    plot = _CANVAS.sub(lambda row: "".join(_painted(cell, screen) for cell in row[0]), plot)
    rows = (plot if screen.is_unicode else plot.translate(_ASCII_FRAME)).splitlines()
    y_label, x_label = (
        chop_cells(screen.safe(text), width) for text in (chart.y_label, chart.x_label)
    )
    return [*y_label, *rows, *(text.center(width) for text in x_label), *legend]


def _plot(chart: Chart, symbols: list[str], width: int, height: int) -> str:
    figure = plotext.figure
    figure.clear()
    plotext.terminal.limit(False, False)
    figure.plot_size(width, height)

    def draw(points: Points, symbol: str) -> None:
        figure.draw(figure.signal(*points, marker=symbol).lines())

    for line in chart.lines:
        for edge in line.band or ():
            draw(edge, _BAND_SYMBOL)
    # What is drawn last stays on top: the first model, or the observed values of a lift chart.
    layers = {"guide": 0, "model": 2, "bound": 3 if chart.has_markers else 1}
    stack = reversed(list(zip(chart.lines, symbols, strict=True)))
    for line, symbol in sorted(stack, key=lambda entry: layers[entry[0].role]):
        draw(line.points, symbol)

    quarters = [0, 0.25, 0.5, 0.75, 1]
    figure.ruler("x").lim(0, 1).ticks(quarters, [f"{tick:.0%}" for tick in quarters])
    ticks = _y_ticks(chart.lines)
    labels = [f"{tick:.0%}" if chart.y_in_percent else f"{tick:.4g}" for tick in ticks]
    figure.ruler("y").lim(ticks[0], ticks[-1]).ticks(ticks, labels)
    return str(figure.build().string(colorless=True))


def _y_ticks(lines: list[Line]) -> list[float]:
    """Round values that take in zero and every line."""
    curves = [curve for line in lines for curve in (line.points, *(line.band or ()))]
    values = [0.0, *(y for _, ys in curves for y in ys)]
    low, high = min(values), max(values)
    span = high - low or 1.0
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = next(power * m for m in (1, 2.5, 5, 10, 25) if span / (power * m) <= 4.5)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [step * index for index in range(first, max(last, first + 1) + 1)]


def _legend(entries: list[tuple[str, str]], width: int, screen: Screen) -> list[str]:
    """Under the plot, where it covers no curve."""
    lines, used = [""], 0
    for symbol, label in entries:
        size = cell_len(label) + 2
        if used and used + size > width:
            lines.append("")
            used = 0
        first, *rest = chop_cells(label, width - 2)
        lines[-1] += f"{_painted(symbol, screen)} {first}   "
        lines += [f"  {part}   " for part in rest]
        used += size + 3
    return lines


def _painted(symbol: str, screen: Screen) -> str:
    if not screen.colour or symbol not in _SYMBOLS:
        return symbol
    return f"\x1b[{_COLOURS[_SYMBOLS.index(symbol) % len(_COLOURS)]}m{symbol}\x1b[0m"
