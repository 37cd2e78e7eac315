"""Running under ulimit -v. Polars aborts or hangs when it is refused memory, so it never must be.

The limit counts what is merely reserved, which by default is ten times what a small run uses.
"""

import contextlib
import math
import os
from collections.abc import Sequence

from gini_cli.errors import GiniError
from gini_cli.runtime.machine import address_space_limit
from gini_cli.runtime.memory import MB, SMALLEST_CAP

_NEEDED_TO_START = 100 * MB
_FIXED_BYTES = 500 * MB  # the libraries' code and the threads' stacks
_PER_BYTE_OF_DATA = 2  # the allocator's gaps, and the excess that a cap tolerates
_PER_BYTE_OF_FILE = 10  # how much larger data can be in memory than in a file
_M_ARENA_MAX = -8  # from glibc's malloc.h


def check_start() -> None:
    """Fails if there is no room even to import the command line."""
    limit = address_space_limit()
    if limit is not None and limit < _NEEDED_TO_START:
        require(0, "gini")


def fit(cap: int, paths: Sequence[str]) -> int:
    """The cap, lowered to what the limit leaves. Must come before Polars is imported."""
    limit = address_space_limit()
    if limit is None:
        return cap
    # Reading has buffers of its own, which stop growing at about the smallest cap.
    file_bytes = sum(map(_size_of, paths))
    require(min(SMALLEST_CAP, _PER_BYTE_OF_FILE * file_bytes), "reading the data")
    _reserve_less()
    room_for_data = (limit - _FIXED_BYTES) // _PER_BYTE_OF_DATA
    return min(cap, max(SMALLEST_CAP, room_for_data))


def require(data_bytes: int, subject: str) -> None:
    """Fails unless the limit has room for this many bytes of data."""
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
