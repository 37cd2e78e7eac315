"""Tables and charts that fit the terminal. No number is cut short, and no model hides another."""

import bisect
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from rich.cells import cell_len, chop_cells

from gini_cli.output.document import (
    BARS_HEIGHT,
    COLUMN_GAP,
    Chart,
    Document,
    Figure,
    Grid,
    Heading,
    IntervalPlot,
    Line,
    Points,
    percent_decimals,
    round_ticks,
)
from gini_cli.output.formats import Rendered, Target
from gini_cli.output.screen import Screen
from gini_cli.output.wording import parts_of_name

if TYPE_CHECKING:
    from rich.console import Console

_NARROWEST_TEXT = 8
_BOLD, _PLAIN = "\x1b[1m", "\x1b[0m"


def render(document: Document, target: Target) -> Rendered:
    screen = target.screen
    lines: list[str] = []
    blocks = [block for block in document.screen_blocks() if not isinstance(block, IntervalPlot)]
    for index, block in enumerate(blocks):
        # A chart that comes right after the headline must fit on one screen with it.
        shares_screen = index == 1 and isinstance(block, Figure)
        if index > 0 and not shares_screen and not isinstance(blocks[index - 1], Heading):
            lines.append("")
        if isinstance(block, Grid):
            lines += _grid_lines(block.fitted(screen.width), screen)
        elif isinstance(block, Figure):
            lines += chart_lines(block.overview, screen, len(lines) if shares_screen else 0)
        else:
            lines += _wrapped(screen.safe(block.text), screen.width)
    text = "".join(line.rstrip() + "\n" for line in lines)
    return Rendered(text.encode(screen.encoding, "backslashreplace"))


# Tables


def _grid_lines(grid: Grid, screen: Screen) -> Iterator[str]:
    header, *rows = [list(map(screen.safe, row)) for row in (grid.header, *grid.rows)]
    widths = _column_widths(header, rows, grid.text_columns, screen.width)

    def lines_of_row(cells: Iterable[list[str]]) -> Iterator[str]:
        for texts in itertools.zip_longest(*cells, fillvalue=""):
            padded = []
            for column, text in enumerate(map(str.rstrip, texts)):
                padding = " " * (widths[column] - cell_len(text))
                padded.append(text + padding if column in grid.text_columns else padding + text)
            yield (" " * COLUMN_GAP).join(padded)

    titles = list(map(_wrapped, header, widths))
    height = max(map(len, titles))
    # A short title stands on the header's last line.
    for line in lines_of_row([""] * (height - len(title)) + title for title in titles):
        yield f"{_BOLD}{line.rstrip()}{_PLAIN}" if screen.colour else line
    yield ("─" if screen.is_unicode else "-") * (sum(widths) + COLUMN_GAP * (len(widths) - 1))
    for row in rows:
        yield from lines_of_row(map(_wrapped, row, widths))


def _column_widths(
    header: list[str], rows: list[list[str]], text_columns: tuple[int, ...], room: int
) -> list[int]:
    """Narrows the widest text until the table fits. If numbers alone do not fit, it overflows."""
    widths, least_widths = [], []
    for column, title in enumerate(header):
        widest_cell = max((cell_len(row[column]) for row in rows), default=0)
        least_widths.append(max(_NARROWEST_TEXT, 0 if column in text_columns else widest_cell))
        # No column can be wider than the room, and starting there keeps the loop below short.
        widths.append(min(max(widest_cell, cell_len(title), 1), max(room, least_widths[-1])))
    while sum(widths) + COLUMN_GAP * (len(header) - 1) > room:
        can_shrink = [column for column, width in enumerate(widths) if width > least_widths[column]]
        if not can_shrink:
            break
        widths[max(can_shrink, key=lambda column: widths[column])] -= 1
    return widths


def _wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    from rich.text import Text

    text = " ".join(_broken_between_parts(word, width) for word in text.split(" "))
    return [line.plain.rstrip() for line in Text(text).wrap(_console(), width, overflow="fold")]


def _broken_between_parts(word: str, width: int) -> str:
    """Puts line breaks into a name that is too long for one line."""
    lines = [""]
    for part in parts_of_name(word):
        if lines[-1] and cell_len(lines[-1] + part) > width:
            lines.append("")
        lines[-1] += part
    return "\n".join(lines)


@functools.cache
def _console() -> "Console":
    """Importing it takes a twentieth of a small run, and only a text that must wrap needs it."""
    from rich.console import Console

    return Console(legacy_windows=False)


# Charts

# Each line has a symbol, so that a chart needs neither colour nor braille.
_MODEL_SYMBOLS = "*o+x@%=&ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_BOUND, _GUIDE, _BAND, _BAR = "#.:|"
# These are drawn in braille where possible. They then show their symbol once in so many columns,
# each line a few columns after the one before.
_DOTTED = _BOUND + _MODEL_SYMBOLS
_SYMBOL_EVERY, _SYMBOL_STAGGER = 13, 3
_NO_DOTS = "\u2800"
_COLOURS = (34, 33, 32, 35, 36, 31)  # ANSI codes, so that the user's theme picks the shades
_ASCII_FRAME = str.maketrans("─│┌┐└┘┤┬", "-|++++++")
_SHARE_TICKS = [(0.0, "0%"), (0.25, "25%"), (0.5, "50%"), (0.75, "75%"), (1.0, "100%")]
_LONGEST_TICK_LABEL = 14
_LEGEND_GAP = "   "

_LEAST_WIDTH, _MOST_WIDTH = 30, 110
_LEAST_COLUMNS, _LEAST_ROWS, _MOST_ROWS = 10, 9, 29  # inside the frame
_OTHER_LINES = 6  # the frame, the ticks' labels, the axes' labels and the shell's next prompt
_ENLARGED_ROWS, _LEAST_ROWS_ABOVE_ENLARGED = 5, 7
# Two curves that are never further apart than this, about one line of a small chart, look alike.
_LEAST_VISIBLE_DISTANCE = 0.07


def chart_lines(chart: Chart, screen: Screen, lines_above: int) -> list[str]:
    """Returns the chart as lines of text that fit the screen, below `lines_above` other lines."""
    width = max(_LEAST_WIDTH, min(screen.width, _MOST_WIDTH))
    legend = _legend(chart, width, screen)
    free_lines = screen.height - lines_above - len(legend) - _OTHER_LINES
    rows = max(_LEAST_ROWS, min(free_lines, _MOST_ROWS))
    enlarged = _differences_chart(chart)
    margin = max(len(label) for each in (chart, enlarged or chart) for _, label in _y_ticks(each))
    columns = max(width - margin - 2, _LEAST_COLUMNS)

    plot = [f"{'':{margin}}┌{'─' * columns}┐"]
    if enlarged is None:
        plot += _plot(chart, margin, columns, rows, screen)
    else:
        rows = max(rows - _ENLARGED_ROWS - 2, _LEAST_ROWS_ABOVE_ENLARGED)
        plot += _plot(chart, margin, columns, rows, screen)
        plot.append(chop_cells(screen.safe(enlarged.title), width)[0])
        plot += _plot(enlarged, margin, columns, _ENLARGED_ROWS, screen)
    plot += _x_axis(chart, margin, columns, screen)
    if not screen.is_unicode:
        plot = [row.translate(_ASCII_FRAME) for row in plot]
    x_label = [part.center(width) for part in chop_cells(screen.safe(chart.x_label), width)]
    return [*chop_cells(screen.safe(chart.y_label), width), *plot, *x_label, *legend]


def _plot(chart: Chart, margin: int, columns: int, rows: int, screen: Screen) -> Iterator[str]:
    """Yields the rows inside the frame, from the top, with the labels of the y axis."""
    from plotille import Canvas  # only a chart needs it

    ticks = _y_ticks(chart)
    low, high = ticks[0][0], ticks[-1][0]

    def height(y: float) -> float:
        return (y - low) / (high - low) * (rows - 1)

    # The canvas counts in cells, with each whole number in the middle of a cell's 2 by 4 dots.
    left, bottom = -1 / 4, -3 / 8
    in_cell: dict[tuple[int, int], list[tuple[str, str]]] = defaultdict(list)
    for symbol, paths in _strokes(chart, low, high):
        canvas = Canvas(columns, rows, left, bottom, left + columns, bottom + rows)
        for xs, ys in paths:
            pairs = zip(xs, ys, strict=True)
            points = [(x * (columns - 1), height(y)) for x, y in pairs if math.isfinite(y)]
            for start, end in itertools.pairwise(points[:1] + points):
                canvas.line(*start, *end)
        for row, text in enumerate(reversed(canvas.plot().splitlines())):
            for column, dots in enumerate(text):
                if dots != _NO_DOTS:
                    in_cell[row, column].append((symbol, dots))

    labels = {round(height(tick)): label for tick, label in ticks}
    for row in reversed(range(rows)):
        axis = f"{labels[row]:>{margin}}┤" if row in labels else f"{'':{margin}}│"
        cells = [_cell(in_cell[row, column], column, screen) for column in range(columns)]
        yield f"{axis}{''.join(cells)}│"


def _strokes(chart: Chart, low: float, high: float) -> Iterator[tuple[str, list[Points]]]:
    """Yields each symbol with the paths that it draws, from the front of the chart to its back."""
    roles = ("bound", "model", "guide") if chart.has_markers else ("model", "bound", "guide")
    for symbol, line in sorted(_with_symbols(chart), key=lambda pair: roles.index(pair[1].role)):
        yield symbol, [line.points]
    intervals = [edge for line in chart.lines for edge in line.band or ()]
    for line in chart.lines:
        if line.error_bars is not None:
            for x, *ends in zip(line.points[0], *line.error_bars, strict=True):
                intervals.append(([x, x], ends))
    yield _BAND, intervals
    if chart.weight_bars is not None:
        scale = BARS_HEIGHT * (high - low) / max(chart.weight_bars[1])
        bars = zip(*chart.weight_bars, strict=True)
        yield _BAR, [([x, x], [low, low + scale * weight]) for x, weight in bars]


def _cell(strokes: Sequence[tuple[str, str]], column: int, screen: Screen) -> str:
    """Returns what a cell shows, given the symbol and the dots of each line in it, front first."""
    if not strokes:
        return " "
    symbol, dots = strokes[0]
    if symbol in _MODEL_SYMBOLS:  # Models that share a cell take turns, so that none is hidden.
        models = [stroke for stroke in strokes if stroke[0] in _MODEL_SYMBOLS]
        symbol, dots = models[column % len(models)]
    is_dotted = screen.has_braille and symbol in _DOTTED
    if is_dotted and (column - _SYMBOL_STAGGER * _DOTTED.index(symbol)) % _SYMBOL_EVERY:
        return _coloured(dots, symbol, screen)
    return _coloured(symbol, symbol, screen)


def _with_symbols(chart: Chart) -> list[tuple[str, Line]]:
    of_models, of_others = itertools.cycle(_MODEL_SYMBOLS), {"bound": _BOUND, "guide": _GUIDE}
    return [(of_others.get(line.role) or next(of_models), line) for line in chart.lines]


def _coloured(text: str, symbol: str, screen: Screen) -> str:
    """Returns the text in the colour of the line with this symbol. Only models have one."""
    if not screen.colour or symbol not in _MODEL_SYMBOLS:
        return text
    return f"\x1b[{_COLOURS[_MODEL_SYMBOLS.index(symbol) % len(_COLOURS)]}m{text}{_PLAIN}"


def _y_ticks(chart: Chart) -> list[tuple[float, str]]:
    heights = chart.heights() + ([0.0] if chart.shows_zero else [])
    ticks = round_ticks(min(heights, default=0), max(heights, default=0))
    style = f".{percent_decimals(ticks)}%" if chart.y_in_percent else ".4g"
    return [(tick, format(tick, style)) for tick in ticks]


def _x_axis(chart: Chart, margin: int, columns: int, screen: Screen) -> list[str]:
    """Returns the foot of the frame and the labels under it, without any that has no room."""
    axis, labels = ["─"] * columns, ""
    for place, name in chart.x_ticks or _SHARE_TICKS:
        column, label = round(place * (columns - 1)), screen.safe(name)[:_LONGEST_TICK_LABEL]
        centred = margin + 1 + column - (cell_len(label) - 1) // 2
        start = max(0, min(centred, margin + 1 + columns - cell_len(label)))
        if start >= cell_len(labels):
            axis[column] = "┬"
            labels += f"{' ' * (start - cell_len(labels))}{label} "
    return [f"{'':{margin}}└{''.join(axis)}┘", labels]


def _legend(chart: Chart, width: int, screen: Screen) -> list[str]:
    """Returns the lines of the legend, which goes under the plot so that it covers no curve."""
    entries = [(symbol, line.label) for symbol, line in _with_symbols(chart)]
    if chart.has_bands or chart.has_error_bars:
        entries.append((_BAND, chart.band_label))
    if chart.weight_bars is not None:
        entries.append((_BAR, chart.weight_label))
    indent = "  "  # as wide as a symbol and the space after it
    lines, used_width = [""], 0
    for symbol, label in entries:
        entry_width = len(indent) + cell_len(screen.safe(label))
        if used_width and used_width + entry_width > width:
            lines.append("")
            used_width = 0
        first_part, *other_parts = chop_cells(screen.safe(label), width - len(indent))
        lines[-1] += f"{_coloured(symbol, symbol, screen)} {first_part}{_LEGEND_GAP}"
        lines += [indent + part for part in other_parts]
        used_width += entry_width + len(_LEGEND_GAP)
    return lines


def _differences_chart(chart: Chart) -> Chart | None:
    """Returns each model's curve less the first one's, if any two are too close to tell apart."""
    if chart.has_markers:
        return None
    xs = [percent / 100 for percent in range(101)]
    models = [line for line in chart.lines if line.role == "model"]
    curves = [[_interpolated(line.points, x) for x in xs] for line in models]

    def differences(one: list[float], other: list[float]) -> list[float]:
        return [y - other_y for y, other_y in zip(one, other, strict=True)]

    pairs = itertools.combinations(curves, 2)
    if all(max(map(abs, differences(*pair))) > _LEAST_VISIBLE_DISTANCE for pair in pairs):
        return None
    title = f"Enlarged: how far each curve lies above that of {models[0].model}"
    return Chart(title, "", "", [Line("", (xs, differences(each, curves[0]))) for each in curves])


def _interpolated(points: Points, x: float) -> float:
    """Returns the line's height at x, between the two nearest points."""
    xs, ys = points
    right = min(max(bisect.bisect_right(xs, x), 1), len(xs) - 1)
    left = right - 1
    if xs[right] == xs[left]:  # a vertical step counts as climbed
        return ys[right]
    return ys[left] + (x - xs[left]) / (xs[right] - xs[left]) * (ys[right] - ys[left])
