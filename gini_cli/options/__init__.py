"""What the user asked for, as typed values that are checked before any file is read."""

from gini_cli.options.calibration import CalibrationOptions
from gini_cli.options.charts import (
    DEFAULT_BINS,
    DEFAULT_POINTS,
    MOST_BINS,
    CurveOptions,
    LiftOptions,
)
from gini_cli.options.data import DataOptions
from gini_cli.options.monitoring import (
    DriftOptions,
    PeriodOptions,
    TrendDataOptions,
    TrendOptions,
    response_needed,
)
from gini_cli.options.report import ReportOptions
from gini_cli.options.score import ScoreOptions, tweedie_power

__all__ = [
    "DEFAULT_BINS",
    "DEFAULT_POINTS",
    "MOST_BINS",
    "CalibrationOptions",
    "CurveOptions",
    "DataOptions",
    "DriftOptions",
    "LiftOptions",
    "PeriodOptions",
    "ReportOptions",
    "ScoreOptions",
    "TrendDataOptions",
    "TrendOptions",
    "response_needed",
    "tweedie_power",
]
