"""Splitting lines into fields, with quoted line breaks and stray quotes."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gini_cli.readers.text.encoding import LONGEST_LINE

SPACES = " "  # as a separator: any run of spaces and tabs
PADDING = ' \t\r\n"\x1a\ufeff\u00a0'  # a line of only these and separators is blank

_QUOTED = r'"((?:[^"]++|"")*+)"'
_BACKSLASH_QUOTED = r'"((?:[^"\\]++|\\.)*+)"'  # as R's write.table and Spark escape quotes
_STILL_OPEN = re.compile(r'(?:[^"\\]++|""|\\"(?![,;|\t]|$)|\\)*+')


class Record(NamedTuple):
    line: int  # where it starts, from 1
    fields: list[str]
    text: str


def has_content(line: str) -> bool:
    """Whether a line is more than padding and the common separators."""
    return bool(line.strip(PADDING + ",;|"))


class Splitter:
    """Splits the text of one record."""

    def __init__(self, separator: str) -> None:
        self.separator = separator
        self._blank = PADDING + separator
        if separator == SPACES:
            gap, pad, bare = r"[ \t]+", "", r"[^ \t]*"
        else:
            gap, pad, bare = re.escape(separator), " *", f"[^{re.escape(separator)}]*"
        quoted = rf"{pad}(?:{_QUOTED}{pad}(?={gap}|\Z)|{_BACKSLASH_QUOTED}{pad}(?={gap}|\Z))"
        self._field = re.compile(f"{gap}(?:{quoted}|({bare}))", re.DOTALL)

    def is_blank(self, text: str) -> bool:
        return not text.strip(self._blank)

    def split(self, text: str) -> tuple[list[str], bool]:
        """The fields, and whether a quote is left open. Such a quote counts as a plain letter."""
        if self.separator == SPACES:
            text = text.strip(" \t")
            if text and '"' not in text:
                return list(filter(None, text.replace("\t", " ").split(" "))), False
        elif '"' not in text:
            return text.split(self.separator), False
        text = self.separator + text
        fields, is_open = [], False
        for match in self._field.finditer(text):
            doubled, backslashed, bare = match.groups()
            if doubled is not None:
                fields.append(doubled.replace('""', '"'))
            elif backslashed is not None:
                fields.append(backslashed.replace('\\"', '"'))
            else:
                fields.append(bare)
                if not is_open and bare.lstrip(" ").startswith('"'):
                    after_quote = text.index('"', match.start(3)) + 1
                    is_open = _STILL_OPEN.fullmatch(text, after_quote) is not None
        return fields, is_open


def read_records(
    lines: Iterable[str], splitter: Splitter, *, first_line: int = 1, multiline: bool = True
) -> Iterator[Record]:
    """The records that are not blank."""
    source = (line.rstrip("\r\n") for line in lines)
    ahead: deque[str] = deque()  # read in search of a closing quote, and not yet used
    number = first_line
    while (text := ahead.popleft() if ahead else next(source, None)) is not None:
        fields, is_open = splitter.split(text)
        start, number = number, number + 1
        if is_open and multiline and (count := _lines_to_close(text, ahead, source, splitter)):
            text = "\n".join([text, *(ahead.popleft() for _ in range(count))])
            fields, number = splitter.split(text)[0], number + count
        if not splitter.is_blank(text):
            yield Record(start, fields, text)


def _lines_to_close(text: str, ahead: deque[str], source: Iterator[str], splitter: Splitter) -> int:
    """How many more lines the record takes; 0 if the quote never closes, and so is a stray."""
    count, size = 0, len(text)
    waiting = iter(list(ahead))
    while size <= LONGEST_LINE:
        line = next(waiting, None)
        if line is None:
            if (line := next(source, None)) is None:
                break
            ahead.append(line)
        count, size = count + 1, size + len(line) + 1
        if '"' in line and not _STILL_OPEN.fullmatch(line):
            # Reopening the quote lets this line be judged alone.
            fields, is_open = splitter.split('"_' + line)
            if fields[0].startswith('"'):  # the next quote does not end a field
                break
            if not is_open:
                return count
    return 0
