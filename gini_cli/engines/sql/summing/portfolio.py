"""A dataset's rows in units that are safe to add up, as one group or as one for each segment."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.engines.protocol import Totals, unit_scale
from gini_cli.engines.sql import buckets, text
from gini_cli.engines.sql.dataset import LINES, Dataset
from gini_cli.engines.sql.query import Query
from gini_cli.engines.sql.text import total

# The weight, scaled; the response, scaled; that less the centre; and its product with the weight.
W, SCALED, Y, M = "w", "scaled", "y", "m"
# Scaled values stay above this, so that their products do not underflow.
_LEAST = 1e-90


class Portfolio:
    """`group` is the column that numbers the groups, if there are several."""

    def __init__(self, dataset: Dataset, group: str | None = None) -> None:
        self.dataset = dataset
        self.groups = [group] if group else []
        ends = self.aggregate(
            dataset.rows, low=f"MIN({OBS})", high=f"MAX({OBS})", top=f"MAX({WEIGHT})"
        )
        weight_scales = [unit_scale(each["top"]) for each in ends]
        obs_scales = [unit_scale(max(-each["low"], each["high"])) for each in ends]
        least_w, least_obs = (
            self.lookup([_LEAST / scale for scale in scales])
            for scales in (weight_scales, obs_scales)
        )
        scaled = {
            W: f"GREATEST({WEIGHT}, {least_w}) * {self.lookup(weight_scales)}",
            SCALED: f"CASE WHEN ABS({OBS}) < {least_obs} THEN {text.ZERO} "
            f"ELSE {OBS} * {self.lookup(obs_scales)} END",
        }
        rows = dataset.rows.with_columns(**scaled).materialized()
        sums = self.aggregate(
            rows,
            lines=f"SUM({LINES})",
            weight=total(W),
            response=total(f"{W} * {SCALED}"),
            magnitude=total(f"{W} * ABS({SCALED})"),
        )
        self.totals = [
            Totals(int(each.pop("lines")), end["low"], end["high"], w_scale, y_scale, **each)
            for end, w_scale, y_scale, each in zip(
                ends, weight_scales, obs_scales, sums, strict=True
            )
        ]
        centres = [each.centre if abs(each.centre) > _LEAST else 0.0 for each in self.totals]
        centred = f"({SCALED} - {self.lookup(centres)})"
        self.rows = rows.with_columns(**{Y: centred, M: f"{W} * {centred}"})
        self.tasks = buckets.task_count(rows, dataset.loaded.rows)

    @cached_property
    def masses(self) -> list[float]:
        """Each group's Σw·y with y centred, summed afresh."""
        return [each["mass"] for each in self.aggregate(self.rows, mass=total(M))]

    def lookup(self, values: Sequence[float]) -> str:
        """For each row, its group's entry of the list."""
        return buckets.entry(self.dataset.rows, list(map(float, values)), "".join(self.groups))

    def aggregate(self, rows: Query, **sums: str) -> list[dict[str, Any]]:
        """These aggregates for each group, in the order of `totals`."""
        found = rows.grouped(self.groups, **sums).fetch()
        found.sort(key=lambda each: [each[name] for name in self.groups])
        return [{name: each[name] for name in sums} for each in found]
