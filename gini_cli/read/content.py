"""A source's bytes, for a reader to recognise and read.

They are decompressed where need be, and a zip archive is read like a folder of files.
"""

import contextlib
import functools
import importlib
import io
import itertools
import os
import re
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, cast

from gini_cli.errors import GiniError, first_line
from gini_cli.read.sources import (
    STDIN,
    Source,
    is_marker,
    is_url,
    legible,
    name_of_log,
    unreadable_table,
)
from gini_cli.read.table import Request, Table, corrupt
from gini_cli.runtime.memory import MB
from gini_cli.runtime.workspace import Workspace

_HEAD_BYTES = 1 << 20
_START_BYTES = 4096
_BLOCK_BYTES = 120_000  # stays in the cache, and is too small for the allocator to map afresh
_ZSTD_MODULE = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
#: For each compression, a regular expression for its first bytes and the module that reads it.
_COMPRESSIONS = {
    "gzip": (rb"\x1f\x8b", "gzip"),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _ZSTD_MODULE),
    "bzip2": (rb"BZh[1-9]1AY&SY", "bz2"),
    "xz": (rb"\xfd7zXZ\x00", "lzma"),
}

#: Takes the name of a file beside a source, and returns it as a local file if it exists.
NeighbourFinder = Callable[[str], Path | None]


class Content:
    """The bytes of one source, of which only the first have been read."""

    def __init__(
        self,
        source: Source,
        stream: io.BufferedIOBase,
        path: Path | None,
        workspace: Workspace,
        find_neighbour: NeighbourFinder,
    ) -> None:
        self.source = source
        #: The file that holds these very bytes. There is none if they are piped or compressed.
        self.path = path
        #: The first megabyte, from which a text's encoding and layout are worked out.
        self.head = next(_read_blocks(stream, source.label, _HEAD_BYTES), b"")
        #: The first few kilobytes, which tell the format.
        self.start = self.head[:_START_BYTES]
        self._stream = stream
        self._workspace = workspace
        self._find_neighbour = find_neighbour

    def blocks(self) -> Iterator[bytes]:
        """Returns all the bytes, in blocks. Without a `path` they can be read only once."""
        if self.path:
            self._stream.seek(len(self.head))
        return itertools.chain([self.head], _read_blocks(self._stream, self.source.label))

    def as_file(self) -> Path:
        """Returns a file with these bytes: the source itself, or else a temporary copy."""
        return self.path or self._copy

    def as_database(self, log_endings: Sequence[str]) -> Path:
        """Returns a file with these bytes, beside which are the logs that are beside the source."""
        path = self.as_file().resolve()
        if self.is_in_place:
            return path
        for ending in log_endings:
            name = name_of_log(self.source.path, ending)
            log = self._find_neighbour(name)
            if log is not None:
                with (
                    log.open("rb") as stream,
                    _open_stream(Source(name), stream, None, self._workspace) as content,
                ):
                    content.as_file().rename(f"{path}{ending}")
        return path

    @property
    def is_in_place(self) -> bool:
        """Whether as_file() gives the user's own file, and not a copy."""
        return self.path is not None and not is_url(self.source.path)

    @functools.cached_property
    def _copy(self) -> Path:
        return self._workspace.spool(self.blocks())


@contextlib.contextmanager
def open_content(source: Source, workspace: Workspace) -> Iterator[Content]:
    """Opens a file, a URL or standard input."""
    path = Path(source.path).absolute()
    find_neighbour: NeighbourFinder = _local_file
    if is_url(source.path):
        from gini_cli.read import remote

        path = remote.download(source.path, workspace.new_file())
        find_neighbour = functools.partial(remote.download_if_present, workspace=workspace)
    file = path if _can_read_in_place(source, path) else None
    with (
        _open_bytes(source, path) as stream,
        _open_stream(source, stream, file, workspace, find_neighbour) as content,
    ):
        yield content


@contextlib.contextmanager
def _open_stream(
    source: Source,
    stream: io.BufferedIOBase,
    path: Path | None,
    workspace: Workspace,
    find_neighbour: NeighbourFinder = lambda name: None,
) -> Iterator[Content]:
    """Yields a stream's content, decompressed. `path` is the file behind it, if there is one."""
    if path is None:
        stream = io.BufferedReader(_Pipe(stream))
    content = Content(source, stream, path, workspace, find_neighbour)
    for name, (magic, module) in _COMPRESSIONS.items():
        if re.match(magic, content.head):
            workspace.monitor.detected(f"{source.label}: compressed with {name}")
            compressed = io.BufferedReader(_Pipe(stream, content.head))
            with importlib.import_module(module).open(compressed) as decompressed:
                yield Content(source, decompressed, None, workspace, find_neighbour)
            return
    yield content


def _local_file(name: str) -> Path | None:
    return Path(name) if os.path.isfile(name) else None


def _can_read_in_place(source: Source, path: Path) -> bool:
    """Tells whether Polars can open the path by itself, and more than once."""
    # /dev/stdin can pass for a regular file, yet does not start afresh with each opening.
    if source.path == STDIN or source.path.startswith(("/dev/fd/", "/dev/stdin")):
        return False
    is_utf8 = legible(str(path)) == str(path)  # Polars takes no other path
    return path.is_file() and is_utf8


def _open_bytes(source: Source, path: Path) -> contextlib.AbstractContextManager[io.BufferedIOBase]:
    """Opens the file, or lends standard input without closing it afterwards."""
    if source.path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise GiniError(
                "Nothing is piped to standard input.", "Pipe the data in or name a file."
            )
        return contextlib.nullcontext(cast(io.BufferedIOBase, sys.stdin.buffer))
    try:
        return path.open("rb")
    except OSError as error:
        raise GiniError(
            f"{source.label}: cannot open this file ({error.strerror}).", "Check its permissions."
        ) from None


def _read_blocks(
    stream: io.BufferedIOBase, label: str, size: int = _BLOCK_BYTES
) -> Iterator[bytes]:
    while True:
        try:
            block = stream.read(size)
        except Exception as error:  # each decompressor has an error class of its own
            raise corrupt(label, error) from None
        if not block:
            return
        yield block


class _Pipe(io.RawIOBase):
    """A stream that cannot seek, with the bytes that were already read put back in front.

    It returns to Python after each read, so that Ctrl-C works even while the writer stalls.
    """

    def __init__(self, rest: io.BufferedIOBase, head: bytes = b"") -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto1(buffer)


_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")  # an archive with members, and an empty one
_MOST_NESTED_ARCHIVES = 2
_ENCRYPTED_FLAG = 0x1


def is_zip(content: Content) -> bool:
    return content.start.startswith(_ZIP_MAGIC)


@contextlib.contextmanager
def open_zip(content: Content) -> Iterator[zipfile.ZipFile]:
    """Opens the archive, and reports any damage that shows while it is open."""
    try:
        with zipfile.ZipFile(content.as_file()) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise corrupt(content.source.label, error) from None


def read_members(
    content: Content, request: Request, read_member: Callable[[Content, Request], list[Table]]
) -> list[Table]:
    """Returns the tables that `read_member` finds in the archive's files, in order of name."""
    source = content.source
    if source.depth >= _MOST_NESTED_ARCHIVES:
        raise GiniError(f"{source.label} is an archive deep inside others.", "Unpack them first.")
    tables = []
    with open_zip(content) as archive:
        members = _data_members(archive, source.label)
        _require_disk_space(members, source.label, request.workspace)
        find_neighbour = functools.partial(_unpacked, archive, source.label, request.workspace)
        for member in members:
            member_source = Source(
                f"{source.label}/{member.filename}",
                depth=source.depth + 1,
                argument=source.argument,
            )
            with (
                _open_member(archive, member, member_source.label) as stream,
                _open_stream(
                    member_source, stream, None, request.workspace, find_neighbour
                ) as member_content,
            ):
                tables += read_member(member_content, request)
    return tables


def _unpacked(archive: zipfile.ZipFile, label: str, workspace: Workspace, name: str) -> Path | None:
    """Returns a copy of the member whose name, after the archive's label, is this one."""
    try:
        member = archive.getinfo(name.removeprefix(f"{label}/"))
    except KeyError:
        return None
    _require_disk_space([member], label, workspace)
    with _open_member(archive, member, name) as stream:
        return workspace.spool(iter(functools.partial(stream.read, MB), b""))


def _data_members(archive: zipfile.ZipFile, label: str) -> list[zipfile.ZipInfo]:
    members = []
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        name = member.filename
        if "_delta_log/" in name or ".hoodie/" in name:
            raise unreadable_table(label, "Delta Lake or Hudi")
        if not member.is_dir() and not any(map(is_marker, name.split("/"))):
            members.append(member)
    return members


def _require_disk_space(members: list[zipfile.ZipInfo], label: str, workspace: Workspace) -> None:
    # The sizes that the archive declares can be trusted, since no member is read beyond its own.
    size = sum(member.file_size for member in members)
    folder = workspace.new_file().parent
    free = shutil.disk_usage(folder).free
    if size > free:
        raise GiniError(
            f"{label} would unpack to {size // MB:,} MB, and {folder.parent} has "
            f"{free // MB:,} MB free.",
            "Point TMPDIR to a larger disk.",
        )


def _open_member(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, label: str
) -> io.BufferedIOBase:
    try:
        return cast(io.BufferedIOBase, archive.open(member))
    except RuntimeError as error:  # it has a password, or a compression that Python lacks
        reason = "it is encrypted" if member.flag_bits & _ENCRYPTED_FLAG else first_line(error)
        raise GiniError(f"Cannot unpack {label}: {reason}.", "Unpack it first.") from None
