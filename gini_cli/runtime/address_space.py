"""Running under ulimit -v. Polars aborts or hangs when it is refused memory, so it never must be.

The limit counts what is merely reserved, which by default is ten times what a small run uses.
"""

import contextlib
import os
import sys
from collections.abc import Sequence

from gini_cli.errors import GiniError
from gini_cli.runtime.memory import MB, SMALLEST_CAP

_TO_START = 100 * MB
_FIXED = 500 * MB  # the libraries' code and the threads' stacks
_CODE = 200 * MB  # the part of that which ulimit -d does not count
_PER_BYTE_OF_DATA = 2  # the allocator's gaps, and the excess that a cap tolerates
_PACKING = 10  # how much larger data can be in memory than in a file
_M_ARENA_MAX = -8


def limit() -> int | None:
    """What ulimit -v and -d allow."""
    if sys.platform == "linux":
        import resource

        found = [
            allowed + uncounted
            for kind, uncounted in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, _CODE))
            if (allowed := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY
        ]
        return min(found, default=None)
    return None


def check_start() -> None:
    if (limit() or _TO_START) < _TO_START:
        require(0, "gini")


def fit(cap: int, paths: Sequence[str]) -> int:
    """The cap, lowered to what the limit leaves. Must come before Polars is imported."""
    allowed = limit()
    if allowed is None:
        return cap
    # Reading has buffers of its own. A stream is taken to be large.
    sizes = (os.path.getsize(path) if os.path.isfile(path) else SMALLEST_CAP for path in paths)
    require(min(SMALLEST_CAP, _PACKING * sum(sizes)), "reading the data")
    import ctypes

    # glibc would reserve 64 MB for each thread, and OpenBLAS as much again under Matplotlib.
    with contextlib.suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return min(cap, max(SMALLEST_CAP, (allowed - _FIXED) // _PER_BYTE_OF_DATA))


def require(data: int, subject: str) -> None:
    """Fails unless the limit has room for this many bytes of data."""
    allowed, needed = limit(), _FIXED + _PER_BYTE_OF_DATA * data
    if allowed is not None and allowed < needed:
        raise GiniError(
            f"Memory is short: {subject} needs {needed // MB:,}MB of address space, more than "
            f"ulimit -v or -d allows. Raise it to {-(-needed // 1024)}, or lift it and give "
            "--max-memory."
        )
