"""From the user's inputs to a Dataset: open, select, parse, check, derive."""

import dataclasses
import functools
from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import (
    CLUSTER,
    OBS,
    WEIGHT,
    Keys,
    Model,
    Selection,
    select_columns,
    wanted_names,
)
from gini_cli.engines.local import labels
from gini_cli.engines.local.checks import check_rows, total_row_notice
from gini_cli.engines.local.dataset import IS_LINE, Dataset, as_float
from gini_cli.engines.local.parts import PART, Parts
from gini_cli.engines.local.segments import number_segments
from gini_cli.engines.protocol import QUOTIENT_DIGITS, Intake
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.readers.inputs import Data, open_inputs
from gini_cli.readers.tables import READ_ERRORS, ROW, Table
from gini_cli.runtime.workspace import Workspace


def load(data: Data, options: DataOptions, workspace: Workspace, keys: Keys) -> Dataset:
    inputs, tables, notices = open_inputs(data, wanted_names(options, keys), options, workspace)
    selection = select_columns(
        (name for table in tables for name in table.all_names), tables[0].label, options, keys
    )
    parts = Parts(tables, selection, options, workspace)
    located = parts.combined()
    locate = functools.partial(_locate, tables)

    workspace.monitor.stage("Checking the values")
    try:
        frame = located.drop(PART, ROW)
        if frame.collect_schema().get(CLUSTER) == pl.String:
            located = located.with_columns(labels.identity(CLUSTER))
            frame = workspace.keep(located.drop(PART, ROW), parts.rows)
        frame = workspace.cache(frame, parts.rows)
        for column in sorted(parts.graded):
            _check_grades(located, column, selection.values[column], options, tables)
        numbers, label_notices = _as_numbers(frame, parts.graded, options)
        frame, located = frame.with_columns(numbers), located.with_columns(numbers)
        verdict = check_rows(
            frame, selection.values | selection.cluster, options, functools.partial(locate, located)
        )
    except READ_ERRORS:
        parts.blame()
        raise

    notices += workspace.prepare_sorts(verdict.rows)
    models = _models(selection, parts.graded)
    if verdict.rows_dropped:
        frame = frame.filter(verdict.keep)
    if any(table.may_have_total for table in tables) and options.weight is not None:
        notices += total_row_notice(frame, verdict.rows, options.weight)
    segments: tuple[dict[str, str | None], ...] = ()
    if selection.by:
        frame, segments = number_segments(frame, selection.by)
        for name in selection.by.values():
            notices += labels.twin_notice(name, (segment[name] for segment in segments))
    notices += next((table.notices for table in tables if table.notices), [])
    intake = Intake(
        models=models,
        segments=segments,
        options=options,
        inputs=inputs,
        rows=verdict.rows,
        rows_dropped=verdict.rows_dropped,
        notices=(*notices, *parts.notices, *label_notices, *verdict.notices),
    )
    frame = workspace.cache(_as_rates(frame, models, options), verdict.rows)
    return Dataset(frame=frame, workspace=workspace, intake=intake)


def _locate(tables: Sequence[Table], located: pl.LazyFrame, test: pl.Expr) -> str:
    part, row = located.filter(test).select(PART, ROW).head(1).collect().row(0)
    return tables[int(part)].locate(row)


def _check_grades(
    located: pl.LazyFrame, column: str, name: str, options: DataOptions, tables: Sequence[Table]
) -> None:
    unlisted = labels.is_unlisted_grade(column, options.order or ())
    if grades := labels.values_of(located.filter(unlisted), column):
        raise GiniError(
            f"Column {quoted(name)} has grades that --order does not list: {listed(grades)}, "
            f"first at {_locate(tables, located, unlisted)}. Add them in their place."
        )


def _as_numbers(
    frame: pl.LazyFrame, graded: set[str], options: DataOptions
) -> tuple[list[pl.Expr], list[Notice]]:
    """Expressions for the response, the weight and the grades as numbers, and warnings."""
    obs, notices = pl.col(OBS).cast(pl.Float64), list[Notice]()
    if options.positive is not None:
        obs, notices = labels.positive_indicator(frame, OBS, options.obs, options.positive)
    weight = pl.lit(1.0) if options.weight is None else pl.col(WEIGHT)
    grades = [labels.grade_position(column, options.order or ()) for column in graded]
    return [obs, weight.cast(pl.Float64).alias(WEIGHT), *grades], notices


def _models(selection: Selection, graded: set[str]) -> tuple[Model, ...]:
    models = tuple(dataclasses.replace(m, graded=m.column in graded) for m in selection.models)
    for model in models:
        if model.graded and model.pred_total:
            raise GiniError(
                f"{quoted(model.name)} holds grades, which are not totals. Give it with --pred."
            )
    return models


def _as_rates(frame: pl.LazyFrame, models: Sequence[Model], options: DataOptions) -> pl.LazyFrame:
    """Divides totals by the weight, and splits a rating table's lines into bad and good rows."""
    obs, weight = pl.col(OBS), pl.col(WEIGHT)
    frame = frame.with_columns(
        (as_float(model) / weight).round_sig_figs(QUOTIENT_DIGITS)
        for model in models
        if model.pred_total
    )
    if not options.is_rating_table:
        return frame.with_columns(obs / weight) if options.obs_total else frame
    bad = frame.with_columns(pl.lit(1.0).alias(OBS), obs.alias(WEIGHT), pl.lit(True).alias(IS_LINE))
    good = frame.with_columns(pl.lit(0.0).alias(OBS), weight - obs, (obs == 0).alias(IS_LINE))
    return pl.concat([bad, good]).filter(weight > 0)
