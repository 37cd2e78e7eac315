import numpy as np
import pytest

from tests.support import MOTOR, SAMPLES, scored

CREDIT = [SAMPLES / "credit.csv", "--obs", "outcome", "--positive", "Bad"]
RATINGS = [SAMPLES / "ratings.csv", "--obs", "defaults", "--weight", "obligors", "--pred", "grade"]
GRADES = ["--order", "AAA,AA,A,BBB,BB,B,CCC"]
CLAIMS = [SAMPLES / "motor.parquet", "--obs", "ClaimNb", "--weight", "Exposure", "--pred", "gbm"]


@pytest.mark.parametrize(
    "arguments",
    [
        [*MOTOR, "--pred", "g*", "--ci", "--ties", "--deviance", "poisson"],
        [*CLAIMS, "--obs-total", "--pred-total", "Premium"],
        [*CREDIT, "--pred", "pd", "--pred", "scorecard", "--reverse", "scorecard", "--ci"],
        [*CREDIT, "--weight", "amount", "--pred", "grade", *GRADES],
        [*RATINGS, *GRADES, "--counts", "--obs-total", "--ci"],
        [SAMPLES / "ties.csv", "--obs", "y", "--pred", "*"],
    ],
)
def test_samples_used_rightly_give_no_warning(gini, arguments):
    outcome = gini("score", *arguments)
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ([*CREDIT, "--pred", "scorecard"], "give --reverse 'scorecard'"),
        ([*CREDIT, "--pred", "pd", "--reverse", "pd"], "leave out its --reverse"),
        ([*RATINGS, "--order", "CCC,B,BB,BBB,A,AA,AAA", "--counts", "--obs-total"], "--reverse"),
        ([*MOTOR, "--pred", "gbm", "--counts"], "leave --counts out"),
        ([SAMPLES / "ties.csv", "--obs", "y", "--pred", "*", "--ties"], "'fine' and 'crude'"),
    ],
)
def test_likely_mistakes_get_a_warning_and_a_result(gini, arguments, remedy):
    outcome = gini("score", *arguments, "--json")
    [warning] = outcome.json["warnings"]
    assert remedy in warning
    assert outcome.err == f"Warning: {warning} [{outcome.json['warning_codes'][0]}]\n"


def test_constant_prediction():
    [warning] = scored({"y": [0, 1, 1, 0], "p": [5, 5, 5, 5]}, ci=True).warnings
    assert "'p' is constant" in warning


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (CLAIMS, "--obs-total"),
        ([*RATINGS, *GRADES, "--obs-total"], "--counts"),
        ([*RATINGS, *GRADES, "--counts"], "--obs-total"),
    ],
)
def test_plain_mistakes_stop_until_the_named_flag_is_given(gini, arguments, remedy):
    assert f"give {remedy}." in gini("score", *arguments).error
    assert gini("score", *arguments, remedy).status == 0


def test_few_heavy_claims_make_the_interval_rough():
    rng = np.random.default_rng(1)
    y = rng.lognormal(sigma=1.5, size=1000) * (rng.random(1000) < 0.06)
    columns = {"y": y, "p": rng.random(1000) + (y > 0) / 4}
    assert scored(columns, ci=True, allow="large-claims").warning_codes == ("few-rows",)
    [on_large_claims] = scored(columns).warnings
    assert f"is {y.max() / y.sum():.0%} of the total" in on_large_claims
