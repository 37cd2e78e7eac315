"""The observed and the predicted rate of each period."""

import functools

import polars as pl
import pytest

import gini_cli
from gini_cli.analysis import trend as analysis
from tests.support import called, every_engine, local_only

pytestmark = every_engine

# The third year has no outcomes yet, and one is missing in the second.
BOOK = {
    "t": [1, 1, 2, 2, 2, 3, 3],
    "y": [0, 1, 0, 1, None, None, None],
    "w": [3, 1, 8, 8, 5, 1, 3],
    "p": [0.1, 0.5, 0.2, 0.3, 0.9, 0.2, 0.6],
}


def trend(columns, **keywords):
    usual = {"obs": "y", "weight": "w", "preds": ["p"], "period": "t", "missing": "drop"}
    return called(gini_cli.trend, columns, **usual | keywords)


def level(period):
    return period.models[0].mean_pred, period.models[0].actual_to_expected


def test_each_period_and_the_pooled_reference():
    result = trend(BOOK, reference=["1", "2"])
    assert list(map(level, result.periods)) == [(0.2, 1.25), (0.25, 2), (0.5, None)]
    assert level(result.pooled_reference) == pytest.approx((4.8 / 20, 9 / 4.8))


@local_only
def test_without_a_response_all_rows_count():
    levels = list(map(level, trend(BOOK, obs=None).periods))
    assert levels == [(0.2, None), (pytest.approx(8.5 / 21), None), (0.5, None)]


@local_only
@pytest.mark.parametrize(
    ("predictions", "keywords", "is_mean"),
    [
        ([1, 2, 1, 2, 3, 1, 7], {}, False),
        ([0.9, 1.2, 0.9, 1.0, 1, 1, 1], {}, True),
        ([0.044] * 7, {}, False),  # the response's mean is 0.45
        ([0.046] * 7, {}, True),
        ([0.1, 0.5, 0.2, 0.3, 0.9, -0.02, 0.6], {}, True),
        ([0.1, 0.5, 0.2, 0.3, 0.9, -9, 0.6], {}, False),
        (BOOK["p"], {"reverse": ["p"]}, False),
    ],
)
def test_only_means_have_a_level(predictions, keywords, is_mean):
    result = trend(BOOK | {"p": predictions}, **keywords)
    assert [level(period)[0] is not None for period in result.periods] == [is_mean] * 3


def test_classes_1_and_2_have_no_level_until_the_event_is_named():
    loans = pl.DataFrame({"t": [1] * 4 + [2] * 4, "y": [1, 2] * 4, "p": [0.4, 0.6] * 4})
    for positive, ratio in ((None, None), ("2", 1)):
        result = gini_cli.trend(loans, obs="y", preds="p", period="t", positive=positive)
        assert result.periods[0].models[0].actual_to_expected == ratio


def test_rebasing_takes_one_factor_from_all_the_rows_with_outcomes(monkeypatch):
    monkeypatch.setattr(analysis, "trend", functools.partial(analysis.trend, rebase=True))
    result, factor = trend(BOOK), 9 / 4.8
    assert result.rebased_by == {"p": pytest.approx(factor)}
    assert list(map(level, result.periods)) == [
        pytest.approx((0.2 * factor, 1.25 / factor)),
        pytest.approx((0.25 * factor, 2 / factor)),
        (pytest.approx(0.5 * factor), None),
    ]
    assert result.psi_bins[0].pred_low == pytest.approx(0.1 * factor)
    assert "rebased by 1.875" in result._repr_html_()
