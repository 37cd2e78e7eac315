"""How many bytes of temporary files a job takes for each row, if its rows do not fit in memory.

Steps run one after another and remove their files, so the job's peak is that of its widest step.
The widths follow the columns that summing/ sends through each sort. `make bench ARGS=disk` compares
them with measured peaks.
"""

import functools

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, Selection
from gini_cli.prepare.dataset import MOST_GROUPS, estimate_distinct
from gini_cli.runtime.spilling import RowBytes, Workload

_VALUE = 8  # bytes
_NARROWEST_SORT = 2 * _VALUE  # a key and a weight
_PLAIN_SORT = 3 * _VALUE  # and the response
_SEGMENT = _VALUE + 4  # it doubles the key, and is a column too
# A row may go to disk on its way to its cluster's sums: with a hash, its key and a term for each.
_CLUSTER_TERMS_OF_ONE_MODEL = 5 * _VALUE
_CLUSTER_TERMS_OF_A_PAIR = 9 * _VALUE


def bytes_per_row(frame: pl.LazyFrame, selection: Selection, workload: Workload) -> RowBytes:
    """Returns the estimate. It takes a pass over each column that is ranked."""
    steps = _Steps(frame, selection, workload)
    likely = max(steps.ranking(), steps.standard_errors())
    is_sure_to_sort = any(steps.distinct(column) > MOST_GROUPS for column in steps.ranked_columns)
    return RowBytes(least=_NARROWEST_SORT if is_sure_to_sort else 0, likely=likely)


class _Steps:
    def __init__(self, frame: pl.LazyFrame, selection: Selection, workload: Workload) -> None:
        self._selection = selection
        self._workload = workload
        self._models = [model.column for model in selection.models]
        self.ranked_columns = [OBS, *selection.band_counts, *self._models]
        self.distinct = functools.cache(lambda column: estimate_distinct(frame, [column]))
        self._groups = max(self._count_groups(selection.by), self._count_groups(selection.periods))
        self._sort = _PLAIN_SORT + (_SEGMENT if self._groups > 1 else 0)

    def ranking(self) -> int:
        """Returns the width of the widest single sort, or 0 if every order has few values."""
        widths = [0]
        if any(map(self._is_sorted, self.ranked_columns)):
            widths.append(self._sort)
            if self._workload.has_curves:
                widths.append(2 * _PLAIN_SORT)  # the sorted rows may wait on disk once more
        for model in self._models:
            if self._workload.has_bins and self._is_sorted(model):
                widths.append(self._sort + _VALUE)  # the prediction is summed too
            if self._workload.has_tie_orders and self._is_sorted(model, OBS):
                widths.append(self._sort + _VALUE)  # the response is part of the key
        most_varied = sorted(self._models, key=self.distinct)[-2:]
        if self._workload.has_ratios and len(most_varied) == 2 and self._is_sorted(*most_varied):
            widths.append(_PLAIN_SORT + 2 * _VALUE)
        return max(widths)

    def standard_errors(self) -> int:
        """The rows pass from order to order, and gain two columns in each of a pair of models."""
        if not self._workload.has_intervals:
            return 0
        sorted_models = min(2, sum(map(self._is_sorted, self._models)))
        sorts = sorted_models + self._is_sorted(OBS)
        is_clustered = CLUSTER in self._selection.keys
        carried = min(2, len(self._models)) + max(0, sorts - 1) + is_clustered
        row = self._sort + _VALUE * carried
        # A file stands between two sorts. While the next one is written, the last is still there.
        file = row - _VALUE
        peak = row + (sorts - 1) * file if sorts else 0
        if not is_clustered or not self._is_sorted(CLUSTER):
            return peak
        last_sort = min(peak, row + file)
        if len(self._models) > 1:
            return max(peak, last_sort + _CLUSTER_TERMS_OF_A_PAIR)
        return max(peak, last_sort + _CLUSTER_TERMS_OF_ONE_MODEL)

    def _is_sorted(self, *columns: str) -> bool:
        """Whether these columns may have too many combinations, within the groups, to be merged."""
        combinations = self._groups
        for column in columns:
            combinations *= self.distinct(column)
        return combinations > MOST_GROUPS

    def _count_groups(self, keys: dict[str, str]) -> int:
        count = 1
        for alias in keys:
            count *= self._selection.band_counts.get(alias) or self.distinct(alias)
        return count
