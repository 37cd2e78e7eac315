"""Keys that two programs spell differently, joins by position, and what a mismatch shows."""

import re
from pathlib import Path

import polars as pl
import pytest

from gini_cli.runtime.workspace import Workspace
from tests.advice import advised

FLAGS = ("--obs", "y", "--pred", "p", "--json")


@pytest.fixture
def joined(gini):
    """Joins on k. The score is 1 if the first keys meet and the second keys do."""

    def score(in_data, in_file, *flags, on="k"):
        pl.DataFrame({"k": in_data, "p": range(len(in_data))}).write_csv("scores.csv")
        labels = pl.DataFrame({"k": in_file}).with_columns(y=pl.int_range(pl.len()) > 0)
        labels.reverse().write_csv("labels.csv")
        return gini("score", "scores.csv", "--join", "labels.csv", "--on", on, *FLAGS, *flags)

    return score


@pytest.fixture
def files(gini):
    def score(arguments, **texts):
        for name, text in texts.items():
            Path(name).write_text(text.replace(" ", "\n") + "\n")
        return gini("score", *arguments.split(), *FLAGS)

    return score


@pytest.mark.parametrize(
    ("in_data", "in_file"),
    [
        (["99999", "1e+05"], ["99999.0", "100000.0"]),
        (["1e-04", "1.2E7"], ["0.0001", "12000000"]),
        (["12345678901234567890", "7.0"], ["12345678901234567890", "7"]),
        (["31JAN2025", "01FEB2025"], ["2025-01-31 00:00:00", "2025-02-01 00:00:00"]),
        (["31/01/2025", "01/02/2025"], ["1/31/2025", "2/1/2025"]),
        (["Jan-2025", "Feb-2025"], ["202501", "202502"]),
        (
            ["2025-01-31T23:00Z", "2025-02-01T23:00Z"],
            ["2025-02-01 00:00+01", "2025-02-02 00:00+01"],
        ),
        (["a\u00a0b", "c"], ["a b", "c"]),
    ],
)
def test_two_spellings_of_a_key_match(joined, in_data, in_file):
    assert joined(in_data, in_file).gini == 1


@pytest.mark.parametrize(
    ("in_data", "in_file"),
    [
        ("007", "7"),
        ("2024.10", "2024.1"),
        ("12E3", "12000"),
        ("1.23457E+11", "123457000000"),
        ("1e+15", "1000000000000000"),
        ("9007199254740992.0", "9007199254740992"),
        ("12345678901234567891", "12345678901234567890"),
    ],
)
def test_different_keys_stay_apart_and_are_shown(joined, in_data, in_file):
    error = joined(["1", in_data], ["1.0", in_file]).error
    assert re.search(f"'k' is '{re.escape(in_data)}'.* labels.csv .*'{re.escape(in_file)}'", error)


def test_two_keys_of_one_file_never_become_one(joined):
    assert "'k' is '250.0'" in joined(["1", "250", "250.0"], ["1", "250"]).error
    assert "No row has" in joined(["2025-01", "2025-02"], ["2025-01-01", "2025-02-01"]).error


def test_dates_that_need_a_format(joined):
    keys = (["2025-02-01", "2025-03-01"], ["01/02/2025", "01/03/2025"])
    day_first, _ = advised(joined(*keys).error, "--date-format")
    assert joined(*keys, *day_first).gini == 1
    assert joined(keys[0], ["45689", "45717"], "--date-format", "excel").gini == 1
    alike = joined([*keys[1], "01/04/2025"], keys[1], "--missing", "drop")
    assert (alike.gini, alike.json["rows_dropped"]) == (1, 1)


def test_the_key_that_differs_is_shown(files):
    outcome = files("a --join b --on id --on m", a="id,m,p 1,x,1 2,x,2", b="id,m,y 1,X,0 2,X,1")
    assert re.search("'m' is 'x' with 'id' '1'.* b .*'X'", outcome.error)
    outcome = files("a --join b --on m --on id", a="id,m,p 1,1Jan25,1", b="id,m,y 2,2025-01-01,0")
    assert "'id' is '1'" in outcome.error
    outcome = files(
        "a --join b --on id --on m",
        a="id,m,p 1.0,x,1 2.0,x,2 3.0,x,3",
        b="id,m,y 1,x,0 2,x,1 4,x,1",
    )
    assert re.search("'id' is '3.0' with 'm' 'x'.* b .*'4'", outcome.error)


def test_rows_are_numbered_through_all_parts_and_before_any_filter(files):
    texts = {"a": "p,s 9,out 1,in", "b": "p,s 2,in 0,out", "c": "y 0 0 1 1"}
    outcome = files("a b --join c --on row --where s=in", **texts)
    assert (outcome.gini, outcome.json["joins"][0]["on"]) == (1, ["row"])
    assert "a has 2 rows and c has 4" in files("a --join c --on row").error


@pytest.mark.parametrize(("scores", "line"), [("p  1 2 3", 2), ("p 1  2 3", 3)])
def test_a_blank_line_in_one_column_shifts_no_position(gini, scores, line):
    flags = ["score", "a", "--join", "b", "--on", "row", *FLAGS, "--missing", "drop"]
    Path("a").write_text(scores.replace(" ", "\n"))
    Path("b").write_text("y\n0\n0\n1\n\n")
    assert f"no value at line {line} of a" in gini(*flags).error
    Path("a").write_text(scores.replace("  ", " NA ").replace(" ", "\n"))
    Path("b").write_text("y\n0\n0\n1\nNA\n\n")
    outcome = gini(*flags)
    assert (outcome.gini, outcome.json["rows"]) == (1, 2)


def test_a_column_called_row_wins(files):
    assert files("a --join b --on row", a="row,p 1,1 2,2", b="row,y 2,1 1,0").gini == 1


def test_a_long_table_by_position(files):
    texts = {"a": "m,p u,1 v,2 u,2", "b": "m,p v,1", "c": "y 0 1"}
    outcome = files("a b --join c --model-from m --on row", **texts)
    assert [model["gini"] for model in outcome.json["models"]] == [1, -1]
    error = files("a --join c --model-from m --on row").error
    assert "the model 'u' has 2 rows and the model 'v' has 1" in error


def test_a_long_table_from_two_programs(files):
    texts = {"a": "m,k,y,p u,1,0,1 u,1e+05,1,2", "b": "m,k,y,p v,1.0,0,2 v,100000.0,1,1"}
    outcome = files("a b --model-from m --on k", **texts)
    assert [model["gini"] for model in outcome.json["models"]] == [1, -1]


@pytest.mark.parametrize("name", ["unnamed", "Unnamed:0", "unnamed=id"])
def test_a_column_with_no_name(files, name):
    labels = "id,y 1,1 0,0" if "=" in name else ",y 1,1 0,0"
    assert files(f"a --join b --on {name}", a=",p 0,1 1,2", b=labels).gini == 1


def test_the_first_line_is_named_whatever_order_the_join_gives(files, monkeypatch):
    monkeypatch.setattr(Workspace, "slices", lambda *_: [pl.col("on0") == key for key in "321"])
    scores = "k,p 1,1 2,2 3,3"
    assert "first at line 2 of a" in files("a --join b --on k", a=scores, b="k,y 3,1").error
    assert "first at line 3 of b" in files("a --join b --on k", b="k,y 2,1 1, 3,").error
    assert "again at line 3 of b" in files("a --join b --on k", b="k,y 1,1 1,1 3,0 3,0").error


@pytest.mark.parametrize("labels", ["k,y,z 1,0,0 2,1,0 end,1", "3,1,0 k,y,z 1,0,0 2,1,0"])
def test_advice_for_a_joined_file_names_no_flag_of_the_main_data(files, labels):
    assert "--skip" not in files("a --join b --on k", a="k,p 1,1 2,2", b=labels).error
    assert "--skip" in files("b --join a --on k").error
