import math
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from scipy.stats import somersd

import gini_cli
from gini_cli import GiniError
from tests import oracle
from tests.support import called, every_engine, local_only, near, scored

pytestmark = every_engine


def losses(rows=80, *, pools=None, seed=1):
    """LGDs in whole percents, so that many lie on an edge, with some below 0 and some above 1."""
    random = np.random.default_rng(seed)
    p = random.choice(pools, rows) if pools else random.integers(0, 110, rows) / 100
    y = (p + random.normal(0, 0.3, rows)).round(2)
    return {"y": y.tolist(), "p": p.tolist()}


def figures(model):
    return [model.gauc, model.gauc_se]


def expected(columns, **more):
    return list(map(near, oracle.generalised_auc(columns["y"], columns["p"], **more)))


@pytest.mark.parametrize("pools", [None, [0.1, 0.25, 0.45, 0.7]])
def test_equals_the_count_of_pairs(pools):
    columns = losses(pools=pools)
    assert figures(scored(columns, gauc=True).models[0]) == expected(columns)


@local_only
def test_somers_d_is_that_of_the_outcome_given_the_estimate():
    p, y = [1, 1, 1, 1, 2, 2, 3, 3], [1, 1, 2, 3, 1, 2, 2, 3]
    [model] = scored({"y": np.array(y) / 4, "p": np.array(p) / 4}, gauc=True).models
    assert model.gauc == near((somersd(p, y).statistic + 1) / 2)
    assert model.gauc != near((somersd(y, p).statistic + 1) / 2)


@pytest.mark.parametrize("count", [20, 21])
def test_up_to_twenty_estimates_are_their_own_classes(count):
    columns = losses(count * 2)
    columns["p"] = [(row % count) / 25 for row in range(count * 2)]
    assert figures(scored(columns, gauc=True).models[0]) == expected(columns)


@pytest.mark.parametrize("pools", [None, [0.1, 0.25, 0.45, 0.7]])
@pytest.mark.parametrize("column", ["y", "p"])
def test_a_float32_on_an_edge_stays_on_it(pools, column):
    columns = losses(pools=pools)
    columns["y"][:12] = [0.7, 0.1, 0.9] * 4
    frame = pl.DataFrame(columns).cast({column: pl.Float32})
    assert figures(scored(frame, gauc=True).models[0]) == expected(columns)


def test_counts_stand_for_identical_rows():
    columns, counts = losses(40), [1, 2, 5, 3] * 10
    single = {name: np.repeat(values, counts).tolist() for name, values in columns.items()}
    [model] = scored(columns | {"w": counts}, counts=True, gauc=True).models
    assert figures(model) == expected(single)


def halves(columns):
    return [{name: values[start::2] for name, values in columns.items()} for start in (0, 1)]


def test_a_segment_has_the_classes_of_the_portfolio():
    columns = losses(36)
    assert len(set(columns["p"])) > 20
    # The segments' counts differ in size, and so do the scales of their weights.
    more = {"s": [0, 1] * 18, "w": [1, 3] * 18}
    result = scored(columns | more, by="s", counts=True, gauc=True)
    for segment, half, copies in zip(result.segments, halves(columns), (1, 3), strict=True):
        single = {name: values * copies for name, values in half.items()}
        assert figures(segment.models[0]) == expected(single, all_estimates=columns["p"])


def test_folds_give_the_mean():
    columns = losses(120)
    [model] = scored(columns | {"k": [0, 1] * 60}, fold="k", gauc=True).models
    (a, se_a), (b, se_b) = (oracle.generalised_auc(*half.values()) for half in halves(columns))
    assert figures(model) == [near((a + b) / 2), near(math.hypot(se_a, se_b) / 2)]


@local_only
@pytest.mark.parametrize("level", [None, 0.99])
@pytest.mark.parametrize(("step", "passed"), [(-1e-9, True), (1e-9, False)])
def test_the_gate_turns_at_the_level(level, step, passed):
    columns = losses()
    gauc, se = oracle.generalised_auc(columns["y"], columns["p"])
    z = NormalDist().inv_cdf(level or 0.95)
    result = scored(columns, target_gauc=float(gauc) + z * se + step, level=level)
    [gate], [model] = result.gates, result.models
    assert (gate.gate, gate.passed, result.passed) == ("target-gauc", passed, passed)
    assert [model.target_gauc_z, model.target_gauc_p] == pytest.approx([z, 1 - (level or 0.95)])


@local_only
def test_a_pass_on_too_little_data_stops():
    columns = {"y": [0.1, 0.6, 0.2, 0.6, 0.1], "p": [0.2, 0.2, 0.6, 0.6, 0.2]}
    with pytest.raises(GiniError, match="target_gauc") as stop:
        scored(columns, target_gauc=0.65)
    assert stop.value.code == "inconclusive"


@local_only
def test_estimates_in_one_class_have_no_figure_and_no_verdict():
    columns = losses(30) | {"p": [0.4 + row / 1000 for row in range(30)]}
    assert figures(scored(columns, gauc=True).models[0]) == [None, None]
    with pytest.raises(GiniError, match="min_gini"):
        scored(columns, target_gauc=0.6)


@local_only
def test_clusters_leave_the_figure_and_take_its_error():
    columns = losses() | {"c": list(range(40)) * 2}
    [model] = scored(columns, gauc=True, cluster="c").models
    assert figures(model) == [expected(columns)[0], None]


@local_only
@pytest.mark.parametrize(
    ("more", "keywords", "named"),
    [
        ({"w": [1.5, 2.0] * 40}, {}, "counts=True"),
        ({}, {"reverse": "p"}, "reversed"),
        ({"p": ["a", "b"] * 40}, {"order": ["a", "b"]}, "grade"),
        ({"c": list(range(80))}, {"cluster": "c", "target_gauc": 0.6}, "`cluster`"),
    ],
)
def test_what_cannot_be_counted_by_class(more, keywords, named):
    with pytest.raises(GiniError, match=named):
        scored(losses() | more, gauc=True, **keywords)


@local_only
@pytest.mark.parametrize(
    ("pools", "percentages"), [(None, "y"), (None, "p"), (None, "yp"), ([0.2, 0.6], "p")]
)
def test_percentages_stop(pools, percentages):
    frame = pl.DataFrame(losses(pools=pools)).with_columns(pl.col(*percentages) * 100)
    with pytest.raises(GiniError) as stop:
        scored(frame, gauc=True)
    assert stop.value.code == "units"
    assert scored(frame, gauc=True, allow="units").gauc


@local_only
def test_pools_may_have_any_unit_that_the_outcomes_have():
    columns = losses(pools=[0.2, 0.4, 0.6])
    frame = pl.DataFrame(columns).with_columns(pl.all() * 100)
    assert figures(scored(frame, gauc=True).models[0]) == expected(columns)


@local_only
def test_a_report_has_it():
    columns = losses()
    result = called(gini_cli.report, columns, obs="y", preds="p", target_gauc=0.99)
    assert figures(result.score.models[0]) == expected(columns)
    assert not result.passed


def test_rebasing_leaves_it_as_it_is_and_says_so():
    frame = pl.DataFrame(losses(pools=[0.2, 0.5]))
    plain, rebased = (
        gini_cli.score(frame, obs="y", preds="p", gauc=True, rebase=rebase)
        for rebase in (False, True)
    )
    assert figures(rebased.models[0]) == figures(plain.models[0])
    assert ["not rebased" in each._repr_html_() for each in (plain, rebased)] == [False, True]
