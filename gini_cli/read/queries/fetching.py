"""Running a query once, on any driver's connection, and leaving that connection as it was."""

import contextlib
import re
import sqlite3
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gini_cli.addresses import sql_without_secrets, without_secrets, without_secrets_of_sql
from gini_cli.errors import GiniError, counted
from gini_cli.phrasing import flag
from gini_cli.read.queries import read_only
from gini_cli.read.queries.connections import is_sqlalchemy, plain_cursor
from gini_cli.read.queries.spool import Spool
from gini_cli.read.sources import Source
from gini_cli.read.table import Table
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace

#: The number of values, in all columns together, that are Python objects at one time.
BATCH_VALUES = 500_000
_LONGEST_SUMMARY = 240  # characters


class _Result(NamedTuple):
    names: list[str]  # none, if the statement gives no rows
    cursor: Any  # anything with fetchmany()


def fetch_table(
    connection: Any, query: str, source: Source, label: str, workspace: Workspace
) -> Table:
    """Runs the query, and returns its rows as a table in temporary files that has this label."""
    read_only.refuse_writing(query)
    workspace.monitor.stage(f"Fetching {label}")
    workspace.monitor.detected(sql_without_secrets(query).replace("\n", " "))
    spool = Spool(workspace)
    with contextlib.closing(_batches(connection, query, label)) as batches:
        for names, rows in batches:
            spool.add(names, rows)
    if not spool.rows:
        raise GiniError(f"There are no rows in {label}.", "Check the table or the query.")
    workspace.monitor.detected(f"{label}: fetched {counted(spool.rows, 'row')}")
    return spool.as_table(source, label)


def query_needed() -> GiniError:
    return GiniError(
        f"This connection needs {flag('--query')}, since gini does not know its SQL.",
        f"Give {flag('--query', 'select * from scores')} with your table's name, and leave out "
        f"{flag('--table')}.",
    )


def _batches(
    connection: Any, query: str, label: str
) -> Generator[tuple[list[str], Sequence[Sequence[Any]]], None, None]:
    """Yields the columns' names with each batch of rows, and translates the driver's errors."""
    run = _run_with_sqlalchemy if is_sqlalchemy(connection) else _run_with_cursor
    try:
        with run(connection, query) as result:
            if not result.names:
                raise GiniError("The query is not one that returns rows.", "Give one SELECT.")
            batch_rows = max(1, BATCH_VALUES // len(result.names))
            while True:
                rows = result.cursor.fetchmany(batch_rows)
                if not rows:  # a short batch need not be the last
                    return
                yield result.names, _as_sequences(rows, result.names)
    except GiniError:
        raise
    except Exception as error:  # each driver has error classes of its own
        if failures.is_shortage(error):
            raise
        is_interrupted = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_INTERRUPT
        if is_interrupted:  # sqlite3 puts this error in the place of Ctrl-C
            raise KeyboardInterrupt from None
        raise GiniError(
            f"Cannot fetch {label}: {_driver_error_summary(error, connection, query)}.",
            "Check the connection, and that the query is one SELECT that only reads.",
        ) from None


@contextlib.contextmanager
def _run_with_cursor(connection: Any, query: str) -> Iterator[_Result]:
    with (
        read_only.guarding(connection, query),
        contextlib.closing(plain_cursor(connection)) as cursor,
    ):
        cursor.execute(query)  # without parameters, so that a % stays as it is
        yield _Result([str(column[0]) for column in cursor.description or ()], cursor)


@contextlib.contextmanager
def _run_with_sqlalchemy(connection: Any, query: str) -> Iterator[_Result]:
    with contextlib.ExitStack() as stack:
        is_engine = not hasattr(connection, "exec_driver_sql")
        if is_engine:
            connection = stack.enter_context(connection.connect())
        stack.enter_context(read_only.guarding(connection, query))
        # Unlike execute(), this takes neither :name nor % for a parameter.
        result = connection.exec_driver_sql(query, execution_options={"no_parameters": True})
        stack.callback(result.close)
        yield _Result(list(result.keys()) if result.returns_rows else [], result)


def _as_sequences(rows: Sequence[Any], names: list[str]) -> Sequence[Sequence[Any]]:
    """Returns each row's values in the order of the names, also if the rows are dictionaries."""
    first_row = rows[0]
    if not isinstance(first_row, Mapping):
        return rows
    if len(first_row) != len(names):
        raise GiniError(
            "The query has two columns with one name, and this connection gives rows as "
            "dictionaries, which keep only one of them.",
            f"Rename all but one, in {flag('--query')}.",
        )
    keys = names if set(names) == set(first_row) else list(first_row)
    return [[row[key] for key in keys] for row in rows]


def _driver_error_summary(error: Exception, connection: Any, query: str) -> str:
    original = getattr(error, "orig", None) or error  # SQLAlchemy wraps the driver's error
    message = str(original)
    if original.args and isinstance(original.args[0], Mapping):  # PostgreSQL's fields, in pg8000
        message = str(original.args[0].get("M", message))
    if is_sqlalchemy(connection) and connection.engine.url.password:
        message = message.replace(str(connection.engine.url.password), "***")
    return error_summary(message, query) or type(original).__name__


def error_summary(message: str, query: str) -> str:
    """Returns the gist of a database's message, on one line and without secrets."""
    # Later lines may quote the statement. Only a line that ends in a colon needs the next.
    summary = re.sub(r":\s*\n", ": ", message.strip(), count=1).partition("\n")[0]
    summary = without_secrets(without_secrets_of_sql(summary, query))
    return " ".join(summary.split())[:_LONGEST_SUMMARY].rstrip(".!")
