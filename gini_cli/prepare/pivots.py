"""A table that may be a pivot table: its subtotals, and whether the rest adds up to its total."""

import math
from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.errors import GiniError
from gini_cli.phrasing import flag
from gini_cli.prepare import subtotals, total_rows
from gini_cli.read.table import ROW, ScannedTable
from gini_cli.values import total_labels

_MOST_ROWS = 100_000  # the search is a loop in Python
_FIRST_ROWS = 400  # which show whether a longer table is worth the search
_MOST_LEVELS = 8
_TOLERANCE = 1e-3


class PivotTable:
    """Compares a table's rows with each other and with its grand total, if it has one."""

    def __init__(
        self,
        frame: pl.LazyFrame,
        table: ScannedTable,
        columns: Sequence[str],
        labels: Mapping[int, str],
        mark: str | None,
    ) -> None:
        """`labels` has the label of each row that is already known to be a total."""
        self._frame = frame
        self._table = table
        self._columns = list(columns)
        self._labels = labels
        self._mark = mark
        #: The columns in which a total is most likely a sum. A formula's operands have other names.
        self._leads = [alias for alias in (WEIGHT, OBS) if alias in columns] or self._columns[:1]
        self._grand_total = self._read_grand_total()

    def find_subtotals(self) -> list[int]:
        """Returns the rows that sum the rows next to them, other than those with a label."""
        has_totals = bool(self._labels or self._grand_total)
        is_searched = self._table.may_be_pivot or has_totals
        if not is_searched or not self._leads or self._table.rows > _MOST_ROWS:
            return []
        ratios = self._ratios_to_total(self._frame, left_out=[])
        if any(_is_near(ratio, 1) for ratio in ratios):
            return []
        exceeds_total = any(ratio > 1 for ratio in ratios)
        first_rows = self._table.collect(
            self._figures(self._frame.head(_FIRST_ROWS)).drop(ROW)
        ).rows()
        for alias in self._leads:
            lead = self._columns.index(alias)
            if not exceeds_total and not subtotals.may_have_subtotals(first_rows, lead):
                continue
            figures = self._figures(self._frame).collect()
            positions = subtotals.find_subtotals(
                figures.drop(ROW).rows(), lead, self._grand_total.get(alias)
            )
            # One row that sums all the others is weaker evidence, and gets only a warning.
            if len(positions) > 1 or (positions and has_totals):
                return figures[ROW].gather(positions).to_list()
        return []

    def check_remainder(self, chosen_rows: pl.LazyFrame, found: Sequence[int]) -> None:
        """Raises an error if the grand total shows that subtotals are still among the rows."""
        ratios = self._ratios_to_total(chosen_rows, left_out=found)
        if any(_is_near(ratio, 1) for ratio in ratios):
            return
        # Each level of subtotals adds the total once more. A ratio near the number of rows says
        # only that the closing row holds a mean.
        highest = min(_MOST_LEVELS, self._table.rows // 2)
        of_sums = [ratio for ratio in ratios if 1 < ratio <= highest * (1 + _TOLERANCE)]
        if not of_sums:
            return
        ratio = of_sums[0]
        if found or all(_is_near(each, round(ratio)) for each in of_sums):
            raise GiniError(
                f"The rows of {self._table.label} add up to {ratio:.4g} times its total, so "
                "some of them are subtotals that cannot be told from their figures.",
                f"Turn the pivot table's subtotals off, or leave them out with {flag('--where')}. "
                "If there are none, delete the total.",
            )

    def _as_floats(self, frame: pl.LazyFrame, columns: Sequence[str]) -> pl.LazyFrame:
        floats = total_rows.as_floats(frame, columns, self._table, self._mark)
        figures = pl.col(columns)
        return floats.with_columns(pl.when(figures.is_finite()).then(figures))

    def _figures(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """Returns ROW and the columns as floats, without the totals that have a label."""
        rows = frame.select(ROW, *self._columns)
        if self._labels:
            rows = rows.filter(~pl.col(ROW).is_in(list(self._labels)))
        return self._as_floats(rows, self._columns)

    def _read_grand_total(self) -> dict[str, float]:
        """Returns the grand total's positive figures in the lead columns, if there is one."""
        table = self._table
        rows = [row for row, label in self._labels.items() if total_labels.is_grand_total(label)]
        if any(map(total_labels.is_grand_total, table.dropped_total)):
            fields = dict(enumerate(table.dropped_total))
            texts = {alias: [fields.get(table.scanned.get(alias, -1), "")] for alias in self._leads}
            total = pl.LazyFrame(texts)
        elif len(rows) == 1:  # if several rows say Total, each is that of a part
            total = self._frame.filter(pl.col(ROW) == rows[0]).select(self._leads)
        else:
            return {}
        figures = {}
        for column in self._as_floats(total, self._leads).select(self._leads).collect():
            if column.sum() > 0:
                figures[column.name] = float(column.sum())
        return figures

    def _ratios_to_total(self, frame: pl.LazyFrame, left_out: Sequence[int]) -> list[float]:
        """Returns, for each figure of the grand total, the sum of the rows divided by it."""
        if not self._grand_total:
            return []
        rows = self._figures(frame).filter(~pl.col(ROW).is_in(list(left_out)))
        sums = rows.select(pl.col(list(self._grand_total)).sum()).collect()
        return [sums[alias].item() / total for alias, total in self._grand_total.items()]


def _is_near(ratio: float, whole: int) -> bool:
    return math.isclose(ratio, whole, rel_tol=_TOLERANCE)
