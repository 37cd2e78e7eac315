import bisect
import math

import numpy as np
import polars as pl
import pytest

import gini_cli
from tests import oracle
from tests.support import called, every_engine, local_only, near

pytestmark = every_engine


def trend(columns, **flags):
    return called(gini_cli.trend, columns, **{"obs": "y", "preds": ["p"], "period": "t"} | flags)


def months(noises, rows=60):
    rng = np.random.default_rng(1)
    y, w = rng.poisson(1, rows * len(noises)), rng.integers(1, 9, rows * len(noises)) / 4
    t = np.repeat(
        [f"{day}.{month}.2024" for month, day in enumerate((31, 15, 20), 1)][: len(noises)], rows
    )
    return pl.DataFrame(
        {"y": y, "w": w, "t": t, "p": y + np.repeat(noises, rows) * rng.normal(size=y.size)}
    )


def test_scores_changes_and_psi_equal_their_formulas():
    frame = months([0.5, 0.5, 6])
    result = trend(frame, weight="w", period="t:month", reference="2024-02", fail_on_drop=True)
    parts = [part.to_dict(as_series=False) for part in frame.partition_by("t", maintain_order=True)]
    scores = [
        (
            oracle.pairwise_gini(*(x[k] for k in "ypw")),
            *oracle.score_figures(*(x[k] for k in "ypw")),
        )
        for x in parts
    ]
    highs, total, reached = {}, sum(parts[1]["w"]), 0
    for p, w in sorted(zip(parts[1]["p"], parts[1]["w"], strict=True)):
        highs[int(10 * (reached + w / 2) / total)], reached = p, reached + w
    cuts = sorted(highs.values())[:-1]

    def shares(part):
        places = [bisect.bisect_left(cuts, p) for p in part["p"]]
        return [share or 0.0001 for share in np.bincount(places, part["w"], 10) / sum(part["w"])]

    for index in (0, 2):
        [model], (gini, se, low, high, _) = result.periods[index].models, scores[index]
        change = gini - scores[1][0]
        psi = sum(
            (a - b) * math.log(a / b)
            for a, b in zip(shares(parts[index]), shares(parts[1]), strict=True)
        )
        old, new = ([parts[place][name] for name in "ypw"] for place in (1, index))
        expected = [gini, se, low, high, change, oracle.drop_p_value(old, new), psi]
        found = [model.gini, model.se, model.ci_low, model.ci_high, model.change, model.p_value]
        assert [*found, model.psi] == pytest.approx(list(map(float, expected)), abs=1e-10)
    assert [each.period for each in result.periods] == ["2024-01", "2024-02", "2024-03"]
    assert [(gate.gate, gate.passed) for gate in result.gates] == [("fail-on-drop", False)]


SHIFT = {
    "t": [1] * 3 + [2] * 3,
    "p": [1, 2, 3, 0.9, 1.5, 3.5],
    "w": [500, 300, 200, 400, 300, 300],
    "y": [0, 0.5, 1, 0, 0, 0],
}


@pytest.mark.parametrize("reverse", [[], ["p"]])
@pytest.mark.parametrize(("limit", "passed"), [(0.07, True), (0.06, False)])
def test_a_period_with_no_score_keeps_its_psi(reverse, limit, passed):
    result = trend(
        pl.DataFrame(SHIFT, strict=False), weight="w", counts=True, max_psi=limit, reverse=reverse
    )
    [model] = result.periods[1].models
    assert (model.gini, model.psi, result.passed) == (None, near(0.062860865942), passed)
    assert result.periods[1].note == "no score: the response is 0 throughout"


def test_a_pooled_reference_is_one_period():
    frame = months([1, 2, 4], rows=30).with_columns(t=np.repeat([1, 2, 3], 30))
    pooled = trend(frame, weight="w", reference=[3, 1], current=2, max_psi=1)
    merged = trend(frame.with_columns(pl.col("t").replace(3, 1)), weight="w", reference=1)
    assert vars(pooled.periods[1].models[0]) == pytest.approx(vars(merged.periods[1].models[0]))
    reference = [frame.filter(pl.col("t") != 2)[name].to_list() for name in "ypw"]
    assert pooled.pooled_reference.models[0].gini == near(oracle.pairwise_gini(*reference))
    assert (pooled.reference_periods, pooled.gates[0].period) == (("1", "3"), "2")
    assert [each.models[0].p_value is None for each in pooled.periods] == [True, False, True]


@local_only
@pytest.mark.parametrize(
    ("defaults", "reference", "is_warned"), [(20, None, True), (21, None, False), (20, 1, False)]
)
def test_a_default_reference_with_few_events(defaults, reference, is_warned):
    # H is 1/20 + 1/980, just over 1/20, or 1/21 + 1/979, just under it.
    table = {"t": [1, 1, 2, 2], "p": [1, 2] * 2, "n": [500] * 4, "y": [5, defaults - 5, 20, 40]}
    result = trend(table, weight="n", counts=True, obs_total=True, reference=reference, strict=True)
    assert ("small-reference" in result.warning_codes) == is_warned


def test_an_empty_bin():
    result = trend({"t": [1, 1, 2, 2], "p": [1, 2, 1, 1], "y": [0, 1, 0, 1]})
    expected = 0.5 * math.log(2) + (0.0001 - 0.5) * math.log(0.0002)
    assert result.periods[1].models[0].psi == near(expected)
    assert "empty-bin" in result.warning_codes


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        (SHIFT, {"fail_on_drop": True}, "cannot be judged"),
        (SHIFT, {"max_psi": 1, "reference": "2"}, "the reference itself"),
        (SHIFT, {"reference": "3"}, "The periods are '1', '2'"),
        (SHIFT, {"period": None}, "period='date:month'"),
        (SHIFT | {"t": [1] * 6}, {}, "one value"),
        (SHIFT | {"t": [1, 1, 1, 2, 2, None]}, {}, "missing value"),
        (SHIFT, {"current": "3"}, "The periods are '1', '2'"),
        (SHIFT, {"current": "1", "reference": "1"}, "is a reference too"),
        (SHIFT, {"current": "1", "max_psi": 1}, "the reference itself"),
    ],
)
def test_refusals(columns, flags, message):
    with pytest.raises(gini_cli.GiniError, match=message):
        trend(pl.DataFrame(columns, strict=False), **flags)
