"""No message and no result shows the values of a nearly unique column."""

import polars as pl
import pytest

import gini_cli
from gini_cli import GiniError
from tests.support import every_engine, scored


def people(count, rows_each=1):
    ibans = [f"DE{7001 + number}" for number in range(count)] * rows_each
    return {"iban": ibans, "y": [row % 2 for row in range(len(ibans))], "p": range(len(ibans))}


@every_engine
@pytest.mark.parametrize(
    ("count", "rows_each", "is_shown"),
    [(4, 1, True), (5, 1, False), (5, 2, True), (100, 2, True), (101, 3, False)],
)
def test_a_filter(count, rows_each, is_shown):
    rows = people(count, rows_each)
    result = scored(rows, filters=["iban!=x"])
    assert "idle-filter" in result.warning_codes
    with pytest.raises(GiniError) as caught:
        scored(rows, filters=["iban=x"])
    for text in (result.to_json(), str(caught.value)):
        assert ("DE7001" in text, "XX####" in text) == (is_shown, not is_shown)


def test_a_join_shows_how_the_keys_differ():
    rows = pl.DataFrame(people(20))
    outcomes = rows.select(pl.col("iban").str.to_lowercase(), "y")
    with pytest.raises(GiniError, match=r"'XX####'.*'xx####'") as caught:
        gini_cli.score(rows.drop("y"), join=outcomes, on="iban", obs="y", preds="p")
    assert "70" not in str(caught.value)


@every_engine
@pytest.mark.parametrize(
    "mistake",
    [
        {"y": "iban", "positive": "x"},
        {"p": "iban", "order": ["A", "B"]},
        {"p": "iban"},
        {"by": ["iban:month"]},
    ],
)
def test_the_column_is_taken_for_another(mistake):
    rows, keywords = people(20), dict(mistake)
    rows |= {name: rows[keywords.pop(name)] for name in ("y", "p") if name in mistake}
    with pytest.raises(GiniError) as caught:
        scored(rows, **keywords)
    assert "DE70" not in str(caught.value)


def test_a_key_that_repeats_in_a_joined_file():
    rows = pl.DataFrame(people(20))
    outcomes = pl.concat([rows, rows[:1]]).drop("p")
    with pytest.raises(GiniError, match=r"'XX####'.* row 21"):
        gini_cli.score(rows.drop("y"), join=outcomes, on="iban", obs="y", preds="p")
