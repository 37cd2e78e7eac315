"""The Python functions. Their keywords are the command line's flags."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, Required, TypedDict, Unpack, cast

import polars as pl

from gini_cli import jobs
from gini_cli.addresses import without_secrets
from gini_cli.errors import GiniWarning
from gini_cli.options import (
    DEFAULT_BINS,
    DEFAULT_POINTS,
    CurveOptions,
    DataOptions,
    LiftOptions,
    PeriodOptions,
    ScoreOptions,
    TrendOptions,
)
from gini_cli.output import formats
from gini_cli.output.destination import check_destination, write_whole
from gini_cli.output.formats import REPORT_FORMATS
from gini_cli.output.screen import Screen
from gini_cli.output.views import present
from gini_cli.readers.arrays import frame_of
from gini_cli.readers.inputs import Data, PathLike
from gini_cli.results import DataSummary, ScoreResult
from gini_cli.results.charts import MinimaxResult
from gini_cli.results.monitoring import TrendResult
from gini_cli.results.report import ReportResult
from gini_cli.runtime.workspace import Workspace

_LIFT_TYPES = (
    {"model": str, "bin": int, "rows": int}
    | dict.fromkeys(
        ("weight", "mean_pred", "mean_obs", "lift", "cum_share", "pred_low", "pred_high"), float
    )
    | {"grade": str}
)


class DataKeywords(TypedDict, total=False):
    """The fields of DataOptions, for type checkers and editors. A test ties the two."""

    obs: Required[str]
    weight: str | None
    preds: Sequence[str]
    pred_total: Sequence[str]
    reverse: Sequence[str]
    obs_total: bool
    counts: bool
    positive: str | None
    order: Sequence[str] | None
    missing: Literal["error", "drop"]
    where: Mapping[str, str]
    drop_totals: bool
    filters: Sequence[str]
    date_format: str | None
    join: Sequence[Any]
    model_from: str | None
    on: Sequence[str]
    table: str | None
    query: str | None
    sheet: str | None
    delta_version: int | None
    separator: str | None
    decimal: str | None
    encoding: str | None
    skip_rows: int | None
    skip_footer: int | None
    multiline: bool | None
    strict: bool
    allow: Sequence[str]


class ScoreKeywords(DataKeywords, total=False):
    """Those, and the fields of ScoreOptions."""

    baseline: str | None
    ties: bool
    ci: bool
    level: float | None
    by: Sequence[str]
    cluster: str | None
    ks: bool
    deviance: str | None
    min_gini: float | None
    max_drop: float | None
    beat_baseline: bool
    target: float | None


class PeriodKeywords(TypedDict, total=False):
    period: str | None
    reference: str | None
    fail_on_drop: bool
    max_psi: float | None


class TrendKeywords(DataKeywords, PeriodKeywords, total=False):
    level: float
    cluster: str | None


class ReportKeywords(ScoreKeywords, PeriodKeywords, total=False):
    pass


def score(data: Data, **keywords: Unpack[ScoreKeywords]) -> ScoreResult:
    """Scores the models in a path, a list of paths or a Polars frame, as `gini score` does.

    Raises GiniError for bad options or data. A failed gate only makes `result.passed` false.
    """
    own, columns = _split(keywords, ScoreOptions)
    return jobs.run_score(data, DataOptions(**columns), ScoreOptions(**own), Workspace(), keywords)


def trend(data: Data, **keywords: Unpack[TrendKeywords]) -> TrendResult:
    """Each period's scores, their change and the PSI, as `gini trend` gives them."""
    own, columns = _split(keywords, TrendOptions)
    return jobs.run_trend(data, DataOptions(**columns), TrendOptions(**own), Workspace())


def minimax(data: Data, **columns: Unpack[DataKeywords]) -> MinimaxResult:
    """The ordered-Lorenz index of every pair of models, as `gini minimax` gives it."""
    return jobs.run_minimax(data, DataOptions(**columns), Workspace())


def report(
    data: Data, *, output: PathLike | None = None, **keywords: Unpack[ReportKeywords]
) -> ReportResult:
    """The parts of `gini report`. With `output`, it also writes an .html, .xlsx or .json file."""
    scoring, rest = _split(keywords, ScoreOptions)
    timing, columns = _split(rest, PeriodOptions)
    options = ScoreOptions(**scoring), PeriodOptions(**timing)
    path = None if output is None else Path(output)
    chosen = formats.by_suffix(path, REPORT_FORMATS) if path else None
    if path and chosen:
        named = [data, *columns.get("join", ())] if not isinstance(data, list | tuple) else data
        check_destination(
            path, (str(each) for each in named if isinstance(each, str | os.PathLike))
        )
        chosen.require(path, draws=True)
    shown = {k: "..." if k == "join" else without_secrets(repr(v)) for k, v in keywords.items()}
    call = f"gini_cli.report(data, {', '.join(f'{name}={text}' for name, text in shown.items())})"
    result = jobs.run_report(data, DataOptions(**columns), options, Workspace(), keywords, call)
    if path and chosen:
        write_whole(path, chosen.render(present(result), formats.Target(Screen())).content)
    return result


def _split(keywords: Mapping[str, Any], group: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that are fields of this class of options, and the others."""
    rest = dict(keywords)
    return {f.name: rest.pop(f.name) for f in fields(group) if f.name in rest}, rest


def gini_score(
    y_true: Iterable[Any], y_score: Iterable[Any], sample_weight: Iterable[Any] | None = None
) -> float:
    """Σᵢⱼ wᵢwⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ) / Σᵢⱼ wᵢwⱼ|yᵢ − yⱼ|, rounded to 12 decimals.

    `y_true` is a rate, per unit of weight. For a binary response the score is 2·AUC − 1.
    Raises GiniError for a missing value, a negative weight or a constant response.
    """
    arrays = {"y_true": y_true, "y_score": y_score}
    if sample_weight is not None:
        arrays["sample_weight"] = sample_weight
    weight = None if sample_weight is None else "sample_weight"
    result = score(frame_of(arrays), obs="y_true", weight=weight, preds=["y_score"])
    return cast(float, result.models[0].gini)  # only a segment's score can be None


def curves(
    data: Data,
    *,
    points: int = DEFAULT_POINTS,
    kind: Literal["paper", "cap", "roc"] = "paper",
    **columns: Unpack[DataKeywords],
) -> pl.DataFrame:
    """The corners that `gini curve` exports: model, curve, x, y."""
    result = jobs.run_curves(
        data, DataOptions(**columns), CurveOptions(points=points, kind=kind), Workspace()
    )
    _warn(result)
    return result.corners


def lift(
    data: Data,
    *,
    bins: int = DEFAULT_BINS,
    double: bool = False,
    rebase: bool = False,
    **columns: Unpack[DataKeywords],
) -> pl.DataFrame:
    """The table that `gini lift` exports, with one row for each model and bin."""
    options = LiftOptions(bins=bins, double=double, rebase=rebase)
    result = jobs.run_lift(data, DataOptions(**columns), options, Workspace())
    _warn(result)
    return pl.DataFrame([vars(each) for each in result.bins], _LIFT_TYPES)


def _warn(result: DataSummary) -> None:
    for text in result.warnings:
        warnings.warn(text, GiniWarning, stacklevel=3)
