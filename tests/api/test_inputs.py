"""Whatever table a Python user holds, and whatever stands for a list of names."""

import uuid
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import duckdb
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import gini_cli
from gini_cli import GiniError, GiniWarning, gini_score
from tests import oracle
from tests.benchmarks.books import BOOKS
from tests.support import near

Y, W, P = [0, 2, 1, 0, 4, 0], [1.0, 0.5, 1, 0.25, 0.5, 2], [1, 1, 2, 2, 3, 3]
COLUMNS = {"y": Y, "w": W, "p": P}
NAMES = {"obs": "y", "weight": "w", "preds": "p"}


class Untouchable:
    def __array__(self):
        raise AssertionError("an unused column was converted")

    __float__ = __str__ = __len__ = __array__


@pytest.mark.parametrize(
    "table",
    [
        lambda: COLUMNS | {"unused": Untouchable()},
        lambda: {name: np.array(values) for name, values in COLUMNS.items()},
        lambda: pd.DataFrame(COLUMNS, index=list("fedcba")).assign(x=[Untouchable] * 6),
        lambda: pd.DataFrame(COLUMNS).convert_dtypes(),
        lambda: pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
        lambda: pd.DataFrame(COLUMNS).astype({"p": "category", "w": object}),
        lambda: pd.DataFrame(COLUMNS | {"p": list(map(Decimal, P))}),
        lambda: pa.table(COLUMNS),
        lambda: pa.table(COLUMNS).to_reader(2),
        lambda: duckdb.from_arrow(pa.table(COLUMNS)),
    ],
)
def test_tables(table):
    assert gini_cli.score(table(), **NAMES, ci=True).models[0].gini == near(3 / 62)


def test_pandas_keys_and_missing_values():
    days = pd.to_datetime(["2024-01-31 23:30"] * 3 + ["2024-02-01 00:30"] * 3)
    frame = pd.DataFrame(COLUMNS).assign(
        day=days.tz_localize("Europe/Zurich"),
        month=days.to_period("M"),
        text=["a", "a", "a", None, np.nan, pd.NA],
        number=[7, 7, 7, np.nan, np.nan, np.nan],
        band=pd.cut(P, [0, 5]),
    )
    by = ["day:month", "month", "text", "number", "band"]
    assert [list(each.by.values()) for each in gini_cli.score(frame, **NAMES, by=by).segments] == [
        ["2024-01", "2024-01", "a", "7", "(0, 5]"],
        ["2024-02", "2024-02", None, None, "(0, 5]"],
    ]
    with pytest.raises(GiniError, match=r"missing value in 1 row.* give missing='drop' to"):
        gini_cli.score(frame.assign(p=pd.array([None, *P[1:]], "Int64")), **NAMES)


def test_names_are_any_iterable_and_keys_may_be_numbers():
    frame = pd.DataFrame(np.array([Y, W, [2025] * 6, P, P]).T)
    result = gini_cli.score(
        frame, obs=0, weight=1, preds=frame.columns[3:], where={2: 2025}, order=iter([3, 2, 1])
    )
    assert [(m.name, m.gini) for m in result.models] == [(n, near(-3 / 62)) for n in "34"]


def test_a_joined_frame():
    labels = pd.DataFrame({"id": range(6), "y": Y}).iloc[::-1]
    result = gini_cli.score({"id": range(6), "w": W, "p": P}, join=labels, on="id", **NAMES)
    assert result.models[0].gini == near(3 / 62)


def test_a_lazy_frame_is_run_once(monkeypatch):
    monkeypatch.setattr("gini_cli.runtime.workspace._MOST_HELD", 0)  # as if it were large
    runs = []

    def shuffled(frame):
        runs.append(frame.height)
        return frame.sample(fraction=0.5, shuffle=True)

    query = pl.LazyFrame({"y": range(1000), "p": range(1, 1001)}).map_batches(shuffled)
    [model] = gini_cli.score(query, obs="y", preds="p", ci=True).models
    assert (model.gini, runs) == (1, [1000])


@pytest.mark.parametrize("mistake", [pl.col("typo"), pl.lit("x").cast(pl.Int64) + pl.col("p")])
def test_an_error_in_the_users_query_is_theirs(mistake):
    with pytest.raises(GiniError, match="The LazyFrame's own query failed") as caught:
        gini_cli.score(pl.LazyFrame(COLUMNS).with_columns(p=mistake), **NAMES)
    assert isinstance(caught.value.__cause__, pl.exceptions.PolarsError)


def test_arrays_of_two_lengths():
    with pytest.raises(GiniError, match="differ in length: y has 6, w has 6, p has 2"):
        gini_cli.score(COLUMNS | {"p": [1, 2]}, **NAMES)


@pytest.mark.parametrize(
    "scores",
    [
        pd.Categorical.from_codes([p - 1 for p in P], ["low", "mid", "high"], ordered=True),
        pd.Series(pd.Categorical([4 - p for p in P], [3, 2, 1], ordered=True)),
        pl.Series(list("ccbbaa"), dtype=pl.Enum(list("cba"))),
        pa.DictionaryArray.from_arrays([p - 1 for p in P], list("cba"), ordered=True),
        [[p] for p in P],
        [np.array([p]) for p in P],
        pd.DataFrame({"p": P}),
    ],
)
def test_scores_in_other_shapes(scores):
    assert gini_score(Y, scores, W) == near(3 / 62)


@pytest.mark.parametrize("labels", [("good", "bad"), (2, 1), (True, False), (1.0, -1.0)])
def test_pos_label(labels):
    y = [0, 1, 1, 0, 1, 0]
    found = gini_score([labels[each] for each in y], P, W, pos_label=labels[1])
    assert found == near(oracle.pairwise_gini(y, P, W))


@pytest.mark.parametrize(
    ("y", "p", "message"),
    [
        ([0, 1], {1: 5, 2: 3}, "y_score is of the type dict"),
        ([0, 1], [[1, 2], [2, 1]], r"shape \(2, 2\)"),
        (["a", "b"], [1, 2], "give pos_label if"),
        ([0, 1], pd.Categorical(["a", "b"]), "pass an ordered categorical"),
        ([0, 1], pd.Categorical(["a", None], ordered=True), "missing value"),
        ([1, 1], [1, 2], "constant"),
    ],
)
def test_gini_score_names_no_flag(y, p, message):
    with pytest.raises(GiniError, match=message) as caught:
        gini_score(y, p)
    assert "--" not in str(caught.value)


def test_totals_passed_for_rates():
    book = BOOKS["counts by days"](np.random.default_rng(1), 20_000)
    total, w, p = book["total"], book["w"], book["p"]
    for arrays, code in (((total, p), "obs-is-total"), ((total / w, p * w), "pred-is-total")):
        with pytest.warns(GiniWarning, match="/ sample_weight") as caught:
            wrong = gini_score(*arrays, w)
        assert [(each.message.code, each.filename) for each in caught] == [(code, __file__)]
        assert gini_score(*arrays, w, warn=False) == wrong
    with warnings.catch_warnings(action="error"):
        assert gini_score(total / w, p, w) > 0


def test_threads_and_workers():
    folds = [np.random.default_rng(seed).integers(1, 9, (3, 30)).tolist() for seed in range(24)]
    expected = [near(oracle.pairwise_gini(*fold)) for fold in folds]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda fold: gini_score(*fold, warn=False), folds)) == expected
    tasks = (joblib.delayed(gini_score)(*fold, warn=False) for fold in folds)
    assert joblib.Parallel(2)(tasks) == expected


@pytest.mark.parametrize(
    "scores",
    [
        [Decimal(1) / 30000, Decimal(5), Decimal(2_000_000)],
        [Decimal("0.1"), Decimal.from_float(0.2), Decimal("Infinity")],
        [Decimal(1), Decimal("1." + "0" * 30 + "1"), Decimal(2)],
        [np.float32(1), 1.00000001, 1.00000002],
        [1, Decimal("1.5"), 2.5],
    ],
)
def test_a_list_loses_no_value_and_no_digit(scores):
    assert gini_score([0, 1, 2], scores) == 1


def test_uuids_are_keys():
    keys = [uuid.UUID(int=(2**127 + n % 2)) for n in range(6)]
    for column in (keys, [key.bytes for key in keys]):
        segments = gini_cli.score(COLUMNS | {"k": column}, **NAMES, by="k").segments
        assert [each.by["k"] for each in segments] == list(map(str, keys[:2]))


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (COLUMNS, {"where": "p=1"}, "use `filters`"),
        (COLUMNS, {"where": {"p": [1, 2]}}, "use `filters`"),
        (COLUMNS, {"min_gini": "0.3"}, "`min_gini` takes a number"),
        (COLUMNS, {"skip_rows": 2.5}, "a whole number"),
        (COLUMNS | {"w": 1}, {}, "w is of the type int"),
        (pd.Series(Y), {}, "Cannot read a Series"),
    ],
)
def test_mistakes_are_explained(data, keywords, message):
    with pytest.raises(GiniError, match=message):
        gini_cli.score(data, **NAMES, **keywords)


def test_numpy_numbers_reach_the_json():
    assert '"limit": 0.25' in gini_cli.score(COLUMNS, **NAMES, min_gini=np.float32(0.25)).to_json()
