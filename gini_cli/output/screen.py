"""What the terminal, pipe or file that receives text can show."""

import os
import shutil
from dataclasses import dataclass
from typing import Self, TextIO

from gini_cli.output.wording import printable
from gini_cli.runtime import windows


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
        plain = bool(os.environ.get("NO_COLOR")) or os.environ.get("TERM") == "dumb"
        colour = stream.isatty() and not plain and windows.enable_escapes(stream)
        encoding = stream.encoding or "ascii"
        # The fonts of Linux's own console and of Windows' old one lack these characters.
        is_old = os.environ.get("TERM") == "linux" or (
            windows.is_here() and not os.environ.get("WT_SESSION")
        )
        return cls(
            width,
            height,
            colour,
            encoding,
            colour and encoding.lower().startswith("utf") and not is_old,
        )

    @property
    def is_unicode(self) -> bool:
        return self.encoding.lower().startswith("utf")

    def safe(self, text: str) -> str:
        """Escaped before layout, so that columns stay aligned in any encoding."""
        return printable(text).encode(self.encoding, "backslashreplace").decode(self.encoding)
