"""Each job from input to result. The command line and the Python functions both call these.

Each imports its own analysis, so that a plain score does not wait for the others.
"""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from gini_cli.analysis.input_checks import weight_doubts
from gini_cli.analysis.score import bare_score, score
from gini_cli.columns.names import listed_columns
from gini_cli.columns.selection import Keys
from gini_cli.database import locations
from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.options import (
    CalibrationOptions,
    CurveOptions,
    DataOptions,
    LiftOptions,
    PeriodOptions,
    ReportOptions,
    ScoreOptions,
    TrendOptions,
    check_gate_model,
    response_needed,
)
from gini_cli.phrasing import flag, switch, worded
from gini_cli.prepare.arrays import load_plain
from gini_cli.prepare.load import load, read_header
from gini_cli.prepare.segments import check_fold_keys
from gini_cli.read.inputs import Data
from gini_cli.results import ScoreResult
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.engine import LocalEngine
from gini_cli.score.protocol import Engine

if TYPE_CHECKING:
    import polars as pl

    from gini_cli.results.calibration import CalibrationResult
    from gini_cli.results.charts import CurveResult, LiftResult, MinimaxResult
    from gini_cli.results.monitoring import TrendResult
    from gini_cli.results.report import ReportResult


def run_score(
    data: Data,
    data_options: DataOptions,
    options: ScoreOptions,
    workspace: Workspace,
    *,
    order_given: Iterable[str],
) -> ScoreResult:
    """`order_given` has the options' names in the order in which the user gave them."""
    _require_columns(data, data_options, workspace)
    check_gate_model(options.gate_model, has_gates=options.has_gates, example=flag("--min-gini"))
    has_intervals = options.interval_level is not None
    keys = Keys(
        options.fold or options.by,
        options.cluster,
        by_is_fold=bool(options.fold),
        has_intervals=has_intervals,
    )
    with open_engine(data, data_options, workspace, keys) as engine:
        if options.fold:
            check_fold_keys(engine.loaded.segments)
        return score(engine, _with_first_typed_as_baseline(options, engine, order_given))


def run_metric(
    frame: "pl.DataFrame", data_options: DataOptions, *, advises: bool
) -> tuple[float, list[Notice]]:
    """One model's score alone, and if it `advises`, the doubts about what its columns hold."""
    with Workspace() as workspace:
        dataset = load_plain(frame, data_options, workspace)
        if dataset is None:
            dataset = load(frame, data_options, workspace, Keys())
        engine = LocalEngine(dataset)
        gini = bare_score(engine)
        if advises and data_options.weight is not None:
            return gini, weight_doubts(engine).notices
        return gini, []


def run_curves(
    data: Data, data_options: DataOptions, options: CurveOptions, workspace: Workspace
) -> "CurveResult":
    from gini_cli.analysis.curves import curves

    _require_columns(data, data_options, workspace, needs_model=options.kind == "roc")
    with open_engine(data, data_options, workspace, Keys(takes_cluster=False)) as engine:
        return curves(engine, options)


def run_lift(
    data: Data, data_options: DataOptions, options: LiftOptions, workspace: Workspace
) -> "LiftResult":
    from gini_cli.analysis.lift import lift

    _require_columns(data, data_options, workspace)
    with open_engine(data, data_options, workspace, Keys(takes_cluster=False)) as engine:
        return lift(engine, options)


def run_trend(
    data: Data, data_options: DataOptions, options: TrendOptions, workspace: Workspace
) -> "TrendResult":
    from gini_cli.analysis.trend import trend

    _require_columns(data, data_options, workspace, needs_response=False)
    check_gate_model(options.gate_model, has_gates=options.has_gates, example=flag("--max-psi"))
    if options.fail_on_drop and data_options.obs is None:
        raise response_needed(switch("--fail-on-drop"))
    keys = Keys(
        cluster=options.cluster, periods=options.period, has_intervals=data_options.obs is not None
    )
    with open_engine(data, data_options, workspace, keys) as engine:
        return trend(engine, options)


def run_calibration(
    data: Data, data_options: DataOptions, options: CalibrationOptions, workspace: Workspace
) -> "CalibrationResult":
    from gini_cli.analysis.calibration.tables import calibration

    _require_columns(data, data_options, workspace)
    keys = Keys(cluster=options.cluster, factors=options.by, has_intervals=True)
    with open_engine(data, data_options, workspace, keys) as engine:
        return calibration(engine, options)


def run_minimax(data: Data, data_options: DataOptions, workspace: Workspace) -> "MinimaxResult":
    from gini_cli.analysis.minimax import minimax

    _require_columns(data, data_options, workspace)
    with open_engine(
        data, data_options, workspace, Keys(has_intervals=True, takes_cluster=False)
    ) as engine:
        return minimax(engine)


def run_report(
    data: Data,
    data_options: DataOptions,
    score_options: ScoreOptions,
    period_options: PeriodOptions,
    options: ReportOptions,
    workspace: Workspace,
    *,
    order_given: Iterable[str],
    command: str,
) -> "ReportResult":
    """`command` is the command line or the call, which the report shows so that it can be rerun."""
    from gini_cli.analysis.report import report
    from gini_cli.read.checksums import files_behind, local_files, paths_among, unchanged

    _require_columns(data, data_options, workspace)
    if score_options.fold:
        raise GiniError(
            f"A report takes no {flag('--fold')}, since its curves and lift charts pool all rows.",
            f"For the mean over folds use {worded('gini score', python='score()')}. To see each "
            f"fold in a report, name the column with {flag('--by')}.",
        )
    has_gates = score_options.has_gates or period_options.has_gates or options.max_bias is not None
    check_gate_model(score_options.gate_model, has_gates=has_gates, example=flag("--min-gini"))
    keys = Keys(
        score_options.by,
        score_options.cluster,
        period_options.period,
        factors=options.factor,
        factor_flag="--factor",
        has_intervals=True,
    )
    paths = paths_among(data, data_options.join)
    with unchanged(lambda: files_behind(paths)):
        with open_engine(data, data_options, workspace, keys) as engine:
            score_options = _with_first_typed_as_baseline(score_options, engine, order_given)
            result = report(engine, score_options, period_options, options, command)
        # A database's file is closed by now.
        workspace.monitor.stage("Taking checksums")
        return dataclasses.replace(result, files=local_files(paths))


@contextlib.contextmanager
def open_engine(
    data: Data, data_options: DataOptions, workspace: Workspace, keys: Keys
) -> Iterator[Engine]:
    """The one place that chooses an engine."""
    with workspace:
        if (location := locations.find(data, data_options)) is None:
            yield LocalEngine(load(data, data_options, workspace, keys))
            return
        from gini_cli.database.opening import open_database

        with open_database(location, data_options, workspace, keys) as engine:
            yield engine


def _with_first_typed_as_baseline(
    options: ScoreOptions, engine: Engine, order_given: Iterable[str]
) -> ScoreOptions:
    """Totals are listed after the other models, but one that was typed first is the baseline."""
    given = engine.loaded.options
    if options.baseline is not None or not (given.preds and given.pred_total):
        return options
    if next(name for name in order_given if name in ("preds", "pred_total")) == "preds":
        return options
    first_total = next(model for model in engine.loaded.models if model.pred_total)
    return dataclasses.replace(options, baseline=first_total.name)


def _require_columns(
    data: Data,
    options: DataOptions,
    workspace: Workspace,
    *,
    needs_response: bool = True,
    needs_model: bool = True,
) -> None:
    """Raises GiniError if no response or no model was named, and lists the data's columns."""
    lacks_response = needs_response and options.obs is None
    lacks_model = needs_model and not options.preds and not options.pred_total
    if lacks_response and lacks_model:
        cause = "No response and no model were given."
        remedy = f"Name their columns with {flag('--obs')} and {flag('--pred')}."
    elif lacks_response:
        cause = "No response was given."
        remedy = f"Name its column with {flag('--obs')}."
    elif lacks_model:
        cause = "No model was given."
        remedy = f"Name a column of predictions with {flag('--pred')}."
    else:
        return
    # Without the names, a reader may not find the header or the sheet. Its error would mislead.
    with contextlib.suppress(GiniError):
        columns = listed_columns(_read_header(data, options, workspace))
        if columns:
            remedy += f" The data has the columns {columns}."
    raise GiniError(cause, remedy)


def _read_header(data: Data, options: DataOptions, workspace: Workspace) -> list[str]:
    with workspace:
        location = locations.find(data, options)
        if location is None:
            return read_header(data, options, workspace)
        from gini_cli.database import opening

        return opening.read_header(location, options, workspace)
