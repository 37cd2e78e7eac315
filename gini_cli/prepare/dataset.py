"""The checked rows that every sum is taken over, and the parts of them that a question needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, Self, cast

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, WEIGHT, Model
from gini_cli.prepare.rows import FrameRows, R, estimate_distinct
from gini_cli.prepare.sql import one_of
from gini_cli.runtime.memory import sorting_bytes
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import QUOTIENT_DIGITS, LoadSummary, PeriodSummary
from gini_cli.score.terms import UNCAPPED_OBS, Ratio, prediction

SEGMENT = "in_segment"  # an index into LoadSummary.segments
PERIOD = "in_period"  # an index into LoadSummary.periods
RATIO = "ratio"
IS_LINE = "is_line"  # in a rating table, true on one of the rows that a line stands for
# Where some rows of the periods cannot be scored, they are kept with these two marks.
HAS_OUTCOME = "has_outcome"
IS_DROPPED = "is_dropped"  # by --missing drop, and so only from the scores
#: The tests for the rows that are scored, and for those that the PSI counts.
IS_SCORED = f"{HAS_OUTCOME} AND NOT {IS_DROPPED}"
IS_IN_POPULATION = f"{WEIGHT} IS NOT NULL"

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
class CheckedRows(Generic[R]):
    """What each engine's Dataset is. OBS is a finite rate, and WEIGHT is finite and positive."""

    rows: R
    loaded: LoadSummary
    #: If some rows of the periods cannot be scored, those too. See `Engine.population`.
    population: R | None = None

    def with_ratio(self, ratio: Ratio) -> Self:
        """Returns the dataset with the column RATIO."""
        quotient = f"{prediction(ratio.top)} / {prediction(ratio.bottom)}"
        return replace(self, rows=self.rows.with_rounded(QUOTIENT_DIGITS, **{RATIO: quotient}))

    def by_period(self) -> Self:
        """Returns the dataset with the periods that have outcomes as its segments."""
        scored = self.loaded.scored_periods
        rows = _renumbered(self.rows, PERIOD, scored, len(self.loaded.periods))
        segments: list[dict[str, str | None]] = [{"": str(period)} for period in scored]
        loaded = replace(self.loaded, segments=tuple(segments))
        return replace(self, rows=rows.with_columns(**{SEGMENT: PERIOD}), loaded=loaded)

    def in_periods(self, chosen: Sequence[int]) -> Self:
        """Returns the dataset of just these periods."""
        periods, rows_dropped = [], self.loaded.rows_dropped
        for index, period in enumerate(self.loaded.periods):
            if index in chosen:
                periods.append(period._replace(rows_without_outcome=0))
            else:
                periods.append(PeriodSummary(period.keys))
                rows_dropped -= period.rows_dropped
        unscored = {
            model.name: sum(period.rows_unscored.get(model.name, 0) for period in periods)
            for model in self.loaded.models
        }
        loaded = replace(
            self.loaded, periods=tuple(periods), rows_dropped=rows_dropped, rows_unscored=unscored
        )
        return self._of_other_rows(self.rows.filter(one_of(PERIOD, chosen)), loaded)

    def scored_only(self) -> Self:
        """Sets the marked rows aside that cannot be scored, which leaves them in the population."""
        scored, population = (
            self.rows.filter(test).without(HAS_OUTCOME, IS_DROPPED)
            for test in (IS_SCORED, IS_IN_POPULATION)
        )
        return replace(self._of_other_rows(scored, self.loaded), population=population)

    def as_population(self, model: Model | None = None) -> Self:
        """Returns the population, or its rows that this model predicts, as if all had outcomes."""
        rows = self.rows if self.population is None else self.population
        models = self.loaded.models
        if model is not None:
            rows, models = rows.filter(f"{model.column} IS NOT NULL"), (model,)
        periods = []
        for period in self.loaded.periods:
            count = period.population if model is None else period.rows_predicted[model.name]
            periods.append(period._replace(rows_with_outcome=count, rows_without_outcome=0))
        loaded = replace(self.loaded, periods=tuple(periods), models=models, segments=())
        return self._of_other_rows(rows, loaded)

    def _of_other_rows(self, rows: R, loaded: LoadSummary) -> Self:
        """Returns the dataset of the rows that these periods count, with just their segments."""
        loaded = replace(loaded, rows=sum(period.rows_with_outcome for period in loaded.periods))
        if loaded.segments:
            kept = [group[SEGMENT] for group in rows.by_number(SEGMENT)]
            rows = _renumbered(rows, SEGMENT, kept, len(loaded.segments))
            loaded = replace(loaded, segments=tuple(loaded.segments[index] for index in kept))
        return replace(self, rows=rows, loaded=loaded, population=None)


def _renumbered(rows: R, column: str, kept: Sequence[int], count: int) -> R:
    """Numbers from 0 the groups that are kept, out of `count`."""
    if len(kept) == count:
        return rows
    return rows.numbered([column], column, [(number,) for number in kept])


@dataclass(frozen=True, kw_only=True)
class Dataset(CheckedRows[FrameRows]):
    """The checked rows in Polars."""

    sample: pl.DataFrame  # evenly spaced rows, without the segments and before any --cap
    workspace: Workspace  # the frame may rest on its temporary files
    _estimates: dict[tuple[str, ...], int] = field(init=False, default_factory=dict)

    @property
    def frame(self) -> pl.LazyFrame:
        return self.rows.frame

    def with_frame(self, frame: pl.LazyFrame) -> Self:
        return replace(self, rows=FrameRows(frame))

    def with_ratio(self, ratio: Ratio) -> Self:
        # In the sample, the column mostly saves a pass to count its values.
        sample = self.sample.with_columns(rounded_quotient(ratio).alias(RATIO))
        return replace(super().with_ratio(ratio), sample=sample)

    def _of_other_rows(self, rows: FrameRows, loaded: LoadSummary) -> Self:
        dataset = super()._of_other_rows(rows, loaded)
        if loaded.options.cap is not None:  # the advice is about the response as it was given
            rows = rows.with_columns(**{OBS: UNCAPPED_OBS})
        sampled = rows.frame.select(pl.selectors.by_name(self.sample.columns, require_all=False))
        sample = sampled.gather_every(1 + dataset.loaded.rows // SAMPLE_ROWS).collect()
        return replace(dataset, sample=sample)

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
        """Runs a query. On few rows, planning and streaming would take a third of the time."""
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
        if math.prod(counts) <= most or math.prod(map(self.distinct_estimate, columns)) <= most:
            return True
        return self.distinct_estimate(*columns) <= most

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


def as_float(model: Model) -> pl.Expr:
    """Returns a prediction for arithmetic. It is ranked in its own type."""
    return pl.col(model.column).cast(pl.Float64)


def quotient(ratio: Ratio) -> pl.Expr:
    """Returns the ratio before it is rounded."""
    return as_float(ratio.top) / as_float(ratio.bottom)


def rounded_quotient(ratio: Ratio) -> pl.Expr:
    """Returns the ratio as it is ranked."""
    return quotient(ratio).round_sig_figs(QUOTIENT_DIGITS)
