"""The size and the SHA-256 of each local input, which tie a report to its data."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from gini_cli.errors import GiniError
from gini_cli.read.sources import (
    DUCKDB_LOGS,
    SQLITE_LOGS,
    STDIN,
    Source,
    find_sources,
    legible,
    name_of_log,
)
from gini_cli.results.report import InputFile


def paths_among(data: object, joined: Sequence[object]) -> list[str]:
    """Returns the inputs that were given by name, and not as a frame or a connection."""
    inputs = list(data) if isinstance(data, list | tuple) else [data]
    return [str(each) for each in (*inputs, *joined) if isinstance(each, str | os.PathLike)]


def local_files(paths: Sequence[str]) -> tuple[InputFile, ...]:
    """Returns each file's checksum. Call it inside `unchanged`, so that it is of what was read."""
    files = []
    for path in files_behind(paths):
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            files.append(InputFile(legible(path), os.fstat(file.fileno()).st_size, digest))
    return tuple(files)


def files_behind(paths: Sequence[str]) -> list[str]:
    """Returns the files that these paths stand for. A URL, a server or a pipe has none."""
    if not paths:
        return []
    sources, _ = find_sources(paths)
    return [path for source in sources for path in _files_of(source)]


@contextlib.contextmanager
def unchanged(list_files: Callable[[], Sequence[str]]) -> Iterator[None]:
    """Raises GiniError if one of the files is written, replaced, added or removed meanwhile."""
    before = {(path, _version(path)) for path in list_files()}
    yield
    after = {(path, _version(path)) for path in list_files()}
    if before != after:
        changed = min(path for path, _ in before ^ after)
        raise GiniError(
            f"{legible(changed)} changed while it was being read, so there is no result.",
            "Run it again when nothing writes there, or on a copy.",
        )


def _version(path: str) -> tuple[int, ...]:
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _files_of(source: Source) -> Iterator[str]:
    """A Delta Lake table is all the files in its folder that can be read, its log included."""
    if source.is_delta:
        for path in sorted(Path(source.path).rglob("*")):
            if path.is_file() and os.access(path, os.R_OK):
                yield str(path)
    elif source.path != STDIN and os.path.isfile(source.path):
        yield source.path
        yield from _logs_of(source.path)


def _logs_of(path: str) -> Iterator[str]:
    """Yields the logs of a database, but not the empty one that a mere reader leaves."""
    if os.path.islink(path):
        path = os.path.realpath(path)
    for ending in (*SQLITE_LOGS, *DUCKDB_LOGS):
        log = name_of_log(path, ending)
        if os.path.isfile(log) and os.path.getsize(log):
            yield log
