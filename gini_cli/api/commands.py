"""The Python functions that return a result, one for each command."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from gini_cli import jobs
from gini_cli.addresses import sql_without_secrets, without_secrets
from gini_cli.api.keywords import options_from
from gini_cli.api.signatures import takes_options
from gini_cli.options import (
    CalibrationOptions,
    DataOptions,
    DriftOptions,
    PeriodOptions,
    ReportOptions,
    ScoreOptions,
    TrendDataOptions,
    TrendOptions,
)
from gini_cli.output import formats
from gini_cli.output.destination import check_destination, output_path
from gini_cli.output.files import OutputFile, distinct_paths, write_files
from gini_cli.output.views import present
from gini_cli.read.checksums import files_behind, paths_among
from gini_cli.read.inputs import Data, PathLike
from gini_cli.read.overwriting import refuse_data
from gini_cli.results import Result, ScoreResult
from gini_cli.results.calibration import CalibrationResult
from gini_cli.results.charts import MinimaxResult
from gini_cli.results.monitoring import DriftResult, TrendResult
from gini_cli.results.report import ReportResult
from gini_cli.results.saved import SavedScore
from gini_cli.runtime.workspace import Workspace


@takes_options(DataOptions, ScoreOptions)
def score(data: Data, **keywords: Any) -> ScoreResult:
    """Scores models by how well they rank risk, and compares them, as `gini score` does.

    Parameters
    ----------
    {data}
    {keywords}

    Returns
    -------
    ScoreResult
        Its `models` have each model's `gini`, `rank` and `diff` from the baseline. A failed gate
        raises nothing: it makes `passed` false.

    Raises
    ------
    GiniError
        For bad options or bad data.

    Examples
    --------
    >>> import gini_cli
    >>> policies = {"y": [10, 2, 0], "years": [0.1, 1, 1], "old": [2, 3, 1], "new": [3, 2, 1]}
    >>> result = gini_cli.score(policies, obs="y", weight="years", preds=["old", "new"])
    >>> [(model.name, model.gini, model.rank) for model in result.models]
    [('old', 0.578947368421, 2), ('new', 1.0, 1)]
    """
    data_options = options_from(DataOptions, keywords)
    options = options_from(ScoreOptions, keywords)
    return jobs.run_score(data, data_options, options, Workspace(), order_given=keywords)


@takes_options(DataOptions, CalibrationOptions)
def calibration(data: Data, **keywords: Any) -> CalibrationResult:
    """Tests whether the level of predictions is right, as `gini calibration` does.

    Parameters
    ----------
    {data}
    {keywords}

    Returns
    -------
    CalibrationResult
        Each of its `models` has the `whole` portfolio, `bins` and `factors`, whose groups have
        the `ratio` of actual to expected and a `verdict`. A failed gate makes `passed` false.

    Examples
    --------
    >>> import gini_cli
    >>> grades = {"grade": ["A", "B"], "loans": [1000, 500], "bad": [9, 50], "pd": [0.01, 0.05]}
    >>> result = gini_cli.calibration(
    ...     grades, obs="bad", weight="loans", obs_total=True, counts=True, preds="pd", by="grade"
    ... )
    >>> [(group.key, group.ratio, group.verdict) for group in result.models[0].factors[0].groups]
    [('A', 0.9, None), ('B', 2.0, 'too low')]
    """
    data_options = options_from(DataOptions, keywords)
    options = options_from(CalibrationOptions, keywords)
    return jobs.run_calibration(data, data_options, options, Workspace())


@takes_options(TrendDataOptions, TrendOptions)
def trend(data: Data, **keywords: Any) -> TrendResult:
    """Follows scores and the stability of predictions by period, as `gini trend` does.

    Parameters
    ----------
    {data}
    {keywords}

    Returns
    -------
    TrendResult
        Its `periods` have each model's `gini`, its `change` from the reference with a `p_value`,
        and its `psi`. A failed gate makes `passed` false.

    Examples
    --------
    >>> import gini_cli
    >>> loans = {"year": [2024] * 4 + [2025] * 4, "bad": [0, 0, 1, 1, 0, 1, 0, 1]}
    >>> loans["pd"] = [0.1, 0.2, 0.3, 0.4] * 2
    >>> result = gini_cli.trend(loans, obs="bad", preds="pd", period="year")
    >>> [(each.period, each.models[0].gini) for each in result.periods]
    [('2024', 1.0), ('2025', 0.5)]
    """
    data_options = options_from(TrendDataOptions, keywords)
    options = options_from(TrendOptions, keywords)
    return jobs.run_trend(data, data_options, options, Workspace())


@takes_options(DataOptions)
def minimax(data: Data, **keywords: Any) -> MinimaxResult:
    """Finds the tariff whose customers a rival could least pick off, as `gini minimax` does.

    Parameters
    ----------
    {data}
    {keywords}

    Returns
    -------
    MinimaxResult
        Its `pairs` have the ordered-Lorenz index of every pair of models, and `choice` names the
        model whose worst case is the mildest.

    Examples
    --------
    >>> import gini_cli
    >>> policies = {"loss": [1, 2, 9], "flat": [4, 4, 4], "fair": [1, 2, 9]}
    >>> gini_cli.minimax(policies, obs="loss", preds=["flat", "fair"]).choice
    'fair'
    """
    return jobs.run_minimax(data, options_from(DataOptions, keywords), Workspace())


@takes_options(DriftOptions)
def drift(
    old: ScoreResult | ReportResult | PathLike,
    new: ScoreResult | ReportResult | PathLike,
    **keywords: Any,
) -> DriftResult:
    """Tests whether scores have dropped between two results, as `gini drift` does.

    Parameters
    ----------
    old, new : ScoreResult, ReportResult, path or JSON text
        The earlier and the later result, each scored with `ci=True` on its own rows.
    {keywords}

    Returns
    -------
    DriftResult
        Its `models` have each model's `change` and `p_value`. A significant drop makes `passed`
        false.

    Examples
    --------
    >>> import gini_cli
    >>> def scored(bad):
    ...     loans = {"bad": bad * 50, "pd": [0.1, 0.2, 0.3, 0.4] * 50}
    ...     return gini_cli.score(loans, obs="bad", preds="pd", ci=True)
    >>> result = gini_cli.drift(scored([0, 1, 0, 1]), scored([0, 1, 1, 0]))
    >>> result.models[0].change, result.passed
    (-0.5, False)
    """
    from gini_cli.analysis.drift import drift as compare

    options = options_from(DriftOptions, keywords)
    return compare(_as_saved(old, "the old result"), _as_saved(new, "the new result"), options)


def _as_saved(result: Result | PathLike, label: str) -> SavedScore:
    from gini_cli.read.saved import from_document, read_saved

    if isinstance(result, Result):
        return from_document(result.to_json(), label)
    if isinstance(result, str) and result.lstrip().startswith("{"):  # the text of to_json()
        return from_document(result, label)
    return read_saved(os.fspath(result))


@takes_options(DataOptions, ScoreOptions, PeriodOptions, ReportOptions)
def report(
    data: Data, *, output: PathLike | Iterable[PathLike] | None = None, **keywords: Any
) -> ReportResult:
    """Runs the whole validation, as `gini report` does, and may write it to files.

    Parameters
    ----------
    {data}
    output : path or list of paths, default None
        The .html, .xlsx, .json, .md or .xml (JUnit) files to write. All of them are written
        whole, or none is.
    {keywords}

    Returns
    -------
    ReportResult
        Its parts are `score`, `curve`, `lift`, `double_lift`, `calibration`, `minimax` and
        `trend`. A failed gate makes `passed` false.

    Examples
    --------
    >>> import gini_cli
    >>> loans = {"bad": [0, 1, 0, 1] * 50, "pd": [0.1, 0.2, 0.3, 0.4] * 50}
    >>> result = gini_cli.report(loans, obs="bad", preds="pd", min_gini=0.4)
    >>> result.score.models[0].gini, result.passed
    (0.5, True)
    """
    data_options = options_from(DataOptions, keywords)
    score_options = options_from(ScoreOptions, keywords)
    period_options = options_from(PeriodOptions, keywords)
    options = options_from(ReportOptions, keywords)
    files = _report_files(output, data, data_options)
    values = vars(data_options) | vars(score_options) | vars(period_options) | vars(options)
    result = jobs.run_report(
        data,
        data_options,
        score_options,
        period_options,
        options,
        Workspace(),
        order_given=keywords,
        command=_repeatable_call(keywords, values),
    )
    if files:
        write_files(present(result), files)
    return result


def _report_files(
    output: PathLike | Iterable[PathLike] | None, data: Data, options: DataOptions
) -> list[OutputFile]:
    """Returns the files to write. One that could not be is refused now, and not after the work."""
    if output is None:
        return []
    names = [output] if isinstance(output, str | os.PathLike) else output
    inputs = paths_among(data, options.join)
    inputs += files_behind(inputs)
    files = []
    for path in distinct_paths([output_path(name) for name in names]):
        file_format = formats.by_suffix(path, formats.REPORT_FORMATS)
        check_destination(path, inputs)
        refuse_data(path, options)
        files.append(OutputFile(path, file_format))
    return files


def _repeatable_call(keywords: Mapping[str, Any], values: Mapping[str, Any]) -> str:
    """The call as the report shows it: without the data, the joined tables and any secret."""
    arguments = ["data"]
    for name, given in keywords.items():
        if given is None:
            continue
        if name == "join":
            arguments.append("join=...")
        elif name == "query":
            arguments.append(f"query={sql_without_secrets(values[name])!r}")
        else:
            arguments.append(f"{name}={without_secrets(repr(values[name]))}")
    return f"gini_cli.report({', '.join(arguments)})"
