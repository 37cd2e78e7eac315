"""Finding the rows of a file that are totals of other rows, and telling the user of them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, switch
from gini_cli.prepare import checks, total_rows
from gini_cli.prepare.origins import MOST_ROWS_IN_A_PART, PART, row_id
from gini_cli.prepare.pivots import PivotTable
from gini_cli.read import many_parts
from gini_cli.read.table import ROW, ScannedTable, reading


class TotalRow(NamedTuple):
    part: int
    row: int


def with_figures(
    frames: Sequence[pl.LazyFrame],
    tables: Sequence[ScannedTable],
    columns: Sequence[str],
    options: DataOptions,
) -> list[pl.LazyFrame]:
    """Parses the text in these columns of all held parts together, for `rows_to_drop`.

    That function parses the text of any other part, if it comes to need its figures.
    """
    marks: list[str | None] = []
    for frame, table in zip(frames, tables, strict=True):
        mark = None
        if table.is_held and table.may_be_pivot:
            schema = frame.collect_schema()
            if any(schema[alias] == pl.String for alias in columns):
                mark = options.decimal or total_rows.likely_mark(table)
        marks.append(mark)
    if not any(marks):
        return list(frames)

    def parse(frame: pl.LazyFrame, part: int) -> pl.LazyFrame:
        if marks[part] is None:
            return frame
        return total_rows.as_floats(frame, columns, tables[part], marks[part])

    return many_parts.changed(frames, tables, parse, marks)


def rows_to_drop(
    all_rows: pl.LazyFrame,
    chosen_rows: pl.LazyFrame,
    table: ScannedTable,
    columns: Sequence[str],
    options: DataOptions,
) -> list[int]:
    """Returns the totals with a label and the subtotals, among the rows that --where has chosen.

    Without --drop-totals, such a row is an error.
    """
    with reading(table.label):
        # A total that --where lets through is mostly the sum of rows that it does not.
        labels = total_rows.find_labelled(all_rows, table, columns, WEIGHT, options.decimal)
        if chosen_rows is not all_rows:
            labels |= total_rows.find_labelled(chosen_rows, table, columns, WEIGHT, options.decimal)
        pivot = PivotTable(all_rows, table, columns, labels, options.decimal)
        subtotals = pivot.find_subtotals()
        rows: list[int] = []
        if labels or subtotals:
            chosen_totals = chosen_rows.select(ROW).filter(pl.col(ROW).is_in([*labels, *subtotals]))
            rows = chosen_totals.collect()[ROW].sort().to_list()
        if options.drop_totals:
            pivot.check_remainder(chosen_rows, subtotals)
    if rows and not options.drop_totals:
        raise _total_error(rows, labels, table, options)
    return rows


def _total_error(
    rows: Sequence[int], labels: Mapping[int, str], table: ScannedTable, options: DataOptions
) -> GiniError:
    first = rows[0]
    place = table.locate(first)
    cause = f"What stands at {place} is the subtotal of the rows next to it"
    way_to_keep: str = f"delete the footer and give {flag('--skip-footer', 0)}"
    if first in labels:
        cause = f"The row labelled {quoted(labels[first])} at {place} is the total of other rows"
        way_to_keep = "change the label"
    if len(rows) > 1:
        cause += f", like {counted(len(rows) - 1, 'more row')}"
    if not options.skip_footer:
        way_to_keep = flag("--skip-footer", 0)
    return GiniError(
        f"{cause}.",
        f"Give {switch('--drop-totals')} to leave such rows out, or {way_to_keep} to keep them.",
    )


def find_unlabelled(
    frame: pl.LazyFrame,
    tables: Sequence[ScannedTable],
    columns: Sequence[str],
    maxima_and_sums: Mapping[str, float | None],
) -> list[TotalRow]:
    """Returns the rows that are the sum of all others in their table, in these columns.

    Each part that a spreadsheet wrote may have its own. `maxima_and_sums` is for the whole frame.
    """
    figures_by_part = {0: maxima_and_sums}
    if len(tables) > 1:
        figures_by_part = _maxima_and_sums_by_part(frame, tables)
    leads = {}
    for part, figures in figures_by_part.items():
        lead = _column_with_half_in_one_row(columns, figures)
        if lead is not None:
            leads[part] = lead
    if not leads:
        return []
    rows_by_part = total_rows.find_unlabelled(frame, PART, leads, columns, WEIGHT)
    return [TotalRow(part, row) for part, row in rows_by_part.items()]


def without_rows(frame: pl.LazyFrame, totals: Sequence[TotalRow]) -> pl.LazyFrame:
    row_ids = [total.part * MOST_ROWS_IN_A_PART + total.row for total in totals]
    return frame.filter(~row_id(PART, ROW).is_in(pl.Series(row_ids, dtype=pl.UInt64).implode()))


def unlabelled_notice(
    total: TotalRow, tables: Sequence[ScannedTable], options: DataOptions
) -> Notice:
    cause = f"What stands at {tables[total.part].locate(total.row)} is the sum of all the others. "
    return Notice(Code.TOTAL_ROW, f"{cause}If it is a total, give {switch('--drop-totals')}.")


def _maxima_and_sums_by_part(
    frame: pl.LazyFrame, tables: Sequence[ScannedTable]
) -> dict[int, Mapping[str, float | None]]:
    parts = [part for part, table in enumerate(tables) if table.may_have_total]
    rows = frame.filter(pl.col(PART).is_in(parts)) if parts else frame.clear()
    by_part = rows.group_by(PART).agg(checks.maxima_and_sums()).collect().sort(PART)
    return {figures[PART]: figures for figures in by_part.iter_rows(named=True)}


def _column_with_half_in_one_row(
    columns: Sequence[str], figures: Mapping[str, float | None]
) -> str | None:
    """A total holds half of its column's sum: as much as all the other rows together."""
    for alias in (WEIGHT, OBS):
        if alias in columns and total_rows.is_half(
            figures[f"{alias} max"], figures[f"{alias} sum"]
        ):
            return alias
    return None
