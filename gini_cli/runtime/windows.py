"""What Windows does differently. Tests fake its answers, so the platform is asked at each call."""

import sys
from collections.abc import Sequence
from typing import TextIO

_VT_MODE = 4  # ENABLE_VIRTUAL_TERMINAL_PROCESSING


def is_here() -> bool:
    return sys.platform == "win32"


def physical_memory() -> int | None:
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

        kernel, mode = ctypes.windll.kernel32, (ctypes.c_uint32 * 1)()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(terminal.fileno()))
        return bool(
            kernel.GetConsoleMode(handle, mode)
            and kernel.SetConsoleMode(handle, mode[0] | _VT_MODE)
        )
    return True


def unquoted(arguments: Sequence[str]) -> list[str]:
    """The arguments as a Unix shell would pass them: cmd.exe leaves single quotes in."""
    rest, words = list(arguments), list[str]()
    while rest:
        # A label may well have quotes of its own.
        if is_here() and rest[0].startswith("'") and words[-1:] != ["--positive"]:
            end = next((i for i, word in enumerate(rest, 1) if word.endswith("'")), 0)
            if (text := " ".join(rest[:end])).count("'") == 2:
                rest[:end] = [text[1:-1]]
        words.append(rest.pop(0))
    return words
