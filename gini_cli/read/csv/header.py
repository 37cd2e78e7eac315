"""Finding a file's header and separator in its first lines."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from gini_cli.columns.selection import Wanted
from gini_cli.errors import GiniError
from gini_cli.options import DataOptions
from gini_cli.read.csv.layout import Layout, fit_layout, is_number_like
from gini_cli.read.csv.records import SPACES, Record, Splitter, has_content, lines_of, read_records
from gini_cli.read.encoding import check_width
from gini_cli.read.table import Request

_SEPARATORS = (",", ";", "\t", "|", SPACES)  # in order of preference
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)  # Excel's way to name one
_QUOTED_FIELD = re.compile(r'"(?:[^"]++|"")*+"')

_MOST_SAMPLE_LINES = 1200
_FEWEST_SAMPLE_LINES = 4  # however long they are
_SAMPLE_BYTES = 2**20
_HUGE_LINE = _SAMPLE_BYTES // 8
_HUGE_FIELD = _SAMPLE_BYTES // 16

_MOST_TITLE_LINES = 200
_MOST_TITLE_LINES_WITHOUT_NAMES = 20  # above a header that has none of the wanted names
_ROWS_COMPARED = 20  # with the width of a possible header


class _HeaderScore(NamedTuple):
    """How likely a line is to be the header. Scores are compared field by field, in this order."""

    names_found: int  # of the wanted names
    agreement: float  # from 0 to 1: how well the widths of the next rows agree with its own
    is_not_comment: bool


class _HeaderCandidate(NamedTuple):
    """A line that is tried as the header, under one separator."""

    score: _HeaderScore
    splitter: Splitter
    header: Record
    first_rows: list[Record]
    later_rows: Iterator[Record]  # the rest of the sample, which is split only for the winner


def detect_layout(path: Path, label: str, request: Request) -> Layout | None:
    """Returns the file's layout, or None if the file is blank.

    The header is the line that, under some separator, has most of the wanted names. Between
    equals, the one whose width the following rows share wins.
    """
    wanted, options = request.wanted, request.options
    lines = first_lines(path, options.skip_rows or 0)
    if not lines:
        return None
    separators: Sequence[str] = _SEPARATORS
    declared = _SEPARATOR_LINE.fullmatch(lines[0])
    if declared:
        separators = [declared[1]]
        lines[0] = ""
    if options.separator_character:
        separators = [options.separator_character]

    best = _best_candidate(lines, separators, wanted, options)
    if best is None or not any(map(has_content, lines)):
        return None
    check_width(len(best.header.fields), label)
    if best.score.names_found < len(wanted):
        _check_has_header(lines, separators, label)
    layout = fit_layout(best.splitter, best.header, [*best.first_rows, *best.later_rows])
    if best.score.names_found and options.skip_rows is None:
        _check_titles(lines[: layout.header_line - 1], layout, request, label)
    return layout


def first_lines(path: Path, skip: int) -> list[str]:
    """Returns enough lines for a sample, after the first `skip`, without their line ends."""
    lines = []
    size = 0
    for line in lines_of(path, skip):
        size += len(line)
        if len(line) > _HUGE_LINE:
            # Under a wrong separator, a huge quoted field would fall into millions of fields.
            line = _QUOTED_FIELD.sub(_shorten_huge_field, line)
        lines.append(line.rstrip("\r\n"))
        if len(lines) >= _MOST_SAMPLE_LINES:
            break
        if len(lines) >= _FEWEST_SAMPLE_LINES and size > _SAMPLE_BYTES:
            break
    return lines


def _shorten_huge_field(match: re.Match[str]) -> str:
    field = match[0]
    if len(field) >= _HUGE_FIELD:
        return '"(long)"'
    return field


def _best_candidate(
    lines: list[str], separators: Sequence[str], wanted: Wanted, options: DataOptions
) -> _HeaderCandidate | None:
    """Returns the first of the candidates with the highest score."""
    perfect_score = _HeaderScore(len(wanted), agreement=1.0, is_not_comment=True)
    # Mostly the first line is the header. Trying it first spares a search of all the title lines
    # under each wrong separator. Spaces are left out, since they split a title into names too.
    for separator in separators:
        first = next(_candidates(lines, Splitter(separator), wanted, options), None)
        if separator != SPACES and first is not None and first.score == perfect_score:
            return first
    best = None
    for separator in separators:
        for candidate in _candidates(lines, Splitter(separator), wanted, options):
            if candidate.score == perfect_score:
                return candidate
            if best is None or candidate.score > best.score:
                best = candidate
    return best


def _candidates(
    lines: list[str], splitter: Splitter, wanted: Wanted, options: DataOptions
) -> Iterator[_HeaderCandidate]:
    """Yields each of the first lines as the header. After --skip-rows only the first can be."""
    most_lines = _MOST_TITLE_LINES if options.skip_rows is None else 1
    skipped = options.skip_rows or 0
    starts = (index for index, line in enumerate(lines) if not splitter.is_blank(line))
    for start in itertools.islice(starts, most_lines):
        records = read_records(
            lines[start:],
            splitter,
            first_line=skipped + start + 1,
            multiline=options.multiline is not False,
        )
        header = next(records)
        if splitter.separator == SPACES:
            if not options.separator and _is_tab_separated(header):
                return  # to take tabs for spaces would swallow the empty fields
            header, records = _without_numpy_hash(header, records)
        names_found = wanted.found_in(header.fields)
        if names_found or start < _MOST_TITLE_LINES_WITHOUT_NAMES:
            rows = list(itertools.islice(records, _ROWS_COMPARED))
            agreement = _agreement(header, rows, names_found)
            score = _HeaderScore(names_found, agreement, not header.text.startswith("#"))
            yield _HeaderCandidate(score, splitter, header, rows, records)


def _is_tab_separated(record: Record) -> bool:
    return len(record.fields) > 1 and record.fields == record.text.strip("\t").split("\t")


def _without_numpy_hash(header: Record, rows: Iterator[Record]) -> tuple[Record, Iterator[Record]]:
    """Drops the # that NumPy's savetxt puts before the header, unless it is a column's name."""
    if header.fields[0] != "#":
        return header, rows
    first_row = next(rows, None)
    if first_row is None:
        return header, rows
    if len(first_row.fields) == len(header.fields) - 1:
        header = header._replace(fields=header.fields[1:])
    return header, itertools.chain([first_row], rows)


def _agreement(header: Record, rows: list[Record], names_found: int) -> float:
    """Returns how well the rows' widths agree with the header's, from 0 to 1."""
    width = len(header.fields)
    fits = []
    for row in rows:
        if len(row.fields) == width:
            fits.append(1.0)
        elif len(row.fields) == width + 1:
            fits.append(0.9)  # it may have a row name or a trailing separator
    agreement = sum(fits) / len(rows) if rows else 0.5
    if names_found:
        return agreement

    # The choice now serves only to list the file's columns in an error, so it prefers words.
    words = [field for field in header.fields if field and not is_number_like(field)]
    if len(words) < 2:
        return 0.0
    return agreement * len(words) / width


def _check_has_header(lines: list[str], separators: Sequence[str], label: str) -> None:
    """Raises an error if the first line is data: half or more numbers, just where the next has.

    It is called only for a file in which some wanted name was not found.
    """
    first_lines = list(itertools.islice(filter(has_content, lines), 2))
    if len(first_lines) < 2:
        return
    for separator in separators:
        splitter = Splitter(separator)
        first = [is_number_like(field) for field in splitter.fields(first_lines[0])]
        second = [is_number_like(field) for field in splitter.fields(first_lines[1])]
        if first == second and len(first) > 1 and sum(first) >= len(first) / 2:
            raise GiniError(
                f"{label} has no header: its first line is data.",
                "Add a line of column names above it, and give the columns by those names.",
            )


def _check_titles(titles: list[str], layout: Layout, request: Request, label: str) -> None:
    """Raises an error if a line above the header looks like data, since it would be passed over."""
    if not layout.sample:
        return
    first_row = layout.sample[0].fields
    numeric = []
    for index in request.wanted.positions(layout.names):
        if index < len(first_row) and is_number_like(first_row[index]):
            numeric.append(index)
    if not numeric:
        return
    for number, title in enumerate(titles, 1):
        if layout.looks_like_row(layout.splitter.fields(title), numeric):
            raise GiniError(
                f"Line {number} of {label} looks like data, but the header is on line "
                f"{layout.header_line}.",
                request.remedy_for_rows_above(layout.header_line - 1),
            )
