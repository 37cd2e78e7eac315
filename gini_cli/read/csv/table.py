"""A CSV file as a table. Every row must have the header's number of fields.

Polars does not check that, so there are two paths. The fast one counts each line's fields in
Polars, which then parses the file in place. A file that it would misread, for stray quotes, quoted
line breaks or columns aligned by spaces, is split row by row in Python.
"""

import csv
import itertools
import mmap
import os
import re
import shutil
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.phrasing import flag, switch
from gini_cli.read.content import Content
from gini_cli.read.csv.layout import (
    PADDING,
    SPACES,
    CsvFile,
    Record,
    detect_layout,
    has_content,
    lines_of,
)
from gini_cli.read.encoding import as_utf8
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
_WIDEST_FOR_REGEX = 1000  # in fields
_MOST_SKIPPED_LINES = 1_000_000
_BLOCK_BYTES = 2**18
_LARGEST_SMALL_FILE = 2**18  # in bytes
_LINE = pl.col("line")
_MOST_CLOSING_LINES = 20
_LONGEST_NOTE = 2000
_MEAN_LABEL = re.compile(r"(?:mean|average|mittelwert|durchschnitt|moyenne):?")


def read_csv(content: Content, request: Request) -> list[Table]:
    """Returns the file's one table, or none if the file is blank."""
    label, options, monitor = content.source.label, request.options, request.workspace.monitor
    text = as_utf8(content, request, allows_bom=True)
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
        found = replace(_scan(file, columns), guessed_letters=text.guessed_letters)
        if total is None:
            return found
        return replace(found, totals_dropped=total.lines, dropped_total=total.fields)

    names, is_empty = tuple(file.names), not file.sampled_rows
    return [Table(source=content.source, label=label, names=names, is_empty=is_empty, read=read)]


def _scan(file: CsvFile, request: ColumnRequest) -> Scan:
    """Below here, a column goes by its position from 0."""
    positions = request.positions
    used = sorted(set(positions.values()))
    numeric = sorted({at for alias, at in positions.items() if alias in request.numeric})
    keys = {at for alias, at in positions.items() if alias not in request.numeric}
    floats = [at for at in numeric if at not in keys]  # a column in both roles must stay text

    is_quoted = _has_quotes(file)
    mark = _certain_mark(file, floats, is_quoted)
    lines = _check_lines(file, is_quoted, seek_points_in=numeric if mark == "," else [])
    if lines is None:
        frame, rows = _read_row_by_row(file, used, numeric)
    else:
        if lines.has_points:
            mark = None  # even under a decimal comma, Polars would read 1.000 as 1
        frame, rows = _read_in_place(file, lines, used, floats, mark)
    may_have_labels = lines is None or lines.may_have_labels
    return Scan(
        frame=frame.select(
            ROW, *(pl.col(_name(at)).alias(alias) for alias, at in positions.items())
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


def _name(position: int) -> str:
    return f"field {position}"


def _sample(file: CsvFile, positions: Sequence[int]) -> pl.DataFrame:
    """Returns some columns of the first rows, as text."""
    rows = [row.fields for row in file.rows(only_sample=True) if len(row.fields) == file.width]
    chosen = positions[:MOST_SAMPLED_COLUMNS]
    return pl.DataFrame(
        [pl.Series(_name(at), [row[at] for row in rows], pl.String) for at in chosen]
    )


def _labelled_rows(file: CsvFile) -> dict[int, str]:
    """Returns the label of each line that has something like Total in a field, by line number."""
    candidates = _lines(file).filter(total_labels.may_have_label(_LINE))
    found = candidates.select(ROW, _LINE).head(total_labels.MOST_ROWS + 1).collect()
    return total_labels.by_row((row, file.splitter.fields(line)) for row, line in found.iter_rows())


# The fast path


class _WellFormedLines(NamedTuple):
    """The lines from the first row on, of which each fits the header or is skipped."""

    length: int
    skipped: pl.Series  # the numbers of the blank lines, comments and repeated headers
    may_have_labels: bool  # of totals
    has_points: bool  # in the columns that were searched for one


def _lines(file: CsvFile) -> pl.LazyFrame:
    """Returns ROW and "line", from the first row on."""
    first = file.first_row_line
    if not _is_small_file(file):
        lines = pl.scan_lines(file.path, glob=False, row_index_name=ROW, row_index_offset=1)
        return lines.filter(pl.col(ROW) >= first)
    # Polars takes longer just to start on a file.
    texts = file.path.read_text("utf-8").removesuffix("\n").split("\n")[first - 1 :]
    return pl.LazyFrame({"line": texts}, {"line": pl.String}).with_row_index(ROW, offset=first)


def _has_quotes(file: CsvFile) -> bool:
    """Whether there is a quote in the first row or after it."""
    with file.path.open("rb") as stream:
        for _ in range(file.first_row_line - 1):
            stream.readline()
        return any(b'"' in block for block in iter(lambda: stream.read(_BLOCK_BYTES), b""))


def _certain_mark(file: CsvFile, floats: list[int], is_quoted: bool) -> str | None:
    """Returns the decimal mark with which Polars may parse these columns, if one is certain."""
    if not floats:
        return None
    if file.request.options.decimal is not None:
        return file.request.options.decimal
    if file.separator != ",":
        return only_mark(sampled_marks(_sample(file, floats)))
    if is_quoted:  # only then can a field have a comma
        columns = _sample(file, range(file.width))
        with_commas = [column for column in columns if "," in "".join(column.to_list())]
        if "," in sampled_marks(pl.DataFrame(with_commas)):
            return None
    return "."


def _check_lines(
    file: CsvFile, is_quoted: bool, *, seek_points_in: Sequence[int]
) -> _WellFormedLines | None:
    """Counts the fields of every line in one pass. Returns None if Polars would misread one."""
    separator = file.splitter.escaped
    # Polars takes each space for a separator, so no more than one may stand between fields.
    field = r'[^ \t"]+' if file.separator == SPACES else f'[^{separator}"\\n]*'
    if is_quoted:
        field = f'(?:{field}|"(?:[^"]|"")*")'
    if not is_quoted and file.separator != SPACES:
        fits = _LINE.str.count_matches(file.separator, literal=True) == file.width - 1
    elif file.width <= _WIDEST_FOR_REGEX:
        fits = _LINE.str.contains(f"^{field}(?:{separator}{field}){{{file.width - 1}}}$")
    else:
        return None
    if file.spare_fields:
        fits &= _LINE.str.contains(f"(?:{separator} *){{{file.spare_fields}}}$")

    has_point = pl.lit(False)
    if seek_points_in:
        fields_before = "|".join(f"(?:{field}{separator}){{{at}}}" for at in seek_points_in)
        # The slow pattern sees only the lines that have a point somewhere.
        line_with_point = pl.when(_LINE.str.contains(".", literal=True)).then(_LINE)
        has_point = line_with_point.str.contains(f"^(?:{fields_before})[^{separator}]*\\.")

    is_blank = _LINE.str.contains(f"^[{PADDING}{separator}]*$")
    lines = _lines(file)
    summary = lines.select(
        length=pl.len(),
        has_odd_line=(~fits | is_blank | _LINE.str.ends_with(file.header.text)).any(),
        may_have_labels=total_labels.may_have_label(_LINE).any(),
        has_points=has_point.any(),
    )
    engine: Literal["in-memory", "auto"] = "in-memory" if _is_small_file(file) else "auto"
    length, has_odd_line, may_have_labels, has_points = summary.collect(engine=engine).row(0)

    skipped = pl.Series(ROW, dtype=pl.get_index_type())
    if has_odd_line:
        is_header = _LINE.str.strip_prefix("\ufeff") == file.header.text
        is_skipped = is_blank | is_header | (_LINE.str.contains(file.comment_pattern) & ~fits)
        # Even in a comment, Polars takes an unpaired quote for the start of a field.
        has_unpaired_quote = _LINE.str.count_matches('"') % 2 == 1
        is_malformed = pl.when(is_skipped).then(has_unpaired_quote).otherwise(~fits)
        malformed = lines.filter(is_malformed).head(1).select(ROW, _LINE).collect()
        for number, text in malformed.iter_rows():
            record = Record(number, file.splitter.fields(text), text)
            if not is_quoted and file.is_row(record):  # it need not wait for the slow path
                _check_field_count(record, file)
            return None
        skipped = lines.filter(is_skipped).select(ROW).head(_MOST_SKIPPED_LINES + 1).collect()[ROW]
        if skipped.len() > _MOST_SKIPPED_LINES:
            return None
    return _WellFormedLines(length, skipped, may_have_labels, has_points)


def _is_small_file(file: CsvFile) -> bool:
    return file.path.stat().st_size <= _LARGEST_SMALL_FILE


def _read_in_place(
    file: CsvFile, lines: _WellFormedLines, used: list[int], floats: list[int], mark: str | None
) -> tuple[pl.LazyFrame, int]:
    """Returns the rows and their number. Given a mark, Polars tries to parse the `floats`."""
    frame = None if mark is None else _with_plain_numbers(file, used, floats, mark, lines.length)
    if frame is None:
        frame = _polars_scan(file, used, floats=(), mark=".")
    frame = frame.with_row_index(ROW, offset=file.first_row_line)
    if lines.skipped.len():
        frame = frame.filter(~pl.col(ROW).is_in(lines.skipped.implode()))
    return frame, lines.length - lines.skipped.len()


def _polars_scan(
    file: CsvFile, used: list[int], floats: Collection[int], mark: str
) -> pl.LazyFrame:
    frame = pl.scan_csv(
        file.path,
        decimal_comma=mark == ",",
        has_header=False,
        separator=file.separator,
        skip_lines=file.first_row_line - 1,
        schema={_name(at): pl.Float64 if at in floats else pl.String for at in range(file.width)},
        truncate_ragged_lines=True,  # only the skipped lines can still be ragged
        glob=False,
    )
    return frame.select(map(_name, used))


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
    magnitude = pl.col(map(_name, floats)).abs()
    largest = collect(frame.select(magnitude.max()), rows).row(0)
    if not any(each and each >= LARGEST_EXACT_INTEGER for each in largest):
        return False
    is_long = (magnitude >= LARGEST_EXACT_INTEGER) & magnitude.is_finite()
    return any(collect(frame.select(is_long.any()), rows).row(0))


# The row-by-row path


def _read_row_by_row(
    file: CsvFile, used: list[int], numeric: list[int]
) -> tuple[pl.LazyFrame, int]:
    """Checks each row, and copies its line number and its `used` fields to a plain CSV file."""
    copy = file.request.workspace.new_file()
    rows = 0
    with copy.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        for row in file.rows():
            if "\n" in row.text and file.request.options.multiline is None:
                _check_encloses_no_rows(row, file, numeric)
            _check_field_count(row, file)
            if '"' in row.text:
                _check_quotes_closed(row, file, used)
            writer.writerow([row.line, *(row.fields[at] for at in used)])
            rows += 1
    schema = {ROW: pl.get_index_type(), **{_name(at): pl.String() for at in used}}
    return pl.scan_csv(copy, has_header=False, schema=schema, glob=False), rows


def _check_field_count(row: Record, file: CsvFile) -> None:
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


# The end of the file: lines that the user drops, and a total that must not pass as a row


class _ClosingTotal(NamedTuple):
    label: str
    lines: int  # from it to the end of the file, not counting blank ones
    fields: list[str]


def _closing_total(file: CsvFile) -> _ClosingTotal | None:
    """Returns the topmost closing row that has a plain label, such as Total, to itself.

    The closing rows are the totals, means and notes that follow the last ordinary row.
    """
    last_lines = _lines_backwards(file.path, min(_MOST_CLOSING_LINES, file.sampled_rows))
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


def _remedy_for_note(file: CsvFile) -> str:
    """Returns the advice for a line with too few fields, in case the file ends in notes."""
    notes = 0
    for _, line in _lines_backwards(file.path, _MOST_CLOSING_LINES):
        if len(line) > _LONGEST_NOTE or len(file.splitter.fields(line)) >= file.width:
            break
        notes += 1
    if not notes or file.request.is_joined:  # --skip-footer is not for a joined file
        return "If the line is a note, delete it."
    lines = (file.request.options.skip_footer or 0) + notes
    return f"If the line is a closing note, give {flag('--skip-footer', lines)}."


def _without_last_lines(path: Path, lines: int, request: Request) -> Path:
    """Returns a file without its last few lines. Blank lines do not count."""
    if not lines:
        return path
    copy = shutil.copyfile(path, request.workspace.new_file())
    os.truncate(copy, min((start for start, _ in _lines_backwards(path, lines)), default=0))
    return copy


def _lines_backwards(path: Path, most: int) -> Iterator[tuple[int, str]]:
    """Yields the last lines that are not blank, last first, each after the offset of its start."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        end = len(data)
        while end > 0 and most > 0:
            start = data.rfind(b"\n", 0, end) + 1
            line = data[start:end].decode().rstrip("\r")
            if has_content(line):
                yield start, line
                most -= 1
            end = start - 1
