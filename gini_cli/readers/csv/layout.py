"""Working out a file's separator, header and shape from its first lines."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from gini_cli.columns import names
from gini_cli.columns.wanted import Wanted
from gini_cli.errors import GiniError, counted
from gini_cli.options import DataOptions
from gini_cli.readers.csv.records import SPACES, Record, Splitter, has_content, read_records
from gini_cli.readers.text.encoding import check_width

_SEPARATORS = (",", ";", "\t", "|", SPACES)  # in order of preference
_SAMPLE_LINES = 1200
_SAMPLE_BYTES = 2**20
_MOST_TITLE_LINES = 200
_ROWS_TO_AGREE = 20
_IDENTIFIER = re.compile(r"^\W*$|^id|(id|no|nr|num|number|nummer|index|key|row|policy|loan)\W*$")
_HUGE_FIELD = re.compile(r'"(?:[^"]++|"")*+"')
_NUMBER_LIKE = re.compile(r"\W*\d[\d\s.,'’]*(?:[eE][-+]?\d+)?\W*")


@dataclass(frozen=True)
class Layout:
    splitter: Splitter
    header_line: int
    header_text: str
    names: list[str]  # one for each field; empty where a field has none
    row_names: bool  # the first field is R's row name, for which the header has no entry
    spare_fields: int  # trailing fields beyond the header, which must be empty
    sample: list[Record]

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def may_have_row_names(self) -> bool:
        """Whether the spare field could as well be an empty last column after R's row numbers."""
        counts = all(row.fields[0] == str(number) for number, row in enumerate(self.sample, 1))
        is_identifier = _IDENTIFIER.search(names.folded(self.names[0]))
        return self.spare_fields == 1 and counts and len(self.sample) > 2 and not is_identifier

    @property
    def comment_pattern(self) -> str:
        """A row cut short may start with # too, but then has no space after it and a separator."""
        return rf"^ *#(?:[ #]|[^\x{ord(self.splitter.separator):02x}]*$)"

    def is_aside(self, record: Record) -> bool:
        """A comment, or the header again, as where files were joined end to end."""
        is_comment = len(record.fields) != self.width and re.match(
            self.comment_pattern, record.text
        )
        return bool(is_comment) or record.text.removeprefix("\ufeff") == self.header_text

    def looks_like_row(self, fields: Sequence[str], numeric: Sequence[int]) -> bool:
        return len(fields) == self.width and all(_is_number_like(fields[i]) for i in numeric)

    def describe(self) -> str:
        separator = {"\t": "tab", SPACES: "spaces"}.get(self.splitter.separator)
        return (
            f"separator {separator or repr(self.splitter.separator)}, "
            f"header on line {self.header_line}, {counted(self.width, 'field')}"
            + (", row names first" if self.row_names else "")
        )


def lines_of(path: Path, skip: int = 0) -> Iterator[str]:
    with path.open(encoding="utf-8-sig", newline="\n") as file:
        yield from itertools.islice(file, skip, None)


def detect_layout(path: Path, label: str, wanted: Wanted, options: DataOptions) -> Layout | None:
    """The layout, or None if the file is blank.

    The header is the line that, under some separator, has most of the wanted names. Between
    equals, the one whose width the following rows share wins.
    """
    skipped = options.skip_rows or 0
    lines = _first_lines(path, skipped)
    separators = [options.separator_character] if options.separator else list(_SEPARATORS)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)):
        separators = [options.separator_character or declared[1]]
        lines[0] = ""

    candidates = []
    splitters = map(Splitter, filter(None, separators))
    for candidate in (c for each in splitters for c in _candidates(lines, each, wanted, options)):
        candidates.append(candidate)
        if candidate.merit == (len(wanted), 1.0, True):  # it cannot be bettered
            break
    if not candidates or not any(map(has_content, lines)):
        return None
    best = max(candidates, key=lambda candidate: candidate.merit)
    check_width(len(best.header.fields), label)
    if best.merit.names_found < len(wanted):
        _check_has_header(lines, separators, label)
    layout = _shape(best.splitter, best.header, [*best.first_rows, *best.later_rows])
    if best.merit.names_found and options.skip_rows is None:
        _check_titles(lines[: layout.header_line - 1], layout, wanted, label)
    return layout


class _Merit(NamedTuple):
    names_found: int
    agreement: float
    is_not_comment: bool


class _Candidate(NamedTuple):
    merit: _Merit
    splitter: Splitter
    header: Record
    first_rows: list[Record]
    later_rows: Iterator[Record]


def _candidates(
    lines: list[str], splitter: Splitter, wanted: Wanted, options: DataOptions
) -> Iterator[_Candidate]:
    """Each of the first lines as the header."""
    starts = (index for index, line in enumerate(lines) if not splitter.is_blank(line))
    for start in itertools.islice(starts, _MOST_TITLE_LINES if options.skip_rows is None else 1):
        records = read_records(
            lines[start:],
            splitter,
            first_line=(options.skip_rows or 0) + start + 1,
            multiline=options.multiline is not False,
        )
        header = next(records)
        is_tabbed = header.fields[1:] and header.fields == header.text.strip("\t").split("\t")
        if is_tabbed and splitter.separator == SPACES and not options.separator:
            return  # to take tabs for spaces would swallow the empty fields
        if splitter.separator == SPACES and header.fields[0] == "#":  # as NumPy's savetxt writes it
            first = next(records, None)
            records = itertools.chain([first] if first else [], records)
            if first and len(first.fields) == len(header.fields) - 1:
                header = header._replace(fields=header.fields[1:])
        found = wanted.found_in(header.fields)
        if found or start < _ROWS_TO_AGREE:
            rows = list(itertools.islice(records, _ROWS_TO_AGREE))
            merit = _Merit(found, _agreement(header, rows, found), header.text[0] != "#")
            yield _Candidate(merit, splitter, header, rows, records)


def _first_lines(path: Path, skip: int) -> list[str]:
    lines, size = [], 0
    for line in lines_of(path, skip):
        # Under a wrong separator, a huge quoted field would fall into millions of fields.
        short = _HUGE_FIELD.sub(_shortened, line) if len(line) > _SAMPLE_BYTES // 8 else line
        lines.append(short.rstrip("\r\n"))
        size += len(line)
        if (len(lines) > 3 and size > _SAMPLE_BYTES) or len(lines) >= _SAMPLE_LINES:
            break
    return lines


def _shortened(quoted: re.Match[str]) -> str:
    return quoted[0] if len(quoted[0]) < _SAMPLE_BYTES // 16 else '"(long)"'


def _check_has_header(lines: list[str], separators: Sequence[str | None], label: str) -> None:
    """Only for a file in which some name was not found: a first line like the next is a row."""
    first_lines = list(itertools.islice(filter(has_content, lines), 2))
    for splitter in map(Splitter, filter(None, separators)):
        kinds = [list(map(_is_number_like, splitter.split(line)[0])) for line in first_lines]
        if (
            kinds[0] == kinds[-1]
            and kinds[0][1:]
            and 2 * sum(kinds[0]) >= len(kinds[0])
            and kinds[1:]
        ):
            raise GiniError(
                f"{label} has no header: its first line is data. Add a line of column names above "
                "it, and give the columns by those names."
            )


def _agreement(header: Record, rows: list[Record], names_found: int) -> float:
    # A row one field wider may have a row name or a trailing separator.
    width = len(header.fields)
    fits = [{0: 1.0, 1: 0.9}.get(len(row.fields) - width, 0.0) for row in rows]
    agreement = sum(fits) / len(fits) if fits else 0.5
    if names_found:
        return agreement
    # The choice now serves only to list the file's columns in an error.
    words = sum(bool(field) and not _is_number_like(field) for field in header.fields)
    return agreement * words / width if words > 1 else 0.0


def _shape(splitter: Splitter, header: Record, sample: list[Record]) -> Layout:
    """Reconciles the header's width with that of the rows."""
    fields = [field.strip() for field in header.fields]
    widths = Counter(len(record.fields) for record in sample)
    width = max([len(fields), *widths], key=widths.__getitem__)
    rows = [record for record in sample if len(record.fields) == width]
    extra = width - len(fields)
    row_names, spare = False, 0
    if extra < 0 and not any(fields[width:]):
        fields = fields[:width]
    elif extra > 0:
        filled = sum(bool("".join(row.fields[len(fields) :]).strip()) for row in rows)
        trailing = filled < len(rows) / 2  # the others are shifted, and are refused later
        if extra == 1 and _has_row_names(rows, splitter.separator, trailing):
            fields, row_names = ["", *fields], True
        elif trailing:
            fields, spare = fields + [""] * extra, extra
    layout = Layout(splitter, header.line, header.text, fields, row_names, spare, sample)
    return replace(layout, sample=[record for record in sample if not layout.is_aside(record)])


def _has_row_names(rows: list[Record], separator: str, trailing: bool) -> bool:
    """Whether the extra field is a row name, and not the half of a number with a comma in it."""
    firsts = [row.fields[0].strip() for row in rows]
    if not all(firsts) or len(set(firsts)) < len(firsts):
        return False
    in_quotes = all(row.text.startswith('"') for row in rows)
    if trailing:  # R quotes its row numbers, but no other numbers
        bare_numbers = any(re.search(f"{re.escape(separator)}-?[0-9]", row.text) for row in rows)
        return in_quotes and bare_numbers and all(first.isdigit() for first in firsts)
    if any(_is_number_like(first) and not first.isdigit() for first in firsts):
        return False
    if separator != "," or (in_quotes and all(first.isdigit() for first in firsts)):
        return True
    has_points = any(re.search(r"\d\.\d", row.text) for row in rows)
    halves = re.compile(r"\W*\d{1,3},\d{3}(\.\d*)?\W*" if has_points else r"\W*\d+,\d+\W*")
    return not any(
        all(halves.fullmatch(",".join(row.fields[index : index + 2])) for row in rows)
        for index in range(len(rows[0].fields) - 1)
    )


def _check_titles(titles: list[str], layout: Layout, wanted: Wanted, label: str) -> None:
    """Lines above the header are passed over, so none of them may be data."""
    used = wanted.positions(layout.names)
    first_row = layout.sample[0].fields if layout.sample else []
    numeric = [i for i in used if i < len(first_row) and _is_number_like(first_row[i])]
    for number, title in enumerate(titles, 1):
        if numeric and layout.looks_like_row(layout.splitter.split(title)[0], numeric):
            raise GiniError(
                f"Line {number} of {label} looks like data, but the header is on line "
                f"{layout.header_line}. Move the header to the top, or give "
                f"--skip-rows {layout.header_line - 1} to leave out the lines above it."
            )


def _is_number_like(text: str) -> bool:
    return _NUMBER_LIKE.fullmatch(text) is not None
