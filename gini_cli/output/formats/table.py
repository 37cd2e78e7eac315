"""Tables that fit the terminal, and never cut a number short."""

import functools
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.cells import cell_len

from gini_cli.output.document import Document, Figure, Grid, Heading, IntervalPlot
from gini_cli.output.fitting import COLUMN_GAP, fitted, parts_of_name
from gini_cli.output.formats import Rendered, Target, rendered_text
from gini_cli.output.screen import Screen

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
            lines += _grid_lines(fitted(block, screen.width), screen)
        elif isinstance(block, Figure):
            # Imported only now, since plotext is slow to import.
            from gini_cli.output.terminal_chart import chart_lines

            lines_above = len(lines) if shares_screen else 0
            lines += chart_lines(block.overview, screen, lines_above)
        else:
            lines += _wrapped(screen.safe(block.text), screen.width)
    text = "".join(line.rstrip() + "\n" for line in lines)
    return rendered_text(text, screen.encoding)


def _grid_lines(grid: Grid, screen: Screen) -> Iterator[str]:
    header = list(map(screen.safe, grid.header))
    rows = [list(map(screen.safe, row)) for row in grid.rows]
    widths = _column_widths(header, rows, grid.text_columns, screen.width)
    titles = list(map(_wrapped, header, widths))
    height = max(map(len, titles))
    # A short title stands on the header's last line.
    titles = [[""] * (height - len(title)) + title for title in titles]
    for line in _padded_lines(titles, widths, grid.text_columns):
        yield f"{_BOLD}{line.rstrip()}{_PLAIN}" if screen.colour else line
    rule = "─" if screen.is_unicode else "-"
    yield rule * (sum(widths) + COLUMN_GAP * (len(widths) - 1))
    for row in rows:
        yield from _padded_lines(list(map(_wrapped, row, widths)), widths, grid.text_columns)


def _padded_lines(
    cells: list[list[str]], widths: list[int], text_columns: tuple[int, ...]
) -> Iterator[str]:
    """Yields the lines of one row, given the lines of each of its cells."""
    for texts in itertools.zip_longest(*cells, fillvalue=""):
        padded = []
        for column, text in enumerate(texts):
            if column in text_columns:
                padded.append(text + " " * (widths[column] - cell_len(text)))
            else:
                number = text.rstrip()
                padded.append(" " * (widths[column] - cell_len(number)) + number)
        yield (" " * COLUMN_GAP).join(padded)


def _column_widths(
    header: list[str], rows: list[list[str]], text_columns: tuple[int, ...], room: int
) -> list[int]:
    """Narrows the widest text until the table fits. If numbers alone do not fit, it overflows."""
    widths = []
    least_widths = []
    for column, title in enumerate(header):
        widest_cell = max((cell_len(row[column]) for row in rows), default=0)
        least_width = _NARROWEST_TEXT
        if column not in text_columns:
            least_width = max(least_width, widest_cell)
        full_width = max(widest_cell, cell_len(title), 1)
        # No column can be wider than the room, and starting there keeps the loop below short.
        widths.append(min(full_width, max(room, least_width)))
        least_widths.append(least_width)

    gaps = COLUMN_GAP * (len(header) - 1)
    while sum(widths) + gaps > room:
        can_shrink = [column for column, width in enumerate(widths) if width > least_widths[column]]
        if not can_shrink:
            break
        widest = max(can_shrink, key=lambda column: widths[column])
        widths[widest] -= 1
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
