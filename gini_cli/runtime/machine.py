"""How much memory and how many processors this process may use.

`root` stands for the root of the file system, so that a test can describe another machine.
"""

import contextlib
import math
import os
import sys
from pathlib import Path

from gini_cli.runtime import windows

_MEMORY_IF_UNKNOWN = 8 * 10**9
_CODE_BYTES = 200 * 10**6  # the libraries' code, which ulimit -v counts and ulimit -d does not


def memory(root: Path = Path("/")) -> int:
    """The machine's memory in bytes, or its container's if that is less."""
    installed = windows.physical_memory()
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
