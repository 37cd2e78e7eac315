"""Columns that mean something other than they seem to, and honest ones that look like them."""

import re
import shlex
from collections import Counter

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import roc_auc_score

import gini_cli
from gini_cli.score.engine import LocalGrouping
from tests.doubts import effects, stop_of
from tests.support import called, every_engine, near, scored


def codes(columns, **keywords):
    return tuple(effects(columns, **keywords))


def value_counts(result):
    return [(entry.value, entry.count) for entry in result.obs_counts]


@every_engine
@pytest.mark.parametrize("values", [2, 3, 4, 5, 6])
def test_three_to_five_values_are_counted(values):
    y = np.repeat([0, 9, -1.5, 2, 1, 7][:values], range(1, values + 1)).tolist()
    expected = sorted(Counter(y).items()) if 3 <= values <= 5 else []
    assert value_counts(scored({"y": np.array(y, float), "p": range(len(y))})) == expected


@every_engine
def test_values_are_counted_by_weight_under_counts_and_after_a_cap():
    columns = {"y": [0, 1, 2, 0, 5, 6, 7], "w": [30, 5, 2, 10, 1, 1, 1], "p": range(7)}
    assert value_counts(scored(columns, counts=True, cap=2)) == [(0, 40), (1, 5), (2, 5)]


@pytest.mark.parametrize("rare", [[2], [2, 3, 4], [2, 3, 4, 5]])
def test_values_that_the_sample_steps_over(rare):
    y = np.zeros(70_000)
    y[0] = 1
    y[1 : 2 * len(rare) : 2] = rare
    expected = sorted(Counter(y).items()) if len(rare) <= 3 else []
    assert value_counts(scored({"y": y, "p": 2 * y})) == expected


def test_the_heading_and_the_json_count_the_values(gini):
    pl.DataFrame({"y": [0, 0, 0, 1, 1, 2], "p": range(6)}).write_csv("data")
    flags = ["score", "data", "--obs", "y", "--pred", "p"]
    assert "total 4; y is 0 (3 rows), 1 (2) or 2 (1) " in " ".join(gini(*flags).out.split())
    assert gini(*flags, "--json").json["obs_counts"] == [
        {"value": 0, "count": 3},
        {"value": 1, "count": 2},
        {"value": 2, "count": 1},
    ]
    assert ";" not in gini(*flags, "--where", "p>=2", "--where", "p!=3").out  # each occurs once


def test_an_ordinary_score_takes_no_extra_pass(monkeypatch):
    monkeypatch.delattr(LocalGrouping, "sums")
    y, noise = np.random.default_rng(1).random((2, 400))
    assert codes({"y": y, "p": y + noise}) == ()


LABELS = {"y": [1] * 7 + [2, 1, 2], "p": np.arange(1, 11) / 20, "q": np.arange(10, 0, -1) / 20}


@pytest.mark.parametrize(
    ("command", "stops"),
    [
        ("score", False),
        ("score --deviance poisson", True),
        ("curve", True),
        ("curve --kind roc", False),
        ("report --positive 2", False),
    ],
)
def test_labels_stop_where_the_level_matters(gini, command, stops):
    pl.DataFrame(LABELS).write_csv("data")
    name, *flags = command.split()
    outcome = gini(name, "data", "--obs", "y", "--pred", "p", *flags, "--json")
    if stops:
        assert stop_of(outcome) == "labels-as-amounts"
    else:
        assert "labels-as-amounts" not in outcome.json["warning_codes"]


def test_the_advice_for_labels_gives_the_lift_of_the_event(gini):
    pl.DataFrame(LABELS).write_csv("data")
    flags = ["lift", "data", "--obs", "y", "--pred", "p", "--bins", "2", "--json"]
    mended = gini(*flags, *re.search(r"give (--positive \d)", gini(*flags).error)[1].split()).json
    assert ([each["lift"] for each in mended["bins"]], mended["warnings"]) == ([0, 2], [])


@every_engine
@pytest.mark.parametrize(
    ("y", "warned"), [([-1, 3, 3, -1], True), ([0, 2, 2, 0], False), ([1, 2, 3, 1], False)]
)
def test_labels_are_two_values_of_which_the_lower_is_not_zero(y, warned):
    found = codes({"y": y, "p": [1, 2, 3, 4]}, deviance="gaussian")
    assert ("labels-as-amounts" in found) == warned


@pytest.mark.parametrize("command", ["curve", "score --deviance bernoulli"])
def test_a_refusal_of_labels_names_the_remedy(gini, command):
    pl.DataFrame({"y": [-1, -1, 1], "p": [0.1, 0.2, 0.3]}).write_csv("data")
    assert "give --positive 1," in gini(*command.split(), "data", "--obs", "y", "--pred", "p").error


def near_perfect(rows, events, swapped_pairs):
    """Its score is 1 − 2·swapped_pairs / (events·(rows − events))."""
    p = np.arange(rows, dtype=float)
    p[rows - events] -= swapped_pairs + 0.5
    return {"y": np.arange(rows) >= rows - events, "p": p}


@pytest.mark.parametrize(
    ("rows", "events", "swapped_pairs", "warned"),
    [
        (350, 50, 150, True),  # exactly 0.98
        (300, 100, 0, True),
        (299, 100, 0, False),
        (350, 50, 151, False),
        (300, 11, 0, True),
        (300, 9, 0, False),
    ],
)
def test_a_leak(rows, events, swapped_pairs, warned):
    assert ("leak" in codes(near_perfect(rows, events, swapped_pairs), strict=True)) == warned


def test_a_report_with_periods_names_a_leak_once():
    columns = {name: np.tile(values, 2) for name, values in near_perfect(300, 50, 0).items()}
    columns["t"] = np.repeat([2024, 2025], 300)
    for function in (gini_cli.trend, gini_cli.report):
        result = called(function, columns, obs="y", preds=["p"], period="t")
        assert result.warning_codes.count("leak") == 1


def test_grouped_rows_may_be_ranked_almost_perfectly():
    rate = np.linspace(0.05, 0.45, 400).round(3)
    assert codes({"y": rate, "w": [1000] * 400, "p": 2 * rate}) == ("grouped",)


CHANCES = np.linspace(0.01, 0.4, 40)
POINTS = np.arange(500, 700, 5)


def with_code(rest, code, rows=10):
    p = np.concatenate([np.broadcast_to(code, rows), rest]).astype(float)
    return {"y": np.arange(p.size) % 3 == 0, "p": p}


@every_engine
@pytest.mark.parametrize(
    ("rest", "code", "warned"),
    [
        (CHANCES, -999, True),
        (CHANCES, -1, True),
        (CHANCES, 1e30, True),
        (CHANCES * 1e5, -999, True),  # nearer than the rest are wide, but alone in its sign
        (POINTS, 0, True),
        (POINTS, 9999, True),
        (np.arange(40) % 7, 99, True),
        (CHANCES, 0, False),
        (CHANCES, 1, False),  # the grade of obligors in default
        (np.linspace(-4.9, 2, 40), -5, False),  # a floor
        (np.geomspace(10, 900, 40), 999, False),  # a cap
        (np.arange(40) % 3 + 1, -1, False),
        (np.tile([1, 2, 5, 20], 10), 100, False),
        (np.tile([0, 1, 5, 19], 10), 99, True),
        (np.tile([0, 1, 5, 20], 10), 99, False),  # the top of a master scale
        (np.full(40, 5), 999, False),
    ],
)
def test_a_placeholder_is_far_from_the_rest(rest, code, warned):
    assert ("placeholder" in codes(with_code(rest, code))) == warned


@pytest.mark.parametrize(
    ("others", "rows", "warned"), [(40, 9, False), (2189, 11, True), (2190, 11, False)]
)
def test_a_placeholder_is_in_ten_rows_and_half_a_percent(others, rows, warned):
    assert ("placeholder" in codes(with_code(np.linspace(0, 1, others), -999, rows))) == warned


def test_the_advice_leaves_out_placeholders_at_both_ends_and_their_relatives(gini):
    columns = with_code(POINTS, [-999] * 10 + [-998] * 2 + [9999] * 10, 22)
    pl.DataFrame(columns).write_csv("data")
    flags = ["score", "data", "--obs", "y", "--pred", "p", "--json"]
    low, high = gini(*flags).json["warnings"]
    assert "'p' is -999 in 10 rows, far from its other values (500 to 695)" in low
    assert ("lowest risk" in low, "highest risk" in high) == (True, True)
    for warning in (low, high):
        flags += shlex.split(re.search(r"with (--where .*)\.$", warning)[1])
    mended = gini(*flags)
    assert mended.json["warnings"] == []
    assert mended.gini == near(2 * roc_auc_score(columns["y"][22:], POINTS) - 1)


@every_engine
@pytest.mark.parametrize(("code", "warned"), [(-999, True), (99999, True), (999, False)])
def test_a_placeholder_among_totals(code, warned):
    columns = with_code(np.linspace(100, 900, 40), code) | {"w": np.linspace(0.13, 0.97, 50)}
    result = scored(columns, preds=[], pred_total=["p"])
    assert any(f"'p' is {code} in 10 rows" in text for text in result.warnings) == warned


def lines(events, others, event_count=500, predictions=None):
    rows = events + others
    p = np.arange(rows) % (predictions or rows)
    return {"y": [1] * events + [0] * others, "w": [event_count] * events + [900] * others, "p": p}


@every_engine
@pytest.mark.parametrize(
    ("columns", "warned"),
    [
        (lines(10, 40), True),
        (lines(10, 39), False),
        (lines(10, 40, event_count=50), True),
        (lines(10, 40, event_count=49), False),
        (lines(39, 61, predictions=5), True),
        (lines(40, 60, predictions=5), False),
        (lines(50, 50, predictions=76), True),
        (lines(50, 50, predictions=75), False),
    ],
)
def test_amounts_as_counts(columns, warned):
    assert ("amounts-as-counts" in codes(columns, counts=True)) == warned


@every_engine
def test_defaulted_amounts_are_no_rating_table():
    amount = np.arange(1000, 1060)
    loans = {"y": amount * (amount % 5 == 0), "w": amount, "p": amount % 7}
    assert "amounts-as-counts" in codes(loans, counts=True, obs_total=True)
    grades = loans | {"y": amount // 5}
    assert "amounts-as-counts" not in codes(grades, counts=True, obs_total=True)


@every_engine
@pytest.mark.parametrize(
    ("weights", "warned"),
    [
        ([0.8, 0.9, 1.1, 1.2], False),
        ([0.95] * 18 + [1.2], False),
        ([0.95] * 19 + [1.2], True),  # few are above 1
        ([0.8, 1, 366 / 365, 366 / 365], True),
    ],
)
def test_survey_weights_are_no_exposures(weights, warned):
    y = np.repeat([0, 1, 4, 0, 20, 0], len(weights))
    columns = {"y": y, "w": np.tile(weights, 6), "p": np.arange(y.size) - 1.5}
    assert ("obs-is-total" in codes(columns)) == warned


def test_exposures_that_look_like_survey_weights_show_in_the_slope():
    rng = np.random.default_rng(1)
    w = rng.uniform(0.1, 1.9, 1000)
    assert codes({"y": rng.poisson(0.3 * w), "w": w, "p": rng.random(1000)}) == ("obs-is-total",)
