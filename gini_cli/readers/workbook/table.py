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
from gini_cli.readers.workbook.markup import Markup, letters

_PLAIN_NUMBER = r"^-?(?:0|[1-9]\d*)(?:\.\d*[1-9])?$"  # as a number, and not a code, is written
_MOMENT = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?$"


class Grid(NamedTuple):
    """A sheet's cells, from its first row on."""

    name: str
    texts: pl.DataFrame  # in which numbers have only nine decimals
    columns: list[int]  # the place of each in the sheet, from 0
    load: Callable[[list[int], str], pl.DataFrame]  # some columns again, as another type
    markup: Markup


class SheetTable(Table):
    is_report = True

    def __init__(self, grid: Grid, header: int, source: Source, footer: int) -> None:
        super().__init__(source, [(cell or "").strip() for cell in grid.texts.row(header)])
        self.sheet, self.label = grid.name, f"sheet {quoted(grid.name)} of {source.label}"
        self._grid = grid
        is_filled = pl.any_horizontal(pl.all().str.strip_chars() != "").fill_null(False)
        filled = grid.texts.select(is_filled).to_series()
        numbers = pl.int_range(1, grid.texts.height + 1, eager=True, dtype=pl.get_index_type())
        is_row = filled
        if not filled.slice(header + 1).all():
            errors = grid.markup.rows_with_errors()
            is_row = filled | (errors is None or numbers.is_in(list(errors)))
        rows = numbers.filter(is_row & (numbers > header + 1))
        self._numbers = rows.head(max(0, rows.len() - footer)).alias(ROW)
        self._texts = grid.texts[self._numbers - 1]
        self.rows = self._numbers.len()

    @property
    def is_empty(self) -> bool:
        return self.rows == 0

    @property
    def may_have_total(self) -> bool:
        return True

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        used = sorted(set(columns.values()))
        floats = dict(zip(used, self._grid.load(used, "float"), strict=True))
        found = []
        for alias, index in columns.items():
            rows = self._holding_rows(index)
            texts, values = self._grid.texts.to_series(index)[rows], floats[index][rows]
            self._check_empty_cells(alias, texts, is_key=alias not in numeric)
            column = _typed(texts, values, is_key=alias not in numeric)
            if column is None:
                # Only as a Boolean does a number differ from text that looks like one.
                is_number = self._grid.load([index], "boolean").to_series()[rows].is_not_null()
                column = _with_exact_numbers(texts, values, is_number)
            found.append(column.alias(alias))
        return pl.DataFrame([self._numbers, *found]).lazy()

    def text_sample(self) -> pl.DataFrame:
        return pl.DataFrame()  # its numbers are written with a point, whatever its text has

    def total_labels(self) -> dict[int, str]:
        texts = TypedTable(self._texts.lazy(), self.source)
        found = texts.search_labels()
        return {self._numbers[row - 1]: label for row, label in found.items()}

    def locate(self, row: int, column: str | None = None) -> str:
        if column is None or column not in self.scanned:
            return f"row {row} of {self.label}"
        return f"cell {letters(self._grid.columns[self.scanned[column]])}{row} of {self.label}"

    def _holding_rows(self, index: int) -> pl.Series:
        """For each row, the one from 0 that has its value: a merged cell's is in its first."""
        own = self._numbers
        if not self._texts.to_series(index).has_nulls():
            return own - 1
        column = self._grid.columns[index]
        spans = (each.rows for each in self._grid.markup.merged if each.columns[0] == column)
        last = self._grid.texts.height
        firsts = {
            row: span[0] for span in spans for row in range(span[0] + 1, min(span[-1], last) + 1)
        }
        return (own.replace(firsts) if firsts else own) - 1

    def _check_empty_cells(self, alias: str, texts: pl.Series, *, is_key: bool) -> None:
        name = quoted(self.names[self.scanned[alias]])
        if texts.null_count() == texts.len():
            raise GiniError(
                f"Column {name} is empty, from {self.locate(self._numbers[0], alias)} down. If it "
                "holds formulas, they were never calculated: open the workbook and save it again."
            )
        present = texts.drop_nulls()
        is_outline = (
            texts[0] is not None and present.is_unique().all() and 2 * present.len() <= texts.len()
        )
        if is_key and is_outline:
            text = (
                f"In {self.label}, each value of {name} stands once, above empty cells. If those "
                "are merged with it or belong to it, fill them in."
            )
            self.notices.append(Notice(Code.MERGED_CELLS, text))


def _typed(texts: pl.Series, values: pl.Series, *, is_key: bool) -> pl.Series | None:
    """The column in the type that all its cells share; None for numbers among other text."""
    present = texts.drop_nulls()
    has_booleans = present.is_in(["true", "false"]).any() and values.count() == present.len()
    if has_booleans and values.is_in([0.0, 1.0]).all():
        return values == 1
    if present.str.contains(_MOMENT).all():
        return texts.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)
    is_exact = not (values.abs() >= LARGEST_EXACT_INTEGER).any()
    others = texts.filter(values.is_null()).drop_nulls()
    if is_key:
        if is_exact and others.is_empty() and present.str.contains(_PLAIN_NUMBER).all():
            return values.cast(pl.Int64) if (values == values.floor()).all() else values
        return texts.str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "$1")
    are_missing = pl.select(number_forms.is_missing(pl.lit(others).str.strip_chars()).all()).item()
    # Text such as 1.500 has another reading, which the text's own digits must settle.
    has_thousands = present.str.contains(r"^[1-9]\d{0,2}\.\d\d0$").any()
    return values if is_exact and are_missing and not has_thousands else None


def _with_exact_numbers(texts: pl.Series, values: pl.Series, is_number: pl.Series) -> pl.Series:
    """All cells as text. A number is written like 125e-3, which suits either decimal mark."""
    cells = pl.DataFrame({"text": texts, "value": values, "is_number": is_number})
    parts = pl.col("value").cast(pl.String).str.extract_groups(r"^(-?\d+)(?:\.(\d+))?(?:e(.+))?$")
    whole, fraction, exponent = (parts.struct[index] for index in range(3))
    fraction = fraction.fill_null("").str.strip_chars_end("0")
    power = exponent.cast(pl.Int64).fill_null(0) - fraction.str.len_bytes()
    exact = (
        pl.when(power == 0)
        .then(whole + fraction)
        .otherwise(pl.format("{}{}e{}", whole, fraction, power))
    )
    return cells.select(pl.when("is_number").then(exact).otherwise("text")).to_series()
