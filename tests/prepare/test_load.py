"""What the flags make of the columns, and which values are refused."""

import math

import numpy as np
import polars as pl
import pytest

import gini_cli
from gini_cli import GiniError
from tests import oracle
from tests.read.small_table import CSV, FRAME, P, W, Y, assert_read
from tests.support import called, every_engine, near, scored

pytestmark = every_engine


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",1,1", "'y' has a missing value in 1 row, first at line 8 of data.csv"),
        ("1,NaN,1", "'w' has a missing value"),
        ("Inf,0,1", "'y' has claims on zero weight"),
    ],
)
def test_faults_that_can_be_dropped(score_file, row, message):
    assert message in score_file(f"{CSV}{row}\n").error
    outcome = score_file(f"{CSV}{row}\n", "--missing", "drop")
    assert_read(outcome)
    assert "Left out 1 row for all models" in outcome.err


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Inf,1,1", "'y' is infinite"),
        ("1,Inf,1", "'w' has an infinite weight"),
        ("1,-0.5,", "'w' has a negative weight"),
    ],
)
def test_faults_that_cannot_be_dropped(score_file, row, message):
    assert message in score_file(f"{CSV}{row}\n", "--missing", "drop").error


def test_zero_weight_is_left_out_first(score_file):
    outcome = score_file(f"{CSV}NaN,0,\n5,0,1\n")
    assert_read(outcome)
    assert (outcome.json["rows_dropped"], outcome.err) == (2, "")


def test_a_row_is_dropped_for_all_models():
    result = scored(FRAME.with_columns(q=pl.Series([math.nan, *P[1:]])), missing="drop")
    assert result.models[0].gini == near(oracle.pairwise_gini(Y[1:], P[1:], W[1:]))


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"y": [2, 2], "p": [1, 2]}, {}, "constant"),
        ({"y": [2, 3], "w": [1, 0], "p": [1, 2]}, {}, "constant"),
        ({"y": [0, 1], "w": [0, 0], "p": [1, 2]}, {}, "No rows are left"),
        ({"y": [0, 1], "p": [None, None]}, {}, "missing value in 2 rows"),
        ({"y": [0, 1], "p": [1, 2], "c": [1, None]}, {"cluster": "c"}, "'c' has a missing"),
        ({"y": [1e300, 0], "w": [1e-300, 1], "p": [1, 2]}, {"obs_total": True}, "'y' is infinite"),
        ({"y": [0, 1], "p": [[1, 2], [2, 1]]}, {}, r"Give 'p\[1\]'"),
        ({"y": [0, 1], "glm1": [1, 2]}, {"preds": ["gml1"]}, "Did you mean 'glm1'"),
        ({"y": [0, 1], "p": [1, 2]}, {"reverse": ["q"]}, "reverse='q' is not among the models"),
        ({"y": [0, 1], "p": [1, 2]}, {"baseline": "q"}, "baseline='q' is not among the models"),
        ({"y": [0, 1], "p": [1, 2]}, {"obs_total": True}, "needs a weight"),
        ({"y": [0, 1, 1], "w": [1, 1, 0], "p": [1, 2, 3]}, {"obs_total": True}, "claims on zero"),
        ({"y": [0, 3], "w": [1, 2], "p": [1, 2]}, {"obs_total": True, "counts": True}, "outside 0"),
        ({"y": ["Good", "Poor"], "p": [1, 2]}, {}, "give `positive`"),
        ({"y": ["Good", "Poor"], "p": [1, 2]}, {"positive": "Bad"}, "labels are 'Good', 'Poor'"),
        ({"y": ["Good", "NA", "Bad"], "p": [1, 2, 3]}, {"positive": "Bad"}, "missing value"),
        ({"y": [0, 1], "p": ["A", "B"]}, {}, "with `order`"),
        (
            {"y": [0, 1], "p": ["A", "C"]},
            {"order": ["A", "B"]},
            "`order`.*'C'(, first at row 2 of .*)?\\. ",
        ),
    ],
)
def test_refusals(columns, options, message):
    with pytest.raises(GiniError, match=message):
        scored(columns, **options)


@pytest.mark.parametrize("period", [["key"], ["year", "key"]])
def test_a_period_without_outcomes_may_have_any_name(period):
    keys = [f"it's \\ ${{{number}}}" for number in (1, 1, 2, 2)]
    columns = {"y": [0.0, 1, None, math.nan], "p": [1, 2] * 2, "year": [2024] * 4, "key": keys}
    result = called(gini_cli.trend, columns, obs="y", preds=["p"], period=period)
    assert [each.models[0].gini for each in result.periods] == [1, None]


def test_obs_total_divides_by_the_weight():
    result = scored(FRAME.with_columns(pl.col("y") * pl.col("w")), obs_total=True)
    assert result.models[0].gini == near(oracle.pairwise_gini(Y, P, W))


def test_obs_total_does_not_split_a_constant_response():
    w = np.random.default_rng(1).random(200)
    with pytest.raises(GiniError, match="constant"):
        scored({"y": 0.1 * w, "w": w, "p": w}, obs_total=True)


def test_pred_total_does_not_split_ties():
    rng = np.random.default_rng(1)
    y, w, p = rng.poisson(1, 150), rng.random(150), rng.choice(rng.random(5), 150)
    assert np.unique(w * p / w).size > 5
    [model] = scored({"y": y, "w": w, "premium": w * p}, pred_total=["premium"]).models
    assert model.distinct == 5
    assert model.gini == near(oracle.pairwise_gini(y.tolist(), p.tolist(), w.tolist()))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum(["B", "Bad", "Good", "AA"])])
def test_labels_and_grades(dtype):
    texts = pl.DataFrame({"y": ["Good", "Bad", "Good", "Bad"], "p": ["AA", "B", "B", "B"]})
    frame = texts.cast(dtype).with_columns(q=pl.Series([1, 2, 3, 4]))
    models = scored(frame, positive="Bad", order=["AA", "A", "B"]).models
    assert [(model.gini, model.auc) for model in models] == [(0.5, 0.75), (0.5, 0.75)]


def test_patterns_and_names_that_look_like_them():
    names = ["glm1", "glm2", "m[1]", "m1", "^g.*$", "*"]
    frame = pl.DataFrame({"y": [0, 1]} | {name: [1, 2] for name in names})

    def chosen(*preds):
        return [model.name for model in scored(frame, preds=preds).models]

    assert chosen("glm2", "glm*") == ["glm2", "glm1"]
    assert chosen("m[1]", "^g.*$", "*") == ["m[1]", "^g.*$", "*"]
    assert chosen("?*") == names


def test_each_of_several_positive_labels_counts_as_one():
    loans = {"y": ["paid", "late", "paid", "lost"], "p": [1, 2, 3, 4]}
    result = scored(loans, positive=["late", "lost"])
    assert (result.positive, result.events, result.models[0].gini) == (("late", "lost"), 2, 0.5)
    assert "extra-labels" not in result.warning_codes
    with pytest.raises(GiniError, match=r"positive='lots' never occurs.* 'late', 'lost', 'paid'"):
        scored(loans, positive=["late", "lots"])
    with pytest.raises(GiniError, match="`positive` has no label"):
        scored(loans, positive=[])
