"""A dataset's rows in units that are safe to add up, as one group or as one for each segment."""

from collections.abc import Sequence
from functools import cached_property

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.engines.local.dataset import SEGMENT, Dataset
from gini_cli.engines.protocol import Totals, unit_scale

W = "w"  # the weight, scaled
Y = "y"  # the response, scaled and centred


class Portfolio:
    """`rows` has W and Y beside the dataset's columns; `totals` has one entry for each group.

    Scaling is by powers of two, so it is exact, and no sum overflows or underflows.
    The `_seq` methods spare a small table the hand-over to other threads; a large one streams.
    """

    def __init__(self, dataset: Dataset, *, by_segment: bool = False) -> None:
        self.dataset = dataset
        self.by_segment = by_segment
        obs, weight = pl.col(OBS), pl.col(WEIGHT)
        extremes = self.aggregate(dataset.frame, low=obs.min(), high=obs.max(), top=weight.max())
        weight_scales = [unit_scale(group["top"]) for group in extremes]
        obs_scales = [unit_scale(max(-group["low"], group["high"])) for group in extremes]

        w = weight * self.lookup(weight_scales)
        #: The response, scaled but not centred.
        self.scaled_obs = obs * self.lookup(obs_scales)
        sums = self.aggregate(
            dataset.frame.with_columns_seq(w.alias(W), (w * self.scaled_obs).alias("wy")),
            rows=dataset.row_count.sum(),
            weight=pl.col(W).sum(),
            response=pl.col("wy").sum(),
            magnitude=pl.col("wy").abs().sum(),
        )
        self.totals = [
            Totals(int(total.pop("rows")), group["low"], group["high"], w_scale, y_scale, **total)
            for group, w_scale, y_scale, total in zip(
                extremes, weight_scales, obs_scales, sums, strict=True
            )
        ]
        centre = self.lookup([group.centre for group in self.totals])
        self.rows = dataset.frame.with_columns_seq(w.alias(W), (self.scaled_obs - centre).alias(Y))

    @property
    def group_columns(self) -> list[str]:
        return [SEGMENT] if self.by_segment else []

    @cached_property
    def masses(self) -> list[float]:
        """Each group's Σw·y with y centred, summed afresh."""
        sums = self.aggregate(self.rows, mass=(pl.col(W) * pl.col(Y)).sum())
        return [group["mass"] for group in sums]

    def lookup(self, values: Sequence[float]) -> pl.Expr:
        """For each row, its group's entry of the list."""
        if len(set(values)) == 1:
            return pl.lit(float(values[0]))
        return pl.lit(pl.Series(values, dtype=pl.Float64)).gather(pl.col(SEGMENT))

    def sums(self, frame: pl.LazyFrame, **terms: pl.Expr) -> list[dict[str, float]]:
        """Each term's sum for each group. A term is computed before the rows are grouped."""
        totals = {name: pl.col(name).sum() for name in terms}
        return self.aggregate(frame.with_columns_seq(**terms), **totals)

    def aggregate(self, frame: pl.LazyFrame, **sums: pl.Expr) -> list[dict[str, float]]:
        """These aggregates for each group, in the order of `totals`."""
        if not self.by_segment:
            return [self.dataset.collect(frame.select_seq(**sums)).row(0, named=True)]
        grouped = self.dataset.collect(frame.group_by(SEGMENT).agg(**sums))
        return grouped.sort(SEGMENT).drop(SEGMENT).to_dicts()
