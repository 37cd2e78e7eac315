"""Surveying a sheet of an xlsb file, which is a series of records: a type, a size and the data."""

import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path

from gini_cli.read.workbook import package
from gini_cli.read.workbook.survey import SheetSurvey, one_row

# Types of records
_ROW = 0
_VALUES = range(2, 12)
_ERRORS = (3, 11)  # typed in, and from a formula
_END_OF_CELLS = 146
_SHEET = 156

_HIDDEN_BYTE, _HIDDEN_BIT = 11, 0x10  # in a row's record
_SHEET_ID_OFFSET = 8
_NO_TEXT = 0xFFFFFFFF
_MORE_BYTES = (
    0x80  # a type or a size has seven bits in each byte, and this one says that it goes on
)
_read_integer = struct.Struct("<I").unpack_from


def survey_sheet(path: Path, sheet: str) -> SheetSurvey:
    with zipfile.ZipFile(path) as archive:
        data = archive.read(_sheet_members(archive)[sheet])
    survey = SheetSurvey()
    row = 0
    for kind, start in _records(data):
        if kind in _VALUES:
            survey.add_value(row, _read_integer(data, start)[0])
            if kind in _ERRORS:
                survey.error_rows.append(one_row(row))
        elif kind == _ROW:
            row = _read_integer(data, start)[0] + 1
            if data[start + _HIDDEN_BYTE] & _HIDDEN_BIT:
                survey.hidden_rows.append(one_row(row))
        elif kind == _END_OF_CELLS:
            break
    return survey


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Returns the name of the file in the archive that holds each sheet, by the sheet's name."""
    members = package.members_by_id(archive, "workbook.bin")
    data = archive.read("xl/workbook.bin")
    by_sheet = {}
    for kind, start in _records(data):
        if kind == _SHEET:
            member_id, end = _read_text(data, start + _SHEET_ID_OFFSET)
            name, _ = _read_text(data, end)
            if member_id in members:
                by_sheet[name] = members[member_id]
    return by_sheet


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """Yields each record's type, and where its data starts."""
    position = 0
    while position < len(data):
        kind, size = data[position], data[position + 1]
        if (kind | size) & _MORE_BYTES:
            kind, position = _read_packed(data, position)
            size, position = _read_packed(data, position)
        else:
            position += 2
        yield kind, position
        position += size


def _read_packed(data: bytes, position: int) -> tuple[int, int]:
    """Returns a type or a size, and the position after it."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte = data[position]
        position += 1
        number |= (byte & ~_MORE_BYTES) << shift
        if not byte & _MORE_BYTES:
            break
    return number, position


def _read_text(data: bytes, position: int) -> tuple[str, int]:
    """Returns a text that follows its length, and the position after it."""
    [length] = _read_integer(data, position)
    start = position + 4
    end = start if length == _NO_TEXT else start + 2 * length
    return data[start:end].decode("utf-16-le", errors="replace"), end
