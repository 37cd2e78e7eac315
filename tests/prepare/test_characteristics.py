"""Columns of categories: as a prediction without outcomes, and as a factor."""

import math
from pathlib import Path

import pytest

import gini_cli
from gini_cli import GiniError
from tests.support import called, every_engine, near, scored

pytestmark = every_engine

BEFORE = {"web": 5, "branch": 3, "2": 2}
AFTER = {"web": 2, "branch": 4, "2": 4}
PSI = sum((AFTER[key] - count) / 10 * math.log(AFTER[key] / count) for key, count in BEFORE.items())
CHANNELS = [
    key for counts in (BEFORE, AFTER) for key, count in counts.items() for _ in range(count)
]
COLUMNS = {"year": [2024] * 10 + [2025] * 10, "x": CHANNELS}


def psis(columns, **keywords):
    result = called(gini_cli.trend, columns, period="year", **keywords)
    return [model.psi for model in result.periods[-1].models]


def test_text_has_a_psi_without_an_order():
    assert psis(COLUMNS, preds="x") == [near(PSI)]


def test_the_order_of_another_column_leaves_it_alone():
    columns = COLUMNS | {"grade": list("AB") * 10}
    assert psis(columns, preds=["x", "grade"], order=["A", "B"]) == [near(PSI), 0]
    with pytest.raises(GiniError, match="`order` does not list"):
        psis(columns, preds="grade", order=["A", "C"])


def test_with_outcomes_text_still_needs_an_order():
    with pytest.raises(GiniError, match="order"):
        psis(COLUMNS | {"y": [0, 1] * 10}, obs="y", preds="x")


def test_identifiers_are_refused_and_not_shown():
    with pytest.raises(GiniError, match="`preds`") as refusal:
        psis(COLUMNS | {"x": [f"customer{number}" for number in range(20)]}, preds="x")
    assert "customer" not in str(refusal.value)


def test_a_stray_text_among_scores_is_an_error():
    with pytest.raises(GiniError, match=r"oops|not numbers"):
        psis(COLUMNS | {"x": ["oops", *map(str, range(19))]}, preds="x")


def test_nan_and_null_are_one_level():
    columns = {
        "y": [0, 1] * 3,
        "p": [0.2, 0.7] * 3,
        "k": [1.0, 1.0, None, math.nan, None, math.nan],
    }
    assert [(each.by["k"], each.rows) for each in scored(columns, by="k").segments] == [
        ("1", 2),
        (None, 4),
    ]
    [factor] = called(gini_cli.calibration, columns, obs="y", preds="p", by="k").models[0].factors
    assert [group.key for group in factor.groups] == ["1", None]


def test_so_they_are_in_text_where_a_region_is_not(gini):
    Path("a.csv").write_text("y,p,k\n0,1,\n1,2,NaN\n0,1,nan\n0,1,Nan\n1,2,NA\n")
    result = gini("score", "a.csv", "--obs", "y", "--pred", "p", "--by", "k", "--json").json
    assert {each["by"]["k"]: each["rows"] for each in result["segments"]} == {
        "NA": 1,
        "Nan": 1,
        None: 3,
    }
