"""DuckDB as a database that the SQL engine scores in, as it does in Spark and PostgreSQL.

It needs no server, so `make test` can cover that engine. Users never take this route: their rows
are streamed out of DuckDB to the file engine.
"""

import contextlib
import os

import duckdb

from gini_cli import extras
from gini_cli.database import load, locations
from gini_cli.database.connection import Column, ColumnType, Database
from gini_cli.read.inputs import is_duckdb_file

_KINDS = {
    "double": "float",
    "float": "float32",
    "decimal": "decimal",
    "boolean": "boolean",
    "date": "date",
    "varchar": "text",
    "enum": "text",
}


def install(patch):
    """While this MonkeyPatch lasts, a DuckDB file or connection goes to the SQL engine."""
    patch.setitem(load._MODULES, "duckdb", __name__)
    patch.setitem(locations._EXTRAS, "duckdb", extras.DUCKDB)
    patch.setitem(locations._ENGINE_OF_PACKAGE, "_duckdb", "duckdb")
    location_of_name = locations._location_of_name

    def with_duckdb_files(name):
        if os.path.isfile(name):
            with open(name, "rb") as file:
                if is_duckdb_file(file.read(16)):
                    return locations.Location("duckdb", _File(name))
        return location_of_name(name)

    patch.setattr(locations, "_location_of_name", with_duckdb_files)


class _File:
    """A path that is not text, which would be taken for a server's address."""

    def __init__(self, path):
        self.path = path


class DuckDB(Database):
    name = "DuckDB"
    dialect = "duckdb"
    driver_errors = (duckdb.Error,)
    connection: duckdb.DuckDBPyConnection

    def array(self, items, type_name):
        return f"CAST('[{','.join(items)}]' AS {type_name or 'DOUBLE'}[])"

    def normalized(self, expression):
        return f"NFC_NORMALIZE({expression})"

    def exact_text(self, expression, type_name=""):
        return f'(CAST({expression} AS TEXT) COLLATE "binary")'

    def tables(self):
        return [name for (name,) in self.fetch("SHOW TABLES")]

    def describe(self, sql):
        # In a subquery, DuckDB changes the second of two equal names. DESCRIBE keeps both.
        columns = super().describe(sql)
        names = [row[0] for row in self.fetch(f"DESCRIBE {sql}")]
        return [Column(name, column.type) for name, column in zip(names, columns, strict=True)]

    def is_in_transaction(self):
        """Outside a transaction each statement has one of its own, with a new number."""
        first = self.fetch("SELECT txid_current()")
        second = self.fetch("SELECT txid_current()")
        return first == second

    def _rows(self, sql):
        return self.connection.execute(sql).fetchall()

    def _columns(self, sql):
        relation = self.connection.sql(sql)
        columns = []
        for name, native_type in zip(relation.columns, relation.types, strict=True):
            columns.append(Column(name, _column_type(native_type)))
        return columns

    def _translate_error(self, error):
        is_unknown = isinstance(error, duckdb.CatalogException) or "does not exist" in str(error)
        return self.query_refused(error, is_unknown_table=is_unknown)


@contextlib.contextmanager
def connect(target, label, workspace):
    """Yields the database at a path or behind a connection, with rows that cannot change."""
    database = DuckDB(label, workspace.monitor)
    if isinstance(target, _File):
        with duckdb.connect(target.path, read_only=True) as connection:
            database.connection = connection
            yield database
        return
    database.connection = target
    if database.is_in_transaction():
        yield database
        return
    target.begin()
    try:
        yield database
    finally:
        target.rollback()


def _column_type(native_type):
    name = str(native_type)
    if native_type.id in ("list", "array"):
        _, item_type = native_type.children[0]
        return ColumnType("list", name, item=_column_type(item_type))
    if native_type.id == "struct":
        fields = {field: _column_type(field_type) for field, field_type in native_type.children}
        return ColumnType("struct", name, fields=fields)
    if native_type.id.endswith(("int", "integer")) or name == '"NULL"':
        return ColumnType("integer", name)
    if native_type.id.startswith("timestamp"):
        return ColumnType("timestamp", name, has_zone="zone" in native_type.id)
    return ColumnType(_KINDS.get(native_type.id, "other"), name)
