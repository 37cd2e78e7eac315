"""The checked rows that every sum is taken over."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from gini_cli.columns.selection import CLUSTER, WEIGHT, Model
from gini_cli.engines.protocol import QUOTIENT_DIGITS, Intake, Ratio
from gini_cli.runtime.workspace import Workspace

SEGMENT = "segment"  # an index into Intake.segments
PERIOD = "period number"  # an index into Intake.periods
RATIO = "ratio"
IS_LINE = "is_line"  # in a rating table, true on one of the rows that a line stands for


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """OBS is a finite rate and WEIGHT is finite and positive, both in Float64."""

    frame: pl.LazyFrame
    sample: pl.DataFrame  # evenly spaced rows of it, without the segments
    workspace: Workspace  # the frame may rest on its temporary files
    intake: Intake
    _estimates: dict[tuple[str, ...], int] = field(default_factory=dict)

    def with_frame(self, frame: pl.LazyFrame) -> "Dataset":
        return replace(self, frame=frame, _estimates={})

    def with_ratio(self, ratio: Ratio) -> "Dataset":
        quotient = (as_float(ratio.top) / as_float(ratio.bottom)).round_sig_figs(QUOTIENT_DIGITS)
        return self.with_frame(self.frame.with_columns(quotient.alias(RATIO)))

    def by_period(self) -> "Dataset":
        """With its periods as the segments."""
        segments = tuple[dict[str, str | None], ...]({"": key} for key in self.intake.periods)
        dataset = self.with_frame(self.frame.with_columns(pl.col(PERIOD).alias(SEGMENT)))
        return replace(dataset, intake=replace(self.intake, segments=segments))

    def distinct_estimate(self, *columns: str) -> int:
        """Estimated on every row, so that a sorted file cannot mislead. No result depends on it."""
        if columns == (SEGMENT,):
            return len(self.intake.segments)
        if columns not in self._estimates:
            self._estimates[columns] = estimate_distinct(self.frame, columns)
        return self._estimates[columns]

    @property
    def is_clustered(self) -> bool:
        return CLUSTER in self.frame.collect_schema()

    @property
    def row_count(self) -> pl.Expr:
        """What each row of the frame adds to a count of the user's rows."""
        if self.intake.options.is_rating_table:
            return pl.col(IS_LINE).cast(pl.Int64)
        return pl.col(WEIGHT).is_not_null().cast(pl.Int64)


def as_float(model: Model) -> pl.Expr:
    """A prediction for arithmetic. It is ranked in its own type."""
    return pl.col(model.column).cast(pl.Float64)


def estimate_distinct(frame: pl.LazyFrame, columns: Sequence[str]) -> int:
    """Roughly how many combinations of values there are. It takes one pass and no memory."""
    values = pl.struct(columns).hash() if columns[1:] else pl.col(columns).to_physical()
    return int(frame.select(values.approx_n_unique()).collect().item())
