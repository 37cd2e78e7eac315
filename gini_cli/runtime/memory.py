"""The memory cap: reading a size, and finding a default."""

import re
from pathlib import Path

from gini_cli.errors import GiniError, quoted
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
