"""The operating system: its memory, processors, temporary folders and failures.

The command needs these before it may import Polars. A failure is known by its number, since its
words are in the user's language. Tests describe another machine: `root` stands for the root of its
file system, and the platform is asked for at each call.
"""

import contextlib
import errno
import math
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

_MEMORY_IF_UNKNOWN = 8 * 10**9
_CODE_BYTES = 200 * 10**6  # the libraries' code, which ulimit -v counts and ulimit -d does not


def memory(root: Path = Path("/")) -> int:
    """The machine's memory in bytes, or its container's if that is less."""
    installed = _memory_on_windows()
    if sys.platform != "win32":
        with contextlib.suppress(ValueError, OSError):
            installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = [installed or _MEMORY_IF_UNKNOWN]
    for folder in _control_groups(root, "memory"):
        for word in _words(folder / "memory.max") + _words(folder / "memory.limit_in_bytes"):
            if word.isdigit():  # no limit is written as "max"
                limits.append(int(word))
    return min(limits)


def address_space_limit() -> int | None:
    """The bytes that ulimit -v and -d allow, or None if neither is set."""
    limits: list[int] = []
    if sys.platform == "linux":
        import resource

        for kind, uncounted in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, _CODE_BYTES)):
            soft_limit, _ = resource.getrlimit(kind)
            if soft_limit != resource.RLIM_INFINITY:
                limits.append(soft_limit + uncounted)
    return min(limits) if limits else None


def processors(root: Path = Path("/")) -> int:
    """How many processors the process may run on, or fewer under a container's quota of time."""
    counts = [os.cpu_count() or 1]
    if sys.platform == "linux":
        counts.append(len(os.sched_getaffinity(0)))
    for folder in _control_groups(root, "cpu"):
        words = _words(folder / "cpu.max")
        if not words:
            words = _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        if len(words) == 2 and all(map(str.isdigit, words)):
            quota, period = map(int, words)
            counts.append(math.ceil(quota / period))
    return min(counts)


def is_in_memory(folder: str, root: Path = Path("/")) -> bool:
    """Whether a file system that lives in memory is mounted at this folder."""
    for line in _lines(root / "proc/mounts"):
        # A line has the device, the folder, the type of file system and its settings.
        if line.split()[1:3] == [folder, "tmpfs"]:
            return True
    return False


def _control_groups(root: Path, controller: str) -> list[Path]:
    """The folders of this process's control group and of those above it."""
    groups = {Path("/")}
    for line in _lines(root / "proc/self/cgroup"):
        group = Path(line.split(":", 2)[-1])
        groups.update([group, *group.parents])
    folders = []
    for group in groups:
        relative = str(group).lstrip("/\\")
        folders.append(root / "sys/fs/cgroup" / relative)  # cgroup v2
        folders.append(root / "sys/fs/cgroup" / controller / relative)  # cgroup v1
    return folders


def _words(path: Path) -> list[str]:
    return " ".join(_lines(path)).split()


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text().splitlines()
    except OSError:
        return []


_DISK_TMP = "/var/tmp"  # spilling to a /tmp that is held in memory would save none
_REMOVAL_ATTEMPTS = 20
_temporary_folders: set[str] = set()


def temporary_root() -> str:
    """The folder that the user chose for temporary files, or else one that is on a disk."""
    is_chosen = tempfile.tempdir not in (None, "/tmp") or os.environ.get("TMPDIR")
    if not is_chosen and is_in_memory("/tmp") and os.access(_DISK_TMP, os.W_OK):
        return _DISK_TMP
    try:
        return tempfile.gettempdir()
    except OSError:  # no folder can be written to
        return os.environ.get("TMPDIR", os.curdir)


def new_folder_name() -> str:
    """The path for a new temporary folder, which the caller then makes.

    `tempfile.mkdtemp` would hang on Windows in a folder that cannot be written to: it takes each
    refusal to mean that the name is in use, and tries two billion others.
    """
    folder = os.path.join(temporary_root(), f"gini-{os.urandom(8).hex()}")
    _temporary_folders.add(folder)
    return folder


def remove_folder(folder: str) -> None:
    # After Ctrl-C, Polars' threads may still be adding files.
    for _ in range(_REMOVAL_ATTEMPTS):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            break
    _temporary_folders.discard(folder)


def remove_temporary_folders() -> None:
    """For a process that must end without unwinding."""
    for folder in list(_temporary_folders):
        remove_folder(folder)


_WINDOWS_CODES = {
    8: errno.ENOMEM,  # ERROR_NOT_ENOUGH_MEMORY
    39: errno.ENOSPC,  # ERROR_HANDLE_DISK_FULL
    112: errno.ENOSPC,  # ERROR_DISK_FULL
    1295: errno.EDQUOT,  # ERROR_DISK_QUOTA_EXCEEDED
}


def is_disk_full(error: BaseException) -> bool:
    return _error_number(error) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, MemoryError) or _error_number(error) == errno.ENOMEM


def is_shortage(error: BaseException) -> bool:
    """A failure that says nothing about the file being read."""
    return is_disk_full(error) or is_out_of_memory(error)


def is_closed_pipe(error: BaseException | None) -> bool:
    """Windows calls a write to a closed pipe an invalid argument."""
    if isinstance(error, BrokenPipeError):
        return True
    if not is_windows() or not isinstance(error, OSError):
        return False
    return error.errno == errno.EINVAL and not error.filename


def _error_number(error: BaseException) -> int | None:
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno
    # Polars passes the system's own number on inside its text.
    found = re.search(r"(?:\(os error |Os \{ code: )(\d+)", str(error))
    if found is None:
        return None
    number = int(found[1])
    return _WINDOWS_CODES.get(number) if is_windows() else number


_VT_MODE = 4  # ENABLE_VIRTUAL_TERMINAL_PROCESSING


def is_windows() -> bool:
    return sys.platform == "win32"


def _memory_on_windows() -> int | None:
    """In bytes, or None on any other system."""
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX: its own size and the load share the first word, and the total is next.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return int(status[1])
    return None


def enable_escapes(terminal: TextIO) -> bool:
    """Whether the terminal obeys escape sequences. A Windows console does so only when asked."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        kernel = ctypes.windll.kernel32
        mode = (ctypes.c_uint32 * 1)()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(terminal.fileno()))
        return bool(
            kernel.GetConsoleMode(handle, mode)
            and kernel.SetConsoleMode(handle, mode[0] | _VT_MODE)
        )
    return True


def unquoted(arguments: Sequence[str]) -> list[str]:
    """The arguments as a Unix shell would pass them.

    cmd.exe knows no single quotes, so it passes 'my model' as the two arguments 'my and model'.
    """
    if not is_windows():
        return list(arguments)
    remaining = list(arguments)
    words: list[str] = []
    while remaining:
        count = _length_of_quotation(remaining)
        is_label = words[-1:] == ["--positive"]  # a label may well have quotes of its own
        if count == 0 or is_label:
            words.append(remaining.pop(0))
        else:
            words.append(" ".join(remaining[:count])[1:-1])
            del remaining[:count]
    return words


def _length_of_quotation(arguments: Sequence[str]) -> int:
    """How many of the first arguments make one text in single quotes; 0 if they make none."""
    if not arguments[0].startswith("'"):
        return 0
    for count, argument in enumerate(arguments, start=1):
        if argument.endswith("'"):
            quotes = " ".join(arguments[:count]).count("'")
            return count if quotes == 2 else 0
    return 0
