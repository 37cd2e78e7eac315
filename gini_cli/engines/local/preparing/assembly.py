"""DATA, its joined files and its long form as one frame with a row for each case."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import MODEL, Selection
from gini_cli.engines.local.preparing import joining, scanning, widening
from gini_cli.engines.local.preparing.parts import PART, Parts
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.readers.inputs import Input
from gini_cli.readers.tables import ROW, Table
from gini_cli.results import Join
from gini_cli.runtime.workspace import Workspace


class Assembly:
    def __init__(
        self, inputs: Sequence[Input], selection: Selection, options: DataOptions, space: Workspace
    ) -> None:
        """The first of the inputs is DATA."""
        self.selection, self._inputs = selection, inputs
        self._options, self._workspace = options, space
        self.sides = [
            Parts(each.tables, columns, selection, options, space)
            for each, columns in zip(inputs, _shares(inputs, selection, options), strict=True)
        ]
        self.rows = self.sides[0].rows
        self.joins: list[Join] = []
        self.cases_dropped = 0
        self._own_notices: list[Notice] = []
        self.types = defaultdict[str, set[pl.DataType]](set)
        for schema in (schema for side in self.sides for schema in side.schemas):
            for alias, dtype in schema.items():
                self.types[alias].add(dtype)

    @property
    def tables(self) -> list[Table]:
        return [table for side in self.sides for table in side.tables]

    @property
    def notices(self) -> list[Notice]:
        # A thousand parts may each have the same warning.
        of_tables = {n.code: n for table in reversed(self.tables) for n in table.notices}
        return [
            *of_tables.values(),
            *(n for side in self.sides for n in side.notices),
            *self._own_notices,
        ]

    @property
    def partners(self) -> dict[str, str]:
        """For each joined file, the column that is null in a row with no partner, and its name."""
        return {joining.partner(i): each.label for i, each in enumerate(self._inputs) if i}

    def combined(self) -> pl.LazyFrame:
        """PART, ROW, the keys and the values. It also settles `grades` and `selection`."""
        data, *others = self.sides
        selection, options, workspace = self.selection, self._options, self._workspace
        frame = data.combined(self.types, filters=True)
        for number, side in enumerate(others, 1):
            workspace.monitor.stage(f"Joining {self._inputs[number].label}")
            right = side.combined(self.types, filters=False)
            files = [self._inputs[self._owner(alias)] for alias in side.columns]
            owners = dict(zip(side.columns, files, strict=True))
            frame, join = joining.joined(
                frame, right, side, number, self._inputs[number], owners, self, workspace
            )
            self.joins.append(join)
        self.grades = {alias: order for side in self.sides for alias, order in side.grades.items()}
        if options.order and not self.grades:
            raise GiniError(
                "--order applies to no prediction: each has numbers that it does not list. "
                "List every grade, or leave --order out."
            )
        if options.model_from is not None:
            wide = widening.widened(frame, self, options, workspace)
            frame, self.selection, self.cases_dropped = wide.frame, wide.selection, wide.dropped
            self._own_notices += wide.notices
            columns = [model.column for model in self.selection.models]
            self.grades = {column: order for order in self.grades.values() for column in columns}
        return frame.drop(list(selection.on))

    def locate(self, frame: pl.LazyFrame, test: pl.Expr, alias: str | None = None) -> str:
        """Where the first row that passes a test is, in the file that has this column."""
        is_widened = self._options.model_from is not None and str(alias).startswith("pred")
        alias = None if is_widened else alias
        number = self._owner(alias) if alias else 0
        row = frame.filter(test).head(1).collect().row(0, named=True)
        if number and row[joining.partner(number)] is not None:
            part, line = row[f"{PART}{number}"], row[joining.partner(number)]
            return self.sides[number].tables[int(part)].locate(line, alias)
        return self.sides[0].tables[int(row[PART])].locate(row[ROW], alias)

    def raise_for_bad_file(self) -> None:
        for side in self.sides:
            side.raise_for_bad_file()

    def _owner(self, alias: str) -> int:
        return next((i for i, side in enumerate(self.sides) if alias in side.columns), 0)


def _shares(
    inputs: Sequence[Input], selection: Selection, options: DataOptions
) -> list[dict[str, str]]:
    """The columns to read from each input, by alias. One that several have is read from all."""
    if not inputs[1:]:
        return [selection.columns]
    shares: list[dict[str, str]] = [{} for _ in inputs]
    keys = [selection.keys[alias] for alias in selection.on]
    for alias, name in selection.columns.items():
        if alias in selection.on or names.matching(name, keys):
            shares[0][alias] = name
            continue
        found = {i: name for i, each in enumerate(inputs) if scanning.has(each.header, name)}
        found = found or {
            index: name.removeprefix(f"{file}:")
            for index, each in enumerate(inputs)
            for file in each.names
            if name.startswith(f"{file}:")
        }
        if not found:
            header = [name for each in inputs for name in each.header]
            raise names.unknown_column(name, header, " with ".join(each.label for each in inputs))
        if alias == MODEL and 0 not in found:
            raise GiniError(
                f"--model-from {quoted(name)} is in a joined file. Give the long table as DATA, "
                "and the labels with --join."
            )
        for index, plain in found.items():
            shares[index][alias] = plain
    for alias, other in selection.on.items():
        for share, each in zip(shares[1:], inputs[1:], strict=True):
            known = (
                name for name in (other, selection.keys[alias]) if scanning.has(each.header, name)
            )
            if key := next(known, None):
                share[alias] = key
        if options.model_from is None and not any(alias in share for share in shares[1:]):
            raise names.unknown_column(other, inputs[1].header, inputs[1].label)
    for share, each in zip(shares[1:], inputs[1:], strict=True):
        if not share.keys() & selection.on.keys():
            raise GiniError(
                f"{each.label} has none of the keys of --on. If its key has another name, give "
                f"--on {quoted(keys[0] + '=NAME')}."
            )
    return shares
