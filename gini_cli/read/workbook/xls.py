"""Surveying the sheets of an xls file: a series of records, inside a small file system."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

from gini_cli.read.workbook.survey import SheetSurvey, one_row

# Types of records
_FORMULA = 0x06
_END = 0x0A
_PASSWORD = 0x2F
_SHEET = 0x85
_SEVERAL_NUMBERS = 0xBD
_BOOLEAN_OR_ERROR = 0x205
_ROW = 0x208
_VALUES = {_FORMULA, _BOOLEAN_OR_ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E}  # the rest: text, numbers

_HIDDEN_BYTE, _HIDDEN_BIT = 12, 0x20  # in a row's record
_read_pair = struct.Struct("<HH").unpack_from

# The file system, which Microsoft calls a compound file
_FIRST_SPECIAL_SECTOR = 0xFFFFFFFA  # this number and those above it end a chain of sectors
_SECTOR_SIZES = (512, 4096)
_SMALL_SECTOR_BYTES = 64
_LARGE_STREAM_BYTES = 4096
_ENTRY = struct.Struct("<64sH50xII4x")  # a name, its length, the first sector and the size


def survey_sheets(path: Path) -> dict[str, SheetSurvey]:
    """Returns each sheet's survey by its name, or none if the file is encrypted."""
    stream = _workbook_stream(path.read_bytes())
    surveys = {}
    for kind, record in _records(stream, 0):
        if kind == _PASSWORD:
            return {}
        if kind == _SHEET:
            start = int.from_bytes(record[:4], "little")
            surveys[_sheet_name(record)] = _survey_sheet(stream, start)
    return surveys


def _sheet_name(record: bytes) -> str:
    length, is_wide = record[6], record[7] == 1
    if is_wide:
        return record[-2 * length :].decode("utf-16-le", errors="replace")
    return record[-length:].decode("latin-1")


def _survey_sheet(stream: bytes, start: int) -> SheetSurvey:
    survey = SheetSurvey()
    for kind, record in _records(stream, start):
        if kind in _VALUES:
            row, column = _read_pair(record)
            survey.add_value(row + 1, column)
            if _is_error(kind, record):
                survey.error_rows.append(one_row(row + 1))
        elif kind == _SEVERAL_NUMBERS:
            row, first_column = _read_pair(record)
            last_column = int.from_bytes(record[-2:], "little")
            survey.values += last_column - first_column + 1
            survey.extend_to(row + 1, last_column)
        elif kind == _ROW and record[_HIDDEN_BYTE] & _HIDDEN_BIT:
            survey.hidden_rows.append(one_row(_read_pair(record)[0] + 1))
    return survey


def _is_error(kind: int, record: bytes) -> bool:
    if kind == _FORMULA:
        # A result that is no number ends in FFFF, and starts with its type.
        return record[12:14] == b"\xff\xff" and record[6] == 2
    return kind == _BOOLEAN_OR_ERROR and record[7] == 1


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Yields each record's type and data, up to the end of the sheet or of the list of sheets."""
    while position + 4 <= len(stream):
        kind, size = _read_pair(stream, position)
        if kind == _END:
            return
        position += 4
        yield kind, stream[position : position + size]
        position += size


def _workbook_stream(file: bytes) -> bytes:
    """Returns the records, or nothing if the file has none.

    A stream is a chain of sectors, and a table has the number of the sector that follows each.
    Small streams have small sectors, which lie in the first stream, and a table of their own.
    """
    sector_bytes = 1 << _read_pair(file, 30)[0]
    if sector_bytes not in _SECTOR_SIZES:
        return b""
    sectors = _split(file, sector_bytes)[1:]  # the header comes first
    directory_start, small_table_start, index_start = struct.unpack_from("<I8xI4xI", file, 48)

    # The header lists the table's first sectors. Each sector of the rest names the next at its end.
    table_sectors = _integers(file[76:512])
    for _ in sectors:
        if index_start >= len(sectors):
            break
        *listed, index_start = _integers(sectors[index_start])
        table_sectors += listed
    table = []
    for number in table_sectors:
        if number < len(sectors):
            table += _integers(sectors[number])

    directory = _chain(sectors, table, directory_start)
    entries = list(_ENTRY.iter_unpack(directory[: len(directory) // _ENTRY.size * _ENTRY.size]))
    for name, name_bytes, start, size in entries:
        if name[: name_bytes - 2].decode("utf-16-le", errors="replace") not in ("Workbook", "Book"):
            continue
        if size >= _LARGE_STREAM_BYTES:
            return _chain(sectors, table, start)[:size]
        _, _, first_stream_start, _ = entries[0]
        small_sectors = _split(_chain(sectors, table, first_stream_start), _SMALL_SECTOR_BYTES)
        small_table = _integers(_chain(sectors, table, small_table_start))
        return _chain(small_sectors, small_table, start)[:size]
    return b""


def _chain(sectors: Sequence[bytes], table: Sequence[int], number: int) -> bytes:
    chain: list[bytes] = []
    while number < _FIRST_SPECIAL_SECTOR and len(chain) < len(sectors):  # damage can make a loop
        chain.append(sectors[number])
        number = table[number]
    return b"".join(chain)


def _split(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _integers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))
