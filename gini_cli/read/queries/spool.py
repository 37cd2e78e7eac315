"""A query's rows in temporary files, a batch to a file, and the table that they make together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from gini_cli.read.queries.column_types import FetchedColumn
from gini_cli.read.sources import Source
from gini_cli.read.table import ColumnRequest, Scan, Table, typed_table
from gini_cli.runtime.workspace import Workspace

_MAY_HAVE_THOUSANDS_POINT = r"^(-?\d{1,3}\.\d{3})$"


class Spool:
    """Each batch is stored in the types that it needs. They are made one only after the last."""

    def __init__(self, workspace: Workspace) -> None:
        self.rows = 0
        self._workspace = workspace
        self._columns: list[FetchedColumn] = []
        self._files: list[tuple[Path, pl.Schema]] = []

    def add(self, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        if not self._columns:
            self._columns = [FetchedColumn(name) for name in names]
        stored = {}
        for position, column in enumerate(self._columns):
            values = [row[position] for row in rows]
            stored[f"column {position}"] = column.add(values)  # the user's names may repeat
        batch = pl.DataFrame(stored)
        path = self._workspace.new_file()
        batch.write_parquet(path, compression="lz4", statistics=False)
        self._files.append((path, batch.schema))
        self.rows += batch.height

    def as_table(self, source: Source, label: str) -> Table:
        batches = []
        for path, schema in self._files:
            casts = []
            for column, (name, stored_type) in zip(self._columns, schema.items(), strict=True):
                casts.append(column.in_final_type(pl.col(name), stored_type))
            batches.append(pl.scan_parquet(path, glob=False, hive_partitioning=False).select(casts))
        table = typed_table(pl.concat(batches), source)

        def read(request: ColumnRequest) -> Scan:
            found = table.read(request)
            # Beside the text 2,5 the number 1.234 would be read as 1234. 1.2340 cannot be.
            unmistakable = [
                pl.col(alias).str.replace(_MAY_HAVE_THOUSANDS_POINT, "${1}0")
                for alias in request.numeric
                if self._columns[request.positions[alias]].has_fractions_as_text
            ]
            return replace(found, frame=found.frame.with_columns(unmistakable))

        names = tuple(column.name for column in self._columns)
        return replace(table, label=label, names=names, is_from_database=True, read=read)
