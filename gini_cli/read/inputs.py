"""From what the user passed as DATA, and as joined files, to their tables."""

import dataclasses
import os
from pathlib import PurePath
from typing import Any, NamedTuple

import polars as pl

from gini_cli.columns.names import matching
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.read import frames, queries, registry, table_logs
from gini_cli.read.content import open_content
from gini_cli.read.part_names import file_names
from gini_cli.read.queries.connections import is_connection
from gini_cli.read.sources import Source, find_sources, is_url, legible
from gini_cli.read.table import Request, Table, no_rows, too_many_rows

PathLike = str | os.PathLike[str]
#: Paths, a frame, a database's address, or an open connection to one.
Data = object

_ROW_LIMIT_32_BITS = 2**32 - 1


class Input(NamedTuple):
    """DATA, or one joined file."""

    named: tuple[str, ...]  # the paths as the user typed them, but without secrets
    label: str
    tables: list[Table]  # those that have rows
    notices: list[Notice]
    empty_parts: tuple[str, ...] = ()  # the labels of the files, sheets and frames without rows

    @property
    def header(self) -> list[str]:
        """The names of the columns in any of its tables, each once."""
        names = []
        for table in self.tables:
            names += table.all_names
        return list(dict.fromkeys(names))

    @property
    def names(self) -> list[str]:
        """What may stand before one of its columns, as in labels.csv:y. The last is clearest."""
        path = self.named[0] if self.named else self.label
        file_name = PurePath(path).name
        without_suffixes = file_name.partition(".")[0]
        return [without_suffixes, file_name, path]


def open_inputs(data: Data, request: Request) -> list[Input]:
    """Opens DATA and then each joined file, and returns them in that order."""
    main = _open_input(data, "the data", request)
    join_request = Request(
        request.wanted.missing_from(main.header),
        _options_for_joins(request.options, main.tables),
        request.workspace,
        is_joined=True,
        data_has_footer=bool(request.options.skip_footer),
    )
    inputs = [main]
    tables = list(main.tables)
    for number, joined_data in enumerate(request.options.join, 1):
        joined_input = _open_input(joined_data, f"join{number}", join_request)
        inputs.append(joined_input)
        tables += joined_input.tables
    _refuse_unused_options(request.options, tables)
    _check_join_sheets(request.options, inputs)
    rows = sum(table.known_rows for table in tables)
    if pl.get_index_type() == pl.UInt32 and rows >= _ROW_LIMIT_32_BITS:
        raise too_many_rows("the inputs")
    return inputs


def _options_for_joins(options: DataOptions, main_tables: list[Table]) -> DataOptions:
    """Returns the options without those that describe DATA. A joined file's layout is detected.

    The sheet and the Delta version go to the joined files only if DATA has no use for them.
    """
    reset: dict[str, Any] = {"skip_rows": None}
    if options.skip_footer != 0:  # 0 keeps rows that look like totals, in every file
        reset["skip_footer"] = None
    if options.join_sheet or _has_workbook(main_tables):
        reset["sheet"] = options.join_sheet
    if _has_delta_table(main_tables):
        reset["delta_version"] = None
    return dataclasses.replace(options, **reset)


def _refuse_unused_options(options: DataOptions, tables: list[Table]) -> None:
    for name, value in (("--table", options.table), ("--query", options.query)):
        if value is not None and not _has_database(tables):
            raise GiniError(
                f"{flag(name)} needs a database as the data.",
                "Give an SQLite or DuckDB file, postgresql://host/db or sc://host for "
                f"Spark{worded('.', python=', or an open connection.')}",
            )
    if options.sheet and not _has_workbook(tables):
        raise GiniError(
            f"{flag('--sheet')} needs a workbook, and no input is one.", "Leave it out."
        )
    if options.delta_version is not None and not _has_delta_table(tables):
        raise GiniError(
            f"{flag('--delta-version')} needs the folder of a Delta table, and no input is one.",
            "Leave it out.",
        )


def _check_join_sheets(options: DataOptions, inputs: list[Input]) -> None:
    if not options.join_sheet:
        return
    main, *joined_inputs = inputs
    if options.sheet and not _has_workbook(main.tables):
        raise GiniError(
            f"{flag('--sheet')} needs a workbook, and {main.label} is not one.", "Leave it out."
        )
    sheets = []
    for joined_input in joined_inputs:
        sheets += [table.sheet for table in joined_input.tables if table.sheet]
    for name in options.join_sheet:
        if not matching(name, sheets):
            raise GiniError(
                f"No joined file has a sheet {quoted(name)} with rows.",
                f"Check {flag('--join-sheet')}, or leave it out.",
            )


def _has_workbook(tables: list[Table]) -> bool:
    return any(table.sheet for table in tables)


def _has_database(tables: list[Table]) -> bool:
    return any(table.is_from_database for table in tables)


def _has_delta_table(tables: list[Table]) -> bool:
    return any(table.version is not None for table in tables)


def _open_input(data: Data, label_in_memory: str, request: Request) -> Input:
    """Opens a table in memory, which gets this label, or else the files that `data` names."""
    if isinstance(data, list | tuple) and len(data) == 1 and is_connection(data[0]):
        [data] = data
    named_tables = frames.as_named_tables(data)
    if named_tables is not None:
        return _input_of(named_tables, (), label_in_memory, [], blank_files=[])
    if is_connection(data):
        fetched = queries.read_connection(data, request)
        return Input((), fetched.label, [fetched], [])
    table = frames.as_table(data, label_in_memory)
    if table is None:
        return _open_files(_as_paths(data), request)
    if table.is_empty:
        raise no_rows(label_in_memory)
    return Input((), label_in_memory, [table], [])


def _as_paths(data: Data) -> list[str]:
    items = data if isinstance(data, list | tuple) else [data]
    paths = []
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise GiniError(
                f"Cannot read a {type(data).__name__}.",
                "Pass a path, a list of paths, a Polars, pandas or Arrow table, a dictionary "
                "of arrays or of frames, or a DB-API, ADBC or SQLAlchemy connection.",
            )
        paths.append(os.fspath(item))
    return paths


def _open_files(paths: list[str], request: Request) -> Input:
    named = tuple(map(legible, paths))
    label = ", ".join(Source(name).label for name in named)
    sources, notices = _find_and_check_sources(paths, request)
    tables = []
    blank_files = []
    for source in sources:
        request.workspace.monitor.stage(f"Opening {source.label}")
        with open_content(source, request.workspace) as content:
            tables_in_file = registry.read(content, request)
        tables += tables_in_file
        if not tables_in_file:
            blank_files.append(source.label)
    return _input_of(_with_file_names(tables), named, label, notices, blank_files)


def _with_file_names(tables: list[Table]) -> list[Table]:
    # The sheets of a workbook share one Source. Two members of an archive may have equal ones.
    sources = {id(table.source): table.source for table in tables}
    names = dict(zip(sources, file_names(list(sources.values())), strict=True))
    return [dataclasses.replace(table, file_name=names[id(table.source)]) for table in tables]


def _input_of(
    tables: list[Table],
    named: tuple[str, ...],
    label: str,
    notices: list[Notice],
    blank_files: list[str],
) -> Input:
    tables_with_rows = [table for table in tables if not table.is_empty]
    if not tables_with_rows:
        raise no_rows(label)
    empty_parts = blank_files + [table.label for table in tables if table.is_empty]
    return Input(named, label, tables_with_rows, notices, tuple(empty_parts))


def _find_and_check_sources(
    paths: list[str], request: Request
) -> tuple[list[Source], list[Notice]]:
    """Returns the files to read, once it is checked that no table's log has deleted their rows."""
    if any(map(is_url, paths)):
        # Imported here, so that reading a local file does not load the HTTP client.
        from gini_cli.read.remote.listing import UrlExpander

        expander = UrlExpander(request.workspace)
        sources, notices = find_sources(paths, expander.expand)
        notices += expander.notices
    else:
        sources, notices = find_sources(paths)
    return sources, notices + table_logs.check(sources)
