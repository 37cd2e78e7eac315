"""Working on the frames of hundreds of parts at about the cost of one.

Polars takes longer to plan a query than to run it on a few hundred rows. It also opens all files of
a union at once, and the time for a union in order grows with the square of their number.

The functions take one frame and one table for each part. Each part may have a decimal mark of its
own. Stacked rows keep PART and ROW, so that an error can name a file and a line.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from gini_cli.read.table import READ_ERRORS, ROW, ScannedTable, reading
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import numbers
from gini_cli.values.numbers import (
    NumberColumn,
    NumberFormat,
    SpellingCounts,
    TextNumbers,
    TextOrigin,
)

PART = "part"  # the column with an index into the list of an input's tables
MOST_ROWS_IN_A_PART = 2**40


def row_id(part: str = PART, row: str = ROW) -> pl.Expr:
    """Returns one number for the columns of a part and a row, which rises through an input."""
    return pl.col(part).cast(pl.UInt64) * MOST_ROWS_IN_A_PART + pl.col(row).cast(pl.UInt64)


def first_row(frame: pl.LazyFrame) -> dict[str, Any]:
    """Returns the row that stands first in its input. A join keeps no order of its own."""
    return frame.bottom_k(1, by=row_id()).collect().row(0, named=True)


#: Changes a frame row by row. It is also told the position of the part, or of one that is alike.
Change = Callable[[pl.LazyFrame, int], pl.LazyFrame]

_FEWEST_HELD_PARTS = 8  # with fewer, there is little to gain
_MOST_PARTS_IN_UNION = 128
_MOST_PARTS_IN_BATCH = 32
_MOST_ROWS_IN_BATCH = 500_000
# The parts are held as they were read, as they are after one step, and stacked.
_HELD_COPIES = 3
# The parts' queries have nothing in common, so Polars need not look for it.
_SEPARATELY = pl.QueryOptFlags(comm_subplan_elim=False)


def hold_small_parts(tables: Sequence[ScannedTable], workspace: Workspace) -> list[ScannedTable]:
    """Returns the tables, with the small ones held in memory if they are many and fit."""
    tables = list(tables)
    small_parts = [part for part, table in enumerate(tables) if table.is_small]
    if len(small_parts) < _FEWEST_HELD_PARTS:
        return tables
    rows = sum(tables[part].rows for part in small_parts)
    if not workspace.can_hold(tables[small_parts[0]].frame, _HELD_COPIES * rows):
        return tables
    for start in range(0, len(small_parts), _MOST_PARTS_IN_BATCH):
        parts = small_parts[start : start + _MOST_PARTS_IN_BATCH]
        frames = [tables[part].frame for part in parts]
        try:
            pieces = pl.collect_all(frames, engine="in-memory", optimizations=_SEPARATELY)
        except READ_ERRORS:  # it is reported when the rows are needed
            continue
        for part, piece in zip(parts, pieces, strict=True):
            tables[part] = replace(tables[part], frame=piece.lazy(), is_held=True)
    return tables


def changed(
    frames: Sequence[pl.LazyFrame],
    tables: Sequence[ScannedTable],
    change: Change,
    traits: Sequence[Hashable] | None = None,
) -> list[pl.LazyFrame]:
    """Returns each frame after a change that keeps its rows and their order.

    Held parts of one schema are changed together. If the change depends on more than the schema,
    `traits` has that for each part.
    """
    new_frames: dict[int, pl.LazyFrame] = {}
    for parts in alike_parts(frames, tables, traits):
        if tables[parts[0]].is_held:
            # Only a part's own frame can say whose an unreadable value is.
            with contextlib.suppress(*READ_ERRORS):
                new_frames.update(_changed_together(frames, parts, change))
                continue
        for part in parts:
            new_frames[part] = change(frames[part], part)
    return [new_frames[part] for part in range(len(frames))]


def _changed_together(
    frames: Sequence[pl.LazyFrame], parts: Sequence[int], change: Change
) -> dict[int, pl.LazyFrame]:
    pieces = [frames[part].collect(engine="in-memory") for part in parts]
    before = pl.concat(pieces, rechunk=True).lazy()
    after = change(before, parts[0]).collect(engine="in-memory")
    new_frames = {}
    offset = 0
    for part, piece in zip(parts, pieces, strict=True):
        new_frames[part] = after.slice(offset, piece.height).lazy()
        offset += piece.height
    return new_frames


def alike_parts(
    frames: Sequence[pl.LazyFrame],
    tables: Sequence[ScannedTable],
    traits: Sequence[Hashable] | None = None,
) -> list[list[int]]:
    """Returns the parts' positions in groups that share their schema, `is_held` and any trait."""
    groups: dict[Hashable, list[int]] = {}
    for part, (frame, table) in enumerate(zip(frames, tables, strict=True)):
        trait = None if traits is None else traits[part]
        schema = tuple(frame.collect_schema().items())
        groups.setdefault((schema, table.is_held, trait), []).append(part)
    return list(groups.values())


def stacked_by_schema(
    frames: Sequence[pl.LazyFrame], tables: Sequence[ScannedTable]
) -> list[pl.LazyFrame]:
    """Returns the same rows in fewer frames, for a question in which their order does not count."""
    stacks = []
    for parts in alike_parts(frames, tables):
        stacks.append(stacked([frames[part] for part in parts], [tables[part] for part in parts]))
    return stacks


def stacked(frames: Sequence[pl.LazyFrame], tables: Sequence[ScannedTable]) -> pl.LazyFrame:
    """Returns the rows of all parts in order. A column's type is one that holds each part's."""
    if len(frames) == 1:
        return frames[0]
    union = pl.concat(frames, how="vertical_relaxed")
    if all(table.is_held for table in tables):
        return union.collect(engine="in-memory").rechunk().lazy()
    if len(frames) <= _MOST_PARTS_IN_UNION:
        return union
    return _read_in_turn(frames, tables, union.collect_schema())


def _read_in_turn(
    frames: Sequence[pl.LazyFrame], tables: Sequence[ScannedTable], schema: pl.Schema
) -> pl.LazyFrame:
    """Returns a frame that reads a few parts at a time, whenever a query runs on it."""
    from polars.io.plugins import register_io_source

    def read(
        columns: list[str] | None, predicate: pl.Expr | None, most_rows: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        for parts in _batches(tables):
            query = pl.concat(frames[part].cast(schema) for part in parts)
            if most_rows is not None:  # Polars counts these before the predicate
                if most_rows <= 0:
                    return
                # The count comes first, since Polars 2.0 miscounts the head of a union.
                rows = query.select(pl.len()).collect().item()
                query = query.head(most_rows)
                most_rows -= rows
            if predicate is not None:
                query = query.filter(predicate)
            if columns is not None:
                query = query.select(columns)
            if tables[parts[0]].rows > _MOST_ROWS_IN_BATCH:
                yield from query.collect_batches()
            else:
                yield query.collect(engine="in-memory").rechunk()

    return register_io_source(read, schema=schema, is_pure=True)


def _batches(tables: Sequence[ScannedTable]) -> Iterator[list[int]]:
    """Yields the parts' positions, a few at a time. A large part is alone in its batch."""
    batch: list[int] = []
    rows = 0
    for part, table in enumerate(tables):
        is_full = len(batch) == _MOST_PARTS_IN_BATCH or rows + table.rows > _MOST_ROWS_IN_BATCH
        if batch and is_full:
            yield batch
            batch, rows = [], 0
        batch.append(part)
        rows += table.rows
    yield batch


def survey_numbers(
    frames: Sequence[pl.LazyFrame],
    tables: Sequence[ScannedTable],
    text_columns: Sequence[Mapping[str, NumberColumn]],
) -> list[TextNumbers]:
    """Finds out how each part writes its numbers. `text_columns` has each part's, by alias."""
    counts: dict[int, dict[str, SpellingCounts]] = {}
    aliases = [tuple(columns) for columns in text_columns]
    for parts in alike_parts(frames, tables, aliases):
        first = parts[0]
        if tables[first].is_held and aliases[first]:
            group = [frames[part] for part in parts]
            with contextlib.suppress(*READ_ERRORS):  # the part at fault is named below
                found = numbers.count_spellings_together(group, aliases[first])
                counts.update(zip(parts, found, strict=True))
    texts = []
    for part, table in enumerate(tables):
        origin = TextOrigin(table.label, table.usual_mark, table.text_sample, ROW, table.locate)
        with reading(table.label):
            texts.append(TextNumbers(frames[part], text_columns[part], origin, counts.get(part)))
    return texts


def with_numbers_parsed(
    texts: Sequence[TextNumbers],
    tables: Sequence[ScannedTable],
    formats: Sequence[tuple[NumberFormat, ...]],
) -> list[pl.LazyFrame]:
    """Returns each part's frame with its text parsed in its own formats."""
    frames = [text.frame for text in texts]
    if not any(formats):
        return frames
    return changed(
        frames, tables, lambda frame, part: numbers.parsed(frame, formats[part]), formats
    )
