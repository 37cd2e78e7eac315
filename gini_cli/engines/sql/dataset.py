"""The checked rows that every sum is taken over, as a query."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from gini_cli.columns.selection import OBS
from gini_cli.engines.protocol import QUOTIENT_DIGITS, LoadSummary
from gini_cli.engines.sql import text
from gini_cli.engines.sql.buckets import Cuts, sample_cuts
from gini_cli.engines.sql.query import Query
from gini_cli.engines.terms import UNCAPPED_OBS, Ratio, prediction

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

    def in_periods(self, periods: Sequence[int]) -> "Dataset":
        """Returns the rows of these periods. `loaded` still describes all the rows."""
        return self.with_rows(self.rows.filter(text.one_of(PERIOD, periods)))
