"""Making a table fit: which optional columns there is room for, and where a name may break."""

import re
from dataclasses import replace

from gini_cli.output.document import Grid

COLUMN_GAP = 2
# A longer text is wrapped before a column is left out for it.
_WIDEST_UNWRAPPED_TEXT = 24


def columns_without_room(grid: Grid, letters: int) -> list[int]:
    """Returns the optional columns that must go, for the table to be at most so wide."""
    if not grid.optional_columns:
        return []
    widths = [max(map(len, cells)) for cells in zip(grid.header, *grid.rows, strict=True)]
    for column in grid.text_columns:
        widths[column] = min(widths[column], _WIDEST_UNWRAPPED_TEXT)
    width = sum(widths) + COLUMN_GAP * (len(widths) - 1)
    left_out = []
    for column in grid.optional_columns:
        if width <= letters:
            break
        left_out.append(column)
        width -= widths[column] + COLUMN_GAP
    return left_out


def fitted(grid: Grid, letters: int) -> Grid:
    """Returns the table without those columns."""
    left_out = columns_without_room(grid, letters)
    if not left_out:
        return grid
    kept = [column for column in range(len(grid.header)) if column not in left_out]
    return replace(
        grid,
        header=[grid.header[column] for column in kept],
        rows=[[row[column] for column in kept] for row in grid.rows],
        text_columns=_renumbered(grid.text_columns, kept),
        optional_columns=_renumbered(grid.optional_columns, kept),
    )


def parts_of_name(word: str) -> list[str]:
    """Splits a long name after each underscore or slash, as in pd_ champion_ 2024."""
    return re.split(r"(?<=[_/])(?=[^_/])", word)


def _renumbered(columns: tuple[int, ...], kept: list[int]) -> tuple[int, ...]:
    return tuple(kept.index(column) for column in columns if column in kept)
