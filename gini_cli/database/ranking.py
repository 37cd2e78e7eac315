"""A portfolio in the order of a prediction, and all that is read off its running sums in SQL.

The symbols are those of `score/gini.py`: the concordance is C = Σᵢ (wᵢ·above(m)ᵢ − mᵢ·above(w)ᵢ).

A window over all the rows would run in a single task. So the order is cut into levels: a group is
made of buckets (see buckets.py), and a bucket of ties. A block is a tie or a bucket, as one row of
sums. A window runs over the ties of one bucket, or over the buckets of one group, and

    above(x) in the group = above(x) among the bucket's ties + the bucket's own above(x)
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from gini_cli.columns.selection import CLUSTER, OBS, RESPONSE, WEIGHT, Model
from gini_cli.database.buckets import bucket_of, entry, one_partition, task_count, with_buckets
from gini_cli.database.connection import ROWS_CHANGED_SIGNAL, rows_changed
from gini_cli.database.dataset import Dataset
from gini_cli.database.query import Query
from gini_cli.prepare import sql
from gini_cli.score.gini import M, Y
from gini_cli.score.influence import net_weight, row_concordance
from gini_cli.score.protocol import BOUNDARY_DECIMALS, BOUNDARY_NUDGE, Concordance
from gini_cli.score.sums import BIN, TIES, OrderBy, Portfolio, over_parts, with_safe_names
from gini_cli.score.terms import (
    SCALED_OBS,
    EdgeBins,
    Sums,
    Term,
    W,
    maximum,
    plain_sum,
    square,
    sum_of,
)

_EARLIER_ROWS = "ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
_MOST_ROWS_TO_BROADCAST = 1_000_000
# A scaled value is 0 or at least this, so that a product of three does not underflow.
_SMALLEST_SCALED = 1e-90
# Anything larger can be multiplied by the smallest scaled weight without an underflow.
_SMALLEST_TO_WEIGH = 1e-200

#: What orders the blocks of one level within a block of the level before it.
Level = Sequence[OrderBy]


def above(column: str) -> str:
    """Names the column of Ranking.ordered() with the sum over the group's higher ties."""
    return f"above_{column}"


class Ranking:
    """The ties of each group in falling order of a key. `within` splits a tie by a second key."""

    def __init__(
        self, portfolio: "SqlPortfolio", key: OrderBy, within: OrderBy | None = None
    ) -> None:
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
        blocks = self._ties(self.portfolio.rows, {}).with_columns(concordance=sql.ZERO)
        between_parts = f"{W} * {above(M)} - {M} * {above(W)}"
        for depth in reversed(range(len(self._levels))):
            outer = self._columns(self._levels[:depth])
            parts = _with_running_sums(blocks, outer, self._levels[depth], [W, M])
            blocks = parts.grouped(
                outer, concordance=f"SUM(concordance + ({between_parts}))", **_sums_of(W, M, TIES)
            )
        found = self.portfolio.aggregate(
            blocks, concordance=plain_sum("concordance"), ties=plain_sum(TIES)
        )
        return [Concordance(group["concordance"], int(group["ties"])) for group in found]

    def largest_gap(self) -> list[float]:
        """Returns each group's highest |above(m)·Σw − above(w)·Σm|."""
        portfolio = self.portfolio
        weight, mass = portfolio.lookup(portfolio.weights), portfolio.lookup(portfolio.masses)
        gap = f"{above(M)} * {weight} - {above(W)} * {mass}"
        found = portfolio.aggregate(self.ordered([W, M], {}), gap=maximum(f"ABS({gap})"))
        return [group["gap"] for group in found]

    def sums_by_quantile(self, terms: Mapping[str, Term], count: int) -> list[Sums]:
        """Answers `Grouping.sums` for QuantileBins, if the lowest risk comes first here."""
        portfolio = self.portfolio
        by_tie, by_bin = {}, {TIES: plain_sum(TIES)}
        for name, term in with_safe_names(terms).items():
            if term == sum_of(W):
                # A tie has its weight anyway, and each aggregate is costly over millions of ties.
                by_bin[name] = plain_sum(W)
            else:
                by_tie[name], by_bin[name] = term, over_parts(name, term)
        rows, aggregates = as_aggregates(portfolio.rows, by_tie)
        ties = self.ordered([W, TIES], aggregates, rows)
        binned = ties.with_columns(**{BIN: self._quantile_bin(count)})
        bins = portfolio.grouped(binned, [*portfolio.groups, BIN], **by_bin)
        return portfolio.fetch_sums(bins, terms)

    def _quantile_bin(self, count: int) -> str:
        """Returns the bin in which the middle of a tie lies, or for 0 bins the tie's number."""
        if not count:
            return above(TIES)
        middle = f"({above(W)} + {W} / 2) / {self.portfolio.lookup(self.portfolio.weights)}"
        steps = sql.double(10**BOUNDARY_DECIMALS)
        rounded = f"{sql.nearest_whole(f'{middle} * {steps}')} / {steps}"
        return f"LEAST(FLOOR({rounded} * {count} + {sql.double(BOUNDARY_NUDGE)}), {count - 1})"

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

    def with_row_concordance(self, rows: Query, source: Query, name: str, net_name: str) -> Query:
        """Adds each row's concordance cᵢ under `name`, and its net(w) under `net_name`.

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
        weight, mass = portfolio.lookup(portfolio.weights), portfolio.lookup(portfolio.masses)
        sign = "-" if self.key.reversed else ""
        net_w = f"{sign}({twice_midrank[W]} - {weight})"
        net_m = f"{sign}({twice_midrank[M]} - {mass})"
        added = {name: f"{Y} * {net_w} - {net_m}", net_name: net_w}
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
        task = sql.verbatim(rows.database.task)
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
        is_heavy = sql.one_of(first, self.cuts.heavy)
        return rows.with_columns(**{second: f"CASE WHEN {is_heavy} THEN {second} ELSE 0 END"})

    def _ties(self, rows: Query, aggregates: Mapping[str, str]) -> Query:
        """Returns a row for each tie, with its buckets, W, M, TIES and these aggregates."""
        sums = {W: sql.total(W), M: sql.total(M), TIES: "1", **aggregates}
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


def with_row_concordances(rankings: Mapping[Model, Ranking]) -> Query:
    """Returns the rows with their concordance and their net(w) in each order."""
    portfolio = rankings[RESPONSE].portfolio
    cuts = {ranking.key.column: ranking.cuts for ranking in rankings.values()}
    needed = {*portfolio.groups, *cuts, CLUSTER, W, M, Y}
    columns = [column for column in portfolio.rows.columns if column in needed]
    source = portfolio.rows.select(*columns).shared("rows")
    rows = with_buckets(source, cuts)

    # A heavy tie stays divided among the tasks as its rows happen to lie. So an order without one
    # goes first, and spreads the rows evenly. The response is the likeliest to have large ties.
    def turn(model: Model) -> tuple[bool, bool]:
        return bool(rankings[model].cuts.heavy), model is RESPONSE

    for model in sorted(rankings, key=turn):
        rows = rankings[model].with_row_concordance(
            rows, source, row_concordance(model.column), net_weight(model.column)
        )
    return rows


def _with_running_sums(
    blocks: Query, partition: Sequence[str], order: Level, columns: Sequence[str]
) -> Query:
    """Adds above() of these columns within each partition."""
    partition_by = _partition_by(partition, order[0].column)
    order_by = ", ".join(f"{key.column} {'ASC' if key.reversed else 'DESC'}" for key in order)
    window = f"OVER ({partition_by} ORDER BY {order_by} {_EARLIER_ROWS})"
    running = {above(column): f"COALESCE(SUM({column}) {window}, 0)" for column in columns}
    return blocks.with_columns(**running)


def _stop_unless(condition: str, value: str) -> str:
    """Returns the value, in SQL that fails where the condition is false or null."""
    stop = sql.verbatim(f"RAISE_ERROR('{ROWS_CHANGED_SIGNAL}')")
    return f"CASE WHEN {condition} THEN {value} ELSE {stop} END"


def _partition_by(partition: Sequence[str], key: str) -> str:
    if not partition:
        return one_partition(key)
    return f"PARTITION BY {', '.join(partition)}"


def _sums_of(*columns: str) -> dict[str, str]:
    return {column: f"SUM({column})" for column in columns}


def _twice_midrank(column: str) -> str:
    return f"twice_midrank_{column}"


class SqlPortfolio(Portfolio[Query]):
    """The operations of `sums.Portfolio`, on a query. Its `rows` also have the mass M."""

    def __init__(self, dataset: Dataset, group: str | None = None) -> None:
        self.dataset = dataset
        super().__init__(dataset.rows, dataset.loaded, group)
        centres = [
            each.centre if abs(each.centre) > _SMALLEST_SCALED else 0.0 for each in self.totals
        ]
        centred = f"({SCALED_OBS} - {self.lookup(centres)})"
        self.rows = self.scaled(dataset.rows).with_columns(**{Y: centred, M: f"{W} * {centred}"})
        #: On a cluster, how many tasks share a ranking.
        self.tasks = task_count(self.rows, dataset.loaded.rows)

    def scaled(self, checked_rows: Query) -> Query:
        """A tiny weight is raised to the floor, and a tiny response is 0."""
        least_weight = self.lookup([_SMALLEST_SCALED / scale for scale in self.weight_scales])
        least_obs = self.lookup([_SMALLEST_SCALED / scale for scale in self.obs_scales])
        weight = f"GREATEST({WEIGHT}, {least_weight}) * {self.lookup(self.weight_scales)}"
        obs = (
            f"CASE WHEN ABS({OBS}) < {least_obs} THEN {sql.ZERO} "
            f"ELSE {OBS} * {self.lookup(self.obs_scales)} END"
        )
        return self.with_columns(checked_rows, **{W: weight, SCALED_OBS: obs})

    @property
    def is_clustered(self) -> bool:
        return CLUSTER in self.dataset.rows.columns

    def lookup(self, values: Sequence[float]) -> str:
        """Returns, for each row, its group's entry of the list."""
        index = self.groups[0] if self.groups else "0"
        return entry(self.dataset.rows, list(map(float, values)), index)

    def group_of(self, row: Mapping[str, Any]) -> int:
        if any(row[group] is None for group in self.groups):
            raise rows_changed()  # its key was not there when the keys were listed
        return super().group_of(row)

    def with_edge_bins(self, rows: Query, bins: EdgeBins) -> Query:
        passed = [f"CAST({bins.model.column} > {sql.exact(edge)} AS INT)" for edge in bins.edges]
        return rows.with_columns(**{BIN: f"COALESCE({' + '.join(['0', *passed])}, 0)"})

    def with_columns(self, rows: Query, /, **formulas: str) -> Query:
        return rows.with_columns(**formulas).materialized()

    def with_constants(self, rows: Query, /, **values: Sequence[float]) -> Query:
        return rows.with_columns(**{name: self.lookup(each) for name, each in values.items()})

    def grouped(self, rows: Query, keys: Sequence[str], /, **terms: Term) -> Query:
        rows, aggregates = as_aggregates(rows, terms)
        return rows.grouped(keys, **aggregates)

    def fetch(self, rows: Query) -> list[dict[str, Any]]:
        return rows.fetch()

    def flushed(self, formula: str, least: float) -> str:
        return sql.flush_to_zero(formula, least)


def as_aggregates(rows: Query, terms: Mapping[str, Term]) -> tuple[Query, dict[str, str]]:
    """Returns the rows with any further columns that the terms need, and each term's aggregate."""
    columns, aggregates = {}, {}
    for name, term in terms.items():
        values = term.formula
        # Some aggregates name their values several times, which must not repeat the work.
        if term.kind not in ("plain sum", "min", "max") and values not in rows.columns:
            values = f"{name}_values"
            columns[values] = term.formula
        aggregates[name] = _aggregate(term, values)
    return rows.with_columns(**columns).materialized() if columns else rows, aggregates


def _aggregate(term: Term, values: str) -> str:
    if term.kind in ("sum", "cluster squares"):
        return sql.total(values)
    if term.kind == "squares":
        return sql.total(square(values))
    if term.kind == "weighted sum":
        return sql.total(f"{W} * {sql.flush_to_zero(values, _SMALLEST_TO_WEIGH)}")
    if term.kind == "count":
        return sql.count_if(values)
    if term.kind in ("min", "max"):
        return f"{term.kind.upper()}({values})"
    return f"SUM({values})"
