"""The general question: the sums of named terms, by group or by bin."""

from collections.abc import Mapping, Sequence
from typing import Any

from gini_cli.columns.selection import CLUSTER, Model
from gini_cli.database import text
from gini_cli.database.dataset import RATIO
from gini_cli.database.portfolio import Portfolio
from gini_cli.database.query import Query
from gini_cli.database.ranking import TIES, OrderBy, Ranking, above
from gini_cli.score.protocol import BOUNDARY_DECIMALS, BOUNDARY_NUDGE
from gini_cli.score.terms import (
    Bins,
    EdgeBins,
    FactorBins,
    QuantileBins,
    Sums,
    Term,
    W,
    square,
    sum_of,
)

_BIN = "bin_number"
# Anything larger can be multiplied by the smallest scaled weight without an underflow.
_SMALLEST_TO_WEIGH = 1e-200


def sums(portfolio: Portfolio, terms: Mapping[str, Term], bins: Bins | None) -> list[Sums]:
    """Answers `Grouping.sums` with one statement."""
    # A term's own name could be a keyword or a column of the rows.
    aliases = {name: f"term{index}" for index, name in enumerate(terms)}
    by_alias = {aliases[name]: term for name, term in terms.items()}
    if isinstance(bins, QuantileBins):
        query = _by_quantile(portfolio, by_alias, bins)
    else:
        query = _by_fixed_bins(portfolio, by_alias, bins)

    answers = []
    for row in query.fetch():
        values = {name: _as_python(term, row[aliases[name]]) for name, term in terms.items()}
        group = portfolio.group_of(row)
        answers.append(Sums(group, int(row.get(_BIN, 0)), values, int(row.get(TIES, 0))))
    return sorted(answers, key=lambda answer: (answer.group, answer.bin))


def _by_fixed_bins(
    portfolio: Portfolio, terms: Mapping[str, Term], bins: EdgeBins | FactorBins | None
) -> Query:
    """Sums over groups and bins that need no sort."""
    rows = _with_terms(portfolio, terms)
    keys = portfolio.groups
    if bins is not None:
        if isinstance(bins, FactorBins):
            bin_number = bins.formula
        else:
            bin_number = _edges_below(bins.model, bins.edges)
        rows = rows.with_columns(**{_BIN: bin_number})
        keys = [*keys, _BIN]
    if not any(term.needs_clusters for term in terms.values()):
        return rows.grouped(keys, **_aggregates(terms))
    clusters = rows.grouped([*keys, CLUSTER], **_aggregates(terms))
    return clusters.grouped(keys, **{alias: _over_clusters(alias, t) for alias, t in terms.items()})


def _over_clusters(column: str, term: Term) -> str:
    """Returns a term's value, given a row for each cluster with the cluster's own."""
    if term.kind == "clusters":
        return text.count_if(f"{column} > 0")
    if term.kind == "cluster squares":
        return f"SUM({square(column)})"
    if term.kind in ("min", "max"):
        return f"{term.kind.upper()}({column})"
    return f"SUM({column})"


def _edges_below(model: Model, edges: Sequence[Any]) -> str:
    passed = [f"CAST({model.column} > {text.exact(edge)} AS INT)" for edge in edges]
    return f"COALESCE({' + '.join(['0', *passed])}, 0)"


def _by_quantile(portfolio: Portfolio, terms: Mapping[str, Term], bins: QuantileBins) -> Query:
    """Aggregates the rows into ties, and then the ties into bins."""
    if isinstance(bins.order, Model):
        lowest_risk_first = OrderBy(bins.order.column, reversed=not bins.order.reversed)
    else:
        portfolio = Portfolio(portfolio.dataset.with_ratio(bins.order), *portfolio.groups)
        lowest_risk_first = OrderBy(RATIO, reversed=True)

    terms_by_tie = {}
    by_bin = {TIES: f"SUM({TIES})"}
    for alias, term in terms.items():
        if term == sum_of(W):
            # A tie has its weight anyway, and each aggregate is costly over millions of ties.
            by_bin[alias] = f"SUM({W})"
        else:
            terms_by_tie[alias] = term
            function = term.kind.upper() if term.kind in ("min", "max") else "SUM"
            by_bin[alias] = f"{function}({alias})"
    rows = _with_terms(portfolio, terms_by_tie)
    ties = Ranking(portfolio, lowest_risk_first).ordered([W, TIES], _aggregates(terms_by_tie), rows)
    binned = ties.with_columns(**{_BIN: _quantile_bin(portfolio, bins.count)})
    return binned.grouped([*portfolio.groups, _BIN], **by_bin)


def _quantile_bin(portfolio: Portfolio, count: int) -> str:
    """Returns the bin in which the middle of a tie lies, or for 0 bins the tie's number."""
    if not count:
        return above(TIES)
    weight = portfolio.lookup([group.weight for group in portfolio.totals])
    middle = f"({above(W)} + {W} / 2) / {weight}"
    steps = text.double(10**BOUNDARY_DECIMALS)
    rounded = f"{text.nearest_whole(f'{middle} * {steps}')} / {steps}"
    return f"LEAST(FLOOR({rounded} * {count} + {text.double(BOUNDARY_NUDGE)}), {count - 1})"


def _with_terms(portfolio: Portfolio, terms: Mapping[str, Term]) -> Query:
    """Computes each formula once for a row, since a total names its term several times."""
    formulas = {_values_column(alias): term.formula for alias, term in terms.items()}
    return portfolio.rows.with_columns(**formulas).materialized()


def _aggregates(terms: Mapping[str, Term]) -> dict[str, str]:
    return {alias: _aggregate(term, _values_column(alias)) for alias, term in terms.items()}


def _aggregate(term: Term, column: str) -> str:
    if term.kind in ("sum", "cluster squares"):
        return text.total(column)
    if term.kind == "squares":
        return text.total(square(column))
    if term.kind == "clusters":
        return f"SUM({column})"
    if term.kind == "weighted sum":
        return text.total(f"{W} * {text.flush_to_zero(column, _SMALLEST_TO_WEIGH)}")
    if term.kind == "count":
        return text.count_if(column)
    return f"{term.kind.upper()}({column})"


def _values_column(alias: str) -> str:
    return f"{alias}_values"


def _as_python(term: Term, value: Any) -> Any:
    """PostgreSQL gives a sum of counts as a decimal."""
    return int(value) if term.kind == "count" else value
