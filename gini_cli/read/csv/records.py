"""Splitting lines into fields, with quoted line breaks and stray quotes.

A record is the text of one row: one line, or several if a quoted field has line breaks.
"""

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from gini_cli.read.encoding import LONGEST_LINE

SPACES = " "  # as a separator, it stands for any run of spaces and tabs
PADDING = ' \t\r\n"\x1a\ufeff\u00a0'  # a line of only these and separators is blank

_QUOTED = r'"((?:[^"]++|"")*+)"'
_BACKSLASH_QUOTED = r'"((?:[^"\\]++|\\.)*+)"'  # as R's write.table and Spark escape quotes
# Text after an opening quote that does not close it: each of its quotes is doubled or escaped.
_STILL_OPEN = re.compile(r'(?:[^"\\]++|""|\\"(?![,;|\t]|$)|\\)*+')


class Record(NamedTuple):
    line: int  # where it starts, from 1
    fields: list[str]
    text: str


def has_content(line: str) -> bool:
    """Whether a line is more than padding and the common separators."""
    return bool(line.strip(PADDING + ",;|"))


def lines_of(path: Path, skip: int = 0) -> Iterator[str]:
    """Yields the lines of a UTF-8 file after the first `skip`, with their line ends."""
    with path.open(encoding="utf-8-sig", newline="\n") as file:
        yield from itertools.islice(file, skip, None)


class Splitter:
    """Splits the text of a record at one separator."""

    def __init__(self, separator: str) -> None:
        self.separator = separator
        self._blank_characters = PADDING + separator
        if separator == SPACES:
            gap = r"[ \t]+"
            padding = ""
            unquoted = r"[^ \t]*"
        else:
            gap = re.escape(separator)
            padding = " *"
            unquoted = f"[^{gap}]*"
        field_end = rf"{padding}(?={gap}|\Z)"
        quoted = f"{padding}(?:{_QUOTED}{field_end}|{_BACKSLASH_QUOTED}{field_end})"
        # It matches a separator and the field after it, with a group for each way to write a field.
        self._field = re.compile(f"{gap}(?:{quoted}|({unquoted}))", re.DOTALL)

    def is_blank(self, text: str) -> bool:
        return not text.strip(self._blank_characters)

    def fields(self, text: str) -> list[str]:
        fields, _ = self.split(text)
        return fields

    def split(self, text: str) -> tuple[list[str], bool]:
        """Returns the fields, and whether a quote is left open. That quote stays in its field."""
        if self.separator == SPACES:
            text = text.strip(" \t")
            if text and '"' not in text:
                words = text.replace("\t", " ").split(" ")
                return list(filter(None, words)), False
        elif '"' not in text:
            return text.split(self.separator), False

        text = self.separator + text
        fields = []
        has_open_quote = False
        for match in self._field.finditer(text):
            quoted, backslash_quoted, unquoted = match.groups()
            if quoted is not None:
                fields.append(quoted.replace('""', '"'))
            elif backslash_quoted is not None:
                fields.append(backslash_quoted.replace('\\"', '"'))
            else:
                fields.append(unquoted)
                if not has_open_quote and unquoted.lstrip(" ").startswith('"'):
                    field_start = match.end() - len(unquoted)
                    after_quote = text.index('"', field_start) + 1
                    has_open_quote = _STILL_OPEN.fullmatch(text, after_quote) is not None
        return fields, has_open_quote


def read_records(
    lines: Iterable[str], splitter: Splitter, *, first_line: int = 1, multiline: bool = True
) -> Iterator[Record]:
    """Yields the records that are not blank. Unless `multiline`, each line is a record."""
    unread = (line.rstrip("\r\n") for line in lines)
    read_ahead: deque[str] = deque()  # read in search of a closing quote, and not yet used
    line_number = first_line
    while True:
        text = read_ahead.popleft() if read_ahead else next(unread, None)
        if text is None:
            return
        fields, has_open_quote = splitter.split(text)
        more_lines = 0
        if has_open_quote and multiline:
            more_lines = _lines_to_close_quote(text, read_ahead, unread, splitter)
        if more_lines:
            continuation = [read_ahead.popleft() for _ in range(more_lines)]
            text = "\n".join([text, *continuation])
            fields = splitter.fields(text)
        if not splitter.is_blank(text):
            yield Record(line_number, fields, text)
        line_number += 1 + more_lines


def _lines_to_close_quote(
    text: str, read_ahead: deque[str], unread: Iterator[str], splitter: Splitter
) -> int:
    """Returns how many more lines a record takes, or 0 if its open quote is a stray one.

    Every line that it takes from `unread` is added to `read_ahead`.
    """
    count = 0
    size = len(text)
    already_read = iter(list(read_ahead))
    while size <= LONGEST_LINE:
        line = next(already_read, None)
        if line is None:
            line = next(unread, None)
            if line is None:
                return 0
            read_ahead.append(line)
        count += 1
        size += len(line) + 1
        if '"' not in line or _STILL_OPEN.fullmatch(line):
            continue
        # With the start of a quoted field put before it, this line can be split by itself.
        fields, has_open_quote = splitter.split('"_' + line)
        if fields[0].startswith('"'):  # the line's first quote does not end a field
            return 0
        if not has_open_quote:
            return count
    return 0
