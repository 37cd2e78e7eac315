"""A report's calibration: when it is there, what it says first, and its gate."""

import json

import polars as pl
import pytest

import gini_cli
from gini_cli.output.views import present
from tests.support import called, every_engine

AS_COUNTS = {"obs": "bad", "weight": "loans", "obs_total": True, "counts": True, "preds": "pd"}
PDS = [0.01, 0.05, 0.2]
LOANS = [10_000, 4_000, 1_000]
EXPECTED = [100, 200, 200]


def rating(*factors):
    """A year for each factor, with that many times the expected defaults in each grade."""
    rows = []
    for year, factor in enumerate(factors, start=2021):
        for grade, pd, loans, expected in zip("ABC", PDS, LOANS, EXPECTED, strict=True):
            rows.append((year, grade, pd, loans, round(expected * factor)))
    return pl.DataFrame(rows, ["year", "grade", "pd", "loans", "bad"], orient="row")


def answer(result):
    return json.loads(result.to_json())["answers"][1]


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (1, "is well calibrated as far as the data can tell: actual is 1.00 times expected"),
        (1.09, "may be too low on the whole: actual is 1.09 times expected (1.00"),
        (1.5, "is too low on the whole: actual is 1.50 times expected"),
        (1 / 4, "is too high on the whole: actual is 0.25 times expected"),
    ],
)
def test_means_have_their_level_judged_without_a_flag_or_a_gate(factor, words):
    result = gini_cli.report(rating(factor), **AS_COUNTS, strict=True)
    assert answer(result).startswith(f"pd {words}")
    assert [group.expected for group in result.calibration.models[0].bins] == EXPECTED
    assert result.passed


@pytest.mark.parametrize(("scale", "is_judged"), [(0.101, True), (0.099, False), (100, False)])
def test_predictions_on_another_scale_are_judged_only_on_request(scale, is_judged):
    loans = rating(1).with_columns(pl.col("pd") * scale)
    result = gini_cli.report(loans, **AS_COUNTS)
    assert (result.calibration is not None) is is_judged
    assert ("was not judged" in answer(result)) is not is_judged
    assert ("another scale" in result.left_out.get("calibration", "")) is not is_judged
    assert not gini_cli.report(loans, **AS_COUNTS, max_bias=0.5).passed
    rebased = gini_cli.report(loans, **AS_COUNTS, max_bias=0.01, rebase=True)
    assert rebased.passed
    assert [each.mean_pred for each in rebased.lift_by_grade.bins] == pytest.approx(PDS)


def test_a_grade_has_no_level_and_that_is_an_error_only_if_one_is_asked_for():
    grades = AS_COUNTS | {"preds": "grade", "order": ["A", "B", "C"]}
    result = gini_cli.report(rating(1), **grades)
    reason = "test needs predicted means, but grade is a grade."
    assert result.left_out["calibration"] == f"The {reason}"
    assert f"The level of grade was not judged: the {reason}" in result.to_json()
    with pytest.raises(gini_cli.GiniError, match="needs predicted means"):
        gini_cli.report(rating(1), **grades, max_bias=0.1)
    both = gini_cli.report(rating(1), **grades | {"preds": ["grade", "pd"]})
    assert answer(both).startswith("pd is well calibrated")
    assert [model.name for model in both.calibration.models] == ["pd"]
    assert "not-a-mean" not in both.warning_codes


@pytest.mark.parametrize(
    "asked", [{}, {"factor": "grade"}, {"max_bias": 0.1}, {"direction": "too-low"}]
)
def test_the_answer_is_never_about_numbered_grades(asked):
    loans = rating(1.5).with_columns(number=pl.col("pd").rank("dense"))
    both = gini_cli.report(loans, **AS_COUNTS | {"preds": ["number", "pd"]}, **asked)
    assert answer(both).startswith("pd is too low on the whole: actual is 1.50 times")
    alone = gini_cli.report(loans, **AS_COUNTS | {"preds": "number"}, **asked)
    assert "another scale" in answer(alone)


@pytest.mark.parametrize(("factor", "passes"), [(0.05, True), (1, True), (1.5, False)])
def test_a_prudent_model_passes_a_one_sided_gate(factor, passes):
    result = gini_cli.report(rating(factor), **AS_COUNTS, max_bias=0, direction="too-low")
    assert result.passed is passes
    assert answer(result).startswith("pd is")


@every_engine
def test_a_year_with_no_defaults_has_its_calibration_and_no_score():
    keywords = AS_COUNTS | {"by": "grade", "deviance": "bernoulli", "ties": True, "gauc": True}
    result = called(gini_cli.report, rating(0), **keywords)
    assert [group.expected for group in result.calibration.models[0].bins] == EXPECTED
    keys = json.loads(result.to_json())
    assert keys["finding"] == f"There is no Gini score: {keys['left_out']['score']}"
    usual = json.loads(called(gini_cli.report, rating(1), **keywords).to_json())
    assert set(usual) - set(keys) == {"curve", "plain_curve"}
    assert list(keys["score"]) == list(usual["score"])
    assert list(keys["score"]["models"][0]) == list(usual["score"]["models"][0])
    assert keys["score"]["models"][0]["gini"] is None


@pytest.mark.parametrize("suffix", ["html", "xlsx", "json", "md", "xml"])
def test_every_format_takes_a_year_with_no_defaults(suffix, tmp_path):
    loans = rating(1, 0).with_columns(other=pl.col("pd") / 2)
    keywords = AS_COUNTS | {"preds": ["pd", "other"], "max_bias": 0, "direction": "too-low"}
    path = tmp_path / f"report.{suffix}"
    result = gini_cli.report(loans, **keywords, period="year", current=2022, output=path)
    assert (result.passed, path.exists()) == (True, True)
    assert "15,000 obligors, mean bad/loans 0, 0 defaults" in result._repr_html_()
    assert "no Gini score" in result._repr_html_()
    assert "3 rows" in repr(result)
    assert result.to_frame()["gini"].to_list() == [None, None]


@pytest.mark.parametrize(
    "gate", [{"min_gini": -0.9}, {"target": 0.1}, {"max_drop": 0.9}, {"target_gauc": 0.1}]
)
def test_no_gate_on_the_score_passes_without_one(gate):
    loans = rating(0).with_columns(other=pl.col("pd") / 2)
    with pytest.raises(gini_cli.GiniError, match="max_bias"):
        gini_cli.report(loans, **AS_COUNTS | {"preds": ["pd", "other"]}, **gate)


@pytest.mark.parametrize(
    ("asked", "advice"), [({"minimax": True}, "calibration"), ({"rebase": True}, "rebase.* out")]
)
def test_what_needs_defaults_gets_advice_that_works_without_them(asked, advice):
    loans = rating(0).with_columns(other=pl.col("pd") / 2)
    with pytest.raises(gini_cli.GiniError, match=advice):
        gini_cli.report(loans, **AS_COUNTS | {"preds": ["pd", "other"]}, **asked)


def test_earlier_years_do_not_carry_estimates_that_have_become_one_class():
    sound = pl.DataFrame(
        {"y": [0.0, 0.1, 0.3, 0.2, 0.5, 0.9] * 50, "p": [0.2, 0.2, 0.2, 0.6, 0.6, 0.6] * 50}
    )

    def report(latest):
        years = [sound.with_columns(year=2023), latest.with_columns(year=2024)]
        return gini_cli.report(
            pl.concat(years), obs="y", preds="p", period="year", target_gauc=0.55
        )

    assert report(sound).passed
    with pytest.raises(gini_cli.GiniError) as stopped:
        report(sound.with_columns(p=0.2))
    assert stopped.value.code == "pooled-periods"


def test_years_with_no_defaults_have_no_trend_and_pass_no_gate_on_it():
    result = gini_cli.report(rating(0, 0), **AS_COUNTS, period="year")
    assert (result.trend, "trend" in result.left_out) == (None, True)
    assert "Trend" in [getattr(block, "text", "") for block in present(result).blocks()]
    for loans, current in ((rating(0, 0), None), (rating(1, 0), 2022)):
        with pytest.raises(gini_cli.GiniError):
            gini_cli.report(loans, **AS_COUNTS, period="year", current=current, fail_on_drop=True)


def test_with_no_defaults_and_no_means_there_is_nothing_to_report():
    with pytest.raises(gini_cli.GiniError, match="constant"):
        gini_cli.report(rating(0), **AS_COUNTS | {"preds": "grade", "order": ["A", "B", "C"]})


def test_a_level_that_nobody_asked_for_stops_nothing():
    loans = rating(4).with_columns(right=4 * pl.col("pd"), other_class=1 - 4 * pl.col("pd"))
    keywords = AS_COUNTS | {"preds": ["right", "other_class"], "strict": True}
    assert "reversed" in gini_cli.report(loans, **keywords).calibration.warning_codes
    with pytest.raises(gini_cli.GiniError) as stop:
        gini_cli.report(loans, **keywords, max_bias=0.1)
    assert stop.value.code == "reversed"


def test_the_gate_of_a_report_passes_over_no_model():
    grades = AS_COUNTS | {"preds": ["grade", "pd"], "order": ["A", "B", "C"], "max_bias": 0.1}
    with pytest.raises(gini_cli.GiniError) as stop:
        gini_cli.report(rating(1), **grades)
    assert stop.value.code == "not-a-mean"
    assert gini_cli.report(rating(1), **grades, gate_model="pd").passed


def test_the_gate_turns_where_that_of_the_command_does():
    loans = rating(1.5)
    [gate] = gini_cli.calibration(loans, **AS_COUNTS, by="grade", max_bias=0).gates
    for step, passes in ((1e-6, True), (-1e-6, False)):
        limit = gate.value + step
        result = gini_cli.report(
            loans, **AS_COUNTS, factor="grade", max_bias=limit, gate_model="pd"
        )
        assert result.passed is passes
    assert gini_cli.report(rating(1), **AS_COUNTS, max_bias=0).passed


@pytest.mark.parametrize(("latest", "is_hidden"), [(1.5, True), (1, False)])
def test_good_years_do_not_hide_the_level_of_the_latest(latest, is_hidden):
    keywords = AS_COUNTS | {"period": "year", "max_bias": 0.15}
    loans = rating(1, 1, 1, 1, latest)
    pooled = gini_cli.report(loans, **keywords, allow="pooled-periods")
    assert pooled.passed
    assert ("pooled-periods" in pooled.allowed) is is_hidden
    assert ("is too low in 2025: actual is 1.50 times expected" in answer(pooled)) is is_hidden
    assert gini_cli.report(loans, **keywords, current=2025).passed is not is_hidden


@every_engine
def test_a_factor_has_only_the_values_of_the_current_period():
    loans = rating(1, 2).filter((pl.col("year") == 2021) | (pl.col("grade") != "B"))
    keywords = AS_COUNTS | {"period": "year", "current": 2022, "factor": "grade"}
    [factor] = called(gini_cli.report, loans, **keywords).calibration.models[0].factors
    found = [(group.key, group.actual, group.expected) for group in factor.groups]
    assert found == [("A", 200, 100), ("C", 400, 200)]


def test_drift_says_why_it_cannot_use_a_year_with_no_defaults():
    old, new = (gini_cli.report(rating(factor), **AS_COUNTS) for factor in (1, 0))
    with pytest.raises(gini_cli.GiniError, match="the new result is a report with no Gini score"):
        gini_cli.drift(old, new)
