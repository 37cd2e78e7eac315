"""From what the user passed as DATA, and as joined files, to their tables.

`read_content` chooses a file's reader. What only stores, databases or Delta Lake need is imported
when one of them turns up, so that a plain score starts quickly.
"""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple, Protocol

import polars as pl

from gini_cli.columns.names import matching
from gini_cli.errors import GiniError, quoted
from gini_cli.extras import DUCKDB
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.read import columnar, csv, frames, json_lines, statistical, workbook
from gini_cli.read.content import Content, is_zip, open_content, read_members
from gini_cli.read.sources import Source, file_names, files_by_table, find_sources, is_url, legible
from gini_cli.read.table import Request, Table, no_rows, too_many_rows

PathLike = str | os.PathLike[str]
#: Paths, a frame, a database's address, or an open connection to one.
Data = object

_ROW_LIMIT_32_BITS = 2**32 - 1
_SQLITE_MAGIC = b"SQLite format 3\x00"


class Reader(Protocol):
    """A module that reads one format."""

    def recognises(self, content: Content) -> bool:
        """Tells whether the content is in this format, mostly by its first bytes."""

    def read(self, content: Content, request: Request) -> list[Table]:
        """Returns its tables, or none if it is blank. Anything heavy is imported in here."""


#: The first that recognises the content reads it. CSV has no mark of its own, so it comes last.
READERS: tuple[Reader, ...] = (columnar, workbook, statistical, json_lines, csv)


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
        return list(dict.fromkeys(name for table in self.tables for name in table.all_names))

    @property
    def names(self) -> list[str]:
        """What may stand before one of its columns, as in labels.csv:y. The last is clearest."""
        path = self.named[0] if self.named else self.label
        file_name = PurePath(path).name
        without_suffixes = file_name.partition(".")[0]
        return [without_suffixes, file_name, path]


def open_inputs(data: Data, request: Request) -> list[Input]:
    """Opens DATA and then each joined file, and returns them in that order."""
    options = request.options
    main = _open_input(data, "the data", request)
    join_request = Request(
        request.wanted.missing_from(main.header),
        _options_for_joins(options, main.tables),
        request.workspace,
        is_joined=True,
        data_has_footer=bool(options.skip_footer),
    )
    inputs = [main]
    for number, joined_data in enumerate(options.join, 1):
        label = "the claims" if joined_data is options.claims else f"join{number}"
        inputs.append(_open_input(joined_data, label, join_request))
    joined_tables = [table for joined in inputs[1:] for table in joined.tables]
    _refuse_unused_options(options, main, joined_tables)
    rows = sum(table.known_rows for table in [*main.tables, *joined_tables])
    if pl.get_index_type() == pl.UInt32 and rows >= _ROW_LIMIT_32_BITS:
        raise too_many_rows("the inputs")
    return inputs


def _open_input(data: Data, label: str, request: Request) -> Input:
    """Opens files, or a connection, or tables in memory, which get this label."""
    items: Sequence[Any] = data if isinstance(data, list | tuple) else [data]
    if all(isinstance(item, str | os.PathLike) for item in items):
        return _open_files([os.fspath(item) for item in items], request)
    named_tables = frames.as_named_tables(data)
    if named_tables is not None:
        return _input_of(named_tables, label)
    table = frames.as_table(data, label)
    if table is not None:
        return _input_of([table], label)
    from gini_cli.read import queries

    if len(items) > 1 or not queries.is_connection(items[0]):
        raise GiniError(
            f"Cannot read a {type(data).__name__}.",
            "Pass a path, a list of paths, a Polars, pandas or Arrow table, a dictionary "
            "of arrays or of frames, or a DB-API, ADBC or SQLAlchemy connection.",
        )
    [connection] = items
    if queries.is_duckdb(connection):
        DUCKDB.require("Reading this database")
        from gini_cli.read import duck

        table = duck.read_connection(connection, request)
    else:
        table = queries.read_connection(connection, request)
    return _input_of([table], table.label)


def _open_files(paths: list[str], request: Request) -> Input:
    if any(map(is_url, paths)):
        from gini_cli.read import remote

        remote.forget_logins()
        sources, notices = find_sources(paths, remote.expand)
    else:
        sources, notices = find_sources(paths)
    picked_files = files_by_table(sources)
    if picked_files:
        from gini_cli.read import table_logs

        notices += table_logs.check(picked_files, request.workspace)
    tables = []
    blank_files = []
    for source in sources:
        request.workspace.monitor.stage(f"Opening {source.label}")
        tables_in_file = _read_source(source, request)
        tables += tables_in_file
        if not tables_in_file:
            blank_files.append(source.label)
    named = tuple(map(legible, paths))
    found = _input_of(_with_file_names(tables), ", ".join(Source(name).label for name in named))
    empty_parts = (*blank_files, *found.empty_parts)
    return found._replace(named=named, notices=notices, empty_parts=empty_parts)


def _read_source(source: Source, request: Request) -> list[Table]:
    if source.is_delta:
        from gini_cli.read import table_logs

        return [table_logs.read_delta(source, request)]
    if is_url(source.path):
        table = columnar.read_parquet_on_server(source, request.workspace)
        if table is not None:
            return [table]
    with open_content(source, request.workspace) as content:
        return read_content(content, request)


def read_content(content: Content, request: Request) -> list[Table]:
    """Returns the tables in a file, or in all the files of a zip archive."""
    if not content.head:
        return []
    if is_zip(content) and not workbook.recognises(content):  # most workbooks are zip archives too
        return read_members(content, request, read_content)
    if content.start.startswith(_SQLITE_MAGIC):
        from gini_cli.read import queries

        return [queries.read_sqlite_file(content, request)]
    if is_duckdb_file(content.start):
        DUCKDB.require(f"Reading {content.source.label}")
        from gini_cli.read import duck

        return [duck.read_file(content, request)]
    reader = next(reader for reader in READERS if reader.recognises(content))
    return reader.read(content, request)


def is_duckdb_file(start: bytes) -> bool:
    """After a checksum come the magic word and a version number, whose zeros no text file has."""
    magic_word, version = start[8:12], start[12:16]
    return magic_word == b"DUCK" and b"\0" in version


def _with_file_names(tables: list[Table]) -> list[Table]:
    # The sheets of a workbook share one Source. Two members of an archive may have equal ones.
    sources = {id(table.source): table.source for table in tables}
    names = dict(zip(sources, file_names(list(sources.values())), strict=True))
    return [dataclasses.replace(table, file_name=names[id(table.source)]) for table in tables]


def _input_of(tables: list[Table], label: str) -> Input:
    tables_with_rows = [table for table in tables if not table.is_empty]
    if not tables_with_rows:
        raise no_rows(label)
    empty_parts = tuple(table.label for table in tables if table.is_empty)
    return Input((), label, tables_with_rows, [], empty_parts)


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


def _refuse_unused_options(options: DataOptions, main: Input, joined_tables: list[Table]) -> None:
    tables = [*main.tables, *joined_tables]
    for name, value in (("--table", options.table), ("--query", options.query)):
        if value is not None and not any(table.is_from_database for table in tables):
            raise GiniError(
                f"{flag(name)} needs a database as the data.",
                "Give an SQLite or DuckDB file, postgresql://host/db or sc://host for "
                f"Spark{worded('.', python=', or an open connection.')}",
            )
    if options.sheet and not _has_workbook(main.tables if options.join_sheet else tables):
        lack = f"{main.label} is not one" if _has_workbook(tables) else "no input is one"
        raise GiniError(f"{flag('--sheet')} needs a workbook, and {lack}.", "Leave it out.")
    if options.delta_version is not None and not _has_delta_table(tables):
        raise GiniError(
            f"{flag('--delta-version')} needs the folder of a Delta table, and no input is one.",
            "Leave it out.",
        )
    joined_sheets = [table.sheet for table in joined_tables if table.sheet]
    for name in options.join_sheet:
        if not matching(name, joined_sheets):
            raise GiniError(
                f"No joined file has a sheet {quoted(name)} with rows.",
                f"Check {flag('--join-sheet')}, or leave it out.",
            )


def _has_workbook(tables: list[Table]) -> bool:
    return any(table.sheet for table in tables)


def _has_delta_table(tables: list[Table]) -> bool:
    return any(table.version is not None for table in tables)
