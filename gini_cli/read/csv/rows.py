"""The slow path for a CSV file: Python splits and checks it row by row."""

import csv
import itertools
from collections.abc import Sequence

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.phrasing import flag, switch
from gini_cli.read.csv.layout import MOST_CLOSING_LINES, CsvFile, Record, lines_backwards
from gini_cli.read.table import ROW

_LONGEST_NOTE = 2000


def field_name(position: int) -> str:
    return f"field {position}"


def read_row_by_row(file: CsvFile, used: list[int], numeric: list[int]) -> tuple[pl.LazyFrame, int]:
    """Checks each row, and copies its line number and its `used` fields to a plain CSV file."""
    copy = file.request.workspace.new_file()
    rows = 0
    with copy.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        for row in file.rows():
            if "\n" in row.text and file.request.options.multiline is None:
                _check_encloses_no_rows(row, file, numeric)
            check_field_count(row, file)
            if '"' in row.text:
                _check_quotes_closed(row, file, used)
            writer.writerow([row.line, *(row.fields[at] for at in used)])
            rows += 1
    schema = {ROW: pl.get_index_type(), **{field_name(at): pl.String() for at in used}}
    return pl.scan_csv(copy, has_header=False, schema=schema, glob=False), rows


def check_field_count(row: Record, file: CsvFile) -> None:
    """Raises an error if a row has too many or too few fields, or a value in a spare one."""
    found, expected = len(row.fields), file.width
    if found == expected:
        expected -= file.spare_fields
        if found == expected or not "".join(row.fields[expected:]).strip():
            return
    if found > expected:
        remedy = "Put values that contain the separator in quotes, and give every column a name."
    else:
        remedy = f"Check that the file is complete. {_remedy_for_note(file)}"
    raise GiniError(
        f"Line {row.line} of {file.label} has {counted(found, 'field')} "
        f"where {expected:,} are expected.",
        remedy,
    )


def _check_encloses_no_rows(row: Record, file: CsvFile, numeric: Sequence[int]) -> None:
    """Raises an error if the lines of a record could each be a row.

    Two stray quotes can enclose whole rows and still be valid CSV.
    """
    lines_like_rows = 0
    for line in itertools.filterfalse(file.splitter.is_blank, row.text.split("\n")):
        fields = file.splitter.fields(line)
        if len(fields) != file.width:
            return
        lines_like_rows += file.looks_like_row(fields, numeric)
    if lines_like_rows > 1 or len(row.fields) != file.width:
        raise GiniError(
            f"A quote on line {row.line} of {file.label} encloses lines that look like rows.",
            f"Give {switch('--no-multiline')} if they are rows, or {switch('--multiline')} if "
            "they are one field.",
        )


def _check_quotes_closed(row: Record, file: CsvFile, used: Sequence[int]) -> None:
    """Raises an error if a used field starts with a quote that is never closed."""
    for position in used:
        field = row.fields[position].strip()
        # A field that was written as """a" also starts with a lone quote, and is in order.
        if field.startswith('"') and field.count('"') == 1 and '"""' not in row.text:
            raise GiniError(
                f"Line {row.line} of {file.label} has a quote that is never closed in column "
                f"{quoted(file.names[position])}.",
                "Check that the file is complete, or remove it.",
            )


def _remedy_for_note(file: CsvFile) -> str:
    """Returns the advice for a line with too few fields, in case the file ends in notes."""
    notes = 0
    for _, line in lines_backwards(file.path, MOST_CLOSING_LINES):
        if len(line) > _LONGEST_NOTE or len(file.splitter.fields(line)) >= file.width:
            break
        notes += 1
    if not notes or file.request.is_joined:  # --skip-footer is not for a joined file
        return "If the line is a note, delete it."
    lines = (file.request.options.skip_footer or 0) + notes
    return f"If the line is a closing note, give {flag('--skip-footer', lines)}."
