"""Keeping a query from writing, and leaving the caller's connection as it was.

The words of a query catch a slip in any database. SQLite, PostgreSQL and DuckDB are also asked
themselves whether it is one SELECT, and PostgreSQL runs it in a read-only transaction.
"""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import GiniError
from gini_cli.phrasing import flag
from gini_cli.read.queries import connections

_STRING_OR_COMMENT = re.compile(
    r"""(?s)(?P<string>'[^']*'|"[^"]*"|`[^`]*`|\[[^]'"]*]|(?P<tag>\$\w*\$).*?(?P=tag))"""
    r"|--[^\n]*|/\*.*?\*/"
)
# With no dialect it is not known what returns rows: EXEC and CALL may. These never only read.
_WRITING = re.compile(
    r"(?i)(?:^|;)\s*(insert|update|delete|merge|replace|truncate|create|alter|drop|grant|revoke"
    r"|attach|vacuum|begin|commit|end|rollback|abort|savepoint|release)\b"
    r"|[()]\s*(insert\s+into|merge\s+into|delete\s+from|update(?=\s+\S+\s+set\b))\b"
)


def refuse_writing(query: str) -> None:
    """Raises GiniError if the words of the query show that it writes, or ends a transaction."""
    statement = _WRITING.search(_only_code(query))
    if statement:
        verb = (statement[1] or statement[2]).split()[0].upper()
        raise GiniError(f"{flag('--query')} has {verb}, and gini only reads.", "Give one SELECT.")


@contextlib.contextmanager
def guarding(connection: Any, query: str) -> Iterator[None]:
    """The query that runs in this block changes nothing, as far as its database can see to that."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(connections.ending_own_transaction(connection))
        system = connections.system_of(connection)
        if connections.is_sqlalchemy(connection):
            connection = connection.connection.driver_connection
            stack.enter_context(connections.ending_own_transaction(connection))
        if system == "postgresql":
            stack.enter_context(_read_only_transaction(connection))
        if system in ("sqlite", "postgresql", "duckdb"):
            # Nothing but one SELECT can stand in brackets, and a SELECT in SQLite cannot write.
            # Its `PRAGMA query_only` would let END through, and break the caller's open cursors.
            ending = re.search(r";[;\s]*\Z", _only_code(query))
            select = query[: ending.start()] if ending else query
            _execute(connection, [f"SELECT * FROM ({select}\n) AS t LIMIT 0"])
        yield


@contextlib.contextmanager
def _read_only_transaction(connection: Any) -> Iterator[None]:
    """In PostgreSQL a SELECT can call a function that writes."""
    is_idle = connections.is_in_transaction(connection) is False
    if is_idle and connections.has_autocommit(connection):
        before, after = ["BEGIN READ ONLY"], ["ROLLBACK"]
    else:
        # Going back to it ends READ ONLY, and saves the caller's transaction if the query fails.
        before = ["SAVEPOINT gini", "SET TRANSACTION READ ONLY"]
        after = ["ROLLBACK TO SAVEPOINT gini", "RELEASE SAVEPOINT gini"]
    _execute(connection, before)
    try:
        yield
    finally:
        # On a broken connection this fails too, which must not hide the first error.
        with contextlib.suppress(Exception):
            _execute(connection, after)


def _execute(connection: Any, statements: Sequence[str]) -> None:
    with contextlib.closing(connections.plain_cursor(connection)) as cursor:
        for statement in statements:
            cursor.execute(statement)


def _only_code(query: str) -> str:
    """Returns the query at its own length, with spaces for comments and quotes for strings."""
    return _STRING_OR_COMMENT.sub(
        lambda match: ("'" if match["string"] else " ") * len(match[0]), query
    )
