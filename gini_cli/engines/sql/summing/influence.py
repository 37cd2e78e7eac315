"""Sums of the rows' influences on a score."""

from collections.abc import Mapping, Sequence

from gini_cli.columns.selection import CLUSTER, RESPONSE, WEIGHT, Model
from gini_cli.engines.protocol import InfluenceSums, Leverage, ModelGinis, PairedInfluenceSums
from gini_cli.engines.sql.buckets import bucketed
from gini_cli.engines.sql.query import Query
from gini_cli.engines.sql.summing.portfolio import Portfolio, W
from gini_cli.engines.sql.summing.ranking import Ranking
from gini_cli.engines.sql.text import ONE, ZERO, flushed

_LEAST_INFLUENCE, _LEAST_GAP = 1e-60, 1e-25  # their highest powers must not underflow


def influence_sums(
    rankings: Mapping[Model, Ranking],
    scored: ModelGinis,
    baseline: ModelGinis,
    perfect: Sequence[float],
) -> list[PairedInfluenceSums]:
    """One statement for a model and the baseline."""
    portfolio = rankings[RESPONSE].portfolio
    rows = bucketed(portfolio.rows, {each.key.column: each.cuts for each in rankings.values()})
    places = {model: index for index, model in enumerate(rankings)}
    # A large tie is split as its rows lie, and a ranking without one deals them out evenly first.
    for model in sorted(
        rankings, key=lambda each: (bool(rankings[each].cuts.heavy), each is RESPONSE)
    ):
        ranking = rankings[model]
        rows = ranking.with_row_concordance(rows, f"pull{places[model]}", f"net{places[model]}")

    lookup, best = portfolio.lookup, f"pull{places[RESPONSE]}"
    share = f"{W} * {lookup([1 / value if value else 0.0 for value in perfect])}"
    amounts = {"h": f"{share} * {best}"} | {
        name: f"{share} * (pull{places[each.model]} - {lookup(each.ginis)} * {best})"
        for name, each in (("own", scored), ("baseline", baseline))
    }
    weights = lookup([group.weight for group in portfolio.totals])
    gap = f"(net{places[scored.model]} - net{places[baseline.model]}) / {weights}"
    rows = rows.with_columns(gap=flushed(gap, _LEAST_GAP), **amounts).materialized()
    rows = rows.with_columns(m2=f"{W} * gap * gap", m4=f"{W} * gap * gap * gap * gap")

    units = _units(portfolio, rows, list(amounts))
    shares = {name: name for name in amounts} | {"difference": "own - baseline"}
    units = units.with_columns(
        stretch=f"CASE WHEN h < 1 THEN 1 / (1 - h) ELSE {ZERO} END",
        **{name: flushed(term, _LEAST_INFLUENCE) for name, term in shares.items()},
    ).materialized()
    names = ("own", "baseline", "difference")
    sums = {f"{name}_{k}": f"SUM({term} * copies)" for name in names for k, term in _powers(name)}
    found = portfolio.aggregate(
        units,
        n="SUM(copies)",
        h2="SUM(h * h * copies)",
        largest="MAX(h)",
        m2="SUM(m2)",
        m4="SUM(m4)",
        **sums,
    )
    return [
        PairedInfluenceSums(
            **{
                name: InfluenceSums(*(group[f"{name}_{k}"] for k in InfluenceSums._fields))
                for name in names
            },
            leverage=Leverage(group["n"], group["h2"], group["largest"]),
            disagreement=(group["m2"] / totals.weight, group["m4"] / totals.weight),
        )
        for group, totals in zip(found, portfolio.totals, strict=True)
    ]


def _units(portfolio: Portfolio, rows: Query, amounts: Sequence[str]) -> Query:
    """The independent draws: clusters, the identical rows that a line counts, or else the rows."""
    if CLUSTER in rows.columns:
        sums = {name: f"SUM({name})" for name in (*amounts, "m2", "m4")}
        return rows.grouped([*portfolio.groups, CLUSTER], copies=ONE, **sums)
    if not portfolio.dataset.loaded.options.counts:
        return rows.with_columns(copies=ONE)
    return rows.with_columns(copies=WEIGHT, **{name: f"{name} / {WEIGHT}" for name in amounts})


def _powers(u: str) -> list[tuple[str, str]]:
    v2 = f"({u} * {u} * stretch * stretch)"
    terms = (f"{u} * {u}", f"{u} * {u} * stretch", v2, f"{v2} * {v2}")
    return list(zip(InfluenceSums._fields, terms, strict=True))
