"""The result of report."""

from dataclasses import dataclass

from gini_cli.results.base import Result
from gini_cli.results.charts import CurveResult, LiftResult
from gini_cli.results.monitoring import TrendResult
from gini_cli.results.score import ModelScore, ScoreResult


@dataclass(frozen=True, kw_only=True, repr=False)
class ReportResult(Result):
    """A whole validation: the parts of what `gini report` writes.

    It also has the attributes of a `Result`, such as `warnings`.

    Attributes:
        score: The scores with their intervals, as a `ScoreResult`.
        against_best: A `ModelScore` for each model, whose differences are taken from the best
            model. That need not be the baseline.
        curve: The curves as a `CurveResult`, or None if the data allows none.
        lift: The lift tables, as a `LiftResult`.
        double_lift: The double lift of the two best models as a `LiftResult`, or None if the
            data allows none.
        trend: The scores by period as a `TrendResult`, or None if no `period` was given.
        left_out: Why "curve" or "double_lift" is None, by that name.
        command: The command or the call that repeats the report.
        passed: False if a gate of the scores or of the trend failed.

    Methods:
        to_frame: Returns the table of `score`, as a Polars DataFrame.
        to_json: Returns the text that the command writes as JSON.
        to_figure: Raises GiniError, since a report has several charts. Call it on `curve`,
            `lift`, `double_lift` or `trend`.
    """

    command: str
    score: ScoreResult
    against_best: tuple[ModelScore, ...]
    curve: CurveResult | None
    lift: LiftResult
    double_lift: LiftResult | None
    trend: TrendResult | None
    left_out: dict[str, str]

    @property
    def passed(self) -> bool:
        """False if a gate failed."""
        if self.trend is not None and not self.trend.passed:
            return False
        return self.score.passed
