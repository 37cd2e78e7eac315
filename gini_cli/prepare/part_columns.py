"""The columns `file` and `sheet`, which say what part of DATA a row is from."""

from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType

from gini_cli.columns import names
from gini_cli.columns.selection import FILE, MODEL, OBS, SHEET, Selection, Wanted
from gini_cli.prepare.labels import natural_order
from gini_cli.read.inputs import Input
from gini_cli.read.part_names import distinct_names
from gini_cli.read.table import Table, no_rows
from gini_cli.score.protocol import PartOrder


def add_to_tables(inputs: Sequence[Input], wanted: Wanted) -> None:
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
    operands = {}
    for alias, formula in selection.formulas.items():
        operands[alias] = [factor for term in formula for factor in term]
    if part_column(tables, selection.keys.get(MODEL)):
        keys = [*selection.segmentings, *(selection.keys.keys() - {MODEL, *selection.on})]
        return [*operands.values(), *([alias] for alias in keys)]
    if selection.periods and OBS in operands:
        return [operands[OBS]]
    return []
