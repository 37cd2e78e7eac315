import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import gini_cli
from gini_cli.notices import Code
from tests.support import called, every_engine, local_only, near, portfolios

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
    result = minimax(data, weight="w", allow=list(Code))
    expected = {a: exact(data["y"], data[a], data[b], data["w"]) for a, b in ("pq", "qp")}
    for pair in result.pairs:
        index, se = expected[pair.base]
        assert (pair.index, pair.se) == (near(index), pytest.approx(se, abs=1e-7))
    assert expected[result.choice][0] == near(min(index for index, _ in expected.values()))


def interval_by_leaving_out(y, base, challenger, w, units):
    """The jackknife from its definition: the index is worked out anew without each unit."""
    index, _ = exact(y, base, challenger, w)
    v = []
    for unit in set(units):
        rest = [row for row, each in enumerate(units) if each != unit]
        without, _ = exact(*([column[row] for row in rest] for column in (y, base, challenger, w)))
        v.append(float(index - without))
    v = np.array(v)
    nu = min(3 * (v**2).sum() ** 2 / (v**4).sum(), v.size - 1)
    z = stats.norm.ppf(0.975) * (8 * nu + 3) / (8 * nu + 1)
    margin = math.sqrt(nu * math.expm1(z**2 / nu) * (v**2).sum())
    return pytest.approx([float(index) - margin, float(index) + margin], abs=1e-10)


def book():
    rng = np.random.default_rng(4)
    columns = {"y": rng.poisson(3, 20), "w": rng.integers(1, 4, 20)}
    columns |= {"p": rng.integers(2, 6, 20), "q": rng.integers(2, 9, 20)}
    return {name: values.tolist() for name, values in columns.items()}


@pytest.mark.parametrize("counts", [False, True])
def test_the_interval_is_the_jackknifes(counts):
    data = rows = book()
    if counts:
        rows = {name: np.repeat(data[name], data["w"]).tolist() for name in "ypq"}
        rows["w"] = [1] * len(rows["y"])
    for pair in minimax(data, weight="w", counts=counts, allow=list(Code)).pairs:
        columns = (rows[name] for name in ("y", pair.base, pair.challenger, "w"))
        expected = interval_by_leaving_out(*columns, units=range(len(rows["y"])))
        assert [pair.ci_low, pair.ci_high] == expected


def test_in_a_report_the_copies_in_a_cluster_add_nothing():
    once = book()
    twice = {name: values * 2 for name, values in once.items()} | {"c": [*range(20)] * 2}
    keywords = {"obs": "y", "weight": "w", "preds": ["p", "q"], "allow": list(Code)}
    [pair, _] = called(gini_cli.report, twice, **keywords, cluster="c", minimax=True).minimax.pairs
    expected = interval_by_leaving_out(*(once[name] for name in "ypqw"), units=range(20))
    assert [pair.ci_low, pair.ci_high] == expected


def test_a_single_claim_gives_the_whole_range_and_no_choice():
    result = minimax({"y": [0, 0, 0, 1], "p": [1, 2, 3, 4], "q": [2, 2, 2, 2]})
    assert {(pair.ci_low, pair.ci_high) for pair in result.pairs} == {(-1, 1)}
    assert result.inconclusive


@local_only
@pytest.mark.parametrize(("copies", "is_close"), [(22, True), (24, False)])
def test_no_choice_is_named_within_noise(copies, is_close):
    table = {"y": [0, 1, 0, 1], "p": [1, 1, 2, 2], "q": [1] * 4, "w": [2, 1, 1, 2]}
    table["w"] = [copies * count for count in table["w"]]
    result = minimax(table, weight="w", counts=True)
    best, other = result.worst_cases
    assert (other.ci_low <= best.ci_high) == is_close
    assert ("inconclusive" in result.warning_codes) == is_close

    waived = minimax(table, weight="w", counts=True, allow="inconclusive")
    keys = json.loads(waived.to_json())
    assert (keys["choice"], keys["inconclusive"]) == ("p", is_close)
    assert ("choice is p" in waived._repr_html_()) != is_close
    assert ("choice p" in repr(waived)) != is_close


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
