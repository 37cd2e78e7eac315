"""What fastexcel does not tell about an empty cell: that it is merged, or holds an error."""

import functools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

_BLOCK_BYTES = 1 << 22
_MERGED = rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"'
_ERROR = rb'c (?=[^>]*\bt="e")[^>]*\br="[A-Z]+(\d+)"'
_ODS_ERROR = rb'value-type="error"|>#(?:N/A|[A-Z/0]+[!?])<|>Err:\d+<'


class Merged(NamedTuple):
    columns: range  # from 0
    rows: range  # from 1


class Markup:
    """It reads the sheet's XML again, so it is asked only where a needed cell is empty."""

    def __init__(self, path: Path, kind: str, sheet: str) -> None:
        self._path, self._kind, self._sheet = path, kind, sheet

    @functools.cached_property
    def merged(self) -> list[Merged]:
        """Those of an xlsx file. The other kinds do not tell."""
        found = self._find(_MERGED) if self._kind == "xlsx" else ()
        return [
            Merged(range(_index(m[1]), _index(m[3]) + 1), range(int(m[2]), int(m[4]) + 1))
            for m in found
        ]

    def rows_with_errors(self) -> set[int] | None:
        """None where an empty row cannot be told from a row of #N/A."""
        if self._kind == "xlsx":
            return {int(found[1]) for found in self._find(_ERROR)}
        return set() if self._kind == "ods" and not any(self._find(_ODS_ERROR)) else None

    def _find(self, pattern: bytes) -> Iterator[re.Match[bytes]]:
        with zipfile.ZipFile(self._path) as archive, archive.open(self._member(archive)) as xml:
            rest = b""
            while block := xml.read(_BLOCK_BYTES):
                text, _, rest = (rest + block).rpartition(b"<")
                yield from re.finditer(pattern, text + b"<")

    def _member(self, archive: zipfile.ZipFile) -> str:
        if self._kind == "ods":
            return "content.xml"
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(each for each in sheets if each.get("name") == self._sheet)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _index(letters: bytes) -> int:
    return functools.reduce(lambda index, letter: 26 * index + letter - 64, letters, 0) - 1


def letters(index: int) -> str:
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)
