"""JSON Lines: an object to a line."""

import glob
import itertools
import json
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.readers.content import Content
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import READ_ERRORS, Request, Table, TypedTable
from gini_cli.readers.text.encoding import Transcoder
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace

_SAMPLE_LINES = 10_000
_OBJECT = re.compile(r'\s*\{\s*"[^\n]*(?:\}\s*\n\s*(?:\{|$)|$)')
# Python's json writes these, though JSON has no such numbers.
_BARE_WORD = re.compile(rb'"(?:[^"\\]++|\\.)*+"|(NaN|-?Infinity)')


def recognises(content: Content) -> bool:
    wide = content.start.startswith((b"\xff\xfe", b"\xfe\xff"))
    return bool(_OBJECT.match(content.start.decode("utf-16" if wide else "utf-8-sig", "ignore")))


def read(content: Content, request: Request) -> list[Table]:
    label, workspace = content.source.label, request.workspace
    transcoder = Transcoder(content.head, request.options.encoding, label)
    is_plain = content.path and content.head.lstrip().startswith(b"{")
    if content.path and is_plain and transcoder.would_keep(content.blocks()):
        path = content.path
    else:
        blocks = transcoder.convert(content.blocks())
        path = workspace.spool(itertools.islice(blocks, 1, None))  # without the byte-order mark
    workspace.monitor.detected(f"{label}: JSON Lines")
    return [_JsonTable(path, content.source, workspace)]


class _JsonTable(Table):
    """Only the needed fields are given a type, so that no other can stop the run."""

    row_word = "record"

    def __init__(self, path: Path, source: Source, workspace: Workspace) -> None:
        self._path, self._workspace, self.label = path, workspace, source.label
        self._sample = list(itertools.islice(self._records(), _SAMPLE_LINES))
        super().__init__(source, list(dict.fromkeys(key for each in self._sample for key in each)))
        self.rows = (
            pl.scan_lines(path, glob=False)
            .select(pl.col("line").str.contains(r"\S").sum())
            .collect()
            .item()
        )
        self._read: TypedTable | None = None

    @property
    def is_empty(self) -> bool:
        return self.rows == 0

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        needed = {self.names[index]: self._dtype(self.names[index]) for index in columns.values()}
        texts = (n for n in self.names if isinstance(self._sample[0].get(n), str))
        schema = dict.fromkeys(texts if self.may_have_total else (), pl.String()) | needed
        as_text = {
            name: dtype if dtype.is_nested() else pl.String() for name, dtype in schema.items()
        }
        frame = self._parsed(schema) or self._parsed(as_text)
        if frame is None:
            self._path = self._workspace.spool(self._strict_lines())
            frame = self._parsed(schema) or self._parsed(as_text)
        if frame is None:
            raise GiniError(
                f"A nested field of {self.label} changes its shape from line to line. "
                "Write the prediction as a field of its own."
            )
        self._read = frame
        return frame.scan(
            {a: list(schema).index(self.names[i]) for a, i in columns.items()}, numeric
        )

    def text_sample(self) -> pl.DataFrame:
        return self._read.text_sample() if self._read else pl.DataFrame()

    def total_labels(self) -> dict[int, str]:
        return self._read.total_labels() if self._read else {}

    def _dtype(self, name: str) -> pl.DataType:
        return _dtype_of([record.get(name) for record in self._sample])

    def _parsed(self, schema: Mapping[str, pl.DataType]) -> TypedTable | None:
        try:
            frame = pl.scan_ndjson(glob.escape(str(self._path)), schema=dict(schema))
            return TypedTable(self._workspace.keep(frame, self.rows), self.source)
        except READ_ERRORS as error:
            if failures.is_shortage(error):
                raise
            return None

    def _records(self) -> Iterator[dict[str, Any]]:
        return (record for _, record in self._lines())

    def _strict_lines(self) -> Iterator[bytes]:
        words = {b"NaN": b"null", b"Infinity": b'"inf"', b"-Infinity": b'"-inf"'}
        return (_BARE_WORD.sub(lambda m: words.get(m[1], m[0]), line) for line, _ in self._lines())

    def _lines(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        with self._path.open("rb") as file:
            for number, line in enumerate(file, 1):
                try:
                    record = json.loads(line) if line.strip() else None
                except (ValueError, RecursionError):
                    record = line
                if isinstance(record, dict):
                    yield line, record
                elif line.strip():
                    raise GiniError(
                        f"Line {number} of {self.label} is not a whole JSON object. Check that "
                        "the file is complete, and has one object to a line."
                    )


def _dtype_of(values: list[Any]) -> pl.DataType:
    present = [value for value in values if value is not None]
    kinds = set(map(type, present))
    if kinds == {dict}:
        fields = dict.fromkeys(key for each in present for key in each)
        return pl.Struct({key: _dtype_of([each.get(key) for each in present]) for key in fields})
    if kinds == {list}:
        items = _dtype_of([item for each in present for item in each])
        return pl.List(items)
    if kinds == {bool}:
        return pl.Boolean()
    if kinds == {int}:
        return pl.Int64()
    return pl.Float64() if kinds in ({float}, {int, float}) else pl.String()
