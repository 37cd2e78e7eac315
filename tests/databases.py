"""Each engine, as a place to put a Polars frame. `put` gives the data and keywords to score it."""

import contextlib
import itertools
import tempfile
from pathlib import Path
from unittest import mock

import polars as pl

from tests import servers

_NUMBERS = itertools.count()
# For a few rows, planning and compiling a statement take far longer than running it. None of
# these settings changes a result. Each has the value for the tests, and then Spark's default.
_SPARK_SHORTCUTS = {
    "spark.sql.adaptive.enabled": ("false", "true"),
    "spark.sql.codegen.factoryMode": ("NO_CODEGEN", "FALLBACK"),
    "spark.sql.codegen.wholeStage": ("false", "true"),
    "spark.sql.constraintPropagation.enabled": ("false", "true"),
    "spark.sql.lightweightPlanChangeValidation": ("false", "true"),
    "spark.sql.maxPlanStringLength": ("100", "2147483632"),
    "spark.sql.ui.explainMode": ("simple", "formatted"),
}


def portable(frame):
    """In types that every database has."""
    casts = {pl.Categorical: pl.String, pl.Enum: pl.String, pl.Null: pl.Int32, pl.UInt8: pl.Int16}
    casts |= {pl.UInt32: pl.Int64, pl.UInt64: pl.Decimal(20, 0)}
    changed = []
    for index, dtype in enumerate(frame.dtypes):
        if dtype.base_type() in casts:
            changed.append(pl.nth(index).cast(casts[dtype.base_type()]))
    return frame.with_columns(changed)


class Local:
    name = "local"

    def put(self, frame):
        return frame, {}


class Database:
    def put(self, frame):
        table = f"t{next(_NUMBERS)}"
        self.create(table, frame)
        return self.connection, {"table": table}


class DuckDB(Database):
    name = "duckdb"

    def __init__(self, stack):
        import duckdb

        self.connection = stack.enter_context(duckdb.connect())
        self._folder = stack.enter_context(tempfile.TemporaryDirectory())

    def create(self, table, frame):
        self.connection.from_arrow(frame.to_arrow()).create(table)

    def flags(self, frame):
        """The same for a command line."""
        import duckdb

        path = Path(self._folder, f"{next(_NUMBERS)}.duckdb")
        with duckdb.connect(path) as connection:
            connection.from_arrow(frame.to_arrow()).create("scores")
        return [str(path), "--table", "scores"]


class Streamed(DuckDB):
    """The same tables, for the route that users take: see conftest.py."""

    name = "streamed"


class Server(Database):
    def flags(self, frame):
        _, keywords = self.put(frame)
        return [self.address, "--table", keywords["table"]]


class Postgres(Server):
    name = "postgres"

    def __init__(self, stack):
        import psycopg

        self.address = stack.enter_context(servers.postgres())
        self.connection = stack.enter_context(psycopg.connect(self.address, autocommit=True))

    def create(self, table, frame):
        frame = portable(frame)
        columns = []
        for name, dtype in frame.schema.items():
            escaped = name.replace('"', '""')
            columns.append(f'"{escaped}" {self._type(dtype)}')
        self.connection.execute(f"CREATE TABLE {table} ({', '.join(columns)})")
        with self.connection.cursor().copy(f"COPY {table} FROM STDIN") as copy:
            for row in frame.iter_rows():
                copy.write_row(row)

    def _type(self, dtype):
        if dtype in (pl.List, pl.Array):
            return f"{self._type(dtype.inner)}[]"
        if isinstance(dtype, pl.Datetime) and dtype.time_zone:
            return "timestamptz"
        types = {
            pl.Float64: "float8",
            pl.Float32: "real",
            pl.Int64: "bigint",
            pl.Decimal: "numeric",
        }
        types |= {pl.Boolean: "boolean", pl.Date: "date", pl.Datetime: "timestamp"}
        return types.get(dtype.base_type(), "int" if dtype.is_integer() else "text")


class Spark(Server):
    name = "spark"

    def __init__(self, stack):
        from pyspark.sql.connect.session import SparkSession

        self._folder = stack.enter_context(tempfile.TemporaryDirectory())
        shortcuts = {}
        for name, (value, _) in _SPARK_SHORTCUTS.items():
            shortcuts[name.removeprefix("spark.")] = value
        server = servers.spark_connect(
            sql_shuffle_partitions=2,
            sql_artifact_isolation_enabled="false",
            shuffle_compress="false",
            broadcast_compress="false",
            **shortcuts,
        )
        self.address = stack.enter_context(server)
        self.connection = SparkSession(connection=self.address)
        stack.callback(self.connection.stop)

    @contextlib.contextmanager
    def with_defaults(self, *names):
        """Within it, the connection has Spark's own default for these shortcuts, or for all."""
        names = names or list(_SPARK_SHORTCUTS)
        for name in names:
            _, default = _SPARK_SHORTCUTS[name]
            self.connection.conf.set(name, default)
        try:
            yield
        finally:
            for name in names:
                value, _ = _SPARK_SHORTCUTS[name]
                self.connection.conf.set(name, value)

    def read(self, frame):
        path = Path(self._folder, f"{next(_NUMBERS)}.parquet")
        portable(frame).write_parquet(path)
        return self.connection.read.parquet(str(path))

    def put(self, frame):
        return self.read(frame), {}

    def flags(self, frame):
        table = f"t{next(_NUMBERS)}"
        self.read(frame).createGlobalTempView(table)
        return [self.address, "--table", f"global_temp.{table}"]


class Engines(contextlib.ExitStack):
    """Starts each on first use, and stops all at the end."""

    def __init__(self):
        super().__init__()
        self._started = {"local": Local()}

    def __getitem__(self, name):
        if name not in self._started:
            kinds = {kind.name: kind for kind in (DuckDB, Streamed, Postgres, Spark)}
            with mock.patch.object(tempfile, "tempdir", None):  # a test may have its own
                self._started[name] = kinds[name](self)
        return self._started[name]
