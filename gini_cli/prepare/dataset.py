"""The checked rows that every sum is taken over."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, Model
from gini_cli.prepare import periods
from gini_cli.runtime.spilling import sorting_bytes
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import QUOTIENT_DIGITS, LoadSummary
from gini_cli.score.terms import UNCAPPED_OBS, Ratio

SEGMENT = "segment"  # an index into LoadSummary.segments
PERIOD = "period number"  # an index into LoadSummary.periods
RATIO = "ratio"
IS_LINE = "is_line"  # in a rating table, true on one of the rows that a line stands for

#: A column with more distinct values is sorted. One with fewer may be grouped.
MOST_GROUPS = 1_000_000
#: A sample has at most about this many rows.
SAMPLE_ROWS = 70_000
_MOST_ROWS_IF_SMALL = 250_000
# If a larger share of the sample's values are distinct, all the rows' are taken to be.
_NEARLY_ALL_DISTINCT = 0.95
_BYTES_PER_VALUE = 8
_NO_OPTIMIZATIONS = pl.QueryOptFlags.none()


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """OBS is a finite rate and WEIGHT is finite and positive, both in Float64."""

    frame: pl.LazyFrame
    sample: pl.DataFrame  # evenly spaced rows of it, without the segments and before any --cap
    workspace: Workspace  # the frame may rest on its temporary files
    loaded: LoadSummary
    #: If some rows of the periods cannot be scored, those too. See `Engine.population`.
    population: pl.LazyFrame | None = None
    _estimates: dict[tuple[str, ...], int] = field(default_factory=dict)

    def with_frame(self, frame: pl.LazyFrame) -> "Dataset":
        return replace(self, frame=frame, _estimates={})

    def with_ratio(self, ratio: Ratio) -> "Dataset":
        """Returns the dataset with the column RATIO."""
        column = rounded_quotient(ratio).alias(RATIO)
        with_ratio = self.with_frame(self.frame.with_columns(column))
        # In the sample, the column mostly saves a pass to count its values.
        return replace(with_ratio, sample=self.sample.with_columns(column))

    def by_period(self) -> "Dataset":
        """Returns the dataset with the periods that have outcomes as its segments."""
        scored = self.loaded.scored_periods
        segments: list[dict[str, str | None]] = [{"": str(period)} for period in scored]
        segment = _renumbered(PERIOD, scored, len(self.loaded.periods)).alias(SEGMENT)
        dataset = self.with_frame(self.frame.with_columns(segment))
        return replace(dataset, loaded=replace(self.loaded, segments=tuple(segments)))

    def in_periods(self, chosen: Sequence[int]) -> "Dataset":
        """Returns the dataset of just these periods, and of the segments that they have."""
        frame, segments = self._with_own_segments(self.frame.filter(pl.col(PERIOD).is_in(chosen)))
        return self._of_other_rows(frame, periods.narrowed(self.loaded, chosen, segments))

    def scored_only(self) -> "Dataset":
        """Sets the marked rows aside that cannot be scored, which leaves them in the population."""
        frame, population = (
            self.frame.filter(pl.sql_expr(test)).drop(periods.HAS_OUTCOME, periods.IS_DROPPED)
            for test in (periods.IS_SCORED, periods.IS_IN_POPULATION)
        )
        frame, segments = self._with_own_segments(frame)
        scored = self._of_other_rows(frame, periods.scored_only(self.loaded, segments))
        return replace(scored, population=population)

    def as_population(self, model: Model | None = None) -> "Dataset":
        """Returns the dataset of the population, or of its rows that this model predicts."""
        frame = self.frame if self.population is None else self.population
        if model is not None:
            frame = frame.filter(pl.col(model.column).is_not_null())
        return self._of_other_rows(frame, periods.as_population(self.loaded, model))

    def _with_own_segments(self, frame: pl.LazyFrame) -> tuple[pl.LazyFrame, list[int]]:
        """Numbers anew the segments that some of the rows are in, and lists their old numbers."""
        if not self.loaded.segments:
            return frame, []
        segments = sorted(frame.select(pl.col(SEGMENT).unique()).collect().to_series())
        renumbered = _renumbered(SEGMENT, segments, len(self.loaded.segments))
        return frame.with_columns(renumbered), segments

    def _of_other_rows(self, frame: pl.LazyFrame, loaded: LoadSummary) -> "Dataset":
        columns = pl.selectors.by_name(self.sample.columns, require_all=False)
        uncapped = frame
        if loaded.options.cap is not None:  # the advice is about the response as it was given
            uncapped = frame.with_columns(pl.col(UNCAPPED_OBS).alias(OBS))
        sample = uncapped.select(columns).gather_every(1 + loaded.rows // SAMPLE_ROWS).collect()
        return Dataset(frame=frame, sample=sample, workspace=self.workspace, loaded=loaded)

    @property
    def is_small(self) -> bool:
        return self.loaded.rows <= _MOST_ROWS_IF_SMALL

    @property
    def is_clustered(self) -> bool:
        return CLUSTER in self.frame.collect_schema()

    def can_keep_sorted(self, columns: int) -> bool:
        """Tells whether this many columns of sorted rows may stay in memory between queries.

        The workspace may hold half the room, so they share the other half with the next sort.
        """
        size = columns * _BYTES_PER_VALUE * self.loaded.rows
        room = self.workspace.room
        return size <= room // 4 and size + sorting_bytes(self.loaded.rows) <= room // 2

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """Runs a query. For few rows, planning and streaming would take longer than the work."""
        if self.is_small:
            return query.collect(engine="in-memory", optimizations=_NO_OPTIMIZATIONS)
        return query.collect()

    def has_at_most(self, most: float, *columns: str) -> bool:
        """Tells whether these columns have at most about `most` combinations of values.

        The answer only chooses between two routes to the same result.
        """
        # The counts of the single columns, which other rankings share, usually decide it.
        counts = [self._rough_count(column, most) for column in columns]
        if max(counts) > most:
            return False
        return math.prod(counts) <= most or self.distinct_estimate(*columns) <= most

    def distinct_estimate(self, *columns: str) -> int:
        """Estimates the number of combinations from every row, so a sorted file cannot mislead."""
        if columns == (SEGMENT,):
            return len(self.loaded.segments)
        if columns not in self._estimates:
            self._estimates[columns] = estimate_distinct(self.frame, columns)
        return self._estimates[columns]

    def _rough_count(self, column: str, most: float) -> float:
        """Counts a column's distinct values just well enough to compare the count with `most`.

        The sample usually suffices, which saves a pass over the rows.
        """
        if column in self.sample.columns and self.sample.height:
            values = self.sample[column]
            distinct_in_sample = cast(int, values.to_physical().approx_n_unique())
            if distinct_in_sample > _NEARLY_ALL_DISTINCT * values.len():
                return self.loaded.rows
            # Each value that the sample has just once may stand for as many unseen values as
            # there are rows between two sampled ones.
            occurrences = values.unique_counts()
            seen_once = int((occurrences == 1).sum())
            rows_between = self.loaded.rows / values.len() - 1
            upper_bound = occurrences.len() + seen_once * rows_between
            if upper_bound <= most:
                return upper_bound
        return self.distinct_estimate(column)


def _renumbered(column: str, kept: Sequence[int], count: int) -> pl.Expr:
    """Numbers from 0 the groups that are kept, out of `count`."""
    if len(kept) == count:
        return pl.col(column)
    return pl.col(column).replace_strict(kept, range(len(kept)), default=0, return_dtype=pl.UInt32)


def as_float(model: Model) -> pl.Expr:
    """Returns a prediction for arithmetic. It is ranked in its own type."""
    return pl.col(model.column).cast(pl.Float64)


def quotient(ratio: Ratio) -> pl.Expr:
    """Returns the ratio before it is rounded."""
    return as_float(ratio.top) / as_float(ratio.bottom)


def rounded_quotient(ratio: Ratio) -> pl.Expr:
    """Returns the ratio as it is ranked."""
    return quotient(ratio).round_sig_figs(QUOTIENT_DIGITS)


def estimate_distinct(frame: pl.LazyFrame, columns: Sequence[str]) -> int:
    """Returns roughly how many combinations of values there are, in one pass and no memory."""
    values = pl.struct(columns).hash() if len(columns) > 1 else pl.col(columns).to_physical()
    return int(frame.select(values.approx_n_unique()).collect().item())
