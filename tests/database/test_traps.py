"""What a database does differently from Polars, and must not show in a result."""

import math
from decimal import Decimal

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from sklearn.metrics import roc_auc_score

import gini_cli
from gini_cli import GiniError
from gini_cli.database import buckets
from gini_cli.database.connection import Database
from tests import oracle
from tests.support import SAMPLES, called, near, scored

pytestmark = pytest.mark.usefixtures("database")
SMALL = {"y": [0.0, 1, 0, 2], "w": [1.0, 2, 1, 0.5], "p": [1.0, 3, 2, 2]}
AWKWARD = ["it's", 'say "x"', "a`b", "back\\slash\\", "x; DROP TABLE t; --", "${env:HOME}", "{0}%s"]


@pytest.fixture
def fetched(monkeypatch):
    """The number of rows that each statement returned."""
    counts, fetch = [], Database.fetch

    def counting(self, sql):
        rows = fetch(self, sql)
        counts.append(len(rows))
        return rows

    monkeypatch.setattr(Database, "fetch", counting)
    return counts


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        *((name, math.nan, f"'{name}' has a missing value in 2 rows") for name in "ywp"),
        ("y", -math.inf, "'y' is infinite in 2 rows"),
        ("w", math.inf, "'w' has an infinite weight in 2 rows"),
        ("w", -1.0, "'w' has a negative weight in 2 rows"),
    ],
)
def test_bad_values_are_counted(column, value, message):
    with pytest.raises(GiniError, match=message):
        scored(SMALL | {column: [value, value, *SMALL[column][2:]]})


def test_a_rate_that_overflows_is_infinite():
    with pytest.raises(GiniError, match="'y' is infinite in 1 row"):
        scored({"y": [1e300, 0], "w": [1e-300, 1], "p": [1, 2]}, obs_total=True)


def test_nothing_underflows():
    y, p, w = [0.0, 1e-200, 3, 0, 2], [2.0, 1e-250, 5, 4, 3], [1.0, 1e-200, 2.0, 1.0, 0.5]
    [model] = scored({"y": y, "p": p, "w": w}, ci=True, deviance="gaussian").models
    assert (model.gini, model.se) == (
        near(oracle.pairwise_gini(y, p, w)),
        near(oracle.score_figures(y, p, w)[0]),
    )


def test_reals_and_tenths_are_summed_without_drift():
    y = np.arange(200_000) % 50 == 0
    frame = pl.DataFrame({"y": y, "p": np.arange(y.size) % 4}).with_columns(
        w=pl.lit(0.1), real=pl.lit(0.1, pl.Float32)
    )
    for weight, each in (("w", 0.1), ("real", float(np.float32(0.1)))):
        result = scored(frame, weight=weight)
        assert result.total_weight == pytest.approx(each * y.size, rel=5e-12)
        assert result.models[0].gini == near(2 * roc_auc_score(y, frame["p"]) - 1)


@pytest.mark.parametrize("step", [2**62, Decimal("1." + "0" * 24 + "1")])
def test_cuts_keep_the_type_of_their_column(monkeypatch, step):
    monkeypatch.setattr(buckets, "ROWS_PER_BUCKET", 1)  # a search of three steps
    ranks = np.random.default_rng(1).permutation(150).tolist()
    p = [step + r if isinstance(step, int) else Decimal(f"1.{r:025}") for r in ranks]
    y = [(rank * 7) % 5 for rank in ranks]
    [model] = scored({"y": y, "p": p}).models
    assert (model.gini, model.distinct) == (near(oracle.pairwise_gini(y, ranks)), 150)


def test_a_key_with_most_of_the_rows(monkeypatch):
    monkeypatch.setattr(buckets, "ROWS_PER_BUCKET", 2)
    rng = np.random.default_rng(1)
    y, p = (np.where(rng.random(120) < 0.95, 0, rng.random(120)).tolist() for _ in "yp")
    y[:40] = rng.random(40).tolist()
    [model] = scored({"y": y, "p": p}, ties=True, ci=True).models
    assert [model.gini_worst, model.gini, model.gini_best, model.se] == [
        near(value) for value in (*oracle.suborder_ginis(y, p), oracle.score_figures(y, p)[0])
    ]


def test_two_thousand_segments_and_a_null_key():
    rng = np.random.default_rng(1)
    y, p = np.tile([0, 0, 1, 1, 0], 2001), rng.integers(0, 4, 5 * 2001)
    keys = np.repeat([*range(2000), None], 5).tolist()
    segments = scored({"y": y, "p": p, "s": keys}, by=["s"]).segments
    assert [each.by["s"] for each in segments] == [*map(str, range(2000)), None]
    rows = (slice(start, start + 5) for start in range(0, y.size, 5))
    expected = [near(oracle.pairwise_gini(y[r].tolist(), p[r].tolist())) for r in rows]
    assert [each.models[0].gini for each in segments] == expected


def test_a_float_key_has_one_spelling():
    keys = [1e10, 0.1, -0.0, 0.0, 2.0, 1e-7]
    frame = pl.concat(pl.DataFrame({"k": keys}).with_columns(y=y, p=y) for y in (0, 1))
    found = [each.by["k"] for each in scored(frame, by=["k"]).segments]
    assert found == ["0", "1e-7", "0.1", "2", "10000000000"]
    assert scored(frame, where={"k": "1e10"}).rows == 2


def test_an_equality_among_more_values_than_are_listed():
    frame = pl.DataFrame({"n": range(3000)}).with_columns(
        y=pl.col("n") % 2, p="n", k=(pl.col("n") // 2).cast(pl.String), x=pl.col("n") // 2 * 1e9
    )
    assert scored(frame, filters=["k=1499"]).rows == scored(frame, filters=["x=1499e9"]).rows == 2
    assert scored(frame, filters=["k!=1"]).rows == 2998


def test_names_and_values_stay_what_they_are():
    names = dict(zip(AWKWARD, ["y", "w", "p"] * 2, strict=False))
    obs, weight, *preds = AWKWARD[:3]
    frame = pl.DataFrame({name: SMALL[source] * len(AWKWARD) for name, source in names.items()})
    frame = frame.with_columns(pl.Series(AWKWARD[-1], np.repeat(AWKWARD, 4)))
    filters = [f"{AWKWARD[-1]}={value}" for value in AWKWARD[1:]]
    given = {"obs": obs, "weight": weight, "preds": preds, "by": AWKWARD[-1:], "filters": filters}
    result = called(gini_cli.score, frame, **given)
    assert {each.by[AWKWARD[-1]] for each in result.segments} == set(AWKWARD[1:])
    assert result.models[0].gini == near(oracle.pairwise_gini(*(SMALL[k] for k in "ypw")))


def test_a_row_that_rollup_added():
    y, w = [0.0, 1, 0, 2, 5], [1.0, 2, 1.5, 0.5, 3]
    with pytest.raises(GiniError) as stop:
        scored({"y": [*y, sum(y)], "w": [*w, sum(w)], "p": range(6)}, obs_total=True)
    assert stop.value.code == "total-row"


def test_a_constant_prediction_makes_no_row_a_total():
    y = [0.0, 0.3, 0, 2, 0.7, 1]  # the 2 is the sum of the others
    assert scored({"y": y, "p": [0.1] * 6}).rows == 6


@pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
@pytest.mark.parametrize("shift", [0, 0.02])  # with a negative response a curve also falls
def test_what_comes_back_does_not_grow_with_the_rows(monkeypatch, fetched, shift):
    monkeypatch.setattr(buckets, "ROWS_PER_BUCKET", 1000)
    motor = pl.read_parquet(SAMPLES / "motor.parquet").with_columns(pl.col("Y") - shift)
    given = {"obs": "Y", "weight": "Exposure", "preds": ["gbm"], "points": 50, "kind": "cap"}
    corners = called(gini_cli.curves, motor, **given)
    assert_frame_equal(corners, gini_cli.curves(motor, **given), abs_tol=1e-10, rel_tol=0)
    assert motor.height > 100 * max(fetched)
    with pytest.raises(GiniError, match="points=10000"):
        called(gini_cli.curves, motor, **given | {"points": 0})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"join": ["labels.csv"], "on": ["id"]}, "write the join in `query`"),
        ({"model_from": "m", "on": ["id"]}, "write the pivot in `query`"),
        ({"drop_totals": True}, "with `filters` or `query`"),
        ({"decimal": ","}, "`decimal` is about reading files"),
        ({"preds": ["text"]}, "'text'.*not numbers.*`query`"),
        ({"filters": ["text>1"]}, "'text'.*not numbers.*`query`"),
    ],
)
def test_gaps_are_refused(given, message):
    with pytest.raises(GiniError, match=message):
        scored(SMALL | {"text": list("1234")}, **given)
