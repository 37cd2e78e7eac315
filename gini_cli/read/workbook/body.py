"""Which cells below a sheet's header are the table, and which are units, notes or side sums."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.conditions import NUMBER
from gini_cli.errors import quoted
from gini_cli.read.table import Request
from gini_cli.read.workbook.book import SheetCells
from gini_cli.read.workbook.header import Header
from gini_cli.values import number_forms

_MOST_NOTES = 20
_START_OF_NOTE = re.compile(r"\*|[^:]+:(?:\s|$)")  # as in "Source: claims system"


class Body(NamedTuple):
    rows: pl.Series  # their numbers, from 1
    columns: range  # the positions of the table's own columns
    left_out: list[str]  # the rows that are not data, each in words
    units_row: int | None


def find_body(cells: SheetCells, header: Header, request: Request) -> Body:
    """Returns the rows of data. --skip-footer 0 says that those at the end are data too."""
    used = request.wanted.positions(header.names)
    columns = _own_columns(cells.texts.slice(header.rows.start), header.names, used)
    texts = cells.texts[:, columns.start : columns.stop]
    rows = _rows_below(cells, texts, header)
    footer_rows = request.options.skip_footer
    rows = rows.head(max(0, rows.len() - (footer_rows or 0)))

    left_out = []
    units_row = None
    unit = number_forms.first_unit(texts[rows.head(number_forms.ROWS_COMPARED) - 1].rows())
    if unit is not None:
        units_row = rows[0]
        left_out.append(f"row {units_row} as units ({quoted(unit)})")
        rows = rows.slice(1)
    if footer_rows != 0:
        used_in_table = [position - columns.start for position in used]
        notes = rows.tail(_count_notes(texts, rows, used_in_table))
        if notes.len():
            first_text = next(filter(None, texts.row(notes[0] - 1)), "")
            place = f"row {notes[0]} as a note"
            if notes.len() > 1:
                place = f"rows {notes[0]} to {notes[-1]} as notes"
            left_out.append(f"{place} ({quoted(first_text)})")
            rows = rows.head(rows.len() - notes.len())
    return Body(rows, columns, left_out, units_row)


def is_among(rows: pl.Series, ranges: Sequence[range]) -> pl.Series:
    """Tests whether each of these row numbers is in one of the ranges."""
    if rows.is_empty():
        return pl.Series(dtype=pl.Boolean)
    end = rows[-1] + 1  # a range may go on to the end of the sheet
    members: set[int] = set()
    for each in ranges:
        members.update(range(each.start, min(each.stop, end)))
    return rows.is_in(list(members))


def _own_columns(texts: pl.DataFrame, names: Sequence[str], used: Sequence[int]) -> range:
    """Returns the columns without what stands beside the table, such as a sum and its label."""
    if not used:
        return range(texts.width)
    is_empty = [column.null_count() == texts.height for column in texts]
    stop = max(used) + 1
    while stop < texts.width and not is_empty[stop]:
        stop += 1
    while stop - 1 > max(used) and not names[stop - 1]:
        stop -= 1
    start = min(used)
    while start > 0 and not is_empty[start - 1]:
        start -= 1
    # Reports often put an empty column between the rows' labels and their figures.
    left = texts[:, :start]
    has_numbers = any(column.cast(pl.Float64, strict=False).count() for column in left)
    if any(names[:start]) or not has_numbers:
        start = 0
    return range(start, stop)


def _rows_below(cells: SheetCells, texts: pl.DataFrame, header: Header) -> pl.Series:
    """Returns the numbers, from 1, of the rows below the header that are not blank.

    A cell with an error such as #N/A loads as empty. A row of those is not blank, but has missing
    values.
    """
    numbers = pl.int_range(1, texts.height + 1, eager=True, dtype=pl.get_index_type())
    has_text = pl.any_horizontal(pl.all().str.strip_chars() != "").fill_null(False)
    is_filled = texts.select(has_text).to_series() | is_among(numbers, cells.survey.error_rows)
    return numbers.filter(is_filled & (numbers > header.rows.stop))


def _count_notes(texts: pl.DataFrame, rows: pl.Series, used: Sequence[int]) -> int:
    """Returns how many of the last rows are notes.

    A note could not be scored, and fills few cells. The first note has a blank row above it, or
    starts as notes do. Otherwise it may be a policy whose values are missing.
    """
    notes = 0
    for count in range(1, min(_MOST_NOTES + 1, rows.len())):
        number = rows[-count]
        row = texts.row(number - 1)
        filled = [cell for cell in row if cell]
        in_use = [row[position] or "" for position in used]
        is_short = 0 < len(filled) <= max(1, texts.width // 3)
        if not is_short or all(in_use) or any(map(NUMBER.fullmatch, in_use)):
            break
        if rows[-count - 1] < number - 1 or _START_OF_NOTE.match(filled[0]):
            notes = count
    return notes
