"""What the user asked for, as typed values that are checked before any file is read."""

import codecs
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from gini_cli.errors import GiniError, listed, quoted
from gini_cli.flags import Flag
from gini_cli.notices import Code
from gini_cli.phrasing import flag_of

DEFAULT_LEVEL = 0.95
DEFAULT_POINTS = 500
DEFAULT_BINS = 10
MOST_BINS = 10_000

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_TWEEDIE_POWERS = {"gaussian": 0.0, "poisson": 1.0, "gamma": 2.0}
_CSV = "CSV (detected unless given)"
_SHAPE = "Joined files and long tables"
_SOURCES = "Workbooks and Delta Lake"
_DATABASES = "Spark, PostgreSQL and DuckDB"
_GATES = "Gates (exit 1 on failure)"


def _grades(text: str) -> list[str]:
    return [grade.strip() for grade in text.split(",")]


# fmt: off
_Cluster = Annotated[str | None, Flag("Analysis", "NAME",
    "Rows with one value of this column, such as a policy's years, are not independent. In "
    "score it implies --ci.")]
_Strict = Annotated[bool, Flag("Warnings", None,
    "Stop with exit 2 at any doubt about how the input was understood.")]
_Allow = Annotated[Sequence[str], Flag("Warnings", "CODE",
    "Silence the warning with this code. Repeatable.")]
# fmt: on


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """Which columns and rows to read, what they mean, and overrides for CSV detection."""

    # fmt: off
    obs: Annotated[str, Flag("Columns", "NAME",
        "The response: a rate, per unit of weight. It may be a+b or a*b of columns.")]
    weight: Annotated[str | None, Flag("Columns", "NAME",
        "The case weight, such as exposure, or a+b or a*b. Without it every row counts 1.")] = None
    preds: Annotated[Sequence[str], Flag("Columns", "NAME",
        "A model's predictions, or a pattern such as 'glm*'. Repeatable.", name="--pred")] = ()
    pred_total: Annotated[Sequence[str], Flag("Columns", "NAME",
        "A model whose column holds weight x prediction, such as a premium. Repeatable. Totals "
        "rounded to cents or stored as Float32 have lost their ties: prefer the rate.")] = ()
    obs_total: Annotated[bool, Flag("Meaning", None,
        "The response holds weight x rate, such as claim counts or losses.")] = False
    counts: Annotated[bool, Flag("Meaning", None,
        "The weight is a number of identical rows. With --obs-total, reads a rating table of "
        "obligors and defaults.")] = False
    positive: Annotated[str | None, Flag("Meaning", "LABEL",
        "The label of a text response that counts as 1.")] = None
    reverse: Annotated[Sequence[str], Flag("Meaning", "NAME",
        "A model whose high values mean low risk. Repeatable.")] = ()
    order: Annotated[Sequence[str] | None, Flag("Meaning", "A,B,...",
        "Ranks predictions that are text grades, lowest risk first.",
        typed=str, parse=_grades)] = None
    where: Mapping[str, str] = field(default_factory=dict)  # Python's short form of `filters`
    filters: Annotated[Sequence[str], Flag("Rows", "TEST",
        "Keep only the rows that pass, such as split=test, y!=2 or 'date>=2024-01-01'. "
        "Repeatable.", name="--where")] = ()
    missing: Annotated[Literal["error", "drop"], Flag("Rows", "error|drop",
        "Stop at a missing value (the default), or drop its row for all models.")] = "error"
    drop_totals: Annotated[bool, Flag("Rows", None,
        "Leave out rows that are totals or subtotals of other rows.")] = False
    date_format: Annotated[str | None, Flag("Rows", "FORMAT",
        "The form of dates in text, such as %d/%m/%Y, where it cannot be detected.")] = None
    join: Annotated[Sequence[Any], Flag(_SHAPE, "FILE",
        "Add this file's columns to the rows with the same key. Repeatable.",
        typed=list[str])] = ()
    model_from: Annotated[str | None, Flag(_SHAPE, "NAME",
        "In a table with a row for each model and case, the column that names the model.")] = None
    on: Annotated[Sequence[str], Flag(_SHAPE, "KEY",
        "The column that names a case; a=b if a joined file calls it b. Repeatable.")] = ()
    table: Annotated[str | None, Flag(_DATABASES, "NAME",
        "The table or view to score, where DATA is a database.")] = None
    query: Annotated[str | None, Flag(_DATABASES, "SQL",
        "A SELECT whose rows are scored, in place of --table.")] = None
    sheet: Annotated[str | None, Flag(_SOURCES, "NAME",
        "A workbook's sheet. Default: the visible one that has the columns.")] = None
    delta_version: Annotated[int | None, Flag(_SOURCES, "N",
        "The version of a Delta Lake table. Default: the current one.")] = None
    separator: Annotated[str | None, Flag(_CSV, "CHAR",
        "One character, 'tab' or 'space'.")] = None
    decimal: Annotated[str | None, Flag(_CSV, "MARK",
        "The decimal mark, '.' or ','.")] = None
    encoding: Annotated[str | None, Flag(_CSV, "NAME",
        "Such as utf-8, utf-16 or cp1250.")] = None
    skip_rows: Annotated[int | None, Flag(_CSV, "N",
        "Lines above the header.")] = None
    skip_footer: Annotated[int | None, Flag(_CSV, "N",
        "Lines to drop at the end; 0 keeps rows that look like totals.")] = None
    multiline: Annotated[bool | None, Flag(_CSV, None,
        "Whether quotes can span lines.", name="--multiline/--no-multiline")] = None
    strict: _Strict = False
    allow: _Allow = ()
    # fmt: on

    def __post_init__(self) -> None:
        _check_codes(self.allow)
        self._check_meaning()
        self._check_csv_overrides()

    @property
    def is_rating_table(self) -> bool:
        """Each line stands for `obs` bad rows and `weight - obs` good ones."""
        return self.counts and self.obs_total

    @property
    def separator_character(self) -> str | None:
        return _SEPARATOR_NAMES.get(self.separator or "", self.separator)

    def _check_meaning(self) -> None:
        for name in ("obs_total", "pred_total", "counts"):
            if getattr(self, name) and self.weight is None:
                raise GiniError(f"{flag_of(name)} needs a weight. Name its column with --weight.")
        needs_key = "--join" if self.join else self.model_from is not None and "--model-from"
        if needs_key and not self.on:
            raise GiniError(f"{needs_key} needs the column that names a case. Give it with --on.")
        if self.on and not needs_key:
            raise GiniError("--on names the key of --join or --model-from. Give one of them too.")
        if self.table is not None and self.query is not None:
            raise GiniError("--table and --query both say what to score. Give one of them.")
        if self.date_format is not None and not re.search("%[YyF]", self.date_format):
            raise GiniError("--date-format has no year. Write it like '%d/%m/%Y', as for strptime.")
        if self.drop_totals and self.skip_footer == 0:
            raise GiniError("--drop-totals drops what --skip-footer 0 keeps. Give one of them.")
        if self.missing not in ("error", "drop"):
            raise GiniError(f"--missing takes 'error' or 'drop', not {self.missing!r}.")
        if self.order is not None and (
            not self.order or "" in self.order or len(set(self.order)) < len(self.order)
        ):
            raise GiniError(
                f"--order has an empty or repeated grade ({listed(self.order)}). "
                "List each grade once, lowest risk first."
            )

    def _check_csv_overrides(self) -> None:
        separator = self.separator_character
        if separator is not None and (
            len(separator) != 1 or not separator.isascii() or separator in '"\r\n'
        ):
            raise GiniError(
                f"--separator {quoted(separator)} cannot separate fields. "
                "Give one ASCII character, 'tab' or 'space'."
            )
        if self.decimal not in (None, ".", ","):
            raise GiniError(f"--decimal takes '.' or ',', not {quoted(self.decimal)}.")
        for name in ("skip_rows", "skip_footer", "delta_version"):
            if (getattr(self, name) or 0) < 0:
                raise GiniError(f"{flag_of(name)} is negative. Give a number from 0 up.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise GiniError(
                    f"--encoding {quoted(self.encoding)} is not a known text encoding. "
                    "Use a name such as utf-8, utf-16, cp1252 or cp1250."
                ) from None


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """What to report beside the score, and which gates to judge."""

    # fmt: off
    baseline: Annotated[str | None, Flag("Analysis", "NAME",
        "The model that differences are taken from. Default: the first --pred, even if a "
        "--pred-total is typed before it; with no --pred, the first --pred-total.")] = None
    ties: Annotated[bool, Flag("Analysis", None,
        "Add the scores with ties in their worst and best order.")] = False
    ci: Annotated[bool, Flag("Analysis", None,
        "Add standard errors, intervals and paired tests.")] = False
    level: Annotated[float | None, Flag("Analysis", "P",
        f"The confidence level. Default: {DEFAULT_LEVEL}. Implies --ci.")] = None
    by: Annotated[Sequence[str], Flag("Analysis", "NAME",
        "Also score each segment of this column, of its periods as in date:month, or of its bands "
        "as in age:25,40,60. Repeatable.")] = ()
    cluster: _Cluster = None
    ks: Annotated[bool, Flag("Analysis", None,
        "Add the Kolmogorov-Smirnov statistic, for a response of two values.")] = False
    deviance: Annotated[str | None, Flag("Analysis", "FAMILY",
        "Add deviance and actual over expected: poisson, gamma, gaussian, bernoulli or "
        "tweedie:POWER.")] = None
    min_gini: Annotated[float | None, Flag(_GATES, "X",
        "Every model must score at least X on the whole portfolio.")] = None
    max_drop: Annotated[float | None, Flag(_GATES, "X",
        "No model may be more than X below the baseline.")] = None
    beat_baseline: Annotated[bool, Flag(_GATES, None,
        "Every other model's paired interval must lie above 0. Implies --ci.")] = False
    target: Annotated[float | None, Flag(_GATES, "X",
        "No model may be significantly below the signed-off score X, one-sided at --level. "
        "Implies --ci.")] = None
    # fmt: on

    def __post_init__(self) -> None:
        if self.level is not None:
            _check_level(self.level)
        for flag, score in (("--min-gini", self.min_gini), ("--target", self.target)):
            if score is not None and not -1 < score <= 1:
                raise _out_of_range(flag, score, "above -1 and at most 1")
        if self.max_drop is not None and not 0 <= self.max_drop < 2:
            raise _out_of_range("--max-drop", self.max_drop, "at least 0 and below 2")
        if self.deviance is not None:
            tweedie_power(self.deviance)

    @property
    def interval_level(self) -> float | None:
        """The confidence level, or None when no interval is wanted."""
        if self.level is not None:
            return self.level
        is_implied = self.beat_baseline or self.cluster is not None or self.target is not None
        return DEFAULT_LEVEL if self.ci or is_implied else None


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    # fmt: off
    points: Annotated[int, Flag("Curve", "N",
        f"Most corners a curve; 0 for all. Default: {DEFAULT_POINTS}.")] = DEFAULT_POINTS
    kind: Annotated[Literal["paper", "cap", "roc"], Flag("Curve", "paper|cap|roc",
        "paper (the default) shows what ties leave open, cap crosses them in straight lines, and "
        "roc needs a response of two values.")] = "paper"
    # fmt: on

    def __post_init__(self) -> None:
        if self.kind not in ("paper", "cap", "roc"):
            raise GiniError(f"--kind takes 'paper', 'cap' or 'roc', not {self.kind!r}.")
        if self.points != 0 and self.points < 4:
            raise GiniError(
                f"--points {self.points} cannot outline a curve. "
                "Give 4 or more, or 0 for every corner."
            )


@dataclass(frozen=True, kw_only=True)
class LiftOptions:
    # fmt: off
    bins: Annotated[int, Flag("Lift", "N",
        f"Bins of equal weight; 0 for one a value. Default: {DEFAULT_BINS}.")] = DEFAULT_BINS
    double: Annotated[bool, Flag("Lift", None,
        "Bin two models by the ratio of their predictions.")] = False
    rebase: Annotated[bool, Flag("Lift", None,
        "Scale each model to the observed total.")] = False
    # fmt: on

    def __post_init__(self) -> None:
        if not 0 <= self.bins <= MOST_BINS:
            raise GiniError(f"--bins {self.bins} is out of range. Give 0 to {MOST_BINS:,}.")
        if self.double and not self.bins:
            raise GiniError("--double bins a ratio, which has no grades. Give a number of --bins.")


@dataclass(frozen=True, kw_only=True)
class PeriodOptions:
    # fmt: off
    period: Annotated[str | None, Flag("Trend", "NAME",
        "The column of periods, or of dates as in date:month.")] = None
    reference: Annotated[str | None, Flag("Trend", "KEY",
        "The period that the others are compared with. Default: the first.")] = None
    fail_on_drop: Annotated[bool, Flag(_GATES, None,
        "No score of the latest period may be significantly below the reference's.")] = False
    max_psi: Annotated[float | None, Flag(_GATES, "X",
        "No PSI of the latest period may be above X.")] = None
    # fmt: on

    def __post_init__(self) -> None:
        is_used = self.reference is not None or self.fail_on_drop or self.max_psi is not None
        if not self.period and (is_used or isinstance(self, TrendOptions)):
            raise GiniError("A trend needs periods. Name their column, as in --period date:month.")
        if self.max_psi is not None and not 0 <= self.max_psi < 10:
            raise _out_of_range("--max-psi", self.max_psi, "at least 0 and below 10")


@dataclass(frozen=True, kw_only=True)
class TrendOptions(PeriodOptions):
    # fmt: off
    level: Annotated[float, Flag("Analysis", "P",
        f"The level of intervals and tests. Default: {DEFAULT_LEVEL}.")] = DEFAULT_LEVEL
    cluster: _Cluster = None
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_level(self.level)


@dataclass(frozen=True, kw_only=True)
class DriftOptions:
    # fmt: off
    level: Annotated[float, Flag("Test", "P",
        f"The one-sided level. Default: {DEFAULT_LEVEL}.")] = DEFAULT_LEVEL
    fixed_reference: Annotated[bool, Flag("Test", None,
        "Take the old score as a target with no error.")] = False
    segments: Annotated[bool, Flag("Test", None,
        "Also test each segment that --by saved, with Holm's correction.")] = False
    strict: _Strict = False
    allow: _Allow = ()
    # fmt: on

    def __post_init__(self) -> None:
        _check_level(self.level)
        _check_codes(self.allow)


def _check_codes(codes: Sequence[str]) -> None:
    for code in codes:
        if code not in list(Code):
            raise GiniError(
                f"--allow {quoted(code)} is not the code of a warning. Use one of: "
                f"{', '.join(Code)}."
            )


def _check_level(level: float) -> None:
    if not 0 < level < 1:
        raise _out_of_range("--level", level, "between 0 and 1")


def tweedie_power(family: str) -> float | None:
    """The power of a deviance family's variance function; None for Bernoulli, which has none."""
    if family == "bernoulli":
        return None
    if family in _TWEEDIE_POWERS:
        return _TWEEDIE_POWERS[family]
    name, _, text = family.partition(":")
    try:
        power = float(text)
    except ValueError:
        power = math.nan
    if name != "tweedie" or not math.isfinite(power):
        raise GiniError(
            f"--deviance {quoted(family)} is not a family. "
            "Use poisson, gamma, gaussian, bernoulli or tweedie:POWER, as in tweedie:1.5."
        )
    if 0 < power < 1:
        raise GiniError(
            f"No Tweedie distribution has the power {power:g}. Use at most 0, or at least 1."
        )
    return power


def _out_of_range(flag: str, value: float, allowed: str) -> GiniError:
    hint = ""
    if 1 < value <= 100:
        digits = 2 if value == int(value) else 6
        hint = f" For {value:g}%, write {round(value / 100, digits):.{digits}f}"
        hint = (hint if digits == 2 else hint.rstrip("0")) + "."
    return GiniError(f"{flag} {value:g} is out of range: give a number {allowed}.{hint}")
