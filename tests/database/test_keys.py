"""Keys mean what they do in a file, whatever a column's type, collation or number of values."""

from datetime import datetime, timedelta
from decimal import Decimal

import polars as pl
import pytest

import gini_cli
from gini_cli.database import keys as database_keys
from gini_cli.database import load
from tests.support import scored

pytestmark = pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
MIDNIGHT = datetime(2024, 1, 31)
# A value as it is typed, the three rows that have it, and others that resemble it.
CROWDED = {
    "decimal": ("1", [Decimal("1.0000")] * 3, [Decimal(f"0.001{n}") for n in range(8)]),
    "fraction": ("0.9", [Decimal("0.9000")] * 3, [Decimal(f"0.009{n}") for n in range(8)]),
    "long decimal": (
        "0.12345678901234567899",
        [Decimal("0.12345678901234567899")] * 3,
        [Decimal(f"0.1234567890123456780{n}") for n in range(8)],
    ),
    "float": ("1000000000009", [1e12 + 9] * 3, [1e12 + n for n in range(8)]),
    "text": ("a", ["a", "a      ", "\u00a0a\t   "], [f"a{n}" for n in range(8)]),
    "accent": ("é", ["é", "e\u0301    ", " é    "], [f"é{n}" for n in range(8)]),
    "no-break space": ("a b", ["a b", "a\u00a0b  ", "a \u200bb  "], [f"a b{n}" for n in range(8)]),
    "many spellings": ("a", ["a ", "a  ", "a   "], ["A", "A ", " A", " A "]),
    "empty": ("", [None, "", "      "], list("abcdefgh")),
    "day": ("2024-01-31", [MIDNIGHT] * 3, [MIDNIGHT - timedelta(hours=n + 1) for n in range(8)]),
}


@pytest.mark.parametrize("case", CROWDED)
def test_an_equality_does_not_depend_on_the_listing(database, monkeypatch, case):
    monkeypatch.setattr(database_keys, "_MOST_CANDIDATES", 3)
    typed, equal, others = CROWDED[case]
    keys = pl.Series("k", [*equal, *others])
    if keys.dtype == pl.Decimal and case != "decimal":
        keys = keys.cast(
            pl.Decimal(keys.dtype.scale, keys.dtype.scale)
        )  # no digit before the point
    frame = keys.to_frame().with_columns(y=pl.int_range(pl.len()) % 2, p=pl.int_range(pl.len()))
    assert scored(frame, filters=[f"k!={typed}"], allow="key-spelling").rows == len(others)


def test_grades_with_more_spellings_than_are_listed(database, monkeypatch):
    monkeypatch.setattr(load, "_MOST_LABELS", 1)
    frame = {"y": [0, 0, 0, 1, 1], "p": ["A", "A ", "A  ", "B ", "B    "]}
    assert scored(frame, order=["A", "B"]).models[0].gini == 1


ROWS = "(values ('a', 0, 1), ('a', 1, 2), ('A', 0, 4), ('A', 1, 3), ('A', 1, 6), ('b', 0, 5))"
IGNORING_CASE = {
    "duckdb": ["k COLLATE NOCASE"],
    "postgres": ["k COLLATE ignoring_case", "CAST(k AS citext)"],
    "spark": ["k COLLATE UTF8_LCASE"],
}


def test_a_collation_that_ignores_case(database):
    if database.name == "postgres":
        database.connection.execute(
            "CREATE EXTENSION citext; CREATE COLLATION ignoring_case "
            "(provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
        )
    frame = pl.DataFrame({"k": list("aaAAAb"), "y": [0, 1, 0, 1, 1, 0], "p": [1, 2, 4, 3, 6, 5]})

    def figures(data, **source):
        def score(**keywords):
            return gini_cli.score(data, **source, **common | keywords)

        common = {"obs": "y", "preds": ["p"], "allow": ["key-spelling", "extra-labels"]}
        trend = gini_cli.trend(data, **source, **common, period="k", filters=["k!=b"])
        by_key = score(by=["k"], filters=["k!=b"])
        return {
            "segments": {segment.by["k"]: segment.rows for segment in by_key.segments},
            "periods": sorted(period.rows for period in trend.periods),
            "equal": score(where={"k": "a"}).rows,
            "positive": score(obs="k", positive="a").models[0].gini,
            "error": round(score(ci=True, cluster="k").models[0].se, 10),
            "order": round(score(preds=["k"], order=["b", "a", "A"]).models[0].gini, 10),
        }

    expected = figures(frame)
    assert (expected["segments"], expected["equal"], expected["positive"]) == (
        {"a": 2, "A": 3},
        2,
        -1,
    )
    for key in IGNORING_CASE[database.name]:
        query = f"select {key} as k, y, p from {ROWS} as v(k, y, p)"
        assert figures(database.connection, query=query) == expected
