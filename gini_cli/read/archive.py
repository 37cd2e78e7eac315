"""A zip archive, which is read like a folder of files."""

import contextlib
import functools
import io
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

from gini_cli.errors import GiniError, first_line
from gini_cli.read.content import Content, open_stream
from gini_cli.read.sources import Source, is_marker, unreadable_table
from gini_cli.read.table import Request, Table, corrupt
from gini_cli.runtime.memory import MB
from gini_cli.runtime.workspace import Workspace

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
                open_stream(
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
