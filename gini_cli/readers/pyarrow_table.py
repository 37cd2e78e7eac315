"""A Parquet or Arrow file whose needed columns PyArrow copies into a file that Polars can read."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import READ_ERRORS, Table, TypedTable, corrupt
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace


class PyArrowTable(Table):
    def __init__(self, path: Path, source: Source, workspace: Workspace) -> None:
        self._path, self._workspace = path, workspace
        self._copy: TypedTable | None = None
        with path.open("rb") as file:
            self._magic = file.read(4)
        with _reading(source.label), self._open() as reader:
            self._schema = reader.schema_arrow if self._magic == b"PAR1" else reader.schema
            super().__init__(source, self._schema.names)
            self.rows = sum(batch.num_rows for batch in self._batches(reader, []))

    @property
    def is_empty(self) -> bool:
        return self.rows == 0

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        # A total's label may stand in any column of text.
        is_text = (pa.types.is_string, pa.types.is_large_string)
        texts = [i for i, kind in enumerate(self._schema.types) if any(t(kind) for t in is_text)]
        used = sorted({*columns.values(), *(texts if self.may_have_total else ())})
        schema = pa.schema(self._field(index) for index in used)
        target = self._workspace.new_file()
        with _reading(self.label), self._open() as reader, pq.ParquetWriter(target, schema) as copy:
            for batch in self._batches(reader, used):
                copy.write_batch(pa.record_batch(list(map(_plain, batch.columns)), schema=schema))
        self._copy = TypedTable(
            pl.scan_parquet(target, glob=False, hive_partitioning=False), self.source
        )
        return self._copy.scan(
            {alias: used.index(index) for alias, index in columns.items()}, numeric
        )

    def text_sample(self) -> pl.DataFrame:
        return self._copy.text_sample() if self._copy else pl.DataFrame()

    def total_labels(self) -> dict[int, str]:
        return self._copy.total_labels() if self._copy else {}

    def _open(self) -> Any:
        if self._magic == b"PAR1":
            return pq.ParquetFile(self._path, page_checksum_verification=True)
        return (pa.ipc.open_file if self._magic == b"ARRO" else pa.ipc.open_stream)(self._path)

    def _batches(self, reader: Any, used: list[int]) -> Iterator[Any]:
        if self._magic != b"PAR1":
            is_file = self._magic == b"ARRO"
            batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader
            yield from (batch.select(used) for batch in batches)
            return
        # Parquet is asked by name, and answers with every column of that name.
        wanted = list(dict.fromkeys(self.names[index] for index in used))
        for batch in reader.iter_batches(columns=wanted):
            copies = (self.names[:index].count(self.names[index]) for index in used)
            places = (batch.schema.get_all_field_indices(self.names[index]) for index in used)
            yield batch.select([found[copy] for found, copy in zip(places, copies, strict=True)])

    def _field(self, index: int) -> Any:
        """That of the copy, under a name that is sure to be unique."""
        field = self._schema.field(index)
        try:
            empty = _plain(pa.nulls(0, field.type))
            pl.Series(empty)
        except (*READ_ERRORS, pa.ArrowException):
            raise GiniError(
                f"Column {quoted(field.name)} of {self.label} holds {field.type}, which is neither "
                "numbers nor keys. Choose another column, or convert it."
            ) from None
        return field.with_name(str(index)).with_type(empty.type)


def _plain(column: Any) -> Any:
    """The same values in a type that Polars has."""
    kind = column.type
    if pa.types.is_timestamp(kind) and (kind.tz or "").startswith(("+", "-")):
        return pc.local_timestamp(column)
    if pa.types.is_run_end_encoded(kind):
        return pc.run_end_decode(column)
    if pa.types.is_list_view(kind) or pa.types.is_large_list_view(kind):
        return pa.array(column.to_pylist(), pa.large_list(kind.value_type))
    return (
        column.cast(pa.decimal128(38, min(kind.scale, 38)))
        if pa.types.is_decimal256(kind)
        else column
    )


@contextlib.contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        if failures.is_shortage(error):
            raise
        # A type that PyArrow lacks, or a decimal that it cannot rescale, is no corrupt file.
        if isinstance(error, pa.ArrowNotImplementedError) or "rescal" in str(error).lower():
            raise GiniError(
                f"Neither Polars nor PyArrow can read {label} ({first_line(error)}). "
                "Export the needed columns in plain types."
            ) from None
        raise corrupt(label, error) from None
