"""A left join in which rows never multiply, and nothing is chosen in silence."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import polars as pl

from gini_cli.engines.local.preparing.parts import PART, Parts
from gini_cli.errors import GiniError, counted, listed, quoted
from gini_cli.readers.inputs import Input
from gini_cli.readers.tables import ROW
from gini_cli.results import Join
from gini_cli.runtime.workspace import Workspace

if TYPE_CHECKING:
    from gini_cli.engines.local.preparing.assembly import Assembly

_TWIN = " joined"


def partner(number: int) -> str:
    """The column with the joined file's row."""
    return f"{ROW}{number}"


def joined(
    left: pl.LazyFrame,
    right: pl.LazyFrame,
    side: Parts,
    number: int,
    file: Input,
    owners: Mapping[str, Input],
    assembly: "Assembly",
    workspace: Workspace,
) -> tuple[pl.LazyFrame, Join]:
    """`owners` has, for each of the joined file's columns, the first input that has it too."""
    selection = assembly.selection
    keys = [alias for alias in selection.on if alias in side.columns]
    shared = [alias for alias, owner in owners.items() if owner is not file and alias not in keys]
    own = {ROW: partner(number), PART: f"{PART}{number}"}
    right = right.drop_nulls(keys)
    slices, used = list[pl.LazyFrame](), 0
    tests = workspace.slices(right, side.rows, keys)
    for in_slice in tests:
        some = workspace.cache(right.filter(in_slice), side.rows // len(tests))
        _check_unique(some, keys, side, file)
        some = some.rename(own | {alias: alias + _TWIN for alias in shared})
        found = left.filter(in_slice).join(some, on=keys, how="left", build_side="force_right")
        slices.append(workspace.keep(found, assembly.rows))
        place = pl.col(own[PART]).cast(pl.UInt64) * 2**40 + pl.col(own[ROW])
        place = place if side.tables[1:] else pl.col(own[ROW])
        used += slices[-1].select(place.drop_nulls().n_unique()).collect().item()
    frame = pl.concat(slices)
    if not used:
        ours, theirs = (
            each.select(keys[0]).head(3).collect().to_series() for each in (left, right)
        )
        raise GiniError(
            f"No row has a partner in {file.label}: keys such as {listed(map(str, ours))} meet "
            f"keys such as {listed(map(str, theirs))}. Check --on."
        )
    for alias, condition in selection.conditions.items():
        if owners.get(alias) is file:
            frame = frame.filter(pl.col(alias).fill_null(True))
            frame = frame if condition.is_comparison else frame.drop(alias)
    schema = frame.collect_schema()
    for alias in shared:
        mine = pl.col(alias) if alias in schema else pl.lit(True)  # a condition that it has passed
        differs = pl.col(own[ROW]).is_not_null() & _differ(mine, schema, alias)
        if count := frame.select(differs.sum()).collect().item():
            name, first = side.columns[alias], owners[alias]
            raise GiniError(
                f"Column {quoted(name)} is in both {first.label} and {file.label}, and differs in "
                f"{counted(count, 'row')}, first at {assembly.locate(frame, differs)}. Choose with "
                f"'{first.names[-1]}:{name}' or '{file.names[-1]}:{name}'."
            )
    frame = frame.drop(alias + _TWIN for alias in shared)
    workspace.monitor.detected(f"{file.label}: {used:,} of {side.rows:,} rows have a partner")
    on = tuple(side.columns[alias] for alias in keys)
    return frame, Join(input=file.label, on=on, rows=side.rows, rows_unused=side.rows - used)


def _differ(mine: pl.Expr, schema: pl.Schema, alias: str) -> pl.Expr:
    theirs, dtype = pl.col(alias + _TWIN), schema[alias + _TWIN]
    types = {dtype, schema.get(alias, dtype)}
    if all(each.is_numeric() for each in types) and any(each.is_float() for each in types):
        coarsest = pl.Float32 if pl.Float32 in types else pl.Float64
        mine, theirs = (each.cast(coarsest).fill_nan(None) for each in (mine, theirs))
    elif pl.String in types:
        mine, theirs = mine.cast(pl.String), theirs.cast(pl.String)
    return mine.ne_missing(theirs)


def _check_unique(right: pl.LazyFrame, keys: list[str], side: Parts, file: Input) -> None:
    key = pl.struct(keys) if keys[1:] else pl.col(keys[0])
    if right.select(key.n_unique() == pl.len()).collect().item():
        return
    repeated = right.filter(~key.is_first_distinct()).head(1).collect().row(0, named=True)
    value = ", ".join(str(repeated[alias]) for alias in keys)
    raise GiniError(
        f"The key {quoted(value)} is in {file.label} twice, again at "
        f"{side.tables[repeated[PART]].locate(repeated[ROW])}, so rows would multiply. Remove the "
        "repeats, or give --on again with the column that tells them apart."
    )
