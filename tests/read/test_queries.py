"""SQLite files and any driver's connection: the rows are fetched, and read as a file's are."""

import contextlib
import datetime
import gzip
import socket
import sqlite3
import traceback
import uuid
from decimal import Decimal
from pathlib import PurePosixPath, PureWindowsPath

import pytest

import gini_cli
from gini_cli import GiniError
from gini_cli.read import queries
from tests.oracle import pairwise_gini
from tests.support import near

# Every column starts with integers, and the first batch has nothing else.
Y = [0, 1, 0, 2.5, 0, 1]
W = [1, 1, 2, 1.9, 0.5, 3]
P = [1, 3, 2, 2.5, 2.7, 1.5]
ROWS = list(zip(range(6), Y, W, P, strict=True))
GINI = pairwise_gini(Y, P, W)
COLUMNS = {"obs": "y", "weight": "w", "preds": "p"}
FLAGS = ("--obs", "y", "--weight", "w", "--pred", "p", "--json")
ALL = "select * from scores"


@pytest.fixture(autouse=True)
def _two_rows_to_a_batch(monkeypatch):
    monkeypatch.setattr(queries, "BATCH_VALUES", 8)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "my #1?.csv"
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute("create table scores (id, y, w, p)")
        connection.executemany("insert into scores values (?, ?, ?, ?)", ROWS)
        connection.execute(
            'create view "a.b ""c"";" as select *, cast(x\'ff\' as text) from scores'
        )
        connection.commit()
    return path


@pytest.fixture
def connection(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        yield connection


class Driver:
    """A DB-API connection that is its own cursor, and gives these rows two at a time."""

    def __init__(self, rows, names=("id", "y", "w", "p"), error=None):
        self.rows, self.error = list(rows), error
        self.description = [(name, None) for name in names]
        self.calls = []

    def cursor(self):
        return self

    def execute(self, query):
        self.calls.append(query)

    def fetchmany(self, _size):
        batch, self.rows = self.rows[:2], self.rows[2:]
        if not batch and self.error:
            raise self.error
        return batch

    def close(self):
        self.calls.append("close")


def scored(data, query=ALL, **keywords):
    return gini_cli.score(data, query=query, **COLUMNS | keywords)


def with_columns(ids=range(6), y=Y, w=W, p=P):
    return Driver(zip(ids, y, w, p, strict=True))


@pytest.mark.parametrize(
    ("key", "text"), [("table", "SCORES"), ("table", 'a.b "c";'), ("query", f"{ALL};")]
)
def test_a_file_is_known_by_its_content_and_left_alone(gini, path, key, text):
    before = path.read_bytes()
    run = gini("score", path.name, f"--{key}", text, *FLAGS)
    assert (run.gini, run.json["total_weight"]) == (near(GINI), near(9.4))
    assert run.json[key] == text
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


def test_a_compressed_file_can_be_joined(gini, path):
    path.with_name("labels.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.with_name("new.csv").write_text("id,q\n5,6\n4,5\n3,4\n2,3\n1,2\n0,1\n")
    joining = ("--join", "labels.gz", "--table", "scores", "--on", "id")
    run = gini("score", "new.csv", *joining, "--pred", "q", *FLAGS)
    assert run.gini == near(pairwise_gini(Y, range(6), W))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "--query SQL. Its tables: 'a.b \"c\";', 'scores'."),
        (("--table", "scores where 1"), "There is no table 'scores where 1'"),
        (("--query", "select * from nowhere"), "no such table: nowhere."),
        (("--query", f"{ALL} where 0"), "There are no rows in the query on"),
        (("--query", ""), "one SELECT"),
        (("--query", "/* x */ vacuum into 'copy'"), "has VACUUM"),
        (("--query", "with t as (select 1) delete from scores"), "has DELETE"),
        (("--query", "select *, p + 1 as p from scores"), "2 columns called 'p'"),
    ],
)
def test_mistakes_with_a_file(gini, path, flags, message):
    assert message in gini("score", path.name, *flags, *FLAGS).error


def test_a_folder_with_rows_that_are_still_in_the_log(gini, path):
    with contextlib.closing(sqlite3.connect(path.rename(path.with_name("my.db")))) as writer:
        writer.executescript("pragma journal_mode = wal; delete from scores where id = 0")
        assert gini("score", ".", "--table", "scores", *FLAGS).json["rows"] == 5


def test_a_file_that_is_cut_short(gini, path):
    path.write_bytes(path.read_bytes()[:200])
    assert "SQLite cannot read" in gini("score", path.name, "--table", "scores", *FLAGS).error


def test_sqlite3_keeps_its_transaction_and_its_rows(connection):
    connection.row_factory = lambda _cursor, row: {"first": row[0]}
    connection.execute("delete from scores where id = 0")
    result = gini_cli.score(connection, table="scores", **COLUMNS)
    assert result.models[0].gini == near(pairwise_gini(Y[1:], P[1:], W[1:]))
    with pytest.raises(GiniError, match="no such column"):
        scored(connection, "select nothing_here from scores")
    assert connection.in_transaction
    connection.rollback()
    assert connection.execute("select count(*) from scores").fetchall() == [{"first": 6}]


def test_sqlalchemy(connection):
    sqlalchemy = pytest.importorskip("sqlalchemy")
    engine = sqlalchemy.create_engine("sqlite://", creator=lambda: connection)
    query = f"{ALL} where ' :name' like '%name'"
    assert scored(engine, query).models[0].gini == near(GINI)
    with engine.connect() as own:
        assert scored(own, query).query == query
        assert not own.in_transaction()
        own.exec_driver_sql("delete from scores where id = 0")
        assert scored(own).rows == 5
        assert own.in_transaction()
        with pytest.raises(GiniError, match=r"the query: no such table: t\."):
            scored(own, "select * from t")


def test_adbc(path):
    adbc = pytest.importorskip("adbc_driver_sqlite.dbapi")
    with adbc.connect(str(path.rename(path.with_name("plain.db")))) as connection:
        assert scored(connection).models[0].gini == near(GINI)
        with pytest.raises(GiniError, match="no such table"):
            scored(connection, "select * from t")
        assert scored(connection).rows == 6


def test_the_query_runs_once_and_its_rows_can_be_joined():
    driver = Driver(dict(zip(("p", "w", "y", "id"), row[::-1], strict=True)) for row in ROWS)
    new = {"id": [5, 4, 3, 2, 1, 0], "q": [6, 5, 4, 3, 2, 1]}
    result = scored(driver, join=new, on="id", preds=["p", "q"])
    expected = [near(GINI), near(pairwise_gini(Y, range(6), W))]
    assert [model.gini for model in result.models] == expected
    assert driver.calls == [ALL, "close"]


@pytest.mark.parametrize(
    "predictions",
    [
        [2**53 + step for step in (0, 4, 1, 3, 5, 2)],
        [1, 2, 2**64 + 1, 2**64, -(2**64), 3],
        [1, 3, Decimal("2.00000000000000000001"), Decimal(2), Decimal("1E+3"), Decimal("1.5")],
        [Decimal("1E+30"), Decimal("1E-30"), Decimal("2E-30"), Decimal("1.234"), 2, 3],
        [Decimal("0.25"), Decimal("0.5"), 0.3, 1e-9, 1, Decimal("0.1")],
        [False, True, 0.5, 2, True, 0.7],
        [1, 2, "1.5", 1.234, 3.0, "0.1"],
    ],
)
def test_no_prediction_is_changed_by_those_before_it(predictions):
    exact = [Decimal(value) for value in predictions]
    ranks = [sorted(exact).index(value) for value in exact]
    assert scored(with_columns(p=predictions)).models[0].gini == near(pairwise_gini(Y, ranks, W))


def test_nulls_may_come_first():
    weights = [None, None, Decimal("NaN"), Decimal("1.9"), Decimal("0.5"), 3]
    result = scored(with_columns(w=weights), missing="drop")
    assert (result.rows_dropped, result.total_weight) == (3, near(5.4))


def test_keys_keep_their_identity_from_batch_to_batch():
    ids = [2**53, 2**53 + 1, 7, 0.5, "007", uuid.UUID(int=2**127).bytes]
    texts = [str(2**53), str(2**53 + 1), "7", "0.5", "007", str(uuid.UUID(int=2**127))]
    result = scored(with_columns(ids), join={"id": texts, "q": P}, on="id", preds="q")
    assert result.models[0].gini == near(GINI)


def test_dates_and_timestamps_make_periods():
    zone = datetime.timezone(datetime.timedelta(hours=-5))
    late = datetime.datetime(2024, 12, 31, 23, tzinfo=zone)
    days = [datetime.date(2024, 1, 1)] * 2 + [late] + [datetime.date(2025, 1, 1)] * 3
    result = gini_cli.trend(with_columns(days), query=ALL, period="id:year", **COLUMNS)
    assert [(each.period, each.rows) for each in result.periods] == [("2024", 3), ("2025", 3)]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 1, 2, 1.9, "heavy", 3], "first 'heavy' at row 5 of the query"),
        ([1, 1, 2, 1.9, datetime.date(2024, 1, 2), 3], "first '2024-01-02' at row 5"),
        ([1, 1, 1.234, 2, "2,5", 3], "first '2,5' at row 5"),
    ],
)
def test_what_is_no_number_is_named(weights, message):
    with pytest.raises(GiniError, match=message):
        scored(with_columns(w=weights))


def test_repeated_names_matter_only_if_a_column_is_lost_or_in_doubt(connection):
    twice = "select *, y, [a], 2 as a from (select *, 1 as a from scores)"
    assert scored(connection, twice).models[0].gini == near(GINI)
    with pytest.raises(GiniError, match="two columns with one name"):
        scored(Driver([{"y": 1, "w": 1, "p": 2}], names=("y", "w", "p", "p")))


def test_a_failure_after_the_first_rows_gives_no_result_and_no_secret():
    secret = "hunter" + "2"
    driver = Driver(ROWS, error=OSError(f"Lost:\nmysql://me:{secret}@host/db\nmore"))
    with pytest.raises(GiniError, match=r"fetch the query: Lost: mysql://host/db\.") as caught:
        scored(driver)
    assert secret not in "".join(traceback.format_exception(caught.value))
    assert driver.calls == [ALL, "close"]


@pytest.mark.parametrize("naming", [{}, {"table": "scores"}, {"query": "-- x\nDelete from t"}])
def test_nothing_is_sent_without_a_query_that_reads(naming):
    driver = with_columns()
    with pytest.raises(GiniError, match="`query`"):
        gini_cli.score(driver, **naming, **COLUMNS)
    assert driver.calls == []


@pytest.mark.parametrize(
    "address",
    [
        "snowflake://me:hunter2@account.invalid/db",
        "mssql+pyodbc://me:hunter2@host.invalid/db",
        "jdbc:oracle:thin:me/hunter2@host.invalid",
        "Driver={SQL Server};Server=host.invalid;PWD=hunter2",
        "Server=host.invalid;Database=db;Trusted_Connection=yes",
        "DSN=warehouse",
    ],
)
def test_another_address_is_told_both_routes(gini, monkeypatch, address):
    monkeypatch.delattr(socket, "socket")
    error = gini("score", address, "--table", "scores", *FLAGS).error
    assert "gini_cli.score(connection, query=" in error
    assert "set -o pipefail" in error
    assert "hunter2" not in error


def test_a_missing_file_is_not_taken_for_an_address(gini):
    assert "Check the path" in gini("score", "server=a/part.csv", *FLAGS).error
    assert "path of the database's file" in gini("score", "sqlite:///my.db", *FLAGS).error


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\my #1.db"), "file:////server/share/my%20%231.db"),
        (PureWindowsPath(r"C:\data\a.db"), "file:///C:/data/a.db"),
        (PurePosixPath("/data/a?%.db"), "file:///data/a%3F%25.db"),
    ],
)
def test_sqlite_gets_a_uri_with_no_host_even_for_a_network_share(path, uri):
    assert queries._file_uri(path) == uri
