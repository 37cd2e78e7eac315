import math
from fractions import Fraction

import pytest
from hypothesis import given, settings

import gini_cli
from tests.support import called, every_engine, near, portfolios

pytestmark = every_engine


def minimax(columns, **flags):
    return called(gini_cli.minimax, columns, **{"obs": "y", "preds": ["p", "q"]} | flags)


def exact(y, base, challenger, w):
    def shares(values):
        amounts = [Fraction(v) * Fraction(weight) for v, weight in zip(values, w, strict=True)]
        return [each / sum(amounts) for each in amounts]

    ratios = [Fraction(c, b) for c, b in zip(challenger, base, strict=True)]
    rows = list(zip(shares(y), shares(base), ratios, strict=True))
    n = [
        sum((li * bj - lj * bi) * ((ri > rj) - (ri < rj)) for lj, bj, rj in rows)
        for li, bi, ri in rows
    ]
    index = sum(n) / 2
    return index, math.sqrt(
        sum((ni - index * (li + bi)) ** 2 for ni, (li, bi, _) in zip(n, rows, strict=True))
    )


def test_worked_example():
    pair = minimax({"y": [0, 3, 0, 1, 6], "p": [2, 2, 4, 1, 1], "q": [1, 2, 4, 2, 3]}).pairs[0]
    assert (pair.base, pair.index, pair.se) == ("p", 0.61, near(math.sqrt(20209 / 500000)))


@settings(max_examples=20)
@given(portfolios())
def test_equals_the_formula_and_picks_the_least_worst(data):
    data |= {"p": [round(7 * p + 2.4) for p in data["p"]], "q": [q + 1 for q in data["q"]]}
    result = minimax(data, weight="w")
    expected = {a: exact(data["y"], data[a], data[b], data["w"]) for a, b in ("pq", "qp")}
    for pair in result.pairs:
        index, se = expected[pair.base]
        assert (pair.index, pair.se) == (near(index), pytest.approx(se, abs=1e-7))
    assert expected[result.choice][0] == near(min(index for index, _ in expected.values()))


def test_a_multiple_of_the_base_picks_off_nobody():
    p = [0.1, 0.7, 0.3, 0.9, 1.3]
    assert {
        each.index
        for each in minimax({"y": [0, 3, 0, 1, 6], "p": p, "q": [1.1 * v for v in p]}).pairs
    } == {0}


def test_counts_stand_for_identical_rows():
    pair = minimax(
        {"y": [0, 1, 2], "w": [3, 2, 1], "p": [1, 2, 2], "q": [1, 3, 5]}, weight="w", counts=True
    ).pairs[0]
    expected = exact([0, 0, 0, 1, 1, 2], [1, 1, 1, 2, 2, 2], [1, 1, 1, 3, 3, 5], [1] * 6)
    assert (pair.index, pair.se) == tuple(map(near, expected))


@pytest.mark.parametrize(
    ("preds", "message"), [(["p"], "two or more names in `preds`"), (["p", "q"], "'q' is zero")]
)
def test_refusals(preds, message):
    with pytest.raises(gini_cli.GiniError, match=message):
        minimax({"y": [0, 1], "p": [1, 2], "q": [0, 3]}, preds=preds)
