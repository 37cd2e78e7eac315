"""The --output file: checked before the work starts, then written whole or not at all."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from gini_cli.errors import GiniError, first_line
from gini_cli.phrasing import Phrase, flag
from gini_cli.runtime import failures, windows

_STANDARD_INPUT = 0


def check_destination(path: Path, inputs: Iterable[str]) -> None:
    """Raises GiniError if the file cannot be written, or is one of the inputs."""
    option = output_option(path)
    if path.is_dir():
        raise GiniError(option + " is a folder.", "Give the name of a file.")
    if path.exists():
        if any(_is_same_file(path, name) for name in inputs):
            raise GiniError(option + " would overwrite an input.", "Choose another name.")
        if not os.access(path, os.W_OK):
            raise GiniError(option + " is read-only.", "Choose another name.")
    if _is_stream(path):
        return
    draft = _draft_beside(path.resolve())
    try:
        # One try: on Windows, `tempfile` answers a refusal by trying two billion other names.
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        cause = option + f": cannot write in {draft.parent} ({first_line(error)})."
        raise GiniError(cause, _remedy(error)) from None
    if windows.is_here() and path.exists():
        with _explaining_failure(path):
            path.open("ab").close()  # This fails while Excel has the file open.


def write_whole(path: Path, content: bytes) -> None:
    """Writes the file. If that fails, an earlier file of that name is left as it was."""
    with _explaining_failure(path):
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(content)
        else:
            _replace(path.resolve(), content)


def output_option(path: Path) -> Phrase:
    """Returns the option as the user gave it, for a message."""
    return flag("--output", str(path))


@contextlib.contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = _remedy(error)
        if windows.is_here() and isinstance(error, PermissionError) and path.exists():
            remedy = "If it is open in Excel or another program, close it there."
        raise GiniError(f"Cannot write {path} ({first_line(error)}).", remedy) from None


def _remedy(error: OSError) -> str:
    if failures.is_disk_full(error):
        return "Its disk is full: free some space, or choose another place."
    if error.errno == errno.ENOENT:
        return "Create the folder, or choose another."
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "The folder is read-only for you. Choose another."
    return "Choose another place."


def _draft_beside(path: Path) -> Path:
    """Returns a new name in the same folder, from where a rename replaces the file in one step."""
    return path.with_name(f".gini-{os.urandom(6).hex()}")


def _replace(path: Path, content: bytes) -> None:
    draft = _draft_beside(path)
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
    """Returns whether it is a device or a pipe, which must be written to and not replaced."""
    if str(path).startswith(("/dev/fd/", "/dev/std")):
        return True
    return path.exists() and not path.is_file()


def _is_same_file(path: Path, input_name: str) -> bool:
    input_file = _STANDARD_INPUT if input_name == "-" else input_name
    try:
        return path.is_file() and os.path.samestat(path.stat(), os.stat(input_file))
    except OSError:
        return False
