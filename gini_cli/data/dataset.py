"""The checked rows that the metrics work on."""

from dataclasses import dataclass

import polars as pl

from gini_cli.options import DataOptions

OBS = "obs"  # Float64 and finite: a rate, per unit of weight
WEIGHT = "weight"  # Float64, finite and positive
SEGMENT = "segment"  # an index into Dataset.segments
IS_LINE = "is_line"  # in a rating table, true on one of the rows that a line stands for


@dataclass(frozen=True)
class Model:
    """A prediction. Its column keeps its own numeric type, so that no tie is made or lost."""

    name: str
    column: str
    reversed: bool = False
    pred_total: bool = False
    graded: bool = False  # the column holds positions in --order


@dataclass(frozen=True, kw_only=True)
class Dataset:
    frame: pl.LazyFrame
    models: tuple[Model, ...]
    segments: tuple[dict[str, str | None], ...]
    options: DataOptions
    inputs: tuple[str, ...]
    rows: int
    rows_dropped: int
    warnings: tuple[str, ...]

    @property
    def row_count(self) -> pl.Expr:
        """What each row of the frame adds to a count of the user's rows."""
        if self.options.is_rating_table:
            return pl.col(IS_LINE).cast(pl.Int64)
        return pl.col(WEIGHT).is_not_null().cast(pl.Int64)
