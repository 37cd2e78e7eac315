"""Surveying the sheets of an OpenDocument file, which are all in one XML file."""

import html
import re
import zipfile
from pathlib import Path

from gini_cli.read.workbook import package
from gini_cli.read.workbook.survey import SheetSurvey

# A sheet, a row or a cell with its attributes, or else the text of an error.
_ITEM = re.compile(
    rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>"
    rb"|>(?:#N/A|#[A-Z/0]+[!?]|Err:\d+)(?=<)"
)
_NAME = re.compile(rb"""table:name=(["'])(.*?)\1""")
_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
_HIDDEN = re.compile(rb"""table:visibility=["'](?:collapse|filter)""")


def survey_sheets(path: Path) -> dict[str, SheetSurvey]:
    """Returns each sheet's survey by its name. One tag may stand for many equal rows or cells."""
    surveys = {}
    survey = SheetSurvey()
    rows = range(1, 1)
    columns = 0  # so far in this row
    with zipfile.ZipFile(path) as archive:
        for block in package.xml_blocks(archive, "content.xml"):
            for tag, attributes in _ITEM.findall(block):
                if tag == b"table":
                    survey = SheetSurvey()
                    surveys[_name(attributes)] = survey
                    rows = range(1, 1)
                elif tag == b"table-row":
                    rows = range(rows.stop, rows.stop + _repeats(attributes))
                    columns = 0
                    if _HIDDEN.search(attributes):
                        survey.hidden_rows.append(rows)
                elif tag:
                    columns += _repeats(attributes)
                    if b"value" in attributes:
                        survey.add_value(rows.stop - 1, columns - 1)
                if not tag or b'value-type="error"' in attributes:
                    survey.error_rows.append(rows)
    return surveys


def _name(attributes: bytes) -> str:
    name = _NAME.search(attributes)
    return html.unescape(name[2].decode()) if name else ""


def _repeats(attributes: bytes) -> int:
    repeats = _REPEATS.search(attributes)
    return int(repeats[1]) if repeats else 1
