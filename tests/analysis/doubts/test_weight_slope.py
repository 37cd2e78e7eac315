"""The slope that tells totals from rates, against SciPy and on both sides of each limit."""

import math

import numpy as np
import polars as pl
import pytest
from scipy.stats import linregress

from gini_cli import engines
from gini_cli.analysis.doubts.totals_and_rates import (
    WeightSlope,
    only_first_agrees,
    response_slope,
    slope_of,
)
from gini_cli.columns.selection import RESPONSE, Keys
from gini_cli.options import DataOptions
from gini_cli.runtime.workspace import Workspace


def sample_of(y, w):
    frame = pl.DataFrame({"y": y, "w": w}).cast(pl.Float64)
    with engines.open_engine(
        frame, DataOptions(obs="y", weight="w"), Workspace(), Keys()
    ) as engine:
        return engine.sample_stats


def amounts(w, power, sigma=0.5):
    return w**power * np.random.default_rng(1).lognormal(0, sigma, len(w))


def fitted(y, w):
    fit = linregress(np.log(w[y > 0]), np.log(y[y > 0]))
    return fit.slope, fit.stderr


def test_the_slope_is_that_of_least_squares_from_twelve_values_on():
    w = np.linspace(0.1, 3, 12)
    y = amounts(w, 0.8)
    assert slope_of(sample_of(y, w).columns[RESPONSE]) == pytest.approx(fitted(y, w))
    assert math.isnan(slope_of(sample_of(y[1:], w[1:]).columns[RESPONSE]).power)


@pytest.mark.parametrize(
    ("rows", "chance_power", "is_growing"),
    [(4000, 0.3, False), (4000, 0.55, True), (4000, 1, True), (150, 0.7, False), (400, 0.7, True)],
)
def test_the_chance_of_a_claim_adds_to_the_slope(rows, chance_power, is_growing):
    w = np.random.default_rng(2).permutation(np.linspace(0.05, 1, rows))
    expected_claims = np.cumsum(0.3 * w**chance_power)
    has_claim = np.diff(expected_claims.astype(int), prepend=0) > 0
    y = amounts(w, 0.2) * has_claim

    size, size_se = fitted(y, w)
    log_w = np.log(w)
    if_proportional = np.average(log_w, weights=w) - log_w.mean()
    chance = (log_w[has_claim].mean() - log_w.mean()) / if_proportional
    chance_se = np.sqrt(log_w.var(ddof=1) * (1 / has_claim.sum() - 1 / rows)) / if_proportional
    assert (chance > 0.4 and chance > 3 * chance_se) == is_growing
    expected = (size + chance, np.hypot(size_se, chance_se))
    if is_growing:
        expected = (size + min(1, chance / 0.65), size_se)
    assert response_slope(sample_of(y, w)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("weights", "sigma", "is_severity"),
    [((4, 6), 1, True), ((1, 2), 3, True), ((4, 7), 1, False), ((1, 2.5), 1, False)],
)
def test_a_mean_of_a_few_claims_has_its_slope_lowered(weights, sigma, is_severity):
    """The geometric mean of 4 and 6 is just under 5, and that of 4 and 7 just over."""
    w = np.tile(weights, 50)
    y = amounts(w, 0.5, sigma)
    slope, se = fitted(y, w)
    if is_severity:
        slope -= min(1, np.var(np.log(y) - slope * np.log(w), ddof=1) / 4)
    assert response_slope(sample_of(y, w)) == pytest.approx((slope, se))


@pytest.mark.parametrize(
    ("power", "se", "expected"),
    [(0.66, 0, True), (0.64, 0, False), (0.76, 0.1, True), (0.74, 0.1, False)],
)
def test_a_total_is_above_065_and_three_errors_above_045(power, se, expected):
    assert WeightSlope(power, se).is_like_total == expected


@pytest.mark.parametrize(("power", "expected"), [(0.44, True), (0.46, False), (math.nan, False)])
def test_clearly_no_total_is_two_errors_below_065(power, expected):
    assert WeightSlope(power, 0.1).is_clearly_no_total == expected


@pytest.mark.parametrize(
    ("power", "se", "is_like", "may_be"),
    [
        (-0.76, 0, True, True),
        (-0.74, 0, False, True),
        (-0.91, 0.2, True, True),
        (-0.89, 0.2, False, False),
        (-0.31, 0, False, True),
        (-0.29, 0, False, False),
    ],
)
def test_a_rate_that_was_divided_twice(power, se, is_like, may_be):
    slope = WeightSlope(power, se)
    assert (slope.is_like_divided, slope.may_be_divided) == (is_like, may_be)


@pytest.mark.parametrize(
    ("first", "second", "noise", "expected"),
    [
        (19, 1000, 0, True),
        (21, 1000, 0, False),
        (5.1, 0.1, 0, True),
        (4.9, 0.1, 0, False),
        (15, 23, 0, True),  # 1.5² is 2.25
        (15, 22, 0, False),
        (10, 12.1, 0, True),
        (10, 11.9, 0, False),
        (10, 20, 0.23, True),  # ln 2 is 3 times 0.231
        (10, 20, 0.24, False),
        (0, 51, 0, False),
        (10, 0, 0, False),
    ],
)
def test_one_total_agrees_and_the_other_is_clearly_further(first, second, noise, expected):
    assert only_first_agrees(first, second, 10, noise) == expected
    assert not only_first_agrees(first, second, 0, noise)
