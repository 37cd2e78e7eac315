"""SAS, Stata and SPSS, through polars-readstat."""

import contextlib
import mmap
import os
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.extras import SAS
from gini_cli.readers.content import Content
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import READ_ERRORS, Request, Table, TypedTable, corrupt
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace

_FORMATS = {
    rb"\x00{12}\xc2\xea\x81\x60": ("sas7bdat", "SAS data set"),
    rb"HEADER RECORD\*{7}LIB": ("xpt", "SAS transport file"),
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00": ("dta", "Stata file"),
    rb"\$FL[23]@": ("sav", "SPSS file"),
}
_CARD = 80  # a transport file is made of records of this length


def recognises(content: Content) -> bool:
    return any(re.match(magic, content.start) for magic in _FORMATS)


def read(content: Content, request: Request) -> list[Table]:
    source, workspace = content.source, request.workspace
    suffix, kind = next(each for magic, each in _FORMATS.items() if re.match(magic, content.start))
    SAS.require(f"The {kind} {source.label}")
    import polars_readstat

    path = _with_suffix(content.as_file(), suffix, workspace)
    workspace.monitor.detected(f"{source.label}: {kind}")
    with _reading(source.label):
        metadata = polars_readstat.ScanReadstat(path).metadata
        if _is_cut_short(path, suffix, metadata, source.label):
            raise EOFError("it ends too early")
        frame = polars_readstat.scan_readstat(path, preserve_order=True)
        return [_StatisticalTable(frame, source, metadata, workspace)]


class _StatisticalTable(TypedTable):
    def __init__(
        self, frame: pl.LazyFrame, source: Source, metadata: Any, space: Workspace
    ) -> None:
        super().__init__(frame, source)
        self._workspace = space
        variables = metadata.get("variables", ())
        self._labels = {each["name"]: each.get("value_labels") or {} for each in variables}
        if self.rows < (metadata.get("row_count") or 0):
            raise EOFError("it has fewer rows than its header says")

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        with _reading(self.label):  # decoding is too slow to do for each pass
            return self._workspace.keep(super().scan(columns, numeric), self.rows)

    def value_labels(self, column: str) -> dict[str, str]:
        name = self.names[self.scanned[column]] if column in self.scanned else None
        return {label.strip(): str(value) for value, label in self._labels.get(name, {}).items()}


def _with_suffix(path: Path, suffix: str, workspace: Workspace) -> Path:
    """The library goes by the name."""
    if path.suffix == f".{suffix}":
        return path
    link = workspace.new_file().with_suffix(f".{suffix}")
    try:
        os.symlink(path, link)
    except OSError:  # on Windows that takes a privilege
        shutil.copyfile(path, link)
    return link


def _is_cut_short(path: Path, suffix: str, metadata: Any, label: str) -> bool:
    """The library would read some such files up to the cut without a word."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if suffix == "sas7bdat":
            return bool(
                len(data)
                < metadata["header_length"] + metadata["page_count"] * metadata["page_size"]
            )
        if suffix == "dta":
            return data[:1] == b"<" and not data[-20:].rstrip().endswith(b"</stata_dta>")
        if suffix != "xpt":
            return False
        start = data.find(b"HEADER RECORD*******OBS") + _CARD
        if data.find(b"HEADER RECORD*******MEMB", start) >= 0:
            raise GiniError(f"{label} holds several data sets. Export the one to score by itself.")
        rest = (len(data) - start) % metadata["row_length"]
        return bool(len(data) % _CARD or rest >= _CARD or data[len(data) - rest :].strip(b" "))


@contextlib.contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, EOFError, *READ_ERRORS) as error:
        if failures.is_shortage(error):
            raise
        raise corrupt(label, error) from None
