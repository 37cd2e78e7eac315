"""A portfolio in the order of a prediction, and the running sums that every metric reads off it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import polars as pl

from gini_cli.data.dataset import SEGMENT
from gini_cli.metrics.keys import Key, sort_key
from gini_cli.metrics.portfolio import Portfolio, W, Y

KEY = "key"
M = "m"  # w·y, with y centred

# A group-by beats the sort when it shrinks the rows this much and its table stays small.
_ROWS_PER_TIE = 4
_MOST_GROUPS = 1_000_000

opens_tie = pl.col(KEY).ne_missing(pl.col(KEY).shift(1))
closes_tie = pl.col(KEY).ne_missing(pl.col(KEY).shift(-1))


class Concordance(NamedTuple):
    value: float  # Σ wᵢwⱼ(yᵢ − yⱼ) over the pairs in which i is ranked strictly above j
    distinct: int


class Ranking:
    """The rows of each group in falling order of some keys."""

    def __init__(self, portfolio: Portfolio, *keys: Key) -> None:
        self.portfolio = portfolio
        self._keys = [*map(Key, portfolio.group_columns), *keys]
        self._key = sort_key(self._keys, portfolio.rows.collect_schema()).alias(KEY)

    @cached_property
    def distinct_estimate(self) -> int:
        """Estimated on every row, so that a sorted file cannot mislead. No result depends on it."""
        keys = [key.column for key in self._keys]
        values = pl.struct(keys).hash() if keys[1:] else pl.col(keys).to_physical()
        return int(self.portfolio.rows.select(values.approx_n_unique()).collect().item())

    @property
    def has_few_values(self) -> bool:
        most = min(self.portfolio.dataset.rows / _ROWS_PER_TIE, _MOST_GROUPS)
        return self.distinct_estimate <= most

    def ordered(self, **amounts: pl.Expr) -> pl.LazyFrame:
        """KEY, W, M and these amounts in order. A tie may come as one row of sums, or as many."""
        if not self.has_few_values:
            return self._sorted(self.portfolio.rows.with_columns(**amounts), list(amounts))
        return self._tie_table(**amounts) if amounts else self._plain_tie_table.lazy()

    def concordance(self) -> list[Concordance]:
        sums = self.portfolio.aggregate(
            self.ordered().with_columns(pairs=self.pairs(), opens=opens_tie),
            value=pl.col("pairs").sum(),
            distinct=pl.col("opens").sum(),
        )
        return [Concordance(group["value"], int(group["distinct"])) for group in sums]

    def pairs(self) -> pl.Expr:
        """On ordered rows: each row's part of the concordance, from the rows above its tie."""
        return pl.col(W) * self.above(M) - pl.col(M) * self.above(W)

    def above(self, column: str) -> pl.Expr:
        """On ordered rows: the sum of W or M over the group's rows that rank strictly higher."""
        return pl.when(opens_tie).then(self._running(column)).forward_fill()

    def through(self, column: str) -> pl.Expr:
        """On ordered rows: the same sum with the row's own tie included."""
        return pl.when(closes_tie).then(self._running(column) + pl.col(column)).backward_fill()

    def with_pull(self, rows: pl.LazyFrame, name: str, carry: Sequence[str]) -> pl.LazyFrame:
        """Adds Σⱼ wⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ) for each row i, and keeps the columns in `carry`."""
        weight = self._total(W) - self.through(W) - self.above(W)
        mass = self._total(M) - self.through(M) - self.above(M)
        if self.has_few_values:
            ties = self.ordered().select(KEY, net_w=weight, net_m=mass).collect().lazy()
            rows = rows.with_columns(self._key).join(ties, on=KEY, how="left")
            weight, mass = pl.col("net_w"), pl.col("net_m")
        else:
            rows = self._sorted(rows, carry)
        pull = (pl.col(Y) * weight - mass).alias(name)
        return rows.select(*self.portfolio.group_columns, W, Y, *carry, pull)

    def _sorted(self, rows: pl.LazyFrame, carry: Sequence[str]) -> pl.LazyFrame:
        # The Lorenz order's key is the response, which then need not go through the sort twice.
        is_lorenz = self._keys == [Key(Y)]
        carried = [*self.portfolio.group_columns, W, *carry, *([] if is_lorenz else [Y])]
        rows = rows.select(self._key, *carried).sort(KEY, descending=True)
        if is_lorenz:
            rows = rows.with_columns(pl.col(KEY).alias(Y))
        return rows.with_columns((pl.col(W) * pl.col(Y)).alias(M))

    def _tie_table(self, **amounts: pl.Expr) -> pl.LazyFrame:
        rows = self.portfolio.rows.with_columns((pl.col(W) * pl.col(Y)).alias(M), **amounts)
        ties = rows.group_by(key.column for key in self._keys).agg(pl.col(W, M, *amounts).sum())
        return ties.with_columns(self._key).sort(KEY, descending=True)

    @cached_property
    def _plain_tie_table(self) -> pl.DataFrame:
        return self._tie_table().collect()

    def _running(self, column: str) -> pl.Expr:
        """The sum over the group's earlier rows."""
        step = pl.col(column)
        if not self.portfolio.by_segment:
            return step.cum_sum().shift(1, fill_value=0.0)
        # One running sum serves all segments. Taking each total off at the segment's end keeps it
        # small, and taking off its value at the start removes the rounding left from before.
        segment = pl.col(SEGMENT)
        reset = pl.when(segment != segment.shift(-1)).then(self._total(column)).otherwise(0.0)
        running = (step - reset).cum_sum().shift(1, fill_value=0.0)
        return running - pl.when(segment.ne_missing(segment.shift(1))).then(running).forward_fill()

    def _total(self, column: str) -> pl.Expr:
        portfolio = self.portfolio
        return portfolio.lookup(portfolio.masses if column == M else portfolio.weights)
