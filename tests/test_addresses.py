"""No secret is shown, and no ordinary path is changed. Nothing here connects to a server."""

from pathlib import Path

import duckdb
import pytest

import gini_cli
from gini_cli.addresses import name_without_secrets, sql_without_secrets
from tests.read.small_table import COLUMNS, CSV, FRAME

OTHER_SYSTEMS = {
    "Driver={ODBC 18};Server=h;Uid=me;Pwd=s3cret;": "Driver={ODBC 18};Server=h;Uid=me;Pwd=***;",
    "DSN=d;PWD={s3;a=}}cret};Encrypt=yes": "DSN=d;PWD=***;Encrypt=yes",
    "DSN=d;PWD={s3;a=cret": "DSN=d;PWD=***",
    "Server=h; Password=s3 ;cret;User Id=me": "Server=h; Password=***;User Id=me",
    'Server=h;Password="s3;a=cret"': "Server=h;Password=***",
    "DBQ=a.xlsx;Pwd=s3cret.csv": "DBQ=a.xlsx;Pwd=***",
    "AccountName=me;AccountKey=s3/cret==": "AccountName=me;AccountKey=***",
    "host=h password=s3cret": "host=h password=***",
    "host=h password = 's3 \\' a=cret' user=me": "host=h password = *** user=me",
    "token=s3cret": "token=***",
    "host=h client_secret=s3cret": "host=h client_secret=***",
    "md:db?motherduck_token=s3cret": "md:db?motherduck_token=***",
    "me/s3cret@orcl": "me/***@orcl",
    'me/"s3@/cret"@//h:1521/service': "me/***@//h:1521/service",
    "me:s3cret@tcp(h:3306)/db": "me:***@tcp(h:3306)/db",
    "jdbc:oracle:thin:me/s3cret@//h:1521/service": "jdbc:oracle:...",
    "jdbc:sqlserver://h:1433;user=me;password={s3 cret}": "jdbc:sqlserver://h:1433",
    "jdbc:db2://h:50000/db:user=me;password=s3cret;": "jdbc:db2://...",
    "mssql+pyodbc:///?odbc_connect=PWD%3Ds3cret": "mssql+pyodbc:///",
    "mysql+pymysql://me:s3#cret@h/db": "mysql+pymysql://h/db",
    "mysql://me:s3/cret@h/db": "mysql://...",
    "mysql://me:s3@cret@h/db": "mysql://...",
    "mysql://me:3?s3=cret@h": "mysql://...",
    "oracle://me/s3cret@h": "oracle://...",
    "redis://:s3cret@h": "redis://h",
}
OWN_ADDRESSES = {
    "postgresql://me:s3cret@host:5432/db": "postgresql://host:5432/db",
    "postgres://host/db?user=me@corp&password=s3cret": "postgres://host/db",
    "postgresql+psycopg://me:s3 c'ret@host/db": "postgresql+psycopg://host/db",
    "sc://host:15002/;token=s3cret;use_ssl=true": "sc://host:15002/",
    "postgresql://me:s3/cret@host/db": "postgresql://...",
    "postgresql://me:s3@cret@host/db": "postgresql://...",
    "postgresql://me:3/s3?c=ret@host/db": "postgresql://...",
    "https://s3cret@h/a.csv?sig=s3cret": "https://h/a.csv",
    "https://me:s3/cret@h/a.csv": "https://h/a.csv",
    "https://me:s3?cret@h/a.csv": "https://h/a.csv",
    "https://me:s3#cret@h/a.csv": "https://h/a.csv",
    "https://me:s3@cret@h/a.csv": "https://h/a.csv",
    "https://me:s@s3/cret@h/a.csv": "https://...",
    "s3://me:s3/cret@bucket/a.csv": "s3://bucket/a.csv",
}
ORDINARY = [
    "exports/me@corp.csv",
    "exports/year=2024/a@b.parquet",
    "token=a/part.parquet",
    "exports/password=a/b",
    "runs/model@2",
    "runs/*@2",
    "/absent/model@2",
    "C:\\exports\\model@2",
    "C:/exports/model@2",
    "secret=1",
    "s3://bucket/token=a/b:c@2/*.parquet",
    "abfss://container@account.dfs.core.windows.net/a@b.csv",
    "https://host:8080/a@b.csv",
    "https://[::1]:8080/a@b.csv",
]


def as_string(text):
    return "'" + text.replace("'", "''") + "'"


@pytest.mark.parametrize(("address", "shown"), (OTHER_SYSTEMS | OWN_ADDRESSES).items())
def test_an_address_is_shown_without_its_secrets(address, shown):
    assert name_without_secrets(address) == shown
    statement = sql_without_secrets(f"select f({as_string(address)}) -- it's\nfrom t")
    assert statement == f"select f('{shown}') -- it's\nfrom t"


@pytest.mark.parametrize("path", ORDINARY)
def test_an_ordinary_path_is_shown_as_it_is(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("runs").mkdir()
    Path("secret=1").mkdir()
    assert name_without_secrets(path) == path
    assert sql_without_secrets(f"from '{path}'") == f"from '{path}'"


@pytest.mark.parametrize(
    "sql",
    [
        "f(password => 's3cret')",
        "f(token := 's3cret')",
        "f({'secret': 's3cret'})",
        "options (user 'me', PASSWORD 's3cret')",
        'f("DSN=d;Pwd=s3 cret")',
        "f($$me/s3cret@h$$)",
        "select 1 -- me/s3cret@h",
        "select 1 /* see mysql://me:s3/cret@h */",
    ],
)
def test_other_places_in_a_query(sql):
    assert "s3" not in sql_without_secrets(sql)


def test_an_ordinary_query_is_shown_as_it_is():
    sql = "select token, 'it''s' from t where secret = 0 and key = 'a' and mail like '%@b.c'"
    assert sql_without_secrets(sql) == sql


@pytest.mark.parametrize("address", ["DSN=d;Pwd={s3 cret}", "me/s3cret@h", "mysql://me:s3/cret@h"])
def test_a_refusal_has_no_secret(gini, address):
    Path("a.csv").write_text(CSV)
    for arguments in (
        ["score", address, *COLUMNS, "--verbose"],
        ["score", "a.csv", "--join", address, "--on", "p", *COLUMNS],
        ["score", "a.csv", *COLUMNS, f"--skip-rows={address}"],
        ["drift", address, "b.json"],
        ["drift", "a.json", "b.json", address],
        [address],
    ):
        error = gini(*arguments).error
        assert name_without_secrets(address) in error
        assert "cret" not in error


def test_a_query_keeps_its_secrets(gini):
    with duckdb.connect("my.db") as connection:
        connection.from_arrow(FRAME.to_arrow()).create("t")
    query = "select *, 'DSN=d;Pwd={s3 cret}' a, 'me/s3cret@h' b from t"
    outcome = gini("report", "my.db", f"--query={query}", *COLUMNS, "--verbose")
    assert "me/***@h" in outcome.json["command"]
    assert "me/***@h" in outcome.err
    assert "cret" not in outcome.out + outcome.err
    report = gini_cli.report("my.db", query=query, obs="y", preds="p")
    assert "cret" not in report.to_json()
    assert "'me/***@h'" in gini("score", "my.db", "--table", "me/s3cret@h", *COLUMNS).error
    # DuckDB's error quotes the piece that it cannot convert.
    piece = "select *, split_part('me/s3cret@h', '/', 2)::int w from t"
    error = gini("score", "my.db", "--query", piece.replace("*", "y, p"), *COLUMNS).error
    assert "'***@h'" in error


def test_the_command_of_a_report_keeps_paths_and_filters(gini):
    Path("runs").mkdir()
    FRAME.with_columns(token=1).write_csv("runs/model@2")
    result = gini("report", "runs/model@2", *COLUMNS, "--where", "token=1").json
    assert result["score"]["inputs"] == ["runs/model@2"]
    assert result["command"] == f"gini report runs/model@2 {' '.join(COLUMNS)} --where token=1"


@pytest.mark.parametrize("flag", ["--obs", "--weight", "--pred", "--by", "--where", "--baseline"])
@pytest.mark.parametrize(
    "name", ["https://me:hunter2@host.invalid/a.csv:y", "https://host.invalid/a.csv?sig=hunter2:y"]
)
def test_a_column_that_is_named_after_a_url(gini, tmp_path, flag, name):
    (tmp_path / "a.csv").write_text("y,p\n0,1\n1,2\n")
    flags = {"--obs": "y", "--pred": "p", flag: name}
    error = gini("score", "a.csv", *(f"{key}={value}" for key, value in flags.items())).error
    assert "https://host.invalid/a.csv" in error
    assert "hunter2" not in error
