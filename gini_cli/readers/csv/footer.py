"""The end of a file: lines that the user drops, and a total that must not pass as a row."""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from gini_cli.columns import names
from gini_cli.errors import GiniError, quoted
from gini_cli.readers.csv.layout import Layout, lines_of
from gini_cli.readers.csv.records import has_content, read_records

_BLOCK_BYTES = 1 << 16
_MOST_CLOSING_LINES = 20
_TOTAL_LABEL = re.compile(
    r"\W*(?:(?:grand|sub|sous|zwischen)[ -]?)?"
    r"(?:total(?:s|e|es)?|totaal|totaux|sum|summen?|somme|suma|insgesamt"
    r"|gesamt(?:summe|ergebnis|bestand|portfolio)?)"
    r"(?:[\s:(/].*|\W*)"
    r"|.* (?:total|gesamt|ergebnis):?|alle?|overall|ergebnis|ensemble"
)
_MEAN_LABEL = re.compile(r"(?:mean|average|mittelwert|durchschnitt|moyenne):?")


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


def check_no_total(path: Path, layout: Layout, label: str, dropped: int) -> None:
    """Refuses a closing row with a label like 'Total' that no other row has in that column."""
    total = None
    closing = itertools.islice(_lines_backwards(path), min(_MOST_CLOSING_LINES, len(layout.sample)))
    for count, (_, line) in enumerate(closing, 1):
        fields = [field.strip() for field in layout.splitter.split(line)[0]]
        folded = [names.folded(field) for field in fields]
        labels = [
            field
            for index, field in enumerate(fields)
            if _TOTAL_LABEL.fullmatch(folded[index]) and not _recurs(path, layout, index, field)
        ]
        is_note = layout.width > 2 and sum(map(bool, fields)) == 1
        if labels:
            total = labels[0], dropped + count
        elif not is_note and not any(map(_MEAN_LABEL.fullmatch, folded)):
            break
    if total:
        keep = "change the label" if dropped else "--skip-footer 0"
        raise GiniError(
            f"A closing row of {label} is labelled {quoted(total[0])} and looks like a total. "
            f"Give --skip-footer {total[1]} to drop it, or {keep} to keep it."
        )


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
