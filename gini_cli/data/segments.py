"""Numbering the segments that the --by columns define."""

from collections.abc import Mapping

import polars as pl

from gini_cli.data.dataset import SEGMENT
from gini_cli.data.labels import natural_order
from gini_cli.errors import GiniError, listed

MOST_SEGMENTS = 100_000


def number_segments(
    frame: pl.LazyFrame, by: Mapping[str, str]
) -> tuple[pl.LazyFrame, tuple[dict[str, str | None], ...]]:
    """The frame with SEGMENT in place of its keys, and each segment's keys in natural order."""
    aliases = list(by)
    # The estimate needs no memory, and spares listing the values of an identifier.
    estimate = frame.select(pl.struct(aliases).hash().approx_n_unique()).collect().item()
    keys = frame.select(aliases).unique().collect().rows() if estimate < 2 * MOST_SEGMENTS else None
    if keys is None or len(keys) > MOST_SEGMENTS:
        raise GiniError(
            f"--by {listed(by.values())} gives more than {MOST_SEGMENTS:,} segments, too many to "
            "read or to score reliably. Choose a coarser column, or band this one first."
        )
    keys.sort(key=lambda key: [natural_order(part) for part in key])
    numbers = pl.LazyFrame(keys, schema=dict.fromkeys(aliases, pl.String), orient="row")
    numbered = frame.join(numbers.with_row_index(SEGMENT), on=aliases, how="left", nulls_equal=True)
    return numbered.drop(aliases), tuple(dict(zip(by.values(), key, strict=True)) for key in keys)
