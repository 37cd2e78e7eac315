"""The one place where a result's type matters: each has a view that makes it a Document."""

from collections.abc import Callable
from typing import Any

from gini_cli.output.document import Document
from gini_cli.output.views.curve import CurveView
from gini_cli.output.views.drift import DriftView
from gini_cli.output.views.lift import LiftView
from gini_cli.output.views.minimax import MinimaxView
from gini_cli.output.views.report import ReportView
from gini_cli.output.views.score import ScoreView
from gini_cli.output.views.trend import TrendView
from gini_cli.results import (
    CurveResult,
    DriftResult,
    LiftResult,
    MinimaxResult,
    ReportResult,
    Result,
    ScoreResult,
    TrendResult,
)

_VIEWS: dict[type[Result], Callable[[Any], Document]] = {
    ScoreResult: ScoreView,
    CurveResult: CurveView,
    LiftResult: LiftView,
    DriftResult: DriftView,
    TrendResult: TrendView,
    MinimaxResult: MinimaxView,
    ReportResult: ReportView,
}


def present(result: Result) -> Document:
    return _VIEWS[type(result)](result)
