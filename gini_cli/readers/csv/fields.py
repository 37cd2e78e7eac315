"""Proving that every row has the header's number of fields, which Polars does not check."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.readers.csv.layout import Layout, lines_of
from gini_cli.readers.csv.records import PADDING, SPACES, Record, read_records
from gini_cli.readers.tables import ROW
from gini_cli.readers.text import total_labels

_WIDEST_FOR_REGEX = 1000
_MOST_BLANK_LINES = 1_000_000


@dataclass(frozen=True)
class Survey:
    """A file with one well-formed row to a line, which Polars can read in place."""

    lines: int  # from the first row on
    blank_lines: pl.Series  # with the comments and the repeated headers
    may_have_labels: bool  # of totals


def survey(path: Path, layout: Layout, label: str) -> Survey | None:
    """Counts the fields of every line in Polars. None if the file needs `rewrite` instead."""
    separator, first_line = layout.splitter.separator, layout.sample[0].line
    if separator == SPACES:
        return None
    has_quotes = _has_quotes(path, first_line)
    if has_quotes and layout.width > _WIDEST_FOR_REGEX:
        return None
    line, gap = pl.col("line"), f"\\x{ord(separator):02x}"
    if has_quotes:
        field = f'(?:[^{gap}"]*|"(?:[^"]|"")*")'
        fits = line.str.contains(f"^{field}(?:{gap}{field}){{{layout.width - 1}}}$")
    else:
        fits = line.str.count_matches(separator, literal=True) == layout.width - 1
    if layout.spare_fields:
        fits &= line.str.contains(f"(?:{gap} *){{{layout.spare_fields}}}$")
    is_empty = line.str.contains(f"^[{PADDING}{gap}]*$")
    is_header = line.str.strip_prefix("\ufeff") == layout.header_text
    blank = is_empty | is_header | (line.str.contains(layout.comment_pattern) & ~fits)

    lines = pl.scan_lines(path, glob=False, row_index_name=ROW, row_index_offset=1)
    lines = lines.filter(pl.col(ROW) >= first_line)
    counts = lines.select(
        pl.len(),
        suspects=(is_empty | line.str.ends_with(layout.header_text)).sum(),
        unfit=(~fits).sum(),
        labelled=total_labels.may_have_label(line).any(),
    )
    total, suspects, unfit, may_have_labels = counts.collect().row(0)
    skipped = lines.filter(blank) if suspects or unfit else lines.clear()
    numbers = skipped.select(ROW).head(_MOST_BLANK_LINES + 1).collect()
    if numbers.height > _MOST_BLANK_LINES:
        return None
    if unfit:
        odd = pl.when(blank).then(line.str.count_matches('"') % 2 == 1).otherwise(~fits)
        for number, text in lines.filter(odd).head(1).select(ROW, line).collect().iter_rows():
            if not has_quotes:
                _check_row(Record(number, text.split(separator), text), layout, label)
            return None
    return Survey(total, numbers.to_series(), may_have_labels)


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
                    _check_not_two_strays(record, layout, label, numeric)
                _check_quotes_closed(record, layout, label, used)
            _check_row(record, layout, label)
            writer.writerow([record.line, *(record.fields[index] for index in used)])
            rows += 1
    return rows


def _has_quotes(path: Path, first_line: int) -> bool:
    with path.open("rb") as file:
        for _ in range(first_line - 1):
            file.readline()
        return any(b'"' in block for block in iter(lambda: file.read(1 << 18), b""))


def _check_row(record: Record, layout: Layout, label: str) -> None:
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


def _check_not_two_strays(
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
