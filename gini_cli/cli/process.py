"""Guarding the process: against signals, a limit on its address space, and Polars' panics."""

import contextlib
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence

from gini_cli.errors import GiniError
from gini_cli.output.destination import REPLACING
from gini_cli.runtime import machine
from gini_cli.runtime.machine import address_space_limit
from gini_cli.runtime.memory import MB, SMALLEST_CAP

_GRACE_SECONDS = 5
_DEBUGGING_VARIABLES = ("GINI_DEBUG", "POLARS_VERBOSE", "PYTHONPROFILEIMPORTTIME")
_NEEDED_TO_START = 100 * MB
_FIXED_BYTES = 500 * MB  # the libraries' code and the threads' stacks
_PER_BYTE_OF_DATA = 2  # the allocator's gaps, and the excess that a cap tolerates
_PER_BYTE_OF_FILE = 10  # how much larger data can be in memory than in a file
_M_ARENA_MAX = -8  # from glibc's malloc.h


class Interruption:
    """Makes SIGTERM and SIGHUP act as Ctrl-C, the only signal that ends a Polars query.

    The run then stops promptly, by a way out that removes the temporary files.
    """

    def __init__(self) -> None:
        #: The signal that stopped the run, if one has.
        self.signal: int | None = None
        self._is_unwinding = False
        self._hears_ctrl_c = not _is_ignored(signal.SIGINT)
        signal.signal(signal.SIGINT, self._unwind)
        if sys.platform != "win32":
            stopping = (signal.SIGTERM, signal.SIGHUP)
            others = [number for number in stopping if not _is_ignored(number)]
            signal.pthread_sigmask(signal.SIG_BLOCK, others)  # later threads inherit this
            main = threading.get_ident()
            threading.Thread(target=self._forward, args=(others, main), daemon=True).start()

    def _forward(self, numbers: list[signal.Signals], main_thread: int) -> None:
        """Waits for one of these signals, and passes it to the main thread as Ctrl-C."""
        if sys.platform != "win32":
            self.signal = signal.sigwait(numbers)
            signal.pthread_kill(main_thread, signal.SIGINT)
            # A query that has lost a thread never returns, not even for Ctrl-C.
            time.sleep(_GRACE_SECONDS)
            REPLACING.acquire()
            machine.remove_temporary_folders()
            os._exit(128 + self.signal)

    def _unwind(self, _number: int, _frame: object) -> None:
        # Only once, so that a second Ctrl-C cannot cut the cleaning up short.
        if not self._is_unwinding and (self.signal or self._hears_ctrl_c):
            self._is_unwinding = True
            raise KeyboardInterrupt


def _is_ignored(number: signal.Signals) -> bool:
    """Whether the parent asked for that, as nohup and a script's background job do."""
    return signal.getsignal(number) == signal.SIG_IGN


def check_room_to_start() -> None:
    """Fails if ulimit -v leaves no room even to import the command line."""
    limit = address_space_limit()
    if limit is not None and limit < _NEEDED_TO_START:
        require_room(0, "gini")


def cap_within_limit(cap: int, paths: Sequence[str]) -> int:
    """The memory cap, lowered to what ulimit -v leaves. Must come before Polars is imported."""
    limit = address_space_limit()
    if limit is None:
        return cap
    # Reading has buffers of its own, which stop growing at about the smallest cap.
    file_bytes = sum(map(_size_of, paths))
    require_room(min(SMALLEST_CAP, _PER_BYTE_OF_FILE * file_bytes), "reading the data")
    _reserve_less()
    room_for_data = (limit - _FIXED_BYTES) // _PER_BYTE_OF_DATA
    return min(cap, max(SMALLEST_CAP, room_for_data))


def require_room(data_bytes: int, subject: str) -> None:
    """Fails unless ulimit -v leaves room for this many bytes of data.

    Polars aborts or hangs when it is refused memory, so it never must be. The limit counts what is
    merely reserved, which by default is ten times what a small run uses.
    """
    limit = address_space_limit()
    needed = _FIXED_BYTES + _PER_BYTE_OF_DATA * data_bytes
    if limit is not None and limit < needed:
        kibibytes = math.ceil(needed / 1024)  # the unit of ulimit
        raise GiniError(
            f"Memory is short: {subject} needs {needed // MB:,}MB of address space, more than "
            "ulimit -v or -d allows.",
            f"Raise it to {kibibytes}, or lift it and give --max-memory.",
        )


def _size_of(path: str) -> int:
    """A stream has no size, and is taken to be large."""
    return os.path.getsize(path) if os.path.isfile(path) else SMALLEST_CAP


def _reserve_less() -> None:
    """glibc would reserve 64 MB for each thread, and OpenBLAS as much again under Matplotlib."""
    import ctypes

    with contextlib.suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"


@contextlib.contextmanager
def panics_muted() -> Iterator[None]:
    """Discards what native code writes to standard error. Python's own messages get through.

    A panic of Polars is not lost, since it also reaches Python as an exception.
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
