"""Flawless numbers in memory as a Dataset, without the reading and checking that a file needs."""

import math

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Model
from gini_cli.options import DataOptions
from gini_cli.prepare.dataset import Dataset
from gini_cli.prepare.rows import FrameRows
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import LoadSummary

_SAMPLE_ROWS = 20_000


def load_plain(frame: pl.DataFrame, options: DataOptions, workspace: Workspace) -> Dataset | None:
    """Returns the Dataset for a response, one prediction and perhaps a weight, in that order.

    Returns None if they hold anything but finite numbers and positive weights. The caller then
    takes the full route, which knows what to do or to say.
    """
    if options.positive is not None:
        return None
    columns = []
    for column in frame.get_columns():
        if column.dtype == pl.Boolean:
            column = column.cast(pl.Int8)
        if not _holds_finite_numbers(column):
            return None
        columns.append(column)
    obs, prediction = columns[:2]
    has_weight = len(columns) > 2
    weight = columns[2] if has_weight else pl.Series([1.0]).new_from_index(0, frame.height)
    if not (weight > 0).all():
        return None
    model = Model(prediction.name, "pred0")
    rows = pl.DataFrame(
        {OBS: obs.cast(pl.Float64), WEIGHT: weight.cast(pl.Float64), model.column: prediction}
    )
    summary = LoadSummary(
        options=options,
        inputs=(),
        where={},
        models=(model,),
        segments=(),
        rows=rows.height,
        rows_dropped=0,
        notices=(),
    )
    step = 1 + rows.height // _SAMPLE_ROWS
    sample = rows if step == 1 else rows[pl.int_range(0, rows.height, step, eager=True)]
    return Dataset(rows=FrameRows(rows.lazy()), sample=sample, workspace=workspace, loaded=summary)


def _holds_finite_numbers(column: pl.Series) -> bool:
    if column.is_empty() or column.has_nulls():
        return False
    if column.dtype in (pl.Float64, pl.Float32):
        # One NaN or infinity is enough to make a sum not finite.
        return math.isfinite(column.sum())
    return column.dtype.is_integer()
