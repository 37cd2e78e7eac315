"""The doubt `large-claims`: Hill's index from its definition, and each condition on both sides."""

import math
import re

import numpy as np
import polars as pl
import pytest

import gini_cli
from tests.support import called, every_engine, scored

CODE = "large-claims"


def hill(amounts):
    claims = np.sort([each for each in amounts if each > 0])[::-1]
    k = min(200, math.floor(1.5 * math.sqrt(len(claims))))
    return np.mean(np.log(claims[:k] / claims[k]))


def losses(index=0.8, claims=100, others=900):
    """Evenly spaced quantiles of a Pareto distribution, stretched to have exactly this index."""
    sizes = claims / (np.arange(claims) + 0.5)
    y = np.concatenate([100 * sizes ** (index / hill(sizes)), np.zeros(others)])
    rng = np.random.default_rng(0)
    p, q = y.mean() * rng.uniform(0.5, 1.5, (2, y.size))
    return pl.DataFrame({"y": y, "p": p, "q": q, "year": np.arange(y.size) % 2})


def stop(frame, function=gini_cli.score, **keywords):
    """The message of the stop, or None."""
    if function is gini_cli.score:
        keywords = {"ci": True} | keywords
    try:
        called(function, frame, **{"obs": "y", "preds": ["p", "q"]} | keywords)
    except gini_cli.GiniError as error:
        if error.code != CODE:
            raise
        return str(error)
    return None


@every_engine
@pytest.mark.parametrize(("index", "stops"), [(0.549, False), (0.551, True)])
@pytest.mark.parametrize("claims", [100, 400])  # fewer and more than one query returns
def test_the_limit_of_the_index(index, stops, claims):
    frame = losses(index, claims).with_columns(w=0.25 + pl.int_range(pl.len()) % 4 / 4)
    assert bool(stop(frame.with_columns(pl.col("y") / pl.col("w")), weight="w")) == stops


@pytest.mark.parametrize(("index", "stops"), [(0.549, False), (0.551, True)])
def test_no_more_than_200_rows_count(index, stops):
    assert bool(stop(losses(index, claims=30_000))) == stops


@every_engine
@pytest.mark.parametrize(("index", "stops"), [(0.549, False), (0.551, True)])
def test_counts_stand_for_identical_rows(index, stops):
    lines = losses().with_columns(n=1 + (pl.int_range(pl.len()) % 3 == 1))
    power = index / hill(np.repeat(lines["y"], lines["n"]))
    assert bool(stop(lines.with_columns(pl.col("y") ** power), weight="n", counts=True)) == stops


@pytest.mark.parametrize(("claims", "stops"), [(19, False), (20, True)])
def test_a_tail_takes_twenty_claims(claims, stops):
    assert bool(stop(losses(claims=claims))) == stops


@pytest.mark.parametrize(("highest", "stops"), [(1.5, False), (1.51, True)])
def test_no_cap_is_advised_for_a_share(highest, stops):
    frame = losses().with_columns(pl.col("y") / pl.col("y").max() * highest)
    assert bool(stop(frame)) == stops
    assert (CODE in scored(frame).warning_codes) == stops


@pytest.mark.parametrize(("times_the_mean", "stops"), [(9.9, False), (10.1, True)])
def test_large_weights_are_no_large_claims(times_the_mean, stops):
    amounts = losses(others=0)["y"]
    y = 2 + np.arange(100) % 7
    claims = pl.DataFrame({"y": y, "w": amounts / y})
    mean = y[0] / times_the_mean
    no_claim = pl.DataFrame({"y": [0], "w": [amounts.sum() / mean - claims["w"].sum()]})
    frame = pl.concat([claims, no_claim]).with_columns(p=pl.int_range(pl.len()) % 11 + 0.5)
    assert bool(stop(frame, weight="w", preds="p", allow="obs-is-total")) == stops


@pytest.mark.parametrize(("different", "stops"), [(7, False), (8, True)])
def test_counts_of_claims_are_no_sizes(different, stops):
    top = [20 * 2**step for step in range(different - 1)] + [5] * (16 - different)
    y = top + [1] * 85 + [0] * 900
    assert hill(y) > 0.55
    assert bool(stop(losses().with_columns(y=pl.Series(y)))) == stops


def test_two_values_have_no_tail():
    frame = losses().with_columns(w=pl.col("y") + 1, y=50 * (pl.col("y") > 0))
    frame = frame.with_columns(w=pl.when(pl.col("y") > 0).then("w").otherwise(1000))
    assert stop(frame, weight="w", allow=["obs-is-total", "grouped"]) is None


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (gini_cli.score, {}),
        (gini_cli.score, {"ci": False, "beat_baseline": True}),
        (gini_cli.score, {"ci": False, "target": 0.1}),
        (gini_cli.score, {"fold": "year"}),
        (gini_cli.calibration, {}),
        (gini_cli.minimax, {}),
        (gini_cli.trend, {"period": "year"}),
        (gini_cli.report, {}),
    ],
)
def test_every_interval_stops_and_either_advice_lets_it_run(function, keywords):
    frame = losses()
    cap = int(re.search(r"cap=(\d+)", stop(frame, function, **keywords))[1])
    assert cap == 1000 <= frame["y"].sort()[-5] < 2000
    assert stop(frame, function, **keywords, cap=cap, allow="inconclusive") is None
    assert stop(frame, function, **keywords, allow=[CODE, "inconclusive"]) is None


@pytest.mark.parametrize("command", ["score", "lift", "curve"])
def test_a_run_without_intervals_goes_on(gini, command):
    losses().write_csv("losses.csv")
    outcome = gini(command, "losses.csv", "--obs", "y", "--pred", "p", "--json")
    assert (outcome.status, outcome.json["warning_codes"]) == (0, [CODE])


@every_engine
def test_a_report_on_one_period_decides_on_all_of_them():
    calm = losses(0.2).with_columns(year=2)
    frame = pl.concat([losses().with_columns(year=1), calm])
    assert stop(calm, gini_cli.report) is None
    assert f"{hill(frame['y']):.2f}" in stop(frame, gini_cli.report, period="year", current=2)

    # The other way round: one period's tail is chance, if the rest shows none.
    wild = losses(0.6, claims=30).with_columns(year=2)
    rest = losses(0.2, claims=900).with_columns(pl.col("y") * 10, year=1)
    assert stop(wild, gini_cli.report) is not None
    assert stop(pl.concat([rest, wild]), gini_cli.report, period="year", current=2) is None


@every_engine
@pytest.mark.parametrize(("largest", "is_noted"), [(100, False), (101, True)])
@pytest.mark.parametrize("counts", [False, True])
def test_a_plain_score_notes_a_row_with_over_a_tenth(largest, is_noted, counts):
    lines = pl.DataFrame({"y": [largest, 30, 15, 0], "n": [1, 10, 40, 200], "p": [2, 4, 3, 1]})
    rows = lines.select(pl.col("y", "p").repeat_by("n").explode())
    keywords = {"weight": "n", "counts": True} if counts else {}
    result = scored(lines if counts else rows, **keywords, strict=True)
    assert result.warning_codes == (CODE,) * is_noted
    assert all("--cap 20." in text for text in result.warnings)
