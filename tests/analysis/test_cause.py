"""Why a score has dropped: the model, or only the mix of its predictions."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import gini_cli
from gini_cli.analysis import cause
from gini_cli.analysis.cause import Bin, separation
from tests.support import called, every_engine


def book(*periods, seed=1):
    """A period is its rows, the spread of its log predictions, and how much of that is true."""
    rng, frames = np.random.default_rng(seed), []
    for t, (rows, spread, truth) in enumerate(periods):
        log_p, w = spread * rng.normal(size=rows), rng.choice([0.5, 1, 3], rows)
        y = rng.poisson(2 * w * np.exp(truth * log_p)) / w
        frames.append(pl.DataFrame({"t": t, "y": y, "w": w, "p": np.exp(log_p)}))
    return pl.concat(frames)


SOUND, NARROWER, WORSE = (600, 0.8, 1), (500, 0.4, 1), (300, 0.8, 0.3)


def causes(frame, **keywords):
    usual = {"obs": "y", "weight": "w", "preds": "p", "period": "t"}
    result = called(gini_cli.trend, frame, **usual | keywords)
    return [period.models[0].cause for period in result.periods]


@pytest.fixture
def separations(monkeypatch):
    """Collects what the rule computes, which is in no result."""
    found = []

    def recorded(old, new):
        found.append(separation(old, new))
        return found[-1]

    monkeypatch.setattr(cause, "separation", recorded)
    return found


def by_hand(old, new):
    """S of both periods and the p-value, from the rows, for predictions without ties."""
    count = min(50, max(5, min(old.height, new.height) // 20))
    p, w = old.sort("p").select("p", "w").to_numpy().T
    starts = np.flatnonzero(np.diff(((np.cumsum(w) - w / 2) / w.sum() * count).astype(int))) + 1
    edges = (p[starts - 1] + p[starts]) / 2
    sides = []
    for frame in (old, new):
        p, w, y = frame.select("p", "w", "y").to_numpy().T
        k = np.searchsorted(edges, p)
        total = np.bincount(k, w, count)
        divisor = np.where(total > 0, total, 1)
        m = np.bincount(k, w * y, count) / divisor
        sides.append(
            (total / w.sum(), m, np.bincount(k, (w * (y - m[k])) ** 2, count) / divisor**2)
        )
    a, c = sides[0][0], sides[1][0].copy()
    c[[0, -1]] *= c[[0, -1]] >= a[[0, -1]] / 2
    c /= c.sum()
    r = 2 * np.cumsum(c) - c - 1
    s = [c @ (m * r) / (c @ m) for _, m, _ in sides]
    variance = sum((c * (r - s[i]) / (c @ m)) ** 2 @ v for i, (_, m, v) in enumerate(sides))
    return *s, norm.sf((s[0] - s[1] - 0.02 * abs(s[0])) / variance**0.5)


@every_engine
@pytest.mark.parametrize("is_reversed", [False, True])
def test_each_drop_has_its_cause(separations, is_reversed):
    frame = book(SOUND, NARROWER, WORSE, SOUND)
    given = frame.with_columns(-pl.col("p")) if is_reversed else frame
    found = causes(given, reverse=["p"] if is_reversed else [])
    assert found == [None, "predictions", "model", None]
    first, *later = frame.partition_by("t")
    assert separations == [pytest.approx(by_hand(first, each), rel=1e-8) for each in later[:2]]


@every_engine
def test_a_pooled_reference_is_one_sample_whatever_it_lacks(separations):
    frame = book(SOUND, SOUND, SOUND, (1500, 0.8, 0.3))
    frame = frame.with_columns(y=pl.when(pl.col("t") != 1).then("y"))
    assert causes(frame, reference=["0", "1", "2"]) == [None, None, None, "model"]
    expected = by_hand(frame.filter(pl.col("t").is_in([0, 2])), frame.filter(t=3))
    assert separations == [pytest.approx(expected, rel=1e-8)]


@every_engine
def test_a_rating_table_is_judged_as_its_obligors_are(separations):
    obligors, defaults = [200, 200, 200, 250, 200, 150], [4, 20, 80, 30, 30, 30]
    table = pl.DataFrame({"t": [0] * 3 + [1] * 3, "p": [1, 2, 3] * 2, "w": obligors, "y": defaults})
    rows = [(t, p, 1, int(row < y)) for t, p, w, y in table.rows() for row in range(w)]
    assert causes(table, counts=True, obs_total=True) == [None, "model"]
    assert causes(pl.DataFrame(rows, table.columns, orient="row")) == [None, "model"]
    assert separations[0] == pytest.approx(separations[1], rel=1e-9)


def test_a_trend_without_a_drop_reads_no_more_rows(monkeypatch):
    monkeypatch.delattr(cause.CauseFinder, "bins")
    assert causes(book(SOUND, SOUND, SOUND)) == [None] * 3


def test_the_gate_fails_for_either_cause():
    for later in (NARROWER, WORSE):
        keywords = {"obs": "y", "weight": "w", "preds": "p", "period": "t", "fail_on_drop": True}
        assert not gini_cli.trend(book(SOUND, later), **keywords).passed


def bins(shares, means=(1, 2, 3), variance=0.01, *, are_wide=False):
    return [Bin(share, m, variance, are_wide) for share, m in zip(shares, means, strict=True)]


EVEN = (0.3, 0.4, 0.3)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (bins((0.49, 0.51, 0)), bins((0.5, 0, 0.5))),  # too little in common
        (bins((0.2, 0.6, 0.2)), bins((0, 1, 0))),
        (bins((0.2, 0.6, 0.2), are_wide=True), bins((0.09, 0.82, 0.09))),
        (bins(EVEN), bins(EVEN, means=(-1, 0, 1))),
        (bins(EVEN, means=(-3, 0, 1)), bins(EVEN)),
    ],
)
def test_mixes_that_cannot_be_compared(old, new):
    assert separation(old, new) is None


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (bins((0.5, 0.5, 0)), bins((0.5, 0, 0.5))),
        (bins((0.2, 0.6, 0.2)), bins((0.09, 0.82, 0.09))),  # a grade does not grow milder
        (bins((0.2, 0.6, 0.2), are_wide=True), bins((0.1, 0.81, 0.09))),
    ],
)
def test_mixes_that_just_can(old, new):
    assert separation(old, new).p_value > 0.5


@pytest.mark.parametrize(
    ("shares", "level_off", "expected"),
    [
        ((0.29, 0.42, 0.29), 1e-6, "predictions"),
        ((0.29, 0.42, 0.29), -1e-6, "model"),
        (EVEN, 1e-6, None),
        ((0.31, 0.38, 0.31), 1e-6, None),
        ((0.31, 0.38, 0.31), -1e-6, "model"),
    ],
)
def test_the_level_decides_and_only_narrower_predictions_excuse(
    monkeypatch, shares, level_off, expected
):
    old, new = bins(EVEN), bins(shares, means=(1.2, 2, 2.8))
    monkeypatch.setattr(cause.CauseFinder, "bins", lambda *_: (old, new))
    level = 1 - separation(old, new).p_value + level_off
    assert cause.CauseFinder(None, [0], level).cause(None, 1) == expected
