import json
from pathlib import Path

import pytest

from tests.support import GLMS, ROOT

VERSION_1 = ROOT / "tests/fixtures/score_v1.json"


def save(path, models, encoding="utf-8", **changes):
    """A saved result in which each model has this score and standard error."""
    document = json.loads(VERSION_1.read_text())
    template = document["models"][0]
    entries = [template | {"name": n, "gini": gini, "se": se} for n, (gini, se) in models.items()]
    Path(path).write_text(json.dumps(document | {"models": entries} | changes), encoding)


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
         "p_value": pytest.approx(p_value, abs=1e-5), "passed": not status}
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
    result = gini("drift", VERSION_1, "new.json", "--json").json
    assert [(m["name"], m["change"]) for m in result["models"]] == [("glm1", 0), ("glm2", 0)]
    assert result["warnings"] == []


def test_every_version_1_key_is_still_written(gini):
    def keys(value, path=""):
        if isinstance(value, dict):
            return {k for key in value for k in keys(value[key], f"{path}.{key}")}
        return keys(value[0], path) if isinstance(value, list) and value else {path}

    flags = "--ci --ties --deviance poisson --by Fuel --min-gini 0.1 --json"
    assert keys(json.loads(VERSION_1.read_text())) <= keys(
        gini("score", *GLMS, *flags.split()).json
    )


def test_warnings(gini):
    save("old.json", {"m": (0.4, 0.1), "retired": (0.3, 0.1)})
    save("new.json", {"m": (0.4, 0.1), "fresh": (0.5, 0.1)}, weight=None, positive="Bad")
    said = gini("drift", "old.json", "new.json").err
    for text in ("'retired'", "'fresh'", 'weight was "Exposure" and is now null', "positive was"):
        assert text in said


@pytest.mark.parametrize(
    ("models", "changes", "message"),
    [
        ({"other": (0.4, 0.1)}, {}, "no model in common"),
        ({"m": (0.4, None)}, {}, "no standard errors"),
        ({"m": (0.4, 0.1)}, {"format_version": 2}, "Upgrade gini"),
        ({"m": (float("nan"), 0.1)}, {}, "not a saved result"),
    ],
)
def test_refusals(gini, models, changes, message):
    save("old.json", {"m": (0.4, 0.1)})
    save("new.json", models, **changes)
    assert message in gini("drift", "old.json", "new.json").error
