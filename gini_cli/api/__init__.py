"""The Python functions, one for each command. Their keywords are the command line's flags."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

import polars as pl

from gini_cli import jobs
from gini_cli.addresses import without_secrets
from gini_cli.api.keywords import (
    DataKeywords,
    DriftKeywords,
    ReportKeywords,
    ScoreKeywords,
    TrendKeywords,
    as_options,
)
from gini_cli.api.metric import gini_score
from gini_cli.errors import GiniWarning
from gini_cli.options import (
    DEFAULT_BINS,
    DEFAULT_POINTS,
    CurveOptions,
    DataOptions,
    DriftOptions,
    LiftOptions,
    PeriodOptions,
    ScoreOptions,
    TrendOptions,
)
from gini_cli.output import formats
from gini_cli.output.destination import check_destination, write_whole
from gini_cli.output.screen import Screen
from gini_cli.output.views import present
from gini_cli.readers.inputs import Data, PathLike
from gini_cli.results import Result, ScoreResult
from gini_cli.results.charts import CurveResult, LiftResult, MinimaxResult
from gini_cli.results.monitoring import DriftResult, SavedScore, TrendResult
from gini_cli.results.report import ReportResult
from gini_cli.rewording import in_keywords, naming_keywords
from gini_cli.runtime.workspace import Workspace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "DriftResult",
    "MinimaxResult",
    "ReportResult",
    "ScoreResult",
    "TrendResult",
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

_LIFT_TYPES = (
    {"model": str, "bin": int, "rows": int}
    | dict.fromkeys(
        ("weight", "mean_pred", "mean_obs", "lift", "cum_share", "pred_low", "pred_high"), float
    )
    | {"grade": str}
)


def score(data: Data, **keywords: Unpack[ScoreKeywords]) -> ScoreResult:
    """Scores the models in files, a frame or a database, as `gini score` does.

    Raises GiniError for bad options or data. A failed gate only makes `result.passed` false.
    """
    with naming_keywords():
        columns, options = as_options(keywords, DataOptions, ScoreOptions)
        return jobs.run_score(data, columns, options, Workspace(), keywords)


def trend(data: Data, **keywords: Unpack[TrendKeywords]) -> TrendResult:
    """Each period's scores, their change and the PSI, as `gini trend` gives them."""
    with naming_keywords():
        columns, options = as_options(keywords, DataOptions, TrendOptions)
        return jobs.run_trend(data, columns, options, Workspace())


def minimax(data: Data, **keywords: Unpack[DataKeywords]) -> MinimaxResult:
    """The ordered-Lorenz index of every pair of models, as `gini minimax` gives it."""
    with naming_keywords():
        [columns] = as_options(keywords, DataOptions)
        return jobs.run_minimax(data, columns, Workspace())


def drift(
    old: ScoreResult | ReportResult | PathLike,
    new: ScoreResult | ReportResult | PathLike,
    **keywords: Unpack[DriftKeywords],
) -> DriftResult:
    """Whether scores have dropped between two results with `ci=True`, or their saved JSON."""
    from gini_cli.analysis.drift import drift as compare
    from gini_cli.readers.saved import from_document, read_saved

    def saved(given: Result | PathLike, label: str) -> SavedScore:
        if isinstance(given, Result):
            return from_document(given.to_json(), label)
        if isinstance(given, str) and given.lstrip().startswith("{"):  # from to_json()
            return from_document(given, label)
        return read_saved(os.fspath(given))

    with naming_keywords():
        [options] = as_options(keywords, DriftOptions)
        return compare(saved(old, "the old result"), saved(new, "the new result"), options)


def report(
    data: Data, *, output: PathLike | None = None, **keywords: Unpack[ReportKeywords]
) -> ReportResult:
    """The parts of `gini report`. With `output`, it also writes an .html, .xlsx or .json file."""
    with naming_keywords():
        groups = as_options(keywords, DataOptions, ScoreOptions, PeriodOptions)
        columns, scoring, timing = groups
        path = None if output is None else Path(output)
        chosen = formats.by_suffix(path, formats.REPORT_FORMATS) if path else None
        if path and chosen:
            named = [*(data if isinstance(data, list | tuple) else [data]), *columns.join]
            paths = (str(each) for each in named if isinstance(each, str | os.PathLike))
            check_destination(path, paths)
            chosen.require(path, draws=True)
        given = vars(columns) | vars(scoring) | vars(timing)
        shown = (f"{k}={'...' if k == 'join' else repr(given[k])}" for k in keywords)
        call = without_secrets(f"gini_cli.report(data, {', '.join(shown)})")
        result = jobs.run_report(data, columns, (scoring, timing), Workspace(), keywords, call)
        if path and chosen:
            write_whole(path, chosen.render(present(result), formats.Target(Screen())).content)
        return result


def curves(
    data: Data,
    *,
    points: int = DEFAULT_POINTS,
    kind: Literal["paper", "cap", "roc"] = "paper",
    **keywords: Unpack[DataKeywords],
) -> pl.DataFrame:
    """The corners that `gini curve` exports: model, curve, x, y."""
    return _curves(data, points=points, kind=kind, **keywords).corners


def curves_figure(
    data: Data,
    *,
    points: int = DEFAULT_POINTS,
    kind: Literal["paper", "cap", "roc"] = "paper",
    **keywords: Unpack[DataKeywords],
) -> "Figure":
    """The picture that `gini curve` draws."""
    return _curves(data, points=points, kind=kind, **keywords).to_figure()


def lift(
    data: Data,
    *,
    bins: int = DEFAULT_BINS,
    double: bool = False,
    rebase: bool = False,
    **keywords: Unpack[DataKeywords],
) -> pl.DataFrame:
    """The table that `gini lift` exports, with one row for each model and bin."""
    result = _lift(data, bins=bins, double=double, rebase=rebase, **keywords)
    return pl.DataFrame([vars(each) for each in result.bins], _LIFT_TYPES)


def lift_figure(
    data: Data,
    *,
    bins: int = DEFAULT_BINS,
    double: bool = False,
    rebase: bool = False,
    **keywords: Unpack[DataKeywords],
) -> "Figure":
    """The picture that `gini lift` draws."""
    return _lift(data, bins=bins, double=double, rebase=rebase, **keywords).to_figure()


def _curves(data: Data, **keywords: Any) -> CurveResult:
    with naming_keywords():
        columns, options = as_options(keywords, DataOptions, CurveOptions)
        result = jobs.run_curves(data, columns, options, Workspace())
    _warn(result)
    return result


def _lift(data: Data, **keywords: Any) -> LiftResult:
    with naming_keywords():
        columns, options = as_options(keywords, DataOptions, LiftOptions)
        result = jobs.run_lift(data, columns, options, Workspace())
    _warn(result)
    return result


def _warn(result: Result) -> None:
    for notice in result.notices:
        warnings.warn(GiniWarning(in_keywords(notice.text), notice.code.value), stacklevel=4)
