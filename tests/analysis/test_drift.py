import json
from pathlib import Path
from statistics import NormalDist

import pytest

import gini_cli
from tests.support import GLMS, ROOT, near

VERSION_1 = ROOT / "tests/fixtures/score_v1.json"

pytestmark = pytest.mark.usefixtures("gini")  # which works in a temporary folder


def save(path, models, encoding="utf-8", **changes):
    """A saved result in which each model has this score and standard error."""
    document = json.loads(VERSION_1.read_text())
    template = document["models"][0]
    entries = [template | {"name": n, "gini": gini, "se": se} for n, (gini, se) in models.items()]
    Path(path).write_text(
        json.dumps(document | {"models": entries, "segments": []} | changes), encoding
    )


@pytest.mark.parametrize(
    ("flags", "se", "p_value", "status"),
    [
        ([], 0.05, 0.0548, 0),  # Φ(−1.6)
        (["--level", 0.9], 0.05, 0.0548, 1),
        (["--fixed-reference"], 0.04, 0.02275, 1),  # Φ(−2)
    ],
)
def test_one_sided_test(gini, flags, se, p_value, status):
    save("old.json", {"m": (0.40, 0.03)})
    save("new.json", {"m": (0.32, 0.04)})
    outcome = gini("drift", "old.json", "new.json", "--json", *flags)
    assert (outcome.status, outcome.json["format_version"]) == (status, 1)
    assert outcome.json["models"] == [
        {"name": "m", "gini_old": 0.4, "gini_new": 0.32, "change": -0.08, "se": se,
         "p_value": pytest.approx(p_value, abs=1e-5), "passed": not status, "tested": "gini",
         "change_tested": -0.08, "p_holm": pytest.approx(p_value, abs=1e-5)}
    ]  # fmt: skip


@pytest.mark.parametrize("output_format", ["table", "csv", "markdown"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_rise_passes_in_any_encoding_and_format(gini, encoding, output_format):
    save("old.json", {"tariff": (0.1, 0.0)}, encoding)
    save("new.json", {"tariff": (0.9, 0.0)}, encoding)
    outcome = gini("drift", "old.json", "new.json", "--format", output_format)
    assert outcome.status == 0
    assert "tariff" in outcome.out


def test_a_version_1_result_opens(gini):
    gini("score", *GLMS, "--ci", "--output", "new.json")
    result = gini("drift", VERSION_1, "new.json", "--json", "--allow", "same-result").json
    assert [(m["name"], m["change"]) for m in result["models"]] == [("glm1", 0), ("glm2", 0)]
    assert result["warning_codes"] == ["old-result", "segments-skipped"]
    assert "--by" in result["warnings"][1]
    assert "--segments" in result["warnings"][1]


def test_every_version_1_key_is_still_written(gini):
    def keys(value, path=""):
        if isinstance(value, dict):
            return {k for key in value for k in keys(value[key], f"{path}.{key}")}
        return keys(value[0], path) if isinstance(value, list) and value else {path}

    flags = "--ci --ties --deviance poisson --by Fuel --min-gini 0.1 --json"
    assert keys(json.loads(VERSION_1.read_text())) <= keys(
        gini("score", *GLMS, *flags.split()).json
    )


def outcome_of(**keywords):
    """Whether drift passes from old.json to new.json, or the code at which it stops."""
    try:
        return gini_cli.drift("old.json", "new.json", **keywords).passed
    except gini_cli.GiniError as error:
        return error.code


@pytest.mark.parametrize("lone", ["old.json", "new.json"])
def test_a_model_in_one_result_stops_the_run_unless_the_models_are_named(lone):
    for path, score in (("old.json", 0.4), ("new.json", 0.41)):
        save(path, {"m": (score, 0.1)} | ({"other": (0.3, 0.1)} if path == lone else {}))
    assert outcome_of() == "unmatched"
    assert outcome_of(gate_model="m") is outcome_of(allow="unmatched") is True


@pytest.mark.parametrize("change", [{"weight": None}, {"obs": "other"}, {"cap": 100}])
def test_results_that_were_scored_differently_stop_the_run(change):
    save("old.json", {"m": (0.4, 0.1)})
    save("new.json", {"m": (0.41, 0.1)}, **change)
    assert (outcome_of(), outcome_of(allow="scored-differently")) == ("scored-differently", True)


@pytest.mark.parametrize(
    ("other", "changes", "outcome"),
    [
        (0.3, {}, "same-result"),
        (0.3, {"inputs": ["a copy.csv"]}, "same-result"),
        (0.3 + 1e-12, {}, True),
        (0.3, {"rows": 19_999}, True),
    ],
)
def test_a_result_is_not_judged_against_itself(other, changes, outcome):
    save("old.json", {"m": (0.4, 0.1), "n": (0.3, 0.1)})
    save("new.json", {"m": (0.4, 0.1), "n": (other, 0.1)}, **changes)
    assert outcome_of() == outcome


def save_scores(path, predictions, defaults, **keywords):
    """Two grades of 500 loans."""
    table = {"p": predictions, "n": [500, 500], "y": defaults}
    columns = {"obs": "y", "preds": "p", "weight": "n", "counts": True, "obs_total": True}
    Path(path).write_text(gini_cli.score(table, **columns, ci=True, **keywords).to_json())


RISING, CONSTANT = [1, 2], [1, 1]


@pytest.mark.parametrize(
    ("old", "new", "keywords", "outcome"),
    [
        ((RISING, [90, 10]), (RISING, [50, 50]), {}, "reversed"),
        ((RISING, [90, 10]), (RISING, [50, 50]), {"reverse": "p"}, False),
        ((RISING, [90, 10]), (RISING, [50, 50]), {"allow": "reversed"}, True),
        ((RISING, [12, 8]), (RISING, [300, 200]), {}, "reversed"),  # the old is too small to tell
        ((RISING, [12, 8]), (RISING, [50, 50]), {}, True),
        ((RISING, [10, 90]), (RISING, [90, 10]), {}, False),
        ((CONSTANT, [10, 90]), (RISING, [10, 90]), {}, "constant"),
        ((RISING, [10, 90]), (CONSTANT, [10, 90]), {}, False),
    ],
)
def test_a_reversed_or_constant_model_stops_unless_it_has_collapsed_since(
    old, new, keywords, outcome
):
    save_scores("old.json", *old, **keywords)
    save_scores("new.json", *new, **keywords)
    assert outcome_of() == outcome_of(strict=True) == outcome


@pytest.mark.parametrize(("score", "outcome"), [(-0.21, "reversed"), (-0.19, True)])
def test_an_early_result_is_reversed_beyond_two_standard_errors(score, outcome):
    save("old.json", {"m": (score, 0.1)})
    save("new.json", {"m": (0.0, 0.1)})
    assert outcome_of() == outcome


@pytest.mark.parametrize(
    ("code", "changes", "outcome", "if_strict"),
    [
        ("obs-is-total", {}, "obs-is-total", "obs-is-total"),
        ("obs-is-total", {"allowed": []}, True, "obs-is-total"),  # saved as a note
        (None, {"allowed": ["obs-is-total"]}, True, True),
        ("not-counts", {}, True, "not-counts"),
        ("few-rows", {}, True, True),
        ("reversed", {}, True, True),  # it was about another model
        ("baseline-order", {}, True, True),
        ("repeated-flag", {}, True, True),
        ("not-invented-yet", {"allowed": []}, True, True),
    ],
)
def test_a_saved_doubt_stops_only_if_an_older_release_let_it_pass(
    code, changes, outcome, if_strict
):
    warnings = {"warnings": ["Odd."], "warning_codes": [code]} if code else {}
    save("old.json", {"m": (0.4, 0.1)}, **warnings, **changes)
    save("new.json", {"m": (0.41, 0.1)})
    assert (outcome_of(), outcome_of(strict=True)) == (outcome, if_strict)
    assert outcome_of(allow=code or ()) is True


def test_several_models_are_judged_with_holms_correction():
    save("old.json", dict.fromkeys("abc", (0.4, 0.03)))
    save("new.json", {"a": (0.3, 0.04), "b": (0.4, 0.04), "c": (0.31, 0.04)})
    a, c = NormalDist().cdf(-2), NormalDist().cdf(-1.8)
    result = gini_cli.drift("old.json", "new.json")
    assert [model.p_holm for model in result.models] == pytest.approx([3 * a, 0.5, 2 * c])
    assert result.passed
    assert outcome_of(gate_model="a") is outcome_of(level=1 - 3.01 * a) is False


@pytest.mark.parametrize(
    ("models", "changes", "message"),
    [
        ({"other": (0.4, 0.1)}, {}, "no model in common"),
        ({"m": (0.4, None)}, {}, "no standard errors"),
        ({"m": (0.4, 0.1)}, {"format_version": 2}, "Upgrade gini"),
        ({"m": (0.4, 0.1)}, {"segments": [{"by": "r"}]}, "not a saved result"),
        ({"m": (float("nan"), 0.1)}, {}, "not a saved result"),
    ],
)
def test_refusals(gini, models, changes, message):
    save("old.json", {"m": (0.4, 0.1)})
    save("new.json", models, **changes)
    assert message in gini("drift", "old.json", "new.json").error


def save_regions(path, ginis, **changes):
    """A steady portfolio, whose regions have these scores and the standard error 0.03."""
    segments = [
        {"by": {"r": key}, "models": [{"name": "m", "gini": gini, "se": 0.03} | changes]}
        for key, gini in ginis.items()
    ]
    save(path, {"m": (0.4 if path == "old.json" else 0.41, 0.01)}, segments=segments)


def test_segments_are_judged_with_holms_correction(gini):
    save_regions("old.json", dict.fromkeys("abcd", 0.4))
    save_regions("new.json", {"a": 0.343, "b": 0.31, "c": 0.4, "d": 0.342})
    flags = ["drift", "old.json", "new.json", "--fixed-reference"]
    unseen = gini(*flags)
    assert (unseen.status, "segments were not compared" in unseen.err) == (0, True)

    outcome = gini(*flags, "--segments", "--json")
    a, b, c, d = (NormalDist().cdf(z) for z in (-1.9, -3, 0, -58 / 30))
    found = [(s["by"]["r"], *s["models"]) for s in outcome.json["segments"]]
    assert [(key, m["p_value"], m["p_holm"], m["passed"]) for key, m in found] == [
        ("a", near(a), pytest.approx(3 * d), True),  # never below the one before it
        ("b", near(b), pytest.approx(4 * b), False),
        ("c", near(c), c, True),
        ("d", near(d), pytest.approx(3 * d), True),
    ]
    assert (outcome.status, outcome.json["warning_codes"]) == (1, ["old-result"])
    assert "FAIL drift: m scores 31.0% in b, 9.0 points below" in outcome.err
    header, *rows = gini(*flags, "--segments", "--format", "csv").out.splitlines()
    assert (header.endswith(",p_holm,scope,r,tested,change_tested"), len(rows)) == (True, 5)


def test_segments_that_cannot_be_tested_are_named(gini):
    save_regions("old.json", {"kept": 0.4, "gone": 0.4, "barren": 0.4})
    save_regions("new.json", {"kept": 0.4, "barren": None, None: 0.1})
    outcome = gini("drift", "old.json", "new.json", "--segments")
    assert "3 segments could not be tested: 'gone', 'barren', '(empty)'" in outcome.err
    save_regions("new.json", {"kept": -1}, se=0, ci_low=-1, ci_high=1)  # a single default
    assert "no segment that can be" in gini("drift", "old.json", "new.json", "--segments").error


def test_the_segments_of_a_version_1_result_open(gini):
    gini("score", *GLMS, "--ci", "--by", "Fuel", "--output", "new.json")
    flags = ["--segments", "--json", "--allow", "same-result"]
    segments = gini("drift", VERSION_1, "new.json", *flags).json["segments"]
    assert [model["change"] for each in segments for model in each["models"]] == [0] * 4


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ({"where": {"Year": "2024", "s": "a"}}, {"where": {"Year": "2025", "s": "a"}}, None),
        ({"where": {"Year": "2024", "s": "a"}}, {"where": {"Year": "2025", "s": "b"}}, "where was"),
        ({}, {"filters": ["Area!=A"]}, 'where was [] and is now ["Area!=A"]'),
        ({"cluster": "Policy"}, {}, 'cluster was "Policy" and is now null'),
        ({"warnings": ["Odd."]}, {}, "Saved in old.json: Odd."),
        ({"warnings": ["Odd."]}, {"warnings": ["Odd."]}, "Saved in old.json and new.json: Odd."),
    ],
)
def test_what_was_saved_is_told(gini, old, new, said):
    save("old.json", {"m": (0.4, 0.1)}, **old)
    save("new.json", {"m": (0.41, 0.1)}, **new)
    outcome = gini("drift", "old.json", "new.json", "--allow", "old-result")
    assert said in outcome.err if said else "Warning" not in outcome.err
    assert said or "new.json (Year=2025 and s=a) against old.json (Year=2024" in outcome.out


def test_two_ranges_of_one_column_are_the_normal_use(gini):
    save("old.json", {"m": (0.4, 0.1)}, filters=["day<2025-01-01"])
    save("new.json", {"m": (0.41, 0.1)}, filters=["day>=2025-01-01", "day<2026-01-01"])
    assert gini_cli.drift("old.json", "new.json").warning_codes == ("old-result",) * 2


def test_holms_p_value_stops_at_one_and_true_is_true_in_any_case(gini):
    save_regions("old.json", {"True": 0.4, "a": 0.4, "b": 0.4, "C": 0.4})
    save_regions("new.json", {"true": 0.4, "a": 0.4, "b": 0.4, "c": 0.4})
    segments = gini("drift", "old.json", "new.json", "--segments", "--json").json["segments"]
    found = {segment["by"]["r"]: segment["models"][0]["p_holm"] for segment in segments}
    assert found == {"true": 1, "a": 1, "b": 1}


def test_one_model_without_a_standard_error_is_refused_unless_it_is_the_fixed_reference(gini):
    save("old.json", {"m": (0.4, 0.1), "n": (0.4, None)})
    save("new.json", {"m": (0.41, 0.1), "n": (0.4, 0.1)})
    assert "old.json has no standard errors" in gini("drift", "old.json", "new.json").error
    assert gini("drift", "old.json", "new.json", "--fixed-reference").status == 0
