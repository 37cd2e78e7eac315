"""The --output file: checked before the work starts, then written whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from gini_cli.errors import GiniError, first_line


def check_destination(path: Path, inputs: Iterable[str]) -> None:
    if path.is_dir():
        raise GiniError(f"--output {path} is a folder. Give the name of a file.")
    if path.exists():
        if any(_is_same_file(path, name) for name in inputs):
            raise GiniError(f"--output {path} would overwrite an input. Choose another name.")
        if not os.access(path, os.W_OK):
            raise GiniError(f"--output {path} is read-only. Choose another name.")
    if not _is_stream(path):
        folder = path.resolve().parent
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise GiniError(
                f"--output {path}: cannot write in {folder} ({first_line(error)}). "
                "Create the folder, or choose another."
            ) from None


def write_whole(path: Path, content: bytes) -> None:
    try:
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(content)
        else:
            _replace(path.resolve(), content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GiniError(
            f"Cannot write {path} ({first_line(error)}). Free some space, or choose another place."
        ) from None


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f".gini-{os.urandom(6).hex()}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A device or a pipe must be written to, not replaced."""
    is_descriptor = str(path).startswith(("/dev/fd/", "/dev/std"))
    return is_descriptor or (path.exists() and not path.is_file())


def _is_same_file(path: Path, name: str) -> bool:
    try:
        return path.is_file() and os.path.samestat(path.stat(), os.stat(0 if name == "-" else name))
    except OSError:
        return False
