"""DATA, its joined files and its long form as one frame with a row for each case."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import polars as pl

from gini_cli.columns.selection import MODEL, OBS, Keys, Selection
from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare import part_columns, positions, repeated_cases, row_order, scanning
from gini_cli.prepare.column_sources import columns_by_input
from gini_cli.prepare.grades import GradeScale
from gini_cli.prepare.origins import Origins, first_row, partner_part, partner_row, row_id
from gini_cli.prepare.parts import Parts
from gini_cli.read.inputs import Input
from gini_cli.read.table import ScannedTable
from gini_cli.results import Join
from gini_cli.runtime.workspace import Workspace

# Joining and widening are imported where they are used, since most runs need neither.
if TYPE_CHECKING:
    from gini_cli.prepare.joining import FileJoin
    from gini_cli.prepare.widening import PartModels


class Assembly:
    """Scans every input when it is made. `combine` then joins and widens them."""

    def __init__(
        self,
        inputs: Sequence[Input],
        selection: Selection,
        options: DataOptions,
        workspace: Workspace,
        keys: Keys,
    ) -> None:
        """The first of the inputs is DATA."""
        self.selection = selection
        self.keys = keys
        self._inputs = inputs
        self._options = options
        self._workspace = workspace
        columns = columns_by_input(inputs, selection, options)
        data_tables = inputs[0].tables
        may_lack = part_columns.columns_a_part_may_lack(data_tables, selection)
        identifiers = _identifiers(inputs[0], selection, options, keys)
        self._parts_by_input = [
            Parts(data_tables, columns[0], selection, options, workspace, may_lack, identifiers)
        ]
        if selection.position is None:
            identifiers = []
        for file, own_columns in zip(inputs[1:], columns[1:], strict=True):
            self._parts_by_input.append(
                Parts(file.tables, own_columns, selection, options, workspace, (), identifiers)
            )
        self._origins = Origins([parts.tables for parts in self._parts_by_input], columns)
        self._file_rows: dict[int, pl.LazyFrame] = {}  # of each joined file, by its number
        #: Whether the alphabet set the order of a long table's models.
        self.has_unchosen_order = False
        self._own_notices: list[Notice] = []
        self.data = self._parts_by_input[0]
        self.rows = self.data.rows
        self.joins: list[Join] = []
        self._joins_by_partner_column: dict[str, FileJoin] = {}
        #: The rows of a long table that name no model or no case.
        self.cases_dropped = 0
        #: The scale of each column that holds grades.
        self.grades: dict[str, GradeScale] = {}
        #: For each column, the types in which the tables store it.
        self.types = defaultdict[str, set[pl.DataType]](set)
        for parts in self._parts_by_input:
            for schema in parts.schemas:
                for alias, dtype in schema.items():
                    self.types[alias].add(dtype)

    @property
    def tables(self) -> list[ScannedTable]:
        tables: list[ScannedTable] = []
        for parts in self._parts_by_input:
            tables += parts.tables
        return tables

    @property
    def notices(self) -> list[Notice]:
        # A thousand tables may each have the same warning. That of the first table is kept.
        by_code: dict[Code, Notice] = {}
        for parts in reversed(self._parts_by_input):
            for of_table in reversed(parts.notices_by_table):
                by_code |= {notice.code: notice for notice in of_table}
        notices = list(by_code.values())
        for parts in self._parts_by_input:
            notices += parts.notices
        return notices + self._own_notices

    @property
    def category_orders(self) -> dict[str, Sequence[str]]:
        """The categories of each column of periods that is an ordered categorical."""
        orders: dict[str, Sequence[str]] = {}
        for table in self.tables:
            for alias in self.selection.periods.keys() & table.scanned.keys():
                # Each file may know only the periods up to its own.
                categories = table.category_order(alias)
                orders[alias] = max(orders.get(alias, ()), categories, key=len)
        return orders

    @property
    def partners(self) -> dict[str, str]:
        """Each joined file's name, by the column that is null in a row with no partner in it."""
        joined_files = enumerate(self._inputs[1:], 1)
        return {partner_row(number): file.label for number, file in joined_files}

    def combine(self) -> pl.LazyFrame:
        """Returns PART, ROW, the keys and the values.

        It also sets `joins` and `grades`, and for a long table the models in `selection`.
        """
        frame = self.data.combine(self.types, is_joined=False)
        self._check_lengths(0)
        for input_number in range(1, len(self._inputs)):
            frame = self._join(frame, input_number)
        self._collect_grades()
        if self.selection.position is not None:
            self._own_notices += row_order.notices(self._parts_by_input, self.selection.position)
        if self._options.model_from is not None:
            return self._widen(frame)
        return frame.drop(list(self.selection.on))

    def locate(self, frame: pl.LazyFrame, test: pl.Expr, alias: str | None) -> str:
        """Says where the first row that passes a test is, in the file that has this column."""
        if alias in self._joins_by_partner_column:
            mismatch = self._joins_by_partner_column[alias].describe_mismatch(
                first_row(frame.filter(test))
            )
            return f"{self._origins.locate(frame, test)}, where {mismatch}"
        is_prediction = any(model.column == alias for model in self.selection.models)
        if is_prediction and self._options.model_from is not None:
            alias = None  # widening made this column, so no file has it
        return self._origins.locate(frame, test, alias)

    def on_unscored_events(self, frame: pl.LazyFrame, response: pl.Expr) -> list[Notice]:
        """Notes the events in a joined file of outcomes for which DATA has no row.

        `frame` has the joined rows, and `response` computes OBS from a file's columns.
        """
        operands = {alias for term in self.selection.formulas.get(OBS, ()) for alias in term}
        sources = {self._origins.first_input_with(alias) for alias in operands}
        # Under --where, the user has chosen which cases to score.
        if len(sources) != 1 or sources == {0} or self.selection.conditions:
            return []
        [number] = sources
        join = self.joins[number - 1]
        if not join.rows_unused:
            return []
        outcomes = self._file_rows[number].select(response.alias(OBS)).drop_nans()
        lowest = outcomes.select(pl.min(OBS)).collect().item()
        if lowest is None:
            return []
        is_event = pl.col(OBS).fill_nan(None) > lowest
        events = outcomes.select(is_event.sum()).collect().item()
        partner = row_id(partner_part(number), partner_row(number))
        scored = frame.filter(is_event).select(partner.drop_nulls().n_unique()).collect().item()
        if scored >= events:
            return []
        text = (
            f"{events - scored:,} of the {events:,} events in {join.input} have no prediction, so "
            "they are not scored. Check that the model was meant to skip those cases."
        )
        return [Notice(Code.UNSCORED_EVENTS, text)]

    def raise_for_bad_file(self) -> None:
        for parts in self._parts_by_input:
            parts.raise_for_bad_file()

    def _join(self, frame: pl.LazyFrame, input_number: int) -> pl.LazyFrame:
        from gini_cli.prepare.joining import FileJoin

        self._workspace.monitor.stage(f"Joining {self._inputs[input_number].label}")
        parts = self._parts_by_input[input_number]
        file_rows = parts.combine(self.types, is_joined=True)
        self._file_rows[input_number] = file_rows
        self._check_lengths(input_number)
        join = FileJoin(
            self._inputs,
            input_number,
            parts,
            self.selection,
            self._origins,
            self._workspace,
            self.data,
        )
        frame, summary = join.run(frame, file_rows, self.rows, self._options.date_format)
        self._joins_by_partner_column[partner_row(input_number)] = join
        self.joins.append(summary)
        return frame

    def _check_lengths(self, last_input: int) -> None:
        """With --on row, checks that the inputs up to this one are equally long."""
        counts = []
        for number in range(last_input + 1):
            counts.append((self._inputs[number].label, self._parts_by_input[number].row_counts))
        positions.check_equal_lengths(counts)

    def _with_cases_spelt_alike(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """The files of a long table may each come from another program."""
        from gini_cli.prepare.key_matching import KeySide, common_spelling

        sides = [KeySide(frame, self.data.tables)]
        for alias in self.selection.on:
            name = self.selection.keys[alias]
            keys = common_spelling(sides, alias, name, self._options.date_format)
            frame = frame.with_columns(keys or [])
        return frame

    def _collect_grades(self) -> None:
        for parts in self._parts_by_input:
            self.grades |= parts.grades
        is_order_used = any(scale.is_from_order for scale in self.grades.values())
        if self._options.order and not is_order_used:
            raise GiniError(
                worded(
                    "--order applies to no prediction: each has numbers that it does not list.",
                    python="`order` applies to no prediction: each has numbers or categories that "
                    "it does not list.",
                ),
                f"List every grade, or leave {flag('--order')} out.",
            )

    def _part_models(self) -> "PartModels | None":
        """Describes the models, if each is a file or a sheet."""
        from gini_cli.prepare.widening import PartModels

        tables = self.data.tables
        order = part_columns.part_order(tables, self.selection.keys[MODEL])
        # Only the first model matters, since it is the baseline.
        self.has_unchosen_order = order is None or len(order.groups[0]) > 1
        if order is None:
            return None
        conditions = self.selection.conditions.values()
        are_chosen = any(part_columns.part_column(tables, test.column) for test in conditions)
        return PartModels(order.keys, are_chosen, self.data.lacking)

    def _widen(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        from gini_cli.prepare.widening import widen

        if len(self.data.tables) > 1:
            frame = self._with_cases_spelt_alike(frame)
        wide = widen(
            frame,
            self.rows,
            self.selection,
            self._origins,
            self._options,
            self._workspace,
            self._part_models(),
        )
        self.selection = wide.selection
        self.cases_dropped = wide.rows_dropped
        self._own_notices += wide.notices
        if self.grades:
            [scale] = self.grades.values()  # a long table has one column of predictions
            self.grades = {model.column: scale for model in wide.selection.models}
        return wide.frame


def with_fallback_tables(
    inputs: Sequence[Input], selection: Selection, options: DataOptions, keys: Keys
) -> list[Input]:
    """Returns the inputs to try after an UndecodableError: the same, read in another way."""
    identifiers = _identifiers(inputs[0], selection, options, keys)
    reopened = []
    for source, columns in zip(inputs, columns_by_input(inputs, selection, options), strict=True):
        used = [*columns.values(), *identifiers]
        tables = [table.fallback(scanning.positions_of(table, used)) for table in source.tables]
        reopened.append(source._replace(tables=tables))
        if selection.position is None:  # a joined file's are read only for --on row
            identifiers = []
    return reopened


def _identifiers(data: Input, selection: Selection, options: DataOptions, keys: Keys) -> list[str]:
    """Returns the names of the columns that may show repeated cases, or rows in another order."""
    if not repeated_cases.is_checked(selection, options, keys) and selection.position is None:
        return []
    on = [selection.keys[alias] for alias in selection.on]
    return [*on, *repeated_cases.identifier_columns(data.header, selection)]
