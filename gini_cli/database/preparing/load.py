"""From a table or a query to a Dataset: select, filter, derive, check, number."""

from collections.abc import Sequence

from gini_cli.columns.selection import OBS, WEIGHT, Keys, Model, select_columns
from gini_cli.database import dataset, text
from gini_cli.database.connection import Database
from gini_cli.database.dataset import SEGMENT, Dataset
from gini_cli.database.locations import Location
from gini_cli.database.preparing import periods, repeated_cases
from gini_cli.database.preparing.capping import with_cap
from gini_cli.database.preparing.checks import check_rows
from gini_cli.database.preparing.filtering import RowFilter
from gini_cli.database.preparing.fingerprint import Fingerprint
from gini_cli.database.preparing.segments import KeyColumns
from gini_cli.database.preparing.source import SourceRelation
from gini_cli.database.preparing.values import Values
from gini_cli.database.query import Query
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare import labels
from gini_cli.prepare.factors import number_factors
from gini_cli.prepare.periods import declared_orders, lookalike_notices, summaries
from gini_cli.prepare.repeated_cases import identifier_columns, is_checked
from gini_cli.prepare.segments import Labels
from gini_cli.runtime.monitor import Monitor
from gini_cli.score.protocol import QUOTIENT_DIGITS, LoadSummary
from gini_cli.score.terms import LINES, prediction


def load(
    database: Database, location: Location, options: DataOptions, keys: Keys, monitor: Monitor
) -> tuple[Dataset, Fingerprint]:
    """Checks the rows, and returns them with the means to tell later whether they changed."""
    source = SourceRelation(database, options)
    selection = select_columns(source.header, source.capitalised_label, options, keys)
    identifiers = {}
    if is_checked(selection, options, keys):
        found = identifier_columns(source.comparable_columns, selection)
        identifiers = {f"identifier{number}": name for number, name in enumerate(found)}
    rows, types = source.select(selection.columns | identifiers)
    monitor.stage("Checking the values")
    row_filter = RowFilter(types, source.label, options)
    rows = row_filter.apply(rows, selection.conditions)
    key_columns = KeyColumns(selection, types, source.label, options)
    rows = key_columns.number_keys(rows)
    values = Values(rows, selection, types, source.label, options)
    models = labels.with_grades(selection, values.grades)
    rows, selection = key_columns.cut_into_bands(values.rows)
    checked = check_rows(rows, selection, options, source.label)
    notices = repeated_cases.notices(checked.kept, identifiers, selection, keys)
    rows = checked.kept.without(*identifiers) if identifiers else checked.kept
    if checked.is_dropped is not None:
        rows = periods.marked(rows, checked.is_dropped)

    segments: Labels = ()
    if selection.by:
        rows, segments = key_columns.number_segments(rows, selection.by, selection.by_flag, SEGMENT)
        notices += lookalike_notices(selection.by, segments, selection.by_flag)
    rows, factors, on_factors = number_factors(
        rows,
        selection,
        lambda rows, by, target: key_columns.number_segments(
            rows, by, selection.factor_flag, target
        ),
    )
    notices += on_factors
    period_labels: Labels = ()
    if selection.periods:
        rows, period_labels = key_columns.number_segments(
            rows, selection.periods, flag("--period"), dataset.PERIOD
        )
        notices += lookalike_notices(selection.periods, period_labels, "--period")
    period_counts = periods.count_rows(rows, models) if period_labels else []

    summary = LoadSummary(
        options=options,
        engine=location.engine,
        inputs=location.named,
        where=selection.equalities,
        models=models,
        segments=segments,
        factors=factors,
        periods=summaries(period_labels, period_counts, models),
        period_orders=declared_orders(selection, categories={}),
        rows=checked.rows,
        rows_dropped=checked.rows_dropped,
        rows_unscored=checked.rows_unscored,
        notices=(*notices, *row_filter.notices, *values.notices, *checked.notices),
    )
    exact_types = dict(values.exact_types)
    for model in models:
        if model.pred_total:
            exact_types.pop(model.column, None)  # its rate is a double
    rows = _as_rates(rows.without(*selection.conditions), models, options)
    kept = Dataset(with_cap(rows, options), summary, exact_types)
    if checked.is_dropped is not None:
        kept = kept.scored_only()
    return kept, checked.fingerprint


def _as_rates(rows: Query, models: Sequence[Model], options: DataOptions) -> Query:
    """Divides totals by the weight, and splits a rating table's lines into bad and good rows."""
    rates, rounded_rates = {}, {}
    for model in models:
        if model.pred_total:
            rates[model.column] = f"{prediction(model)} / {WEIGHT}"
            rounded_rates[model.column] = text.significant(model.column, QUOTIENT_DIGITS)
    if rates:
        rows = rows.with_columns(**rates).materialized()
        rows = rows.with_columns(**rounded_rates).materialized()
    if options.is_rating_table:
        return _split_into_bad_and_good(rows)
    rate = f"{OBS} / {WEIGHT}" if options.obs_total else OBS
    return rows.with_columns(**{LINES: "1", OBS: rate})


def _split_into_bad_and_good(rows: Query) -> Query:
    """A line of n obligors and d defaults is a bad row of weight d and a good one of n − d."""
    columns = {
        OBS: text.as_double("is_bad"),
        WEIGHT: f"CASE WHEN is_bad = 1 THEN {OBS} ELSE {WEIGHT} - {OBS} END",
        LINES: f"CASE WHEN is_bad = 1 OR {OBS} = 0 THEN 1 ELSE 0 END",
    }
    bad_and_good = rows.doubled("is_bad").with_columns(**columns).without("is_bad")
    return bad_and_good.filter(f"{WEIGHT} > 0")
