"""Whether an output file holds data, as the first file of `--output in/*.csv` does."""

import contextlib
import dataclasses
import re
import zipfile
from pathlib import Path

from gini_cli.columns.conditions import POSITION
from gini_cli.columns.selection import wanted
from gini_cli.errors import GiniError, listed
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.read.content import Content, open_content
from gini_cli.read.inputs import read_content
from gini_cli.read.sources import Source
from gini_cli.read.table import Request
from gini_cli.runtime.workspace import Workspace

# A result may have the data's names too: a curve has y, and a table a column for each model.
_CSV_RESULT = re.compile(
    rb"name,rank,reversed,|scope,.*,name,rank,|model,curve,x,y\s|model,bin,rows,|model,scope,by,"
    rb"|base,challenger,index,|period,rows,total_weight,|name,gini_old,"
)
_HEADLINE_OF_A_RESULT = re.compile(rb"(?m)^[\d,]+ rows?\b[\s\S]{0,2000}?,\stotal\sweight\s\d")
# Our workbooks have a fixed date, which any other program changes when it saves one.
_WORKBOOK_RESULT = re.compile(rb"<dcterms:modified[^>]*>2000-01-01T00:00:00Z")


def refuse_data(path: Path, options: DataOptions) -> None:
    """Raises GiniError if the file has columns that this run reads, and is no result of gini."""
    if not path.is_file():
        return
    # One name may be chance. But a file that is joined by position needs no more than one.
    enough = 1 if POSITION in options.on else 2
    columns = wanted(options, (), None)
    readings = [options]
    if options.join:
        readings.append(dataclasses.replace(options, skip_rows=None, sheet=options.join_sheet))
    for reading in readings:
        for header in _headers(path, Request(columns, reading, Workspace())):
            found = [request.text for request in columns.requests if request.is_found_in(header)]
            if found and len(found) >= min(enough, len(columns)):
                hint = worded("--output takes one name, before or after the data. ", python="")
                raise GiniError(
                    f"{flag('--output', str(path))} would overwrite data: that file has "
                    f"{listed(found)}.",
                    f"{hint}Choose another name, or delete the file first.",
                )


def _headers(path: Path, request: Request) -> list[list[str]]:
    """Returns the names in each table of a file. A result has none, nor has what cannot be read."""
    with (
        contextlib.suppress(GiniError),
        request.workspace,
        open_content(Source(str(path.absolute())), request.workspace) as content,
    ):
        if not _is_result(content, path):
            return [list(table.names) for table in read_content(content, request)]
    return []


def _is_result(content: Content, path: Path) -> bool:
    if b"\0" not in content.start:
        return bool(_CSV_RESULT.match(content.head) or _HEADLINE_OF_A_RESULT.search(content.head))
    with contextlib.suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as workbook:
        return _WORKBOOK_RESULT.search(workbook.read("docProps/core.xml")) is not None
    return False
