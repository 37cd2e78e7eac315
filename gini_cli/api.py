"""The Python functions. Users reach them as `gini_cli.score` and so on.

Their keywords are the options of a command. They take those as `**keywords`, which alone keeps the
order in which they were given, and show them in their signatures and their help.

Editors run no code, so they read a stub that `.hatch/stub.py` writes when the package is built.
That imports this module where no dependency is installed, so none is imported here at the top.
"""

import functools
import inspect
import os
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar, get_args, get_type_hints

from gini_cli import commands
from gini_cli.addresses import sql_without_secrets, without_secrets
from gini_cli.commands import COMMANDS, Command, Job
from gini_cli.errors import GiniError, GiniWarning, quoted
from gini_cli.notices import Code
from gini_cli.options import REQUIRED, DataOptions, Option, is_percentage, options_of
from gini_cli.phrasing import for_metric, for_python
from gini_cli.results import Result, ScoreResult
from gini_cli.results.calibration import CalibrationResult
from gini_cli.results.charts import LiftBin, MinimaxResult
from gini_cli.results.monitoring import DriftResult, TrendResult
from gini_cli.results.report import ReportResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from polars import DataFrame

    from gini_cli.output.formats import OutputFile

_Result = TypeVar("_Result", bound=Result)
_Function = Callable[..., Any]
_Path = str | os.PathLike[str]

_FEWEST_TO_JUDGE = 10  # a worked example has whole numbers by design
# Of all the warnings about the input, only these two have a remedy for a caller with arrays.
_ADVICE = {
    Code.OBS_IS_TOTAL: "y_true looks like totals, such as claim counts or losses, and the score "
    "needs rates. If so, pass y_true / sample_weight; if not, give warn=False.",
    Code.PRED_IS_TOTAL: "y_score grows with sample_weight, as expected counts or premiums do, and "
    "the score needs rates. If so, pass y_score / sample_weight; if not, give warn=False.",
}


def gini_score(
    y_true: Iterable[Any],
    y_score: Iterable[Any],
    sample_weight: Iterable[Any] | None = None,
    *,
    pos_label: object = None,
    warn: bool | None = True,
) -> float:
    """The exact, weighted, tie-aware Gini score of one model, from arrays.

    With responses y, predictions p and weights w, summed over all pairs of rows, it is

        Σᵢⱼ wᵢwⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ) / Σᵢⱼ wᵢwⱼ|yᵢ − yⱼ|

    so the order of the rows plays no part, and a tie counts as neither right nor wrong. For a
    response of two values it equals 2·AUC − 1. With more values it is neither that nor Somers' D.

    Parameters
    ----------
    y_true : list, array or series, required
        The response: a rate, per unit of weight, or labels of which `pos_label` counts as 1.
    y_score : list, array or series, required
        The predictions, with high values for high risk. Only their order matters. An ordered
        categorical is ranked by the order of its categories.
    sample_weight : list, array or series, default None
        The case weights, such as exposure. Without them every row counts 1.
    pos_label : object, default None
        The label of `y_true` that counts as 1.
    warn : bool, default True
        Give a GiniWarning if `y_true` or `y_score` looks like totals and not like rates.

    Returns
    -------
    float
        From -1 to 1, rounded to 12 decimals. A perfect ranking has 1 and a random one about 0.

    Raises
    ------
    GiniError
        For a missing value, a negative weight, a constant response, or pandas Series that have
        the same index in different orders.

    Examples
    --------
    >>> import gini_cli
    >>> gini_cli.gini_score([10, 2, 0], [2, 3, 1], sample_weight=[0.1, 1, 1])
    0.578947368421
    >>> gini_cli.gini_score(["good", "bad", "good"], [0.1, 0.7, 0.4], pos_label="bad")
    1.0
    """
    from gini_cli import engines
    from gini_cli.read.frames import frame_of, ranks_of, require_one_order

    wants_advice = warn is None or _as_switch("warn", warn)
    require_one_order({"y_true": y_true, "y_score": y_score, "sample_weight": sample_weight})
    arrays = {"y_true": y_true, "y_score": ranks_of(y_score)}
    if sample_weight is not None:
        arrays["sample_weight"] = sample_weight
    data_options = DataOptions(
        obs="y_true",
        weight=None if sample_weight is None else "sample_weight",
        preds=["y_score"],
        positive=None if pos_label is None else [str(pos_label)],
        skip_footer=0,  # an array has no row of totals
    )
    try:
        frame = frame_of(arrays)
        advises = wants_advice and frame.height >= _FEWEST_TO_JUDGE
        gini, notices = engines.run_metric(frame, data_options, advises=advises)
    except GiniError as error:
        cause, remedy = error.phrases
        raise GiniError(for_metric(cause), for_metric(remedy)) from None
    for notice in notices:
        if notice.code in _ADVICE:
            warnings.warn(GiniWarning(_ADVICE[notice.code], notice.code.value), stacklevel=2)
    return gini


#: What `gini_cli` exports from here, by name. Each command's functions are added below.
PUBLIC: dict[str, Any] = {
    each.__name__: each
    for each in (
        gini_score,
        CalibrationResult,
        DriftResult,
        MinimaxResult,
        ReportResult,
        ScoreResult,
        TrendResult,
    )
}

# Python's own way to write the filters that are equalities.
_WHERE = Option(
    "where",
    Mapping[str, str | float | None],
    default={},
    help="Keep only the rows in which these columns have these values, as in {'split': 'test'}.",
)
_HELP_WIDTH = 88
_DATA_HELP = """\
data : path, list of paths, table or connection
    Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
    PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
    whose keys are the values of the column `file`. Or a Spark frame, or a
    database's address or connection with `table` or `query`. Any DB-API, ADBC or
    SQLAlchemy connection works with `query`."""
_NONE_HELP = "Any optional keyword may also be None, which means that it was not given."


def _publish(command: Command[Any]) -> Callable[[_Function], _Function]:
    """Makes a function public, with the command's options as its keywords.

    It receives their values checked and converted. Its docstring says where their help goes with
    {keywords}, and that of `data` with {data}.
    """
    options = {option.name: option for option in options_of(*command.options_classes)}
    if command.reads_data:
        options["where"] = _WHERE

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *own, _keywords = signature.parameters.values()
        signature = signature.replace(parameters=[*own, *map(_parameter, options.values())])

        @functools.wraps(function)
        def public(*arguments: Any, **keywords: Any) -> Any:
            _check_keywords(function.__name__, keywords, signature)
            values = {
                name: _converted(options[name], value) if name in options else value
                for name, value in keywords.items()
                if value is not None or name not in options
            }
            return function(*arguments, **values)

        vars(public)["__signature__"] = signature
        public.__annotations__ = {p.name: p.annotation for p in signature.parameters.values()}
        public.__annotations__["return"] = signature.return_annotation
        public.__module__ = "gini_cli"  # where pickle finds it
        entries = "\n".join(map(_help_entry, options.values()))
        docstring = (inspect.getdoc(function) or "").replace("{data}", _DATA_HELP)
        public.__doc__ = docstring.replace("{keywords}", f"{entries}\n\n{_NONE_HELP}")
        PUBLIC[function.__name__] = public
        return public

    return decorate


def _parameter(option: Option) -> inspect.Parameter:
    parameter = inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY)
    if option.default is REQUIRED:
        return parameter.replace(annotation=_accepted_type(option))
    return parameter.replace(annotation=_accepted_type(option) | None, default=option.default)


def _accepted_type(option: Option) -> Any:
    return option.python_type or (str | Iterable[str] if option.is_list else option.type)


def type_text(annotation: object) -> str:
    """A type as a person would write it, without the modules that it comes from."""
    if isinstance(annotation, str):
        return annotation
    text = re.sub(r"\b(?:\w+\.)+", "", inspect.formatannotation(annotation))
    return re.sub(r"^Optional\[(.*)\]$", r"\1 | None", text)


def _help_entry(option: Option) -> str:
    """In the style of NumPy and scikit-learn."""
    accepted = type_text(_accepted_type(option)).removesuffix(" | None")
    default = "required" if option.default is REQUIRED else f"default {option.default!r}"
    meaning = for_python(option.help)
    if option.is_list:
        meaning += " Give one, or a list."
    meaning = textwrap.fill(meaning, _HELP_WIDTH, initial_indent="    ", subsequent_indent="    ")
    return f"{option.name} : {accepted}, {default}\n{meaning}"


def _check_keywords(name: str, keywords: Mapping[str, Any], signature: inspect.Signature) -> None:
    """Raises the TypeError that Python would, if the keywords were spelled out."""
    for keyword in keywords:
        if keyword not in signature.parameters:
            import difflib  # only a failing call pays for it

            close = difflib.get_close_matches(keyword, signature.parameters, n=1)
            advice = f" Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{name}() got an unexpected keyword argument {keyword!r}.{advice}")
    for each in signature.parameters.values():
        is_required = each.kind is each.KEYWORD_ONLY and each.default is each.empty
        if is_required and keywords.get(each.name) is None:
            raise TypeError(f"{name}() needs the keyword argument {each.name!r}.")


def _converted(option: Option, value: Any) -> object:
    """Returns the value that the command line would have given."""
    if option.name == "join":  # a frame is iterable too, yet it is one table
        return list(value) if isinstance(value, list | tuple) else [value]
    if option.name == "claims":
        return value
    if option is _WHERE:
        return _as_equalities(value)
    if option.is_list:
        texts = [str(item) for item in value] if _is_collection(value) else [str(value)]
        return option.parse(texts) if option.parse and option.name == "cuts" else texts
    if option.is_switch:
        return _as_switch(option.name, value)
    if option.is_fraction and isinstance(value, str) and is_percentage(value):
        return option.from_text(value)
    if option.number_type is not None:
        kind, words = (
            (Integral, "a whole number") if option.number_type is int else (Real, "a number")
        )
        if not isinstance(value, kind):
            cause = f"`{option.name}` takes {words}, not {_described(value)}."
            raise GiniError(cause, f"Pass {words}.")
        return option.number_type(value)  # NumPy's numbers could not be written as JSON
    # A pandas column may well be called 3, or by a tuple.
    if _is_collection(value) and not isinstance(value, tuple):
        raise GiniError(
            f"`{option.name}` takes one name or value, not {_described(value)}.",
            "Pass a single one. A column must be in `data`, and is given by its name.",
        )
    return option.from_text(str(value))


def _as_switch(name: str, value: Any) -> bool:
    """Text is refused, since to Python even "False" is true."""
    is_numpy_scalar = getattr(value, "ndim", None) == 0
    plain_value = value.item() if is_numpy_scalar else value
    if not isinstance(plain_value, Real) or plain_value not in (0, 1):
        raise GiniError(
            f"`{name}` is a switch, and {_described(value)} is neither on nor off.",
            "Pass True or False.",
        )
    return bool(plain_value)


def _as_equalities(where: object) -> dict[str, str]:
    if not isinstance(where, Mapping) or any(map(_is_collection, where.values())):
        raise GiniError(
            "`where` takes one value for each column, as in {'split': 'test'}.",
            "For any other test use `filters`, as in ['n=1', 'n=2', 'age>=18'].",
        )
    return {str(column): "" if value is None else str(value) for column, value in where.items()}


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _described(value: object) -> str:
    """A value for a one-line message. An array or a frame would print many lines."""
    if isinstance(value, str):
        return quoted(value)
    if _is_collection(value):
        return f"a value of the type {type(value).__name__}"
    return repr(value)


def _options(command: Command[Any], keywords: Mapping[str, Any]) -> list[Any]:
    """Returns the command's options, in which `where` has become the first of the `filters`."""
    filters = []
    for column, value in keywords.get("where", {}).items():
        space = " " if value.startswith("=") else ""  # a filter with == is taken for a slip
        filters.append(f"{column}={space}{value}")
    return command.options({**keywords, "filters": [*filters, *keywords.get("filters", ())]})


def _run(command: Command[_Result], data: object, keywords: Mapping[str, Any]) -> _Result:
    return command.function(Job(data, keywords), *_options(command, keywords))


def _publish_as_declared(command: Command[Any]) -> None:
    """Makes the function that takes `data` and returns the command's result."""

    def function(data: object, **keywords: Any) -> Any:
        return _run(command, data, keywords)

    function.__name__ = function.__qualname__ = command.name
    function.__doc__ = command.function.__doc__
    function.__annotations__["return"] = command.function.__annotations__["return"]
    _publish(command)(function)


# The functions of these commands are written out below, since they take or return something else.
_WRITTEN_OUT = (commands.curve, commands.lift, commands.drift, commands.report)
for _command in COMMANDS.values():
    if _command not in _WRITTEN_OUT:
        _publish_as_declared(_command)


@_publish(commands.curve)
def curves(data: object, **keywords: Any) -> "DataFrame":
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
    return _run_and_warn(commands.curve, data, keywords).corners


@_publish(commands.curve)
def curves_figure(data: object, **keywords: Any) -> "Figure":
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
    return _run_and_warn(commands.curve, data, keywords).to_figure()


@_publish(commands.lift)
def lift(data: object, **keywords: Any) -> "DataFrame":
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
    import polars as pl

    bins = _run_and_warn(commands.lift, data, keywords).bins
    # Each field's type without its `| None`, so that an empty column has a type too.
    types = {name: (*get_args(hint), hint)[0] for name, hint in get_type_hints(LiftBin).items()}
    return pl.DataFrame([vars(each) for each in bins], types)


@_publish(commands.lift)
def lift_figure(data: object, **keywords: Any) -> "Figure":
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
    return _run_and_warn(commands.lift, data, keywords).to_figure()


def _run_and_warn(command: Command[_Result], data: object, keywords: Mapping[str, Any]) -> _Result:
    """For a function that returns a frame or a figure, which has no room for the notes."""
    result = _run(command, data, keywords)
    for notice in result.notices:
        warning = GiniWarning(for_python(notice.text), notice.code.value)
        warnings.warn(warning, stacklevel=4)  # past the function and its wrapper, to the caller
    return result


@_publish(commands.drift)
def drift(
    old: ScoreResult | ReportResult | _Path,
    new: ScoreResult | ReportResult | _Path,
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
    return _run(commands.drift, (old, new), keywords)


@_publish(commands.report)
def report(
    data: object, *, output: _Path | Iterable[_Path] | None = None, **keywords: Any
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
        Its parts are `score`, `curve`, `lift`, `double_lift`, `price_bands`, `calibration`,
        `minimax` and `trend`. A failed gate makes `passed` false.

    Examples
    --------
    >>> import gini_cli
    >>> loans = {"bad": [0, 1, 0, 1] * 50, "pd": [0.1, 0.2, 0.3, 0.4] * 50}
    >>> result = gini_cli.report(loans, obs="bad", preds="pd", min_gini=0.4)
    >>> result.score.models[0].gini, result.passed
    (0.5, True)
    """
    from gini_cli.output.formats import write_files
    from gini_cli.output.views import present

    options = _options(commands.report, keywords)
    names = [output] if isinstance(output, str | os.PathLike) else list(output or ())
    files = _report_files(names, data, options[0]) if names else []
    job = Job(data, keywords, _repeatable_call(keywords))
    result = commands.report.function(job, *options)
    if files:
        write_files(present(result), files)
    return result


def _report_files(names: Sequence[_Path], data: object, options: DataOptions) -> list["OutputFile"]:
    """Returns the files to write. One that could not be is refused now, and not after the work."""
    from gini_cli.output.destination import check_destination, output_path
    from gini_cli.output.formats import REPORT_FORMATS, OutputFile, by_suffix, distinct_paths
    from gini_cli.read.integrity import files_behind, paths_among, refuse_data

    inputs = paths_among(data, options.other_inputs)
    inputs += files_behind(inputs)
    files = []
    for path in distinct_paths([output_path(name) for name in names]):
        files.append(OutputFile(path, by_suffix(path, REPORT_FORMATS)))
        check_destination(path, inputs)
        refuse_data(path, options)
    return files


def _repeatable_call(keywords: Mapping[str, Any]) -> str:
    """The call as the report shows it: without the data, the joined tables and any secret."""
    arguments = ["data"]
    for name, value in keywords.items():
        if name in ("join", "claims"):
            arguments.append(f"{name}=...")
        elif name == "query":
            arguments.append(f"query={sql_without_secrets(value)!r}")
        else:
            arguments.append(f"{name}={without_secrets(repr(value))}")
    return f"gini_cli.report({', '.join(arguments)})"
