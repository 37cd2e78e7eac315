"""The list of readers. Each is a module with the two functions of `Reader`."""

from typing import Protocol

from gini_cli.read import (
    archive,
    arrow,
    csv,
    delta,
    json_lines,
    parquet,
    queries,
    statistical,
    workbook,
)
from gini_cli.read.content import Content
from gini_cli.read.table import Request, Table


class Reader(Protocol):
    def recognises(self, content: Content) -> bool:
        """Tells whether the content is in this format, mostly by its first bytes."""

    def read(self, content: Content, request: Request) -> list[Table]:
        """Returns its tables, or none if it is blank. Anything heavy is imported in here."""


#: The first that recognises the content reads it. CSV has no mark of its own, so it comes last.
READERS: tuple[Reader, ...] = (
    delta,
    parquet,
    arrow,
    queries,
    workbook,
    statistical,
    json_lines,
    csv,
)


def read(content: Content, request: Request) -> list[Table]:
    """Returns the tables in a file, or in all the files of a zip archive."""
    if not content.head and not content.source.is_delta:
        return []
    # Most workbooks are zip archives too.
    if archive.is_zip(content) and not workbook.recognises(content):
        return archive.read_members(content, request, read)
    reader = next(reader for reader in READERS if reader.recognises(content))
    return reader.read(content, request)
