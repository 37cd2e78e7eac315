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
from gini_cli.runtime import Monitor, machine, memory

# Holding more saves little time, and would make memory grow with the number of models.
_MOST_HELD = 520 * memory.MB
_BATCH_FILE_BYTES = 64 * memory.MB
_HASH_TABLE_FACTOR = 6  # how much more memory a join takes than its rows do
_HASH_SEED = 7


class Workspace:
    """A context that removes its temporary files however the run ends."""

    def __init__(
        self,
        cap: int | None = None,
        monitor: Monitor | None = None,
        prepare_sorts: Callable[[int], list[Notice]] = lambda _: [],
    ) -> None:
        self._chosen_cap = cap
        self.monitor = monitor or Monitor()
        #: Takes the number of rows before the first sort, and warns about memory or the disk.
        self.prepare_sorts = prepare_sorts
        self._bytes_kept = 0
        self._folder: str | None = None
        self._file_between_sorts: Path | None = None
        self._file_numbers = itertools.count()

    @cached_property
    def cap(self) -> int:
        return self._chosen_cap or memory.default_cap()

    @property
    def room(self) -> int:
        """The bytes that the cap leaves for data."""
        return max(self.cap - memory.OVERHEAD, self.cap // 4)

    @property
    def _allowance(self) -> int:
        """The bytes that frames may take between queries. The rest of the room is for sorts."""
        return min(_MOST_HELD, self.room // 4)

    @property
    def room_beside_kept_rows(self) -> int:
        """The bytes that another library may take while it hands over rows to be kept."""
        return self.room - self._allowance

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._folder is not None:
            machine.remove_folder(self._folder)

    def new_file(self) -> Path:
        """The path for a temporary file, which does not exist yet."""
        if self._folder is None:
            self._folder = machine.new_folder_name()
            try:
                os.mkdir(self._folder, 0o700)
            except OSError as error:
                raise GiniError(
                    f"Cannot make a temporary folder in {os.path.dirname(self._folder)} "
                    f"({error.strerror}).",
                    "Point TMPDIR to a folder that you can write in.",
                ) from None
        return Path(self._folder, str(next(self._file_numbers)))

    def spool(self, blocks: Iterable[bytes]) -> Path:
        """A temporary file with these bytes."""
        path = self.new_file()
        with path.open("wb") as file:
            file.writelines(blocks)
        return path

    def can_hold(self, frame: pl.LazyFrame, rows: int) -> bool:
        """Whether this many rows with the frame's columns may stay in memory between queries."""
        return _estimated_bytes(frame, rows) <= self._allowance

    def cache(self, frame: pl.LazyFrame, rows: int) -> pl.LazyFrame:
        """Holds a frame in memory if it fits. Otherwise each use reads it again."""
        if self.can_hold(frame, rows):
            return frame.collect().lazy()
        return frame

    def keep(self, frame: pl.LazyFrame, rows: int, *, streams: bool = True) -> pl.LazyFrame:
        """Computes a costly frame once, into memory or into a file.

        A query that reads only a few rows is quicker unless it `streams`.
        """
        size = _estimated_bytes(frame, rows)
        if self._bytes_kept + size <= self._allowance:
            held = frame.collect(engine="auto" if streams else "in-memory").lazy()
            self._bytes_kept += size
            return held
        return _through_file(frame, self.new_file())

    def keep_batches(self, batches: Iterable[pl.DataFrame], schema: pl.Schema) -> pl.LazyFrame:
        """Keeps rows whose number is not known ahead: in memory if all fit, and else in files."""
        held = [schema.to_frame()]
        held_bytes = 0
        most_bytes = self._allowance - self._bytes_kept
        paths = []
        for batch in batches:
            held.append(batch)
            # The one estimate lacks the letters of a text, and the other its 16 bytes of header.
            texts = (each for each in batch if each.dtype == pl.String or each.dtype.is_nested())
            letters = sum(column.estimated_size() for column in texts)
            held_bytes += _estimated_bytes(batch.lazy(), batch.height) + int(letters)
            if held_bytes > most_bytes:
                paths.append(self._write(held))
                held, held_bytes = [schema.to_frame()], 0
                most_bytes = min(self._allowance, _BATCH_FILE_BYTES)
        if not paths:
            self._bytes_kept += held_bytes
            return pl.concat(held).lazy()
        paths.append(self._write(held))
        return pl.scan_parquet(paths, glob=False, hive_partitioning=False)

    def _write(self, batches: list[pl.DataFrame]) -> Path:
        path = self.new_file()
        pl.concat(batches).write_parquet(path, compression="lz4", statistics=False)
        return path

    def slices(self, frame: pl.LazyFrame, rows: int, keys: list[str]) -> list[pl.Expr]:
        """Filters that split the rows by their keys, so that a hash table of each slice fits."""
        count = math.ceil(_HASH_TABLE_FACTOR * _estimated_bytes(frame, rows) / self.room)
        if count <= 1:
            return [pl.lit(True)]
        key = pl.struct(keys) if len(keys) > 1 else pl.col(keys[0])
        slice_number = key.hash(_HASH_SEED) % count
        return [slice_number == number for number in range(count)]

    def between_sorts(self, frame: pl.LazyFrame, rows: int) -> pl.LazyFrame:
        """Two sorts that spill in one query starve each other, so a file must separate them.

        The frame that this returns can be read until the next call returns.
        """
        # Each of the two sorts holds its input and its output.
        if 4 * _estimated_bytes(frame, rows) <= self.room:
            return frame
        earlier_file = self._file_between_sorts
        self._file_between_sorts = self.new_file()
        frame = _through_file(frame, self._file_between_sorts)
        if earlier_file is not None:
            earlier_file.unlink()
        return frame


def _through_file(frame: pl.LazyFrame, path: Path) -> pl.LazyFrame:
    frame.sink_parquet(path, compression="lz4", statistics=False)
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def _estimated_bytes(frame: pl.LazyFrame, rows: int) -> int:
    row_bytes = 0
    for dtype in frame.collect_schema().dtypes():
        row_bytes += 16 if dtype in (pl.String, pl.Decimal, pl.Int128) else 8
    return rows * row_bytes
