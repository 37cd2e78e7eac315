"""A likely mistake stops with advice that leads to the right answer. Right use gets no note."""

import numpy as np
import polars as pl
import pytest

import gini_cli
from tests.benchmarks.books import BOOKS, uses
from tests.doubts import STOP, effects, follow, stop_of
from tests.support import GLMS, MOTOR, SAMPLES, near, scored

USES = [use for book in BOOKS for use in uses(book)]
# A response of only 0 and 1 could be claim counts, which rightly go with --obs-total.
UNSEEN = ("default flags by amount", "obs-is-rate")


def command(flags):
    words = ["--obs", flags["obs"], "--weight", "w"]
    words += [word for name in flags.get("preds", ()) for word in ("--pred", name)]
    words += [word for name in flags.get("pred_total", ()) for word in ("--pred-total", name)]
    return words + ["--obs-total"] * ("obs_total" in flags) + ["--counts"] * ("counts" in flags)


@pytest.mark.parametrize(
    "use", [u for u in USES if (u.book, u.code) != UNSEEN], ids=lambda u: f"{u.book}: {u.code}"
)
def test_each_kind_of_portfolio(gini, use):
    BOOKS[use.book](np.random.default_rng(7), 20_000).write_parquet("data")
    words = command(use.flags)
    if use.code:
        stopped = gini("score", "data", *words)
        assert stop_of(stopped) == use.code
        words = follow(stopped.error, words)
    right = gini_cli.score("data", **next(uses(use.book)).flags).models[0].gini
    assert gini("score", "data", *words, "--json", "--strict").gini == near(right)


def test_a_short_table_of_rounded_default_rates(gini, tmp_path):
    (tmp_path / "data").write_text("p,dr,w\n1,0.0125,400\n2,0.0333,300\n3,0.1,150\n4,0.25,60\n")
    words = ["--obs", "dr", "--weight", "w", "--pred", "p", "--json"]
    words = follow(gini("score", "data", *words).error, words)
    assert gini("score", "data", *words, "--strict").json["events"] == 45


def test_a_few_loans_by_amount_are_no_table():
    loans = pl.read_csv(SAMPLES / "credit.csv").head(60)
    flags = {"obs": "outcome", "positive": "Bad", "weight": "amount"}
    assert gini_cli.score(loans, **flags, preds=["pd"]).warnings == ()


def test_a_total_is_not_advised_to_be_reversed():
    rng = np.random.default_rng(1)
    w = rng.uniform(0.05, 1, 20_000)
    y = rng.poisson(0.1 * w**0.6) / w  # short policies have more claims a year
    columns = {"y": y, "w": w, "p": 0.1 * w * rng.uniform(0.9, 1.1, 20_000)}
    with pytest.raises(gini_cli.GiniError) as caught:
        scored(columns, strict=True)
    assert caught.value.code == "pred-is-total"
    assert "reversed" not in str(caught.value)
    assert scored(columns, allow=["pred-is-total"]).warning_codes == ("reversed",)


def test_a_large_file_is_judged_by_a_sample_of_all_of_it():
    frame = BOOKS["counts by days"](np.random.default_rng(1), 300_000).sort("w")
    assert effects(frame.select("w", "p", y="total")) == {"obs-is-total": STOP}


def test_what_was_understood_is_shown(gini):
    claims = pl.read_parquet(MOTOR[0])["ClaimNb"].sum()
    result = gini("score", *GLMS, "--json").json
    assert (result["total_obs"], result["events"]) == (claims, None)
    assert gini("score", *GLMS).out.splitlines()[0].endswith(f", total {claims:,}")
    binary = {"y": [3, 5, 5, 3], "w": [1, 20, 30, 1], "p": [1, 2, 3, 4]}
    assert (scored(binary).events, scored(binary, counts=True).events) == (2, 50)


def test_a_rare_third_value_is_no_binary_response():
    y = np.arange(300_000) % 2
    y[1] = 2  # which the sample steps over
    assert scored({"y": y, "p": np.arange(300_000)}).events is None
