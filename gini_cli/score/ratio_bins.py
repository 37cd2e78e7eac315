"""A ranking by a ratio that is just fine enough to cut it into bins of equal weight.

A ratio serves one double lift and nothing else, so it is not worth a sort of all the rows. One pass
weighs narrow cells of the ratio. Most cells lie wholly within a bin, and the order inside them does
not matter, so each becomes one tie. Only the rows near a boundary keep their own ratios.
"""

import polars as pl

from gini_cli.prepare.dataset import MOST_GROUPS, RATIO, quotient, rounded_quotient
from gini_cli.score.portfolio import Portfolio
from gini_cli.score.ranking import GroupedRanking, Ranking
from gini_cli.score.sort_keys import SortColumn
from gini_cli.score.sums import bin_of
from gini_cli.score.terms import Ratio, W

_CELL = "cell"
# A positive float rises with its bits, read as an integer. A cell has this many of those in a row,
# which makes it at most a thousandth of its ratio wide.
_FLOATS_PER_CELL = 2**42
_BITS_OF_INFINITY = 0x7FF << 52


def ranking_for_bins(portfolio: Portfolio, ratio: Ratio, count: int) -> Ranking:
    """Returns a ranking that puts each row in the same of `count` bins as the ratio does."""
    # The rows near the boundaries cannot spill to disk, as a sort can.
    has_room = portfolio.dataset.can_keep_sorted(portfolio.rows.collect_schema().len())
    if count and has_room and not portfolio.by_segment:
        cell = quotient(ratio).reinterpret(dtype=pl.Int64) // _FLOATS_PER_CELL
        rows = portfolio.rows.with_columns(cell.alias(_CELL))
        near_boundaries = _cells_near_boundaries(portfolio, rows, count)
        if near_boundaries["rows"].sum() <= MOST_GROUPS:
            rows = _with_coarse_ratio(rows, ratio, near_boundaries[_CELL])
            return GroupedRanking(portfolio.with_rows(rows), SortColumn(RATIO))
    with_ratio = Portfolio(portfolio.dataset.with_ratio(ratio), by_segment=portfolio.by_segment)
    return Ranking(with_ratio, SortColumn(RATIO))


def _cells_near_boundaries(portfolio: Portfolio, rows: pl.LazyFrame, count: int) -> pl.DataFrame:
    """Returns each cell with a bin's boundary in it, and its two neighbours, with their rows.

    The neighbours count because rounding can tie a ratio with one in the next cell.
    """
    by_cell = rows.group_by(_CELL).agg(pl.col(W).sum(), rows=pl.len().cast(pl.Int64))
    cells = portfolio.dataset.collect(by_cell).sort(_CELL)
    bin_at_end = bin_of(pl.col(W).cum_sum() / portfolio.totals[0].weight, count)
    bin_at_start_of_previous = bin_at_end.shift(2, fill_value=0)
    bin_at_end_of_next = bin_at_end.shift(-1, fill_value=count - 1)
    return cells.filter(bin_at_start_of_previous != bin_at_end_of_next)


def _with_coarse_ratio(rows: pl.LazyFrame, ratio: Ratio, exact_cells: pl.Series) -> pl.LazyFrame:
    """Adds RATIO, which outside these cells is the middle of a row's cell."""
    middle_bits = pl.col(_CELL) * _FLOATS_PER_CELL + _FLOATS_PER_CELL // 2
    middle = middle_bits.clip(upper_bound=_BITS_OF_INFINITY).reinterpret(dtype=pl.Float64)
    is_exact = pl.col(_CELL).is_in(exact_cells.implode())
    # Two filters spare most rows the rounding, which is slow and which when/then would do for all.
    exact_rows = rows.filter(is_exact).with_columns(rounded_quotient(ratio).alias(RATIO))
    other_rows = rows.filter(~is_exact).with_columns(middle.alias(RATIO))
    return pl.concat([exact_rows.collect().lazy(), other_rows])
