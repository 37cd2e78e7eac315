"""A long table, with a row for each model and case, as a row for each case."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import MODEL, Model, Selection, as_models
from gini_cli.engines.common import labels, spelling
from gini_cli.engines.local.preparing.origins import MOST_ROWS_IN_A_PART, PART, Origins, row_id
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import Phrase, flag
from gini_cli.readers.tables import ROW
from gini_cli.runtime.workspace import Workspace

_MOST_MODELS = 500
_ROW_ID = "part and row"


class WideTable(NamedTuple):
    frame: pl.LazyFrame
    selection: Selection  # with a model for each one that the long table names
    rows_dropped: int  # those that name no model or no case
    notices: list[Notice]


class PartModels(NamedTuple):
    """Models that are each a file or a sheet."""

    names: Sequence[str]  # in the order in which they were named
    are_chosen: bool  # whether --where picks among them
    lacking: Sequence[set[str]]  # for each part, the columns that it leaves to the others


class _CaseFault(NamedTuple):
    """A way in which the rows of one case can contradict each other."""

    column: str  # the temporary column that shows it
    test: pl.Expr
    problem: str


def widen(
    frame: pl.LazyFrame,
    rows: int,
    selection: Selection,
    origins: Origins,
    options: DataOptions,
    workspace: Workspace,
    part_models: PartModels | None,
) -> WideTable:
    """Returns a row for each case, with a column of predictions for each model."""
    _check_options(selection)
    keys = list(selection.on)
    frame = workspace.cache(frame, rows)
    frame, rows_dropped = _drop_rows_without_keys(frame, [MODEL, *keys], origins, options)
    notices = []
    if rows_dropped:
        notices.append(Notice(Code.ROWS_DROPPED, f"Left out {_keyless_rows(rows_dropped)}."))
    model_names = _model_names(frame, options)
    if part_models is not None:
        model_names = _in_named_order(model_names, part_models)
    notices += spelling.lookalike_notice(str(options.model_from), model_names)
    models = as_models(model_names, options, is_final=True)

    prediction = selection.models[0].column
    schema = frame.collect_schema()
    origin_columns = [name for name in schema if name.startswith((ROW, PART))]
    # These describe the case, such as its response, so all of its rows must agree in them.
    case_columns = [
        name for name in schema if name not in (*origin_columns, *keys, MODEL, prediction)
    ]
    lacking = part_models.lacking if part_models else ()
    terms, aggregates = _pivot(prediction, models, case_columns, lacking)
    long = frame.with_columns(*terms, row_id(PART, ROW).alias(_ROW_ID)).drop(PART, ROW)
    # The rows come in no order, so a case's first line is that with the lowest number.
    aggregates.append(_first_line(lacking))
    partner_columns = [name for name in origin_columns if name not in (PART, ROW)]
    for alias in (*partner_columns, *case_columns):
        is_lacking = any(alias in columns for columns in lacking)
        aggregates.append(pl.col(alias).first(ignore_nulls=is_lacking))
    slices = []
    for is_in_slice in workspace.slices(long, rows, keys):
        cases = long.filter(is_in_slice).group_by(keys).agg(aggregates)
        slices.append(workspace.keep(cases, rows))
    part = (pl.col(_ROW_ID) // MOST_ROWS_IN_A_PART).cast(schema[PART]).alias(PART)
    row = (pl.col(_ROW_ID) % MOST_ROWS_IN_A_PART).cast(schema[ROW]).alias(ROW)
    wide = pl.concat(slices).with_columns(part, row).drop(_ROW_ID)

    faults = _case_faults(models, case_columns, selection)
    _check_cases(wide, faults, selection, origins)
    wide = wide.drop(fault.column for fault in faults)
    return WideTable(wide, _with_models(selection, models), rows_dropped, notices)


def _check_options(selection: Selection) -> None:
    if len(selection.models) != 1:
        raise GiniError(
            flag("--model-from")
            + f" takes one column of predictions, not {len(selection.models)}.",
            Phrase("Give one --pred.", python="Give one name in `preds`."),
        )
    for segmenting in selection.segmentings.values():
        if names.matching(selection.keys[MODEL], [segmenting.column]):
            raise GiniError(
                flag("--model-from") + " scores each model already.",
                "Leave its column out of " + selection.by_flag + ".",
            )


def _drop_rows_without_keys(
    frame: pl.LazyFrame, keys: list[str], origins: Origins, options: DataOptions
) -> tuple[pl.LazyFrame, int]:
    """Returns the rows that have all of these keys, and the number of the others."""
    lacks_a_key = pl.any_horizontal(pl.col(keys).is_null())
    count = frame.select(lacks_a_key.sum()).collect().item()
    if count == 0:
        return frame, 0
    if options.missing != "drop":
        raise GiniError(
            f"There is a missing value in {_keyless_rows(count)}, first at "
            f"{origins.locate(frame, lacks_a_key)}.",
            "Correct the data, or give " + flag("--missing", "drop") + " to leave such rows out.",
        )
    return frame.filter(~lacks_a_key), count


def _keyless_rows(count: int) -> str:
    return f"{counted(count, 'row')} with no model or no key"


def _model_names(frame: pl.LazyFrame, options: DataOptions) -> list[str]:
    model_names = [name for name in labels.distinct_values(frame, MODEL) if name]
    if len(model_names) > _MOST_MODELS:
        raise GiniError(
            flag_with_text("--model-from", options.model_from)
            + f" has more than {_MOST_MODELS} values.",
            "Name the column that says which model a row is from.",
        )
    return model_names


def _first_line(lacking: Sequence[set[str]]) -> pl.Expr:
    """Returns the line by which a message finds a case: if possible, one with all its columns."""
    row_ids = pl.col(_ROW_ID)
    if not any(lacking):
        return row_ids.min()
    full_parts = [part for part, columns in enumerate(lacking) if not columns]
    is_full = (row_ids // MOST_ROWS_IN_A_PART).is_in(full_parts)
    return pl.when(is_full).then(row_ids).min().fill_null(row_ids.min())


def _in_named_order(found: Sequence[str], part_models: PartModels) -> list[str]:
    """A part that --where leaves without rows stays a model, so that its absence is an error."""
    if part_models.are_chosen:
        return [name for name in part_models.names if name in found]
    return list(part_models.names)


def _pivot(
    prediction: str,
    models: Sequence[Model],
    case_columns: Sequence[str],
    lacking: Sequence[set[str]],
) -> tuple[list[pl.Expr], list[pl.Expr]]:
    """Returns the columns to add to each long row, and their aggregates over a case's rows."""
    terms, aggregates = [], []
    for model in models:
        is_of_model = pl.col(MODEL) == model.name
        value, row_count = f"{model.column} value", _row_count_column(model)
        terms.append(pl.when(is_of_model).then(prediction).alias(value))
        aggregates.append(pl.col(value).max().alias(model.column))
        terms.append(is_of_model.alias(row_count))
        aggregates.append(pl.col(row_count).sum())
    for alias in case_columns:
        # A null has a hash too, so a null beside a value counts as a second value.
        hashes = f"{alias} hash"
        hashed = pl.col(alias).hash()
        parts_without = [part for part, columns in enumerate(lacking) if alias in columns]
        if parts_without:
            hashed = pl.when(~pl.col(PART).is_in(parts_without)).then(hashed)
        terms.append(hashed.alias(hashes))
        varies = pl.col(hashes).min() != pl.col(hashes).max()
        aggregates.append(varies.alias(_varies_column(alias)))
    return terms, aggregates


def _row_count_column(model: Model) -> str:
    return f"{model.column} row count"


def _varies_column(alias: str) -> str:
    return f"{alias} varies"


def _case_faults(
    models: Sequence[Model], case_columns: Sequence[str], selection: Selection
) -> list[_CaseFault]:
    faults = []
    for model in models:
        column = _row_count_column(model)
        problem = f"has two rows of the model {quoted(model.name)}"
        faults.append(_CaseFault(column, pl.col(column) > 1, problem))
    for alias in case_columns:
        column = _varies_column(alias)
        problem = f"has two values of {quoted(selection.columns[alias])}"
        faults.append(_CaseFault(column, pl.col(column), problem))
    return faults


def _check_cases(
    wide: pl.LazyFrame, faults: Sequence[_CaseFault], selection: Selection, origins: Origins
) -> None:
    counts = wide.select(fault.test.sum() for fault in faults).collect().row(0)
    for fault, count in zip(faults, counts, strict=True):
        if count:
            key_names = listed(selection.keys[alias] for alias in selection.on)
            add_a_key = Phrase("give --on again", python="add a column to `on`")
            remedy = "Correct the data, or " + add_a_key + f" if {key_names} alone names no case."
            if selection.position is not None:
                remedy = (
                    "Write every model's rows in the same order, or give "
                    + flag("--on")
                    + " a column that names each case in place of 'row'."
                )
            raise GiniError(
                f"The case at {origins.locate(wide, fault.test)} {fault.problem}, like "
                f"{counted(count, 'case')} in all.",
                remedy,
            )


def _with_models(selection: Selection, models: tuple[Model, ...]) -> Selection:
    predictions = {model.column: model.name for model in models}
    return dataclasses.replace(
        selection,
        models=models,
        values=selection.values | predictions,
        checked=selection.checked | predictions,
    )
