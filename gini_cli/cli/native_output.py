"""Keeping Polars' panics off standard error. Each also reaches Python as an exception."""

import contextlib
import os
import sys
from collections.abc import Iterator

_DEBUGGING_VARIABLES = ("GINI_DEBUG", "POLARS_VERBOSE", "PYTHONPROFILEIMPORTTIME")


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """Discards what native code writes to standard error. Python's own messages get through.

    An error leaves it muted, since Polars' other threads go on printing after a failed query, and
    the process is about to end.
    """
    original = sys.__stderr__
    if original is None or sys.stderr is not original or _is_debugging():
        yield
        return
    descriptor = original.fileno()
    copy = os.fdopen(
        os.dup(descriptor), "w", buffering=1, encoding=original.encoding, errors="backslashreplace"
    )
    sys.stderr = copy
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)
    yield
    os.dup2(copy.fileno(), descriptor)
    sys.stderr = original
    with contextlib.suppress(OSError):
        copy.close()


def _is_debugging() -> bool:
    return any(map(os.environ.get, _DEBUGGING_VARIABLES)) or "importtime" in sys._xoptions
