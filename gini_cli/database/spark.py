"""Spark: a Connect server's address, or the user's session or DataFrame, classic or Connect."""

import contextlib
import logging
import os
import re
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from pyspark.errors import PySparkException

from gini_cli.addresses import secrets_of
from gini_cli.database.connection import (
    ROWS_CHANGED_SIGNAL,
    Column,
    ColumnType,
    Database,
    TypeKind,
    rows_changed,
)
from gini_cli.errors import GiniError
from gini_cli.runtime.workspace import Workspace

_KINDS: dict[str, TypeKind] = {
    "double": "float",
    "float": "float32",
    "tinyint": "integer",
    "smallint": "integer",
    "int": "integer",
    "bigint": "integer",
    "void": "integer",
    "decimal": "decimal",
    "boolean": "boolean",
    "date": "date",
    "timestamp": "timestamp",
    "timestamp_ntz": "timestamp",
    "string": "text",
    "varchar": "text",
    "char": "text",
    "vector": "vector",
}
_FRAME_PLACEHOLDER = "{gini_frame}"
_VECTOR_SCHEMA = "v STRUCT<type: INT, size: INT, indices: ARRAY<INT>, values: ARRAY<DOUBLE>>"
_DENSE_TYPE = 1
_RETRIES = 3  # a few seconds; PySpark's own policy waits ten minutes
_UNKNOWN_TABLE = re.compile(r"TABLE_OR_VIEW_NOT_FOUND|NAMESPACE|SCHEMA_NOT_FOUND|DATASOURCE_FOR")
_LOGIN_REFUSED = re.compile(r"UNAUTHENTICATED|StatusCode.PERMISSION_DENIED")
_UNREACHABLE = re.compile(r"UNAVAILABLE|RETRIES_EXCEEDED|INVALID_HANDLE|[Cc]onnection re")
# Spark 4 and Spark 3 put these before it. Any other error may quote it as part of the statement.
_OUR_OWN_STOP = re.compile(rf"(USER_RAISED_EXCEPTION\]|RuntimeException:) {ROWS_CHANGED_SIGNAL}")
_HEAD_OF_ERROR = 400  # characters; a stack trace or the user's query may follow them
_FAILED_STATEMENT_LOGGERS = ("SQLQueryContextLogger", "DataFrameQueryContextLogger")


class Spark(Database):
    name = "Spark"
    dialect = "spark"
    identifier_quote = "`"
    is_cluster = True
    can_share = False  # only a cache would do that, and we create none
    first_index = 0
    task = "SPARK_PARTITION_ID()"
    driver_errors = (Exception,)  # Py4J's, gRPC's and PySpark's own share no other base
    session: Any
    _frame: Any = None
    _has_answered = False

    def use_frame(self, frame: Any) -> None:
        """Makes the user's DataFrame the rows to score."""
        self.session = frame.sparkSession
        self._frame_columns = frame.columns
        positional_names = [f"c{position}" for position in range(len(self._frame_columns))]
        # PySpark drops the cache of a frame that it has named in SQL, so it gets a wider one.
        self._frame = frame.toDF(*positional_names).selectExpr("*", "0 AS spare")
        self.frame_sql = f"SELECT {', '.join(positional_names)} FROM {_FRAME_PLACEHOLDER}"

    def array(self, items: Sequence[str], type_name: str | None) -> str:
        return f"CAST(SPLIT('{','.join(items)}', ',') AS ARRAY<{type_name or 'DOUBLE'}>)"

    def item(self, expression: str, kind: TypeKind, index: int) -> str:
        if kind == "list":
            return f"GET({expression}, {index})"
        # SQL has no function for a vector of Spark ML, but its JSON shows the parts.
        vector = f"FROM_JSON(TO_JSON(NAMED_STRUCT('v', {expression})), '{_VECTOR_SCHEMA}').v"
        sparse_item = f"GET(v.values, CAST(ARRAY_POSITION(v.indices, {index}) AS INT) - 1)"
        item = (
            f"CASE WHEN v.type = {_DENSE_TYPE} THEN GET(v.values, {index}) "
            f"WHEN v.size > {index} THEN COALESCE({sparse_item}, 0D) END"
        )
        # TRANSFORM of one element serves to call the vector v, so that it is written only once.
        return f"TRANSFORM(ARRAY({vector}), v -> {item})[0]"

    def exact_text(self, expression: str, type_name: str = "") -> str:
        if "collate" not in type_name:  # Spark 3 has no collations
            return expression
        return f"COLLATE({expression}, 'UTF8_BINARY')"

    def describe(self, sql: str) -> list[Column]:
        columns = super().describe(sql)
        if self._frame is None:
            return columns
        names = self._frame_columns
        return [Column(name, column.type) for name, column in zip(names, columns, strict=True)]

    def as_data_frame(self, sql: str) -> Any:
        """Returns Spark's DataFrame for a statement, which has not yet run."""
        if self._frame is None:
            return self.session.sql(sql)
        # PySpark fills in the frame as str.format does, so all other braces must be doubled.
        pieces = []
        for piece in sql.split(_FRAME_PLACEHOLDER):
            pieces.append(piece.replace("{", "{{").replace("}", "}}"))
        return self.session.sql(_FRAME_PLACEHOLDER.join(pieces), gini_frame=self._frame)

    def _rows(self, sql: str) -> Sequence[Sequence[Any]]:
        rows: list[Sequence[Any]] = self.as_data_frame(sql).collect()
        return rows

    def _columns(self, sql: str) -> list[Column]:
        fields = self.as_data_frame(sql).schema.fields
        self._has_answered = True
        return [Column(field.name, _column_type(field.dataType)) for field in fields]

    def _translate_error(self, error: Any) -> BaseException:
        if isinstance(error.__context__, KeyboardInterrupt):
            return KeyboardInterrupt()
        message = str(error)
        if _OUR_OWN_STOP.search(message):
            return rows_changed()
        if _LOGIN_REFUSED.search(message):
            return GiniError(f"{self.label} refused the login.", "Check ;token= in its address.")
        grpc_details = re.search(r'details = "(.*)"', message)
        reason = grpc_details[1] if grpc_details else getattr(error, "java_exception", error)
        is_from_spark = isinstance(error, PySparkException) or hasattr(error, "java_exception")
        if is_from_spark and not _UNREACHABLE.search(message[:_HEAD_OF_ERROR]):
            return self.query_refused(reason, is_unknown_table=bool(_UNKNOWN_TABLE.search(message)))
        if self._has_answered:
            return self.connection_lost(reason)
        return GiniError(
            f"Cannot connect to {self.label}: {self.error_summary(reason)}.",
            "Check the address, and that a Spark Connect server is running there.",
        )


@contextlib.contextmanager
def connect(target: Any, label: str, workspace: Workspace) -> Iterator[Database]:
    """Yields the database at an address, or behind a session or a DataFrame."""
    secrets = secrets_of(target) if isinstance(target, str) else ()
    database = Spark(label, workspace.monitor, secrets)
    with _without_logs_of_our_failures(), contextlib.ExitStack() as stack:
        if isinstance(target, str):
            database.session = stack.enter_context(_own_session(target, label))
        elif hasattr(type(target), "toDF"):
            database.use_frame(target)
        elif hasattr(type(target), "sql"):
            database.session = target
        else:
            raise GiniError(
                f"Spark's {type(target).__name__} cannot be scored.",
                "Pass a Spark DataFrame, or a session with table= or query=.",
            )
        with _cancelled_by_ctrl_c(database.session):
            yield database


@contextlib.contextmanager
def _cancelled_by_ctrl_c(session: Any) -> Iterator[None]:
    """Tags our jobs, so that Ctrl-C stops them on the cluster and leaves the user's running."""
    tag = f"gini-{os.urandom(8).hex()}"
    try:
        session.addTag(tag)
        cancel, remove = session.interruptTag, session.removeTag
    except RuntimeError:  # a classic session of Spark 3.5 leaves tags to its context
        context = session.sparkContext
        context.addJobTag(tag)
        cancel, remove = context.cancelJobsWithTag, context.removeJobTag
    try:
        yield
    except KeyboardInterrupt:
        with contextlib.suppress(Exception):
            cancel(tag)
        raise
    finally:
        with contextlib.suppress(Exception):
            remove(tag)


@contextlib.contextmanager
def _own_session(address: str, label: str) -> Iterator[Any]:
    """Yields a new session, which leaves any that the user has as it is."""
    try:
        from pyspark.sql.connect.client.retries import DefaultPolicy
        from pyspark.sql.connect.session import SparkSession
    except ImportError:
        raise GiniError(
            "An sc:// address needs PySpark 4, with its packages for Spark Connect.",
            "Run pip install 'pyspark[connect]>=4'.",
        ) from None
    try:
        session = SparkSession(connection="sc" + address[len("sc") :])  # it refuses SC://
    except Exception:  # its text would repeat the token
        raise GiniError(
            f"The address of {label} cannot be read.",
            "Write it like sc://host:15002, with any settings after it as in "
            "/;token=...;use_ssl=true.",
        ) from None
    session.client.set_retry_policies([DefaultPolicy(max_retries=_RETRIES)])
    try:
        yield session
    finally:
        session.client.set_retry_policies([])  # the server may be gone
        with contextlib.suppress(Exception):
            session.client.release_session()
        with contextlib.suppress(Exception):
            session.client.close()


@contextlib.contextmanager
def _without_logs_of_our_failures() -> Iterator[None]:
    """PySpark logs each failed statement with its stack, and a wrong guess at a name is one.

    Only this thread's records are dropped. The program's other threads keep theirs.
    """
    try:
        from pyspark.logger import PySparkLogger
    except ImportError:  # PySpark 3.5 logs no failed statements
        yield
        return
    our_thread = threading.get_ident()

    def is_from_another_thread(record: logging.LogRecord) -> bool:
        return threading.get_ident() != our_thread  # a filter runs in the thread that logs

    # logging.getLogger would make plain loggers of these names, on which PySpark's calls fail.
    loggers = [PySparkLogger.getLogger(name) for name in _FAILED_STATEMENT_LOGGERS]
    for logger in loggers:
        logger.addFilter(is_from_another_thread)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_from_another_thread)


def _column_type(native_type: Any) -> ColumnType:
    name = native_type.simpleString()
    if hasattr(native_type, "elementType"):
        return ColumnType("list", name, item=_column_type(native_type.elementType))
    if hasattr(native_type, "fields"):
        fields = {field.name: _column_type(field.dataType) for field in native_type.fields}
        return ColumnType("struct", name, fields=fields)
    base_name = re.split(r"[( ]", name)[0]  # decimal in decimal(10,2)
    kind = _KINDS.get(base_name, "other")
    if kind == "vector":
        return ColumnType(kind, name, item=ColumnType("float", "double"))
    return ColumnType(kind, name, has_zone=base_name == "timestamp")
