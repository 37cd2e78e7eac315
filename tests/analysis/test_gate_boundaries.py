"""Each gate just on both sides of its boundary, and on data where nothing is wrong.

The tests of a drop find the boundary by moving --level around the p-value that the command gives.
So they hold whatever its formula is, which test_trend.py and test_drift.py check.
"""

from statistics import NormalDist

import numpy as np
import polars as pl
import pytest

from tests import oracle

STEP = 1e-9  # in a score or a PSI
# A limit of this many times the p-value, and whether a drop then counts as significant.
AROUND_THE_P_VALUE = [(0.999, False), (1.001, True)]


def portfolio(rows, seed=1):
    """A response, and three models that each add more noise to its risk than the one before."""
    risk, luck, noise = np.random.default_rng(seed).normal(size=(3, rows))
    columns = {"y": risk + luck > 0.5, "good": risk, "fair": risk + noise, "poor": risk + 4 * noise}
    return pl.DataFrame(columns).cast({"y": pl.Int64})


SMALL = portfolio(60)
Y, GOOD, FAIR = (SMALL[name].to_list() for name in ("y", "good", "fair"))


@pytest.fixture
def run(gini):
    """Runs a command on a frame, and checks that its exit status is that of its gates."""

    def invoke(command, frame, *flags):
        frame.write_parquet("data.parquet")
        outcome = gini(command, "data.parquet", "--obs", "y", "--json", *flags)
        result = outcome.json
        if command == "report":
            result = {"gates": result["score"]["gates"] + result["trend"]["gates"]}
        assert outcome.status == (0 if all(verdicts(result)) else 1)
        return result

    return invoke


def verdicts(result):
    return [gate["passed"] for gate in result["gates"]]


@pytest.mark.parametrize(("offset", "passed"), [(-STEP, True), (STEP, False)])
def test_min_gini(run, offset, passed):
    limit = float(oracle.pairwise_gini(Y, FAIR)) + offset
    result = run("score", SMALL, "--pred", "good", "--pred", "fair", "--min-gini", limit)
    assert verdicts(result) == [True, passed]


@pytest.mark.parametrize(("offset", "passed"), [(STEP, True), (-STEP, False)])
def test_max_drop(run, offset, passed):
    limit = float(oracle.pairwise_gini(Y, GOOD) - oracle.pairwise_gini(Y, FAIR)) + offset
    result = run("score", SMALL, "--pred", "good", "--pred", "fair", "--max-drop", limit)
    assert verdicts(result) == [passed]


@pytest.mark.parametrize(("factor", "is_significant"), AROUND_THE_P_VALUE)
def test_beat_baseline(run, factor, is_significant):
    *_, p_value = oracle.paired_figures(Y, GOOD, FAIR)
    flags = ["--pred", "fair", "--pred", "good", "--beat-baseline", "--level", 1 - factor * p_value]
    assert verdicts(run("score", SMALL, *flags)) == [is_significant]
    assert verdicts(run("score", SMALL, *flags, "--baseline", "good")) == [False]


def test_a_copy_of_the_baseline_does_not_beat_it_and_has_no_drop(run):
    frame = SMALL.with_columns(copy=pl.col("good") * 2)
    flags = ["--pred", "good", "--pred", "copy", "--beat-baseline", "--max-drop", 0]
    assert run("score", frame, *flags)["gates"] == [
        {"gate": "max-drop", "model": "copy", "limit": 0, "value": 0, "passed": True},
        {"gate": "beat-baseline", "model": "copy", "limit": 0, "value": 0, "passed": False},
    ]


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
@pytest.mark.parametrize(("offset", "passed"), [(-STEP, True), (STEP, False)])
def test_target(run, level, offset, passed):
    *_, se_delong = oracle.score_figures(Y, FAIR)
    z = NormalDist().inv_cdf(level)
    target = float(oracle.pairwise_gini(Y, FAIR)) + z * se_delong + offset
    result = run("score", SMALL, "--pred", "fair", "--target", target, "--level", level)
    assert verdicts(result) == [passed]


def test_a_perfect_model_meets_a_perfect_target(run):
    frame = SMALL.with_columns(perfect=pl.col("y") * 100 + pl.col("good"))
    result = run("score", frame, "--pred", "perfect", "--target", 1)
    assert (verdicts(result), result["models"][0]["target_p"]) == ([True], 1)


def years(*models):
    """The same 200 rows in each year, predicted by a different model."""
    frame = portfolio(200)
    parts = [frame.select("y", p=name, year=year) for year, name in enumerate(models, 2023)]
    return pl.concat(parts).with_columns(region=pl.int_range(pl.len()) % 2)


TREND = ["--pred", "p", "--period", "year"]


@pytest.mark.parametrize("command", ["trend", "report"])
@pytest.mark.parametrize(("factor", "is_significant"), AROUND_THE_P_VALUE)
def test_fail_on_drop(run, command, factor, is_significant):
    frame = years("good", "poor", "fair")  # only the latest year is judged
    p_value = run("trend", frame, *TREND)["periods"][-1]["models"][0]["p_value"]
    assert 1e-8 < p_value < 0.4
    result = run(command, frame, *TREND, "--fail-on-drop", "--level", 1 - factor * p_value)
    assert verdicts(result) == [not is_significant]


@pytest.mark.parametrize("latest", ["fair", "good"])
def test_fail_on_drop_passes_a_score_that_did_not_fall_at_any_level(run, latest):
    result = run("trend", years("fair", latest), *TREND, "--fail-on-drop", "--level", 0.5)
    assert verdicts(result) == [True]


@pytest.mark.parametrize("command", ["trend", "report"])
@pytest.mark.parametrize(("offset", "passed"), [(STEP, True), (-STEP, False)])
def test_max_psi(run, command, offset, passed):
    """The two grades go from 50% and 50% of the rows to 25% and 75%, beyond noise."""
    columns = {"year": [1] * 4 + [2] * 4, "p": [2, 2, 3, 3, 2, 3, 3, 3], "y": [0, 1] * 4}
    psi = (0.25 - 0.5) * np.log(0.25 / 0.5) + (0.75 - 0.5) * np.log(0.75 / 0.5)
    result = run(
        command, pl.concat([pl.DataFrame(columns)] * 20), *TREND, "--max-psi", psi + offset
    )
    assert verdicts(result) == [passed]


def test_every_gate_passes_where_nothing_is_wrong(run):
    frame = pl.concat(portfolio(300).with_columns(year=year) for year in (2024, 2025))
    flags = "--pred fair --pred good --period year --strict --min-gini 0.05 --max-drop 0 "
    flags += "--beat-baseline --target 0.05 --fail-on-drop --max-psi 0"
    result = run("report", frame, *flags.split())
    assert all(verdicts(result))
    assert {gate["gate"] for gate in result["gates"]} == {
        "min-gini", "max-drop", "beat-baseline", "target", "fail-on-drop", "max-psi"
    }  # fmt: skip


@pytest.fixture
def drift(gini):
    """Scores an old and a new frame by region, and returns a function that compares them."""

    def prepare(old, new):
        for name, frame in (("old", old), ("new", new)):
            frame.write_parquet(name)
            flags = ["--pred", "p", "--by", "region", "--ci", "--output", f"{name}.json"]
            assert gini("score", name, "--obs", "y", *flags).status == 0
        return lambda *flags: gini("drift", "old.json", "new.json", "--json", *flags)

    return prepare


@pytest.mark.parametrize("flags", [[], ["--fixed-reference"]])
def test_drift(drift, flags):
    compare = drift(years("good"), years("fair"))
    p_value = compare(*flags).json["models"][0]["p_value"]
    assert 1e-8 < p_value < 0.4
    for factor, is_significant in AROUND_THE_P_VALUE:
        outcome = compare(*flags, "--level", 1 - factor * p_value)
        assert outcome.json["models"][0]["passed"] is not is_significant
        assert outcome.status == int(is_significant)


def test_drift_in_a_segment(drift):
    old = years("good")
    new = pl.concat([old.filter(region=0), years("poor").filter(region=1)])
    compare = drift(old, new)
    p_holm = compare("--segments").json["segments"][1]["models"][0]["p_holm"]
    assert 1e-8 < p_holm < 0.4
    for factor, is_significant in AROUND_THE_P_VALUE:
        segments = compare("--segments", "--level", 1 - factor * p_holm).json["segments"]
        assert [each["models"][0]["passed"] for each in segments] == [True, not is_significant]


@pytest.mark.parametrize("new", ["fair", "good"])
def test_drift_passes_a_score_that_did_not_fall_at_any_level(drift, new):
    flags = ["--segments", "--strict", "--level", 0.5, "--allow", "same-result"]
    outcome = drift(years("fair"), years(new))(*flags)
    assert outcome.status == 0
