"""One pass over a CSV file's bytes, which tells whether Polars would read its rows correctly.

Polars does not count the fields of a row, and a stray quote misleads it. Most blocks of a file can
be checked as a whole, by their outline. Only one with an odd line in it is split into lines.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import BinaryIO, NamedTuple

import polars as pl

from gini_cli.read.csv.layout import PADDING, SPACES, CsvFile
from gini_cli.read.csv.rows import check_field_count
from gini_cli.read.encoding import LONGEST_LINE, check_plain_utf8
from gini_cli.values import total_labels

_BLOCK_BYTES = 2**20
_LONGEST_FIELD = 2**20  # in bytes, if it has line breaks
_WIDEST_FOR_REGEX = 1000  # in fields
_ROOM_PER_ODD_LINE = 100  # in bytes, of which their numbers may take a small share
_NO_LINES = pl.Series(dtype=pl.get_index_type())
_LINE = pl.col("line")


class Survey(NamedTuple):
    """What is known of some lines. They count from 0."""

    lines: int
    skipped: pl.Series  # the blank lines, comments and repeated headers
    continued: pl.Series  # the lines that start inside a quoted field
    may_have_labels: bool  # of totals
    has_points: bool  # in the columns that were searched for one


class _Block:
    """Whole lines, as one text and as numbers, both of which Polars searches at great speed."""

    def __init__(self, data: bytes, separator: str) -> None:
        self.data = data
        self._separator = separator
        self._binary = pl.Series([data], dtype=pl.Binary)
        self.codes: pl.Series = self._binary.cast(pl.List(pl.UInt8))[0]
        self._is_line_end = self.codes == ord("\n")
        self.lines = int(self._is_line_end.sum())
        self._is_quote = self.codes == ord('"') if b'"' in data else None
        self.quotes = 0 if self._is_quote is None else int(self._is_quote.sum())

    @cached_property
    def text(self) -> pl.Series:
        return self._binary.cast(pl.String)

    @cached_property
    def outline(self) -> pl.Series:
        """The same lines and fields, with the same faults, in about a tenth of the bytes."""
        return self.reduced_to(self._separator)

    def has_line_start_in(self, choices: bytes) -> bool:
        """Whether any line starts with one of these bytes."""
        starts = self.data[:1] + _as_binary(self.codes[1:].filter(self._is_line_end[:-1]))[0]
        return len(starts.translate(None, choices)) < len(starts)

    def reduced_to(self, *marks: str) -> pl.Series:
        """Returns only the line ends, these marks, and the quotes with their neighbours."""
        is_kept = self._is_line_end
        for mark in marks:
            is_kept = is_kept | (self.codes == ord(mark))
        if (is_quote := self._is_quote) is not None:
            before, after = (is_quote.shift(step, fill_value=False) for step in (-1, 1))
            is_kept = is_kept | is_quote | before | after
        kept = self.codes.filter(is_kept)
        if self.quotes and not self.data.isascii():  # a neighbour may be part of a character
            kept = kept.clip(upper_bound=127)
        return _as_binary(kept).cast(pl.String)


def _as_binary(codes: pl.Series) -> pl.Series:
    return pl.Series([codes]).cast(pl.Binary)


def survey(file: CsvFile, seek_points_in: Sequence[int], *, is_plain_utf8: bool) -> Survey | None:
    """Surveys the lines from the first row on. Returns None if they must be read row by row.

    Unless the file `is_plain_utf8` for certain, it raises UnicodeError where it is not.
    """
    lines, skipped, continued = 0, [_NO_LINES], [_NO_LINES]
    may_have_labels = has_points = False
    spare_room = file.request.workspace.room
    for block in _blocks(file, is_plain_utf8):
        found = _survey_block(block, file, seek_points_in)
        if found is None:
            if not block.quotes:  # then a ragged row need not wait for the slow path
                texts = block.data.decode().split("\n")
                records = file.splitter.records(texts, file.first_row_line + lines)
                for row in filter(file.is_row, records):
                    check_field_count(row, file)
            return None
        if odd_lines := found.skipped.len() + found.continued.len():
            skipped.append(found.skipped + lines)
            continued.append(found.continued + lines)
            spare_room -= odd_lines * _ROOM_PER_ODD_LINE
            if spare_room < 0:
                return None
        lines += found.lines
        may_have_labels |= found.may_have_labels
        has_points |= found.has_points
    all_skipped, all_continued = (pl.concat(each, rechunk=True) for each in (skipped, continued))
    return Survey(lines, all_skipped, all_continued, may_have_labels, has_points)


def _blocks(file: CsvFile, is_plain_utf8: bool) -> Iterator[_Block]:
    """Yields blocks that end with a line, and where possible outside quotes."""
    # Once glibc has freed something this large, it reuses the blocks' memory and maps none afresh.
    # That saves a third of the survey's time.
    bytes(min(file.path.stat().st_size, 8 * _BLOCK_BYTES))
    with file.path.open("rb") as stream:
        for _ in range(file.first_row_line - 1):
            stream.readline()
        while data := _read_lines(stream, _BLOCK_BYTES):
            block = _Block(data, file.separator)
            is_open = block.quotes % 2 == 1
            rest = bytearray()
            while (
                is_open and len(rest) < _LONGEST_FIELD and (line := stream.readline(LONGEST_LINE))
            ):
                rest += line
                is_open = line.count(b'"') % 2 == 0
            if not (rest or data).endswith(b"\n"):
                rest += b"\n"
            if rest:
                block = _Block(data + rest, file.separator)
            if not is_plain_utf8:
                check_plain_utf8(block.data)
            yield block


def _read_lines(stream: BinaryIO, size: int) -> bytes:
    """Reads so many bytes and the rest of their last line, without joining two copies."""
    start = stream.tell()
    stream.seek(start + size)
    size += len(stream.readline(LONGEST_LINE + 1))
    stream.seek(start)
    return stream.read(size)


def _survey_block(block: _Block, file: CsvFile, seek_points_in: Sequence[int]) -> Survey | None:
    odd_lines = _odd_lines(block, file)
    if odd_lines is None:
        return None
    may_have_labels = has_points = False
    if (block.codes >= ord("A")).any():
        may_have_labels = bool(pl.select(total_labels.may_have_label(pl.lit(block.text))).item())
    if seek_points_in and b"." in block.data:
        field, separator = _field(file, multiline=True), file.splitter.escaped
        before = "|".join(f"(?:{field}{separator}){{{at}}}" for at in seek_points_in)
        text = block.text if file.separator == SPACES else block.reduced_to(file.separator, ".")
        has_points = text.str.contains(f"(?m)^(?:{before})[^{separator}\n]*\\.")[0]
    return Survey(block.lines, *odd_lines, may_have_labels, has_points)


def _odd_lines(block: _Block, file: CsvFile) -> tuple[pl.Series, pl.Series] | None:
    """Returns a block's skipped and its continued lines, or None if the rest are not all rows."""
    has_only_rows = not _has_blank_or_header(block, file)
    if has_only_rows and _fits(block, file, multiline=False):
        return _NO_LINES, _NO_LINES

    has_odd_quotes = _LINE.str.count_matches('"', literal=True) % 2 == 1
    is_open = has_odd_quotes.cum_sum() % 2 == 1
    outlines = _split(block.outline).with_columns_seq(
        has_odd_quotes=has_odd_quotes, is_open=is_open
    )
    is_continued = outlines["is_open"] ^ outlines["has_odd_quotes"]
    if is_continued.any() and not _are_line_breaks_plain(block, outlines, file):
        return None
    if has_only_rows and _fits(block, file, multiline=True):
        return _NO_LINES, is_continued.arg_true()

    lines = _split(block.text)["line"].str.strip_suffix("\r")
    is_comment = lines.str.contains(file.comment_pattern)
    comments = lines.filter(is_comment).to_list()
    are_no_rows = [len(file.splitter.fields(line)) != file.width for line in comments]
    is_comment.scatter(is_comment.arg_true(), pl.Series(are_no_rows, dtype=pl.Boolean))
    is_header = lines.str.strip_prefix("\ufeff") == file.header.text.partition("\n")[0]
    is_blank = lines.str.contains(f"^{_padding(file)}*$")
    is_skipped = (is_comment | is_header | is_blank) & ~is_continued
    # Even in a comment, Polars takes an unpaired quote for the start of a field.
    if (is_skipped & outlines["has_odd_quotes"]).any():
        return None
    rows = _Block((lines.filter(~is_skipped) + "\n").str.join()[0].encode(), file.separator)
    if not _fits(rows, file, multiline=True):
        return None
    return is_skipped.arg_true(), is_continued.arg_true()


def _split(text: pl.Series) -> pl.DataFrame:
    lines: pl.Series = text.str.split("\n")[0]
    return lines[:-1].to_frame("line")


def _has_blank_or_header(block: _Block, file: CsvFile) -> bool:
    header = file.header.text.partition("\n")[0]
    if not block.has_line_start_in((PADDING + file.separator + header[:1]).encode()):
        return False
    # The pattern starts with a line end, since Polars then skips from one to the next.
    line = f"\n(?:{_padding(file)}*|\ufeff?{pl.escape_regex(header)}\r?)\n"
    first = block.data[: block.data.index(b"\n")].decode().strip("\ufeff\r")
    is_first_odd = file.splitter.is_blank(first) or first == header
    return is_first_odd or bool(block.text.str.contains(line)[0])


def _padding(file: CsvFile) -> str:
    return f"[{PADDING}{file.splitter.escaped}]"


def _field(file: CsvFile, *, multiline: bool) -> str:
    """Returns the pattern of a field that Polars reads correctly."""
    # Polars takes each space for a separator, so no more than one may stand between fields.
    plain = '[^ \t"\r\n]+' if file.separator == SPACES else f'[^{file.splitter.escaped}"\r\n]*'
    quoted = '[^"]' if multiline else '[^"\n]'
    return f'(?:{plain}|"(?:{quoted}|"")*")'


def _fits(block: _Block, file: CsvFile, *, multiline: bool) -> bool:
    """Whether a block is nothing but rows that fit the header."""
    text = block.text
    if file.separator != SPACES and not file.spare_fields:  # an outline hides what is empty
        text = block.outline
        if not block.quotes:
            row = file.separator * (file.width - 1) + "\n"
            return bool(text[0] == row * block.lines)
    if file.width > _WIDEST_FOR_REGEX:
        return False
    field, separator = _field(file, multiline=multiline), file.splitter.escaped
    more_fields = f"(?:{separator}{field}){{{file.width - file.spare_fields - 1}}}"
    spare_fields = f"(?:{separator} *){{{file.spare_fields}}}"
    return bool(text.str.contains(f"^(?:{field}{more_fields}{spare_fields}\r?\n)*$")[0])


def _are_line_breaks_plain(block: _Block, outlines: pl.DataFrame, file: CsvFile) -> bool:
    """Whether the line breaks in quotes can only be part of a field."""
    multiline = file.request.options.multiline
    may_escape_quotes = b"\\" in block.data and b'\\"' in block.data
    if multiline is False or file.separator == SPACES or may_escape_quotes:
        return False
    # Two stray quotes can enclose whole rows. The row-by-row path takes a closer look at a record
    # with two lines that are as wide as a row.
    is_open, has_odd_quotes = pl.col("is_open"), pl.col("has_odd_quotes")
    is_wide = _LINE.str.count_matches(file.separator, literal=True) >= file.width - 1
    records = (is_open & has_odd_quotes).cum_sum().filter(is_wide)
    in_records = outlines.filter(is_open | has_odd_quotes)
    return multiline or not in_records.select_seq(records.is_duplicated().any()).item()
