"""Doubts stop a run, --strict stops at weak signs too, and --allow waives either."""

import pickle
from pathlib import Path

import pytest

import gini_cli
from tests.support import GLMS, MOTOR, SAMPLES

CLAIMS = [MOTOR[0], "--obs", "ClaimNb", "--weight", "Exposure", "--pred", "gbm"]
CREDIT = [SAMPLES / "credit.csv", "--obs", "outcome", "--positive", "Bad"]


@pytest.mark.parametrize("command", ["score", "curve", "lift", "calibration", "report"])
def test_a_doubt_stops_the_run_unless_it_is_allowed(gini, command):
    error = gini(command, *CLAIMS, "--output", "r.json").error
    assert "--obs-total" in error
    assert "--allow obs-is-total" in error
    assert not Path("r.json").exists()
    allowed = gini(command, *CLAIMS, "--strict", "--allow", "obs-is-total", "--json")
    assert "obs-is-total" not in allowed.json["warning_codes"]
    assert allowed.json["allowed"] == ["obs-is-total"]


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("--pred pd --pred scorecard --beat-baseline", 1),  # a reversed challenger is just worse
        ("--pred scorecard --pred pd --beat-baseline", 2),
        ("--pred scorecard --pred pd --beat-baseline --allow reversed", 0),
        ("--pred scorecard", 2),
        ("--pred scorecard --min-gini 0.3", 1),
    ],
)
def test_a_reversed_baseline_is_a_doubt(gini, flags, status):
    assert gini("score", *CREDIT, *flags.split(), "--strict").status == status


def test_warnings_about_the_result_are_not_fatal(gini):
    Path("data.csv").write_text((SAMPLES / "ties.csv").read_text() + "11,,8\n")
    flags = [
        "--obs",
        "y",
        "--pred",
        "*",
        "--ties",
        "--ci",
        "--missing",
        "drop",
        "--strict",
        "--json",
    ]
    result = gini("score", "data.csv", *flags).json
    assert result["warning_codes"] == ["rows-dropped", "ties", "few-rows"]
    assert len(result["warnings"]) == 3


def test_an_unknown_code_waives_nothing(gini):
    assert gini("score", *GLMS, "--allow", "all", "--json").json["allowed"] == []
    assert "--allow obs-is-total" in gini("score", *CLAIMS, "--allow", "obs_is_total").error


def test_python_raises_the_code():
    flags = {"obs": "ClaimNb", "weight": "Exposure", "preds": ["gbm"]}
    with pytest.raises(gini_cli.GiniError, match="allow='obs-is-total'") as stop:
        gini_cli.score(MOTOR[0], **flags)
    assert pickle.loads(pickle.dumps(stop.value)).code == "obs-is-total"
    result = gini_cli.score(MOTOR[0], **flags, allow=["obs-is-total"])
    assert (result.warnings, result.allowed) == ((), ("obs-is-total",))
