"""The needed columns of each table, in types that sort, add or serve as keys."""

from collections.abc import Collection, Mapping

import polars as pl

from gini_cli.columns import names
from gini_cli.engines.local import spelling
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.readers.tables import ROW, Table, reading

_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum, pl.Binary)


def find(table: Table, columns: Mapping[str, str]) -> dict[str, list[int]]:
    """Where each column is. A name may stand twice."""
    available = table.all_names
    found = {alias: names.matching(name, available) for alias, name in columns.items()}
    for alias, name in columns.items():
        if not found[alias]:
            raise names.unknown_column(name, available, table.label)
    return found


def scan(
    table: Table, positions: Mapping[str, list[int]], numeric: Collection[str]
) -> pl.LazyFrame:
    """ROW and these columns, as the table has them."""
    places = {
        f"{alias} {copy}" if copy else alias: index
        for alias, found in positions.items()
        for copy, index in enumerate(found)
    }
    own = {alias: index for alias, index in places.items() if index < len(table.names)}
    if not own:
        raise GiniError(f"{table.label} has none of the columns. Check the names and the path.")
    available = table.all_names
    from_folders = {
        alias: pl.lit(table.source.partitions[available[index]], pl.String)
        for alias, index in places.items()
        if alias not in own
    }
    with reading(table.label):
        frame = table.scan(own, [alias for alias in own if alias.split()[0] in numeric])
        frame = frame.with_columns(**from_folders)
        for alias, found in positions.items():
            twins = pl.col([f"{alias} {copy}" for copy in range(1, len(found))]).cast(pl.String)
            differs = pl.any_horizontal(twins.ne_missing(pl.col(alias).cast(pl.String))).any()
            if found[1:] and frame.select(differs).collect().item():
                raise GiniError(
                    f"{table.label} has {len(found)} columns called "
                    f"{quoted(available[found[0]].lower())} "
                    f"({listed(available[index] for index in found)}), and they differ. "
                    "Rename all but one."
                )
    plain = (
        converted.alias(alias)
        for alias, dtype in frame.collect_schema().items()
        if isinstance(dtype, pl.Extension)
        and (converted := spelling.from_extension(pl.col(alias), dtype)) is not None
    )
    return frame.with_columns(plain).select(ROW, *positions)


def as_value(alias: str, dtype: pl.DataType) -> pl.Expr | None:
    """Trimmed text, or a type that sorts and adds. None if the column holds no numbers."""
    if dtype in _TEXT_TYPES:
        return spelling.trimmed(pl.col(alias))
    if dtype in (pl.Boolean, pl.Null):
        return pl.col(alias).cast(pl.Int8)
    if dtype == pl.Float16:
        return pl.col(alias).cast(pl.Float32)
    return pl.col(alias) if dtype.is_numeric() else None


def can_be_key(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Duration, pl.Extension, pl.Object)
