"""The process around one job: its memory cap, spill folder and progress line."""

import contextlib
import functools
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from gini_cli.cli.messages import Progress
from gini_cli.errors import GiniError
from gini_cli.flags import Flag
from gini_cli.notices import Notice
from gini_cli.readers.sources import find_sources
from gini_cli.runtime import address_space, disk, failures, memory, native_output, spilling

if TYPE_CHECKING:
    from gini_cli.runtime.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class Session:
    # fmt: off
    max_memory: Annotated[int | None, Flag("Running", "SIZE",
        "Spill to disk to stay near this size, such as 2GB. Default: three quarters of the "
        "machine's or container's memory.", typed=str, parse=memory.parse_size)] = None
    verbose: Annotated[bool, Flag("Running", None,
        "Say what was detected about the input, and each SQL statement.")] = False
    quiet: Annotated[bool, Flag("Running", None,
        "Show no progress.")] = False
    # fmt: on

    @contextlib.contextmanager
    def workspace(self, inputs: Sequence[str]) -> Iterator["Workspace"]:
        """Polars must be imported only inside this context, which sets its environment."""
        cap = self.max_memory or memory.default_cap()
        if address_space.limit():
            cap = address_space.fit(cap, [source.path for source in find_sources(inputs)[0]])
        spill = disk.new_name()
        with contextlib.suppress(OSError):  # a run that never spills needs no disk
            os.mkdir(spill, 0o700)
        try:
            if "polars" not in sys.modules:
                os.environ.update(spilling.process_settings(cap, spill))
            with (
                native_output.muted(outlasts_error=True),
                Progress(shown=not self.quiet, verbose=self.verbose) as progress,
            ):
                from gini_cli.runtime.workspace import Workspace

                if sys.platform != "win32":
                    # Polars' handler would have a wait for a pipe resume after Ctrl-C.
                    signal.siginterrupt(signal.SIGINT, True)
                yield Workspace(cap, progress, functools.partial(self._prepare_sorts, cap))
        except BaseException as error:  # a panic in Polars is no Exception
            if failures.is_disk_full(error):
                raise GiniError(
                    f"The disk is full at {os.path.dirname(spill)}, where temporary files go. "
                    "Free some space, or point TMPDIR to a larger disk."
                ) from None
            raise
        finally:
            disk.remove(spill)

    def _prepare_sorts(self, cap: int, rows: int, sorts: Callable[[], bool]) -> list[Notice]:
        import polars as pl

        needed = spilling.holding_cap(cap, rows)
        address_space.require(min(needed, spilling.sorting_bytes(rows)), f"sorting {rows:,} rows")
        if self.max_memory and needed > cap:
            raise GiniError(
                f"Sorting {rows:,} rows cannot be kept within {cap // memory.MB:,}MB, even on "
                f"disk. Give --max-memory {needed // memory.MB}MB or more."
            )
        os.environ.update(spilling.sort_settings(cap, rows))
        spills = not spilling.fits_in_memory(cap, rows)
        notices = spilling.check_disk(cap, rows, disk.temporary_root(), sorts) if spills else []
        return notices + (spilling.doubts(pl.__version__) if spills or self.max_memory else [])
