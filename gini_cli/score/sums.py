"""The general question: the sums of named terms, by group or by bin."""

from collections.abc import Mapping

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS
from gini_cli.prepare.dataset import SEGMENT, as_float
from gini_cli.score.portfolio import Portfolio
from gini_cli.score.protocol import BOUNDARY_DECIMALS, BOUNDARY_NUDGE
from gini_cli.score.ranking import Aggregate, Ranking, above, opens_tie, through
from gini_cli.score.terms import LINES, SCALED_OBS, EdgeBins, FactorBins, Sums, Term, W

_BIN = "bin"
_TIES = "ties"


def by_fixed_bins(
    portfolio: Portfolio, terms: Mapping[str, Term], bins: EdgeBins | FactorBins | None
) -> list[Sums]:
    """Answers `Grouping.sums` for groups and bins that need no sort."""
    return _answers(_sum_by_fixed_bins(portfolio, terms, bins), terms)


def by_quantile(ranking: Ranking, terms: Mapping[str, Term], count: int) -> list[Sums]:
    """Answers `Grouping.sums` for QuantileBins, given the ranking with the highest risk first."""
    return _answers(_sum_by_quantile(ranking, terms, count), terms)


def _answers(found: pl.DataFrame, terms: Mapping[str, Term]) -> list[Sums]:
    answers = []
    for row in found.iter_rows(named=True):
        values = {name: row[_result_column(name)] for name in terms}
        answers.append(Sums(row.get(SEGMENT, 0), row.get(_BIN, 0), values, row.get(_TIES, 0)))
    return sorted(answers, key=lambda answer: (answer.group, answer.bin))


def _sum_by_fixed_bins(
    portfolio: Portfolio, terms: Mapping[str, Term], bins: EdgeBins | FactorBins | None
) -> pl.DataFrame:
    rows, aggregates = _with_terms(portfolio, portfolio.rows, terms)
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
        return (values > 0).sum()
    if term.kind == "cluster squares":
        return (values * values).sum()
    if term.kind == "min":
        return values.min()
    if term.kind == "max":
        return values.max()
    return values.sum()


def _sum_by_quantile(ranking: Ranking, terms: Mapping[str, Term], count: int) -> pl.DataFrame:
    portfolio = ranking.portfolio
    if ranking.has_few_values:
        rows, aggregates = _with_terms(portfolio, portfolio.rows, terms)
        ordered = ranking.ordered_ties(rows, aggregates)
        results = [each.of(name) for name, each in aggregates.items()]
    else:
        # A sort pays for every column, and the terms mostly outnumber the columns that they name.
        rows = ranking.ordered_rows(carry=_columns_of(portfolio, terms))
        ordered, aggregates = _with_terms(portfolio, rows, terms)
        results = [each.of(each.column).alias(name) for name, each in aggregates.items()]

    bin_number = _quantile_bin(portfolio, count).cast(pl.Int32)
    binned = ordered.with_columns(bin_number.alias(_BIN), opens_tie.alias(_TIES))
    by_bin = binned.group_by(*portfolio.group_columns, _BIN)
    found = by_bin.agg(pl.col(_TIES).sum(), *results).collect()
    if count:
        return found
    # The ties were numbered through all the groups, and each group's must start at 0.
    first_bin = pl.col(_BIN).min()
    if portfolio.by_segment:
        first_bin = first_bin.over(SEGMENT)
    return found.with_columns(pl.col(_BIN) - first_bin)


def _quantile_bin(portfolio: Portfolio, count: int) -> pl.Expr:
    """Returns the bin in which the middle of a row's tie lies, or for 0 bins minus its rank."""
    if not count:
        return -opens_tie.cum_sum().cast(pl.Int64)
    twice_the_weight = portfolio.lookup([2 * group.weight for group in portfolio.totals])
    return bin_of(1 - (above(W) + through(W)) / twice_the_weight, count)


def bin_of(share: pl.Expr, count: int) -> pl.Expr:
    """Returns the bin of a point that has this share of the weight below it."""
    return (share.round(BOUNDARY_DECIMALS) * count + BOUNDARY_NUDGE).floor().clip(0, count - 1)


def _columns_of(portfolio: Portfolio, terms: Mapping[str, Term]) -> list[str]:
    """Returns the columns of the portfolio's rows from which `_with_terms` makes these terms."""
    named = {OBS, *portfolio.row_count.meta.root_names()}
    for term in terms.values():
        named.update(pl.sql_expr(term.formula).meta.root_names())
    return [column for column in portfolio.rows.collect_schema() if column in named]


def _with_terms(
    portfolio: Portfolio, rows: pl.LazyFrame, terms: Mapping[str, Term]
) -> tuple[pl.LazyFrame, dict[str, Aggregate]]:
    """Returns the rows with the terms' values, and how each result comes from those.

    A term that is just a column of the rows gets no copy.
    """
    rows = rows.with_columns_seq(
        portfolio.scaled_obs.alias(SCALED_OBS), portfolio.row_count.alias(LINES)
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
