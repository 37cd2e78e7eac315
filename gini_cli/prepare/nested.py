"""One number out of a struct, a list or a vector of Spark ML.

In these functions `name` is the column as the user typed it, and `label` names its table.
"""

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.names import Steps, several_values
from gini_cli.errors import GiniError, listed, quoted

_SPARK_VECTOR_FIELDS = {"type", "size", "indices", "values"}
_SPARSE_TYPE = 0
# A list as it is written to CSV, such as [0.2, 0.8].
_IN_BRACKETS = r"^\s*\[([^\[\]]*)\]\s*$"
_LIST_ITEM = r"[^,\s]+"


def follow_steps(
    frame: pl.LazyFrame, alias: str, steps: Steps, name: str, label: str
) -> pl.LazyFrame:
    """Returns the frame with this column replaced by what lies at the end of the steps."""
    for step in steps:
        dtype = frame.collect_schema()[alias]
        if isinstance(step, str):
            value = _field(pl.col(alias), dtype, step, name, label)
        else:
            value = _item(pl.col(alias), dtype, step, name, label)
        frame = frame.with_columns(value.alias(alias))
    return frame


def as_scalar(frame: pl.LazyFrame, alias: str, name: str, label: str) -> pl.LazyFrame:
    """Replaces a list of one item by that item, as a network with one output writes such lists.

    Any other nested column is an error.
    """
    dtype = frame.collect_schema()[alias]
    if not dtype.is_nested():
        return frame
    if dtype in (pl.List, pl.Array):
        items = pl.col(alias) if dtype == pl.List else pl.col(alias).arr.to_list()
        if frame.select((items.list.len() <= 1).all()).collect().item():
            return as_scalar(frame.with_columns(items.list.first()), alias, name, label)
    if _is_spark_vector(dtype):
        raise several_values(name, label, [])  # its items are of use, and not its fields
    raise several_values(name, label, _field_names(dtype))


def _field(column: pl.Expr, dtype: pl.DataType, field: str, name: str, label: str) -> pl.Expr:
    fields = _field_names(dtype)
    positions = names.matching(field, fields)
    if not positions:
        remedy = f"The fields there are {listed(fields)}." if fields else "Correct the name."
        raise GiniError(f"{label} has no column {quoted(name)}.", remedy)
    # Polars would take a field's own name, such as *, for a pattern.
    plain_names = [f"field {position}" for position in range(len(fields))]
    return column.struct.rename_fields(plain_names).struct[positions[0]]


def _item(column: pl.Expr, dtype: pl.DataType, index: int, name: str, label: str) -> pl.Expr:
    """Returns the item at this index, or null in a row that has fewer items."""
    if _is_spark_vector(dtype):
        return _spark_vector_item(column, index)
    if dtype == pl.Array:
        return column.arr.get(index, null_on_oob=True)
    if dtype == pl.List:
        return column.list.get(index, null_on_oob=True)
    if dtype == pl.String:
        items = column.str.extract(_IN_BRACKETS).str.extract_all(_LIST_ITEM)
        return items.list.get(index, null_on_oob=True)
    raise GiniError(
        f"{label} has no column {quoted(name)}: it would need a list, not {dtype}.",
        "Correct the name.",
    )


def _spark_vector_item(vector: pl.Expr, index: int) -> pl.Expr:
    """A dense vector has all its `values`. A sparse one has those at its sorted `indices`."""
    indices, values = vector.struct.field("indices"), vector.struct.field("values")
    dense_item = values.list.get(index, null_on_oob=True)
    position = indices.list.eval(pl.element() < index).list.sum()
    is_stored = indices.list.get(position, null_on_oob=True).eq_missing(index)
    stored_item = values.list.get(position, null_on_oob=True)
    sparse_item = pl.when(is_stored).then(stored_item).otherwise(0.0)
    is_dense = vector.struct.field("type") != _SPARSE_TYPE
    is_in_range = vector.struct.field("size") > index
    return pl.when(is_dense).then(dense_item).when(is_in_range).then(sparse_item)


def _field_names(dtype: pl.DataType) -> list[str]:
    if not isinstance(dtype, pl.Struct):
        return []
    return [field.name for field in dtype.fields]


def _is_spark_vector(dtype: pl.DataType) -> bool:
    return set(_field_names(dtype)) == _SPARK_VECTOR_FIELDS
