"""A long table, with a row for each model and case, as a row for each case."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import MODEL, Model, Selection, as_models
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare import faults, labels
from gini_cli.prepare.cases import CaseGatherer, Contradiction
from gini_cli.prepare.origins import Origins
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import spelling

_MOST_MODELS = 500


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


def widen(
    frame: pl.LazyFrame,
    rows: int,
    selection: Selection,
    origins: Origins,
    options: DataOptions,
    workspace: Workspace,
    part_models: PartModels | None,
) -> WideTable:
    """Returns a row for each case, without its keys, and with each model's predictions."""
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
    if not model_names:  # any rows that --where has left were dropped above
        faults.check_rows_are_left(faults.FaultCounts(rows_dropped, rows_dropped, 0, []))
    notices += spelling.lookalike_notice(str(options.model_from), model_names)
    models = as_models(model_names, options, is_final=True)

    lacking = part_models.lacking if part_models else ()
    gatherer = CaseGatherer(frame, keys, selection.models[0].column, models, lacking)
    wide = gatherer.gather(rows, workspace)
    for name, repeats in gatherer.repeats.items():
        _refuse(repeats, f"has two rows of the model {quoted(name)}", selection, origins)
    for alias, differences in gatherer.differences.items():
        problem = f"has two values of {quoted(selection.columns[alias])}"
        _refuse(differences, problem, selection, origins)
    return WideTable(wide, _with_models(selection, models), rows_dropped, notices)


def _check_options(selection: Selection) -> None:
    if len(selection.models) != 1:
        raise GiniError(
            f"{flag('--model-from')} takes one column of predictions, not {len(selection.models)}.",
            worded("Give one --pred.", python="Give one name in `preds`."),
        )
    for segmenting in selection.segmentings.values():
        if names.matching(selection.keys[MODEL], [segmenting.column]):
            raise GiniError(
                f"{flag('--model-from')} scores each model already.",
                f"Leave its column out of {selection.by_flag}.",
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
            f"Correct the data, or give {flag('--missing', 'drop')} to leave such rows out.",
        )
    return frame.filter(~lacks_a_key), count


def _keyless_rows(count: int) -> str:
    return f"{counted(count, 'row')} with no model or no key"


def _model_names(frame: pl.LazyFrame, options: DataOptions) -> list[str]:
    model_names = [name for name in labels.distinct_values(frame, MODEL) if name]
    if len(model_names) > _MOST_MODELS:
        raise GiniError(
            f"{flag_with_text('--model-from', options.model_from)} has more than {_MOST_MODELS} "
            "values.",
            "Name the column that says which model a row is from.",
        )
    return model_names


def _in_named_order(found: Sequence[str], part_models: PartModels) -> list[str]:
    """A part that --where leaves without rows stays a model, so that its absence is an error."""
    if part_models.are_chosen:
        return [name for name in part_models.names if name in found]
    return list(part_models.names)


def _refuse(found: Contradiction, problem: str, selection: Selection, origins: Origins) -> None:
    """Raises an error if there are such cases."""
    if not found.cases:
        return
    key_names = listed(selection.keys[alias] for alias in selection.on)
    add_a_key = worded("give --on again", python="add a column to `on`")
    remedy = f"Correct the data, or {add_a_key} if {key_names} alone names no case."
    if selection.position is not None:
        remedy = (
            f"Write every model's rows in the same order, or give {flag('--on')} a column that "
            "names each case in place of 'row'."
        )
    place = origins.locate(found.first_case, pl.lit(True))
    raise GiniError(
        f"The case at {place} {problem}, like {counted(found.cases, 'case')} in all.", remedy
    )


def _with_models(selection: Selection, models: tuple[Model, ...]) -> Selection:
    predictions = {model.column: model.name for model in models}
    return dataclasses.replace(
        selection,
        models=models,
        values=selection.values | predictions,
        checked=selection.checked | predictions,
    )
