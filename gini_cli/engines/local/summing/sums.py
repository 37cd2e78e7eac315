"""The general question: the sums of named terms, by group or by bin."""

from collections.abc import Mapping

import polars as pl

from gini_cli.columns.selection import CLUSTER, Model
from gini_cli.engines.local.dataset import RATIO, SEGMENT, as_float
from gini_cli.engines.local.summing.portfolio import Portfolio
from gini_cli.engines.local.summing.ranking import Aggregate, Ranking, above, opens_tie, through
from gini_cli.engines.local.summing.sort_keys import SortColumn
from gini_cli.engines.protocol import BOUNDARY_DECIMALS, BOUNDARY_NUDGE
from gini_cli.engines.terms import (
    LINES,
    SCALED_OBS,
    Bins,
    EdgeBins,
    FactorBins,
    QuantileBins,
    Sums,
    Term,
    W,
)

_BIN = "bin"
_TIES = "ties"


def sums(portfolio: Portfolio, terms: Mapping[str, Term], bins: Bins | None) -> list[Sums]:
    """Answers `Grouping.sums`."""
    if isinstance(bins, QuantileBins):
        found = _by_quantile(portfolio, terms, bins)
    else:
        found = _by_fixed_bins(portfolio, terms, bins)

    answers = []
    for row in found.iter_rows(named=True):
        values = {name: row[_result_column(name)] for name in terms}
        answers.append(Sums(row.get(SEGMENT, 0), row.get(_BIN, 0), values, row.get(_TIES, 0)))
    return sorted(answers, key=lambda answer: (answer.group, answer.bin))


def _by_fixed_bins(
    portfolio: Portfolio, terms: Mapping[str, Term], bins: EdgeBins | FactorBins | None
) -> pl.DataFrame:
    """Sums over groups and bins that need no sort."""
    rows, aggregates = _with_terms(portfolio, terms)
    keys = portfolio.group_columns
    if bins is not None:
        rows = rows.with_columns(_fixed_bin(bins, rows.collect_schema()).alias(_BIN))
        keys = [*keys, _BIN]
    results = [each.of(each.column).alias(name) for name, each in aggregates.items()]
    if any(term.needs_clusters for term in terms.values()):
        rows = rows.group_by(*keys, CLUSTER).agg(results)
        results = [_over_clusters(_result_column(name), term) for name, term in terms.items()]
    if keys:
        return portfolio.dataset.collect(rows.group_by(keys).agg(results))
    return portfolio.dataset.collect(rows.select_seq(results))


def _fixed_bin(bins: EdgeBins | FactorBins, schema: pl.Schema) -> pl.Expr:
    if isinstance(bins, FactorBins):
        return pl.sql_expr(bins.formula)
    # Unlike a literal 0, this has a value for each row, even if there is no edge.
    edges_below = [pl.col(W).is_null().cast(pl.Int32)]
    for edge in bins.edges:
        if isinstance(edge, float):
            is_above = as_float(bins.model) > edge
        else:
            # As doubles, two large integers or long decimals could become equal.
            is_above = pl.col(bins.model.column) > pl.lit(edge, schema[bins.model.column])
        edges_below.append(is_above.cast(pl.Int32))
    return pl.sum_horizontal(edges_below)


def _over_clusters(column: str, term: Term) -> pl.Expr:
    """Returns a term's value, given a row for each cluster with the cluster's own."""
    values = pl.col(column)
    if term.kind == "clusters":
        return pl.len().alias(column)
    if term.kind == "cluster squares":
        return (values * values).sum()
    if term.kind == "min":
        return values.min()
    if term.kind == "max":
        return values.max()
    return values.sum()


def _by_quantile(
    portfolio: Portfolio, terms: Mapping[str, Term], bins: QuantileBins
) -> pl.DataFrame:
    if isinstance(bins.order, Model):
        lowest_risk_first = SortColumn(bins.order.column, reversed=not bins.order.reversed)
    else:
        with_ratio = portfolio.dataset.with_ratio(bins.order)
        portfolio = Portfolio(with_ratio, by_segment=portfolio.by_segment)
        lowest_risk_first = SortColumn(RATIO, reversed=True)
    rows, aggregates = _with_terms(portfolio, terms)
    ordered = Ranking(portfolio, lowest_risk_first).ordered_with(rows, aggregates)

    bin_number = _quantile_bin(portfolio, bins.count).cast(pl.Int32)
    binned = ordered.with_columns(bin_number.alias(_BIN), opens_tie.alias(_TIES))
    results = [each.of(name) for name, each in aggregates.items()]
    by_bin = binned.group_by(*portfolio.group_columns, _BIN)
    found = by_bin.agg(pl.col(_TIES).sum(), *results).collect()
    if bins.count:
        return found
    # The ties were numbered through all the groups, and each group's must start at 0.
    first_bin = pl.col(_BIN).min()
    if portfolio.by_segment:
        first_bin = first_bin.over(SEGMENT)
    return found.with_columns(pl.col(_BIN) - first_bin)


def _quantile_bin(portfolio: Portfolio, count: int) -> pl.Expr:
    """Returns the bin in which the middle of a row's tie lies, or for 0 bins the tie's number."""
    if not count:
        return opens_tie.cum_sum()
    twice_the_weight = portfolio.lookup([2 * group.weight for group in portfolio.totals])
    middle = (above(W) + through(W)) / twice_the_weight
    return (middle.round(BOUNDARY_DECIMALS) * count + BOUNDARY_NUDGE).floor().clip(0, count - 1)


def _with_terms(
    portfolio: Portfolio, terms: Mapping[str, Term]
) -> tuple[pl.LazyFrame, dict[str, Aggregate]]:
    """Returns the rows with the terms' values, and how each result comes from those.

    A sort pays for every column, so a term that is just a column of the rows gets no copy.
    """
    rows = portfolio.rows.with_columns_seq(
        portfolio.scaled_obs.alias(SCALED_OBS), portfolio.dataset.row_count.alias(LINES)
    )
    schema = rows.collect_schema()
    new_columns, aggregates = {}, {}
    for name, term in terms.items():
        if _is_plain_column(term, schema):
            column = term.formula
        else:
            column = f"values of {name}"
            new_columns[column] = _row_values(term)
        function = term.kind if term.kind in ("min", "max") else "sum"
        aggregates[_result_column(name)] = Aggregate(function, column)
    return rows.with_columns_seq(**new_columns), aggregates


def _is_plain_column(term: Term, schema: pl.Schema) -> bool:
    if term.kind in ("min", "max"):
        return term.formula in schema
    return term.kind == "sum" and schema.get(term.formula) == pl.Float64


def _row_values(term: Term) -> pl.Expr:
    values = pl.sql_expr(term.formula)
    if term.kind == "weighted sum":
        return pl.col(W) * values
    if term.kind in ("sum", "cluster squares"):
        return values.cast(pl.Float64)
    if term.kind == "squares":
        return values.cast(pl.Float64) ** 2
    if term.kind == "count":
        return values.cast(pl.Int64)
    return values


def _result_column(name: str) -> str:
    """Keeps a term's name apart from those of the rows' columns."""
    return f"result of {name}"
