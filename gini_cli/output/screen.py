"""What the terminal, pipe or file that receives text can show."""

import os
import shutil
from dataclasses import dataclass
from typing import Self, TextIO

from gini_cli.output.wording import printable
from gini_cli.runtime import machine


@dataclass(frozen=True)
class Screen:
    """Where text is going. The defaults suit a file."""

    width: int = 80
    height: int = 24
    colour: bool = False
    encoding: str = "utf-8"
    has_braille: bool = False

    @classmethod
    def of(cls, stream: TextIO) -> Self:
        width, height = shutil.get_terminal_size()
        colour = _can_show_colour(stream)
        encoding = stream.encoding or "ascii"
        has_braille = colour and _is_unicode(encoding) and not _font_lacks_braille()
        return cls(width, height, colour, encoding, has_braille)

    @property
    def is_unicode(self) -> bool:
        return _is_unicode(self.encoding)

    def safe(self, text: str) -> str:
        """Returns text with escapes for what cannot be shown.

        Call it before layout, so that columns stay aligned in any encoding.
        """
        return printable(text).encode(self.encoding, "backslashreplace").decode(self.encoding)


def _can_show_colour(stream: TextIO) -> bool:
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    return stream.isatty() and machine.enable_escapes(stream)


def _is_unicode(encoding: str) -> bool:
    return encoding.lower().startswith("utf")


def _font_lacks_braille() -> bool:
    """Returns whether this is Linux's own console or Windows' old one, whose fonts lack it."""
    if os.environ.get("TERM") == "linux":
        return True
    is_windows_terminal = bool(os.environ.get("WT_SESSION"))
    return machine.is_windows() and not is_windows_terminal
