"""The signatures and help of the functions whose keywords come from gini_cli/options.

Editors and type checkers do not run code, so they read this. `make stubs` writes it: do not edit.
"""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Literal

from matplotlib.figure import Figure
from polars import DataFrame

from gini_cli.read.inputs import Data
from gini_cli.results import ScoreResult
from gini_cli.results.calibration import CalibrationResult
from gini_cli.results.charts import MinimaxResult
from gini_cli.results.monitoring import DriftResult, TrendResult
from gini_cli.results.report import ReportResult

def calibration(
    data: Data,
    *,
    obs: str,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
    by: str | Iterable[str] | None = (),
    bins: int | None = None,
    rebase: bool | None = False,
    level: float | str | None = 0.95,
    cluster: str | None = None,
    max_bias: float | str | None = None,
    gate_model: str | Iterable[str] | None = (),
) -> CalibrationResult:
    """Tests whether the level of predictions is right, as `gini calibration` does.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    obs : str, required
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.
    by : str | Iterable[str], default ()
        Add a table for this factor. For periods write date:month, and for bands
        age:25,40,60 or age:q5. Several are shown one after another. Give one, or a list.
    bins : int, default None
        The number of bins of equal weight. 0 gives a bin for each value. Default: 10, or
        one for each value of a model with at most 30.
    rebase : bool, default False
        Scale each model to the observed total. Only its shape is then judged.
    level : float | str, default 0.95
        The level of intervals and tests. Default: 0.95.
    cluster : str, default None
        Rows with one value of this column, such as a policy's years, are not independent.
        In score it implies ci=True.
    max_bias : float | str, default None
        The most that a group's level may be off, such as 5%. In no group may actual over
        expected be significantly further from 1.
    gate_model : str | Iterable[str], default ()
        The gates judge only this model, or those that match this pattern. Default: all.
        Give one, or a list.

    Any optional keyword may also be None, which means that it was not given.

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

def curves(
    data: Data,
    *,
    obs: str,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
    points: int | None = 500,
    kind: Literal["paper", "cap", "roc"] | None = "paper",
) -> DataFrame:
    """The corners of the Lorenz curve and of each model's curve, as `gini curve` exports them.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    obs : str, required
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.
    points : int, default 500
        The most corners that a curve may have, or 0 for all. Default: 500.
    kind : Literal['paper', 'cap', 'roc'], default 'paper'
        The kind of curve: paper, cap or roc. The default, paper, shows what ties leave
        open, cap crosses them in straight lines, and roc needs a response of two values.

    Any optional keyword may also be None, which means that it was not given.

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

def curves_figure(
    data: Data,
    *,
    obs: str,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
    points: int | None = 500,
    kind: Literal["paper", "cap", "roc"] | None = "paper",
) -> Figure:
    """The picture that `gini curve` draws.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    obs : str, required
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.
    points : int, default 500
        The most corners that a curve may have, or 0 for all. Default: 500.
    kind : Literal['paper', 'cap', 'roc'], default 'paper'
        The kind of curve: paper, cap or roc. The default, paper, shows what ties leave
        open, cap crosses them in straight lines, and roc needs a response of two values.

    Any optional keyword may also be None, which means that it was not given.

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

def drift(
    old: ScoreResult | ReportResult | str | PathLike[str],
    new: ScoreResult | ReportResult | str | PathLike[str],
    *,
    level: float | str | None = 0.95,
    fixed_reference: bool | None = False,
    segments: bool | None = False,
    gate_model: str | Iterable[str] | None = (),
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
) -> DriftResult:
    """Tests whether scores have dropped between two results, as `gini drift` does.

    Parameters
    ----------
    old, new : ScoreResult, ReportResult, path or JSON text
        The earlier and the later result, each scored with `ci=True` on its own rows.
    level : float | str, default 0.95
        The one-sided level. Default: 0.95.
    fixed_reference : bool, default False
        Take the old score as a target with no error.
    segments : bool, default False
        Also test each segment that `by` saved. Holm's correction is applied.
    gate_model : str | Iterable[str], default ()
        Test only this model. It may be a pattern. Default: all. Give one, or a list.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.

    Any optional keyword may also be None, which means that it was not given.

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

def lift(
    data: Data,
    *,
    obs: str,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
    bins: int | None = 10,
    double: bool | None = False,
    rebase: bool | None = False,
) -> DataFrame:
    """Response and prediction in bins of rising risk, as `gini lift` exports them.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    obs : str, required
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.
    bins : int, default 10
        The number of bins of equal weight. 0 gives a bin for each value. Default: 10.
    double : bool, default False
        Bin two models by the ratio of their predictions.
    rebase : bool, default False
        Scale each model to the observed total.

    Any optional keyword may also be None, which means that it was not given.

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

def lift_figure(
    data: Data,
    *,
    obs: str,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
    bins: int | None = 10,
    double: bool | None = False,
    rebase: bool | None = False,
) -> Figure:
    """The picture that `gini lift` draws.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    obs : str, required
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.
    bins : int, default 10
        The number of bins of equal weight. 0 gives a bin for each value. Default: 10.
    double : bool, default False
        Bin two models by the ratio of their predictions.
    rebase : bool, default False
        Scale each model to the observed total.

    Any optional keyword may also be None, which means that it was not given.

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

def minimax(
    data: Data,
    *,
    obs: str,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
) -> MinimaxResult:
    """Finds the tariff whose customers a rival could least pick off, as `gini minimax` does.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    obs : str, required
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.

    Any optional keyword may also be None, which means that it was not given.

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

def report(
    data: Data,
    *,
    output: str | PathLike[str] | Iterable[str | PathLike[str]] | None = None,
    obs: str,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
    baseline: str | None = None,
    ties: bool | None = False,
    ci: bool | None = False,
    level: float | str | None = None,
    by: str | Iterable[str] | None = (),
    fold: str | Iterable[str] | None = (),
    cluster: str | None = None,
    ks: bool | None = False,
    deviance: str | None = None,
    min_gini: float | str | None = None,
    max_drop: float | str | None = None,
    beat_baseline: bool | None = False,
    margin: float | str | None = None,
    guard_segments: bool | None = False,
    target: float | str | None = None,
    gate_model: str | Iterable[str] | None = (),
    period: str | Iterable[str] | None = (),
    reference: str | int | Iterable[str | int] | None = (),
    current: str | int | None = None,
    fail_on_drop: bool | None = False,
    max_psi: float | str | None = None,
    title: str | None = None,
    factor: str | Iterable[str] | None = (),
    minimax: bool | None = False,
    bins: int | None = None,
    kind: Literal["paper", "cap", "roc"] | None = None,
    rebase: bool | None = False,
    max_bias: float | str | None = None,
) -> ReportResult:
    """Runs the whole validation, as `gini report` does, and may write it to files.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    output : path or list of paths, default None
        The .html, .xlsx, .json, .md or .xml (JUnit) files to write. All of them are written
        whole, or none is.
    obs : str, required
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.
    baseline : str, default None
        The model that differences are taken from. Default: the first that is named.
    ties : bool, default False
        Add the scores with ties in their worst and best order.
    ci : bool, default False
        Add standard errors, intervals and paired tests.
    level : float | str, default None
        The confidence level. Default: 0.95. Implies ci=True.
    by : str | Iterable[str], default ()
        Also score each segment of this column. For periods write date:month, for bands
        age:25,40,60, and for five bands of about equal weight age:q5. Give one, or a list.
    fold : str | Iterable[str], default ()
        Score each cross-validation fold of this column by itself. Scores, differences and
        gates are then the mean over the folds. Several, such as repeat and fold, name a
        fold together. Not in a report. Give one, or a list.
    cluster : str, default None
        Rows with one value of this column, such as a policy's years, are not independent.
        In score it implies ci=True.
    ks : bool, default False
        Add the Kolmogorov-Smirnov statistic, for a response of two values.
    deviance : str, default None
        Add deviance and actual over expected: poisson, gamma, gaussian, bernoulli or
        tweedie:POWER.
    min_gini : float | str, default None
        Every model must score at least this, such as 30%. It is judged on the whole
        portfolio.
    max_drop : float | str, default None
        No model may be more than this below the baseline.
    beat_baseline : bool, default False
        Every other model must beat the baseline. Its paired interval must lie above 0.
        Implies ci=True.
    margin : float | str, default None
        That interval must lie above this in place of 0. A negative one allows a loss of up
        to that much. Implies beat_baseline=True.
    guard_segments : bool, default False
        No model may be significantly worse than the baseline in any segment of `by`, one-
        sided with Holm's correction. Implies ci=True.
    target : float | str, default None
        No model may be significantly below this signed-off score, one-sided at `level`.
        Implies ci=True.
    gate_model : str | Iterable[str], default ()
        The gates judge only this model, or those that match this pattern. Default: all.
        Give one, or a list.
    period : str | Iterable[str], default ()
        The column of periods, or date:month for dates. Several, such as year and month,
        name a period together. Give one, or a list.
    reference : str | int | Iterable[str | int], default ()
        The period that the others are compared with. Several are pooled. Default: the
        first, and if that has under 20 events, the next ones too. Give one, or a list.
    current : str | int, default None
        The period that the gates judge, and that a report is about. Default: the latest,
        and for a report's scores all periods pooled.
    fail_on_drop : bool, default False
        No score may be significantly below the reference's. This is judged in the current
        period, which by default is the latest that has outcomes.
    max_psi : float | str, default None
        No current PSI may be above both this and its noise.
    title : str, default None
        The title of the report.
    factor : str | Iterable[str], default ()
        Add actual against expected by this factor. It may be in bands, as in age:25,40,60
        or age:q5. Give one, or a list.
    minimax : bool, default False
        Add the section on which tariff a rival could least pick off.
    bins : int, default None
        The number of bins of equal weight in the lift and calibration charts, or 0 for a
        bin for each value. Default: 10, or one for each value of a model with at most 30.
    kind : Literal['paper', 'cap', 'roc'], default None
        The kind of curves: paper, cap or roc. Default: cap for a response of two values,
        and otherwise paper.
    rebase : bool, default False
        Scale each model to the observed total in the lift and calibration charts, to judge
        only its shape.
    max_bias : float | str, default None
        The most that a group's level may be off, such as 5%. In no group may actual over
        expected be significantly further from 1.

    Any optional keyword may also be None, which means that it was not given.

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

def score(
    data: Data,
    *,
    obs: str,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
    baseline: str | None = None,
    ties: bool | None = False,
    ci: bool | None = False,
    level: float | str | None = None,
    by: str | Iterable[str] | None = (),
    fold: str | Iterable[str] | None = (),
    cluster: str | None = None,
    ks: bool | None = False,
    deviance: str | None = None,
    min_gini: float | str | None = None,
    max_drop: float | str | None = None,
    beat_baseline: bool | None = False,
    margin: float | str | None = None,
    guard_segments: bool | None = False,
    target: float | str | None = None,
    gate_model: str | Iterable[str] | None = (),
) -> ScoreResult:
    """Scores models by how well they rank risk, and compares them, as `gini score` does.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    obs : str, required
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.
    baseline : str, default None
        The model that differences are taken from. Default: the first that is named.
    ties : bool, default False
        Add the scores with ties in their worst and best order.
    ci : bool, default False
        Add standard errors, intervals and paired tests.
    level : float | str, default None
        The confidence level. Default: 0.95. Implies ci=True.
    by : str | Iterable[str], default ()
        Also score each segment of this column. For periods write date:month, for bands
        age:25,40,60, and for five bands of about equal weight age:q5. Give one, or a list.
    fold : str | Iterable[str], default ()
        Score each cross-validation fold of this column by itself. Scores, differences and
        gates are then the mean over the folds. Several, such as repeat and fold, name a
        fold together. Not in a report. Give one, or a list.
    cluster : str, default None
        Rows with one value of this column, such as a policy's years, are not independent.
        In score it implies ci=True.
    ks : bool, default False
        Add the Kolmogorov-Smirnov statistic, for a response of two values.
    deviance : str, default None
        Add deviance and actual over expected: poisson, gamma, gaussian, bernoulli or
        tweedie:POWER.
    min_gini : float | str, default None
        Every model must score at least this, such as 30%. It is judged on the whole
        portfolio.
    max_drop : float | str, default None
        No model may be more than this below the baseline.
    beat_baseline : bool, default False
        Every other model must beat the baseline. Its paired interval must lie above 0.
        Implies ci=True.
    margin : float | str, default None
        That interval must lie above this in place of 0. A negative one allows a loss of up
        to that much. Implies beat_baseline=True.
    guard_segments : bool, default False
        No model may be significantly worse than the baseline in any segment of `by`, one-
        sided with Holm's correction. Implies ci=True.
    target : float | str, default None
        No model may be significantly below this signed-off score, one-sided at `level`.
        Implies ci=True.
    gate_model : str | Iterable[str], default ()
        The gates judge only this model, or those that match this pattern. Default: all.
        Give one, or a list.

    Any optional keyword may also be None, which means that it was not given.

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

def trend(
    data: Data,
    *,
    obs: str | None = None,
    weight: str | None = None,
    preds: str | Iterable[str] | None = (),
    pred_total: str | Iterable[str] | None = (),
    obs_total: bool | None = False,
    counts: bool | None = False,
    cap: float | None = None,
    positive: str | float | Iterable[str | float] | None = None,
    reverse: str | Iterable[str] | None = (),
    order: Iterable[str | float] | None = None,
    where: Mapping[str, str | float | None] | None = {},
    filters: str | Iterable[str] | None = (),
    missing: Literal["error", "drop"] | None = "error",
    drop_totals: bool | None = False,
    date_format: str | None = None,
    join: object | None = (),
    model_from: str | None = None,
    on: str | Iterable[str] | None = (),
    table: str | None = None,
    query: str | None = None,
    sheet: str | Iterable[str] | None = (),
    join_sheet: str | Iterable[str] | None = (),
    delta_version: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    multiline: bool | None = None,
    strict: bool | None = False,
    allow: str | Iterable[str] | None = (),
    period: str | Iterable[str] | None = (),
    reference: str | int | Iterable[str | int] | None = (),
    current: str | int | None = None,
    fail_on_drop: bool | None = False,
    max_psi: float | str | None = None,
    level: float | str | None = 0.95,
    cluster: str | None = None,
    gate_model: str | Iterable[str] | None = (),
) -> TrendResult:
    """Follows scores and the stability of predictions by period, as `gini trend` does.

    Parameters
    ----------
    data : path, list of paths, table or connection
        Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
        PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
        whose keys are the values of the column `file`. Or a Spark frame, or a
        database's address or connection with `table` or `query`. Any DB-API, ADBC or
        SQLAlchemy connection works with `query`.
    obs : str, default None
        The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.
        Without it there is only the PSI.
    weight : str, default None
        The case weight, such as exposure. It may be a+b or a*b of columns. Without it every
        row counts 1.
    preds : str | Iterable[str], default ()
        A model's column, or a pattern such as 'glm*'. Give one, or a list.
    pred_total : str | Iterable[str], default ()
        A model that is a total, such as a premium. Its column holds weight x prediction.
        Totals rounded to cents or stored as Float32 have lost their ties: prefer the rate.
        Give one, or a list.
    obs_total : bool, default False
        The response is weight x rate, such as a claim count.
    counts : bool, default False
        The weight is a number of identical rows. With obs_total=True, reads a rating table
        of obligors and defaults.
    cap : float, default None
        Limit each row's weight x response to this amount. Then a few large claims do not
        decide the result.
    positive : str | float | Iterable[str | float], default None
        A text response's label that counts as 1. Give one, or a list.
    reverse : str | Iterable[str], default ()
        A model whose high values mean low risk. Give one, or a list.
    order : Iterable[str | float], default None
        The grades of predictions that are text, lowest risk first. An ordered categorical
        needs none. Give one, or a list.
    where : Mapping[str, str | float | None], default {}
        Keep only the rows in which these columns have these values, as in {'split':
        'test'}.
    filters : str | Iterable[str], default ()
        Keep only the rows that pass, such as 'split=test', 'y!=2' or 'date>=2024-01-01'.
        Give one, or a list.
    missing : Literal['error', 'drop'], default 'error'
        Stop at a missing value (the default), or drop its row for all models.
    drop_totals : bool, default False
        Leave out rows that are totals or subtotals of other rows.
    date_format : str, default None
        The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for
        counts of days or seconds.
    join : object, default ()
        Add the columns of this file or table to the rows with the same key. Give one, or a
        list.
    model_from : str, default None
        In a table with a row for each model and case, the column that names the model; file
        if each file is a model.
    on : str | Iterable[str], default ()
        The column that names a case; a=b if a joined file calls it b; row to match by
        position. Give one, or a list.
    table : str, default None
        The table or view to score, where `data` is a database.
    query : str, default None
        A SELECT whose rows are scored, in place of `table`.
    sheet : str | Iterable[str], default ()
        A workbook's sheet. Several are stacked. Default: the visible one that has the
        columns. Give one, or a list.
    join_sheet : str | Iterable[str], default ()
        The same for a workbook that `join` names. Give one, or a list.
    delta_version : int, default None
        The version of a Delta Lake table. Default: the current one.
    separator : str, default None
        What separates a CSV's fields: one character, 'tab' or 'space'.
    decimal : str, default None
        The decimal mark of numbers in text, '.' or ','.
    encoding : str, default None
        A CSV's encoding, such as utf-8, utf-16 or cp1250.
    skip_rows : int, default None
        The number of lines above the header.
    skip_footer : int, default None
        Lines to drop at the end; 0 keeps rows that look like totals.
    multiline : bool, default None
        Whether quotes in a CSV can span lines.
    strict : bool, default False
        Raise GiniError at weak signs that the input was misread, too.
    allow : str | Iterable[str], default ()
        The input is as you mean it: waive the doubt or the note with this code. Give one,
        or a list.
    period : str | Iterable[str], default ()
        The column of periods, or date:month for dates. Several, such as year and month,
        name a period together. Give one, or a list.
    reference : str | int | Iterable[str | int], default ()
        The period that the others are compared with. Several are pooled. Default: the
        first, and if that has under 20 events, the next ones too. Give one, or a list.
    current : str | int, default None
        The period that the gates judge, and that a report is about. Default: the latest,
        and for a report's scores all periods pooled.
    fail_on_drop : bool, default False
        No score may be significantly below the reference's. This is judged in the current
        period, which by default is the latest that has outcomes.
    max_psi : float | str, default None
        No current PSI may be above both this and its noise.
    level : float | str, default 0.95
        The level of intervals and tests. Default: 0.95.
    cluster : str, default None
        Rows with one value of this column, such as a policy's years, are not independent.
        In score it implies ci=True.
    gate_model : str | Iterable[str], default ()
        The gates judge only this model, or those that match this pattern. Default: all.
        Give one, or a list.

    Any optional keyword may also be None, which means that it was not given.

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
