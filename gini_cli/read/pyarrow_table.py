"""A Parquet or Arrow file whose needed columns PyArrow copies into a file that Polars can read."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.read.sources import Source
from gini_cli.read.table import READ_ERRORS, Table, copied_table, corrupt, translating
from gini_cli.runtime.workspace import Workspace

_MOST_DECIMAL_DIGITS = 38  # of Polars' decimal type


class PyArrowFile:
    def __init__(self, path: Path, source: Source, workspace: Workspace) -> None:
        self._path = path
        self._workspace = workspace
        self._source = source
        with path.open("rb") as file:
            magic = file.read(4)
        self._is_parquet = magic == b"PAR1"
        self._is_arrow_file = magic == b"ARRO"  # if it is neither, it is an Arrow stream
        with _reading(source.label), self._open() as reader:
            self._schema = reader.schema_arrow if self._is_parquet else reader.schema
            self._names = tuple(self._schema.names)
            self._rows = sum(batch.num_rows for batch in self._batches(reader, []))

    def as_table(self) -> Table:
        texts = []
        for position, dtype in enumerate(self._schema.types):
            if pa.types.is_string(dtype) or pa.types.is_large_string(dtype):
                texts.append(position)
        table = copied_table(self._source, self._names, self._rows, texts, self._copy)
        return table.with_scan_fields(stored_categories=self.categories)

    def categories(self, position: int) -> list[object]:
        """Returns a column's categories if they have an order, or else none."""
        if not getattr(self._schema.field(position).type, "ordered", False):
            return []
        with _reading(self._source.label), self._open() as reader:
            for batch in self._batches(reader, [position]):  # each has the whole dictionary
                return list(batch[0].dictionary.to_pylist())
        return []

    def _copy(self, positions: list[int]) -> pl.LazyFrame:
        schema = pa.schema(self._field_in_copy(position) for position in positions)
        path = self._workspace.new_file()
        with (
            _reading(self._source.label),
            self._open() as reader,
            pq.ParquetWriter(path, schema) as writer,
        ):
            for batch in self._batches(reader, positions):
                columns = [_in_polars_type(column) for column in batch.columns]
                writer.write_batch(pa.record_batch(columns, schema=schema))
        return pl.scan_parquet(path, glob=False, hive_partitioning=False)

    def _field_in_copy(self, position: int) -> Any:
        """Returns a column's field in the copy. It is named by its position, which is unique."""
        field = self._schema.field(position)
        try:
            empty_column = _in_polars_type(pa.nulls(0, field.type))
            pl.Series(empty_column)  # fails if Polars still lacks the type
        except (*READ_ERRORS, pa.ArrowException):
            raise GiniError(
                f"Column {quoted(field.name)} of {self._source.label} holds {field.type}, which "
                "is neither numbers nor keys.",
                "Choose another column, or convert it.",
            ) from None
        return field.with_name(str(position)).with_type(empty_column.type)

    def _open(self) -> Any:
        if self._is_parquet:
            return pq.ParquetFile(
                self._path, page_checksum_verification=True, coerce_int96_timestamp_unit="us"
            )
        if self._is_arrow_file:
            return pa.ipc.open_file(self._path)
        return pa.ipc.open_stream(self._path)

    def _batches(self, reader: Any, positions: list[int]) -> Iterator[Any]:
        """Yields the file's batches of rows, with only the columns at these positions."""
        if self._is_parquet:
            yield from self._parquet_batches(reader, positions)
        elif self._is_arrow_file:
            for number in range(reader.num_record_batches):
                yield reader.get_batch(number).select(positions)
        else:
            for batch in reader:
                yield batch.select(positions)

    def _parquet_batches(self, reader: Any, positions: list[int]) -> Iterator[Any]:
        # Parquet is asked for columns by name, and answers with every column of that name.
        names = [self._names[position] for position in positions]
        for batch in reader.iter_batches(columns=list(dict.fromkeys(names))):
            in_batch = []
            for position, name in zip(positions, names, strict=True):
                earlier_namesakes = self._names[:position].count(name)
                in_batch.append(batch.schema.get_all_field_indices(name)[earlier_namesakes])
            yield batch.select(in_batch)


def _in_polars_type(column: Any) -> Any:
    """Returns the same values in a type that Polars has, where there is one."""
    dtype = column.type
    if pa.types.is_timestamp(dtype) and (dtype.tz or "").startswith(("+", "-")):
        return pc.local_timestamp(column)
    if pa.types.is_run_end_encoded(dtype):
        return pc.run_end_decode(column)
    if pa.types.is_list_view(dtype) or pa.types.is_large_list_view(dtype):
        return pa.array(column.to_pylist(), pa.large_list(dtype.value_type))
    if pa.types.is_decimal256(dtype):
        scale = min(dtype.scale, _MOST_DECIMAL_DIGITS)
        return column.cast(pa.decimal128(_MOST_DECIMAL_DIGITS, scale))
    return column


def _reading(label: str) -> contextlib.AbstractContextManager[None]:
    """Turns PyArrow's complaints about a file's content into a GiniError."""

    def translate(error: BaseException) -> GiniError:
        # A type that PyArrow lacks, or a decimal that it cannot rescale, is not damage.
        if isinstance(error, pa.ArrowNotImplementedError) or "rescal" in str(error).lower():
            return GiniError(
                f"Neither Polars nor PyArrow can read {label} ({first_line(error)}).",
                "Export the needed columns in plain types.",
            )
        return corrupt(label, error)

    return translating((pa.ArrowException, OSError), translate)
