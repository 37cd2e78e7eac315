"""Standard error: messages, and the progress line that gives way to them."""

import contextlib
import sys
import textwrap
import threading
import time
from typing import Self

from gini_cli.output.screen import Screen
from gini_cli.output.wording import printable
from gini_cli.runtime import Monitor, machine

_PATIENCE_SECONDS = 2.0
_REFRESH_SECONDS = 0.25
_ERASE_LINE = "\r\x1b[K"
_VERDICT_COLOURS = {"PASS": "\x1b[1;32m", "FAIL": "\x1b[1;31m"}  # bold green and bold red
_NO_COLOUR = "\x1b[0m"
_CONTINUATION = "     "  # as wide as a verdict and the space after it


def say(text: str) -> None:
    """Prints one line."""
    _print(printable(text))


def say_at_a_glance(text: str) -> None:
    """Prints a warning or a gate's verdict. A log gets one line, so that it can be searched.

    On a terminal the text wraps between words, and PASS and FAIL are coloured.
    """
    if sys.stderr is None or sys.stderr.closed or not sys.stderr.isatty():
        say(text)
        return
    screen = Screen.of(sys.stderr)
    wrapped = textwrap.fill(
        screen.safe(text),
        screen.width,
        subsequent_indent=_CONTINUATION,
        break_long_words=False,
        break_on_hyphens=False,
    )
    for verdict, colour in _VERDICT_COLOURS.items():
        if screen.colour and wrapped.startswith(verdict):
            wrapped = colour + verdict + _NO_COLOUR + wrapped.removeprefix(verdict)
    _print(wrapped)


def _print(text: str) -> None:
    """A closed or full standard error must not change the exit status."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError, ValueError):
            print(text, file=sys.stderr, flush=True)


class Progress(Monitor):
    """Shows the current stage on a terminal, once the run has gone on for a while."""

    def __init__(self, *, shown: bool, verbose: bool) -> None:
        self._verbose = verbose
        self._stage = "Starting"
        self._is_drawn = False
        self._finished = threading.Event()
        self._lock = threading.Lock()
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shown = shown and is_terminal and machine.enable_escapes(sys.stderr)

    def __enter__(self) -> Self:
        if self._shown:
            threading.Thread(target=self._keep_drawing, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        with self._lock:
            self._erase()

    def stage(self, text: str) -> None:
        self._stage = text

    def detected(self, text: str) -> None:
        if self._verbose:
            with self._lock:
                self._erase()
                say(text)

    def _keep_drawing(self) -> None:
        start = time.monotonic()
        self._finished.wait(_PATIENCE_SECONDS)
        while True:
            with self._lock:
                if self._finished.is_set():
                    return
                screen = Screen.of(sys.stderr)
                line = screen.safe(f"[{time.monotonic() - start:.0f}s] {self._stage}")
                print(_ERASE_LINE + line[: screen.width - 1], end="", file=sys.stderr, flush=True)
                self._is_drawn = True
            self._finished.wait(_REFRESH_SECONDS)

    def _erase(self) -> None:
        if self._is_drawn:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
            self._is_drawn = False
