"""What a sheet's own bytes tell before it is loaded, and what fastexcel does not tell at all.

An xlsx sheet is searched for stray cells, hidden rows, errors, merged cells and formulas that were
never calculated. Its numbers are kept, since fastexcel would have to load it again for those. In
xlsb and ods only stray cells are sought, since they could abort the process. An xls sheet is too
small for that. Rows count from 1, and columns from 0.
"""

import posixpath
import re
import shutil
import string
import struct
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, cast
from xml.etree import ElementTree

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.runtime.threads import with_results

# fastexcel holds every cell of the rectangle around a sheet's values, at about 85 bytes each, and
# aborts the process if that does not fit. So a rectangle may be large or nearly empty, not both.
_MOST_CELLS_IF_SPARSE = 5_000_000
_MOST_CELLS_PER_VALUE = 20
_ALPHABET = string.ascii_uppercase
_BLOCK_BYTES = 2**20
_WORKBOOK = "xl/workbook.xml"

#: Takes the blocks of a sheet's XML, and yields those of its copy.
SheetEdit = Callable[[Iterator[bytes]], Iterator[bytes]]

_ADDRESS = rb"""\br=["'](?P<column>[A-Za-z]+)(?P<row>\d+)["']"""
_CELL = re.compile(rb"<c\b(?P<attributes>[^>]*?)(?:/>|>(?P<content>.*?)</c>)", re.DOTALL)
_ROW_OR_CELL = re.compile(rb"<(?P<tag>row|c)\b(?P<attributes>[^>]*)>")
_ROW = re.compile(rb"""<row\b(?=[^>]*\br=["'](?P<number>\d+))(?P<attributes>[^>]*)>""")
_ROW_NUMBER = re.compile(rb"""\br=["'](\d+)""")
_HIDDEN = re.compile(rb"""\bhidden=["'](?:1|true)""")
_ERROR_TYPE = rb"""\bt=["']e["']"""
_ERROR_CELL = re.compile(rb"<c (?=[^>]*" + _ERROR_TYPE + rb")[^>]*" + _ADDRESS)
# The first group is all of the cell before its error.
_NEW_ERROR = re.compile(
    rb"(<c [^>]*" + _ERROR_TYPE + rb"[^>]*(?<!/)>\s*(?:<f\b[^>]*/>|<f\b[^<]*</f>)?\s*<v>)"
    rb"(?!#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)<)[^<]+"
)
_FORMULA_CELL = re.compile(
    rb"<c (?P<attributes>[^>]*" + _ADDRESS + rb"[^>]*)>\s*(?:<f\b[^>]*/>|<f\b[^<]*</f>)\s*"
    rb"(?:<v\b[^>]*>(?P<value>[^<]*))?"
)
_SIGN_OF_NO_VALUE = re.compile(rb"<v ?/>|<v></v>|</f>\s*</c>|<f\b[^>]*/>\s*</c>")
_TEXT_RESULT = re.compile(rb"""\bt=["'](?:str|inlineStr)["']""")
_MERGED_RANGE = re.compile(rb"""<mergeCell ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
# A program that cannot calculate sets this, so that Excel does it on opening the file.
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_CELL_WITHOUT_ADDRESS = re.compile(rb'<c(?! r=")[\s>/]')  # as its first attribute
# For Polars: what follows the address of a cell that is not empty, and of one that is no number.
_IS_FILLED = r"^(?:[^>]*[^/>])?>\s*<[^/]"
_IS_NO_NUMBER = r"""^[^>]*\bt\s*=\s*["'][^n]"""
_MORE_THAN_VALUES = """hidden=|t="e"|t='e'|<mergeCell|<f"""  # for Polars too

_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
# The types of records in an xlsb sheet
_XLSB_ROW, _XLSB_VALUES, _XLSB_END = 0, range(2, 12), 146


class _Cell(NamedTuple):
    row: int
    column: int

    @property
    def address(self) -> str:
        return f"{column_letters(self.column)}{self.row}"


_NO_CELL = _Cell(0, -1)


@dataclass
class SheetSurvey:
    values: int = 0  # how many the file stores
    lowest: _Cell = _NO_CELL  # of the cells with a value
    rightmost: _Cell = _NO_CELL
    #: By column, tables with the "row" and the "number", if any, of each filled cell.
    numbers: dict[int, list[pl.DataFrame]] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    #: The rows that have an error such as #N/A, which loads as an empty cell.
    error_rows: list[int] = field(default_factory=list)
    #: Whether it has an error such as #SPILL!, for which fastexcel refuses the whole sheet.
    has_new_errors: bool = False
    #: By their first column, the rows of each range of merged cells.
    merged_rows: dict[int, list[range]] = field(default_factory=dict)
    #: By column, the rows of the formulas that were saved without a result.
    formulas_without_value: dict[int, list[int]] = field(default_factory=dict)
    #: By column, the rows of the formulas whose saved 0 seems to be a placeholder.
    formulas_saved_as_zero: dict[int, list[int]] = field(default_factory=dict)

    def add_values(self, count: int, last_row: int, column: int) -> None:
        self.values += count
        if last_row > self.lowest.row:
            self.lowest = _Cell(last_row, column)
        if column > self.rightmost.column:
            self.rightmost = _Cell(last_row, column)

    def numbers_in(self, column: int, rows: int) -> pl.Series:
        """Returns the first rows of a column, with null where no number was found."""
        numbers = pl.Series(dtype=pl.Float64).extend_constant(None, rows)
        if column not in self.numbers:
            return numbers
        cells = pl.concat(self.numbers[column]).filter(pl.col("row").is_between(1, rows))
        return numbers.scatter(cells["row"] - 1, cells["number"])

    @property
    def area(self) -> int:
        """The number of cells from A1 to the last row and the last column."""
        return self.lowest.row * (self.rightmost.column + 1)

    @property
    def is_too_sparse(self) -> bool:
        return self.area > max(_MOST_CELLS_IF_SPARSE, _MOST_CELLS_PER_VALUE * self.values)

    def check_extent(self, sheet: str) -> None:
        """Raises an error if a stray cell would fill the memory. `sheet` starts the message."""
        if not self.is_too_sparse:
            return
        reach = f"down to cell {self.lowest.address}"
        if self.rightmost.column > self.lowest.column:
            reach += f" and across to cell {self.rightmost.address}"
        raise GiniError(
            f"{sheet} reaches {reach}. That makes {self.area:,} cells, nearly all empty, and the "
            f"limit for such a sheet is {_MOST_CELLS_IF_SPARSE:,}.",
            "Delete what stands far outside the table, or save the table as CSV.",
        )


def survey_xlsx(path: Path, sheet: str) -> SheetSurvey:
    """Reads a sheet's XML once. The dimension that it declares may be wrong, and is ignored."""
    survey = SheetSurvey()
    calculated_columns: set[int] = set()
    with zipfile.ZipFile(path) as archive:
        may_have_placeholders = bool(_ASKS_FOR_CALCULATION.search(_read(archive, _WORKBOOK)))
        blocks = _with_addresses(_blocks(archive, _sheet_members(archive)[sheet]))
        for block, (columns, is_plain) in with_results(_survey_block, blocks):
            for (letters,), cells in columns.items():
                column = _column_index(letters.encode())
                survey.add_values(cells.height, cast(int, cells["row"].max()), column)
                survey.numbers.setdefault(column, []).append(cells)
            if is_plain:
                continue
            _add_rows_and_ranges(survey, block)
            if b"<f" in block and (may_have_placeholders or _SIGN_OF_NO_VALUE.search(block)):
                calculated_columns |= _add_formulas(survey, block)
    for column in list(survey.formulas_saved_as_zero):
        if column in calculated_columns or not may_have_placeholders:
            del survey.formulas_saved_as_zero[column]
    return survey


def _survey_block(block: bytes) -> tuple[dict[tuple[Any, ...], pl.DataFrame], bool]:
    """Returns each cell's row and any number, by its column's letters, and whether that is all.

    Polars finds the cells, since a loop over them would take as long as loading the sheet.
    """
    xml = pl.Series([block.decode(errors="replace")])
    pieces: pl.Series = xml.str.split('<c r="')[0][1:]
    cells = pieces.str.splitn('"', 2).struct.rename_fields(["address", "rest"]).struct.unnest()
    address, rest = pl.col("address"), pl.col("rest")
    value = rest.str.splitn("<v>", 2).struct[1].str.splitn("<", 2).struct[0]
    cells = cells.filter(rest.str.contains(_IS_FILLED)).select_seq(
        letters=address.str.strip_chars_end(string.digits),
        row=address.str.strip_chars_start(string.ascii_letters).cast(pl.Int64),
        number=pl.when(~rest.str.contains(_IS_NO_NUMBER)).then(value.cast(float, strict=False)),
    )
    is_plain = not xml.str.contains(_MORE_THAN_VALUES)[0]
    return cells.partition_by("letters", include_key=False, as_dict=True), is_plain


def _add_rows_and_ranges(survey: SheetSurvey, block: bytes) -> None:
    if b"hidden=" in block:
        hidden = (row for row in _ROW.finditer(block) if _HIDDEN.search(row["attributes"]))
        survey.hidden_rows += [int(row["number"]) for row in hidden]
    if b't="e"' in block or b"t='e'" in block:
        survey.error_rows += [int(cell["row"]) for cell in _ERROR_CELL.finditer(block)]
        survey.has_new_errors |= _NEW_ERROR.search(block) is not None
    for first_column, first_row, _, last_row in _MERGED_RANGE.findall(block):
        rows = range(int(first_row), int(last_row) + 1)
        survey.merged_rows.setdefault(_column_index(first_column), []).append(rows)


def _add_formulas(survey: SheetSurvey, block: bytes) -> set[int]:
    """Notes the formulas saved with no result or with 0. Returns the columns of the others."""
    calculated = set()
    for cell in _FORMULA_CELL.finditer(block):
        if cell["value"] == b"0":
            rows_by_column = survey.formulas_saved_as_zero
        elif not cell["value"] and not _TEXT_RESULT.search(cell["attributes"]):
            rows_by_column = survey.formulas_without_value
        else:
            calculated.add(cell["column"])
            continue
        rows_by_column.setdefault(_column_index(cell["column"]), []).append(int(cell["row"]))
    return set(map(_column_index, calculated))


# Copies of an xlsx file, with only what fastexcel can or needs to load


def write_copy(path: Path, target: Path, sheets: Sequence[str], edit: SheetEdit) -> None:
    """Writes a workbook that has only these sheets' cells, each after the edit."""
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(target, "w") as copy:
        sheet_of = {member: name for name, member in _sheet_members(archive).items()}
        for member in dict.fromkeys(archive.namelist()):
            if member in sheet_of and sheet_of[member] not in sheets:
                continue
            with copy.open(member, "w", force_zip64=True) as written:
                if member in sheet_of:
                    written.writelines(edit(_with_addresses(_blocks(archive, member))))
                else:
                    with archive.open(member) as original:
                        shutil.copyfileobj(original, written)


def with_known_errors(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Replaces #SPILL!, #CALC! and the other errors of newer Excel with #N/A."""
    for block in blocks:
        yield _NEW_ERROR.sub(rb"\1#N/A", block)


def first_rows(blocks: Iterator[bytes], rows: int) -> Iterator[bytes]:
    for block in with_known_errors(blocks):
        for row in _ROW.finditer(block):
            if int(row["number"]) > rows:
                yield block[: row.start()] + b"</sheetData></worksheet>"
                return
        yield block


def first_columns(blocks: Iterator[bytes], columns: int) -> Iterator[bytes]:
    def if_within(cell: re.Match[bytes]) -> bytes:
        address = re.search(_ADDRESS, cell["attributes"])
        if address and _column_index(address["column"]) >= columns:
            return b""
        return cell[0]

    for block in blocks:
        yield _CELL.sub(if_within, block)


# The XML of a sheet


def _spellings(archive: zipfile.ZipFile) -> dict[str, str]:
    """Returns each member's name by its usual spelling. Some programs write backslashes."""
    return {name.lower().replace("\\", "/"): name for name in archive.namelist()}


def _read(archive: zipfile.ZipFile, member: str) -> bytes:
    return archive.read(_spellings(archive)[member])


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Returns the name of the file in the archive that holds each sheet, by the sheet's name."""
    spellings = _spellings(archive)
    members = {}
    for relationship in ElementTree.fromstring(_read(archive, "xl/_rels/workbook.xml.rels")):
        target = relationship.attrib["Target"]
        in_folder = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
        members[relationship.attrib["Id"]] = spellings.get(in_folder.lower(), target)
    workbook = ElementTree.fromstring(_read(archive, _WORKBOOK))
    return {
        sheet.attrib["name"]: members[value]
        for sheet in workbook.iterfind("{*}sheets/{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in members
    }


def _xml_blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Yields a sheet's XML in blocks that end with a row, so that no row is split."""
    with archive.open(member) as xml:
        rest = b""
        while True:
            block = xml.read(max(_BLOCK_BYTES, len(rest)))
            if not block:
                yield rest
                return
            rows, row_end, rest = (rest + block).rpartition(b"row>")
            yield rows + row_end


def _blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Yields the XML without the prefix that some programs put before each tag, as in <x:row>."""
    for block in _xml_blocks(archive, member):
        if re.search(rb":(?:row|worksheet)>\s*$", block[-100:]):
            block = re.sub(rb"<(/?)\w+:", rb"<\1", block)
        yield block


def _with_addresses(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Makes the address the first attribute of each row and cell, as it is in Excel's own files.

    The format allows it anywhere among the attributes, or nowhere: then it is the next one.
    """
    row = 0
    column = -1

    def addressed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        attributes = tag["attributes"]
        others = re.sub(rb"""\sr=["']\w*["']""", b"", attributes)
        if tag["tag"] == b"row":
            number = _ROW_NUMBER.search(attributes)
            row = int(number[1]) if number else row + 1
            column = -1
            return b'<row r="%d"%s>' % (row, others)
        address = re.search(_ADDRESS, attributes)
        cell = _Cell(row, column + 1)
        if address:
            cell = _Cell(int(address["row"]), _column_index(address["column"]))
        column = cell.column
        return b'<c r="%s"%s>' % (cell.address.encode(), others)

    for block in blocks:
        last_row = _ROW_NUMBER.search(block.rpartition(b"<row")[2].partition(b">")[0])
        if last_row and b'<c r="' in block and not _CELL_WITHOUT_ADDRESS.search(block):
            row = int(last_row[1])
            yield block
        else:
            yield _ROW_OR_CELL.sub(addressed, block)


def _column_index(letters: bytes) -> int:
    """Returns 0 for column A, 25 for Z and 26 for AA."""
    number = 0
    for letter in letters.decode().upper():
        number = number * len(_ALPHABET) + _ALPHABET.index(letter) + 1
    return number - 1


def column_letters(index: int) -> str:
    """Returns A for column 0, Z for 25 and AA for 26."""
    letters = ""
    number = index + 1
    while number:
        number, position = divmod(number - 1, len(_ALPHABET))
        letters = _ALPHABET[position] + letters
    return letters


# The extent of the sheets of other formats


def ods_extents(path: Path) -> list[SheetSurvey]:
    """All sheets are in one XML file, in which one tag may stand for many equal rows or cells."""
    sheets = []
    row = columns = 0
    with zipfile.ZipFile(path) as archive:
        for block in _xml_blocks(archive, "content.xml"):
            for tag, attributes in _ODS_TAG.findall(block):
                repeats = _ODS_REPEATS.search(attributes)
                count = int(repeats[1]) if repeats else 1
                if tag == b"table":
                    sheets.append(SheetSurvey())
                    row = 0
                elif tag == b"table-row":
                    row, columns = row + count, 0
                else:
                    columns += count
                    if b"value" in attributes:
                        sheets[-1].add_values(1, row, columns - 1)
    return sheets


def xlsb_extents(path: Path) -> list[SheetSurvey]:
    with zipfile.ZipFile(path) as archive:
        members = filter(re.compile(r"xl/worksheets/[^/]+\.bin$").match, _spellings(archive))
        return [_xlsb_extent(_read(archive, member)) for member in members]


def _xlsb_extent(data: bytes) -> SheetSurvey:
    """A sheet is a series of records: a type, a size and the data, which starts with its place."""
    survey = SheetSurvey()
    kind = row = position = 0
    while position < len(data) and kind != _XLSB_END:
        kind, position = _read_packed(data, position)
        size, position = _read_packed(data, position)
        if kind == _XLSB_ROW:
            row = struct.unpack_from("<I", data, position)[0] + 1
        elif kind in _XLSB_VALUES:
            survey.add_values(1, row, struct.unpack_from("<I", data, position)[0])
        position += size
    return survey


def _read_packed(data: bytes, position: int) -> tuple[int, int]:
    """Returns a number and the position after it. A byte's top bit says that another follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (data[position] & 0x7F) << shift
        position += 1
        if data[position - 1] < 0x80:
            break
    return number, position
