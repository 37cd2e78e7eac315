import re

import polars as pl
import pytest

from gini_cli import GiniError
from tests import oracle
from tests.support import every_engine, local_only, near, scored

pytestmark = every_engine
with_structs = pytest.mark.only_on("local", "duckdb", "streamed", "spark")

Y, P = [0, 1, 0, 1], [0.0, 0.35, 0.4, 1.0]
PAIRS = [[1 - p, p] for p in P]
VECTORS = [
    {"type": 0, "size": 2, "indices": [0], "values": [1.0]},
    *({"type": 1, "size": None, "indices": None, "values": pair} for pair in PAIRS[1:3]),
    {"type": 0, "size": 2, "indices": [1], "values": [1.0]},
]
FRAME = pl.DataFrame(
    {
        "y": Y,
        "out": [{"p0": pair[0], "p1": pair[1], "all": pair} for pair in PAIRS],
        "proba": PAIRS,
        "array": pl.Series(PAIRS, dtype=pl.Array(pl.Float64, 2)),
        "text": map(str, PAIRS),
        "one": [[p] for p in P],
        "vector": VECTORS,
    }
)


def only(name):
    return FRAME.select("y", re.split(r"\W", name)[0])


@pytest.mark.parametrize(
    "name",
    [
        "proba[1]",
        "array[1]",
        *(pytest.param(name, marks=with_structs) for name in ("out.p1", "out.all[1]")),
        *(pytest.param(name, marks=local_only) for name in ("text[1]", "one", "vector[1]")),
    ],
)
def test_a_nested_prediction(name):
    [model] = scored(only(name), preds=[name]).models
    assert (model.name, model.gini) == (name, near(oracle.pairwise_gini(Y, P)))


def test_in_json_lines(gini):
    FRAME.write_ndjson("data")
    result = gini(
        "score", "data", "--obs", "y", "--pred", "out.p1", "--pred", "vector[1]", "--json"
    ).json
    assert [model["gini"] for model in result["models"]] == [near(oracle.pairwise_gini(Y, P))] * 2


@with_structs
def test_a_column_of_that_name_wins():
    assert (
        scored(FRAME.with_columns(pl.col("y").alias("out.p1")), preds=["out.p1"]).models[0].gini
        == 1
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        pytest.param("vector", r"Give 'vector\[1\]'", marks=local_only),
        pytest.param("out", "Give one of 'out.p0', 'out.p1'", marks=with_structs),
        pytest.param("out.p2", "The fields there are 'p0'", marks=with_structs),
        ("proba[2]", "missing value in 4 rows"),
        pytest.param("vector[2]", "missing value in 4 rows", marks=local_only),
    ],
)
def test_refusals(name, message):
    with pytest.raises(GiniError, match=message):
        scored(only(name), preds=[name])
