"""Care of the input files: checksums tie a report to its data, and no output overwrites data."""

import contextlib
import dataclasses
import hashlib
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from gini_cli.columns.conditions import POSITION
from gini_cli.columns.selection import wanted
from gini_cli.errors import GiniError, listed
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.read.content import Content, open_content
from gini_cli.read.inputs import read_content
from gini_cli.read.sources import (
    DUCKDB_LOGS,
    SQLITE_LOGS,
    STDIN,
    Source,
    find_sources,
    legible,
    name_of_log,
)
from gini_cli.read.table import Request
from gini_cli.results.report import InputFile
from gini_cli.runtime.workspace import Workspace


def paths_among(data: object, joined: Sequence[object]) -> list[str]:
    """Returns the inputs that were given by name, and not as a frame or a connection."""
    inputs: list[object] = []
    for each in (data, *joined):
        inputs += each if isinstance(each, list | tuple) else [each]
    return [str(each) for each in inputs if isinstance(each, str | os.PathLike)]


def local_files(paths: Sequence[str]) -> tuple[InputFile, ...]:
    """Returns each file's checksum. Call it inside `unchanged`, so that it is of what was read."""
    files = []
    for path in files_behind(paths):
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            files.append(InputFile(legible(path), os.fstat(file.fileno()).st_size, digest))
    return tuple(files)


def files_behind(paths: Sequence[str]) -> list[str]:
    """Returns the files that these paths stand for. A URL, a server or a pipe has none."""
    if not paths:
        return []
    sources, _ = find_sources(paths)
    return [path for source in sources for path in _files_of(source)]


def _files_of(source: Source) -> Iterator[str]:
    """A Delta Lake table is all the files in its folder that can be read, its log included."""
    if source.is_delta:
        for path in sorted(Path(source.path).rglob("*")):
            if path.is_file() and os.access(path, os.R_OK):
                yield str(path)
    elif source.path != STDIN and os.path.isfile(source.path):
        yield source.path
        yield from _logs_of(source.path)


def _logs_of(path: str) -> Iterator[str]:
    """Yields the logs of a database, but not the empty one that a mere reader leaves."""
    if os.path.islink(path):
        path = os.path.realpath(path)
    for ending in (*SQLITE_LOGS, *DUCKDB_LOGS):
        log = name_of_log(path, ending)
        if os.path.isfile(log) and os.path.getsize(log):
            yield log


# A result may have the data's names too: a curve has y, and a table a column for each model.
_CSV_RESULT = re.compile(
    rb"name,rank,reversed,|scope,.*,name,rank,|model,curve,x,y\s|model,bin,rows,|model,scope,by,"
    rb"|base,challenger,index,|period,rows,total_weight,|name,gini_old,"
)
_HEADLINE_OF_A_RESULT = re.compile(
    rb"(?m)^[\d,]+ rows?\b[\s\S]{0,2000}?,\s(total\sweight\s\d|[\d,.]+\sobligors,)"
)
# Our workbooks have a fixed date, which any other program changes when it saves one.
_WORKBOOK_RESULT = re.compile(rb"<dcterms:modified[^>]*>2000-01-01T00:00:00Z")


def refuse_data(path: Path, options: DataOptions) -> None:
    """Raises GiniError if the file has columns that this run reads, and is no result of gini."""
    if not path.is_file():
        return
    # One name may be chance. But a file that is joined by position needs no more than one.
    enough = 1 if POSITION in options.on else 2
    columns = wanted(options, (), None)
    columns = dataclasses.replace(columns, requests=columns.requests + columns.in_claims)
    readings = [options]
    if options.other_inputs:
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
