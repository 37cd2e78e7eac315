"""The XML of an xlsx file: surveying a sheet, and copying the part of it that is needed."""

import re
import shutil
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

import polars as pl

from gini_cli.read.workbook import package
from gini_cli.read.workbook.survey import (
    CellPosition,
    MergedRange,
    SheetSurvey,
    column_index,
    one_row,
)

#: Takes the blocks of a sheet's XML, and yields those of its copy.
SheetEdit = Callable[[Iterator[bytes]], Iterator[bytes]]

_ADDRESS = rb"""\br=["'](?P<column>[A-Za-z]+)(?P<row>\d+)["']"""
_CELL = re.compile(rb"<c\b(?P<attributes>[^>]*?)(?:/>|>(?P<content>.*?)</c>)", re.DOTALL)
_ROW_OR_CELL = re.compile(rb"<(?P<tag>row|c)\b(?P<attributes>[^>]*)>")
_ROW = re.compile(rb"<row\b(?P<attributes>[^>]*)>")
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
# For Polars: the start of a cell that is not empty.
_FILLED_CELL = r"<c(?:\s[^>]*[^/])?>\s*<[^/]"


def survey_sheet(path: Path, sheet: str) -> SheetSurvey:
    """Reads a sheet's XML once. The dimension that it declares may be wrong, and is ignored."""
    survey = SheetSurvey()
    calculated_columns: set[int] = set()
    with zipfile.ZipFile(path) as archive:
        may_have_placeholders = bool(_ASKS_FOR_CALCULATION.search(archive.read("xl/workbook.xml")))
        for block in _with_addresses(_blocks(archive, _sheet_members(archive)[sheet])):
            _add_extent(survey, block)
            _add_rows_and_ranges(survey, block)
            if b"<f" in block and (may_have_placeholders or _SIGN_OF_NO_VALUE.search(block)):
                calculated_columns |= _add_formulas(survey, block)
    for column in list(survey.formulas_saved_as_zero):
        if column in calculated_columns or not may_have_placeholders:
            del survey.formulas_saved_as_zero[column]
    return survey


def _add_extent(survey: SheetSurvey, block: bytes) -> None:
    """Polars finds the cells, since a loop over them would take as long as loading the sheet."""
    xml = pl.LazyFrame({"xml": [block.decode(errors="replace")]})
    tags = xml.select(pl.col("xml").str.extract_all(_FILLED_CELL).explode()).drop_nulls()
    address = pl.col("xml").str.split('"').list.get(1).str.to_uppercase()
    cells = tags.select(
        letters=address.str.strip_chars_end("0123456789"),
        row=address.str.strip_chars_start("ABCDEFGHIJKLMNOPQRSTUVWXYZ").cast(pl.Int64),
    )
    columns = cells.group_by("letters").agg(pl.col("row").max(), pl.len()).sort("letters")
    for letters, last_row, count in columns.collect().iter_rows():
        survey.values += count
        survey.extend_to(last_row, column_index(letters.encode()))


def _add_rows_and_ranges(survey: SheetSurvey, block: bytes) -> None:
    if b"hidden=" in block:
        for tag in _ROW.finditer(block):
            number = _ROW_NUMBER.search(tag[0])
            if number and _HIDDEN.search(tag[0]):
                survey.hidden_rows.append(one_row(int(number[1])))
    if b't="e"' in block or b"t='e'" in block:
        survey.error_rows += [one_row(int(cell["row"])) for cell in _ERROR_CELL.finditer(block)]
        survey.has_new_errors |= _NEW_ERROR.search(block) is not None
    for first_column, first_row, last_column, last_row in _MERGED_RANGE.findall(block):
        columns = range(column_index(first_column), column_index(last_column) + 1)
        survey.merged_ranges.append(MergedRange(columns, range(int(first_row), int(last_row) + 1)))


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
        rows_by_column.setdefault(column_index(cell["column"]), []).append(int(cell["row"]))
    return set(map(column_index, calculated))


def write_copy(path: Path, target: Path, edits: Mapping[str, SheetEdit]) -> None:
    """Writes a workbook for fastexcel that has only these sheets' cells, each after its edit."""
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(target, "w") as copy:
        sheets = {member: name for name, member in _sheet_members(archive).items()}
        for member in dict.fromkeys(archive.namelist()):
            if member in sheets and sheets[member] not in edits:
                continue
            with copy.open(member, "w", force_zip64=True) as written:
                if member in sheets:
                    blocks = _with_addresses(_blocks(archive, member))
                    written.writelines(edits[sheets[member]](blocks))
                else:
                    with archive.open(member) as original:
                        shutil.copyfileobj(original, written)


def with_known_errors(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Replaces #SPILL!, #CALC! and the other errors of newer Excel with #N/A."""
    for block in blocks:
        yield _NEW_ERROR.sub(rb"\1#N/A", block)


def first_rows(blocks: Iterator[bytes], rows: int) -> Iterator[bytes]:
    for block in blocks:
        for tag in _ROW.finditer(block):
            number = _ROW_NUMBER.search(tag[0])
            if number and int(number[1]) > rows:
                yield block[: tag.start()] + b"</sheetData></worksheet>"
                return
        yield block


def first_columns(blocks: Iterator[bytes], columns: int) -> Iterator[bytes]:
    def if_within(cell: re.Match[bytes]) -> bytes:
        address = re.search(_ADDRESS, cell["attributes"])
        if address and column_index(address["column"]) >= columns:
            return b""
        return cell[0]

    for block in blocks:
        yield _CELL.sub(if_within, block)


def _blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Yields the XML without the prefix that some programs put before each tag, as in <x:row>."""
    for block in package.xml_blocks(archive, member):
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
        cell = CellPosition(row, column + 1)
        if address:
            cell = CellPosition(int(address["row"]), column_index(address["column"]))
        column = cell.column
        return b'<c r="%s"%s>' % (cell.address.encode(), others)

    for block in blocks:
        cells = block.count(b"<c ") + block.count(b"<c>") + block.count(b"<c/")
        last_row = _ROW_NUMBER.search(block.rpartition(b"<row")[2].partition(b">")[0])
        if last_row and cells and cells == block.count(b'<c r="'):
            row = int(last_row[1])
            yield block
        else:
            yield _ROW_OR_CELL.sub(addressed, block)


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Returns the name of the file in the archive that holds each sheet, by the sheet's name."""
    members = package.members_by_id(archive, "workbook.xml")
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    by_sheet = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        for key, value in sheet.items():
            if key.endswith("}id") and value in members:
                by_sheet[sheet.attrib["name"]] = members[value]
    return by_sheet
