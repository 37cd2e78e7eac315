"""A zip archive, which is a folder of parts."""

import contextlib
import io
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from typing import cast

from gini_cli.errors import GiniError, first_line
from gini_cli.readers.content import Content, unpacked
from gini_cli.readers.sources import Source, is_marker, refuse_table
from gini_cli.readers.tables import Request, Table, corrupt
from gini_cli.runtime.memory import MB

MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_DEEPEST = 2


def recognises(content: Content) -> bool:
    return content.start.startswith(MAGIC)


def read(content: Content, request: Request) -> list[Table]:
    from gini_cli.readers import registry  # which lists this reader too

    source, workspace, tables = content.source, request.workspace, []
    if source.depth >= _DEEPEST:
        raise GiniError(f"{source.label} is an archive deep inside others. Unpack them first.")
    with opened(content) as archive:
        if any("_delta_log/" in name or ".hoodie/" in name for name in archive.namelist()):
            refuse_table(source.label, "Delta Lake or Hudi")
        members = [
            member
            for member in sorted(archive.infolist(), key=lambda member: member.filename)
            if not member.is_dir() and not any(map(is_marker, member.filename.split("/")))
        ]
        # The archive's own figures can be trusted this far: no member is read beyond its size.
        size = sum(member.file_size for member in members)
        folder = workspace.new_file().parent
        if size > (free := shutil.disk_usage(folder).free):
            raise GiniError(
                f"{source.label} would unpack to {size // MB:,} MB, and {folder.parent} has "
                f"{free // MB:,} MB free. Point TMPDIR to a larger disk."
            )
        for member in members:
            part = Source(f"{source.label}/{member.filename}", depth=source.depth + 1)
            try:
                stream = cast(io.BufferedIOBase, archive.open(member))
            except RuntimeError as error:  # a password, or a method that Python lacks
                cause = "it is encrypted" if member.flag_bits & 1 else first_line(error)
                raise GiniError(f"Cannot unpack {part.label}: {cause}. Unpack it first.") from None
            with stream, unpacked(part, stream, None, workspace) as inner:
                tables += registry.read(inner, request)
    return tables


@contextlib.contextmanager
def opened(content: Content) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(content.as_file()) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise corrupt(content.source.label, error) from None
