"""What a sheet's own bytes tell before it is loaded, and what fastexcel does not tell at all."""

import string
from dataclasses import dataclass, field
from typing import NamedTuple

from gini_cli.errors import GiniError, quoted

# fastexcel holds every cell of the rectangle around a sheet's values, at about 85 bytes each, and
# aborts the process if that does not fit. So a rectangle may be large or nearly empty, not both.
_MOST_CELLS_IF_SPARSE = 5_000_000
_MOST_CELLS_PER_VALUE = 20
_ALPHABET = string.ascii_uppercase


class CellPosition(NamedTuple):
    row: int  # from 1
    column: int  # from 0

    @property
    def address(self) -> str:
        return f"{column_letters(self.column)}{self.row}"


_NO_CELL = CellPosition(0, -1)


class MergedRange(NamedTuple):
    columns: range  # from 0
    rows: range  # from 1


@dataclass
class SheetSurvey:
    """The facts about one sheet. Rows count from 1, and columns from 0."""

    values: int = 0  # how many the file stores
    lowest: CellPosition = _NO_CELL  # of the cells with a value
    rightmost: CellPosition = _NO_CELL
    hidden_rows: list[range] = field(default_factory=list)
    #: The rows that have an error such as #N/A, which loads as an empty cell.
    error_rows: list[range] = field(default_factory=list)

    # The rest is known only for an xlsx file.
    merged_ranges: list[MergedRange] = field(default_factory=list)
    #: Whether it has an error such as #SPILL!, for which fastexcel refuses the whole sheet.
    has_new_errors: bool = False
    #: By column, the rows of the formulas that were saved without a result.
    formulas_without_value: dict[int, list[int]] = field(default_factory=dict)
    #: By column, the rows of the formulas whose saved 0 seems to be a placeholder.
    formulas_saved_as_zero: dict[int, list[int]] = field(default_factory=dict)

    def add_value(self, row: int, column: int) -> None:
        self.values += 1
        self.extend_to(row, column)

    def extend_to(self, row: int, column: int) -> None:
        if row > self.lowest.row:
            self.lowest = CellPosition(row, column)
        if column > self.rightmost.column:
            self.rightmost = CellPosition(row, column)

    @property
    def area(self) -> int:
        """The number of cells from A1 to the last row and the last column."""
        return self.lowest.row * (self.rightmost.column + 1)

    @property
    def is_too_sparse(self) -> bool:
        return self.area > max(_MOST_CELLS_IF_SPARSE, _MOST_CELLS_PER_VALUE * self.values)

    def check_extent(self, sheet: str, label: str, other_remedy: str = "") -> None:
        """Raises an error if a stray cell would make the sheet fill the memory."""
        if not self.is_too_sparse:
            return
        reach = f"down to cell {self.lowest.address}"
        if self.rightmost.column > self.lowest.column:
            reach += f" and across to cell {self.rightmost.address}"
        raise GiniError(
            f"Sheet {quoted(sheet)} of {label} reaches {reach}. That makes {self.area:,} cells, "
            f"nearly all empty, and the limit for such a sheet is {_MOST_CELLS_IF_SPARSE:,}.",
            f"Delete what stands far outside the table, or save the table as CSV.{other_remedy}",
        )


def one_row(row: int) -> range:
    return range(row, row + 1)


def column_index(letters: bytes) -> int:
    """Returns 0 for column A, 25 for Z and 26 for AA."""
    number = 0
    for letter in letters.decode().upper():
        number = number * len(_ALPHABET) + _ALPHABET.index(letter) + 1
    return number - 1


def column_letters(index: int) -> str:
    """Returns A for column 0, Z for 25 and AA for 26."""
    letters = ""
    number = index + 1
    while number:
        number, position = divmod(number - 1, len(_ALPHABET))
        letters = _ALPHABET[position] + letters
    return letters
