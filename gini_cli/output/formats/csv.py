"""CSV, with the JSON keys as column names."""

import csv
import io
import re
from typing import TYPE_CHECKING

from gini_cli.output.document import Document, Records
from gini_cli.output.formats import Rendered, Target, rendered_text

if TYPE_CHECKING:
    import polars as pl

# A spreadsheet would run text that starts so as a formula. A plain signed number is harmless.
_FORMULA_START = re.compile(r"\s*[-+=@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[-+]\d+(\.\d+)?")


def render(document: Document, target: Target) -> Rendered:
    records = document.records()
    if isinstance(records, Records):
        return rendered_text(_records_as_csv(records))
    return rendered_text(_frame_as_csv(records))


def _records_as_csv(records: Records) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (records.header, *records.rows):
        writer.writerow(map(_cell, row))
    return text.getvalue()


def _frame_as_csv(frame: "pl.DataFrame") -> str:
    for column in frame.get_columns():
        if not column.dtype.is_numeric():
            safe_texts = {text: _cell(text) for text in column.drop_nulls().unique()}
            frame = frame.with_columns(column.replace(safe_texts))
    return frame.write_csv()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and _looks_like_a_formula(value):
        return f"'{value}"
    return value


def _looks_like_a_formula(text: str) -> bool:
    return bool(_FORMULA_START.match(text)) and not _SIGNED_NUMBER.fullmatch(text)
