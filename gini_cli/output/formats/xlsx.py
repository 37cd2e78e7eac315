"""A workbook with a sheet for each table. Numbers stay numbers, and text is never a formula."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

import xlsxwriter

from gini_cli.errors import GiniError
from gini_cli.output.document import (
    Document,
    Figure,
    Finding,
    Grid,
    Heading,
    Records,
    Section,
    Text,
)
from gini_cli.output.formats import Rendered, Target
from gini_cli.output.wording import UNDEFINED, Cell, printable

_MOST_ROWS = 1_048_000
_LONGEST_NAME = 31
_WIDEST_COLUMN = 90
_NO_DATE = datetime(2000, 1, 1)  # so that the same input gives the same bytes


def render(document: Document, target: Target) -> Rendered:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": document.title, "created": _NO_DATE})
        writer = _Writer(book)
        tables, lines, title = [], [], "Result"
        for block in document.blocks():
            for part in block.in_words if isinstance(block, Figure) else [block]:
                if isinstance(part, Grid):
                    tables.append((title, *_with_split_spans(part)))
                elif isinstance(part, Heading | Section):
                    title = part.text
                elif isinstance(part, Text | Finding) and not getattr(part, "is_note", False):
                    lines.append(part.text)
        lines += [*document.verdicts(), *document.warning_lines()]
        writer.sheet("Summary", [document.title], ([line] for line in lines), has_title=False)
        for table in tables:
            writer.sheet(*table)
        if not isinstance(corners := document.records(), Records):
            if corners.height > _MOST_ROWS:
                raise GiniError("A sheet cannot hold so many corners. Give fewer --points.")
            shares = (
                [Cell("", v, "0.00%") if isinstance(v, float) else v for v in row]
                for row in corners.iter_rows()
            )
            writer.sheet("Corners of the curves", corners.columns, shares)
    return Rendered(content.getvalue())


def _with_split_spans(grid: Grid) -> tuple[list[str], list[list[Any]]]:
    """An interval takes two columns, one for each end."""

    def ends(cell: str) -> tuple[str, ...] | None:
        return cell.value if isinstance(cell, Cell) and isinstance(cell.value, tuple) else None

    split = {index for row in grid.rows for index, cell in enumerate(row) if ends(cell)}

    def widened(row: Sequence[str], is_header: bool = False) -> Iterator[str]:
        for index, cell in enumerate(row):
            pair = (f"{cell}, from", f"{cell}, to") if is_header else ends(cell) or ("", "")
            yield from pair if index in split else [cell]

    texts = set(grid.text_columns)
    rows = (
        [("" if c == UNDEFINED and i not in texts else c) for i, c in enumerate(row)]
        for row in grid.rows
    )
    return list(widened(grid.header, True)), [list(widened(row)) for row in rows]


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book, self._names = book, {"history"}  # which Excel reserves
        self._formats: dict[str, Any] = {}
        self._bold = book.add_format({"bold": True})
        self._header = book.add_format({"bold": True, "bottom": 1})

    def sheet(
        self,
        title: str,
        header: Sequence[str],
        rows: Iterable[Sequence[Any]],
        has_title: bool = True,
    ) -> None:
        sheet, top = self._book.add_worksheet(self._name(title)), 2 * has_title
        if has_title:
            sheet.write_string(0, 0, printable(title), self._bold)
        widths = [len(name) for name in header]
        for column, name in enumerate(header):
            sheet.write_string(top, column, printable(name), self._header)
        for number, row in enumerate(rows, top + 1):
            for column, cell in enumerate(row):
                value = cell.value if isinstance(cell, Cell) else cell
                if isinstance(value, int | float):
                    sheet.write_number(number, column, value, self._format(cell.form))
                elif value:
                    sheet.write_string(number, column, printable(value))
                widths[column] = max(
                    widths[column], len(value) if isinstance(value, str) else len(cell or "")
                )
        for column, width in enumerate(widths):
            sheet.set_column(column, column, min(_WIDEST_COLUMN, max(width, 8) + 2))
        sheet.freeze_panes(top + 1, 0)

    def _format(self, form: str) -> Any:
        if form not in self._formats:
            self._formats[form] = self._book.add_format({"num_format": form})
        return self._formats[form]

    def _name(self, title: str) -> str:
        plain = " ".join(re.sub(r"[\[\]:*?/\\']", " ", printable(title)).split()) or "Table"
        short = plain[:_LONGEST_NAME]
        numbered = (f"{plain[: _LONGEST_NAME - 5]} {number}" for number in itertools.count(2))
        name = next(
            n.strip()
            for n in itertools.chain([short], numbered)
            if n.strip().lower() not in self._names
        )
        self._names.add(name.lower())
        return name
