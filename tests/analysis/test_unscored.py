"""Rows with no prediction: a gate must not pass a model on just the rows that it chose to score."""

import numpy as np
import polars as pl
import pytest

import gini_cli
from tests.support import called, every_engine, local_only, near

pytestmark = every_engine


def loans(rows=200, seed=1):
    risk, luck, noise = np.random.default_rng(seed).normal(size=(3, rows))
    return pl.DataFrame({"y": (risk + luck > 0.5) * 1.0, "p": risk, "q": risk + noise, "w": 1.0})


def without(frame, rows, *columns, blank=None):
    """The frame with these columns empty in its first rows."""
    is_first = pl.int_range(pl.len()) < rows
    return frame.with_columns(
        pl.when(is_first).then(blank).otherwise(name).alias(name) for name in columns
    )


def stop_of(function, frame, **keywords):
    """The code at which the run stops, or None if it does not."""
    try:
        called(function, frame, **{"obs": "y", "preds": ["p", "q"], "missing": "drop"} | keywords)
    except gini_cli.GiniError as error:
        return error.code or str(error)
    return None


@pytest.mark.parametrize("blank", [None, float("nan")])
@pytest.mark.parametrize(("rows", "code"), [(10, None), (11, "rows-dropped")])
def test_a_gated_model_may_skip_a_twentieth_of_the_rows(rows, code, blank):
    frame = without(loans(), rows, "q", blank=blank)
    assert stop_of(gini_cli.score, frame, min_gini=0.1) == code


@pytest.mark.parametrize(
    ("columns", "keywords", "code"),
    [
        (["q"], {}, None),
        (["q"], {"min_gini": 0.1, "gate_model": "p"}, None),
        (["q"], {"min_gini": 0.1, "allow": "rows-dropped"}, None),
        (["p", "q"], {"min_gini": 0.1}, "rows-dropped"),
        (["y"], {"min_gini": 0.1}, None),
        (["y", "q"], {"min_gini": 0.1}, None),
        (["w", "q"], {"min_gini": 0.1, "weight": "w"}, None),
    ],
)
def test_only_a_gated_models_own_lost_rows_count(columns, keywords, code):
    assert stop_of(gini_cli.score, without(loans(), 50, *columns), **keywords) == code


@local_only
def test_a_joined_file_that_lacks_rows_loses_them_for_its_own_model():
    book = loans().with_row_index("id")
    keywords = {"on": "id", "min_gini": 0.1}
    scores, outcomes = book.select("id", "q")[50:], book.select("id", "y")[50:]
    assert stop_of(gini_cli.score, book.drop("q"), join=scores, **keywords) == "rows-dropped"
    assert stop_of(gini_cli.score, book.drop("y"), join=outcomes, **keywords) is None


def years(*parts):
    return pl.concat(part.with_columns(t=year) for year, part in enumerate(parts, 2021))


def trend(frame, **keywords):
    defaults = {"obs": "y", "preds": ["p", "q"], "period": "t", "missing": "drop"}
    return called(gini_cli.trend, frame, **defaults | keywords)


def psi_by_hand(old, new):
    """Ten bins with equally many of the old predictions, and one for those that are missing."""
    edges = np.sort(old.drop_nulls().to_numpy()).reshape(10, -1)[:-1, -1]

    def shares(column):
        counts = np.bincount(np.searchsorted(edges, column.drop_nulls().to_numpy()), minlength=10)
        return np.append(counts, column.null_count()) / column.len()

    a, b = shares(new), shares(old)
    return sum((x - y) * np.log(x / y) for x, y in zip(a, b, strict=True) if x or y)


@pytest.mark.parametrize("blank", [None, float("nan")])
@pytest.mark.parametrize("keywords", [{}, {"obs": None, "missing": "error"}])
def test_each_models_psi_counts_all_rows_with_its_own_unscored_ones_in_a_bin(keywords, blank):
    old, new = without(loans(), 10, "q"), without(loans(seed=2), 80, "q")
    frame = years(old, new).with_columns(pl.col("q").fill_null(blank) if blank else "q")
    result = trend(frame, max_psi=0.25, **keywords)
    assert [(gate.value, gate.passed) for gate in result.gates] == [
        (near(psi_by_hand(old["p"], new["p"])), True),
        (near(psi_by_hand(old["q"], new["q"])), False),
    ]
    shares = [[model.share_unscored for model in period.models] for period in result.periods]
    assert shares == [[0, 0.05], [0, 0.4]]


@pytest.mark.parametrize(
    ("lost", "code"),
    [
        ((0, 0, 10), None),
        ((0, 0, 11), "rows-dropped"),  # under 2% of all the rows
        ((11, 0, 0), "rows-dropped"),
        ((0, 150, 0), None),
        ((0, 200, 0), None),
    ],
)
def test_the_test_for_a_drop_counts_the_lost_rows_of_its_own_periods(lost, code):
    frame = years(*(without(loans(), rows, "q") for rows in lost))
    assert stop_of(gini_cli.trend, frame, period="t", fail_on_drop=True) == code
    assert stop_of(gini_cli.trend, frame, period="t", max_psi=0.25) is None


@pytest.mark.parametrize("columns", [["q"], ["q", "y"], ["w"]])
def test_no_gate_passes_over_a_latest_period_that_is_lost(columns):
    frame = years(loans(), loans(), without(loans(), 200, *columns))
    keywords = {"period": "t", "weight": "w", "allow": "rows-dropped"}
    assert "'2023' cannot be judged" in stop_of(
        gini_cli.trend, frame, **keywords, fail_on_drop=True
    )
    assert trend(frame, **keywords, fail_on_drop=True, current=2022).passed
    assert stop_of(gini_cli.report, frame, **keywords, min_gini=0.1) == "pooled-periods"
    assert called(gini_cli.report, frame, obs="y", preds="q", missing="drop", **keywords).to_json()
    if columns == ["w"]:
        assert "cannot be judged" in stop_of(gini_cli.trend, frame, **keywords, max_psi=0.1)
    else:
        assert [gate.passed for gate in trend(frame, max_psi=0.1).gates] == [True, False]


def test_the_default_reference_is_the_first_period_with_predictions():
    frame = years(without(loans(), 200, "q"), loans(), loans())
    for keywords in ({"fail_on_drop": True}, {"obs": None, "max_psi": 0.1}):
        result = trend(frame, **keywords)
        assert (result.reference, result.passed) == ("2022", True)
    with pytest.raises(gini_cli.GiniError, match="'2021' has no row with a weight and a pred"):
        trend(frame, reference=2021)


def test_a_model_with_no_prediction_at_all_is_refused():
    frame = years(*[without(loans(), 200, "q")] * 2)
    with pytest.raises(gini_cli.GiniError, match="prediction of 'q'"):
        trend(frame, obs=None)


@pytest.mark.parametrize(("current", "code"), [(2022, "rows-dropped"), (2023, None)])
def test_a_report_counts_the_lost_rows_of_its_current_period(current, code):
    frame = years(loans(), without(loans(), 11, "q"), without(loans(), 10, "q"))
    frame = pl.concat([frame, without(loans(), 190, "y").with_columns(t=2020)])
    assert stop_of(gini_cli.report, frame, period="t", current=current, min_gini=0.1) == code


def test_a_report_has_no_segment_whose_rows_were_all_left_out():
    frame = years(loans(), without(loans(), 5, "q"))
    frame = frame.with_columns(
        s=pl.when(pl.col("q").is_null()).then(0).otherwise("t"), q=1 / (1 + (-pl.col("q")).exp())
    )
    keywords = {"obs": "y", "preds": "q", "period": "t", "missing": "drop"}
    result = called(gini_cli.report, frame, **keywords, by="s", factor="s")
    assert [(each.by["s"], each.rows) for each in result.score.segments] == [
        ("2021", 200),
        ("2022", 195),
    ]


@pytest.mark.parametrize(
    ("rows", "allow", "outcome"),
    [(10, (), True), (11, (), "rows-dropped"), (11, "rows-dropped", True)],
)
def test_drift_counts_the_lost_rows_that_a_result_saved(rows, allow, outcome):
    keywords = {"obs": "y", "preds": "q", "missing": "drop", "ci": True, "allow": allow}
    whole = called(gini_cli.score, loans(), **keywords)
    partial = called(gini_cli.score, without(loans(), rows, "q"), **keywords)
    for old, new in ((whole, partial), (partial, whole)):
        try:
            found = gini_cli.drift(old, new).passed
        except gini_cli.GiniError as error:
            found = error.code
        assert found == outcome
