"""Stopping promptly on a signal, by a way out that removes the temporary files."""

import os
import signal
import sys
import threading
import time

from gini_cli.output.destination import REPLACING
from gini_cli.runtime import disk

_GRACE_SECONDS = 5


class Interruption:
    """Makes SIGTERM and SIGHUP act as Ctrl-C, the only signal that ends a Polars query."""

    def __init__(self) -> None:
        #: The signal that stopped the run, if one has.
        self.signal: int | None = None
        self._is_unwinding = False
        self._hears_ctrl_c = not _is_ignored(signal.SIGINT)
        signal.signal(signal.SIGINT, self._unwind)
        if sys.platform != "win32":
            stopping = (signal.SIGTERM, signal.SIGHUP)
            others = [number for number in stopping if not _is_ignored(number)]
            signal.pthread_sigmask(signal.SIG_BLOCK, others)  # later threads inherit this
            main = threading.get_ident()
            threading.Thread(target=self._forward, args=(others, main), daemon=True).start()

    def _forward(self, numbers: list[signal.Signals], main_thread: int) -> None:
        """Waits for one of these signals, and passes it to the main thread as Ctrl-C."""
        if sys.platform != "win32":
            self.signal = signal.sigwait(numbers)
            signal.pthread_kill(main_thread, signal.SIGINT)
            # A query that has lost a thread never returns, not even for Ctrl-C.
            time.sleep(_GRACE_SECONDS)
            REPLACING.acquire()
            disk.remove_all()
            os._exit(128 + self.signal)

    def _unwind(self, _number: int, _frame: object) -> None:
        # Only once, so that a second Ctrl-C cannot cut the cleaning up short.
        if not self._is_unwinding and (self.signal or self._hears_ctrl_c):
            self._is_unwinding = True
            raise KeyboardInterrupt


def _is_ignored(number: signal.Signals) -> bool:
    """Whether the parent asked for that, as nohup and a script's background job do."""
    return signal.getsignal(number) == signal.SIG_IGN
