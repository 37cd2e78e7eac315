"""Excel and OpenDocument workbooks, through fastexcel."""

from gini_cli.read.content import Content, is_zip, open_zip
from gini_cli.read.table import Request, Table

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # xls, or a newer workbook that is encrypted
_KIND_BY_MEMBER = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}


def recognises(content: Content) -> bool:
    return _kind(content) is not None


def read(content: Content, request: Request) -> list[Table]:
    # Imported here, so that reading any other format does not load it.
    from gini_cli.read.workbook.sheets import read_workbook

    return read_workbook(content, _kind(content) or "", request)


def _kind(content: Content) -> str | None:
    """Returns xls, xlsx, xlsb or ods, or None if the content is not a workbook."""
    if content.start.startswith(_COMPOUND_FILE):
        return "xls"
    if is_zip(content):
        with open_zip(content) as archive:
            for name in archive.namelist():
                if kind := _KIND_BY_MEMBER.get(name.replace("\\", "/")):
                    return kind
    return None
