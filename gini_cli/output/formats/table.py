"""Rich tables that fit the terminal, and never cut a number short."""

import io
from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gini_cli.output.document import Document, Figure, Grid, Heading, IntervalPlot
from gini_cli.output.formats import Rendered, Target, as_bytes
from gini_cli.output.screen import Screen

_GAP = 2
_NARROWEST_TEXT = 8
# Rich takes about a second for 2,000 rows, so rows past this are padded to its columns by hand.
_MOST_RICH_ROWS = 100
_RULE = box.Box("    \n    \n ── \n    \n    \n    \n    \n    \n")
_ASCII_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def render(document: Document, target: Target) -> Rendered:
    screen = target.screen
    console = Console(
        file=io.StringIO(),
        width=100_000,  # layout is decided here; Rich must not crop it
        color_system="standard" if screen.colour else None,
        force_terminal=screen.colour,
        legacy_windows=False,
    )
    lines: list[str] = []
    blocks = [block for block in document.screen_blocks() if not isinstance(block, IntervalPlot)]
    for index, block in enumerate(blocks):
        # A chart that comes right after the first line must fit on one screen with it.
        fills_screen = index == 1 and isinstance(block, Figure)
        if index and not fills_screen and not isinstance(blocks[index - 1], Heading):
            lines.append("")
        if isinstance(block, Grid):
            lines += _grid_lines(block, screen, console)
        elif isinstance(block, Figure):
            from gini_cli.output.terminal_chart import chart_lines  # plotext is slow to import

            lines += chart_lines(block.overview, screen, len(lines) if fills_screen else 0)
        else:
            lines += _wrapped(screen.safe(block.text), screen.width, console)
    return as_bytes("".join(line.rstrip() + "\n" for line in lines), screen.encoding)


def _grid_lines(grid: Grid, screen: Screen, console: Console) -> Iterator[str]:
    header, *rows = ([screen.safe(cell) for cell in row] for row in (grid.header, *grid.rows))
    widths = _widths(header, rows, grid.text_columns, screen.width)
    table = Table(
        box=_RULE if screen.is_unicode else _ASCII_RULE,
        show_edge=False,
        pad_edge=False,
        padding=(0, 0, 0, _GAP - 1),
    )
    for index, (title, width) in enumerate(zip(header, widths, strict=True)):
        is_text = index in grid.text_columns
        table.add_column(
            Text(title), width=width, justify="left" if is_text else "right", overflow="fold"
        )
    for row in rows[:_MOST_RICH_ROWS]:
        table.add_row(*map(Text, row))
    with console.capture() as capture:
        console.print(table)
    yield from capture.get().splitlines()

    for row in rows[_MOST_RICH_ROWS:]:
        cells = [_wrapped(cell, width, console) for cell, width in zip(row, widths, strict=True)]
        for line in range(max(map(len, cells))):
            texts = (cell[line] if line < len(cell) else "" for cell in cells)
            yield (" " * _GAP).join(
                text + " " * (width - cell_len(text))
                if i in grid.text_columns
                else text.rjust(width)
                for i, (text, width) in enumerate(zip(texts, widths, strict=True))
            )


def _widths(
    header: list[str], rows: list[list[str]], text_columns: tuple[int, ...], room: int
) -> list[int]:
    """Narrows the widest text until the table fits. If numbers alone do not fit, it overflows."""
    content = [max(map(cell_len, column)) for column in zip([""] * len(header), *rows, strict=True)]
    widths = [max(width, cell_len(title), 1) for width, title in zip(content, header, strict=True)]
    floors = [
        max(_NARROWEST_TEXT, 0 if index in text_columns else width)
        for index, width in enumerate(content)
    ]
    widths = [min(width, max(room, floor)) for width, floor in zip(widths, floors, strict=True)]
    while sum(widths) + _GAP * (len(widths) - 1) > room:
        loose = [index for index, floor in enumerate(floors) if widths[index] > floor]
        if not loose:
            break
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _wrapped(text: str, width: int, console: Console) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    return [line.plain.rstrip() for line in Text(text).wrap(console, width, overflow="fold")]
