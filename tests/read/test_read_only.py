"""A query cannot write, on any route, and the caller's connection stays as it was."""

import contextlib
import sqlite3

import duckdb
import pytest
import sqlalchemy

import gini_cli
from gini_cli import GiniError
from gini_cli.read import queries

TABLE = "create table t (y int, p int); insert into t values (0, 1), (1, 2), (0, 3), (1, 4)"
ALL = "select * from t"
WRITING = [
    "with x as (select 1) delete from t returning *",
    "with x as (delete from t returning *) select * from x",
    "with x as (select 1) update t set y = 1 - y returning *",
    "select * from t; delete from t returning *",
    "select * from t; commit",
    "/* done */ end",
]


def gini_of(data, query=ALL):
    return gini_cli.score(data, query=query, obs="y", preds="p").models[0].gini


@pytest.fixture
def _words_pass(monkeypatch):
    """Leaves it to the database to refuse."""
    monkeypatch.setattr(queries, "refuse_writing", lambda query: None)


def assert_refused(data, statements):
    for query in statements:
        with pytest.raises(GiniError):
            gini_of(data, query)


@pytest.fixture
def sqlite(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        connection.executescript(TABLE)
        yield connection


@pytest.mark.parametrize("query", WRITING)
def test_an_unknown_database_is_sent_nothing_that_writes(query):
    class Unknown:
        def cursor(self):
            raise AssertionError

    with pytest.raises(GiniError, match="only reads"):
        gini_of(Unknown(), query)


@pytest.mark.parametrize(
    "query",
    [
        "select y, p, 'a; delete from t' as note from t; -- done; drop table t",
        "select y, (replace(p, 'a', 'b')) as p, 1 as [a--b] from t;\n",
        'with "end" as (select * from t) select y, case when p > 0 then p\nend as p from "end"',
    ],
)
def test_a_select_may_have_those_words(sqlite, query):
    assert gini_of(sqlite, query) == 0.5


@pytest.mark.usefixtures("_words_pass")
@pytest.mark.parametrize("route", ["autocommit", "transaction", "sqlalchemy"])
def test_sqlite(sqlite, route):
    data = sqlite
    if route == "autocommit":
        sqlite.isolation_level = None
    if route == "sqlalchemy":
        data = sqlalchemy.create_engine("sqlite://", creator=lambda: sqlite).connect()
        data.exec_driver_sql("insert into t values (1, 0)")
    if route == "transaction":
        sqlite.execute("insert into t values (1, 0)")
    assert_refused(data, [*WRITING, "pragma user_version = 7", "pragma foreign_keys = on"])
    assert sqlite.in_transaction == (route != "autocommit")
    sqlite.rollback()
    assert sqlite.execute(ALL).fetchall() == [(0, 1), (1, 2), (0, 3), (1, 4)]
    for setting in ("user_version", "foreign_keys", "query_only"):
        assert sqlite.execute(f"pragma {setting}").fetchall() == [(0,)]


def test_sqlite_keeps_an_open_cursor_and_runs_the_query_once(sqlite):
    calls = []
    sqlite.create_function("seen", 1, lambda p: calls.append(p) or p)
    query = "with x as materialized (select y, seen(p) as p from t) select * from x"
    ginis = [gini_of(sqlite, query) for _ in sqlite.execute(f"{ALL} union all {ALL}")]
    assert (ginis, len(calls)) == ([0.5] * 8, 8 * 4)


@pytest.mark.usefixtures("_words_pass", "sqlite")
@pytest.mark.parametrize("autocommit", [True, False])
def test_adbc(tmp_path, autocommit):
    adbc = pytest.importorskip("adbc_driver_sqlite.dbapi")
    with adbc.connect(str(tmp_path / "a.db"), autocommit=autocommit) as connection:
        assert_refused(connection, WRITING)
        assert gini_of(connection) == 0.5


@pytest.mark.usefixtures("_words_pass", "sqlite")
def test_files(tmp_path):
    with duckdb.connect(tmp_path / "a.duckdb") as connection:
        connection.execute(TABLE)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    copy = tmp_path / "copy"
    for path in before:
        assert_refused(path, [*WRITING, f"vacuum into '{copy}'", f"copy t to '{copy}'"])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_duckdb():
    with duckdb.connect() as connection:
        connection.execute(f"{TABLE}; create sequence s")
        assert_refused(connection, [*WRITING, "select y, nextval('s') as p from t"])
        assert connection.sql("select nextval('s')").fetchall() == [(1,)]
        connection.execute("begin; insert into t values (1, 0)")
        assert_refused(connection, WRITING)
        assert gini_of(connection) == 0
        connection.rollback()
        assert gini_of(connection) == 0.5


@pytest.fixture
def postgres(engines):
    server = engines["postgres"]
    server.connection.execute(
        f"{TABLE}; create function emptied() returns int language sql "
        "as 'delete from t returning 1'"
    )
    yield server
    rows = server.connection.execute(ALL).fetchall()
    server.connection.execute("drop function emptied; drop table t")
    assert rows == [(0, 1), (1, 2), (0, 3), (1, 4)]


WRITING_IN_POSTGRES = [*WRITING, "select y, p + emptied() as p from t", "select * into u from t"]


@pytest.mark.postgres
def test_a_postgres_address(postgres):
    assert_refused(postgres.address, WRITING_IN_POSTGRES)


@pytest.mark.postgres
@pytest.mark.usefixtures("_words_pass")
@pytest.mark.parametrize("has_transaction", [True, False])
@pytest.mark.parametrize("autocommit", [True, False])
@pytest.mark.parametrize("route", ["psycopg", "sqlalchemy"])
def test_a_postgres_connection(postgres, route, autocommit, has_transaction):
    import psycopg

    with contextlib.ExitStack() as stack:
        data = driver = stack.enter_context(contextlib.closing(psycopg.connect(postgres.address)))
        if route == "sqlalchemy":
            engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: driver)
            data = stack.enter_context(engine.connect())
        driver.autocommit = autocommit
        if has_transaction:
            if route == "sqlalchemy":
                data.begin()
            driver.execute("begin; insert into t values (1, 0)")
        status = driver.info.transaction_status
        assert_refused(data, WRITING_IN_POSTGRES)
        assert gini_of(data, f"{ALL} where 'a' like '%';") == (0 if has_transaction else 0.5)
        assert (driver.info.transaction_status, driver.autocommit) == (status, autocommit)
        assert driver.execute("show transaction_read_only").fetchall() == [("off",)]
        driver.rollback()
