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
from gini_cli.read.content import Content
from gini_cli.read.encoding import Transcoder
from gini_cli.read.sources import Source
from gini_cli.read.table import READ_ERRORS, Request, Table, TypedTable
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace

_SAMPLE_LINES = 10_000
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
# A first line that is a whole object and is followed by another or by nothing, or that is longer
# than the text at hand. An object that is spread over several lines does not match.
_FIRST_OBJECT = re.compile(r'\s*\{\s*"[^\n]*(?:\}\s*\n\s*(?:\{|$)|$)')
# Python's json writes these words, though JSON has no such numbers.
_STRICT_SPELLINGS = {b"NaN": b"null", b"Infinity": b'"inf"', b"-Infinity": b'"-inf"'}
# Strings are matched too, so that a word inside one is left alone.
_STRING_OR_WORD = re.compile(rb'"(?:[^"\\]++|\\.)*+"|NaN|-?Infinity')


def recognises(content: Content) -> bool:
    encoding = "utf-16" if content.start.startswith(_UTF16_MARKS) else "utf-8-sig"
    return _FIRST_OBJECT.match(content.start.decode(encoding, "ignore")) is not None


def read(content: Content, request: Request) -> list[Table]:
    path = _as_utf8_file(content, request)
    request.workspace.monitor.detected(f"{content.source.label}: JSON Lines")
    return [_JsonTable(path, content.source, request.workspace)]


def _as_utf8_file(content: Content, request: Request) -> Path:
    """Returns the file itself if it is UTF-8 without a byte-order mark, and else such a copy."""
    transcoder = Transcoder(content.head, request.options.encoding, content.source.label)
    starts_with_object = content.head.lstrip().startswith(b"{")
    if content.path and starts_with_object and transcoder.is_readable_as_is(content.blocks()):
        return content.path
    blocks = transcoder.convert(content.blocks())
    after_byte_order_mark = itertools.islice(blocks, 1, None)
    return request.workspace.spool(after_byte_order_mark)


class _JsonTable(Table):
    """Only the needed fields are given a type, so that no other can stop the run."""

    row_word = "record"

    def __init__(self, path: Path, source: Source, workspace: Workspace) -> None:
        self._path = path
        self._workspace = workspace
        self._parsed: TypedTable | None = None
        first_lines = itertools.islice(_checked_lines(path, source.label), _SAMPLE_LINES)
        self._sample = [record for _, record in first_lines]
        super().__init__(source, _keys_of(self._sample))
        is_not_blank = pl.col("line").str.contains(r"\S")
        self.rows = pl.scan_lines(path, glob=False).select(is_not_blank.sum()).collect().item()

    @property
    def is_empty(self) -> bool:
        return self.rows == 0

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        schema = self._schema_for(columns)
        table = self._parse_typed_or_as_text(schema)
        if table is None:  # a line may be broken, which this reports, or may hold a NaN
            self._path = self._workspace.spool(self._strict_lines())
            table = self._parse_typed_or_as_text(schema)
        if table is None:
            raise GiniError(
                f"A nested field of {self.label} changes its shape from line to line.",
                "Write the prediction as a field of its own.",
            )
        self._parsed = table
        parsed_names = list(schema)
        positions = {}
        for alias, position in columns.items():
            positions[alias] = parsed_names.index(self.names[position])
        return table.scan(positions, numeric)

    def text_sample(self) -> pl.DataFrame:
        if self._parsed is None:
            return pl.DataFrame()
        return self._parsed.text_sample()

    def total_labels(self) -> dict[int, str]:
        if self._parsed is None:
            return {}
        return self._parsed.total_labels()

    def _schema_for(self, columns: Mapping[str, int]) -> dict[str, pl.DataType]:
        """Returns the fields to parse, with the types that they have in the sample."""
        schema: dict[str, pl.DataType] = {}
        if self.may_have_total:  # a total's label may stand in any field of text
            for name in self.names:
                if isinstance(self._sample[0].get(name), str):
                    schema[name] = pl.String()
        for position in columns.values():
            name = self.names[position]
            schema[name] = _dtype_of_field(self._sample, name)
        return schema

    def _parse_typed_or_as_text(self, schema: dict[str, pl.DataType]) -> TypedTable | None:
        """Falls back on text, since a value beyond the sample may be of another type."""
        table = self._parse(schema)
        if table is not None:
            return table
        as_text = dict(schema)
        for name, dtype in schema.items():
            if not dtype.is_nested():
                as_text[name] = pl.String()
        return self._parse(as_text)

    def _parse(self, schema: dict[str, pl.DataType]) -> TypedTable | None:
        """Returns these fields of every line, or None if a line does not fit their types."""
        try:
            frame = pl.scan_ndjson(glob.escape(str(self._path)), schema=schema)
            return TypedTable(self._workspace.keep(frame, self.rows), self.source)
        except READ_ERRORS as error:
            if failures.is_shortage(error):
                raise
            return None

    def _strict_lines(self) -> Iterator[bytes]:
        """Yields the lines with NaN and Infinity respelt, so that they are valid JSON."""
        for line, _ in _checked_lines(self._path, self.label):
            yield _STRING_OR_WORD.sub(_strict_spelling, line)


def _strict_spelling(match: re.Match[bytes]) -> bytes:
    return _STRICT_SPELLINGS.get(match[0], match[0])


def _checked_lines(path: Path, label: str) -> Iterator[tuple[bytes, dict[str, Any]]]:
    """Yields each line that is not blank, with its object. Any other kind of line is an error."""
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.strip():
                continue
            try:
                record = json.loads(line)
            except (ValueError, RecursionError):
                record = None
            if not isinstance(record, dict):
                raise GiniError(
                    f"Line {number} of {label} is not a whole JSON object.",
                    "Check that the file is complete, and has one object to a line.",
                )
            yield line, record


def _keys_of(records: list[dict[str, Any]]) -> list[str]:
    """Returns the keys of all the records, each once, in order of first appearance."""
    return list(dict.fromkeys(itertools.chain.from_iterable(records)))


def _dtype_of_field(records: list[dict[str, Any]], key: str) -> pl.DataType:
    return _dtype_of([record.get(key) for record in records])


def _dtype_of(values: list[Any]) -> pl.DataType:
    """Returns the Polars type that holds all these JSON values. For a mixture that is text."""
    present = [value for value in values if value is not None]
    types = set(map(type, present))
    if types == {dict}:
        return pl.Struct({key: _dtype_of_field(present, key) for key in _keys_of(present)})
    if types == {list}:
        items = list(itertools.chain.from_iterable(present))
        return pl.List(_dtype_of(items))
    if types == {bool}:
        return pl.Boolean()
    if types == {int}:
        return pl.Int64()
    if types in ({float}, {int, float}):
        return pl.Float64()
    return pl.String()
