"""The checked rows that every sum is taken over, as a query."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gini_cli.columns.selection import OBS
from gini_cli.database.buckets import Cuts, sample_cuts
from gini_cli.database.query import Query
from gini_cli.prepare.dataset import CheckedRows
from gini_cli.score.terms import UNCAPPED_OBS


@dataclass(frozen=True, kw_only=True)
class Dataset(CheckedRows[Query]):
    """The checked rows in a database. They also have the column that terms.py calls LINES."""

    exact_types: Mapping[str, str]  # the database's type for each prediction that is no double
    _cuts: dict[str, Cuts] = field(init=False, default_factory=dict)

    def cuts(self, column: str) -> Cuts:
        """Returns the cuts between a column's buckets. They are sampled only once."""
        if column not in self._cuts:
            type_name = self.exact_types.get(column)
            self._cuts[column] = sample_cuts(self.rows, column, type_name, self.loaded.rows)
        return self._cuts[column]

    def with_rows(self, rows: Query) -> "Dataset":
        return replace(self, rows=rows)

    def before_cap(self) -> "Dataset":
        """Returns the dataset with the response as the user gave it."""
        if self.loaded.options.cap is None:
            return self
        return self.with_rows(self.rows.with_columns(**{OBS: UNCAPPED_OBS}))
