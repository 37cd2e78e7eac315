"""Rich tables that fit the terminal, and never cut a number short."""

import io
import itertools
from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gini_cli.output.document import Document, Figure, Grid, Heading, IntervalPlot
from gini_cli.output.fitting import COLUMN_GAP, fitted
from gini_cli.output.formats import Rendered, Target, rendered_text
from gini_cli.output.screen import Screen

_NARROWEST_TEXT = 8
# Rich takes about a second for 2,000 rows, so rows past this are padded to its columns by hand.
_MOST_RICH_ROWS = 100
# The widths are chosen here, so Rich gets a console so wide that it never crops a table.
_UNLIMITED_WIDTH = 100_000
# These borders are blank, but for a rule under the header.
_RULE = box.Box("    \n    \n ── \n    \n    \n    \n    \n    \n")
_ASCII_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def render(document: Document, target: Target) -> Rendered:
    screen = target.screen
    console = Console(
        file=io.StringIO(),
        width=_UNLIMITED_WIDTH,
        color_system="standard" if screen.colour else None,
        force_terminal=screen.colour,
        legacy_windows=False,
    )
    lines: list[str] = []
    blocks = [block for block in document.screen_blocks() if not isinstance(block, IntervalPlot)]
    for index, block in enumerate(blocks):
        # A chart that comes right after the headline must fit on one screen with it.
        shares_screen = index == 1 and isinstance(block, Figure)
        if index > 0 and not shares_screen and not isinstance(blocks[index - 1], Heading):
            lines.append("")
        if isinstance(block, Grid):
            lines += _grid_lines(fitted(block, screen.width), screen, console)
        elif isinstance(block, Figure):
            # Imported only now, since plotext is slow to import.
            from gini_cli.output.terminal_chart import chart_lines

            lines_above = len(lines) if shares_screen else 0
            lines += chart_lines(block.overview, screen, lines_above)
        else:
            lines += _wrapped(screen.safe(block.text), screen.width, console)
    text = "".join(line.rstrip() + "\n" for line in lines)
    return rendered_text(text, screen.encoding)


def _grid_lines(grid: Grid, screen: Screen, console: Console) -> Iterator[str]:
    header = list(map(screen.safe, grid.header))
    rows = [list(map(screen.safe, row)) for row in grid.rows]
    widths = _column_widths(header, rows, grid.text_columns, screen.width)
    table = Table(
        box=_RULE if screen.is_unicode else _ASCII_RULE,
        show_edge=False,
        pad_edge=False,
        padding=(0, 0, 0, COLUMN_GAP - 1),  # The blank border is the rest of the gap.
    )
    for column, title in enumerate(header):
        table.add_column(
            Text(title),
            width=widths[column],
            justify="left" if column in grid.text_columns else "right",
            overflow="fold",
        )
    for row in rows[:_MOST_RICH_ROWS]:
        table.add_row(*map(Text, row))
    with console.capture() as capture:
        console.print(table)
    yield from capture.get().splitlines()
    for row in rows[_MOST_RICH_ROWS:]:
        yield from _padded_row(row, widths, grid.text_columns, console)


def _padded_row(
    row: list[str], widths: list[int], text_columns: tuple[int, ...], console: Console
) -> Iterator[str]:
    """Yields the lines of one row as Rich would lay them out."""
    wrapped_cells = [_wrapped(cell, widths[column], console) for column, cell in enumerate(row)]
    for texts in itertools.zip_longest(*wrapped_cells, fillvalue=""):
        padded = []
        for column, text in enumerate(texts):
            if column in text_columns:
                padded.append(text + " " * (widths[column] - cell_len(text)))
            else:
                padded.append(text.rjust(widths[column]))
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


def _wrapped(text: str, width: int, console: Console) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    return [line.plain.rstrip() for line in Text(text).wrap(console, width, overflow="fold")]
