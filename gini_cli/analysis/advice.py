"""Warnings about results that are computed correctly but may not be what the user meant."""

import itertools
import math
from collections.abc import Iterator, Sequence

import polars as pl

from gini_cli.analysis.measures import Group
from gini_cli.analysis.rounding import rounded
from gini_cli.engines.local.dataset import OBS, WEIGHT
from gini_cli.engines.local.inference import Spread
from gini_cli.engines.local.portfolio import Portfolio
from gini_cli.errors import counted, listed, quoted
from gini_cli.results import ModelScore

# Chosen from the simulation that docs/uncertainty.md reports.
FEWEST_CARRYING_ROWS = 20
_SHORT_TABLE = 100


def on_data(portfolio: Portfolio, distinct: Sequence[int] = ()) -> Iterator[str]:
    """Signs that totals are read as rates, or grouped rows as single ones."""
    dataset, totals = portfolio.dataset, portfolio.totals[0]
    options = dataset.options
    if options.weight is None:
        return
    obs, weight = pl.col(OBS), pl.col(WEIGHT)

    def always(test: pl.Expr) -> bool:
        # The first rows usually settle it, which spares a pass over the rest.
        frames = (dataset.frame.head(10_000), dataset.frame)
        return all(frame.select(test.all()).collect().item() for frame in frames)

    whole_weights = weight == weight.floor()
    response, weights = quoted(options.obs), quoted(options.weight)
    is_rate = not options.obs_total
    if is_rate and totals.highest > 1 and always(obs == obs.floor()) and not always(whole_weights):
        yield (
            f"{response} has only whole numbers while {weights} has fractions. If it holds "
            "totals, such as claim counts, and not rates per unit of weight, give --obs-total."
        )
    if options.counts and not always(whole_weights):
        yield (
            f"--counts takes {weights} as numbers of identical rows, but it has fractions. "
            "If it is an exposure, leave --counts out."
        )
    rows_each = 1 if options.counts else 2
    is_grouped = dataset.rows <= min(_SHORT_TABLE, rows_each * max(distinct, default=0))
    if is_grouped and not options.is_rating_table and always(whole_weights):
        if not options.counts and not always(weight == 1):
            yield (
                f"The data looks grouped: {counted(dataset.rows, 'row')} with whole-number "
                f"weights. If {weights} counts identical rows, give --counts; add --obs-total if "
                f"{response} is the number of bad ones among them."
            )
        elif options.counts and not always(obs.is_in([0.0, 1.0])):
            yield (
                "There is one row for each prediction, so nothing varies within a group and the "
                f"score is flattered. If {response} is the number of bad rows, give --obs-total."
            )


def on_scores(models: Sequence[ModelScore], whole: Group) -> Iterator[str]:
    # In a small sample, chance alone takes a useless model well below zero.
    clearly_negative = -min(0.5, max(0.05, 2 / math.sqrt(whole.totals.rows)))
    for model in models:
        name = quoted(model.name)
        if model.distinct == 1:
            yield f"{name} is constant, so it ranks nothing and scores 0. Check the column."
        elif model.gini is not None and model.gini < clearly_negative:
            remedy = (
                "If a high value means high risk, leave out its --reverse."
                if model.reversed
                else f"If a high value means low risk, give --reverse {name}."
            )
            yield f"{name} ranks risk the wrong way round (Gini {model.gini:.3f}). {remedy}"

    pairs = [
        f"{quoted(a.name)} and {quoted(b.name)}"
        for a, b in itertools.combinations(models, 2)
        if _ties_could_swap(a, b)
    ]
    if pairs:
        more = f" (and of {counted(len(pairs) - 3, 'more pair')})" if len(pairs) > 3 else ""
        yield (
            f"Ties could reverse the ranking of {', '.join(pairs[:3])}{more}: their ranges from "
            "worst to best case overlap. Decide on the Gini score, which is fair to ties."
        )


def _ties_could_swap(a: ModelScore, b: ModelScore) -> bool:
    if a.gini_worst is None or a.gini_best is None or b.gini_worst is None or b.gini_best is None:
        return False
    return a.gini_worst < b.gini_best and b.gini_worst < a.gini_best


def on_intervals(whole: Group, segments: Sequence[Group]) -> Iterator[str]:
    remedy = "Treat them as rough, or score more data."
    if weak := _weak_models(whole):
        yield (
            f"Fewer than {FEWEST_CARRYING_ROWS} rows carry the variance for {listed(weak)}, so "
            f"intervals may be too narrow and p-values too small. {remedy}"
        )
    if count := sum(group.is_defined and bool(_weak_models(group)) for group in segments):
        yield (
            f"In {count:,} of {counted(len(segments), 'segment')}, fewer than "
            f"{FEWEST_CARRYING_ROWS} rows carry the variance, so intervals there may be too "
            f"narrow. {remedy}"
        )


def _weak_models(group: Group) -> list[str]:
    def is_weak(spread: Spread | None) -> bool:
        if spread is None:
            return False
        return spread.carrying_rows < FEWEST_CARRYING_ROWS or rounded(spread.se) == 0

    return [
        model.name
        for model, measures in group.models.items()
        if measures.concordance.distinct > 1 and is_weak(measures.spread)
    ]
