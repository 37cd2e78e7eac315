"""A portfolio in the order of a prediction, and the running sums that every metric reads off it."""

import functools
from collections.abc import Sequence
from functools import cached_property

import polars as pl

from gini_cli.columns.selection import OBS, RESPONSE, Model
from gini_cli.engines.local.dataset import MOST_GROUPS, SEGMENT
from gini_cli.engines.local.summing.portfolio import Portfolio, W, Y
from gini_cli.engines.local.summing.sort_keys import Key, float_of, model_key, sort_key
from gini_cli.engines.protocol import Concordance, Ties

KEY = "key"
M = "m"  # w·y, with y centred

# A group-by beats the sort when it shrinks the rows this much and its table stays small.
_ROWS_PER_TIE = 4
FEWEST_TO_GROUP = 2000
_FEWEST_FOR_THREADS = 20_000

_OPENS = "opens"
_EARLIER = {W: "earlier w", M: "earlier m"}


@functools.cache
def _changes(column: str, step: int) -> pl.Expr:
    return pl.col(column).ne_missing(pl.col(column).shift(step))


def _earlier(amount: pl.Expr) -> pl.Expr:
    return amount.cum_sum().shift(1, fill_value=0.0)


_RUNNING = [_earlier(pl.col(column)).alias(name) for column, name in _EARLIER.items()]
_AS_FLOAT = float_of(pl.col(KEY)).alias(Y)

# These expressions apply to the frame of Ranking.ordered().
opens_tie = pl.col(_OPENS)
closes_tie = _changes(KEY, -1)


def above(column: str) -> pl.Expr:
    """The sum of W or M over the group's rows that rank strictly higher."""
    return pl.when(opens_tie).then(_EARLIER[column]).forward_fill()


def through(column: str) -> pl.Expr:
    """The same sum with the row's own tie included."""
    return pl.when(closes_tie).then(pl.col(_EARLIER[column]) + pl.col(column)).backward_fill()


@functools.cache
def pairs() -> pl.Expr:
    """Each row's part of the concordance, from the rows above its tie."""
    return pl.col(W) * above(M) - pl.col(M) * above(W)


class Ranking:
    """The rows of each group in falling order of some keys."""

    def __init__(self, portfolio: Portfolio, *keys: Key) -> None:
        self.portfolio = portfolio
        self._keys = [*map(Key, portfolio.group_columns), *keys]
        self._columns = [OBS if key.column == Y else key.column for key in self._keys]
        self._key = sort_key(self._keys, portfolio.rows.collect_schema()).alias(KEY)

    @property
    def distinct_estimate(self) -> int:
        return self.portfolio.dataset.distinct_estimate(*self._columns)

    @cached_property
    def has_few_values(self) -> bool:
        dataset = self.portfolio.dataset
        most = min(dataset.loaded.rows / _ROWS_PER_TIE, MOST_GROUPS)
        return dataset.loaded.rows > FEWEST_TO_GROUP and dataset.has_at_most(most, *self._columns)

    def ordered(self, spanned: Sequence[str] = (), **amounts: pl.Expr) -> pl.LazyFrame:
        """KEY, W, M and these amounts in order. A tie may come as one row of sums, or as many.

        Each spanned column comes as its lowest and its highest value there.
        """
        if not self.has_few_values:
            rows = self._sorted(self.portfolio.rows.with_columns(**amounts), [*amounts, *spanned])
            return rows.with_columns(
                pl.col(c).alias(f"{end} {c}") for c in spanned for end in ("low", "high")
            )
        ties = self._tie_table(spanned, **amounts) if amounts else self._plain_tie_table.lazy()
        return self._with_running_sums(ties)

    def largest_gap(self) -> list[float]:
        lookup, groups = self.portfolio.lookup, self.portfolio.totals
        gap = above(M) * lookup([g.weight for g in groups]) - above(W) * lookup(
            self.portfolio.masses
        )
        found = self.portfolio.aggregate(
            self.ordered().with_columns(gap=gap.abs()), gap=pl.col("gap").max()
        )
        return [group["gap"] for group in found]

    def concordance(self) -> list[Concordance]:
        sums = self.portfolio.sums(self.ordered(), value=pairs(), distinct=opens_tie)
        return [Concordance(group["value"], int(group["distinct"])) for group in sums]

    def with_row_concordance(
        self, rows: pl.LazyFrame, name: str, net: str | None, carry: Sequence[str]
    ) -> pl.LazyFrame:
        """Adds Σⱼ wⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ) for each row i, and keeps the columns in `carry`.

        If `net` is a name, it gets Σⱼ wⱼ·sign(pᵢ − pⱼ).
        """
        portfolio = self.portfolio
        weight = (
            portfolio.lookup([each.weight for each in portfolio.totals]) - through(W) - above(W)
        )
        mass = portfolio.lookup(portfolio.masses) - through(M) - above(M)
        if self.has_few_values:
            ties = self.ordered().select(KEY, net_w=weight, net_m=mass).collect().lazy()
            rows = rows.with_columns(self._key).join(
                ties, on=KEY, how="left", build_side="force_right"
            )
        else:
            if rows is not portfolio.rows:
                rows = portfolio.dataset.workspace.between_sorts(
                    rows, portfolio.dataset.loaded.rows
                )
            rows = self._sorted(rows, carry).with_columns(net_w=weight, net_m=mass)
        added = {name: pl.col(Y) * pl.col("net_w") - pl.col("net_m")}
        added |= {net: pl.col("net_w")} if net else {}
        return rows.select(*portfolio.group_columns, W, Y, *carry, **added)

    def _sorted(self, rows: pl.LazyFrame, carry: Sequence[str]) -> pl.LazyFrame:
        # The Lorenz order's key is the response, which then need not go through the sort twice.
        is_lorenz = self._keys == [Key(Y)]
        carried = [*self.portfolio.group_columns, W, *carry, *([] if is_lorenz else [Y])]
        is_large = self.portfolio.dataset.loaded.rows > _FEWEST_FOR_THREADS
        rows = rows.select_seq(self._key, *carried).sort(
            KEY, descending=True, multithreaded=is_large
        )
        if is_lorenz:
            rows = rows.with_columns_seq(_AS_FLOAT)
        return self._with_running_sums(rows.with_columns_seq((pl.col(W) * pl.col(Y)).alias(M)))

    def _tie_table(self, spanned: Sequence[str] = (), **amounts: pl.Expr) -> pl.LazyFrame:
        copies = {f"{end} {c}": pl.col(c) for c in spanned for end in ("low", "high")}
        rows = self.portfolio.rows.with_columns(
            (pl.col(W) * pl.col(Y)).alias(M), **amounts, **copies
        )
        ends = (pl.col(n).min() if n.startswith("low") else pl.col(n).max() for n in copies)
        ties = rows.group_by(key.column for key in self._keys).agg(
            pl.col(W, M, *amounts).sum(), *ends
        )
        return ties.with_columns(self._key).sort(KEY, descending=True)

    @cached_property
    def _plain_tie_table(self) -> pl.DataFrame:
        return self.portfolio.dataset.collect(self._tie_table())

    def _with_running_sums(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Adds the sums of W and M over the group's earlier rows. Each step runs only once."""
        rows = rows.with_columns_seq(_changes(KEY, 1).alias(_OPENS))
        steps = {_EARLIER[column]: pl.col(column) for column in (W, M)}
        if not self.portfolio.by_segment:
            return rows.with_columns_seq(_RUNNING)
        # One running sum serves all segments. Taking each total off at the segment's end keeps it
        # small, and taking off its value at the start removes the rounding left from before.
        groups, lookup = self.portfolio.totals, self.portfolio.lookup
        totals = ([each.weight for each in groups], [each.rough_mass for each in groups])
        rows = rows.with_columns(starts=_changes(SEGMENT, 1), ends=_changes(SEGMENT, -1))
        rows = rows.with_columns(
            _earlier(step - pl.when("ends").then(lookup(total)).otherwise(0.0)).alias(name)
            for (name, step), total in zip(steps.items(), totals, strict=True)
        )
        return rows.with_columns(
            pl.col(name) - pl.when("starts").then(name).forward_fill() for name in steps
        )


def ranking_by(portfolio: Portfolio, model: Model, ties: Ties = "level") -> Ranking:
    """The order of a model, or for RESPONSE that of the response."""
    if model is RESPONSE:
        return Ranking(portfolio, Key(Y))
    within_ties = [] if ties == "level" else [Key(Y, reversed=ties == "worst")]
    return Ranking(portfolio, model_key(model), *within_ties)
