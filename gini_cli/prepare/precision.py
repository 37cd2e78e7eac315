"""How far a number that was printed with few digits may lie from the true one."""

import polars as pl

from gini_cli.prepare import pipeline
from gini_cli.prepare.rows import FrameRows, expression


def printing_error(frame: pl.LazyFrame, column: str) -> pl.Expr:
    return expression(pipeline.printing_error(FrameRows(frame), column))
