"""From what the user passed as data to its tables."""

import os
from collections.abc import Sequence
from typing import Any

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.readers import registry, table_logs
from gini_cli.readers.content import open_content
from gini_cli.readers.sources import Source, find_sources, legible
from gini_cli.readers.tables import Request, Table, TypedTable, too_many_rows
from gini_cli.runtime.workspace import Workspace

PathLike = str | os.PathLike[str]
Data = PathLike | Sequence[PathLike] | pl.DataFrame | pl.LazyFrame


def open_inputs(
    data: Data, wanted: list[str], options: DataOptions, workspace: Workspace
) -> tuple[tuple[str, ...], list[Table], list[Notice]]:
    """The inputs as they were named, their tables that have rows, and warnings."""
    opened: list[Table] = []
    inputs: tuple[str, ...] = ()
    notices: list[Notice] = []
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        opened.append(TypedTable(data.lazy(), Source("the data")))
    else:
        paths: Sequence[Any] = data if isinstance(data, list | tuple) else [data]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise GiniError(
                f"Cannot read a {type(data).__name__}. Pass a path, a list of paths or a Polars "
                "frame; polars.from_pandas() converts a pandas one."
            )
        sources, notices = find_sources([os.fspath(path) for path in paths])
        inputs = tuple(legible(os.fspath(path)) for path in paths)
        notices += table_logs.check(sources)
        for source in sources:
            workspace.monitor.stage(f"Opening {source.label}")
            with open_content(source, workspace) as content:
                opened += registry.read(content, Request(wanted, options, workspace))
    tables = [table for table in opened if not table.is_empty]
    if not tables:
        named = ", ".join(Source(name).label for name in inputs) or "the data"
        raise GiniError(f"There are no rows in {named}. Check the step that wrote it.")
    if pl.get_index_type() == pl.UInt32 and sum(table.rows for table in tables) >= 2**32 - 1:
        raise too_many_rows("the inputs")
    return inputs, tables, notices
