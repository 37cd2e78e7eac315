"""DuckDB as users get it: the query runs once, and its rows are scored as a file's are.

The tests marked `every_engine` also take this route, as the engine "streamed".
"""

import _thread
import errno
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import polars as pl
import pytest

import gini_cli
from gini_cli import GiniError, extras
from gini_cli.runtime import workspace
from tests import oracle
from tests.support import ROOT, failing, near

pytestmark = pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
ROWS = "(values (1, 0, 1), (2, 1, 3), (3, 0, 2), (4, 1, 2)) as v(id, y, p)"  # it scores 0.75
COLUMNS = ["--obs", "y", "--pred", "p", "--json"]
LARGEST_HUGEINT = 2**127 - 1


@pytest.fixture(scope="module")
def shared_connection():
    with duckdb.connect() as opened:
        opened.execute(f"CREATE TABLE t AS FROM {ROWS}; CREATE TYPE letter AS ENUM ('z', 'a')")
        yield opened


@pytest.fixture
def connection(shared_connection):
    """It has settings of its own."""
    with shared_connection.cursor() as cursor:
        yield cursor


@pytest.fixture
def file(gini):
    with duckdb.connect("my.db") as opened:
        opened.execute(f"CREATE TABLE scores AS FROM {ROWS}")
        opened.execute('CREATE VIEW "a.b ""c""" AS FROM scores')
    return "my.db"


def score(connection, columns, **keywords):
    query = f"select {columns} from t"
    return gini_cli.score(connection, query=query, **{"obs": "y", "preds": ["p"]} | keywords)


def segments(result):
    return {next(iter(segment.by.values())): segment.rows for segment in result.segments}


def test_a_file_is_left_as_it_was(gini, file, tmp_path):
    before = Path(file).read_bytes()
    for name in ('a.b "c"', 'main."a.b ""c"""', "SCORES"):
        outcome = gini("score", file, "--table", name, *COLUMNS)
        assert (outcome.gini, outcome.json["engine"]) == (0.75, "duckdb")
    assert "Its tables: 'a.b \"c\"', 'scores'" in gini("score", file, *COLUMNS).error
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_the_tables_of_other_schemas_are_listed_by_names_that_work(gini):
    with duckdb.connect("my.db") as opened:
        opened.execute(f"CREATE SCHEMA risk; CREATE TABLE risk.scores AS FROM {ROWS}")
        opened.execute('CREATE VIEW risk."q1.2024" AS FROM risk.scores')
    for name in ("risk.scores", '"risk"."q1.2024"'):
        assert name in gini("score", "my.db", *COLUMNS).error
        assert name in gini("score", "my.db", "--table", "absent", *COLUMNS).error
        assert gini("score", "my.db", "--table", name, *COLUMNS).gini == 0.75
    with duckdb.connect() as opened:
        opened.execute("ATTACH 'my.db' AS other; CREATE TEMP TABLE near AS SELECT 1")
        with pytest.raises(GiniError, match=r"'near', .*'other\.risk\.scores'"):
            gini_cli.score(opened, obs="y", preds="p")


def test_ctrl_c_as_on_windows_where_it_wakes_no_wait(connection):
    """So it is with interrupt_main(). If it goes unheard, the second timer ends the query."""
    is_unheard = threading.Event()

    def give_up():
        is_unheard.set()
        connection.interrupt()

    timers = [threading.Timer(0.5, _thread.interrupt_main), threading.Timer(30, give_up)]
    endless = "select sum(i) as y, 1 as p from range(1000000000000) r(i)"
    for timer in timers:
        timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            gini_cli.score(connection, query=endless, obs="y", preds="p")
    finally:
        for timer in timers:
            timer.cancel()
    assert not is_unheard.is_set()


def test_mistakes(gini, file):
    late_error = "select i % 2 y, if(i < 2000000, '1', 'x')::int p from range(2000001) r(i)"
    mistakes = {
        ("--table", "no'such\"; --"): "There is no table 'no'such",
        ("--table", "sql"): "There is no table 'sql'",  # DuckDB looks among Python's variables
        ("--query", "select * from absent"): "DuckDB refused the query: Catalog Error",
        ("--query", "select 1; drop table scores"): "one whole SELECT",
        ("--query", "delete from scores"): "refused the query",
        ("--query", late_error): "refused the query: Conversion Error",
        ("--query", "from scores where y > 1"): "no rows in the query on my.db",
        ("--query", "select y, p, y + 1 as p from scores"): "2 columns called 'p'",
        ("--table", "scores", "--weight", "yy"): "no column 'yy'. Did you mean 'y'",
    }
    for flags, message in mistakes.items():
        assert message in gini("score", file, *flags, *COLUMNS).error


def test_a_disk_that_fills_up_while_the_rows_stream(gini, file, monkeypatch):
    monkeypatch.setattr(workspace, "_MOST_HELD", 1000)
    monkeypatch.setattr(pl.DataFrame, "write_parquet", failing(errno.ENOSPC))
    endless = "select i % 2 as y, i as p from range(1000000000000) r(i)"
    assert "The disk is full" in gini("score", file, "--query", endless, *COLUMNS).error


def test_a_missing_extra_is_named(gini, file, monkeypatch):
    monkeypatch.setattr(extras.Extra, "is_installed", False)
    assert "pip install '.[duckdb]'" in gini("score", file, "--table", "scores", *COLUMNS).error


def test_a_cap_that_is_too_small_to_spill_is_refused_as_for_a_file(gini, file):
    query = "select i % 2 as y, i % 2 + 0.5 as p from range(600000) r(i)"
    outcome = gini("score", file, "--query", query, *COLUMNS, "--max-memory", "200MB")
    assert "--max-memory" in outcome.error


def test_it_needs_neither_pyarrow_nor_numpy(file):
    arguments = ["score", file, "--query", "select *, now() k from scores", "--by", "k", *COLUMNS]
    program = (
        "import sys; sys.modules.update(pyarrow=None, numpy=None, pandas=None, pytz=None); "
        f"sys.path.insert(0, {str(ROOT)!r}); from gini_cli.cli.main import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True)
    assert b'"gini": 0.75' in done.stdout, done.stderr


def test_the_query_runs_once_and_only_for_the_columns_in_use(connection):
    connection.execute("BEGIN; CREATE TEMP SEQUENCE counter")
    columns = "y, p + 0 * nextval('counter') as p, ('x' || id)::int as unused"
    assert score(connection, columns, ci=True, by="y").models[0].gini == 0.75
    assert connection.execute("SELECT currval('counter')").fetchall() == [(4,)]


def test_a_join_either_way(gini, file):
    Path("new.csv").write_text("id,q\n4,4\n3,1\n2,3\n1,2\n")
    flags = ["--table", "scores", "--on", "id", *COLUMNS, "--pred", "q"]
    for data, joined, engine in ((file, "new.csv", "duckdb"), ("new.csv", file, None)):
        result = gini("score", data, "--join", joined, *flags).json
        assert {model["name"]: model["gini"] for model in result["models"]} == {"p": 0.75, "q": 1}
        assert result.get("engine") == engine


def test_a_long_table(connection):
    columns = "id, y, unnest(['up', 'down']) as m, unnest([p, -p]) as p"
    result = score(connection, columns, model_from="m", on=["id"])
    assert {model.name: model.gini for model in result.models} == {"up": 0.75, "down": -0.75}


def test_a_total_is_a_doubt_until_it_is_dropped(connection):
    query = (
        "select coalesce(id::text, 'Total') as name, sum(y) y, sum(p) p, sum(id) w from t "
        "group by rollup(id) order by id"
    )
    given = {"query": query, "obs": "y", "preds": ["p"], "weight": "w", "obs_total": True}
    with pytest.raises(gini_cli.GiniError) as caught:
        gini_cli.score(connection, **given)
    assert caught.value.code == "total-row"
    dropped = gini_cli.score(connection, **given, drop_totals=True)
    assert (dropped.rows, dropped.rows_dropped, dropped.total_weight) == (4, 1, 10)


@pytest.mark.parametrize(
    "prediction",
    [
        f"{LARGEST_HUGEINT - 3}::hugeint + p",
        f"{2**128 - 4}::uhugeint + p::uhugeint",
        f"1 + p * 0.{1:030}",
        "p::float",
    ],
)
def test_numbers_keep_all_their_digits(connection, prediction):
    [model] = score(connection, f"y::hugeint y, {prediction} p", filters=["p>0"]).models
    assert (model.gini, model.distinct) == (0.75, 3)


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("if(id < 3, 'z', 'a')::letter", ["a", "z"]),
        ("id < 3", ["false", "true"]),
        ("(id // 3 / 4)::decimal(4, 3)", ["0", "0.25"]),
        (f"{LARGEST_HUGEINT} - id // 3", [str(LARGEST_HUGEINT - 1), str(LARGEST_HUGEINT)]),
        ("interval (1 + id // 3) day", ["1 day", "2 days"]),
        ("if(id < 3, 'infinity', '2024-01-31')::timestamp", ["2024-01-31", "infinity"]),
        ("if(id < 3, 'infinity', '2024-01-31')::date", ["2024-01-31", None]),
        ("if(id < 3, 'a', 'A') collate nocase", ["A", "a"]),
    ],
)
def test_keys(connection, key, expected):
    result = score(connection, f"*, {key} as k", by="k", allow="key-spelling")
    assert segments(result) == dict.fromkeys(expected, 2)


@pytest.mark.parametrize("type_name", ["date", "timestamp", "timestamptz", "timestamp_ns"])
def test_infinity_is_later_than_any_limit(connection, type_name):
    columns = f"*, if(id < 4, 'infinity', '-infinity')::{type_name} as until"
    assert score(connection, columns, filters=["until>9999-12-31"]).rows == 3


@pytest.mark.parametrize("zone", ["Europe/Zurich", "GMT+1"])  # Polars lacks the second name
def test_a_timestamp_is_in_the_zone_of_the_session(connection, zone):
    connection.execute(f"SET TimeZone = '{zone}'")
    # The clock shows 22:30 and 23:30 in January, and 00:30 and 01:30 in February.
    columns = "*, timestamptz '2024-01-31 20:30:00+00' + interval (id) hour as time"
    assert segments(score(connection, columns, by="time:month")) == {"2024-01": 2, "2024-02": 2}
    assert "2024-02-01 00:30:00" in segments(score(connection, columns, by="time"))
    assert score(connection, columns, filters=["time>2024-01-31T23:00"]).rows == 3
    assert score(connection, columns, filters=["time>2024-01-31T23:00Z"]).rows == 2


def test_the_hour_that_comes_twice_is_two_clusters(connection):
    connection.execute("SET TimeZone = 'Europe/Zurich'")
    columns = "*, timestamptz '2024-10-26 22:30:00+00' + interval (id) hour as time"
    [model] = score(connection, columns, ci=True, cluster="time").models
    assert model.se == near(oracle.score_figures([0, 1, 0, 1], [1, 3, 2, 2])[0])


@pytest.mark.parametrize("type_name", ["timestamp_ns", "timestamptz_ns"])
def test_times_a_nanosecond_apart_are_different_keys(connection, type_name):
    columns = f"*, ('2024-01-31 23:59:59.99999999' || id)::{type_name} as time"
    assert score(connection, columns, ci=True, cluster="time").clusters == 4
    assert segments(score(connection, columns, by="time:month")) == {"2024-01": 4}
    assert score(connection, columns, filters=["time<2024-02-01"]).rows == 4


@pytest.mark.parametrize("type_name", ["timestamp_ns", "timestamptz_ns"])
def test_the_last_nanoseconds_of_a_month_before_1970_stay_in_it(connection, type_name):
    connection.execute("SET TimeZone = 'UTC'")
    columns = f"*, ('1969-01-31 23:59:59.99999999' || id)::{type_name} as time"
    assert segments(score(connection, columns, by="time:month")) == {"1969-01": 4}
    assert score(connection, columns, filters=["time<1969-02-01"]).rows == 4


def test_a_field_may_be_called_star(connection):
    query = "select y, {'a': -p, '*': p} as x from t"
    assert gini_cli.score(connection, query=query, obs="y", preds="x.*").models[0].gini == 0.75


def test_a_folder_gives_a_table_no_column(gini, file):
    Path("p_version=3").mkdir()
    path = Path(file).rename("p_version=3/my.db")
    found = gini("score", path, "--table", "scores", "--obs", "y", "--pred", "p*", "--json").json
    assert [model["name"] for model in found["models"]] == ["p"]


def test_the_connection_may_export_arrow_in_its_own_way(connection):
    connection.execute("SET arrow_lossless_conversion = true; SET arrow_output_version = '1.5'")
    columns = "y = 1 as y, p::decimal(3, 1) as p, {'wait': interval 1 day, 'q': [p::hugeint]} as s"
    result = score(connection, columns, preds=["p", "s.q[0]"])
    assert [model.gini for model in result.models] == [0.75, 0.75]
    connection.execute("SET arrow_output_list_view = true")
    with pytest.raises(GiniError, match="RESET arrow_output_list_view"):
        score(connection, columns, preds=["s.q[0]"])


@pytest.mark.parametrize(("allowance", "has_files"), [(10**6, False), (1000, True)])
def test_batches_go_to_files_only_if_they_do_not_fit(monkeypatch, allowance, has_files):
    monkeypatch.setattr(workspace, "_MOST_HELD", allowance)
    frame = pl.DataFrame({"n": range(500)}).with_columns(text=pl.col("n").cast(pl.String))
    with workspace.Workspace() as space:
        kept = space.keep_batches(frame.iter_slices(20), frame.schema)
        assert kept.collect().equals(frame)
        assert any(space.new_file().parent.iterdir()) == has_files
