"""Rounds a report's tables and curves, so that the same input gives the same bytes.

The last digits of a parallel sum vary. The twelve digits of a score are too many here: of thousands
of figures, one would fall on a boundary of rounding.
"""

from dataclasses import replace
from typing import Any, TypeVar

from gini_cli.results.calibration import CalibrationGroup, CalibrationResult
from gini_cli.results.charts import CurveResult, LiftBin, LiftResult, MinimaxResult

_DIGITS = 8

_WithCorners = TypeVar("_WithCorners", CurveResult, MinimaxResult)
_Row = TypeVar("_Row", LiftBin, CalibrationGroup)


def rounded_corners(result: _WithCorners) -> _WithCorners:
    corners = result.corners
    rounded = corners.with_columns(corners["x"].round(_DIGITS), corners["y"].round(_DIGITS))
    return replace(result, corners=rounded)


def rounded_lift(result: LiftResult) -> LiftResult:
    return replace(result, bins=_rounded_rows(result.bins))


def rounded_calibration(result: CalibrationResult) -> CalibrationResult:
    models = []
    for model in result.models:
        factors = [replace(each, groups=_rounded_rows(each.groups)) for each in model.factors]
        [whole] = _rounded_rows((model.whole,))
        bins = _rounded_rows(model.bins)
        models.append(replace(model, whole=whole, bins=bins, factors=tuple(factors)))
    return replace(result, models=tuple(models))


def _rounded_rows(rows: tuple[_Row, ...]) -> tuple[_Row, ...]:
    rounded = []
    for row in rows:
        figures: dict[str, Any] = {}
        for name, value in vars(row).items():
            if isinstance(value, float):
                figures[name] = float(f"{value:.{_DIGITS}g}")
        rounded.append(replace(row, **figures))
    return tuple(rounded)
