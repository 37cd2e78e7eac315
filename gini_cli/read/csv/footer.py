"""The end of a file: lines that the user drops, and a total that must not pass as a row."""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from gini_cli.read.csv.layout import Layout
from gini_cli.read.csv.records import has_content, lines_of, read_records
from gini_cli.values import total_labels

_BACKWARD_BLOCK_BYTES = 2**16
_COPY_BLOCK_BYTES = 2**20
_MOST_CLOSING_LINES = 20
_LONGEST_NOTE = 2000
_MEAN_LABEL = re.compile(r"(?:mean|average|mittelwert|durchschnitt|moyenne):?")


class ClosingTotal(NamedTuple):
    label: str
    lines: int  # from it to the end of the file, not counting blank ones
    fields: list[str]


def copy_without_footer(path: Path, lines: int, target: Path) -> None:
    """Copies a file without its last few lines. Blank lines do not count."""
    footer_start = 0
    for count, (offset, _) in enumerate(_lines_backwards(path), 1):
        if count == lines:
            footer_start = offset
            break
    with path.open("rb") as source, target.open("wb") as copy:
        for offset in range(0, footer_start, _COPY_BLOCK_BYTES):
            copy.write(source.read(min(_COPY_BLOCK_BYTES, footer_start - offset)))


def closing_total(path: Path, layout: Layout) -> ClosingTotal | None:
    """Returns the topmost closing row that has a plain label such as Total.

    The closing rows are the totals, means and notes that follow the last ordinary row.
    """
    most_lines = min(_MOST_CLOSING_LINES, len(layout.sample))
    last_lines = itertools.islice(_lines_backwards(path), most_lines)
    total = None
    for count, (_, line) in enumerate(last_lines, 1):
        fields = [field.strip() for field in layout.splitter.fields(line)]
        label = _total_label(fields, path, layout)
        if label is not None:
            total = ClosingTotal(label, count, fields)
        elif not _is_note_or_mean(fields, layout):
            break
    return total


def count_short_lines(path: Path, layout: Layout) -> int:
    """Returns how many lines at the end have too few fields, as notes do."""
    count = 0
    for _, line in itertools.islice(_lines_backwards(path), _MOST_CLOSING_LINES):
        if len(line) > _LONGEST_NOTE or len(layout.splitter.fields(line)) >= layout.width:
            break
        count += 1
    return count


def _total_label(fields: list[str], path: Path, layout: Layout) -> str | None:
    """Returns the first plain label among the fields that no other row has in that column."""
    for index, field in enumerate(fields):
        is_label = len(field) < total_labels.TOO_LONG and total_labels.is_plain(field)
        if is_label and not _occurs_twice(path, layout, index, field):
            return field
    return None


def _is_note_or_mean(fields: list[str], layout: Layout) -> bool:
    filled = [field for field in fields if field]
    # Of two columns, one that is empty is more likely a missing value than the sign of a note.
    if len(filled) == 1 and layout.width > 2:
        return True
    return any(_MEAN_LABEL.fullmatch(field.casefold()) for field in filled)


def _occurs_twice(path: Path, layout: Layout, index: int, text: str) -> bool:
    """Whether two or more rows have this text in the column at this position."""
    # Polars searches the lines quickly, and that mostly settles it.
    lines = pl.scan_lines(path, glob=False).slice(layout.header_line)
    has_text = pl.col("line").str.contains(text, literal=True)
    if lines.filter(has_text).head(2).collect().height < 2:
        return False
    lines_with_text = (line for line in lines_of(path, layout.header_line) if text in line)
    count = 0
    for row in read_records(lines_with_text, layout.splitter, multiline=False):
        if index < len(row.fields) and row.fields[index].strip() == text:
            count += 1
            if count == 2:
                return True
    return False


def labelled_rows(path: Path, layout: Layout) -> dict[int, str]:
    """Returns the label of each line that has something like Total in a field, by line number."""
    lines = pl.scan_lines(path, glob=False, row_index_name="number", row_index_offset=1)
    is_below_header = pl.col("number") > layout.header_line
    candidates = lines.filter(is_below_header, total_labels.may_have_label(pl.col("line")))
    found = candidates.select("number", "line").head(total_labels.MOST_ROWS + 1).collect()
    rows = ((number, layout.splitter.fields(line)) for number, line in found.iter_rows())
    return total_labels.by_row(rows)


def _lines_backwards(path: Path) -> Iterator[tuple[int, str]]:
    """Yields the lines that are not blank, last first, each after the byte offset of its start."""
    with path.open("rb") as file:
        block_start = file.seek(0, os.SEEK_END)
        partial_line = b""  # the end of a line that starts in an earlier block
        while block_start > 0:
            # Blocks grow with a long line, so that it is not copied over and over.
            size = min(block_start, max(_BACKWARD_BLOCK_BYTES, len(partial_line)))
            block_start = file.seek(block_start - size)
            block = file.read(size) + partial_line
            lines = block.split(b"\n")
            if block_start > 0:
                partial_line = lines.pop(0)
            line_end = block_start + len(block)
            for line in reversed(lines):
                line_start = line_end - len(line)
                text = line.decode()
                if has_content(text):
                    yield line_start, text.rstrip("\r")
                line_end = line_start - 1
