import numpy as np
import polars as pl
import pytest
from hypothesis import given
from sklearn.metrics import roc_curve

import gini_cli
from tests import oracle
from tests.support import SAMPLES, called, every_engine, local_only, near, portfolios

# Tables this small look grouped.
pytestmark = [every_engine, pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")]


def traced(columns, **options):
    """Each curve's corners by name."""
    defaults = {"obs": "y", "weight": "w", "preds": ["p"], "points": 0}
    corners = called(gini_cli.curves, columns, **defaults | options)
    parts = corners.partition_by("curve", as_dict=True)
    return {name: part.select("x", "y").rows() for (name,), part in parts.items()}


def height(corners, x):
    return np.interp(x, *np.array(corners, dtype=float).T)


@given(portfolios())
def test_areas_reproduce_the_three_scores(data):
    curves = traced(data)
    ratios = [
        oracle.area(curves[name]) / oracle.area(curves["lorenz"])
        for name in ("worst", "mid", "best")
    ]
    assert ratios == pytest.approx(oracle.suborder_ginis(data["y"], data["p"], data["w"]), abs=1e-9)
    for corners in curves.values():
        assert (corners[0], corners[-1]) == ((0, 0), (1, 1))
        assert corners == sorted(corners)


@given(portfolios())
def test_mid_curve_is_the_mean_of_the_two_cases(data):
    cases = [oracle.profile(data["y"], data["p"], data["w"], best=best) for best in (False, True)]
    x = [float(x) for corners in cases for x, _ in corners]
    mean = (height(cases[0], x) + height(cases[1], x)) / 2
    assert height(traced(data)["mid"], x) == pytest.approx(mean, abs=1e-9)


@local_only  # a database does not give all of these corners
def test_thinning_keeps_the_shape_and_the_sharp_corner():
    motor = pl.read_parquet(SAMPLES / "motor.parquet").select(y="Y", w="Exposure", p="gbm")
    whole, thinned = traced(motor), traced(motor, points=100)
    for name, corners in thinned.items():
        assert len(corners) <= 100
        assert oracle.area(corners) == pytest.approx(oracle.area(whole[name]), abs=1e-3)
    claimants = motor.filter(pl.col("y") > 0)["w"].sum() / motor["w"].sum()
    assert thinned["lorenz"][-2] == (near(claimants), near(1))


def test_lorenz_curve_alone():
    assert traced({"y": [0.5, 1, 2.5], "w": [3, 4, 1]}, preds=[]) == {
        "lorenz": [(0, 0), (1 / 8, 5 / 16), (5 / 8, 13 / 16), (1, 1)]
    }


def test_a_total_that_is_not_positive():
    with pytest.raises(gini_cli.GiniError, match=r"gini_cli.score\(\) still works"):
        traced({"y": [-1, 0, 1], "w": [1, 1, 1], "p": [1, 2, 3]})


@pytest.mark.parametrize("values", [(0, 1), (2, 5)])
def test_roc_and_cap(values):
    y, w, p = [0, 1, 0, 1, 1, 0], [2, 4, 1, 2, 6, 4], [1, 2, 2, 3, 4, 4]
    columns = {"y": [values[each] for each in y], "w": w, "p": p}
    expected = np.array(roc_curve(y, p, sample_weight=w, drop_intermediate=False)[:2]).T
    [(name, corners)] = traced(columns, kind="roc").items()
    assert (name, np.array(corners)) == ("roc", pytest.approx(expected))
    curves = traced(columns, kind="cap", allow="labels-as-amounts")
    assert len(curves["cap"]) == 5
    assert oracle.area(curves["cap"]) / oracle.area(curves["lorenz"]) == near(
        oracle.pairwise_gini(y, p, w)
    )
    with pytest.raises(gini_cli.GiniError, match="two values"):
        traced(columns | {"y": p}, kind="roc")
    signs = columns | {"y": [5 * each - 4 for each in y]}
    with pytest.raises(gini_cli.GiniError, match="positive='1'"):
        traced(signs, kind="roc")
    assert np.array(traced(signs, kind="roc", positive="1")["roc"]) == pytest.approx(expected)
