"""Writing to a sheet. Numbers stay numbers, and text is never a formula, a link or markup."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from gini_cli.output.wording import Cell, printable

# Excel's limits
MOST_ROWS = 1_048_576
_LONGEST_TEXT = 32_767

_CUT_MARK = " [cut at the most that a cell can hold]"
_A4 = 9
MARGIN_INCHES = 0.6
HEADER_STYLE = {
    "bold": True,
    "bottom": 1,
    "bg_color": "#F2F2F2",
    "text_wrap": True,
    "valign": "bottom",
}
# XML has no place for these two, and XlsxWriter escapes them in a cell but not in a chart.
_NOT_IN_XML = {0xFFFE: "\\ufffe", 0xFFFF: "\\uffff"}


class Book:
    """A workbook of XlsxWriter, with the styles that its sheets share."""

    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self.sheet_names: list[str] = []
        self._styles: dict[object, Any] = {}

    def add_sheet(self, name: str) -> "Sheet":
        self.sheet_names.append(name)
        return Sheet(self, name)

    def style(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format(properties)
        return self._styles[key]


class Sheet:
    """A worksheet that prints one A4 page wide."""

    def __init__(self, book: Book, name: str) -> None:
        self.name = name
        self.book = book
        self.worksheet = book.workbook.add_worksheet(name)
        self.worksheet.set_paper(_A4)
        self.worksheet.set_margins(*[MARGIN_INCHES] * 4)
        self.worksheet.fit_to_pages(1, 0)  # 0 is as many pages down as it takes
        self.worksheet.set_footer("&L&A&RPage &P of &N")

    def set_widths(self, widths: Sequence[int]) -> None:
        """The widths are in letters."""
        for column, width in enumerate(widths):
            self.worksheet.set_column(column, column, width)

    def keep_in_view(self, header_row: int) -> None:
        """Keeps a header on the screen, and on each printed page."""
        self.worksheet.freeze_panes(header_row + 1, 0)
        self.worksheet.repeat_rows(header_row)

    def write_header(self, row: int, names: Sequence[str], text_columns: Collection[int]) -> None:
        for column, name in enumerate(names):
            self.write(row, column, name, **HEADER_STYLE, **alignment(column, text_columns))

    def write_row(self, row: int, cells: Sequence[str], text_columns: Collection[int]) -> None:
        """An empty cell is left out, since a chart would remember a blank one as 0."""
        for column, cell in enumerate(cells):
            if text_of(cell) or (isinstance(cell, Cell) and _is_number(cell.value)):
                self.write(row, column, cell, **alignment(column, text_columns))

    def write(self, row: int, column: int, cell: str, **style: Any) -> None:
        """Writes the number that a Cell holds, and else text."""
        if isinstance(cell, Cell) and _is_number(cell.value):
            number_style = self.book.style(num_format=cell.number_format, **style)
            self.worksheet.write_number(row, column, cell.value, number_style)
        elif text_of(cell):
            self.worksheet.write_string(row, column, _safe(text_of(cell)), self.book.style(**style))
        else:
            self.worksheet.write_blank(row, column, None, self.book.style(**style))

    def write_across(self, row: int, first: int, last: int, cell: str, **style: Any) -> None:
        """Writes one cell across several columns."""
        if first < last:
            # It would take a text that starts with = for a formula, so it gets none.
            self.worksheet.merge_range(row, first, row, last, "", self.book.style(**style))
        self.write(row, first, cell, **style)


def alignment(column: int, text_columns: Collection[int]) -> dict[str, object]:
    """Returns the style that a column's header and its cells share."""
    if column not in text_columns:
        return {"align": "right"}
    follows_numbers = column > 0 and column - 1 not in text_columns
    return {"align": "left", "indent": int(follows_numbers)}


def text_of(cell: str) -> str:
    """Returns what a cell shows. One that is blank for people repeats the text above it."""
    if isinstance(cell, Cell) and isinstance(cell.value, str):
        return printable(cell.value)
    return printable(cell)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _safe(text: str) -> str:
    text = text.translate(_NOT_IN_XML)
    if len(text) > _LONGEST_TEXT:
        return text[: _LONGEST_TEXT - len(_CUT_MARK)] + _CUT_MARK
    if text.startswith("<r>") and text.endswith("</r>"):
        return text + " "  # or XlsxWriter would copy it into the file as XML
    return text
