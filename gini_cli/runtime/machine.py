"""How much memory and how many processors this process may use."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from gini_cli.runtime import windows

_UNKNOWN_MEMORY = 8 * 10**9


def memory(root: Path = Path("/")) -> int:
    """The machine's, or its container's if that is less."""
    installed = windows.physical_memory()
    if sys.platform != "win32":
        with contextlib.suppress(ValueError, OSError):
            installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = (
        int(word)
        for folder in _control_groups(root, "memory")
        for word in _words(folder / "memory.max") + _words(folder / "memory.limit_in_bytes")
        if word.isdigit()
    )
    return min([installed or _UNKNOWN_MEMORY, *limits])


def processors(root: Path = Path("/")) -> int:
    """Those that the process may run on, or fewer under a container's quota of time."""
    counts = [os.cpu_count() or 1]
    if sys.platform == "linux":
        counts.append(len(os.sched_getaffinity(0)))
    for folder in _control_groups(root, "cpu"):
        words = _words(folder / "cpu.max") or [
            *_words(folder / "cpu.cfs_quota_us"),
            *_words(folder / "cpu.cfs_period_us"),
        ]
        if len(words) == 2 and all(word.isdigit() for word in words):
            counts.append(math.ceil(int(words[0]) / int(words[1])))
    return min(counts)


def is_in_memory(folder: str, root: Path = Path("/")) -> bool:
    """Whether a file system that lives in memory is mounted at this folder."""
    return any(line.split()[1:3] == [folder, "tmpfs"] for line in _lines(root / "proc/mounts"))


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's control group and those above it, in cgroup v2 and v1."""
    groups = [Path(line.split(":", 2)[-1]) for line in _lines(root / "proc/self/cgroup")]
    for each in {Path("/"), *groups, *(parent for group in groups for parent in group.parents)}:
        for mount in ("", controller):
            yield root / "sys/fs/cgroup" / mount / str(each).lstrip("/\\")


def _words(path: Path) -> list[str]:
    return " ".join(_lines(path)).split()


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text().splitlines()
    except OSError:
        return []
