"""Figures beside the score, on so few rows that each can be worked out by hand."""

import pytest

import gini_cli
from gini_cli.analysis.intervals import floor_error
from gini_cli.score.protocol import Leverage
from tests.support import called, near, scored

# Of the four pairs of a default and another loan, p orders three rightly.
LOANS = {"y": [0, 1, 0, 1], "p": [1, 2, 3, 4]}


def test_auc_is_given_for_two_values_only():
    assert scored(LOANS).models[0].auc == 0.75
    assert scored(LOANS | {"y": [0, 1, 2, 3]}).models[0].auc is None


def test_the_summary_of_the_data():
    result = scored(LOANS | {"w": [1, 2, 3, 2]})
    assert (result.total_weight, result.mean_obs, result.total_obs) == (8, 0.5, 4)
    assert (result.positive, scored(LOANS, positive="1").positive) == (None, "1")


def test_the_baseline_does_not_differ_from_itself():
    [model] = scored(LOANS, ci=True).models
    assert (model.diff_se, model.diff_ci_low, model.diff_ci_high, model.p_value) == (0, 0, 0, 1)


def test_a_single_default_cannot_tell_two_models_apart():
    result = scored(LOANS | {"y": [0, 0, 0, 1], "q": [4, 3, 2, 1]}, ci=True)
    model = result.models[1]
    assert (model.ci_low, model.ci_high) == (-1, 1)
    assert (model.diff_ci_low, model.diff_ci_high, model.p_value) == (-2, 2, 1)


def test_the_interval_of_a_difference_ends_at_two():
    model = scored(LOANS | {"q": [4, 3, 2, 1]}, ci=True).models[1]
    assert (model.diff, model.diff_ci_low) == (-1, -2)


def test_a_curve_has_the_score_and_the_lorenz_area():
    curve = called(gini_cli.report, LOANS, obs="y", preds=["p"]).curve
    assert (curve.ginis, curve.lorenz_area) == ({"p": 0.5}, near(0.25))


def test_a_baseline_that_matches_two_models_is_refused():
    with pytest.raises(gini_cli.GiniError, match="matches 'p', 'q'"):
        scored(LOANS | {"q": [1, 2, 4, 3]}, baseline="?")


def test_minimax_takes_each_base_at_its_worst():
    """`truth` is the response, so it gains most on any other base and none gains on it."""
    y = [1, 2, 3, 4, 5, 6]
    columns = {"y": y, "flat": [3] * 6, "rough": [2, 1, 4, 3, 6, 5], "truth": y}
    result = called(gini_cli.minimax, columns, obs="y", preds=["flat", "rough", "truth"])
    assert [pair.challenger for pair in result.worst_cases[:2]] == ["truth", "truth"]
    assert result.choice == "truth"


@pytest.mark.parametrize(("m4", "expected"), [(0.5, 0.02), (50, 0.1)])
def test_the_floor_is_the_smaller_of_its_two_terms(m4, expected):
    """With H = 0.02 and m₂ = 0.5, H·m₂ is 0.01, and H²·m₄/m₂ is 0.0008·m₄."""
    leverage = Leverage(units=100, sum_of_squares=0.02, largest=0.1)
    assert floor_error(leverage, (0.5, m4)) == pytest.approx(expected)


def test_a_reversed_score_has_no_ratio_though_it_is_positive():
    columns = LOANS | {"q": [4, 3, 2, 1]}
    with pytest.raises(gini_cli.GiniError, match="'q' is a reversed score"):
        called(gini_cli.minimax, columns, obs="y", preds=["p", "q"], reverse=["q"])


@pytest.mark.parametrize("keys", [("week 09", "week 10"), ("2024-Q4", "2025-Q1")])
def test_periods_that_sort_in_order_of_time_are_taken(keys):
    columns = LOANS | {"t": [keys[0]] * 2 + [keys[1]] * 2}
    result = called(gini_cli.trend, columns, obs="y", preds=["p"], period="t")
    assert tuple(each.period for each in result.periods) == keys
