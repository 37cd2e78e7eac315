"""Each job from input to result. The command line and the Python functions both call these.

Each imports its own analysis, so that a plain score does not wait for the others.
"""

import contextlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from gini_cli.analysis.input_checks import doubts
from gini_cli.analysis.score import bare_score, score
from gini_cli.columns.selection import Keys
from gini_cli.engines.local.preparing.arrays import load_plain
from gini_cli.engines.local.preparing.load import load
from gini_cli.engines.local.summing.engine import LocalEngine
from gini_cli.engines.protocol import Engine
from gini_cli.engines.sql import locations
from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.options import (
    CurveOptions,
    DataOptions,
    LiftOptions,
    PeriodOptions,
    ScoreOptions,
    TrendOptions,
)
from gini_cli.readers.inputs import Data
from gini_cli.results import ScoreResult
from gini_cli.runtime.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl

    from gini_cli.results.charts import CurveResult, LiftResult, MinimaxResult
    from gini_cli.results.monitoring import TrendResult
    from gini_cli.results.report import ReportResult


def run_score(
    data: Data,
    columns: DataOptions,
    options: ScoreOptions,
    workspace: Workspace,
    typed: Iterable[str] = (),
) -> ScoreResult:
    """`typed` has the options' names in the order in which the user gave them."""
    _require_model(columns)
    with open_engine(data, columns, workspace, Keys(options.by, options.cluster)) as engine:
        return score(engine, options, total_first=_is_total_first(columns, typed))


def run_metric(
    frame: "pl.DataFrame", columns: DataOptions, *, advises: bool
) -> tuple[float, list[Notice]]:
    """One model's score alone, and the doubts about what its columns hold."""
    with Workspace() as workspace:
        dataset = load_plain(frame, columns, workspace) or load(frame, columns, workspace, Keys())
        engine = LocalEngine(dataset)
        return bare_score(engine), doubts(engine, []).notices if advises and columns.weight else []


def run_curves(
    data: Data, columns: DataOptions, options: CurveOptions, workspace: Workspace
) -> "CurveResult":
    from gini_cli.analysis.curves import curves

    if options.kind == "roc":
        _require_model(columns)
    with open_engine(data, columns, workspace, Keys()) as engine:
        return curves(engine, options)


def run_lift(
    data: Data, columns: DataOptions, options: LiftOptions, workspace: Workspace
) -> "LiftResult":
    from gini_cli.analysis.lift import lift

    _require_model(columns)
    with open_engine(data, columns, workspace, Keys()) as engine:
        return lift(engine, options)


def run_trend(
    data: Data, columns: DataOptions, options: TrendOptions, workspace: Workspace
) -> "TrendResult":
    from gini_cli.analysis.trend import trend

    _require_model(columns)
    keys = Keys(cluster=options.cluster, period=options.period)
    with open_engine(data, columns, workspace, keys) as engine:
        return trend(engine, options)


def run_minimax(data: Data, columns: DataOptions, workspace: Workspace) -> "MinimaxResult":
    from gini_cli.analysis.minimax import minimax

    with open_engine(data, columns, workspace, Keys()) as engine:
        return minimax(engine)


def run_report(
    data: Data,
    columns: DataOptions,
    options: tuple[ScoreOptions, PeriodOptions],
    workspace: Workspace,
    typed: Iterable[str],
    command: str,
) -> "ReportResult":
    from gini_cli.analysis.report import report

    _require_model(columns)
    scoring, timing = options
    keys = Keys(scoring.by, scoring.cluster, timing.period)
    with open_engine(data, columns, workspace, keys) as engine:
        return report(engine, scoring, timing, command, total_first=_is_total_first(columns, typed))


@contextlib.contextmanager
def open_engine(
    data: Data, columns: DataOptions, workspace: Workspace, keys: Keys
) -> Iterator[Engine]:
    """The one place that chooses an engine."""
    with workspace:
        if (location := locations.find(data, columns)) is None:
            yield LocalEngine(load(data, columns, workspace, keys))
            return
        from gini_cli.engines.sql.opening import opened

        with opened(location, columns, workspace, keys) as engine:
            yield engine


def _is_total_first(columns: DataOptions, typed: Iterable[str]) -> bool:
    given = (name for name in typed if name in ("preds", "pred_total") and getattr(columns, name))
    return next(given, None) == "pred_total"


def _require_model(columns: DataOptions) -> None:
    if not columns.preds and not columns.pred_total:
        raise GiniError("No model was given. Name a column of predictions with --pred.")
