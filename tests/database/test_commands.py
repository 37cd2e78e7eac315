"""The command line on a database: the same answers as on a file, and one line for each mistake."""

from functools import partial

import numpy as np
import polars as pl
import pytest

import gini_cli
from gini_cli import extras
from gini_cli.database import buckets
from tests import duckdb_test_bed, servers
from tests.benchmarks.books import BOOKS, uses
from tests.support import GLMS, SAMPLES, called

MOTOR = pl.read_parquet(SAMPLES / "motor.parquet")
SMALL = pl.DataFrame({"y": [0, 1, 0, 1], "p": [1, 3, 2, 2]})
COLUMNS = ["--obs", "y", "--pred", "p"]


def alike(tree):
    """A JSON value within 1e-10, but for where the rows came from."""
    if isinstance(tree, dict):
        origin = ("inputs", "command", "engine", "table", "files")
        return {key: alike(value) for key, value in tree.items() if key not in origin}
    if isinstance(tree, list):
        return list(map(alike, tree))
    return _Near(tree) if isinstance(tree, float) else tree


class _Near(float):
    def __eq__(self, other):
        return abs(self - other) <= 1e-10 * max(1, abs(self))


@pytest.mark.always
@pytest.mark.parametrize(
    "command",
    [
        "report --by Area --period Year --deviance poisson --ties --min-gini 0.1",
        "minimax --where Fuel=Diesel",
    ],
)
def test_equals_the_local_engine(gini, database, monkeypatch, command):
    monkeypatch.setattr(buckets, "ROWS_PER_BUCKET", 2000)
    name, *flags = command.split()
    found = gini(name, *database.flags(MOTOR), *GLMS[1:], *flags, "--json").json
    assert alike(found) == alike(gini(name, *GLMS, *flags, "--json").json)
    assert found.get("score", found)["engine"] == database.name


@pytest.mark.parametrize("book", list(BOOKS)[::4])
def test_the_same_warnings(database, book):
    def said(score, use):
        try:
            return score(frame, **use.flags).warnings
        except gini_cli.GiniError as error:
            return str(error)

    frame = BOOKS[book](np.random.default_rng(7), 20_000)
    for use in uses(book):
        assert said(partial(called, gini_cli.score), use) == said(gini_cli.score, use)


def test_a_query_and_its_statements(gini, database):
    address, _, table = database.flags(SMALL)
    query = f"select y, -p as p from {table} where y < 2; -- all of them"
    outcome = gini("score", address, "--query", query, *COLUMNS, "--json", "--verbose")
    assert (outcome.gini, outcome.json["query"]) == (-0.75, query)
    statements = [line for line in outcome.err.splitlines() if line.endswith(";")]
    assert {line.split()[0] for line in statements} <= {"SELECT", "SET", "DESCRIBE"}
    assert len(statements) > 5
    assert servers.PASSWORD not in outcome.out + outcome.err


def test_mistakes(gini, database):
    address, _, table = database.flags(SMALL)
    mistakes = {
        (): "with --table NAME or --query SQL",
        ("--table", "no'such`\"; --"): "There is no table 'no'such",
        ("--table", "no.such.table"): "There is no table",
        ("--query", "select * from absent"): "refused the query",
        ("--query", f"select 1; drop table {table}"): "one whole SELECT",
        ("--query", f"delete from {table}"): "refused the query",
        ("--query", f"select * from {table} where y > 1"): "no rows in the query",
        ("--query", f"select y, p, y + 1 as p from {table}"): "2 columns called 'p'",
        ("--table", table, "--weight", "yy"): "no column 'yy'. Did you mean 'y'",
        ("--table", table, GLMS[0]): "the only input",
    }
    for flags, message in mistakes.items():
        assert message in gini("score", address, *flags, *COLUMNS).error
    assert gini("score", address, "--table", table.upper(), *COLUMNS, "--json").gini == 0.75


def test_rows_that_move_are_noticed(gini, database):
    address, _, table = database.flags(SMALL)
    query = f"select y, random() as p from {table}"
    assert "totals moved" in gini("score", address, "--query", query, *COLUMNS).error


def test_a_table_needs_a_database(gini):
    assert "--table needs a database" in gini("score", *GLMS, "--table", "t").error


def test_a_missing_extra_is_named(gini, monkeypatch):
    monkeypatch.setattr(extras.Extra, "is_installed", False)
    error = gini("score", "sc://127.0.0.1:1", "--table", "t", *COLUMNS).error
    assert "pip install '.[spark]'" in error


def test_a_key_that_was_not_listed_is_no_empty_key(gini, engines, monkeypatch):
    duckdb_test_bed.install(monkeypatch)
    address = engines["duckdb"].flags(SMALL)[0]
    flags = ["--query", "select *, random() as k from scores", "--by", "k"]
    error = gini("score", address, *flags, *COLUMNS, "--ks", "--baseline", "absent").error
    assert "totals moved" in error
