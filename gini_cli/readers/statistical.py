"""SAS, Stata and SPSS, through polars-readstat."""

import contextlib
import mmap
import os
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.extras import SAS
from gini_cli.readers.content import Content
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import READ_ERRORS, Request, Table, TypedTable, corrupt
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace


class _StatisticalFormat(NamedTuple):
    magic: bytes  # a regular expression for the first bytes
    suffix: str
    description: str


_FORMATS = (
    _StatisticalFormat(rb"\x00{12}\xc2\xea\x81\x60", ".sas7bdat", "SAS data set"),
    _StatisticalFormat(rb"HEADER RECORD\*{7}LIB", ".xpt", "SAS transport file"),
    _StatisticalFormat(rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00", ".dta", "Stata file"),
    _StatisticalFormat(rb"\$FL[23]@", ".sav", "SPSS file"),
)
_TRANSPORT_RECORD_BYTES = 80  # a transport file is made of records of this length
_STATA_TAIL_BYTES = 20  # the closing tag, and room for blanks after it


def recognises(content: Content) -> bool:
    return any(re.match(known.magic, content.start) for known in _FORMATS)


def read(content: Content, request: Request) -> list[Table]:
    source, workspace = content.source, request.workspace
    file_format = next(known for known in _FORMATS if re.match(known.magic, content.start))
    SAS.require(f"The {file_format.description} {source.label}")
    import polars_readstat

    path = _with_suffix(content.as_file(), file_format.suffix, workspace)
    workspace.monitor.detected(f"{source.label}: {file_format.description}")
    with _reading(source.label):
        metadata = polars_readstat.ScanReadstat(path).metadata
        if _is_cut_short(path, metadata, source.label):
            raise EOFError("it ends too early")
        frame = polars_readstat.scan_readstat(path, preserve_order=True)
        return [_StatisticalTable(frame, source, metadata, workspace)]


class _StatisticalTable(TypedTable):
    def __init__(
        self, frame: pl.LazyFrame, source: Source, metadata: Any, workspace: Workspace
    ) -> None:
        super().__init__(frame, source)
        self._workspace = workspace
        self._labels_by_name = {}
        for variable in metadata.get("variables", ()):
            self._labels_by_name[variable["name"]] = variable.get("value_labels") or {}
        if self.rows < (metadata.get("row_count") or 0):
            raise EOFError("it has fewer rows than its header says")

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        with _reading(self.label):
            # The columns are kept, because decoding is too slow to repeat for each pass.
            return self._workspace.keep(super().scan(columns, numeric), self.rows)

    def value_labels(self, column: str) -> dict[str, str]:
        if column not in self.scanned:
            return {}
        labels = self._labels_by_name.get(self.names[self.scanned[column]], {})
        return {label.strip(): str(value) for value, label in labels.items()}


def _with_suffix(path: Path, suffix: str, workspace: Workspace) -> Path:
    """Returns the file under a name with this suffix, by which the library tells the format."""
    if path.suffix == suffix:
        return path
    link = workspace.new_file().with_suffix(suffix)
    try:
        os.symlink(path, link)
    except OSError:  # on Windows a link takes a privilege
        shutil.copyfile(path, link)
    return link


def _is_cut_short(path: Path, metadata: Any, label: str) -> bool:
    """Checks the file's end, since the library would silently read some files up to a cut."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if path.suffix == ".sas7bdat":
            size: int = metadata["header_length"] + metadata["page_count"] * metadata["page_size"]
            return len(data) < size
        if path.suffix == ".dta":
            has_tags = data[:1] == b"<"  # the older formats have none
            return has_tags and not data[-_STATA_TAIL_BYTES:].rstrip().endswith(b"</stata_dta>")
        if path.suffix == ".xpt":
            return _is_transport_file_cut_short(data, metadata["row_length"], label)
        return False


def _is_transport_file_cut_short(data: mmap.mmap, row_length: int, label: str) -> bool:
    """A whole file has whole rows, and then only the blanks that fill up its last record."""
    rows_start = data.find(b"HEADER RECORD*******OBS") + _TRANSPORT_RECORD_BYTES
    if data.find(b"HEADER RECORD*******MEMB", rows_start) >= 0:
        raise GiniError(f"{label} holds several data sets.", "Export the one to score by itself.")
    if len(data) % _TRANSPORT_RECORD_BYTES != 0:
        return True
    bytes_after_rows = (len(data) - rows_start) % row_length
    if bytes_after_rows >= _TRANSPORT_RECORD_BYTES:
        return True
    padding = data[len(data) - bytes_after_rows :]
    return padding.strip(b" ") != b""


@contextlib.contextmanager
def _reading(label: str) -> Iterator[None]:
    """Turns the library's complaints about a file's content into a GiniError."""
    try:
        yield
    except (RuntimeError, EOFError, *READ_ERRORS) as error:
        if failures.is_shortage(error):
            raise
        raise corrupt(label, error) from None
