"""The layout of a sheet for people: its texts, charts and tables, one below the other."""

import math
from collections.abc import Sequence
from typing import Any

from gini_cli.errors import GiniError, counted
from gini_cli.output.document import Figure, Finding, Grid, Heading, Text
from gini_cli.output.formats.xlsx import tables
from gini_cli.output.formats.xlsx.charts import ChartMaker
from gini_cli.output.formats.xlsx.outline import SheetBlock, Verdict
from gini_cli.output.formats.xlsx.series import lines_left_out
from gini_cli.output.formats.xlsx.sheet import (
    HEADER_STYLE,
    MARGIN_INCHES,
    MOST_ROWS,
    Sheet,
    alignment,
)
from gini_cli.phrasing import worded

# In the default font, a letter of a column's width is 7 pixels, and each column has 5 more.
_LETTER_PIXELS, _COLUMN_PIXELS = 7, 5
_LINE_PIXELS = 20
_MOST_LINES_IN_A_ROW = 27  # Excel's limit of 409 points
_NARROWEST_PAGE, _WIDEST_UPRIGHT_PAGE = 110, 140  # letters
_ROWS_OF_ONE_CHART, _ROWS_OF_A_PANEL = 25, 21
_CHART_GAP_PIXELS = 6
# What an upright A4 page can print, in inches, and the share of it that is counted on.
_PRINTED_WIDTH, _PRINTED_HEIGHT = 8.27 - 2 * MARGIN_INCHES, 11.69 - 2 * MARGIN_INCHES
_SAFE_SHARE = 0.95
_FEWEST_LINES_UNDER_A_HEADING = 4
_LOWEST_FROZEN_ROW = 5

_TITLE_SIZE, _TEXT_SIZE = 16, 11
_WRAPPED = {"text_wrap": True, "valign": "top"}
_NOTE_STYLE = {"italic": True, "font_color": "#595959"}
_VERDICT_STYLES: dict[str, dict[str, Any]] = {
    "FAIL": {"font_color": "#B00020", "bold": True},
    "PASS": {"font_color": "#006B3C"},
}
_LINK_STYLE = {"font_color": "#0563C1", "underline": 1}


class Page:
    """Writes blocks down a sheet, and breaks the printed pages between them."""

    def __init__(self, sheet: Sheet, grids: Sequence[Grid]) -> None:
        """`grids` are the tables that will be written, which decide the widths of the columns."""
        self._sheet = sheet
        self._widths = tables.column_widths(list(map(tables.with_one_value_in_each_cell, grids)))
        if sum(self._widths) < _NARROWEST_PAGE:
            self._widths.append(_NARROWEST_PAGE - sum(self._widths))
        sheet.set_widths(self._widths)
        sheet.worksheet.hide_gridlines(2)  # 2 is on the screen as well as in print
        self._pixels = sum(width * _LETTER_PIXELS + _COLUMN_PIXELS for width in self._widths)
        height_over_width = _PRINTED_HEIGHT / _PRINTED_WIDTH
        if sum(self._widths) > _WIDEST_UPRIGHT_PAGE:
            sheet.worksheet.set_landscape()
            height_over_width = _PRINTED_WIDTH / _PRINTED_HEIGHT
        self._lines_in_page = int(_SAFE_SHARE * self._pixels * height_over_width / _LINE_PIXELS)
        self._row = 0
        self._lines_used = 0  # of the current page
        self._page_breaks: list[int] = []
        self._header_rows: list[int] = []

    def write(self, title: str, blocks: Sequence[SheetBlock], charts: ChartMaker | None) -> None:
        self._title(title)
        previous: SheetBlock | None = None
        for position, block in enumerate(blocks):
            if _needs_a_gap(previous, block):
                self._advance(1)
            if isinstance(block, Heading):
                self._heading(block.text, blocks[position + 1 : position + 3])
            elif isinstance(block, Grid):
                self._table(tables.with_one_value_in_each_cell(block))
            elif isinstance(block, Figure):
                assert charts is not None
                self._figure(block, charts)
            else:
                self._sentence(block)
            previous = block

    def write_contents(self, sheet_names: Sequence[str]) -> None:
        """Writes a link to each of these sheets."""
        self._advance(1)
        self._keep_together(1 + len(sheet_names))
        self._paragraph("Sheets", bold=True)
        style = self._sheet.book.style(**_LINK_STYLE)
        for name in sheet_names:
            self._sheet.worksheet.write_url(self._row, 0, f"internal:'{name}'!A1", style, name)
            self._advance(1)

    def finish(self) -> None:
        worksheet = self._sheet.worksheet
        worksheet.print_area(0, 0, self._row - 1, len(self._widths) - 1)
        worksheet.set_h_pagebreaks(self._page_breaks)
        is_one_long_table = len(self._header_rows) == 1 and self._row > self._lines_in_page
        if is_one_long_table and self._header_rows[0] <= _LOWEST_FROZEN_ROW:
            self._sheet.keep_in_view(self._header_rows[0])

    def _title(self, text: str) -> None:
        letters = sum(self._widths) * _TEXT_SIZE // _TITLE_SIZE
        lines = math.ceil(tables.lines_needed(text, letters) * _TITLE_SIZE / _TEXT_SIZE)
        self._write_to_edge(0, text, bold=True, font_size=_TITLE_SIZE)
        self._advance(lines)

    def _heading(self, text: str, following: Sequence[SheetBlock]) -> None:
        """A heading stays with its table and the text below that, if one page can hold them."""
        lines = _FEWEST_LINES_UNDER_A_HEADING
        for block in following:
            if isinstance(block, Grid):
                lines += len(block.rows)
            elif isinstance(block, Text):
                lines += 1 + tables.lines_needed(block.text, sum(self._widths))
        if lines > self._lines_in_page:
            lines = _FEWEST_LINES_UNDER_A_HEADING
        self._keep_together(lines)
        self._paragraph(text, bold=True)

    def _sentence(self, block: Text | Finding | Verdict) -> None:
        style: dict[str, Any] = {}
        if isinstance(block, Verdict):
            first_word, _, _ = block.text.partition(" ")
            style = _VERDICT_STYLES.get(first_word, {})
        elif isinstance(block, Finding):
            if block.question:
                self._paragraph(block.question, bold=True)
        elif block.is_note:
            style = _NOTE_STYLE
        self._paragraph(block.text, **style)

    def _paragraph(self, text: str, **style: Any) -> None:
        lines = tables.lines_needed(text, sum(self._widths))
        self._keep_together(lines)
        self._write_to_edge(0, text, **style)
        self._advance(lines)

    def _write_to_edge(self, column: int, text: str, **style: Any) -> None:
        last = len(self._widths) - 1
        self._sheet.write_across(self._row, column, last, text, **(_WRAPPED | style))

    def _table(self, grid: Grid) -> None:
        if self._row + len(grid.rows) >= MOST_ROWS:
            raise GiniError(
                f"The sheet {self._sheet.name} cannot hold so many rows.",
                worded("Write the result as CSV or JSON.", python="Use `to_frame()` instead."),
            )
        widths = self._widths[: len(grid.header)]
        last = len(grid.header) - 1
        self._header_rows.append(self._row)
        self._sheet.write_header(self._row, grid.header, grid.text_columns)
        if grid.is_list:
            widths[last] = sum(self._widths[last:])
            style = HEADER_STYLE | alignment(last, grid.text_columns)
            self._write_to_edge(last, grid.header[last], **style)
        self._advance(max(map(tables.lines_needed, grid.header, widths)))

        for cells in grid.rows:
            for column, cell in enumerate(cells):
                style = alignment(column, grid.text_columns)
                style["valign"] = "top" if grid.is_list else "vcenter"
                if grid.is_list and column == last:
                    self._write_to_edge(column, cell, **style)
                else:
                    self._sheet.write(self._row, column, cell, **(_WRAPPED | style))
            self._advance(max(map(tables.lines_needed, cells, widths)))

    def _figure(self, figure: Figure, maker: ChartMaker) -> None:
        """One chart takes the width of the page, and several stand in pairs."""
        charts = maker.charts_of(figure.panels)
        abreast = min(2, len(charts))
        rows = _ROWS_OF_ONE_CHART if abreast == 1 else _ROWS_OF_A_PANEL
        width = self._pixels // abreast
        for start in range(0, len(charts), abreast):
            self._keep_together(rows)
            for place, chart in enumerate(charts[start : start + abreast]):
                height = rows * _LINE_PIXELS
                chart.set_size(
                    {"width": width - _CHART_GAP_PIXELS, "height": height - _CHART_GAP_PIXELS}
                )
                self._sheet.worksheet.insert_chart(self._row, 0, chart, {"x_offset": place * width})
            for _ in range(rows):
                self._advance(1)
        left_out = max(map(lines_left_out, figure.panels))
        if left_out:
            text = f"Excel's charts have no room for the last {counted(left_out, 'line')}."
            self._paragraph(text, **_NOTE_STYLE)

    def _keep_together(self, lines: int) -> None:
        """Starts a new page unless this one has room for so many lines."""
        if self._lines_used and self._lines_used + lines > self._lines_in_page:
            self._page_breaks.append(self._row)
            self._lines_used = 0

    def _advance(self, lines: int) -> None:
        """Gives the current row its height, which Excel does not fit to merged cells."""
        lines = min(lines, _MOST_LINES_IN_A_ROW)
        self._keep_together(lines)
        self._sheet.worksheet.set_row_pixels(self._row, lines * _LINE_PIXELS)
        self._row += 1
        self._lines_used += lines


def _needs_a_gap(previous: SheetBlock | None, block: SheetBlock) -> bool:
    """The title's own row is high enough, and a heading stands right above what it is about."""
    if previous is None or isinstance(previous, Heading):
        return False
    return not (isinstance(block, Text | Verdict) and type(previous) is type(block))
