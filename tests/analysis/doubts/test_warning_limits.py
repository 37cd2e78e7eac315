"""Each warning just on both sides of its limit."""

import numpy as np
import pytest

import gini_cli
from gini_cli.analysis.doubts.scores import on_ties
from gini_cli.results import ModelScore
from tests.doubts import effects
from tests.support import called, scored


def codes(columns, **keywords):
    return tuple(effects(columns, **keywords))


def model(name="p", gini=0.5, **figures):
    return ModelScore(name=name, gini=gini, distinct=9, **figures)


@pytest.mark.parametrize(("rows", "is_reversed"), [(16, True), (17, False)])
def test_only_a_worked_example_is_reversed_on_one_default(rows, is_reversed):
    columns = {"y": [1] + [0] * (rows - 1), "p": list(range(rows))}
    assert ("reversed" in codes(columns)) == is_reversed


def test_counts_are_the_sample_size_for_reversed():
    table = {"y": [0, 1, 0, 1], "p": [1, 1, 2, 2], "w": [400, 600, 600, 400]}  # scores -0.2
    assert "reversed" in codes(table, counts=True)
    assert "reversed" not in codes(table)


@pytest.mark.parametrize(("worst", "warnings"), [(0.5, 0), (0.499, 1)])
def test_ranges_of_ties_must_overlap_and_not_just_touch(worst, warnings):
    pair = [model("a", gini_worst=0.3, gini_best=0.5), model("b", gini_worst=worst, gini_best=0.7)]
    for models in (pair, pair[::-1]):
        assert len(list(on_ties(models))) == warnings


@pytest.mark.parametrize(
    ("names", "ending"), [("abc", "'b' and 'c':"), ("abcd", "'a' and 'd' (and of 3 more pairs):")]
)
def test_three_pairs_with_ties_are_named(names, ending):
    models = [model(name, gini_worst=0.4, gini_best=0.6) for name in names]
    [notice] = on_ties(models)
    assert ending in notice.text


@pytest.mark.parametrize(("clusters", "warned"), [(29, True), (30, False)])
def test_few_clusters(clusters, warned):
    y, noise = np.random.default_rng(1).random((2, 120))
    columns = {"y": y, "p": y + noise, "c": np.arange(120) % clusters}
    assert ("few-clusters" in codes(columns, cluster="c")) == warned


@pytest.mark.parametrize(
    ("values", "warned"),
    [([0, 1], True), ([0, 2], False), ([-1, 1], False), ([-1, 0], False), ([0.0, 0.5], False)],
)
def test_hard_labels_are_zero_and_one(values, warned):
    assert ("hard-labels" in codes({"y": [0, 0, 0, 1], "p": values * 2})) == warned


@pytest.mark.parametrize(
    ("y", "swap"),
    [([0.0, 0.5, 0.2, 1], True), ([0.0, 0.5, 0.2, 1.1], False), ([-0.1, 0.5, 0.2, 1], False)],
)
def test_columns_look_swapped_if_the_response_could_be_a_probability(y, swap):
    [warning] = scored({"y": y, "p": [1, 1, 0, 0]}, allow=["reversed"]).warnings
    assert ("swap the columns" in warning) == swap


@pytest.mark.parametrize(
    ("highest", "typical_weight", "warned"),
    [(1.5, 1.6, False), (1.6, 1.6, True), (1.5, 1.4, True)],
)
def test_a_share_of_an_amount_may_grow_with_it(highest, typical_weight, warned):
    w = typical_weight * np.geomspace(0.5, 2, 20)
    columns = {"y": w / w.max() * highest, "w": w, "p": np.linspace(1, 1.1, 20)}
    assert ("obs-is-total" in codes(columns)) == warned


@pytest.mark.parametrize(("mean", "warned"), [(100, False), (101, True)])
def test_whole_totals_are_claim_counts_up_to_a_mean_of_100(mean, warned):
    columns = {"y": [mean - 1, mean + 1] * 10, "w": np.geomspace(0.5, 2, 20), "p": [-1, -2] * 10}
    assert ("obs-is-rate" in codes(columns, obs_total=True)) == warned


@pytest.mark.parametrize(("lowest", "warned"), [(0.0, True), (-1.0, False)])
def test_a_score_with_negative_values_is_no_total(lowest, warned):
    w = np.geomspace(0.5, 2, 20)
    columns = {"y": [0.2, 0.3, 0.4, 0.1] * 5, "w": w, "p": [lowest, *w[1:]]}
    assert ("pred-is-total" in codes(columns)) == warned


@pytest.mark.parametrize(("defaults", "warned"), [(10, False), (2, True)])
def test_probabilities_that_add_up_to_the_defaults_may_grow_with_the_amount(defaults, warned):
    w = np.geomspace(500, 2000, 20)
    columns = {"y": [1] * defaults + [0] * (20 - defaults), "w": w, "p": w / 4000}
    assert ("pred-is-total" in codes(columns)) == warned


def by_outcome(with_both, with_one):
    """A table with so many predictions that have both outcomes, and so many that have one."""
    p = [*range(with_both), *range(with_both + with_one)]
    return {"p": p, "y": [1] * with_both + [0] * (with_both + with_one), "w": [7] * len(p)}


@pytest.mark.parametrize(
    ("with_both", "with_one", "warned"),
    [(6, 2, True), (5, 2, False), (1000, 0, True), (1000, 1, False)],
)
def test_a_table_by_outcome(with_both, with_one, warned):
    assert ("grouped" in codes(by_outcome(with_both, with_one))) == warned


def test_a_table_by_outcome_repeats_no_line():
    twice = {name: values * 2 for name, values in by_outcome(6, 0).items()}
    assert "grouped" not in codes(twice)


def rating_table(events):
    """Default rates of grades with 100 obligors each."""
    return {"y": np.array(events) / 100, "w": [100] * len(events), "p": range(len(events))}


@pytest.mark.parametrize(
    ("events", "warned"),
    [
        ([0] * 6 + [2] * 2, True),  # of up to 30 lines, a quarter must have several events
        ([0] * 5 + [1] * 2 + [2] * 2, False),
        ([1] * 20 + [2] * 10, True),
        ([1] * 21 + [2] * 10, False),  # of more lines, over half
        ([1] * 20 + [2] * 20, False),
        ([1] * 19 + [2] * 21, True),
        ([40, 60] * 20, True),  # steps of under 3 standard errors
        ([31, 69] * 20, True),  # a squared step over its variance is 0.38² / 0.005 = 28.9
        ([30, 69] * 20, False),  # and here 30.4
        ([25, 75] * 20, False),  # steps of 7
        ([0, 2.5, 7.5, 9.5, 13.3333], False),  # no whole events
    ],
)
def test_a_rating_table(events, warned):
    assert ("grouped" in codes(rating_table(events))) == warned


@pytest.mark.parametrize(("noise", "warned"), [(0.04, True), (0.055, False)])
def test_large_grades_may_differ_by_more_than_chance_if_they_follow_a_line(noise, warned):
    """The roughness is about 0.22 in one case and 0.38 in the other."""
    rates = np.linspace(0.3, 0.7, 41) + noise * (-1) ** np.arange(41)
    columns = {"y": rates.round(3), "w": [100_000] * 41, "p": range(41)}
    assert ("grouped" in codes(columns)) == warned


@pytest.mark.parametrize(("several", "warned"), [(8, True), (7, False)])
def test_under_counts_lines_that_share_a_prediction_need_more_events(several, warned):
    table = rating_table([1] * (10 - several) + [2] * several) | {"p": [0, *range(9)]}
    assert ("grouped" in codes(table, counts=True)) == warned
    assert "grouped" in codes(table | {"p": range(10)}, counts=True)


@pytest.mark.parametrize(
    ("lines", "power", "warned"), [(31, 0.35, True), (31, 0.25, False), (30, 0.25, True)]
)
def test_in_a_long_table_a_number_of_events_grows_with_the_grade(lines, power, warned):
    w = np.geomspace(1000, 4000, lines).round()
    columns = {"y": (5 * w**power).round(), "w": w, "p": np.linspace(1, 1.1, lines)}
    assert ("grouped" in codes(columns)) == warned


def test_tiny_segments_name_the_column_with_the_most_values():
    columns = {"y": range(12), "p": range(12), "id": range(12), "kind": [0, 1] * 6}
    [warning] = scored(columns, by=["kind", "id"]).warnings
    assert "--by 'id:month'" in warning


@pytest.mark.parametrize(("rows", "warned"), [(14, True), (16, False)])
def test_fewer_than_five_effective_rows(rows, warned):
    """Every row has the same influence, so ν = n − 1 and there are (n − 1)/3 effective rows."""
    half = rows // 2
    order = [0] * (half - 3) + [1] * 3
    columns = {"y": [0] * half + [1] * half, "p": order + [1 - value for value in order]}
    assert ("few-rows" in codes(columns, ci=True)) == warned


def test_a_difference_needs_five_effective_rows_unless_its_model_is_constant():
    y = [0, 1] * 40
    p = [2, 3, 2, 3, 2, 3, 3, 2] * 10
    one_row_apart = {"y": y, "p": p, "q": [3, *p[1:]]}
    [warning] = scored(one_row_apart, ci=True).warnings
    assert "for the difference between the baseline and 'q'," in warning
    assert codes(one_row_apart | {"q": [5] * 80}, ci=True) == ("constant",)


@pytest.mark.parametrize(
    ("zeros", "size", "warned"), [(2, 99, True), (1, 99, False), (2, 100, False)]
)
def test_counts_are_half_zeros_and_otherwise_at_most_100_on_average(zeros, size, warned):
    y = [0] * zeros + [size, size + 2]
    columns = {"y": y, "w": np.linspace(0.31, 0.97, len(y)), "p": -np.arange(len(y))}
    assert ("obs-is-total" in codes(columns)) == warned


@pytest.mark.parametrize(("y", "warned"), [([0, 1, 2, 0], True), ([0, 1, -1, 0], False)])
def test_claim_counts_reach_two(y, warned):
    columns = {"y": y, "w": [0.5, 1, 1, 0.25], "p": [1, 2, 3, 4]}
    assert ("obs-is-total" in codes(columns)) == warned


@pytest.mark.parametrize(("lines_with_events", "warned"), [(2, True), (1, False)])
def test_a_rating_table_of_numbers_of_defaults(lines_with_events, warned):
    defaults = [0] * (8 - lines_with_events) + [2] * lines_with_events
    assert ("grouped" in codes({"y": defaults, "w": [50] * 8, "p": range(8)})) == warned


@pytest.mark.parametrize(
    ("y", "quantity"),
    [([0.02, 0.1, 1], "share"), ([0.02, 0.1, 0.9], "share"), ([0, 1, 2], "number")],
)
def test_a_default_rate_may_reach_one_and_no_more(y, quantity):
    [warning] = scored({"y": y, "w": [100] * 3, "p": [20, 10, 30]}).warnings
    assert f"is the {quantity} of" in warning


@pytest.mark.parametrize(
    ("keywords", "stops"),
    [
        ({"preds": ["flat", "p"]}, True),
        ({"preds": ["flat", "p"], "min_gini": 0.1}, True),
        ({"preds": ["p", "flat"]}, False),
        ({"preds": ["flat"]}, True),
        ({"preds": ["flat"], "min_gini": 0}, True),
        ({"preds": ["flat"], "min_gini": 0.1}, False),  # a bad model, which fails its gate
    ],
)
def test_strict_stops_at_a_useless_baseline(keywords, stops):
    columns = {"y": [0, 1, 2], "p": [1, 2, 3], "flat": [5, 5, 5]}
    if stops:
        with pytest.raises(gini_cli.GiniError, match="'flat' is constant"):
            scored(columns, strict=True, **keywords)
    else:
        assert codes(columns, strict=True, **keywords) == ("constant",)


def trend(columns, **keywords):
    return called(gini_cli.trend, columns, obs="y", preds=["p"], period="t", **keywords)


@pytest.mark.parametrize(("values", "own_bins"), [(20, True), (21, False)])
def test_up_to_twenty_values_each_have_a_bin_of_the_psi(values, own_bins):
    """The lowest value moves to the next, which is in the same decile."""
    p = [*range(values), 1, *range(1, values)]
    columns = {"p": p, "y": [value % 2 for value in p], "t": [1] * values + [2] * values}
    result = trend(columns)
    assert (result.periods[1].models[0].psi > 0) == own_bins
    assert ("empty-bin" in result.warning_codes) == own_bins


def test_a_trend_warns_of_a_reversed_model():
    columns = {"y": [0, 1, 2, 3] * 2, "p": [4, 3, 2, 1] * 2, "t": [1] * 4 + [2] * 4}
    assert "reversed" in trend(columns).warning_codes


@pytest.mark.parametrize("single_default_first", [True, False])
def test_a_period_with_a_single_default_gives_no_test_of_a_drop(single_default_first):
    single, several = [0, 0, 0, 0, 1, 0], [0, 1, 0, 1, 0, 1]
    y = single + several if single_default_first else several + single
    columns = {"y": y, "p": [*range(6)] * 2, "t": [1] * 6 + [2] * 6}
    assert [period.models[0].p_value for period in trend(columns).periods] == [None, None]
    with pytest.raises(gini_cli.GiniError, match="cannot be judged"):
        trend(columns, fail_on_drop=True)


def lift_chart(columns):
    return called(gini_cli.report, columns, obs="y", weight="w", preds=["p"]).lift


@pytest.mark.parametrize(("heaviest", "warned"), [(1.1, False), (1.12, True)])
def test_a_bin_may_be_a_tenth_off_its_share(heaviest, warned):
    y = np.linspace(0.1, 0.9, 10)
    result = lift_chart({"y": y, "p": y, "w": [heaviest] + [1.0] * 9})
    assert ("uneven-bins" in result.warning_codes) == warned


@pytest.mark.parametrize(
    ("factor", "on_scale"), [(0.09, False), (0.11, True), (9, True), (11, False)]
)
def test_a_prediction_ten_times_off_the_response_is_a_mere_score(factor, on_scale):
    y = np.linspace(1, 9, 10)
    result = lift_chart({"y": y, "p": factor * y, "w": [1] * 10})
    assert result.mere_scores == (() if on_scale else ("p",))


def test_segments_and_periods_with_few_rows_are_counted():
    """One part is ample, one has a difference that rests on one row, one is small, one constant."""
    p = [2, 3, 2, 3, 2, 3, 3, 2] * 10
    columns = {
        "t": [1] * 80 + [2] * 80 + [3] * 8 + [4] * 2,
        "y": [0, 1] * 84 + [0, 0],
        "p": p + p + p[:10],
        "q": [*p, 3, *p[1:], *p[:10]],
    }
    assert (
        "In 2 of 4 segments, fewer than 5 rows" in scored(columns, by=["t"], ci=True).warnings[-1]
    )
    over_time = called(gini_cli.trend, columns, obs="y", preds=["p", "q"], period="t")
    assert over_time.warnings[0].startswith("In '3', ")  # a trend shows no differences


def test_whole_weights_alone_make_no_rating_table():
    mostly_no_events = [0.0] * 7 + [0.02]
    fractions_above_one = [0.5, 1.5, 2.5, 3.5]
    for y in (mostly_no_events, fractions_above_one):
        assert "grouped" not in codes({"y": y, "w": [100] * len(y), "p": range(len(y))})
