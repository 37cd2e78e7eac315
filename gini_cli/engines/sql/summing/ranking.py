"""A portfolio in the order of a prediction, and the running sums that every metric reads off it.

A window runs within one bucket, or over one row for each bucket, and never over all the rows.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from gini_cli.columns.selection import OBS, RESPONSE, Model
from gini_cli.engines.protocol import Concordance, Ties
from gini_cli.engines.sql import text
from gini_cli.engines.sql.buckets import bucket_of, bucketed, one_partition
from gini_cli.engines.sql.query import Query
from gini_cli.engines.sql.summing.portfolio import M, Portfolio, W, Y

TIES = "n"  # the number of ties in a row of sums
_EARLIER = "ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
_MOST_BROADCAST = 1_000_000


class Key(NamedTuple):
    """A column whose highest value comes first, or its lowest if `reversed`."""

    column: str
    reversed: bool = False

    def __str__(self) -> str:
        return f"{self.column} {'ASC' if self.reversed else 'DESC'}"


Level = Sequence[Key]


def above(column: str) -> str:
    """In Ranking.ordered(), the sum over the group's ties that rank higher."""
    return f"above_{column}"


class Ranking:
    """The ties of each group in falling order of a key. A second key orders a tie's rows."""

    def __init__(self, portfolio: Portfolio, key: Key, within: Key | None = None) -> None:
        self.portfolio, self.key = portfolio, key
        self._keys = [key, within] if within else [key]
        self.cuts = portfolio.dataset.cuts(key.column)
        self._split = {key.column: self.cuts}
        if within and self.cuts.heavy:
            self._split[within.column] = portfolio.dataset.cuts(within.column)
        self._blocks = [
            Key(bucket_of(each.column), each.reversed)
            for each in self._keys
            if each.column in self._split and self._split[each.column].values
        ]
        #: From the coarsest order to the finest.
        self._levels: list[Level] = [*([block] for block in self._blocks), self._keys]

    @cached_property
    def concordance(self) -> list[Concordance]:
        """Ordered blocks merge into one: ties into buckets, and then buckets into groups."""
        blocks = self._ties({}).with_columns(c=text.ZERO)
        for depth in reversed(range(len(self._levels))):
            outer = self._columns(self._levels[:depth])
            running = self._running(blocks, outer, self._levels[depth], [W, M])
            pairs = f"c + ({W} * {above(M)} - {M} * {above(W)})"
            sums = {name: f"SUM({name})" for name in (W, M, TIES)}
            blocks = running.grouped(outer, c=f"SUM({pairs})", **sums)
        found = self.portfolio.aggregate(blocks, c="SUM(c)", n=f"SUM({TIES})")
        return [Concordance(each["c"], int(each["n"])) for each in found]

    def largest_gap(self) -> list[float]:
        portfolio = self.portfolio
        weight = portfolio.lookup([each.weight for each in portfolio.totals])
        gap = f"{above(M)} * {weight} - {above(W)} * {portfolio.lookup(portfolio.masses)}"
        found = portfolio.aggregate(self.ordered([W, M]), gap=f"MAX(ABS({gap}))")
        return [each["gap"] for each in found]

    def ordered(self, running: Sequence[str], **sums: str) -> Query:
        """A row for each tie with W, M, TIES and these aggregates, and above() of the running."""
        return self._with_all_above(self._ties(sums), self._levels, running)

    def with_row_concordance(self, rows: Query, pull: str, net: str) -> Query:
        """Adds Σⱼ wⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ) and Σⱼ wⱼ·sign(pᵢ − pⱼ) for each row i."""
        portfolio, key = self.portfolio, self.key.column
        kept, bucket = rows.columns, bucket_of(key)
        place = self._columns(self._levels[:-1])
        within = list(place)
        if self._blocks:
            # Nothing is ranked within an odd bucket, so its rows may stay with their tasks.
            task = text.verbatim(rows.database.task)
            rows = self._bucketed(rows).with_columns(salt=f"({bucket} % 2) * {task}")
            within.append("salt")
            rows = rows.repartitioned(within, portfolio.tasks)
        shared = f"PARTITION BY {', '.join(within)}" if within else one_partition(key)
        # The weight through a row's tie, plus that below it, less all, is below less above.
        twice = {
            f"twice_{name}": f"2 * SUM({name}) OVER ({shared} ORDER BY {key}) - "
            f"SUM({name}) OVER ({shared}, {key})"
            for name in (W, M)
        }
        rows = rows.with_columns(**twice)
        totals = {W: [each.weight for each in portfolio.totals], M: portfolio.masses}
        nets = {name: f"twice_{name}" for name in totals}
        if self._blocks:
            sums = self._ties({}).grouped(place, **{n: f"SUM({n})" for n in (W, M, TIES)})
            rising = self._running(sums, portfolio.groups, [Key(bucket, True)], [W, M])
            offsets = rising.select(*place, above(W), above(M), own_w=W, own_m=M)
            rows = rows.joined(offsets, place, is_small=self._is_small(1))
            is_odd = f"{bucket} % 2 = 1"
            nets = {
                n: f"2 * {above(n)} + CASE WHEN {is_odd} THEN own_{n} ELSE twice_{n} END"
                for n in totals
            }
        sign = "-" if self.key.reversed else ""
        net_w, net_m = (f"{sign}({nets[n]} - {portfolio.lookup(totals[n])})" for n in (W, M))
        return rows.select(*kept, **{pull: f"{Y} * {net_w} - {net_m}", net: net_w}).materialized()

    def _bucketed(self, rows: Query) -> Query:
        rows = bucketed(rows, self._split)
        if not self._blocks[1:]:
            return rows
        first, second = (block.column for block in self._blocks)
        is_heavy = text.one_of(first, self.cuts.heavy)
        return rows.with_columns(**{second: f"CASE WHEN {is_heavy} THEN {second} ELSE 0 END"})

    def _ties(self, sums: Mapping[str, str]) -> Query:
        portfolio, rows = self.portfolio, self.portfolio.rows
        sums = {W: text.total(W), M: text.total(M), TIES: "1", **sums}
        keys, place = self._columns([self._keys]), self._columns(self._levels[:-1])
        if not self._blocks:
            return rows.grouped(keys, **sums)
        if self.cuts.is_repetitive or not rows.database.is_cluster:
            return self._bucketed(rows.grouped(keys, **sums)).repartitioned(place, portfolio.tasks)
        # Dealing the rows out first makes one shuffle serve both the ties and their window.
        dealt = self._bucketed(rows).repartitioned(place, portfolio.tasks)
        return dealt.grouped(self._columns(self._levels), **sums)

    def _with_all_above(self, blocks: Query, levels: Sequence[Level], sums: Sequence[str]) -> Query:
        outer = self._columns(levels[:-1])
        inner = self._running(blocks, outer, levels[-1], sums)
        if not levels[1:]:
            return inner
        coarser = blocks.grouped(outer, **{n: f"SUM({n})" for n in dict.fromkeys([*sums, TIES])})
        offsets = self._with_all_above(coarser, levels[:-1], sums)
        offsets = offsets.select(*outer, **{f"offset_{name}": above(name) for name in sums})
        both = inner.joined(offsets, outer, is_small=self._is_small(len(levels) - 1))
        added = {above(name): f"offset_{name} + {above(name)}" for name in sums}
        return both.select(*blocks.columns, **added)

    def _running(
        self, blocks: Query, outer: Sequence[str], order: Level, sums: Sequence[str]
    ) -> Query:
        shared = f"PARTITION BY {', '.join(outer)}" if outer else one_partition(order[0].column)
        window = f"OVER ({shared} ORDER BY {', '.join(map(str, order))} {_EARLIER})"
        return blocks.with_columns(**{above(n): f"COALESCE(SUM({n}) {window}, 0)" for n in sums})

    def _columns(self, levels: Sequence[Level]) -> list[str]:
        return [*self.portfolio.groups, *(key.column for level in levels for key in level)]

    def _is_small(self, depth: int) -> bool:
        """Whether a table with a row for each block can be sent to every task."""
        blocks = 2 * len(self.cuts.values) * (1 + len(self.cuts.heavy) * (depth - 1))
        return blocks * len(self.portfolio.totals) <= _MOST_BROADCAST


def ranking_by(portfolio: Portfolio, model: Model, ties: Ties = "level") -> Ranking:
    """The order of a model, or for RESPONSE that of the response."""
    if model is RESPONSE:
        return Ranking(portfolio, Key(OBS))
    within = None if ties == "level" else Key(OBS, reversed=ties == "worst")
    return Ranking(portfolio, Key(model.column, model.reversed), within)
