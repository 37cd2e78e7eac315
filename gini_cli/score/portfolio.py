"""The operations of `sums.Portfolio`, on a lazy frame.

Polars' `_seq` methods keep a small table on one thread, which is faster; a large one streams.
"""

import copy
import functools
from collections.abc import Sequence
from typing import Any, Self

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.prepare.dataset import IS_LINE, SEGMENT, Dataset, as_float
from gini_cli.score import gini
from gini_cli.score.sums import BIN, Portfolio
from gini_cli.score.terms import LINES, SCALED_OBS, EdgeBins, Term, W

# A training metric asks the same in every round, so a formula is parsed only once.
parsed = functools.lru_cache(1024)(pl.sql_expr)


class LocalPortfolio(Portfolio[pl.LazyFrame]):
    def __init__(self, dataset: Dataset, *, by_segment: bool = False) -> None:
        self.dataset = dataset
        super().__init__(dataset.frame, dataset.loaded, SEGMENT if by_segment else None)
        centres = self.lookup([group.centre for group in self.totals])
        #: The column Y, made from OBS.
        self.centred_obs = gini.centred(self.unsorted_columns[SCALED_OBS], centres)
        self.rows = self.scaled(dataset.frame, self.centred_obs)

    @functools.cached_property
    def unsorted_columns(self) -> dict[str, pl.Expr]:
        """Columns that take less time to make again, from OBS and any IS_LINE, than to sort."""
        is_line = pl.col(IS_LINE) if self.loaded.options.is_rating_table else pl.lit(1)
        scaled_obs = pl.col(OBS) * self.lookup(self.obs_scales)
        return {SCALED_OBS: scaled_obs, LINES: is_line.cast(pl.Int64)}

    def scaled(self, checked_rows: pl.LazyFrame, *more: pl.Expr) -> pl.LazyFrame:
        return checked_rows.with_columns_seq(self.scaled_weight, *more, **self.unsorted_columns)

    @property
    def scaled_weight(self) -> pl.Expr:
        return (pl.col(WEIGHT) * self.lookup(self.weight_scales)).alias(W)

    def with_rows(self, rows: pl.LazyFrame) -> Self:
        """Returns a copy with other rows, which must have the same totals."""
        portfolio = copy.copy(self)
        portfolio.rows = rows
        return portfolio

    @property
    def is_clustered(self) -> bool:
        return self.dataset.is_clustered

    def lookup(self, values: Sequence[float]) -> pl.Expr:
        """Returns, for each row, its group's entry of the list."""
        if len(set(values)) == 1:
            return pl.lit(float(values[0]))
        return pl.lit(pl.Series(values, dtype=pl.Float64)).gather(pl.col(SEGMENT))

    def with_edge_bins(self, rows: pl.LazyFrame, bins: EdgeBins) -> pl.LazyFrame:
        column, own_type = pl.col(bins.model.column), rows.collect_schema()[bins.model.column]
        edges_below = [pl.lit(0, pl.Int32)]
        for edge in bins.edges:
            if isinstance(edge, float):
                is_above = as_float(bins.model) > edge
            else:
                # As doubles, two large integers or long decimals could become equal.
                is_above = column > pl.lit(edge, own_type)
            edges_below.append(is_above.cast(pl.Int32))
        return rows.with_columns(pl.sum_horizontal(edges_below).alias(BIN))

    def with_columns(self, rows: pl.LazyFrame, /, **formulas: str) -> pl.LazyFrame:
        return rows.with_columns_seq(**{name: parsed(text) for name, text in formulas.items()})

    def with_constants(self, rows: pl.LazyFrame, /, **values: Sequence[float]) -> pl.LazyFrame:
        return rows.with_columns_seq(**{name: self.lookup(each) for name, each in values.items()})

    def grouped(self, rows: pl.LazyFrame, keys: Sequence[str], /, **terms: Term) -> pl.LazyFrame:
        values, results = _as_expressions(tuple(terms.items()))
        if values:
            rows = rows.with_columns_seq(values)
        return rows.group_by(keys).agg(results) if keys else rows.select_seq(results)

    def fetch(self, rows: pl.LazyFrame) -> list[dict[str, Any]]:
        return self.dataset.collect(rows).to_dicts()


@functools.lru_cache(64)
def _as_expressions(terms: tuple[tuple[str, Term], ...]) -> tuple[list[pl.Expr], list[pl.Expr]]:
    """Returns the columns of the rows' values, and the aggregates of those.

    The values come before the grouping, where they stream and a constant fills every row.
    """
    values, results = [], []
    for name, term in terms:
        column, row_values = term.formula, _row_values(term)
        if not row_values.meta.is_column():
            column = f"values of {name}"
            values.append(row_values.alias(column))
        function = {"min": pl.min, "max": pl.max}.get(term.kind, pl.sum)
        results.append(function(column).alias(name))
    return values, results


def _row_values(term: Term) -> pl.Expr:
    values = parsed(term.formula)
    if term.kind == "weighted sum":
        return pl.col(W) * values
    if term.kind in ("sum", "cluster squares"):
        return values.cast(pl.Float64)
    if term.kind == "squares":
        return values.cast(pl.Float64) ** 2
    if term.kind == "count":
        return values.cast(pl.Int64)
    return values
