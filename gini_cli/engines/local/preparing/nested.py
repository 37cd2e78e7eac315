"""One number out of a struct, a list or a vector of Spark ML."""

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.paths import Steps, several_values
from gini_cli.errors import GiniError, listed, quoted

_SPARK_VECTOR = {"type", "size", "indices", "values"}
_SPARSE = 0


def followed(frame: pl.LazyFrame, alias: str, steps: Steps, name: str, label: str) -> pl.LazyFrame:
    """The frame with this column replaced by what lies at the end of the steps."""
    for step in steps:
        frame = frame.with_columns(_step(frame, alias, step, name, label).alias(alias))
    return frame


def as_scalar(frame: pl.LazyFrame, alias: str, name: str, label: str) -> pl.LazyFrame:
    """A list of one item stands for that item, as a network with one output writes it."""
    dtype = frame.collect_schema()[alias]
    if dtype in (pl.List, pl.Array):
        items = pl.col(alias) if dtype == pl.List else pl.col(alias).arr.to_list()
        if frame.select((items.list.len() <= 1).all()).collect().item():
            return as_scalar(frame.with_columns(items.list.first()), alias, name, label)
    if not dtype.is_nested():
        return frame
    fields = dtype.fields if isinstance(dtype, pl.Struct) and not _is_spark_vector(dtype) else []
    raise several_values(name, label, [field.name for field in fields])


def _step(frame: pl.LazyFrame, alias: str, step: str | int, name: str, label: str) -> pl.Expr:
    column, dtype = pl.col(alias), frame.collect_schema()[alias]
    if isinstance(step, str):
        fields = [field.name for field in dtype.fields] if isinstance(dtype, pl.Struct) else []
        if found := names.matching(step, fields):
            return column.struct[found[0]]
        hint = f"The fields there are {listed(fields)}." if fields else "Correct the name."
        raise GiniError(f"{label} has no column {quoted(name)}. {hint}")
    if _is_spark_vector(dtype):
        kind, size, indices, values = map(
            column.struct.field, ("type", "size", "indices", "values")
        )
        place = indices.list.eval(pl.element() < step).list.sum()
        is_stored = indices.list.get(place, null_on_oob=True).eq_missing(step)
        sparse = pl.when(is_stored).then(values.list.get(place, null_on_oob=True)).otherwise(0.0)
        dense = values.list.get(step, null_on_oob=True)
        return pl.when(kind != _SPARSE).then(dense).when(size > step).then(sparse)
    if dtype == pl.Array:
        return column.arr.get(step, null_on_oob=True)
    if dtype == pl.String:  # as a list is written to CSV
        column = column.str.extract(r"^\s*\[([^\[\]]*)\]\s*$").str.extract_all(r"[^,\s]+")
    elif dtype != pl.List:
        raise GiniError(f"{label} has no column {quoted(name)}: it would need a list, not {dtype}.")
    return column.list.get(step, null_on_oob=True)


def _is_spark_vector(dtype: pl.DataType) -> bool:
    return isinstance(dtype, pl.Struct) and {field.name for field in dtype.fields} == _SPARK_VECTOR
