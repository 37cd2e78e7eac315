"""The checked rows that every sum is taken over."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import polars as pl

from gini_cli.columns.selection import CLUSTER, WEIGHT, Model
from gini_cli.engines.protocol import QUOTIENT_DIGITS, LoadSummary, Ratio
from gini_cli.runtime.workspace import Workspace

SEGMENT = "segment"  # an index into LoadSummary.segments
PERIOD = "period number"  # an index into LoadSummary.periods
RATIO = "ratio"
IS_LINE = "is_line"  # in a rating table, true on one of the rows that a line stands for

#: A column with more distinct values is sorted. One with fewer may be grouped.
MOST_GROUPS = 1_000_000
_SMALL = 250_000
_NEARLY_ALL = 0.95
_AS_WRITTEN = pl.QueryOptFlags.none()


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """OBS is a finite rate and WEIGHT is finite and positive, both in Float64."""

    frame: pl.LazyFrame
    sample: pl.DataFrame  # evenly spaced rows of it, without the segments
    workspace: Workspace  # the frame may rest on its temporary files
    loaded: LoadSummary
    _estimates: dict[tuple[str, ...], int] = field(default_factory=dict)

    def with_frame(self, frame: pl.LazyFrame) -> "Dataset":
        return replace(self, frame=frame, _estimates={})

    def with_ratio(self, ratio: Ratio) -> "Dataset":
        quotient = (as_float(ratio.top) / as_float(ratio.bottom)).round_sig_figs(QUOTIENT_DIGITS)
        return self.with_frame(self.frame.with_columns(quotient.alias(RATIO)))

    def by_period(self) -> "Dataset":
        """With its periods as the segments."""
        segments = tuple[dict[str, str | None], ...]({"": key} for key in self.loaded.periods)
        dataset = self.with_frame(self.frame.with_columns(pl.col(PERIOD).alias(SEGMENT)))
        return replace(dataset, loaded=replace(self.loaded, segments=segments))

    @property
    def is_small(self) -> bool:
        return self.loaded.rows <= _SMALL

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """For few rows, planning and streaming would take longer than the work."""
        if self.is_small:
            return query.collect(engine="in-memory", optimizations=_AS_WRITTEN)
        return query.collect()

    def has_at_most(self, most: float, *columns: str) -> bool:
        """Whether these columns have about so few combinations. No result depends on it."""
        # The single columns, which other rankings share, usually settle it.
        each = [self._rough_count(column, most) for column in columns]
        if max(each) > most:
            return False
        return math.prod(each) <= most or self.distinct_estimate(*columns) <= most

    def _rough_count(self, column: str, most: float) -> float:
        """A value that the sample has once stands for at most its step's worth of others."""
        if column in self.sample.columns and self.sample.height:
            values = self.sample[column]
            if cast(int, values.to_physical().approx_n_unique()) > _NEARLY_ALL * values.len():
                return self.loaded.rows
            counts = values.unique_counts()
            bound = counts.len() + int((counts == 1).sum()) * (self.loaded.rows / values.len() - 1)
            if bound <= most:
                return bound
        return self.distinct_estimate(column)

    def distinct_estimate(self, *columns: str) -> int:
        """Estimated on every row, so that a sorted file cannot mislead. No result depends on it."""
        if columns == (SEGMENT,):
            return len(self.loaded.segments)
        if columns not in self._estimates:
            self._estimates[columns] = estimate_distinct(self.frame, columns)
        return self._estimates[columns]

    @property
    def is_clustered(self) -> bool:
        return CLUSTER in self.frame.collect_schema()

    @property
    def row_count(self) -> pl.Expr:
        """What each row of the frame adds to a count of the user's rows."""
        if self.loaded.options.is_rating_table:
            return pl.col(IS_LINE).cast(pl.Int64)
        return pl.col(WEIGHT).is_not_null().cast(pl.Int64)


def as_float(model: Model) -> pl.Expr:
    """A prediction for arithmetic. It is ranked in its own type."""
    return pl.col(model.column).cast(pl.Float64)


def estimate_distinct(frame: pl.LazyFrame, columns: Sequence[str]) -> int:
    """Roughly how many combinations of values there are. It takes one pass and no memory."""
    values = pl.struct(columns).hash() if columns[1:] else pl.col(columns).to_physical()
    return int(frame.select(values.approx_n_unique()).collect().item())
