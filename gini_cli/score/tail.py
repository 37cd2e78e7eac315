"""The rows with the largest amounts."""

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.prepare.dataset import Dataset
from gini_cli.score.protocol import TAIL_ROWS, LargeRow, Tail


def tail(dataset: Dataset) -> Tail:
    obs, weight = pl.col(OBS), pl.col(WEIGHT)
    claims = dataset.frame.filter(obs > 0)
    if dataset.loaded.options.counts:
        claims = claims.select(amount=obs, obs=obs, copies=weight)
    else:
        claims = claims.select(amount=weight * obs, obs=obs, copies=pl.lit(1.0))
    count, largest = pl.collect_all(
        [claims.select(pl.col("copies").sum()), claims.top_k(TAIL_ROWS, by=["amount", "obs"])]
    )
    return Tail(count.item(), sorted(map(LargeRow._make, largest.rows()), reverse=True))
