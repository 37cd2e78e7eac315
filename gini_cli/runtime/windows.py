"""What Windows does differently. Tests fake its answers, so the platform is asked at each call."""

import sys
from collections.abc import Sequence
from typing import TextIO

_VT_MODE = 4  # ENABLE_VIRTUAL_TERMINAL_PROCESSING


def is_here() -> bool:
    return sys.platform == "win32"


def physical_memory() -> int | None:
    """In bytes, or None on any other system."""
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX: its own size and the load share the first word, and the total is next.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return int(status[1])
    return None


def enable_escapes(terminal: TextIO) -> bool:
    """Whether the terminal obeys escape sequences. A Windows console does so only when asked."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        kernel = ctypes.windll.kernel32
        mode = (ctypes.c_uint32 * 1)()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(terminal.fileno()))
        return bool(
            kernel.GetConsoleMode(handle, mode)
            and kernel.SetConsoleMode(handle, mode[0] | _VT_MODE)
        )
    return True


def unquoted(arguments: Sequence[str]) -> list[str]:
    """The arguments as a Unix shell would pass them.

    cmd.exe knows no single quotes, so it passes 'my model' as the two arguments 'my and model'.
    """
    if not is_here():
        return list(arguments)
    remaining = list(arguments)
    words: list[str] = []
    while remaining:
        count = _length_of_quotation(remaining)
        is_label = words[-1:] == ["--positive"]  # a label may well have quotes of its own
        if count == 0 or is_label:
            words.append(remaining.pop(0))
        else:
            words.append(" ".join(remaining[:count])[1:-1])
            del remaining[:count]
    return words


def _length_of_quotation(arguments: Sequence[str]) -> int:
    """How many of the first arguments make one text in single quotes; 0 if they make none."""
    if not arguments[0].startswith("'"):
        return 0
    for count, argument in enumerate(arguments, start=1):
        if argument.endswith("'"):
            quotes = " ".join(arguments[:count]).count("'")
            return count if quotes == 2 else 0
    return 0
