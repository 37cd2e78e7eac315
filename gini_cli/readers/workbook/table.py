"""A sheet as a table. A column is read as text and as numbers, so that no cell is lost."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import polars as pl

from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Code, Notice
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import ROW, Table, TypedTable
from gini_cli.readers.text import number_forms
from gini_cli.readers.text.numbers import LARGEST_EXACT_INTEGER
from gini_cli.readers.workbook.markup import SheetMarkup, column_letters

# How fastexcel writes a cell that holds a number. A code such as 007 or 1.10 does not match.
_PLAIN_NUMBER = r"^-?(?:0|[1-9]\d*)(?:\.\d*[1-9])?$"
# How it writes a cell that holds a date.
_TIMESTAMP = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?$"
_MIDNIGHT = r"^(\d{4}-\d\d-\d\d) 00:00:00$"
# Like 1.500, which must be a text cell since it ends in 0, and which may mean 1500.
_MAY_HAVE_THOUSANDS_POINT = r"^[1-9]\d{0,2}\.\d\d0$"
_FLOAT_PARTS = r"^(?P<whole>-?\d+)(?:\.(?P<fraction>\d+))?(?:e(?P<exponent>.+))?$"


class SheetCells(NamedTuple):
    """A sheet's cells, from its first row on."""

    name: str
    texts: pl.DataFrame  # every cell as text, in which a number has only nine decimals
    sheet_columns: list[int]  # where each column of `texts` is in the sheet, from 0
    load_as: Callable[[list[int], str], pl.DataFrame]  # reads some columns again, as another type
    markup: SheetMarkup


class SheetTable(Table):
    """The rows below a sheet's header. `header_row` counts from 0."""

    is_report = True

    def __init__(
        self, cells: SheetCells, header_row: int, source: Source, footer_rows: int
    ) -> None:
        names = [(cell or "").strip() for cell in cells.texts.row(header_row)]
        super().__init__(source, names)
        self.sheet = cells.name
        self.label = f"sheet {quoted(cells.name)} of {source.label}"
        self._cells = cells
        row_numbers = _rows_below(cells, header_row)
        self.rows = max(0, row_numbers.len() - footer_rows)
        self._row_numbers = row_numbers.head(self.rows).alias(ROW)  # as the sheet shows them
        self._texts = cells.texts[self._row_numbers - 1]

    @property
    def is_empty(self) -> bool:
        return self.rows == 0

    @property
    def may_have_total(self) -> bool:
        return True

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        used = sorted(set(columns.values()))
        floats = dict(zip(used, self._cells.load_as(used, "float"), strict=True))
        scanned = [self._row_numbers]
        for alias, index in columns.items():
            is_key = alias not in numeric
            rows = self._rows_with_values(index)
            texts = self._cells.texts.to_series(index)[rows]
            values = floats[index][rows]
            self._check_not_empty(alias, texts)
            if is_key:
                self._warn_of_outline(alias, texts)
            column = _in_shared_type(texts, values, is_key=is_key)
            if column is None:
                # A text cell such as "12" loads as a float too, but only a number as a Boolean.
                booleans = self._cells.load_as([index], "boolean").to_series()[rows]
                column = _as_exact_text(texts, values, is_number=booleans.is_not_null())
            scanned.append(column.alias(alias))
        return pl.DataFrame(scanned).lazy()

    def text_sample(self) -> pl.DataFrame:
        # The sample serves to find the decimal mark of text cells. A sheet would mislead, because
        # its numbers come with a point whatever mark its text has.
        return pl.DataFrame()

    def total_labels(self) -> dict[int, str]:
        labels = TypedTable(self._texts.lazy(), self.source).search_labels()
        return {self._row_numbers[row - 1]: label for row, label in labels.items()}

    def locate(self, row: int, column: str | None = None) -> str:
        if column is None or column not in self.scanned:
            return f"row {row} of {self.label}"
        sheet_column = self._cells.sheet_columns[self.scanned[column]]
        return f"cell {column_letters(sheet_column)}{row} of {self.label}"

    def _rows_with_values(self, index: int) -> pl.Series:
        """Returns, for each row, the sheet's row from 0 that holds its value in this column.

        That is the row itself, except that merged cells keep their value in their first row.
        """
        if not self._texts.to_series(index).has_nulls():
            return self._row_numbers - 1
        sheet_column = self._cells.sheet_columns[index]
        first_rows = {}
        for merged in self._cells.markup.merged_ranges:
            if merged.columns[0] != sheet_column:
                continue
            first_row = merged.rows[0]
            last_row = min(merged.rows[-1], self._cells.texts.height)
            for row in range(first_row + 1, last_row + 1):
                first_rows[row] = first_row
        if not first_rows:
            return self._row_numbers - 1
        return self._row_numbers.replace(first_rows) - 1

    def _check_not_empty(self, alias: str, texts: pl.Series) -> None:
        if texts.null_count() == texts.len():
            name = quoted(self.names[self.scanned[alias]])
            raise GiniError(
                f"Column {name} is empty, from {self.locate(self._row_numbers[0], alias)} down.",
                "If it holds formulas, they were never calculated: open the workbook and save it "
                "again.",
            )

    def _warn_of_outline(self, alias: str, texts: pl.Series) -> None:
        """Warns if each key is written only once, at the top of its group, as in a pivot table."""
        present = texts.drop_nulls()
        is_half_empty = 2 * present.len() <= texts.len()
        if texts[0] is not None and is_half_empty and present.is_unique().all():
            name = quoted(self.names[self.scanned[alias]])
            text = (
                f"In {self.label}, each value of {name} stands once, above empty cells. If those "
                "are merged with it or belong to it, fill them in."
            )
            self.notices.append(Notice(Code.MERGED_CELLS, text))


def _rows_below(cells: SheetCells, header_row: int) -> pl.Series:
    """Returns the numbers, from 1, of the rows below the header that are not blank.

    A cell with an error such as #N/A loads as empty. A row of those is not blank, but has missing
    values. Where the file does not tell the two apart, every row counts.
    """
    numbers = pl.int_range(1, cells.texts.height + 1, eager=True, dtype=pl.get_index_type())
    is_below = numbers > header_row + 1
    has_text = pl.any_horizontal(pl.all().str.strip_chars() != "").fill_null(False)
    is_filled = cells.texts.select(has_text).to_series()
    if is_filled.filter(is_below).all():
        return numbers.filter(is_below)
    rows_with_errors = cells.markup.rows_with_errors()
    if rows_with_errors is None:
        return numbers.filter(is_below)
    has_error = numbers.is_in(list(rows_with_errors))
    return numbers.filter(is_below & (is_filled | has_error))


def _in_shared_type(texts: pl.Series, values: pl.Series, *, is_key: bool) -> pl.Series | None:
    """Returns the column in the type that all its cells share, or None for numbers among text.

    `texts` has its cells as text, and `values` as floats, with null where a cell is no number.
    """
    present = texts.drop_nulls()
    has_booleans = present.is_in(["true", "false"]).any()
    if has_booleans and values.count() == present.len() and values.is_in([0.0, 1.0]).all():
        return values == 1
    if present.str.contains(_TIMESTAMP).all():
        return texts.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)

    floats_are_exact = not (values.abs() >= LARGEST_EXACT_INTEGER).any()
    not_numbers = texts.filter(values.is_null()).drop_nulls()
    if is_key:
        if (
            floats_are_exact
            and not_numbers.is_empty()
            and present.str.contains(_PLAIN_NUMBER).all()
        ):
            return _as_integers_if_whole(values)
        return texts.str.replace(_MIDNIGHT, "$1")

    is_marker = number_forms.is_missing(pl.lit(not_numbers).str.strip_chars())
    has_other_text = not pl.select(is_marker.all()).item()
    is_ambiguous = present.str.contains(_MAY_HAVE_THOUSANDS_POINT).any()
    if not floats_are_exact or has_other_text or is_ambiguous:
        return None
    return values


def _as_integers_if_whole(values: pl.Series) -> pl.Series:
    if (values == values.floor()).all():
        return values.cast(pl.Int64)
    return values


def _as_exact_text(texts: pl.Series, values: pl.Series, *, is_number: pl.Series) -> pl.Series:
    """Returns all cells as text. A number is written like 125e-3, which suits either mark."""
    cells = pl.DataFrame({"text": texts, "value": values, "is_number": is_number})
    parts = pl.col("value").cast(pl.String).str.extract_groups(_FLOAT_PARTS)
    whole = parts.struct["whole"]
    fraction = parts.struct["fraction"].fill_null("").str.strip_chars_end("0")
    exponent = parts.struct["exponent"].cast(pl.Int64).fill_null(0) - fraction.str.len_bytes()
    with_exponent = pl.format("{}{}e{}", whole, fraction, exponent)
    exact = pl.when(exponent == 0).then(whole + fraction).otherwise(with_exponent)
    return cells.select(pl.when("is_number").then(exact).otherwise("text")).to_series()
