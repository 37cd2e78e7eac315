"""Logins, snapshots, lost connections and Ctrl-C. A user's own connection is left as it was."""

import contextlib
import re
import signal
import subprocess
import sys
import time

import duckdb
import polars as pl
import pytest

import gini_cli
from gini_cli.database import engine
from tests import servers
from tests.support import PROGRAM

SMALL = pl.DataFrame({"y": [0, 1, 0, 1], "p": [1, 3, 2, 2]})
COLUMNS = ["--obs", "y", "--pred", "p"]
KEYWORDS = {"obs": "y", "preds": ["p"]}
SLOW = "select 1 as y, 1 as p from pg_sleep(100)"
SLEEPERS = "from pg_stat_activity where wait_event = 'PgSleep'"
# A test run in the background has Ctrl-C ignored, and would hand that on.
HEARING = (
    "import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); "
    "os.execv(sys.argv[1], sys.argv[1:])"
)


@pytest.fixture
def postgres(engines):
    return engines["postgres"]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextlib.contextmanager
def started(*arguments):
    command = [sys.executable, "-c", HEARING, *PROGRAM, "score", *arguments, *COLUMNS]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("is_open", [False, True])
def test_duckdb_keeps_its_transaction(is_open):
    with duckdb.connect() as connection:
        connection.execute("BEGIN; CREATE TABLE t AS FROM SMALL")
        if not is_open:
            connection.execute("COMMIT")
        assert gini_cli.score(connection, table="t", **KEYWORDS).models[0].gini == 0.75
        with pytest.raises(gini_cli.GiniError, match="no table"):
            gini_cli.score(connection, table="absent", **KEYWORDS)
        connection.execute("ROLLBACK" if is_open else "BEGIN")
        assert connection.execute("SHOW TABLES").fetchall() == ([] if is_open else [("t",)])


def test_ctrl_c_stops_duckdb(engines):
    path = engines["duckdb"].flags(SMALL)[0]
    endless = "select i % 2 as y, i as p from range(1000000000000) as r(i) where hash(i) = 1"
    with started(path, "--query", endless, "--verbose") as process:
        while "range(" not in process.stderr.readline():
            pass
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (130, "")


def test_one_snapshot(database, monkeypatch):
    if database.name == "spark":
        table = database.flags(SMALL)[2]
        data, naming = database.connection, {"table": table}
    else:
        data, naming = database.put(SMALL)
    begin = engine.SqlEngine.__init__

    def write_meanwhile(self, *given):
        if database.name == "spark":
            changed = database.read(SMALL.with_columns(pl.col("p").reverse()))
            changed.createOrReplaceGlobalTempView(table.partition(".")[2])
        elif database.name == "duckdb":
            data.cursor().execute(f"UPDATE {naming['table']} SET p = -p")
        else:
            with type(data).connect(database.address) as other:
                other.execute(f"UPDATE {naming['table']} SET p = -p")
        begin(self, *given)

    monkeypatch.setattr(engine.SqlEngine, "__init__", write_meanwhile)
    if database.name == "spark":
        with pytest.raises(gini_cli.GiniError, match="totals moved"):
            gini_cli.score(data, **naming, **KEYWORDS)
    else:
        assert gini_cli.score(data, **naming, **KEYWORDS).models[0].gini == 0.75


@pytest.mark.postgres
@pytest.mark.parametrize("is_open", [False, True])
def test_psycopg_keeps_its_transaction_and_settings(postgres, is_open):
    import psycopg

    state = "SELECT name, setting FROM pg_settings ORDER BY name"
    with psycopg.connect(postgres.address, row_factory=psycopg.rows.dict_row) as connection:
        connection.execute("CREATE TEMP TABLE t (y int, p int); INSERT INTO t VALUES (0,1), (1,2)")
        before = connection.execute(state).fetchall()
        if not is_open:
            connection.commit()
        status = connection.info.transaction_status
        assert gini_cli.score(connection, table="t", **KEYWORDS).models[0].gini == 1
        with pytest.raises(gini_cli.GiniError, match="division by zero"):
            gini_cli.score(connection, query="select y, 1 / y as p from t", **KEYWORDS)
        assert connection.info.transaction_status == status
        assert connection.execute(state).fetchall() == before


@pytest.mark.postgres
def test_a_role_that_may_only_select(gini, postgres, monkeypatch, tmp_path):
    table = postgres.flags(SMALL)[2]
    postgres.connection.execute(
        f"CREATE ROLE reader LOGIN PASSWORD 'r3ad/er'; GRANT SELECT ON {table} TO reader; "
        "REVOKE TEMP ON DATABASE postgres FROM PUBLIC"
    )
    place = postgres.address.partition("@")[2]

    def score(login):
        return gini("report", f"postgresql://{login}@{place}", "--table", table, *COLUMNS, "--json")

    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "pgpass"))
    assert "PGPASSWORD" in score("reader").error
    assert "password authentication failed" in score("reader:wr0ng").error
    for login in ("reader:wr0ng", "reader:wr0ng/er", "reader:wr0ng%zz", "reader:wr0ng er"):
        assert "wr0ng" not in score(login).error
    assert "r3ad" not in str(score("reader:r3ad%2Fer").json)
    (tmp_path / "pgpass").write_text("*:*:*:reader:r3ad/er\n")
    (tmp_path / "pgpass").chmod(0o600)
    assert score("reader").status == 0
    (tmp_path / "pgpass").unlink()
    monkeypatch.setenv("PGPASSWORD", "r3ad/er")
    assert score("reader").status == 0


@pytest.mark.postgres
def test_a_query_cannot_write(gini, postgres):
    postgres.connection.execute("CREATE SEQUENCE counter")
    query = "select 1 as y, nextval('counter') as p"
    assert "read-only" in gini("score", postgres.address, "--query", query, *COLUMNS).error


@pytest.mark.postgres
def test_nan_among_postgres_numerics(gini, postgres):
    query = "select * from (values (0, 1.5), (1, 'NaN'), (1, 2)) as v(y, p)"
    error = gini("score", postgres.address, "--query", query, *COLUMNS).error
    assert "'p' has a missing value in 1 row" in error


@pytest.mark.parametrize(
    "address",
    [
        pytest.param("postgresql://me:t0ken@{}/db", marks=pytest.mark.postgres),
        pytest.param("sc://{}/;token=t0ken", marks=pytest.mark.spark),
    ],
)
def test_an_unreachable_server(address):
    with started(address.format(f"127.0.0.1:{servers.free_port()}"), "--table", "t") as process:
        error = process.stderr.read()
        assert process.wait(30) == 2
    assert re.fullmatch(r"Error: Cannot connect to \w+://127.0.0.1:.*Check the address.*\n", error)
    assert "t0ken" not in error


@pytest.mark.postgres
@pytest.mark.parametrize("is_lost", [False, True])
def test_postgres_stops_at_ctrl_c_and_at_a_lost_connection(postgres, is_lost):
    def sleepers():
        return postgres.connection.execute(f"select pid {SLEEPERS}").fetchall()

    with started(postgres.address, "--query", SLOW) as process:
        wait_for(sleepers)
        if is_lost:
            postgres.connection.execute(f"select pg_terminate_backend(pid) {SLEEPERS}")
        else:
            process.send_signal(signal.SIGINT)
        assert process.wait(30) == (2 if is_lost else 130)
        expected = "Error: The connection.* was lost.*\n" if is_lost else ""
        assert re.fullmatch(expected, process.stderr.read())
    wait_for(lambda: not sleepers())


def test_duckdb_keeps_its_settings_and_gains_no_table():
    state = "SELECT name, value FROM duckdb_settings() UNION ALL SELECT name, '' FROM (SHOW TABLES)"
    with duckdb.connect() as connection:
        connection.execute("CREATE TABLE t AS FROM SMALL")
        before = sorted(connection.execute(state).fetchall())
        assert gini_cli.score(connection, table="t", **KEYWORDS).models[0].gini == 0.75
        assert sorted(connection.execute(state).fetchall()) == before
