"""--claims: a table with a line for each claim."""

import hashlib
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import gini_cli
from gini_cli import GiniError
from gini_cli.runtime.workspace import Workspace
from tests import oracle
from tests.support import SAMPLES, called, near

W, P = [1.0, 0.5, 2, 1, 0.25], [1, 5, 4, 2, 3]
POLICIES = pl.DataFrame({"id": [1, 2, 3, 4, 5], "w": W, "p": P})
CLAIMS = pl.DataFrame(
    {"id": [3, 2, 3, 5, 3], "paid": [60, 30, 70, 200, 10], "peril": list("fwwfw")}
)
TOTALS = [0, 30, 140, 0, 200]
FLAGS = ("--claims", "claims.csv", "--on", "id", "--weight", "w", "--pred", "p")
BOOK = {"data": SAMPLES / "policies.parquet", "claims": SAMPLES / "claims.csv", "on": "Policy"}


def of_totals(totals):
    return near(oracle.pairwise_gini([y / w for y, w in zip(totals, W, strict=True)], P, W))


def scored(policies=POLICIES, claims=CLAIMS, **keywords):
    defaults = {"on": "id", "obs": "paid", "weight": "w", "preds": "p"}
    return gini_cli.score(policies, claims=claims, **defaults | keywords)


@pytest.fixture
def files(gini):
    POLICIES.write_csv("policies.csv")
    CLAIMS.write_csv("claims.csv")
    return gini


@pytest.mark.parametrize(
    ("flags", "totals"),
    [
        ("--obs paid", TOTALS),
        ("--obs paid --obs-total", TOTALS),
        ("--obs claims.csv:paid", TOTALS),
        ("--obs paid+paid", [0, 60, 280, 0, 400]),
        ("--obs paid*id", [0, 60, 420, 0, 1000]),
        ("--obs count", [0, 1, 3, 0, 1]),
        ("--obs paid --cap 65", [0, 30, 135, 0, 65]),
        ("--obs paid --where peril=w", [0, 30, 80, 0, 0]),
        ("--obs count --where paid>50", [0, 0, 2, 0, 1]),
    ],
)
def test_the_response_is_each_policy_s_total(files, flags, totals):
    outcome = files("score", "policies.csv", *FLAGS, *flags.split(), "--json")
    assert (outcome.gini, outcome.err) == (of_totals(totals), "")
    assert (outcome.json["rows"], outcome.json["total_obs"]) == (5, sum(totals))


def test_slices_and_parts_give_the_same(monkeypatch):
    def thirds(_workspace, _frame, _rows, keys):
        return [pl.col(keys[0]) % 3 == rest for rest in range(3)]

    monkeypatch.setattr(Workspace, "slices", thirds)
    result = scored(claims={"early": CLAIMS[:2], "late": CLAIMS[2:]})
    assert result.models[0].gini == of_totals(TOTALS)


def test_without_a_weight_each_policy_counts_once():
    assert scored(weight=None).models[0].gini == near(oracle.pairwise_gini(TOTALS, P))


def test_the_claims_have_the_response_and_no_model():
    policies = POLICIES.with_columns(paid=1, count=7)
    result = scored(policies.drop("paid"), preds="p*")
    assert [model.name for model in result.models] == ["p"]
    assert scored(policies).total_obs == 370
    assert scored(policies, obs="count").total_obs == 5
    assert scored(claims=CLAIMS.with_columns(count=2), obs="count").total_obs == 10


def test_the_cap_says_what_it_took():
    result = scored(cap=100)  # policy 3 has more than that, but in smaller claims
    assert (result.rows_capped, result.share_capped) == (1, near(100 / 370))


def test_claims_outside_the_data_are_counted():
    strays = pl.DataFrame({"id": [9, 9, None], "paid": [1, None, 1], "peril": list("fff")})
    result = scored(claims=pl.concat([CLAIMS, strays]))
    assert result.models[0].gini == of_totals(TOTALS)
    assert result.warning_codes == ("unmatched-claims",)
    assert "3 of the 8 claims" in result.warnings[0]
    assert (result.joins[0].rows, result.joins[0].rows_unused) == (8, 3)


def test_keys_match_as_in_a_join(files):
    Path("claims.csv").write_text("policy;paid\n3.0;60,5\n2.0;30\n3.0;79,5\n5.0;200\n")
    flags = [each.replace("id", "id=policy") for each in FLAGS]
    assert files("score", "policies.csv", *flags, "--obs", "paid", "--json").gini == of_totals(
        TOTALS
    )


def test_beside_a_join_and_a_long_table():
    joined = scored(POLICIES.drop("p"), join=POLICIES.drop("w"))
    assert joined.models[0].gini == of_totals(TOTALS)
    long = scored({"a": POLICIES, "b": POLICIES.drop("w")}, model_from="file", cap=65)
    assert [model.gini for model in long.models] == [of_totals([0, 30, 135, 0, 65])] * 2
    assert long.joins[0].rows_unused == 0


def test_policy_years_need_the_year_as_a_key():
    policies = pl.concat(POLICIES.with_columns(year=year) for year in (2024, 2025))
    claims = pl.concat([CLAIMS.with_columns(year=2025), CLAIMS[:1].with_columns(year=2024)])
    with pytest.raises(GiniError, match=r"twice.*`on`"):
        scored(policies, claims)
    with pytest.raises(GiniError, match="on='year'"):
        scored(policies, claims, where={"year": 2025})
    result = scored(policies, claims, on=["id", "year"], where={"year": 2025})
    assert result.models[0].gini == of_totals(TOTALS)
    assert scored(policies, claims, on=["id", "year"]).total_obs == 430


def test_an_unknown_total_is_never_0(files):
    Path("claims.csv").write_text("id,paid\n9,\n3,60\n2,30\n3,\n")
    arguments = ("score", "policies.csv", *FLAGS, "--obs", "paid")
    assert re.search("line 5 of claims.csv.*--missing drop", files(*arguments).error)
    result = files(*arguments, "--missing", "drop", "--cap", 20, "--json").json
    assert (result["rows"], result["total_obs"]) == (4, 20)

    policies = POLICIES.with_columns(id=pl.Series([None, 2, 3, None, 5]))
    with pytest.raises(GiniError, match="'id' is missing in 2 rows"):
        scored(policies)
    assert scored(policies, missing="drop").rows == 3


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"on": None}, "`on`"),
        ({"on": "row"}, "`on`"),
        ({"positive": "f", "obs": "peril"}, "obs='count'"),
        ({"obs": "count", "cap": 2}, "`cap`"),
        ({"filters": "p>9"}, "`filters`"),
        ({"obs": "w"}, "no column 'w'"),
        ({"by": "peril"}, "`filters`"),
        ({"claims": CLAIMS.with_columns(pl.col("id") + 10)}, "`on`"),
    ],
)
def test_refusals(keywords, named):
    with pytest.raises(GiniError, match=named):
        scored(**keywords)


@pytest.mark.parametrize("claims", [CLAIMS, CLAIMS.unique("id")])
def test_a_join_of_claims_names_the_flag(files, claims):
    claims.write_csv("claims.csv")
    flags = ["--join", *FLAGS[1:], "--obs", "paid"]
    assert "--claims" in files("score", "policies.csv", *flags).error


def with_summed_claims(paid, **keywords):
    """Joins the totals of the first few of ten policies."""
    policies = pl.DataFrame({"id": range(10), "w": W * 2, "p": P * 2})
    sums = pl.DataFrame({"id": range(len(paid)), "paid": paid, "n": 2})
    defaults = {"on": "id", "obs": "paid", "obs_total": True, "weight": "w", "preds": "p"}
    return gini_cli.score(policies, join=sums, missing="drop", **defaults | keywords)


def test_a_join_does_not_drop_the_claim_free_policies():
    paid = [10.5, 70, 30, 50]
    with pytest.raises(GiniError, match="`claims`") as stop:
        with_summed_claims(paid)
    assert stop.value.code == "claim-free"
    assert with_summed_claims(paid, allow="claim-free").rows == 4
    assert "claim-free" in with_summed_claims(paid, obs_total=False, weight=None).warning_codes


@pytest.mark.parametrize(
    ("paid", "keywords"),
    [
        ([10.5, 70, 30, 50, 20], {}),  # half of the rows have a partner
        ([0.0, 70.5, 30, 50], {}),  # the file lists claim-free policies too
        ([10.5, 70, 30, 50], {"weight": "n"}),  # severity
    ],
)
def test_a_join_may_drop_rows_whose_outcome_is_unknown(paid, keywords):
    assert "claim-free" not in with_summed_claims(paid, **keywords).warning_codes


@pytest.mark.parametrize("condition", ["p<3", "paid>999"])
def test_conditions_that_leave_no_claim_are_named(condition):
    with pytest.raises(GiniError, match="`filters`"):
        scored(filters=condition)


def test_keys_that_lost_their_zeros_do_not_pass_for_claim_free():
    policies = POLICIES.with_columns(id=pl.Series(["1", "2", "003", "4", "5"]))
    claims = CLAIMS.cast({"id": pl.String})
    with pytest.raises(GiniError, match="`on`") as stop:
        scored(policies, claims)
    assert stop.value.code == "key-spelling"
    assert scored(policies, claims, allow="key-spelling").total_obs == 230


def test_an_error_has_plain_text_for_each_reader():
    with pytest.raises(GiniError) as stop:
        scored(on=None)
    assert stop.value.message == str(stop.value)
    assert "--on" in stop.value.command_message
    assert stop.value.command_message.isascii()


def test_a_database_refuses_it(database):
    with pytest.raises(GiniError, match=r"`claims`.*`query`"):
        called(gini_cli.score, POLICIES, claims=CLAIMS, on="id", obs="paid", preds="p")


def test_the_file_is_an_input_like_any_other(files):
    arguments = ("policies.csv", *FLAGS, "--obs", "paid")
    assert "claims.csv" in files("score", *arguments, "--output", "claims.csv").error
    report = files("report", *arguments, "--json").json
    digest = hashlib.sha256(Path("claims.csv").read_bytes()).hexdigest()
    assert digest in [file["sha256"] for file in report["files"]]
    assert "--claims claims.csv" in report["command"]

    keywords = {"on": "id", "obs": "paid", "preds": "p"}
    assert "claims=..." in gini_cli.report(POLICIES, claims=CLAIMS, **keywords).command
    with pytest.raises(GiniError, match=r"claims.csv"):
        gini_cli.report(POLICIES, claims=["claims.csv"], output="claims.csv", **keywords)

    Path("book").mkdir()
    Path("claims.csv").rename("book/claims.csv")
    Path("book/gini.toml").write_text('claims = "claims.csv"')
    outcome = files("score", "policies.csv", *arguments[3:], "--config", "book/gini.toml", "--json")
    assert outcome.gini == of_totals(TOTALS)


def test_the_claims_may_be_a_sheet_of_the_same_workbook(gini):
    import xlsxwriter

    with xlsxwriter.Workbook("book.xlsx") as book:
        POLICIES.write_excel(book, worksheet="Policies")
        CLAIMS.write_excel(book, worksheet="Claims")
    flags = ["--claims", "book.xlsx", *FLAGS[2:], "--json"]
    assert gini("score", "book.xlsx", *flags, "--obs", "paid").gini == of_totals(TOTALS)
    counted = gini("score", "book.xlsx", *flags, "--obs", "count", "--join-sheet", "Claims")
    assert counted.json["total_obs"] == 5


def test_drift_sees_a_cap_on_claims_against_one_on_rows():
    keywords = {"obs": "Amount", "weight": "Exposure", "preds": "freq_new", "cap": 9000, "ci": True}
    by_claim = gini_cli.score(**BOOK, **keywords)
    totals = pl.read_csv(BOOK["claims"]).group_by("Policy").agg(pl.sum("Amount"))
    policies = pl.read_parquet(BOOK["data"]).join(totals, "Policy", "left").fill_null(0)
    by_row = gini_cli.score(policies, obs_total=True, **keywords)
    with pytest.raises(GiniError, match="claims was false") as refusal:
        gini_cli.drift(by_row, by_claim)
    assert refusal.value.code == "scored-differently"


def test_the_proposed_cap_is_one_for_single_claims():
    """Each fleet has twenty claims, so a cap that suits the totals would limit hardly any."""
    rng = np.random.default_rng(1)
    sizes = np.repeat(100 * (1 + rng.pareto(1.0, 400)), 20) * rng.uniform(0.9, 1.1, 8000)
    claims = pl.DataFrame({"id": np.repeat(np.arange(400), 20), "paid": sizes})
    fleets = pl.DataFrame({"id": np.arange(2000), "w": 1.0, "p": rng.random(2000)})
    with pytest.raises(GiniError) as refusal:
        scored(fleets, claims, ci=True)
    assert refusal.value.code == "large-claims"
    cap = int(re.search(r"cap=(\d+)", str(refusal.value))[1])
    assert scored(fleets, claims, ci=True, cap=cap).rows_capped >= 5


def test_the_sample_raises_no_doubt_and_agrees_with_its_counts():
    keywords = {"weight": "Exposure", "ci": True, "strict": True}
    counted = gini_cli.score(**BOOK, obs="count", preds="freq_new", **keywords)
    as_rates = gini_cli.score(SAMPLES / "motor.parquet", obs="Y", preds="gbm", **keywords)
    assert (counted.models[0].gini, counted.warnings) == (near(as_rates.models[0].gini), ())


def test_each_period_has_its_capped_claims():
    keywords = {"obs": "Amount", "weight": "Exposure", "preds": "freq_new*sev_new", "cap": 20_000}
    result = gini_cli.trend(**BOOK, **keywords, period="Year")
    claims = pl.read_csv(BOOK["claims"]).join(pl.read_parquet(BOOK["data"]), "Policy")
    totals = claims.group_by("Year").agg(pl.col("Amount").clip(upper_bound=20_000).sum())
    found = [each.mean_obs * each.total_weight for each in result.periods]
    assert found == pytest.approx(totals.sort("Year")["Amount"].to_list())
