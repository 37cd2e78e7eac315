"""The size and the SHA-256 of each local input, which tie a report to its data."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from gini_cli.readers.sources import STDIN, Source, find_sources, legible
from gini_cli.results.report import InputFile


def paths_among(data: object, joined: Sequence[object]) -> list[str]:
    """Returns the inputs that were given by name, and not as a frame or a connection."""
    inputs = list(data) if isinstance(data, list | tuple) else [data]
    return [str(each) for each in (*inputs, *joined) if isinstance(each, str | os.PathLike)]


def local_files(paths: Sequence[str]) -> tuple[InputFile, ...]:
    """Returns the files that these paths stand for. A URL, a server or a pipe has none."""
    if not paths:
        return ()
    sources, _ = find_sources(paths)
    files = []
    for source in sources:
        for path in _files_of(source):
            with open(path, "rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
                files.append(InputFile(legible(path), os.fstat(file.fileno()).st_size, digest))
    return tuple(files)


def _files_of(source: Source) -> Iterator[str]:
    """A Delta Lake table is all the files in its folder that can be read, its log included."""
    if source.is_delta:
        for path in sorted(Path(source.path).rglob("*")):
            if path.is_file() and os.access(path, os.R_OK):
                yield str(path)
    elif source.path != STDIN and os.path.isfile(source.path):
        yield source.path
