"""The process around one job: its memory cap, spill folder and progress line."""

import contextlib
import functools
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from gini_cli.cli.messages import Progress, mute_native_output
from gini_cli.errors import GiniError
from gini_cli.flags import Flag
from gini_cli.runtime import memory, spilling

if TYPE_CHECKING:
    from gini_cli.runtime.workspace import Workspace

_DISK_TMP = "/var/tmp"  # spilling to a /tmp that is held in memory would save none


@dataclass(frozen=True, kw_only=True)
class Session:
    # fmt: off
    max_memory: Annotated[int | None, Flag("Running", "SIZE",
        "Spill to disk to stay near this size, such as 2GB. Default: three quarters of the "
        "machine's or container's memory.", typed=str, parse=memory.parse_size)] = None
    verbose: Annotated[bool, Flag("Running", None,
        "Say what was detected about the input.")] = False
    quiet: Annotated[bool, Flag("Running", None,
        "Show no progress.")] = False
    # fmt: on

    @contextlib.contextmanager
    def workspace(self) -> Iterator["Workspace"]:
        """Polars must be imported only inside this context, which sets its environment."""
        cap = self.max_memory or memory.default_cap()
        spill = os.path.join(_temporary_root(), f"gini-spill-{os.urandom(8).hex()}")
        with contextlib.suppress(OSError):  # a run that never spills needs no disk
            os.mkdir(spill, 0o700)
        try:
            if "polars" not in sys.modules:
                os.environ.update(spilling.process_settings(cap, spill))
            with Progress(shown=not self.quiet, verbose=self.verbose) as progress:
                from gini_cli.runtime.workspace import Workspace

                if hasattr(signal, "siginterrupt"):
                    # Polars' handler would have a wait for a pipe resume after Ctrl-C.
                    signal.siginterrupt(signal.SIGINT, True)
                yield Workspace(cap, progress, functools.partial(self._prepare_sorts, cap))
        finally:
            _remove(spill)

    def _prepare_sorts(self, cap: int, rows: int) -> None:
        if self.max_memory and (needed := spilling.holding_cap(cap, rows)) > cap:
            raise GiniError(
                f"Sorting {rows:,} rows cannot be kept within {cap // memory.MB:,}MB, even on "
                f"disk. Give --max-memory {needed // memory.MB}MB or more."
            )
        os.environ.update(spilling.sort_settings(cap, rows))
        if not spilling.fits_in_memory(cap, rows):
            mute_native_output()


def _temporary_root() -> str:
    if (
        not os.environ.get("TMPDIR")
        and memory.is_in_memory("/tmp")
        and os.access(_DISK_TMP, os.W_OK)
    ):
        tempfile.tempdir = tempfile.tempdir or _DISK_TMP
    try:
        return tempfile.gettempdir()
    except OSError:  # no folder can be written to
        return os.environ.get("TMPDIR", os.curdir)


def _remove(folder: str) -> None:
    # After Ctrl-C, Polars' threads may still be adding files.
    for _ in range(20):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            return
