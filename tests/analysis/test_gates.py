import json
from pathlib import Path
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest

from tests.support import GLMS, MOTOR, SAMPLES, near, scored


@pytest.fixture
def judge(gini):
    """`half` scores exactly 0.5 and `full` exactly 1."""
    Path("data.csv").write_text("y,full,half\n1,1,1\n2,2,3\n3,3,2\n")
    return lambda *flags: gini("score", "data.csv", "--obs", "y", "--pred", "*", *flags)


@pytest.mark.parametrize(
    ("flags", "gates"),
    [
        (["--min-gini", 0.5], [("full", 1, True), ("half", 0.5, True)]),
        (["--min-gini", 0.500000000001], [("full", 1, True), ("half", 0.5, False)]),
        (["--max-drop", 0.5], [("half", 0.5, True)]),
        (["--max-drop", 0.49], [("half", 0.5, False)]),
        (["--max-drop", 0, "--baseline", "half"], [("full", -0.5, True)]),
    ],
)
def test_verdicts(judge, flags, gates):
    outcome = judge("--json", *flags)
    assert outcome.json["gates"] == [
        {"gate": flags[0][2:], "model": model, "limit": flags[1], "value": value, "passed": passed}
        for model, value, passed in gates
    ]
    assert outcome.status == (0 if all(passed for *_, passed in gates) else 1)
    lines = outcome.err.splitlines()
    assert [line[:4] for line in lines] == ["PASS" if passed else "FAIL" for *_, passed in gates]
    assert all(f": {model} " in line for line, (model, *_) in zip(lines, gates, strict=True))


def test_beat_baseline_needs_more_than_a_higher_score(judge, gini):
    assert judge("--beat-baseline", "--baseline", "half").status == 1
    outcome = gini("score", *GLMS, "--beat-baseline", "--baseline", "glm2", "--json")
    assert (outcome.status, outcome.json["level"]) == (0, 0.95)


def test_a_failed_gate_still_writes_the_result(judge):
    assert judge("--min-gini", 0.9, "--output", "result.json").status == 1
    assert json.loads(Path("result.json").read_text())["models"][1]["gini"] == 0.5


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--min-gini", "30"], "write 0.30"),
        (["--min-gini", "nan"], "out of range"),
        (["--min-gini", "-1"], "out of range"),
        (["--max-drop", "5"], "write 0.05"),
        (["--max-drop", "-0.1"], "out of range"),
        (["--target", "72"], "write 0.72"),
        (["--level", "95"], "write 0.95"),
        (["--max-drop", "0.1"], "only one model"),
        (["--beat-baseline"], "only one model"),
    ],
)
def test_gates_that_cannot_fail_or_be_judged(gini, flags, message):
    assert message in gini("score", *MOTOR, "--pred", "glm1", *flags).error


@pytest.mark.parametrize(
    ("target", "level", "status"), [(0.6, 0.95, 1), (0.58, 0.99, 0), (0.3, 0.95, 0)]
)
def test_target_is_the_test_of_delong(gini, target, level, status):
    loans = pl.read_csv(SAMPLES / "credit.csv")
    bad, good = (loans.filter(outcome=label)["pd"].to_numpy() for label in ("Bad", "Good"))
    wins = (np.sign(bad[:, None] - good) + 1) / 2
    variance = wins.mean(1).var(ddof=1) / len(bad) + wins.mean(0).var(ddof=1) / len(good)
    z = ((target + 1) / 2 - wins.mean()) / np.sqrt(variance)
    credit = [SAMPLES / "credit.csv", "--obs", "outcome", "--positive", "Bad", "--pred", "pd"]
    outcome = gini("score", *credit, "--target", target, "--level", level, "--json")
    [model], [gate] = outcome.json["models"], outcome.json["gates"]
    assert model["se_delong"] == near(2 * np.sqrt(variance))
    assert (model["target_z"], model["target_p"]) == (near(z), near(NormalDist().cdf(-z)))
    assert (gate["gate"], gate["limit"], outcome.status) == ("target", target, status)
    assert gate["passed"] == (model["target_p"] >= 1 - level) == (gate["value"] >= target)


def test_a_constant_misses_a_target_without_dividing_by_zero():
    result = scored({"y": [0, 1] * 5, "p": [1] * 10}, target=0.1)
    assert (result.models[0].target_z, result.models[0].target_p, result.passed) == (None, 0, False)


def test_the_columns_of_target_follow_the_note(gini):
    text = gini("score", *GLMS, "--by", "Fuel", "--target", 0.1, "--format", "csv").out
    assert ",p_value,note,se_delong,target_z,target_p," in text.splitlines()[0]
