"""Each part of the report is asked the right question, and a missing one has its whole reason."""

import numpy as np
import polars as pl
import pytest

import gini_cli
from tests import oracle
from tests.support import near


def book(rows=60):
    """Claims, and three positive models whose names give their rank."""
    risk, luck, noise = np.random.default_rng(1).normal(size=(3, rows))
    columns = {"y": np.exp(risk + luck / 2), "first": np.exp(risk)}
    return pl.DataFrame(columns | {"second": np.exp(risk + noise), "third": np.exp(noise)})


def report(frame, **keywords):
    return gini_cli.report(frame, **{"obs": "y"} | keywords)


@pytest.mark.parametrize(
    ("baseline", "challenger", "other"),
    [("third", "first", "third"), ("second", "first", "second"), ("first", "second", "second")],
)
def test_the_baseline_is_set_against_its_best_challenger(baseline, challenger, other):
    frame = book()
    result = report(frame, preds=["third", "first", "second"], baseline=baseline)
    ranks = {model.name: model.rank for model in result.score.models}
    assert ranks == {"first": 1, "second": 2, "third": 3}
    assert [each.model for each in result.double_lift.bins] == ["first"] * 10 + [other] * 10
    by_ratio = frame.sort(pl.col("first") / pl.col(other))["y"].to_numpy()
    found = [each.mean_obs for each in result.double_lift.bins[:10]]
    assert found == pytest.approx(by_ratio.reshape(10, -1).mean(axis=1), rel=1e-7)

    risen = frame.filter(pl.col(challenger) / pl.col(baseline) >= 1.2)
    band = result.price_bands.by_model()[baseline][-1]
    assert (band.bin, band.rows) == (7, risen.height)
    assert band.actual_to_expected == pytest.approx(risen["y"].sum() / risen[baseline].sum())


def test_the_trend_has_the_clusters_and_the_level_of_the_scores():
    one_year = pl.concat([book(12)] * 3).with_columns(policy=pl.int_range(36) % 12)
    frame = pl.concat(one_year.with_columns(year=year) for year in (2024, 2025))
    trend = report(frame, preds=["second"], period="year", cluster="policy", level=0.8).trend
    y, p, policy = (one_year[name].to_list() for name in ("y", "second", "policy"))
    se, low, high, _ = oracle.score_figures(y, p, clusters=policy, level=0.8)
    [model] = trend.periods[1].models
    assert (model.se, model.ci_low, model.ci_high) == pytest.approx((se, low, high), abs=1e-9)
    assert (trend.cluster, trend.level) == ("policy", 0.8)


@pytest.mark.parametrize(
    "preds", [["first", "second"], ["second", "first"], ["third", "second", "first"]]
)
def test_each_model_is_compared_with_the_best_whichever_is_the_baseline(preds):
    frame = book(24).with_columns(policy=pl.int_range(24) // 2)
    result = report(frame, preds=preds, cluster="policy", level=0.8)
    found = {
        model.name: [model.diff, model.diff_ci_low, model.diff_ci_high, model.p_value]
        for model in result.against_best
    }
    y, best, other, policy = (frame[name].to_list() for name in ("y", "first", "second", "policy"))
    diff = oracle.pairwise_gini(y, other) - oracle.pairwise_gini(y, best)
    _, *figures = oracle.paired_figures(y, other, best, clusters=policy, level=0.8)
    assert found["second"] == [near(figure) for figure in (diff, *figures)]
    assert found["first"] == [0, 0, 0, 1]


def test_a_full_stop_in_a_name_does_not_cut_the_reason():
    columns = {"Res. B": [-3, -1, 0, 2], "Mod. A": [0, 1, 2, 3], "other": [1, 3, 2, 4]}
    result = report(pl.DataFrame(columns), obs="Res. B", preds=["Mod. A", "other"])
    assert (result.curve, result.double_lift) == (None, None)
    facts = {
        "curve": ["'Res. B'", "not positive"],
        "double_lift": ["'Mod. A'", "1 row."],
        "calibration": ["Mod. A is on another scale", "1.5 against -0.5", "2.5 against -0.5."],
    }
    assert list(result.left_out) == list(facts)
    for part, reason in result.left_out.items():
        assert all(fact in reason for fact in facts[part]), reason


def test_only_the_baseline_and_its_best_challenger_need_a_ratio():
    frame = book().with_columns(pl.col("third").log())
    assert report(frame, preds=["second", "third", "first"]).left_out == {}


def test_each_warning_is_given_once():
    frame = book().with_columns(year=pl.int_range(60) // 30, backwards=-pl.col("first"), flat=1)
    result = report(frame, preds=["backwards", "flat"], period="year")
    assert {"reversed", "constant"} <= set(result.trend.warning_codes)
    assert "uneven-bins" not in result.score.warning_codes
    for code in ("reversed", "constant", "uneven-bins"):
        assert result.warning_codes.count(code) == 1
