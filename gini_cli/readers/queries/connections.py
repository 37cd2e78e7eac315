"""What can be told about a user's connection without importing its driver."""

import contextlib
from collections.abc import Iterator
from typing import Any

_NO_TRANSACTION = 0  # libpq's PQTRANS_IDLE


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


@contextlib.contextmanager
def ending_own_transaction(connection: Any) -> Iterator[None]:
    """Rolls back a transaction that the query began. One that may be the user's stays open."""
    was_idle = _is_in_transaction(connection) is False
    try:
        yield
    finally:
        # On a broken connection this fails too, which must not hide the first error.
        with contextlib.suppress(Exception):
            if was_idle and _is_in_transaction(connection):
                connection.rollback()


def _is_in_transaction(connection: Any) -> bool | None:
    """Returns None if the driver does not tell. DB-API has no way to ask, so each has its own."""
    if is_sqlalchemy(connection):
        return bool(connection.in_transaction())
    if hasattr(connection, "get_transaction_status"):  # psycopg2
        return bool(connection.get_transaction_status() != _NO_TRANSACTION)
    for name in ("in_transaction", "_in_transaction"):  # sqlite3, and pg8000
        state = getattr(connection, name, None)
        if isinstance(state, bool):
            return state
    return None
