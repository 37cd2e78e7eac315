"""Which sheets of a workbook hold the table."""

from typing import NamedTuple

from gini_cli.columns import names
from gini_cli.columns.conditions import NUMBER
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.phrasing import flag
from gini_cli.read.content import Content
from gini_cli.read.table import Request, Table
from gini_cli.read.workbook.body import find_body
from gini_cli.read.workbook.book import SheetCells, Workbook
from gini_cli.read.workbook.header import MOST_TITLE_ROWS, Header, find_header
from gini_cli.read.workbook.table import sheet_table


class _Sheet(NamedTuple):
    cells: SheetCells
    header: Header


def read_workbook(content: Content, kind: str, request: Request) -> list[Table]:
    """Returns a table for each sheet that the user named, or for the one with the columns."""
    book = Workbook(content.as_file(), kind, content.source.label, request)
    sheet_names = _named_sheets(book, request)
    if sheet_names:
        sheets = [_load_sheet(book, name, request) for name in sheet_names]
    else:
        sheets = [_find_sheet(book, request)]
    tables: list[Table] = []
    for cells, header in filter(None, sheets):
        request.workspace.monitor.detected(
            f"{book.label}: sheet {quoted(cells.name)}, header in row {header.rows.start + 1}"
        )
        table = sheet_table(cells, header, find_body(cells, header, request), content.source)
        if request.options.skip_rows is None:
            _check_titles(cells, header, table, request)
        tables.append(table)
    return tables


def _sheet_flag(request: Request) -> str:
    return "--join-sheet" if request.is_joined else "--sheet"


def _named_sheets(book: Workbook, request: Request) -> list[str]:
    """Returns the sheets that the user named, each once and as the workbook spells them."""
    options = request.options
    may_be_elsewhere = request.is_joined and bool(options.join_sheet) and len(options.join) > 1
    found = []
    for name in options.sheet:
        positions = names.matching(name, book.sheet_names)
        if positions:
            found.append(book.sheet_names[positions[0]])
        elif not may_be_elsewhere:
            remedy = f"Its sheets: {listed(book.sheet_names)}."
            if options.join and not request.is_joined:
                remedy += f" Name a joined file's sheet with {flag('--join-sheet')}."
            sheet_flag = "--join-sheet" if request.is_joined and options.join_sheet else "--sheet"
            remedy = names.advice_for_list(sheet_flag, name, book.sheet_names) or remedy
            raise GiniError(f"{book.label} has no sheet {quoted(name)}.", remedy)
    return list(dict.fromkeys(found))


def _load_sheet(book: Workbook, name: str, request: Request) -> _Sheet | None:
    """Loads a sheet, without the columns beyond its header if a stray cell there makes it huge."""
    if book.survey(name).is_too_sparse and book.can_load_part:
        top = _with_header(book.first_rows([name], _rows_to_search(request)).load(name), request)
        if top is not None and any(top.header.names):
            last_named = max(index for index, text in enumerate(top.header.names) if text)
            book = book.first_columns(name, top.cells.sheet_columns[last_named] + 1)
    return _with_header(book.load(name), request)


def _with_header(cells: SheetCells | None, request: Request) -> _Sheet | None:
    if cells is None:
        return None
    return _Sheet(cells, find_header(cells.texts, request))


def _rows_to_search(request: Request) -> int:
    return (request.options.skip_rows or 0) + MOST_TITLE_ROWS


def _find_sheet(book: Workbook, request: Request) -> _Sheet | None:
    """Returns the visible sheet with the most wanted names, or None if all are empty."""
    if len(book.sheet_names) == 1:
        return _load_sheet(book, book.sheet_names[0], request)
    if not book.can_load_part:
        return _choose_sheet(book, request)
    best = _choose_sheet(book.first_rows(book.sheet_names, _rows_to_search(request)), request)
    if best is None:
        return None
    return _load_sheet(book, best.cells.name, request)


def _choose_sheet(book: Workbook, request: Request) -> _Sheet | None:
    sheet_flag = _sheet_flag(request)
    best = None  # only this sheet's cells are kept in memory
    best_names = []  # of the sheets that are as good as the best
    hidden_names = []  # of the hidden sheets that have every wanted name
    for name in book.sheet_names:
        other_remedy = f" If the table is on another sheet, name that with {flag(sheet_flag)}."
        book.survey(name).check_extent(name, book.label, other_remedy)
        sheet = _with_header(book.load(name), request)
        if sheet is None:
            continue
        names_found = sheet.header.names_found
        if not sheet.cells.is_visible:
            if names_found == len(request.wanted):
                hidden_names.append(name)
        elif best is None or names_found > best.header.names_found:
            best = sheet
            best_names = [name]
        elif names_found == best.header.names_found:
            best_names.append(name)

    if hidden_names and (best is None or best.header.names_found < len(request.wanted)):
        raise GiniError(
            f"Only a hidden sheet of {book.label} has the columns.",
            f"Give {flag_with_text(sheet_flag, hidden_names[0])} if that is the one.",
        )
    if best is not None and best.header.names_found and len(best_names) > 1:
        raise GiniError(
            f"Several sheets of {book.label} have the columns: {listed(best_names)}.",
            f"Choose one with {flag_with_text(sheet_flag, best_names[0])}, for example, or name "
            "several to stack their rows.",
        )
    return best


def _check_titles(cells: SheetCells, header: Header, table: Table, request: Request) -> None:
    """Raises an error if a row above the header looks like data, since it would be passed over."""
    used = request.wanted.positions(table.names)
    if len(used) < 2:  # a title may well have one number, such as a year
        return
    titles = cells.texts.head(header.rows.start)
    for number, row in enumerate(titles.rows(), 1):
        if all(NUMBER.fullmatch(row[index] or "") for index in used):
            raise GiniError(
                f"The sheet has numbers at row {number} of {table.label}, above its header.",
                request.remedy_for_rows_above(titles.height),
            )
