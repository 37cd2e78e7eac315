"""The options of every command that reads data."""

import codecs
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.options.declaration import REQUIRED, option
from gini_cli.options.panels import COLUMNS, CSV, DATABASES, JOINS, MEANING, ROWS, SOURCES
from gini_cli.options.shared import allow_option, strict_option
from gini_cli.phrasing import flag, flag_of, switch, worded

_DATE_FORMAT = re.compile("%[YyFDG]|^(?:excel|sas|unix)$")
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
        "The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns.",
        default=REQUIRED,
        python_type=str,
        panel=COLUMNS,
        metavar="NAME",
    )
    weight: str | None = option(
        "The case weight, such as exposure. It may be a+b or a*b of columns. Without it every row "
        "counts 1.",
        default=None,
        panel=COLUMNS,
        metavar="NAME",
    )
    preds: Sequence[str] = option(
        "A model's column, or a pattern such as 'glm*'.",
        default=(),
        panel=COLUMNS,
        metavar="NAME",
    )
    pred_total: Sequence[str] = option(
        "A model that is a total, such as a premium. Its column holds weight x prediction. Totals "
        "rounded to cents or stored as Float32 have lost their ties: prefer the rate.",
        default=(),
        panel=COLUMNS,
        metavar="NAME",
    )
    obs_total: bool = option(
        "The response is weight x rate, such as a claim count.",
        default=False,
        panel=MEANING,
    )
    counts: bool = option(
        f"The weight is a number of identical rows. With {switch('--obs-total')}, reads a rating "
        "table of obligors and defaults.",
        default=False,
        panel=MEANING,
    )
    cap: float | None = option(
        "Limit each row's weight x response to this amount. Then a few large claims do not "
        "decide the result.",
        default=None,
        panel=MEANING,
        metavar="X",
    )
    positive: Sequence[str] | None = option(
        "A text response's label that counts as 1.",
        default=None,
        panel=MEANING,
        metavar="LABEL",
        python_type=str | float | Iterable[str | float],
    )
    reverse: Sequence[str] = option(
        "A model whose high values mean low risk.",
        default=(),
        panel=MEANING,
        metavar="NAME",
    )
    order: Sequence[str] | None = option(
        worded(
            "Ranks predictions that are text grades, lowest risk first. If a grade has a comma, "
            "give the flag once for each grade.",
            python="The grades of predictions that are text, lowest risk first. An ordered "
            "categorical needs none.",
        ),
        default=None,
        panel=MEANING,
        metavar="A,B,...",
        parse=_grades,
        python_type=Iterable[str | float],
    )
    where: Mapping[str, str] = option(
        "Keep only the rows in which these columns have these values, as in {'split': 'test'}.",
        default={},
        panel=None,
        python_type=Mapping[str, str | float | None],
    )
    filters: Sequence[str] = option(
        "Keep only the rows that pass, such as "
        + worded("split=test, y!=2", python="'split=test', 'y!=2'")
        + " or 'date>=2024-01-01'.",
        default=(),
        panel=ROWS,
        metavar="TEST",
    )
    missing: Literal["error", "drop"] = option(
        "Stop at a missing value (the default), or drop its row for all models.",
        default="error",
        panel=ROWS,
        metavar="error|drop",
    )
    drop_totals: bool = option(
        "Leave out rows that are totals or subtotals of other rows.",
        default=False,
        panel=ROWS,
    )
    date_format: str | None = option(
        "The form of dates that cannot be detected: like %d/%m/%Y, or excel, sas or unix for "
        "counts of days or seconds.",
        default=None,
        panel=ROWS,
        metavar="FORMAT",
    )
    join: Sequence[Any] = option(
        worded("Add this file's columns", python="Add the columns of this file or table")
        + " to the rows with the same key.",
        default=(),
        panel=JOINS,
        metavar="FILE",
        python_type=object,
    )
    model_from: str | None = option(
        "In a table with a row for each model and case, the column that names the model; file if "
        "each file is a model.",
        default=None,
        panel=JOINS,
        metavar="NAME",
    )
    on: Sequence[str] = option(
        "The column that names a case; a=b if a joined file calls it b; row to match by position.",
        default=(),
        panel=JOINS,
        metavar="KEY",
    )
    table: str | None = option(
        f"The table or view to score, where {worded('DATA', python='`data`')} is a database.",
        default=None,
        panel=DATABASES,
        metavar="NAME",
    )
    query: str | None = option(
        f"A SELECT whose rows are scored, in place of {flag('--table')}.",
        default=None,
        panel=DATABASES,
        metavar="SQL",
    )
    sheet: Sequence[str] = option(
        "A workbook's sheet. Several are stacked. Default: the visible one that has the columns.",
        default=(),
        panel=SOURCES,
        metavar="NAME",
    )
    join_sheet: Sequence[str] = option(
        f"The same for a workbook that {flag('--join')} names.",
        default=(),
        panel=SOURCES,
        metavar="NAME",
    )
    delta_version: int | None = option(
        "The version of a Delta Lake table. Default: the current one.",
        default=None,
        panel=SOURCES,
        metavar="N",
    )
    separator: str | None = option(
        "What separates a CSV's fields: one character, 'tab' or 'space'.",
        default=None,
        panel=CSV,
        metavar="CHAR",
    )
    decimal: str | None = option(
        "The decimal mark of numbers in text, '.' or ','.",
        default=None,
        panel=CSV,
        metavar="MARK",
    )
    encoding: str | None = option(
        "A CSV's encoding, such as utf-8, utf-16 or cp1250.",
        default=None,
        panel=CSV,
        metavar="NAME",
    )
    skip_rows: int | None = option(
        "The number of lines above the header.",
        default=None,
        panel=CSV,
        metavar="N",
    )
    skip_footer: int | None = option(
        "Lines to drop at the end; 0 keeps rows that look like totals.",
        default=None,
        panel=CSV,
        metavar="N",
    )
    multiline: bool | None = option(
        "Whether quotes in a CSV can span lines.",
        default=None,
        panel=CSV,
    )
    strict: bool = strict_option()
    allow: Sequence[str] = allow_option()

    def __post_init__(self) -> None:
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
    def positive_labels(self) -> tuple[str, ...]:
        """The labels that count as 1, each once."""
        return tuple(dict.fromkeys(self.positive or ()))

    @property
    def separator_character(self) -> str | None:
        return _SEPARATOR_NAMES.get(self.separator or "", self.separator)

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
        if self.on and not needs_key:
            raise GiniError(
                f"{flag('--on')} names the key of {flag('--join')} or {flag('--model-from')}.",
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
        if self.missing not in ("error", "drop"):
            raise GiniError(
                f"{flag_with_text('--missing', self.missing)} is not known.",
                "Give 'error' or 'drop'.",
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
