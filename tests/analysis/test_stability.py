"""The PSI: its bins, its noise, and the rows that have no outcome."""

import math

import polars as pl
import pytest
from scipy.stats import chi2

import gini_cli
from gini_cli.analysis.stability import chi_square_quantile
from tests.support import called, every_engine, local_only, near

EMPTY = 0.0001


def psi(actual, expected):
    return sum((a - b) * math.log(a / b) for a, b in zip(actual, expected, strict=True))


def trend(columns, **keywords):
    frame = pl.DataFrame(columns, strict=False)
    return called(gini_cli.trend, frame, **{"preds": "p", "period": "t"} | keywords)


def later_psi(reference, later, **keywords):
    periods = [1] * len(reference) + [2] * len(later)
    return trend({"t": periods, "p": [*reference, *later]}, **keywords).periods[1].models[0].psi


SAME = 0.0
MOVED_TO_THE_OTHER = psi([1, EMPTY], [0.5, 0.5])
MOVED_OUTSIDE = psi([0.5, EMPTY, 0.5], [0.5, 0.5, EMPTY])


@every_engine
@pytest.mark.parametrize(
    ("reference", "later", "expected"),
    [
        # The edges are 0.005, 0.02 and 0.08.
        ([0.01, 0.04], [0.0101, 0.0404], SAME),
        ([0.01, 0.04], [0.00501, 0.08], SAME),
        ([0.01, 0.04], [0.02, 0.0201], SAME),
        ([0.01, 0.04], [0.01, 0.02], MOVED_TO_THE_OTHER),
        ([0.01, 0.04], [0.01, 0.0801], MOVED_OUTSIDE),
        ([0.01, 0.04], [0.005, 0.04], MOVED_OUTSIDE),
        # With a value that is not positive they are −1, 1 and 3.
        ([0, 2], [1, 3], SAME),
        ([0, 2], [0, 4], MOVED_OUTSIDE),
        ([0, 2], [-1, 2], MOVED_OUTSIDE),
        ([5, 5], [5, 5], SAME),
        ([5.0, 5.0], [4.99, 5.01], psi([0.5, EMPTY, 0.5], [EMPTY, 1, EMPTY])),
        ([2**60, 2**60 + 1], [2**60, 2**60], MOVED_TO_THE_OTHER),
        ([1.0, math.inf], [1.0, 1.0], MOVED_TO_THE_OTHER),
    ],
)
def test_a_number_goes_to_the_nearest_of_a_few_values(reference, later, expected):
    assert later_psi(reference, later) == near(expected)


@every_engine
def test_a_grade_that_the_reference_lacks_has_its_own_bin():
    assert later_psi(["A", "C"], ["A", "B"], order=["A", "B", "C"]) == near(MOVED_OUTSIDE)


@pytest.mark.parametrize(("values", "expected"), [(20, psi([0.05, EMPTY], [EMPTY, 0.05])), (21, 0)])
def test_more_than_twenty_values_have_deciles(values, expected):
    reference = list(range(1, values + 1))
    assert later_psi(reference, [*reference[:-1], 1000]) == near(expected)


@pytest.mark.parametrize("probability", [0.01, 0.5, 0.95, 0.999999])
def test_the_quantile_of_chi_square_is_scipys(probability):
    degrees = [*range(1, 20), 400, 3001]
    found = [chi_square_quantile(probability, each) for each in degrees]
    assert found == pytest.approx(chi2.ppf(probability, degrees), rel=1e-7)


def shares(result, *keys):
    keys = (*keys, "share_reference", "share_current")
    return [tuple(getattr(each, key) for key in keys) for each in result.psi_bins]


@every_engine
def test_each_of_many_grades_has_its_own_bin_and_name():
    names = [f"g{number}" for number in range(1201)]
    columns = {"t": [1] * 1200 + [2] * 1200, "p": [*names[:1200], *names[:1199], None]}
    result = trend(columns, order=names)
    each = near(1 / 1200)
    assert result.periods[1].models[0].psi == near(psi([1 / 1200, EMPTY], [EMPTY, 1 / 1200]))
    assert shares(result, "kind", "grade") == [
        *(("scored", name, each, each) for name in names[:1199]),
        ("scored", "g1199", each, 0),
        ("missing", None, 0, each),
    ]


@every_engine
def test_the_bins_are_those_of_the_current_period_with_the_ends_of_both_sides():
    rest = [400.0 + step for step in range(100)]
    later = [*rest[:90], 390.0, *[-999.0] * 29, *[None] * 5]
    columns = {"t": [1] * 100 + [2] * 125 + [3] * 100, "p": [*rest, *later, *rest]}
    assert shares(trend(columns, current="2"), "kind", "pred_low", "pred_high") == [
        ("scored", 390, 409, 0.1, 0.088),
        *(("scored", low, low + 9, 0.1, 0.08) for low in range(410, 490, 10)),
        ("scored", 490, 499, 0.1, 0),
        ("placeholder", None, None, 0, 0.232),
        ("missing", None, None, 0, 0.04),
    ]


SHIFT = {"t": [1, 1, 2, 2], "p": [1, 2, 1, 2], "w": [50, 50, 30, 70]}
SHIFT_PSI = psi([0.3, 0.7], [0.5, 0.5])


@every_engine
@pytest.mark.parametrize(
    ("counts", "sizes"), [(True, (100, 100)), (False, (2, 100**2 / (30**2 + 70**2)))]
)
def test_the_noise(counts, sizes):
    [model] = trend(SHIFT, weight="w", counts=counts, level=0.9).periods[1].models
    assert model.psi == near(SHIFT_PSI)
    assert model.psi_noise == near(chi2.ppf(0.9, 1) * (1 / sizes[0] + 1 / sizes[1]))


SHIFT_BOUNDED = 2 * 0.2**2 / 0.8 + 2 * 0.2**2 / 1.2


@pytest.mark.parametrize(
    ("limit", "noise", "passed", "codes"),
    [
        (SHIFT_PSI * 1.001, SHIFT_BOUNDED * 0.999, True, ()),
        (SHIFT_PSI * 0.999, SHIFT_BOUNDED * 0.999, False, ()),
        (SHIFT_PSI * 0.999, SHIFT_BOUNDED * 1.001, True, ("psi-noise",)),
        (SHIFT_PSI * 1.001, SHIFT_BOUNDED * 1.001, True, ()),
    ],
)
def test_the_gate_fails_only_above_both_limits(limit, noise, passed, codes):
    level = chi2.cdf(noise / 0.02, 1)
    result = trend(SHIFT, weight="w", counts=True, max_psi=limit, level=level, strict=True)
    assert (result.passed, result.warning_codes) == (passed, codes)


@every_engine
def test_a_nearly_empty_bin_does_not_take_the_psi_beyond_noise():
    table = {"t": [1] * 3 + [2] * 3, "p": [1, 2, 3] * 2, "n": [0.6, 14.4, 15, 6, 9, 15]}
    result = trend(table, weight="n", counts=True, max_psi=0.1)
    [model] = result.periods[1].models
    assert model.psi == near(psi([0.2, 0.3, 0.5], [0.02, 0.48, 0.5]))
    assert model.psi_bounded == near(2 * 0.18**2 / 0.22 + 2 * 0.18**2 / 0.78)
    assert model.psi_noise == near(chi2.ppf(0.95, 2) * 2 / 30)
    assert model.psi > model.psi_noise
    assert result.passed


@every_engine
@pytest.mark.parametrize("code", [-999, 9999])
@pytest.mark.parametrize("as_total", [False, True])
def test_a_placeholder_has_a_bin_of_its_own(code, as_total):
    # Among deciles, the code would share the first or the last with other scores.
    rest = [400 + step / 2 for step in range(490)]
    scores = [code] * 10 + rest + [code] * 120 + rest * 2
    table = {"t": [1] * 500 + [2] * 1100, "p": list(map(float, scores)), "w": [4.0] * 1600}
    columns = {"preds": [], "pred_total": "p"} if as_total else {}
    result = trend(table, **columns, weight="w", max_psi=0.1)
    [model] = result.periods[1].models
    assert model.psi == near(psi([120 / 1100, 980 / 1100], [0.02, 0.98]))
    assert (model.share_unscored, result.passed) == (near(120 / 1100), False)


def test_a_placeholder_that_is_new_in_the_last_of_many_periods_is_found():
    rest = [400.0 + step for step in range(200)]
    scores = rest * 40 + [-999.0] * 30
    periods = [period for period in range(40) for _ in rest] + [39] * 30
    [model] = trend({"t": periods, "p": scores}).periods[-1].models
    assert model.psi == near(psi([30 / 230, 200 / 230], [EMPTY, 1]))


# The middle period in natural order is the latest, and has no outcomes.
BOOK = {
    "t": ["Jan"] * 3 + ["Feb"] * 3 + ["Mar"] * 3,
    "p": [1, 2, 3] * 3,
    "n": [500, 300, 200] * 2 + [100, 200, 700],
    "bad": [5, 15, 40] * 2 + [None] * 3,
}
TABLE = {"obs": "bad", "weight": "n", "counts": True, "obs_total": True}
MARCH_PSI = psi([0.1, 0.2, 0.7], [0.5, 0.3, 0.2])


@every_engine
@pytest.mark.parametrize("missing", ["error", "drop"])
def test_a_period_with_no_outcomes_keeps_its_psi(missing):
    result = trend(BOOK, **TABLE, missing=missing, max_psi=0.1, fail_on_drop=True, strict=True)
    march = result.periods[2]
    assert (march.note, march.rows, march.total_weight) == (
        "no score: there are no outcomes",
        3,
        1000,
    )
    assert (march.models[0].gini, march.models[0].psi) == (None, near(MARCH_PSI))
    assert [(gate.gate, gate.period, gate.passed) for gate in result.gates] == [
        ("fail-on-drop", "Feb", True),
        ("max-psi", "Mar", False),
    ]
    assert (result.rows, result.rows_without_outcome, result.rows_dropped) == (6, 3, 0)
    assert (result.events, result.warning_codes) == (120, ())


def test_the_psi_is_judged_in_the_latest_period_and_not_in_the_latest_with_outcomes():
    [gate] = trend(BOOK, **TABLE, max_psi=0.1).gates
    assert (gate.period, gate.value, gate.passed) == ("Mar", near(MARCH_PSI), False)


@every_engine
def test_periods_after_one_with_no_outcomes_keep_their_own_scores():
    book = BOOK | {"t": [2] * 3 + [3] * 3 + [1] * 3, "bad": [5, 15, 40, 50, 30, 20, *[None] * 3]}
    result = trend(book, **TABLE, reference=2)
    assert [each.models[0].gini for each in result.periods] == [None, near(17 / 28.2), 0]


@every_engine
def test_a_row_with_no_outcome_is_an_error_or_counts_only_in_the_psi():
    book = BOOK | {"bad": [5, 15, 40] * 2 + [1, 10, None]}
    with pytest.raises(gini_cli.GiniError, match="'bad' has a missing value in 1 row"):
        trend(book, **TABLE)
    march = trend(book, **TABLE, missing="drop").periods[2]
    assert (march.rows, march.rows_without_outcome, march.total_weight) == (2, 1, 300)
    assert march.models[0].psi == near(MARCH_PSI)


def test_the_psi_gate_judges_the_current_period_and_not_the_latest_with_outcomes():
    [gate] = trend(BOOK | {"t": [1, 1, 1, 2, 2, 2, 3, 3, 3]}, **TABLE, max_psi=0.1).gates
    assert (gate.period, gate.value, gate.passed) == ("3", near(MARCH_PSI), False)


@every_engine
def test_a_missing_prediction_has_a_bin_and_needs_a_flag_only_beside_outcomes():
    book = BOOK | {"p": [1, 2, 3, 1, 2, 3, 1, 2, None]}
    with pytest.raises(gini_cli.GiniError, match="'p' has a missing value in 1 row"):
        trend(book, **TABLE)
    for keywords in (TABLE | {"missing": "drop"}, {"weight": "n", "counts": True}):
        result = trend(book, **keywords, max_psi=0.1)
        [march] = result.periods[2].models
        assert march.psi == near(psi([0.1, 0.2, EMPTY, 0.7], [0.5, 0.3, 0.2, EMPTY]))
        assert (march.share_unscored, result.passed) == (0.7, False)
    assert (result.rows, result.rows_dropped, march.mean_pred) == (9, 0, pytest.approx(5 / 3))


@every_engine
def test_the_psi_needs_no_response():
    result = trend(BOOK, weight="n", counts=True, max_psi=0.1)
    assert [each.models[0].psi for each in result.periods] == [0, 0, near(MARCH_PSI)]
    assert (result.obs, result.mean_obs, result.rows, result.passed) == (None, None, 9, False)


@every_engine
@local_only
def test_a_joined_file_may_lack_the_latest_period():
    scores = pl.DataFrame(BOOK).with_row_index("id")
    outcomes = scores.select("id", "bad").drop_nulls()
    keywords = {"preds": "p", "period": "t", "on": "id"} | TABLE
    result = gini_cli.trend(scores.drop("bad"), join=outcomes, **keywords)
    assert result.periods[2].models[0].psi == near(MARCH_PSI)
    with pytest.raises(gini_cli.GiniError, match=r"no partner .* in 1 row"):
        gini_cli.trend(scores.drop("bad"), join=outcomes[1:], **keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"fail_on_drop": True}, "fail_on_drop=True needs a response"),
        ({"weight": "n", "obs_total": True}, "obs_total=True needs a response"),
        (TABLE | {"fail_on_drop": True, "reference": "Feb"}, "'Mar' has no outcomes"),
        (TABLE | {"fail_on_drop": True, "current": "Mar"}, "current='Mar' has no outcomes"),
        (TABLE | {"fail_on_drop": True, "reference": "Mar", "current": "Jan"}, "has no outcomes"),
    ],
)
def test_what_needs_outcomes_is_refused(keywords, message):
    with pytest.raises(gini_cli.GiniError, match=message):
        trend(BOOK, **keywords)


@pytest.mark.parametrize("output", ["out.html", "out.xlsx", "out.csv", "out.md", "out.svg"])
def test_every_format_shows_a_trend_with_no_response(gini, output):
    pl.DataFrame(BOOK).write_csv("book.csv")
    flags = ["--weight", "n", "--counts", "--pred", "p", "--period", "t", "--output", output]
    outcome = gini("trend", "book.csv", *flags)
    assert (outcome.status, outcome.err) == (0, "")
    assert "9 rows, total weight 3,000, no outcomes" in outcome.out
    assert f"{MARCH_PSI:.3f}" in outcome.out
