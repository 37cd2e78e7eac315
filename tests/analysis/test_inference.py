from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from hypothesis import given

from tests import oracle
from tests.support import near, portfolios, scored


@given(portfolios(lowest=-2))
def test_errors_equal_the_pairwise_formula(data):
    y, w = data["y"], data["w"]
    first, second = scored(data, ci=True).models
    assert first.se == near(oracle.standard_error(y, data["p"], w))
    assert second.se == near(oracle.standard_error(y, data["q"], w))
    assert second.diff_se == near(oracle.paired_error(y, data["p"], data["q"], w))
    for model in (first, second):
        assert -1 <= model.ci_low <= model.gini <= model.ci_high <= 1


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_intervals_and_p_value(level):
    rng = np.random.default_rng(1)
    y = rng.poisson(1, 80).tolist()
    p, q = ((y + noise * rng.normal(size=80)).tolist() for noise in (2, 1))
    model = scored({"y": y, "p": p, "q": q}, level=level).models[1]
    gini, z = oracle.pairwise_gini(y, q), NormalDist().inv_cdf(0.5 + level / 2)
    diff, se = gini - oracle.pairwise_gini(y, p), oracle.paired_error(y, p, q)
    assert model.ci_low == near(gini - z * oracle.standard_error(y, q))
    assert model.diff_ci_high == pytest.approx(diff + z * se, abs=1e-11)
    assert model.p_value == pytest.approx(2 * NormalDist().cdf(-abs(diff) / se), abs=1e-10)
    assert model.verdict == "better"


@given(portfolios())
def test_models_that_rank_alike_differ_by_exactly_zero(data):
    model = scored(data | {"q": [-3 * p for p in data["p"]]}, ci=True, reverse=["q"]).models[1]
    assert (model.diff, model.diff_se, model.diff_ci_low, model.diff_ci_high) == (0, 0, 0, 0)
    assert (model.p_value, model.rank, model.verdict) == (1, 1, "not distinguishable")


@given(portfolios())
def test_counts_stand_for_identical_rows(data):
    grouped = pl.DataFrame(data).with_columns(pl.col("w").ceil().cast(pl.Int64))
    rows = grouped.select(pl.exclude("w").repeat_by("w").explode()).to_dict(as_series=False)
    model = scored(grouped, counts=True, ci=True).models[1]
    assert model.se == near(oracle.standard_error(rows["y"], rows["q"]))
    assert model.diff_se == near(oracle.paired_error(rows["y"], rows["p"], rows["q"]))


def test_rating_table_scores_as_its_rows_do():
    table = {"p": [1, 2, 3, 4], "w": [9, 12, 7, 2], "y": [0, 2, 3, 2]}
    rows = [(int(i < bad), p) for p, n, bad in zip(*table.values(), strict=True) for i in range(n)]
    y, p = zip(*rows, strict=True)
    result = scored(table, counts=True, obs_total=True, ci=True, ties=True)
    [model] = result.models
    expected = oracle.suborder_ginis(y, p)
    assert [model.gini_worst, model.gini, model.gini_best] == list(map(near, expected))
    assert (model.se, model.auc) == (near(oracle.standard_error(y, p)), near((expected[1] + 1) / 2))
    assert (result.rows, result.total_weight) == (4, 30)
