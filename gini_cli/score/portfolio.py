"""A dataset's rows in units that are safe to add up, as one group or as one for each segment."""

import copy
from collections.abc import Sequence
from functools import cached_property

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.prepare.dataset import IS_LINE, SEGMENT, Dataset
from gini_cli.score.protocol import Totals, unit_scale
from gini_cli.score.terms import W

Y = "y"  # the response, scaled and centred


class Portfolio:
    """`rows` has W and Y beside the dataset's columns; `totals` has one entry for each group.

    Scaling is by powers of two, so it is exact, and no sum overflows or underflows.
    Polars' `_seq` methods keep a small table on one thread, which is faster; a large one streams.
    """

    def __init__(self, dataset: Dataset, *, by_segment: bool = False) -> None:
        self.dataset = dataset
        self.by_segment = by_segment
        obs, weight = pl.col(OBS), pl.col(WEIGHT)
        ranges = self.aggregate(
            dataset.frame, lowest=obs.min(), highest=obs.max(), heaviest=weight.max()
        )
        weight_scales, obs_scales = [], []
        for group in ranges:
            weight_scales.append(unit_scale(group["heaviest"]))
            obs_scales.append(unit_scale(max(-group["lowest"], group["highest"])))

        self._scaled_weight = (weight * self.lookup(weight_scales)).alias(W)
        #: The response, scaled but not centred.
        self.scaled_obs = obs * self.lookup(obs_scales)
        amounts = dataset.frame.with_columns_seq(
            self._scaled_weight, amount=self._scaled_weight * self.scaled_obs
        )
        sums = self.aggregate(
            amounts,
            rows=self.row_count.sum(),
            weight=pl.col(W).sum(),
            response=pl.col("amount").sum(),
            magnitude=pl.col("amount").abs().sum(),
            largest=pl.col("amount").max(),
        )
        self.totals: list[Totals] = []
        for index, group in enumerate(sums):
            totals = Totals(
                rows=int(group["rows"]),
                lowest=ranges[index]["lowest"],
                highest=ranges[index]["highest"],
                weight_scale=weight_scales[index],
                obs_scale=obs_scales[index],
                weight=group["weight"],
                response=group["response"],
                magnitude=group["magnitude"],
                largest=group["largest"],
            )
            self.totals.append(totals)

        centres = self.lookup([group.centre for group in self.totals])
        #: The column Y, made from OBS.
        self.centred_obs = (self.scaled_obs - centres).alias(Y)
        self.rows = self.scaled(dataset.frame)

    def scaled(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """Adds W and Y to the dataset's rows, which may be in any order."""
        return frame.with_columns_seq(self._scaled_weight, self.centred_obs)

    def with_rows(self, rows: pl.LazyFrame) -> "Portfolio":
        """Returns a copy with other rows, which must have the same totals."""
        portfolio = copy.copy(self)
        portfolio.rows = rows
        return portfolio

    @property
    def group_columns(self) -> list[str]:
        return [SEGMENT] if self.by_segment else []

    @property
    def row_count(self) -> pl.Expr:
        """What each row adds to a count of the user's rows."""
        if self.dataset.loaded.options.is_rating_table:
            return pl.col(IS_LINE).cast(pl.Int64)
        # This is 1 in every row. A literal 1 would add up to 1.
        return pl.col(W).is_not_null().cast(pl.Int64)

    @cached_property
    def masses(self) -> list[float]:
        """Each group's Σw·y with y centred, summed from the rows, unlike `Totals.rough_mass`."""
        sums = self.aggregate(self.rows, mass=(pl.col(W) * pl.col(Y)).sum())
        return [group["mass"] for group in sums]

    def lookup(self, values: Sequence[float]) -> pl.Expr:
        """Returns, for each row, its group's entry of the list."""
        if len(set(values)) == 1:
            return pl.lit(float(values[0]))
        return pl.lit(pl.Series(values, dtype=pl.Float64)).gather(pl.col(SEGMENT))

    def sums(self, frame: pl.LazyFrame, **terms: pl.Expr) -> list[dict[str, float]]:
        """Returns each term's sum for each group. A term is computed before the grouping."""
        totals = {name: pl.col(name).sum() for name in terms}
        return self.aggregate(frame.with_columns_seq(**terms), **totals)

    def aggregate(self, frame: pl.LazyFrame, **aggregates: pl.Expr) -> list[dict[str, float]]:
        """Returns these aggregates for each group, in the order of `totals`."""
        if not self.by_segment:
            return [self.dataset.collect(frame.select_seq(**aggregates)).row(0, named=True)]
        grouped = self.dataset.collect(frame.group_by(SEGMENT).agg(**aggregates))
        return grouped.sort(SEGMENT).drop(SEGMENT).to_dicts()
