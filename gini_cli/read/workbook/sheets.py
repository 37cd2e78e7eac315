"""The table in a workbook: its sheet, its header, its rows and the types of its columns."""

import contextlib
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import fastexcel
import polars as pl

from gini_cli.columns.conditions import NUMBER
from gini_cli.columns.names import advice_for_list, matching
from gini_cli.columns.selection import Wanted
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.read.content import Content
from gini_cli.read.table import ROW, ColumnRequest, Request, Scan, Table, corrupt, search_labels
from gini_cli.read.workbook import survey
from gini_cli.values import numbers
from gini_cli.values.numbers import LARGEST_EXACT_INTEGER

_MOST_TITLE_ROWS = 200
_MOST_NOTES = 20
_START_OF_NOTE = re.compile(r"\*|[^:]+:(?:\s|$)")  # as in "Source: claims system"

# These options keep every cell, and the sheet's own row numbers.
_ALL_ROWS: dict[str, Any] = {"header_row": None, "skip_rows": 0}
# What fastexcel says when it is asked to load a sheet that is a chart.
_CHART_ERROR = re.compile("not a worksheet|chart|fill whole buffer", re.IGNORECASE)
_ENCRYPTED_STREAM = "EncryptedPackage".encode("utf-16-le")
_SIGNS_OF_DAMAGE = (
    fastexcel.FastExcelError,
    pl.exceptions.PanicException,
    pl.exceptions.InvalidOperationError,
    ElementTree.ParseError,
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    LookupError,
    UnicodeError,
)

# How fastexcel writes a cell that holds a number. A code such as 007 or 1.10 does not match.
_PLAIN_NUMBER = r"^-?(?:0|[1-9]\d*)(?:\.\d*[1-9])?$"
_BOOLEANS = ["true", "false"]
# How it writes a cell that holds a date.
_TIMESTAMP = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?$"
_MIDNIGHT = r"^(\d{4}-\d\d-\d\d) 00:00:00$"
# Like 1.500, which must be a text cell since it ends in 0, and which may mean 1500.
_MAY_HAVE_THOUSANDS_POINT = r"^[1-9]\d{0,2}\.\d\d0$"
_FLOAT_PARTS = r"^(?P<whole>-?\d+)(?:\.(?P<fraction>\d+))?(?:e(?P<exponent>.+))?$"
_CALCULATE = "Open the workbook in Excel, let it calculate, and save it."


class _Header(NamedTuple):
    names: list[str]
    rows: range  # from 0
    names_found: int  # of the wanted names


class _Sheet(NamedTuple):
    """A sheet's cells, from its first row on."""

    name: str
    is_visible: bool
    texts: pl.DataFrame  # every cell as text, in which a number has only nine decimals
    sheet_columns: list[int]  # where each column of `texts` is in the sheet, from 0
    load_as: Callable[[list[int], str], pl.DataFrame]  # reads some columns again, as another type
    survey: survey.SheetSurvey
    header: _Header


def read_workbook(content: Content, kind: str, request: Request) -> list[Table]:
    """Returns a table for each sheet that the user named, or for the one with the columns."""
    book = _Workbook(content.as_file(), kind, content.source.label, request)
    named = _named_sheets(book, request)
    tables = []
    for sheet in filter(None, map(book.load, named) if named else [_find_sheet(book, request)]):
        request.workspace.monitor.detected(
            f"{book.label}: sheet {quoted(sheet.name)}, header in row {sheet.header.rows.start + 1}"
        )
        label = f"sheet {quoted(sheet.name)} of {book.label}"
        if request.options.skip_rows is None:
            _check_titles(sheet, label, request)
        body = _Body(sheet, label, request)
        table = Table(
            source=content.source,
            label=label,
            names=tuple(sheet.header.names),
            sheet=sheet.name,
            known_rows=body.rows.len(),
            is_empty=body.rows.is_empty(),
            read=body.read,
        )
        tables.append(table)
    return tables


class _Workbook:
    """One file, whose sheets are surveyed before they are loaded, so that none fills the memory."""

    def __init__(self, path: Path, kind: str, label: str, request: Request) -> None:
        """`kind` is xlsx, xlsb, xls or ods."""
        self.label = label
        self.kind = kind
        self._path = path
        self._request = request
        with self._reading():
            if find_extents := {"ods": survey.ods_extents, "xlsb": survey.xlsb_extents}.get(kind):
                for extent in find_extents(path):
                    extent.check_extent(f"A sheet of {label}")
            # fastexcel tells the format of a path by its suffix, and of bytes by their content.
            file = path if path.suffix == f".{kind}" else path.read_bytes()
            self._reader = fastexcel.read_excel(file)
        self.sheet_names: list[str] = self._reader.sheet_names

    def top(self, sheets: Sequence[str]) -> "_Workbook":
        """Returns a copy of an xlsx file with only the rows in which a header is sought."""
        rows = (self._request.options.skip_rows or 0) + _MOST_TITLE_ROWS
        return self._copy(sheets, partial(survey.first_rows, rows=rows))

    def load(self, name: str, *, may_trim: bool = True) -> _Sheet | None:
        """Returns a sheet, or None if it is empty or a chart.

        If a stray cell makes it huge, it `may_trim` the columns to the right of the header.
        """
        with self._reading():
            is_xlsx = self.kind == "xlsx"
            found = survey.survey_xlsx(self._path, name) if is_xlsx else survey.SheetSurvey()
        if found.is_too_sparse and may_trim:
            top = self.top([name]).load(name, may_trim=False)
            if top is not None and any(top.header.names):
                last_named = max(index for index, text in enumerate(top.header.names) if text)
                trim = partial(survey.first_columns, columns=top.sheet_columns[last_named] + 1)
                return self._copy([name], trim).load(name, may_trim=False)
        found.check_extent(f"Sheet {quoted(name)} of {self.label}")

        book = self._copy([name], survey.with_known_errors) if found.has_new_errors else self
        load = partial(book._reader.load_sheet, name, **_ALL_ROWS)
        with self._reading():
            try:
                sheet = load(dtypes="string")
            except fastexcel.CalamineError as error:
                if found.values or not _CHART_ERROR.search(str(error)):
                    raise
                return None
            if not sheet.width:
                return None
            texts = pl.DataFrame(sheet)
        columns = [column.absolute_index for column in sheet.available_columns()]

        def load_as(positions: list[int], dtype: Any) -> pl.DataFrame:
            chosen = {columns[position] for position in positions}
            return pl.DataFrame(
                load(use_columns=lambda at: at.absolute_index in chosen, dtypes=dtype)
            )

        header = _find_header(texts, self._request)
        return _Sheet(name, sheet.visible == "visible", texts, columns, load_as, found, header)

    def _copy(self, sheets: Sequence[str], edit: survey.SheetEdit) -> "_Workbook":
        target = self._request.workspace.new_file()
        with self._reading():
            survey.write_copy(self._path, target, sheets, edit)
        return _Workbook(target, self.kind, self.label, self._request)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """Turns the complaints about a damaged or encrypted workbook into a plain error."""
        try:
            yield
        except _SIGNS_OF_DAMAGE as error:
            if "password" in str(error).lower() or _ENCRYPTED_STREAM in self._path.read_bytes():
                raise GiniError(
                    f"{self.label} is encrypted.", "Open it and save a copy with no password."
                ) from None
            raise corrupt(self.label, error) from None


# Which sheet


def _named_sheets(book: _Workbook, request: Request) -> list[str]:
    """Returns the sheets that the user named, each once and as the workbook spells them."""
    options = request.options
    may_be_elsewhere = request.is_joined and bool(options.join_sheet) and len(options.join) > 1
    found = []
    for name in options.sheet:
        positions = matching(name, book.sheet_names)
        if positions:
            found.append(book.sheet_names[positions[0]])
        elif not may_be_elsewhere:
            remedy = f"Its sheets: {listed(book.sheet_names)}."
            if options.join and not request.is_joined:
                remedy += f" Name a joined file's sheet with {flag('--join-sheet')}."
            sheet_flag = "--join-sheet" if request.is_joined and options.join_sheet else "--sheet"
            remedy = advice_for_list(sheet_flag, name, book.sheet_names) or remedy
            raise GiniError(f"{book.label} has no sheet {quoted(name)}.", remedy)
    return list(dict.fromkeys(found))


def _find_sheet(book: _Workbook, request: Request) -> _Sheet | None:
    """Returns the visible sheet with the most wanted names, or None if all are empty."""
    if len(book.sheet_names) == 1:
        return book.load(book.sheet_names[0])
    searched = book.top(book.sheet_names) if book.kind == "xlsx" else book
    best = None  # only this sheet's cells are kept in memory
    best_names = []  # of the sheets that are as good as the best
    hidden_names = []  # of the hidden sheets that have every wanted name
    for sheet in filter(None, map(searched.load, book.sheet_names)):
        names_found = sheet.header.names_found
        if not sheet.is_visible:
            if names_found == len(request.wanted):
                hidden_names.append(sheet.name)
        elif best is None or names_found > best.header.names_found:
            best, best_names = sheet, [sheet.name]
        elif names_found == best.header.names_found:
            best_names.append(sheet.name)

    sheet_flag = "--join-sheet" if request.is_joined else "--sheet"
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
    return best if best is None or searched is book else book.load(best.name)


# The header, which may have titles above it and may take two rows


def _find_header(texts: pl.DataFrame, request: Request) -> _Header:
    """Finds the first row with the most of the wanted names, or failing those the most cells.

    Two rows are one header if together they have more of the names than any row alone. After
    --skip-rows, the header starts in the first row that is not empty.
    """
    wanted = request.wanted
    skip_rows = request.options.skip_rows
    first_row = skip_rows or 0
    rows = []
    for cells in texts.slice(first_row, _MOST_TITLE_ROWS).iter_rows():
        rows.append([(cell or "").strip() for cell in cells])
    starts = [index for index, row in enumerate(rows) if any(row)]
    if skip_rows is not None:
        starts = starts[:1]

    # If every row is empty, the last stands for the header, which leaves a table without rows.
    best = _Header([""] * texts.width, range(texts.height - 1, texts.height), names_found=0)
    for index in starts:
        names = rows[index]
        names_found = wanted.found_in(_filled(names))
        is_widest_so_far = len(_filled(names)) > len(_filled(best.names))
        if names_found > best.names_found or (not best.names_found and is_widest_so_far):
            best = _Header(names, range(first_row + index, first_row + index + 1), names_found)
        if names_found == len(wanted):
            return best
    for index in starts:
        if index + 1 == len(rows) or _has_number(rows[index + 1], wanted):
            continue
        names = _combined_names(rows[index], rows[index + 1], wanted)
        names_found = wanted.found_in(_filled(names))
        if names_found > best.names_found:
            best = _Header(names, range(first_row + index, first_row + index + 2), names_found)
    return best


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _has_number(lower: Sequence[str], wanted: Wanted) -> bool:
    """Whether the lower row has a number that is not a wanted name, and so is a row of data."""
    named = wanted.positions(lower)
    return any(NUMBER.fullmatch(cell) for index, cell in enumerate(lower) if index not in named)


def _combined_names(upper: Sequence[str], lower: Sequence[str], wanted: Wanted) -> list[str]:
    """Names each column by its lower cell, by its upper cell or by both, as the user does."""
    both = [f"{above} {below}".strip() for above, below in zip(upper, lower, strict=True)]
    names = [below or above for above, below in zip(upper, lower, strict=True)]
    for spellings in (both, upper, lower):  # the last that fits wins
        for index in wanted.positions(spellings):
            names[index] = spellings[index]
    return names


def _check_titles(sheet: _Sheet, label: str, request: Request) -> None:
    """Raises an error if a row above the header looks like data, since it would be passed over."""
    used = request.wanted.positions(sheet.header.names)
    if len(used) < 2:  # a title may well have one number, such as a year
        return
    titles = sheet.texts.head(sheet.header.rows.start)
    for number, row in enumerate(titles.rows(), 1):
        if all(NUMBER.fullmatch(row[index] or "") for index in used):
            raise GiniError(
                f"The sheet has numbers at row {number} of {label}, above its header.",
                request.remedy_for_rows_above(titles.height),
            )


# The rows


class _Body:
    """The rows of data below a header, without units, notes and sums at the side.

    Its methods refer to columns by position, from 0.
    """

    def __init__(self, sheet: _Sheet, label: str, request: Request) -> None:
        self._sheet = sheet
        self._label = label
        self._header_row = sheet.header.rows.stop
        self._left_out = []  # the rows that are not data, each in words
        used = request.wanted.positions(sheet.header.names)
        columns = _own_columns(sheet.texts.slice(sheet.header.rows.start), sheet.header.names, used)
        self._own_texts = texts = sheet.texts[:, columns.start : columns.stop]

        # A row of errors such as #N/A loads as empty. It is not blank, but has missing values.
        rows = pl.int_range(1, texts.height + 1, eager=True, dtype=pl.get_index_type()).alias(ROW)
        has_text = pl.any_horizontal(pl.all().str.strip_chars() != "").fill_null(False)
        is_filled = texts.select(has_text).to_series() | rows.is_in(sheet.survey.error_rows)
        rows = rows.filter(is_filled & (rows > self._header_row))
        footer_rows = request.options.skip_footer
        rows = rows.head(max(0, rows.len() - (footer_rows or 0)))

        unit = numbers.first_unit(texts[rows.head(numbers.ROWS_COMPARED) - 1].rows())
        if unit is not None:
            self._header_row, rows = rows[0], rows.slice(1)
            self._left_out.append(f"row {self._header_row} as units ({quoted(unit)})")
        notes = _count_notes(texts, rows, [position - columns.start for position in used])
        if notes and footer_rows != 0:  # --skip-footer 0 says that every row is data
            first, last = rows[-notes], rows[-1]
            place = f"rows {first} to {last} as notes" if notes > 1 else f"row {first} as a note"
            self._left_out.append(f"{place} ({quoted(next(filter(None, texts.row(first - 1))))})")
            rows = rows.head(-notes)
        #: Their numbers, as the sheet shows them.
        self.rows = rows

    def read(self, request: ColumnRequest) -> Scan:
        """Reads each column as text and as numbers, so that no cell is lost."""
        sheet = self._sheet
        floats = self._floats(sorted(set(request.positions.values())))
        scanned = [self.rows]
        notices = list(self._on_rows())
        for alias, index in request.positions.items():
            is_key = alias not in request.numeric
            rows = self._rows_with_values(index) - 1
            texts, values = sheet.texts.to_series(index)[rows], floats[index][rows]
            if alias not in request.identifiers:
                notices += self._check_column(index, texts, is_key=is_key)
            column = _in_shared_type(texts, values, is_key=is_key)
            if column is None:
                # A text cell such as "12" loads as a float too, but only a number as a Boolean.
                booleans = sheet.load_as([index], "boolean").to_series()[rows]
                column = _as_exact_text(texts, values, is_number=booleans.is_not_null())
            scanned.append(column.alias(alias))
        return Scan(
            frame=pl.DataFrame(scanned).lazy(),
            rows=self.rows.len(),
            # The sample serves to find the decimal mark of text cells. A sheet would mislead,
            # because its numbers come with a point whatever mark its text has.
            text_sample=pl.DataFrame,
            total_labels=self._total_labels,
            notices=tuple(notices),
            column_letters={alias: self._letters(at) for alias, at in request.positions.items()},
            header_row=self._header_row,
            may_be_pivot=True,
            is_report=True,
        )

    def _floats(self, used: list[int]) -> dict[int, pl.Series]:
        """Returns these columns as floats. The sheet is loaded again only if the survey lacks some.

        It lacks those of Booleans and of numbers that are stored as text, and it takes a date for a
        number.
        """
        sheet = self._sheet
        floats, doubtful = {}, []
        for index in used:
            floats[index] = sheet.survey.numbers_in(sheet.sheet_columns[index], sheet.texts.height)
            rows = self._rows_with_values(index) - 1
            texts = sheet.texts.to_series(index)[rows]
            is_float = texts.cast(pl.Float64, strict=False).is_not_null() | texts.is_in(_BOOLEANS)
            differs = (is_float.fill_null(False) != floats[index][rows].is_not_null()).any()
            if differs and not texts.str.contains(_TIMESTAMP).all():
                doubtful.append(index)
        if doubtful:
            floats.update(zip(doubtful, sheet.load_as(doubtful, "float"), strict=True))
        return floats

    def _total_labels(self) -> dict[int, str]:
        labels = search_labels(self._own_texts[self.rows - 1].lazy(), self.rows.len())
        return {self.rows[row - 1]: label for row, label in labels.items()}

    def _letters(self, index: int) -> str:
        return survey.column_letters(self._sheet.sheet_columns[index])

    def _cell(self, row: int, index: int) -> str:
        return f"cell {self._letters(index)}{row} of {self._label}"

    def _own_rows(self, rows: list[int]) -> pl.Series:
        """Returns those of the sheet's rows that are rows of this table."""
        return self.rows.filter(self.rows.is_in(rows))

    def _rows_with_values(self, index: int) -> pl.Series:
        """Returns the row that holds each row's value: itself, or the first of its merged cells."""
        sheet = self._sheet
        if not sheet.texts.to_series(index)[self.rows - 1].has_nulls():
            return self.rows
        merged = sheet.survey.merged_rows.get(sheet.sheet_columns[index], [])
        first_rows = {row: rows[0] for rows in merged for row in rows[: sheet.texts.height]}
        return self.rows.replace(first_rows) if first_rows else self.rows

    def _on_rows(self) -> Iterator[Notice]:
        """Warns of the rows that were left out, and of those that are hidden."""
        if self._left_out:
            text = f"In {self._label}, gini left out {' and '.join(self._left_out)}."
            yield Notice(Code.ROWS_SKIPPED, text)
        hidden = self._own_rows(self._sheet.survey.hidden_rows)
        if hidden.len():
            yield Notice(
                Code.HIDDEN_ROWS,
                f"A filter or an outline hides {hidden.len():,} of the "
                f"{counted(self.rows.len(), 'row')} in {self._label}, first row {hidden[0]}. "
                f"Hidden rows are read like the others: choose rows with {flag('--where')}.",
            )

    def _check_column(self, index: int, texts: pl.Series, *, is_key: bool) -> Iterator[Notice]:
        """Refuses a column that is empty or not calculated, and warns of a doubtful one."""
        sheet = self._sheet
        name, sheet_column = quoted(sheet.header.names[index]), sheet.sheet_columns[index]
        rows = self._own_rows(sheet.survey.formulas_without_value.get(sheet_column, []))
        if rows.len():
            raise GiniError(
                f"Column {name} has {counted(rows.len(), 'formula')} with no result, first at "
                f"{self._cell(rows[0], index)}: the workbook was never calculated.",
                _CALCULATE,
            )
        if texts.null_count() == texts.len():
            raise GiniError(
                f"Column {name} is empty, from {self._cell(self.rows[0], index)} down.",
                "If it holds formulas, they were never calculated: open the workbook and save it "
                "again.",
            )
        rows = self._own_rows(sheet.survey.formulas_saved_as_zero.get(sheet_column, []))
        if rows.len():
            yield Notice(
                Code.NOT_CALCULATED,
                f"Every formula in column {name} was saved as 0 ({counted(rows.len(), 'cell')}, "
                f"first {self._cell(rows[0], index)}), so the workbook was probably never "
                f"calculated. {_CALCULATE}",
            )
        # A pivot table writes each key only once, at the top of its group.
        if is_key and self._is_outline(index, texts):
            yield Notice(
                Code.MERGED_CELLS,
                f"In {self._label}, each value of {name} stands once, above empty cells. If those "
                "are merged with it or belong to it, fill them in.",
            )

    def _is_outline(self, index: int, texts: pl.Series) -> bool:
        """Whether a column is mostly empty, and repeats a key only under another outer key."""
        if 2 * texts.count() > texts.len():
            return False
        if texts[0] is not None and texts.drop_nulls().is_unique().all():
            return True
        if index == 0:
            return False
        outer = self._sheet.texts.to_series(index - 1)[self.rows - 1]
        if not self._is_outline(index - 1, outer):
            return False
        keys = pl.DataFrame({"group": outer.is_not_null().cum_sum(), "key": texts}).drop_nulls()
        # An outer key may have a row of its own, with its subtotal, above the first inner key.
        return texts.head(index + 1).count() > 0 and keys.is_unique().all()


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


# The type of a column


def _in_shared_type(texts: pl.Series, values: pl.Series, *, is_key: bool) -> pl.Series | None:
    """Returns the column in the type that all its cells share, or None for numbers among text.

    `texts` has its cells as text, and `values` as floats, with null where a cell is no number.
    """
    present = texts.drop_nulls()
    has_booleans = present.is_in(_BOOLEANS).any()
    if has_booleans and values.count() == present.len() and values.is_in([0.0, 1.0]).all():
        return values == 1
    if present.str.contains(_TIMESTAMP).all():
        return texts.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)

    floats_are_exact = not (values.abs() >= LARGEST_EXACT_INTEGER).any()
    not_numbers = texts.filter(values.is_null()).drop_nulls()
    if is_key:
        are_numbers = not_numbers.is_empty() and present.str.contains(_PLAIN_NUMBER).all()
        if are_numbers and floats_are_exact:
            return values.cast(pl.Int64) if (values == values.floor()).all() else values
        return texts.str.replace(_MIDNIGHT, "$1")

    is_marker = numbers.is_missing(pl.lit(not_numbers).str.strip_chars())
    has_other_text = not pl.select(is_marker.all()).item()
    is_ambiguous = present.str.contains(_MAY_HAVE_THOUSANDS_POINT).any()
    if not floats_are_exact or has_other_text or is_ambiguous:
        return None
    return values


def _as_exact_text(texts: pl.Series, values: pl.Series, *, is_number: pl.Series) -> pl.Series:
    """Returns all cells as text. A number is written like 125e-3, which suits either mark."""
    cells = pl.DataFrame({"text": texts, "value": values, "is_number": is_number})
    parts = pl.col("value").cast(pl.String).str.extract_groups(_FLOAT_PARTS)
    whole = parts.struct["whole"]
    fraction = parts.struct["fraction"].fill_null("").str.strip_chars_end("0")
    exponent = parts.struct["exponent"].cast(pl.Int64).fill_null(0) - fraction.str.len_bytes()
    with_exponent = pl.format("{}{}e{}", whole, fraction, exponent)
    exact = pl.when(exponent == 0).then(whole + fraction).otherwise(with_exponent)
    return cells.select(pl.when("is_number").then(exact).otherwise("text")).to_series()
