"""--cap on each engine, against the oracle on rows that were capped by hand."""

import json
import math

import numpy as np
import pytest

import gini_cli
from gini_cli import GiniError
from tests import oracle
from tests.support import MOTOR, called, every_engine, local_only, near, scored

pytestmark = every_engine

WEIGHTS = [0.5, 2, 1, 0.25, 4, 1]
LOSSES = [900, 300, 100, 0, 20, -40]
PRICES = [3, 5, 4, 1, 2, 2]


def rates(losses):
    return [loss / weight for loss, weight in zip(losses, WEIGHTS, strict=True)]


@pytest.mark.parametrize("obs_total", [False, True])
def test_each_amount_is_limited_and_one_at_the_cap_is_not_counted(obs_total):
    columns = {"y": LOSSES if obs_total else rates(LOSSES), "w": WEIGHTS, "p": PRICES}
    result = scored(columns, cap=100, obs_total=obs_total, allow="obs-is-total")
    by_hand = rates([100, 100, 100, 0, 20, -40])
    assert result.models[0].gini == near(oracle.pairwise_gini(by_hand, PRICES, WEIGHTS))
    assert (result.cap, result.rows_capped, result.total_obs) == (100, 2, 280)
    assert result.share_capped == near(1000 / 1280)


def test_under_counts_the_cap_is_on_each_of_the_identical_rows():
    table = {"y": [0, 50, 400, 70], "p": [1, 3, 2, 4], "w": [9, 5, 3, 1]}
    y, p = (np.repeat(table[name], table["w"]).tolist() for name in ("y", "p"))
    result = scored(table, cap=100, counts=True)
    assert result.models[0].gini == near(oracle.pairwise_gini([min(each, 100) for each in y], p))
    assert (result.rows_capped, result.share_capped) == (3, near(900 / 1520))


def test_rounding_does_not_put_a_row_over_the_cap():
    columns = {"y": [3, 3, 0, 0], "w": [0.1, 0.05, 1, 1], "p": [4, 2, 3, 1]}  # 0.1 * 3 > 0.3
    result = scored(columns, cap=0.3)
    assert (result.rows_capped, result.share_capped, result.events) == (0, 0, 2)


def test_a_cap_can_leave_two_values():
    result = scored({"y": [0, 1, 3, 0, 2], "p": [1, 2, 5, 3, 4]}, cap=1, ks=True)
    assert (result.events, result.models[0].auc) == (3, near(5 / 6))


def test_a_cap_can_take_two_values_away():
    loans = {"y": [0, 1, 1, 0], "w": [100, 100, 900, 300], "p": [1, 2, 4, 3]}
    with pytest.raises(GiniError, match=r"`cap`.*'y'"):
        scored(loans, cap=500, ks=True)


def test_a_cap_that_leaves_one_value_is_blamed():
    with pytest.raises(GiniError, match=r"`cap`.*'y' is 1"):
        scored({"y": [2, 3, 4], "p": [1, 2, 3]}, cap=1)


def test_there_is_no_share_of_a_total_that_is_not_positive():
    result = scored({"y": [-9, 1, 5], "p": [1, 2, 3]}, cap=2)
    assert (result.rows_capped, result.share_capped) == (1, None)


@pytest.mark.parametrize("cap", [1e308, 1e-305])
def test_a_cap_over_a_weight_may_leave_the_range_of_floats(cap):
    columns = {"y": [-2, -1, 0], "w": [1e-20, 1, 1e20], "p": [1, 2, 3]}
    result = scored(columns, cap=cap)
    assert (result.rows_capped, result.models[0].gini) == (0, 1)


def test_the_input_is_checked_as_it_was_before_the_cap():
    """Capped, nearly every total is the same, which looks like a rate given as a total."""
    rng = np.random.default_rng(1)
    weight, price = rng.lognormal(3, 1, 60), rng.uniform(1, 2, 60)
    columns = {"y": weight * price * rng.uniform(0.9, 1.1, 60), "w": weight, "p": price}
    assert scored(columns, cap=5.5, obs_total=True).warning_codes == ()
    assert "obs-is-total" in scored(columns, cap=5.5, allow="obs-is-total").allowed
    capped_by_hand = columns | {"y": np.minimum(columns["y"], 5.5)}
    assert "obs-is-rate" in scored(capped_by_hand, obs_total=True, allow="obs-is-rate").allowed


def test_minimax_and_lift_see_the_capped_rows():
    columns = {"y": LOSSES, "w": WEIGHTS, "p": PRICES, "q": PRICES[::-1]}
    by_hand = columns | {"y": np.minimum(LOSSES, 100)}
    flags = {"obs": "y", "obs_total": True, "weight": "w", "preds": ["p", "q"]}
    capped = called(gini_cli.minimax, columns, cap=100, **flags)
    assert capped.pairs == called(gini_cli.minimax, by_hand, **flags).pairs
    bins = called(gini_cli.lift, columns, cap=100, bins=0, **flags)
    assert bins["mean_obs"].to_list()[:5] == [0, -4, 200, 100, 50]


def test_a_report_on_one_period_counts_the_capped_rows_of_that_period():
    columns = {"y": [0, 50, 30, 1, 0, 2, 16, 2], "p": [1, 4, 3, 2] * 2, "year": [1] * 4 + [2] * 4}
    flags = {"obs": "y", "preds": ["p"], "period": "year", "current": "2", "cap": 6}
    result = called(gini_cli.report, columns, **flags)
    assert (result.score.rows_capped, result.score.share_capped) == (1, 0.5)
    assert (result.trend.rows_capped, result.trend.share_capped) == (3, near(78 / 101))


def test_a_row_without_an_outcome_is_not_capped():
    y = [0.0, 16, 2, 2, math.nan, None, math.nan, None]
    columns = {"y": y, "p": [1, 4, 3, 2] * 2, "year": [1] * 4 + [2] * 4}
    result = called(gini_cli.trend, columns, obs="y", preds=["p"], period="year", cap=6)
    assert (result.rows_capped, result.share_capped) == (1, 0.5)
    assert result.periods[1].models[0].gini is None


@local_only
@pytest.mark.parametrize("cap", [0, -1, math.inf, math.nan])
def test_a_cap_is_positive_and_finite(cap):
    with pytest.raises(GiniError, match="`cap` must be positive and finite"):
        scored({"y": [0, 1], "p": [1, 2]}, cap=cap)


@local_only
def test_a_rating_table_has_nothing_to_cap():
    with pytest.raises(GiniError, match="every response is 0 or 1"):
        scored({"y": [1, 5], "w": [9, 9], "p": [1, 2]}, cap=3, counts=True, obs_total=True)


@pytest.mark.parametrize(
    ("cap", "words"),
    [
        (6, "total 10, after a cap of 6 on 1 row, which took 50.0% off the total"),
        (16, "total 20, after a cap of 16 that no row exceeds"),
    ],
)
def test_the_heading_and_the_report_say_what_the_cap_did(gini, tmp_path, cap, words):
    (tmp_path / "data.csv").write_text("y,p\n0,1\n1,3\n3,2\n16,4\n")
    flags = ["data.csv", "--obs", "y", "--pred", "p", "--cap", cap]
    assert words in " ".join(gini("score", *flags).out.split())
    gini("report", *flags, "--output", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert words in page
    assert "Cap on a row" in page


def test_drift_notices_two_caps_and_takes_a_missing_key_for_none(gini, tmp_path):
    plain = gini("score", *MOTOR, "--pred", "glm2", "--ci", "--json").json
    before_caps = {key: value for key, value in plain.items() if "cap" not in key}
    saved = {"plain": plain, "released": before_caps}
    saved["capped"] = gini("score", *MOTOR, "--pred", "glm2", "--ci", "--json", "--cap", 2).json
    for name, document in saved.items():
        (tmp_path / name).write_text(json.dumps(document))
    assert gini("drift", "released", "plain", "--strict", "--allow", "same-result").status == 0
    assert gini("drift", "capped", "capped", "--strict", "--allow", "same-result").status == 0
    assert "cap was null and is now 2" in gini("drift", "released", "capped", "--strict").error
