"""The end of a file: lines that the user drops, and a total that must not pass as a row."""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from gini_cli.readers.csv.layout import Layout, lines_of
from gini_cli.readers.csv.records import has_content, read_records
from gini_cli.readers.text import total_labels

_BLOCK_BYTES = 1 << 16
_MOST_CLOSING_LINES = 20
_MEAN_LABEL = re.compile(r"(?:mean|average|mittelwert|durchschnitt|moyenne):?")


class ClosingTotal(NamedTuple):
    label: str
    lines: int  # from it to the end of the file


def copy_without_footer(path: Path, lines: int, target: Path) -> None:
    """Copies a file up to its last few lines, not counting blank ones."""
    end = 0
    for count, (offset, _) in enumerate(_lines_backwards(path), 1):
        if count == lines:
            end = offset
            break
    with path.open("rb") as source, target.open("wb") as copy:
        while block := source.read(min(end - source.tell(), 1 << 20)):
            copy.write(block)


def closing_total(path: Path, layout: Layout) -> ClosingTotal | None:
    """A closing row with a plain label like 'Total' that no other row has in that column."""
    total = None
    closing = itertools.islice(_lines_backwards(path), min(_MOST_CLOSING_LINES, len(layout.sample)))
    for count, (_, line) in enumerate(closing, 1):
        fields = [field.strip() for field in layout.splitter.split(line)[0]]
        labels = [
            field
            for index, field in enumerate(fields)
            if len(field) < 200
            and total_labels.is_plain(field)
            and not _recurs(path, layout, index, field)
        ]
        is_note = layout.width > 2 and sum(map(bool, fields)) == 1
        if labels:
            total = ClosingTotal(labels[0], count)
        elif not is_note and not any(_MEAN_LABEL.fullmatch(field.casefold()) for field in fields):
            break
    return total


def labelled_rows(path: Path, layout: Layout) -> dict[int, str]:
    """The lines that have something like Total in a field."""
    lines = pl.scan_lines(path, glob=False, row_index_name="number", row_index_offset=1)
    is_sieved = total_labels.may_have_label(pl.col("line"))
    sieved = lines.filter(pl.col("number") > layout.header_line, is_sieved)
    found = sieved.select("number", "line").head(total_labels.MOST_ROWS + 1).collect()
    return total_labels.by_row((n, layout.splitter.split(line)[0]) for n, line in found.iter_rows())


def _recurs(path: Path, layout: Layout, index: int, text: str) -> bool:
    lines = pl.scan_lines(path, glob=False).slice(layout.header_line)
    if lines.filter(pl.col("line").str.contains(text, literal=True)).head(2).collect().height < 2:
        return False
    mentions = (line for line in lines_of(path, layout.header_line) if text in line)
    rows = read_records(mentions, layout.splitter, multiline=False)
    same = (row for row in rows if index < len(row.fields) and row.fields[index].strip() == text)
    return next(same, None) is not None and next(same, None) is not None


def _lines_backwards(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, last first, each with its byte offset."""
    with path.open("rb") as file:
        start, partial = file.seek(0, os.SEEK_END), b""
        while start:
            size = min(start, max(_BLOCK_BYTES, len(partial)))
            start = file.seek(start - size)
            data = file.read(size) + partial
            offset = start + len(data) + 1
            lines = data.split(b"\n")
            partial = lines.pop(0) if start else b""
            for line in reversed(lines):
                offset -= len(line) + 1
                if has_content(text := line.decode()):
                    yield offset, text.rstrip("\r")
