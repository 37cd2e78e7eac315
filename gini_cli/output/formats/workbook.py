"""A workbook: a summary, a sheet for each section, the charts' points, and the curves' corners."""

import io
import itertools
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

import xlsxwriter
from rich.cells import cell_len

from gini_cli.errors import GiniError, counted
from gini_cli.output.document import (
    Document,
    Figure,
    Finding,
    Grid,
    Heading,
    IntervalPlot,
    Records,
    Section,
    Text,
)
from gini_cli.output.formats import Rendered, Target
from gini_cli.output.formats.excel import (
    HEADER_STYLE,
    MARGIN_INCHES,
    MOST_ROWS,
    ChartMaker,
    Sheet,
    alignment,
    lines_left_out,
    text_of,
)
from gini_cli.output.wording import UNDEFINED, Cell, printable
from gini_cli.phrasing import flag, worded

if TYPE_CHECKING:
    import polars as pl

_FIXED_DATE = datetime(2000, 1, 1)  # so that the same input gives the same bytes
_MOST_ROWS_IN_SUMMARY = 30
_CORNER_WIDTHS = (30, 12, 12, 12)


@dataclass(frozen=True)
class _Verdict:
    """A line on how a gate went."""

    text: str


_SheetBlock = Text | Finding | _Verdict | Heading | Grid | Figure


def render(document: Document, target: Target) -> Rendered:
    content = io.BytesIO()
    summary, sections = _outline(document)
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": printable(document.title), "created": _FIXED_DATE})
        # The tabs stand in the order in which they are added. No user's text names one.
        pages = [_Page(Sheet(workbook, "Summary"), document.title, summary)]
        for title, blocks in sections.items():
            name = title.partition(":")[0].removesuffix("?")  # Excel allows neither in a name
            pages.append(_Page(Sheet(workbook, name), title, blocks))
        charts = None
        if any(isinstance(block, Figure) for blocks in sections.values() for block in blocks):
            charts = ChartMaker(Sheet(workbook, "Chart data"))
        records = document.records()
        if not isinstance(records, Records):
            _write_corners(Sheet(workbook, "Corners"), records)
        other_sheets = [sheet.name for sheet in workbook.worksheets()[1:]]
        for page in pages:
            page.write(charts, links=other_sheets if page is pages[0] else [])
    return Rendered(content.getvalue())


def _outline(document: Document) -> tuple[list[_SheetBlock], dict[str, list[_SheetBlock]]]:
    """Returns the blocks of the summary, and those of each section by its title."""
    blocks = [block for block in document.blocks() if not isinstance(block, IntervalPlot)]
    summary: list[_SheetBlock] = []
    sections: dict[str, list[_SheetBlock]] = {}
    title = document.title  # A document without sections is one section.
    for block in blocks:
        if isinstance(block, Section):
            title = block.text
            sections[title] = []
        elif not sections and isinstance(block, Text | Finding):
            summary.append(block)
        else:
            _add_to_section(sections.setdefault(title, []), block)
    match blocks:
        case [_, *_, Text(is_note=False) as conclusion, Figure()]:
            summary.append(conclusion)
    if verdicts := document.failures_first():
        summary += [Heading("Gates"), *map(_Verdict, verdicts)]
    summary += _main_table(next(iter(sections.values()), []))
    # A workbook reads the same whether the command or Python wrote it.
    if warnings := document.warning_lines():
        summary += [Heading("Warnings"), *map(Text, warnings)]
    return summary, sections


def _add_to_section(blocks: list[_SheetBlock], block: _SheetBlock) -> None:
    """Charts go above all tables, where they are seen as soon as the sheet is opened."""
    if isinstance(block, Figure):
        tables = (place for place, each in enumerate(blocks) if isinstance(each, Heading | Grid))
        blocks.insert(next(tables, len(blocks)), block)
        blocks += block.in_words
    else:
        blocks.append(block)


def _main_table(blocks: Sequence[_SheetBlock]) -> list[_SheetBlock]:
    """Returns the first table and the texts below it, if it is short and has no heading.

    Such a table is the result itself, such as the ranking of the models.
    """
    for position, block in enumerate(blocks):
        if isinstance(block, Heading):
            break
        if isinstance(block, Grid) and len(block.rows) <= _MOST_ROWS_IN_SUMMARY:
            texts = itertools.takewhile(lambda each: isinstance(each, Text), blocks[position + 1 :])
            return [block, *texts]
    return []


def _write_corners(sheet: Sheet, corners: "pl.DataFrame") -> None:
    """The columns are those of the CSV of `gini curve`, with their names in the first row."""
    if corners.height >= MOST_ROWS:
        raise GiniError("A sheet cannot hold so many corners.", f"Give fewer {flag('--points')}.")
    sheet.set_widths(_CORNER_WIDTHS)
    text_columns = (0, 1)
    sheet.write_row(0, corners.columns, text_columns, **HEADER_STYLE)
    sheet.keep_in_view(header_row=0)
    for row, (model, curve, x, y) in enumerate(corners.iter_rows(), start=1):
        cells = [model or "", curve, Cell("", x, "0.00%"), Cell("", y, "0.00%")]
        sheet.write_row(row, cells, text_columns)


# The layout of a sheet for people

# In letters. A longer text or header wraps.
_NARROWEST_COLUMN, _WIDEST_COLUMN, _WIDEST_HEADER, _PADDING = 6, 40, 12, 2
_NARROWEST_PAGE, _WIDEST_UPRIGHT_PAGE = 110, 140
# In the default font, a letter of a column's width is 7 pixels, and each column has 5 more.
_LETTER_PIXELS, _COLUMN_PIXELS = 7, 5
_LINE_PIXELS = 20
_MOST_LINES_IN_A_ROW = 27  # Excel's limit of 409 points
_ROWS_OF_ONE_CHART, _ROWS_OF_A_PANEL = 25, 21
_CHART_GAP_PIXELS = 6
# What an upright A4 page can print, in inches, and the share of it that is counted on.
_PRINTED_WIDTH, _PRINTED_HEIGHT = 8.27 - 2 * MARGIN_INCHES, 11.69 - 2 * MARGIN_INCHES
_SAFE_SHARE = 0.95
_FEWEST_LINES_UNDER_A_HEADING = 4
_LOWEST_FROZEN_ROW = 5

_TITLE_SIZE, _TEXT_SIZE = 16, 11
_NOTE_STYLE = {"italic": True, "font_color": "#595959"}
_VERDICT_STYLES: dict[str, dict[str, Any]] = {
    "FAIL": {"font_color": "#B00020", "bold": True},
    "PASS": {"font_color": "#006B3C"},
}


class _Page:
    """Writes blocks down a sheet, and breaks the printed pages between them."""

    def __init__(self, sheet: Sheet, title: str, blocks: Sequence[_SheetBlock]) -> None:
        self._sheet, self._title = sheet, title
        self._blocks = [
            _with_one_value_in_each_cell(block) if isinstance(block, Grid) else block
            for block in blocks
        ]
        self._widths = _column_widths([block for block in self._blocks if isinstance(block, Grid)])
        self._letters = sum(self._widths)
        self._pixels = self._letters * _LETTER_PIXELS + len(self._widths) * _COLUMN_PIXELS
        sheet.set_widths(self._widths)
        sheet.worksheet.hide_gridlines(2)  # 2 is on the screen as well as in print
        height_over_width = _PRINTED_HEIGHT / _PRINTED_WIDTH
        if self._letters > _WIDEST_UPRIGHT_PAGE:
            sheet.worksheet.set_landscape()
            height_over_width = _PRINTED_WIDTH / _PRINTED_HEIGHT
        self._lines_in_page = int(_SAFE_SHARE * self._pixels * height_over_width / _LINE_PIXELS)
        self._row = 0
        self._lines_used = 0  # of the current page
        self._page_breaks: list[int] = []
        self._header_rows: list[int] = []

    def write(self, charts: ChartMaker | None, links: Sequence[str]) -> None:
        """Writes the title, the blocks, and a link to each of the sheets that `links` names."""
        lines = _lines_needed(self._title, self._letters * _TEXT_SIZE // _TITLE_SIZE)
        self._write_to_edge(0, self._title, bold=True, font_size=_TITLE_SIZE)
        self._advance(math.ceil(lines * _TITLE_SIZE / _TEXT_SIZE))
        for position, block in enumerate(self._blocks):
            if position and _needs_a_gap(self._blocks[position - 1], block):
                self._advance(1)
            match block:
                case Heading():
                    self._heading(block.text, self._blocks[position + 1 : position + 3])
                case Grid():
                    self._table(block)
                case Figure():
                    assert charts is not None
                    self._figure(block, charts)
                case _Verdict():
                    self._paragraph(block.text, **_VERDICT_STYLES[block.text.split()[0]])
                case Finding():
                    if block.question:
                        self._paragraph(block.question, bold=True)
                    self._paragraph(block.text)
                case Text():
                    self._paragraph(block.text, **(_NOTE_STYLE if block.is_note else {}))
        if links:
            self._links(links)
        self._sheet.worksheet.print_area(0, 0, self._row - 1, len(self._widths) - 1)
        self._sheet.worksheet.set_h_pagebreaks(self._page_breaks)
        is_one_long_table = len(self._header_rows) == 1 and self._row > self._lines_in_page
        if is_one_long_table and self._header_rows[0] <= _LOWEST_FROZEN_ROW:
            self._sheet.keep_in_view(self._header_rows[0])

    def _links(self, sheet_names: Sequence[str]) -> None:
        self._advance(1)
        self._keep_together(1 + len(sheet_names))
        self._paragraph("Sheets", bold=True)
        style = self._sheet.style(font_color="#0563C1", underline=1)
        for name in sheet_names:
            self._sheet.worksheet.write_url(self._row, 0, f"internal:'{name}'!A1", style, name)
            self._advance(1)

    def _heading(self, text: str, following: Sequence[_SheetBlock]) -> None:
        """A heading stays with its table and the text below that, if one page can hold them."""
        lines = _FEWEST_LINES_UNDER_A_HEADING
        for block in following:
            if isinstance(block, Grid):
                lines += len(block.rows)
            elif isinstance(block, Text):
                lines += 1 + _lines_needed(block.text, self._letters)
        self._keep_together(_FEWEST_LINES_UNDER_A_HEADING if lines > self._lines_in_page else lines)
        self._paragraph(text, bold=True)

    def _paragraph(self, text: str, **style: Any) -> None:
        self._write_to_edge(0, text, **style)
        self._advance(_lines_needed(text, self._letters))

    def _write_to_edge(self, column: int, cell: str, **style: Any) -> None:
        """Writes one cell across all columns from this one on."""
        sheet, row, last = self._sheet, self._row, len(self._widths) - 1
        style = {"text_wrap": True, "valign": "top"} | style
        if column < last:
            # It would take a text that starts with = for a formula, so it gets none.
            sheet.worksheet.merge_range(row, column, row, last, "", sheet.style(**style))
        sheet.write(row, column, cell, **style)

    def _table(self, grid: Grid) -> None:
        if self._row + len(grid.rows) >= MOST_ROWS:
            raise GiniError(
                f"The sheet {self._sheet.name} cannot hold so many rows.",
                worded("Write the result as CSV or JSON.", python="Use `to_frame()` instead."),
            )
        last = len(grid.header) - 1
        widths = self._widths[: last + 1]
        if grid.is_list:  # Its last column runs on to the edge of the page.
            widths[last] = sum(self._widths[last:])
        self._header_rows.append(self._row)
        body_style = {"text_wrap": True, "valign": "top" if grid.is_list else "vcenter"}
        for number, cells in enumerate((grid.header, *grid.rows)):
            style = body_style if number else HEADER_STYLE
            in_own_column = cells[:last] if grid.is_list else cells
            self._sheet.write_row(self._row, in_own_column, grid.text_columns, **style)
            if grid.is_list:
                side = alignment(last, grid.text_columns)
                self._write_to_edge(last, cells[last], **style, **side)
            self._advance(max(map(_lines_needed, cells, widths)))

    def _figure(self, figure: Figure, maker: ChartMaker) -> None:
        """One chart takes the width of the page, and several stand in pairs."""
        abreast = min(2, len(figure.panels))
        rows = _ROWS_OF_ONE_CHART if abreast == 1 else _ROWS_OF_A_PANEL
        width, height = self._pixels // abreast, rows * _LINE_PIXELS
        size = {"width": width - _CHART_GAP_PIXELS, "height": height - _CHART_GAP_PIXELS}
        for start in range(0, len(figure.panels), abreast):
            self._keep_together(rows)
            for place, panel in enumerate(figure.panels[start : start + abreast]):
                chart = maker.chart(panel, figure.panels)
                chart.set_size(size)
                self._sheet.worksheet.insert_chart(self._row, 0, chart, {"x_offset": place * width})
            for _ in range(rows):
                self._advance(1)
        if left_out := max(map(lines_left_out, figure.panels)):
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


def _needs_a_gap(previous: _SheetBlock, block: _SheetBlock) -> bool:
    """A heading stands right above what it is about, and lines of one kind follow each other."""
    continues = isinstance(block, Text | _Verdict) and type(previous) is type(block)
    return not (continues or isinstance(previous, Heading))


def _with_one_value_in_each_cell(grid: Grid) -> Grid:
    """An interval takes two columns, one for each end, and an undefined number is left blank."""
    columns: list[Sequence[str]] = []
    text_columns = []
    for number, (name, *cells) in enumerate(zip(grid.header, *grid.rows, strict=True)):
        values = [getattr(cell, "value", None) for cell in cells]
        if any(isinstance(value, tuple) for value in values):
            ends = [value if isinstance(value, tuple) else ("", "") for value in values]
            columns += zip((f"{name}, from", f"{name}, to"), *ends, strict=True)
        elif number in grid.text_columns:
            text_columns.append(len(columns))
            columns.append([name, *cells])
        else:
            columns.append([name, *("" if cell == UNDEFINED else cell for cell in cells)])
    header, *rows = zip(*columns, strict=True)
    return replace(grid, header=header, rows=rows, text_columns=tuple(text_columns))


def _column_widths(grids: Sequence[Grid]) -> list[int]:
    """Returns widths, in letters, that suit all of the tables and fill a page."""
    widths = [_NARROWEST_COLUMN] * max((len(grid.header) for grid in grids), default=0)
    for grid in grids:
        for column, title in enumerate(grid.header[:-1] if grid.is_list else grid.header):
            name = text_of(title)
            longest_word = max(map(cell_len, name.split()), default=0)
            for_header = max(longest_word, min(cell_len(name), _WIDEST_HEADER))
            for_cells = max((cell_len(text_of(row[column])) for row in grid.rows), default=0)
            widths[column] = max(widths[column], for_header, for_cells)
    widths = [min(width, _WIDEST_COLUMN) + _PADDING for width in widths]
    if sum(widths) < _NARROWEST_PAGE:
        widths.append(_NARROWEST_PAGE - sum(widths))
    return widths


def _lines_needed(cell: str, width: int) -> int:
    """Returns how many lines a cell's text takes in a column of this width.

    A width counts digits. Most letters are narrower, so this errs on the side of more lines.
    """
    text = text_of(cell)
    letters = cell_len(text)
    if letters <= width:
        return 1
    # A wide letter, such as a Chinese one, takes the room of two.
    return len(textwrap.wrap(text, max(1, width * len(text) // letters))) or 1
