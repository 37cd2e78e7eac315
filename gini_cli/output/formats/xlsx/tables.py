"""A table as a sheet holds it, and the widths of the columns that several tables share."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from rich.cells import cell_len

from gini_cli.output.document import Grid
from gini_cli.output.formats.xlsx.sheet import text_of
from gini_cli.output.wording import UNDEFINED, Cell

# In letters. A longer text or header wraps.
_NARROWEST_COLUMN = 6
_WIDEST_COLUMN = 40
_WIDEST_HEADER = 12
_PADDING = 2


def with_one_value_in_each_cell(grid: Grid) -> Grid:
    """An interval takes two columns, one for each end, and an undefined number is left blank."""
    interval_columns = set()
    for row in grid.rows:
        for column, cell in enumerate(row):
            if _interval_ends(cell):
                interval_columns.add(column)

    header: list[str] = []
    text_columns = []
    for column, name in enumerate(grid.header):
        if column in interval_columns:
            header += [f"{name}, from", f"{name}, to"]
            continue
        if column in grid.text_columns:
            text_columns.append(len(header))
        header.append(name)

    rows = []
    for row in grid.rows:
        cells: list[str] = []
        for column, cell in enumerate(row):
            if column in interval_columns:
                cells += _interval_ends(cell) or ("", "")
            elif cell == UNDEFINED and column not in grid.text_columns:
                cells.append("")
            else:
                cells.append(cell)
        rows.append(cells)
    return replace(grid, header=header, rows=rows, text_columns=tuple(text_columns))


def _interval_ends(cell: str) -> tuple[str, ...] | None:
    if isinstance(cell, Cell) and isinstance(cell.value, tuple):
        return cell.value
    return None


def column_widths(grids: Sequence[Grid]) -> list[int]:
    """Returns widths, in letters, that suit all of the tables."""
    widths = [_NARROWEST_COLUMN] * max((len(grid.header) for grid in grids), default=0)
    for grid in grids:
        # The last column of a list runs on to the edge of the page.
        sized_columns = len(grid.header) - 1 if grid.is_list else len(grid.header)
        for column in range(sized_columns):
            name = text_of(grid.header[column])
            longest_word = max(map(cell_len, name.split()), default=0)
            for_header = max(longest_word, min(cell_len(name), _WIDEST_HEADER))
            for_cells = max((cell_len(text_of(row[column])) for row in grid.rows), default=0)
            widths[column] = max(widths[column], for_header, for_cells)
    return [min(width, _WIDEST_COLUMN) + _PADDING for width in widths]


def lines_needed(cell: str, width: int) -> int:
    """Returns how many lines a cell's text takes in a column of this width.

    A width counts digits. Most letters are narrower, so this errs on the side of more lines.
    """
    text = text_of(cell)
    letters = cell_len(text)
    if letters <= width:
        return 1
    # A wide letter, such as a Chinese one, takes the room of two.
    return len(textwrap.wrap(text, max(1, width * len(text) // letters))) or 1
