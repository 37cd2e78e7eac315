"""Columns that are read as text: keys for --where and --by, response labels and grades."""

import dataclasses
import itertools
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import polars as pl

from gini_cli.columns.names import advice_for_list
from gini_cli.columns.selection import Model, Selection
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.read.table import ScannedTable
from gini_cli.values import numbers, spelling
from gini_cli.values.private import values_to_show
from gini_cli.values.unknown_outcomes import is_code, is_word

_MOST_LISTED = 1000
_WHOLE_FLOAT = re.compile(r"^(-?\d+)[.,]0+$")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_RUN_OF_DIGITS = re.compile("([0-9]{1,100})")
# The code pages of Western and Central Europe agree on these, so a wrong guess cannot spoil them.
_SHARED_LETTERS = frozenset("äöüßÄÖÜáâçéëíîóôúÁÂÇÉËÍÎÓÔÚ€§°–—‘’“”„«»\u00a0")
_NUMBERS_FIRST, _TEXTS_NEXT, _EMPTY_LAST = range(3)  # in natural order


def hashed_key(column: str) -> pl.Expr:
    """Replaces a text key that is never shown by an integer, which sorts far faster.

    A marker such as NA becomes null. Otherwise all rows with an unknown key would be one cluster.
    """
    key = pl.col(column)
    # Among 2 million keys, two share a hash once in 10 million runs. That merges two independent
    # clusters, which leaves the standard error valid.
    return pl.when(~numbers.is_missing(key)).then(key.hash()).alias(column)


def nan_as_empty(key: pl.Expr) -> pl.Expr:
    """NaN and null are one segment. Other markers stay keys, since NA or Nan may be a region."""
    return pl.when(~key.is_in(["NaN", "nan"])).then(key)


def equals(column: str, key: str | None) -> pl.Expr:
    """Tests whether a column has this key. Only true and false match in any letter case."""
    if key and key.lower() in ("true", "false"):
        return pl.col(column).str.to_lowercase().eq_missing(key.lower())
    return pl.col(column).eq_missing(pl.lit(key, pl.String))


def code_of_label(tables: Sequence[ScannedTable], column: str, text: str) -> str:
    """Returns the value that a Stata or SPSS label stands for, or else the text itself."""
    return codes_by_label(tables, column).get(text.strip()) or text


def codes_by_label(tables: Sequence[ScannedTable], column: str) -> dict[str, str]:
    """Returns the code that each Stata or SPSS label stands for, in the first table that has it."""
    codes = {}
    for table in reversed(tables):
        for code, label in table.value_labels(column).items():
            codes[label] = code
    return codes


def labels_to_show(tables: Sequence[ScannedTable], column: str) -> dict[str, str]:
    """Returns the text that people see for each labelled code of a Stata or SPSS column.

    A code keeps its number if the tables disagree on it. Codes that share a label show both.
    """
    labels_by_code = defaultdict(set)
    for table in tables:
        for code, label in table.value_labels(column).items():
            if label:
                labels_by_code[code].add(label)
    agreed = {code: min(labels) for code, labels in labels_by_code.items() if len(labels) == 1}
    uses = Counter(agreed.values())
    shown = {}
    for code, label in agreed.items():
        shown[code] = label if uses[label] == 1 else f"{label} ({code})"
    return shown


def recoded_label_notices(tables: Sequence[ScannedTable]) -> list[Notice]:
    """Doubts each column in which a value label has other codes in one table than in another.

    Stata's `encode` does that to two files, as soon as one of them lacks a category.
    """
    notices: dict[str, Notice] = {}
    first_seen: dict[tuple[str, str], tuple[list[str], ScannedTable]] = {}
    for table in tables:
        for column, position in table.scanned.items():
            own_codes = defaultdict(list)
            for code, label in sorted(table.value_labels(column).items()):
                own_codes[label].append(code)
            for label, codes in own_codes.items():
                first_codes, first_table = first_seen.setdefault((column, label), (codes, table))
                if set(first_codes).isdisjoint(codes):
                    text = (
                        f"In column {quoted(table.names[position])}, {quoted(label)} has the code "
                        f"{first_codes[0]} in {first_table.label} and {codes[0]} in {table.label}, "
                        "and rows go by their codes. Give the files the same codes, or store the "
                        "labels as text."
                    )
                    # Segments show their codes, so there the user can see what was scored.
                    is_shown = column.startswith(("by", "factor"))
                    effect = Effect.STRICT if is_shown else Effect.STOP
                    notices.setdefault(column, Notice(Code.KEY_SPELLING, text, effect))
    return list(notices.values())


def encoding_notices(tables: Sequence[ScannedTable], shown: Sequence[str | None]) -> list[Notice]:
    """Returns a warning if a label that the user will see rests on a guess at the code page."""
    for table in tables:
        doubtful_letters = table.guessed_letters - _SHARED_LETTERS
        if not doubtful_letters:
            continue
        for label in shown:
            if label and doubtful_letters.intersection(label):
                text = (
                    f"{table.label} is not UTF-8, and {quoted(label)} rests on a guess at its "
                    f"encoding. Give the file's own with {flag('--encoding')}, such as cp1252 or "
                    "cp1250."
                )
                return [Notice(Code.ENCODING_GUESSED, text)]
    return []


def natural_order(text: str | None) -> tuple[object, ...]:
    """Returns a sort key that puts numbers by value, R2 before R10, and the empty key last."""
    if text is None:
        return (_EMPTY_LAST,)
    if _NUMBER.fullmatch(text):
        return (_NUMBERS_FIRST, float(text), text)
    # The split puts the runs of digits in the odd places: "r10b" gives "r", "10" and "b".
    parts = _RUN_OF_DIGITS.split(text.casefold())
    for index in range(1, len(parts), 2):
        parts[index] = int(parts[index])
    return (_TEXTS_NEXT, parts, text)


def distinct_values(frame: pl.LazyFrame, column: str) -> list[str | None]:
    """Returns a column's distinct values in natural order, as many as a message can use."""
    values = frame.select(column).unique().bottom_k(_MOST_LISTED, by=column).collect()
    return sorted(values.to_series(), key=natural_order)


def positive_indicator(
    frame: pl.LazyFrame,
    column: str,
    kind: spelling.Kind,
    options: DataOptions,
    tables: Sequence[ScannedTable],
) -> tuple[pl.Expr, list[Notice]]:
    """Returns 1 for a positive label and 0 for any other, and a warning if there are several."""
    label_tests = {}
    for label in options.positive_labels:
        key = spelling.key_of_user_text(code_of_label(tables, column, label), kind)
        label_tests[label] = _is_label(column, _without_zero_fraction(key))
    is_positive = pl.any_horizontal(label_tests.values())
    is_present = is_positive | ~numbers.is_missing(pl.col(column))
    other_keys = distinct_values(frame.filter(is_present & ~is_positive), column)
    other_labels = list(dict.fromkeys(map(_without_zero_fraction, other_keys)))
    other_labels = values_to_show(other_labels, frame, column)

    name = quoted(options.obs)
    occurs = frame.select(pl.concat_list(test.any() for test in label_tests.values()))
    found = list(itertools.compress(label_tests, occurs.collect().item()))
    for label in label_tests:
        if label not in found:
            labels = found + other_labels
            raise GiniError(
                f"{flag_with_text('--positive', label)} never occurs in column {name}.",
                advice_for_list("--positive", label, labels)
                or f"Its labels are {listed(labels) or 'all missing'}.",
            )
    notices = []
    if len(other_labels) > 1:
        notices.append(_extra_labels_notice(str(options.obs), list(label_tests), other_labels))
    indicator = pl.when(is_present).then(is_positive.cast(pl.Float64))
    return indicator.alias(column), notices


def _extra_labels_notice(column: str, positive: Sequence[str], others: Sequence[str]) -> Notice:
    """Doubts a label that is the positive one in another spelling, or that means "unknown".

    Any other is taken for a class of its own, as in Current, Paid and Default, and gets a note.
    """

    def plain(label: str) -> str:
        return " ".join(label.casefold().replace("_", " ").split()).rstrip(".")

    respelled = [label for label in others if plain(label) in map(plain, positive)]
    unknown = [label for label in others if is_word(plain(label))]
    classes = [label for label in others if not is_code(label)]
    # Among the classes 0 to 9, a 9 is no code. Nor need -1 be, beside 0 and 1.
    if len(classes) == 1 and not any(map(is_code, positive)):
        unknown += [label for label in others if label not in (*classes, "-1")]

    cause = (
        f"Column {quoted(column)} has more than two labels: {listed(others)} all count as "
        f"not {' or '.join(map(quoted, positive))}. "
    )
    if respelled:
        labels = [*positive, *respelled]
        as_events = flag("--positive", labels, typed=" --positive ".join(map(shlex.quote, labels)))
        remedy = f"If the spellings mean the same, give {as_events}"
    elif unknown:
        conditions = [f"{column}!={label}" for label in unknown]
        where = flag("--where", conditions, typed=" --where ".join(map(shlex.quote, conditions)))
        remedy = f"If an outcome is not known, leave its rows out with {where}"
    else:
        remedy = (
            f"If one is the event too, add it to {flag('--positive')}, and if one means unknown, "
            f"leave its rows out with {flag('--where')}"
        )
    effect = Effect.STOP if respelled or unknown else Effect.STRICT
    return Notice(Code.EXTRA_LABELS, f"{cause}{remedy}.", effect)


def _without_zero_fraction(label: str | None) -> str:
    """Turns the label 1.0 into 1. pandas writes 1 as 1.0 in a column that has a null.

    That would be wrong for a code, but a response has no two labels that differ only so.
    """
    return _WHOLE_FLOAT.sub(r"\1", label or "")


def _is_label(column: str, label: str) -> pl.Expr:
    """Tests for a label. A whole number also matches with a fraction of zeros, and 1 as true."""
    is_equal = equals(column, label or None)
    if not re.fullmatch(r"-?\d+", label):
        return is_equal
    other_spellings = f"^{pl.escape_regex(label)}[.,]0+$"
    if label == "1":
        other_spellings += "|^(?i:true)$"
    return is_equal | pl.col(column).str.contains(other_spellings).fill_null(False)


def find_graded(frame: pl.LazyFrame, orders: dict[str, list[str]]) -> dict[str, list[str]]:
    """Returns the entries of `orders` for the text columns that hold grades and not numbers.

    A column holds grades if it has a listed grade that is no number, or no number but the listed.
    """
    if not orders:
        return {}
    tests = []
    for column, order in orders.items():
        text = pl.col(column)
        is_grade = text.is_in(list(order)).fill_null(False)
        is_unlisted = ~is_grade & ~numbers.is_missing(text)
        is_number = numbers.is_any_number(text)
        has_unlisted_number = (is_unlisted & is_number).any()
        has_text_grade = (is_grade & ~is_number).any()
        tests.append((~has_unlisted_number | has_text_grade).alias(column))
    holds_grades = frame.select(tests).collect().row(0, named=True)

    graded = {}
    for column, order in orders.items():
        if not holds_grades[column]:
            continue
        if len(set(order)) < len(order):
            raise GiniError(
                f"{flag('--order')} has one grade in two spellings.", "List each grade once."
            )
        graded[column] = order
    return graded


def grade_position(column: str, order: Sequence[str]) -> pl.Expr:
    """Returns each grade's position in the order, from 1, and null for any other value."""
    positions = range(1, len(order) + 1)
    return pl.col(column).replace_strict(
        list(order), positions, default=None, return_dtype=pl.Int32
    )


def is_unlisted_grade(column: str, order: Sequence[str]) -> pl.Expr:
    return ~numbers.is_missing(pl.col(column)) & ~pl.col(column).is_in(list(order))


def unlisted_grades(
    name: str, grades: Sequence[str | None], order: Sequence[str], place: str = ""
) -> GiniError:
    """Returns the error for grades that the order lacks. `place` follows the list of them."""
    remedy = "Add them in their place."
    if any("," in (grade or "") for grade in (*grades, *order)):
        remedy = worded(
            "A single --order is split at its commas, and a repeated one is not. Give one --order "
            "for each grade, in quotes and lowest risk first.",
            python="Pass a list with one item for each grade, lowest risk first.",
        )
    return GiniError(
        f"Column {quoted(name)} has grades that {flag('--order')} does not list: "
        f"{listed(grades)}{place}.",
        remedy,
    )


def with_grades(selection: Selection, grades: Mapping[str, Sequence[str]]) -> tuple[Model, ...]:
    """Returns the selection's models with their grades. `grades` has those by column."""
    models = []
    for model in selection.models:
        model = dataclasses.replace(model, grades=tuple(grades.get(model.column, ())))
        if model.graded and model.pred_total:
            raise GiniError(
                f"{quoted(model.name)} holds grades, which are not totals.",
                f"Give it with {flag('--pred')}.",
            )
        models.append(model)
    return tuple(models)
