"""What can be told about a user's connection without importing its driver."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any

from gini_cli.errors import GiniError

_NO_TRANSACTION = 0  # libpq's PQTRANS_IDLE
_SYSTEM_OF_PACKAGE = {"sqlite3": "sqlite", "psycopg2": "postgresql", "pg8000": "postgresql"}


def is_connection(data: object) -> bool:
    """Tells whether this is a DB-API or ADBC connection, or SQLAlchemy's connection or engine."""
    return is_sqlalchemy(data) or callable(getattr(data, "cursor", None))


def is_duckdb(connection: object) -> bool:
    return any(base.__name__ == "DuckDBPyConnection" for base in type(connection).__mro__)


def is_sqlalchemy(data: object) -> bool:
    for base_class in type(data).__mro__:
        is_its_own = base_class.__module__.startswith("sqlalchemy.")
        if is_its_own and base_class.__name__ in ("Engine", "Connection"):
            return True
    return False


def system_of(connection: Any) -> str | None:
    """Returns the database's name in lower case, such as "postgresql", if the driver tells."""
    if is_sqlalchemy(connection):
        return str(connection.dialect.name)
    if hasattr(connection, "adbc_get_info"):
        with contextlib.suppress(connection.Error):
            return str(connection.adbc_get_info().get("vendor_name")).lower()
    for base_class in type(connection).__mro__:
        package = base_class.__module__.partition(".")[0]
        if package in _SYSTEM_OF_PACKAGE:
            return _SYSTEM_OF_PACKAGE[package]
    return None


def plain_cursor(connection: Any) -> Any:
    """Returns a new cursor. That of sqlite3 gives tuples, whatever its connection's rows are."""
    cursor = connection.cursor()
    if inspect.isawaitable(cursor):
        getattr(cursor, "close", lambda: None)()  # or Python warns that it was never awaited
        raise GiniError("This connection is asynchronous.", "Pass an ordinary one.")
    import sqlite3

    if isinstance(cursor, sqlite3.Cursor):
        cursor.row_factory = None
    return cursor


@contextlib.contextmanager
def ending_own_transaction(connection: Any) -> Iterator[None]:
    """Rolls back a transaction that the query began. One that may be the user's stays open."""
    was_idle = is_in_transaction(connection) is False
    try:
        yield
    finally:
        # On a broken connection this fails too, which must not hide the first error.
        with contextlib.suppress(Exception):
            if was_idle and is_in_transaction(connection):
                connection.rollback()


def has_autocommit(connection: Any) -> bool:
    if hasattr(connection, "adbc_connection"):
        return bool(connection.adbc_connection.get_option("adbc.connection.autocommit") == "true")
    return getattr(connection, "autocommit", None) is True


def is_in_transaction(connection: Any) -> bool | None:
    """Returns None if the driver does not tell. DB-API has no way to ask, so each has its own."""
    if is_sqlalchemy(connection):
        return bool(connection.in_transaction())
    status = getattr(getattr(connection, "info", None), "transaction_status", None)
    if status is not None:  # psycopg 2 and 3
        return bool(status != _NO_TRANSACTION)
    if hasattr(connection, "adbc_connection"):
        with contextlib.suppress(connection.Error):  # only PostgreSQL's driver tells
            status = connection.adbc_connection.get_option("adbc.postgresql.transaction_status")
            return bool(status != "idle")
    for name in ("in_transaction", "_in_transaction"):  # sqlite3, and pg8000
        state = getattr(connection, name, None)
        if isinstance(state, bool):
            return state
    return None
