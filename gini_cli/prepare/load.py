"""From the user's files, frames or arrays to a Dataset. pipeline.py has the shared steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from gini_cli.columns.selection import (
    CLUSTER,
    OBS,
    WEIGHT,
    Keys,
    Model,
    Selection,
    Wanted,
    select_columns,
    wanted,
)
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.prepare import combining, groups, labels, repeated_cases, totals
from gini_cli.prepare.checks import quick_check
from gini_cli.prepare.combining import CombinedInputs, with_fallback_tables
from gini_cli.prepare.dataset import Dataset
from gini_cli.prepare.groups import declared_orders
from gini_cli.prepare.pipeline import as_rates, prepare, response_and_weight
from gini_cli.prepare.rows import ROW_COUNT, FrameRows, RowSource, expression, expressions
from gini_cli.read.inputs import Data, Input, open_inputs
from gini_cli.read.many_parts import PART
from gini_cli.read.table import READ_ERRORS, ROW, Request, ScannedTable, UndecodableError
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import LoadSummary
from gini_cli.values import spelling
from gini_cli.values.private import values_to_show


def load(data: Data, options: DataOptions, workspace: Workspace, keys: Keys) -> Dataset:
    """Reads and checks the data, and returns the rows to score."""
    segmentings = [*keys.by, *keys.factors, *keys.periods]
    request = _request(wanted(options, segmentings, keys.cluster), options, workspace)
    inputs = open_inputs(data, request)
    combining.add_part_columns(inputs, request.wanted)
    selection = _select_columns(inputs, options, keys)
    combining.refuse_empty_parts(inputs[0], selection)
    try:
        return _read(inputs, selection, options, workspace, keys)
    except UndecodableError:
        inputs = with_fallback_tables(inputs, selection, options, keys)
        return _read(inputs, selection, options, workspace, keys)


def read_header(data: Data, options: DataOptions, workspace: Workspace) -> list[str]:
    """Returns the names of the columns in the data and in any joined file."""
    request = _request(wanted(options, (), None), options, workspace)
    header = []
    for source in open_inputs(data, request):
        header += source.header
    return list(dict.fromkeys(header))


def _request(columns: Wanted, options: DataOptions, workspace: Workspace) -> Request:
    """To the readers, a table of claims is the last of the joined files."""
    if options.claims is not None:
        options = replace(options, join=options.other_inputs)
    return Request(columns, options, workspace)


def _select_columns(inputs: Sequence[Input], options: DataOptions, keys: Keys) -> Selection:
    header, file_names, claims_header = [], [], []
    if options.claims is not None:
        claims_header = inputs[-1].header
        file_names += inputs[0].names
        inputs = inputs[:-1]
    for source in inputs:
        header += source.header
        if len(inputs) > 1:
            file_names += source.names
    label = inputs[0].tables[0].label
    for file in inputs[1:]:
        label += f" with {file.label}"
    return select_columns(header, label, options, keys, file_names, claims_header)


def _read(
    inputs: Sequence[Input],
    selection: Selection,
    options: DataOptions,
    workspace: Workspace,
    keys: Keys,
) -> Dataset:
    combined = CombinedInputs(inputs, selection, options, workspace, keys)
    try:
        return _build_dataset(combined, inputs, options, workspace)
    except READ_ERRORS:
        combined.raise_for_bad_file()
        raise


def _build_dataset(
    combined: CombinedInputs, inputs: Sequence[Input], options: DataOptions, workspace: Workspace
) -> Dataset:
    source = FileRowSource(combined, options, workspace)
    on_sorts = workspace.prepare_sorts(source.quick.rows)
    rows, loaded, verdict = prepare(source)
    selection, tables = source.selection, combined.tables
    notices = (
        *(notice for each in inputs for notice in each.notices),
        *on_sorts,
        *loaded.notices,
        *labels.recoded_label_notices(tables),
        *labels.encoding_notices(tables, _names_from_files(loaded)),
        *combined.notices,
        *source.notices,
        *verdict.notices,
    )
    summary = replace(
        loaded,
        engine=inputs[0].tables[0].engine,
        inputs=inputs[0].named,
        joins=tuple(combined.joins),
        delta_versions={each.label: each.version for each in tables if each.version is not None},
        has_unchosen_order=combined.has_unchosen_order,
        value_labels=_value_labels(tables, selection),
        period_orders=declared_orders(selection, combined.category_orders),
        part_orders=combining.period_part_orders(combined.data.tables, selection),
        rows_dropped=loaded.rows_dropped + source.totals_dropped + combined.cases_dropped,
        notices=notices,
    )
    sample = FrameRows(source.sample.lazy())
    if verdict.rows_dropped:
        sample = sample.filter(verdict.is_kept)
    has_marks = verdict.is_dropped is not None
    dataset = Dataset(
        rows=FrameRows(
            workspace.cache(rows.frame, source.quick.rows if has_marks else loaded.rows)
        ),
        sample=as_rates(sample, loaded.models, options).frame.collect(),
        workspace=workspace,
        loaded=summary,
    )
    return dataset.scored_only() if has_marks else dataset


class FileRowSource(RowSource[FrameRows]):
    """Derives the response and the weight, turns grades into positions, and looks for totals."""

    def __init__(
        self, combined: CombinedInputs, options: DataOptions, workspace: Workspace
    ) -> None:
        all_rows = combined.combine()
        grades = {column: scale.names for column, scale in combined.grades.items()}
        super().__init__(
            FrameRows(all_rows),
            combined.selection,
            options,
            combined.keys,
            grades,
            combined.partners,
        )
        self._combined = combined
        self._workspace = workspace
        self.totals_dropped = combined.data.totals_dropped
        workspace.monitor.stage("Checking the values")
        self._derive(all_rows)
        total_rows = self._find_unlabelled_totals()
        if total_rows and options.drop_totals:
            self.totals_dropped += len(total_rows)
            self._derive(totals.without_rows(all_rows, total_rows))
        elif total_rows:
            self.notices.append(totals.unlabelled_notice(total_rows[0], combined.tables, options))
        self.notices += combined.on_unscored_events(self._with_origins, self._response)
        self.notices += combined.on_claim_free_rows(self._with_origins)

        self.sample = self.quick.sample
        if self.quick.is_flawless:
            self.flawless_rows = self.quick.rows
        elif self.quick.not_finite:
            without_nan = pl.col(self.quick.not_finite).fill_nan(None)
            self.sample = self.sample.with_columns(without_nan)
            self._add_columns(without_nan)

    def count(self, tests: Mapping[str, str]) -> Mapping[str, int]:
        sums = {name: test.sum() for name, test in expressions(tests).items()}
        counts = self.rows.frame.select(pl.len().alias(ROW_COUNT), **sums)
        return counts.collect().row(0, named=True)

    def locate(self, test: str, column: str | None) -> str:
        return self._combined.locate(self._with_origins, expression(test), column)

    def find_cuts(self, candidates: Sequence[FrameRows], alias: str, count: int) -> tuple[str, ...]:
        def rank_ties(rows: FrameRows) -> FrameRows | None:
            return groups.rank_ties_in_frame(self._workspace.cache(rows.frame, self.quick.rows))

        self._workspace.monitor.stage(f"Finding the bands of {self.selection.columns[alias]}")
        is_float32 = self.rows.frame.collect_schema()[alias] == pl.Float32
        return groups.find_cuts(candidates, alias, count, rank_ties, is_float32=is_float32)

    def cut_into_bands(self, alias: str, cuts: Sequence[str]) -> None:
        from gini_cli.prepare import choosing  # a plain score need not load dates

        self._add_columns(choosing.band_number(self.rows.frame, alias, cuts))

    def on_repeated_cases(self, kept: FrameRows) -> list[Notice]:
        """It looks at the dropped rows too, since files are compared row by row."""
        if not repeated_cases.is_checked(self.selection, self.options, self.keys):
            return []
        return repeated_cases.in_files(
            self._with_origins, self.sample, self._combined.data, self.selection, self.keys
        )

    def _add_columns(self, *columns: pl.Expr) -> None:
        self.rows = FrameRows(self.rows.frame.with_columns(columns))
        self._with_origins: pl.LazyFrame = self._with_origins.with_columns(columns)

    def _derive(self, with_origins: pl.LazyFrame) -> None:
        """Sets `rows`, `quick` and `notices` for these rows."""
        selection, options, combined = self.selection, self.options, self._combined
        # Only a message needs a row's origin, so those columns are not held in memory.
        origin_columns = pl.selectors.starts_with(PART) | pl.selectors.by_name(ROW)
        frame = with_origins.drop(origin_columns)
        schema = frame.collect_schema()
        if schema.get(CLUSTER) == pl.String:
            with_origins = with_origins.with_columns(labels.hashed_key(CLUSTER))
            frame = self._workspace.keep(with_origins.drop(origin_columns), combined.rows)
        frame = self._workspace.cache(frame, combined.rows)
        self.rows, self._with_origins = FrameRows(frame), with_origins

        float32_columns = [alias for alias, dtype in schema.items() if dtype == pl.Float32]
        numbers = expressions(response_and_weight(self.rows, selection, options, float32_columns))
        self.notices: list[Notice] = []
        if options.positive is not None:
            kind = spelling.kind_of(combined.types[OBS])
            numbers[OBS], self.notices = labels.positive_indicator(
                frame, OBS, kind, options, combined.tables
            )
        for column, scale in combined.grades.items():
            numbers[column] = self._grade_position(column, scale.keys)
        self._response = numbers[OBS]
        self._add_columns(*(number.alias(alias) for alias, number in numbers.items()))
        operands = selection.values.keys() - selection.checked.keys()  # a and b in --weight a+b
        self.rows = self.rows.without(*operands)
        required = [*selection.checked, *self.partners]
        self.quick = quick_check(self.rows.frame, required, combined.rows, options)

    def _grade_position(self, column: str, order: Sequence[str]) -> pl.Expr:
        is_unlisted = labels.is_unlisted_grade(column, order)
        unlisted_rows = self.rows.frame.filter(is_unlisted)
        if unlisted := labels.distinct_values(unlisted_rows, column):
            place = f", first at {self._combined.locate(self._with_origins, is_unlisted, column)}"
            shown = values_to_show(unlisted, unlisted_rows, column)
            raise labels.unlisted_grades(self.selection.values[column], shown, order, place)
        return labels.grade_position(column, order)

    def _find_unlabelled_totals(self) -> list[totals.TotalRow]:
        if self.options.skip_footer == 0:
            return []
        columns = list(self.selection.formulas)
        if self.options.claims is not None:  # a row of totals has no claims of its own
            columns.remove(OBS)
        columns += [each.column for each in self.selection.models if each.column not in self.grades]
        return totals.find_unlabelled(
            self._with_origins, self._combined.data.tables, columns, self.quick.maxima_and_sums
        )


def _names_from_files(loaded: LoadSummary) -> list[str | None]:
    """Returns the names that the result takes from a file, and so from its encoding."""
    names = [label for segment in loaded.segments for label in segment.values()]
    names += [key for factor in loaded.factors for key in factor.keys]
    typed_names = {*loaded.options.preds, *loaded.options.pred_total}
    return names + [model.name for model in loaded.models if model.name not in typed_names]


def _value_labels(
    tables: Sequence[ScannedTable], selection: Selection
) -> dict[str, dict[str, str]]:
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


_SAMPLE_ROWS = 20_000


def load_plain(frame: pl.DataFrame, options: DataOptions, workspace: Workspace) -> Dataset | None:
    """Returns the Dataset for a response, one prediction and perhaps a weight, in that order.

    Returns None if they hold anything but finite numbers and positive weights. The caller then
    takes the full route, which knows what to do or to say. Up to 100,000 rows, this short one
    saves 35 to 76% of the time of `gini_score`.
    """
    if options.positive is not None:
        return None
    columns = []
    for column in frame.get_columns():
        if column.dtype == pl.Boolean:
            column = column.cast(pl.Int8)
        if not _holds_finite_numbers(column):
            return None
        columns.append(column)
    obs, prediction = columns[:2]
    has_weight = len(columns) > 2
    weight = columns[2] if has_weight else pl.Series([1.0]).new_from_index(0, frame.height)
    if not (weight > 0).all():
        return None
    model = Model(prediction.name, "pred0")
    rows = pl.DataFrame(
        {OBS: obs.cast(pl.Float64), WEIGHT: weight.cast(pl.Float64), model.column: prediction}
    )
    summary = LoadSummary(
        options=options,
        inputs=(),
        where={},
        models=(model,),
        segments=(),
        rows=rows.height,
        rows_dropped=0,
        notices=(),
    )
    step = 1 + rows.height // _SAMPLE_ROWS
    sample = rows if step == 1 else rows[pl.int_range(0, rows.height, step, eager=True)]
    return Dataset(rows=FrameRows(rows.lazy()), sample=sample, workspace=workspace, loaded=summary)


def _holds_finite_numbers(column: pl.Series) -> bool:
    if column.is_empty() or column.has_nulls():
        return False
    if column.dtype in (pl.Float64, pl.Float32):
        # One NaN or infinity is enough to make a sum not finite.
        return math.isfinite(column.sum())
    return column.dtype.is_integer()
