"""The Python interface. Users reach it as `gini_cli.score` and so on."""

from gini_cli.api.charts import curves, curves_figure, lift, lift_figure
from gini_cli.api.commands import calibration, drift, minimax, report, score, trend
from gini_cli.api.metric import gini_score
from gini_cli.results import ScoreResult
from gini_cli.results.calibration import CalibrationResult
from gini_cli.results.charts import MinimaxResult
from gini_cli.results.monitoring import DriftResult, TrendResult
from gini_cli.results.report import ReportResult

__all__ = [
    "CalibrationResult",
    "DriftResult",
    "MinimaxResult",
    "ReportResult",
    "ScoreResult",
    "TrendResult",
    "calibration",
    "curves",
    "curves_figure",
    "drift",
    "gini_score",
    "lift",
    "lift_figure",
    "minimax",
    "report",
    "score",
    "trend",
]
