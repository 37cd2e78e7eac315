"""The formula on the first page: it is the oracle's, and every local score goes through it."""

import doctest

import polars as pl
import pytest

import gini_cli
from gini_cli.score import gini, ranking
from tests import oracle
from tests.support import near

ROWS = {
    "y": [0, 3, 0, 1, 8, 0, 2, 2, 0, 5, 1, 0],
    "w": [1, 0.5, 2, 0.25, 0.75, 1, 3, 1, 0.5, 2, 1, 4],
    "p": [1, 2, 2, 1, 3, 1, 3, 2, 3, 3, 2, 1],
    "s": [0, 1] * 6,
}


def test_the_example_in_the_docstring():
    assert doctest.testmod(gini) == (0, 4)
    assert round(float(oracle.pairwise_gini([10, 2, 0], [2, 3, 1], [0.1, 1, 1])), 4) == 0.5789


@pytest.mark.parametrize("centre", [0, 1.5, -40])
def test_the_steps_give_the_score_of_the_paper_with_any_centre(centre):
    rows = pl.LazyFrame(ROWS, strict=False).with_columns(gini.centred(pl.col("y"), centre))

    def concordance_of(column):
        in_order = gini.highest_first(rows.with_columns(gini.MASS, key=column))
        return gini.concordance(gini.with_running_sums(in_order)).collect().row(0)

    (model, ties), (perfect, _) = concordance_of("p"), concordance_of("y")
    _, expected, _ = oracle.suborder_ginis(ROWS["y"], ROWS["p"], ROWS["w"])
    assert (model / perfect, ties) == (near(expected), 3)


@pytest.mark.parametrize("is_grouped", [False, True])
def test_every_score_goes_through_it(monkeypatch, is_grouped):
    """With its sum spoilt, a model has the same concordance as the response."""
    monkeypatch.setattr(ranking.Ranking, "has_few_values", is_grouped)
    monkeypatch.setattr(gini, "CONCORDANCE", pl.col("w").alias("concordance"))
    result = gini_cli.score(ROWS, obs="y", weight="w", preds="p", by="s")
    assert [each.models[0].gini for each in (result, *result.segments)] == [1, 1, 1]
    assert gini_cli.gini_score(ROWS["y"], ROWS["p"], ROWS["w"], warn=False) == 1
