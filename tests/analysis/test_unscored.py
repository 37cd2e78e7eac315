"""Rows with no prediction: a gate must not pass a model on just the rows that it chose to score."""

import numpy as np
import polars as pl
import pytest

import gini_cli
from tests.support import called, every_engine, local_only

pytestmark = every_engine


def loans(rows=200, seed=1):
    risk, luck, noise = np.random.default_rng(seed).normal(size=(3, rows))
    return pl.DataFrame({"y": (risk + luck > 0.5) * 1.0, "p": risk, "q": risk + noise, "w": 1.0})


def without(frame, rows, *columns, blank=None):
    """The frame with these columns empty in its first rows."""
    is_first = pl.int_range(pl.len()) < rows
    return frame.with_columns(
        pl.when(is_first).then(blank).otherwise(name).alias(name) for name in columns
    )


def stop_of(function, frame, **keywords):
    """The code at which the run stops, or None if it does not."""
    try:
        called(function, frame, **{"obs": "y", "preds": ["p", "q"], "missing": "drop"} | keywords)
    except gini_cli.GiniError as error:
        return error.code or str(error)
    return None


@pytest.mark.parametrize("blank", [None, float("nan")])
@pytest.mark.parametrize(("rows", "code"), [(10, None), (11, "rows-dropped")])
def test_a_gated_model_may_skip_a_twentieth_of_the_rows(rows, code, blank):
    frame = without(loans(), rows, "q", blank=blank)
    assert stop_of(gini_cli.score, frame, min_gini=0.1) == code


@pytest.mark.parametrize(
    ("columns", "keywords", "code"),
    [
        (["q"], {}, None),
        (["q"], {"min_gini": 0.1, "gate_model": "p"}, None),
        (["q"], {"min_gini": 0.1, "allow": "rows-dropped"}, None),
        (["p", "q"], {"min_gini": 0.1}, "rows-dropped"),
        (["y"], {"min_gini": 0.1}, None),
        (["y", "q"], {"min_gini": 0.1}, None),
        (["w", "q"], {"min_gini": 0.1, "weight": "w"}, None),
    ],
)
def test_only_a_gated_models_own_lost_rows_count(columns, keywords, code):
    assert stop_of(gini_cli.score, without(loans(), 50, *columns), **keywords) == code


@local_only
def test_a_joined_file_that_lacks_rows_loses_them_for_its_own_model():
    book = loans().with_row_index("id")
    keywords = {"on": "id", "min_gini": 0.1}
    scores, outcomes = book.select("id", "q")[50:], book.select("id", "y")[50:]
    assert stop_of(gini_cli.score, book.drop("q"), join=scores, **keywords) == "rows-dropped"
    assert stop_of(gini_cli.score, book.drop("y"), join=outcomes, **keywords) is None
