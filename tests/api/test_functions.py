import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import make_scorer
from sklearn.model_selection import cross_val_score

import gini_cli
from tests.support import GLMS, SAMPLES, near

MOTOR = SAMPLES / "motor.parquet"


@pytest.mark.parametrize("opened", [str, lambda path: [path], pl.read_parquet, pl.scan_parquet])
def test_score_returns_what_the_command_prints(gini, opened):
    result = gini_cli.score(opened(MOTOR), obs="Y", weight="Exposure", preds=["glm*"], ci=True)
    printed = gini("score", *GLMS, "--ci", "--json").json["models"]
    assert printed == [{key: getattr(m, key) for key in printed[0]} for m in result.models]


@pytest.mark.parametrize(
    "container",
    [list, tuple, iter, np.array, lambda v: np.array(v)[:, None], lambda v: pl.Series(np.array(v))],
)
def test_gini_score_takes_array_likes(container):
    score = gini_cli.gini_score(*map(container, ([10, 2, 0], [2, 3, 1.5], [0.1, 1, 1])))
    assert (type(score), score) == (float, near(11 / 19))


def test_gini_score_in_make_scorer():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(200, 2))
    y = x[:, 0] + rng.normal(size=200) > 0
    scorer = make_scorer(gini_cli.gini_score, response_method="predict_proba")
    ginis, aucs = (
        cross_val_score(LogisticRegression(), x, y, scoring=each) for each in (scorer, "roc_auc")
    )
    assert ginis == pytest.approx(2 * aucs - 1, abs=1e-11)


@pytest.mark.parametrize(
    ("y", "p", "message"),
    [
        ([0, 1], [1, 2, 3], "differ in length"),
        ([0, 1], np.eye(2), "shape"),
        ([0, None], [1, 2], "missing value"),
        ([0, 1], np.ma.array([1, 2], mask=[0, 1]), "missing value"),
        ([], [], "no rows"),
    ],
)
def test_gini_score_refuses(y, p, message):
    with pytest.raises(gini_cli.GiniError, match=message):
        gini_cli.gini_score(y, p)


def test_the_samples_are_what_their_script_makes(tmp_path):
    subprocess.run([sys.executable, SAMPLES / "make_samples.py", tmp_path], check=True)
    made = {path.name for path in tmp_path.iterdir()}
    assert made == {path.name for path in SAMPLES.iterdir() if path.suffix in (".csv", ".parquet")}
    for name in made:
        read = pl.read_csv if name.endswith(".csv") else pl.read_parquet
        assert read(tmp_path / name).equals(read(SAMPLES / name))
