"""Checking a file row by row, in Python: for what Polars would misread, and to name a fault."""

import csv
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.phrasing import switch
from gini_cli.read.csv.layout import Layout
from gini_cli.read.csv.records import Record, lines_of, read_records

_LONGEST_RUN_OF_SPACES = 100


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
    """Checks each row, and writes its line number and its `used` fields to a plain CSV file.

    It returns the number of rows. `numeric` has the positions of the columns of numbers.
    """
    records = read_records(
        lines_of(path, layout.first_row_line - 1),
        layout.splitter,
        first_line=layout.first_row_line,
        multiline=multiline is not False,
    )
    rows = 0
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for record in records:
            if layout.is_comment_or_header(record):
                continue
            if '"' in record.text:
                if multiline is None and "\n" in record.text:
                    check_encloses_no_rows(record, layout, label, numeric)
                _check_quotes_closed(record, layout, label, used)
            check_field_count(record, layout, label)
            used_fields = [record.fields[index] for index in used]
            writer.writerow([record.line, *used_fields])
            rows += 1
    return rows


def check_field_count(record: Record, layout: Layout, label: str) -> None:
    """Raises an error if a row has too many or too few fields, or a value in a spare one."""
    found = len(record.fields)
    expected = layout.width
    if found == expected:
        if not layout.spare_fields:
            return
        expected -= layout.spare_fields
        spare_text = "".join(record.fields[expected:])
        if not spare_text.strip():
            return
    if found > expected:
        remedy = "Put values that contain the separator in quotes, and give every column a name."
    else:
        remedy = f"Check that the file is complete. {layout.remedy_for_note}"
    raise GiniError(
        f"Line {record.line} of {label} has {counted(found, 'field')} "
        f"where {expected:,} are expected.",
        remedy,
    )


def check_encloses_no_rows(
    record: Record, layout: Layout, label: str, numeric: Sequence[int]
) -> None:
    """Raises an error if the lines of a record could each be a row.

    Two stray quotes can enclose whole rows and still be valid CSV.
    """
    lines_like_rows = 0
    for line in record.text.split("\n"):
        if layout.splitter.is_blank(line):
            continue
        fields = layout.splitter.fields(line)
        if len(fields) != layout.width:
            return
        if layout.looks_like_row(fields, numeric):
            lines_like_rows += 1
    if lines_like_rows > 1 or len(record.fields) != layout.width:
        raise GiniError(
            f"A quote on line {record.line} of {label} encloses lines that look like rows.",
            f"Give {switch('--no-multiline')} if they are rows, or {switch('--multiline')} if "
            "they are one field.",
        )


def _check_quotes_closed(record: Record, layout: Layout, label: str, used: Sequence[int]) -> None:
    """Raises an error if a used field starts with a quote that is never closed."""
    if len(record.fields) != layout.width:
        return
    for index in used:
        field = record.fields[index].strip()
        # A field that was written as """a" also starts with a lone quote, and is in order.
        if field.startswith('"') and field.count('"') == 1 and '"""' not in record.text:
            raise GiniError(
                f"Line {record.line} of {label} has a quote that is never closed in column "
                f"{quoted(layout.names[index])}.",
                "Check that the file is complete, or remove it.",
            )


def write_single_spaced(path: Path, target: Path) -> None:
    """Copies a file that has no quotes, line for line, with one space for each run of blanks."""
    line = pl.col("line").str.replace_all("\t", " ", literal=True).str.strip_chars(" ")
    # A list of runs is faster than a regular expression. A run that is longer than any of them
    # leaves two spaces, which sends the file through rewrite().
    runs = [" " * length for length in range(_LONGEST_RUN_OF_SPACES, 1, -1)]
    single_spaced = line.str.replace_many(runs, [" "], leftmost=True)
    lines = pl.scan_lines(path, glob=False).select(single_spaced)
    lines.sink_csv(target, include_header=False, quote_style="never")
