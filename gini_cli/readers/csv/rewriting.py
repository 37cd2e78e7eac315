"""Checking a file row by row, in Python: for what Polars would misread, and to name a fault."""

import csv
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.readers.csv.layout import Layout, lines_of
from gini_cli.readers.csv.records import Record, read_records

_LONGEST_RUN = 100


def rewrite(
    path: Path,
    layout: Layout,
    label: str,
    target: Path,
    *,
    used: Sequence[int],
    numeric: Sequence[int],
    multiline: bool | None,
) -> int:
    """Checks row after row, and writes line numbers and used fields as a plain CSV."""
    first_line, rows = layout.sample[0].line, 0
    records = read_records(
        lines_of(path, first_line - 1),
        layout.splitter,
        first_line=first_line,
        multiline=multiline is not False,
    )
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for record in records:
            if layout.is_aside(record):
                continue
            if '"' in record.text:
                if multiline is None and "\n" in record.text:
                    check_not_two_strays(record, layout, label, numeric)
                _check_quotes_closed(record, layout, label, used)
            check_row(record, layout, label)
            writer.writerow([record.line, *(record.fields[index] for index in used)])
            rows += 1
    return rows


def check_row(record: Record, layout: Layout, label: str) -> None:
    found, expected = len(record.fields), layout.width
    if found == expected:
        if not layout.spare_fields or not "".join(record.fields[-layout.spare_fields :]).strip():
            return
        expected -= layout.spare_fields
    remedy = (
        "Put values that contain the separator in quotes, and give every column a name."
        if found > expected
        else "Check that the file is complete. If the line is a closing note, give --skip-footer."
    )
    raise GiniError(
        f"Line {record.line} of {label} has {counted(found, 'field')} "
        f"where {expected:,} are expected. {remedy}"
    )


def check_not_two_strays(
    record: Record, layout: Layout, label: str, numeric: Sequence[int]
) -> None:
    """Two stray quotes can enclose whole rows and still be valid CSV."""
    lines = [line for line in record.text.split("\n") if not layout.splitter.is_blank(line)]
    rows = [layout.splitter.split(line)[0] for line in lines]
    if all(len(row) == layout.width for row in rows) and (
        len(record.fields) != layout.width
        or sum(layout.looks_like_row(row, numeric) for row in rows) > 1
    ):
        raise GiniError(
            f"A quote on line {record.line} of {label} encloses lines that look like rows. "
            "Give --no-multiline if they are rows, or --multiline if they are one field."
        )


def _check_quotes_closed(record: Record, layout: Layout, label: str, used: Sequence[int]) -> None:
    for index in used if len(record.fields) == layout.width else ():
        field = record.fields[index].strip()
        if field.startswith('"') and field.count('"') == 1 and '"""' not in record.text:
            raise GiniError(
                f"Line {record.line} of {label} has a quote that is never closed in column "
                f"{quoted(layout.names[index])}. Check that the file is complete, or remove it."
            )


def write_single_spaced(path: Path, target: Path) -> None:
    """A file without quotes, with each run of spaces and tabs as one space, on the same lines."""
    line = pl.col("line").str.replace_all("\t", " ", literal=True).str.strip_chars(" ")
    # This is faster than a regex. A longer run leaves two spaces, and the file is rewritten.
    runs = [" " * length for length in range(_LONGEST_RUN, 1, -1)]
    lines = pl.scan_lines(path, glob=False).select(
        line.str.replace_many(runs, [" "], leftmost=True)
    )
    lines.sink_csv(target, include_header=False, quote_style="never")
