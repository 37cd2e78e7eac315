"""A dataset's rows in units that are safe to add up, as one group or as one for each segment."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.database import buckets, text
from gini_cli.database.connection import rows_changed
from gini_cli.database.dataset import Dataset
from gini_cli.database.query import Query
from gini_cli.score.protocol import Totals, unit_scale
from gini_cli.score.terms import LINES, SCALED_OBS, W

Y = "y"  # the response, scaled and centred
M = "m"  # the mass w·y, with y centred
# A scaled value is 0 or at least this, so that a product of three does not underflow.
_SMALLEST_SCALED = 1e-90


class Portfolio:
    """`rows` has W, SCALED_OBS, Y and M beside the dataset's columns.

    `totals` has one entry for each group. `group` is the column that numbers the groups, if there
    are several. Scaling is by powers of two, so it is exact.
    """

    def __init__(self, dataset: Dataset, group: str | None = None) -> None:
        self.dataset = dataset
        #: The columns to group by: that one, or none.
        self.groups = [group] if group else []
        ranges = self.aggregate(
            dataset.rows, lowest=f"MIN({OBS})", highest=f"MAX({OBS})", heaviest=f"MAX({WEIGHT})"
        )
        weight_scales, obs_scales = [], []
        for each in ranges:
            weight_scales.append(unit_scale(each["heaviest"]))
            obs_scales.append(unit_scale(max(-each["lowest"], each["highest"])))

        rows = self._scaled_rows(weight_scales, obs_scales)
        sums = self.aggregate(
            rows,
            lines=f"SUM({LINES})",
            weight=text.total(W),
            response=text.total(f"{W} * {SCALED_OBS}"),
            magnitude=text.total(f"{W} * ABS({SCALED_OBS})"),
            largest=f"MAX({W} * {SCALED_OBS})",
        )
        self.totals: list[Totals] = []
        centres = []
        for index, each in enumerate(sums):
            totals = Totals(
                rows=int(each["lines"]),
                lowest=ranges[index]["lowest"],
                highest=ranges[index]["highest"],
                weight_scale=weight_scales[index],
                obs_scale=obs_scales[index],
                weight=each["weight"],
                response=each["response"],
                magnitude=each["magnitude"],
                largest=each["largest"],
            )
            self.totals.append(totals)
            centres.append(totals.centre if abs(totals.centre) > _SMALLEST_SCALED else 0.0)

        centred = f"({SCALED_OBS} - {self.lookup(centres)})"
        self.rows = rows.with_columns(**{Y: centred, M: f"{W} * {centred}"})
        #: On a cluster, how many tasks share a ranking.
        self.tasks = buckets.task_count(rows, dataset.loaded.rows)

    def _scaled_rows(self, weight_scales: Sequence[float], obs_scales: Sequence[float]) -> Query:
        """Adds W and SCALED_OBS. A tiny weight is raised to the floor, and a tiny response is 0."""
        least_weight = self.lookup([_SMALLEST_SCALED / scale for scale in weight_scales])
        least_obs = self.lookup([_SMALLEST_SCALED / scale for scale in obs_scales])
        weight = f"GREATEST({WEIGHT}, {least_weight}) * {self.lookup(weight_scales)}"
        obs = (
            f"CASE WHEN ABS({OBS}) < {least_obs} THEN {text.ZERO} "
            f"ELSE {OBS} * {self.lookup(obs_scales)} END"
        )
        return self.dataset.rows.with_columns(**{W: weight, SCALED_OBS: obs}).materialized()

    @cached_property
    def masses(self) -> list[float]:
        """Each group's Σw·y with y centred, summed from the rows, unlike `Totals.rough_mass`."""
        return [group["mass"] for group in self.aggregate(self.rows, mass=text.total(M))]

    def lookup(self, values: Sequence[float]) -> str:
        """Returns, for each row, its group's entry of the list."""
        index = self.groups[0] if self.groups else "0"
        return buckets.entry(self.dataset.rows, list(map(float, values)), index)

    def aggregate(self, rows: Query, /, **aggregates: str) -> list[dict[str, Any]]:
        """Returns these aggregates for each group, in the order of `totals`."""
        return sorted(rows.grouped(self.groups, **aggregates).fetch(), key=self.group_of)

    def group_of(self, row: Mapping[str, Any]) -> int:
        """Returns the number of the group that a fetched row is about."""
        if not self.groups:
            return 0
        number: int | None = row[self.groups[0]]
        if number is None:  # its key was not there when the keys were listed
            raise rows_changed()
        return number
