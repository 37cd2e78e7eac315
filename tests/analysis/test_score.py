import math
import random
from decimal import Decimal
from fractions import Fraction
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp
from sklearn.metrics import roc_auc_score

from tests import oracle
from tests.support import every_engine, local_only, near, portfolios, scored

pytestmark = every_engine

CLOSE = [1.99, 2, 3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("y", "p", "w", "worst", "gini", "best"),
    [
        (CLOSE, [2.01, *CLOSE[1:]], None, 0.999740495653, 0.999740495653, 0.999740495653),
        (CLOSE, [3, 3, 3, 3, 7, 7, 7, 7], None, 0.558064097574, 0.779032048787, 1),
        ([5, 4, 3, 2, 1], [1, 2, 3, 4, 5], None, -1, -1, -1),
        ([1, 1, 0, 0], [5, 5, 5, 5], None, -1, 0, 1),
        ([10, 2, 0], [2, 3, 1], [0.1, 1, 1], 11 / 19, 11 / 19, 11 / 19),
        ([0, 2, 1, 0, 4, 0], [1, 1, 2, 2, 3, 3], [1.0, 0.5, 1, 0.25, 0.5, 2],
            -9 / 31, 3 / 62, 12 / 31),
        ([-1, 0, 1], [1, 3, 2], None, 0.5, 0.5, 0.5),
    ],
)  # fmt: skip
def test_worked_examples(y, p, w, worst, gini, best):
    [model] = scored({"y": y, "p": p} | ({"w": w} if w else {}), ties=True).models
    assert (model.gini_worst, model.gini, model.gini_best) == (near(worst), near(gini), near(best))


def test_lorenz_area():
    result = scored({"y": [0.5, 1, 2.5], "w": [3, 4, 1], "p": [1, 2, 3]})
    assert result.lorenz_area == near(9 / 64)
    assert (result.rows, result.total_weight, result.mean_obs) == (3, 8, 1)


@pytest.mark.parametrize("y", [[-1, 0, 1], [-3, -2, -1], [-0.3, 0.1, 0.2]])
def test_areas_need_a_positive_total_but_the_score_does_not(y):
    result = scored({"y": y, "p": [1, 2, 3]})
    assert (result.lorenz_area, result.models[0].area, result.models[0].gini) == (None, None, 1)


@given(portfolios(lowest=-2))
def test_equals_the_pairwise_sum(data):
    for model in scored(data).models:
        assert model.gini == near(oracle.pairwise_gini(data["y"], data[model.name], data["w"]))
        assert model.distinct == len(set(data[model.name]))


@given(portfolios())
def test_equals_the_two_suborders(data):
    for model in scored(data, ties=True).models:
        expected = oracle.suborder_ginis(data["y"], data[model.name], data["w"])
        assert [model.gini_worst, model.gini, model.gini_best] == list(map(near, expected))


@given(portfolios())
def test_reverse_ranks_the_negated_prediction(data):
    for model in scored(data, ties=True, reverse=["p", "q"]).models:
        expected = oracle.suborder_ginis(data["y"], [-p for p in data[model.name]], data["w"])
        assert [model.gini_worst, model.gini, model.gini_best] == list(map(near, expected))


def _shuffled(frame):
    return frame.sample(fraction=1, shuffle=True, seed=1)


def _shared(frame):
    return pl.concat(frame.with_columns(pl.col("w") * share) for share in (0.25, 0.75))


CHANGES = {
    "row order": _shuffled,
    "sharing a weight": _shared,
    "weight scale": lambda frame: frame.with_columns(pl.col("w") * 365.25),
    "tiny weights": lambda frame: frame.with_columns(pl.col("w") * 1e-300),
    "huge weights": lambda frame: frame.with_columns(pl.col("w") * 5e307),
    "response shift": lambda frame: frame.with_columns(pl.col("y") + 2.0**45),
    "tiny response": lambda frame: frame.with_columns(pl.col("y") * 1e-300),
    "huge response": lambda frame: frame.with_columns(pl.col("y") * 1e305),
    "increasing transform": lambda frame: frame.with_columns(pl.col("p").exp()),
}


@pytest.mark.parametrize("change", CHANGES)
@given(data=portfolios(lowest=-2))
def test_invariance(change, data):
    result = scored(CHANGES[change](pl.DataFrame(data)), preds=["p"])
    assert result.models[0].gini == near(oracle.pairwise_gini(data["y"], data["p"], data["w"]))


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 9]))
def test_binary_response_gives_twice_the_auc_less_one(seed, decimals):
    rng = np.random.default_rng(seed)
    y = np.append(rng.integers(0, 2, 300), [0, 1])
    p, w = (y + rng.normal(size=302)).round(decimals), rng.random(302)
    auc = roc_auc_score(y, p, sample_weight=w)
    [model] = scored({"y": y, "p": p, "w": w}).models
    assert (model.gini, model.auc) == (near(2 * auc - 1), near(auc))


@pytest.mark.parametrize("sigma", [0.5, 1.0])
def test_lognormal_lorenz_area(sigma):
    y = np.random.default_rng(1).lognormal(sigma=sigma, size=400_000)
    limit = NormalDist().cdf(sigma / math.sqrt(2)) - 0.5
    assert scored({"y": y, "p": 2 * y}).lorenz_area == pytest.approx(limit, abs=1e-3)


def test_many_rows_sorted_in_pieces_keep_their_ties():
    rng = np.random.default_rng(2)
    y = rng.integers(0, 2, 600_000)
    p, w = rng.integers(0, 300_000, y.size) + 9000 * y, rng.random(y.size)
    [model] = scored({"y": y, "p": p, "w": w}).models
    assert model.gini == near(2 * roc_auc_score(y, p, sample_weight=w) - 1)
    assert model.distinct == np.unique(p).size


PREDICTIONS = {
    "last bit": pl.Series([1.0, math.nextafter(1, 2), math.nextafter(1, 0), 1.0]),
    "signed zero": pl.Series([0.0, -0.0, 5e-324, -5e-324]),
    "infinite": pl.Series([math.inf, 0.0, -math.inf, math.inf]),
    "Float32": pl.Series([0.5, 0.25, 0.5, 1e30], dtype=pl.Float32),
    "Boolean": pl.Series([True, False, True, False]),
    "Int8": pl.Series([-128, 127, 0, -128], dtype=pl.Int8),
    "Int64": pl.Series([2**63 - 1, 2**63 - 2, -(2**63), 2**63 - 3]),
    "UInt64": pl.Series([2**64 - 1, 2**64 - 2, 0, 2**64 - 1], dtype=pl.UInt64),
    "Decimal": pl.Series([Decimal(f"1.{last:025}") for last in (2, 1, 3, 1)]),
}


@pytest.mark.spark_cases(6)
@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("copies", [1, 8])  # few rows to a tie are sorted, many are grouped
@pytest.mark.parametrize("kind", PREDICTIONS)
def test_predictions_tie_only_when_equal_in_their_own_type(kind, copies, reverse):
    p = pl.concat([PREDICTIONS[kind]] * copies)
    y = random.Random(3).sample(range(100), p.len())
    ranks = [sorted(set(p), reverse=reverse).index(value) for value in p]
    [model] = scored({"y": y, "p": p}, ties=True, ci=True, reverse=["p"] * reverse).models
    expected = oracle.suborder_ginis(y, ranks)
    assert [model.gini_worst, model.gini, model.gini_best] == list(map(near, expected))
    assert model.se == near(oracle.score_figures(y, ranks)[0])
    assert model.distinct == len(set(ranks))


@pytest.mark.parametrize(
    "dtype",
    [pl.Int8, pl.UInt8, pl.Float32, pl.Decimal(5, 2), pytest.param(pl.String, marks=local_only)],
)
def test_narrow_types_neither_overflow_nor_round(dtype):
    rng = random.Random(4)
    data = {name: [rng.randint(100, 127) for _ in range(60)] for name in "ywp"}
    result = scored(pl.DataFrame(data).cast(dtype))
    assert result.models[0].gini == near(oracle.pairwise_gini(data["y"], data["p"], data["w"]))
    assert result.total_weight == sum(data["w"])


def test_one_weight_far_above_the_rest():
    y, p, w = [0, 1, 3, 0, 2], [2, 1, 5, 4, 3], [1e12, 1.0, 2.0, 1.0, 0.5]
    assert scored({"y": y, "p": p, "w": w}).models[0].gini == near(oracle.pairwise_gini(y, p, w))


def test_ranks_differences_and_baseline():
    columns = {"y": [1, 2, 3], "a": [1, 3, 2], "b": [1, 2, 3], "c": [10, 30, 20]}
    result = scored(columns, preds=["a", "b", "c"], baseline="b")
    half = Fraction(1, 2)
    assert [(m.name, m.rank, m.diff, m.auc) for m in result.models] == [
        ("a", 2, -half, None),
        ("b", 1, 0, None),
        ("c", 2, -half, None),
    ]


@pytest.mark.parametrize("decimals", [0, 9])
def test_ks_is_the_largest_gap_at_the_end_of_a_tie(decimals):
    rng = np.random.default_rng(1)
    y, w, s = rng.integers(0, 2, 400), rng.integers(1, 4, 400), rng.integers(0, 2, 400)
    p = (rng.normal(size=400) + y * (1 - 2 * s)).round(decimals)
    result = scored({"y": 3 * y - 1, "w": w, "p": p, "s": s}, ks=True, by=["s"])
    for group, rows in zip((result, *result.segments), (s >= 0, s == 0, s == 1), strict=True):
        bad, good = (np.repeat(p[rows & (y == k)], w[rows & (y == k)]) for k in (1, 0))
        assert group.models[0].ks == near(ks_2samp(bad, good).statistic)


def test_ks_needs_two_values():
    with pytest.raises(ValueError, match="ks=True needs a response of two values"):
        scored({"y": [0, 1, 2], "p": [1, 2, 3]}, ks=True)


@local_only
@pytest.mark.parametrize("by", [[], ["s"]])
@pytest.mark.parametrize("lowest", [0, -3.5])
def test_many_rows_without_a_claim(by, lowest):
    rng = np.random.default_rng(1)
    y, w, p = lowest + np.array([0, 0, 0, 0, 0, 1, 2.5, 4]), rng.integers(1, 9, 8), rng.random(8)
    frame = pl.DataFrame({"y": y, "w": w, "p": p})[np.arange(300_008) % 8]
    result = scored(frame.with_columns(s=pl.int_range(pl.len()) // 8 % 3), by=by)
    expected = near(oracle.pairwise_gini(y.tolist(), p.tolist(), w.tolist()))
    assert [each.models[0].gini for each in (result, *result.segments)] == [expected] * (
        1 + 3 * len(by)
    )
