"""The response's own concordance. Most rows have no claim, and need not be ranked one by one."""

import copy

import polars as pl

from gini_cli.columns.selection import OBS, RESPONSE
from gini_cli.engines.local.dataset import SEGMENT
from gini_cli.engines.local.summing.portfolio import Portfolio, W, Y
from gini_cli.engines.local.summing.ranking import ranking_by
from gini_cli.engines.protocol import Concordance, Totals


def concordance(portfolio: Portfolio) -> list[Concordance]:
    sample, groups = portfolio.dataset.sample[OBS], portfolio.totals
    at_lowest, at_highest = (
        int((sample == (end or 0)).sum()) for end in (sample.min(), sample.max())
    )
    is_two_valued = at_lowest + at_highest == sample.len()
    if not is_two_valued and (2 * at_lowest < sample.len() or portfolio.dataset.is_small):
        return ranking_by(portfolio, RESPONSE).concordance()

    obs, lowest = pl.col(OBS), portfolio.lookup([group.lowest for group in groups])
    terms = {"low": pl.col(W) * (obs == lowest)}
    if is_two_valued:  # as far as the sample shows
        highest = portfolio.lookup([group.highest for group in groups])
        terms |= {"high": pl.col(W) * (obs > lowest), "between": (obs > lowest) & (obs < highest)}
    ends = portfolio.sums(portfolio.rows, **terms)
    if is_two_valued and not any(end["between"] for end in ends):
        return [_of_two(g, end["low"], end["high"]) for g, end in zip(groups, ends, strict=True)]

    floors = {
        SEGMENT: pl.int_range(len(groups), dtype=pl.UInt32, eager=True),
        W: [end["low"] for end in ends],
        Y: [group.lowest * group.obs_scale - group.centre for group in groups],
    }
    columns = [*portfolio.group_columns, W, Y]
    merged = copy.copy(portfolio)
    rest = portfolio.rows.filter(obs > lowest).select(columns)
    merged.rows = pl.concat([rest, pl.LazyFrame(floors).select(columns)])
    return ranking_by(merged, RESPONSE).concordance()


def _of_two(group: Totals, low: float, high: float) -> Concordance:
    step = group.highest * group.obs_scale - group.lowest * group.obs_scale
    return Concordance(low * high * step, 2 if step else 1)
