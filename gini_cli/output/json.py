"""Results as strict JSON. The keys are a promise to users' scripts: add, but never change."""

import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from gini_cli.results import (
    CurveResult,
    DataSummary,
    DriftResult,
    LiftResult,
    ModelScore,
    Result,
    ScoreResult,
)
from gini_cli.version import FORMAT_VERSION, __version__

_ALWAYS = ("name", "rank", "reversed", "pred_total", "gini", "area", "distinct", "auc", "diff")
_TIES = ("gini_worst", "gini_best")
_CI = ("se", "ci_low", "ci_high", "diff_se", "diff_ci_low", "diff_ci_high", "p_value")
_DEVIANCE = ("deviance", "actual_to_expected")


def render_json(result: Result) -> str:
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": __version__}
    if isinstance(result, DriftResult):
        document |= vars(result) | {"models": [vars(model) for model in result.models]}
    else:
        document |= _summary(result)
    if isinstance(result, ScoreResult):
        document |= _score(result)
    elif isinstance(result, CurveResult):
        models = [{"name": name, "gini": gini} for name, gini in result.ginis.items()]
        corners = result.corners.to_dicts()
        document |= {"lorenz_area": result.lorenz_area, "models": models, "corners": corners}
    elif isinstance(result, LiftResult):
        document |= {"double": result.double, "bins": result.bins.to_dicts()}
    document["warnings"] = result.warnings
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def model_keys(result: ScoreResult) -> tuple[str, ...]:
    """The figures that this run has for each model."""
    return (
        _ALWAYS
        + (_TIES if result.ties else ())
        + (_CI if result.level is not None else ())
        + (_DEVIANCE if result.deviance_family is not None else ())
    )


def _summary(result: DataSummary) -> dict[str, Any]:
    left_out = ("warnings",) if result.where else ("warnings", "where")
    names = (field.name for field in fields(DataSummary))
    return {name: getattr(result, name) for name in names if name not in left_out}


def _score(result: ScoreResult) -> dict[str, Any]:
    keys = model_keys(result)

    def entries(models: Sequence[ModelScore]) -> list[dict[str, Any]]:
        return [{key: getattr(model, key) for key in keys} for model in models]

    document: dict[str, Any] = {"baseline": result.baseline, "lorenz_area": result.lorenz_area}
    if result.deviance_family is not None:
        document["deviance_family"] = result.deviance_family
    if result.level is not None:
        document["level"] = result.level
    document["models"] = entries(result.models)
    if result.segments:
        document["segments"] = [
            vars(segment) | {"models": entries(segment.models)} for segment in result.segments
        ]
    document["gates"] = [vars(gate) for gate in result.gates]
    return document
