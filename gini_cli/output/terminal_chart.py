"""A chart in braille dots or plain characters. Each line has a symbol of its own."""

import bisect
import itertools
import math
import re

import plotext
from rich.cells import cell_len, chop_cells

from gini_cli.output.chart import Chart, Line, Points
from gini_cli.output.screen import Screen

_SYMBOLS = "*o+x@%=&" + "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_ROLE_SYMBOLS = {"bound": "#", "guide": "."}
_BAND_SYMBOL = ":"
_COLOURS = (34, 33, 32, 35, 36, 31)  # ANSI codes, so that the user's theme picks the shades
_CANVAS = re.compile("(?<=[│┤]).*(?=│)")
_ASCII_FRAME = str.maketrans("─│┌┐└┘├┤┬┴┼", "-|+++++++++")
_GAP_HEIGHT = 7
_CLOSE = 0.07  # about one line of a chart on a small screen
_NAMED_EVERY = 12
_WIDEST, _TALLEST, _SHORTEST = 110, 32, 12


def chart_lines(chart: Chart, screen: Screen, lines_above: int) -> list[str]:
    model_symbols = itertools.cycle(_SYMBOLS)
    symbols = [_ROLE_SYMBOLS.get(line.role) or next(model_symbols) for line in chart.lines]
    entries = [(symbol, line.label) for symbol, line in zip(symbols, chart.lines, strict=True)]
    if any(line.band for line in chart.lines):
        entries.append((_BAND_SYMBOL, chart.band_label))
    width = max(30, min(screen.width, _WIDEST))
    legend = _legend([(symbol, screen.safe(label)) for symbol, label in entries], width, screen)
    # Two axis labels and the shell's next prompt take a line each.
    height = min(max(screen.height - lines_above - len(legend) - 3, _SHORTEST), _TALLEST)

    gaps = _gaps(chart)
    gap_height = _GAP_HEIGHT if gaps else 0
    rows = _plot(chart, symbols, width, max(height - gap_height, _SHORTEST - 2), screen)
    y_label, x_label = (
        chop_cells(screen.safe(text), width) for text in (chart.y_label, chart.x_label)
    )
    if gaps:
        own = [s for s, line in zip(symbols, chart.lines, strict=True) if line.role == "model"]
        lower = _plot(gaps, own, width, gap_height + 1, screen, margin=rows[0].index("┌"))
        rows = [*rows[:-2], f"Each model less {own[0]}, enlarged", *lower[1:]]
    rows = [row if screen.is_unicode else row.translate(_ASCII_FRAME) for row in rows]
    return [*y_label, *rows, *(text.center(width) for text in x_label), *legend]


def _gaps(chart: Chart) -> Chart | None:
    """The models' distances from the first, where two curves are too close to tell apart."""
    models = [line for line in chart.lines if line.role == "model"]
    if chart.has_markers or len(models) < 2:
        return None
    xs = [step / 100 for step in range(101)]
    heights = [[_height(line.points, x) for x in xs] for line in models]
    pairs = itertools.combinations(heights, 2)
    if all(max(abs(a - b) for a, b in zip(*pair, strict=True)) > _CLOSE for pair in pairs):
        return None
    lines = [Line("", (xs, [a - b for a, b in zip(ys, heights[0], strict=True)])) for ys in heights]
    return Chart("", "", "", lines, y_in_percent=True, has_markers=False)


def _height(points: Points, x: float) -> float:
    xs, ys = points
    right = min(max(bisect.bisect_right(xs, x), 1), len(xs) - 1)
    along = (x - xs[right - 1]) / (xs[right] - xs[right - 1]) if xs[right] > xs[right - 1] else 1
    return ys[right - 1] + along * (ys[right] - ys[right - 1])


def _plot(
    chart: Chart, symbols: list[str], width: int, height: int, screen: Screen, margin: int = 0
) -> list[str]:
    """Each line is drawn alone, and the layers are then laid over each other."""
    ticks = _y_ticks(chart.lines)
    if margin:  # the small panel has room only for its ends
        ticks = [ticks[0], ticks[-1]]
    form = (
        (".1%" if ticks[1] - ticks[0] < 0.02 and not margin else ".0%")
        if chart.y_in_percent
        else ".4g"
    )
    labels = [
        f"{100 * t:.1g}%".replace("0.", ".") if margin and abs(t) < 0.01 else f"{t:{form}}"
        for t in ticks
    ]
    places = chart.x_ticks or [(step / 4, f"{step / 4:.0%}") for step in range(5)]

    def layer(points: Points, symbol: str) -> list[str]:
        figure = plotext.figure
        figure.clear()
        plotext.terminal.limit(False, False)
        figure.plot_size(width, height)
        is_dotted = screen.has_braille and symbol not in (_BAND_SYMBOL, _ROLE_SYMBOLS["guide"])
        figure.draw(figure.signal(*points, marker="braille" if is_dotted else symbol).lines())
        figure.ruler("x").lim(0, 1).ticks(
            [x for x, _ in places], [screen.safe(t)[:14] for _, t in places]
        )
        figure.ruler("y").lim(ticks[0], ticks[-1]).ticks(ticks, [t.rjust(margin) for t in labels])
        return str(figure.build().string(colorless=True)).splitlines()

    # What is drawn last stays on top: the first model, or the observed values of a lift chart.
    order = {"guide": 0, "model": 2, "bound": 3 if chart.has_markers else 1}
    stack = list(zip(chart.lines, symbols, strict=True))[::-1]
    stack.sort(key=lambda entry: order[entry[0].role])
    drawn = [(edge, _BAND_SYMBOL) for line in chart.lines for edge in line.band or ()]
    drawn += [(line.points, symbol) for line, symbol in stack]
    layers = [(layer(points, symbol), symbol) for points, symbol in drawn]
    rows = []
    for number, row in enumerate(layers[0][0]):
        if canvas := _CANVAS.search(row):
            cells = (
                _top([(each[number][x], symbol) for each, symbol in layers], x, screen)
                for x in range(*canvas.span())
            )
            row = row[: canvas.start()] + "".join(cells) + row[canvas.end() :]
        rows.append(row)
    return rows


def _top(cells: list[tuple[str, str]], column: int, screen: Screen) -> str:
    """What one cell shows. Models that share it take turns, so that none is hidden."""
    filled = [(cell, symbol) for cell, symbol in cells if cell not in " \u2800"]
    if not filled:
        return " "
    models = [each for each in filled if each[1] in _SYMBOLS]
    cell, symbol = models[-1 - column % len(models)] if filled[-1] in models else filled[-1]
    # A line of dots shows its symbol now and then, so that it never depends on colour.
    is_named = (
        symbol in _SYMBOLS and column % _NAMED_EVERY == 3 * _SYMBOLS.index(symbol) % _NAMED_EVERY
    )
    is_named |= symbol == _ROLE_SYMBOLS["bound"] and column % _NAMED_EVERY == _NAMED_EVERY - 2
    return _painted(symbol, screen, None if is_named else cell)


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


def _painted(symbol: str, screen: Screen, shown: str | None = None) -> str:
    if not screen.colour or symbol not in _SYMBOLS:
        return shown or symbol
    return f"\x1b[{_COLOURS[_SYMBOLS.index(symbol) % len(_COLOURS)]}m{shown or symbol}\x1b[0m"
