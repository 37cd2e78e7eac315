"""From a table or a query to a Dataset: select, choose, derive, check, number."""

from collections.abc import Sequence

from gini_cli.columns import selection as aliases
from gini_cli.columns.selection import OBS, WEIGHT, Keys, Model, select_columns
from gini_cli.engines.common import labels, spelling
from gini_cli.engines.common.segments import Labels
from gini_cli.engines.protocol import QUOTIENT_DIGITS, LoadSummary
from gini_cli.engines.sql import text
from gini_cli.engines.sql.databases import Database
from gini_cli.engines.sql.dataset import LINES, PERIOD, SEGMENT, Dataset, as_float
from gini_cli.engines.sql.locations import Location
from gini_cli.engines.sql.preparing.checks import Fingerprint, check_rows
from gini_cli.engines.sql.preparing.choosing import Chooser
from gini_cli.engines.sql.preparing.source import Source
from gini_cli.engines.sql.preparing.values import Values
from gini_cli.engines.sql.query import Query
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.runtime.monitor import Monitor


def load(
    database: Database, location: Location, options: DataOptions, keys: Keys, monitor: Monitor
) -> tuple[Dataset, Fingerprint]:
    source = Source(database, options)
    selection = select_columns(source.header, source.subject, options, keys)
    rows, types = source.chosen(selection.columns)
    monitor.stage("Checking the values")
    chooser = Chooser(selection, types, source.label, options)
    values = Values(chooser.keyed(chooser.filtered(rows)), selection, types, source.label, options)
    models = labels.with_grades(selection, values.graded)
    rows, tally, on_rows, fingerprint = check_rows(values.rows, selection, options, source.label)

    notices = []
    numbered: dict[str, Labels] = {SEGMENT: (), PERIOD: ()}
    period = {} if keys.period is None else {aliases.PERIOD: keys.period}
    for by, option, target in (
        (selection.by, flag("--by"), SEGMENT),
        (period, flag("--period"), PERIOD),
    ):
        if by:
            rows, numbered[target] = chooser.numbered(rows, by, option, target)
        for name in by.values():
            notices += spelling.lookalike_notice(name, (each[name] for each in numbered[target]))
    loaded = LoadSummary(
        options=options,
        engine=location.engine,
        inputs=location.named,
        where=selection.equalities,
        models=models,
        segments=numbered[SEGMENT],
        periods=tuple(str(key) for each in numbered[PERIOD] for key in each.values()),
        rows=tally.rows - tally.dropped,
        rows_dropped=tally.dropped,
        notices=(*notices, *chooser.notices, *values.notices, *on_rows),
    )
    rates = {model.column for model in models if model.pred_total}
    exact_types = {alias: name for alias, name in values.exact_types.items() if alias not in rates}
    rows = _as_rates(rows.without(*selection.conditions), models, options)
    return Dataset(rows, loaded, exact_types), fingerprint


def _as_rates(rows: Query, models: Sequence[Model], options: DataOptions) -> Query:
    """Divides totals by the weight, and splits a rating table's lines into bad and good rows."""
    if totals := [model for model in models if model.pred_total]:
        rows = rows.with_columns(**{m.column: f"{as_float(m)} / {WEIGHT}" for m in totals})
        rounded = {m.column: text.significant(m.column, QUOTIENT_DIGITS) for m in totals}
        rows = rows.materialized().with_columns(**rounded).materialized()
    if not options.is_rating_table:
        return rows.with_columns(
            **{LINES: "1", OBS: f"{OBS} / {WEIGHT}" if options.obs_total else OBS}
        )
    halves = {
        OBS: text.as_double("bad"),
        WEIGHT: f"CASE WHEN bad = 1 THEN {OBS} ELSE {WEIGHT} - {OBS} END",
        LINES: f"CASE WHEN bad = 1 OR {OBS} = 0 THEN 1 ELSE 0 END",
    }
    return rows.doubled("bad").with_columns(**halves).without("bad").filter(f"{WEIGHT} > 0")
