"""The files inside a workbook that is a zip archive: xlsx, xlsb or ods."""

import posixpath
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

_BLOCK_BYTES = 2**20


def members_by_id(archive: zipfile.ZipFile, workbook_member: str) -> dict[str, str]:
    """Returns the name of each file that the workbook refers to, by the id that it uses for it."""
    spellings = {name.lower(): name for name in archive.namelist()}
    relationships = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook_member}.rels"))
    members = {}
    for relationship in relationships:
        target = relationship.attrib["Target"]
        in_folder = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
        members[relationship.attrib["Id"]] = spellings.get(in_folder.lower(), target)
    return members


def xml_blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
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
