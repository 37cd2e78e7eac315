"""The needed columns of each table, in types that sort, add or serve as keys."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns import names, paths
from gini_cli.engines.common import spelling
from gini_cli.engines.local.preparing import nested
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.readers.tables import ROW, Table, reading

_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum, pl.Binary)


class Place(NamedTuple):
    name: str
    positions: list[int]  # a name may stand twice
    steps: paths.Steps = ()


def has(header: Sequence[str], name: str) -> bool:
    return bool(names.matching(name, header) or paths.split(name, header))


def find(table: Table, columns: Mapping[str, str]) -> dict[str, Place]:
    available, places = table.all_names, {}
    for alias, name in columns.items():
        column, steps = paths.split(name, available) or (name, ())
        places[alias] = Place(name, names.matching(column, available), steps)
        if not places[alias].positions:
            raise names.unknown_column(name, available, table.label)
    return places


def scan(table: Table, places: Mapping[str, Place], numeric: Collection[str]) -> pl.LazyFrame:
    """ROW and these columns, as the table has them."""
    positions = {
        f"{alias} {copy}" if copy else alias: index
        for alias, place in places.items()
        for copy, index in enumerate(place.positions)
    }
    own = {alias: index for alias, index in positions.items() if index < len(table.names)}
    if not own:
        raise GiniError(f"{table.label} has none of the columns. Check the names and the path.")
    available = table.all_names
    from_folders = {
        alias: pl.lit(table.source.partitions[available[index]], pl.String)
        for alias, index in positions.items()
        if alias not in own
    }
    plain = [alias for alias in numeric if not places[alias].steps]
    table.scanned = own
    with reading(table.label):
        frame = table.scan(own, [alias for alias in own if alias.split()[0] in plain])
        frame = frame.with_columns(**from_folders)
        for alias, place in places.items():
            if place.positions[1:]:
                _check_twins(frame, alias, place, table)
            frame = nested.followed(frame, alias, place.steps, place.name, table.label)
        for alias, dtype in frame.select(list(places)).collect_schema().items():
            if dtype.is_nested():
                frame = nested.as_scalar(frame, alias, places[alias].name, table.label)
            elif isinstance(dtype, pl.Extension):
                stored = spelling.from_extension(pl.col(alias), dtype)
                frame = frame if stored is None else frame.with_columns(stored.alias(alias))
    return frame.select(ROW, *places)


def _check_twins(frame: pl.LazyFrame, alias: str, place: Place, table: Table) -> None:
    twins = pl.col([f"{alias} {copy}" for copy in range(1, len(place.positions))]).cast(pl.String)
    if (
        frame.select(pl.any_horizontal(twins.ne_missing(pl.col(alias).cast(pl.String))).any())
        .collect()
        .item()
    ):
        raise GiniError(
            f"{table.label} has {len(place.positions)} columns called {quoted(place.name)} "
            f"({listed(table.all_names[index] for index in place.positions)}), and they differ. "
            "Rename all but one."
        )


def as_value(alias: str, dtype: pl.DataType) -> pl.Expr | None:
    """Trimmed text, or a type that sorts and adds. None if the column holds no numbers."""
    if dtype in _TEXT_TYPES:
        return spelling.trimmed_text(pl.col(alias))
    if dtype in (pl.Boolean, pl.Null):
        return pl.col(alias).cast(pl.Int8)
    if dtype == pl.Float16:
        return pl.col(alias).cast(pl.Float32)
    return pl.col(alias) if dtype.is_numeric() else None


def can_be_key(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Duration, pl.Extension, pl.Object)
