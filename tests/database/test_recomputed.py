"""Values that a query computes anew in each evaluation, as a parallel average of floats does."""

import itertools
import math

import duckdb
import numpy as np
import polars as pl
import pytest

import gini_cli
from gini_cli import GiniError
from gini_cli.database import buckets
from gini_cli.database import engine as sql_engine
from gini_cli.database.connection import Database
from tests import duckdb_test_bed, oracle
from tests.support import near, scored

pytestmark = pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
TARIFF = (
    "select y, p from {0} join (select region, avg(y) p from {0} group by region) r using (region)"
)
KEYWORDS = {"obs": "y", "preds": ["p"]}
PARALLEL_POSTGRES = (
    "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0"
)


def claims(rows):
    rng = np.random.default_rng(1)
    region = rng.integers(0, 8, rows)
    y = (rng.random(rows) < 0.05 + region / 50) * rng.integers(1, 40, rows) / 7
    return pl.DataFrame({"region": region, "y": y})


def tariff_figures(frame):
    """The score and its error, from the formulas on each pair of a region and a response."""
    cells = frame.with_columns(p=pl.col("y").mean().over("region")).group_by("y", "p").len()
    y, p, n = (cells[name].to_numpy().astype(float) for name in ("y", "p", "len"))
    c = ((y[:, None] - y) * np.sign(p[:, None] - p)) @ n
    d = np.abs(y[:, None] - y) @ n
    gini = (n @ c) / (n @ d)
    return gini, math.sqrt(n @ (c - gini * d) ** 2) / (n @ d / 2)


@pytest.mark.parametrize("is_streamed", [False, True])
def test_a_tariff_from_duckdbs_threads(monkeypatch, is_streamed):
    if not is_streamed:
        duckdb_test_bed.install(monkeypatch)
    frame = claims(260_000)  # a thread takes 122,880 rows
    with duckdb.connect(config={"threads": 3}) as connection:
        connection.from_arrow(frame.to_arrow()).create("t")
        [model] = gini_cli.score(connection, query=TARIFF.format("t"), **KEYWORDS, ci=True).models
    assert (model.gini, model.se) == pytest.approx(tariff_figures(frame), abs=1e-10)


@pytest.mark.postgres
def test_a_tariff_from_postgres_workers(engines):
    import psycopg

    frame = claims(60_000)
    query = TARIFF.format(engines["postgres"].put(frame)[1]["table"])
    with psycopg.connect(engines["postgres"].address, autocommit=True) as connection:
        connection.execute(f"ANALYZE; {PARALLEL_POSTGRES}")
        assert "Partial" in str(connection.execute(f"EXPLAIN {query}").fetchall())
        [model] = gini_cli.score(connection, query=query, **KEYWORDS, ci=True).models
    assert (model.gini, model.se) == pytest.approx(tariff_figures(frame), abs=1e-10)


@pytest.fixture
def unsteady(database, monkeypatch):
    """Scores a frame through a query whose columns change their last bits in each evaluation.

    Each place in a statement that holds the query gets a factor of its own.
    """
    monkeypatch.setattr(buckets, "ROWS_PER_BUCKET", 20)
    fetch, between_statements = Database.fetch, itertools.cycle([-2, -1, 0, 1, 2])

    def with_new_factors(self, sql):
        steps = between_statements if sql.count("1.0e0") == 1 else itertools.cycle([3, -3])
        while "1.0e0" in sql:
            sql = sql.replace("1.0e0", f"CAST('{1 + next(steps) * 2**-51}' AS FLOAT8)", 1)
        return fetch(self, sql.replace("FLOAT8", "DOUBLE") if self.is_cluster else sql)

    monkeypatch.setattr(Database, "fetch", with_new_factors)

    def call(function, frame, column, **keywords):
        if database.name == "spark":
            table = database.flags(frame)[2]
        else:
            table = database.put(frame)[1]["table"]
        others = ", ".join(name for name in frame.columns if name != column)
        query = f"select {others}, {column} * 1.0e0 as {column} from {table}"
        return function(database.connection, query=query, **KEYWORDS | keywords)

    return call


def tariff(cells):
    rng = np.random.default_rng(1)
    p = rng.integers(1, cells + 1, 120) / (cells + 1)
    return pl.DataFrame({"y": (rng.random(120) < p) * 0.3, "p": p, "year": [2024, 2025] * 60})


@pytest.mark.parametrize("option", ["ci", "ks"])
def test_a_statement_joins_rows_of_one_evaluation(database, unsteady, option):
    frame = tariff(cells=4)
    if database.name == "spark":  # which cannot share them
        with pytest.raises(GiniError, match="round any sum or average of floats"):
            unsteady(gini_cli.score, frame, "p", **{option: True})
        return
    [model] = unsteady(gini_cli.score, frame, "p", **{option: True}).models
    y, p = frame["y"].to_numpy(), frame["p"].to_numpy()
    if option == "ci":
        assert model.se == near(oracle.score_figures(y.tolist(), p.tolist())[0])
    else:
        gaps = [abs(np.mean(p[y > 0] > cut) - np.mean(p[y == 0] > cut)) for cut in p]
        assert model.ks == near(max(gaps))


def test_two_evaluations_are_noticed(database, unsteady, monkeypatch):
    monkeypatch.setattr(Database, "can_share", False)
    with pytest.raises(GiniError, match="influences on the score do not add up to 0"):
        unsteady(gini_cli.score, tariff(cells=4), "p", ci=True)


def test_a_response_keeps_its_two_values(unsteady):
    frame = tariff(cells=4)
    [model] = unsteady(gini_cli.score, frame, "y").models
    assert model.auc == near((1 + oracle.pairwise_gini(*frame.select("y", "p"))) / 2)


@pytest.mark.parametrize("cells", [1, 30])
def test_a_tie_stays_in_its_bin_of_the_psi(database, unsteady, cells):
    if database.name == "spark":
        pytest.skip("It stops at two evaluations.")
    year = tariff(cells)
    frame = pl.concat(year.with_columns(year=pl.lit(number)) for number in (2024, 2025))
    result = unsteady(gini_cli.trend, frame, "p", period="year")
    assert result.periods[-1].models[0].psi == 0


def test_a_key_that_changes_later_joins_no_other_segment(engines, monkeypatch):
    duckdb_test_bed.install(monkeypatch)
    frame = pl.DataFrame({"y": [0, 1] * 3, "p": range(6), "k": [0.5, 0.5, None, None, 2, 2]})
    connection, naming = engines["duckdb"].put(frame)
    begin = sql_engine.SqlEngine.__init__

    def change_meanwhile(self, *given):
        connection.execute(f"UPDATE {naming['table']} SET k = k + 1e-15")
        begin(self, *given)

    monkeypatch.setattr(sql_engine.SqlEngine, "__init__", change_meanwhile)
    with pytest.raises(GiniError, match="totals moved"):
        gini_cli.score(connection, **naming, **KEYWORDS, by=["k"])


@pytest.mark.parametrize("fault", [None, 0.001])
def test_polars_stops_at_a_row_with_no_influence_or_a_wrong_one(monkeypatch, fault):
    from gini_cli.score.ranking import Ranking

    add = Ranking.with_row_concordance

    def spoil(self, rows, name, *others):
        rows = add(self, rows, name, *others)
        if "lorenz" in name:
            return rows
        error = pl.when(pl.int_range(pl.len()) == 0).then(pl.lit(fault)).otherwise(0)
        return rows.with_columns(pl.col(name) + error)

    monkeypatch.setattr(Ranking, "with_row_concordance", spoil)
    frame = pl.DataFrame({"y": [0, 1, 0, 1], "p": [1, 3, 2, 2], "c": [1, 1, 2, 2]})
    with pytest.raises(GiniError, match="do not add up to 0"):
        gini_cli.score(frame, **KEYWORDS, ci=True, cluster="c")


SOUND = {
    "huge weights": ({"w": [1e300, 3e299, 1e300, 7e298, 1e290, 1e300]}, {}),
    "tiny weights": ({"w": [1e-300, 3e-299, 1e-300, 7e-298, 1e-290, 1e-300]}, {}),
    "a light lone default": ({"y": [0, 0, 1, 0, 0, 0], "w": [0.1, 0.7, 1e-40, 0.3, 1, 2]}, {}),
    "a constant model": ({"p": [0.1] * 6}, {"cluster": "k"}),
    "counts": ({"w": [1e15, 3, 1, 7e12, 2, 1]}, {"counts": True}),
    "a constant segment": ({"y": [0.1, 0.1, 0.1, 0, 0.3, 1]}, {"by": ["k"]}),
    "a large offset": ({"y": [1e15 + step for step in (0, 1, 0, 2, 0.5, 1)]}, {}),
    "light outliers": (
        {"y": [-1e15, 5.001, 5, 5.003, 5.002, 1.7e15], "w": [1e-30, 0.1, 0.3, 0.7, 1.1, 1e-30]},
        {},
    ),
}


@pytest.mark.parametrize("case", SOUND)
def test_sound_data_is_in_balance(engine, case):
    changed, options = SOUND[case]
    columns = {"y": [0, 0.3, 0, 2, 0.7, 1], "p": [1, 3, 2, 2, 5, 4], "k": [1, 1, 1, 2, 2, 2]}
    frame = pl.DataFrame(columns | changed, strict=False)
    [model] = scored(frame, ci=True, allow="total-row", **options).models
    assert math.isfinite(model.se)
