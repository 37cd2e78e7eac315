"""Rows that are the sums of others, as spreadsheets and reports put them among the data.

A label such as Total proves nothing, since a customer or a kind of claim may be called so. A row
is taken for a total when its figures are the sums or the means of a block of other rows.
"""

import functools
import math
import operator
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.read.table import ROW, ScannedTable
from gini_cli.values import number_forms, total_labels
from gini_cli.values.numbers import only_mark, sampled_marks

# How far a figure may be from a sum or a mean, as a share of it.
_EXACT_TOLERANCE = 1e-4  # for one figure that is the only evidence
_ROUNDED_TOLERANCE = 1e-2  # for each of several figures in a labelled row
_UNLABELLED_TOLERANCE = 1e-3  # for each of several figures in a row without a label

# How many values other than 0 must be behind an exact sum, for it not to be chance.
_FEWEST_TERMS = 2  # if a plain label or a second figure supports it
_FEWEST_TERMS_WITH_NAME = 3  # if the label could be a name, as North Total could
_FEWEST_TERMS_ALONE = 10  # if nothing supports it

_FEWEST_ROWS_WITH_TOTAL = 5  # among fewer rows, a sum without a label is often chance
_MOST_MARGINS = 15  # a cross table by k factors has 2^k - 1
_MOST_EARLIER_TOTALS = 50  # how far back the block of a total of subtotals may start


class _BlockSums(NamedTuple):
    """The sums over a block of rows. Each tuple has one entry for each column."""

    rows: float
    sums: tuple[float, ...]
    weighted_sums: tuple[float, ...]
    terms: tuple[float, ...]  # how many values are not 0

    def plus(self, other: "_BlockSums") -> "_BlockSums":
        return _BlockSums(
            self.rows + other.rows,
            tuple(map(operator.add, self.sums, other.sums)),
            tuple(map(operator.add, self.weighted_sums, other.weighted_sums)),
            tuple(map(operator.add, self.terms, other.terms)),
        )

    def minus(self, other: "_BlockSums") -> "_BlockSums":
        return _BlockSums(
            self.rows - other.rows,
            tuple(map(operator.sub, self.sums, other.sums)),
            tuple(map(operator.sub, self.weighted_sums, other.weighted_sums)),
            tuple(map(operator.sub, self.terms, other.terms)),
        )


class _Evidence(NamedTuple):
    """How well one row's figures agree with a block of other rows."""

    matching: int  # the columns in which the row has the block's sum or mean
    differing: int  # the columns in which it has something else, other than a blank or 0
    exact_terms: float  # the most values behind any sum that the row has exactly


def find_labelled(
    frame: pl.LazyFrame,
    table: ScannedTable,
    columns: Sequence[str],
    weight: str | None,
    mark: str | None,
) -> dict[int, str]:
    """Returns the label of each row that is labelled as a total and has the figures of one."""
    labels_by_row = table.total_labels()
    if not labels_by_row or not columns:
        return {}
    frame = as_floats(frame.select(ROW, *columns), columns, table, mark)
    totals = _find_among(frame, labels_by_row, columns, weight, is_report=table.is_report)

    # A category in most rows, as in a column that always says "all", hides the real totals.
    commonest, rows = Counter(labels_by_row.values()).most_common(1)[0]
    if 2 * rows > table.rows and commonest not in totals.values():
        others = {row: label for row, label in labels_by_row.items() if label != commonest}
        if others:
            return _find_among(frame, others, columns, weight, is_report=table.is_report)
    return totals


def _find_among(
    frame: pl.LazyFrame,
    labels_by_row: Mapping[int, str],
    columns: Sequence[str],
    weight: str | None,
    *,
    is_report: bool,
) -> dict[int, str]:
    """Returns those of the labelled rows that are totals, with their labels."""
    blocks = _sum_blocks(frame, sorted(labels_by_row), columns, weight)
    if not blocks:
        return {}
    labels = {row: labels_by_row[row] for row in blocks if row in labels_by_row}
    weight_index = _index_of(weight, columns)

    # A total stands below its rows or above them. Totals nest, so one that is found in the first
    # round can reveal another in the second.
    downwards = list(blocks.items())
    upwards = downwards[::-1]
    totals: set[int] = set()
    for ordered_blocks in (downwards, upwards, downwards, upwards):
        _add_totals(totals, ordered_blocks, labels, weight_index)
    totals |= _margin_rows(totals, blocks, labels)

    last_row = max(blocks)
    if is_report and total_labels.is_plain(labels.get(last_row, "")):
        totals.add(last_row)
    return _without_categories(totals, labels, list(blocks))


def _sum_blocks(
    frame: pl.LazyFrame, labelled_rows: list[int], columns: Sequence[str], weight: str | None
) -> dict[int, _BlockSums]:
    """Cuts the rows into blocks and returns their sums in order, by each block's first row.

    Each labelled row is a block of its own, and so is each run of other rows.
    """
    labelled = pl.lit(pl.Series(labelled_rows, dtype=pl.Int64))
    row = pl.col(ROW).cast(pl.Int64)
    # After k labelled rows, an ordinary row is in block 2k and a labelled one in block 2k + 1.
    block = labelled.search_sorted(row) + labelled.search_sorted(row, side="right")
    grouped = frame.group_by(block.alias("block")).agg(row.min(), *_aggregates(columns, weight))
    blocks = {}
    for _, first_row, *aggregates in grouped.collect().sort("block").rows():
        blocks[first_row] = _as_block_sums(aggregates)
    return blocks


def _add_totals(
    totals: set[int],
    blocks: list[tuple[int, _BlockSums]],
    labels: Mapping[int, str],
    weight_index: int | None,
) -> None:
    """Goes through the blocks in order, and adds to `totals` the labelled rows that sum others.

    A row may sum the rows since the start, since the previous label or since an earlier total, or
    else all other rows. Rows that are known to be totals count in none of these sums.
    """
    _, first_block = blocks[0]
    nothing = first_block.minus(first_block)
    all_data = nothing
    for row, block in blocks:
        if row not in totals:
            all_data = all_data.plus(block)

    # These are running sums, so the difference of two is the sum of the rows between them.
    up_to_here = nothing
    up_to_last_label = nothing
    up_to_each_total = [nothing]
    for row, block in blocks:
        if row in labels and row not in totals:
            starts = [nothing, up_to_last_label, *up_to_each_total[-_MOST_EARLIER_TOTALS:]]
            candidates = [up_to_here.minus(start) for start in starts]
            candidates.append(all_data.minus(block))
            if _sums_any(block, labels[row], candidates, weight_index, has_totals=bool(totals)):
                totals.add(row)
                all_data = all_data.minus(block)
        if row in totals:
            up_to_each_total.append(up_to_here)
        else:
            up_to_here = up_to_here.plus(block)
        if row in labels:
            up_to_last_label = up_to_here


def _sums_any(
    row: _BlockSums,
    label: str,
    candidates: Sequence[_BlockSums],
    weight_index: int | None,
    *,
    has_totals: bool,
) -> bool:
    """Whether a labelled row is the total of one of these blocks."""
    is_plain = total_labels.is_plain(label)
    fewest_terms = _FEWEST_TERMS if is_plain else _FEWEST_TERMS_WITH_NAME
    # A group of one row has a subtotal too, but a customer may just as well have two equal rows.
    # So a single row counts as a group only in a table that is known to have totals.
    fewest_rows = 1 if has_totals else 2
    for block in candidates:
        if block.rows < fewest_rows:
            continue
        evidence = _compare(row, block, weight_index, _ROUNDED_TOLERANCE)
        if evidence.exact_terms >= fewest_terms:
            return True
        if evidence.matching > 1 and (is_plain or not evidence.differing):
            return True
    return False


def _margin_rows(
    totals: set[int], blocks: Mapping[int, _BlockSums], labels: Mapping[int, str]
) -> set[int]:
    """Returns the margins of a cross table, as CUBE or pandas' margins=True writes them.

    The row for North and All sums its neighbours, but the row for All and grade A sums rows that
    are far apart. They share their label, and together hold the data once for each margin.
    """
    totals_with_label = Counter(labels[row] for row in totals)
    repeated = {label for label, count in totals_with_label.items() if count > 1}
    margins = {row for row, label in labels.items() if label in repeated}
    data = [block for row, block in blocks.items() if row not in margins and row not in totals]
    if margins <= totals or not data:
        return set()
    in_data = functools.reduce(_BlockSums.plus, data)
    in_margins = functools.reduce(_BlockSums.plus, [blocks[row] for row in sorted(margins)])
    for figure, total, terms in zip(in_margins.sums, in_data.sums, in_data.terms, strict=True):
        for times in range(2, _MOST_MARGINS + 1):
            is_multiple = total != 0 and math.isclose(
                figure, times * total, rel_tol=_EXACT_TOLERANCE
            )
            # Copies of the data, as for further models, have a multiple of its rows too.
            is_condensed = in_margins.rows < times * in_data.rows
            if is_multiple and is_condensed and terms >= _FEWEST_TERMS_WITH_NAME:
                return margins
    return set()


def _without_categories(
    totals: set[int], labels: Mapping[int, str], first_rows: Sequence[int]
) -> dict[int, str]:
    """Returns the totals' labels by row, except for a label that is a category.

    A category mostly marks ordinary rows, or its rows mostly stand among ordinary rows with the
    same label. Those that match a sum do so by chance. `first_rows` has each block's first row.
    """
    beside_data = _beside_other_rows(totals, labels, first_rows)
    beside_data |= _beside_other_rows(totals, labels, first_rows[::-1])
    rows_with_label = Counter(labels.values())
    totals_with_label = Counter(labels[row] for row in totals)
    beside_data_with_label = Counter(labels[row] for row in beside_data)
    kept = {}
    for row in sorted(totals):
        label = labels[row]
        marks_totals = 2 * totals_with_label[label] >= rows_with_label[label]
        if marks_totals and 2 * beside_data_with_label[label] >= totals_with_label[label]:
            kept[row] = label
    return kept


def _beside_other_rows(
    totals: set[int], labels: Mapping[int, str], first_rows: Sequence[int]
) -> set[int]:
    """Returns the totals whose label is not that of the last ordinary row before them."""
    found = set()
    ordinary_row = None
    for row in first_rows:
        if row not in totals:
            ordinary_row = row
        elif ordinary_row is not None and labels.get(ordinary_row) != labels[row]:
            found.add(row)
    return found


def find_unlabelled(
    frame: pl.LazyFrame,
    part: str,
    leads: Mapping[int, str],
    columns: Sequence[str],
    weight: str | None,
) -> dict[int, int]:
    """Returns, by part, the row with the highest value in the part's lead, if it sums the others.

    The column `part` has each row's part, and `leads` has the lead column of the parts to search.
    Two passes over the rows serve all those parts.
    """
    frame = frame.filter(pl.col(part).is_in(list(leads)))
    frame = frame.select(part, ROW, pl.col(columns).cast(pl.Float64))
    lead_values = []
    for lead in dict.fromkeys(leads.values()):
        led_parts = [number for number, name in leads.items() if name == lead]
        lead_values.append(
            pl.when(pl.col(part).is_in(led_parts), pl.col(lead).is_finite()).then(lead)
        )
    frame = frame.with_columns(lead_value=pl.coalesce(lead_values))
    lead_value = pl.col("lead_value")
    aggregates = _aggregates(columns, weight)

    highest_by_part = {}
    sums_by_part = {}
    by_part = frame.group_by(part).agg(lead_value.max(), *aggregates)
    for number, highest, *sums in by_part.collect().iter_rows():
        highest_by_part[number] = highest
        sums_by_part[number] = sums

    highest = pl.col(part).replace_strict(highest_by_part, default=None, return_dtype=pl.Float64)
    # A total ties with another row if that row alone has a value in the lead, so both are tried.
    top_rows = frame.filter(lead_value == highest).group_by(part).head(2)
    by_row = top_rows.group_by(part, ROW).agg(aggregates).collect().sort(part, ROW)
    found = {}
    for number, row, *sums in by_row.iter_rows():
        if is_sum_of_others(sums, sums_by_part[number], _index_of(weight, columns)):
            found[number] = row
    return found


def is_sum_of_others(row: Sequence[float], whole: Sequence[float], weight: int | None) -> bool:
    """Whether a row without a label is the sum of all other rows, and not by chance.

    `row` has the aggregates of that row and `whole` those of all rows, in this order: the number
    of rows, each column's sum, each column's weighted sum, and each column's number of values
    other than 0. `weight` is the position of the weight among the columns.
    """
    own = _as_block_sums(row)
    all_rows = _as_block_sums(whole)
    if all_rows.rows < _FEWEST_ROWS_WITH_TOTAL:
        return False
    evidence = _compare(own, all_rows.minus(own), weight, _UNLABELLED_TOLERANCE)
    if evidence.matching > 1:
        return evidence.exact_terms >= _FEWEST_TERMS
    return evidence.exact_terms >= _FEWEST_TERMS_ALONE


def is_half(largest: float | None, total: float | None) -> bool:
    """Whether a column's largest value is half of its sum.

    It is so in a column with a grand total, whatever that row's label and wherever it stands.
    """
    if not largest or not total:
        return False
    return math.isclose(2 * largest, total, rel_tol=_EXACT_TOLERANCE)


def _compare(
    row: _BlockSums, block: _BlockSums, weight_index: int | None, tolerance: float
) -> _Evidence:
    """Compares each figure of a row with the block's sum, mean and weighted mean."""
    total_weight = 0.0
    if weight_index is not None:
        total_weight = block.sums[weight_index]
    matching = 0
    differing = 0
    exact_terms = 0.0
    for index, figure in enumerate(row.sums):
        if not figure:
            continue
        total = block.sums[index]
        if not block.rows or not math.isfinite(total):
            differing += 1
            continue
        if math.isclose(figure, total, rel_tol=_EXACT_TOLERANCE):
            exact_terms = max(exact_terms, block.terms[index])
        expected = [total]
        # A whole number is not taken for a mean: in a column of ones, every row has the mean.
        if not figure.is_integer():
            expected.append(total / block.rows)
            if total_weight:
                expected.append(block.weighted_sums[index] / total_weight)
        if any(math.isclose(figure, value, rel_tol=tolerance) for value in expected):
            matching += 1
        else:
            differing += 1
    return _Evidence(matching, differing, exact_terms)


def _aggregates(columns: Sequence[str], weight: str | None) -> list[pl.Expr]:
    """Returns the aggregates that `is_sum_of_others` lists. A value that is not finite is 0."""
    values = {}
    for name in columns:
        values[name] = pl.when(pl.col(name).is_finite()).then(name).otherwise(0.0)
    row_weight = pl.lit(1.0)
    if weight in values:
        row_weight = values[weight]
    sums = []
    weighted_sums = []
    terms = []
    for name, value in values.items():
        sums.append(value.sum().alias(f"sum of {name}"))
        weighted_sums.append((row_weight * value).sum().alias(f"weighted sum of {name}"))
        terms.append((value != 0).sum().alias(f"terms of {name}"))
    return [pl.len(), *sums, *weighted_sums, *terms]


def _as_block_sums(aggregates: Sequence[float]) -> _BlockSums:
    rows, *by_column = aggregates
    width = len(by_column) // 3
    return _BlockSums(
        rows,
        sums=tuple(by_column[:width]),
        weighted_sums=tuple(by_column[width : 2 * width]),
        terms=tuple(by_column[2 * width :]),
    )


def _index_of(weight: str | None, columns: Sequence[str]) -> int | None:
    if weight in columns:
        return columns.index(weight)
    return None


def likely_mark(table: ScannedTable) -> str:
    """Returns the decimal mark that the first rows show, or else the usual one."""
    sampled_mark = only_mark(sampled_marks(table.text_sample()))
    return sampled_mark or table.usual_mark or "."


def as_floats(
    frame: pl.LazyFrame, columns: Sequence[str], table: ScannedTable, mark: str | None
) -> pl.LazyFrame:
    """Parses the columns, with null for other text: the label itself may stand among numbers."""
    for name, dtype in frame.select(columns).collect_schema().items():
        if dtype == pl.String:
            mark = mark or likely_mark(table)
            only_numbers = pl.when(number_forms.is_number(pl.col(name), mark)).then(name)
            frame = number_forms.as_floats(frame.with_columns(only_numbers), name, mark)
    return frame.with_columns(pl.col(columns).cast(pl.Float64))
