"""Numbers that are written as text, in parts that each may have a decimal mark of their own."""

import contextlib
from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.read import many_parts
from gini_cli.read.table import READ_ERRORS, ROW, ScannedTable, reading
from gini_cli.values import numbers
from gini_cli.values.numbers import (
    NumberColumn,
    NumberFormat,
    SpellingCounts,
    TextNumbers,
    TextOrigin,
)


def survey(
    frames: Sequence[pl.LazyFrame],
    tables: Sequence[ScannedTable],
    text_columns: Sequence[Mapping[str, NumberColumn]],
) -> list[TextNumbers]:
    """Finds out how each part writes its numbers. `text_columns` has each part's, by alias."""
    counts: dict[int, dict[str, SpellingCounts]] = {}
    aliases = [tuple(columns) for columns in text_columns]
    for parts in many_parts.alike_parts(frames, tables, aliases):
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


def parsed(
    texts: Sequence[TextNumbers],
    tables: Sequence[ScannedTable],
    formats: Sequence[tuple[NumberFormat, ...]],
) -> list[pl.LazyFrame]:
    """Returns each part's frame with its text parsed in its own formats."""
    frames = [text.frame for text in texts]
    if not any(formats):
        return frames
    return many_parts.changed(
        frames, tables, lambda frame, part: numbers.parsed(frame, formats[part]), formats
    )
