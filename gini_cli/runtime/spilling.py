"""The environment variables that keep Polars within a memory cap.

Polars does not document them; tests/runtime/test_memory.py notices if they stop working. Its sort
deals the rows into buckets by key range and then sorts one bucket at a time. Each thread fills a
piece of each bucket, and only a finished piece can go to disk.
"""

import math
import os
import shutil
from collections.abc import Callable

from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.runtime import address_space, machine
from gini_cli.runtime.memory import MB, OVERHEAD

#: The releases of Polars on which all of those tests pass.
KNOWN_TO_SPILL = ("2.2",)

_SMALLEST_SPILLING_CAP = 500 * MB
_ROOMY_CAP = 4000 * MB
_CAP_PER_THREAD = 200 * MB
_READ_AHEAD_PER_THREAD = 32 * MB
_WIDEST_ROW = 64  # bytes in a sort, with --ci and --by
_NARROWEST_ROW = 16  # a key and a weight
_MOST_ON_DISK = 100
_SMALLEST_PIECE = 2**16  # each is a file, and smaller ones make a sort crawl
_BUCKETS_PER_BUDGET = 24


def process_settings(cap: int, folder: str) -> dict[str, str]:
    """Polars reads these once, on import."""
    read_ahead = min(cap // 16, _READ_AHEAD_PER_THREAD * _threads(cap))
    settings = {
        "POLARS_MAX_THREADS": str(_threads(cap)),
        "POLARS_OOC_MEMORY_BUDGET_MB": str(_budget(cap) // MB),
        "POLARS_OOC_SPILL_DIR": folder,
        "POLARS_OOC_DISK_BUDGET_MB": str(10**9),  # the disk itself is the limit
        "POLARS_OOC_SPILL_COMPRESSION_LEVEL": "0",  # predictions hardly compress
        # Batches below this size stay in memory, and a filter or a join makes many small ones.
        "POLARS_OOC_SPILL_MIN_BYTES": "1024",
        # Each of these tasks holds a buffer that is outside the budget.
        "POLARS_OOC_MAX_PARALLEL_SPILL_TASKS": str(2 * _threads(cap)),
        "POLARS_OOC_MAX_PARALLEL_PREFETCH_TASKS": str(2 * _threads(cap)),
        "POLARS_ROW_GROUP_PREFETCH_KBYTES_BUDGET": str(read_ahead // 1000),
        "POLARS_SORT_SAMPLE_ROWS": "16384",  # more even buckets
    }
    if cap < _ROOMY_CAP:
        # The allocator must return freed memory sooner, which costs a little time.
        settings["_RJEM_MALLOC_CONF"] = "dirty_decay_ms:200,muzzy_decay_ms:0"
    if address_space.limit():
        settings["_RJEM_MALLOC_CONF"] = "dirty_decay_ms:200,muzzy_decay_ms:0,retain:false"
    return settings


def doubts(version: str) -> list[Notice]:
    if ".".join(version.split(".")[:2]) in KNOWN_TO_SPILL:
        return []
    text = (
        f"--max-memory is not known to work with Polars {version}: the run may exceed the cap, or "
        f"stall if the disk fills up. Where that matters, install Polars {KNOWN_TO_SPILL[-1]}."
    )
    return [Notice(Code.MAX_MEMORY, text)]


def sort_settings(cap: int, rows: int) -> dict[str, str]:
    """Polars reads these for each query."""
    if fits_in_memory(cap, rows):
        # Buckets that fit the processor's cache sort a third faster than large ones.
        bucket, pieces = MB // 2, max(32 * MB, 3 * rows)
    else:
        bucket, pieces = _budget(cap) // _BUCKETS_PER_BUDGET, _budget(cap) // 4
    return {
        "POLARS_SORT_TARGET_BUCKET_BYTES": str(bucket),
        "POLARS_SORT_BUILDER_MEMORY_BYTES": str(pieces),
    }


def holding_cap(cap: int, rows: int) -> int:
    """The cap itself if it can be kept with this many rows, or else the next one that can."""
    while not fits_in_memory(cap, rows) and not _can_spill(cap, rows):
        cap = (cap // (100 * MB) + 1) * 100 * MB
    return cap


def sorting_bytes(rows: int) -> int:
    return 2 * rows * _WIDEST_ROW


def fits_in_memory(cap: int, rows: int) -> bool:
    return sorting_bytes(rows) <= _budget(cap)


def _can_spill(cap: int, rows: int) -> bool:
    buckets = math.ceil(rows * _WIDEST_ROW / (_budget(cap) / _BUCKETS_PER_BUDGET))
    piece = _budget(cap) / 4 / _threads(cap) / buckets
    return cap >= _SMALLEST_SPILLING_CAP and piece >= _SMALLEST_PIECE


def _budget(cap: int) -> int:
    return max(min(cap * 7 // 10, cap - OVERHEAD), cap // 3)


def _threads(cap: int) -> int:
    """Each thread has buffers that cannot be spilled."""
    return min(_available_threads(), max(2, cap // _CAP_PER_THREAD))


def _available_threads() -> int:
    chosen = os.environ.get("POLARS_MAX_THREADS", "")
    return int(chosen) if chosen.isdigit() and int(chosen) else machine.processors()


def check_disk(cap: int, rows: int, folder: str, sorts: Callable[[], bool]) -> list[Notice]:
    """Before a sort that may spill: it is refused if it cannot fit, and warned of if it may not.

    `sorts` says whether all rows are sorted at all, which a column of few values is spared.
    """
    try:
        free = shutil.disk_usage(folder).free
    except OSError:  # a run that does spill says why it cannot
        return []
    least, most = (rows * width - _budget(cap) for width in (_NARROWEST_ROW, _MOST_ON_DISK))
    if free >= most:
        return []
    job = f"Sorting {rows:,} rows within {cap // MB:,}MB"
    rest = (
        f"MB of temporary files, and {folder} has {free // MB:,} MB free. Free some space, point "
        "TMPDIR to a larger disk, or raise --max-memory."
    )
    if free < least and sorts():
        raise GiniError(f"{job} needs at least {least // MB:,} {rest}")
    return [Notice(Code.DISK_SPACE, f"{job} may need up to {most // MB:,} {rest}")]
