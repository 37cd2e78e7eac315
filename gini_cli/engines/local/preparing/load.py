"""From the user's inputs to a Dataset: open, select, parse, check, derive."""

import functools
from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import (
    OBS,
    PERIOD,
    WEIGHT,
    Keys,
    Model,
    select_columns,
)
from gini_cli.columns.wanted import wanted
from gini_cli.engines.common import labels, spelling
from gini_cli.engines.local import dataset
from gini_cli.engines.local.dataset import (
    IS_LINE,
    MOST_GROUPS,
    Dataset,
    as_float,
    estimate_distinct,
)
from gini_cli.engines.local.preparing.assembly import Assembly
from gini_cli.engines.local.preparing.checks import check_rows
from gini_cli.engines.local.preparing.segments import number_segments
from gini_cli.engines.local.preparing.values import Values
from gini_cli.engines.protocol import QUOTIENT_DIGITS, LoadSummary
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.readers.inputs import Data, Input, open_inputs
from gini_cli.readers.tables import READ_ERRORS, Request, UndecodableError
from gini_cli.runtime.workspace import Workspace


def load(data: Data, options: DataOptions, workspace: Workspace, keys: Keys) -> Dataset:
    request = Request(
        wanted(options, [*keys.by, *filter(None, [keys.period])], keys.cluster), options, workspace
    )
    inputs = open_inputs(data, request)
    header = (name for each in inputs for name in each.header)
    label = " with ".join([inputs[0].tables[0].label, *(each.label for each in inputs[1:])])
    files = [name for each in inputs for name in each.names] if inputs[1:] else []
    selection = select_columns(header, label, options, keys, files)

    def attempt(inputs: Sequence[Input]) -> Dataset:
        assembly = Assembly(inputs, selection, options, workspace)
        try:
            return _dataset(assembly, inputs, options, workspace)
        except READ_ERRORS:
            assembly.raise_for_bad_file()
            raise

    try:
        return attempt(inputs)
    except UndecodableError:
        return attempt([i._replace(tables=[t.fallback() for t in i.tables]) for i in inputs])


def _dataset(
    parts: Assembly, inputs: Sequence[Input], options: DataOptions, workspace: Workspace
) -> Dataset:
    values = Values(parts, options, workspace)
    selection = parts.selection
    verdict = check_rows(
        values.frame, values.glance, selection.checked, parts.partners, options, values.locate
    )
    notices = [notice for each in inputs for notice in each.notices]
    ranked = (OBS, *(model.column for model in selection.models))
    notices += workspace.prepare_sorts(
        verdict.rows,
        lambda: any(estimate_distinct(values.frame, [c]) > MOST_GROUPS for c in ranked),
    )
    models = labels.with_grades(selection, parts.grades)
    frame, sample = values.frame, values.glance.sample.lazy()
    if verdict.rows_dropped:
        frame, sample = frame.filter(verdict.keep), sample.filter(verdict.keep)
    frame = frame.drop(*parts.partners, *selection.conditions, strict=False)
    segments: tuple[dict[str, str | None], ...] = ()
    if selection.by:
        frame, segments = number_segments(frame, selection.by, selection, flag("--by"))
        for name in selection.by.values():
            notices += spelling.lookalike_notice(name, (segment[name] for segment in segments))
    periods: tuple[dict[str, str | None], ...] = ()
    if name := selection.checked.get(PERIOD, ""):
        frame, periods = number_segments(
            frame, {PERIOD: name}, selection, flag("--period"), dataset.PERIOD
        )
        notices += spelling.lookalike_notice(name, (each[name] for each in periods))
    typed = {*options.preds, *options.pred_total}
    shown = [key for segment in segments for key in segment.values()]
    notices += labels.encoding_notices(
        parts.tables, shown + [m.name for m in models if m.name not in typed]
    )
    loaded = LoadSummary(
        models=models,
        segments=segments,
        periods=tuple(str(key) for each in periods for key in each.values()),
        options=options,
        inputs=inputs[0].named,
        where=selection.equalities,
        joins=tuple(parts.joins),
        delta_versions={t.label: t.version for t in parts.tables if t.version is not None},
        rows=verdict.rows,
        rows_dropped=verdict.rows_dropped + values.totals_dropped + parts.cases_dropped,
        notices=(*notices, *parts.notices, *values.notices, *verdict.notices),
    )
    as_rates = functools.partial(_as_rates, models=models, options=options)
    return Dataset(
        frame=workspace.cache(as_rates(frame), verdict.rows),
        sample=as_rates(sample).collect(),
        workspace=workspace,
        loaded=loaded,
    )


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
