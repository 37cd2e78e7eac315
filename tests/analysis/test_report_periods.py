"""A report is about the current period, or says that it pools them."""

import json

import polars as pl
import pytest

import gini_cli
from tests import oracle
from tests.support import called, every_engine, near

# The model ranks well in 2023 and 2024, and badly in 2025. 2026 has no outcomes yet.
BOOK = pl.DataFrame(
    {
        "year": [2023] * 3 + [2024] * 3 + [2025] * 3 + [2026] * 3,
        "region": ["east"] * 6 + ["west", "west", "south"] + ["north"] * 3,
        "pd": [0.01, 0.04, 0.16] * 4,
        "n": [3000, 1500, 500] * 2 + [600, 300, 100] * 2,
        "bad": [30, 60, 80] * 2 + [18, 16, 10] + [None] * 3,
    }
)
TABLE = {"obs": "bad", "weight": "n", "counts": True, "obs_total": True, "preds": "pd"}


def report(data=BOOK, **keywords):
    return called(gini_cli.report, data, **TABLE, period="year", **keywords)


def gini_of(table):
    bad, good = table["bad"].to_list(), (table["n"] - table["bad"]).to_list()
    y = [1] * len(bad) + [0] * len(good)
    return oracle.pairwise_gini(y, table["pd"].to_list() * 2, bad + good)


@every_engine
def test_the_current_period_is_the_subject_and_the_trend_its_history():
    result = report(current=2025, by="region", min_gini=0.3)
    latest = BOOK.filter(year=2025)
    assert (result.score.rows, result.score.events) == (3, 44)
    assert result.score.models[0].gini == near(gini_of(latest))
    assert [(each.by["region"], each.models[0].gini) for each in result.score.segments] == [
        ("south", 0),
        ("west", near(gini_of(latest.filter(region="west")))),
    ]
    assert [each.weight for each in result.lift.bins] == [600, 300, 100]
    assert result.curve.total_weight == 1000
    assert [each.period for each in result.trend.periods] == ["2023", "2024", "2025", "2026"]
    assert (result.passed, "pooled-periods" in result.warning_codes) == (False, False)


def test_the_headline_and_the_gates_say_which_periods_they_are_about(gini):
    BOOK.write_csv("book.csv")
    flags = "--obs bad --weight n --counts --obs-total --pred pd --period year --min-gini 0.1"
    arguments = ["report", "book.csv", *flags.split(), "--output", "out.json"]
    for extra, words in (
        ([], "pooled over 3 periods from 2023 to 2025"),
        (["--current", 2024], "in 2024"),
    ):
        outcome = gini(*arguments, *extra)
        assert f"rows {words}, " in " ".join(outcome.out.split())
        assert f"% {words}, which reaches the minimum of 10%.\n" in outcome.err
        with open("out.json") as file:
            saved = json.load(file)
            assert saved["finding"] == saved["answers"][0]
            assert saved["scored_periods"][-1] == words[-4:]


LATEST, POOLED = (float(gini_of(part)) for part in (BOOK[6:9], BOOK[:9]))


@pytest.mark.parametrize(
    ("gates", "passed", "is_doubted"),
    [
        ({"min_gini": LATEST - 1e-6}, True, False),
        ({"min_gini": LATEST + 1e-6}, True, True),
        ({"min_gini": POOLED + 1e-6}, False, False),
        ({"target": 0.55}, True, True),
        ({"target": 0.3}, True, False),
        ({}, True, False),
    ],
)
def test_a_pool_that_hides_a_failure_of_the_latest_period_is_doubted(gates, passed, is_doubted):
    result = report(**gates, allow="pooled-periods")
    assert (result.passed, "pooled-periods" in result.allowed) == (passed, is_doubted)
    if is_doubted:
        with pytest.raises(gini_cli.GiniError, match="give current='2025'") as stop:
            report(**gates)
        assert stop.value.code == "pooled-periods"
        assert not report(**gates, current=2025).passed


@pytest.mark.parametrize("defaults", [[0, 0, 0], [1, 0, 0]])
def test_a_latest_period_with_too_few_defaults_for_a_gate_is_no_error(defaults):
    book = BOOK[:9].with_columns(bad=pl.Series([30, 60, 80] * 2 + defaults))
    assert "pooled-periods" not in report(book, target=0.5).warning_codes


def test_a_period_with_no_outcomes_cannot_be_the_subject():
    with pytest.raises(gini_cli.GiniError, match="current='2026' has no outcomes"):
        report(current=2026)


def test_a_cap_is_described_for_the_current_period_alone():
    losses = {"t": [1] * 4 + [2] * 4, "p": [1, 2, 3, 4] * 2, "y": [0, 1, 50, 90, 0, 2, 3, 15]}
    score = gini_cli.report(losses, obs="y", preds="p", period="t", current=2, cap=10).score
    assert (score.rows_capped, score.share_capped) == (1, 0.25)


@pytest.mark.parametrize(("current", "is_told"), [(2024, False), (2025, True)])
def test_a_report_warns_only_of_the_periods_that_it_compares(current, is_told):
    new_grade = pl.when(pl.col("region") == "south").then(0.9).otherwise("pd")
    result = report(BOOK.with_columns(pd=new_grade), current=current)
    assert ("empty-bin" in result.warning_codes) == is_told
