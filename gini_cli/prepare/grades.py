"""Predictions that are grades, whose order comes from --order or from an ordered categorical."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, quoted
from gini_cli.options import DataOptions
from gini_cli.prepare import labels, scanning
from gini_cli.prepare.keys import KeySpelling
from gini_cli.read.table import ScannedTable
from gini_cli.values import number_forms


class GradeScale(NamedTuple):
    """A column's grades, from the lowest risk up."""

    keys: list[str]  # spelt as the column's values are
    names: Sequence[str]  # as a result shows them
    is_from_order: bool  # and not from the column's own categories


class GradeFinder:
    """Tells which predictions of one input hold grades, and on which scale."""

    def __init__(self, models: Sequence[Model], options: DataOptions) -> None:
        """`models` has those whose columns the input has."""
        self._models = models
        self._options = options
        #: The categories of each ordered categorical, in the same form as the column's values.
        #: Only a table in memory has such a column, and it is its input's only table.
        self._categories: dict[str, pl.Series] = {}

    def read_categories(
        self, frame: pl.LazyFrame, table: ScannedTable, places: Mapping[str, scanning.ColumnPlace]
    ) -> pl.LazyFrame:
        """Notes a table's ordered categoricals. Returns its frame with those of dates as text."""
        for model in self._models:
            alias, place = model.column, places[model.column]
            categories = None if place.steps else table.ordered_categories(place.positions[0])
            if categories is None or not scanning.can_be_key(categories.dtype):
                continue
            value = scanning.as_value(alias, categories.dtype)
            if value is None:
                value = pl.col(alias).cast(pl.String)
                frame = frame.with_columns(value)
            self._categories[alias] = categories.to_frame(alias).select(value).to_series()
        return frame

    def find_scales(
        self, frames: Sequence[pl.LazyFrame], key_spelling: KeySpelling
    ) -> dict[str, GradeScale]:
        """Returns the scale of each column that holds grades. --order wins over categories."""
        category_keys = {}
        for alias, categories in self._categories.items():
            [keys] = key_spelling.applied_to([categories.to_frame(alias).lazy()], [alias])
            category_keys[alias] = keys.collect().to_series()
        scales = self._scales_from_order(frames, key_spelling, category_keys)
        for model in self._models:
            has_own_scale = model.column in category_keys and model.column not in scales
            if has_own_scale and not self._stays_numbers(model, frames[0]):
                scales[model.column] = _scale_of_categories(category_keys[model.column], model)
        return scales

    def _scales_from_order(
        self,
        frames: Sequence[pl.LazyFrame],
        key_spelling: KeySpelling,
        category_keys: Mapping[str, pl.Series],
    ) -> dict[str, GradeScale]:
        grades = self._options.order
        if not grades:
            return {}
        orders = {}
        for model in self._models:
            alias = model.column
            order = [key_spelling.of_user_text(alias, grade) for grade in grades]
            # A categorical with none of the listed grades is on a scale of its own.
            if alias not in category_keys or category_keys[alias].is_in(order).any():
                orders[alias] = order
        if not orders:
            return {}
        keys = key_spelling.stacked(frames, list(orders))
        scales = {}
        for alias, order in labels.find_graded(keys, orders).items():
            scales[alias] = GradeScale(order, grades, is_from_order=True)
        return scales

    def _stays_numbers(self, model: Model, frame: pl.LazyFrame) -> bool:
        """Whether to read an ordered categorical as the numbers that it holds.

        Rising numbers rank the rows as their categories do, and also have a mean and a deviance.
        --reverse and --pred-total say what the numbers mean, so with those any order will do.
        """
        options = self._options
        if options.model_from is None:
            is_any_order_allowed = model.reversed or model.pred_total
        else:  # a long table's models are not yet known
            is_any_order_allowed = bool(options.reverse or options.pred_total)

        def are_numbers(categories: pl.Series) -> bool:
            numbers = _as_numbers(categories, options)
            return numbers is not None and (is_any_order_allowed or _rises(numbers))

        categories = self._categories[model.column]
        if are_numbers(categories):
            return True
        # A category that no row has must not decide it. Finding those takes a pass over the rows.
        in_use = frame.select(pl.col(model.column).unique()).collect().to_series()
        return are_numbers(categories.filter(categories.is_in(in_use.implode())))


def _scale_of_categories(keys: pl.Series, model: Model) -> GradeScale:
    grades = keys.drop_nulls()  # an empty text is a missing value, as everywhere
    repeats = grades.filter(grades.is_duplicated())
    if not repeats.is_empty():
        raise GiniError(
            f"Column {quoted(model.name)} has the category {quoted(repeats[0])} in two spellings.",
            "Merge the two categories, or rename one.",
        )
    names = grades.to_list()
    return GradeScale(names, names, is_from_order=False)


def _as_numbers(categories: pl.Series, options: DataOptions) -> pl.Series | None:
    """Returns the categories as numbers, or None if one of them is no number."""
    if categories.dtype.is_numeric():
        return categories
    text = pl.col("category")
    frame = categories.drop_nulls().to_frame("category")
    frame = frame.select(number_forms.without_python_wrapper(text))
    if options.missing == "drop":  # otherwise a category such as "None" is a grade
        frame = frame.filter(~number_forms.is_missing(text))
    possible_marks = [options.decimal] if options.decimal else [".", ","]
    for decimal_mark in possible_marks:
        is_number = number_forms.is_number(text, decimal_mark) | number_forms.is_word(text)
        if frame.select(is_number.all()).item():
            numbers = number_forms.as_floats(frame.lazy(), "category", decimal_mark)
            return numbers.collect().to_series()
    return None


def _rises(numbers: pl.Series) -> bool:
    return numbers.is_sorted() and numbers.n_unique() == numbers.len()
