"""PostgreSQL: one read-only snapshot, on a connection of our own or on the user's."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus
from psycopg.rows import tuple_row

from gini_cli.addresses import secrets_of
from gini_cli.engines.sql.databases import Column, Database, Kind, Type, UnknownTableError
from gini_cli.errors import GiniError
from gini_cli.runtime.workspace import Workspace

_KINDS: dict[str, Kind] = {
    "float8": "float",
    "float4": "float32",
    **dict.fromkeys(("int2", "int4", "int8"), "integer"),
    "numeric": "decimal",
    "bool": "boolean",
    "date": "date",
    **dict.fromkeys(("timestamp", "timestamptz"), "timestamp"),
    **dict.fromkeys(("text", "varchar", "bpchar", "name"), "text"),
}
# They end with the transaction.
_SETTINGS = {
    "extra_float_digits": "3",
    "DateStyle": "ISO",
    "jit": "off",  # compiling takes longer than it saves
    "enable_nestloop": "off",  # a table without statistics would get one
}
# Without these, a server that has gone silent is waited for over hours.
_PATIENCE = {"keepalives_idle": "30", "keepalives_interval": "10", "keepalives_count": "3"}
_CONNECT_SECONDS = "10"
_UNKNOWN_TABLE = ("42P01", "3F000", "0A000")  # the last is for a name in another database


class Postgres(Database):
    name, dialect, fence = "PostgreSQL", "postgres", " OFFSET 0"
    errors = (psycopg.Error,)
    connection: psycopg.Connection[Any]

    def array(self, items: Sequence[str], type_name: str | None) -> str:
        return f"(CAST('{{{','.join(items)}}}' AS {type_name or 'float8'}[]))"

    def _rows(self, sql: str) -> Sequence[Sequence[Any]]:
        with self._cursor() as cursor:
            cursor.execute(sql.encode(self.connection.info.encoding), prepare=False)
            return cursor.fetchall() if cursor.description else []

    def _columns(self, sql: str) -> list[Column]:
        # A savepoint, since a wrong guess at a table's name must not end the transaction.
        with self.connection.transaction(), self._cursor() as cursor:
            cursor.execute(sql.encode(self.connection.info.encoding), prepare=False)
            return [Column(each.name, _type(each.type_code)) for each in cursor.description or ()]

    def _cursor(self) -> psycopg.Cursor[Any]:
        return psycopg.Cursor(self.connection, row_factory=tuple_row)

    def _explained(self, error: Any) -> BaseException:
        if self.connection.closed or self.connection.broken:
            return self.lost(error)
        refusal = self.refusal(error)
        return UnknownTableError(*refusal.phrases) if error.sqlstate in _UNKNOWN_TABLE else refusal


@contextlib.contextmanager
def connect(target: Any, label: str, workspace: Workspace) -> Iterator[Database]:
    is_own = isinstance(target, str)
    if not is_own and not isinstance(target, psycopg.Connection):
        raise GiniError("Pass a psycopg connection that is not async, with table= or query=.")
    database = Postgres(label, workspace.monitor, secrets_of(target) if is_own else ())
    connection = database.connection = _connected(target, database) if is_own else target
    status = connection.info.transaction_status
    if connection.closed or status == TransactionStatus.INERROR:
        raise GiniError("The connection is closed, or in a failed transaction. Roll it back first.")
    try:
        # Within the user's transaction this is a savepoint, which sees what they have written.
        with connection.transaction(force_rollback=True):
            snapshot = "ISOLATION LEVEL REPEATABLE READ, " * (status == TransactionStatus.IDLE)
            database.fetch(f"SET TRANSACTION {snapshot}READ ONLY")
            for name, value in _SETTINGS.items():
                database.fetch(f"SET LOCAL {name} = {value}")
            yield database
    except psycopg.Error as error:
        raise database.lost(error) from None
    finally:
        if is_own:
            connection.close()


def _connected(address: str, database: Database) -> psycopg.Connection[Any]:
    try:
        given = conninfo_to_dict(re.sub(r"^.*?://", "postgresql://", address))
    except (psycopg.Error, ValueError):  # its text would repeat the password
        raise GiniError(
            f"The address of {database.label} has a setting or an escape that PostgreSQL does not "
            "know. In a password, write % as %25 and a space as %20, or give it in PGPASSWORD."
        ) from None
    wait = os.environ.get("PGCONNECT_TIMEOUT", _CONNECT_SECONDS)
    settings: dict[str, Any] = {"connect_timeout": wait, "fallback_application_name": "gini"}
    settings |= _PATIENCE | given
    try:
        return psycopg.connect(**settings, autocommit=True)
    except psycopg.Error as error:
        cause = re.sub(r".*failed: (FATAL: +)?(?=.)", "", str(error).partition("\n")[0], count=1)
        remedy = "Check the address, and that the server is running."
        if "password" in cause:
            remedy = "Give the password in PGPASSWORD or in ~/.pgpass."
        raise GiniError(
            f"Cannot connect to {database.label}: {database.gist(cause)}. {remedy}"
        ) from None


def _type(code: int) -> Type:
    known = psycopg.postgres.types.get(code)
    if known is None:  # most likely an enum
        return Type("text", "text")
    plain = Type(_KINDS.get(known.name, "other"), known.name)
    return Type("list", f"{known.name}[]", item=plain) if code == known.array_oid else plain
