import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import gini_cli
from tests.support import BY_CHANCE, called, every_engine, portfolios

# Tables this small look grouped.
pytestmark = [every_engine, pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")]


def binned(columns, **options):
    defaults = {"obs": "y", "weight": "w", "preds": ["p"]}
    return called(gini_cli.lift, columns, **defaults | options)


def test_worked_example():
    table = binned({"y": [0, 1, 2, 6], "w": [1.5, 0.5, 1, 1], "p": [1, 2, 3, 4]}, bins=2)
    assert table.rows(named=True) == [
        {"model": "p", "bin": 1, "rows": 2, "weight": 2, "mean_pred": 1.25, "mean_obs": 0.25,
         "lift": pytest.approx(2 / 17), "cum_share": pytest.approx(1 / 17),
         "pred_low": 1, "pred_high": 2, "grade": None, "ratio_low": None, "ratio_high": None,
         "weight_share": 0.5, "actual_to_expected": 0.2},
        {"model": "p", "bin": 2, "rows": 2, "weight": 2, "mean_pred": 3.5, "mean_obs": 4,
         "lift": pytest.approx(32 / 17), "cum_share": 1,
         "pred_low": 3, "pred_high": 4, "grade": None, "ratio_low": None, "ratio_high": None,
         "weight_share": 0.5, "actual_to_expected": pytest.approx(8 / 7)},
    ]  # fmt: skip


@given(portfolios(), st.integers(1, 12))
def test_bins_add_up_whatever_the_row_order(data, bins):
    frame = pl.DataFrame(data)
    table = binned(frame, bins=bins)
    assert_frame_equal(table, binned(frame.reverse(), bins=bins))
    assert table["rows"].sum() == frame.height
    assert table["weight"].sum() == pytest.approx(frame["w"].sum())
    assert table["weight"].dot(table["mean_obs"]) == pytest.approx(frame["w"].dot(frame["y"]))
    ordered = sorted(data["p"])
    assert all(ordered[end - 1] < ordered[end] for end in table["rows"].cum_sum()[:-1])


@pytest.mark.parametrize(
    ("p", "message"),
    [([1, 1, 1, 1, 1, 1], "fewer bins: 1, not 2"), ([1, 1, 1, 1, 1, 2], "16.7% to 83.3%")],
)
def test_says_when_ties_shape_the_bins(p, message):
    with pytest.warns(gini_cli.GiniWarning, match=message):
        binned({"y": [0, 1, 0, 1, 0, 1], "w": [0.5] * 6, "p": p}, bins=2)


def test_a_reversed_score_starts_with_its_highest_values():
    table = binned({"y": [1, 0], "w": [1, 1], "p": [500, 700]}, bins=2, reverse=["p"])
    assert table.select("mean_pred", "mean_obs").rows() == [(700, 0), (500, 1)]


def test_double_lift_bins_by_the_ratio():
    columns = {"y": [3, 1, 4, 2], "w": [1] * 4, "p": [4, 1, 6, 2], "q": [2, 2, 2, 3]}
    table = binned(columns, preds=["p", "q"], double=True, bins=2)
    assert table.select("model", "bin", "mean_pred", "mean_obs").rows() == [
        ("p", 1, 1.5, 1.5),
        ("p", 2, 5, 3.5),
        ("q", 1, 2.5, 1.5),
        ("q", 2, 2, 3.5),
    ]
    assert table["ratio_low"].to_list() == [0.5, 2] * 2
    assert table["ratio_high"].to_list() == pytest.approx([2 / 3, 3] * 2)


PRICES = {"y": [30, 80, 120, 160], "w": [2.0, 1, 0.5, 0.5], "p": [100] * 4, "q": [50, 80, 120, 150]}


def test_cuts_are_of_the_second_model_over_the_first_and_an_empty_band_keeps_its_number():
    table = binned(PRICES, preds=["p", "q"], double=True, cuts=[0.8, 0.9, 1.1, 1.2])
    bands = [(1, 0.5, 0.5, 0.5), (2, 0.8, 0.8, 0.25), (5, 1.2, 1.5, 0.25)]
    assert table.select("bin", "ratio_low", "ratio_high", "weight_share").rows() == bands * 2
    ratios = [0.3, 0.8, 1.4, 0.6, 1, 140 / 135]
    assert table["actual_to_expected"].to_list() == pytest.approx(ratios)


def test_cuts_and_bounds_are_of_the_rebased_prices():
    # The totals are 280 observed, 400 for p and 315 for q.
    table = binned(PRICES, preds=["p", "q"], double=True, cuts=[1], rebase=True)
    assert table["rows"].to_list() == [1, 3] * 2
    assert table["ratio_low"][:2].to_list() == pytest.approx([50 / 78.75, 80 / 78.75])
    assert table["actual_to_expected"][:2].to_list() == pytest.approx([30 / 70, 110 / 70])
    table = binned(PRICES, preds=["p", "q"], double=True, bins=2, rebase=True)
    assert table["ratio_high"][1] == pytest.approx(78.75 / 50)


@pytest.mark.parametrize(("rise", "band"), [(1.1, 2), (1.1 - 1e-9, 1)])
def test_a_price_on_a_cut_goes_above_it_whatever_the_rounding(rise, band):
    old = [100 + number / 7 for number in range(50)]
    columns = {"y": range(50), "w": [0.3, 0.7] * 25, "p": old, "q": [rise * each for each in old]}
    for models in ({"preds": ["p", "q"]}, {"preds": [], "pred_total": ["p", "q"]}):
        table = binned(columns, **models, double=True, cuts=[1.1], allow=BY_CHANCE)
        assert table.select("bin", "rows").rows() == [(band, 50)] * 2
        assert (table["ratio_low"][0] >= 1.1) == (band == 2)


@pytest.mark.parametrize(
    ("preds", "message"), [(["p"], "exactly two models"), (["p", "q"], "'q' is zero, negative")]
)
def test_double_lift_needs_two_positive_models(preds, message):
    with pytest.raises(gini_cli.GiniError, match=message):
        binned({"y": [0, 1], "w": [1, 1], "p": [1, 2], "q": [0, 1]}, preds=preds, double=True)


@pytest.mark.parametrize("copies", [1, 10])
def test_a_bin_for_each_grade(copies):
    columns = {"y": [0, 1, 0, 1], "w": [5, 1, 1, 1], "p": list("ACBB")}
    table = binned({k: v * copies for k, v in columns.items()}, bins=0, order=list("ABC"))
    assert table.select("grade", "mean_obs").rows() == [("A", 0), ("B", 0.5), ("C", 1)]


def test_rebasing_takes_a_loading_off():
    table = binned({"y": [1, 0, 3, 4], "w": [1] * 4, "p": [1.5, 1.5, 3, 6]}, bins=2, rebase=True)
    assert table.select("mean_pred", "pred_low", "pred_high").rows() == [(1, 1, 1), (3, 2, 4)]


@pytest.mark.parametrize(
    ("y", "p", "options"),
    [
        ([0, 1], [1, 2], {"reverse": ["p"]}),
        ([0, 1], ["A", "B"], {"order": ["A", "B"]}),
        ([0, 1], [-1, 1], {}),
        ([0, 1], [-2, 1], {}),
        ([0, 1], [1.0, float("inf")], {}),
        ([-1, 1], [1, 2], {}),
    ],
)
def test_rebasing_needs_means_with_a_positive_total(y, p, options):
    with pytest.raises(gini_cli.GiniError, match="rebase=True needs predicted means"):
        binned({"y": y, "w": [1, 1], "p": p}, bins=2, rebase=True, **options)


def test_rebasing_takes_any_positive_total():
    table = binned({"y": [0, 1], "w": [1, 1], "p": [-0.25, 0.5]}, bins=2, rebase=True)
    assert table["mean_pred"].to_list() == [-1, 2]


@pytest.mark.parametrize(
    "models", [{"pred_total": "p", "preds": "q"}, {"preds": "p", "pred_total": "q"}]
)
def test_cuts_start_from_the_model_that_was_named_first(models):
    columns = PRICES | {"w": [1] * 4}
    table = called(gini_cli.lift, columns, obs="y", weight="w", **models, double=True, cuts=[1])
    assert table.select("model", "ratio_low").row(0) == ("p", 0.5)


def test_the_most_cuts():
    cuts = [number / 50 for number in range(1, 101)]
    table = binned(PRICES, preds=["p", "q"], double=True, cuts=cuts)
    assert table["bin"].to_list() == [26, 41, 61, 76] * 2
