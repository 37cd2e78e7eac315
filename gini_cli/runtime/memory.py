"""The memory cap: its size, and the environment variables that keep Polars within it.

They are set before Polars is imported. Polars does not document them, and
tests/runtime/test_memory.py notices if they stop working. Its sort divides the rows into buckets by
key range and then sorts one bucket at a time. Each thread fills a piece of each bucket, and only a
finished piece can go to disk.
"""

import math
import os
import re
import shutil
from pathlib import Path

from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import command_flag
from gini_cli.runtime import machine

MB = 10**6
# Python, Polars and the readers' buffers, none of which can be spilled.
OVERHEAD = 300 * MB
SMALLEST_CAP = 200 * MB
_POWERS = {"k": 1, "m": 2, "g": 3, "t": 4}


def parse_size(text: str) -> int:
    """Bytes in a size such as 800MB, 1.5GB or 2GiB."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([kmgt])(i?)b?", text.strip().lower())
    if not match:
        raise GiniError(
            f"{command_flag('--max-memory')} {quoted(text)} is not a size.",
            "Write it like 800MB or 4GB.",
        )
    number, prefix, is_binary = match.groups()
    base = 1024 if is_binary else 1000
    size = int(float(number) * base ** _POWERS[prefix])
    if size < SMALLEST_CAP:
        raise GiniError(
            f"{command_flag('--max-memory')} {text} is less than the program itself needs.",
            f"Give at least {SMALLEST_CAP // MB}MB.",
        )
    return size


def default_cap(root: Path = Path("/")) -> int:
    """Three quarters of the machine's memory, or of its container's if that is less."""
    return machine.memory(root) * 3 // 4


#: The releases of Polars on which all of those tests pass.
KNOWN_TO_SPILL = ("2.2",)

_SMALLEST_SPILLING_CAP = 500 * MB
_ROOMY_CAP = 4000 * MB
_CAP_PER_THREAD = 200 * MB
_READ_AHEAD_PER_THREAD = 32 * MB
_WIDEST_ROW = 64  # bytes in a sort, with --ci and --by
_WIDEST_ROW_ON_DISK = 220  # with --cluster and two models; a plain score writes 24 bytes
_SMALLEST_PIECE = 2**16  # each is a file, and smaller ones make a sort crawl
_BUCKETS_PER_BUDGET = 24
_BUDGET_OVER_UNFINISHED = 4  # unfinished pieces may take a quarter of the budget
_CAP_STEP = 100 * MB  # advice names a round size


def process_settings(cap: int, folder: str) -> dict[str, str]:
    """The variables that Polars reads once, on import. It will spill into `folder`."""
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
    if machine.address_space_limit():
        settings["_RJEM_MALLOC_CONF"] = "dirty_decay_ms:200,muzzy_decay_ms:0,retain:false"
    return settings


def version_warnings(polars_version: str) -> list[Notice]:
    """A warning if this release of Polars is not known to obey the variables."""
    major_and_minor = ".".join(polars_version.split(".")[:2])
    if major_and_minor in KNOWN_TO_SPILL:
        return []
    text = (
        f"{command_flag('--max-memory')} is not known to work with Polars {polars_version}: the "
        "run may exceed the cap, or stall if the disk fills up. Where that matters, install "
        f"Polars {KNOWN_TO_SPILL[-1]}."
    )
    return [Notice(Code.MAX_MEMORY, text)]


def sort_settings(cap: int, rows: int) -> dict[str, str]:
    """The variables that Polars reads for each query."""
    if fits_in_memory(cap, rows):
        # Buckets that fit the processor's cache sort a third faster than large ones.
        bucket_bytes = MB // 2
        unfinished_bytes = max(32 * MB, 3 * rows)
    else:
        bucket_bytes = _budget(cap) // _BUCKETS_PER_BUDGET
        unfinished_bytes = _budget(cap) // _BUDGET_OVER_UNFINISHED
    return {
        "POLARS_SORT_TARGET_BUCKET_BYTES": str(bucket_bytes),
        "POLARS_SORT_BUILDER_MEMORY_BYTES": str(unfinished_bytes),
    }


def smallest_workable_cap(cap: int, rows: int) -> int:
    """The cap itself if it can be kept with this many rows, or else the next one that can."""
    while not fits_in_memory(cap, rows) and not _can_spill(cap, rows):
        cap = (cap // _CAP_STEP + 1) * _CAP_STEP
    return cap


def sorting_bytes(rows: int) -> int:
    """The most memory that a sort takes. It holds its input and its output."""
    return 2 * rows * _WIDEST_ROW


def fits_in_memory(cap: int, rows: int) -> bool:
    return sorting_bytes(rows) <= _budget(cap)


def _can_spill(cap: int, rows: int) -> bool:
    """Whether every thread has room for a piece of every bucket that is worth a file."""
    bucket_bytes = _budget(cap) / _BUCKETS_PER_BUDGET
    buckets = math.ceil(rows * _WIDEST_ROW / bucket_bytes)
    piece_bytes = _budget(cap) / _BUDGET_OVER_UNFINISHED / _threads(cap) / buckets
    return cap >= _SMALLEST_SPILLING_CAP and piece_bytes >= _SMALLEST_PIECE


def _budget(cap: int) -> int:
    """The bytes of data that Polars may hold before it spills."""
    return max(min(cap * 7 // 10, cap - OVERHEAD), cap // 3)


def _threads(cap: int) -> int:
    """A small cap allows fewer threads, since each has buffers that cannot be spilled."""
    return min(_available_threads(), max(2, cap // _CAP_PER_THREAD))


def _available_threads() -> int:
    chosen = os.environ.get("POLARS_MAX_THREADS", "")
    if chosen.isdigit() and int(chosen) > 0:
        return int(chosen)
    return machine.processors()


def check_cap(cap: int, rows: int) -> None:
    """Refuses a cap that the user chose and that cannot be kept."""
    needed = smallest_workable_cap(cap, rows)
    if needed > cap:
        raise GiniError(
            f"Sorting {rows:,} rows cannot be kept within {cap // MB:,}MB, even on disk.",
            f"Give {command_flag('--max-memory')} {needed // MB}MB or more.",
        )


def check_disk(cap: int, rows: int, folder: str) -> list[Notice]:
    """Warns if the temporary files of the widest job would not fit on the disk."""
    try:
        free = shutil.disk_usage(folder).free
    except OSError:  # a run that does spill says why it cannot
        return []
    most = rows * _WIDEST_ROW_ON_DISK
    if most <= free:
        return []
    text = (
        f"Sorting {rows:,} rows within {cap // MB:,}MB may need up to {most // MB:,} MB of "
        f"temporary files, and {folder} has {free // MB:,} MB free. If the disk fills up, point "
        f"TMPDIR to a larger one, or raise {command_flag('--max-memory')}."
    )
    return [Notice(Code.DISK_SPACE, text)]
