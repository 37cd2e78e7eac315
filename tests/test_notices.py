"""--strict and --allow."""

from pathlib import Path

import pytest

import gini_cli
from tests.support import GLMS, MOTOR, SAMPLES

CLAIMS = [MOTOR[0], "--obs", "ClaimNb", "--weight", "Exposure", "--pred", "gbm"]
CREDIT = [SAMPLES / "credit.csv", "--obs", "outcome", "--positive", "Bad"]


@pytest.mark.parametrize("command", ["score", "curve", "lift"])
def test_a_doubt_stops_the_run_unless_it_is_allowed(gini, command):
    assert "--allow obs-is-total" in gini(command, *CLAIMS, "--strict", "--output", "r.json").error
    assert not Path("r.json").exists()
    allowed = gini(command, *CLAIMS, "--strict", "--allow", "obs-is-total", "--json")
    assert (allowed.json["warnings"], allowed.json["warning_codes"], allowed.err) == ([], [], "")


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
    assert result["warning_codes"] == ["rows-dropped", "ties", "few-rows", "few-rows"]
    assert len(result["warnings"]) == 4


def test_an_unknown_code(gini):
    assert "obs-is-total" in gini("score", *GLMS, "--allow", "obs_is_total").error
    assert "not the code" in gini("drift", "a", "b", "--allow", "all").error


def test_drift_stops_at_a_saved_doubt(gini):
    gini("score", *CLAIMS, "--ci", "--output", "saved.json")
    assert gini("drift", "saved.json", "saved.json", "--json").json["warning_codes"] == [
        "obs-is-total"
    ]
    assert "Saved in saved.json" in gini("drift", "saved.json", "saved.json", "--strict").error


def test_python_takes_both():
    flags = {"obs": "ClaimNb", "weight": "Exposure", "preds": ["gbm"], "strict": True}
    with pytest.raises(gini_cli.GiniError, match="obs-is-total"):
        gini_cli.score(MOTOR[0], **flags)
    assert gini_cli.score(MOTOR[0], **flags, allow=["obs-is-total"]).warnings == ()
