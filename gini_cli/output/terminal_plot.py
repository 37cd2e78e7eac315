"""A chart's lines inside their frame, in braille dots or plain characters.

Plotext draws each line alone, as a layer. The layers are laid over each other here, so that no
model hides another.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import plotext

from gini_cli.output.chart import BARS_HEIGHT, Chart, Points, round_ticks
from gini_cli.output.screen import Screen

MODEL_SYMBOLS = "*o+x@%=&" + "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
ROLE_SYMBOLS = {"bound": "#", "guide": "."}
BAND_SYMBOL = ":"
BAR_SYMBOL = "|"

_COLOURS = (34, 33, 32, 35, 36, 31)  # ANSI codes, so that the user's theme picks the shades
_INSIDE_FRAME = re.compile("(?<=[│┤]).*(?=│)")
_BLANKS = " \u2800"  # a space, and the braille character with no dots
_SHARE_TICKS = [(0.0, "0%"), (0.25, "25%"), (0.5, "50%"), (0.75, "75%"), (1.0, "100%")]
_LONGEST_TICK_LABEL = 14
# A line of dots shows its symbol once in this many columns, each model 3 columns after the last.
_SYMBOL_EVERY = 12
_SYMBOL_STAGGER = 3
_BOUND_SYMBOL_COLUMN = 10


class _Ruler(NamedTuple):
    """The ticks of one axis."""

    places: list[float]
    labels: list[str]


class _Layer(NamedTuple):
    """One line, drawn alone in the frame."""

    symbol: str
    rows: list[str]


class _Stroke(NamedTuple):
    """An upright line."""

    x: float
    low: float
    high: float


def plot_rows(
    chart: Chart,
    symbols: list[str],
    width: int,
    height: int,
    screen: Screen,
    inset_margin: int | None = None,
) -> list[str]:
    """Returns the rows of the plot, given a symbol for each of its lines.

    `inset_margin` makes it a small plot to go under another, whose left margin is that wide.
    """
    x_ruler = _x_ruler(chart, screen)
    y_ruler = _y_ruler(chart) if inset_margin is None else _inset_y_ruler(chart, inset_margin)
    layers = []
    for symbol, strokes in _upright_strokes(chart, y_ruler).items():
        points = _dots_along(strokes, height)
        layers.append(
            _Layer(symbol, _draw(points, symbol, width, height, x_ruler, y_ruler, is_line=False))
        )
    for symbol, points in _bottom_to_top(chart, symbols):
        marker = _marker(symbol, screen)
        layers.append(_Layer(symbol, _draw(points, marker, width, height, x_ruler, y_ruler)))

    rows = []
    # All layers have the same frame, so the first one's serves.
    for row_number, row in enumerate(layers[0].rows):
        inside = _INSIDE_FRAME.search(row)
        if inside:
            start, end = inside.span()
            cells = [_cell(layers, row_number, column, screen) for column in range(start, end)]
            row = row[:start] + "".join(cells) + row[end:]
        rows.append(row)
    return rows


def coloured(text: str, symbol: str, screen: Screen) -> str:
    """Returns the text in the colour of the line with this symbol. Only models have one."""
    if not screen.colour or symbol not in MODEL_SYMBOLS:
        return text
    colour = _COLOURS[MODEL_SYMBOLS.index(symbol) % len(_COLOURS)]
    return f"\x1b[{colour}m{text}\x1b[0m"


def _upright_strokes(chart: Chart, y_ruler: _Ruler) -> dict[str, list[_Stroke]]:
    """Returns the bars of weight and the error bars, by their symbol, if the chart has them."""
    strokes: dict[str, list[_Stroke]] = {}
    if chart.weight_bars is not None:
        bottom, top = y_ruler.places[0], y_ruler.places[-1]
        xs, weights = chart.weight_bars
        scale = BARS_HEIGHT * (top - bottom) / max(weights)
        for x, weight in zip(xs, weights, strict=True):
            strokes.setdefault(BAR_SYMBOL, []).append(_Stroke(x, bottom, bottom + scale * weight))
    for line in chart.lines:
        if line.error_bars is not None:
            xs, _ = line.points
            strokes.setdefault(BAND_SYMBOL, []).extend(map(_Stroke, xs, *line.error_bars))
    return strokes


def _dots_along(strokes: Sequence[_Stroke], rows: int) -> Points:
    """Returns so many points on each stroke that none of the plot's rows is left out."""
    xs, ys = [], []
    for stroke in strokes:
        for step in range(rows + 1):
            xs.append(stroke.x)
            ys.append(stroke.low + (stroke.high - stroke.low) * step / rows)
    return xs, ys


def _bottom_to_top(chart: Chart, symbols: list[str]) -> list[tuple[str, Points]]:
    """Returns the symbol and points of each band's edge and each line, in the order of drawing.

    What is drawn last stays on top: the first model, or the observed values of a lift chart.
    """
    ordered = []
    for line in chart.lines:
        for edge in line.band or ():
            ordered.append((BAND_SYMBOL, edge))
    roles = ("guide", "model", "bound") if chart.has_markers else ("guide", "bound", "model")
    for role in roles:
        for line, symbol in zip(reversed(chart.lines), reversed(symbols), strict=True):
            if line.role == role:
                ordered.append((symbol, line.points))
    return ordered


def _marker(symbol: str, screen: Screen) -> str:
    """Returns what plotext draws a line with. Bands and guides stay faint, in their own symbol."""
    if screen.has_braille and symbol not in (BAND_SYMBOL, ROLE_SYMBOLS["guide"]):
        return "braille"
    return symbol


def _draw(
    points: Points,
    marker: str,
    width: int,
    height: int,
    x_ruler: _Ruler,
    y_ruler: _Ruler,
    *,
    is_line: bool = True,
) -> list[str]:
    # Plotext's own figure and terminal belong to the whole process, and it does not export their
    # classes. These are new ones of the same kind.
    terminal = type(plotext.terminal)()
    terminal.limit(width=False, height=False)
    figure = type(plotext.figure)(parent=terminal)
    figure.plot_size(width, height)
    signal = figure.signal(*points, marker=marker)
    figure.draw(signal.lines() if is_line else signal)
    figure.ruler("x").lim(0, 1).ticks(x_ruler.places, x_ruler.labels)
    lowest, highest = y_ruler.places[0], y_ruler.places[-1]
    figure.ruler("y").lim(lowest, highest).ticks(y_ruler.places, y_ruler.labels)
    return str(figure.build().string(colorless=True)).splitlines()


def _cell(layers: Sequence[_Layer], row: int, column: int, screen: Screen) -> str:
    """Returns what one cell shows. Models that share it take turns, so that none is hidden."""
    present = [layer for layer in layers if layer.rows[row][column] not in _BLANKS]
    if not present:
        return " "
    shown = present[-1]
    if shown.symbol in MODEL_SYMBOLS:
        models = [layer for layer in reversed(present) if layer.symbol in MODEL_SYMBOLS]
        shown = models[column % len(models)]
    if _shows_symbol(shown.symbol, column):
        return coloured(shown.symbol, shown.symbol, screen)
    return coloured(shown.rows[row][column], shown.symbol, screen)


def _shows_symbol(symbol: str, column: int) -> bool:
    """A line of dots shows its symbol now and then, so that it never depends on colour."""
    if symbol in MODEL_SYMBOLS:
        offset = _SYMBOL_STAGGER * MODEL_SYMBOLS.index(symbol)
        return column % _SYMBOL_EVERY == offset % _SYMBOL_EVERY
    return symbol == ROLE_SYMBOLS["bound"] and column % _SYMBOL_EVERY == _BOUND_SYMBOL_COLUMN


def _x_ruler(chart: Chart, screen: Screen) -> _Ruler:
    ruler = _Ruler([], [])
    for place, label in chart.x_ticks or _SHARE_TICKS:
        ruler.places.append(place)
        ruler.labels.append(screen.safe(label)[:_LONGEST_TICK_LABEL])
    return ruler


def _y_ruler(chart: Chart) -> _Ruler:
    ticks = _y_ticks(chart)
    if not chart.y_in_percent:
        return _Ruler(ticks, [f"{tick:.4g}" for tick in ticks])
    step = f"{100 * (ticks[1] - ticks[0]):.6f}".rstrip("0")
    decimals = len(step.partition(".")[2])  # a step of 2.5% needs one
    return _Ruler(ticks, [f"{tick:.{decimals}%}" for tick in ticks])


def _inset_y_ruler(chart: Chart, margin: int) -> _Ruler:
    """A small plot has room only for the ends of its axis, and their labels must fit the margin."""
    ticks = _y_ticks(chart)
    ends = [ticks[0], ticks[-1]]
    labels = []
    for tick in ends:
        label = f"{tick:.0%}"
        if abs(tick) < 0.01:
            label = f"{100 * tick:.1g}%".replace("0.", ".")  # such as "-.5%"
        labels.append(label.rjust(margin))
    return _Ruler(ends, labels)


def _y_ticks(chart: Chart) -> list[float]:
    """Returns two or more round values that take in every line, and zero if the chart shows it."""
    values = [0.0] if chart.shows_zero else []
    for line in chart.lines:
        for _, ys in (line.points, *(line.band or ())):
            values.extend(ys)
        for ends in line.error_bars or ():
            values.extend(ends)
    return round_ticks(min(values, default=0), max(values, default=0))
