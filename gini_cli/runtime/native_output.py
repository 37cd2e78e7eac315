"""Keeping Polars' panics off standard error. Each also reaches Python as an exception."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator

_lock = threading.RLock()


def _is_debugging() -> bool:
    variables = ("GINI_DEBUG", "POLARS_VERBOSE", "PYTHONPROFILEIMPORTTIME")
    return any(map(os.environ.get, variables)) or "importtime" in sys._xoptions


@contextlib.contextmanager
def muted(*, outlasts_error: bool = False) -> Iterator[None]:
    """Python's own messages still get through.

    After a failed query, other threads go on printing. A process that is about to end can ask to
    stay muted then.
    """
    with _lock:
        stream = sys.__stderr__
        if stream is None or sys.stderr is not stream or _is_debugging():
            yield
            return
        own = os.fdopen(os.dup(stream.fileno()), "w", 1, stream.encoding, "backslashreplace")
        sys.stderr, is_done = own, False
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        try:
            yield
            is_done = True
        finally:
            if is_done or not outlasts_error:
                os.dup2(own.fileno(), stream.fileno())
                sys.stderr = stream
                with contextlib.suppress(OSError):
                    own.close()
