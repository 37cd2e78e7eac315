"""Standard error: messages, and the progress line that gives way to them."""

import contextlib
import sys
import threading
import time
from typing import Self

from gini_cli.output.screen import Screen
from gini_cli.output.wording import printable
from gini_cli.runtime import windows
from gini_cli.runtime.monitor import Monitor

_PATIENCE_SECONDS = 2.0
_REFRESH_SECONDS = 0.25
_ERASE_LINE = "\r\x1b[K"


def say(text: str) -> None:
    """Prints one line. A closed or full standard error must not change the exit status."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError, ValueError):
            print(printable(text), file=sys.stderr, flush=True)


class Progress(Monitor):
    """Shows the current stage on a terminal, once the run has gone on for a while."""

    def __init__(self, *, shown: bool, verbose: bool) -> None:
        self._verbose = verbose
        self._stage = "Starting"
        self._is_drawn = False
        self._finished = threading.Event()
        self._lock = threading.Lock()
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shown = shown and is_terminal and windows.enable_escapes(sys.stderr)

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
