"""The --output file: checked before the work starts, then written whole or not at all."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from gini_cli.errors import GiniError, first_line
from gini_cli.runtime import failures, windows


def check_destination(path: Path, inputs: Iterable[str]) -> None:
    if path.is_dir():
        raise GiniError(f"--output {path} is a folder. Give the name of a file.")
    if path.exists():
        if any(_is_same_file(path, name) for name in inputs):
            raise GiniError(f"--output {path} would overwrite an input. Choose another name.")
        if not os.access(path, os.W_OK):
            raise GiniError(f"--output {path} is read-only. Choose another name.")
    if _is_stream(path):
        return
    draft = _draft(path.resolve())
    try:
        # One try: on Windows, `tempfile` answers a refusal by trying two billion other names.
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise GiniError(
            f"--output {path}: cannot write in {draft.parent} ({first_line(error)}). "
            + _remedy(error)
        ) from None
    if windows.is_here() and path.exists():
        with _writing(path):
            path.open("ab").close()  # fails while Excel has it open


def write_whole(path: Path, content: bytes) -> None:
    with _writing(path):
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(content)
        else:
            _replace(path.resolve(), content)


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = _remedy(error)
        if windows.is_here() and isinstance(error, PermissionError) and path.exists():
            remedy = "If it is open in Excel or another program, close it there."
        raise GiniError(f"Cannot write {path} ({first_line(error)}). {remedy}") from None


def _remedy(error: OSError) -> str:
    if failures.is_disk_full(error):
        return "Its disk is full: free some space, or choose another place."
    if error.errno == errno.ENOENT:
        return "Create the folder, or choose another."
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "The folder is read-only for you. Choose another."
    return "Choose another place."


def _draft(path: Path) -> Path:
    return path.with_name(f".gini-{os.urandom(6).hex()}")


def _replace(path: Path, content: bytes) -> None:
    draft = _draft(path)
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
