"""A gate of `score` judges exactly what was named, or the run stops."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import roc_auc_score

import gini_cli
from tests.support import called, every_engine, near

rng = np.random.default_rng(0)
RISK = rng.uniform(0, 0.6, 600)
LOANS = pl.DataFrame(
    {
        "id": range(600),
        "y": (rng.random(600) < RISK).astype(int),
        "champion": RISK,
        "challenger": RISK + rng.uniform(0, 0.9, 600),
        "points": 1 - RISK,
        "flat": 0.3,
        "w": 1,
    }
)
COMPARISONS = ["--beat-baseline", "--margin 1%", "--max-drop 1%"]


@pytest.fixture
def score(gini):
    LOANS.write_csv("loans.csv")
    return lambda flags: gini("score", "loans.csv", "--obs", "y", "--json", *flags.split())


@pytest.mark.parametrize("gate", COMPARISONS)
def test_a_reversed_baseline_stops_a_comparison(score, gate):
    flags = f"--pred points --pred challenger {gate}"
    assert "--reverse 'points'" in score(flags).error
    assert score(f"{flags} --reverse points").status == 1
    assert score(f"{flags} --allow reversed").status == 0


def test_a_constant_baseline_stops_unless_it_is_meant(score):
    flags = "--pred flat --pred challenger --beat-baseline"
    assert "--allow constant" in score(flags).error
    meant = score(f"{flags} --allow constant")
    assert (meant.status, meant.json["allowed"]) == (0, ["constant"])


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("--pred points --pred champion", 0),
        ("--pred points --pred champion --min-gini 0.1", 1),
        ("--pred champion --pred points --beat-baseline", 1),
    ],
)
def test_elsewhere_a_reversed_model_is_a_note(score, flags, status):
    outcome = score(flags)
    assert (outcome.status, outcome.json["warning_codes"]) == (status, ["reversed"])


@pytest.mark.parametrize(
    ("models", "baseline", "status"),
    [
        ("--pred-total champion --pred challenger", "champion", 1),
        ("--pred challenger --pred-total champion", "challenger", 0),
        ("--pred-total champion --pred challenger --baseline challenger", "challenger", 0),
    ],
)
def test_the_first_model_typed_is_the_baseline(score, models, baseline, status):
    outcome = score(f"--weight w {models} --beat-baseline --strict")
    assert (outcome.json["baseline"], outcome.status) == (baseline, status)


def test_so_is_the_first_keyword():
    result = gini_cli.report(LOANS, obs="y", weight="w", pred_total="champion", preds="challenger")
    assert result.score.baseline == "champion"


@pytest.mark.parametrize("data", ["models", "models/*.csv"])
def test_the_alphabet_chooses_no_baseline_for_a_gate(gini, data):
    Path("models").mkdir()
    for name in ("champion", "challenger"):
        LOANS.select("id", "y", p=name).write_csv(f"models/{name}.csv")
    flags = ["--obs", "y", "--pred", "p", "--model-from", "file", "--on", "id"]
    assert gini("score", data, *flags, "--min-gini", "0").status == 0
    flags.append("--beat-baseline")
    assert "--baseline NAME" in gini("score", data, *flags).error
    assert gini("score", data, *flags, "--baseline", "champion").status == 1
    assert gini("score", data, *flags, "--gate-model", "challenger").status == 1
    assert gini("score", "models/challenger.csv", "models/champion.csv", *flags).status == 0


def test_nor_does_it_in_a_long_table():
    long = LOANS.unpivot(["champion", "challenger"], index=["id", "y"])
    keywords = {"obs": "y", "preds": "value", "model_from": "variable", "on": "id"}
    with pytest.raises(gini_cli.GiniError) as stop:
        gini_cli.score(long, **keywords, max_drop=0.01)
    assert stop.value.code == "baseline-order"
    assert not gini_cli.score(long, **keywords, max_drop=0.01, baseline="champion").passed


@pytest.mark.parametrize(
    ("flags", "is_refused"),
    [
        ("--level 0.49", True),
        ("--level 0.5", False),
        ("--max-drop 1", True),
        ("--max-drop 0.99", False),
    ],
)
def test_limits_that_would_pass_anything_are_errors(score, flags, is_refused):
    outcome = score(f"--pred champion --pred challenger {flags}")
    assert outcome.status == (2 if is_refused else 0)
    assert (flags in outcome.err) == is_refused


@every_engine
def test_several_columns_name_a_fold_together():
    rows = LOANS.with_columns(repeat=pl.col("id") % 2, fold=pl.col("id") % 3)
    result = called(gini_cli.score, rows, obs="y", preds="champion", fold=["repeat", "fold"])
    folds = rows.partition_by("repeat", "fold")
    mean = np.mean([2 * roc_auc_score(fold["y"], fold["champion"]) - 1 for fold in folds])
    assert (result.fold, len(result.folds)) == (("repeat", "fold"), 6)
    assert result.models[0].gini == near(mean)
