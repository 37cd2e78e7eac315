"""Dividing rows by their keys into buckets, each of which can be sorted in little memory."""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from gini_cli.runtime.workspace import Workspace

_ROWS_PER_BUCKET = 300_000  # small sorts stay in the processor's cache
_MOST_BUCKETS = 64  # each is an open file, with a buffer
_ROWS_PER_RECORD_BATCH = 16_384
_HASH_SEED = 11  # not that of Workspace.slices, which divides a bucket further
_BUCKET = "bucket"


class Bucket(NamedTuple):
    rows: pl.LazyFrame
    is_crowded: bool  # it may not fit in memory, since a few keys have very many rows


def by_keys(
    frame: pl.LazyFrame, rows: int, keys: list[str], workspace: Workspace
) -> Iterator[Bucket]:
    """Yields all rows, with equal keys in one bucket. Each can be read until the next is asked for.

    `rows` is an upper bound on their number.
    """
    count = min(math.ceil(rows / _ROWS_PER_BUCKET), _MOST_BUCKETS)
    key = pl.struct(keys) if len(keys) > 1 else pl.col(keys[0])
    number = (key.hash(_HASH_SEED) % count).cast(pl.UInt8).alias(_BUCKET)
    if count == 1:
        pieces = iter([frame])
    elif workspace.can_hold(frame, rows):
        pieces = _from_memory(frame, number, count)
    else:
        pieces = _through_files(frame, number, workspace)
    share = math.ceil(rows / count)
    for piece in pieces:
        is_crowded = count > 1 and piece.select(pl.len()).collect().item() > 2 * share
        for is_in_slice in workspace.slices(piece, share, keys):
            yield Bucket(piece.filter(is_in_slice), is_crowded)


def _from_memory(frame: pl.LazyFrame, number: pl.Expr, count: int) -> Iterator[pl.LazyFrame]:
    numbered = frame.with_columns(number).collect()
    for bucket in range(count):
        yield numbered.filter(pl.col(_BUCKET) == bucket).drop(_BUCKET).lazy()


def _through_files(
    frame: pl.LazyFrame, number: pl.Expr, workspace: Workspace
) -> Iterator[pl.LazyFrame]:
    """Writes all buckets in one pass. A filter for each would read the input again every time."""
    folder = workspace.new_file()
    folder.mkdir()
    target = pl.PartitionBy(folder, key=number, include_key=False, approximate_bytes_per_file=None)
    frame.sink_ipc(
        target, mkdir=True, maintain_order=False, record_batch_size=_ROWS_PER_RECORD_BATCH
    )
    for bucket_folder in sorted(folder.iterdir()):
        paths = sorted(bucket_folder.iterdir())
        yield pl.scan_ipc(paths, glob=False, hive_partitioning=False)
        for path in paths:
            with contextlib.suppress(OSError):  # Windows keeps a file that is still mapped
                path.unlink()
