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
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.phrasing import flag
from gini_cli.readers.content import Content
from gini_cli.readers.tables import Request, Table, corrupt
from gini_cli.readers.workbook.markup import SheetMarkup
from gini_cli.readers.workbook.table import SheetCells, SheetTable

_MOST_TITLE_ROWS = 200
# These options keep every cell, and the sheet's own row numbers.
_ALL_ROWS = {"header_row": None, "skip_rows": 0}
# What fastexcel says when it is asked to load a sheet that is a chart.
_CHART_ERROR = re.compile("not a worksheet|chart|fill whole buffer", re.IGNORECASE)
_ENCRYPTED_STREAM = "EncryptedPackage".encode("utf-16-le")


class _SheetCandidate(NamedTuple):
    """A sheet, and the row that is most likely its header."""

    cells: SheetCells
    header_row: int  # from 0
    names_found: int  # of the wanted names, in that row


def read_workbook(content: Content, kind: str, request: Request) -> list[Table]:
    """Returns the table of the sheet that has the wanted columns, or none if all are empty."""
    label = content.source.label
    path = content.as_file()
    with _reading(label, path):
        # fastexcel tells the format of a path by its suffix, and that of bytes by their content.
        book = fastexcel.read_excel(path if path.suffix == f".{kind}" else path.read_bytes())
        best = _choose_sheet(book, path, kind, label, request)
    if best is None:
        return []
    request.workspace.monitor.detected(
        f"{label}: sheet {quoted(best.cells.name)}, header in row {best.header_row + 1}"
    )
    footer_rows = request.options.skip_footer or 0
    table = SheetTable(best.cells, best.header_row, content.source, footer_rows)
    if request.options.skip_rows is None:
        _check_titles(best.cells.texts.head(best.header_row), table, request)
    return [table]


def _choose_sheet(
    book: Any, path: Path, kind: str, label: str, request: Request
) -> _SheetCandidate | None:
    """Returns the sheet that the user named, or else the visible one with most wanted names."""
    chosen_name = request.options.sheet
    sheet_names = _sheets_to_try(book.sheet_names, chosen_name, label)
    best = None  # only this sheet's cells are kept in memory
    best_names = []  # of the sheets that are as good as the best
    hidden_names = []  # of the hidden sheets that have every wanted name
    for name in sheet_names:
        sheet = _load_sheet(book, name, is_only_one=len(sheet_names) == 1)
        if sheet is None or not sheet.width:
            continue
        candidate = _find_header(_cells_of(book, sheet, SheetMarkup(path, kind, name)), request)
        if sheet.visible != "visible" and chosen_name is None:
            if candidate.names_found == len(request.wanted):
                hidden_names.append(name)
        elif best is None or candidate.names_found > best.names_found:
            best = candidate
            best_names = [name]
        elif candidate.names_found == best.names_found:
            best_names.append(name)

    if hidden_names and (best is None or best.names_found < len(request.wanted)):
        raise GiniError(
            f"Only a hidden sheet of {label} has the columns.",
            "Give " + flag_with_text("--sheet", hidden_names[0]) + " if that is the one.",
        )
    if best is not None and best.names_found and len(best_names) > 1:
        raise GiniError(
            f"Several sheets of {label} have the columns: {listed(best_names)}.",
            "Choose one with " + flag("--sheet") + ".",
        )
    return best


def _sheets_to_try(all_names: list[str], chosen_name: str | None, label: str) -> list[str]:
    sheet_names = all_names
    if chosen_name is not None:
        sheet_names = [all_names[index] for index in names.matching(chosen_name, all_names)[:1]]
    if not sheet_names:
        raise GiniError(
            f"{label} has no sheet {quoted(chosen_name)}.", f"Its sheets: {listed(all_names)}."
        )
    return sheet_names


def _load_sheet(book: Any, name: str, *, is_only_one: bool) -> Any:
    """Returns the sheet with every cell as text, or None for a chart among other sheets."""
    try:
        return book.load_sheet(name, dtypes="string", **_ALL_ROWS)
    except fastexcel.CalamineError as error:
        if is_only_one or not _CHART_ERROR.search(str(error)):
            raise
        return None


def _cells_of(book: Any, sheet: Any, markup: SheetMarkup) -> SheetCells:
    sheet_columns = [column.absolute_index for column in sheet.available_columns()]

    def load_as(positions: list[int], dtype: str) -> pl.DataFrame:
        chosen = {sheet_columns[position] for position in positions}
        loaded = book.load_sheet(
            sheet.name,
            use_columns=lambda column: column.absolute_index in chosen,
            dtypes=dtype,
            **_ALL_ROWS,
        )
        return pl.DataFrame(loaded)

    return SheetCells(sheet.name, pl.DataFrame(sheet), sheet_columns, load_as, markup)


def _find_header(cells: SheetCells, request: Request) -> _SheetCandidate:
    """Finds the first row with the most of the wanted names, or failing those the most cells.

    After --skip-rows, the header is the first row that is not empty.
    """
    skip_rows = request.options.skip_rows
    first_row = skip_rows or 0
    # If every row is empty, the last stands for the header, which leaves a table without rows.
    best = _SheetCandidate(cells, header_row=cells.texts.height - 1, names_found=0)
    most_filled = 0
    for number, row in enumerate(cells.texts.slice(first_row, _MOST_TITLE_ROWS).rows(), first_row):
        filled = [cell for cell in row if cell]
        if not filled:
            continue
        names_found = request.wanted.found_in(filled)
        is_widest_so_far = len(filled) > most_filled
        if names_found > best.names_found or (not best.names_found and is_widest_so_far):
            best = _SheetCandidate(cells, number, names_found)
            most_filled = len(filled)
        if skip_rows is not None or names_found == len(request.wanted):
            break
    return best


def _check_titles(titles: pl.DataFrame, table: SheetTable, request: Request) -> None:
    """Raises an error if a row above the header looks like data, since it would be passed over."""
    used = request.wanted.positions(table.names)
    if len(used) < 2:  # a title may well have one number, such as a year
        return
    for number, row in enumerate(titles.rows(), 1):
        if all(NUMBER.fullmatch(row[index] or "") for index in used):
            raise GiniError(
                f"The sheet has numbers at {table.locate(number)}, above its header.",
                "Move the header to the top, or give "
                + flag("--skip-rows", titles.height)
                + " to leave those rows out.",
            )


@contextlib.contextmanager
def _reading(label: str, path: Path) -> Iterator[None]:
    """Turns fastexcel's complaints about a workbook into a plain error."""
    try:
        yield
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        if "password" in str(error).lower() or _ENCRYPTED_STREAM in path.read_bytes():
            raise GiniError(
                f"{label} is encrypted.", "Open it and save a copy with no password."
            ) from None
        raise corrupt(label, error) from None
