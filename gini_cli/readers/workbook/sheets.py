"""Which sheet of a workbook holds the table, and where its header is."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import fastexcel
import polars as pl

from gini_cli.columns import names
from gini_cli.columns.conditions import NUMBER
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.readers.content import Content
from gini_cli.readers.tables import Request, Table, corrupt
from gini_cli.readers.workbook.markup import Markup
from gini_cli.readers.workbook.table import Grid, SheetTable

_MOST_TITLE_ROWS = 200


class _Candidate(NamedTuple):
    found: int
    header: int  # from 0
    grid: Grid


def read_workbook(content: Content, kind: str, request: Request) -> list[Table]:
    label, path, chosen = content.source.label, content.as_file(), request.options.sheet
    with _reading(label, path):
        # From bytes, the format is told by the content and not by the name.
        book = fastexcel.read_excel(path if path.suffix == f".{kind}" else path.read_bytes())
        sheets = book.sheet_names
        if chosen is not None:
            sheets = [sheets[index] for index in names.matching(chosen, sheets)[:1]]
        if not sheets:
            raise GiniError(
                f"{label} has no sheet {quoted(chosen)}. Its sheets: {listed(book.sheet_names)}."
            )
        best: list[_Candidate] = []
        hidden = []
        for name in sheets:
            sheet = _load(book, name, is_needed=len(sheets) == 1)
            if sheet is None or not sheet.width:
                continue
            candidate = _with_header(_grid(book, sheet, Markup(path, kind, name)), request)
            if sheet.visible != "visible" and chosen is None:
                hidden += [name] * (candidate.found == len(request.wanted))
            elif not best or candidate.found >= best[0].found:
                best = [*(each for each in best if each.found == candidate.found), candidate]
    if hidden and not (best and best[0].found == len(request.wanted)):
        raise GiniError(
            f"Only a hidden sheet of {label} has the columns. Give --sheet {quoted(hidden[0])} "
            "if that is the one."
        )
    if best[1:] and best[0].found:
        raise GiniError(
            f"Several sheets of {label} have the columns: "
            f"{listed(each.grid.name for each in best)}. Choose one with --sheet."
        )
    if not best:
        return []
    _, header, grid = best[0]
    request.workspace.monitor.detected(
        f"{label}: sheet {quoted(grid.name)}, header in row {header + 1}"
    )
    table = SheetTable(grid, header, content.source, request.options.skip_footer or 0)
    if request.options.skip_rows is None:
        _check_titles(grid.texts.head(header), table, request)
    return [table]


def _load(book: Any, name: str, *, is_needed: bool) -> Any:
    """These options keep the sheet's own row numbers, and every cell."""
    try:
        return book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    except fastexcel.CalamineError as error:
        if is_needed or not re.search("(?i)not a worksheet|chart|fill whole buffer", str(error)):
            raise
        return None  # a chart


def _grid(book: Any, sheet: Any, markup: Markup) -> Grid:
    columns = [column.absolute_index for column in sheet.available_columns()]

    def load(positions: list[int], dtype: str) -> pl.DataFrame:
        options = {"header_row": None, "skip_rows": 0, "dtypes": dtype}
        chosen = {columns[position] for position in positions}
        return pl.DataFrame(
            book.load_sheet(sheet.name, use_columns=lambda c: c.absolute_index in chosen, **options)
        )

    return Grid(sheet.name, pl.DataFrame(sheet), columns, load, markup)


def _with_header(grid: Grid, request: Request) -> _Candidate:
    """The first row that has the most of the wanted names, or failing those the most cells."""
    skipped = request.options.skip_rows
    rows = grid.texts.slice(skipped or 0, _MOST_TITLE_ROWS).rows()
    merits = {}
    for number, row in enumerate(rows, skipped or 0):
        if cells := [cell for cell in row if cell]:
            found = request.wanted.found_in(cells)
            merits[number] = (found, 0 if found else len(cells))
            if skipped is not None or found == len(request.wanted):
                break
    header = max(merits, key=merits.__getitem__, default=grid.texts.height - 1)
    return _Candidate(merits.get(header, (0, 0))[0], header, grid)


def _check_titles(titles: pl.DataFrame, table: SheetTable, request: Request) -> None:
    """Rows above the header are passed over, so none of them may be data."""
    used = request.wanted.positions(table.names)
    for number, row in enumerate(titles.rows(), 1):
        if used[1:] and all(NUMBER.fullmatch(row[index] or "") for index in used):
            raise GiniError(
                f"The sheet has numbers at {table.locate(number)}, above its header. Move the "
                f"header to the top, or give --skip-rows {titles.height} to leave those rows out."
            )


@contextlib.contextmanager
def _reading(label: str, path: Path) -> Iterator[None]:
    try:
        yield
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        if (
            "password" in str(error).lower()
            or "EncryptedPackage".encode("utf-16-le") in path.read_bytes()
        ):
            raise GiniError(
                f"{label} is encrypted. Open it and save a copy with no password."
            ) from None
        raise corrupt(label, error) from None
