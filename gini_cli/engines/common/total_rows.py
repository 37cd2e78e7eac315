"""Rows that are the sums of others, as spreadsheets and reports put them among the data."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.readers.tables import ROW, Table
from gini_cli.readers.text import number_forms, total_labels
from gini_cli.readers.text.numbers import sampled_marks

_PRINTED = 1e-4  # how far one matching figure may be off
_ROUNDED = 1e-2  # and each of several
_FEWEST_WITH_TOTAL = 5  # among fewer rows, such a sum is often chance
_TERMS_BEYOND_CHANCE = 10
_MOST_LEVELS = 50


class _Sums(NamedTuple):
    """Of some rows. Each tuple has an entry a column; `weighted` is by the weight's column."""

    rows: float
    plain: tuple[float, ...]
    weighted: tuple[float, ...]
    terms: tuple[float, ...]  # values that are not 0

    def plus(self, other: "_Sums", sign: int = 1) -> "_Sums":
        pairs = (zip(a, b, strict=True) for a, b in zip(self[1:], other[1:], strict=True))
        plain, weighted, terms = (tuple(a + sign * b for a, b in each) for each in pairs)
        return _Sums(self.rows + sign * other.rows, plain, weighted, terms)


class _Match(NamedTuple):
    figures: int  # columns in which the row has the sum or the mean of the others
    others: int  # and those in which it has something else, not blank or 0
    terms: float  # the most values behind a sum that it has to all printed digits


def find_labelled(
    frame: pl.LazyFrame, table: Table, columns: Sequence[str], weight: str | None, mark: str | None
) -> dict[int, str]:
    """The rows with a total's label whose figures bear it out, and their labels."""
    labels = table.total_labels()
    if not labels or not columns:
        return {}
    frame = _as_floats(frame.select(ROW, *columns), columns, mark or _likely_mark(table))
    marked = pl.Series(sorted(labels), dtype=pl.Int64)
    row = pl.col(ROW).cast(pl.Int64)
    # Each labelled row is a stretch of its own, between the stretches of the other rows.
    place = pl.lit(marked).search_sorted(row) + pl.lit(marked).search_sorted(row, side="right")
    stretches = frame.group_by(place.alias("place")).agg(row.min(), *_summed(columns, weight))
    found = stretches.collect().sort("place").rows()
    firsts, sums = [each[1] for each in found], [_sums(each[2:]) for each in found]
    by_weight = columns.index(weight) if weight in columns else None
    names = {index: labels[first] for index, first in enumerate(firsts) if first in labels}

    totals: set[int] = set()
    for order in (1, -1, 1, -1):  # a total stands below its rows or above them, and they nest
        _confirm(list(enumerate(sums))[::order], names, totals, by_weight)
    last = names.get(len(sums) - 1, "")
    if table.is_report and total_labels.is_plain(last):
        totals.add(len(sums) - 1)
    # A label that mostly marks ordinary rows is a category, and its few matches are chance.
    uses, matches = Counter(names.values()), Counter(names[index] for index in totals)
    kept = (index for index in sorted(totals) if 2 * matches[names[index]] >= uses[names[index]])
    return {firsts[index]: names[index] for index in kept}


def _confirm(
    stretches: list[tuple[int, _Sums]],
    labels: Mapping[int, str],
    totals: set[int],
    weight: int | None,
) -> None:
    """Adds to `totals` each labelled row that sums up the rows since the start or another label."""
    start = stretches[0][1].plus(stretches[0][1], -1)
    everything = start
    for index, sums in stretches:
        everything = everything if index in totals else everything.plus(sums)
    reached, last_label, levels = start, start, [start]
    for index, sums in stretches:
        if index in labels and index not in totals:
            blocks = [
                reached.plus(each, -1) for each in (start, last_label, *levels[-_MOST_LEVELS:])
            ]
            is_plain = total_labels.is_plain(labels[index])
            for block in (*blocks, everything.plus(sums, -1)):
                figures, others, terms = _match(sums, block, weight)
                # A group of one has a subtotal too, but so does a customer have two equal rows.
                is_block = block.rows > 1 or (block.rows == 1 and bool(totals))
                has_figures = figures > 1 and (is_plain or not others)
                if is_block and (has_figures or terms >= (2 if is_plain else 3)):
                    totals.add(index)
                    everything = everything.plus(sums, -1)
                    break
        if index in totals:
            levels.append(reached)
        else:
            reached = reached.plus(sums)
        last_label = reached if index in labels else last_label


def find_unlabelled(
    frame: pl.LazyFrame, columns: Sequence[str], weight: str | None, lead: str
) -> int | None:
    """The row with the highest `lead`, if it is the sum of all others and not by chance."""
    frame = frame.select(ROW, pl.col(columns).cast(pl.Float64))
    top = frame.filter(pl.col(lead).is_finite()).top_k(1, by=lead).collect()
    row, whole = (
        rows.select(_summed(columns, weight)).collect().row(0) for rows in (top.lazy(), frame)
    )
    by_weight = columns.index(weight) if weight in columns else None
    return int(top[ROW].item()) if is_sum_of_others(row, whole, by_weight) else None


def is_sum_of_others(row: Sequence[float], whole: Sequence[float], weight: int | None) -> bool:
    """Each has a count of rows, then the columns' sums, weighted sums and counts of non-zeros."""
    own, everything = _sums(row), _sums(whole)
    figures, _, terms = _match(own, everything.plus(own, -1), weight, 1e-3)
    is_total = terms >= (2 if figures > 1 else _TERMS_BEYOND_CHANCE)
    return is_total and everything.rows >= _FEWEST_WITH_TOTAL


def is_half(largest: float | None, total: float | None) -> bool:
    """What a total gives itself away by, whatever its label and wherever it stands."""
    return bool(largest and total) and math.isclose(
        2 * (largest or 0), total or 0, rel_tol=_PRINTED
    )


def _match(row: _Sums, block: _Sums, weight: int | None, tolerance: float = _ROUNDED) -> _Match:
    figures, most_terms = 0, 0.0
    total_weight = 0 if weight is None else block.plain[weight]
    for value, total, weighted, terms in zip(row.plain, *block[1:], strict=True):
        if not value or not block.rows or not math.isfinite(total):
            continue
        means = [total / block.rows, *([weighted / total_weight] if total_weight else [])]
        if math.isclose(value, total, rel_tol=_PRINTED):
            most_terms = max(most_terms, terms)
        # In a column of ones, every row has the mean.
        is_mean = not value.is_integer() and _is_near(value, means, tolerance)
        figures += is_mean or _is_near(value, [total], tolerance)
    return _Match(figures, sum(map(bool, row.plain)) - figures, most_terms)


def _is_near(value: float, others: Iterable[float], tolerance: float) -> bool:
    return any(math.isclose(value, other, rel_tol=tolerance) for other in others)


def _summed(columns: Sequence[str], weight: str | None) -> list[pl.Expr]:
    values = [pl.when(pl.col(name).is_finite()).then(name).otherwise(0.0) for name in columns]
    w = values[columns.index(weight)] if weight in columns else pl.lit(1.0)
    terms = itertools.chain(values, (w * v for v in values), (v != 0 for v in values))
    return [pl.len(), *(term.sum().alias(str(index)) for index, term in enumerate(terms))]


def _sums(row: Sequence[float]) -> _Sums:
    width = len(row) // 3
    plain, weighted, terms = (tuple(row[1 + k * width : 1 + (k + 1) * width]) for k in range(3))
    return _Sums(row[0], plain, weighted, terms)


def _likely_mark(table: Table) -> str:
    marks = sampled_marks(table.text_sample())
    return marks.pop() if len(marks) == 1 else table.usual_mark or "."


def _as_floats(frame: pl.LazyFrame, columns: Sequence[str], mark: str) -> pl.LazyFrame:
    """Leniently, since the label itself may stand in a column of numbers."""
    for name, dtype in frame.select(columns).collect_schema().items():
        if dtype == pl.String:
            numbers = pl.when(number_forms.is_number(pl.col(name), mark)).then(name)
            frame = number_forms.as_floats(frame.with_columns(numbers), name, mark)
    return frame.with_columns(pl.col(columns).cast(pl.Float64))
