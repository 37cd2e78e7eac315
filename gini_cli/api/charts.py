"""The Python functions for `gini curve` and `gini lift`, which return a frame or a figure."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

import polars as pl

from gini_cli import jobs
from gini_cli.api.keywords import options_from
from gini_cli.api.signatures import takes_options
from gini_cli.errors import GiniWarning
from gini_cli.options import (
    CurveOptions,
    DataOptions,
    LiftOptions,
)
from gini_cli.phrasing import for_python
from gini_cli.read.inputs import Data
from gini_cli.results import Result
from gini_cli.results.charts import CurveResult, LiftBin, LiftResult
from gini_cli.runtime.workspace import Workspace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# From _warn, past the private function, the public one and its wrapper, to the user's own line.
_CALLERS_FRAME = 5


@takes_options(DataOptions, CurveOptions)
def curves(data: Data, **keywords: Any) -> pl.DataFrame:
    """The corners of the Lorenz curve and of each model's curve, as `gini curve` exports them.

    Parameters
    ----------
    {data}
    {keywords}

    Returns
    -------
    polars.DataFrame
        The columns model, curve, x and y. Any advice comes as a GiniWarning.

    Examples
    --------
    >>> import gini_cli
    >>> loans = {"bad": [0, 1, 0, 1], "pd": [0.1, 0.2, 0.3, 0.4]}
    >>> gini_cli.curves(loans, obs="bad", preds="pd", kind="roc").select("x", "y").rows()
    [(0.0, 0.0), (0.0, 0.5), (0.5, 0.5), (0.5, 1.0), (1.0, 1.0)]
    """
    return _run_curves(data, keywords).corners


@takes_options(DataOptions, CurveOptions)
def curves_figure(data: Data, **keywords: Any) -> "Figure":
    """The picture that `gini curve` draws.

    Parameters
    ----------
    {data}
    {keywords}

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and `savefig` writes it. Any advice comes as a GiniWarning.

    Examples
    --------
    >>> import gini_cli
    >>> loans = {"bad": [0, 1, 0, 1], "pd": [0.1, 0.2, 0.3, 0.4]}
    >>> figure = gini_cli.curves_figure(loans, obs="bad", preds="pd", kind="roc")
    >>> figure.axes[0].get_title()
    'ROC curve'
    """
    return _run_curves(data, keywords).to_figure()


@takes_options(DataOptions, LiftOptions)
def lift(data: Data, **keywords: Any) -> pl.DataFrame:
    """Response and prediction in bins of rising risk, as `gini lift` exports them.

    Parameters
    ----------
    {data}
    {keywords}

    Returns
    -------
    polars.DataFrame
        A row for each model and bin. Any advice comes as a GiniWarning.

    Examples
    --------
    >>> import gini_cli
    >>> policies = {"claims": [0, 1, 1, 2], "glm": [0.25, 0.75, 1.0, 2.0]}
    >>> table = gini_cli.lift(policies, obs="claims", preds="glm", bins=2)
    >>> table.select("bin", "mean_pred", "mean_obs").rows()
    [(1, 0.5, 0.5), (2, 1.5, 1.5)]
    """
    bins = _run_lift(data, keywords).bins
    return pl.DataFrame([vars(each) for each in bins], _column_types(LiftBin))


@takes_options(DataOptions, LiftOptions)
def lift_figure(data: Data, **keywords: Any) -> "Figure":
    """The picture that `gini lift` draws.

    Parameters
    ----------
    {data}
    {keywords}

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and `savefig` writes it. Any advice comes as a GiniWarning.

    Examples
    --------
    >>> import gini_cli
    >>> policies = {"claims": [0, 1, 1, 2], "glm": [0.25, 0.75, 1.0, 2.0]}
    >>> figure = gini_cli.lift_figure(policies, obs="claims", preds="glm", bins=2)
    >>> figure.axes[0].get_title()
    'glm'
    """
    return _run_lift(data, keywords).to_figure()


def _run_curves(data: Data, keywords: Mapping[str, Any]) -> CurveResult:
    data_options = options_from(DataOptions, keywords)
    result = jobs.run_curves(data, data_options, options_from(CurveOptions, keywords), Workspace())
    _warn(result)
    return result


def _run_lift(data: Data, keywords: Mapping[str, Any]) -> LiftResult:
    data_options = options_from(DataOptions, keywords)
    result = jobs.run_lift(data, data_options, options_from(LiftOptions, keywords), Workspace())
    _warn(result)
    return result


def _warn(result: Result) -> None:
    for notice in result.notices:
        warning = GiniWarning(for_python(notice.text), notice.code.value)
        warnings.warn(warning, stacklevel=_CALLERS_FRAME)


def _column_types(record_class: type) -> dict[str, type]:
    """Each field's type without its `| None`, so that an empty column has a type too."""
    types = {}
    for name, annotation in get_type_hints(record_class).items():
        alternatives = get_args(annotation)
        types[name] = alternatives[0] if alternatives else annotation
    return types
