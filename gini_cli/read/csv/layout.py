"""The layout of a CSV file: its separator, its header, and how its lines fall into fields.

The rule is that the header is the line which, under some separator, has the names that the user
gave. A record is the text of one row: one line, or several if a quoted field has line breaks.
"""

import itertools
import mmap
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from gini_cli.columns.names import folded
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag
from gini_cli.read.encoding import LONGEST_LINE
from gini_cli.read.table import Request, check_width
from gini_cli.values import numbers

SPACES = " "  # as a separator, it stands for any run of spaces and tabs
PADDING = ' \t\r\n"\x1a\ufeff\u00a0'  # a line of only these and separators is blank
_SEPARATORS = (",", ";", "\t", "|", SPACES)  # in order of preference
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)  # Excel's way to name one
_SEPARATOR_NAMES = {"\t": "tab", SPACES: "spaces"}

MOST_CLOSING_LINES = 20  # totals and notes
_MOST_SAMPLE_LINES = 1200
_FEWEST_SAMPLE_LINES = 4  # however long they are
_SAMPLE_BYTES = 2**20
_HUGE_FIELD = 2**16
_MOST_TITLE_LINES = 200
_MOST_TITLE_LINES_WITHOUT_NAMES = 20  # above a header that has none of the wanted names
_ROWS_COMPARED = 20  # with the width of a possible header
_FEWEST_NUMBERED_ROWS = 3  # fewer rows may start with 1 and 2 by chance

_QUOTED = r'"((?:[^"]++|"")*+)"'
_BACKSLASH_QUOTED = r'"((?:[^"\\]++|\\.)*+)"'  # as R's write.table and Spark escape quotes
# Text after an opening quote that does not close it: each of its quotes is doubled or escaped.
_STILL_OPEN = re.compile(r'(?:[^"\\]++|""|\\"(?![,;|\t]|$)|\\)*+')
_CONTROL_CHARACTER = re.compile(r"[\x02-\x08\x0e-\x19]")  # Hive separates fields with \x01
# The name of a column that may well count the rows, or no name at all.
_IDENTIFIER = re.compile(r"^\W*$|^id|(id|no|nr|num|number|nummer|index|key|row|policy|loan)\W*$")
_NUMBER_LIKE = re.compile(r"\W*\d[\d\s.,'’]*(?:[eE][-+]?\d+)?\W*")
_WITH_THOUSANDS_COMMA = re.compile(r"\W*\d{1,3},\d{3}(\.\d*)?\W*")
_WITH_ANY_COMMA = re.compile(r"\W*\d+,\d+\W*")


class Record(NamedTuple):
    line: int  # where it starts, from 1
    fields: list[str]
    text: str


@dataclass(frozen=True)
class CsvFile:
    """A UTF-8 file with a known layout. It holds no rows, since there may be hundreds of files."""

    path: Path
    label: str
    request: Request
    splitter: "Splitter"
    header: Record
    names: list[str]  # one for each field; empty where a field has none
    has_row_names: bool  # the first field is R's row name, for which the header has no entry
    spare_fields: int  # trailing fields beyond the header, which must be empty
    first_row_line: int = 0  # 0 if there is no row
    sampled_rows: int = 0
    has_quotes: bool = False  # in those rows
    units_line: int | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def separator(self) -> str:
        return self.splitter.separator

    @property
    def comment_pattern(self) -> str:
        """Matches a line that starts with # and then has a space, another # or no separator.

        A row that is cut short, such as "#7,1", must not pass for a comment.
        """
        return rf"^ *#(?:[ #]|[^{self.splitter.escaped}]*$)"

    def rows(self, *, only_sample: bool = False) -> Iterator[Record]:
        skip = self.first_row_line - 1
        lines = _first_lines(self.path, skip) if only_sample else lines_of(self.path, skip)
        records = self.splitter.records(lines, self.first_row_line)
        return filter(self.is_row, records)

    def is_row(self, record: Record) -> bool:
        """Whether a record is neither a comment nor the header again, as in concatenated files."""
        if len(record.fields) != self.width and re.match(self.comment_pattern, record.text):
            return False
        return record.text.removeprefix("\ufeff") != self.header.text

    def looks_like_row(self, fields: Sequence[str], numeric: Sequence[int]) -> bool:
        """Whether these fields are as many as a row's, with numbers at the `numeric` positions."""
        return len(fields) == self.width and all(_is_number_like(fields[at]) for at in numeric)

    def describe(self) -> str:
        separator = _SEPARATOR_NAMES.get(self.separator, repr(self.separator))
        fields = counted(self.width, "field")
        row_names = ", row names first" if self.has_row_names else ""
        return f"separator {separator}, header on line {self.header.line}, {fields}{row_names}"


class _Candidate(NamedTuple):
    """A line that is tried as the header, under one separator."""

    #: The number of wanted names in it, how well the widths of the next rows agree with its own,
    #: and whether it is no comment. They are compared in this order.
    score: tuple[int, float, bool]
    splitter: "Splitter"
    header: Record
    rows: Iterator[Record]  # most of them are split only for the winner


def detect_layout(path: Path, label: str, request: Request) -> CsvFile | None:
    """Returns the file with its layout, or None if it is blank."""
    options = request.options
    lines = _first_lines(path, options.skip_rows or 0)
    separators: Sequence[str] = _SEPARATORS
    if lines and (declared := _SEPARATOR_LINE.fullmatch(lines[0])):
        separators = [declared[1]]
        lines[0] = ""
    if options.separator_character:
        separators = [options.separator_character]
    if not any(map(has_content, lines)):
        return None
    if '"' not in lines[0]:  # the search would take long on a line that is far too wide
        check_width(max(map(lines[0].count, ",;\t|")) + 1, label)

    splitters = [Splitter(each, multiline=options.multiline is not False) for each in separators]
    best = _best_candidate(lines, splitters, request)
    if best is None:
        return None
    (names_found, _, _), splitter, header, records = best
    check_width(len(header.fields), label)
    if not names_found and any(map(_CONTROL_CHARACTER.search, lines)):
        raise GiniError(
            f"{label} is a binary file of an unknown kind.",
            f"Export it as CSV or Parquet, or give {flag('--encoding')} if it is text.",
        )
    if names_found < len(request.wanted):
        _check_has_header(lines, splitters, label)

    sample = list(records)
    file = CsvFile(path, label, request, splitter, header, *_fit_names(header, sample, splitter))
    sample = list(filter(file.is_row, sample))
    if not sample:
        return file
    if names_found and options.skip_rows is None:
        _check_titles(lines[: header.line - 1], sample[0], file)

    notices = []
    unit = numbers.first_unit([row.fields for row in sample[: numbers.ROWS_COMPARED]])
    if unit is not None and len(sample[0].fields) == file.width:
        file = replace(file, units_line=sample.pop(0).line)
        text = f"In {label}, gini left out line {file.units_line} as units ({quoted(unit)})."
        notices.append(Notice(Code.ROWS_SKIPPED, text))
    notices += _on_row_names(file, sample)
    return replace(
        file,
        first_row_line=sample[0].line,
        sampled_rows=len(sample),
        has_quotes=any('"' in row.text for row in sample),
        notices=tuple(notices),
    )


def _first_lines(path: Path, skip: int) -> list[str]:
    """Returns enough lines for a sample, after the first `skip`, without their line ends."""
    lines = []
    size = 0
    for line in itertools.islice(lines_of(path, skip), _MOST_SAMPLE_LINES):
        size += len(line)
        if len(line) > 2 * _HUGE_FIELD:
            # Under a wrong separator, a huge quoted field would fall into millions of fields.
            line = re.sub(_QUOTED, _shorten_huge_field, line)
        lines.append(line.rstrip("\r\n"))
        if len(lines) >= _FEWEST_SAMPLE_LINES and size > _SAMPLE_BYTES:
            break
    return lines


def _shorten_huge_field(field: re.Match[str]) -> str:
    return field[0] if len(field[0]) < _HUGE_FIELD else '"(long)"'


def _best_candidate(
    lines: list[str], splitters: Sequence["Splitter"], request: Request
) -> _Candidate | None:
    """Returns the first of the candidates with the highest score."""
    perfect_score = (len(request.wanted), 1.0, True)
    # Mostly the first line is the header. Trying it first spares a search of all the title lines
    # under each wrong separator. Spaces are left out, since they split a title into names too.
    for splitter in splitters:
        first = next(_candidates(lines, splitter, request), None)
        if splitter.separator != SPACES and first is not None and first.score == perfect_score:
            return first
    best = None
    for splitter in splitters:
        for candidate in _candidates(lines, splitter, request):
            if candidate.score == perfect_score:
                return candidate
            if best is None or candidate.score > best.score:
                best = candidate
    return best


def _candidates(lines: list[str], splitter: "Splitter", request: Request) -> Iterator[_Candidate]:
    """Yields each of the first lines as the header. After --skip-rows only the first can be."""
    options = request.options
    starts = (index for index, line in enumerate(lines) if not splitter.is_blank(line))
    for start in itertools.islice(starts, _MOST_TITLE_LINES if options.skip_rows is None else 1):
        records = splitter.records(lines[start:], (options.skip_rows or 0) + start + 1)
        header = next(records)
        is_spaced = splitter.separator == SPACES
        if is_spaced and not options.separator and _is_tab_separated(header):
            return  # to take tabs for spaces would swallow the empty fields
        names_found = request.wanted.found_in(header.fields)
        if not names_found and start >= _MOST_TITLE_LINES_WITHOUT_NAMES:
            continue
        rows = list(itertools.islice(records, _ROWS_COMPARED))
        # NumPy's savetxt puts a # before the header. With a field below it, it is a column's name.
        has_no_field_below = rows and len(rows[0].fields) == len(header.fields) - 1
        if is_spaced and header.fields[0] == "#" and has_no_field_below:
            header = header._replace(fields=header.fields[1:])
        score = (names_found, _agreement(header, rows, names_found), header.text[0] != "#")
        yield _Candidate(score, splitter, header, itertools.chain(rows, records))


def _is_tab_separated(record: Record) -> bool:
    return len(record.fields) > 1 and record.fields == record.text.strip("\t").split("\t")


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
    words = [field for field in header.fields if field and not _is_number_like(field)]
    if len(words) < 2:
        return 0.0
    return agreement * len(words) / width


def _check_has_header(lines: list[str], splitters: Sequence["Splitter"], label: str) -> None:
    """Raises an error if the first line is data: half or more numbers, just where the next has."""
    first_lines = list(itertools.islice(filter(has_content, lines), 2))
    if len(first_lines) < 2:
        return
    is_one_column = all(len(each.fields(first_lines[0])) == 1 for each in splitters)
    for splitter in splitters:
        first, second = (list(map(_is_number_like, splitter.fields(each))) for each in first_lines)
        is_split = len(first) > 1 or is_one_column
        if first == second and is_split and sum(first) >= len(first) / 2:
            raise GiniError(
                f"{label} has no header: its first line is data.",
                "Add a line of column names above it, and give the columns by those names.",
            )


def _check_titles(titles: list[str], first_row: Record, file: CsvFile) -> None:
    """Raises an error if a line above the header looks like data, since it would be passed over."""
    used = file.request.wanted.positions(file.names)
    fields = first_row.fields
    numeric = [index for index in used if index < len(fields) and _is_number_like(fields[index])]
    for number, title in enumerate(titles, 1):
        if numeric and file.looks_like_row(file.splitter.fields(title), numeric):
            raise GiniError(
                f"Line {number} of {file.label} looks like data, but the header is on line "
                f"{file.header.line}.",
                file.request.remedy_for_rows_above(len(titles)),
            )


def _is_number_like(text: str) -> bool:
    """Whether a field has digits, and around them only marks and symbols. It is a loose test."""
    return _NUMBER_LIKE.fullmatch(text) is not None


# Rows that are wider than the header


def _fit_names(
    header: Record, sample: list[Record], splitter: "Splitter"
) -> tuple[list[str], bool, int]:
    """Fits the header to the width that most of the sampled rows have.

    It returns the names, whether the rows start with a row name, and the number of spare fields.
    """
    names = [field.strip() for field in header.fields]
    rows_by_width = Counter(len(record.fields) for record in sample)
    # The header's own width comes first, so that it wins a tie.
    width = max([len(names), *rows_by_width], key=lambda each: rows_by_width[each])
    extra = width - len(names)
    if extra < 0 and not any(names[width:]):
        return names[:width], False, 0  # only the header ends in separators
    if extra > 0:
        rows = [record for record in sample if len(record.fields) == width]
        filled = sum(bool("".join(row.fields[-extra:]).strip()) for row in rows)
        end_in_separators = filled < len(rows) / 2  # the filled ones are refused later
        if extra == 1 and _has_row_names(rows, splitter.separator, end_in_separators):
            return ["", *names], True, 0
        if end_in_separators:
            return names + [""] * extra, False, extra
    return names, False, 0


def _has_row_names(rows: list[Record], separator: str, end_in_separators: bool) -> bool:
    """Whether rows that are one field wider than the header start with a row name, as R's do.

    The extra field could also be empty and last, or the half of a number with a comma in it.
    """
    first_fields = [row.fields[0].strip() for row in rows]
    if not all(first_fields) or len(set(first_fields)) < len(first_fields):
        return False  # row names are distinct and never empty
    are_digits = all(field.isdigit() for field in first_fields)
    are_quoted_numbers = are_digits and all(row.text.startswith('"') for row in rows)
    if end_in_separators:
        # R quotes its row numbers, but no other numbers.
        unquoted_number = re.compile(f"{re.escape(separator)}-?[0-9]")
        return are_quoted_numbers and any(unquoted_number.search(row.text) for row in rows)
    if any(_is_number_like(field) and not field.isdigit() for field in first_fields):
        return False  # a number such as 0.5 is data
    if separator != "," or are_quoted_numbers:
        return True
    return not _has_split_numbers(rows)


def _has_split_numbers(rows: list[Record]) -> bool:
    """Whether the same two neighbouring fields of every row could be one number with a comma."""
    whole_number = _WITH_ANY_COMMA
    if any(re.search(r"\d\.\d", row.text) for row in rows):
        whole_number = _WITH_THOUSANDS_COMMA  # beside decimal points, no comma is a decimal one
    for index in range(len(rows[0].fields) - 1):
        pairs = (f"{row.fields[index]},{row.fields[index + 1]}" for row in rows)
        if all(map(whole_number.fullmatch, pairs)):
            return True
    return False


def _on_row_names(file: CsvFile, sample: list[Record]) -> Iterator[Notice]:
    """Warns if the first field was taken for a row name, or may be one."""
    if not file.has_row_names and file.spare_fields != 1:
        return
    # Where a header has lost a name, its first column is mostly an id, and is called so.
    first_name = file.names[1 if file.has_row_names else 0]
    counts_rows = all(row.fields[0].strip() == str(at) for at, row in enumerate(sample, 1))
    is_numbered_by_r = counts_rows and not _IDENTIFIER.search(folded(first_name))
    # R quotes its row names by default, so quoted ones leave no doubt.
    if file.has_row_names and not sample[0].text.startswith('"'):
        yield Notice(
            Code.ROW_NAMES,
            f"The header of {file.label} is one name short, so the first field of each row was "
            "taken as a row name, as R writes it. If that is wrong, add the missing name.",
            Effect.STRICT if is_numbered_by_r else Effect.STOP,
        )
    elif file.spare_fields and is_numbered_by_r and len(sample) >= _FEWEST_NUMBERED_ROWS:
        yield Notice(
            Code.ROW_NAMES,
            f"The rows of {file.label} end in a separator, and {quoted(first_name)} just counts "
            "them. If that field is a row name, as R writes it, every column was misread: write "
            "the file with row.names = FALSE.",
        )


# Splitting lines into fields


def has_content(line: str) -> bool:
    """Whether a line is more than padding and the common separators."""
    return bool(line.strip(PADDING + ",;|"))


def lines_of(path: Path, skip: int = 0) -> Iterator[str]:
    """Yields the lines of a UTF-8 file after the first `skip`, with their line ends."""
    with path.open(encoding="utf-8-sig", newline="\n") as file:
        yield from itertools.islice(file, skip, None)


def lines_backwards(path: Path, most: int) -> Iterator[tuple[int, str]]:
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


class Splitter:
    """Splits records at one separator. Unless `multiline`, each line is a record.

    The csv module would let a stray quote swallow the rows below it, and cannot take both ways to
    escape a quote.
    """

    def __init__(self, separator: str, *, multiline: bool) -> None:
        self.separator = separator
        #: The separator as a pattern for Python or Polars, valid inside brackets too.
        self.escaped = f"\\x{ord(separator):02x}"
        self._multiline = multiline
        self._blank_characters = PADDING + separator
        if separator == SPACES:
            gap = r"[ \t]+"
            padding = ""
            unquoted = r"[^ \t]*"
        else:
            gap = self.escaped
            padding = " *"
            unquoted = f"[^{gap}]*"
        field_end = rf"{padding}(?={gap}|\Z)"
        quoted = f"{padding}(?:{_QUOTED}{field_end}|{_BACKSLASH_QUOTED}{field_end})"
        # It matches a separator and the field after it, with a group for each way to write a field.
        self._field = re.compile(f"{gap}(?:{quoted}|({unquoted}))", re.DOTALL)

    def is_blank(self, text: str) -> bool:
        return not text.strip(self._blank_characters)

    def fields(self, text: str) -> list[str]:
        return self._split(text)[0]

    def _split(self, text: str) -> tuple[list[str], bool]:
        """Returns the fields, and whether a quote is left open. That quote stays in its field."""
        if self.separator == SPACES:
            text = text.strip(" \t")
            if text and '"' not in text:
                words = text.replace("\t", " ").split(" ")
                return list(filter(None, words)), False
        elif '"' not in text:
            return text.split(self.separator), False

        text = self.separator + text
        fields = []
        has_open_quote = False
        for match in self._field.finditer(text):
            quoted, backslash_quoted, unquoted = match.groups()
            if quoted is not None:
                fields.append(quoted.replace('""', '"'))
            elif backslash_quoted is not None:
                fields.append(backslash_quoted.replace('\\"', '"'))
            else:
                fields.append(unquoted)
                if not has_open_quote and unquoted.lstrip(" ").startswith('"'):
                    field_start = match.end() - len(unquoted)
                    after_quote = text.index('"', field_start) + 1
                    has_open_quote = _STILL_OPEN.fullmatch(text, after_quote) is not None
        return fields, has_open_quote

    def records(self, lines: Iterable[str], line_number: int = 1) -> Iterator[Record]:
        """Yields the records that are not blank. `line_number` is that of the first line."""
        unread = (line.rstrip("\r\n") for line in lines)
        read_ahead: deque[str] = deque()  # read in search of a closing quote, and not yet used
        while (text := read_ahead.popleft() if read_ahead else next(unread, None)) is not None:
            fields, has_open_quote = self._split(text)
            more_lines = 0
            if has_open_quote and self._multiline:
                more_lines = self._lines_to_close_quote(read_ahead, unread)
                text = "\n".join([text, *(read_ahead.popleft() for _ in range(more_lines))])
                fields = self.fields(text)
            if not self.is_blank(text):
                yield Record(line_number, fields, text)
            line_number += 1 + more_lines

    def _lines_to_close_quote(self, read_ahead: deque[str], unread: Iterator[str]) -> int:
        """Returns how many more lines a record takes, or 0 if its open quote is a stray one.

        Every line that it takes from `unread` is added to `read_ahead`.
        """
        size = 0
        for count, line in enumerate(itertools.chain(list(read_ahead), unread), 1):
            if count > len(read_ahead):
                read_ahead.append(line)
            size += len(line) + 1
            if size > LONGEST_LINE:
                break
            if '"' not in line or _STILL_OPEN.fullmatch(line):
                continue
            # With the start of a quoted field put before it, this line can be split by itself.
            fields, has_open_quote = self._split('"_' + line)
            if fields[0].startswith('"'):  # the line's first quote does not end a field
                break
            if not has_open_quote:
                return count
        return 0
