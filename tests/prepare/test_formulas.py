from pathlib import Path

import polars as pl
import pytest

from gini_cli import GiniError
from tests import oracle
from tests.support import every_engine, near, scored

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
