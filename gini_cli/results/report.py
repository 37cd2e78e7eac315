"""The result of report."""

from dataclasses import dataclass

from gini_cli.results import ModelScore, Result, ScoreResult
from gini_cli.results.charts import CurveResult, LiftResult
from gini_cli.results.monitoring import TrendResult


@dataclass(frozen=True, kw_only=True, repr=False)
class ReportResult(Result):
    command: str
    score: ScoreResult
    against_best: tuple[ModelScore, ...]
    curve: CurveResult | None
    lift: LiftResult
    double_lift: LiftResult | None
    trend: TrendResult | None
    left_out: dict[str, str]  # why a part is None

    @property
    def passed(self) -> bool:
        return self.score.passed and (self.trend is None or self.trend.passed)
