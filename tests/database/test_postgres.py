"""PostgreSQL's encodings, its grants on columns, and its limit on a statement's columns."""

import polars as pl
import pytest

import gini_cli

pytestmark = pytest.mark.postgres
COLUMNS = ["--obs", "y", "--pred", "p", "--json"]
ROWS = "(0, 1, 'Zürich'), (1, 2, 'Zürich '), (0, 4, 'Città'), (1, 3, 'Città')"


@pytest.fixture
def postgres(engines):
    return engines["postgres"]


def new_database(postgres, encoding, written_in):
    import psycopg

    name = f"{encoding}_{written_in}".lower()
    postgres.connection.execute(f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
    address = postgres.address.removesuffix("postgres") + name
    with psycopg.connect(address, client_encoding=written_in) as connection:
        connection.execute('CREATE TABLE t (y int, p int, "région" text)')
        connection.execute(f"INSERT INTO t VALUES {ROWS}")
    return address


def scores_by_region(outcome):
    return {each["by"]["région"]: each["models"][0]["gini"] for each in outcome.json["segments"]}


@pytest.mark.parametrize("encoding", ["LATIN1", "WIN1252", "SQL_ASCII"])
def test_an_encoding(gini, postgres, encoding):
    address = new_database(postgres, encoding, written_in="UTF8")

    def score(*flags):
        return gini("score", address, "--table", "t", *COLUMNS, *flags)

    assert scores_by_region(score("--by", "région")) == {"Città": -1, "Zürich": 1}
    assert score("--where", "région=Zürich").gini == 1
    assert score("--where", "région=Città").gini == -1
    assert "matches no row" in score("--where", "région=Łódź").error
    assert score("--ci", "--cluster", "région").gini == 0
    assert "Ł" in gini("score", address, "--table", "Łódź", *COLUMNS).error


def test_bytes_of_an_unknown_encoding(gini, postgres, monkeypatch):
    address = new_database(postgres, "SQL_ASCII", written_in="WIN1252")
    call = ["score", address, "--table", "t", *COLUMNS, "--by", "région"]
    assert "PGCLIENTENCODING=WIN1252" in gini(*call).error
    monkeypatch.setenv("PGCLIENTENCODING", "WIN1252")
    assert scores_by_region(gini(*call)) == {"Città": -1, "Zürich": 1}


def test_a_role_with_grants_on_columns(gini, postgres):
    frame = pl.DataFrame({"name": list("abcd"), "y": [0, 1, 0, 1], "p": [1, 3, 2, 2]})
    table = postgres.flags(frame)[2]
    postgres.connection.execute(
        f"CREATE ROLE analyst LOGIN PASSWORD 'pw'; GRANT SELECT (y, p) ON {table} TO analyst"
    )
    address = "postgresql://analyst:pw@" + postgres.address.partition("@")[2]
    call = ["score", address, "--table", table, *COLUMNS]
    assert gini(*call, "--ci").gini == 0.75
    assert "The readable part of the table" in gini(*call, "--by", "name").error
    closed_table = postgres.flags(frame)[2]
    assert "permission denied" in gini("score", address, "--table", closed_table, *COLUMNS).error


@pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
def test_more_sums_than_a_statement_may_have(postgres):
    predictions = {f"p{number}": [1, 3, 2, 2] for number in range(140)}
    connection, naming = postgres.put(pl.DataFrame({"y": [0, 1, 0, 1], **predictions}))
    result = gini_cli.score(connection, **naming, obs="y", preds=list(predictions))
    assert [model.gini for model in result.models] == [0.75] * 140
