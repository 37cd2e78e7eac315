"""Finding the cuts of bands of about equal weight, such as age:q5."""

from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import WEIGHT
from gini_cli.engines.common.bands import BAND_NUDGE, BandRange, cuts_between
from gini_cli.engines.local.dataset import MOST_GROUPS, estimate_distinct
from gini_cli.engines.protocol import unit_scale
from gini_cli.runtime.workspace import Workspace

_VALUE = "value"
_THROUGH = "weight through the tie"


def find_cuts(
    candidates: Sequence[pl.LazyFrame], alias: str, count: int, most_rows: int, workspace: Workspace
) -> tuple[str, ...]:
    """Returns the cuts for `count` bands in the first of these frames that has any value."""
    bands: list[BandRange] = []
    for frame in candidates:
        rows = frame.select(pl.col(alias).alias(_VALUE), WEIGHT).drop_nulls(_VALUE)
        bands = bands or _band_ranges(workspace.cache(rows, most_rows), count)
    return cuts_between(bands, is_float32=candidates[0].collect_schema()[alias] == pl.Float32)


def _band_ranges(rows: pl.LazyFrame, count: int) -> list[BandRange]:
    value, weight = pl.col(_VALUE), pl.col(WEIGHT)
    heaviest = rows.select(weight.max()).collect().item()
    if heaviest is None:
        return []
    rows = rows.with_columns(weight * unit_scale(heaviest))  # so that no sum overflows
    if estimate_distinct(rows, [_VALUE]) <= MOST_GROUPS:
        rows = rows.group_by(_VALUE).agg(weight.sum()).collect().lazy()
    total = rows.select(weight.sum()).collect().item()

    ordered = rows.sort(_VALUE).with_columns(weight.cum_sum().alias(_THROUGH))
    ties = ordered.filter(value.ne_missing(value.shift(-1)))  # the last row of each
    middle = (pl.col(_THROUGH).shift(1, fill_value=0.0) + pl.col(_THROUGH)) / 2
    band = (middle / total * count + BAND_NUDGE).floor().clip(0, count - 1).cast(pl.Int32)
    by_band = ties.with_columns(band=band).group_by("band")
    ranges = by_band.agg(lowest=value.min(), highest=value.max()).drop("band").collect()
    return [BandRange(*row) for row in ranges.rows()]
