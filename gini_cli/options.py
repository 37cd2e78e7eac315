"""What the user asked for, as typed values that are checked before any file is read.

An option is declared once, as a field of an options class. Its flag, its Python keyword, its key in
the file of --config and the help of all three are derived from that field.
"""

import codecs
import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from gini_cli.addresses import name_without_secrets
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.phrasing import flag, flag_of, switch, worded

_Options = TypeVar("_Options")

# The panels, which are the groups of flags in --help.
COLUMNS = "Columns"
MEANING = "What the columns hold"
ANALYSIS = "Analysis"
PERIODS = "Periods"
GATES = "Gates (exit 1 on failure)"
OUTPUT = "Output"
ROWS = "Rows"
WARNINGS = "Warnings"
RUNNING = "Running"
JOINS = "Joined files and long tables"
DATABASES = "Databases"
SOURCES = "Workbooks and Delta Lake"
CSV = "CSV (detected unless given)"

#: What is asked comes before where the data is and how to read it.
PANELS = (
    COLUMNS,
    MEANING,
    ANALYSIS,
    PERIODS,
    GATES,
    OUTPUT,
    ROWS,
    WARNINGS,
    RUNNING,
    JOINS,
    DATABASES,
    SOURCES,
    CSV,
)

REQUIRED: Any = dataclasses.MISSING
DEFAULT_LEVEL = 0.95
DEFAULT_POINTS = 500
DEFAULT_BINS = 10
MOST_BINS = 10_000
MOST_CALIBRATION_BINS = 100
MOST_VALUES_WITH_OWN_BINS = 30
_FEWEST_POINTS = 4
_MOST_CUTS = 100


class Option(NamedTuple):
    """A declared option, as the command line and the Python functions read it."""

    name: str
    type: Any
    default: Any = None
    panel: str | None = None
    metavar: str | None = None  # what --help calls the value; FILE marks a path
    help: str = ""  # a template, if it names other options; -h shows its first sentence
    parse: Callable[[Any], object] | None = None  # reads what was typed, if the type cannot
    python_type: Any = None  # what the keyword accepts, where the type does not tell
    is_fraction: bool = False  # whether it may be given as a percentage too

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    @property
    def negated_flag(self) -> str:
        return self.flag.replace("--", "--no-")

    @property
    def is_list(self) -> bool:
        """Whether its flag may be repeated."""
        return any(get_origin(each) is Sequence for each in self._alternatives)

    @property
    def is_switch(self) -> bool:
        return bool in self._alternatives

    @property
    def is_detected(self) -> bool:
        """Whether this is a switch that is detected unless it is turned on or off."""
        return self.is_switch and self.default is None

    @property
    def number_type(self) -> Any:
        """int or float, or None if the value is no number."""
        return next((each for each in self._alternatives if each in (int, float)), None)

    @property
    def choices(self) -> tuple[str, ...]:
        """The only values that it takes, or none if it takes any."""
        literals = [each for each in self._alternatives if get_origin(each) is Literal]
        return get_args(literals[0]) if literals else ()

    @property
    def _alternatives(self) -> tuple[Any, ...]:
        """The type, and the members of a type such as `int | None`."""
        return (self.type, *get_args(self.type))

    def from_text(self, text: str) -> object:
        """Returns the value that a text stands for, in an option that takes one value."""
        if self.parse is not None:
            return self.parse(text)
        if self.choices and text not in self.choices:
            raise self._refusal(text, "is not known", f"Give one of {listed(self.choices)}.")
        if self.number_type is None:
            return text
        number = text
        if self.is_fraction and is_percentage(text):
            # An exponent moves the point before rounding to a float: 1.1 / 100 is not 0.011.
            number = text.rstrip().removesuffix("%").rstrip() + "e-2"
        try:
            return self.number_type(number)
        except ValueError:
            if self.number_type is int:
                raise self._refusal(text, "is not a whole number", "Give one such as 5.") from None
            remedy = "Give one such as 2.5."
            if self.is_fraction:
                remedy = f"Give a fraction such as 0.55, or a percentage such as {_percentage(55)}."
            raise self._refusal(text, "is not a number", remedy) from None

    def _refusal(self, text: str, fault: str, remedy: str) -> GiniError:
        given = flag_with_text(self.flag, name_without_secrets(text))
        return GiniError(f"{given} {fault}.", remedy)


def option(panel: str, metavar: str | None, help: str, default: object = None, **more: Any) -> Any:
    """A field of an options class. The arguments are those of `Option`."""
    details = {"panel": panel, "metavar": metavar, "help": help, **more}
    return dataclasses.field(default=default, metadata=details)


def switch_option(panel: str, help: str) -> Any:
    return option(panel, None, help, default=False)


def list_option(panel: str, metavar: str, help: str, **more: Any) -> Any:
    return option(panel, metavar, help, default=(), **more)


def fraction_option(panel: str, metavar: str, help: str, default: float | None = None) -> Any:
    """A limit or a share, which may be given as 0.55 or as 55%."""
    return option(panel, metavar, help, default, python_type=float | str, is_fraction=True)


@functools.cache
def options_of(*options_classes: Any) -> tuple[Option, ...]:
    fields = [field for each in options_classes for field in dataclasses.fields(each)]
    return tuple(Option(each.name, each.type, each.default, **each.metadata) for each in fields)


def options_from(options_class: Callable[..., _Options], values: Mapping[str, object]) -> _Options:
    """An instance of the class, from those of the values that are its options."""
    own = {}
    for option in options_of(options_class):
        # A required one may be absent for now, since only a job can list the columns to choose.
        if option.name in values or option.default is REQUIRED:
            own[option.name] = values.get(option.name)
    return options_class(**own)


def is_percentage(text: str) -> bool:
    return text.rstrip().endswith("%")


def _out_of_range(
    keyword: str, value: float, allowed: str, *, is_signed: bool = False
) -> GiniError:
    """The error for a share or a score. One above 1 was probably meant as a percentage.

    If the option `is_signed`, that goes for one below -1 too, and for -1 and 1 themselves.
    """
    remedy = f"Give a number {allowed}."
    if 1 < value <= 100 or (is_signed and 1 <= abs(value) <= 100):
        share = f"{value / 100:.2f}"
        if value != int(value):
            share = f"{value / 100:.6f}".rstrip("0")
        remedy += f" For {value:g}%, write {share} or {_percentage(value)}."
    given = flag(flag_of(keyword), value, typed=f"{value:g}")
    return GiniError(f"{given} is out of range.", remedy)


def _percentage(number: float) -> str:
    return worded(f"{number:g}%", python=f"'{number:g}%'")


def level_option() -> Any:
    return fraction_option(
        ANALYSIS,
        "P",
        f"The level of intervals and tests. Default: {DEFAULT_LEVEL}.",
        default=DEFAULT_LEVEL,
    )


def cluster_option() -> Any:
    return option(
        ANALYSIS,
        "NAME",
        "Rows with one value of this column, such as a policy's years, are not independent. In "
        f"score it implies {switch('--ci')}.",
    )


def gate_model_option() -> Any:
    return list_option(
        GATES,
        "NAME",
        "The gates judge only this model, or those that match this pattern. Default: all.",
    )


def strict_option() -> Any:
    return switch_option(
        WARNINGS,
        f"{worded('Stop with exit 2', python='Raise GiniError')} at weak signs that the input was "
        "misread, too.",
    )


def allow_option() -> Any:
    return list_option(
        WARNINGS, "CODE", "The input is as you mean it: waive the doubt or the note with this code."
    )


def check_gate_model(gate_model: Sequence[str], *, has_gates: bool, example: str) -> None:
    """Raises GiniError if models are named for the gates and there is none, so all would pass."""
    if gate_model and not has_gates:
        raise GiniError(
            f"{flag('--gate-model')} chooses the models that the gates judge, but no gate is set.",
            f"Add one, such as {example}.",
        )


def _check_level(level: float) -> None:
    if not 0.5 <= level < 1:  # 0.05 is meant as the error rate, and would make every test pass
        raise _out_of_range("level", level, "of at least 0.5 and below 1, such as 0.95")


def _check_bins(bins: int, most: int) -> None:
    if not 0 <= bins <= most:
        raise GiniError(f"{flag('--bins', bins)} is out of range.", f"Give 0 to {most:,}.")


_DATE_FORMAT = re.compile("%[YyFDG]|^(?:excel|sas|unix)$")
_TWO_FILTERS = worded("split=test, y!=2", python="'split=test', 'y!=2'")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _grades(values: Sequence[str]) -> list[str]:
    """One value of --order is a list with commas. Of several, each is one grade."""
    if len(set(values)) == 1:
        values = values[0].split(",")
    return [grade.strip() for grade in values]


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """Which columns and rows to read, what they mean, and overrides for CSV detection."""

    #: It is None in a trend without outcomes. Any other job then refuses, and lists the columns.
    obs: str | None = option(
        COLUMNS,
        "NAME",
        "The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.",
        default=REQUIRED,
        python_type=str,
    )
    weight: str | None = option(
        COLUMNS,
        "NAME",
        "The case weight, such as exposure. It may be a+b or a*b of columns. Without it every row "
        "counts 1.",
    )
    preds: Sequence[str] = list_option(
        COLUMNS,
        "NAME",
        "A model's column, or a pattern like 'glm*'. It may be a+b or a*b of columns.",
    )
    pred_total: Sequence[str] = list_option(
        COLUMNS,
        "NAME",
        "A model that is a total, such as a premium. Its column, or a+b or a*b of columns, holds "
        "weight x prediction. Totals rounded to cents or stored as Float32 have lost their ties: "
        "prefer the rate.",
    )
    obs_total: bool = switch_option(
        MEANING, "The response is weight x rate, such as a claim count."
    )
    counts: bool = switch_option(
        MEANING,
        f"The weight is a number of identical rows. With {switch('--obs-total')}, reads a rating "
        "table of obligors and defaults.",
    )
    cap: float | None = option(
        MEANING,
        "X",
        f"Limit each row's weight x response to this amount, or with {flag('--claims')} each "
        "claim. Then a few large claims do not decide the result.",
    )
    positive: Sequence[str] | None = option(
        MEANING,
        "LABEL",
        "A text response's label that counts as 1.",
        python_type=str | float | Iterable[str | float],
    )
    reverse: Sequence[str] = list_option(
        MEANING, "NAME", "A model whose high values mean low risk."
    )
    order: Sequence[str] | None = option(
        MEANING,
        "A,B,...",
        worded(
            "Ranks predictions that are text grades, lowest risk first. If a grade has a comma, "
            "give the flag once for each grade.",
            python="The grades of predictions that are text, lowest risk first. An ordered "
            "categorical needs none.",
        ),
        parse=_grades,
        python_type=Iterable[str | float],
    )
    filters: Sequence[str] = list_option(
        ROWS, "TEST", f"Keep only the rows that pass, such as {_TWO_FILTERS} or 'date>=2024-01-01'."
    )
    missing: Literal["error", "drop"] = option(
        ROWS,
        "error|drop",
        "Stop at a missing value (the default), or drop its row for all models.",
        default="error",
    )
    drop_totals: bool = switch_option(
        ROWS, "Leave out rows that are totals or subtotals of other rows."
    )
    date_format: str | None = option(
        ROWS,
        "FORMAT",
        "The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for "
        "counts of days or seconds.",
    )
    join: Sequence[Any] = list_option(
        JOINS,
        "FILE",
        worded(
            "Add this file's columns to the rows with the same key.",
            python="Add the columns of this file or table to the rows with the same key.",
        ),
        python_type=object,
    )
    claims: Any = option(
        JOINS,
        "FILE",
        f"A table with a line for each claim. The response is each policy's sum of {flag('--obs')} "
        f"there, or with {flag('--obs', 'count')} its number of lines.",
        python_type=object,
    )
    model_from: str | None = option(
        JOINS,
        "NAME",
        "In a table with a row for each model and case, the column that names the model; file if "
        "each file is a model.",
    )
    on: Sequence[str] = list_option(
        JOINS,
        "KEY",
        "The column that names a case; a=b if a joined file calls it b; row to match by position.",
    )
    table: str | None = option(
        DATABASES,
        "NAME",
        f"The table or view to score, where {worded('DATA', python='`data`')} is a database.",
    )
    query: str | None = option(
        DATABASES, "SQL", f"A SELECT whose rows are scored, in place of {flag('--table')}."
    )
    sheet: Sequence[str] = list_option(
        SOURCES,
        "NAME",
        "A workbook's sheet. Several are stacked. Default: the visible one that has the columns.",
    )
    join_sheet: Sequence[str] = list_option(
        SOURCES,
        "NAME",
        f"The same for a workbook that {flag('--join')} or {flag('--claims')} names.",
    )
    delta_version: int | None = option(
        SOURCES, "N", "The version of a Delta Lake table. Default: the current one."
    )
    separator: str | None = option(
        CSV, "CHAR", "What separates a CSV's fields: one character, 'tab' or 'space'."
    )
    decimal: str | None = option(CSV, "MARK", "The decimal mark of numbers in text, '.' or ','.")
    encoding: str | None = option(CSV, "NAME", "A CSV's encoding, such as utf-8, utf-16 or cp1250.")
    skip_rows: int | None = option(CSV, "N", "The number of lines above the header.")
    skip_footer: int | None = option(
        CSV, "N", "Lines to drop at the end; 0 keeps rows that look like totals."
    )
    multiline: bool | None = option(CSV, None, "Whether quotes in a CSV can span lines.")
    strict: bool = strict_option()
    allow: Sequence[str] = allow_option()

    def __post_init__(self) -> None:
        if self.claims is not None and self.weight is not None:
            object.__setattr__(self, "obs_total", True)  # a sum of claims is one
        self._check_claims()
        self._check_weight()
        self._check_cap()
        self._check_join()
        self._check_rows()
        self._check_positive()
        self._check_order()
        self._check_csv_overrides()

    @property
    def is_rating_table(self) -> bool:
        """Whether each line stands for `obs` bad rows and `weight - obs` good ones."""
        return self.counts and self.obs_total

    @property
    def is_total(self) -> bool:
        """Whether the response is known to be an amount or a count, with or without a weight."""
        return self.obs_total or self.claims is not None

    @property
    def other_inputs(self) -> list[Any]:
        """All that is read beside DATA: the joined files, and last any table of claims."""
        return [*self.join] if self.claims is None else [*self.join, self.claims]

    @property
    def positive_labels(self) -> tuple[str, ...]:
        """The labels that count as 1, each once."""
        return tuple(dict.fromkeys(self.positive or ()))

    @property
    def separator_character(self) -> str | None:
        return _SEPARATOR_NAMES.get(self.separator or "", self.separator)

    def _check_claims(self) -> None:
        if self.claims is None:
            return
        if not self.on:
            raise GiniError(
                f"{flag('--claims')} needs the column that names a policy.",
                f"Give it with {flag('--on')}.",
            )
        if self.positive is not None:
            raise GiniError(
                f"{flag('--claims')} adds up amounts, and {flag('--positive')} is for labels.",
                f"To count the claims of one kind, give {flag('--obs', 'count')} and choose them "
                f"with {flag('--where')}.",
            )

    def _check_weight(self) -> None:
        needing_weight = (
            (switch("--obs-total"), self.obs_total),
            (flag("--pred-total"), self.pred_total),
            (switch("--counts"), self.counts),
        )
        for name, is_given in needing_weight:
            if is_given and self.weight is None:
                raise GiniError(
                    f"{name} needs a weight.", f"Name its column with {flag('--weight')}."
                )

    def _check_cap(self) -> None:
        if self.cap is None:
            return
        if not 0 < self.cap < math.inf:
            raise GiniError(
                f"{flag('--cap')} must be positive and finite, and is {self.cap:g}.",
                "Give the largest amount that one row may count with, such as 50000.",
            )
        if self.is_rating_table:
            raise GiniError(
                f"{flag('--cap')} limits large claims, but {switch('--counts')} with "
                f"{switch('--obs-total')} reads a rating table, in which every response is 0 or 1.",
                f"Leave {flag('--cap')} out.",
            )

    def _check_join(self) -> None:
        needs_key = bool(self.join) or self.model_from is not None
        if needs_key and not self.on:
            name = flag("--join") if self.join else flag("--model-from")
            raise GiniError(
                f"{name} needs the column that names a case.",
                f"Give it with {flag('--on')}, or {flag('--on', 'row')} if the rows are in the "
                "same order.",
            )
        if self.on and not needs_key and self.claims is None:
            raise GiniError(
                f"{flag('--on')} names the key of {flag('--join')}, {flag('--claims')} or "
                f"{flag('--model-from')}.",
                "Give one of them too.",
            )

    def _check_rows(self) -> None:
        if self.table is not None and self.query is not None:
            raise GiniError(
                f"{flag('--table')} and {flag('--query')} both say what to score.",
                "Give one of them.",
            )
        if self.date_format is not None and not _DATE_FORMAT.search(self.date_format):
            raise GiniError(
                f"{flag('--date-format')} has no year.",
                "Write it like '%d/%m/%Y', as for strptime, or give 'excel', 'sas' or 'unix'.",
            )
        if self.drop_totals and self.skip_footer == 0:
            raise GiniError(
                f"{switch('--drop-totals')} drops what {flag('--skip-footer', 0)} keeps.",
                "Give one of them.",
            )

    def _check_positive(self) -> None:
        if self.positive is not None and not self.positive:
            raise GiniError(
                f"{flag('--positive')} has no label.", "Give at least one, or leave it out."
            )

    def _check_order(self) -> None:
        if self.order is None:
            return
        has_repeats = len(set(self.order)) < len(self.order)
        if not self.order or "" in self.order or has_repeats:
            raise GiniError(
                f"{flag('--order')} has an empty or repeated grade ({listed(self.order)}).",
                worded(
                    "List each grade once, lowest risk first. If a grade has a comma, give one "
                    "--order for each grade.",
                    python="List each grade once, lowest risk first.",
                ),
            )

    def _check_csv_overrides(self) -> None:
        separator = self.separator_character
        if separator is not None and not _can_separate(separator):
            raise GiniError(
                f"{flag_with_text('--separator', separator)} cannot separate fields.",
                "Give one ASCII character, 'tab' or 'space'.",
            )
        if self.decimal not in (None, ".", ","):
            raise GiniError(
                f"The decimal mark cannot be {quoted(self.decimal)}.",
                f"{flag('--decimal')} takes '.' or ','.",
            )
        for name in ("skip_rows", "skip_footer", "delta_version"):
            number = getattr(self, name)
            if number is not None and number < 0:
                raise GiniError(f"{flag(flag_of(name))} is negative.", "Give a number from 0 up.")
        if self.encoding is not None and not _is_text_encoding(self.encoding):
            raise GiniError(
                f"{flag_with_text('--encoding', self.encoding)} is not a known text encoding.",
                "Use a name such as utf-8, utf-16, cp1252 or cp1250.",
            )


def _can_separate(separator: str) -> bool:
    return len(separator) == 1 and separator.isascii() and separator not in '"\r\n'


def _is_text_encoding(name: str) -> bool:
    """Python also knows codecs such as base64, which cannot encode text."""
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        return False
    return True


_TWEEDIE_POWERS = {"gaussian": 0.0, "poisson": 1.0, "gamma": 2.0}
_IMPLIES_CI = f" Implies {switch('--ci')}."


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """What to report beside the score, and which gates to judge."""

    baseline: str | None = option(
        ANALYSIS,
        "NAME",
        "The model that differences are taken from. Default: the first that is named.",
    )
    ties: bool = switch_option(ANALYSIS, "Add the scores with ties in their worst and best order.")
    ci: bool = switch_option(ANALYSIS, "Add standard errors, intervals and paired tests.")
    level: float | None = fraction_option(
        ANALYSIS, "P", f"The confidence level. Default: {DEFAULT_LEVEL}.{_IMPLIES_CI}"
    )
    by: Sequence[str] = list_option(
        ANALYSIS,
        "NAME",
        "Also score each segment of this column. For periods write date:month, for bands "
        "age:25,40,60, and for five bands of about equal weight age:q5.",
    )
    fold: Sequence[str] = list_option(
        ANALYSIS,
        "NAME",
        "Score each cross-validation fold of this column by itself. Scores, differences and gates "
        "are then the mean over the folds. Several, such as repeat and fold, name a fold together. "
        "Not in a report.",
    )
    cluster: str | None = cluster_option()
    ks: bool = switch_option(
        ANALYSIS, "Add the Kolmogorov-Smirnov statistic, for a response of two values."
    )
    gauc: bool = switch_option(
        ANALYSIS, "Add the ECB's generalised AUC and its standard error, for an LGD or a CCF."
    )
    deviance: str | None = option(
        ANALYSIS,
        "FAMILY",
        "Add deviance and actual over expected: poisson, gamma, gaussian, bernoulli or "
        "tweedie:POWER.",
    )
    rebase: bool = switch_option(
        ANALYSIS,
        "Scale each model to the observed total, to judge only its shape. It changes no Gini "
        "score.",
    )
    min_gini: float | None = fraction_option(
        GATES,
        "X",
        "Every model must score at least this, such as 30%. It is judged on the whole portfolio.",
    )
    max_drop: float | None = fraction_option(
        GATES, "X", "No model may be more than this below the baseline."
    )
    beat_baseline: bool = switch_option(
        GATES,
        "Every other model must beat the baseline. Its paired interval must lie above "
        f"0.{_IMPLIES_CI}",
    )
    margin: float | None = fraction_option(
        GATES,
        "X",
        "That interval must lie above this in place of 0. A negative one allows a loss of up to "
        f"that much. Implies {switch('--beat-baseline')}.",
    )
    guard_segments: bool = switch_option(
        GATES,
        f"No model may be significantly worse than the baseline in any segment of {flag('--by')}, "
        f"one-sided with Holm's correction.{_IMPLIES_CI}",
    )
    target: float | None = fraction_option(
        GATES,
        "X",
        "No model may be significantly below this signed-off score, one-sided at "
        f"{flag('--level')}.{_IMPLIES_CI}",
    )
    target_gauc: float | None = fraction_option(
        GATES,
        "X",
        "No model's generalised AUC may be significantly below this signed-off one, one-sided at "
        f"{flag('--level')}. Implies {switch('--gauc')}.",
    )
    gate_model: Sequence[str] = gate_model_option()

    def __post_init__(self) -> None:
        if self.target_gauc is not None and not 0 < self.target_gauc <= 1:
            raise _out_of_range("target_gauc", self.target_gauc, "above 0 and at most 1")
        if self.level is not None:
            _check_level(self.level)
        for name, score in (("min_gini", self.min_gini), ("target", self.target)):
            if score is not None and not -1 < score <= 1:
                raise _out_of_range(name, score, "above -1 and at most 1")
        if self.max_drop is not None and not 0 <= self.max_drop < 1:
            allowed = "at least 0 and below 1"
            raise _out_of_range("max_drop", self.max_drop, allowed, is_signed=self.max_drop > 0)
        if self.deviance is not None:
            tweedie_power(self.deviance)  # refuses an unknown family
        if self.margin is not None and not -1 < self.margin < 1:
            raise _out_of_range("margin", self.margin, "between -1 and 1", is_signed=True)
        self._check_groupings()

    def _check_groupings(self) -> None:
        if self.fold and (self.by or self.guard_segments):
            on_segments = flag("--by") if self.by else switch("--guard-segments")
            raise GiniError(
                f"{flag('--fold')} cannot be combined with {on_segments}.",
                "Leave one of them out. To score the folds of one segment, select it with "
                f"{flag('--where')}.",
            )
        if self.guard_segments and not self.by:
            raise GiniError(
                f"{switch('--guard-segments')} needs segments.",
                f"Name their column with {flag('--by')}.",
            )

    @property
    def lead_needed(self) -> float | None:
        """What the interval of a lead over the baseline must lie above, or None for no gate."""
        if self.margin is not None:
            return self.margin + 0.0  # -0 becomes 0
        return 0.0 if self.beat_baseline else None

    @property
    def comparing_gate(self) -> str | None:
        """The flag of a gate that compares models with the baseline, if there is one."""
        if self.beat_baseline:
            return switch("--beat-baseline")
        if self.margin is not None:
            return flag("--margin")
        if self.guard_segments:
            return switch("--guard-segments")
        if self.max_drop is not None:
            return flag("--max-drop")
        return None

    @property
    def has_gates(self) -> bool:
        gates = (self.min_gini, self.target, self.target_gauc, self.comparing_gate)
        return any(gate is not None for gate in gates)

    @property
    def wants_gauc(self) -> bool:
        return self.gauc or self.target_gauc is not None

    @property
    def interval_level(self) -> float | None:
        """The confidence level, or None when no interval is wanted."""
        if self.level is not None:
            return self.level
        has_test = self.guard_segments or self.lead_needed is not None or self.target is not None
        if self.ci or has_test or self.cluster is not None:
            return DEFAULT_LEVEL
        return None


def tweedie_power(family: str) -> float | None:
    """The power of a deviance family's variance function; None for Bernoulli, which has none."""
    if family == "bernoulli":
        return None
    if family in _TWEEDIE_POWERS:
        return _TWEEDIE_POWERS[family]
    name, _, power_text = family.partition(":")
    try:
        power = float(power_text)
    except ValueError:
        power = math.nan
    if name != "tweedie" or not math.isfinite(power):
        raise GiniError(
            f"{flag_with_text('--deviance', family)} is not a family.",
            "Use poisson, gamma, gaussian, bernoulli or tweedie:POWER, as in tweedie:1.5.",
        )
    if 0 < power < 1:
        raise GiniError(
            f"No Tweedie distribution has the power {power:g}.", "Use at most 0, or at least 1."
        )
    return power


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    points: int = option(
        ANALYSIS,
        "N",
        f"The most corners that a curve may have, or 0 for all. Default: {DEFAULT_POINTS}.",
        default=DEFAULT_POINTS,
    )
    kind: Literal["paper", "cap", "roc"] = option(
        ANALYSIS,
        "KIND",
        "The kind of curve: paper, cap or roc. The default, paper, shows what ties leave open, cap "
        "crosses them in straight lines, and roc needs a response of two values.",
        default="paper",
    )

    def __post_init__(self) -> None:
        if self.points != 0 and self.points < _FEWEST_POINTS:
            raise GiniError(
                f"{flag('--points', self.points)} cannot outline a curve.",
                f"Give {_FEWEST_POINTS} or more, or 0 for every corner.",
            )


_EXAMPLE_CUTS = flag("--cuts", [0.8, 0.9, 1.1, 1.2], typed="0.8,0.9,1.1,1.2")


def _ratios(texts: Sequence[str]) -> list[float]:
    """Each text is one ratio, or several with commas between them."""
    ratios = []
    for text in ",".join(texts).split(",") if texts else ():
        try:
            ratios.append(float(text))
        except ValueError:
            raise GiniError(
                f"{flag('--cuts')} has {quoted(name_without_secrets(text))}, which is no number.",
                f"Give ratios, with 1.1 for a rise of 10%, as in {_EXAMPLE_CUTS}.",
            ) from None
    return ratios


@dataclass(frozen=True, kw_only=True)
class LiftOptions:
    bins: int = option(
        ANALYSIS,
        "N",
        "The number of bins of equal weight. 0 gives a bin for each value. "
        f"Default: {DEFAULT_BINS}.",
        default=DEFAULT_BINS,
    )
    double: bool = switch_option(ANALYSIS, "Bin two models by the ratio of their predictions.")
    cuts: Sequence[float] | None = option(
        ANALYSIS,
        "A,B,...",
        f"Cut {switch('--double')} at these ratios. They are of the second model over the first, "
        "such as 0.8,0.9,1.1,1.2, and a ratio on a cut goes above it.",
        parse=_ratios,
        python_type=Iterable[float],
    )
    rebase: bool = switch_option(ANALYSIS, "Scale each model to the observed total.")

    def __post_init__(self) -> None:
        _check_bins(self.bins, MOST_BINS)
        if self.double and self.bins == 0:
            raise GiniError(
                f"{switch('--double')} bins a ratio, which has no grades.",
                f"Give a number of {flag('--bins')}.",
            )
        if self.cuts is not None:
            self._check_cuts(self.cuts)

    def _check_cuts(self, cuts: Sequence[float]) -> None:
        if not self.double:
            raise GiniError(
                f"{flag('--cuts')} divides the ratio of two models.",
                f"Add {switch('--double')}.",
            )
        if self.bins != DEFAULT_BINS:
            raise GiniError(
                f"{flag('--cuts')} and {flag('--bins')} both say where to cut.", "Give one of them."
            )
        rises = all(low < high for low, high in itertools.pairwise([0, *cuts, math.inf]))
        if not (rises and 0 < len(cuts) <= _MOST_CUTS):
            raise GiniError(
                f"{flag('--cuts')} takes 1 to {_MOST_CUTS} ratios that are positive, finite "
                "and rising.",
                f"Write 0.9 for a fall of 10%, as in {_EXAMPLE_CUTS}.",
            )


def max_bias_option() -> Any:
    return fraction_option(
        GATES,
        "X",
        "The most that a group's level may be off, such as 5%. In no group may actual over "
        "expected be significantly further from 1.",
    )


def direction_option() -> Any:
    return option(
        GATES,
        "too-low|too-high",
        "Judge the level one-sidedly, for this fault alone. With too-low, a prudent model passes.",
    )


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions:
    by: Sequence[str] = list_option(
        ANALYSIS,
        "NAME",
        "Add a table for this factor. For periods write date:month, and for bands "
        "age:25,40,60 or age:q5. Several are shown one after another.",
    )
    bins: int | None = option(
        ANALYSIS,
        "N",
        "The number of bins of equal weight. 0 gives a bin for each value. Default: "
        f"{DEFAULT_BINS}, or one for each value of a model with at most "
        f"{MOST_VALUES_WITH_OWN_BINS}.",
    )
    rebase: bool = switch_option(
        ANALYSIS, "Scale each model to the observed total. Only its shape is then judged."
    )
    level: float = level_option()
    cluster: str | None = cluster_option()
    max_bias: float | None = max_bias_option()
    direction: Literal["too-low", "too-high"] | None = direction_option()
    gate_model: Sequence[str] = gate_model_option()

    def __post_init__(self) -> None:
        _check_level(self.level)
        has_gates = self.max_bias is not None
        check_gate_model(self.gate_model, has_gates=has_gates, example=flag("--max-bias"))
        if self.max_bias is not None and not 0 <= self.max_bias < 1:
            raise _out_of_range("max_bias", self.max_bias, "at least 0 and below 1")
        if self.bins is not None:
            _check_bins(self.bins, MOST_CALIBRATION_BINS)


@dataclass(frozen=True, kw_only=True)
class TrendDataOptions(DataOptions):
    """A trend's data may lack a response, since the PSI needs none."""

    obs: str | None = option(
        COLUMNS,
        "NAME",
        "The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns. "
        "Without it there is only the PSI.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        about_the_response = (
            (flag("--claims"), self.claims is not None),
            (switch("--obs-total"), self.obs_total),
            (flag("--positive"), self.positive is not None),
            (flag("--cap"), self.cap is not None),
        )
        for name, is_given in about_the_response:
            if is_given and self.obs is None:
                raise response_needed(name)


def response_needed(option_name: str) -> GiniError:
    return GiniError(f"{option_name} needs a response.", f"Name its column with {flag('--obs')}.")


@dataclass(frozen=True, kw_only=True)
class PeriodOptions:
    """The periods and their gates, which `gini trend` needs and `gini report` may have."""

    period: Sequence[str] = list_option(
        PERIODS,
        "NAME",
        "The column of periods, or date:month for dates. Several, such as year and month, "
        "name a period together.",
    )
    reference: Sequence[str] = list_option(
        PERIODS,
        "KEY",
        "The period that the others are compared with. Several are pooled. Default: the first, "
        "and if that has under 20 events, the next ones too.",
        python_type=str | int | Iterable[str | int],
    )
    current: str | None = option(
        PERIODS,
        "KEY",
        "The period that the gates judge, and that a report is about. Default: the latest, and "
        "for a report's scores all periods pooled.",
        python_type=str | int,
    )
    fail_on_drop: bool = switch_option(
        GATES,
        "No score may be significantly below the reference's. This is judged in the current "
        "period, which by default is the latest that has outcomes.",
    )
    max_psi: float | None = fraction_option(
        GATES, "X", "No current PSI may be above both this and its noise."
    )

    def __post_init__(self) -> None:
        names_periods = bool(self.reference) or self.current is not None
        if names_periods or self.has_gates:
            self._require_period()
        if self.max_psi is not None and not 0 <= self.max_psi < 10:
            raise _out_of_range("max_psi", self.max_psi, "at least 0 and below 10")

    @property
    def has_gates(self) -> bool:
        return self.fail_on_drop or self.max_psi is not None

    def _require_period(self) -> None:
        if not any(self.period):
            raise GiniError(
                "A trend needs periods.",
                f"Name their column, as in {flag('--period', 'date:month')}.",
            )


@dataclass(frozen=True, kw_only=True)
class TrendOptions(PeriodOptions):
    level: float = level_option()
    cluster: str | None = cluster_option()
    gate_model: Sequence[str] = gate_model_option()

    def __post_init__(self) -> None:
        self._require_period()
        super().__post_init__()
        _check_level(self.level)


@dataclass(frozen=True, kw_only=True)
class DriftOptions:
    level: float = fraction_option(
        ANALYSIS, "P", f"The one-sided level. Default: {DEFAULT_LEVEL}.", default=DEFAULT_LEVEL
    )
    fixed_reference: bool = switch_option(ANALYSIS, "Take the old score as a target with no error.")
    segments: bool = switch_option(
        ANALYSIS, f"Also test each segment that {flag('--by')} saved. Holm's correction is applied."
    )
    gate_model: Sequence[str] = list_option(
        ANALYSIS, "NAME", "Test only this model. It may be a pattern. Default: all."
    )
    strict: bool = strict_option()
    allow: Sequence[str] = allow_option()

    def __post_init__(self) -> None:
        _check_level(self.level)


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    title: str | None = option(OUTPUT, "TEXT", "The title of the report.")
    factor: Sequence[str] = list_option(
        ANALYSIS,
        "NAME",
        "Add actual against expected by this factor. It may be in bands, as in age:25,40,60 or "
        "age:q5.",
    )
    minimax: bool = switch_option(
        ANALYSIS, "Add the section on which tariff a rival could least pick off."
    )
    bins: int | None = option(
        ANALYSIS,
        "N",
        "The number of bins of equal weight in the lift and calibration charts, or 0 for a bin for "
        f"each value. Default: {DEFAULT_BINS}, or one for each value of a model with at most "
        f"{MOST_VALUES_WITH_OWN_BINS}.",
    )
    kind: Literal["paper", "cap", "roc"] | None = option(
        ANALYSIS,
        "KIND",
        "The kind of curves: paper, cap or roc. Default: cap for a response of two values, and "
        "otherwise paper.",
    )
    rebase: bool = switch_option(
        ANALYSIS,
        "Scale each model to the observed total in every figure, to judge only its shape.",
    )
    max_bias: float | None = max_bias_option()
    direction: Literal["too-low", "too-high"] | None = direction_option()

    def __post_init__(self) -> None:
        CalibrationOptions(bins=self.bins, max_bias=self.max_bias)  # it checks them

    @property
    def asks_for_calibration(self) -> bool:
        """Whether the report would be wrong without that section."""
        return bool(self.factor or self.rebase or self.direction) or self.max_bias is not None
