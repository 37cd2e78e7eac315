"""What a file's first rows show. The rows themselves are read again whenever they are needed.

Split into fields, they take up to a few megabytes. Hundreds of files would so exceed a memory cap.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from gini_cli.read.csv.header import first_lines
from gini_cli.read.csv.layout import Layout
from gini_cli.read.csv.records import SPACES, Record, read_records
from gini_cli.values.numbers import MOST_SAMPLED_COLUMNS


class Sample:
    def __init__(self, path: Path, layout: Layout, *, multiline: bool) -> None:
        """The rows are those of `layout.sample`."""
        records = layout.sample
        #: The same layout with only its first row, which is all that a scan needs.
        self.layout = replace(layout, sample=records[:1])
        self.has_line_breaks = any("\n" in record.text for record in records)
        self.may_be_single_spaced = layout.separator == SPACES and all(
            map(_may_be_single_spaced, records)
        )
        #: The positions of the columns in which some field has a comma. Most files have none.
        self.columns_with_commas = _columns_with_commas(layout)
        self._path = path
        self._rows = len(records)
        self._multiline = multiline

    def texts(self, columns: Sequence[int]) -> pl.DataFrame:
        """Returns the fields at these positions, of the rows that are as wide as the header."""
        if not columns or not self._rows:
            return pl.DataFrame()
        layout = self.layout
        lines = first_lines(self._path, skip=layout.first_row_line - 1)
        records = read_records(lines, layout.splitter, multiline=self._multiline)
        records = itertools.filterfalse(layout.is_comment_or_header, records)
        rows = []
        for record in itertools.islice(records, self._rows):
            if len(record.fields) == layout.width:
                rows.append(record.fields)
        if not rows:
            return pl.DataFrame()
        by_column = list(zip(*rows, strict=True))
        return pl.DataFrame([by_column[i] for i in columns[:MOST_SAMPLED_COLUMNS]], orient="col")


def _columns_with_commas(layout: Layout) -> list[int]:
    width = min(layout.width, MOST_SAMPLED_COLUMNS)
    columns: set[int] = set()
    for record in layout.sample:
        if "," in "".join(record.fields):
            fields = enumerate(record.fields[:width])
            columns.update(index for index, field in fields if "," in field)
    return sorted(columns)


def _may_be_single_spaced(record: Record) -> bool:
    """Whether one space stands between each two fields. With quotes, only a full check can tell."""
    return '"' in record.text or record.text == " ".join(record.text.split())
