"""The checked rows that the metrics work on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from gini_cli.options import DataOptions
from gini_cli.runtime.workspace import Workspace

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
    workspace: Workspace  # the frame may rest on its temporary files
    models: tuple[Model, ...]
    segments: tuple[dict[str, str | None], ...]
    options: DataOptions
    inputs: tuple[str, ...]
    rows: int
    rows_dropped: int
    warnings: tuple[str, ...]
    _estimates: dict[tuple[str, ...], int] = field(default_factory=dict)

    def distinct_estimate(self, *columns: str) -> int:
        """Estimated on every row, so that a sorted file cannot mislead. No result depends on it."""
        if columns == (SEGMENT,):
            return len(self.segments)
        if columns not in self._estimates:
            self._estimates[columns] = estimate_distinct(self.frame, columns)
        return self._estimates[columns]

    def may_have_ties(self, distinct: int) -> bool:
        """For a model with this many values. A rating table's line is a tie by itself."""
        return distinct < self.rows or self.options.is_rating_table

    @property
    def row_count(self) -> pl.Expr:
        """What each row of the frame adds to a count of the user's rows."""
        if self.options.is_rating_table:
            return pl.col(IS_LINE).cast(pl.Int64)
        return pl.col(WEIGHT).is_not_null().cast(pl.Int64)


def estimate_distinct(frame: pl.LazyFrame, columns: Sequence[str]) -> int:
    """Roughly how many combinations of values there are. It takes one pass and no memory."""
    values = pl.struct(columns).hash() if columns[1:] else pl.col(columns).to_physical()
    return int(frame.select(values.approx_n_unique()).collect().item())
