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
    keywords = {"max_psi": limit, "reverse": reverse, "allow": "grouped"}
    result = trend(pl.DataFrame(SHIFT, strict=False), weight="w", counts=True, **keywords)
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


TABLE = {"weight": "n", "counts": True, "obs_total": True}


def grades(*defaults):
    """Each period has two grades of 500 loans, with this pair of numbers of defaults."""
    rows = []
    for period, pair in enumerate(defaults, 2021):
        rows += zip([period] * 2, [1, 2], [500] * 2, pair, strict=True)
    return pl.DataFrame(rows, ["t", "p", "n", "y"], orient="row")


GOOD, USELESS, BACKWARDS = (10, 90), (50, 50), (90, 10)


@pytest.mark.parametrize(
    ("defaults", "keywords", "reference", "is_small"),
    [
        ([(5, 15), GOOD, GOOD], {}, "2021", False),
        ([(5, 14), GOOD, GOOD], {}, "2021, 2022", False),
        ([(1, 9), (1, 9), GOOD, GOOD], {}, "2021, 2022", False),
        ([(1, 9), (0, 0), (1, 9), GOOD], {}, "2021, 2022, 2023", False),
        ([(490, 495), GOOD, GOOD], {}, "2021, 2022", False),  # few rows are no event
        ([(1, 9), (1, 8), GOOD], {}, "2021, 2022", True),
        ([(1, 9), GOOD, GOOD], {"current": 2022}, "2021", True),
        ([(1, 9), GOOD, (None, None)], {}, "2021", True),
        ([(1, 9), GOOD, GOOD], {"reference": 2021}, "2021", False),
    ],
)
def test_a_default_reference_takes_in_periods_for_twenty_events(
    defaults, keywords, reference, is_small
):
    result = trend(grades(*defaults), **TABLE, **keywords, fail_on_drop=True)
    assert (result.reference, result.reference_extended) == (reference, "," in reference)
    assert ("small-reference" in result.warning_codes) == is_small


@local_only
def test_a_small_first_period_no_longer_hides_a_collapse(gini):
    book = grades((1, 2), GOOD, USELESS)
    assert trend(book, **TABLE, reference=2021, fail_on_drop=True).passed
    book.write_csv("book.csv")
    flags = "--obs y --pred p --period t --weight n --counts --obs-total --fail-on-drop"
    outcome = gini("trend", "book.csv", *flags.split())
    assert outcome.status == 1
    assert "2021, 2022 pooled (since 2021 alone" in outcome.err


def test_without_counts_an_event_is_a_row_with_a_claim():
    def reference(claims):
        y = [-5.0] + [100.0 + row for row in range(claims)] + [0.0] * (59 - claims)
        columns = {"t": np.repeat([1, 2, 3], 60), "y": y * 3, "p": y * 3}
        return trend(columns).reference

    assert (reference(19), reference(20)) == ("1, 2", "1")


def outcome_of(book, **keywords):
    """Whether the gates passed, or the code at which the run stopped."""
    try:
        return trend(book, **TABLE | keywords).passed
    except gini_cli.GiniError as error:
        return error.code


def constant_in(period, book):
    return book.with_columns(p=pl.when(pl.col("t") == period).then(1).otherwise("p"))


@pytest.mark.parametrize(
    ("book", "keywords", "outcome"),
    [
        (grades(BACKWARDS, USELESS), {}, "reversed"),
        (grades(BACKWARDS, USELESS), {"reverse": "p"}, False),
        (grades(BACKWARDS, BACKWARDS), {"reverse": "p"}, True),
        (grades(BACKWARDS, USELESS), {"allow": "reversed"}, True),
        (grades(BACKWARDS, USELESS), {"fail_on_drop": False, "max_psi": 0.1}, True),
        (grades(BACKWARDS, USELESS), {"fail_on_drop": False, "strict": True}, "reversed"),
        (grades((12, 8), (300, 200)), {}, "reversed"),  # the reference is too small to show it
        (grades(USELESS, (52, 48)), {}, True),
        (grades(GOOD, BACKWARDS), {"strict": True}, False),
        (grades(GOOD, BACKWARDS, GOOD), {"strict": True}, True),
        (constant_in(2021, grades(GOOD, GOOD)), {}, "constant"),
        (constant_in(2022, grades(GOOD, GOOD)), {"strict": True}, False),
    ],
)
def test_a_reversed_or_constant_model_stops_the_gate_unless_it_has_collapsed_since(
    book, keywords, outcome
):
    assert outcome_of(book, **{"fail_on_drop": True} | keywords) == outcome


def test_a_reversed_model_that_is_not_gated_stops_nothing():
    book = grades(GOOD, GOOD).with_columns(q=-pl.col("p"))
    keywords = {"preds": ["p", "q"], "fail_on_drop": True}
    assert outcome_of(book, **keywords) == "reversed"
    assert outcome_of(book, **keywords, gate_model="p") is True


@local_only
def test_the_gated_models_are_judged_with_holms_correction():
    frame = months([1, 2], rows=40).with_columns(
        q=months([1, 1], rows=40)["p"], r=months([1, 1.5], rows=40)["p"]
    )
    old, new = frame[:40], frame[40:]
    p, q, r = (
        oracle.drop_p_value(*([part[k].to_list() for k in ("y", name, "w")] for part in (old, new)))
        for name in "pqr"
    )
    assert 3 * p < 2 * r < 1
    assert r < q

    def judged(**keywords):
        keywords |= {"preds": ["p", "q", "r"], "weight": "w", "period": "t:month"}
        return trend(frame, fail_on_drop=True, **keywords)

    expected = [3 * p, max(2 * r, q), 2 * r]
    assert [gate.value for gate in judged().gates] == pytest.approx(expected, abs=1e-9)
    assert [judged(level=1 - factor * p).passed for factor in (2.99, 3.01)] == [True, False]
    alone = judged(gate_model="p", level=1 - 1.01 * p)
    assert [model.p_holm for model in alone.periods[1].models] == [pytest.approx(p), None, None]
    assert not alone.passed


@pytest.mark.parametrize(
    ("keywords", "is_told"),
    [({}, True), ({"max_psi": 1}, False), ({"max_psi": 1, "current": 2022}, True)],
)
def test_a_warning_names_its_period_and_a_gate_has_only_those_about_its_own(keywords, is_told):
    odd = pl.DataFrame({"t": 2022, "p": [1, 3, 3], "n": [5, 1, 1], "y": [0, 1, 0]})
    book = pl.concat(
        [grades(GOOD, GOOD, GOOD).filter(pl.col("t") != 2022), odd], how="vertical_relaxed"
    )
    result = trend(book, **TABLE, **keywords)
    assert result.warning_codes == (("few-rows", "empty-bin") if is_told else ())
    assert all("'2022'" in text and "2023" not in text for text in result.warnings)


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
