"""From what the user passed as DATA, and as joined files, to their tables."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.readers import frames, registry, table_logs
from gini_cli.readers.content import open_content
from gini_cli.readers.sources import Source, find_sources, is_url, legible
from gini_cli.readers.tables import Request, Table, no_rows, too_many_rows

PathLike = str | os.PathLike[str]
#: Paths, a frame, a database's address, or an open connection to one.
Data = object


class Input(NamedTuple):
    """DATA, or one joined file."""

    named: tuple[str, ...]  # as typed, but without secrets
    label: str
    tables: list[Table]  # those that have rows
    notices: list[Notice]

    @property
    def header(self) -> list[str]:
        return list(dict.fromkeys(name for table in self.tables for name in table.all_names))

    @property
    def names(self) -> list[str]:
        """What may stand before a column of it, as in labels.csv:y. The last is the clearest."""
        first = self.named[0] if self.named else self.label
        return [PurePath(first).name.partition(".")[0], PurePath(first).name, first]


def open_inputs(data: Data, request: Request) -> list[Input]:
    """DATA, then each joined file."""
    options = request.options
    inputs = [_open(data, "data", request)]
    is_book = any(table.sheet for table in inputs[0].tables)
    is_delta = any(table.version is not None for table in inputs[0].tables)
    # These flags describe DATA, where they can. A joined file's layout is detected.
    for_joins = dataclasses.replace(
        options,
        sheet=None if is_book else options.sheet,
        delta_version=None if is_delta else options.delta_version,
        skip_rows=None,
        skip_footer=0 if options.skip_footer == 0 else None,
    )
    wanted = request.wanted.missing_from(inputs[0].header)
    for number, each in enumerate(options.join, 1):
        inputs.append(
            _open(each, f"join{number}", Request(wanted, for_joins, request.workspace, True))
        )
    tables = [table for each in inputs for table in each.tables]
    if options.sheet is not None and not any(table.sheet for table in tables):
        raise GiniError("--sheet needs a workbook, and no input is one. Leave it out.")
    if options.delta_version is not None and all(table.version is None for table in tables):
        raise GiniError("--delta-version needs the folder of a Delta table, and no input is one.")
    if pl.get_index_type() == pl.UInt32 and sum(table.rows for table in tables) >= 2**32 - 1:
        raise too_many_rows("the inputs")
    return inputs


def _open(data: Data, role: str, request: Request) -> Input:
    opened: list[Table] = []
    named: tuple[str, ...] = ()
    notices: list[Notice] = []
    label = "the data" if role == "data" else role
    if held := frames.as_table(data, label):
        opened.append(held)
    else:
        paths: Sequence[Any] = data if isinstance(data, list | tuple) else [data]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise GiniError(
                f"Cannot read a {type(data).__name__}. Pass a path, a list of paths, a Polars, "
                "pandas or Arrow table, or a dictionary of arrays."
            )
        named = tuple(legible(os.fspath(path)) for path in paths)
        label = ", ".join(Source(name).label for name in named)
        sources, notices = _sources([os.fspath(path) for path in paths], request)
        for source in sources:
            request.workspace.monitor.stage(f"Opening {source.label}")
            with open_content(source, request.workspace) as content:
                opened += registry.read(content, request)
    tables = [table for table in opened if not table.is_empty]
    if not tables:
        raise no_rows(label)
    return Input(named, label, tables, notices)


def _sources(names: list[str], request: Request) -> tuple[list[Source], list[Notice]]:
    if not any(map(is_url, names)):
        sources, notices = find_sources(names)
        return sources, notices + table_logs.check(sources)
    from gini_cli.readers.remote.listing import Listing  # only a URL pays for it

    listing = Listing(request.workspace)
    sources, notices = find_sources(names, listing.expand)
    return sources, notices + listing.notices + table_logs.check(sources)
