"""Opening a source as a table, through a temporary file where Polars cannot read it in place."""

import contextlib
import importlib
import io
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from gini_cli.errors import GiniError
from gini_cli.options import DataOptions
from gini_cli.readers import formats
from gini_cli.readers.sources import STDIN, Source
from gini_cli.readers.tables import Table, TypedTable, corrupt
from gini_cli.readers.text import encoding
from gini_cli.runtime.workspace import Workspace

_HEAD_BYTES = 1 << 20
_BLOCK_BYTES = 120_000  # stays in the cache, and is too small for the allocator to map afresh
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_DECOMPRESSORS = {"gzip": "gzip", "zstd": _ZSTD, "bzip2": "bz2", "xz": "lzma"}


def open_table(
    source: Source, wanted: list[str], options: DataOptions, workspace: Workspace
) -> Table | None:
    """The source's table, or None for an empty file. `wanted` helps to find a CSV's header."""
    label = source.label
    # /dev/stdin can pass for a regular file, yet does not start afresh with each opening.
    is_stream = source.path == STDIN or source.path.startswith(("/dev/fd/", "/dev/stdin"))
    in_place = os.path.isfile(source.path) and not is_stream
    with contextlib.ExitStack() as stack:
        stream = _open(source, stack)
        if not in_place:
            stream = io.BufferedReader(_Pipe(stream))
        head = next(_blocks(stream, label, _HEAD_BYTES), b"")
        if compression := formats.compression_of(head):
            workspace.monitor.detected(f"{label}: compressed with {compression}")
            module = importlib.import_module(_DECOMPRESSORS[compression])
            stream = stack.enter_context(module.open(io.BufferedReader(_Pipe(stream, head))))
            head, in_place = next(_blocks(stream, label, _HEAD_BYTES), b""), False
        if not head:
            return None
        content = formats.format_of(head[:4096], label)
        blocks: Iterator[bytes] = itertools.chain([head], _blocks(stream, label))
        path = Path(source.path).absolute()
        if content != "text":
            workspace.monitor.detected(f"{label}: {content}")
            path = path if in_place else _spool(blocks, workspace)
            if content == "Arrow stream" and path.stat().st_size > workspace.room:
                raise GiniError(
                    f"{label} is an Arrow stream, which must be read whole, and is too large for "
                    "memory. Write it as Parquet or as an Arrow file, or raise --max-memory."
                )
            return TypedTable.from_file(path, content, source)

        transcoder = encoding.Transcoder(head, options.encoding, label)
        if in_place and not transcoder.would_keep(blocks):
            stream.seek(0)
            blocks, in_place = _blocks(stream, label), False
        if not in_place:
            path = _spool(transcoder.convert(blocks), workspace)
    workspace.monitor.detected(f"{label}: text in {transcoder.encoding}")

    from gini_cli.readers.csv.table import open_csv  # a Parquet run need not load the CSV reader

    return open_csv(path, source, wanted, options, workspace)


def _open(source: Source, stack: contextlib.ExitStack) -> io.BufferedIOBase:
    if source.path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise GiniError("Nothing is piped to standard input. Pipe the data in or name a file.")
        return cast(io.BufferedIOBase, sys.stdin.buffer)
    try:
        return stack.enter_context(open(source.path, "rb"))
    except OSError as error:
        raise GiniError(
            f"{source.label}: cannot open this file ({error.strerror}). Check its permissions."
        ) from None


def _blocks(stream: io.BufferedIOBase, label: str, size: int = _BLOCK_BYTES) -> Iterator[bytes]:
    while True:
        try:
            block = stream.read(size)
        except Exception as error:  # each decompressor has an error class of its own
            raise corrupt(label, error) from None
        if not block:
            return
        yield block


def _spool(blocks: Iterator[bytes], workspace: Workspace) -> Path:
    path = workspace.new_file()
    with path.open("wb") as file:
        file.writelines(blocks)
    return path


class _Pipe(io.RawIOBase):
    """A stream that cannot seek, with its first bytes put back.

    It returns to Python after each read, so that Ctrl-C is heard though the writer stalls.
    """

    def __init__(self, rest: io.BufferedIOBase, head: bytes = b"") -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto1(buffer)
