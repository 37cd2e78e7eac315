"""Spark: a Connect server's address, or the user's session or DataFrame, classic or Connect."""

import contextlib
import logging
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from pyspark.errors import PySparkException

from gini_cli.addresses import secrets_of
from gini_cli.engines.sql.databases import Column, Database, Kind, Type, UnknownTableError
from gini_cli.errors import GiniError
from gini_cli.runtime.workspace import Workspace

_KINDS: dict[str, Kind] = {
    "double": "float",
    "float": "float32",
    **dict.fromkeys(("tinyint", "smallint", "int", "bigint", "void"), "integer"),
    "decimal": "decimal",
    "boolean": "boolean",
    "date": "date",
    **dict.fromkeys(("timestamp", "timestamp_ntz"), "timestamp"),
    **dict.fromkeys(("string", "varchar", "char"), "text"),
    "vector": "vector",
}
_FRAME = "{gini_frame}"
_VECTOR = "v STRUCT<type: INT, size: INT, indices: ARRAY<INT>, values: ARRAY<DOUBLE>>"
_RETRIES = 3  # a few seconds; PySpark's own policy waits ten minutes
_UNKNOWN_TABLE = re.compile(r"TABLE_OR_VIEW_NOT_FOUND|NAMESPACE|SCHEMA_NOT_FOUND|DATASOURCE_FOR")
_UNREACHABLE = re.compile(r"UNAVAILABLE|RETRIES_EXCEEDED|INVALID_HANDLE|[Cc]onnection re")


class Spark(Database):
    name, dialect, quote = "Spark", "spark", "`"
    is_cluster, first_index, task = True, 0, "SPARK_PARTITION_ID()"
    errors = (Exception,)  # Py4J's, gRPC's and PySpark's own share no other base
    session: Any
    frame: Any = None
    has_answered = False

    def take(self, frame: Any) -> None:
        self.session, self._names = frame.sparkSession, frame.columns
        places = [f"c{index}" for index in range(len(self._names))]
        # PySpark drops the cache of a frame that it has named in SQL, so it gets a wider one.
        self.frame = frame.toDF(*places).selectExpr("*", "0 AS spare")
        self.own_rows = f"SELECT {', '.join(places)} FROM {_FRAME}"

    def array(self, items: Sequence[str], type_name: str | None) -> str:
        return f"CAST(SPLIT('{','.join(items)}', ',') AS ARRAY<{type_name or 'DOUBLE'}>)"

    def item(self, expression: str, kind: Kind, index: int) -> str:
        if kind == "list":
            return f"GET({expression}, {index})"
        # SQL has no function for a vector of Spark ML, but its JSON shows the parts.
        v = f"FROM_JSON(TO_JSON(NAMED_STRUCT('v', {expression})), '{_VECTOR}').v"
        stored = f"GET(v.values, CAST(ARRAY_POSITION(v.indices, {index}) AS INT) - 1)"
        value = (
            f"CASE WHEN v.type = 1 THEN GET(v.values, {index}) "
            f"WHEN v.size > {index} THEN COALESCE({stored}, 0D) END"
        )
        return f"TRANSFORM(ARRAY({v}), v -> {value})[0]"

    def describe(self, sql: str) -> list[Column]:
        columns = super().describe(sql)
        if self.frame is None:
            return columns
        return [Column(name, c.type) for name, c in zip(self._names, columns, strict=True)]

    def planned(self, sql: str) -> Any:
        if self.frame is None:
            return self.session.sql(sql)
        parts = (part.replace("{", "{{").replace("}", "}}") for part in sql.split(_FRAME))
        return self.session.sql(_FRAME.join(parts), gini_frame=self.frame)

    def _rows(self, sql: str) -> Sequence[Sequence[Any]]:
        rows: list[Sequence[Any]] = self.planned(sql).collect()
        return rows

    def _columns(self, sql: str) -> list[Column]:
        fields = self.planned(sql).schema.fields
        self.has_answered = True
        return [Column(each.name, _type(each.dataType)) for each in fields]

    def _explained(self, error: Any) -> BaseException:
        text = str(error)
        if isinstance(error.__context__, KeyboardInterrupt):
            return KeyboardInterrupt()
        detail = re.search(r'details = "(.*)"', text)
        cause = detail[1] if detail else getattr(error, "java_exception", error)
        if re.search("UNAUTHENTICATED|StatusCode.PERMISSION_DENIED", text):
            return GiniError(f"{self.label} refused the login. Check ;token= in its address.")
        if _UNREACHABLE.search(text[:400]) or not (
            isinstance(error, PySparkException) or hasattr(error, "java_exception")
        ):
            return self.lost(cause) if self.has_answered else self.unreachable(cause)
        refusal = self.refusal(cause)
        return UnknownTableError(*refusal.phrases) if _UNKNOWN_TABLE.search(text) else refusal

    def unreachable(self, cause: object) -> GiniError:
        return GiniError(
            f"Cannot connect to {self.label}: {self.gist(cause)}. Check the address, and that a "
            "Spark Connect server is running there."
        )


@contextlib.contextmanager
def connect(target: Any, label: str, workspace: Workspace) -> Iterator[Database]:
    database = Spark(
        label, workspace.monitor, secrets_of(target) if isinstance(target, str) else ()
    )
    with _quiet(), contextlib.ExitStack() as stack:
        if isinstance(target, str):
            database.session = stack.enter_context(_session(target, database))
        elif hasattr(type(target), "toDF"):
            database.take(target)
        elif hasattr(type(target), "sql"):
            database.session = target
        else:
            raise GiniError("Pass a Spark DataFrame, or a session with table= or query=.")
        tag = f"gini-{os.urandom(8).hex()}"
        database.session.addTag(tag)
        try:
            yield database
        except KeyboardInterrupt:
            with contextlib.suppress(Exception):
                database.session.interruptTag(tag)
            raise
        finally:
            with contextlib.suppress(Exception):
                database.session.removeTag(tag)


@contextlib.contextmanager
def _session(address: str, database: Spark) -> Iterator[Any]:
    """A session of its own, which leaves any that the user has as it is."""
    # These are about its conversions to pandas, which we do not use, and a lost server.
    warnings.filterwarnings("ignore", "PySpark does not yet|Release.* failed|.RETRIES_EXCEEDED")
    try:
        from pyspark.sql.connect.client.retries import DefaultPolicy
        from pyspark.sql.connect.session import SparkSession
    except ImportError:
        raise GiniError("An sc:// address needs pip install 'pyspark[connect]'.") from None
    try:
        session = SparkSession(connection="sc" + address[2:])
    except Exception:  # its text would repeat the token
        raise GiniError(
            f"The address of {database.label} cannot be read. Write it like sc://host:15002, with "
            "any settings after it as in /;token=...;use_ssl=true."
        ) from None
    session.client.set_retry_policies([DefaultPolicy(max_retries=_RETRIES)])
    try:
        yield session
    finally:
        session.client.set_retry_policies([])
        with contextlib.suppress(Exception):
            session.client.release_session()
        with contextlib.suppress(Exception):
            session.client.close()


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """PySpark logs each failed statement with its stack, and a wrong guess at a name is one."""
    logs = [logging.getLogger(f"{kind}QueryContextLogger") for kind in ("SQL", "DataFrame")]
    before = [log.disabled for log in logs]
    for log in logs:
        log.disabled = True
    try:
        yield
    finally:
        for log, was_disabled in zip(logs, before, strict=True):
            log.disabled = was_disabled


def _type(native: Any) -> Type:
    name = native.simpleString()
    if hasattr(native, "elementType"):
        return Type("list", name, item=_type(native.elementType))
    if hasattr(native, "fields"):
        return Type("struct", name, fields={f.name: _type(f.dataType) for f in native.fields})
    kind = _KINDS.get(re.split(r"[( ]", name)[0], "other")
    return Type(kind, name, item=Type("float", "double") if kind == "vector" else None)
