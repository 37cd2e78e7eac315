"""Finding cases that are scored more than once: by an identifier, or by their place in a file."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Keys, Selection
from gini_cli.columns.wanted import FILE, SHEET
from gini_cli.engines.common import repeated_cases
from gini_cli.engines.common.repeated_cases import CasesOfSize
from gini_cli.engines.local.preparing.origins import PART
from gini_cli.engines.local.preparing.parts import Parts
from gini_cli.notices import Code, Notice
from gini_cli.readers.tables import ROW, Table

_SAMPLED_ROWS = 500_000
_CASE = "case"


def notices(
    rows: pl.LazyFrame, sample: pl.DataFrame, data: Parts, selection: Selection, keys: Keys
) -> list[Notice]:
    """Returns the doubt, or nothing. `rows` has PART and ROW, and `sample` has some of the rows."""
    mean = sample[OBS].drop_nans().mean()
    if mean is None:
        return []
    rows = rows.filter(pl.col(OBS).is_not_nan()).with_columns(is_event=pl.col(OBS) > mean)
    # One program may have written single precision, and another double.
    rows = rows.with_columns(pl.col(OBS, WEIGHT).cast(pl.Float32))
    apart = repeated_cases.groups_apart(selection, keys)
    part_column = _part_column(data.tables)
    for columns, case_of_row in _identifiers(data, selection):
        by_size = _cases_by_size(rows, case_of_row, data.rows, apart)
        if notice := repeated_cases.on_repeats(columns, by_size, keys, part_column):
            return [notice]
    if alike := _parts_that_agree(rows, data.tables, apart):
        first, second = (data.tables[part].label for part in alike[:2])
        subject = f"{first} and {second}"
        if len(alike) > 2:
            subject = f"{len(alike):,} parts, among them {subject},"
        cause = f"The response of {subject} is the same row by row, so each case is scored "
        remedy = repeated_cases.remedy([], keys, part_column)
        return [Notice(Code.STACKED_MODELS, f"{cause}several times. {remedy}")]
    return []


def _part_column(tables: Sequence[Table]) -> str:
    return FILE if tables[0].file_name != tables[-1].file_name else SHEET


def _identifiers(data: Parts, selection: Selection) -> Iterator[tuple[list[str], pl.LazyFrame]]:
    """Yields the names of each identifier, and each row's case. The keys of --on are one."""
    on = [name for alias, name in selection.keys.items() if alias in selection.on]
    singles = [[name] for name in data.identifiers if name not in on]
    for columns in [on, *singles]:
        if columns and all(name in data.identifiers for name in columns):
            values = data.identifier_rows(columns).drop_nulls()
            case = pl.struct(pl.exclude(PART, ROW)).hash().alias(_CASE)
            yield columns, values.select(PART, ROW, case)


def _cases_by_size(
    rows: pl.LazyFrame, case_of_row: pl.LazyFrame, row_count: int, apart: Sequence[str]
) -> list[CasesOfSize]:
    """Counts the cases. Of many rows it takes a sample of the cases, each with all its rows."""
    sampled = case_of_row.filter(pl.col(_CASE) % (1 + row_count // _SAMPLED_ROWS) == 0)
    # Most identifiers never repeat. That shows without reading any other column again.
    sizes = sampled.group_by(_CASE).len().select(most=pl.max("len"), rows=pl.sum("len"))
    most, total = sizes.collect().row(0)
    if not total or not 1 < most <= repeated_cases.LARGEST_CASE * total:
        return []
    cases = rows.join(sampled, on=[PART, ROW], build_side="force_right").group_by(_CASE, *apart)
    by_case = cases.agg(
        size=pl.len(),
        events=pl.col("is_event").any(),
        mixed=pl.min(OBS) != pl.max(OBS),
        across_parts=pl.min(PART) != pl.max(PART),
    )
    by_size = by_case.group_by("size").agg(pl.len(), pl.sum("events", "mixed", "across_parts"))
    return [CasesOfSize(*row) for row in by_size.collect().rows()]


def _parts_that_agree(
    rows: pl.LazyFrame, tables: Sequence[Table], apart: Sequence[str]
) -> list[int]:
    """Returns some parts that have the same response, weight and groups, row by row."""
    pairs = sum(math.comb(count, 2) for count in Counter(table.rows for table in tables).values())
    if not pairs:
        return []
    candidates: dict[int, int] = {}  # the first row of each, since formats differ in its number
    for alike in _parts_with_equal_counts(rows, pairs):
        candidates |= alike
    if not candidates:
        return []
    position = pl.col(ROW) - pl.col(PART).replace_strict(candidates, default=0)
    row_hash = pl.struct(OBS, WEIGHT, *apart, position=position).hash()
    hashed = rows.filter(pl.col(PART).is_in(list(candidates))).select(PART, hash=row_hash)
    sums = hashed.group_by(PART, maintain_order=True).agg(pl.sum("hash")).collect().sort(PART)
    equal = sums.group_by("hash", maintain_order=True).agg(PART)[PART].to_list()
    return next((parts for parts in equal if len(parts) > 1), [])


def _parts_with_equal_counts(rows: pl.LazyFrame, pairs: int) -> Iterator[dict[int, int]]:
    """Yields groups of parts with equally many rows and events, as the first row of each part.

    It skips those that could agree by chance among so many pairs. It also skips those that are
    sorted by the response, as stratified folds may be, which then agree by design.
    """
    event_row = pl.when("is_event").then(ROW)
    other_row = pl.when(~pl.col("is_event")).then(ROW)
    # Left to its own order, Polars reads all parts at once, which can exceed the memory cap.
    counts = rows.group_by(PART, maintain_order=True).agg(
        rows=pl.len(),
        events=pl.sum("is_event"),
        first_row=pl.min(ROW),
        is_sorted=(event_row.max() < other_row.min()) | (other_row.max() < event_row.min()),
    )
    unsorted = counts.collect().filter(~pl.col("is_sorted"))
    for (length, events), parts in unsorted.group_by("rows", "events"):
        chance = pairs * repeated_cases.chance_of_agreeing(events, length)
        if parts.height > 1 and chance <= repeated_cases.MOST_CHANCE:
            yield dict(parts.select(PART, "first_row").rows())
