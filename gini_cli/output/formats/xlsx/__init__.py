"""A workbook: a summary, a sheet for each section, the charts' points, and the curves' corners."""

import io
from datetime import datetime
from typing import TYPE_CHECKING

import xlsxwriter

from gini_cli.errors import GiniError
from gini_cli.output.document import Document, Figure, Grid, Records
from gini_cli.output.formats import Rendered, Target
from gini_cli.output.formats.xlsx.charts import ChartMaker
from gini_cli.output.formats.xlsx.outline import outline
from gini_cli.output.formats.xlsx.page import Page
from gini_cli.output.formats.xlsx.sheet import MOST_ROWS, Book, Sheet
from gini_cli.output.wording import Cell, printable
from gini_cli.phrasing import flag

if TYPE_CHECKING:
    import polars as pl

_CHART_DATA = "Chart data"
_CORNERS = "Corners"
_CORNER_WIDTHS = (30, 12, 12, 12)
_FIXED_DATE = datetime(2000, 1, 1)  # so that the same input gives the same bytes


def render(document: Document, target: Target) -> Rendered:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": printable(document.title), "created": _FIXED_DATE})
        _fill(Book(workbook), document)
    return Rendered(content.getvalue())


def _fill(book: Book, document: Document) -> None:
    parts = outline(document)
    # The tabs stand in the order in which they are added.
    sheets = [book.add_sheet(part.sheet_name) for part in parts]
    chart_maker = None
    if any(isinstance(block, Figure) for part in parts for block in part.blocks):
        chart_maker = ChartMaker(book, book.add_sheet(_CHART_DATA))
    records = document.records()
    if not isinstance(records, Records):
        _write_corners(book.add_sheet(_CORNERS), records)

    for sheet, part in zip(sheets, parts, strict=True):
        page = Page(sheet, [block for block in part.blocks if isinstance(block, Grid)])
        page.write(part.title, part.blocks, chart_maker)
        if part is parts[0]:
            page.write_contents(book.sheet_names[1:])
        page.finish()


def _write_corners(sheet: Sheet, corners: "pl.DataFrame") -> None:
    """The columns are those of the CSV of `gini curve`, with their names in the first row."""
    if corners.height >= MOST_ROWS:
        raise GiniError("A sheet cannot hold so many corners.", f"Give fewer {flag('--points')}.")
    sheet.set_widths(_CORNER_WIDTHS)
    text_columns = (0, 1)
    sheet.write_header(0, corners.columns, text_columns)
    sheet.keep_in_view(header_row=0)
    for row, (model, curve, x, y) in enumerate(corners.iter_rows(), start=1):
        cells = [model or "", curve, Cell("", x, "0.00%"), Cell("", y, "0.00%")]
        sheet.write_row(row, cells, text_columns)
