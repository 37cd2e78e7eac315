"""The checked rows that every sum is taken over, as a query."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import QUOTIENT_DIGITS, LoadSummary, Ratio
from gini_cli.engines.sql import text
from gini_cli.engines.sql.buckets import Cuts, sample_cuts
from gini_cli.engines.sql.query import Query

SEGMENT = "in_segment"  # an index into LoadSummary.segments
PERIOD = "in_period"  # an index into LoadSummary.periods
RATIO = "ratio"
LINES = "line_count"  # what a row adds to a count of the user's rows: 0 for half a rating table's


@dataclass(frozen=True)
class Dataset:
    """OBS is a finite rate and WEIGHT is finite and positive, both as doubles."""

    rows: Query
    loaded: LoadSummary
    exact_types: Mapping[str, str]
    _cuts: dict[str, Cuts] = field(default_factory=dict)

    def cuts(self, column: str) -> Cuts:
        if column not in self._cuts:
            kind = self.exact_types.get(column)
            self._cuts[column] = sample_cuts(self.rows, column, kind, self.loaded.rows)
        return self._cuts[column]

    def with_rows(self, rows: Query) -> "Dataset":
        return replace(self, rows=rows, _cuts={})

    def with_ratio(self, ratio: Ratio) -> "Dataset":
        quotient = f"{as_float(ratio.top)} / {as_float(ratio.bottom)}"
        rows = self.rows.with_columns(**{RATIO: quotient}).materialized()
        rounded = rows.with_columns(**{RATIO: text.significant(RATIO, QUOTIENT_DIGITS)})
        return self.with_rows(rounded.materialized())


def as_float(model: Model) -> str:
    """A prediction for arithmetic. It is ranked in its own type."""
    return text.as_double(model.column)
