"""The needed columns of each table, in types that sort, add or serve as keys."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from gini_cli.columns import names
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.prepare import nested
from gini_cli.read.table import ROW, ColumnRequest, ScannedTable, Table, reading, scan
from gini_cli.values import spelling

_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum, pl.Binary)


class ColumnPlace(NamedTuple):
    """Where a table has the column that the user named."""

    name: str
    positions: list[int]  # a header may have a name twice
    steps: names.Steps = ()  # the way into a nested column


def has_column(header: Sequence[str], name: str) -> bool:
    return bool(names.matching(name, header) or names.split(name, header))


def find_columns(table: Table, columns: Mapping[str, str]) -> dict[str, ColumnPlace]:
    """Returns each column's place by its alias. It is an error if the table lacks one."""
    header = table.all_names
    places = {}
    for alias, name in columns.items():
        column, steps = names.split(name, header) or (name, ())
        positions = names.matching(column, header)
        if not positions:
            raise names.unknown_column(name, header, table.label)
        places[alias] = ColumnPlace(name, positions, steps)
    return places


def lacking_columns(
    tables: Sequence[Table], columns: Mapping[str, str], groups: Sequence[Sequence[str]]
) -> list[set[str]]:
    """Returns, for each table, the aliases of the groups that it lacks and another table has."""
    lacking: list[set[str]] = [set() for _ in tables]
    for group in groups:
        aliases = [alias for alias in group if alias in columns]
        counts = []
        for table in tables:
            counts.append(sum(has_column(table.all_names, columns[alias]) for alias in aliases))
        if len(aliases) in counts:
            for lacking_in_table, count in zip(lacking, counts, strict=True):
                if count == 0:
                    lacking_in_table.update(aliases)
    return lacking


def positions_of(table: Table, columns: Collection[str]) -> set[int]:
    """Returns the positions of those of the user's columns that the table stores."""
    positions = set()
    for name in columns:
        column, _ = names.split(name, table.names) or (name, ())
        positions.update(names.matching(column, table.names))
    return positions


def scan_columns(
    table: Table,
    places: Mapping[str, ColumnPlace],
    identifiers: Mapping[str, str],
    roles: ColumnRequest,
) -> ScannedTable:
    """Scans ROW and these columns as the table stores them, with one value in each cell.

    `identifiers` has the aliases of further columns by their names. Those are not checked.
    `roles` says what the aliases are for. Its positions are filled in here.
    """
    with reading(table.label):
        scanned = _scan_all_copies(table, places, identifiers, roles)
        frame = scanned.frame
        for alias, place in places.items():
            if len(place.positions) > 1:
                _check_copies_agree(frame, alias, place, table)
            frame = nested.follow_steps(frame, alias, place.steps, place.name, table.label)
        for alias, dtype in frame.select(list(places)).collect_schema().items():
            if dtype.is_nested():
                frame = nested.as_scalar(frame, alias, places[alias].name, table.label)
            elif isinstance(dtype, pl.Extension):
                stored = spelling.from_extension(pl.col(alias), dtype)
                if stored is not None:
                    frame = frame.with_columns(stored.alias(alias))
    return replace(scanned, frame=frame.select(ROW, *places, *identifiers.values()))


def as_identifier(alias: str, dtype: pl.DataType) -> pl.Expr:
    """Returns text in which 7 and 7.0 are the same. It is null for a type that names no case."""
    if not (dtype.is_numeric() or dtype in (pl.String, pl.Categorical, pl.Enum, pl.Date)):
        return pl.lit(None, pl.String).alias(alias)
    text = pl.col(alias).cast(pl.String).str.strip_chars().str.strip_suffix(".0")
    return pl.when(text != "").then(text).alias(alias)


def as_value(alias: str, dtype: pl.DataType) -> pl.Expr | None:
    """Returns trimmed text, or a type that sorts and adds. None if it can hold no numbers."""
    if dtype in _TEXT_TYPES:
        return spelling.trimmed_text(pl.col(alias))
    if dtype in (pl.Boolean, pl.Null):
        return pl.col(alias).cast(pl.Int8)
    if dtype == pl.Float16:
        return pl.col(alias).cast(pl.Float32)
    if dtype.is_numeric():
        return pl.col(alias)
    return None


def can_be_key(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Duration, pl.Extension, pl.Object)


def _scan_all_copies(
    table: Table,
    places: Mapping[str, ColumnPlace],
    identifiers: Mapping[str, str],
    roles: ColumnRequest,
) -> ScannedTable:
    """Scans ROW and a column for each position of each name."""
    header = table.all_names
    in_file = {}
    numeric_in_file = []
    constants = {}  # such as the year in year=2024/part.parquet
    for alias, place in places.items():
        for copy, position in enumerate(place.positions):
            column = _copy_name(alias, copy)
            if position >= len(table.names):
                constants[column] = pl.lit(table.constant_columns[header[position]], pl.String)
                continue
            in_file[column] = position
            if alias in roles.numeric and not place.steps:
                numeric_in_file.append(column)
    if not in_file:
        raise GiniError(f"{table.label} has none of the columns.", "Check the names and the path.")
    for name, alias in identifiers.items():
        [in_file[alias]] = names.matching(name, table.names)
    request = roles._replace(
        positions=in_file, numeric=numeric_in_file, identifiers=list(identifiers.values())
    )
    scanned = scan(table, request)
    return replace(scanned, frame=scanned.frame.with_columns(**constants))


def _copy_name(alias: str, copy: int) -> str:
    return alias if copy == 0 else f"{alias} copy {copy}"


def _check_copies_agree(frame: pl.LazyFrame, alias: str, place: ColumnPlace, table: Table) -> None:
    copies = [_copy_name(alias, copy) for copy in range(1, len(place.positions))]
    differs = pl.col(copies).cast(pl.String).ne_missing(pl.col(alias).cast(pl.String))
    if frame.select(pl.any_horizontal(differs).any()).collect().item():
        spellings = listed(table.all_names[position] for position in place.positions)
        raise GiniError(
            f"{table.label} has {len(place.positions)} columns called {quoted(place.name)} "
            f"({spellings}), and they differ.",
            "Rename all but one.",
        )
