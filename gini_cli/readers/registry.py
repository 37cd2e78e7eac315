"""The list of readers. Each is a module with the two functions of `Reader`."""

from typing import Protocol

from gini_cli.readers import arrow, csv, parquet
from gini_cli.readers.content import Content
from gini_cli.readers.tables import Request, Table

_TELLING_BYTES = 4096


class Reader(Protocol):
    def recognises(self, head: bytes) -> bool:
        """Whether content that starts with these bytes is in this format."""

    def read(self, content: Content, request: Request) -> list[Table]:
        """Its tables; none if it is blank. Anything heavy is imported in here."""


#: The first that recognises the content reads it. CSV has no mark of its own, so it comes last.
READERS: tuple[Reader, ...] = (parquet, arrow, csv)


def read(content: Content, request: Request) -> list[Table]:
    if not content.head:
        return []
    reader = next(each for each in READERS if each.recognises(content.head[:_TELLING_BYTES]))
    return reader.read(content, request)
