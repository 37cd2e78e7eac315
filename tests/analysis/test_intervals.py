import math
from fractions import Fraction

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gini_cli import GiniError
from gini_cli.notices import Code
from tests import oracle
from tests.benchmarks.scenarios import broken_copy
from tests.support import assert_intervals, every_engine, near, portfolios, scored

pytestmark = every_engine

CLUSTERED = {
    "c": [1, 1, 1, 2, 2, 3, 3, 3, 4, 4],
    "y": [1, 1, 0, 0, 0, 0, 0, 1, 1, 0],
    "p": [4, 3, 3, 1, 2, 2, 3, 1, 4, 2],
}


def with_clusters(data):
    return data | {"c": [index * 7 % 11 // 2 for index in range(len(data["y"]))]}


def as_rows(grouped):
    return grouped.select(pl.exclude("w").repeat_by("w").explode()).to_dict(as_series=False)


def whole(data):
    """Weights in tenths are not exact, and would decide by chance whether some h is just 1."""
    return data | {"w": [round(10 * w) for w in data["w"]]}


@given(portfolios(lowest=-2), st.sampled_from([0.8, 0.95]))
def test_every_figure_equals_its_formula(data, level):
    # A segment, unlike the portfolio, is not refused where `target` cannot be judged.
    frame = pl.concat([pl.DataFrame(data).with_columns(s=copy) for copy in range(3)])
    models = scored(frame, by=["s"], level=level, target=0.5, allow=list(Code)).segments[0].models
    assert_intervals(models, data["y"], data["p"], data["q"], w=data["w"], level=level)
    for model in models:
        assert -1 <= model.ci_low <= model.gini <= model.ci_high <= 1
        assert (model.p_value < 1 - level) == (model.verdict != "not distinguishable")


@settings(max_examples=15)
@given(st.lists(portfolios(), min_size=1, max_size=2), st.booleans())
def test_segments_and_clusters(parts, clustered):
    parts = [with_clusters(whole(part)) for part in parts] * 3
    frame = pl.concat(
        pl.DataFrame(part).with_columns(pl.format("{}-{}", index, "c").alias("c"), s=index)
        for index, part in enumerate(parts)
    ).sample(fraction=1, shuffle=True, seed=0)
    cluster = "c" if clustered else None
    result = scored(frame, by=["s"], target=0.5, cluster=cluster, allow=list(Code))
    for segment, part in zip(result.segments, parts, strict=True):
        clusters = part["c"] if clustered else None
        assert_intervals(segment.models, *(part[k] for k in "ypq"), w=part["w"], clusters=clusters)
        assert segment.clusters == (len(set(part["c"])) if clustered else None)


@settings(max_examples=15)
@given(portfolios(), st.booleans())
def test_counts_stand_for_identical_rows(data, clustered):
    grouped = pl.DataFrame(with_clusters(data)).with_columns(pl.col("w").ceil().cast(pl.Int64))
    frame = pl.concat(grouped.with_columns(pl.col("c") + 100 * copy, s=copy) for copy in range(3))
    cluster = "c" if clustered else None
    result = scored(frame, counts=True, by=["s"], target=0.5, cluster=cluster, allow=list(Code))
    rows = as_rows(grouped)
    clusters = rows["c"] if clustered else None
    assert_intervals(result.segments[0].models, *(rows[k] for k in "ypq"), clusters=clusters)


def test_rating_table_scores_as_its_rows_do():
    table = {"p": [1, 2, 3, 4], "q": [1, 3, 2, 2], "w": [9, 12, 7, 2], "y": [0, 2, 3, 2]}
    lines = zip(*table.values(), strict=True)
    y, p, q = zip(*((int(i < bad), p, q) for p, q, n, bad in lines for i in range(n)), strict=True)
    result = scored(table, counts=True, obs_total=True, target=0.1, ties=True, allow="inconclusive")
    model, expected = result.models[0], oracle.suborder_ginis(y, p)
    assert [model.gini_worst, model.gini, model.gini_best] == list(map(near, expected))
    assert (result.rows, result.total_weight, model.auc) == (4, 30, near((expected[1] + 1) / 2))
    assert_intervals(result.models, y, p, q)


def test_five_defaults_ranked_first_prove_little():
    result = scored({"y": [0] * 995 + [1] * 5, "p": range(1000)}, target=0.9)
    [model] = result.models
    assert (model.se, model.ci_low, model.ci_high) == (0, near(0.721461023766), 1)
    assert (model.se_delong, model.target_z, model.target_p, result.passed) == (0, None, 1, True)
    assert result.warning_codes == ("few-rows",)


def test_five_rows_moved_to_the_bottom_do_not_win():
    rows = range(1, 201)
    y = [int(i % 10 == 0 or i > 190) for i in rows]
    columns = {"y": y, "p": rows, "q": [0 if 181 <= i <= 185 else i for i in rows]}
    model = scored(columns, ci=True).models[1]
    expected = [0.016839321838, -0.077274339345, 0.149869620652, 0.531049259969]
    found = [model.diff_se, model.diff_ci_low, model.diff_ci_high, model.p_value]
    assert found == list(map(near, expected))


def test_a_broken_copy_does_not_beat_the_true_mean():
    frame = broken_copy("Poisson", 20, 40 * 3000, np.random.default_rng(1))
    frame = frame.with_columns(trial=pl.int_range(pl.len()) // 3000)
    copies = [s.models[1] for s in scored(frame, preds=["a", "b"], by=["trial"], ci=True).segments]
    assert any(model.diff > 1.96 * model.diff_se for model in copies)  # the plain z-test is fooled
    assert not any(model.verdict == "better" for model in copies)


def test_a_single_default_leaves_the_whole_range():
    columns = {"y": [0, 0, 0, 1], "w": [0.3, 0.7, 0.1, 0.9], "p": [1, 2, 4, 3], "q": [1, 2, 3, 4]}
    result = scored(columns, beat_baseline=True)
    model = result.models[1]
    assert (model.ci_low, model.ci_high, model.diff_ci_low, model.p_value) == (-1, 1, -2, 1)
    assert not result.passed
    assert "whole range" in result.warnings[0]
    with pytest.raises(GiniError, match="`target` cannot be judged"):
        scored(columns, target=0.5)


@given(portfolios())
def test_models_that_rank_alike_differ_by_exactly_zero(data):
    frame = pl.concat([pl.DataFrame(data | {"q": [-3 * p for p in data["p"]]})] * 2)
    model = scored(frame, ci=True, reverse=["q"]).models[1]
    assert (model.diff, model.diff_se, model.diff_ci_low, model.diff_ci_high) == (0, 0, 0, 0)
    assert (model.p_value, model.rank, model.verdict) == (1, 1, "not distinguishable")


def test_a_difference_that_rests_on_few_rows_is_pointed_out():
    rng = np.random.default_rng(1)
    y = rng.random(2000) < 0.3
    p = y + rng.normal(size=2000)
    q = np.where(np.arange(2000) == np.argmax(y), 99, p)
    [warning] = scored({"y": y, "p": p, "q": q}, ci=True).warnings
    assert "variance for the difference between the baseline and 'q'," in warning


@pytest.mark.parametrize("dtype", [pl.Int64, pl.UInt64, pl.Float64, pl.String, pl.Decimal(5, 2)])
def test_clusters_in_any_type(dtype):
    result = scored(pl.DataFrame(CLUSTERED).cast({"c": dtype}), cluster="c")
    [model] = result.models
    assert (model.gini, model.se) == (near(11 / 24), near(math.sqrt(Fraction(7037, 41472))))
    assert (result.cluster, result.clusters, result.level) == ("c", 4, 0.95)
    assert result.warning_codes == ("few-clusters",)


@pytest.mark.parametrize("key", [None, "", "NA"])
def test_a_missing_cluster(key):
    columns = CLUSTERED | {"c": [*map(str, CLUSTERED["c"][:-1]), key]}
    with pytest.raises(
        GiniError, match=r"'c' has a missing value in 1 row(, first at row 10 of .*)?\. "
    ):
        scored(columns, cluster="c")
    assert scored(columns, cluster="c", missing="drop").rows == 9


def test_one_cluster_is_an_error():
    with pytest.raises(GiniError, match="has one value"):
        scored(CLUSTERED | {"c": [7] * 10}, cluster="c")
