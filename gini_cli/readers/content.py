"""A source's bytes, unpacked if they are compressed, for a reader to recognise and read."""

import contextlib
import functools
import importlib
import io
import itertools
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from gini_cli.errors import GiniError
from gini_cli.readers.sources import STDIN, Source, is_url, legible
from gini_cli.readers.tables import corrupt
from gini_cli.runtime.workspace import Workspace

_HEAD_BYTES = 1 << 20
_TELLING_BYTES = 4096
_PARQUET = b"PAR1\x15"  # and the first byte of a page, which no text has
_BLOCK_BYTES = 120_000  # stays in the cache, and is too small for the allocator to map afresh
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_COMPRESSIONS = {
    rb"\x1f\x8b": ("gzip", "gzip"),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": ("zstd", _ZSTD),
    rb"BZh[1-9]1AY&SY": ("bzip2", "bz2"),
    rb"\xfd7zXZ\x00": ("xz", "lzma"),
}


class Content:
    #: Whether it lies on a server that can send parts of it.
    has_ranges = False

    def __init__(
        self, source: Source, stream: io.BufferedIOBase, path: Path | None, workspace: Workspace
    ) -> None:
        self.source = source
        #: The file that holds these very bytes, unless they come from a pipe or are packed.
        self.path = path
        self.head = next(_blocks(stream, source.label, _HEAD_BYTES), b"")
        self.start = self.head[:_TELLING_BYTES]
        self._stream, self._workspace = stream, workspace

    def blocks(self) -> Iterator[bytes]:
        """All the bytes. Without a `path` they can be had only once."""
        if self.path:
            self._stream.seek(len(self.head))
        return itertools.chain([self.head], _blocks(self._stream, self.source.label))

    def as_file(self) -> Path:
        return self.path or self._copy

    @functools.cached_property
    def _copy(self) -> Path:
        return self._workspace.spool(self.blocks())


class _Ranged(Content):
    """Of which only the first bytes have been fetched."""

    has_ranges = True

    def blocks(self) -> Iterator[bytes]:
        from gini_cli.readers.remote.fetching import chunks

        return chunks(self.source.path)


@contextlib.contextmanager
def open_content(source: Source, workspace: Workspace) -> Iterator[Content]:
    if source.is_delta:
        yield Content(source, io.BytesIO(), None, workspace)
        return
    path = Path(source.path).absolute()
    if is_url(source.path):
        from gini_cli.readers.remote import fetching  # only a URL pays for it

        first = fetching.first_bytes(source.path, 8)
        if first and first.startswith(_PARQUET):
            yield _Ranged(source, io.BytesIO(first), None, workspace)
            return
        path = workspace.spool(fetching.chunks(source.path))
    # /dev/stdin can pass for a regular file, yet does not start afresh with each opening.
    is_stream = source.path == STDIN or source.path.startswith(("/dev/fd/", "/dev/stdin"))
    # Polars takes only paths in UTF-8, so another file is read as a stream.
    in_place = path.is_file() and not is_stream and legible(str(path)) == str(path)
    with contextlib.ExitStack() as stack:
        stream = _open(source, path, stack)
        yield stack.enter_context(unpacked(source, stream, path if in_place else None, workspace))


@contextlib.contextmanager
def unpacked(
    source: Source, stream: io.BufferedIOBase, path: Path | None, workspace: Workspace
) -> Iterator[Content]:
    stream = stream if path else io.BufferedReader(_Pipe(stream))
    content = Content(source, stream, path, workspace)
    for magic, (name, module) in _COMPRESSIONS.items():
        if re.match(magic, content.head):
            workspace.monitor.detected(f"{source.label}: compressed with {name}")
            packed = io.BufferedReader(_Pipe(stream, content.head))
            with importlib.import_module(module).open(packed) as plain:
                yield Content(source, plain, None, workspace)
            return
    yield content


def _open(source: Source, path: Path, stack: contextlib.ExitStack) -> io.BufferedIOBase:
    if source.path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise GiniError("Nothing is piped to standard input. Pipe the data in or name a file.")
        return cast(io.BufferedIOBase, sys.stdin.buffer)
    try:
        return stack.enter_context(path.open("rb"))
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
