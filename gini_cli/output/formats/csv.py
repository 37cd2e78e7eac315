"""CSV, with the JSON keys as column names."""

import csv
import io
import re

from gini_cli.output.document import Document, Records
from gini_cli.output.formats import Rendered, Target, as_bytes

# A spreadsheet would run such text as a formula. A plain signed number is harmless.
_FORMULA = re.compile(r"(?![-+]\d+(\.\d+)?\Z)\s*[-+=@]|[\t\r]")


def render(document: Document, target: Target) -> Rendered:
    records = document.records()
    if not isinstance(records, Records):
        texts = (column for column in records if not column.dtype.is_numeric())
        safe = (c.replace({text: _cell(text) for text in c.drop_nulls().unique()}) for c in texts)
        return as_bytes(records.with_columns(safe).write_csv())
    text = io.StringIO()
    rows = (records.header, *records.rows)
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return as_bytes(text.getvalue())


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
