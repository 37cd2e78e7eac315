"""Calibration against its definitions, worked out with NumPy and SciPy's distributions."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import gini_cli
from gini_cli.notices import Code
from tests.support import called, every_engine


def calibration(columns, **keywords):
    frame = pl.DataFrame(columns, strict=False)
    return called(gini_cli.calibration, frame, **{"obs": "y", "preds": "p"} | keywords)


def stop(columns, **keywords):
    """The code at which the run stops, or None."""
    try:
        calibration(columns, **keywords)
    except gini_cli.GiniError as error:
        if error.code is None:
            raise
        return error.code
    return None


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
    """The actual and the expected amount, and their true ratio's distribution for each tail."""
    a, e = (rows["w"] * rows["y"]).sum(), (rows["w"] * rows["p"]).sum()
    own = event_size(rows, cluster, counts)
    sizes = [max(own, event_size(whole, cluster, counts))] * 2
    with_claim = rows.filter(pl.col("y") > 0)
    claims = with_claim["w"].sum() if counts else with_claim.height
    if (with_claim[cluster].n_unique() if cluster else claims) >= 20:
        sizes[0] = min(3 * own, sizes[1])
    return a, e, *(stats.gamma(a / size + 0.5, scale=size / e) for size in sizes)


def assert_figures(group, a, e, lower, upper=None, level=0.95):
    upper = upper or lower
    low, high = lower.interval(level)[0], upper.interval(level)[1]
    expected = [a, e, a / e, low if a else 0, high, lower.cdf(1)]
    found = [group.actual, group.expected, group.ratio, group.ci_low, group.ci_high]
    assert [*found, group.p_too_low] == pytest.approx(expected, rel=1e-9)
    assert group.p_value == pytest.approx(2 * min(lower.cdf(1), upper.sf(1)), rel=1e-9)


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
    frame = policies().drop("id")
    scaled = frame.with_columns(pl.col("w") * weight, pl.col("y", "p") * amount)
    keywords = {"weight": "w", "allow": "obs-is-total"}  # floats as large as these are whole
    plain, other = (calibration(each, **keywords).models[0].whole for each in (frame, scaled))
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


def exact_p_value(group, tolerance):
    """From the binomial distribution itself."""
    n, d, rate = group.weight, group.actual, group.expected / group.weight
    too_low = stats.binom.sf(d - 1, n, rate * (1 + tolerance))
    return min(1, 2 * min(too_low, stats.binom.cdf(d, n, rate * (1 - tolerance))))


@pytest.mark.parametrize("tolerance", [0, 0.05])
@pytest.mark.parametrize("rebase", [False, True])
def test_the_whole_has_half_the_level_and_the_distinct_groups_the_rest(tolerance, rebase):
    [model] = calibration(SKEWED, **TABLE, by="g", max_bias=tolerance, rebase=rebase).models
    (a_and_b, only_c), levels = model.bins, model.factors[0].groups
    assert (only_c.repeated, only_c.p_holm) == (True, levels[2].p_holm)
    distinct = [a_and_b, *levels]
    expected = holm([exact_p_value(group, tolerance) for group in distinct]) * (1 if rebase else 2)
    assert [group.p_holm for group in distinct] == pytest.approx(expected.clip(max=1), abs=1e-9)
    if not rebase:
        ratio = stats.beta(1300.5, 10_700.5, scale=12_000 / 1240)
        p_value = 2 * min(ratio.cdf(1 + tolerance), ratio.sf(1 - tolerance))
        assert model.whole.p_holm == pytest.approx(min(1, 2 * p_value), abs=1e-11)


def test_a_group_of_losses_takes_the_exact_tail_only_for_too_low():
    frame = policies().with_columns(pl.col("p") * pl.when(area="a").then(0.3).otherwise(2))
    [model] = calibration(frame, weight="w", by="area", bins=1).models
    p_values = []
    for rows in frame.sort("area").partition_by("area"):
        *_, lower, upper = true_ratio(rows, frame)
        exact = stats.gamma(lower.args[0] - 0.5, **lower.kwds)
        p_values.append(min(1, 2 * min(exact.cdf(1), upper.sf(1))))
    found = [group.p_holm for group in model.factors[0].groups]
    assert found == pytest.approx((2 * holm(p_values)).clip(max=1), abs=1e-11)


@every_engine
def test_a_table_that_repeats_the_bins_changes_no_verdict():
    # With its seven grades counted twice, C would pass.
    table = {"g": list("ABCDEFG"), "n": [1000] * 7, "y": [5, 10, 35, 40, 80, 160, 300]}
    table["p"] = [0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.3]
    plain, by_grade = (calibration(table, **TABLE, max_bias=0, by=by) for by in ([], ["g"]))
    expected = 2 * 7 * 2 * stats.binom.sf(34, 1000, 0.02)
    assert 0.025 < expected < 0.05
    for groups in (plain.models[0].bins, by_grade.models[0].factors[0].groups):
        assert (groups[2].p_holm, groups[2].verdict) == (pytest.approx(expected), "too low")
    assert sum(not group.repeated for group in by_grade.models[0].groups) == 8
    assert by_grade.gates == plain.gates


def test_equal_levels_of_one_factor_are_each_a_test():
    table = {"g": ["a", "b"], "n": [1000] * 2, "y": [130] * 2, "p": [0.1] * 2}
    levels = calibration(table, **TABLE, by="g").models[0].factors[0].groups
    expected = pytest.approx(2 * 2 * 2 * stats.binom.sf(129, 1000, 0.1))
    assert [(group.repeated, group.p_holm) for group in levels] == [(False, expected)] * 2


def test_one_default_among_many_small_levels_is_no_verdict():
    loans = {"g": range(400), "y": [1] + [0] * 399, "p": [0.0002] + [0.002] * 399}
    result = calibration(loans, by="g", max_bias=0)
    unlucky = result.models[0].factors[0].groups[0]
    assert 400 * 2 * unlucky.p_value < 0.05  # Jeffreys' test would fail it
    assert (result.passed, unlucky.verdict, unlucky.may_be) == (True, None, "too low")


@every_engine
@pytest.mark.parametrize(("claims", "verdict"), [(19, None), (20, "too low")])
@pytest.mark.parametrize("cluster", [None, "c"])
def test_a_pool_of_small_losses_does_not_borrow_the_variance_of_large_ones(
    claims, verdict, cluster
):
    copies = 2 if cluster else 1  # which add no claims
    pool = pl.DataFrame({"y": np.linspace(0.06, 0.1, claims), "p": 0.05, "c": range(claims)})
    others = pl.DataFrame({"y": [0.0, 1.0] * 50, "p": 0.5, "c": range(100, 200)})
    frame = pl.concat([pool, others] * copies).with_columns(w=1)
    group = calibration(frame, cluster=cluster).models[0].bins[0]
    assert_figures(group, *true_ratio(frame.filter(p=0.05), frame, cluster))
    assert group.verdict == verdict


@pytest.mark.parametrize(("defaults", "verdict"), [(500, "too low"), (300, "too high")])
@pytest.mark.parametrize(("offset", "passed"), [(1e-6, True), (-1e-6, False)])
def test_the_gate_at_its_boundary(defaults, verdict, offset, passed):
    # The whole has half of 5%, and its one bin is no further test.
    low, high = stats.beta(defaults + 0.5, 4000.5 - defaults, scale=10).interval(0.975)
    bias = max(low - 1, 1 - high)
    result = calibration(
        {"n": [4000], "y": [defaults], "p": [0.1]}, **TABLE, max_bias=bias + offset
    )
    [gate], whole = result.gates, result.models[0].whole
    assert (gate.gate, gate.value, gate.passed) == ("max-bias", pytest.approx(bias), passed)
    assert (whole.verdict, whole.may_be) == ((None, verdict) if passed else (verdict, None))


@pytest.mark.parametrize(("offset", "passed"), [(1e-6, True), (-1e-6, False)])
def test_the_gate_at_the_boundary_of_a_group(offset, passed):
    # Clopper and Pearson's interval, with half of 5% shared between two grades.
    table = {"n": [4000, 4000], "y": [500, 750], "p": [0.1, 0.2]}
    bias = stats.binomtest(500, 4000).proportion_ci(1 - 0.05 / 4).low / 0.1 - 1
    [gate] = calibration(table, **TABLE, max_bias=bias + offset).gates
    assert (gate.value, gate.passed) == (pytest.approx(bias), passed)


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
    columns = {"y": values, "p": values, "w": values + 1}
    assert calibration(columns, weight="w", max_bias=0, allow=list(Code)).passed
    assert not calibration({"y": values, "p": 1.001 * values}, max_bias=0, allow=list(Code)).passed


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
    assert calibration(columns, **keywords).warning_codes == ("not-a-mean",) * 3
    assert stop(columns, **keywords, max_bias=0.1) == "not-a-mean"
    assert len(calibration(columns, **keywords, max_bias=0.1, allow="not-a-mean").gates) == 1
    result = calibration(columns, **keywords, max_bias=0.1, gate_model="p")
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


@pytest.mark.parametrize(("claims", "is_noted"), [(199, True), (200, False)])
@pytest.mark.parametrize("cap", [None, 150])
def test_under_200_losses_are_noted_and_counts_are_not(claims, is_noted, cap):
    columns = {"y": [*range(1, claims + 1)] + [0] * 100, "p": [60] * (claims + 100)}
    assert ("few-rows" in calibration(columns, cap=cap).warning_codes) == is_noted
    assert calibration({"y": [0, 1, 1, 2] * 20, "p": [1] * 80}).warning_codes == ()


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
    assert stop(loans) == "labels-as-amounts"
    result = calibration(loans, positive="2")
    assert (result.warning_codes, result.models[0].whole.ratio) == ((), 1)


@pytest.mark.parametrize(
    ("keywords", "is_warned"),
    [({"cap": 20}, True), ({"cap": 20, "rebase": True}, False), ({"cap": 100}, False)],
)
def test_a_true_mean_that_only_the_cap_makes_too_high_is_warned_of(keywords, is_warned):
    losses = {"y": [0, 10, 20, 90] * 100, "p": [30] * 400}
    assert ("capped-level" in calibration(losses, **keywords).warning_codes) == is_warned
    assert (stop(losses, **keywords, max_bias=0.05) == "capped-level") == is_warned


@pytest.mark.parametrize(
    ("estimate", "code"), [(12.5, None), (20, "capped-level"), (28, "capped-level"), (29, None)]
)
def test_a_cap_makes_no_model_prudent(estimate, code):
    """The mean loss is 30, or 12.5 after the cap. With 5% allowed, 28.6 is enough."""
    losses = {"y": [0, 10, 20, 90] * 100, "p": [estimate] * 400}
    assert stop(losses, cap=20, max_bias=0.05, direction="too-low") == code


def test_a_gate_judges_a_model_of_the_capped_losses():
    losses = {"y": [0, 10, 20, 90] * 100, "p": [30] * 400, "capped": [12.5] * 400}
    keywords = {"preds": ["p", "capped"], "cap": 20, "max_bias": 0.05}
    assert calibration(losses, **keywords, gate_model="capped").passed
    waived = calibration(losses, **keywords, allow="capped-level")
    assert [gate.passed for gate in waived.gates] == [False, True]


@pytest.mark.parametrize(("unscored", "code"), [(5, None), (6, "rows-dropped")])
def test_a_gate_stops_if_its_model_skips_many_rows(unscored, code):
    loans = {"y": [0, 1] * 50, "p": [None] * unscored + [0.5] * (100 - unscored)}
    assert stop(loans, missing="drop", max_bias=0.1) == code
    assert stop(loans, missing="drop") is None


@every_engine
def test_a_few_negative_predictions_count_as_they_are():
    columns = {"y": [0, 1, 0, 0, 1] * 40, "p": [-0.01, 1.6, 1.6, 1.6, 1.6] * 40}
    result = calibration(columns, max_bias=0.1)
    [model] = result.models
    assert (model.whole.expected, model.whole.verdict) == (pytest.approx(255.6), "too high")
    assert (model.bins[0].ratio, model.bins[0].verdict, result.passed) == (None, None, False)


@pytest.mark.parametrize(("lowest", "is_judged"), [(-0.99, True), (-1.01, False)])
def test_a_tenth_of_the_predictions_size_may_be_negative(lowest, is_judged):
    columns = {"y": [0, 1, 2, 5], "p": [1, 2, 2, 3], "q": [lowest, 2, 3, 4]}
    assert ("q" not in calibration(columns, preds=["p", "q"]).passed_over) == is_judged


@pytest.mark.parametrize("rates", [(0.02, 0.1, 0.2), (0.2, 0.5, 0.8)])
def test_the_probability_of_the_other_class_is_named(rates):
    table = {"n": [500] * 3, "y": [500 * rate for rate in rates], "p": [1 - rate for rate in rates]}
    assert calibration(table, **TABLE).warning_codes == ("reversed",)
    assert stop(table, **TABLE, max_bias=0.1) == "reversed"
    assert calibration(table | {"p": rates}, **TABLE, max_bias=0, strict=True).passed


def test_a_probability_that_is_merely_too_high_fails_its_gate():
    table = {"n": [500] * 3, "y": [10, 50, 100], "p": [0.7, 0.8, 0.9]}
    result = calibration(table, **TABLE, max_bias=0.1)
    assert (result.passed, result.warning_codes) == (False, ("units",))


def test_no_defaults_at_all_are_no_matter_of_units():
    result = calibration({"y": [0] * 100, "p": [0.2] * 100})
    assert (result.models[0].whole.verdict, result.warning_codes) == ("too high", ())


@pytest.mark.parametrize("direction", ["too-low", "too-high"])
@pytest.mark.parametrize("tolerance", [0, 0.05])
def test_a_direction_takes_one_tail_and_does_not_double_it(direction, tolerance):
    n, d, p = np.array([2000, 2000, 2000]), np.array([135, 200, 345]), np.array([0.05, 0.1, 0.2])
    table = {"n": n, "y": d, "p": p}
    [model] = calibration(table, **TABLE, max_bias=tolerance, direction=direction).models
    whole = stats.beta(680.5, 5320.5, scale=6000 / 700)
    if direction == "too-low":
        tails, of_whole = stats.binom.sf(d - 1, n, p * (1 + tolerance)), whole.cdf(1 + tolerance)
    else:
        tails, of_whole = stats.binom.cdf(d, n, p * (1 - tolerance)), whole.sf(1 - tolerance)
    expected = [min(1, 2 * of_whole), *(2 * holm(tails)).clip(max=1)]
    assert [group.p_holm for group in model.groups] == pytest.approx(expected, abs=1e-9)
    marks = {group.verdict or group.may_be for group in model.groups}
    assert marks == {None, direction.replace("-", " ")}


@pytest.mark.parametrize(("defaults", "fault"), [(500, "too-low"), (300, "too-high")])
@pytest.mark.parametrize(("offset", "passed"), [(1e-6, True), (-1e-6, False)])
def test_a_one_sided_gate_at_its_boundary(defaults, fault, offset, passed):
    low, high = stats.beta(defaults + 0.5, 4000.5 - defaults, scale=10).interval(0.95)
    bias, table = max(low - 1, 1 - high), {"n": [4000], "y": [defaults], "p": [0.1]}
    [gate] = calibration(table, **TABLE, max_bias=bias + offset, direction=fault).gates
    assert (gate.value, gate.passed) == (pytest.approx(bias), passed)
    [other] = {"too-low", "too-high"} - {fault}
    [gate] = calibration(table, **TABLE, max_bias=0, direction=other).gates
    assert (gate.value, gate.passed) == (0, True)


@pytest.mark.parametrize(
    ("predictions", "code"),
    [([0.98, 0.9], "reversed"), ([2, 10], "units"), ([0.2, 0.8], None), ([0.02, 0.1], None)],
)
def test_a_one_sided_gate_takes_no_mistake_for_prudence(predictions, code):
    table = {"n": [1000, 1000], "y": [20, 100], "p": predictions}
    assert stop(table, **TABLE, max_bias=0, direction="too-low") == code


@pytest.mark.parametrize(
    ("obs_unit", "pred_unit", "direction", "code"),
    [
        (1, 100, "too-low", "units"),
        (100, 1, "too-high", "units"),
        (1, 100, "too-high", None),
        (100, 1, "too-low", None),
        (100, 100, "too-low", None),
        (0.1, 1, "too-low", None),
    ],
)
def test_other_units_pass_no_one_sided_gate(obs_unit, pred_unit, direction, code):
    """Some realised LGDs are above 1, so the response is not plainly a share."""
    pools = {"y": np.tile([0, 0.2, 0.3, 1.1], 60) * obs_unit, "p": np.full(240, 0.4) * pred_unit}
    assert stop(pools, max_bias=0, direction=direction) == code


def recoveries():
    rng = np.random.default_rng(2)
    p = rng.uniform(0.1, 0.6, 90)
    keys = {"pool": rng.choice(list("abc"), 90), "n": rng.integers(1, 5, 90)}
    return pl.DataFrame({"y": p + rng.normal(0.03, 0.2, 90), "p": p, **keys})


@every_engine
@pytest.mark.parametrize(("counts", "rebase"), [(False, False), (True, False), (False, True)])
def test_the_t_test_equals_scipys(counts, rebase):
    frame = rows = recoveries()
    keywords = {"weight": "n", "counts": True} if counts else {}
    [model] = calibration(frame, by="pool", rebase=rebase, **keywords).models
    if counts:
        rows = frame[np.repeat(np.arange(90), frame["n"])]
    if rebase:
        rows = frame.with_columns(pl.col("p") * frame["y"].sum() / frame["p"].sum())
    expected = [
        stats.ttest_rel(each["y"], each["p"], alternative="greater").pvalue
        for each in (rows, *rows.sort("pool").partition_by("pool"))
    ]
    found = [group.p_t_test for group in (model.whole, *model.factors[0].groups)]
    assert found[0] == (None if rebase else pytest.approx(expected[0], rel=1e-9))
    assert found[1:] == pytest.approx(expected[1:], rel=1e-9)
    assert model.ruled_out is None


def test_one_row_and_equal_errors_have_no_t_test():
    losses = {"g": list("abbbccc"), "y": [0.5, 0.3, 0.4, 0.7, 0.2, 0.4, 0.6]}
    losses["p"] = [0.1, 0.2, 0.3, 0.6, 0.1, 0.5, 0.6]
    [model] = calibration(losses, by="g").models
    found = {group.key: group.p_t_test for group in model.factors[0].groups}
    assert found == {"a": None, "b": None, "c": pytest.approx(0.5)}


@pytest.mark.parametrize(
    ("changes", "keywords", "words"),
    [
        ({}, {"weight": "n"}, ("t-test", "weights")),
        ({}, {"cluster": "n"}, ("t-test", "clusters")),
        ({"y": pl.col("y") > 0.4}, {"weight": "n"}, ("Jeffreys", "weights")),
        ({"y": pl.col("y") > 0.4}, {"cluster": "n"}, ("Jeffreys", "clusters")),
        ({"y": pl.col("y") > 0.4, "p": pl.col("p") * 2}, {}, ("Jeffreys", "above 1")),
    ],
)
def test_a_test_that_is_ruled_out_says_why(changes, keywords, words):
    [model] = calibration(recoveries().with_columns(**changes), **keywords).models
    assert all(word in model.ruled_out for word in words)
    assert {group.p_t_test for group in model.groups} == {None}
