"""A job's time in a database: connecting, preparing the rows, and confirming that none changed.

Spark has no snapshot, and a query with random() or LIMIT can differ even within a snapshot. So some
sums, the fingerprint, are taken when the rows are checked, and again when the job is done.
"""

import contextlib
import importlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from gini_cli.columns import names
from gini_cli.columns.selection import CLUSTER, FILE, OBS, SHEET, WEIGHT, Keys, select_columns
from gini_cli.database import buckets
from gini_cli.database.connection import Column, ColumnType, Database, rows_changed
from gini_cli.database.dataset import Dataset
from gini_cli.database.engine import SqlEngine
from gini_cli.database.keys import (
    UNLISTED_KEY,
    DistinctValues,
    StoredColumn,
    cluster_key,
    compare_number,
    filtered,
    numbered_keys,
    require_numbers,
)
from gini_cli.database.locations import Location
from gini_cli.database.query import Query
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare import labels, repeated_cases, sql, totals
from gini_cli.prepare.dataset import IS_LINE
from gini_cli.prepare.grades import categories_of, too_many_categories
from gini_cli.prepare.groups import BANDED, MIDDLE, MOST_SEGMENTS, declared_orders, find_cuts
from gini_cli.prepare.pipeline import computed, prepare, response_and_weight
from gini_cli.prepare.repeated_cases import CASE
from gini_cli.prepare.rows import ROW_COUNT, RowSource
from gini_cli.read import queries
from gini_cli.read.table import no_rows
from gini_cli.runtime import Monitor
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import RECOMPUTATION_NOISE, Engine, unit_scale
from gini_cli.score.terms import LINES
from gini_cli.values import spelling
from gini_cli.values.private import values_to_show


class _Table(NamedTuple):
    statement: str  # a SELECT of all its rows
    columns: list[Column]
    is_whole: bool  # whether the user may read every column


class SourceRelation:
    """The table, the query or the Spark DataFrame that is scored."""

    def __init__(self, database: Database, options: DataOptions) -> None:
        self._database = database
        if database.frame_sql:
            if options.table is not None or options.query is not None:
                raise GiniError(
                    "A frame is scored as it is.",
                    f"Leave {flag('--table')} and {flag('--query')} out.",
                )
            self.label = "the data"
            self._sql = database.frame_sql
            self._columns = database.describe(self._sql)
        elif options.table is not None:
            self.label = f"the table {quoted(options.table)}"
            self._sql, self._columns, is_whole = _find_table(database, options.table)
            if not is_whole:
                self.label = f"the readable part of {self.label}"
        elif options.query is not None:
            self.label = "the query"
            self._sql = queries.as_subquery(options.query, database.dialect)
            self._columns = database.describe(self._sql)
        else:
            raise queries.no_table_named(database.label, database.tables())
        #: The label for the start of a sentence.
        self.capitalised_label = self.label[0].upper() + self.label[1:]
        self.header = [column.name for column in self._columns]

    @property
    def comparable_columns(self) -> list[str]:
        """The names of the columns by which every database can group rows."""
        return [
            name
            for name, column_type in self._columns
            if column_type.is_number or column_type.kind == "text" or column_type.name == "uuid"
        ]

    def select(self, columns: Mapping[str, str]) -> tuple[Query, dict[str, StoredColumn]]:
        """Returns a query for these columns under their aliases, and how each is stored.

        Columns are taken by position, so that no name of one is ever part of a statement. Text
        loses its collation, so that north and North differ as they do in a file.
        """
        terms, stored = [], {}
        for alias, name in columns.items():
            term, column_type = self._find_column(name)
            if column_type.kind == "text":
                term = self._database.exact_text(term, column_type.name)
            terms.append(f"{term} AS {alias}")
            stored[alias] = StoredColumn(alias, name, column_type, self.label)
        positional_names = ", ".join(f"c{position}" for position in range(len(self.header)))
        statement = f"SELECT {', '.join(terms)} FROM ({self._sql}) AS t({positional_names})"
        return Query(self._database, statement, tuple(columns)), stored

    def _find_column(self, name: str) -> tuple[str, ColumnType]:
        """Returns the SQL and the type of a column, or of a value in a nested one."""
        column, steps = names.split(name, self.header) or (name, ())
        positions = names.matching(column, self.header)
        if not positions and names.matching(name, [FILE, SHEET]):
            raise GiniError(
                f"{self.capitalised_label} has no column {quoted(name)}: only rows that are read "
                "from files and workbooks have that one without storing it.",
                f"Name one of its columns ({listed(self.header)}), or add one in "
                f"{flag('--query')}.",
            )
        if not positions:
            raise names.unknown_column(name, self.header, self.capitalised_label)
        if len(positions) > 1:
            raise GiniError(
                f"There are {len(positions)} columns called {quoted(column)} in {self.label}.",
                f"Rename all but one, in {flag('--query')}.",
            )
        term = f"c{positions[0]}"
        column_type = self._columns[positions[0]].type
        for step in steps:
            term, column_type = self._step_into(term, column_type, step, name)
        if column_type.item or column_type.fields:
            raise names.several_values(name, self.label, list(column_type.fields))
        return term, column_type

    def _step_into(
        self, term: str, column_type: ColumnType, step: str | int, name: str
    ) -> tuple[str, ColumnType]:
        """Returns the SQL and the type of a list's item or of a struct's field."""
        if isinstance(step, int) and column_type.item:
            return self._database.item(term, column_type.kind, step), column_type.item
        fields = list(column_type.fields)
        positions = names.matching(step, fields) if isinstance(step, str) else []
        if not positions:
            remedy = f"The fields there are {listed(fields)}." if fields else "Correct the name."
            raise GiniError(f"There is no column {quoted(name)} in {self.label}.", remedy)
        field = fields[positions[0]]
        return f"{term}.{self._database.identifier(field)}", column_type.fields[field]


def _find_table(database: Database, name: str) -> _Table:
    """Returns the table with the columns that the user may read."""
    for parts in queries.possible_names(name, database.dialect):
        table = ".".join(map(database.identifier, parts))
        try:
            readable = database.readable_columns(table)
            selected = ", ".join(map(database.identifier, readable)) or "*"
            statement = f"SELECT {selected} FROM {table}"
            return _Table(statement, database.describe(statement), is_whole=not readable)
        except queries.UnknownTableError:
            continue
    raise queries.no_such_table(name, database.label, database.tables())


#: Each engine's module. Only the one in use is imported, with its driver.
_MODULES = {
    "spark": "gini_cli.database.spark",
    "postgres": "gini_cli.database.postgres",
}
_MOST_LABELS = 200  # of a response; also the most grades that are fetched beyond those of --order
# Only the cases of the first rows are followed, so that no large table is grouped by its key.
_ROWS_FOR_CASES = 100_000
# A scaled weight is at least this, since PostgreSQL stops at a product that underflows.
_LEAST_SCALED_WEIGHT = 1e-90


@contextlib.contextmanager
def open_database(
    location: Location, options: DataOptions, workspace: Workspace, keys: Keys
) -> Iterator[Engine]:
    """Yields an engine for the rows. Leaving the block is an error if they changed meanwhile."""
    monitor = workspace.monitor
    with _connect(location, workspace) as database:
        source = DatabaseRowSource(SourceRelation(database, options), options, keys, monitor)
        dataset = _dataset_of(source, location)
        try:
            yield SqlEngine(dataset, monitor)
        except GiniError:
            raise
        except Exception:
            # If the rows changed, sums that do not fit together may have broken the arithmetic.
            source.confirm_fingerprint()
            raise
        monitor.stage("Confirming that the rows did not change")
        source.confirm_fingerprint()


def read_header(location: Location, options: DataOptions, workspace: Workspace) -> list[str]:
    """Returns the names of the columns in the table or the query."""
    with _connect(location, workspace) as database:
        return SourceRelation(database, options).header


@contextlib.contextmanager
def _connect(location: Location, workspace: Workspace) -> Iterator[Database]:
    label = location.named[0] if location.named else "the database"
    workspace.monitor.stage(f"Connecting to {label}")
    module = importlib.import_module(_MODULES[location.engine])
    with module.connect(location.target, label, workspace) as database:
        yield database


def _dataset_of(source: "DatabaseRowSource", location: Location) -> Dataset:
    rows, loaded, verdict = prepare(source)
    summary = replace(
        loaded,
        engine=location.engine,
        inputs=location.named,
        period_orders=declared_orders(source.selection, categories={}),
        notices=(*loaded.notices, *source.notices, *verdict.notices, *source.on_total_row()),
    )
    lines = f"CAST({IS_LINE} AS INT)" if source.options.is_rating_table else "1"
    rows = rows.with_columns(**{LINES: lines}).without(IS_LINE, *source.identifiers)
    dataset = Dataset(rows=rows, loaded=summary, exact_types=source.exact_types)
    return dataset if verdict.is_dropped is None else dataset.scored_only()


class DatabaseRowSource(RowSource[Query]):
    """Filters the rows, numbers each column's keys, and reads the values as numbers."""

    def __init__(
        self, relation: SourceRelation, options: DataOptions, keys: Keys, monitor: Monitor
    ) -> None:
        selection = select_columns(relation.header, relation.capitalised_label, options, keys)
        #: The name of each column that may show repeated cases, by its alias.
        self.identifiers = {}
        if repeated_cases.is_checked(selection, options, keys):
            found = repeated_cases.identifier_columns(relation.comparable_columns, selection)
            self.identifiers = {f"identifier{number}": name for number, name in enumerate(found)}
        rows, self._columns = relation.select(selection.columns | self.identifiers)
        super().__init__(rows, selection, options, keys, grades={}, partners={})
        self._label = relation.label
        self.notices: list[Notice] = []
        #: The type of each prediction that is not a double.
        self.exact_types: dict[str, str] = {}
        #: For each column that is numbered by its values, the keys that the numbers stand for.
        self._numbered_keys: dict[str, Sequence[object]] = {}

        monitor.stage("Checking the values")
        for alias, condition in selection.conditions.items():
            self.rows, notices = filtered(self.rows, self._columns[alias], condition, options)
            self.notices += notices
        self._number_keys()
        numbers = {alias: self._as_number(self._columns[alias]) for alias in selection.values}
        rows = self.rows.with_columns(**numbers).materialized()
        float32 = [alias for alias in numbers if self._columns[alias].type.kind == "float32"]
        operands = selection.values.keys() - selection.checked.keys()  # a and b in --weight a+b
        rows = rows.with_columns(**response_and_weight(rows, selection, options, float32))
        if selection.model_formulas:
            rows = rows.with_columns(**computed(selection.model_formulas))
        self.rows = rows.without(*operands)

    def count(self, tests: Mapping[str, str]) -> Mapping[str, int]:
        """The same statement takes the fingerprint, and the figures that show a row of totals."""
        terms = {name: sql.count_if(test) for name, test in tests.items()} | self._fingerprint()
        for alias in (WEIGHT, OBS):
            terms[f"max_{alias}"] = f"MAX({sql.clamped(alias)})"
            terms[f"sum_{alias}"] = f"SUM({sql.clamped(alias)})"
        self._figures = self.rows.one(**terms)
        if self._figures[ROW_COUNT] == 0 and not self.selection.conditions:
            raise no_rows(self._label)
        return self._figures

    def key_of(self, alias: str, value: Any) -> Any:
        if value == UNLISTED_KEY:
            raise rows_changed()
        if value is None or alias not in self._numbered_keys:  # a band's key is its number
            return value
        return self._numbered_keys[alias][value]

    def find_cuts(self, candidates: Sequence[Query], alias: str, count: int) -> tuple[str, ...]:
        stored = self._columns[alias].type
        type_name = None if stored.is_float else stored.name
        return find_cuts(
            candidates,
            alias,
            count,
            lambda rows: _rank_ties(rows, type_name),
            is_float32=stored.kind == "float32",
        )

    def cut_into_bands(self, alias: str, cuts: Sequence[str]) -> None:
        reached = [compare_number(alias, self._columns[alias].type, ">=", cut) for cut in cuts]
        self.rows = self.rows.with_columns(**{alias: " + ".join(reached)})

    def on_repeated_cases(self, kept: Query) -> list[Notice]:
        if not self.identifiers:
            return []
        rows = kept.filter(f"{OBS} IS NOT NULL")
        mean = rows.head(_ROWS_FOR_CASES).one(mean=f"AVG({OBS})")["mean"]
        if mean is None:
            return []
        for alias, name in self.identifiers.items():
            cases = rows.with_columns(**{CASE: alias})
            chosen = cases.head(_ROWS_FOR_CASES).grouped([CASE], is_chosen="MAX(1)")
            sampled = cases.joined(chosen, [CASE], is_small=True).filter("is_chosen = 1")
            if doubt := repeated_cases.on_repeats(sampled, [name], mean, self.selection, self.keys):
                return doubt
        return []

    def on_total_row(self) -> list[Notice]:
        """Warns of a row that is the sum of all the others, as ROLLUP adds one.

        A total holds half of its column's sum, so most data needs no statement beyond `count`.
        """
        columns = [OBS] if self.options.weight is None else [OBS, WEIGHT]
        for alias in reversed(columns):
            largest = self._figures[f"max_{alias}"]
            if totals.is_half(largest, self._figures[f"sum_{alias}"]):
                break
        else:
            return []
        least = largest - abs(largest) * RECOMPUTATION_NOISE
        columns += [model.column for model in self.selection.models]
        if not _is_total(self.rows.filter(f"{alias} >= {sql.double(least)}"), self.rows, columns):
            return []
        advice = (
            "One row is the sum of all the others. If it is a total, leave it out with "
            f"{flag('--where')} or {flag('--query')}."
        )
        return [Notice(Code.TOTAL_ROW, advice)]

    def confirm_fingerprint(self) -> None:
        """Takes its sums again, and raises an error if one has changed."""
        for name, value in self.rows.one(**self._fingerprint()).items():
            tolerance = RECOMPUTATION_NOISE if isinstance(value, float) else 0
            if not math.isclose(value or 0, self._figures[name] or 0, rel_tol=tolerance):
                raise rows_changed()

    def _fingerprint(self) -> dict[str, str]:
        """Returns ROW_COUNT, and each column's sum in all rows and in those with claims."""
        predictions = [model.column for model in self.selection.models]
        sums = {ROW_COUNT: "COUNT(*)"}
        for column in (OBS, WEIGHT, *predictions, *self.selection.segmentings):
            # It lies within ±π/2, so that neither an infinity nor one large value hides the others.
            bounded = f"ATAN({sql.as_double(column)})"
            # Both terms are positive, so a sum never cancels to a value that is all rounding.
            sums[f"all_{column}"] = sql.total(f"ABS({bounded})")
            sums[f"claims_{column}"] = sql.total(f"CASE WHEN {OBS} > 0 THEN 2 + {bounded} END")
        return sums

    def _number_keys(self) -> None:
        """Gives each key of a group a whole number. A column such as age:q5 keeps its values."""
        selection = self.selection
        for alias, by in selection.segmentings.items():
            column = self._columns[alias]
            if by.cuts:
                require_numbers(column)
                self.cut_into_bands(alias, by.cuts)
            elif by.band_count:
                require_numbers(column)
                self.rows = self.rows.with_columns(**{alias: _as_exact_number(column)})
            else:
                option = flag("--period") if alias in selection.periods else selection.by_flag
                self.rows, self._numbered_keys[alias] = numbered_keys(
                    self.rows,
                    column,
                    by,
                    option,
                    self.options,
                    may_be_empty=alias not in selection.checked,
                )
        if CLUSTER in self._columns:
            self.rows = self.rows.with_columns(**{CLUSTER: cluster_key(self._columns[CLUSTER])})

    def _as_number(self, column: StoredColumn) -> str:
        """Returns SQL for a column as a double. A prediction keeps a type that ranks it exactly."""
        alias, order = column.alias, self.options.order
        model = next((each for each in self.selection.models if each.column == alias), None)
        if alias == OBS and self.options.positive is not None:
            return self._positive_indicator(column)
        if model and self.options.obs is None and column.type.kind == "text":
            order = self._categories(column) or order
        if model and order and (position := self._grade_position(column, order)):
            self.grades = {**self.grades, alias: order}
            self.exact_types[alias] = "INT"
            return position
        if column.type.kind == "boolean":
            return sql.as_double(f"CAST({alias} AS INT)")
        if not column.type.is_number:
            remedy = f"Cast it in {flag('--query')}"
            if alias == OBS:
                remedy += (
                    f", or give {flag('--positive', typed='LABEL')} if the response is a label"
                )
            elif model:
                remedy += (
                    f", or list the grades with {flag('--order')} if the prediction is a grade"
                )
            raise GiniError(
                f"Column {quoted(column.name)} of {self._label} holds {column.type.name}, not "
                "numbers.",
                f"{remedy}.",
            )
        if model and not model.pred_total and not column.type.is_float:
            self.exact_types[alias] = column.type.name
            return _as_exact_number(column)
        if column.type.kind == "integer":
            return sql.as_double(alias)
        return sql.without_nan(sql.as_double(alias))

    def _positive_indicator(self, column: StoredColumn) -> str:
        """Returns SQL that is 1 for a label of --positive, 0 for another, and null for none."""
        values = DistinctValues(column)
        if not values.fetch_all(self.rows, _MOST_LABELS):
            raise GiniError(
                f"Column {quoted(column.name)} has more than {_MOST_LABELS} values, so they "
                "are no labels.",
                f"Leave {flag('--positive')} out, or derive the response in {flag('--query')}.",
            )
        if not values.tokens:  # there are no rows, which the checks report
            return sql.ZERO
        keys = values.as_keys()
        indicator, notices = labels.positive_indicator(
            keys, OBS, values.kind, self.options, values.tables
        )
        self.notices += notices
        answers = values.answers(keys.select(indicator))
        is_positive, is_missing = values.has_answer(answers, 1), values.has_answer(answers, None)
        # The other labels are not named, so it does no harm if a query computes them anew.
        return f"CASE WHEN {is_positive} THEN {sql.ONE} WHEN NOT ({is_missing}) THEN {sql.ZERO} END"

    def _categories(self, column: StoredColumn) -> list[str]:
        """Returns the values of a text characteristic, or none if the column is not one."""
        values = DistinctValues(column)
        if not values.fetch_all(self.rows, MOST_SEGMENTS):
            raise too_many_categories(column.name)
        return categories_of(values.as_keys(), column.alias, column.name, self.options)

    def _grade_position(self, column: StoredColumn, grades: Sequence[str]) -> str | None:
        """Returns SQL for each row's position in --order, or None if the column holds numbers."""
        alias, values = column.alias, DistinctValues(column)
        has_all_values = values.fetch_likeliest(self.rows, grades, _MOST_LABELS + len(grades))
        order = [spelling.key_of_user_text(grade, values.kind) or "" for grade in grades]
        is_unlisted = labels.is_unlisted_grade(alias, order)
        keys = values.as_keys()
        if not has_all_values and not labels.distinct_values(keys.filter(is_unlisted), alias):
            # The grades' own spellings have filled the list, which says nothing of the rest.
            has_all_values = values.fetch_all(self.rows, MOST_SEGMENTS)
            keys = values.as_keys()
        if not labels.find_graded(keys, {alias: order}):
            return None
        unlisted = labels.distinct_values(keys.filter(is_unlisted), alias)
        if unlisted or not has_all_values:
            shown = values_to_show(unlisted, keys.filter(is_unlisted), alias)
            raise labels.unlisted_grades(column.name, shown, order)
        answers = values.answers(keys.select(labels.grade_position(alias, order)))
        cases = []
        for position in range(1, len(order) + 1):
            cases.append(f"WHEN {values.has_answer(answers, position)} THEN {position}")
        return f"CASE {' '.join(cases)} END"


def _as_exact_number(column: StoredColumn) -> str:
    """Returns SQL for a column of numbers in a type that keeps them apart, with a null for NaN."""
    if column.type.kind == "integer":
        return column.alias
    if column.type.kind == "decimal":
        return sql.exact_without_nan(column.alias)
    return sql.without_nan(sql.as_double(column.alias))


def _rank_ties(rows: Query, type_name: str | None) -> Query | None:
    """Ranks them for `find_cuts`. One window would run in one task, so each bucket has its own."""
    found = rows.one(row_count="COUNT(*)", heaviest=f"MAX({WEIGHT})")
    if not found["row_count"]:
        return None
    cuts = buckets.sample_cuts(rows, BANDED, type_name, found["row_count"])
    scale = unit_scale(found["heaviest"])  # so that no sum overflows
    floored = f"GREATEST({WEIGHT}, {sql.double(_LEAST_SCALED_WEIGHT / scale)})"
    rows = rows.with_columns(**{WEIGHT: f"{floored} * {sql.double(scale)}"}).materialized()
    rows, bucket = buckets.with_buckets(rows, {BANDED: cuts}), buckets.bucket_of(BANDED)
    if not cuts.values:
        rows = rows.with_columns(**{bucket: f"CAST({BANDED} IS NULL AS INT)"})  # 0 in each row

    weights = [0.0] * (2 * len(cuts.values) + 1)
    for each in rows.grouped([bucket], bucket_weight=sql.total(WEIGHT)).fetch():
        weights[each[bucket]] = each["bucket_weight"]
    below_each_bucket = list(itertools.accumulate(weights[:-1], initial=0.0))

    ties = rows.grouped([bucket, BANDED], tie_weight=sql.total(WEIGHT))
    window = f"PARTITION BY {bucket} ORDER BY {BANDED} ROWS UNBOUNDED PRECEDING"
    ties = ties.with_columns(through_tie=f"SUM(tie_weight) OVER ({window})")
    middle = f"{buckets.entry(ties, below_each_bucket, bucket)} + through_tie - tie_weight / 2"
    return ties.with_columns(**{MIDDLE: f"({middle}) / {sql.double(math.fsum(weights))}"})


def _is_total(candidate: Query, rows: Query, columns: Sequence[str]) -> bool:
    weight_index = columns.index(WEIGHT) if WEIGHT in columns else None
    values = [f"COALESCE({sql.clamped(sql.as_double(alias))}, 0)" for alias in columns]
    weight = "1" if weight_index is None else values[weight_index]
    terms = ["COUNT(*)"]
    terms += [f"SUM({value})" for value in values]
    terms += [f"SUM({weight} * {value})" for value in values]
    terms += [sql.count_if(f"{value} <> 0") for value in values]
    candidate_sums = _fetch_numbers(candidate, terms)
    if candidate_sums[0] != 1:
        return False
    spreads = [f"MAX({value}) - MIN({value})" for value in values]
    of_all_rows = _fetch_numbers(rows, terms + spreads)
    constant = [index for index, spread in enumerate(of_all_rows[len(terms) :]) if not spread]
    return totals.is_sum_of_others(
        candidate_sums, of_all_rows[: len(terms)], weight_index, constant
    )


def _fetch_numbers(rows: Query, terms: Sequence[str]) -> list[float]:
    named_terms = {f"sum_{number}": term for number, term in enumerate(terms)}
    return [float(value or 0) for value in rows.one(**named_terms).values()]
