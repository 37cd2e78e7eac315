"""Finding a sheet's header, which may have titles above it and may take two rows."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.conditions import NUMBER
from gini_cli.columns.selection import Wanted
from gini_cli.read.table import Request

MOST_TITLE_ROWS = 200


class Header(NamedTuple):
    names: list[str]
    rows: range  # from 0
    names_found: int  # of the wanted names


def find_header(texts: pl.DataFrame, request: Request) -> Header:
    """Finds the first row with the most of the wanted names, or failing those the most cells.

    Two rows are one header if together they have more of the names than any row alone. After
    --skip-rows, the header starts in the first row that is not empty.
    """
    wanted = request.wanted
    skip_rows = request.options.skip_rows
    first_row = skip_rows or 0
    rows = []
    for cells in texts.slice(first_row, MOST_TITLE_ROWS).iter_rows():
        rows.append([(cell or "").strip() for cell in cells])
    starts = [index for index, row in enumerate(rows) if any(row)]
    if skip_rows is not None:
        starts = starts[:1]

    # If every row is empty, the last stands for the header, which leaves a table without rows.
    best = Header([""] * texts.width, range(texts.height - 1, texts.height), names_found=0)
    for index in starts:
        names = rows[index]
        names_found = wanted.found_in(_filled(names))
        is_widest_so_far = len(_filled(names)) > len(_filled(best.names))
        if names_found > best.names_found or (not best.names_found and is_widest_so_far):
            best = Header(names, range(first_row + index, first_row + index + 1), names_found)
        if names_found == len(wanted):
            return best
    for index in starts:
        if index + 1 == len(rows) or _has_number(rows[index + 1], wanted):
            continue
        names = _combined_names(rows[index], rows[index + 1], wanted)
        names_found = wanted.found_in(_filled(names))
        if names_found > best.names_found:
            best = Header(names, range(first_row + index, first_row + index + 2), names_found)
    return best


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _has_number(lower: Sequence[str], wanted: Wanted) -> bool:
    """Whether the lower row has a number that is not a wanted name, and so is a row of data."""
    named = wanted.positions(lower)
    for index, cell in enumerate(lower):
        if NUMBER.fullmatch(cell) and index not in named:
            return True
    return False


def _combined_names(upper: Sequence[str], lower: Sequence[str], wanted: Wanted) -> list[str]:
    """Names each column by its lower cell, by its upper cell or by both, as the user does."""
    both = [f"{above} {below}".strip() for above, below in zip(upper, lower, strict=True)]
    names = [below or above for above, below in zip(upper, lower, strict=True)]
    for spellings in (both, upper, lower):  # the last that fits wins
        for index in wanted.positions(spellings):
            names[index] = spellings[index]
    return names
