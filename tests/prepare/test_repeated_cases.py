"""Cases that are scored more than once, rows that --on row mismatches, and events with no score."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import roc_auc_score

import gini_cli
from tests.support import called, every_engine, near

COLUMNS = {"obs": "y", "preds": "p"}
FLAGS = ["--obs", "y", "--pred", "p"]


def loans(seed=0, rows=200):
    rng = np.random.default_rng(seed)
    risk = rng.uniform(0, 0.6, rows)
    return pl.DataFrame({"id": range(rows), "y": (rng.random(rows) < risk).astype(int), "p": risk})


def rescored(frame, seed):
    """The same cases under another model."""
    noise = np.random.default_rng(seed).normal(0, 0.2, frame.height)
    return frame.with_columns(p=pl.col("p") + noise)


def true_gini(frame):
    return near(2 * roc_auc_score(frame["y"], frame["p"]) - 1)


def doubt(data, function=gini_cli.score, **options):
    """The code at which the run stops, or None."""
    try:
        if isinstance(data, pl.DataFrame):
            called(function, data, **COLUMNS, **options)
        else:
            function(data, **COLUMNS, **options)
    except gini_cli.GiniError as error:
        if error.code is None:
            raise
        return error.code
    return None


def test_two_models_files_stop_in_any_order_and_the_advice_gives_each_score(gini):
    old, new = loans(), rescored(loans(), 1).sample(fraction=1, shuffle=True, seed=1)
    old.write_parquet("old.parquet")
    new.write_csv("new.csv")
    command = ["score", "old.parquet", "new.csv", *FLAGS, "--json"]
    assert "--model-from file --on 'id'" in gini(*command).error
    models = gini(*command, "--model-from", "file", "--on", "id").json["models"]
    assert [model["gini"] for model in models] == [true_gini(old), true_gini(new)]
    waived = gini(*command, "--allow", "stacked-models")
    assert (waived.gini, waived.json["allowed"]) == (
        true_gini(pl.concat([old, new])),
        ["stacked-models"],
    )


def test_parts_without_an_identifier_are_compared_row_by_row(gini):
    cases = loans().drop("id")
    cases.write_parquet("a.parquet")
    cases.write_csv("copy.csv")
    loans(1).drop("id").write_csv("other.csv")
    cases.reverse().write_csv("reversed.csv")
    error = gini("score", "a.parquet", "other.csv", "copy.csv", *FLAGS).error
    assert "a.parquet and copy.csv" in error
    assert "--on row" in error
    assert gini("score", "a.parquet", "other.csv", "reversed.csv", *FLAGS).status == 0
    assert gini("score", "a.parquet", "copy.csv", *FLAGS, "--by", "file").status == 0


@pytest.mark.parametrize(
    ("response", "expected"),
    [
        ([0, 1] * 5, "stacked-models"),  # by chance once in 1,024
        ([0, 1] * 4 + [0], None),  # once in 484
        ([0] * 25 + [1] * 25, None),  # as stratified folds may be
    ],
)
def test_parts_must_agree_beyond_chance_and_design(response, expected):
    part = pl.DataFrame({"y": response, "p": np.linspace(0, 1, len(response))})
    assert doubt({"a": part, "b": rescored(part, 1)}) == expected


def test_rating_tables_and_other_weights_are_no_repeats():
    table = pl.DataFrame({"y": [1, 0, 9, 0, 3, 5, 4, 9, 2, 8, 6, 12], "p": range(12), "n": 50})
    assert doubt({"a": table, "b": table}, weight="n", obs_total=True, counts=True) is None
    by_outcome = pl.DataFrame({"y": [0, 1] * 6, "p": np.repeat(range(6), 2), "n": range(1, 13)})
    later = by_outcome.with_columns(pl.col("n") + 1)
    assert doubt({"a": by_outcome, "b": later}, weight="n", counts=True) is None


@every_engine
class TestIdentifiers:
    @pytest.mark.parametrize("name", ["id", ".row", "rowIndex", "policy_no"])
    def test_tuning_candidates_stop(self, name):
        candidates = pl.concat(rescored(loans(), seed) for seed in range(3)).rename({"id": name})
        assert doubt(candidates) == "stacked-models"

    def test_clusters_settle_it(self):
        twice = pl.concat([loans(), loans()])
        once = called(gini_cli.score, loans(), **COLUMNS, ci=True).models[0]
        clustered = called(gini_cli.score, twice, **COLUMNS, cluster="id").models[0]
        assert (clustered.gini, clustered.se) == (true_gini(loans()), pytest.approx(once.se))

    def test_repeated_cross_validation_stops_only_intervals_of_the_folds(self):
        repeats = pl.concat(
            rescored(loans(), repeat).with_columns(
                repeat=repeat, fold=(pl.col("id") // (repeat + 1)) % 2
            )
            for repeat in range(3)
        )
        assert doubt(repeats, fold=["repeat", "fold"]) is None
        assert doubt(repeats, fold=["repeat", "fold"], ci=True) == "stacked-models"

    def test_a_case_may_be_in_each_period_and_segment(self):
        years = pl.concat(loans().with_columns(year=year) for year in (2024, 2025))
        assert doubt(years, by="year", ci=True) is None
        assert doubt(years, gini_cli.trend, period="year") is None

    @pytest.mark.parametrize(("with_two", "expected"), [(30, "stacked-models"), (20, None)])
    def test_where_some_cases_repeat_only_intervals_stop(self, with_two, expected):
        """Among 1,000 obligors, these raise the variance by 5.8% and by 3.9%."""
        obligors = loans(rows=1000)
        rows = pl.concat([obligors, rescored(obligors.head(with_two), 1)])
        assert doubt(rows) is None
        assert doubt(rows, ci=True) == expected

    def test_ordinary_keys_stop_nothing(self):
        """A branch has both outcomes, and a status only says what the response is."""
        rows = loans(rows=600).with_columns(
            branch_id=pl.col("id") // 3,
            status_id=pl.col("y") * 10 + (pl.col("id") % 20).clip(0, 9),
            claim_no=pl.when(pl.col("y") == 1).then("id"),
        )
        assert doubt(rows, ci=True) is None


def test_a_sample_of_the_cases_finds_them_in_a_long_table(monkeypatch):
    monkeypatch.setattr("gini_cli.prepare.repeated_cases._SAMPLED_ROWS", 200)
    cases = loans(rows=2000).with_columns(pl.format("case {}", "id").alias("id"))
    assert doubt(cases) is None
    assert doubt(pl.concat([cases, rescored(cases, 1)])) == "stacked-models"


def test_a_command_without_clusters_does_not_advise_them(gini):
    pl.concat([loans(), loans()]).write_csv("twice.csv")
    assert "--cluster" not in gini("lift", "twice.csv", *FLAGS).error


def test_an_identifier_that_cannot_be_read_stops_nothing(gini):
    cases = loans()
    nested = cases.with_columns(id=pl.concat_list("id", "id"))
    mixed = cases.to_pandas().assign(id=[object(), 1, "a", 2.5] * 50)
    for data in (nested, mixed, cases.with_columns(id=None)):
        assert gini_cli.score(data, **COLUMNS).models[0].gini == true_gini(cases)
    cases.with_columns(id=None).write_excel("empty.xlsx")
    cases.with_columns(id=pl.when(pl.col("id") % 5 == 0).then("id")).write_excel("outline.xlsx")
    for name in ("empty.xlsx", "outline.xlsx"):
        assert gini("score", name, *FLAGS, "--json", "--strict").gini == true_gini(cases)


def test_the_key_of_a_join_is_an_identifier():
    cases = loans().rename({"id": "contract"})
    predictions = pl.concat([cases, rescored(cases, 1)]).drop("y")
    assert doubt(predictions, join=cases.drop("p"), on="contract") == "stacked-models"


def test_on_row_stops_where_an_identifier_disagrees(gini):
    cases = loans()
    cases.drop("p").write_csv("labels.csv")
    command = ["score", "labels.csv", "--join", "scores.csv", *FLAGS, "--json", "--on"]
    cases.drop("y").reverse().write_csv("scores.csv")
    assert "--on 'id'" in gini(*command, "row").error
    assert gini(*command, "id").gini == true_gini(cases)
    for same in (pl.col("id").cast(pl.Float64), pl.col("id").cast(pl.String).str.zfill(5)):
        cases.drop("y").with_columns(same).write_csv("scores.csv")
        assert gini(*command, "row").gini == true_gini(cases)


def test_on_row_is_checked_between_models_too():
    cases = loans().sort("y")
    by_position = {"model_from": "file", "on": "row"}
    resorted = cases.sort("y", "p")
    assert doubt({"a": cases, "b": resorted}, **by_position) == "row-order"
    runs = {name: cases.with_columns(run_id=pl.lit(name)) for name in "ab"}
    assert doubt(runs, **by_position) is None
    numbered = pl.concat(runs.values()).with_columns(id=pl.int_range(400))
    assert doubt(numbered, model_from="run_id", on="row") is None


@pytest.mark.parametrize(("lost", "codes"), [(3, ["unscored-events"]), (0, [])])
def test_events_that_a_join_leaves_without_a_score_are_noted(gini, lost, codes):
    cases = loans().sort("y")
    scored = cases[5 : cases.height - lost]
    scored.drop("y").write_csv("scores.csv")
    labels = cases.select(
        "id", y=pl.when(pl.col("y") == 1).then(pl.lit("bad")).otherwise(pl.lit("good"))
    )
    Path("labels.csv").write_text(labels.write_csv())
    outcome = gini(
        "score",
        "scores.csv",
        "--join",
        "labels.csv",
        "--on",
        "id",
        *FLAGS,
        "--positive",
        "bad",
        "--json",
    )
    assert (outcome.gini, outcome.json["warning_codes"]) == (true_gini(scored), codes)
    assert (f"3 of the {cases['y'].sum()} events" in outcome.err) == bool(lost)
