from pathlib import Path

import polars as pl
import pytest

from gini_cli import GiniError
from tests import oracle
from tests.support import BY_CHANCE, every_engine, near, scored

pytestmark = every_engine


def as_rows(bads, sizes):
    """The score of a rating table, written out with a row for each obligor."""
    defaults, grades = [], []
    for grade, (bad, size) in enumerate(zip(bads, sizes, strict=True)):
        defaults += [1] * bad + [0] * (size - bad)
        grades += [grade] * size
    return oracle.pairwise_gini(defaults, grades)


def test_goods_and_bads(gini):
    text = "Bands\np;goods;bads\n1;40;1\n2;30;4\n3;5;6\n"
    Path("bands.csv").write_text(text)
    flags = ["--obs", "bads", "--weight", "goods + bads", "--counts", "--obs-total"]
    outcome = gini("score", "bands.csv", *flags, "--pred", "p", "--json")
    assert (outcome.gini, outcome.err) == (near(as_rows([1, 4, 6], [41, 34, 11])), "")


@pytest.mark.parametrize(
    "rates",
    [
        [0.0333, 0.1, 0.2857],
        [0.0333, 0.1, 0.286],
        pl.Series([0.0333, 0.1, 0.2857], dtype=pl.Float32),
    ],
)
def test_a_product_is_rounded_where_the_digits_allow(gini, rates):
    pl.DataFrame({"dr": rates, "n": [30, 20, 7], "p": [1, 2, 3]}).write_parquet("data")
    flags = ["--obs", "dr*n", "--weight", "n", "--pred", "p", "--counts", "--obs-total", "--json"]
    result = gini("score", "data", *flags).json
    assert result["models"][0]["gini"] == near(as_rows([1, 2, 2], [30, 20, 7]))
    assert (result["events"], result["warnings"]) == (5, [])


def test_and_not_where_they_do_not(gini):
    pl.DataFrame({"dr": [0.0333, 0.1234], "n": [300, 100], "p": [1, 2]}).write_parquet("data")
    flags = ["--obs", "dr*n", "--weight", "n", "--pred", "p", "--obs-total", "--json"]
    result = gini("score", "data", *flags, "--counts").json
    assert (result["total_obs"], result["warning_codes"]) == (22.34, ["not-counts"])
    assert gini("score", "data", *flags).json["total_obs"] == 22.33


def test_a_column_of_that_name_wins():
    columns = {"y": [0, 1], "p": [1, 2], "a": [1, 1], "b": [2, 2], "a+b": [5, 5], "c": [3, 4]}
    weights = {"a+b": 10, "b+a": 6, "a+b*c": 35, "b*c+a": 16}
    assert {text: scored(columns, weight=text).total_weight for text in weights} == weights
    assert [m.name for m in scored(columns, weight="b*a", preds=["?"]).models] == ["p", "c"]


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("a+typo", "no column 'typo'"),
        ("a+", "no column 'a\\+'"),
        ("__import__('os')*a", "no column '__import__"),
        ("a*b", "'a\\*b' has a missing value"),
    ],
)
def test_refusals(weight, message):
    with pytest.raises(GiniError, match=message):
        scored({"y": [0, 1], "p": [1, 2], "a": [1, 1], "b": [1, None]}, weight=weight)


PARTS = {
    "y": [0, 3, 1, 0, 8, 2],
    "w": [1.0, 2, 0.5, 1, 4, 2],
    "freq": [1, 2, 3, 4, 5, 6],
    "sev": [6.0, 1, 2, 0.5, 3, 1],
    "fee": [0, 9, 1, 1, 0, 3],
}


@pytest.mark.parametrize(
    ("keywords", "predictions"),
    [
        ({"preds": "freq*sev"}, [6, 2, 6, 2, 15, 6]),
        ({"preds": "freq * sev + fee"}, [6, 11, 7, 3, 15, 9]),
        ({"preds": "freq+fee", "reverse": "freq+fee"}, [-1, -11, -4, -5, -5, -9]),
        ({"preds": [], "pred_total": "freq*sev*w"}, [6, 2, 6, 2, 15, 6]),
    ],
)
def test_a_prediction_may_be_a_formula(keywords, predictions):
    [model] = scored(PARTS, **keywords, allow=BY_CHANCE).models
    assert model.gini == near(oracle.pairwise_gini(PARTS["y"], predictions, PARTS["w"]))


def test_a_column_wins_over_a_pattern_and_that_over_a_formula():
    columns = {"y": [0, 1], "a": [1, 2], "b": [1, 2], "a_b": [2, 1]}
    assert [(m.name, m.gini) for m in scored(columns, preds="a*b").models] == [("a_b", -1)]
    assert [(m.name, m.gini) for m in scored(columns, preds="b*a").models] == [("b*a", 1)]
    assert scored(columns | {"b*a": [1, 1]}, preds="b*a").models[0].gini == 0


def test_equal_sums_stay_tied():
    columns = {"y": [0, 1], "fire": [0.3, 0.1], "water": [0.0, 0.2]}
    assert scored(columns, preds="fire+water").models[0].gini == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [("a*typo", "no column 'typo'"), ("x*z", "no column 'x\\*z'"), ("a*b", "missing value")],
)
def test_refusals_of_a_prediction(text, message):
    with pytest.raises(GiniError, match=message):
        scored({"y": [0, 1], "a": [1, 1], "b": [1, None]}, preds=text)


def test_a_formula_may_span_files_or_the_rows_of_a_long_table(gini):
    Path("a.csv").write_text("id,y,freq,sev\n1,0,1,9\n2,1,2,2\n3,1,3,4\n")
    Path("b.csv").write_text("id,y,freq,sev\n1,0,1,1\n2,1,2,2\n3,1,3,4\n")
    Path("c.csv").write_text("id,cost\n3,4\n2,2\n1,9\n")
    flags = ["--on", "id", "--obs", "y", "--json"]
    long = gini("score", "a.csv", "b.csv", "--model-from", "file", "--pred", "freq*sev", *flags)
    assert [model["gini"] for model in long.json["models"]] == [0, 1]
    assert gini("score", "b.csv", "--join", "c.csv", "--pred", "freq*cost", *flags).gini == 0
