"""The files of a database that is in use. Without its log, each gives a score of 1."""

import contextlib
import sqlite3

import duckdb

FLAGS = ("--table", "t", "--obs", "y", "--pred", "p", "--json")
#: The rows, and their score: of the four pairs of a good and a bad row, three are in order.
COMMITTED = (4, 0.5)
_FIRST_ROWS = "create table t (y int, p int); insert into t values (0, 1), (1, 2)"
_LAST_ROWS = "insert into t values (0, 3), (1, 4)"


def _files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if "-shm" not in path.name}


def sqlite_with_wal(folder):
    with contextlib.closing(sqlite3.connect(folder / "a.db")) as connection:
        connection.executescript(f"{_FIRST_ROWS}; pragma journal_mode = wal; {_LAST_ROWS}")
        return _files(folder)


def sqlite_in_a_transaction(folder):
    """With a small cache, a change reaches the file before it is committed."""
    with contextlib.closing(sqlite3.connect(folder / "a.db")) as connection:
        connection.executescript(
            f"{_FIRST_ROWS}; {_LAST_ROWS}; create table filler (x); pragma cache_size = 1; begin;"
            "update t set p = y; insert into filler values (zeroblob(200000))"
        )
        return _files(folder)


def duckdb_with_wal(folder):
    with duckdb.connect(folder / "a.db") as connection:
        connection.execute(f"{_FIRST_ROWS}; checkpoint; {_LAST_ROWS}")
        return _files(folder)


WRITERS = [sqlite_with_wal, sqlite_in_a_transaction, duckdb_with_wal]
