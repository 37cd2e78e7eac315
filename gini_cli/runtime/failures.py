"""The system's failures by their number, since their words are in the user's language."""

import errno
import re

from gini_cli.runtime import windows

_WINDOWS_CODES = {
    8: errno.ENOMEM,  # ERROR_NOT_ENOUGH_MEMORY
    39: errno.ENOSPC,  # ERROR_HANDLE_DISK_FULL
    112: errno.ENOSPC,  # ERROR_DISK_FULL
    1295: errno.EDQUOT,  # ERROR_DISK_QUOTA_EXCEEDED
}


def is_disk_full(error: BaseException) -> bool:
    return _number(error) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, MemoryError) or _number(error) == errno.ENOMEM


def is_shortage(error: BaseException) -> bool:
    """A failure that says nothing about the file being read."""
    return is_disk_full(error) or is_out_of_memory(error)


def is_closed_pipe(error: BaseException | None) -> bool:
    """Windows calls a write to a closed pipe an invalid argument."""
    if isinstance(error, BrokenPipeError):
        return True
    if not windows.is_here() or not isinstance(error, OSError):
        return False
    return error.errno == errno.EINVAL and not error.filename


def _number(error: BaseException) -> int | None:
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno
    # Polars passes the system's own number on inside its text.
    found = re.search(r"(?:\(os error |Os \{ code: )(\d+)", str(error))
    if found is None:
        return None
    number = int(found[1])
    return _WINDOWS_CODES.get(number) if windows.is_here() else number
