"""The commands, each declared once. The command line and the Python functions derive from these.

A command is a function that takes a `Job` and an instance of each of its options classes. The
decorator has what the command line says of it, and the docstring is the help of its Python
function. A command without a docstring has functions of another form, which are in `api.py`.

Each imports its own analysis, so that `gini --help` waits for none, and a score for no other.
"""

import contextlib
import dataclasses
import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from gini_cli.columns.selection import Keys
from gini_cli.errors import GiniError
from gini_cli.options import (
    CalibrationOptions,
    CurveOptions,
    DataOptions,
    DriftOptions,
    LiftOptions,
    PeriodOptions,
    ReportOptions,
    ScoreOptions,
    TrendDataOptions,
    TrendOptions,
    check_gate_model,
    options_from,
    response_needed,
)
from gini_cli.phrasing import flag, switch, worded

if TYPE_CHECKING:
    from gini_cli.results import Result, ScoreResult
    from gini_cli.results.calibration import CalibrationResult
    from gini_cli.results.charts import CurveResult, LiftResult, MinimaxResult
    from gini_cli.results.monitoring import DriftResult, SavedScore, TrendResult
    from gini_cli.results.report import ReportResult
    from gini_cli.runtime.workspace import Workspace
    from gini_cli.score.protocol import Engine

_Result = TypeVar("_Result", bound="Result")


class Job(NamedTuple):
    """One run of a command."""

    data: Any  # what is to be read
    given: Mapping[str, Any]  # the value of each option that the user gave, in the user's order
    call: str = ""  # the command line or the Python call that repeats the run
    workspace: "Workspace | None" = None  # the command line brings one that has its memory cap

    @contextlib.contextmanager
    def engine(
        self,
        options: DataOptions,
        keys: Keys,
        *,
        needs_response: bool = True,
        needs_model: bool = True,
    ) -> Iterator["Engine"]:
        """Reads the data, and gives the engine that answers an analysis's questions about it."""
        from gini_cli.engines import missing_columns, open_engine
        from gini_cli.runtime.workspace import Workspace

        workspace = self.workspace or Workspace()
        lacks_response = needs_response and options.obs is None
        lacks_model = needs_model and not options.preds and not options.pred_total
        if lacks_response or lacks_model:
            raise missing_columns(self.data, options, workspace, lacks_response, lacks_model)
        with open_engine(self.data, options, workspace, keys) as engine:
            yield engine


class Argument(NamedTuple):
    """What a command line gives without a flag."""

    name: str
    metavar: str
    help: str


DATA = Argument(
    "data",
    "DATA...",
    "Files, globs, folders or URLs of CSV, Parquet, Excel and more, or a database; - is standard "
    "input.",
)


class Command(NamedTuple, Generic[_Result]):
    function: Callable[..., _Result]
    options_classes: tuple[Any, ...]
    summary: str
    common_flags: Sequence[str]  # those that -h shows
    examples: Sequence[str]  # what follows the command's name; they run in a clone
    usage: str = "DATA... --obs NAME --pred NAME [FLAGS]"
    arguments: Sequence[Argument] = (DATA,)
    details: str = ""  # the command's own help adds this to the summary
    draws: bool = False  # whether the result can be written as a picture

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def reads_data(self) -> bool:
        """If it does, its first options class is `DataOptions` or a subclass."""
        return DATA in self.arguments

    def options(self, given: Mapping[str, object]) -> list[Any]:
        """Checks the values, and returns the arguments that `function` takes after the job."""
        return [options_from(each, given) for each in self.options_classes]


COMMANDS: dict[str, Command[Any]] = {}


def command(summary: str, **details: Any) -> Callable[[Callable[..., _Result]], Command[_Result]]:
    """Declares a function as a command. The arguments are those of `Command`."""

    def declare(function: Callable[..., _Result]) -> Command[_Result]:
        _job, *parameters = inspect.signature(function).parameters.values()
        options_classes = tuple(parameter.annotation for parameter in parameters)
        COMMANDS[function.__name__] = Command(function, options_classes, summary, **details)
        return COMMANDS[function.__name__]

    return declare


_COLUMN_FLAGS = ("--obs", "--pred", "--pred-total", "--weight", "--obs-total", "--positive")
_MOTOR = "sample_data/motor.parquet --obs Y --weight Exposure"
_CLAIMS = "sample_data/motor.parquet --obs ClaimNb --obs-total --weight Exposure"
_CREDIT = "sample_data/credit.csv --obs outcome --positive Bad --pred pd"


@command(
    "Score models and rank them.",
    common_flags=(*_COLUMN_FLAGS, "--reverse", "--ci", "--by", "--beat-baseline", "--output"),
    examples=(
        f"{_MOTOR} --pred 'glm*'",
        f"{_CREDIT} --pred scorecard --reverse scorecard --ci",
        f"{_CLAIMS} --pred glm1 --pred gbm --beat-baseline",
    ),
)
def score(job: Job, data_options: DataOptions, options: ScoreOptions) -> "ScoreResult":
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
    from gini_cli.analysis.score import score
    from gini_cli.prepare.groups import check_fold_keys

    check_gate_model(options.gate_model, has_gates=options.has_gates, example=flag("--min-gini"))
    keys = Keys(
        options.fold or options.by,
        options.cluster,
        by_is_fold=bool(options.fold),
        has_intervals=options.interval_level is not None,
    )
    with job.engine(data_options, keys) as engine:
        if options.fold:
            check_fold_keys(engine.loaded.segments)
        return score(engine, _with_first_named_as_baseline(options, engine, job))


def _names_a_total_first(job: Job) -> bool:
    named = [name for name, value in job.given.items() if name in ("preds", "pred_total") and value]
    return named == ["pred_total", "preds"]


def _with_first_named_as_baseline(
    options: ScoreOptions, engine: "Engine", job: Job
) -> ScoreOptions:
    """Totals are listed after the other models, but one that was named first is the baseline."""
    if options.baseline is not None or not _names_a_total_first(job):
        return options
    first_total = next(model for model in engine.loaded.models if model.pred_total)
    return dataclasses.replace(options, baseline=first_total.name)


@command(
    "Draw the Lorenz curve and each model's accuracy profile (CAP).",
    usage="DATA... --obs NAME [--pred NAME] [FLAGS]",
    common_flags=(*_COLUMN_FLAGS, "--reverse", "--kind", "--output"),
    examples=(
        f"{_MOTOR} --pred 'glm*'",
        f"{_CREDIT} --kind roc",
        f"{_CLAIMS} --pred glm1 --pred gbm --output curves.png",
    ),
    draws=True,
)
def curve(job: Job, data_options: DataOptions, options: CurveOptions) -> "CurveResult":
    from gini_cli.analysis.curves import curves

    keys = Keys(takes_cluster=False)
    with job.engine(data_options, keys, needs_model=options.kind == "roc") as engine:
        return curves(engine, options)


@command(
    "Compare response and prediction in bins of rising risk.",
    common_flags=(*_COLUMN_FLAGS, "--bins", "--double", "--cuts", "--rebase", "--output"),
    examples=(
        f"{_MOTOR} --pred gbm",
        f"{_CREDIT} --bins 5",
        f"{_CLAIMS} --pred glm1 --pred gbm --double --output lift.png",
    ),
    draws=True,
)
def lift(job: Job, data_options: DataOptions, options: LiftOptions) -> "LiftResult":
    from gini_cli.analysis.lift import lift

    with job.engine(data_options, Keys(takes_cluster=False)) as engine:
        models = engine.loaded.models
        if options.cuts and _names_a_total_first(job):  # it is listed last, but is the old price
            models = models[::-1]
        return lift(engine, options, models)


@command(
    "Test the level of the predictions, by risk and by factor.",
    common_flags=(*_COLUMN_FLAGS, "--by", "--bins", "--max-bias", "--output"),
    examples=(
        f"{_MOTOR} --pred gbm --by Area",
        f"{_CREDIT} --by amount:q5",
        f"{_CLAIMS} --pred gbm --max-bias 20% --output calibration.xlsx",
    ),
    draws=True,
)
def calibration(
    job: Job, data_options: DataOptions, options: CalibrationOptions
) -> "CalibrationResult":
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
    from gini_cli.analysis.calibration import calibration

    keys = Keys(cluster=options.cluster, factors=options.by, has_intervals=True)
    with job.engine(data_options, keys) as engine:
        return calibration(engine, options)


@command(
    "Follow scores and stability (PSI) from period to period.",
    usage="DATA... [--obs NAME] --pred NAME --period NAME [FLAGS]",
    common_flags=(
        *_COLUMN_FLAGS,
        "--period",
        "--reference",
        "--fail-on-drop",
        "--max-psi",
        "--output",
    ),
    examples=(
        f"{_MOTOR} --pred 'glm*' --period Year",
        "sample_data/motor.parquet --pred gbm --period Year --max-psi 0.1",
        f"{_CLAIMS} --pred gbm --period Year --fail-on-drop",
    ),
    draws=True,
)
def trend(job: Job, data_options: TrendDataOptions, options: TrendOptions) -> "TrendResult":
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
    from gini_cli.analysis.trend import trend

    check_gate_model(options.gate_model, has_gates=options.has_gates, example=flag("--max-psi"))
    has_response = data_options.obs is not None
    if options.fail_on_drop and not has_response:
        raise response_needed(switch("--fail-on-drop"))
    keys = Keys(cluster=options.cluster, periods=options.period, has_intervals=has_response)
    with job.engine(data_options, keys, needs_response=False) as engine:
        return trend(engine, options)


@command(
    "Find the tariff whose customers a rival could least pick off.",
    usage="DATA... --obs NAME --pred NAME --pred NAME [FLAGS]",
    common_flags=(
        "--obs",
        "--pred",
        "--pred-total",
        "--weight",
        "--obs-total",
        "--cap",
        "--output",
    ),
    examples=(
        f"{_MOTOR} --pred 'glm*' --pred gbm",
        f"{_CLAIMS} --pred-total Premium --pred gbm",
        f"{_MOTOR} --pred 'glm*' --output minimax.md",
    ),
    draws=True,
)
def minimax(job: Job, data_options: DataOptions) -> "MinimaxResult":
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
    from gini_cli.analysis.minimax import minimax

    with job.engine(data_options, Keys(has_intervals=True, takes_cluster=False)) as engine:
        return minimax(engine)


@command(
    "Write the whole validation as one page or as a workbook.",
    usage="DATA... --obs NAME --pred NAME --output FILE [FLAGS]",
    common_flags=(*_COLUMN_FLAGS, "--by", "--factor", "--period", "--output"),
    examples=(
        f"{_MOTOR} --pred glm1 --pred gbm --output report.html",
        f"{_CREDIT} --output report.xlsx",
        f"{_CLAIMS} --pred gbm --by Area --period Year --output report.html",
    ),
)
def report(
    job: Job,
    data_options: DataOptions,
    score_options: ScoreOptions,
    period_options: PeriodOptions,
    options: ReportOptions,
) -> "ReportResult":
    from gini_cli.analysis.report import report
    from gini_cli.read.integrity import files_behind, local_files, paths_among
    from gini_cli.read.sources import unchanged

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
    paths = paths_among(job.data, data_options.other_inputs)
    with unchanged(lambda: files_behind(paths)):
        with job.engine(data_options, keys) as engine:
            score_options = _with_first_named_as_baseline(score_options, engine, job)
            result = report(engine, score_options, period_options, options, job.call)
        # A database's file is closed by now.
        if job.workspace is not None:
            job.workspace.monitor.stage("Taking checksums")
        return dataclasses.replace(result, files=local_files(paths))


@command(
    "Test whether scores have dropped between two saved results.",
    details="Save each with gini score --ci --json. A significant drop exits with 1.",
    usage="OLD.json NEW.json [FLAGS]",
    arguments=(
        Argument("old", "OLD.json", "The earlier result."),
        Argument("new", "NEW.json", "The later result."),
    ),
    common_flags=(
        "--level",
        "--fixed-reference",
        "--segments",
        "--gate-model",
        "--json",
        "--output",
    ),
    examples=(
        "old.json new.json",
        "old.json new.json --fixed-reference --level 99%",
        "old.json new.json --gate-model gbm --output drift.md",
    ),
)
def drift(job: Job, options: DriftOptions) -> "DriftResult":
    from gini_cli.analysis.drift import drift

    old, new = job.data
    return drift(_as_saved(old, "the old result"), _as_saved(new, "the new result"), options)


def _as_saved(result: "Result | str | os.PathLike[str]", label: str) -> "SavedScore":
    """Takes a result, the text of its JSON, or the path of a file that has that."""
    from gini_cli.read.saved import from_document, read_saved
    from gini_cli.results import Result

    if isinstance(result, Result):
        return from_document(result.to_json(), label)
    if isinstance(result, str) and result.lstrip().startswith("{") and not os.path.exists(result):
        return from_document(result, label)
    return read_saved(os.fspath(result))
