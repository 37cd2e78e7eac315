"""Excel and OpenDocument workbooks, through fastexcel."""

from gini_cli.readers import archive
from gini_cli.readers.content import Content
from gini_cli.readers.tables import Request, Table

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # xls, or a newer workbook that is encrypted
_MEMBERS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}


def recognises(content: Content) -> bool:
    return _kind(content) is not None


def read(content: Content, request: Request) -> list[Table]:
    from gini_cli.readers.workbook.sheets import read_workbook  # only a workbook pays for it

    return read_workbook(content, _kind(content) or "", request)


def _kind(content: Content) -> str | None:
    if content.start.startswith(_COMPOUND_FILE):
        return "xls"
    if not archive.recognises(content):
        return None
    with archive.opened(content) as members:
        return next((_MEMBERS[name] for name in members.namelist() if name in _MEMBERS), None)
