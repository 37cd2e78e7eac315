"""The checked rows that every sum is taken over, as a query."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from gini_cli.columns.selection import OBS, Model
from gini_cli.database import text
from gini_cli.database.buckets import Cuts, sample_cuts
from gini_cli.database.connection import rows_changed
from gini_cli.database.query import Query
from gini_cli.prepare import periods
from gini_cli.score.protocol import QUOTIENT_DIGITS, LoadSummary
from gini_cli.score.terms import UNCAPPED_OBS, Ratio, prediction

SEGMENT = "in_segment"  # an index into LoadSummary.segments
PERIOD = "in_period"  # an index into LoadSummary.periods
RATIO = "ratio"


@dataclass(frozen=True)
class Dataset:
    """OBS is a finite rate and WEIGHT is finite and positive, both as doubles.

    The rows also have the predictions, and the column that terms.py calls LINES.
    """

    rows: Query
    loaded: LoadSummary
    exact_types: Mapping[str, str]  # the database's type for each prediction that is no double
    #: If some rows of the periods cannot be scored, those too. See `Engine.population`.
    population: Query | None = None
    _cuts: dict[str, Cuts] = field(default_factory=dict)

    def cuts(self, column: str) -> Cuts:
        """Returns the cuts between a column's buckets. They are sampled only once."""
        if column not in self._cuts:
            type_name = self.exact_types.get(column)
            self._cuts[column] = sample_cuts(self.rows, column, type_name, self.loaded.rows)
        return self._cuts[column]

    def with_rows(self, rows: Query) -> "Dataset":
        return replace(self, rows=rows, _cuts={})

    def before_cap(self) -> "Dataset":
        """Returns the dataset with the response as the user gave it."""
        if self.loaded.options.cap is None:
            return self
        return self.with_rows(self.rows.with_columns(**{OBS: UNCAPPED_OBS}))

    def with_ratio(self, ratio: Ratio) -> "Dataset":
        """Returns the dataset with the column RATIO."""
        quotient = f"{prediction(ratio.top)} / {prediction(ratio.bottom)}"
        rows = self.rows.with_columns(**{RATIO: quotient}).materialized()
        rounded = rows.with_columns(**{RATIO: text.significant(RATIO, QUOTIENT_DIGITS)})
        return self.with_rows(rounded.materialized())

    def by_period(self) -> "Dataset":
        """Returns the dataset in which PERIOD numbers just the periods that have outcomes."""
        scored = self.loaded.scored_periods
        if len(scored) == len(self.loaded.periods):
            return self
        return self.with_rows(_renumbered(self.rows, PERIOD, scored))

    def in_periods(self, chosen: Sequence[int]) -> "Dataset":
        """Returns the dataset of just these periods, and of the segments that they have."""
        rows, segments = self._with_own_segments(self.rows.filter(text.one_of(PERIOD, chosen)))
        return Dataset(rows, periods.narrowed(self.loaded, chosen, segments), self.exact_types)

    def scored_only(self) -> "Dataset":
        """Sets the marked rows aside that cannot be scored, which leaves them in the population."""
        rows, population = (
            self.rows.filter(test).without(periods.HAS_OUTCOME, periods.IS_DROPPED)
            for test in (periods.IS_SCORED, periods.IS_IN_POPULATION)
        )
        rows, segments = self._with_own_segments(rows)
        loaded = periods.scored_only(self.loaded, segments)
        return Dataset(rows, loaded, self.exact_types, population)

    def as_population(self, model: Model | None = None) -> "Dataset":
        """Returns the dataset of the population, or of its rows that this model predicts."""
        rows = self.rows if self.population is None else self.population
        if model is not None:
            rows = rows.filter(f"{model.column} IS NOT NULL")
        return Dataset(rows, periods.as_population(self.loaded, model), self.exact_types)

    def _with_own_segments(self, rows: Query) -> tuple[Query, list[int]]:
        """Numbers anew the segments that some of the rows are in, and lists their old numbers."""
        if not self.loaded.segments:
            return rows, []
        segments = [row[SEGMENT] for row in rows.grouped([SEGMENT]).fetch()]
        if None in segments:
            raise rows_changed()
        segments.sort()
        return _renumbered(rows, SEGMENT, segments), segments


def _renumbered(rows: Query, column: str, kept: Sequence[int]) -> Query:
    """Numbers from 0 the groups that are kept."""
    return rows.mapped([column], column, [(old, new) for new, old in enumerate(kept)])
