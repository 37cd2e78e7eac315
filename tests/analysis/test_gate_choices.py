"""Which models the gates judge, and limits that are typed as percentages."""

import pytest

import gini_cli
from gini_cli import GiniError

# Of the four pairs of a default and a good loan, 'old' orders three rightly and 'new' all.
LOANS = {"y": [0, 1, 0, 1] * 50, "old": [1, 2, 3, 4] * 50, "new": [1, 3, 2, 4] * 50}
MODELS = {"obs": "y", "preds": ["old", "new"]}
# In the second year 'old' has lost its ranking, and 'new' has not.
YEARS = {
    "year": [1] * 100 + [2] * 100,
    "y": [0, 1] * 100,
    "old": [1, 2] * 50 + [1, 1, 2, 2] * 25,
    "new": [1, 2] * 100,
}


def verdicts(result):
    return [(gate.gate, gate.model, gate.passed) for gate in result.gates]


@pytest.mark.parametrize(
    ("gate_model", "judged"),
    [(None, {"old": False, "new": True}), ("n*", {"new": True}), ("OLD", {"old": False})],
)
def test_gates_judge_only_the_named_models(gate_model, judged):
    result = gini_cli.score(LOANS, **MODELS, min_gini=0.9, target=0.9, gate_model=gate_model)
    expected = [(gate, *entry) for gate in ("min-gini", "target") for entry in judged.items()]
    assert verdicts(result) == expected
    assert len(result.models) == 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"gate_model": "nwe", "min_gini": 0.1}, "is not among the models"),
        ({"gate_model": "old", "max_drop": 0.1}, "the baseline itself"),
        ({"gate_model": "old", "beat_baseline": True}, "the baseline itself"),
        ({"gate_model": "new"}, "no gate is set"),
        ({"min_gini": "a%"}, "is not a number"),
        ({"min_gini": 55}, "write 0.55 or '55%'"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(GiniError, match=message):
        gini_cli.score(LOANS, **MODELS, **keywords)


@pytest.mark.parametrize(("name", "passed"), [("old", False), ("new", True)])
def test_trend_report_and_drift_judge_only_the_named_model(name, passed):
    keywords = {**MODELS, "period": "year", "fail_on_drop": True, "gate_model": name}
    expected = [("fail-on-drop", name, passed)]
    assert verdicts(gini_cli.trend(YEARS, **keywords)) == expected
    assert verdicts(gini_cli.report(YEARS, **keywords).trend) == expected
    saved = [gini_cli.score(YEARS, **MODELS, ci=True, where={"year": year}) for year in (1, 2)]
    drift = gini_cli.drift(*saved, gate_model=name, allow="same-result")
    assert [(model.name, model.passed) for model in drift.models] == [(name, passed)]


def test_a_percentage_is_exactly_its_fraction(gini, tmp_path):
    path = tmp_path / "loans.csv"
    path.write_text("y,p\n0,1\n1,2\n0,3\n1,4\n")
    flags = ["score", str(path), "--obs", "y", "--pred", "p", "--allow", "inconclusive", "--json"]
    result = gini(*flags, "--min-gini", "50%", "--target", "1.1 %", "--level", "90%").json
    assert [(gate["limit"], gate["passed"]) for gate in result["gates"]] == [
        (0.5, True),
        (0.011, True),
    ]
    assert result["level"] == 0.9
    assert gini(*flags, "--min-gini", "50.01%").status == 1
    assert "write 0.55 or 55%" in gini(*flags, "--min-gini", "55").error
    repeated = gini(*flags, "--min-gini", "50%", "--min-gini", "0.5")
    assert repeated.status == 0
    assert gini_cli.score(LOANS, **MODELS, max_drop="1.1%").gates[0].limit == 0.011
