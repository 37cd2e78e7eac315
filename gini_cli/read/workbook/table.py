"""A sheet as a table. A column is read as text and as numbers, so that no cell is lost."""

from collections.abc import Iterator

import polars as pl

from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.read.sources import Source
from gini_cli.read.table import ROW, ColumnRequest, Scan, Table, search_labels
from gini_cli.read.workbook.body import Body, is_among
from gini_cli.read.workbook.book import SheetCells
from gini_cli.read.workbook.header import Header
from gini_cli.read.workbook.survey import column_letters
from gini_cli.values import number_forms
from gini_cli.values.numbers import LARGEST_EXACT_INTEGER

# How fastexcel writes a cell that holds a number. A code such as 007 or 1.10 does not match.
_PLAIN_NUMBER = r"^-?(?:0|[1-9]\d*)(?:\.\d*[1-9])?$"
# How it writes a cell that holds a date.
_TIMESTAMP = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?$"
_MIDNIGHT = r"^(\d{4}-\d\d-\d\d) 00:00:00$"
# Like 1.500, which must be a text cell since it ends in 0, and which may mean 1500.
_MAY_HAVE_THOUSANDS_POINT = r"^[1-9]\d{0,2}\.\d\d0$"
_CALCULATE = "Open the workbook in Excel, let it calculate, and save it."
_FLOAT_PARTS = r"^(?P<whole>-?\d+)(?:\.(?P<fraction>\d+))?(?:e(?P<exponent>.+))?$"


def sheet_table(cells: SheetCells, header: Header, body: Body, source: Source) -> Table:
    label = f"sheet {quoted(cells.name)} of {source.label}"
    return Table(
        source=source,
        label=label,
        names=tuple(header.names),
        sheet=cells.name,
        known_rows=body.rows.len(),
        is_empty=body.rows.is_empty(),
        read=_SheetRows(cells, header, body, label).read,
    )


class _SheetRows:
    """The rows below a sheet's header. Its methods refer to columns by position, from 0."""

    def __init__(self, cells: SheetCells, header: Header, body: Body, label: str) -> None:
        self._cells = cells
        self._header = header
        self._body = body
        self._label = label
        self._row_numbers = body.rows.alias(ROW)  # as the sheet shows them
        self._texts = cells.texts[self._row_numbers - 1]

    def read(self, request: ColumnRequest) -> Scan:
        used = sorted(set(request.positions.values()))
        floats = dict(zip(used, self._cells.load_as(used, "float"), strict=True))
        scanned = [self._row_numbers]
        notices = list(self._on_rows())
        for alias, index in request.positions.items():
            is_key = alias not in request.numeric
            rows = self._rows_with_values(index)
            texts = self._cells.texts.to_series(index)[rows]
            values = floats[index][rows]
            if alias not in request.identifiers:
                notices += self._check_column(index, texts, is_key=is_key)
            column = _in_shared_type(texts, values, is_key=is_key)
            if column is None:
                # A text cell such as "12" loads as a float too, but only a number as a Boolean.
                booleans = self._cells.load_as([index], "boolean").to_series()[rows]
                column = _as_exact_text(texts, values, is_number=booleans.is_not_null())
            scanned.append(column.alias(alias))
        return Scan(
            frame=pl.DataFrame(scanned).lazy(),
            rows=self._row_numbers.len(),
            # The sample serves to find the decimal mark of text cells. A sheet would mislead,
            # because its numbers come with a point whatever mark its text has.
            text_sample=pl.DataFrame,
            total_labels=self._total_labels,
            notices=tuple(notices),
            column_letters={alias: self._letters(at) for alias, at in request.positions.items()},
            header_row=self._body.units_row or self._header.rows.stop,
            may_be_pivot=True,
            is_report=True,
        )

    def _total_labels(self) -> dict[int, str]:
        own_texts = self._texts[:, self._body.columns.start : self._body.columns.stop]
        labels = search_labels(own_texts.lazy(), own_texts.height)
        return {self._row_numbers[row - 1]: label for row, label in labels.items()}

    def _letters(self, index: int) -> str:
        return column_letters(self._cells.sheet_columns[index])

    def _cell(self, row: int, index: int) -> str:
        return f"cell {self._letters(index)}{row} of {self._label}"

    def _rows_with_values(self, index: int) -> pl.Series:
        """Returns, for each row, the sheet's row from 0 that holds its value in this column.

        That is the row itself, except that merged cells keep their value in their first row.
        """
        if not self._texts.to_series(index).has_nulls():
            return self._row_numbers - 1
        sheet_column = self._cells.sheet_columns[index]
        first_rows = {}
        for merged in self._cells.survey.merged_ranges:
            if merged.columns[0] != sheet_column:
                continue
            first_row = merged.rows[0]
            last_row = min(merged.rows[-1], self._cells.texts.height)
            for row in range(first_row + 1, last_row + 1):
                first_rows[row] = first_row
        if not first_rows:
            return self._row_numbers - 1
        return self._row_numbers.replace(first_rows) - 1

    def _on_rows(self) -> Iterator[Notice]:
        """Warns of the rows that were left out, and of those that are hidden."""
        if self._body.left_out:
            text = f"In {self._label}, gini left out {' and '.join(self._body.left_out)}."
            yield Notice(Code.ROWS_SKIPPED, text)
        rows = self._row_numbers
        hidden = rows.filter(is_among(rows, self._cells.survey.hidden_rows))
        if hidden.len():
            yield Notice(
                Code.HIDDEN_ROWS,
                f"A filter or an outline hides {hidden.len():,} of the "
                f"{counted(rows.len(), 'row')} in {self._label}, first row {hidden[0]}. Hidden "
                f"rows are read like the others: choose rows with {flag('--where')}.",
            )

    def _check_column(self, index: int, texts: pl.Series, *, is_key: bool) -> list[Notice]:
        """Refuses a column that is empty or not calculated, and warns of a doubtful one."""
        survey = self._cells.survey
        name = quoted(self._header.names[index])
        sheet_column = self._cells.sheet_columns[index]
        rows = self._own_rows(survey.formulas_without_value.get(sheet_column, []))
        if rows:
            raise GiniError(
                f"Column {name} has {counted(len(rows), 'formula')} with no result, first at "
                f"{self._cell(rows[0], index)}: the workbook was never calculated.",
                _CALCULATE,
            )
        if texts.null_count() == texts.len():
            raise GiniError(
                f"Column {name} is empty, from {self._cell(self._row_numbers[0], index)} down.",
                "If it holds formulas, they were never calculated: open the workbook and save it "
                "again.",
            )
        notices = []
        rows = self._own_rows(survey.formulas_saved_as_zero.get(sheet_column, []))
        if rows:
            text = (
                f"Every formula in column {name} was saved as 0 ({counted(len(rows), 'cell')}, "
                f"first {self._cell(rows[0], index)}), so the workbook was probably never "
                f"calculated. {_CALCULATE}"
            )
            notices.append(Notice(Code.NOT_CALCULATED, text))
        # A pivot table writes each key only once, at the top of its group.
        if is_key and self._is_outline(index, texts):
            text = (
                f"In {self._label}, each value of {name} stands once, above empty cells. If those "
                "are merged with it or belong to it, fill them in."
            )
            notices.append(Notice(Code.MERGED_CELLS, text))
        return notices

    def _own_rows(self, rows: list[int]) -> list[int]:
        """Returns those of the sheet's rows that are rows of this table."""
        return self._row_numbers.filter(self._row_numbers.is_in(rows)).to_list()

    def _is_outline(self, index: int, texts: pl.Series) -> bool:
        """Whether a column is mostly empty, and repeats a key only under another outer key."""
        if 2 * texts.count() > texts.len():
            return False
        if texts[0] is not None and texts.drop_nulls().is_unique().all():
            return True
        if index == 0:
            return False
        outer = self._texts.to_series(index - 1)
        if not self._is_outline(index - 1, outer):
            return False
        keys = pl.DataFrame({"group": outer.is_not_null().cum_sum(), "key": texts}).drop_nulls()
        # An outer key may have a row of its own, with its subtotal, above the first inner key.
        return texts.head(index + 1).count() > 0 and keys.is_unique().all()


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
