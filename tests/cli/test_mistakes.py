"""A new user's first mistakes. Following the advice gives the score that the oracle gives."""

import re
import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

import polars as pl
import pytest
from xlsxwriter import Workbook

import gini_cli
from tests import oracle
from tests.support import near

ROWS = {
    "y": [0, 1, 0, 1, 1, 0, 0, 1],
    "w": [1, 2, 1, 3, 1, 2, 1, 1],
    "a": [1, 7, 3, 4, 8, 6, 2, 5],
    "b": [8, 7, 3, 4, 1, 6, 2, 5],
    "zone": list("NNSSEENS"),
    "fuel": list("DDDDPPPP"),
}
COLUMNS = "'y', 'w', 'a', 'b', 'zone', 'fuel'"


@pytest.fixture
def run(gini):
    """Runs a line of text, beside data.csv."""
    pl.DataFrame(ROWS).write_csv("data.csv")
    return lambda line: gini(*shlex.split(line))


def score_of(model, *, is_weighted=False, rows=range(8)):
    weights = ROWS["w"] if is_weighted else [1] * 8
    y, w, p = ([column[row] for row in rows] for column in (ROWS["y"], weights, ROWS[model]))
    return near(oracle.pairwise_gini(y, p, w))


def scores(outcome):
    return {model["name"]: model["gini"] for model in outcome.json["models"]}


def repeated(error):
    """The flags that an error says to repeat."""
    return re.search(r"repeat the flag: (.*?)\.(?: |\n)", error)[1]


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        ("score data.csv", "--obs and --pred."),
        ("score data.csv --pred a", "--obs."),
        ("lift data.csv --obs y", "--pred."),
        ("curve data.csv", "--obs."),
        ("curve data.csv --obs y --kind roc", "--pred."),
        ("calibration data.csv --pred a", "--obs."),
        ("minimax data.csv --obs y", "--pred."),
        ("trend data.csv --period zone", "--pred."),
        ("report data.csv --pred a --json", "--obs."),
    ],
)
def test_a_missing_name_gets_the_columns(run, line, flags):
    error = run(line).error
    assert re.findall("--[a-z]+", error) == re.findall("--[a-z]+", flags)
    assert COLUMNS in error


def test_the_columns_of_other_sources(run, engines):
    frame = pl.DataFrame(ROWS)
    frame.write_excel("book.xlsx")
    frame.write_csv("european.csv", separator=";")
    with closing(sqlite3.connect("data.db")) as connection, connection:
        connection.execute(f"create table t ({COLUMNS})")
        connection.executemany("insert into t values (?, ?, ?, ?, ?, ?)", frame.rows())
    in_duckdb = shlex.join(map(str, engines["duckdb"].flags(frame)))
    for source in ("book.xlsx", "european.csv", "data.db --table t", in_duckdb):
        assert COLUMNS in run(f"score {source}").error, source
    with pytest.raises(gini_cli.GiniError, match=f"`preds`.*{COLUMNS}"):
        gini_cli.score(frame, obs="y")


def test_data_that_cannot_be_read_does_not_hide_the_missing_name(run):
    error = run("score absent.csv --pred a").error
    assert ("--obs" in error, "absent.csv" in error) == (True, False)


def test_a_wide_file_shows_its_first_and_last_columns(run):
    names = ["long" * 500, *(f"x{number}" for number in range(1, 2000)), "prediction"]
    Path("wide.csv").write_text(",".join(names) + "\n" + ",".join("1" * len(names)) + "\n")
    error = run("score wide.csv").error
    assert "'x19', (1,971 more), 'x1991'" in error
    assert error.endswith("'prediction'.\n")
    assert len(error) < 500


@pytest.mark.parametrize(
    "line",
    [
        "score secrets.csv",
        "score secrets.csv --obs y --pred zzz",
        "score data.csv --obs y --model postgresql://me:hunter2@host/db",
        "score data.csv --target postgresql://me:hunter2@host/db --pred a",
        "score data.csv --obs y --pred a --on row --join 'DSN=x;PWD=hunter2' more",
        "score data.csv --obs y --pred a password=hunter2",
        "score data.csv --password=hunter2",
        "score data.csv --obs y --pred a --cap scott/hunter2@host",
        "score data.csv --obs y --pred a --format scott/hunter2@host",
        "drift a.json b.json scott/hunter2@host",
        "postgresql://me:hunter2@host/db --obs y",
        "score data.csv --model \"read_csv('s3://me:hunter2@bucket/x')\"",
    ],
)
def test_no_secret_is_printed(run, line):
    Path("secrets.csv").write_text("y,postgresql://me:hunter2@host/db,password=hunter2\n1,2,3\n")
    assert "hunter2" not in run(line).error


@pytest.mark.parametrize("models", ["a,b", "'a b'", "'a; b'", "'a*,b'"])
def test_several_models_in_one_flag(run, models):
    advice = repeated(run(f"score data.csv --obs y --pred {models}").error)
    outcome = run(f"score data.csv --obs y {advice} --json")
    assert scores(outcome) == {"a": score_of("a"), "b": score_of("b")}


def test_a_real_column_or_file_wins(run):
    pl.DataFrame(ROWS).with_columns(pl.col("b").alias("a,b")).write_csv("comma.csv")
    assert scores(run("score comma.csv --obs y --pred a,b --json")) == {"a,b": score_of("b")}
    Path("b").write_text(Path("data.csv").read_text())
    outcome = run("score data.csv --obs y --pred a b --json")
    assert (outcome.json["rows"], list(scores(outcome))) == (16, ["a"])


def test_a_second_word_after_a_flag_is_a_file(run):
    assert "b: no such file" in run("score data.csv --obs y --pred a b").error


@pytest.mark.parametrize(
    ("start", "mistake", "advice"),
    [
        ("score data.csv --weight w", "--pred-total a,b", "--pred-total a --pred-total b"),
        ("score data.csv --pred a", "--by zone,fuel", "--by zone --by fuel"),
        ("score data.csv --pred a", "--by w:q2,fuel", "--by w:q2 --by fuel"),
        ("calibration data.csv --pred share", "--by zone,fuel", "--by zone --by fuel"),
        (
            "report data.csv --pred share --json",
            "--factor zone,fuel",
            "--factor zone --factor fuel",
        ),
        ("trend data.csv --pred a", "--period zone,fuel", "--period zone --period fuel"),
        ("trend data.csv --pred a --period zone", "--reference E,N", "--reference E --reference N"),
        ("score data.csv --pred a --pred b", "--reverse a,b", "--reverse a --reverse b"),
        (
            "score data.csv --pred a --pred b --min-gini -0.9",
            "--gate-model a,b",
            "--gate-model a --gate-model b",
        ),
        ("score data.csv --pred c --join more.csv", "--on a,b", "--on a --on b"),
        ("score book.xlsx --pred a", "--sheet Jan,Feb", "--sheet Jan --sheet Feb"),
    ],
)
def test_the_other_repeatable_flags(run, start, mistake, advice):
    frame = pl.DataFrame(ROWS)
    frame.with_columns(share=pl.col("a") / 10).write_csv("data.csv")
    frame.select("a", "b", c="a").write_csv("more.csv")
    if "book" in start:
        with Workbook("book.xlsx") as book:
            frame.head(4).write_excel(book, "Jan")
            frame.tail(4).write_excel(book, "Feb")
    assert repeated(run(f"{start} --obs y {mistake}").error) == advice
    outcome = run(f"{start} --obs y {advice}")
    assert outcome.status == 0, outcome.err


@pytest.mark.parametrize(
    ("mistake", "rows"),
    [
        ("zone=N,S", [0, 1, 2, 3, 6, 7]),
        ("zone=N,fuel=D", [0, 1]),
        ("'a>1 and fuel=D'", [1, 2, 3]),
    ],
)
def test_several_conditions_in_one_flag(run, mistake, rows):
    start = "score data.csv --obs y --pred b --json"
    advice = repeated(run(f"{start} --where {mistake}").error)
    assert run(f"{start} {advice}").gini == score_of("b", rows=rows)


def test_several_labels_in_one_flag(run):
    start = "score data.csv --obs zone --pred a --json"
    advice = repeated(run(f"{start} --positive N,S").error)
    expected = oracle.pairwise_gini([int(zone != "E") for zone in ROWS["zone"]], ROWS["a"])
    assert run(f"{start} {advice}").gini == near(expected)


def test_python_is_told_to_give_a_list():
    with pytest.raises(gini_cli.GiniError, match=re.escape("give a list: preds=['a', 'b'].")):
        gini_cli.score(ROWS, obs="y", preds="a,b")


@pytest.mark.parametrize(
    ("start", "mistake"),
    [
        ("--obs y --pred a", "--exposure w"),
        ("--obs y --pred a", "--sample_weight=w"),
        ("--weight w --pred a", "--label y"),
        ("--weight w --pred a", "-y y"),
        ("--obs y --weight w", "--model a"),
    ],
)
def test_another_name_for_a_flag(run, start, mistake):
    error = run(f"score data.csv {mistake} {start}").error
    flag = re.search(r"ive (--.*) in its place", error)[1]
    advice = f"{flag} {re.split('[ =]', mistake)[1]}"
    assert run(f"score data.csv {start} {advice} --json").gini == score_of("a", is_weighted=True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("curve data.csv --target y", "--obs"),
        ("score data.csv --pred a --target 55%", "--obs"),
        ("score data.csv --obs y --pred a --target high", "--target 'high'"),
        ("score data.csv --obs y --pred a --period zone", "--period"),
        ("calibration data.csv --obs y --pred a --by", "requires an argument"),
        ("score data.csv --obs y --pred a --pred b --baseline a,b", "not among the models"),
        ("data.csv --obs y --pred a", "gini --help"),
        ("report data.csv --obs y --pred a", "--output report.html"),
        ("report data.csv --obs y --pred a --output -", "--format html"),
    ],
)
def test_what_is_said(run, line, message):
    assert message in run(line).error


def test_a_report_in_a_named_format_needs_no_output(run):
    report = run("report data.csv --obs y --pred a --format json").json
    assert report["score"]["models"][0]["gini"] == score_of("a")
