"""Noticing parts that hold the same cases, and so are several models' files and not one table."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import OBS, WEIGHT, Selection
from gini_cli.columns.wanted import FILE, SHEET
from gini_cli.engines.local.preparing.case_ids import shared_id_column
from gini_cli.engines.local.preparing.checks import QuickCheck
from gini_cli.engines.local.preparing.origins import PART
from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import Phrase, flag
from gini_cli.readers.tables import ROW, Table

# The highest chance that some two unrelated parts agree so, at which the doubt is still raised.
_MOST_CHANCE = 0.001
_MOST_CHANCE_WITH_SAME_IDS = 0.02
_COMPARED_ROWS = 50
_POWERS = range(4)
_MODULUS = 2**64  # at which Polars' sums and products of hashes wrap around


class _Part(NamedTuple):
    table: Table
    predictions: int  # a hash
    log_chance: float  # that an unrelated part of its length has the same response
    is_sorted: bool  # by the response, as stratified folds may be, which then agree by design


def notices(
    frame: pl.LazyFrame,
    with_origins: pl.LazyFrame,
    quick: QuickCheck,
    tables: Sequence[Table],
    selection: Selection,
    options: DataOptions,
) -> list[Notice]:
    """Warns of parts with the same response, weight and keys row by row, but other predictions.

    `with_origins` has the rows of `frame` with PART and ROW, and is slower to read. Parts that
    --by, --fold or --period tell apart differ in their keys.
    """
    if options.model_from is not None or options.is_rating_table or not selection.models:
        return []
    tables_by_length = Counter(table.rows for table in tables)
    pairs = sum(math.comb(count, 2) for count in tables_by_length.values())
    responses = quick.sample[OBS].drop_nulls().drop_nans()
    if pairs == 0 or responses.is_empty():
        return []
    candidates = [part for part, table in enumerate(tables) if tables_by_length[table.rows] > 1]
    are_rows_in_place = not selection.on and quick.rows == sum(table.rows for table in tables)
    if are_rows_in_place:
        candidates = _parts_that_start_alike(frame, responses, tables)
    if not candidates:
        return []
    if len(candidates) < len(tables):
        with_origins = with_origins.filter(pl.col(PART).is_in(candidates))

    groups = _groups_of_equal_parts(with_origins, responses, tables, selection)
    for group in sorted(groups, key=lambda group: group[0].log_chance):
        first = group[0]
        others = [part for part in group if part.predictions != first.predictions]
        chance = pairs * math.exp(first.log_chance)
        if not others or chance > _MOST_CHANCE_WITH_SAME_IDS:
            continue
        pair = (first.table, others[0].table)
        id_column = shared_id_column(*pair, list(selection.values.values()))
        if id_column is not None or (chance <= _MOST_CHANCE and not first.is_sorted):
            remedy = _remedy(pair, id_column, tables, selection, is_all=len(group) == len(tables))
            return [_notice(pair, len(group), remedy)]
        break  # looking for ids reads the parts again, so only the likeliest pair is tried
    return []


def _parts_that_start_alike(
    frame: pl.LazyFrame, responses: pl.Series, tables: Sequence[Table]
) -> list[int]:
    """Returns the parts whose length, and first rows with a high response, are another's too.

    That needs one bit for each row, and spares most inputs the grouped pass.
    """
    is_high = frame.select(pl.col(OBS) > responses.mean()).collect().to_series()
    parts_by_start: dict[tuple[int, ...], list[int]] = {}
    offset = 0
    for part, table in enumerate(tables):
        high_rows = is_high.slice(offset, table.rows).arg_true().head(_COMPARED_ROWS)
        parts_by_start.setdefault((table.rows, *high_rows), []).append(part)
        offset += table.rows
    alike = []
    for parts in parts_by_start.values():
        if len(parts) > 1:
            alike += parts
    return alike


def _groups_of_equal_parts(
    frame: pl.LazyFrame, responses: pl.Series, tables: Sequence[Table], selection: Selection
) -> list[list[_Part]]:
    """Returns the groups of two or more parts whose cases are the same, from one pass.

    `responses` is a sample of the response.
    """
    has_many_values = responses.n_unique() > 2
    by_part = _sums_by_part(frame, selection, usual_response=responses.mode().sort()[0])
    groups: dict[tuple[int, ...], list[_Part]] = {}
    for sums in by_part.iter_rows(named=True):
        table = tables[sums[PART]]
        log_chance = _log_chance(sums["events"], sums["outcomes"], has_many_values=has_many_values)
        part = _Part(table, sums["predictions"], log_chance, _is_sorted(sums))
        groups.setdefault((table.rows, *_fingerprint(sums)), []).append(part)
    return [group for group in groups.values() if len(group) > 1]


def _sums_by_part(frame: pl.LazyFrame, selection: Selection, usual_response: float) -> pl.DataFrame:
    """An event is any response but the usual one."""
    row = pl.col(ROW).cast(pl.UInt64)
    # One program may have written single precision, and another double.
    case = [pl.col(OBS, WEIGHT).cast(pl.Float32), *selection.segmentings]
    is_event = pl.col(OBS).fill_nan(None) != usual_response
    terms = frame.select(
        PART,
        row,
        case=pl.struct(case).hash(),
        predictions=pl.struct(model.column for model in selection.models).hash(),
        is_event=is_event,
        event_row=pl.when(is_event).then(row),
        other_row=pl.when(~is_event).then(row),
    )
    moments = {}
    term = pl.col("case")
    for power in _POWERS:
        moments[f"moment {power}"] = term.sum()
        term = term * pl.col(ROW)
    # Left to its own order, Polars reads all parts at once, which can exceed the memory cap.
    by_part = terms.group_by(PART, maintain_order=True).agg(
        **moments,
        first_row=pl.col(ROW).min(),
        predictions=pl.col("predictions").sum(),
        outcomes=pl.col("is_event").count(),
        events=pl.col("is_event").sum(),
        first_event=pl.col("event_row").min(),
        last_event=pl.col("event_row").max(),
        first_other=pl.col("other_row").min(),
        last_other=pl.col("other_row").max(),
    )
    return by_part.collect().sort(PART)


def _fingerprint(sums: dict[str, Any]) -> list[int]:
    """Returns Σ hash·(row − first)^k for each power k, from the sums Σ hash·row^j.

    Formats differ in the number of their first row, which is known only after the pass.
    """
    shift = -sums["first_row"]
    fingerprint = []
    for k in _POWERS:
        total = sum(math.comb(k, j) * shift ** (k - j) * sums[f"moment {j}"] for j in range(k + 1))
        fingerprint.append(total % _MODULUS)
    return fingerprint


def _log_chance(events: float, rows: int, *, has_many_values: bool) -> float:
    """Returns log(p^events · (1 − p)^(rows − events)), where p is the share of events."""
    if has_many_values:  # events then differ among themselves, so more of them is no less telling
        events = min(events, rows / 2)
    if events in (0, rows):
        return 0.0
    share = events / rows
    return events * math.log(share) + (rows - events) * math.log1p(-share)


def _is_sorted(sums: dict[str, Any]) -> bool:
    if sums["events"] in (0, sums["outcomes"]):
        return False
    return bool(
        sums["last_event"] < sums["first_other"] or sums["last_other"] < sums["first_event"]
    )


def _remedy(
    pair: tuple[Table, Table],
    id_column: str | None,
    tables: Sequence[Table],
    selection: Selection,
    *,
    is_all: bool,
) -> str:
    column = SHEET if pair[0].file_name == pair[1].file_name else FILE
    remedy: str = "To compare them, "
    if any(names.matching(column, table.names) for table in tables):
        remedy += f"rename their column {quoted(column)} and "
    remedy += "give " + flag("--model-from", column)
    if not selection.on:
        remedy += Phrase(" ", python=", ") + flag("--on", id_column or "row")
    if len(selection.models) > 1:
        remedy += ", with " + Phrase("one --pred", python="one name in `preds`")
    if not is_all:
        remedy += ", and leave out the other parts"
    return remedy + "."


def _notice(pair: tuple[Table, Table], parts: int, remedy: str) -> Notice:
    subject = f"{pair[0].label} and {pair[1].label}"
    if parts > 2:
        subject = f"{parts:,} parts, among them {subject},"
    return Notice(
        Code.STACKED_MODELS,
        f"The response of {subject} is the same row by row, so each is probably a model of its "
        "own, but their rows were stacked and scored as one. " + remedy,
    )
