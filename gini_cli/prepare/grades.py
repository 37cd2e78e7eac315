"""Predictions that are grades, whose order comes from --order or from an ordered categorical.

Without a response nothing is ranked, so any text is then read as grades, ordered by name.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, quoted
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare import labels
from gini_cli.values import numbers as number_forms
from gini_cli.values import spelling
from gini_cli.values.private import values_to_show


class GradeScale(NamedTuple):
    """A column's grades, from the lowest risk up."""

    keys: list[str]  # spelt as the column's values are
    names: Sequence[str]  # as a result shows them
    is_from_order: bool  # and not from the column's own categories


def scales_from_order(
    keys: pl.LazyFrame,
    orders: Mapping[str, list[str]],
    category_keys: Mapping[str, pl.Series],
    names: Sequence[str],
) -> dict[str, GradeScale]:
    """Returns the scale of each prediction that --order is for. `orders` has it in their keys."""
    possible = {}
    for alias, order in orders.items():
        # A categorical with none of the listed grades is on a scale of its own.
        if alias not in category_keys or category_keys[alias].is_in(order).any():
            possible[alias] = order
    graded = labels.find_graded(keys, possible) if possible else {}
    return {alias: GradeScale(order, names, is_from_order=True) for alias, order in graded.items()}


def scale_of_categories(keys: pl.Series, model: Model) -> GradeScale:
    grades = keys.drop_nulls()  # an empty text is a missing value, as everywhere
    repeats = grades.filter(grades.is_duplicated())
    if not repeats.is_empty():
        raise GiniError(
            f"Column {quoted(model.name)} has the category {quoted(repeats[0])} in two spellings.",
            "Merge the two categories, or rename one.",
        )
    return GradeScale(grades.to_list(), grades.to_list(), is_from_order=False)


def categories_of(keys: pl.LazyFrame, alias: str, name: str, options: DataOptions) -> list[str]:
    """Returns the values of a text characteristic, or none for numbers or --order's grades."""
    key = pl.col(alias)
    keys = keys.filter(~number_forms.is_missing(key))
    is_number = number_forms.is_any_number(number_forms.without_python_wrapper(key))
    listed = [spelling.key_of_user_text(grade, "text") for grade in options.order or ()]
    has_text, has_numbers, has_grades = (
        keys.select(
            text=(~is_number).any(),
            numbers=is_number.any(),
            grades=key.is_in(pl.Series(listed, dtype=pl.String).implode()).any(),
        )
        .collect()
        .row(0)
    )
    if has_grades or not has_text:
        return []
    found = [value for value in labels.distinct_values(keys, alias) if value]
    if values_to_show(found, keys, alias) == found:  # a result names each category
        return found
    if has_numbers:  # it is a score with a stray text, which the parsing of numbers will point at
        return []
    raise too_many_categories(name)


def too_many_categories(name: str) -> GiniError:
    return GiniError(
        f"Column {quoted(name)} holds text with too many different values for a PSI, as an "
        "identifier does.",
        f"Give {flag('--pred')} a column of numbers or of a few categories.",
    )


def stays_numbers(
    categories: pl.Series, model: Model, frame: pl.LazyFrame, options: DataOptions
) -> bool:
    """Whether to read an ordered categorical as the numbers that it holds.

    Rising numbers rank the rows as their categories do, and also have a mean and a deviance.
    --reverse and --pred-total say what the numbers mean, so with those any order will do.
    """
    is_any_order_allowed = model.reversed or model.pred_total
    if options.model_from is not None:  # a long table's models are not yet known
        is_any_order_allowed = bool(options.reverse or options.pred_total)

    def are_numbers(categories: pl.Series) -> bool:
        numbers = _as_numbers(categories, options)
        if numbers is None:
            return False
        return is_any_order_allowed or (numbers.is_sorted() and numbers.n_unique() == numbers.len())

    if are_numbers(categories):
        return True
    # A category that no row has must not decide it. Finding those takes a pass over the rows.
    in_use = frame.select(pl.col(model.column).unique()).collect().to_series()
    return are_numbers(categories.filter(categories.is_in(in_use.implode())))


def _as_numbers(categories: pl.Series, options: DataOptions) -> pl.Series | None:
    """Returns the categories as numbers, or None if one of them is no number."""
    if categories.dtype.is_numeric():
        return categories
    text = pl.col("category")
    frame = categories.drop_nulls().to_frame("category")
    frame = frame.select(number_forms.without_python_wrapper(text))
    if options.missing == "drop":  # otherwise a category such as "None" is a grade
        frame = frame.filter(~number_forms.is_missing(text))
    for decimal_mark in [options.decimal] if options.decimal else [".", ","]:
        is_number = number_forms.is_number(text, decimal_mark) | number_forms.is_word(text)
        if frame.select(is_number.all()).item():
            numbers = number_forms.as_floats(frame.lazy(), "category", decimal_mark)
            return numbers.collect().to_series()
    return None
