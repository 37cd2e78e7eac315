"""A workbook with a sheet for each table. Numbers stay numbers, and text is never a formula."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import xlsxwriter

from gini_cli.errors import GiniError
from gini_cli.output.document import (
    Document,
    Finding,
    Grid,
    Heading,
    Records,
    Section,
    without_pictures,
)
from gini_cli.output.formats import Rendered, Target
from gini_cli.output.wording import UNDEFINED, Cell, printable
from gini_cli.phrasing import flag, for_command

if TYPE_CHECKING:
    import polars as pl

# Excel's limits
_MOST_ROWS = 1_048_000
_LONGEST_NAME = 31
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\']")
_RESERVED_NAME = "history"

_ROOM_FOR_A_NUMBER = 5  # at the end of a sheet's name
_NARROWEST_TEXT = 8
_COLUMN_PADDING = 2
_WIDEST_COLUMN = 90
_FIXED_DATE = datetime(2000, 1, 1)  # so that the same input gives the same bytes


class _SheetContent(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[str | None]]
    shows_title: bool = True


def render(document: Document, target: Target) -> Rendered:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": document.title, "created": _FIXED_DATE})
        writer = _SheetWriter(book)
        for sheet in _sheets(document):
            writer.write(sheet)
    return Rendered(content.getvalue())


def _sheets(document: Document) -> list[_SheetContent]:
    """Returns a summary with every sentence, each table, and then the corners of any curves."""
    sentences = []
    tables = []
    title = "Result"
    for block in without_pictures(document.blocks()):
        if isinstance(block, Grid):
            tables.append(_table_sheet(title, block))
        elif isinstance(block, Heading | Section):
            title = block.text
        elif isinstance(block, Finding) or not block.is_note:
            sentences.append(block.text)
    sentences += document.verdicts()
    sentences += map(for_command, document.warning_lines())
    rows = [[sentence] for sentence in sentences]
    sheets = [_SheetContent("Summary", [document.title], rows, shows_title=False), *tables]
    records = document.records()
    if not isinstance(records, Records):
        sheets.append(_corners_sheet(records))
    return sheets


def _table_sheet(title: str, grid: Grid) -> _SheetContent:
    """An interval takes two columns, one for each end, and an undefined number is left blank."""
    interval_columns = set()
    for row in grid.rows:
        for column, cell in enumerate(row):
            if _interval_ends(cell):
                interval_columns.add(column)

    header = []
    for column, name in enumerate(grid.header):
        if column in interval_columns:
            header += [f"{name}, from", f"{name}, to"]
        else:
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
    return _SheetContent(title, header, rows)


def _interval_ends(cell: str) -> tuple[str, ...] | None:
    if isinstance(cell, Cell) and isinstance(cell.value, tuple):
        return cell.value
    return None


def _corners_sheet(corners: "pl.DataFrame") -> _SheetContent:
    if corners.height > _MOST_ROWS:
        raise GiniError(
            "A sheet cannot hold so many corners.", "Give fewer " + flag("--points") + "."
        )

    def rows() -> Iterator[list[str | None]]:
        for model, curve, x, y in corners.iter_rows():
            yield [model, curve, Cell("", x, "0.00%"), Cell("", y, "0.00%")]

    return _SheetContent("Corners of the curves", corners.columns, rows())


class _SheetWriter:
    """Adds sheets to one workbook, each under a name of its own."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._taken_names = {_RESERVED_NAME}
        self._number_styles: dict[str, Any] = {}
        self._title_style = book.add_format({"bold": True})
        self._header_style = book.add_format({"bold": True, "bottom": 1})

    def write(self, content: _SheetContent) -> None:
        sheet = self._book.add_worksheet(self._new_name(content.title))
        header_row = 0
        if content.shows_title:
            sheet.write_string(0, 0, printable(content.title), self._title_style)
            header_row = 2
        for column, name in enumerate(content.header):
            sheet.write_string(header_row, column, printable(name), self._header_style)

        widths = [max(len(name), _NARROWEST_TEXT) for name in content.header]
        for row, cells in enumerate(content.rows, start=header_row + 1):
            for column, cell in enumerate(cells):
                letters = self._write_cell(sheet, row, column, cell)
                widths[column] = max(widths[column], letters)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, min(width + _COLUMN_PADDING, _WIDEST_COLUMN))
        sheet.freeze_panes(header_row + 1, 0)

    def _write_cell(self, sheet: Any, row: int, column: int, cell: str | None) -> int:
        """Writes a number or a text, and returns how many letters it takes."""
        text = cell
        if isinstance(cell, Cell):
            if isinstance(cell.value, int | float):
                sheet.write_number(row, column, cell.value, self._number_style(cell.number_format))
                return len(cell)
            text = cell.value
        if not text:
            return 0
        sheet.write_string(row, column, printable(text))
        return len(text)

    def _number_style(self, number_format: str) -> Any:
        if number_format not in self._number_styles:
            style = self._book.add_format({"num_format": number_format})
            self._number_styles[number_format] = style
        return self._number_styles[number_format]

    def _new_name(self, title: str) -> str:
        """Returns a name that Excel accepts and no other sheet has, in any case of letters."""
        words = _NOT_IN_A_NAME.sub(" ", printable(title)).split()
        full_name = " ".join(words) or "Table"
        name = full_name[:_LONGEST_NAME].strip()
        number = 1
        while name.lower() in self._taken_names:
            number += 1
            name = f"{full_name[: _LONGEST_NAME - _ROOM_FOR_A_NUMBER]} {number}"
        self._taken_names.add(name.lower())
        return name
