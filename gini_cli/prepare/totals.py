"""Rows that are the totals of other rows, as spreadsheets and reports put them among the data.

One test, `compare`, asks how near a figure is to the sum or the mean of a block of rows. Four
searches use it, and differ in the blocks that they try and the evidence that they ask for: totals
with a label, subtotals without one, a pivot table's remainder, and a grand total without a label.
"""

import bisect
import itertools
import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, switch
from gini_cli.read import many_parts
from gini_cli.read.many_parts import MOST_ROWS_IN_A_PART, PART, row_id
from gini_cli.read.table import ROW, ScannedTable
from gini_cli.values import numbers, total_labels
from gini_cli.values.numbers import only_mark, sampled_marks

# How far a figure may be from a sum or a mean, as a share of it.
EXACT = 1e-9  # only the arithmetic of floats differs
CLOSE = 1e-4  # for one figure that is the only evidence
AS_SHOWN = 1e-3  # a CSV file has the figures as the sheet shows them
ROUNDED = 1e-2  # for a mean, which is mostly shown with fewer digits, or beside a label

# How many values other than 0 must be behind a close sum, for it not to be chance.
FEWEST_TERMS = 2  # if a plain label or a second figure supports it
FEWEST_TERMS_WITH_NAME = 3  # if the label could be a name, as North Total could
_FEWEST_TERMS_ALONE = 10  # if nothing supports it

_FEWEST_ROWS_WITH_TOTAL = 5  # among fewer rows, a sum without a label is often chance


class ColumnSums(NamedTuple):
    """One column of a block of rows."""

    rows: float
    total: float
    terms: float  # how many values are not 0
    weight: float  # of all the rows
    weighted_total: float


#: The sums of each column. A single row is a block too, whose totals are its figures.
Block = Sequence[ColumnSums]


def compare(figure: float, column: ColumnSums) -> tuple[float, float]:
    """Returns the figure's gap to the column's sum, and to the nearer of its two means."""
    to_mean = gap(figure, column.total / column.rows)
    if column.weight:
        to_mean = min(to_mean, gap(figure, column.weighted_total / column.weight))
    return gap(figure, column.total), to_mean


def gap(figure: float, expected: float) -> float:
    """Returns the difference as a share of the larger of the two."""
    return abs(figure - expected) / (max(abs(figure), abs(expected)) or 1)


def count_matches(row: Block, block: Block, tolerance: float) -> tuple[int, int, float]:
    """Counts the figures of a row that are the block's sum or mean, and those that are not.

    The third number is the most terms behind any sum that the row has closely.
    """
    matches = []
    terms = 0.0
    for own, column in zip(row, block, strict=True):
        if own.total:  # a blank or 0 says nothing
            to_sum, to_mean = compare(own.total, column)
            # A whole number is not taken for a mean: in a column of ones, every row has the mean.
            is_mean = to_mean <= tolerance and not own.total.is_integer()
            matches.append(to_sum <= tolerance or is_mean)
            if to_sum <= CLOSE:
                terms = max(terms, column.terms)
    return matches.count(True), matches.count(False), terms


def is_half(largest: float | None, total: float | None) -> bool:
    """Whether a column's largest value is half of its sum, as it is if one row sums the others."""
    if not (largest and total and math.isfinite(total)):
        return False
    return math.isclose(2 * largest, total, rel_tol=CLOSE)


def is_sum_of_others(
    row: Sequence[float], whole: Sequence[float], weight: int | None, constant: Sequence[int]
) -> bool:
    """Whether a row without a label is the sum of all other rows, and not by chance.

    `row` has the aggregates of that row and `whole` those of all rows, as `as_block` takes them.
    `constant` has the positions of the columns with one value, in which every row has the mean.
    """
    own, all_rows = as_block(row, weight), as_block(whole, weight)
    if all_rows[0].rows < _FEWEST_ROWS_WITH_TOTAL:
        return False
    others = combined(all_rows, operator.sub, own)
    varying = [index for index in range(len(own)) if index not in constant]
    matching, _, terms = count_matches(
        [own[index] for index in varying], [others[index] for index in varying], AS_SHOWN
    )
    return terms >= (FEWEST_TERMS if matching > 1 else _FEWEST_TERMS_ALONE)


def as_block(aggregates: Sequence[float], weight: int | None) -> Block:
    """Takes the number of rows, then each column's sum, each one's weighted sum, and its terms.

    `weight` is the position of the weight among the columns.
    """
    rows, *by_column = aggregates
    width = len(by_column) // 3
    totals, weighted, terms = by_column[:width], by_column[width:-width], by_column[-width:]
    total_weight = 0.0 if weight is None else totals[weight]
    return [ColumnSums(rows, totals[i], terms[i], total_weight, weighted[i]) for i in range(width)]


def combined(block: Block, operation: Callable[[float, float], float], other: Block) -> Block:
    """Adds the rows of another block, or subtracts them."""
    return [ColumnSums(*map(operation, *pair)) for pair in zip(block, other, strict=True)]


_LEADS = (WEIGHT, OBS)  # the columns in which a total is most likely a sum
_MOST_SEARCHED_ROWS = 100_000  # the search for subtotals is a loop in Python
_FIRST_ROWS = 400  # which show whether a longer table is worth that search
_MOST_LEVELS = 8  # of subtotals


class TotalSearch:
    """Finds one table's labelled totals and subtotals, before its numbers are parsed."""

    def __init__(
        self, rows: pl.LazyFrame, table: ScannedTable, columns: list[str], options: DataOptions
    ) -> None:
        self._rows = rows
        self._table = table
        self._columns = columns
        self._options = options
        # A formula's operands have other aliases.
        self._leads = [alias for alias in _LEADS if alias in columns] or columns[:1]

    def rows_to_drop(self, chosen_rows: pl.LazyFrame) -> list[int]:
        """Returns the totals among the rows that --where has chosen.

        Without --drop-totals, such a row is an error.
        """
        # A total that --where lets through is mostly the sum of rows that it does not.
        self._labels = self._find_labelled(self._rows)
        if chosen_rows is not self._rows:
            self._labels |= self._find_labelled(chosen_rows)
        self._grand_total = self._read_grand_total()
        subtotals = self._find_subtotals()
        rows: list[int] = []
        if found := [*self._labels, *subtotals]:
            rows = sorted(chosen_rows.select(ROW).filter(pl.col(ROW).is_in(found)).collect()[ROW])
        if self._options.drop_totals:
            self._check_remainder(chosen_rows, subtotals)
        elif rows:
            raise self._total_error(rows)
        return rows

    def _total_error(self, rows: Sequence[int]) -> GiniError:
        place = self._table.locate(rows[0])
        cause = f"What stands at {place} is the subtotal of the rows next to it"
        way_to_keep = f"delete the footer and give {flag('--skip-footer', 0)}"
        if label := self._labels.get(rows[0]):
            cause = f"The row labelled {quoted(label)} at {place} is the total of other rows"
            way_to_keep = "change the label"
        if not self._options.skip_footer:
            way_to_keep = flag("--skip-footer", 0)
        others = f", like {counted(len(rows) - 1, 'more row')}" if len(rows) > 1 else ""
        return GiniError(
            f"{cause}{others}.",
            f"Give {switch('--drop-totals')} to leave such rows out, or {way_to_keep} to keep "
            "them.",
        )

    def _find_labelled(self, frame: pl.LazyFrame) -> dict[int, str]:
        """Returns the label of each row that is labelled as a total and has the figures of one."""
        table, columns = self._table, self._columns
        labels = table.total_labels()
        if not labels or not columns:
            return {}
        figures = self._figures(frame)
        totals = _labelled_totals(figures, columns, labels, table.is_report)
        # A category in most rows, as in a column that always says "all", hides the real totals.
        [(commonest, rows)] = Counter(labels.values()).most_common(1)
        others = {row: label for row, label in labels.items() if label != commonest}
        if others and 2 * rows > table.rows and commonest not in totals.values():
            return _labelled_totals(figures, columns, others, table.is_report)
        return totals

    def _find_subtotals(self) -> list[int]:
        """Returns the rows that sum the rows next to them, other than those with a label."""
        table = self._table
        has_totals = bool(self._labels or self._grand_total)
        is_searched = (table.may_be_pivot or has_totals) and table.rows <= _MOST_SEARCHED_ROWS
        if not is_searched or not self._leads:
            return []
        excesses = self._excesses(self._rows, subtotals=[])
        if excesses is None:
            return []
        start = self._figures(self._rows.head(_FIRST_ROWS), self._labels)
        first_rows = table.collect(start.drop(ROW)).rows()
        for alias in self._leads:
            lead = self._columns.index(alias)
            if excesses or _may_have_subtotals(first_rows, lead):
                figures = self._figures(self._rows, self._labels).collect()
                found = find_subtotals(figures.drop(ROW).rows(), lead, self._grand_total.get(alias))
                # One row that sums all the others is weaker evidence, and is only a doubt.
                if len(found) > 1 or (found and has_totals):
                    return figures[ROW].gather(found).to_list()
        return []

    def _check_remainder(self, chosen_rows: pl.LazyFrame, subtotals: Sequence[int]) -> None:
        """Raises an error if the grand total shows that subtotals are still among the rows."""
        # Each level of subtotals adds the total once more. A ratio near the number of rows says
        # only that the closing row holds a mean.
        highest = min(_MOST_LEVELS, self._table.rows // 2) * (1 + AS_SHOWN)
        ratios = [each for each in self._excesses(chosen_rows, subtotals) or () if each <= highest]
        if ratios and (
            subtotals or all(gap(each, round(ratios[0])) <= AS_SHOWN for each in ratios)
        ):
            raise GiniError(
                f"The rows of {self._table.label} add up to {ratios[0]:.4g} times its total, so "
                "some of them are subtotals that cannot be told from their figures.",
                f"Turn the pivot table's subtotals off, or leave them out with {flag('--where')}. "
                "If there are none, delete the total.",
            )

    def _excesses(self, frame: pl.LazyFrame, subtotals: Sequence[int]) -> list[float] | None:
        """Returns how many times the other rows hold each figure of the grand total, if over once.

        It returns None if they add up to that total.
        """
        if not self._grand_total:
            return []
        rest = self._figures(frame, [*self._labels, *subtotals])
        block = as_block(rest.select(_aggregates([*self._grand_total])).collect().row(0), None)
        pairs = list(zip(self._grand_total.values(), block, strict=True))
        if any(column.rows and compare(figure, column)[0] <= AS_SHOWN for figure, column in pairs):
            return None
        return [column.total / figure for figure, column in pairs if column.total > figure]

    def _read_grand_total(self) -> dict[str, float]:
        """Returns the grand total's positive figures in the lead columns, if there is one."""
        table, leads = self._table, self._leads
        rows = [row for row, label in self._labels.items() if total_labels.is_grand_total(label)]
        if any(map(total_labels.is_grand_total, table.dropped_total)):
            fields = dict(enumerate(table.dropped_total))
            total = pl.LazyFrame({a: [fields.get(table.scanned.get(a, -1), "")] for a in leads})
        elif len(rows) == 1:  # if several rows say Total, each is that of a part
            total = self._rows.filter(pl.col(ROW) == rows[0]).select(leads)
        else:
            return {}
        figures = _as_floats(total, leads, table, self._options.decimal).select(leads).collect()
        return {column.name: float(column.sum()) for column in figures if column.sum() > 0}

    def _figures(self, frame: pl.LazyFrame, left_out: Iterable[int] = ()) -> pl.LazyFrame:
        """Returns ROW and the columns as floats."""
        frame = frame.select(ROW, *self._columns)
        if rows := list(left_out):
            frame = frame.filter(~pl.col(ROW).is_in(rows))
        return _as_floats(frame, self._columns, self._table, self._options.decimal)


def with_figures(
    frames: Sequence[pl.LazyFrame],
    tables: Sequence[ScannedTable],
    columns: Sequence[str],
    decimal_mark: str | None,
) -> Sequence[pl.LazyFrame]:
    """Parses the text in these columns of all held parts together, to spare each `TotalSearch`."""
    marks = []
    for frame, table in zip(frames, tables, strict=True):
        schema = frame.collect_schema() if table.is_held and table.may_be_pivot else pl.Schema()
        has_text = any(schema.get(alias) == pl.String for alias in columns)
        marks.append((decimal_mark or _likely_mark(table)) if has_text else None)
    if not any(marks):
        return frames

    def parse(frame: pl.LazyFrame, part: int) -> pl.LazyFrame:
        return _as_floats(frame, columns, tables[part], marks[part]) if marks[part] else frame

    return many_parts.changed(frames, tables, parse, marks)


def _as_floats(
    frame: pl.LazyFrame, columns: Sequence[str], table: ScannedTable, mark: str | None
) -> pl.LazyFrame:
    """Parses the columns, with null for all but finite numbers: a label may stand among them."""
    for name, dtype in frame.select(columns).collect_schema().items():
        if dtype == pl.String:
            mark = mark or _likely_mark(table)
            only_numbers = pl.when(numbers.is_number(pl.col(name), mark)).then(name)
            frame = numbers.as_floats(frame.with_columns(only_numbers), name, mark)
    return frame.with_columns(_finite(pl.col(columns)))


def _finite(column: pl.Expr) -> pl.Expr:
    floats = column.cast(pl.Float64)
    return pl.when(floats.is_finite()).then(floats)


def _likely_mark(table: ScannedTable) -> str:
    return only_mark(sampled_marks(table.text_sample())) or table.usual_mark or "."


def _aggregates(columns: Sequence[str]) -> list[pl.Expr]:
    """Returns what `as_block` takes, for columns of floats."""
    values = pl.col(columns)
    weighted = values * pl.col(WEIGHT) if WEIGHT in columns else values
    return [
        pl.len(),
        values.sum().name.prefix("sum of "),
        weighted.sum().name.prefix("weighted sum of "),
        (values != 0).sum().name.prefix("terms of "),
    ]


def _weight_index(columns: Sequence[str]) -> int | None:
    return columns.index(WEIGHT) if WEIGHT in columns else None


# Totals with a label. A label such as Total proves nothing, since a customer or a kind of claim may
# be called so. The row's figures must be the sums or the means of a block of other rows.

_MOST_MARGINS = 15  # a cross table by k factors has 2^k - 1
_MOST_EARLIER_TOTALS = 50  # how far back the block of a total of subtotals may start


def _labelled_totals(
    figures: pl.LazyFrame, columns: Sequence[str], labels: Mapping[int, str], is_report: bool
) -> dict[int, str]:
    """Returns those of the labelled rows that are totals, with their labels."""
    # Each labelled row is a block of its own, and so is each run of other rows. After k labelled
    # rows, an ordinary row is in block 2k and a labelled one in block 2k + 1.
    labelled, place = pl.lit(pl.Series(sorted(labels), dtype=pl.Int64)), pl.col(ROW).cast(pl.Int64)
    number = labelled.search_sorted(place) + labelled.search_sorted(place, side="right")
    by_block = figures.group_by(number.alias("block")).agg(place.min(), *_aggregates(columns))
    blocks = {}  # by their first rows
    for _, first_row, *aggregates in by_block.collect().sort("block").rows():
        blocks[first_row] = as_block(aggregates, _weight_index(columns))
    if not blocks:
        return {}
    labels = {row: labels[row] for row in blocks if row in labels}

    # A total stands below its rows or above them. Totals nest, so one that is found in the first
    # round can reveal another in the second.
    totals: set[int] = set()
    for ordered_blocks in (blocks, dict(reversed(blocks.items()))) * 2:
        _add_totals(totals, ordered_blocks, labels)
    totals |= _margin_rows(totals, blocks, labels)
    if is_report and total_labels.is_plain(labels.get(max(blocks), "")):
        totals.add(max(blocks))
    return _without_categories(totals, labels, list(blocks))


def _add_totals(totals: set[int], blocks: Mapping[int, Block], labels: Mapping[int, str]) -> None:
    """Goes through the blocks in order, and adds to `totals` the labelled rows that sum others.

    A row may sum the rows since the start, since the previous label or since an earlier total, or
    else all other rows. Rows that are known to be totals count in none of these sums.
    """
    all_data = _sum_of_blocks(blocks, blocks.keys() - totals)
    # These are running sums, so the difference of two is the sum of the rows between them.
    up_to_here = up_to_last_label = nothing = _sum_of_blocks(blocks, ())
    up_to_each_total: list[Block] = []
    for row, block in blocks.items():
        if row in labels and row not in totals:
            others = combined(all_data, operator.sub, block)
            starts = [up_to_last_label, nothing, *up_to_each_total[-_MOST_EARLIER_TOTALS:]]
            runs = (combined(up_to_here, operator.sub, start) for start in starts)
            # A group of one row has a subtotal too, but a customer may just as well have two equal
            # rows. So a single row counts as a group only in a table that is known to have totals.
            fewest_rows = 1 if totals else 2
            groups = (run for run in itertools.chain(runs, [others]) if run[0].rows >= fewest_rows)
            if _sums_any(block, total_labels.is_plain(labels[row]), groups):
                totals.add(row)
                all_data = others
        if row in totals:
            up_to_each_total.append(up_to_here)
        else:
            up_to_here = combined(up_to_here, operator.add, block)
        if row in labels:
            up_to_last_label = up_to_here


def _sums_any(row: Block, has_plain_label: bool, blocks: Iterable[Block]) -> bool:
    for block in blocks:
        matching, differing, terms = count_matches(row, block, ROUNDED)
        if terms >= (FEWEST_TERMS if has_plain_label else FEWEST_TERMS_WITH_NAME):
            return True
        if matching > 1 and (has_plain_label or not differing):
            return True
    return False


def _sum_of_blocks(blocks: Mapping[int, Block], first_rows: Iterable[int]) -> Block:
    total: Block = [ColumnSums(0, 0, 0, 0, 0) for _ in next(iter(blocks.values()))]
    for row in sorted(first_rows):
        total = combined(total, operator.add, blocks[row])
    return total


def _margin_rows(
    totals: set[int], blocks: Mapping[int, Block], labels: Mapping[int, str]
) -> set[int]:
    """Returns the margins of a cross table, as CUBE or pandas' margins=True writes them.

    The row for North and All sums its neighbours, but the row for All and grade A sums rows that
    are far apart. They share their label, and together hold the data once for each margin.
    """
    totals_with_label = Counter(labels[row] for row in totals)
    margins = {row for row, label in labels.items() if totals_with_label[label] > 1}
    in_data = _sum_of_blocks(blocks, blocks.keys() - margins - totals)
    for own, data in zip(_sum_of_blocks(blocks, margins), in_data, strict=True):
        if data.total and data.terms >= FEWEST_TERMS_WITH_NAME:
            for times in range(2, _MOST_MARGINS + 1):
                # Copies of the data, as for further models, have a multiple of its rows too.
                if own.rows < times * data.rows and compare(own.total / times, data)[0] <= CLOSE:
                    return margins
    return set()


def _without_categories(
    totals: set[int], labels: Mapping[int, str], first_rows: Sequence[int]
) -> dict[int, str]:
    """Returns the totals' labels by row, except for a label that is a category.

    A category mostly marks ordinary rows, or its rows mostly stand among ordinary rows with the
    same label. Those that match a sum do so by chance. `first_rows` has each block's first row.
    """
    beside_data = set()  # the totals whose nearest ordinary row, on some side, lacks their label
    for rows in (first_rows, first_rows[::-1]):
        ordinary_row = None
        for row in rows:
            if row not in totals:
                ordinary_row = row
            elif ordinary_row is not None and labels.get(ordinary_row) != labels[row]:
                beside_data.add(row)
    in_all, in_totals, in_beside_data = (
        Counter(labels[row] for row in rows) for rows in (labels, totals, beside_data)
    )
    kept = {}
    for row in sorted(totals):
        label = labels[row]
        if in_all[label] <= 2 * in_totals[label] <= 4 * in_beside_data[label]:
            kept[row] = label
    return kept


# Subtotals that only their figures give away, as in a pivot table whose subtotal says North.
#
# The rows are read in order, and a row that sums the rows just before it replaces them. So
# subtotals of subtotals are found too. Reading backwards finds those that stand above their rows.
#
# Small counts often add up by chance. So each group is given its evidence: roughly, the number of
# digits that agree. The table has subtotals only if such groups hold half of its rows, and together
# have enough evidence.

#: A row's number in each column, or None.
Figures = Sequence[float | None]

# Evidence, in digits
_MOST_FOR_EXACT_SUM = 5.0
_MOST_FOR_ROUNDED_SUM = 2.5
_MOST_FOR_EXACT_MEAN = 3.0
_MOST_FOR_ROUNDED_MEAN = 1.0
_EXPECTED_BY_CHANCE = 1.5  # what is taken off each group's evidence
_NEEDED_IN_ALL = 5.0
# A chance match inside a group hides the group, so the rows are read with each of these demands.
_NEEDED_IN_A_GROUP = (0.0, 3.0)

# An amount in more rows than this is a usual one, such as 365 days. Groups of one repeat fewer.
_MOST_ROWS_WITH_RARE_AMOUNT = 4


class _Item(NamedTuple):
    """An ordinary row, or a subtotal that stands for its rows."""

    figures: Figures
    rows: int = 1  # itself included
    grouped_rows: int = 0  # those that are in a group of two or more


class _Grouping(NamedTuple):
    """What one way to read the rows finds."""

    grouped_rows: int
    evidence: float
    subtotals: list[int]


def find_subtotals(rows: Sequence[Figures], lead: int, total: float | None = None) -> list[int]:
    """Returns the positions of the subtotals. `lead` is a column in which they are sums.

    `total` is the grand total of that column. If the other rows add up to it, that is evidence
    enough, however small the figures are.
    """
    groupings = []
    for fewest_digits, has_groups_of_one in itertools.product(_NEEDED_IN_A_GROUP, (True, False)):
        backwards = _group(rows[::-1], lead, fewest_digits, has_groups_of_one)
        positions = [len(rows) - 1 - position for position in backwards.subtotals]
        groupings.append(_group(rows, lead, fewest_digits, has_groups_of_one))
        groupings.append(backwards._replace(subtotals=positions))
    groupings = [each for each in groupings if 2 * each.grouped_rows >= len(rows)]
    convincing = []
    if total is not None:
        excess = sum(figures[lead] or 0.0 for figures in rows) - total
        for each in groupings:
            if gap(excess, sum(rows[row][lead] or 0.0 for row in each.subtotals)) <= AS_SHOWN:
                convincing.append(each)
    convincing = convincing or [each for each in groupings if each.evidence >= _NEEDED_IN_ALL]
    if not convincing:
        return []
    best = max(convincing, key=lambda each: (each.grouped_rows, each.evidence, len(each.subtotals)))
    return sorted(best.subtotals)


def _may_have_subtotals(first_rows: Sequence[Figures], lead: int) -> bool:
    """A quick look at the start of a long table: is a quarter of it in groups?"""
    for rows in (first_rows, first_rows[::-1]):
        if _has_a_group(rows, lead):
            for fewest_digits in _NEEDED_IN_A_GROUP:
                grouping = _group(rows, lead, fewest_digits, has_groups_of_one=False)
                if 4 * grouping.grouped_rows >= len(rows) and grouping.evidence > 0:
                    return True
    return False


def _has_a_group(rows: Sequence[Figures], lead: int) -> bool:
    """Whether some row may be the subtotal of two or more ordinary rows just before it.

    Every grouping starts with such a row. This test is many times as fast as `_group`.
    """
    sums_before = [0.0]
    last = second_last = math.inf  # of the positive amounts, both of which a group must hold
    for position, figures in enumerate(rows):
        amount = figures[lead]
        if amount is None or amount <= 0:
            sums_before.append(sums_before[-1])
            continue
        if last + second_last <= amount * (1 + 2 * AS_SHOWN):
            start = _start_of_group(sums_before, amount)
            if start is not None and _evidence(figures, rows[start:position], lead) is not None:
                return True
        sums_before.append(sums_before[-1] + amount)
        last, second_last = amount, last
    return False


def _group(
    rows: Sequence[Figures], lead: int, fewest_digits: float, has_groups_of_one: bool
) -> _Grouping:
    """Finds the subtotals that follow their rows. That of a group of one repeats its row."""
    items: list[_Item] = []
    sums_before = [0.0]  # of the lead, before each item and after the last
    subtotals = []
    evidence = 0.0
    rows_with_amount = Counter(figures[lead] for figures in rows)
    for position, figures in enumerate(rows):
        item = _Item(figures)
        amount = max(figures[lead] or 0.0, 0.0)
        start = _start_of_group(sums_before, amount)
        if start is not None:
            group = items[start:]
            # Two parts of a year add up to the 365 days of the next policy, so a usual amount
            # proves no more than it is rare.
            most_lead_digits = math.inf
            if rows_with_amount[amount] > _MOST_ROWS_WITH_RARE_AMOUNT:
                most_lead_digits = math.log10(len(rows) / rows_with_amount[amount])
            digits = _evidence(figures, [each.figures for each in group], lead, most_lead_digits)
            if has_groups_of_one and _repeats(figures, group):
                item = _Item(figures, group[0].rows + 1, group[0].grouped_rows)
            elif digits is not None and digits >= fewest_digits:
                size = 1 + sum(member.rows for member in group)
                item = _Item(figures, size, grouped_rows=size)
                evidence += digits - _EXPECTED_BY_CHANCE
            if item.rows > 1:
                subtotals.append(position)
                del items[start:], sums_before[start + 1 :]
        items.append(item)
        sums_before.append(sums_before[-1] + amount)

    # Excel puts subtotals above their rows, but the grand total at the other end.
    if subtotals and items[0].rows == 1:
        others = [each.figures for each in items[1:]]
        if _repeats(rows[0], items[1:]) or _evidence(rows[0], others, lead) is not None:
            subtotals.append(0)
    return _Grouping(sum(item.grouped_rows for item in items), evidence, subtotals)


def _start_of_group(sums_before: list[float], amount: float) -> int | None:
    """Returns the first of the last items whose lead adds up to this amount, if any do."""
    if not amount:
        return None
    target = sums_before[-1] - amount
    after = bisect.bisect_left(sums_before, target)
    nearest = sums_before[after]
    if after and target - sums_before[after - 1] < nearest - target:
        nearest = sums_before[after - 1]
    if abs(nearest - target) > AS_SHOWN * amount:
        return None
    return bisect.bisect_left(sums_before, nearest)


def _repeats(figures: Figures, group: Sequence[_Item]) -> bool:
    return len(group) == 1 and all(
        figure in (None, other) for figure, other in zip(figures, group[0].figures, strict=True)
    )


def _evidence(
    figures: Figures, group: Sequence[Figures], lead: int, most_lead_digits: float = math.inf
) -> float | None:
    """Returns the evidence that a row is the subtotal of a group, or None if it cannot be."""
    if len(group) < 2:
        return None
    weights = [member[lead] or 0.0 for member in group]
    if sum(weight > 0 for weight in weights) < 2:
        return None
    evidence = 0.0
    for index, figure in enumerate(figures):
        if index != lead and figure is not None:
            digits = _agreeing_digits(figure, [member[index] or 0.0 for member in group], weights)
            if digits is None:
                return None
            evidence += digits
    digits = _agreeing_digits(figures[lead] or 0.0, weights, weights, may_be_mean=False)
    if digits is None:
        return None
    # The more rows there are, the likelier it is that some of them add up to a given amount.
    return evidence + max(0.0, min(digits, most_lead_digits) - math.log10(len(group)))


def _agreeing_digits(
    figure: float, values: list[float], weights: list[float], *, may_be_mean: bool = True
) -> float | None:
    """Returns the evidence that a figure is the sum or the mean of values, or None if neither."""
    if may_be_mean and figure in values:  # it may be either, but only repeats a value
        return 0.0
    terms, weighted_total = len(values) - values.count(0), sum(map(operator.mul, values, weights))
    column = ColumnSums(len(values), sum(values), terms, sum(weights), weighted_total)
    to_sum, to_mean = compare(figure, column)
    if to_sum <= AS_SHOWN:
        most = _MOST_FOR_EXACT_SUM if to_sum <= EXACT else _MOST_FOR_ROUNDED_SUM
    elif not may_be_mean or not min(values) <= figure <= max(values):
        return None
    elif to_mean <= EXACT:
        most = _MOST_FOR_EXACT_MEAN
    # Where the values hardly differ, any figure among them is near their mean.
    elif to_mean * abs(figure) <= ROUNDED * min(abs(figure), max(values) - min(values)):
        most = _MOST_FOR_ROUNDED_MEAN
    else:  # it may be a mean by some other weight
        return 0.0
    # This is log10 of the significant digits: 0 for 1 or 100, 0.7 for 0.5 and 3.5 for 3379.
    significand = f"{abs(figure):.8e}".partition("e")[0].replace(".", "").rstrip("0")
    return 0.0 if figure in values else min(math.log10(int(significand or 1)), most)


# A grand total without a label, which is sought in all the parsed rows, however many they are.


class TotalRow(NamedTuple):
    part: int
    row: int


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
        parts = [part for part, table in enumerate(tables) if table.may_have_total]
        rows = frame.filter(pl.col(PART).is_in(parts)) if parts else frame.clear()
        leads = pl.col(_LEADS)
        by_part = rows.group_by(PART).agg(
            leads.max().name.suffix(" max"), leads.sum().name.suffix(" sum")
        )
        figures_by_part = {each[PART]: each for each in by_part.collect().iter_rows(named=True)}
    halves: dict[str, dict[int, float | None]] = {}  # by lead and part, what a total would hold
    for part, figures in figures_by_part.items():
        for alias in _LEADS:
            if alias in columns and is_half(figures[f"{alias} max"], figures[f"{alias} sum"]):
                halves.setdefault(alias, {})[part] = figures[f"{alias} max"]
                break
    if not halves:
        return []

    frame = frame.filter(pl.col(PART).is_in([part for each in halves.values() for part in each]))
    frame = frame.select(PART, ROW, _finite(pl.col(columns)))
    is_constant = pl.concat_list(pl.min(alias) == pl.max(alias) for alias in columns)
    by_part = frame.group_by(PART).agg(is_constant.alias("is constant"), *_aggregates(columns))
    wholes = {part: figures for part, *figures in by_part.collect().iter_rows()}
    holds_half = pl.any_horizontal(
        pl.col(alias) >= pl.col(PART).replace_strict(half, default=None, return_dtype=pl.Float64)
        for alias, half in halves.items()
    )
    # A total ties with another row if that row alone has a value in the lead, so both are tried.
    candidates = frame.filter(holds_half).group_by(PART).head(2).group_by(PART, ROW)
    found = {}
    for part, row, *own in candidates.agg(_aggregates(columns)).collect().sort(PART, ROW).rows():
        are_constant, *whole = wholes[part]
        constant = [index for index, is_so in enumerate(are_constant) if is_so]
        if is_sum_of_others(own, whole, _weight_index(columns), constant):
            found[part] = TotalRow(part, row)
    return list(found.values())


def without_rows(frame: pl.LazyFrame, totals: Sequence[TotalRow]) -> pl.LazyFrame:
    row_ids = [total.part * MOST_ROWS_IN_A_PART + total.row for total in totals]
    return frame.filter(~row_id().is_in(pl.Series(row_ids, dtype=pl.UInt64).implode()))


def unlabelled_notice(
    total: TotalRow, tables: Sequence[ScannedTable], options: DataOptions
) -> Notice:
    return Notice(
        Code.TOTAL_ROW,
        f"What stands at {tables[total.part].locate(total.row)} is the sum of all the others. "
        f"If it is a total, give {switch('--drop-totals')}.",
    )
