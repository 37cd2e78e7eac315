"""A long table gives the same cases and the same errors however its rows are divided."""

import numpy as np
import polars as pl
import pytest

import gini_cli
from gini_cli.prepare import long_tables
from gini_cli.runtime.workspace import Workspace
from tests import oracle
from tests.support import near

CASES = 30
RNG = np.random.default_rng(0)
WIDE = pl.DataFrame(
    {
        "branch": [f"a branch with the number {case % 4}" for case in range(CASES)],
        "id": np.arange(CASES) // 4,
        "y": RNG.integers(0, 3, CASES),
        "w": RNG.integers(1, 9, CASES),
        "policy": np.arange(CASES) // 3,
        "p": RNG.integers(0, 5, CASES) / 4,
        "q": RNG.random(CASES),
    }
)
#: Rows 1 to 30 are of the model p, and the next 30 of q.
LONG = WIDE.unpivot(["p", "q"], index=WIDE.columns[:-2], variable_name="model")


@pytest.fixture(autouse=True, params=["in memory", "in files"])
def small_buckets(request, monkeypatch):
    monkeypatch.setattr(long_tables, "_ROWS_PER_BUCKET", 15)
    if request.param == "in files":
        monkeypatch.setattr(Workspace, "can_hold", lambda *_: False)


def score(long, on=("branch", "id"), **options):
    return gini_cli.score(
        long, obs="y", weight="w", preds=["value"], model_from="model", on=list(on), **options
    )


def test_shuffled_rows_with_some_missing():
    gaps = ((pl.col("id") == 2) & (pl.col("model") == "p")) | (pl.col("value") == WIDE["q"][0])
    long = LONG.filter(~gaps).sample(fraction=1, shuffle=True, seed=1)
    result = score(long, missing="drop", cluster="policy")
    kept = WIDE[1:].filter(pl.col("id") != 2).to_dict(as_series=False)
    y, w, p, q = (kept[name] for name in "ywpq")
    ginis = [near(oracle.pairwise_gini(y, values, w)) for values in (p, q)]
    assert [model.gini for model in result.models] == ginis
    assert (result.rows, result.rows_dropped) == (25, 5)
    assert result.models[1].diff_se == near(oracle.paired_figures(y, q, p, w, kept["policy"])[0])


def test_contradictions_are_counted_over_all_buckets():
    other_weight = LONG["w"].clone().scatter([36, 41, 50, 59], 99)
    with pytest.raises(gini_cli.GiniError, match=r"row 7 .* two values of 'w', like 4 cases"):
        score(LONG.with_columns(other_weight))
    with pytest.raises(gini_cli.GiniError, match=r"row 4 .* of the model 'q', like 2 cases"):
        score(pl.concat([LONG, LONG[[55, 33, 33]]]))


def test_a_key_that_nearly_all_rows_share():
    ids = pl.Series("id", [1, 2, 2, *[3] * 27] * 2)
    with pytest.raises(gini_cli.GiniError, match=r"row 2 .* of the model 'p', like 2 cases"):
        score(LONG.with_columns(ids), on=["id"])
