"""The --output files: checked before the work starts, then all written whole, or none."""

import contextlib
import errno
import os
import re
import shutil
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from gini_cli.addresses import is_address, name_without_secrets, with_home
from gini_cli.errors import GiniError, first_line
from gini_cli.phrasing import flag
from gini_cli.runtime import machine

_STANDARD_INPUT = 0
_REMEDIES_FOR_NAMES = {
    errno.ENAMETOOLONG: "Choose a shorter name.",
    errno.ELOOP: "Its links lead in a circle: remove them, or choose another name.",
    errno.EACCES: "You may not open its folder. Choose another.",
}
#: It is held while files are being replaced. Take it before ending the process by force.
REPLACING = threading.Lock()


def output_path(name: str | os.PathLike[str]) -> Path:
    """Returns the path that the user gave, or refuses a name that can lead to no file.

    A URL is refused here, while its secrets can be told.
    """
    text = re.sub(r"^([\w+.-]{2,}):/(?!/)", r"\1://", os.fspath(name))  # a Path has lost a slash
    if is_address(text):
        raise GiniError(
            f"{flag('--output', name_without_secrets(text))} is no local file.",
            "Write to a file, and upload that.",
        )
    path = Path(with_home(os.fspath(name)))
    try:
        path.stat()
    except OSError as error:
        if error.errno in _REMEDIES_FOR_NAMES:  # even asking whether it exists would fail
            cause = f"{output_option(path)} cannot be written ({error.strerror})."
            raise GiniError(cause, _REMEDIES_FOR_NAMES[error.errno]) from None
    return path


def check_destination(path: Path, inputs: Iterable[str]) -> None:
    """Raises GiniError if the file cannot be written, or is one of the inputs."""
    option = output_option(path)
    if path.is_dir():
        raise GiniError(f"{option} is a folder.", "Give the name of a file.")
    if path.exists():
        if any(_is_same_file(path, name) for name in inputs):
            raise GiniError(f"{option} would overwrite an input.", "Choose another name.")
        if not os.access(path, os.W_OK):
            raise GiniError(f"{option} is read-only.", "Choose another name.")
    if _is_stream(path):
        return
    draft = _draft_beside(path.resolve())
    try:
        # One try: on Windows, `tempfile` answers a refusal by trying two billion other names.
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        cause = f"{option}: cannot write in {draft.parent} ({first_line(error)})."
        raise GiniError(cause, _remedy(error)) from None
    if machine.is_windows() and path.exists():
        with _explaining_failure(path):
            path.open("ab").close()  # This fails while Excel has the file open.


def write_all_or_none(contents: Mapping[Path, bytes]) -> None:
    """Writes the files. If one fails, the earlier files of all these names are left as they were.

    Devices and pipes come last, since what was sent to them cannot be taken back.
    """
    if not contents:
        return
    from concurrent.futures import ThreadPoolExecutor  # a run without files does not wait for it

    streams = [path for path in contents if _is_stream(path)]
    replacements = {path: _Replacement(path) for path in contents if path not in streams}

    def put_in_place() -> None:
        for path, replacement in replacements.items():
            with _explaining_failure(path):
                replacement.put_in_place()

    def finish(is_done: bool) -> None:
        for replacement in replacements.values():
            replacement.finish(is_done)

    is_done = False
    # Only the main thread hears a signal, so none can cut the steps of this other thread short.
    with REPLACING, ThreadPoolExecutor(1) as worker:
        worker.submit(int).result()  # starts the thread, while an interrupt can do no harm
        try:
            for path, replacement in replacements.items():
                with _explaining_failure(path):
                    replacement.write_draft(contents[path])
                    if len(contents) > 1:
                        replacement.keep_old_file()
            worker.submit(put_in_place).result()
            for path in streams:
                with _explaining_failure(path), path.open("ab") as stream:
                    stream.write(contents[path])
            is_done = True
        except BrokenPipeError:  # a reader that has seen enough, such as head, costs no file
            is_done = True
            raise
        finally:
            worker.submit(finish, is_done).result()


def identity(path: Path) -> str:
    """Returns a text that is the same for every name of one file."""
    if _is_stream(path):  # /dev/stdout and /dev/stderr may both lead to one terminal
        return str(path)
    return os.path.normcase(os.path.realpath(path))


def output_option(path: Path) -> str:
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
        if machine.is_windows() and isinstance(error, PermissionError) and path.exists():
            remedy = "If it is open in Excel or another program, close it there."
        raise GiniError(f"Cannot write {path} ({first_line(error)}).", remedy) from None


def _remedy(error: OSError) -> str:
    if machine.is_disk_full(error):
        return "Its disk is full: free some space, or choose another place."
    if error.errno == errno.ENOENT:
        return "Create the folder, or choose another."
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "The folder is read-only for you. Choose another."
    return "Choose another place."


def _draft_beside(path: Path) -> Path:
    """Returns a new name in the same folder, from where a rename replaces the file in one step."""
    return path.with_name(f".gini-{os.urandom(6).hex()}")


class _Replacement:
    """One file's new content, put in place in a way that can be undone."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._is_new = not self._path.exists()
        self._draft = _draft_beside(self._path)
        self._old_file = _draft_beside(self._path)
        self._is_in_place = False

    def write_draft(self, content: bytes) -> None:
        with self._draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not self._is_new:
            shutil.copymode(self._path, self._draft)

    def keep_old_file(self) -> None:
        if self._is_new:
            return
        try:
            os.link(self._path, self._old_file)
        except OSError:  # some file systems have no hard links
            shutil.copy2(self._path, self._old_file)

    def put_in_place(self) -> None:
        self._draft.replace(self._path)
        self._is_in_place = True

    def finish(self, is_done: bool) -> None:
        """Removes what is left over, after putting the old file back unless all `is_done`."""
        # The failure that led here is the one to report. If undoing fails, the old file is kept.
        with contextlib.suppress(OSError):
            self._draft.unlink(missing_ok=True)
            if self._is_in_place and not is_done:
                if self._is_new:
                    self._path.unlink()
                else:
                    self._old_file.replace(self._path)
            self._old_file.unlink(missing_ok=True)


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
