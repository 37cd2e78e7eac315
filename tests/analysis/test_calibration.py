"""Calibration against its definitions, worked out with NumPy and SciPy's distributions."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import gini_cli
from tests.support import called, every_engine


def calibration(columns, **keywords):
    frame = pl.DataFrame(columns, strict=False)
    return called(gini_cli.calibration, frame, **{"obs": "y", "preds": "p"} | keywords)


def policies(rows=60, seed=1):
    rng = np.random.default_rng(seed)
    p, w = rng.gamma(4, 100, rows), rng.integers(1, 9, rows) * 2.5
    y = rng.poisson(0.7, rows) * rng.gamma(2, 300, rows)
    keys = {"area": rng.choice(list("abc"), rows), "age": rng.integers(18, 80, rows)}
    return pl.DataFrame({"y": y, "w": w, "p": p, **keys, "id": rng.integers(0, 40, rows)})


def event_size(rows, cluster, counts):
    a, e = (rows["w"] * rows["y"]).sum(), (rows["w"] * rows["p"]).sum()
    residual = pl.col("y") - a / e * pl.col("p")
    if cluster:
        terms = rows.group_by(cluster).agg(t=(pl.col("w") * residual).sum() ** 2)
    else:
        terms = rows.select(t=pl.col("w") ** (1 if counts else 2) * residual**2)
    return terms["t"].sum() / a if a else 0


def true_ratio(rows, whole, cluster=None, counts=False):
    """The actual and the expected amount, and the distribution of their true ratio."""
    a, e = (rows["w"] * rows["y"]).sum(), (rows["w"] * rows["p"]).sum()
    size = max(event_size(rows, cluster, counts), event_size(whole, cluster, counts))
    return a, e, stats.gamma(a / size + 0.5, scale=size / e)


def assert_figures(group, a, e, ratio, level=0.95):
    low, high = ratio.interval(level)
    expected = [a, e, a / e, low if a else 0, high, ratio.cdf(1)]
    found = [group.actual, group.expected, group.ratio, group.ci_low, group.ci_high]
    assert [*found, group.p_too_low] == pytest.approx(expected, rel=1e-9)
    assert group.p_value == pytest.approx(2 * min(ratio.cdf(1), ratio.sf(1)), rel=1e-9)


@every_engine
@pytest.mark.parametrize(
    ("cluster", "counts"), [(None, False), ("id", False), (None, True), ("id", True)]
)
def test_every_group_equals_its_definition(cluster, counts):
    frame = policies().with_columns(pl.col("w") * (2 if counts else 1))
    keywords = {"by": ["area", "age:40"], "bins": 3, "level": 0.9, "cluster": cluster}
    [model] = calibration(frame, weight="w", counts=counts, **keywords).models
    in_order = frame.sort("p")
    middles = (in_order["w"].cum_sum() - in_order["w"] / 2) / frame["w"].sum()
    parts = [
        frame,
        *in_order.with_columns(bin=(3 * middles).floor()).partition_by("bin"),
        *frame.sort("area").partition_by("area"),
        *frame.with_columns(old=pl.col("age") >= 40).sort("old").partition_by("old"),
    ]
    keys = ["all", "1", "2", "3", "a", "b", "c", "<40", ">=40"]
    assert [group.key for group in model.groups] == keys
    for group, rows in zip(model.groups, parts, strict=True):
        assert (group.rows, group.weight) == (rows.height, rows["w"].sum())
        assert_figures(group, *true_ratio(rows, frame, cluster, counts), level=0.9)


@pytest.mark.parametrize(("weight", "amount"), [(1e-150, 1e150), (1e150, 1e-150)])
def test_the_units_play_no_part(weight, amount):
    frame = policies()
    scaled = frame.with_columns(pl.col("w") * weight, pl.col("y", "p") * amount)
    plain, other = (calibration(each, weight="w").models[0].whole for each in (frame, scaled))
    assert (other.ci_low, other.p_value) == pytest.approx((plain.ci_low, plain.p_value))


TABLE = {"weight": "n", "obs_total": True, "counts": True}


@every_engine
def test_a_rating_table_gets_jeffreys_test_by_grade():
    # The first grade is an example of the meliora package, which gives 0.01995857.
    grades = {"g": ["B", "AAA", "A"], "n": [406, 500, 300], "y": [55, 0, 3]}
    grades["p"] = [0.1034290609, 0.0005, 0.02]
    [model] = calibration(grades, **TABLE, by="g").models
    groups = model.factors[0].groups
    assert (model.test, [group.key for group in groups]) == ("jeffreys", ["AAA", "A", "B"])
    assert groups[2].p_too_low == pytest.approx(0.01995857, abs=5e-9)
    for group, n, d, p in zip(
        groups, (500, 300, 406), (0, 3, 55), sorted(grades["p"]), strict=True
    ):
        assert group.rows == 1
        assert_figures(group, d, n * p, stats.beta(d + 0.5, n - d + 0.5, scale=1 / p))


@pytest.mark.parametrize(
    ("keys", "predictions", "expected"),
    [
        ("xxyy", [3, 4, 1, 2], "yx"),
        ("xxyy", [2, 4, 1, 3], "xy"),
        (["A", "A", "AA", "AA"], [2, 4, 1, 3], ["AA", "A"]),
        ("AABB", [2, 4, 1, 3], "AB"),
    ],
)
def test_grades_go_in_the_order_of_their_predictions(keys, predictions, expected):
    [model] = calibration({"g": list(keys), "p": predictions, "y": [1, 5, 2, 3]}, by="g").models
    assert [group.key for group in model.factors[0].groups] == list(expected)


LOANS = {"y": [0, 1] * 10, "p": [0.4, 0.5, 0.6, 0.7] * 5, "one": [1] * 20, "id": range(20)}


@pytest.mark.parametrize(
    ("changes", "keywords", "test"),
    [
        ({}, {}, "jeffreys"),
        ({}, {"weight": "one"}, "jeffreys"),
        ({"one": [2] * 20}, {"weight": "one"}, "gamma"),
        ({"one": [2] * 20}, {"weight": "one", "counts": True}, "jeffreys"),
        ({}, {"cluster": "id"}, "gamma"),
        ({"p": [0.5] * 19 + [1.0]}, {}, "jeffreys"),
        ({"p": [0.5] * 19 + [1.01]}, {}, "gamma"),
        ({"y": [0, 1] * 9 + [0, 0.5]}, {}, "gamma"),
        ({"y": [0] * 20}, {}, "jeffreys"),
    ],
)
def test_which_test_applies(changes, keywords, test):
    assert calibration(LOANS | changes, **keywords).models[0].test == test


@pytest.mark.parametrize(
    ("values", "bins", "expected"), [(30, None, 30), (31, None, 10), (30, 5, 5), (100, 0, 100)]
)
def test_a_model_of_few_values_has_a_bin_for_each(values, bins, expected):
    result = calibration({"y": range(values), "p": range(1, values + 1)}, bins=bins)
    assert len(result.models[0].bins) == expected


SKEWED = {"g": list("abc"), "n": [4000] * 3, "y": [400, 500, 400], "p": [0.1, 0.1, 0.11]}


def holm(p_values):
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(1, adjusted)[np.argsort(order)]


@pytest.mark.parametrize("tolerance", [None, 0.05])
def test_a_models_groups_are_one_family(tolerance):
    result = calibration(SKEWED, **TABLE, by="g", max_bias=tolerance)
    p_values = []
    for group in result.models[0].groups:
        n, x = group.weight, tolerance or 0
        ratio = stats.beta(group.actual + 0.5, n - group.actual + 0.5, scale=n / group.expected)
        p_values.append(min(1, 2 * min(ratio.cdf(1 + x), ratio.sf(1 - x))))
    assert [g.p_holm for g in result.models[0].groups] == pytest.approx(holm(p_values), abs=1e-11)
    verdicts = [group.verdict for group in result.models[0].factors[0].groups]
    assert (verdicts, result.passed) == ([None, "too low", None], tolerance is None)


@pytest.mark.parametrize(("defaults", "verdict"), [(500, "too low"), (300, "too high")])
@pytest.mark.parametrize(("offset", "passed"), [(1e-6, True), (-1e-6, False)])
def test_the_gate_at_its_boundary(defaults, verdict, offset, passed):
    # The whole and its one bin are two tests, so each tail gets 5% / 2 / 2.
    low, high = stats.beta(defaults + 0.5, 4000.5 - defaults, scale=10).interval(0.975)
    bias = max(low - 1, 1 - high)
    result = calibration(
        {"n": [4000], "y": [defaults], "p": [0.1]}, **TABLE, max_bias=bias + offset
    )
    [gate] = result.gates
    assert (gate.gate, gate.value, gate.passed) == ("max-bias", pytest.approx(bias), passed)
    assert result.models[0].whole.verdict == (None if passed else verdict)


def healthy(rows=4000):
    rng = np.random.default_rng(2)
    p, w = rng.gamma(4, 0.05, rows), rng.uniform(0.2, 1, rows)
    return pl.DataFrame({"y": rng.poisson(p * w) / w, "w": w, "p": p, "area": np.arange(rows) % 7})


def test_a_true_model_passes_and_three_times_that_fails():
    frame = healthy().with_columns(triple=3 * pl.col("p"))
    keywords = {"weight": "w", "preds": ["p", "triple"], "by": "area", "max_bias": "5%"}
    result = calibration(frame, **keywords, strict=True)
    assert ([gate.passed for gate in result.gates], result.warnings) == ([True, False], ())
    assert calibration(frame, **keywords, gate_model="p").passed

    rebased = calibration(frame, **keywords, rebase=True)
    plain, triple = rebased.models
    assert rebased.passed
    assert triple.rebased_by == pytest.approx(plain.rebased_by / 3)
    assert (triple.whole.ratio, triple.whole.p_holm, triple.whole.ci_low) == (1, None, None)
    assert [g.ratio for g in triple.bins] == pytest.approx([g.ratio for g in plain.bins])


def test_an_exact_fit_is_not_off_by_rounding():
    values = np.random.default_rng(1).gamma(2, 0.1, 50)
    result = calibration({"y": values, "p": values, "w": values + 1}, weight="w", max_bias=0)
    assert result.passed
    assert not calibration({"y": values, "p": 1.001 * values}, max_bias=0).passed


@every_engine
def test_groups_that_cannot_be_tested_have_a_note():
    columns = {
        "g": ["idle", "free", "refund", None, None, None],
        "y": [0, 5, -1, 3, 9, 20],
        "p": [0, 0, 1, 4, 10, 18],
    }
    result = calibration(columns, by="g", max_bias=0.5)
    found = {g.key: (g.ratio, g.verdict, g.note) for g in result.models[0].factors[0].groups}
    assert found == {
        "idle": (None, None, "nothing is expected"),
        "free": (None, "too low", "nothing is expected"),
        "refund": (-1, None, "the actual amount is negative"),
        None: (1, None, None),
    }
    assert not result.passed


def test_a_group_with_no_claim_is_never_too_low():
    table = {"g": ["tiny", "rest"], "n": [1, 1000], "y": [0, 100], "p": [1e-12, 0.1]}
    assert calibration(table, **TABLE, by="g", max_bias=0).passed


@pytest.mark.parametrize(
    ("chance", "defaults", "verdict"),
    [(1, 40, None), (0.999999, 40, None), (1, 39, "too high"), (0.5, 40, "too low")],
)
def test_the_grade_of_loans_in_default_is_never_too_high(chance, defaults, verdict):
    table = {"g": ["A", "D"], "n": [1000, 40], "y": [100, defaults], "p": [0.1, chance]}
    result = calibration(table, **TABLE, by="g", max_bias=0)
    in_default = result.models[0].factors[0].groups[1]
    assert (in_default.verdict, result.passed) == (verdict, verdict is None)
    if defaults == 40:
        assert in_default.ci_high == pytest.approx(1 / chance)


def test_predictions_that_are_no_means_are_passed_over():
    columns = LOANS | {"z": [-1, 1] * 10, "points": range(20), "grade": ["A", "B"] * 10}
    keywords = {"preds": ["z", "points", "grade"], "reverse": "points", "order": ["A", "B"]}
    with pytest.raises(gini_cli.GiniError, match="but 'z' has negative values, and 'points' is"):
        calibration(columns, **keywords)
    keywords["preds"].append("p")
    result = calibration(columns, **keywords, max_bias=0.1)
    assert result.passed_over == {
        "z": "has negative values",
        "points": "is a reversed score",
        "grade": "is a grade",
    }
    assert (result.warning_codes, len(result.gates)) == (("not-a-mean",) * 3, 1)
    with pytest.raises(gini_cli.GiniError, match="but 'grade' is a grade"):
        calibration(columns, **keywords, max_bias=0.1, gate_model="grade")


@pytest.mark.parametrize(
    ("ratio", "is_warned"), [(5.01, True), (4.99, False), (0.201, False), (0.199, True)]
)
def test_a_ratio_far_from_one_suggests_other_units(ratio, is_warned):
    table = {"n": [10_000], "y": [500], "p": [0.05 / ratio]}
    assert ("units" in calibration(table, **TABLE).warning_codes) == is_warned
    assert "units" not in calibration(table, **TABLE, rebase=True).warning_codes


@pytest.mark.parametrize(("claims", "is_warned"), [(9, True), (10, False)])
@pytest.mark.parametrize("counts", [False, True])
def test_a_few_large_claims_are_warned_of(claims, is_warned, counts):
    columns = {"y": [1000, 0], "p": [100, 90], "w": [claims, 90]}
    if not counts:
        columns = {"y": [1000] * claims + [0] * 90, "p": [100] * claims + [90] * 90, "w": 1}
    result = calibration(columns, weight="w", counts=counts)
    assert ("few-rows" in result.warning_codes) == is_warned


@pytest.mark.parametrize(
    ("changes", "keywords", "message"),
    [
        ({"y": [0] * 20, "one": [2] * 20}, {"weight": "one"}, "total of 'y' is not positive"),
        ({"y": [0] * 20}, {"rebase": True}, "total of 'y' is not positive"),
        ({}, {"cluster": "one"}, "has one value"),
        ({}, {"max_bias": 5}, "5%"),
        ({}, {"gate_model": "p"}, "no gate is set"),
        ({}, {"bins": 101}, "Give 0 to 100"),
    ],
)
def test_refusals(changes, keywords, message):
    with pytest.raises(gini_cli.GiniError, match=message):
        calibration(LOANS | changes, **keywords)


def test_classes_1_and_2_are_warned_of_and_the_advice_works():
    loans = {"y": [1, 2] * 20, "p": [0.5] * 40}
    assert "labels-as-amounts" in calibration(loans).warning_codes
    result = calibration(loans, positive="2")
    assert (result.warning_codes, result.models[0].whole.ratio) == ((), 1)


@pytest.mark.parametrize(
    ("keywords", "is_warned"),
    [({"cap": 20}, True), ({"cap": 20, "rebase": True}, False), ({"cap": 100}, False)],
)
def test_a_true_mean_that_only_the_cap_makes_too_high_is_warned_of(keywords, is_warned):
    losses = {"y": [0, 10, 20, 90] * 100, "p": [30] * 400}
    assert ("capped-level" in calibration(losses, **keywords).warning_codes) == is_warned


def test_no_defaults_at_all_are_no_matter_of_units():
    result = calibration({"y": [0] * 100, "p": [0.2] * 100})
    assert (result.models[0].whole.verdict, result.warning_codes) == ("too high", ())
