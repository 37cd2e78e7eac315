"""A CSV file as a table. Every row must have the header's number of fields.

There are two paths. On the fast one, `survey.py` checks the file and Polars parses it in place. A
file that Polars would misread, for stray quotes or columns aligned by spaces, goes to `rows.py`.
"""

import functools
import itertools
import os
import re
import shutil
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

from gini_cli.errors import GiniError, quoted
from gini_cli.phrasing import flag, switch
from gini_cli.read.content import Content
from gini_cli.read.csv.layout import (
    MOST_CLOSING_LINES,
    CsvFile,
    detect_layout,
    lines_backwards,
    lines_of,
)
from gini_cli.read.csv.rows import field_name, read_row_by_row
from gini_cli.read.csv.survey import Survey, survey
from gini_cli.read.encoding import TextFile, as_utf8, is_plain_utf8
from gini_cli.read.table import ROW, ColumnRequest, Request, Scan, Table, collect, is_small
from gini_cli.runtime import machine
from gini_cli.values import total_labels
from gini_cli.values.numbers import (
    LARGEST_EXACT_INTEGER,
    MARK_NAMES,
    MOST_SAMPLED_COLUMNS,
    only_mark,
    sampled_marks,
)

# The decimal mark that mostly goes with a separator.
_USUAL_MARKS = {",": ".", ";": ","}
_IF_ROW_NAMES = (
    "The header is one name short, so the first field was taken as a row name, as R writes it. "
    "If that is wrong, add the missing name."
)
_LINE = pl.col("line")
_MEAN_LABEL = re.compile(r"(?:mean|average|mittelwert|durchschnitt|moyenne):?")


def read_csv(content: Content, request: Request) -> list[Table]:
    """Returns the file's one table, or none if the file is blank."""
    # The survey checks the encoding on its way. If that fails, the file is opened anew. It never
    # sees the lines that the user drops.
    may_defer = not (request.options.skip_rows or request.options.skip_footer)
    text = as_utf8(content, request, allows_bom=True, may_defer=may_defer)
    if text.is_checked:
        return _tables(text, content, request)

    @functools.cache
    def reopened() -> list[Table]:
        return _tables(as_utf8(content, request, allows_bom=True), content, request)

    def read(table: Table, columns: ColumnRequest) -> Scan:
        try:
            return table.read(columns)
        except UnicodeError:
            return reopened()[0].read(columns)

    try:
        tables = _tables(text, content, request)
    except UnicodeError:
        return reopened()
    return [replace(table, read=functools.partial(read, table)) for table in tables]


def _tables(text: TextFile, content: Content, request: Request) -> list[Table]:
    label, options, monitor = content.source.label, request.options, request.workspace.monitor
    monitor.detected(f"{label}: text in {text.encoding}")

    path = _without_last_lines(text.path, options.skip_footer or 0, request)
    file = detect_layout(path, label, request)
    total = None
    if file is not None and options.skip_footer != 0:  # 0 says that every line is data
        total = _closing_total(file)
    if total is not None:
        if not options.drop_totals:
            raise _closing_total_error(total, label, request)
        file = detect_layout(_without_last_lines(path, total.lines, request), label, request)
    if file is None:
        return []
    monitor.detected(f"{label}: {file.describe()}")

    def read(columns: ColumnRequest) -> Scan:
        found = replace(_scan(file, columns, text.is_checked), guessed_letters=text.guessed_letters)
        if total is None:
            return found
        return replace(found, totals_dropped=total.lines, dropped_total=total.fields)

    names, is_empty = tuple(file.names), not file.sampled_rows
    return [Table(source=content.source, label=label, names=names, is_empty=is_empty, read=read)]


def _scan(file: CsvFile, request: ColumnRequest, is_checked: bool) -> Scan:
    """Below here, a column goes by its position from 0."""
    positions = request.positions
    used = sorted(set(positions.values()))
    numeric = sorted({at for alias, at in positions.items() if alias in request.numeric})
    keys = {at for alias, at in positions.items() if alias not in request.numeric}
    floats = [at for at in numeric if at not in keys]  # a column in both roles must stay text

    mark = _certain_mark(file, floats)
    lines = survey(file, seek_points_in=numeric if mark == "," else [], is_plain_utf8=is_checked)
    if lines is None:
        if not is_checked and not is_plain_utf8(file.path):
            raise UnicodeError
        frame, rows = read_row_by_row(file, used, numeric)
    else:
        if lines.has_points:
            mark = None  # even under a decimal comma, Polars would read 1.000 as 1
        frame, rows = _read_in_place(file, lines, used, floats, mark)
    may_have_labels = lines is None or lines.may_have_labels
    return Scan(
        frame=frame.select(
            ROW, *(pl.col(field_name(at)).alias(alias) for alias, at in positions.items())
        ),
        rows=rows,
        text_sample=lambda: _sample(file, range(file.width)),
        total_labels=lambda: _labelled_rows(file) if may_have_labels else {},
        notices=file.notices,
        row_word="line",
        header_row=file.units_line or file.header.line,
        usual_mark=_USUAL_MARKS.get(file.separator),
        likely_misreading=_IF_ROW_NAMES if file.has_row_names else None,
        may_be_pivot=True,
    )


def _sample(file: CsvFile, positions: Sequence[int]) -> pl.DataFrame:
    """Returns some columns of the first rows, as text."""
    rows = [row.fields for row in file.rows(only_sample=True) if len(row.fields) == file.width]
    chosen = positions[:MOST_SAMPLED_COLUMNS]
    return pl.DataFrame(
        [pl.Series(field_name(at), [row[at] for row in rows], pl.String) for at in chosen]
    )


def _labelled_rows(file: CsvFile) -> dict[int, str]:
    """Returns the label of each line that has something like Total in a field, by line number."""
    lines = pl.scan_lines(file.path, glob=False, row_index_name=ROW, row_index_offset=1)
    candidates = lines.filter(
        pl.col(ROW) >= file.first_row_line, total_labels.may_have_label(_LINE)
    )
    found = candidates.select(ROW, _LINE).head(total_labels.MOST_ROWS + 1).collect()
    return total_labels.by_row((row, file.splitter.fields(line)) for row, line in found.iter_rows())


# The fast path


def _certain_mark(file: CsvFile, floats: list[int]) -> str | None:
    """Returns the decimal mark with which Polars may parse these columns, if one is certain."""
    if not floats:
        return None
    if file.request.options.decimal is not None:
        return file.request.options.decimal
    if file.separator != ",":
        return only_mark(sampled_marks(_sample(file, floats)))
    if file.has_quotes:  # only then can a field have a comma
        columns = _sample(file, range(file.width))
        with_commas = [column for column in columns if "," in "".join(column.to_list())]
        if "," in sampled_marks(pl.DataFrame(with_commas)):
            return None
    return "."


def _read_in_place(
    file: CsvFile, lines: Survey, used: list[int], floats: list[int], mark: str | None
) -> tuple[pl.LazyFrame, int]:
    """Returns the rows and their number. Given a mark, Polars tries to parse the `floats`."""
    records = lines.lines - lines.continued.len()
    frame = None if mark is None else _with_plain_numbers(file, used, floats, mark, records)
    if frame is None:
        frame = _polars_scan(file, used, floats=(), mark=".")
    first = file.first_row_line
    frame = frame.with_row_index(ROW, offset=first)
    if lines.continued.len():
        # A record moves down a line for each line break in the records above it.
        records_below = lines.continued - pl.int_range(lines.continued.len(), eager=True) + first
        records_below = records_below.cast(pl.get_index_type())
        line_numbers = pl.col(ROW).map_batches(
            lambda rows: rows + records_below.search_sorted(rows, side="right"),
            pl.get_index_type(),
            is_elementwise=True,
        )
        texts = pl.selectors.string().str.replace_all("\r\n", "\n", literal=True)
        frame = frame.with_columns(line_numbers, texts)
    if lines.skipped.len():
        frame = frame.filter(~pl.col(ROW).is_in((lines.skipped + first).implode()))
    return frame, records - lines.skipped.len()


def _polars_scan(
    file: CsvFile, used: list[int], floats: Collection[int], mark: str
) -> pl.LazyFrame:
    frame = pl.scan_csv(
        file.path,
        decimal_comma=mark == ",",
        has_header=False,
        separator=file.separator,
        skip_lines=file.first_row_line - 1,
        schema={
            field_name(at): pl.Float64 if at in floats else pl.String for at in range(file.width)
        },
        truncate_ragged_lines=True,  # only the skipped lines can still be ragged
        glob=False,
    )
    return frame.select(map(field_name, used))


def _with_plain_numbers(
    file: CsvFile, used: list[int], floats: list[int], mark: str, rows: int
) -> pl.LazyFrame | None:
    """Parses text and numbers in one go. Returns None if some value needs a closer look."""
    workspace = file.request.workspace
    try:
        frame = _polars_scan(file, used, floats, mark)
        frame = workspace.keep(frame, rows, streams=not is_small(rows))
    except pl.exceptions.ComputeError as error:
        if machine.is_shortage(error):
            raise
        return None
    if _may_be_rounded(frame, floats, rows):
        return None
    workspace.monitor.detected(f"{file.label}: plain numbers with a decimal {MARK_NAMES[mark]}")
    return frame


def _may_be_rounded(frame: pl.LazyFrame, floats: list[int], rows: int) -> bool:
    """A float rounds a long integer, which could make a tie of two different predictions."""
    magnitude = pl.col(map(field_name, floats)).abs()
    largest = collect(frame.select(magnitude.max()), rows).row(0)
    if not any(each and each >= LARGEST_EXACT_INTEGER for each in largest):
        return False
    is_long = (magnitude >= LARGEST_EXACT_INTEGER) & magnitude.is_finite()
    return any(collect(frame.select(is_long.any()), rows).row(0))


# The end of the file: lines that the user drops, and a total that must not pass as a row


class _ClosingTotal(NamedTuple):
    label: str
    lines: int  # from it to the end of the file, not counting blank ones
    fields: list[str]


def _closing_total(file: CsvFile) -> _ClosingTotal | None:
    """Returns the topmost closing row that has a plain label, such as Total, to itself.

    The closing rows are the totals, means and notes that follow the last ordinary row.
    """
    last_lines = lines_backwards(file.path, min(MOST_CLOSING_LINES, file.sampled_rows))
    total = None
    for count, (_, line) in enumerate(last_lines, 1):
        fields = [field.strip() for field in file.splitter.fields(line)]
        labels = [field for at, field in enumerate(fields) if _is_lone_label(field, at, file)]
        # Of two columns, one that is empty is more likely a missing value than the sign of a note.
        is_note = sum(map(bool, fields)) == 1 and file.width > 2
        if labels:
            total = _ClosingTotal(labels[0], count, fields)
        elif not is_note and not any(_MEAN_LABEL.fullmatch(field.casefold()) for field in fields):
            break
    return total


def _is_lone_label(text: str, position: int, file: CsvFile) -> bool:
    """Whether a text is a plain label that only one row has in the column at this position."""
    if len(text) >= total_labels.TOO_LONG or not total_labels.is_plain(text):
        return False
    lines = (line.rstrip("\r\n") for line in lines_of(file.path, file.header.line) if text in line)
    rows = map(file.splitter.fields, lines)
    with_label = (row for row in rows if position < len(row) and row[position].strip() == text)
    return len(list(itertools.islice(with_label, 2))) < 2


def _closing_total_error(total: _ClosingTotal, label: str, request: Request) -> GiniError:
    footer_lines = request.options.skip_footer or 0
    to_drop = switch("--drop-totals")
    if not request.is_joined:  # --skip-footer is not for a joined file
        to_drop += f" or {flag('--skip-footer', footer_lines + total.lines)}"
    to_keep = flag("--skip-footer", 0)
    if footer_lines or request.data_has_footer:
        to_keep = "change the label"
    return GiniError(
        f"A closing row of {label} is labelled {quoted(total.label)} and looks like a total.",
        f"Give {to_drop} to drop it, or {to_keep} to keep it.",
    )


def _without_last_lines(path: Path, lines: int, request: Request) -> Path:
    """Returns a file without its last few lines. Blank lines do not count."""
    if not lines:
        return path
    copy = shutil.copyfile(path, request.workspace.new_file())
    os.truncate(copy, min((start for start, _ in lines_backwards(path, lines)), default=0))
    return copy
