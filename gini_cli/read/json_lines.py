"""JSON Lines: an object to a line."""

import glob
import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.read.content import Content
from gini_cli.read.encoding import as_utf8
from gini_cli.read.sources import Source
from gini_cli.read.table import (
    READ_ERRORS,
    ColumnRequest,
    Request,
    Scan,
    Table,
    is_searched_for_totals,
    scan_copy,
)
from gini_cli.runtime import machine
from gini_cli.runtime.workspace import Workspace

AS_JSON_LINES = (
    "Write it as CSV, or as JSON Lines with an object for each row, as pandas does with "
    "to_json(orient='records', lines=True)."
)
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
    path = as_utf8(content, request, allows_bom=False).path
    request.workspace.monitor.detected(f"{content.source.label}: JSON Lines")
    return [_json_table(path, content.source, request)]


def _json_table(path: Path, source: Source, request: Request) -> Table:
    """Only the needed fields are given a type, so that no other can stop the run."""
    label, workspace = source.label, request.workspace
    sample = [record for _, record in itertools.islice(_checked_lines(path, label), _SAMPLE_LINES)]
    names = tuple(_keys_of(sample))
    if len(sample) == 1 and _is_whole_table(sample[0], request):
        raise GiniError(f"{label} is one JSON document, which gini cannot read.", AS_JSON_LINES)
    is_not_blank = pl.col("line").str.contains(r"\S")
    rows = pl.scan_lines(path, glob=False).select(is_not_blank.sum()).collect().item()

    def read_fields(request: ColumnRequest) -> Scan:
        schema: dict[str, pl.DataType] = {}
        if is_searched_for_totals(rows):  # a total's label may stand in any field of text
            schema = {name: pl.String() for name in names if isinstance(sample[0].get(name), str)}
        for position in request.positions.values():
            schema[names[position]] = _dtype_of_field(sample, names[position])
        parsed = _parse(path, schema, rows, workspace)
        if parsed is None:  # a line may be broken, which this reports, or may hold a NaN
            parsed = _parse(workspace.spool(_strict_lines(path, label)), schema, rows, workspace)
        if parsed is None:
            raise GiniError(
                f"A nested field of {label} changes its shape from line to line.",
                "Write the prediction as a field of its own.",
            )
        copied = [names.index(name) for name in schema]
        return replace(scan_copy(parsed, rows, copied, request), row_word="record")

    return Table(
        source=source,
        label=label,
        names=names,
        known_rows=rows,
        is_empty=not rows,
        read=read_fields,
    )


def _is_whole_table(only_record: dict[str, Any], request: Request) -> bool:
    """Whether a file's one object holds lists or objects, where a row would have its values."""
    is_nested = [isinstance(value, list | dict) for value in only_record.values()]
    wanted = request.wanted.positions(list(only_record))
    return any(is_nested) and all(is_nested[position] for position in wanted)


def _parse(
    path: Path, schema: dict[str, pl.DataType], rows: int, workspace: Workspace
) -> pl.LazyFrame | None:
    """Returns these fields of every line, or None if a line does not fit.

    It falls back on text, since a value beyond the sample may be of another type.
    """
    as_text = {name: dtype if dtype.is_nested() else pl.String() for name, dtype in schema.items()}
    for types in (schema, as_text):
        try:
            return workspace.keep(pl.scan_ndjson(glob.escape(str(path)), schema=types), rows)
        except READ_ERRORS as error:
            if machine.is_shortage(error):
                raise
    return None


def _strict_lines(path: Path, label: str) -> Iterator[bytes]:
    """Yields the lines with NaN and Infinity respelt, so that they are valid JSON."""
    for line, _ in _checked_lines(path, label):
        yield _STRING_OR_WORD.sub(lambda word: _STRICT_SPELLINGS.get(word[0], word[0]), line)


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
