"""From the user's inputs to a Dataset: open, select, parse, check, derive."""

from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Keys, Model, Selection, select_columns, wanted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare import bands, dataset, labels, part_columns, period_rows
from gini_cli.prepare.assembly import Assembly
from gini_cli.prepare.capping import with_cap
from gini_cli.prepare.checks import check_rows, rows_for_cuts
from gini_cli.prepare.dataset import IS_LINE, Dataset, as_float
from gini_cli.prepare.factors import number_factors
from gini_cli.prepare.periods import declared_orders, lookalike_notices, summaries
from gini_cli.prepare.segment_numbers import number_segments
from gini_cli.prepare.segments import Labels
from gini_cli.prepare.values import Values
from gini_cli.read.inputs import Data, Input, open_inputs
from gini_cli.read.table import READ_ERRORS, Request, Table, UndecodableError
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import QUOTIENT_DIGITS, FactorSummary, LoadSummary


def load(data: Data, options: DataOptions, workspace: Workspace, keys: Keys) -> Dataset:
    """Reads and checks the data, and returns the rows to score."""
    segmentings = [*keys.by, *keys.factors, *keys.periods]
    request = Request(wanted(options, segmentings, keys.cluster), options, workspace)
    inputs = open_inputs(data, request)
    part_columns.add_to_tables(inputs, request.wanted)
    selection = _select_columns(inputs, options, keys)
    part_columns.refuse_empty_parts(inputs[0], selection)
    try:
        return _read(inputs, selection, options, workspace, keys)
    except UndecodableError:
        return _read(list(map(_with_fallback_tables, inputs)), selection, options, workspace, keys)


def read_header(data: Data, options: DataOptions, workspace: Workspace) -> list[str]:
    """Returns the names of the columns in the data and in any joined file."""
    request = Request(wanted(options, (), None), options, workspace)
    header = []
    for source in open_inputs(data, request):
        header += source.header
    return list(dict.fromkeys(header))


def _select_columns(inputs: Sequence[Input], options: DataOptions, keys: Keys) -> Selection:
    header, file_names = [], []
    for source in inputs:
        header += source.header
        if len(inputs) > 1:
            file_names += source.names
    label = inputs[0].tables[0].label
    for file in inputs[1:]:
        label += f" with {file.label}"
    return select_columns(header, label, options, keys, file_names)


def _with_fallback_tables(source: Input) -> Input:
    """Returns the same input, to be read by another library than Polars where one can."""
    tables = []
    for table in source.tables:
        fallback = table.fallback()
        fallback.file_name, fallback.part_columns = table.file_name, table.part_columns
        tables.append(fallback)
    return source._replace(tables=tables)


def _read(
    inputs: Sequence[Input],
    selection: Selection,
    options: DataOptions,
    workspace: Workspace,
    keys: Keys,
) -> Dataset:
    assembly = Assembly(inputs, selection, options, workspace, keys)
    try:
        return _build_dataset(assembly, inputs, options, workspace)
    except READ_ERRORS:
        assembly.raise_for_bad_file()
        raise


def _build_dataset(
    assembly: Assembly, inputs: Sequence[Input], options: DataOptions, workspace: Workspace
) -> Dataset:
    values = Values(assembly, options, workspace)
    selection, partners = assembly.selection, assembly.partners
    on_sorts = None
    if selection.band_counts:
        on_sorts = workspace.prepare_sorts(values.quick_check.rows)
        selection = _cut_into_bands(values, assembly, options, workspace)
    checked = check_rows(
        values.frame, values.quick_check, selection, partners, options, values.locate
    )
    notices = []
    for source in inputs:
        notices += source.notices
    if on_sorts is None:
        on_sorts = workspace.prepare_sorts(checked.rows)
    notices += on_sorts
    notices += values.on_repeated_cases()
    grade_names = {column: scale.names for column, scale in assembly.grades.items()}
    models = labels.with_grades(selection, grade_names)

    frame = values.frame
    sample = values.quick_check.sample.lazy()
    if checked.rows_dropped:
        frame = frame.filter(checked.is_kept)
        sample = sample.filter(checked.is_kept)
    if checked.is_dropped is not None:
        frame = period_rows.marked(frame, checked.is_dropped, models)
    frame = frame.drop(*partners, *selection.conditions, strict=False)
    frame, segments, period_labels = _with_groups_numbered(frame, selection)
    frame, factors, on_factors = number_factors(
        frame,
        selection,
        lambda rows, by, target: number_segments(
            rows, by, selection, selection.factor_flag, target
        ),
    )
    notices += on_factors
    notices += lookalike_notices(selection.by, segments, selection.by_flag)
    notices += lookalike_notices(selection.periods, period_labels, "--period")
    notices += labels.recoded_label_notices(assembly.tables)
    notices += _encoding_notices(assembly.tables, segments, factors, models, options)
    period_counts = period_rows.count_rows(frame, models) if period_labels else []

    summary = LoadSummary(
        models=models,
        has_unchosen_order=assembly.has_unchosen_order,
        segments=segments,
        factors=factors,
        value_labels=_value_labels(assembly.tables, selection),
        periods=summaries(period_labels, period_counts, models),
        period_orders=declared_orders(selection, assembly.category_orders),
        part_orders=part_columns.period_part_orders(assembly.data.tables, selection),
        options=options,
        engine=inputs[0].tables[0].engine,
        inputs=inputs[0].named,
        where=selection.equalities,
        joins=tuple(assembly.joins),
        delta_versions=_delta_versions(assembly.tables),
        rows=checked.rows,
        rows_dropped=checked.rows_dropped + values.totals_dropped + assembly.cases_dropped,
        rows_unscored=checked.rows_unscored,
        notices=(*notices, *assembly.notices, *values.notices, *checked.notices),
    )
    rates = with_cap(_as_rates(frame, models, options), options)
    kept = Dataset(
        frame=workspace.cache(
            rates, sum(each["all_rows"] for each in period_counts) or checked.rows
        ),
        sample=_as_rates(sample, models, options).collect(),
        workspace=workspace,
        loaded=summary,
    )
    return kept if checked.is_dropped is None else kept.scored_only()


def _cut_into_bands(
    values: Values, assembly: Assembly, options: DataOptions, workspace: Workspace
) -> Selection:
    """Divides each column such as age:q5 into its bands, and returns the selection with cuts."""
    selection = assembly.selection
    candidates = rows_for_cuts(values.frame, selection, assembly.partners, options)
    for alias, count in assembly.selection.band_counts.items():
        workspace.monitor.stage(f"Finding the bands of {selection.columns[alias]}")
        cuts = bands.find_cuts(candidates, alias, count, values.quick_check.rows, workspace)
        values.cut_into_bands(alias, cuts)
        selection = selection.with_cuts(alias, cuts)
    return selection


def _with_groups_numbered(
    frame: pl.LazyFrame, selection: Selection
) -> tuple[pl.LazyFrame, Labels, Labels]:
    """Returns the rows with numbers in place of their keys, the segments, and the periods."""
    segments: Labels = ()
    if selection.by:
        frame, segments = number_segments(frame, selection.by, selection, selection.by_flag)
    period_labels: Labels = ()
    if selection.periods:
        frame, period_labels = number_segments(
            frame, selection.periods, selection, flag("--period"), dataset.PERIOD
        )
    return frame, segments, period_labels


def _encoding_notices(
    tables: Sequence[Table],
    segments: Labels,
    factors: Sequence[FactorSummary],
    models: Sequence[Model],
    options: DataOptions,
) -> list[Notice]:
    """Warns if a name that the result takes from a file rests on a guess at its encoding."""
    names_from_files: list[str | None] = []
    for segment in segments:
        names_from_files += segment.values()
    for factor in factors:
        names_from_files += factor.keys
    typed_names = {*options.preds, *options.pred_total}
    for model in models:
        if model.name not in typed_names:
            names_from_files.append(model.name)
    return labels.encoding_notices(tables, names_from_files)


def _value_labels(tables: Sequence[Table], selection: Selection) -> dict[str, dict[str, str]]:
    """Returns the labels of the columns that divide the rows by their values, by column name."""
    names = {**selection.checked, **selection.by, **selection.factors}
    labels_by_name = {}
    for alias, segmenting in selection.segmentings.items():
        if segmenting.cuts or segmenting.period:
            continue
        labels_by_code = labels.labels_to_show(tables, alias)
        if labels_by_code:
            labels_by_name[names[alias]] = labels_by_code
    return labels_by_name


def _delta_versions(tables: Sequence[Table]) -> dict[str, int]:
    return {table.label: table.version for table in tables if table.version is not None}


def _as_rates(frame: pl.LazyFrame, models: Sequence[Model], options: DataOptions) -> pl.LazyFrame:
    """Divides totals by the weight, and splits a rating table's lines into bad and good rows."""
    predicted_rates = []
    for model in models:
        if model.pred_total:
            rate = as_float(model) / pl.col(WEIGHT)
            predicted_rates.append(rate.round_sig_figs(QUOTIENT_DIGITS))
    frame = frame.with_columns(predicted_rates)
    if options.is_rating_table:
        return _split_into_bad_and_good(frame)
    if options.obs_total:
        return frame.with_columns(pl.col(OBS) / pl.col(WEIGHT))
    return frame


def _split_into_bad_and_good(frame: pl.LazyFrame) -> pl.LazyFrame:
    """A line of n obligors and d defaults is a bad row of weight d and a good one of n − d."""
    defaults, obligors = pl.col(OBS), pl.col(WEIGHT)
    bad_rows = frame.with_columns(
        pl.lit(1.0).alias(OBS), defaults.alias(WEIGHT), pl.lit(True).alias(IS_LINE)
    )
    good_rows = frame.with_columns(
        pl.lit(0.0).alias(OBS), (obligors - defaults).alias(WEIGHT), (defaults == 0).alias(IS_LINE)
    )
    return pl.concat([bad_rows, good_rows]).filter(pl.col(WEIGHT) > 0)
