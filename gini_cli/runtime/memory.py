"""The memory cap: reading a size, and finding a default."""

import os
import re
from pathlib import Path

from gini_cli.errors import GiniError, quoted

MB = 10**6
# Python, Polars and the readers' buffers, none of which can be spilled.
OVERHEAD = 300 * MB
SMALLEST_CAP = 200 * MB
_UNKNOWN_MACHINE = 8000 * MB


def parse_size(text: str) -> int:
    """Bytes in a size such as 800MB, 1.5GB or 2GiB."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([kmgt])(i?)b?", text.strip().lower())
    if not match:
        raise GiniError(f"--max-memory {quoted(text)} is not a size. Write it like 800MB or 4GB.")
    number, prefix, binary = match.groups()
    size = int(float(number) * (1024 if binary else 1000) ** ("kmgt".index(prefix) + 1))
    if size < SMALLEST_CAP:
        raise GiniError(
            f"--max-memory {text} is less than the program itself needs. "
            f"Give at least {SMALLEST_CAP // MB}MB."
        )
    return size


def default_cap(root: Path = Path("/")) -> int:
    """Three quarters of the machine's memory, or of its container's if that is less."""
    try:
        machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        machine = _UNKNOWN_MACHINE
    return min([machine, *_container_limits(root)]) * 3 // 4


def is_in_memory(folder: str, root: Path = Path("/")) -> bool:
    """Whether a file system that lives in memory is mounted at this folder."""
    return any(line.split()[1:3] == [folder, "tmpfs"] for line in _lines(root / "proc/mounts"))


def _container_limits(root: Path) -> list[int]:
    """The limits on this process's control group and those above it, in cgroup v2 and v1."""
    groups = [Path(line.split(":", 2)[-1]) for line in _lines(root / "proc/self/cgroup")]
    folders = {Path("/"), *groups, *(parent for group in groups for parent in group.parents)}
    return [
        int(line)
        for folder in folders
        for mount, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes"))
        for line in _lines(root / "sys/fs/cgroup" / mount / str(folder).lstrip("/") / name)
        if line.isdigit()
    ]


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text().splitlines()
    except OSError:
        return []
