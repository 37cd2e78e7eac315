"""DATA, its joined files, its claims and its long form as one frame with a row for each case.

It also adds the columns `file` and `sheet`, which say what part of DATA a row is from.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import FILE, MODEL, OBS, SHEET, Keys, Selection, Wanted
from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare import repeated_cases
from gini_cli.prepare.grades import GradeScale
from gini_cli.prepare.labels import natural_order
from gini_cli.prepare.pipeline import computed
from gini_cli.prepare.rows import JoinedFile, expressions
from gini_cli.prepare.scanning import ScannedInput
from gini_cli.read.inputs import Input
from gini_cli.read.sources import distinct_names
from gini_cli.read.table import Table, no_rows
from gini_cli.results import Join
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import PartOrder

if TYPE_CHECKING:
    from gini_cli.prepare.joining import FileJoin

# Joins and long tables are imported where they are used, since most runs need neither.


class CombinedInputs:
    """Scans every input when it is made. `combine` then joins and widens them."""

    def __init__(
        self,
        inputs: Sequence[Input],
        selection: Selection,
        options: DataOptions,
        workspace: Workspace,
        keys: Keys,
    ) -> None:
        """The first of the inputs is DATA, and any table of claims is the last."""
        self.selection = selection
        self.keys = keys
        self._options = options
        self._workspace = workspace
        self._inputs: list[ScannedInput] = []
        may_lack = columns_a_part_may_lack(inputs[0].tables, selection)
        for source, columns, identifiers in _columns_to_read(inputs, selection, options, keys):
            self._inputs.append(
                ScannedInput(source, columns, selection, options, workspace, may_lack, identifiers)
            )
            may_lack = []  # only the parts of DATA stand in for each other
        self.data = self._inputs[0]
        self.rows = self.data.rows
        self.tables = [table for each in self._inputs for table in each.tables]
        #: For each column, the types in which the tables store it.
        self.types = defaultdict[str, set[pl.DataType]](set)
        for each in self._inputs:
            for schema in each.schemas:
                for alias, dtype in schema.items():
                    self.types[alias].add(dtype)

        # `combine` sets the rest, and in `selection` a long table's models and the claims' sum.
        self._joins: list[FileJoin] = []
        self._claims: Join | None = None
        self._own_notices: list[Notice] = []
        #: The scale of each column that holds grades.
        self.grades: dict[str, GradeScale] = {}
        #: The rows of a long table that name no model or no case.
        self.cases_dropped = 0
        #: Whether the alphabet set the order of a long table's models.
        self.has_unchosen_order = False

    def combine(self) -> pl.LazyFrame:
        """Returns PART, ROW, the keys and the values."""
        frame = self.data.stack(self.types, is_joined=False)
        if self.selection.on:
            frame = self._join_files(frame)
        if self._options.claims is not None:
            frame = self._add_claims(frame)
        if formulas := self.selection.model_formulas:
            frame = frame.with_columns(**expressions(computed(formulas)))
            frame = frame.drop(
                alias for each in formulas.values() for alias in names.operands(each)
            )
        for each in self._inputs:
            self.grades |= each.grades
        if self._options.order and not any(scale.is_from_order for scale in self.grades.values()):
            raise GiniError(
                worded(
                    "--order applies to no prediction: each has numbers that it does not list.",
                    python="`order` applies to no prediction: each has numbers or categories that "
                    "it does not list.",
                ),
                f"List every grade, or leave {flag('--order')} out.",
            )
        if self._options.model_from is not None:
            return self._widen(frame)
        return frame.drop(list(self.selection.on))

    @property
    def joins(self) -> list[Join]:
        summaries = [join.summary for join in self._joins]
        return summaries if self._claims is None else [*summaries, self._claims]

    @property
    def partners(self) -> dict[str, JoinedFile]:
        """Each joined file, by the column that is null in a row with no partner in it."""
        return {
            join.partner_row: JoinedFile(join.summary.input, join.advice_for_claims)
            for join in self._joins
        }

    @property
    def notices(self) -> list[Notice]:
        # A thousand tables may each have the same warning. That of the first table is kept.
        by_code: dict[Code, Notice] = {}
        for each in reversed(self._inputs):
            for of_table in reversed(each.notices_by_table):
                by_code |= {notice.code: notice for notice in of_table}
        of_inputs = [notice for each in self._inputs for notice in each.notices]
        return [*by_code.values(), *of_inputs, *self._own_notices]

    @property
    def category_orders(self) -> dict[str, Sequence[str]]:
        """The categories of each column of periods that is an ordered categorical."""
        orders: dict[str, Sequence[str]] = {}
        for table in self.tables:
            for alias in self.selection.periods.keys() & table.scanned.keys():
                # Each file may know only the periods up to its own.
                orders[alias] = max(orders.get(alias, ()), table.category_order(alias), key=len)
        return orders

    def locate(self, frame: pl.LazyFrame, test: pl.Expr, alias: str | None) -> str:
        """Says where the first row that passes a test is, in the file that has this column."""
        rows = frame.filter(test)
        is_prediction = any(model.column == alias for model in self.selection.models)
        if is_prediction and self._options.model_from is not None:
            alias = None  # widening made this column, so no file has it
        for join in self._joins:
            if alias == join.partner_row:
                return f"{self.data.locate(rows)}, where {join.describe_mismatch(rows)}"
            if alias in join.own_columns:
                return join.locate(rows, alias)
        return self.data.locate(rows, alias)

    def on_unscored_events(self, frame: pl.LazyFrame, response: pl.Expr) -> list[Notice]:
        """Notes the events in a joined file of outcomes for which DATA has no row.

        `frame` has the joined rows, and `response` computes OBS from a file's columns.
        """
        # Under --where, the user has chosen which cases to score.
        if not self.selection.conditions:
            for join in self._joins:
                if join.has_response:
                    return join.on_unscored_events(frame, response)
        return []

    def on_claim_free_rows(self, frame: pl.LazyFrame) -> list[Notice]:
        """Doubts a joined file that looks like a table of claims. `frame` has OBS and WEIGHT."""
        return [notice for join in self._joins for notice in join.on_claim_free_rows(frame)]

    def raise_for_bad_file(self) -> None:
        for each in self._inputs:
            each.raise_for_bad_file()

    def _join_files(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        from gini_cli.prepare import joining

        joining.check_equal_lengths([self.data])
        for number, file in enumerate(self._inputs[1 : 1 + len(self._options.join)], 1):
            self._workspace.monitor.stage(f"Joining {file.source.label}")
            file_rows = file.stack(self.types, is_joined=True)
            joining.check_equal_lengths([self.data, file])
            join = joining.FileJoin(
                self._inputs[:number], file, self.selection, self._options, self._workspace
            )
            frame = join.run(frame, file_rows)
            self._joins.append(join)
        if self.selection.position is not None:
            self._own_notices += joining.on_row_order(self._inputs, self.selection.position)
        return frame

    def _add_claims(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        from gini_cli.prepare.claims import ClaimsJoin

        *earlier, file = self._inputs
        self._workspace.monitor.stage(f"Adding up {file.source.label}")
        join = ClaimsJoin(earlier, file, self.selection, self._options, self._workspace)
        frame = join.run(frame, file.stack(self.types, is_joined=True))
        self.selection, self._claims = join.selection_after, join.summary
        self._own_notices += join.notices
        return frame

    def _widen(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        from gini_cli.prepare.long_tables import LongTable

        tables, conditions = self.data.tables, self.selection.conditions.values()
        long = LongTable(frame, self.data, self.selection, self._options, self._workspace)
        order = part_order(tables, self.selection.keys[MODEL])
        model_names = long.model_names()
        if order is not None:  # each model is a file or a sheet
            # A part without rows stays a model, so that its absence is an error, unless --where
            # picks among the parts.
            are_chosen = any(part_column(tables, test.column) for test in conditions)
            model_names = [name for name in order.keys if name in model_names or not are_chosen]
        # Only the first model matters, since it is the baseline.
        self.has_unchosen_order = order is None or len(order.groups[0]) > 1
        frame, self.selection = long.widen(model_names)
        self.cases_dropped = long.rows_dropped
        self._own_notices += long.notices
        if self.grades:
            [scale] = self.grades.values()  # a long table has one column of predictions
            self.grades = {model.column: scale for model in self.selection.models}
        return frame


def with_fallback_tables(
    inputs: Sequence[Input], selection: Selection, options: DataOptions, keys: Keys
) -> list[Input]:
    """Returns the inputs to try after an UndecodableError: the same, read in another way."""
    reopened = []
    for source, columns, identifiers in _columns_to_read(inputs, selection, options, keys):
        tables = []
        for table in source.tables:
            positions = set()
            for name in (*columns.values(), *identifiers):
                column, _ = names.split(name, table.names) or (name, ())
                positions.update(names.matching(column, table.names))
            tables.append(table.fallback(positions))
        reopened.append(source._replace(tables=tables))
    return reopened


def _columns_to_read(
    inputs: Sequence[Input], selection: Selection, options: DataOptions, keys: Keys
) -> list[tuple[Input, dict[str, str], list[str]]]:
    """Returns each input with the names of its columns by alias, and those of its identifiers.

    An identifier may show repeated cases, or that --on row meets rows in another order.
    """
    columns = [selection.columns]
    if len(inputs) > 1:
        from gini_cli.prepare import joining

        columns = joining.columns_by_input(inputs, selection, options)
    is_by_position = selection.position is not None
    identifiers = []
    if is_by_position or repeated_cases.is_checked(selection, options, keys):
        identifiers = [selection.keys[alias] for alias in selection.on]
        identifiers += repeated_cases.identifier_columns(inputs[0].header, selection)
    return [
        (source, columns[number], identifiers if number == 0 or is_by_position else [])
        for number, source in enumerate(inputs)
    ]


def add_part_columns(inputs: Sequence[Input], wanted: Wanted) -> None:
    """Replaces DATA's tables by ones with each column that is asked for and is not a real one."""
    data, *joined_files = inputs
    for column in wanted.part_columns:
        header = data.header
        if not wanted.is_join_key(column):
            for file in joined_files:
                header += file.header
        if names.matching(column, header):
            continue
        data.tables[:] = [_with_column(table, column) for table in data.tables]


def _with_column(table: Table, column: str) -> Table:
    if column == FILE and table.file_name is not None:
        value = table.file_name
    elif column == SHEET and table.sheet is not None:
        [value] = distinct_names([table.sheet])
    else:
        return table
    return replace(table, part_columns=MappingProxyType({**table.part_columns, column: value}))


def part_column(tables: Sequence[Table], name: str | None) -> str | None:
    """Returns FILE or SHEET if that is what the user's name stands for in these tables."""
    for column in tables[0].part_columns:
        if name is not None and names.matching(name, [column]):
            return column
    return None


def part_order(tables: Sequence[Table], name: str | None) -> PartOrder | None:
    """Returns the order in which the parts were named, if `name` is one of the two columns."""
    column = part_column(tables, name)
    if column is None:
        return None
    if column == SHEET:
        sheets = dict.fromkeys(table.part_columns[SHEET] for table in tables)
        return PartOrder(tuple((sheet,) for sheet in sheets), paths={})
    keys_by_argument: dict[int, list[str]] = {}
    paths = {}
    for table in tables:
        key = table.part_columns[FILE]
        if key not in paths:
            keys_by_argument.setdefault(table.source.argument, []).append(key)
            paths[key] = table.source.label
    groups = [tuple(sorted(keys, key=natural_order)) for keys in keys_by_argument.values()]
    is_in_memory = tables[0].source.is_in_memory
    return PartOrder(tuple(groups), paths={} if is_in_memory else paths)


def period_part_orders(
    tables: Sequence[Table], selection: Selection
) -> tuple[PartOrder | None, ...]:
    """Returns an order for each column of periods whose keys are the names of parts."""
    return tuple(part_order(tables, name) for name in selection.periods.values())


def refuse_empty_parts(data: Input, selection: Selection) -> None:
    """Raises an error if a model, a period or a fold would vanish because its part has no rows."""
    keys = [selection.keys.get(MODEL), *selection.periods.values()]
    keys += [name for alias, name in selection.by.items() if alias in selection.checked]
    if data.empty_parts and any(part_column(data.tables, name) for name in keys):
        raise no_rows(data.empty_parts[0])


def columns_a_part_may_lack(tables: Sequence[Table], selection: Selection) -> list[list[str]]:
    """Returns groups of aliases. A part of DATA may lack a whole group if another part has it.

    Where each part is a model, one of them is enough to describe the cases. Where there are
    periods, a part without the response has no outcomes yet.
    """
    operands = {alias: names.operands(formula) for alias, formula in selection.formulas.items()}
    if part_column(tables, selection.keys.get(MODEL)):
        keys = [*selection.segmentings, *(selection.keys.keys() - {MODEL, *selection.on})]
        return [*operands.values(), *([alias] for alias in (*keys, *selection.conditions))]
    if selection.periods and OBS in operands:
        return [operands[OBS]]
    return []
