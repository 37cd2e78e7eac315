"""Each job from input to result. The command line and the Python functions both call these."""

from collections.abc import Sequence

from gini_cli.analysis.curves import curves
from gini_cli.analysis.lift import lift
from gini_cli.analysis.score import score
from gini_cli.engines.local.engine import LocalEngine
from gini_cli.engines.local.load import load
from gini_cli.engines.protocol import Engine
from gini_cli.errors import GiniError
from gini_cli.options import CurveOptions, DataOptions, LiftOptions, ScoreOptions
from gini_cli.readers.inputs import Data
from gini_cli.results import CurveResult, LiftResult, ScoreResult
from gini_cli.runtime.workspace import Workspace


def run_score(
    data: Data, columns: DataOptions, options: ScoreOptions, workspace: Workspace
) -> ScoreResult:
    _require_model(columns)
    with workspace:
        return score(open_engine(data, columns, workspace, options.by), options)


def run_curves(
    data: Data, columns: DataOptions, options: CurveOptions, workspace: Workspace
) -> CurveResult:
    with workspace:
        return curves(open_engine(data, columns, workspace), options)


def run_lift(
    data: Data, columns: DataOptions, options: LiftOptions, workspace: Workspace
) -> LiftResult:
    _require_model(columns)
    with workspace:
        return lift(open_engine(data, columns, workspace), options)


def open_engine(
    data: Data, columns: DataOptions, workspace: Workspace, by: Sequence[str] = ()
) -> Engine:
    """The one place that chooses an engine."""
    return LocalEngine(load(data, columns, workspace, by))


def _require_model(columns: DataOptions) -> None:
    if not columns.preds and not columns.pred_total:
        raise GiniError("No model was given. Name a column of predictions with --pred.")
