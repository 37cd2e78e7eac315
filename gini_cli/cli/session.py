"""The process around one job: its memory cap, spill folder and progress line."""

import contextlib
import functools
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gini_cli.cli import process
from gini_cli.cli.delivery import Delivery
from gini_cli.cli.messages import Progress
from gini_cli.commands import Command
from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.options import RUNNING, Option, option, options_of, switch_option
from gini_cli.read.sources import SILENCE_SECONDS, find_sources
from gini_cli.runtime import machine, memory

if TYPE_CHECKING:
    from gini_cli.runtime.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class Session:
    """The options that concern the process, and which Python therefore lacks."""

    max_memory: int | None = option(
        RUNNING,
        "SIZE",
        "Spill to disk to stay near this size, such as 2GB. Default: three quarters of the "
        "machine's or container's memory.",
        parse=memory.parse_size,
    )
    verbose: bool = switch_option(
        RUNNING, "Say what was detected about the input, and each SQL statement."
    )
    quiet: bool = switch_option(RUNNING, "Show no progress.")

    @contextlib.contextmanager
    def workspace(self, inputs: Sequence[str]) -> Iterator["Workspace"]:
        """Polars must be imported only inside this context, which sets its environment."""
        cap = self.max_memory or memory.default_cap()
        if machine.address_space_limit():
            sources, _ = find_sources(inputs)
            cap = process.cap_within_limit(cap, [source.path for source in sources])
        spill_folder = machine.new_folder_name()
        with contextlib.suppress(OSError):  # a run that never spills needs no disk
            os.mkdir(spill_folder, 0o700)
        try:
            if "polars" not in sys.modules:
                os.environ.update(memory.process_settings(cap, spill_folder))
                os.environ.setdefault("POLARS_HTTP_READ_TIMEOUT_SECONDS", f"{SILENCE_SECONDS:.0f}")
            with (
                process.panics_muted(),
                Progress(shown=not self.quiet, verbose=self.verbose) as progress,
            ):
                from gini_cli.runtime.workspace import Workspace

                if sys.platform != "win32":
                    # Polars' handler would have a wait for a pipe resume after Ctrl-C.
                    signal.siginterrupt(signal.SIGINT, True)
                yield Workspace(cap, progress, functools.partial(self._prepare_sorts, cap))
        except BaseException as error:  # a panic in Polars is no Exception
            if machine.is_disk_full(error):
                parent = os.path.dirname(spill_folder)
                raise GiniError(
                    f"The disk is full at {parent}, where temporary files go.",
                    "Free some space, or point TMPDIR to a larger disk.",
                ) from None
            raise
        finally:
            machine.remove_folder(spill_folder)

    def _prepare_sorts(self, cap: int, rows: int) -> list[Notice]:
        """Sets Polars up to sort this many rows, or refuses if the memory cannot do that."""
        import polars as pl

        needed = memory.smallest_workable_cap(cap, rows)
        process.require_room(min(needed, memory.sorting_bytes(rows)), f"sorting {rows:,} rows")
        if self.max_memory:
            memory.check_cap(cap, rows)
        os.environ.update(memory.sort_settings(cap, rows))
        spills = not memory.fits_in_memory(cap, rows)
        notices = memory.check_disk(cap, rows, machine.temporary_root()) if spills else []
        if spills or self.max_memory:
            notices += memory.version_warnings(pl.__version__)
        return notices


def options_with_flags(command: Command[Any]) -> tuple[Option, ...]:
    """Returns a command's own options, and then those that only the command line has."""
    if command.reads_data:
        return options_of(*command.options_classes, Delivery, Session)
    return options_of(*command.options_classes, Delivery)
