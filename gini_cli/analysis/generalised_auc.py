"""The generalised AUC, by which the ECB judges how well an LGD or a CCF model ranks.

It is (D + 1) / 2, where D is Somers' D of the outcome's class given the estimate's. The classes and
the standard error are those of the ECB's "Instructions for reporting the validation results of
internal models" (2019). docs/reference/method.md has the formulas, with the same symbols.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag, switch
from gini_cli.score.protocol import Engine, Grouping, LoadSummary
from gini_cli.score.terms import (
    OBS,
    EdgeBins,
    QuantileBins,
    W,
    minimum,
    number,
    prediction,
    sum_of,
    weighted_sum,
)

#: A model with up to this many distinct estimates has a class for each.
_MOST_POOLS = 20
#: Where the classes of any other model start, after the first.
_FIXED_STARTS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
# 70% as a Float32, and 1 − 0.9, fall just short of an edge. Within this share they are on it.
_ON_EDGE = 1e-7
# A few CCFs are 200% or more. A column with over a quarter there has percentages or numbered pools.
_FAR_ABOVE_A_SHARE, _MOST_FAR_ABOVE = 2, 0.25


class GeneralisedAuc(NamedTuple):
    value: float
    se: float


def check_gauc(loaded: LoadSummary, options: ScoreOptions) -> None:
    """Raises GiniError, before any sort, if the rows cannot be counted by class."""
    name = switch("--gauc") if options.target_gauc is None else flag("--target-gauc")
    if loaded.options.weight is not None and not loaded.options.counts:
        raise GiniError(
            f"{name} counts each row once, as the ECB does, so it takes no weight.",
            f"Leave {flag('--weight')} out, or give {switch('--counts')} if "
            f"{quoted(loaded.options.weight)} is a number of identical rows.",
        )
    if options.target_gauc is not None and options.cluster is not None:
        raise GiniError(
            f"{name} is the ECB's test, which takes the rows for independent.",
            f"Judge it in a run without {flag('--cluster')}.",
        )
    for model in loaded.models:
        if model.reversed or model.graded:
            kind = "a reversed score" if model.reversed else "a grade"
            raise GiniError(
                f"{name} puts estimates and outcomes into the same classes, but "
                f"{quoted(model.name)} is {kind}.",
                "Name the column of the estimated LGD or CCF in its place.",
            )


def on_units(engine: Engine, distinct: Mapping[Model, int]) -> Iterator[Notice]:
    """Stops if the classes do not fit the values: most would fall into one, for a gAUC near 0.5.

    `distinct` has each model's number of distinct estimates.
    """
    terms = {
        model.column: weighted_sum(
            f"CASE WHEN {prediction(model)} >= {_FAR_ABOVE_A_SHARE} THEN 1 ELSE 0 END"
        )
        for model in (RESPONSE, *distinct)
    }
    [far_above] = engine.whole.sums(terms)
    most = _MOST_FAR_ABOVE * engine.whole.totals[0].weight
    for model, count in distinct.items():
        pair = {engine.loaded.options.obs: RESPONSE, model.name: model}
        no_shares = [name for name, each in pair.items() if far_above[each.column] > most]
        # Pools make their own classes, so for them any unit will do that the outcomes have too.
        if len(no_shares) == 1 or (no_shares and count > _MOST_POOLS):
            yield Notice(
                Code.UNITS,
                f"The generalised AUC of {quoted(model.name)} needs estimates and outcomes as "
                f"shares, but many values of {' and '.join(map(quoted, no_shares))} are "
                f"{_FAR_ABOVE_A_SHARE} or more. Write 45% as 0.45, and give a pool's estimate in "
                "place of its number.",
                Effect.STOP,
            )


def generalised_aucs(
    engine: Engine, grouping: Grouping, model: Model
) -> list[GeneralisedAuc | None]:
    """Returns each group's figure, or None where all its estimates are in one class."""
    edges = _edges(engine, model)
    terms = {}
    for index, (low, high) in enumerate(itertools.pairwise([-math.inf, *edges, math.inf])):
        is_in_class = f"{OBS} > {number(low)} AND {OBS} <= {number(high)}"
        terms[str(index)] = sum_of(f"CASE WHEN {is_in_class} THEN {W} ELSE 0 END")
    tables: list[list[list[float]]] = [[] for _ in grouping.totals]
    for sums in grouping.sums(terms, EdgeBins(model, edges)):
        scale = grouping.totals[sums.group].weight_scale
        tables[sums.group].append([sums[name] / scale for name in terms])
    return [_of_table(table) for table in tables]


def _edges(engine: Engine, model: Model) -> list[float]:
    """Returns the highest value of each class but the last, for estimates and outcomes alike.

    The classes belong to the model, so they come from the whole portfolio, also for a segment.
    """
    [concordance] = engine.whole.concordance(model)
    if concordance.distinct > _MOST_POOLS:
        return [start * (1 - _ON_EDGE) for start in _FIXED_STARTS]
    pools = engine.whole.sums({"estimate": minimum(prediction(model))}, QuantileBins(model, 0))
    estimates = [float(pool["estimate"]) for pool in pools]
    return [estimate * (1 + math.copysign(_ON_EDGE, estimate)) for estimate in estimates]


def _of_table(counts: list[list[float]]) -> GeneralisedAuc | None:
    """`counts` has a row for each class of the estimate, and a column for each of the outcome."""
    if len(counts) < 2:
        return None
    row_sums = [sum(row) for row in counts]  # r
    total = sum(row_sums)  # F
    untied = sum(size * (total - size) for size in row_sums)  # w

    cells = []  # a, d and F − r
    higher_less_lower = [sum(column) for column in zip(*counts, strict=True)]
    for row, size in zip(counts, row_sums, strict=True):
        # By the outcome's class: the count with a higher estimate, less that with a lower one.
        balance = [each - own for each, own in zip(higher_less_lower, row, strict=True)]
        for column, count in enumerate(row):
            cells.append((count, sum(balance[column + 1 :]) - sum(balance[:column]), total - size))
        higher_less_lower = [each - own for each, own in zip(balance, row, strict=True)]

    somers_d = math.fsum(count * net for count, net, _ in cells) / untied
    squares = math.fsum(count * (net - somers_d * others) ** 2 for count, net, others in cells)
    return GeneralisedAuc((somers_d + 1) / 2, math.sqrt(squares) / untied)
