"""Where a run keeps intermediate data: in memory while it is small, else in temporary files."""

import itertools
import math
import os
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Self

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.runtime import disk, memory
from gini_cli.runtime.monitor import Monitor

# Holding more saves little time, and would make memory grow with the number of models.
_MOST_HELD = 520 * memory.MB
_HASH_TABLE_FACTOR = 6


class Workspace:
    """A context that removes its temporary files however the run ends."""

    def __init__(
        self,
        cap: int | None = None,
        monitor: Monitor | None = None,
        prepare_sorts: Callable[[int, Callable[[], bool]], list[Notice]] = lambda *_: [],
    ) -> None:
        self._chosen_cap = cap
        self.monitor = monitor or Monitor()
        #: Is told the number of rows, and how to ask whether all will be sorted. It may warn.
        self.prepare_sorts = prepare_sorts
        self._kept = 0
        self._folder: str | None = None
        self._relay: Path | None = None
        self._numbers = itertools.count()

    @cached_property
    def cap(self) -> int:
        return self._chosen_cap or memory.default_cap()

    @property
    def room(self) -> int:
        """For data."""
        return max(self.cap - memory.OVERHEAD, self.cap // 4)

    @property
    def _allowance(self) -> int:
        return min(_MOST_HELD, self.room // 4)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._folder is not None:
            disk.remove(self._folder)

    def new_file(self) -> Path:
        if self._folder is None:
            self._folder = disk.new_name()
            try:
                os.mkdir(self._folder, 0o700)
            except OSError as error:
                raise GiniError(
                    f"Cannot make a temporary folder in {os.path.dirname(self._folder)} "
                    f"({error.strerror}). Point TMPDIR to a folder that you can write in."
                ) from None
        return Path(self._folder, str(next(self._numbers)))

    def spool(self, blocks: Iterable[bytes]) -> Path:
        """A temporary file with these bytes."""
        path = self.new_file()
        with path.open("wb") as file:
            file.writelines(blocks)
        return path

    def cache(self, frame: pl.LazyFrame, rows: int) -> pl.LazyFrame:
        """Hold a frame in memory if it fits. Otherwise each use reads it again."""
        return frame.collect().lazy() if _size(frame, rows) <= self._allowance else frame

    def keep(self, frame: pl.LazyFrame, rows: int) -> pl.LazyFrame:
        """Compute a costly frame once, into memory or into a file."""
        size = _size(frame, rows)
        if self._kept + size <= self._allowance:
            held = frame.collect().lazy()
            self._kept += size
            return held
        return _through_file(frame, self.new_file())

    def slices(self, frame: pl.LazyFrame, rows: int, keys: list[str]) -> list[pl.Expr]:
        """Tests that deal the rows out by their keys, so that a hash table of each share fits."""
        count = math.ceil(_HASH_TABLE_FACTOR * _size(frame, rows) / self.room)
        if count <= 1:
            return [pl.lit(True)]
        share = (pl.struct(keys) if keys[1:] else pl.col(keys[0])).hash(7) % count
        return [share == number for number in range(count)]

    def between_sorts(self, frame: pl.LazyFrame, rows: int) -> pl.LazyFrame:
        """Two sorts that spill in one query starve each other, so a file must separate them.

        The frame that this returns can be read until the next call returns.
        """
        if 4 * _size(frame, rows) <= self.room:
            return frame
        earlier, self._relay = self._relay, self.new_file()
        frame = _through_file(frame, self._relay)
        if earlier:
            earlier.unlink()
        return frame


def _through_file(frame: pl.LazyFrame, path: Path) -> pl.LazyFrame:
    frame.sink_parquet(path, compression="lz4", statistics=False)
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def _size(frame: pl.LazyFrame, rows: int) -> int:
    wide = (pl.String, pl.Decimal, pl.Int128)
    return rows * sum(16 if dtype in wide else 8 for dtype in frame.collect_schema().dtypes())
