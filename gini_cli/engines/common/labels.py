"""Columns that are read as text: keys for --where and --by, response labels and grades."""

import dataclasses
import re
from collections.abc import Collection, Sequence

import polars as pl

from gini_cli.columns.selection import Model, Selection
from gini_cli.engines.common import spelling
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.readers.tables import Table
from gini_cli.readers.text import number_forms

_MOST_LISTED = 1000
_WHOLE_FLOAT = r"^(-?\d+)[.,]0+$"
# Letters that the code pages of Western and Central Europe have in the same place.
_UNDISPUTED = frozenset("äöüßÄÖÜáâçéëíîóôúÁÂÇÉËÍÎÓÔÚ€§°–—‘’“”„«»\u00a0")


def hashed_key(column: str) -> pl.Expr:
    """A text key that is never shown, as an integer: those sort far faster.

    A marker such as NA is missing here: it would make one cluster of all unknown keys.
    """
    key = pl.col(column)
    # Among 2 million keys, two share a hash once in 10 million runs. That merges two independent
    # clusters, which leaves the standard error valid.
    return pl.when(~number_forms.is_missing(key)).then(key.hash()).alias(column)


def equals(column: str, key: str | None) -> pl.Expr:
    """Whether a column has this key. Only true and false match in any letter case."""
    if key and key.lower() in ("true", "false"):
        return pl.col(column).str.to_lowercase().eq_missing(key.lower())
    return pl.col(column).eq_missing(pl.lit(key, pl.String))


def code_of_label(tables: Sequence[Table], column: str, text: str) -> str:
    """The value behind a label, where Stata or SPSS has one for this column."""
    codes = (table.value_labels(column).get(text.strip()) for table in tables)
    return next(filter(None, codes), text)


def encoding_notices(tables: Sequence[Table], shown: Sequence[str | None]) -> list[Notice]:
    """A warning if a label that the user will see rests on a guess at the code page."""
    for table in tables:
        doubtful = table.guessed_letters - _UNDISPUTED
        for label in shown if doubtful else ():
            if label and doubtful.intersection(label):
                text = (
                    f"{table.label} is not UTF-8, and {quoted(label)} is what Windows-1252 makes "
                    "of it. If that is right, give --encoding cp1252; if not, give the file's "
                    "own, such as cp1250."
                )
                return [Notice(Code.ENCODING_GUESSED, text)]
    return []


def natural_order(text: str | None) -> tuple[object, ...]:
    """A sort key that puts numbers by value, R2 before R10, and the empty key last."""
    if text is None:
        return (2,)
    if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?", text):
        return (0, float(text), text)
    parts = re.split("([0-9]{1,100})", text.casefold())
    return (1, [int(part) if index % 2 else part for index, part in enumerate(parts)], text)


def distinct_values(frame: pl.LazyFrame, column: str) -> list[str | None]:
    """A column's distinct values, as many as a message can use."""
    values = frame.select(column).unique().bottom_k(_MOST_LISTED, by=column).collect()
    return sorted(values.to_series(), key=natural_order)


def positive_indicator(
    frame: pl.LazyFrame,
    column: str,
    kind: spelling.Kind,
    options: DataOptions,
    tables: Sequence[Table],
) -> tuple[pl.Expr, list[Notice]]:
    """1 for the positive label and 0 for any other, with a warning if there are several others."""
    name, label = options.obs, str(options.positive)
    # Unlike a code, a label such as 1.0 can only be 1 as pandas writes it beside a null.
    key = re.sub(
        _WHOLE_FLOAT,
        r"\1",
        spelling.key_of_user_text(code_of_label(tables, column, label), kind) or "",
    )
    spellings = f"^{pl.escape_regex(key)}[.,]0+$" if re.fullmatch(r"-?\d+", key) else None
    is_positive = equals(column, key or None)
    if spellings:
        pattern = f"{spellings}|^(?i:true)$" if key == "1" else spellings
        is_positive |= pl.col(column).str.contains(pattern).fill_null(False)
    present = is_positive | ~number_forms.is_missing(pl.col(column))
    found = distinct_values(frame.filter(present & ~is_positive), column)
    others = list(dict.fromkeys(re.sub(_WHOLE_FLOAT, r"\1", each or "") for each in found))
    if not frame.select(is_positive.any()).collect().item():
        raise GiniError(
            f"--positive {quoted(label)} never occurs in column {quoted(name)}. "
            f"Its labels are {listed(others) or 'all missing'}."
        )
    notices = []
    if len(others) > 1:
        notices.append(
            Notice(
                Code.EXTRA_LABELS,
                f"Column {quoted(name)} has more than two labels: {listed(others)} all count as "
                f"not {quoted(label)}. If one is a misspelling or means unknown, correct the data.",
            )
        )
    return pl.when(present).then(is_positive.cast(pl.Float64)).alias(column), notices


def find_graded(frame: pl.LazyFrame, orders: dict[str, list[str]]) -> dict[str, list[str]]:
    """Those of these text columns that hold the grades listed for them. The rest hold numbers."""
    tests = []
    for column, order in orders.items():
        text = pl.col(column)
        is_grade = text.is_in(list(order)).fill_null(False)
        is_other = ~is_grade & ~number_forms.is_missing(text)
        is_number = number_forms.is_any_number(text)
        no_other_number = ~(is_other & is_number).any()
        has_text_grade = (is_grade & ~is_number).any()
        tests.append((no_other_number | has_text_grade).alias(column))
    found = frame.select(tests).collect().row(0, named=True) if tests else {}
    graded = {column: order for column, order in orders.items() if found[column]}
    if any(len(set(order)) < len(order) for order in graded.values()):
        raise GiniError("--order has one grade in two spellings. List each grade once.")
    return graded


def grade_position(column: str, order: Sequence[str]) -> pl.Expr:
    positions = range(1, len(order) + 1)
    return pl.col(column).replace_strict(
        list(order), positions, default=None, return_dtype=pl.Int32
    )


def is_unlisted_grade(column: str, order: Sequence[str]) -> pl.Expr:
    return ~number_forms.is_missing(pl.col(column)) & ~pl.col(column).is_in(list(order))


def unlisted_grades(name: str, grades: Sequence[str | None], place: str = "") -> GiniError:
    return GiniError(
        f"Column {quoted(name)} has grades that --order does not list: {listed(grades)}{place}. "
        "Add them in their place."
    )


def with_grades(selection: Selection, graded: Collection[str]) -> tuple[Model, ...]:
    models = tuple(dataclasses.replace(m, graded=m.column in graded) for m in selection.models)
    for model in models:
        if model.graded and model.pred_total:
            raise GiniError(
                f"{quoted(model.name)} holds grades, which are not totals. Give it with --pred."
            )
    return models
