"""Each job from input to result. The command line and the Python functions both call these."""

from collections.abc import Iterable

from gini_cli.analysis.curves import curves
from gini_cli.analysis.lift import lift
from gini_cli.analysis.score import score
from gini_cli.columns.selection import Keys
from gini_cli.engines.local.engine import LocalEngine
from gini_cli.engines.local.load import load
from gini_cli.engines.protocol import Engine
from gini_cli.errors import GiniError
from gini_cli.options import CurveOptions, DataOptions, LiftOptions, ScoreOptions
from gini_cli.readers.inputs import Data
from gini_cli.results import CurveResult, LiftResult, ScoreResult
from gini_cli.runtime.workspace import Workspace


def run_score(
    data: Data,
    columns: DataOptions,
    options: ScoreOptions,
    workspace: Workspace,
    typed: Iterable[str] = (),
) -> ScoreResult:
    """`typed` has the options' names in the order in which the user gave them."""
    _require_model(columns)
    keys = Keys(options.by, options.cluster)
    total_first = (
        next((n for n in typed if n in ("preds", "pred_total") and getattr(columns, n)), "")
        == "pred_total"
    )
    with workspace:
        return score(open_engine(data, columns, workspace, keys), options, total_first=total_first)


def run_curves(
    data: Data, columns: DataOptions, options: CurveOptions, workspace: Workspace
) -> CurveResult:
    with workspace:
        return curves(open_engine(data, columns, workspace, Keys()), options)


def run_lift(
    data: Data, columns: DataOptions, options: LiftOptions, workspace: Workspace
) -> LiftResult:
    _require_model(columns)
    with workspace:
        return lift(open_engine(data, columns, workspace, Keys()), options)


def open_engine(data: Data, columns: DataOptions, workspace: Workspace, keys: Keys) -> Engine:
    """The one place that chooses an engine."""
    return LocalEngine(load(data, columns, workspace, keys))


def _require_model(columns: DataOptions) -> None:
    if not columns.preds and not columns.pred_total:
        raise GiniError("No model was given. Name a column of predictions with --pred.")
