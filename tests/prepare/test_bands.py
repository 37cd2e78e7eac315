"""Bands of about equal weight, such as age:q5."""

import math
import random
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest

import gini_cli
from gini_cli import GiniError
from tests.support import called, every_engine, local_only, scored

pytestmark = every_engine


def book(x, **columns):
    count = len(x)
    return {"y": [row % 2 for row in range(count)], "p": list(range(count)), "x": x} | columns


def bands(columns, by, **options):
    """Each band's label and number of rows."""
    return [(part.by[by], part.rows) for part in scored(columns, by=[by], **options).segments]


def sizes_by_definition(values, weights, count):
    sizes = [0] * count
    total = sum(map(Fraction, weights))
    pairs = list(zip(values, map(Fraction, weights), strict=True))
    for value in values:
        below = sum(weight for other, weight in pairs if other < value)
        tied = sum(weight for other, weight in pairs if other == value)
        sizes[math.floor(count * (below + tied / 2) / total)] += 1
    return [size for size in sizes if size]


@pytest.mark.parametrize("most_groups", [1000, pytest.param(0, marks=local_only)])
def test_the_bands_are_weighted_quantiles_and_can_be_typed(most_groups, monkeypatch):
    monkeypatch.setattr("gini_cli.prepare.groups.MOST_GROUPS", most_groups)
    draw = random.Random(3)
    values = draw.choices([draw.gauss(0, 1) for _ in range(25)], k=60)
    weights = [draw.expovariate(1) for _ in values]
    columns = book(values, w=weights)
    found = bands(columns, "x:q5")
    assert [rows for _, rows in found] == sizes_by_definition(values, weights, 5)
    cuts = [label.strip("[>=").partition(",")[0] for label, _ in found[1:]]
    assert all(len(cut) <= len("-0.0123456") for cut in cuts)
    assert bands(columns, "x:" + ",".join(cuts)) == found


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([50, 50, 50, 50, 50, 50, 60, 70], [("<60", 6), (">=60", 2)]),
        ([7.0, 7.0], [(">=7", 2)]),
        ([2.0, None, 1.0, math.nan], [("<2", 1), (">=2", 1), (None, 2)]),
        (pl.Series([None, None], dtype=pl.Float64), [(None, 2)]),
        (pl.Series([0.1, 0.7], dtype=pl.Float32), [("<0.7", 1), (">=0.7", 1)]),
        ([Decimal("1.50"), Decimal("2.50")], [("<2.5", 1), (">=2.5", 1)]),
        ([2**60, 2**60 + 1], [(f"<{2**60 + 1}", 1), (f">={2**60 + 1}", 1)]),
        ([0.3, 0.1 + 0.2], [("<0.30000000000000004", 1), (">=0.30000000000000004", 1)]),
        ([-math.inf, math.inf], [("<1e999", 1), (">=1e999", 1)]),
    ],
)
def test_ties_gaps_and_types(values, expected):
    assert bands(book(values), "x:q4") == expected


def test_only_the_rows_that_are_scored_count():
    columns = book(
        [1, 2, 3, 4, 5, 6, 7, 8, 9],
        w=[1, 1, 1, 1, 9, 9, 0, 0, 0],
        y=[0, 1, 0, 1, None, 1, 0, 0, 0],
        s=list("aaaaabaaa"),
    )
    assert bands(columns, "x:q2", missing="drop", where={"s": "a"}) == [("<3", 2), (">=3", 2)]


def test_periods_can_be_such_bands():
    def trend(outcomes):
        columns = book([-2, -1, 3, 4, 10, 11], y=outcomes)
        return called(gini_cli.trend, columns, obs="y", preds=["p"], period=["x:q3"])

    assert [each.period for each in trend([0, 1] * 3).periods] == ["<3", "[3,10)", ">=10"]
    with pytest.raises(GiniError, match="'y' has a missing value in 1 row"):
        trend([0, 1, 0, 1, 0, None])


@local_only
def test_a_column_of_that_name_wins():
    assert bands(book([1, 2]) | {"x:q5": ["a", "a"]}, "x:q5") == [("a", 2)]


@local_only
@pytest.mark.parametrize("count", ["0", "1", "101", pytest.param("9" * 5000, id="huge")])
def test_the_number_of_bands_is_limited(count):
    with pytest.raises(GiniError, match="must be from 2 to 100"):
        bands(book([1, 2]), f"x:q{count}")


@local_only
def test_drift_asks_for_fixed_cuts():
    def saved(levels):
        values = sorted(levels * 40)
        ranks = [row * 7 % 11 for row in range(len(values))]
        return scored(book(values, p=ranks), by=["x:q3"], ci=True)

    def warnings(new):
        return gini_cli.drift(old, new, segments=True, allow="same-result").warnings

    old = saved([1, 2, 3])
    assert warnings(old) == ()
    with pytest.raises(GiniError, match=r"fixed cuts.*x:2,3") as stop:
        warnings(saved([1, 2, 4]))
    assert stop.value.code == "scored-differently"
    with pytest.raises(GiniError, match=r"has 2,3 and .* has 6,7.*fixed cuts"):
        warnings(saved([5, 6, 7]))
