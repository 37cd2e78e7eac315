"""A file's layout: its separator, its header, and how the fields of its rows fit that header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gini_cli.columns import names
from gini_cli.errors import counted
from gini_cli.read.csv.records import SPACES, Record, Splitter

# The name of a column that may well count the rows, or no name at all.
_IDENTIFIER = re.compile(r"^\W*$|^id|(id|no|nr|num|number|nummer|index|key|row|policy|loan)\W*$")
_NUMBER_LIKE = re.compile(r"\W*\d[\d\s.,'’]*(?:[eE][-+]?\d+)?\W*")
_WITH_THOUSANDS_COMMA = re.compile(r"\W*\d{1,3},\d{3}(\.\d*)?\W*")
_WITH_ANY_COMMA = re.compile(r"\W*\d+,\d+\W*")
_SEPARATOR_NAMES = {"\t": "tab", SPACES: "spaces"}
_FEWEST_NUMBERED_ROWS = 3  # fewer rows may start with 1 and 2 by chance


@dataclass(frozen=True)
class Layout:
    splitter: Splitter
    header_line: int
    header_text: str
    names: list[str]  # one for each field; empty where a field has none
    row_names: bool  # the first field is R's row name, for which the header has no entry
    spare_fields: int  # trailing fields beyond the header, which must be empty
    sample: list[Record]  # the first rows
    remedy_for_note: str = ""  # the advice for a line that has too few fields

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def separator(self) -> str:
        return self.splitter.separator

    @property
    def first_row_line(self) -> int:
        return self.sample[0].line

    @property
    def has_row_numbers(self) -> bool:
        """Whether the row names are R's row numbers, and not the values of the first name.

        Where a header has lost a name, its first column is mostly an id, and is called so.
        """
        fields = [row.fields[0].strip() for row in self.sample]
        counts_rows = fields == [str(number) for number in range(1, len(fields) + 1)]
        return counts_rows and not _IDENTIFIER.search(names.folded(self.names[1]))

    @property
    def may_have_row_names(self) -> bool:
        """Whether the spare field could as well be an empty last column after R's row numbers."""
        if self.spare_fields != 1 or len(self.sample) < _FEWEST_NUMBERED_ROWS:
            return False
        if _IDENTIFIER.search(names.folded(self.names[0])):
            return False
        return all(row.fields[0] == str(number) for number, row in enumerate(self.sample, 1))

    @property
    def comment_pattern(self) -> str:
        """Matches a line that starts with # and then has a space, another # or no separator.

        A row that is cut short, such as "#7,1", must not pass for a comment.
        """
        return rf"^ *#(?:[ #]|[^{escaped(self.separator)}]*$)"

    def is_comment_or_header(self, record: Record) -> bool:
        """Whether a record is a comment, or the header again, as where files were concatenated."""
        if len(record.fields) != self.width and re.match(self.comment_pattern, record.text):
            return True
        return record.text.removeprefix("\ufeff") == self.header_text

    def looks_like_row(self, fields: Sequence[str], numeric: Sequence[int]) -> bool:
        """Whether these fields are as many as a row's, with numbers at the `numeric` positions."""
        if len(fields) != self.width:
            return False
        return all(is_number_like(fields[index]) for index in numeric)

    def describe(self) -> str:
        separator = _SEPARATOR_NAMES.get(self.separator, repr(self.separator))
        fields = counted(self.width, "field")
        description = f"separator {separator}, header on line {self.header_line}, {fields}"
        if self.row_names:
            description += ", row names first"
        return description


def escaped(separator: str) -> str:
    """Returns the separator as a pattern for Python or Polars, valid inside brackets too."""
    return f"\\x{ord(separator):02x}"


def is_number_like(text: str) -> bool:
    """Whether a field has digits, and around them only marks and symbols. It is a loose test."""
    return _NUMBER_LIKE.fullmatch(text) is not None


def fit_layout(splitter: Splitter, header: Record, sample: list[Record]) -> Layout:
    """Returns the layout that fits the header to the width that most of the sampled rows have."""
    column_names = [field.strip() for field in header.fields]
    header_width = len(column_names)
    rows_by_width = Counter(len(record.fields) for record in sample)
    # The header's own width comes first, so that it wins a tie.
    width = max([header_width, *rows_by_width], key=lambda each: rows_by_width[each])

    has_row_names = False
    spare_fields = 0
    if width < header_width and not any(column_names[width:]):
        column_names = column_names[:width]  # only the header ends in separators
    elif width > header_width:
        rows = [record for record in sample if len(record.fields) == width]
        end_in_separators = _mostly_empty_after(rows, header_width)
        if width == header_width + 1:
            has_row_names = _has_row_names(rows, splitter.separator, end_in_separators)
        if has_row_names:
            column_names = ["", *column_names]
        elif end_in_separators:
            spare_fields = width - header_width
            column_names += [""] * spare_fields

    layout = Layout(
        splitter, header.line, header.text, column_names, has_row_names, spare_fields, sample
    )
    only_rows = [record for record in sample if not layout.is_comment_or_header(record)]
    return replace(layout, sample=only_rows)


def _mostly_empty_after(rows: list[Record], width: int) -> bool:
    """Whether most rows have nothing beyond this many fields. The others are refused later."""
    filled = 0
    for row in rows:
        if "".join(row.fields[width:]).strip():
            filled += 1
    return filled < len(rows) / 2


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
    if any(is_number_like(field) and not field.isdigit() for field in first_fields):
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
