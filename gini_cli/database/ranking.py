"""A portfolio in the order of a prediction, and the running sums that every metric reads off it.

Row i has the weight wᵢ, the centred response yᵢ, the mass mᵢ = wᵢ·yᵢ and the prediction pᵢ. With
above(x)ᵢ = Σ xⱼ over the j in the row's group with pⱼ > pᵢ, the concordance is

    C = Σ wᵢ·wⱼ·(yᵢ − yⱼ) over the pairs with pᵢ > pⱼ  =  Σᵢ (wᵢ·above(m)ᵢ − mᵢ·above(w)ᵢ)

A window over all the rows would run in a single task. So the order is cut into levels: a group is
made of buckets (see buckets.py), and a bucket of ties. A block is a tie or a bucket, as one row of
sums. A window runs over the ties of one bucket, or over the buckets of one group, and

    above(x) in the group = above(x) among the bucket's ties + the bucket's own above(x)
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from gini_cli.columns.selection import OBS, RESPONSE, Model
from gini_cli.database import text
from gini_cli.database.buckets import bucket_of, one_partition, with_buckets
from gini_cli.database.connection import ROWS_CHANGED_SIGNAL
from gini_cli.database.portfolio import M, Portfolio, Y
from gini_cli.database.query import Query
from gini_cli.score.protocol import Concordance, Ties
from gini_cli.score.terms import W

TIES = "tie_count"  # the number of ties in a block
_EARLIER_ROWS = "ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
_MOST_ROWS_TO_BROADCAST = 1_000_000


class OrderBy(NamedTuple):
    """A column whose highest value comes first, or its lowest if `reversed`."""

    column: str
    reversed: bool = False

    @property
    def sql(self) -> str:
        direction = "ASC" if self.reversed else "DESC"
        return f"{self.column} {direction}"


#: What orders the blocks of one level within a block of the level before it.
Level = Sequence[OrderBy]


def above(column: str) -> str:
    """Names the column of Ranking.ordered() with the sum over the group's higher ties."""
    return f"above_{column}"


class Ranking:
    """The ties of each group in falling order of a key. `within` splits a tie by a second key."""

    def __init__(self, portfolio: Portfolio, key: OrderBy, within: OrderBy | None = None) -> None:
        self.portfolio = portfolio
        self.key = key
        self.cuts = portfolio.dataset.cuts(key.column)
        self._keys = [key]
        self._cuts_by_column = {key.column: self.cuts}
        if within is not None:
            self._keys.append(within)
            if self.cuts.heavy:
                # A tie that is too large for one window is cut again, by the second key.
                self._cuts_by_column[within.column] = portfolio.dataset.cuts(within.column)

        self._buckets: list[OrderBy] = []
        for each in self._keys:
            cuts = self._cuts_by_column.get(each.column)
            if cuts is not None and cuts.values:
                self._buckets.append(OrderBy(bucket_of(each.column), each.reversed))
        #: From the coarsest order to the finest.
        self._levels: list[Level] = [[bucket] for bucket in self._buckets]
        self._levels.append(self._keys)

    @cached_property
    def concordance(self) -> list[Concordance]:
        """Merges ties into buckets, and then buckets into groups.

        A merged block has the concordance within each of its parts, plus that between them.
        """
        blocks = self._ties(self.portfolio.rows, {}).with_columns(concordance=text.ZERO)
        between_parts = f"{W} * {above(M)} - {M} * {above(W)}"
        for depth in reversed(range(len(self._levels))):
            outer = self._columns(self._levels[:depth])
            parts = _with_running_sums(blocks, outer, self._levels[depth], [W, M])
            blocks = parts.grouped(
                outer, concordance=f"SUM(concordance + ({between_parts}))", **_sums_of(W, M, TIES)
            )
        found = self.portfolio.aggregate(blocks, **_sums_of("concordance", TIES))
        return [Concordance(group["concordance"], int(group[TIES])) for group in found]

    def largest_gap(self) -> list[float]:
        """Returns each group's highest |above(m)·Σw − above(w)·Σm|."""
        portfolio = self.portfolio
        weight = portfolio.lookup([group.weight for group in portfolio.totals])
        mass = portfolio.lookup(portfolio.masses)
        gap = f"{above(M)} * {weight} - {above(W)} * {mass}"
        found = portfolio.aggregate(self.ordered([W, M], {}), gap=f"MAX(ABS({gap}))")
        return [group["gap"] for group in found]

    def ordered(
        self, running: Sequence[str], aggregates: Mapping[str, str], rows: Query | None = None
    ) -> Query:
        """Returns a row for each tie, with W, M, TIES, the aggregates, and above() of `running`.

        `rows` are the portfolio's, with any further columns that the aggregates need.
        """
        ties = self._ties(rows or self.portfolio.rows, aggregates)
        if self._buckets:
            ties = ties.shared("ties")
        return self._with_sums_above(ties, self._levels, running)

    def with_row_concordance(self, rows: Query, source: Query, name: str, net_weight: str) -> Query:
        """Adds each row's concordance cᵢ under `name`, and its net(w) under `net_weight`.

        With below(x) for the sum of x under the row's tie, and tie(x) for the sum in it,

            net(x)ᵢ = Σⱼ xⱼ·sign(pᵢ − pⱼ) = below(x)ᵢ − above(x)ᵢ = 2·below(x)ᵢ + tie(x)ᵢ − Σx
            cᵢ = Σⱼ wⱼ·(yᵢ − yⱼ)·sign(pᵢ − pⱼ) = yᵢ·net(w)ᵢ − net(m)ᵢ

        2·below(x) + tie(x) is twice the row's midrank, in units of x.

        `source` is the shared query that `rows` were made from. The buckets' sums are taken from
        it, so that a row and its bucket come from one evaluation.
        """
        portfolio, kept = self.portfolio, rows.columns
        if self._buckets:
            rows, twice_midrank = self._midranks_by_bucket(rows, source)
        else:
            rows = self._with_midranks(rows, portfolio.groups)
            twice_midrank = {column: _twice_midrank(column) for column in (W, M)}
        weight = portfolio.lookup([group.weight for group in portfolio.totals])
        mass = portfolio.lookup(portfolio.masses)
        sign = "-" if self.key.reversed else ""
        net_w = f"{sign}({twice_midrank[W]} - {weight})"
        net_m = f"{sign}({twice_midrank[M]} - {mass})"
        added = {name: f"{Y} * {net_w} - {net_m}", net_weight: net_w}
        return rows.select(*kept, **added).materialized()

    def _with_midranks(self, rows: Query, partition: Sequence[str]) -> Query:
        """Adds 2·below(x) + tie(x) within each partition, for x = W and x = M."""
        key = self.key.column
        partition_by = _partition_by(partition, key)
        midranks = {}
        for column in (W, M):
            below_and_tie = f"SUM({column}) OVER ({partition_by} ORDER BY {key})"
            tie = f"SUM({column}) OVER ({partition_by}, {key})"
            midranks[_twice_midrank(column)] = f"2 * {below_and_tie} - {tie}"
        return rows.with_columns(**midranks)

    def _midranks_by_bucket(self, rows: Query, source: Query) -> tuple[Query, dict[str, str]]:
        """Returns rows, and formulas on them for twice the midrank in the group, by W and by M.

        That is twice the sum over the lower buckets, plus twice the midrank within the bucket.
        """
        portfolio, bucket = self.portfolio, bucket_of(self.key.column)
        bucket_columns = self._columns(self._levels[:-1])
        # An odd bucket is a single tie, and may be huge. Nothing is ranked within it, so the salt
        # lets its rows stay divided as they are among the tasks.
        task = text.verbatim(rows.database.task)
        rows = self._with_buckets(rows).with_columns(salt=f"({bucket} % 2) * {task}")
        partition = [*bucket_columns, "salt"]
        rows = self._with_midranks(rows.repartitioned(partition, portfolio.tasks), partition)

        buckets = self._ties(source, {}).grouped(bucket_columns, **_sums_of(W, M, TIES))
        # In rising order, what comes "above" a bucket is the buckets with lower keys.
        rising = [OrderBy(bucket, reversed=True)]
        buckets = _with_running_sums(buckets, portfolio.groups, rising, [W, M])
        offsets, twice_midrank = {}, {}
        for column in (W, M):
            lower, own = f"lower_buckets_{column}", f"own_bucket_{column}"
            offsets[lower] = above(column)
            offsets[own] = column
            in_bucket = f"CASE WHEN {bucket} % 2 = 1 THEN {own} ELSE {_twice_midrank(column)} END"
            twice_midrank[column] = f"2 * {lower} + {in_bucket}"
        buckets = buckets.select(*bucket_columns, **offsets)
        rows = rows.joined(buckets, bucket_columns, is_small=self._can_broadcast(depth=1))
        return rows, twice_midrank

    def _with_buckets(self, rows: Query) -> Query:
        """Adds the buckets. Those of the second key divide only the first key's heavy ties."""
        rows = with_buckets(rows, self._cuts_by_column)
        if len(self._buckets) < 2:
            return rows
        first, second = self._buckets[0].column, self._buckets[1].column
        is_heavy = text.one_of(first, self.cuts.heavy)
        return rows.with_columns(**{second: f"CASE WHEN {is_heavy} THEN {second} ELSE 0 END"})

    def _ties(self, rows: Query, aggregates: Mapping[str, str]) -> Query:
        """Returns a row for each tie, with its buckets, W, M, TIES and these aggregates."""
        sums = {W: text.total(W), M: text.total(M), TIES: "1", **aggregates}
        tie_columns = self._columns([self._keys])
        if not self._buckets:
            return rows.grouped(tie_columns, **sums)
        bucket_columns, tasks = self._columns(self._levels[:-1]), self.portfolio.tasks
        if self.cuts.is_repetitive or not rows.database.is_cluster:
            ties = rows.grouped(tie_columns, **sums)
            return self._with_buckets(ties).repartitioned(bucket_columns, tasks)
        # Repartitioning the rows first makes one shuffle serve both the ties and their window.
        rows = self._with_buckets(rows).repartitioned(bucket_columns, tasks)
        return rows.grouped(self._columns(self._levels), **sums)

    def _with_sums_above(
        self, blocks: Query, levels: Sequence[Level], columns: Sequence[str]
    ) -> Query:
        """Adds above() of these columns in the whole group, to the blocks of the last level."""
        outer_levels = levels[:-1]
        outer = self._columns(outer_levels)
        within_outer = _with_running_sums(blocks, outer, levels[-1], columns)
        if not outer_levels:
            return within_outer
        outer_blocks = blocks.grouped(outer, **_sums_of(*columns, TIES))
        outer_blocks = self._with_sums_above(outer_blocks, outer_levels, columns)
        offsets, in_group = {}, {}
        for column in columns:
            offsets[f"offset_{column}"] = above(column)
            in_group[above(column)] = f"offset_{column} + {above(column)}"
        if not blocks.database.can_share:
            # The two sides of the join are two evaluations, in which a tie may change its bucket.
            offsets["outer_ties"] = TIES
            own_ties = f"SUM({TIES}) OVER (PARTITION BY {', '.join(outer)})"
            within_outer = within_outer.with_columns(own_ties=own_ties)
            for name, running_sum in in_group.items():
                in_group[name] = _stop_unless("own_ties = outer_ties", running_sum)
        is_small = self._can_broadcast(depth=len(outer_levels))
        both = within_outer.joined(outer_blocks.select(*outer, **offsets), outer, is_small=is_small)
        return both.select(*blocks.columns, **in_group)

    def _columns(self, levels: Sequence[Level]) -> list[str]:
        """Returns the columns that tell apart the blocks of the last of these levels."""
        columns = list(self.portfolio.groups)
        for level in levels:
            columns += [key.column for key in level]
        return columns

    def _can_broadcast(self, depth: int) -> bool:
        """Tells whether a table with a row for each bucket at this depth can go to every task."""
        # Each cut makes two buckets. At depth 2, each heavy tie is cut about as often again.
        buckets = 2 * len(self.cuts.values) * (1 + len(self.cuts.heavy) * (depth - 1))
        return buckets * len(self.portfolio.totals) <= _MOST_ROWS_TO_BROADCAST


def _with_running_sums(
    blocks: Query, partition: Sequence[str], order: Level, columns: Sequence[str]
) -> Query:
    """Adds above() of these columns within each partition."""
    partition_by = _partition_by(partition, order[0].column)
    order_by = ", ".join(key.sql for key in order)
    window = f"OVER ({partition_by} ORDER BY {order_by} {_EARLIER_ROWS})"
    running = {above(column): f"COALESCE(SUM({column}) {window}, 0)" for column in columns}
    return blocks.with_columns(**running)


def _stop_unless(condition: str, value: str) -> str:
    """Returns the value, in SQL that fails where the condition is false or null."""
    stop = text.verbatim(f"RAISE_ERROR('{ROWS_CHANGED_SIGNAL}')")
    return f"CASE WHEN {condition} THEN {value} ELSE {stop} END"


def _partition_by(partition: Sequence[str], key: str) -> str:
    if not partition:
        return one_partition(key)
    return f"PARTITION BY {', '.join(partition)}"


def _sums_of(*columns: str) -> dict[str, str]:
    return {column: f"SUM({column})" for column in columns}


def _twice_midrank(column: str) -> str:
    return f"twice_midrank_{column}"


def ranking_by(portfolio: Portfolio, model: Model, ties: Ties = "level") -> Ranking:
    """Returns the order of a model, or for RESPONSE that of the response."""
    if model is RESPONSE:
        return Ranking(portfolio, OrderBy(OBS))
    by_prediction = OrderBy(model.column, model.reversed)
    if ties == "level":
        return Ranking(portfolio, by_prediction)
    return Ranking(portfolio, by_prediction, within=OrderBy(OBS, reversed=ties == "worst"))
