"""Sums of the rows' influences on a score, from which its standard error is made, in any engine.

An engine's ranking gives each row i two numbers for the order by p:

    net(w)ᵢ = Σⱼ wⱼ·sign(pᵢ − pⱼ)              the weight below it, less that above it
    cᵢ      = Σⱼ wⱼ·(yᵢ − yⱼ)·sign(pᵢ − pⱼ)    its own concordance

The score is G = C/D, where C is the model's concordance and D that of the response. With dᵢ as the
row's own concordance in the order by y,

    uᵢ = wᵢ·(cᵢ − G·dᵢ)/D    is the row's influence
    hᵢ = wᵢ·dᵢ/D             is its leverage
    δᵢ = (net(w)ᵢ in the model's order − net(w)ᵢ in the baseline's)/Σw    is their disagreement

A unit is an independent draw: a row, a cluster (with the sums of its rows' u and h) or one of the
identical rows that a line counts. Leaving a unit out moves the score by −v, where v = u/(1 − h).
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from gini_cli.columns.selection import CLUSTER, OBS, WEIGHT
from gini_cli.score.protocol import (
    InfluenceSums,
    Leverage,
    ModelGinis,
    OrderedLorenzIndex,
    PairedInfluenceSums,
    require_balance,
)
from gini_cli.score.sums import AnyRows, Portfolio
from gini_cli.score.terms import SCALED_OBS, Ratio, Term, W, maximum, number, plain_sum, prediction

COPIES = "copies"  # under --counts, the number of identical rows that a row stands for
# In a database anything smaller counts as 0, so that its fourth power does not underflow.
_SMALLEST_INFLUENCE = 1e-60
_SMALLEST_DISAGREEMENT = 1e-25  # whose fourth power is also multiplied by a weight
_ZERO, _ONE, _NAN = number(0), number(1), number(math.nan)


def row_concordance(key: str) -> str:
    """Names the column of cᵢ in the order by this column."""
    return f"row_concordance_{key}"


def net_weight(key: str) -> str:
    """Names the column of net(w)ᵢ in the order by this column."""
    return f"net_weight_{key}"


def influence_sums(
    portfolio: Portfolio[AnyRows],
    rows: AnyRows,
    own: ModelGinis,
    baseline: ModelGinis,
    perfect: Sequence[float],
) -> list[PairedInfluenceSums]:
    """Answers `Grouping.influence_sums` with one pass over the rows.

    They have their concordance in the order of the response and of each model. For two different
    models, they also have each one's net(w).
    """
    is_paired = own.model != baseline.model
    scores = {"own": own, "baseline": baseline} if is_paired else {"baseline": baseline}
    rows = _with_influences(portfolio, rows, scores, perfect)

    # These are summed over the rows, whatever the units are. A sum skips a null, but keeps a NaN.
    of_rows = {f"{name}_balance": f"COALESCE({name}, {_NAN})" for name in scores}
    influences = {name: name for name in scores}
    if is_paired:
        of_rows["delta2"] = f"{W} * delta * delta"
        of_rows["delta4"] = f"{W} * delta * delta * delta * delta"
        influences["difference"] = "own - baseline"
    rows = portfolio.with_columns(rows, **of_rows)
    units = _units(portfolio, rows, ["leverage", *scores], of_rows)

    found = _sum_over_units(portfolio, units, influences, of_rows)
    return [
        _paired_sums(sums, weight, is_paired=is_paired)
        for sums, weight in zip(found, portfolio.weights, strict=True)
    ]


def _with_influences(
    portfolio: Portfolio[AnyRows],
    rows: AnyRows,
    scores: Mapping[str, ModelGinis],
    perfect: Sequence[float],
) -> AnyRows:
    """Adds h as leverage, u under each score's name, and for two scores δ as delta."""
    # D is 0 in a group without a score, whose sums are not used.
    constants: dict[str, Sequence[float]] = {"per_perfect": [1 / d if d else 0.0 for d in perfect]}
    share, lorenz = f"{W} * per_perfect", row_concordance(OBS)
    columns = {"leverage": f"{share} * {lorenz}"}
    for name, score in scores.items():
        constants[f"{name}_gini"] = score.ginis
        concordance = row_concordance(score.model.column)
        columns[name] = f"{share} * ({concordance} - {name}_gini * {lorenz})"
    if len(scores) == 2:
        constants["total_weight"] = portfolio.weights
        first, second = (net_weight(score.model.column) for score in scores.values())
        delta = f"({first} - {second}) / total_weight"
        columns["delta"] = portfolio.flushed(delta, _SMALLEST_DISAGREEMENT)
    if _has_copies(portfolio):
        constants["weight_scale"] = portfolio.weight_scales
        columns[COPIES] = f"{W} / weight_scale"
    return portfolio.with_columns(portfolio.with_constants(rows, **constants), **columns)


def _sum_over_units(
    portfolio: Portfolio[AnyRows],
    units: AnyRows,
    influences: Mapping[str, str],
    of_rows: Iterable[str],
) -> list[dict[str, float]]:
    """Returns each group's sums, with names such as own_u2 for an influence's."""
    units = portfolio.with_columns(
        units,
        jackknife_factor=f"CASE WHEN leverage < 1 THEN 1 / (1 - leverage) ELSE {_ZERO} END",
        leverage=portfolio.flushed("leverage", _SMALLEST_INFLUENCE),
        **{u: portfolio.flushed(formula, _SMALLEST_INFLUENCE) for u, formula in influences.items()},
    )
    units = portfolio.with_columns(
        units, **{f"{u}_v": f"{u} * jackknife_factor" for u in influences}
    )
    formulas = {"units": _ONE, "h2": "leverage * leverage"}
    for u in influences:
        v = f"{u}_v"
        formulas[f"{u}_u2"] = f"{u} * {u}"
        formulas[f"{u}_uv"] = f"{u} * {v}"
        formulas[f"{u}_v2"] = f"{v} * {v}"
        formulas[f"{u}_v4"] = f"({v} * {v}) * ({v} * {v})"
    found = portfolio.aggregate(
        units,
        largest_h=maximum("leverage"),
        **_over_units(portfolio, **formulas),
        **{name: plain_sum(name) for name in of_rows},
    )
    # A value is None if no row of the group has an influence.
    return [{name: math.nan if x is None else x for name, x in sums.items()} for sums in found]


def _paired_sums(
    sums: Mapping[str, float], weight: float, *, is_paired: bool
) -> PairedInfluenceSums:
    def of(influence: str) -> InfluenceSums:
        return InfluenceSums(*(sums[f"{influence}_{name}"] for name in InfluenceSums._fields))

    leverage = Leverage(sums["units"], sums["h2"], sums["largest_h"])
    imbalance = abs(sums["baseline_balance"])
    if not is_paired:
        nothing = InfluenceSums(0.0, 0.0, 0.0, 0.0)
        return PairedInfluenceSums(
            of("baseline"), of("baseline"), nothing, leverage, (0.0, 0.0), imbalance
        )
    return PairedInfluenceSums(
        own=of("own"),
        baseline=of("baseline"),
        difference=of("difference"),
        leverage=leverage,
        disagreement=(sums["delta2"] / weight, sums["delta4"] / weight),
        imbalance=imbalance + abs(sums["own_balance"]),
    )


def weighted_by_premium(ratio: Ratio) -> dict[str, str]:
    """Returns the columns with which an ordered Lorenz curve is an ordinary curve.

    The weight becomes the base's premium w·p, and the response the loss ratio y/p. The prediction
    is the challenger over the base.
    """
    base = prediction(ratio.bottom)
    return {COPIES: WEIGHT, WEIGHT: f"{WEIGHT} * {base}", OBS: f"{OBS} / {base}"}


def ordered_lorenz_index(
    portfolio: Portfolio[AnyRows], rows: AnyRows, concordance: float
) -> OrderedLorenzIndex:
    """Returns the index of a portfolio that is weighted by premium, and the sums for its error.

    The rows have SCALED_OBS, and their row_concordance and net_weight by falling ratio.
    `OrderedLorenzIndex` defines the terms n, l, b, u and v.
    """

    def flushed(formula: str) -> str:
        return portfolio.flushed(formula, _SMALLEST_INFLUENCE)

    [totals] = portfolio.totals
    index = concordance / totals.weight / totals.response
    rows = portfolio.with_constants(
        rows, total_loss=[totals.response], total_premium=[totals.weight]
    )
    premium = f"{W} / total_premium"
    amounts = {
        "n": f"{premium} * row_concordance / total_loss",
        "loss": f"{W} * {SCALED_OBS} / total_loss",
        "premium": premium,
    }
    net_share = flushed("net_weight / total_premium")
    balance = f"COALESCE({premium} * {net_share}, {_NAN})"  # Σ wᵢ·net(w)ᵢ = 0
    rows = portfolio.with_columns(rows, balance=balance, **amounts)
    units = _units(portfolio, rows, amounts, ["balance"])
    units = portfolio.with_columns(units, **{name: flushed(name) for name in amounts})

    factor = number(index if abs(index) > _SMALLEST_INFLUENCE else 0.0)
    largest_share = "GREATEST(loss, premium)"
    units = portfolio.with_columns(units, u=flushed(f"n - {factor} * (loss + premium)"))
    v = flushed(f"(u + {factor} * loss * premium) / ((1 - loss) * (1 - premium))")
    units = portfolio.with_columns(
        units, v=f"CASE WHEN {largest_share} < 1 THEN {v} ELSE {_ZERO} END"
    )
    [sums] = portfolio.aggregate(
        units,
        imbalance=plain_sum("balance"),
        largest_share=maximum(largest_share),
        **_over_units(portfolio, u2="u * u", v2="v * v", v4="v * v * v * v", units=_ONE),
    )
    require_balance(sums.pop("imbalance"), portfolio.loaded)
    return OrderedLorenzIndex(index, **sums)


def _has_copies(portfolio: Portfolio[AnyRows]) -> bool:
    """Tells whether each row stands for COPIES units."""
    return portfolio.loaded.options.counts and not portfolio.is_clustered


def _units(
    portfolio: Portfolio[AnyRows], rows: AnyRows, amounts: Iterable[str], of_rows: Iterable[str]
) -> AnyRows:
    """Returns the rows with the amounts of one unit. The columns `of_rows` keep their totals."""
    if portfolio.is_clustered:
        sums = {name: plain_sum(name) for name in (*amounts, *of_rows)}
        return portfolio.grouped(rows, [*portfolio.groups, CLUSTER], **sums)
    if _has_copies(portfolio):
        return portfolio.with_columns(rows, **{name: f"{name} / {COPIES}" for name in amounts})
    return rows


def _over_units(portfolio: Portfolio[AnyRows], /, **formulas: str) -> dict[str, Term]:
    """Returns each formula's sum over the units, for the rows that `_units` gives."""
    times_copies = f" * {COPIES}" if _has_copies(portfolio) else ""
    return {name: plain_sum(formula + times_copies) for name, formula in formulas.items()}
