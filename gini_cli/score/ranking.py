"""A portfolio in the order of a prediction, and the running sums that every metric reads off it.

Row i has the weight wᵢ, the centred response yᵢ, the mass mᵢ = wᵢ·yᵢ and the prediction pᵢ. A tie
is all the rows of a group with the same p. For x = w or x = m, within the row's group,

    above(x)ᵢ   = Σ xⱼ over the j with pⱼ > pᵢ
    through(x)ᵢ = Σ xⱼ over the j with pⱼ ≥ pᵢ

The concordance, a sum over pairs, then takes one sort and one pass:

    C = Σ wᵢ·wⱼ·(yᵢ − yⱼ) over the pairs with pᵢ > pⱼ  =  Σᵢ (wᵢ·above(m)ᵢ − mᵢ·above(w)ᵢ)
"""

import functools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import polars as pl

from gini_cli.columns.selection import OBS, RESPONSE, Model
from gini_cli.prepare.dataset import MOST_GROUPS, SEGMENT
from gini_cli.score.portfolio import Portfolio, Y
from gini_cli.score.protocol import Concordance, Ties
from gini_cli.score.sort_keys import SortColumn, float_of, sort_key
from gini_cli.score.terms import W

KEY = "key"  # the one column that the rows are sorted by
M = "m"  # the mass w·y, with y centred

# A group-by beats the sort when it shrinks the rows this much and its table stays small.
_ROWS_PER_TIE = 4
FEWEST_TO_GROUP = 2000
_FEWEST_FOR_THREADS = 20_000

_OPENS_TIE = "opens tie"
# The columns that hold the sums of W and M over the group's earlier rows.
_EARLIER = {W: "earlier w", M: "earlier m"}


class Aggregate(NamedTuple):
    """A column, and the function that merges its values when rows are merged."""

    function: Literal["sum", "min", "max"]
    column: str

    def of(self, column: str) -> pl.Expr:
        """Applies the function to a column, which may hold values that are partly merged."""
        if self.function == "min":
            return pl.col(column).min()
        if self.function == "max":
            return pl.col(column).max()
        return pl.col(column).sum()


# Expressions are built once where they can be, since a training metric ranks in every round.
@functools.cache
def _differs_from_neighbour(column: str, shift: int) -> pl.Expr:
    """Compares with the row before for a shift of 1, and with the row after for -1."""
    return pl.col(column).ne_missing(pl.col(column).shift(shift))


def _sum_of_earlier_rows(amount: pl.Expr) -> pl.Expr:
    return amount.cum_sum().shift(1, fill_value=0.0)


_RUNNING_SUMS = [_sum_of_earlier_rows(pl.col(column)).alias(_EARLIER[column]) for column in (W, M)]
_RESPONSE_FROM_KEY = float_of(pl.col(KEY)).alias(Y)
_MASS = (pl.col(W) * pl.col(Y)).alias(M)

# These two and the next three functions apply to the frame of Ranking.ordered().
opens_tie = pl.col(_OPENS_TIE)
closes_tie = _differs_from_neighbour(KEY, -1)


def above(column: str) -> pl.Expr:
    """Returns the sum of W or M over the group's rows that rank strictly higher."""
    return pl.when(opens_tie).then(_EARLIER[column]).forward_fill()


def through(column: str) -> pl.Expr:
    """Returns the same sum as `above` with the row's own tie included."""
    return pl.when(closes_tie).then(pl.col(_EARLIER[column]) + pl.col(column)).backward_fill()


@functools.cache
def concordance_term() -> pl.Expr:
    """Returns each row's part of the concordance, from its pairs with the rows above its tie."""
    return pl.col(W) * above(M) - pl.col(M) * above(W)


class Ranking:
    """The rows of each group in falling order of some columns.

    Each question sorts the rows anew, unless `keep` or `use_sorted` has left them in order.
    """

    def __init__(self, portfolio: Portfolio, *order: SortColumn) -> None:
        self.portfolio = portfolio
        self._order = [*map(SortColumn, portfolio.group_columns), *order]
        self._key = sort_key(self._order, portfolio.rows.collect_schema()).alias(KEY)
        # The dataset has no Y, but its OBS has as many distinct values.
        self._dataset_columns = [OBS if by.column == Y else by.column for by in self._order]
        self._kept_rows: pl.LazyFrame | None = None

    @property
    def distinct_estimate(self) -> int:
        """Roughly how many ties there are."""
        return self.portfolio.dataset.distinct_estimate(*self._dataset_columns)

    @cached_property
    def has_few_values(self) -> bool:
        """Whether it is faster to merge each tie into one row before sorting."""
        dataset = self.portfolio.dataset
        if dataset.loaded.rows <= FEWEST_TO_GROUP:
            return False
        most_ties = min(dataset.loaded.rows / _ROWS_PER_TIE, MOST_GROUPS)
        return dataset.has_at_most(most_ties, *self._dataset_columns)

    def keep(self, columns: Sequence[str]) -> None:
        """Sorts the rows now, and keeps them for each question that needs no other columns.

        `columns` must have W, OBS and those of the order. The two running sums are kept too.
        """
        in_order = self._sorted(self.portfolio.rows, columns)
        kept = in_order.select(*columns, _OPENS_TIE, *_EARLIER.values()).collect().lazy()
        # These three take less time to make again than memory to keep.
        kept = kept.with_columns_seq(self.portfolio.centred_obs)
        self._kept_rows = kept.with_columns_seq(self._key, _MASS)

    def use_sorted(self, rows: pl.LazyFrame) -> None:
        """Takes the portfolio's rows, already in this order, in place of any sort."""
        self._kept_rows = self._with_running_sums(rows.with_columns_seq(self._key, _MASS))

    def is_kept(self, columns: Sequence[str] = ()) -> bool:
        """Tells whether the rows are at hand in order, with these columns."""
        if self._kept_rows is None:
            return False
        return set(columns) <= set(self._kept_rows.collect_schema())

    def ordered(self) -> pl.LazyFrame:
        """Returns KEY, W and M in order. A tie may come as one row of sums, or as many rows."""
        if self.has_few_values:
            return self._with_running_sums(self._plain_tie_table.lazy())
        return self.ordered_rows(carry=[])

    def ordered_rows(self, carry: Sequence[str]) -> pl.LazyFrame:
        """Returns `ordered` row by row, with these columns of the portfolio's rows."""
        return self._sorted(self.portfolio.rows, carry)

    def ordered_ties(self, rows: pl.LazyFrame, aggregates: Mapping[str, Aggregate]) -> pl.LazyFrame:
        """Returns `ordered` with a row for each tie, and a column for each aggregate.

        `rows` are the portfolio's, with any further columns that the aggregates need.
        """
        return self._with_running_sums(self._tie_table(rows, aggregates))

    @cached_property
    def concordance(self) -> list[Concordance]:
        sums = self.portfolio.sums(self.ordered(), value=concordance_term(), distinct=opens_tie)
        return [Concordance(group["value"], int(group["distinct"])) for group in sums]

    def largest_gap(self) -> list[float]:
        """Returns each group's highest |above(m)·Σw − above(w)·Σm|."""
        portfolio = self.portfolio
        weight = portfolio.lookup([group.weight for group in portfolio.totals])
        mass = portfolio.lookup(portfolio.masses)
        gap = above(M) * weight - above(W) * mass
        rows = self.ordered().with_columns(gap=gap.abs())
        return [group["gap"] for group in portfolio.aggregate(rows, gap=pl.col("gap").max())]

    def with_row_concordance(
        self, rows: pl.LazyFrame, name: str, carry: Sequence[str], net_weight: str | None = None
    ) -> pl.LazyFrame:
        """Adds each row's concordance cᵢ under `name`, and keeps W, Y and the columns in `carry`.

        With net(x) for the sum of x below the row's tie less the sum above it,

            net(x)ᵢ = Σⱼ xⱼ·sign(pᵢ − pⱼ) = Σx − through(x)ᵢ − above(x)ᵢ
            cᵢ = Σⱼ wⱼ·(yᵢ − yⱼ)·sign(pᵢ − pⱼ) = yᵢ·net(w)ᵢ − net(m)ᵢ

        If `net_weight` is given, net(w) is added under that name.
        """
        portfolio, dataset = self.portfolio, self.portfolio.dataset
        weight = portfolio.lookup([group.weight for group in portfolio.totals])
        mass = portfolio.lookup(portfolio.masses)
        nets = {"net_w": weight - through(W) - above(W), "net_m": mass - through(M) - above(M)}
        if self.has_few_values:
            ties = self.ordered().select(KEY, **nets).collect().lazy()
            rows = rows.with_columns(self._key)
            rows = rows.join(ties, on=KEY, how="left", build_side="force_right")
        else:
            if rows is not portfolio.rows:
                rows = dataset.workspace.between_sorts(rows, dataset.loaded.rows)
            rows = self._sorted(rows, carry).with_columns(**nets)
        added = {name: pl.col(Y) * pl.col("net_w") - pl.col("net_m")}
        if net_weight is not None:
            added[net_weight] = pl.col("net_w")
        return rows.select(*portfolio.group_columns, W, Y, *carry, **added)

    def _sorted(self, rows: pl.LazyFrame, carry: Sequence[str]) -> pl.LazyFrame:
        """Sorts the rows one by one, with no more columns than are needed."""
        if self._kept_rows is not None and rows is self.portfolio.rows and self.is_kept(carry):
            return self._kept_rows
        columns = [*self.portfolio.group_columns, W, *carry]
        # The response need not go through the sort twice, and the Lorenz order has it as its key.
        is_lorenz_order = self._order == [SortColumn(Y)]
        if not is_lorenz_order and OBS not in carry:
            columns.append(Y)
        rows = rows.select_seq(self._key, *dict.fromkeys(columns))
        is_large = self.portfolio.dataset.loaded.rows > _FEWEST_FOR_THREADS
        rows = rows.sort(KEY, descending=True, multithreaded=is_large)
        if is_lorenz_order:
            rows = rows.with_columns_seq(_RESPONSE_FROM_KEY)
        elif OBS in carry:
            rows = rows.with_columns_seq(self.portfolio.centred_obs)
        return self._with_running_sums(rows.with_columns_seq(_MASS))

    def _tie_table(self, rows: pl.LazyFrame, aggregates: Mapping[str, Aggregate]) -> pl.LazyFrame:
        """Merges each tie into one row, and sorts those."""
        rows = rows.with_columns(_MASS)
        merged = [each.of(each.column).alias(name) for name, each in aggregates.items()]
        ties = rows.group_by(by.column for by in self._order).agg(pl.col(W, M).sum(), *merged)
        return ties.with_columns(self._key).sort(KEY, descending=True)

    @cached_property
    def _plain_tie_table(self) -> pl.DataFrame:
        return self.portfolio.dataset.collect(self._tie_table(self.portfolio.rows, {}))

    def _with_running_sums(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Adds the sums of W and M over the group's earlier rows, and marks where a tie opens.

        They are columns, so that each is computed once however often it is used.
        """
        rows = rows.with_columns_seq(_differs_from_neighbour(KEY, 1).alias(_OPENS_TIE))
        if self.portfolio.by_segment:
            return self._with_running_sums_by_segment(rows)
        return rows.with_columns_seq(_RUNNING_SUMS)

    def _with_running_sums_by_segment(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Lets one running sum serve all the segments.

        A segment's total is taken off on its last row, which keeps the sum small. What is left
        on the next segment's first row is rounding error, and is taken off that whole segment.
        """
        groups = self.portfolio.totals
        totals = {
            W: self.portfolio.lookup([group.weight for group in groups]),
            M: self.portfolio.lookup([group.rough_mass for group in groups]),
        }
        running_sums, corrected_sums = [], []
        for column, name in _EARLIER.items():
            reset = pl.when("closes_segment").then(totals[column]).otherwise(0.0)
            running_sums.append(_sum_of_earlier_rows(pl.col(column) - reset).alias(name))
            left_over = pl.when("opens_segment").then(name).forward_fill()
            corrected_sums.append(pl.col(name) - left_over)
        rows = rows.with_columns(
            opens_segment=_differs_from_neighbour(SEGMENT, 1),
            closes_segment=_differs_from_neighbour(SEGMENT, -1),
        )
        return rows.with_columns(running_sums).with_columns(corrected_sums)


class GroupedRanking(Ranking):
    """A ranking whose rows are known to have few values, so that none need be counted."""

    has_few_values = True


def ranking_by(portfolio: Portfolio, model: Model, ties: Ties = "level") -> Ranking:
    """Returns the order of a model, or for RESPONSE that of the response."""
    if model is RESPONSE:
        return Ranking(portfolio, SortColumn(Y))
    by_prediction = SortColumn(model.column, model.reversed)
    if ties == "level":
        return Ranking(portfolio, by_prediction)
    return Ranking(portfolio, by_prediction, SortColumn(Y, reversed=ties == "worst"))
