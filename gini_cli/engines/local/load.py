"""From the user's inputs to a Dataset: open, select, parse, check, derive."""

import dataclasses
import functools
from collections.abc import Collection, Sequence

import polars as pl

from gini_cli.columns.selection import (
    OBS,
    WEIGHT,
    Keys,
    Model,
    Selection,
    select_columns,
    wanted_names,
)
from gini_cli.engines.local import labels, spelling
from gini_cli.engines.local.checks import check_rows
from gini_cli.engines.local.dataset import IS_LINE, Dataset, as_float
from gini_cli.engines.local.parts import Parts
from gini_cli.engines.local.segments import number_segments
from gini_cli.engines.local.values import Values
from gini_cli.engines.protocol import QUOTIENT_DIGITS, Intake
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.readers.inputs import Data, open_inputs
from gini_cli.readers.tables import READ_ERRORS, Table, UndecodableError
from gini_cli.runtime.workspace import Workspace


def load(data: Data, options: DataOptions, workspace: Workspace, keys: Keys) -> Dataset:
    inputs, tables, notices = open_inputs(data, wanted_names(options, keys), options, workspace)
    header = (name for table in tables for name in table.all_names)
    selection = select_columns(header, tables[0].label, options, keys)

    def attempt(tables: Sequence[Table]) -> Dataset:
        parts = Parts(tables, selection, options, workspace)
        try:
            return _dataset(parts, selection, inputs, list(notices), options, workspace)
        except READ_ERRORS:
            parts.blame()
            raise

    try:
        return attempt(tables)
    except UndecodableError:
        return attempt([table.fallback() for table in tables])


def _dataset(
    parts: Parts,
    selection: Selection,
    inputs: tuple[str, ...],
    notices: list[Notice],
    options: DataOptions,
    workspace: Workspace,
) -> Dataset:
    values = Values(parts, selection, options, workspace)
    verdict = check_rows(values.frame, values.glance, selection.checked, options, values.locate)
    notices += workspace.prepare_sorts(verdict.rows)
    models = _models(selection, parts.grades)
    frame, sample = values.frame, values.glance.sample.lazy()
    if verdict.rows_dropped:
        frame, sample = frame.filter(verdict.keep), sample.filter(verdict.keep)
    segments: tuple[dict[str, str | None], ...] = ()
    if selection.by:
        frame, segments = number_segments(frame, selection.by)
        for name in selection.by.values():
            notices += spelling.lookalike_notice(name, (segment[name] for segment in segments))
    typed = {*options.preds, *options.pred_total}
    shown = [key for segment in segments for key in segment.values()]
    notices += labels.on_encoding(
        parts.tables, shown + [m.name for m in models if m.name not in typed]
    )
    # A thousand parts may each have the same warning.
    notices += {n.code: n for table in reversed(parts.tables) for n in table.notices}.values()
    intake = Intake(
        models=models,
        segments=segments,
        options=options,
        inputs=inputs,
        rows=verdict.rows,
        rows_dropped=verdict.rows_dropped + values.totals_dropped,
        notices=(*notices, *parts.notices, *values.notices, *verdict.notices),
    )
    as_rates = functools.partial(_as_rates, models=models, options=options)
    return Dataset(
        frame=workspace.cache(as_rates(frame), verdict.rows),
        sample=as_rates(sample).collect(),
        workspace=workspace,
        intake=intake,
    )


def _models(selection: Selection, graded: Collection[str]) -> tuple[Model, ...]:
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
