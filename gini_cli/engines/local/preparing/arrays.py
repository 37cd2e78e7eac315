"""Flawless numbers in memory as a Dataset, without the reading and checking that a file needs."""

import math

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Model
from gini_cli.engines.local.dataset import Dataset
from gini_cli.engines.protocol import LoadSummary
from gini_cli.options import DataOptions
from gini_cli.runtime.workspace import Workspace

_SAMPLE_ROWS = 20_000


def load_plain(frame: pl.DataFrame, options: DataOptions, workspace: Workspace) -> Dataset | None:
    """From a response, one prediction and perhaps a weight. None if they need a closer look."""
    columns = [c.cast(pl.Int8) if c.dtype == pl.Boolean else c for c in frame.get_columns()]
    if options.positive is not None or not all(map(_is_plain, columns)):
        return None
    obs, prediction, *given = columns
    weight = given[0] if given else pl.Series([1.0]).new_from_index(0, frame.height)
    if not (weight > 0).all():
        return None
    model = Model(prediction.name, "pred0")
    held = pl.DataFrame(
        {OBS: obs.cast(pl.Float64), WEIGHT: weight.cast(pl.Float64), model.column: prediction}
    )
    loaded = LoadSummary(
        options=options,
        inputs=(),
        where={},
        models=(model,),
        segments=(),
        rows=held.height,
        rows_dropped=0,
        notices=(),
    )
    step = 1 + held.height // _SAMPLE_ROWS
    sample = held if step == 1 else held[pl.int_range(0, held.height, step, eager=True)]
    return Dataset(frame=held.lazy(), sample=sample, workspace=workspace, loaded=loaded)


def _is_plain(column: pl.Series) -> bool:
    if column.is_empty() or column.has_nulls():
        return False
    # One NaN or infinity is enough to make a sum not finite.
    is_float = column.dtype in (pl.Float64, pl.Float32)
    return math.isfinite(column.sum()) if is_float else column.dtype.is_integer()
