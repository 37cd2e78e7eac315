"""An ordered categorical prediction is ranked by its categories, as if `order` listed them."""

import math
from datetime import date

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import gini_cli
from gini_cli import GiniError
from tests import oracle
from tests.support import near

pytestmark = pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")

Y = [0, 0, 1, 0, 1, 1, 0, 1]
W = [1.0, 2.0, 1.0, 0.5, 3.0, 1.0, 1.5, 1.0]
# Positions among the categories. Their order is neither that of the alphabet nor of the rows.
RANKS = [1, 0, 2, 0, 1, 2, 2, 2]
LEVELS = ["low", "mid", "high"]
GINI = oracle.pairwise_gini(Y, RANKS, W)
COLUMNS = {"obs": "y", "weight": "w", "preds": ["p"]}


def in_pandas(categories=LEVELS, ranks=RANKS, ordered=True):
    return pd.Categorical.from_codes(ranks, categories, ordered=ordered)


def in_polars(categories=LEVELS, ranks=RANKS):
    return pl.Series([categories[rank] for rank in ranks], dtype=pl.Enum(categories))


def in_arrow(categories=LEVELS, ranks=RANKS, ordered=True):
    return pa.DictionaryArray.from_arrays(ranks, categories, ordered=ordered)


def table(prediction, **others):
    return {"y": Y, "w": W, "p": prediction, **others}


def ginis(data, **keywords):
    return [model.gini for model in gini_cli.score(data, **COLUMNS | keywords).models]


def gini_of(values):
    return near(oracle.pairwise_gini(Y, values, W))


FRAMES = {
    "pandas": pd.DataFrame(table(in_pandas())),
    "Polars": pl.DataFrame(table(in_polars())),
    "LazyFrame": pl.LazyFrame(table(in_polars())),
    "Arrow": pa.table(table(in_arrow())),
    "Arrow batch": pa.record_batch(table(in_arrow())),
    "Arrow chunks": pa.table(table(pa.chunked_array([in_arrow()[:3], in_arrow()[3:]]))),
    "dictionary of pandas": table(in_pandas()),
    "dictionary of Polars": table(in_polars()),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_the_categories_are_the_order(kind):
    assert ginis(FRAMES[kind]) == [near(GINI)]


@pytest.mark.parametrize(
    "prediction",
    [
        in_pandas([30, 20, 10]),
        in_pandas([0.5, 0.1, 0.3]),
        in_pandas([date(2024, 3, 1), date(2024, 1, 1), date(2024, 2, 1)]),
        in_pandas(pd.to_datetime(["2024-03-01", "2024-01-01", "2024-02-01"])),
        in_pandas(pd.interval_range(8, 11)),
        in_pandas(["None", "Some", "All"]),
        in_polars(["3", "2", "1"]),
        in_polars(["1", "2", "3+"]),
        in_polars(["None", "1", "2"]),
        in_arrow([30, 20, 10]),
    ],
)
def test_any_categories_rank_as_in_gini_score(prediction):
    assert ginis(table(prediction)) == [near(GINI)]
    assert gini_cli.gini_score(Y, prediction, W) == near(GINI)


def test_two_scales_and_a_number_side_by_side():
    other_ranks = [0, 1, 1, 0, 3, 2, 1, 3]
    numbers = [0.3, 0.1, 0.8, 0.2, 0.4, 0.9, 0.5, 0.6]
    data = table(in_pandas(), q=in_polars(["high", "AA", "low", "B"], other_ranks), r=numbers)
    assert ginis(data, preds=["p", "q", "r"]) == [
        near(GINI),
        gini_of(other_ranks),
        gini_of(numbers),
    ]


def test_an_explicit_order_wins():
    swapped = [{0: 1, 1: 0, 2: 2}[rank] for rank in RANKS]
    assert ginis(table(in_polars()), order=["mid", "low", "high"]) == [gini_of(swapped)]
    assert ginis(table(in_pandas([1, 2, 3])), order=[2, 1, 3]) == [gini_of(swapped)]


def test_an_order_for_another_column_leaves_a_categorical_its_own():
    data = table(in_polars(), q=list("ABBAABAB"))
    assert ginis(data, preds=["p", "q"], order=["B", "A"]) == [
        near(GINI),
        gini_of([1, 0, 0, 1, 1, 0, 1, 0]),
    ]


@pytest.mark.parametrize(
    ("prediction", "keywords", "message"),
    [
        (in_polars(), {"order": ["low", "high"]}, "does not list: 'mid'"),
        (in_polars(), {"order": ["A", "B"]}, "`order` applies to no prediction"),
        (in_polars(), {"pred_total": ["p"]}, "holds grades, which are not totals"),
        (in_polars(["A", "A ", "B"]), {}, "category 'A' in two spellings"),
        (in_pandas(ranks=[-1, *RANKS[1:]]), {}, "'p' has a missing value in 1 row"),
        (in_pandas(ordered=False), {}, "list the grades with `order`"),
        (in_arrow(ordered=False), {}, "list the grades with `order`"),
        (in_polars().cast(pl.String).cast(pl.Categorical), {}, "list the grades with `order`"),
    ],
)
def test_refusals(prediction, keywords, message):
    with pytest.raises(GiniError, match=message):
        ginis(table(prediction), **keywords)


def test_missing_grades_can_be_dropped_and_grades_reversed():
    expected = oracle.pairwise_gini(Y[1:], RANKS[1:], W[1:])
    assert ginis(table(in_pandas(ranks=[-1, *RANKS[1:]])), missing="drop") == [near(expected)]
    assert ginis(table(in_pandas()), reverse=["p"]) == [near(-GINI)]


@pytest.mark.parametrize(
    "prediction",
    [
        in_pandas([0.1, 0.25, 0.5]),
        in_pandas([0.1, 0.25, 0.5], ordered=False),
        in_polars(["0.1", "0.25", "0.5"]),
        in_polars(["10%", "25%", "50%"]),
        in_polars(["0,1", "0,25", "0,5"]),
        in_polars(["0.1", "0.25", "0.5", "unused"]),
    ],
)
def test_rising_numbers_stay_numbers(prediction):
    bins = gini_cli.lift(table(prediction), **COLUMNS, bins=0)
    assert bins["mean_pred"].to_list() == pytest.approx([0.1, 0.25, 0.5])


def test_numbers_that_are_unordered_reversed_or_totals_stay_numbers():
    assert ginis(table(in_pandas([30, 20, 10], ordered=False))) == [near(-GINI)]
    assert ginis(table(in_pandas([30, 20, 10])), reverse=["p"]) == [near(GINI)]
    rates = [[30, 20, 10][rank] / weight for rank, weight in zip(RANKS, W, strict=True)]
    assert ginis(table(in_pandas([30, 20, 10])), pred_total=["p"]) == [gini_of(rates)]


def test_an_enum_in_a_file_is_still_text(tmp_path):
    pl.DataFrame(table(in_polars(["3", "2", "1"]))).write_parquet(tmp_path / "data.parquet")
    assert ginis(tmp_path / "data.parquet") == [near(-GINI)]


def test_lift_names_each_models_own_grades():
    data = table(in_pandas(), q=in_polars(["C", "unused", "B", "A"], [0, 0, 2, 2, 3, 3, 3, 3]))
    bins = gini_cli.lift(data, **COLUMNS | {"preds": ["p", "q"]}, bins=0)
    assert bins["grade"].to_list() == ["low", "mid", "high", "C", "B", "A"]
    assert bins["mean_obs"].to_list()[:3] == pytest.approx([0, 3 / 4, 3 / 4.5])


def test_trend_has_the_score_and_the_psi_of_the_grades():
    later_ranks = [0, 0, 1, 0, 1, 2, 1, 1]
    data = {"y": Y + Y, "p": in_polars(ranks=RANKS + later_ranks), "year": [1] * 8 + [2] * 8}
    [model] = gini_cli.trend(data, obs="y", preds=["p"], period="year").periods[1].models
    shares = [(2 / 8, 3 / 8), (2 / 8, 4 / 8), (4 / 8, 1 / 8)]
    psi = sum((after - before) * math.log(after / before) for before, after in shares)
    assert (model.gini, model.psi) == (near(oracle.pairwise_gini(Y, later_ranks)), near(psi))


def test_curves_and_the_report_equal_those_of_order():
    as_text = table([LEVELS[rank] for rank in RANKS])
    curves = gini_cli.curves(table(in_pandas()), **COLUMNS)
    assert curves.equals(gini_cli.curves(as_text, **COLUMNS, order=LEVELS))
    report = gini_cli.report(table(in_pandas()), **COLUMNS)
    assert report.lift.bins == gini_cli.report(as_text, **COLUMNS, order=LEVELS).lift.bins


def test_in_a_joined_frame_and_in_a_long_table():
    ids = list(range(8))
    grades = pl.DataFrame({"id": ids, "p": in_polars()}).reverse()
    assert ginis({"id": ids, "y": Y, "w": W}, join=[grades], on=["id"]) == [near(GINI)]
    other_ranks = RANKS[::-1]
    long = {"id": ids * 2, "y": Y * 2, "w": W * 2, "model": ["a"] * 8 + ["b"] * 8}
    long["p"] = in_pandas(ranks=RANKS + other_ranks)
    assert ginis(long, model_from="model", on=["id"]) == [near(GINI), gini_of(other_ranks)]
