"""PostgreSQL: one read-only snapshot, on a connection of our own or on the user's."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus
from psycopg.rows import tuple_row

from gini_cli.addresses import secrets_of
from gini_cli.database.connection import Column, ColumnType, Database, TypeKind
from gini_cli.errors import GiniError, quoted
from gini_cli.prepare.sql import literal
from gini_cli.runtime.workspace import Workspace

_KINDS: dict[str, TypeKind] = {
    "float8": "float",
    "float4": "float32",
    "int2": "integer",
    "int4": "integer",
    "int8": "integer",
    "numeric": "decimal",
    "bool": "boolean",
    "date": "date",
    "timestamp": "timestamp",
    "timestamptz": "timestamp",
    "text": "text",
    "varchar": "text",
    "bpchar": "text",
    "name": "text",
}
# These end with our transaction.
_SETTINGS = {
    "extra_float_digits": "3",
    "DateStyle": "ISO",
    "jit": "off",  # compiling takes longer than it saves
    "enable_nestloop": "off",  # a table without statistics would get one
}
# Without these, a server that has gone silent is waited for over hours.
_KEEPALIVES = {"keepalives_idle": "30", "keepalives_interval": "10", "keepalives_count": "3"}
_CONNECT_SECONDS = "10"
_FIRST_WITH_NFC = 130000  # version 13
# No such table, no such schema, and a name in another database.
_UNKNOWN_TABLE_STATES = ("42P01", "3F000", "0A000")
_INVALID_BYTES_STATE = "22021"
# A database in this encoding stores any bytes, and does not know what they mean.
_NO_ENCODING = "SQL_ASCII"
_UNKNOWN_TO_PYTHON = ("EUC_TW", "MULE_INTERNAL")
# What libpq puts before the reason why a connection failed.
_FAILURE_PREFIX = r".*failed: (FATAL: +)?(?=.)"


class Postgres(Database):
    name = "PostgreSQL"
    dialect = "postgres"
    fence = " OFFSET 0"
    driver_errors = (psycopg.Error, UnicodeError)
    connection: psycopg.Connection[Any]

    def array(self, items: Sequence[str], type_name: str | None) -> str:
        literal = "{" + ",".join(items) + "}"
        return f"(CAST('{literal}' AS {type_name or 'float8'}[]))"

    def readable_columns(self, table: str) -> list[str]:
        sql = (
            "SELECT attname, has_column_privilege(attrelid, attnum, 'SELECT') FROM pg_attribute "
            f"WHERE attrelid = to_regclass({literal(table)}) AND attnum > 0 "
            "AND NOT attisdropped ORDER BY attnum"
        )
        with self.connection.transaction():  # see _columns
            columns = self.fetch(sql)
        readable = [name for name, is_readable in columns if is_readable]
        return readable if len(readable) < len(columns) else []

    def can_store(self, text: str) -> bool:
        try:
            text.encode(self.connection.info.encoding)
        except UnicodeEncodeError:
            return False
        return "\0" not in text

    def normalized(self, expression: str) -> str:
        if (
            self.encoding("server") != "UTF8"
            or self.connection.info.server_version < _FIRST_WITH_NFC
        ):
            return expression
        return f"NORMALIZE({expression})"

    def exact_text(self, expression: str, type_name: str = "") -> str:
        return f'(CAST({expression} AS TEXT) COLLATE "C")'

    def encoding(self, side: Literal["server", "client"]) -> str:
        """Returns the encoding of the stored text, or of the connection, by PostgreSQL's name."""
        return self.connection.info.parameter_status(f"{side}_encoding") or "UTF8"

    def _rows(self, sql: str) -> Sequence[Sequence[Any]]:
        with self._execute(sql) as cursor:
            return cursor.fetchall() if cursor.description else []

    def _columns(self, sql: str) -> list[Column]:
        # A savepoint, since a wrong guess at a table's name must not end the transaction.
        with self.connection.transaction(), self._execute(sql) as cursor:
            description = cursor.description or ()
        return [Column(column.name, _column_type(column.type_code)) for column in description]

    @contextlib.contextmanager
    def _execute(self, sql: str) -> Iterator[psycopg.Cursor[Any]]:
        # The user's connection may be set to give other cursors and rows than these.
        with psycopg.Cursor(self.connection, row_factory=tuple_row) as cursor:
            cursor.execute(sql.encode(self.connection.info.encoding), prepare=False)
            yield cursor

    def _translate_error(self, error: Any) -> BaseException:
        if self.connection.closed or self.connection.broken:
            return self.connection_lost(error)
        if isinstance(error, UnicodeEncodeError):
            character = quoted(error.object[error.start])
            return GiniError(
                f"The database's encoding, {self.encoding('client')}, has no {character}.",
                "Check the table's name or the query.",
            )
        if isinstance(error, UnicodeError) or error.sqlstate == _INVALID_BYTES_STATE:
            remedy = "Correct that text, or leave its column out."
            if self.encoding("server") == _NO_ENCODING:
                remedy = (
                    f"A database in {_NO_ENCODING} does not know its encoding, so name it, as in "
                    "PGCLIENTENCODING=WIN1252."
                )
            return GiniError(
                f"The database holds text that is not {self.encoding('client')}.", remedy
            )
        return self.query_refused(error, is_unknown_table=error.sqlstate in _UNKNOWN_TABLE_STATES)


@contextlib.contextmanager
def connect(target: Any, label: str, workspace: Workspace) -> Iterator[Database]:
    """Yields the database at an address or behind a connection, in a read-only transaction."""
    if isinstance(target, str):
        database = Postgres(label, workspace.monitor, secrets_of(target))
        database.connection = _connect_to_address(target, database)
        with contextlib.closing(database.connection), _read_only_transaction(database):
            yield database
    elif isinstance(target, psycopg.Connection):
        database = Postgres(label, workspace.monitor)
        database.connection = target
        with _read_only_transaction(database):
            yield database
    else:
        raise GiniError(
            f"psycopg's {type(target).__name__} cannot be scored.",
            "Pass a psycopg connection that is not async, with table= or query=.",
        )


@contextlib.contextmanager
def _read_only_transaction(database: Postgres) -> Iterator[None]:
    """It is rolled back at the end, which leaves the connection as it was."""
    connection = database.connection
    status = connection.info.transaction_status
    if connection.closed or status == TransactionStatus.INERROR:
        raise GiniError(
            "The connection is closed, or in a failed transaction.", "Roll it back first."
        )
    try:
        # Within the user's transaction this is a savepoint, which sees what they have written.
        with connection.transaction(force_rollback=True):
            if status == TransactionStatus.IDLE:
                database.fetch("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            else:
                database.fetch("SET TRANSACTION READ ONLY")
            for name, value in _SETTINGS.items():
                database.fetch(f"SET LOCAL {name} = {value}")
            database.fetch(f"SET LOCAL client_encoding = '{_encoding_to_use(database)}'")
            yield
    except psycopg.Error as error:
        raise database.connection_lost(error) from None


def _encoding_to_use(database: Postgres) -> str:
    """Returns the encoding of the stored text, so that whatever can be sent can also be stored.

    If the database does not know it, that is what the user's connection says, or else UTF-8.
    """
    for encoding in (database.encoding("server"), database.encoding("client")):
        if encoding not in (_NO_ENCODING, *_UNKNOWN_TO_PYTHON):
            return encoding
    return "UTF8"


def _connect_to_address(address: str, database: Database) -> psycopg.Connection[Any]:
    try:
        address_settings = conninfo_to_dict(re.sub(r"^.*?://", "postgresql://", address))
    except (psycopg.Error, ValueError):  # its text would repeat the password
        raise GiniError(
            f"The address of {database.label} has a setting or an escape that PostgreSQL does not "
            "know.",
            "In a password, write % as %25 and a space as %20, or give it in PGPASSWORD.",
        ) from None
    settings: dict[str, Any] = {
        "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", _CONNECT_SECONDS),
        "fallback_application_name": "gini",
        **_KEEPALIVES,
        **address_settings,
    }
    try:
        return psycopg.connect(**settings, autocommit=True)
    except psycopg.Error as error:
        reason = re.sub(_FAILURE_PREFIX, "", str(error).partition("\n")[0], count=1)
        remedy = "Check the address, and that the server is running."
        if "password" in reason:
            remedy = "Give the password in PGPASSWORD or in ~/.pgpass."
        cause = f"Cannot connect to {database.label}: {database.error_summary(reason)}."
        raise GiniError(cause, remedy) from None


def _column_type(type_code: int) -> ColumnType:
    known_type = psycopg.postgres.types.get(type_code)
    if known_type is None:  # most likely an enum
        return ColumnType("text", "text")
    name = known_type.name
    scalar = ColumnType(_KINDS.get(name, "other"), name, has_zone=name == "timestamptz")
    if type_code == known_type.array_oid:
        return ColumnType("list", f"{known_type.name}[]", item=scalar)
    return scalar
