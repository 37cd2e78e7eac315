"""Joined files and long tables give what one wide table gives."""

import re
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings

import gini_cli
from gini_cli.runtime.workspace import Workspace
from tests import oracle
from tests.read.small_table import COLUMNS, FRAME, P, W, Y, assert_read
from tests.support import near, portfolios

CASES = FRAME.with_row_index("id")
SCORES, LABELS = CASES.select("id", "p"), CASES.select("id", "y", "w").reverse()


@pytest.fixture
def joined(gini):
    def score(data, labels, *flags, on="id", obs="y"):
        data.write_csv("scores.csv")
        labels.write_parquet("labels.parquet")
        columns = [obs if word == "y" else word for word in COLUMNS]
        return gini("score", "scores.csv", "--join", "labels.parquet", "--on", on, *columns, *flags)

    return score


@pytest.mark.parametrize("dtype", [pl.Int8, pl.Float64, pl.String, pl.Decimal(4, 2)])
def test_keys_match_across_types_and_surplus_rows_are_counted(joined, dtype):
    surplus = pl.DataFrame({"id": [77, None, None], "y": 1.0, "w": 1.0})
    outcome = joined(
        SCORES, pl.concat([LABELS, surplus], how="vertical_relaxed").cast({"id": dtype})
    )
    assert_read(outcome)
    assert outcome.json["joins"] == [
        {"input": "labels.parquet", "on": ["id"], "rows": 9, "rows_unused": 3}
    ]
    assert outcome.json["warning_codes"] == ["unscored-events"]


def test_two_names_and_two_keys(joined):
    assert_read(joined(SCORES, LABELS.rename({"id": "loan"}), on="id=loan"))
    halves = {"id": pl.col("id") // 2, "half": pl.col("id") % 2}
    data, labels = SCORES.with_columns(**halves), LABELS.with_columns(**halves)
    assert re.search("'2'.* row 2 of labels.parquet.* --on", joined(data, labels).error, re.DOTALL)
    assert_read(joined(data, labels, "--on", "half"))


def test_a_row_with_no_partner(joined):
    data = pl.concat([SCORES, SCORES[:1].with_columns(pl.col("id") + 50)]).with_columns(
        new=pl.col("id") > 9
    )
    assert re.search("labels.parquet.* 1 row.* line 8 of scores.csv", joined(data, LABELS).error)
    assert_read(joined(data, LABELS, "--where", "new=false"))
    dropped = joined(data, LABELS, "--missing", "drop")
    assert_read(dropped)
    assert dropped.json["rows_dropped"] == 1
    assert "No row has a partner" in joined(data[6:], LABELS).error


def test_a_fault_is_placed_in_its_own_file(joined):
    labels = LABELS.with_columns(w=pl.when(pl.col("id") == 0).then(-1).otherwise("w"))
    assert "row 6 of labels.parquet" in joined(SCORES, labels).error


@pytest.mark.parametrize("test", ["age>=12", "age!=3"])
def test_the_joined_file_can_choose_the_rows(joined, test):
    labels = LABELS.with_columns(age=pl.when(pl.col("id") == 0).then(3).otherwise(12))
    labels = labels.with_columns(
        y=pl.when(age=3).then(pl.lit("open")).otherwise(pl.col("y").cast(str))
    )
    assert_read(joined(SCORES, labels, "--where", test), Y[1:], W[1:], P[1:])


def test_a_column_in_both_files(joined):
    assert_read(joined(CASES, LABELS))
    stale = CASES.with_columns(y=0)
    assert "'scores.csv:y' or 'labels.parquet:y'" in joined(stale, LABELS).error
    assert_read(joined(stale, LABELS, obs="labels.parquet:y"))


def test_a_file_for_each_model(gini):
    LABELS.write_excel("labels.xlsx")
    SCORES.write_ndjson("a.jsonl")
    SCORES.with_columns(-pl.col("p")).write_csv("b.csv", separator=";", decimal_comma=True)
    flags = "--join a.jsonl --join b.csv --on id --obs y --weight w --pred a:p --pred b:p --json"
    models = gini("score", "labels.xlsx", *flags.split()).json["models"]
    expected = oracle.pairwise_gini(Y, P, W)
    assert [(m["name"], m["gini"]) for m in models] == [
        ("a:p", near(expected)),
        ("b:p", near(-expected)),
    ]


@settings(max_examples=15)
@given(portfolios())
@pytest.mark.parametrize("slices", [1, 3])
def test_long_and_joined_equal_the_wide_table(slices, data):
    wide = pl.DataFrame(data).with_row_index("id")
    long = wide.unpivot(["q", "p"], index=["id", "w"], variable_name="m").sample(
        fraction=1, shuffle=True, seed=1
    )
    with pytest.MonkeyPatch.context() as patch:
        if slices > 1:  # as under a tight --max-memory
            patch.setattr(
                Workspace, "slices", lambda *_: [pl.col("on0") % 3 == n for n in range(3)]
            )
        flags = {"obs": "y", "weight": "w", "preds": ["value"], "on": ["id"], "ci": True}
        flags["allow"] = "hard-labels"  # a random prediction may be only 0 and 1
        result = gini_cli.score(long, join=[wide.select("id", "y")], model_from="m", **flags)
    y, w, p, q = (data[name] for name in "ywpq")
    assert [(m.name, m.gini) for m in result.models] == [
        (n, near(oracle.pairwise_gini(y, data[n], w))) for n in "pq"
    ]
    assert (result.rows, result.models[1].diff_se) == (
        len(y),
        near(oracle.paired_figures(y, q, p, w)[0]),
    )


LONG = "id,m,y,w,p\n" + "".join(
    f"{i},{m},{i % 2},1,{i % 2 * sign + i / 10}\n"
    for m, sign in (("a", 1), ("b", -1))
    for i in range(4)
)
LONG_FLAGS = ("--model-from", "m", "--on", "id")


def test_the_models_of_a_long_table_take_flags(score_file):
    outcome = score_file(LONG, *LONG_FLAGS, "--reverse", "b", "--baseline", "b", "--max-drop", 0)
    assert [(m["name"], m["gini"]) for m in outcome.json["models"]] == [("a", 1), ("b", 1)]
    assert (outcome.json["baseline"], outcome.status) == ("b", 0)
    assert len(score_file(LONG, *LONG_FLAGS, "--where", "m=a").json["models"]) == 1


@pytest.mark.parametrize(
    ("rows", "message", "droppable"),
    [
        ("9,a,1,1,1", "'b' has a missing value in 1 row, first at line 10", True),
        ("9,,1,1,1", "no model or no key", True),
        ("0,a,0,1,1", "two rows of the model 'a'", False),
        ("9,a,1,1,1\n9,b,0,1,1", "two values of 'y'", False),
        ("9,a,1,1,1\n9,b,1,,1", "two values of 'w'", False),
    ],
)
def test_faults_of_a_long_table(score_file, rows, message, droppable):
    assert message in score_file(f"{LONG}{rows}\n", *LONG_FLAGS).error
    dropped = score_file(f"{LONG}{rows}\n", *LONG_FLAGS, "--missing", "drop")
    if droppable:
        assert dropped.json["rows"] == 4
    else:
        assert message in dropped.error


def test_a_long_table_without_any_row_left(score_file):
    assert "--where" in score_file(LONG, *LONG_FLAGS, "--where", "w>1").error
    keyless = score_file("id,m,y,w,p\n1,,0,1,1\n,a,1,1,2\n", *LONG_FLAGS, "--missing", "drop")
    assert "2 have a missing value" in keyless.error


def test_the_output_never_overwrites_a_joined_file(joined):
    assert "overwrite" in joined(SCORES, LABELS, "--output", "labels.parquet").error
    assert pl.read_parquet(Path("labels.parquet")).equals(LABELS)


def test_a_shared_column_is_equal_though_the_joined_file_filters(joined):
    labels = LABELS.with_columns(test=pl.col("id") > 0)
    assert_read(joined(CASES, labels, "--where", "test=true"), Y[1:], W[1:], P[1:])


def test_a_long_table_in_the_wrong_place(score_file):
    assert "out of --by" in score_file(LONG, *LONG_FLAGS, "--by", "m").error
    Path("long.csv").write_text(LONG)
    assert "as DATA" in score_file("id\n0\n", "--join", "long.csv", *LONG_FLAGS).error
