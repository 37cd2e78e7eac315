"""What fastexcel does not tell about an empty cell: that it is merged, or holds an error."""

import functools
import posixpath
import re
import string
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

_BLOCK_BYTES = 2**22
# The groups are the first column and row, and the last column and row, as in A1:B3.
_XLSX_MERGED_RANGE = rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"'
# A cell of the type "e". The group is its row.
_XLSX_ERROR_CELL = rb'c (?=[^>]*\bt="e")[^>]*\br="[A-Z]+(\d+)"'
_ODS_ERROR_CELL = rb'value-type="error"|>#(?:N/A|[A-Z/0]+[!?])<|>Err:\d+<'
_ALPHABET = string.ascii_uppercase


class MergedRange(NamedTuple):
    columns: range  # from 0
    rows: range  # from 1


class SheetMarkup:
    """One sheet's XML. Each question reads it again, so ask only where a needed cell is empty."""

    def __init__(self, path: Path, kind: str, sheet: str) -> None:
        self._path = path
        self._kind = kind
        self._sheet = sheet

    @functools.cached_property
    def merged_ranges(self) -> list[MergedRange]:
        """The ranges of merged cells. They are known only for an xlsx file."""
        if self._kind != "xlsx":
            return []
        ranges = []
        for match in self._find(_XLSX_MERGED_RANGE):
            first_column, first_row, last_column, last_row = match.groups()
            columns = range(_column_index(first_column), _column_index(last_column) + 1)
            ranges.append(MergedRange(columns, range(int(first_row), int(last_row) + 1)))
        return ranges

    def rows_with_errors(self) -> set[int] | None:
        """Returns the rows, from 1, that have an error such as #N/A, or None if it cannot tell."""
        if self._kind == "xlsx":
            return {int(match[1]) for match in self._find(_XLSX_ERROR_CELL)}
        if self._kind == "ods" and not any(self._find(_ODS_ERROR_CELL)):
            return set()
        return None

    def _find(self, pattern: bytes) -> Iterator[re.Match[bytes]]:
        """Searches the XML a block at a time. Blocks are cut before a tag, so no match is split."""
        with zipfile.ZipFile(self._path) as archive, archive.open(self._member(archive)) as xml:
            last_tag = b""
            while True:
                block = xml.read(_BLOCK_BYTES)
                if not block:
                    return
                whole_tags, _, last_tag = (last_tag + block).rpartition(b"<")
                yield from re.finditer(pattern, whole_tags + b"<")

    def _member(self, archive: zipfile.ZipFile) -> str:
        """Returns the name of the file in the archive that holds the sheet."""
        if self._kind == "ods":
            return "content.xml"
        # The workbook gives each sheet the id of a relationship, whose target is the sheet's file.
        workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        sheets = workbook.iterfind(".//{*}sheet")
        sheet = next(each for each in sheets if each.get("name") == self._sheet)
        sheet_id = next(value for key, value in sheet.items() if key.endswith("}id"))
        relationships = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        relationship = next(each for each in relationships if each.get("Id") == sheet_id)
        path = posixpath.join("/xl", relationship.attrib["Target"])
        return posixpath.normpath(path).lstrip("/")


def _column_index(letters: bytes) -> int:
    """Returns 0 for column A, 25 for Z and 26 for AA."""
    number = 0
    for letter in letters.decode():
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
